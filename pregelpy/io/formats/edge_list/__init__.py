"""Text edge lists and CSV.

Each block of lines goes to the quickest parser that is sure of it: a compiled scanner for large
files of integers, pyarrow for other regular text, and Python for the rest and for every error.
All three give the same edges. Ids are integers only where that alters none: `007` stays text.
"""

import functools
import sys
from collections.abc import Callable

import pyarrow as pa

from pregelpy.base.errors import warn
from pregelpy.base.threads import stream_threads
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list import irregular, matrices, regular
from pregelpy.io.formats.edge_list.first_rows import read_first_rows
from pregelpy.io.formats.edge_list.layout import Layout, layout_of
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import tables
from pregelpy.io.output.export import Export
from pregelpy.io.tables.choice import log
from pregelpy.io.tables.columns import as_strings
from pregelpy.io.tables.directions import Rows, table_of
from pregelpy.io.tables.origins import with_origin
from pregelpy.io.text import Block, Lines, can_be_split, fields, read_blocks, shown
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights")
# Below this, loading the compiled scanner takes longer than it saves.
SCANNED_FROM_BYTES = 1 << 24
# Most of that time is Numba's start, which a process with kernels has already paid.
_SCANNED_BESIDE_KERNELS = 1 << 19


def read(file: File, options: ReadOptions) -> EdgeTable:
    return parts(file, options, file.size + 1)[0]()


def parts(file: File, options: ReadOptions, size: int) -> list[Callable[[], EdgeTable]]:
    start = read_first_rows(file, options)
    if grid := matrices.detect(start, options):
        return [functools.partial(matrices.read, file, grid, options)]
    layout = layout_of(file, start, options)
    return [EdgeTable] if layout is None else parts_as(file, layout, options, size)


def parts_as(
    file: File, layout: Layout, options: ReadOptions, size: int
) -> list[Callable[[], EdgeTable]]:
    if layout.in_one_piece or not can_be_split(file):
        return [functools.partial(read_range, file, layout, options)]
    # The first part takes the titles and the header, however long they are.
    starts = [0, *range(layout.skip_bytes + size, file.size, size)]
    ranges = zip(starts, [*starts[1:], None], strict=True)
    return [functools.partial(read_range, file, layout, options, *bounds) for bounds in ranges]


def read_range(
    file: File, layout: Layout, options: ReadOptions, start: int = 0, end: int | None = None
) -> EdgeTable:
    """The rows that begin in this range of bytes."""
    blocks = read_blocks(file, 0 if start else layout.skip_lines, MAX_ROW_BYTES, start, end)
    if layout.separator != fields.BLANKS:
        blocks = fields.whole_rows(blocks, MAX_ROW_BYTES)
    parsed = list(stream_threads(functools.partial(_parse, layout), blocks))
    if any(rows.guessed_comma for rows in parsed):
        _refuse_unclear_points(file, layout)
    table = table_of(parsed, layout.directed, options)
    if options.text_ids:
        from pregelpy.storage.dictionary import map_ids

        map_ids(table, as_strings)
    else:
        _log_why_ids_are_text(table, file)
    piece_start = start if start or end is not None else None
    return with_origin(table, layout.origin and layout.origin._replace(start=piece_start))


def _refuse_unclear_points(file: File, layout: Layout) -> None:
    """Beside a `1,5`, a `1.234` anywhere in the file may be a thousand times what was read."""
    at = layout.columns.weight or 0
    for line in (lines := Lines(file, layout.skip_lines, MAX_ROW_BYTES)):
        if "." in line and not fields.is_sure_comment(line):
            weight = "".join(fields.tentative_split(line, layout.separator)[at : at + 1])
            if question := fields.decimal_question(weight):
                raise lines.error(question)


def _log_why_ids_are_text(table: EdgeTable, file: File) -> None:
    """One `x` or `1,000` among integers makes every id a string."""
    ids = next((ids for ids in table.id_columns() if isinstance(ids, pa.Array)), None)
    first = [] if ids is None else ids[:100].to_pylist()
    if ids is not None and 2 * sum(map(fields.is_integer, first)) > len(first):
        odd = next((x for x in ids.to_pylist() if not fields.is_integer(x)), "")
        # What becomes of `2.0` and `NA` is known only when the whole input has been read.
        if odd and not (odd.lower() in fields.MISSING or odd.endswith(".0") or "e+" in odd):
            log.info("%s: ids are strings, since %s is no plain integer", file.name, shown(odd))


def _parse(layout: Layout, block: Block) -> Rows:
    rows = None
    source, target, _ = layout.columns
    is_plain = layout.attribute is None and layout.node_column is None and not layout.is_drawn
    if is_plain and source != target:
        if layout.integer_ids and _is_worth_scanning(max(block.file.size, block.offset)):
            from pregelpy.io.formats.edge_list import scanner

            rows = scanner.parse(block.data, layout)
        rows = rows or regular.parse(block.data, layout)
    if rows is not None and _is_in_bounds(rows, layout):
        return rows
    return irregular.parse(block, layout)


def _is_worth_scanning(size: int) -> bool:
    has_kernels = "pregelpy.base.kernel" in sys.modules
    return size >= SCANNED_FROM_BYTES or (has_kernels and size >= _SCANNED_BESIDE_KERNELS)


def _is_in_bounds(rows: Rows, layout: Layout) -> bool:
    return layout.bounds is None or all(
        hasattr(ids, "dtype") and ids.min(initial=1) >= 1 and int(ids.max(initial=0)) <= most
        for ids, most in zip(rows.edges[:2], layout.bounds, strict=True)
    )


def write(file: File, graph: Export) -> None:
    """A comment says that a graph is undirected; in a spreadsheet, Gephi's column does."""
    parts, title, separator = graph.tables(), "", graph.separator
    if graph.has_text_ids:
        _warn_of_odd_ids(file, graph.ids, r"^$|[\r\n]" if separator == " " else r"^$|\r")
    if not graph.directed and separator == " ":
        title = "# Undirected graph\n"
    elif not graph.directed:
        parts = (part.append_column("type", pa.repeat("Undirected", len(part))) for part in parts)
    tables.write_text(file, parts, separator, graph.raw, title)


def _warn_of_odd_ids(file: File, ids: pa.Array, pattern: str) -> None:
    import pyarrow.compute as pc

    from pregelpy.io.checks.spelling import need_text_ids

    if need_text_ids(ids):
        warn(f"{file.name}: its ids look like numbers; read it with text_ids=True (--text-ids)")
    if len(odd := ids.filter(pc.match_substring_regex(ids, pattern))):
        warn(f"{file.name}: the id {odd[0].as_py()!r} will not read back; Parquet keeps any id")
