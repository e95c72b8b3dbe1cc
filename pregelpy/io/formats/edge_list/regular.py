"""A block of a text table in which every line is a plain row, parsed by pyarrow."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.csv as pacsv

from pregelpy.base.arrays import Offsets
from pregelpy.base.arrow import reader_of, text_to_plain, whole
from pregelpy.io.formats.edge_list.kept_fields import KeptFields
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.tables.columns import BadValue, as_mask, strings, text_ids, weights_from, without
from pregelpy.io.tables.directions import Rows, undirected_in
from pregelpy.io.text.fields import BLANKS
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk

_COMMENT_STARTS = (b"#", b"%", b"// ", b"```")
_ROW_COUNT = re.compile(rb"\(\d+ rows?[ )]")
_RUNS = re.compile(rb"  +")


def parse(data: bytes, layout: Layout) -> Rows | None:
    """Returns None if the block must be parsed line by line."""
    if b"\0" in data or _may_hold_other_lines(data, layout):
        return None
    quoted = b'"' in data
    if layout.separator == BLANKS:
        if quoted:
            return None
        data = _single_blanks(data)
    elif quoted and not _quotes_are_plain(data, layout.separator):
        return None
    source, target, weight = layout.columns
    types = _types_of_roles(layout)
    kept = {column.place: pa.large_string() for column in layout.kept.columns}
    # Only the parser knows which fields had quotes, and it reads a field in only one way.
    in_one_pass = not (quoted or kept.keys() & types.keys())
    try:
        table = _table(data, layout, types | kept if in_one_pass else types)
        ends = {at: _ids(whole(table[str(at)]), quoted) for at in {source, target}}
        weights = None if weight is None else weights_from(whole(table[str(weight)]))
        texts = table if in_one_pass or not kept else _table(data, layout, kept, layout.kept.absent)
        columns = {
            name: _texts(whole(texts[str(at)]), quoted, layout.kept)
            for name, at, _ in layout.kept.columns
        }
    except (pa.ArrowInvalid, BadValue):
        return None
    if _may_lack_ids(data, list(ends.values()), layout):
        return None
    ids = {at: text_ids(column) for at, column in ends.items()}
    edges = EdgeChunk(ids[source], ids[target], Columns(columns, weights))
    if layout.direction_column is None:
        return Rows(edges)
    undirected = undirected_in(whole(table[str(layout.direction_column)]))
    return None if undirected is None else Rows(edges, undirected)


def _may_hold_other_lines(data: bytes, layout: Layout) -> bool:
    """Whether the block may hold a comment, a repeated header or a count of the rows."""
    if b"(" in data and _ROW_COUNT.search(data):
        return True
    for mark in _COMMENT_STARTS:
        # Searching for one byte is far quicker than searching for several.
        if mark[:1] in data and mark in data:
            before = rb"[ \t]" if layout.separator == BLANKS else rb"\n[ \t]+"
            if data.lstrip().startswith(mark) or b"\n" + mark in data:
                return True
            if re.search(before + mark, data):
                return True
    return layout.header is not None and layout.header.encode() in data


def _may_lack_ids(data: bytes, ends: list[pa.Array], layout: Layout) -> bool:
    words = [w for w in layout.never_ids if w[0].encode() in data and w.encode() in data]
    if not words:
        return False
    import pyarrow.compute as pc

    # An id between quotes is no missing value.
    bare = [w for w in words if data.count(w.encode()) > data.count(f'"{w}"'.encode())]
    return bool(bare) and any(pc.is_in(ids, strings(bare)).true_count for ids in ends)


def _single_blanks(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    if b"  " in data:
        data = _RUNS.sub(b" ", data)
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")


def _quotes_are_plain(data: bytes, separator: str) -> bool:
    """Whether each quoted field is closed on its line and has nothing around it."""
    codes = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    opening, closing = quotes[::2], quotes[1::2]
    if len(opening) != len(closing):
        return False
    around = np.concatenate([codes[opening - 1], codes[closing + 1]])
    breaks_inside = quotes.searchsorted(np.flatnonzero(codes == ord("\n"))) % 2
    return bool(np.isin(around, list(f'{separator}\n"'.encode())).all()) and not breaks_inside.any()


def _types_of_roles(layout: Layout) -> dict[int, pa.DataType]:
    source, target, weight = layout.columns
    types = {source: pa.large_string(), target: pa.large_string(), weight: pa.float64()}
    types[layout.direction_column] = pa.string()
    return {at: kind for at, kind in types.items() if at is not None}


def _table(
    data: bytes, layout: Layout, types: dict[int, pa.DataType], absent: tuple[str, ...] = ()
) -> pa.Table:
    """Text that is among the `absent` and has no quotes becomes null."""
    first_line = data[: data.find(b"\n")]
    count = layout.num_fields
    if first_line.count(layout.separator.encode()) == count and b'"' not in first_line:
        types = types | {count: pa.null()}  # a separator ends each line
        count += 1
    names = [str(at) for at in range(count)]
    wanted = {str(at): kind for at, kind in types.items()}
    return pacsv.read_csv(
        reader_of(data),
        pacsv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
        pacsv.ParseOptions(delimiter=layout.separator),
        pacsv.ConvertOptions(
            check_utf8=False,
            column_types=wanted,
            include_columns=list(wanted),
            null_values=absent or [""],
            strings_can_be_null=bool(absent),
            quoted_strings_can_be_null=not absent,
            decimal_point=layout.decimal or ".",
        ),
    )


def _ids(column: pa.Array, quoted: bool) -> pa.Array:
    """Raises `BadValue` for an empty id."""
    column = _trimmed(column, quoted)
    if not _lengths(column).all():
        raise BadValue(0, "an id is missing")
    return column


def _texts(column: pa.Array, quoted: bool, kept: KeptFields) -> pa.Array:
    column = _trimmed(column, quoted)
    if quoted:
        return without(column, _lengths(column) == 0) if kept.quotes_all else column
    import pyarrow.compute as pc

    return without(column, as_mask(pc.is_in(column, strings(kept.absent))))


def _lengths(column: pa.Array) -> Offsets:
    return np.diff(text_to_plain(column)[0])


def _trimmed(column: pa.Array, quoted: bool) -> pa.Array:
    """Raises `BadValue` if blanks around a field may be inside its quotes."""
    ends, codes = text_to_plain(column)
    # An empty field gets a neighbour's byte, which at worst makes the quick check fail.
    outer = (codes.take(places, mode="clip").min() for places in (ends[:-1], ends[1:] - 1))
    if not len(codes) or min(outer) > ord(" "):
        return column
    import pyarrow.compute as pc

    trimmed = pc.ascii_trim(column, " \t")
    if quoted and not trimmed.equals(column):
        raise BadValue(0, "blanks may be inside quotes")
    return trimmed
