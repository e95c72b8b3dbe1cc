"""A file of vertices: an id on each row, and perhaps a starting value."""

from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import to_arrow, to_numpy, whole
from pregelpy.base.errors import PregelError
from pregelpy.io import arrow_ipc, fields, parquet, sources, text, vocabulary
from pregelpy.io.columns import BadValue, ids_from, text_ids
from pregelpy.io.edge_list.opening import read_opening
from pregelpy.io.files import File
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.numbered import Words
from pregelpy.io.options import ReadOptions
from pregelpy.storage.edge_table import EdgeTable

_ID_NAMES = ("id", "vertexid", "nodeid", "vertex", "node", "name")
_FLOATS = (float, np.floating)


def read(file: File) -> EdgeTable:
    table = _read(sources.entered(file))
    if table.values is not None:
        ids = table.vertices
        distinct = (ids if isinstance(ids, pa.Array) else to_arrow(ids)).value_counts()
        if len(distinct) < len(ids):
            twice = distinct.field(0)[int(to_numpy(distinct.field(1)).argmax())].as_py()
            raise PregelError(f"{file.name}: {twice!r} is listed twice with a starting value")
    return table


def _read(file: File) -> EdgeTable:
    head = file.head(64)
    if parquet.recognises(file, head):
        with parquet.open_file(file) as opened:
            return _from_table(opened.read(), file)
    if arrow_ipc.recognises(file, head):
        with arrow_ipc.open_batches(file) as batches:
            return _from_table(pa.Table.from_batches(list(batches)), file)
    return _read_text(file)


def _named_columns(names: list[str]) -> tuple[int, int | None] | None:
    """The id and the value, if a name tells the id. A label, as Gephi writes one, is no value."""
    plain = [
        "".join(vocabulary.words(name.rpartition(":")[2] if ":ID" in name else name))
        for name in names
    ]
    ids = next((plain.index(name) for name in _ID_NAMES if name in plain), None)
    if ids is None:
        return None
    others = [
        at for at, name in enumerate(plain) if at != ids and name not in ("", "label", "name")
    ]
    if "value" in plain:
        return ids, plain.index("value")
    return ids, others[0] if len(others) == 1 and len(names) == 2 else None


def _from_table(table: pa.Table, file: File) -> EdgeTable:
    table.validate(full=True)
    named = _named_columns(table.column_names)
    if named is None and table.num_columns not in (1, 2):
        raise PregelError(f"{file.name}: expected a column called id, and perhaps one called value")
    ids, value = named or (0, 1 if table.num_columns == 2 else None)
    try:
        vertices = ids_from(whole(table.column(ids)))
    except BadValue as bad:
        raise PregelError(f"{file.name}, row {bad.row + 1}: {bad.problem}") from None
    return EdgeTable(
        vertices=vertices, values=None if value is None else values_from(table.column(value))
    )


def _read_text(file: File) -> EdgeTable:
    opening = read_opening(file, ReadOptions())
    plain = [row for row in opening.rows if not fields.is_marked(row.text)]
    if not plain:
        return EdgeTable()
    named, width = _named_columns(plain[0].fields), len(plain[0].fields)
    separator = opening.separator
    if named and width == 1:
        separator = "\t"  # a name may hold blanks
    if named is None and width > 2:
        raise plain[0].error("expected an id and at most a value, or a header with a column id")
    ids, value = named or (0, 1 if width == 2 else None)
    table, names, values = EdgeTable(), [], []
    blocks = text.blocks(file, longest=MAX_ROW_BYTES)
    blocks = text.after_lines(blocks, plain[0].line + 1 if named else 0)
    for block in fields.whole_rows(blocks, MAX_ROW_BYTES):
        if width == 1 and not block.data.translate(None, b"0123456789\n"):
            table.more_vertices.append(text_ids(Words.of(block.data).text))
            continue
        for row in _rows(block, separator, width, ids):
            names.append(row[ids])
            values += [] if value is None else [row[value]]
    table.vertices, table.values = text_ids(names), _typed(values) if values else None
    return table


def _rows(block: text.Block, separator: str, width: int, ids: int) -> list[list[str]]:
    rows, lines = [], enumerate(block.lines())
    is_comment = fields.is_marked if separator == fields.BLANKS else fields.is_sure_comment
    for number, line in lines:
        try:
            row = [] if is_comment(line) else fields.split_row(line, separator, lines)
            if any(row) and (len(fields.trimmed(row, width)) != width or not row[ids]):
                raise ValueError(f"expected {width} fields with an id, found {text.shown(line)}")
        except ValueError as error:
            raise block.error(number, str(error)) from None
        rows += [row] if any(row) else []
    return rows


def _typed(texts: list[str]) -> Any:
    if all(map(fields.is_integer, texts)):
        return values_from([int(value) for value in texts])
    readings = [fields.readings(value) for value in texts]
    for decimal in ".,":
        if all(decimal in found for found in readings):
            return np.array([found[decimal] for found in readings])
    return values_from(texts)


def values_from(values: Any) -> Any:
    """Starting values as a numeric array where that loses nothing, else as Python objects."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biufV":
        return values
    items = values.to_pylist() if hasattr(values, "to_pylist") else list(values)
    types = {type(item) for item in items}
    if len(types) == 1 and issubclass(types.pop(), bool | int | float | np.number):
        array = np.array(items)
        is_float = isinstance(items[0], _FLOATS)
        if array.dtype.kind in "biuf" and (array.dtype.kind == "f") == is_float:
            return array
    return np.fromiter(items, object, len(items))
