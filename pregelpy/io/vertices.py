"""A file of vertices: an id on each row, and perhaps a starting value."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column
from pregelpy.base.arrow import to_arrow, to_numpy, whole
from pregelpy.base.errors import PregelError, warn
from pregelpy.io import text
from pregelpy.io.files import File, sources
from pregelpy.io.formats import arrow_ipc, parquet
from pregelpy.io.formats.edge_list import drawn
from pregelpy.io.formats.edge_list.header import MOST_TITLES, Row
from pregelpy.io.formats.edge_list.opening import Opening, read_opening
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import columnar, vocabulary
from pregelpy.io.tables.columns import BadValue, ids_from, text_ids
from pregelpy.io.tables.origins import Origin, traced
from pregelpy.io.text import fields
from pregelpy.io.text.numbered import Words
from pregelpy.storage.edge_table import EdgeTable

_FLOATS = (float, np.floating)


def read(file: File, options: ReadOptions | None = None) -> EdgeTable:
    """Of `options`, only `text_ids` counts, and the `names` and `separator` of a header file."""
    table = _read(sources.entered(file), options or ReadOptions())
    if table.values is not None:
        ids = table.vertices
        ids = ids if isinstance(ids, pa.Array) else to_arrow(ids)
        distinct = getattr(ids, "storage", ids).value_counts()  # Arrow hashes no UUID.
        if len(distinct) < len(ids):
            twice = (
                distinct.field(0).cast(ids.type)[int(to_numpy(distinct.field(1)).argmax())].as_py()
            )
            raise PregelError(f"{file.name}: {twice!r} is listed twice with a starting value")
    return table


def _read(file: File, options: ReadOptions) -> EdgeTable:
    head = file.head(64)
    if parquet.recognises(file, head):
        with parquet.open_file(file) as opened:
            return _from_table(opened.read(), file)
    if arrow_ipc.recognises(file, head):
        with arrow_ipc.open_batches(file) as batches:
            return _from_table(pa.Table.from_batches(list(batches)), file)
    return _read_text(file, options)


def _from_table(table: pa.Table, file: File) -> EdgeTable:
    table.validate(full=True)
    named = columnar.vertex_columns(table.column_names)
    if named is None:
        raise PregelError(f"{file.name}: expected a column called id, and perhaps one called value")
    ids, value = named
    try:
        vertices = ids_from(whole(table.column(ids)))
    except BadValue as bad:
        raise PregelError(f"{file.name}, row {bad.row + 1}: {bad.problem}") from None
    return EdgeTable(
        vertices=vertices, values=None if value is None else values_from(table.column(value))
    )


def _read_text(file: File, options: ReadOptions) -> EdgeTable:
    opening = read_opening(
        file, ReadOptions(separator=options.separator if options.names else None)
    )
    plain = [row for row in opening.rows if not fields.is_marked(row.text)]
    if not plain:
        return EdgeTable()
    plain = plain if options.names else _without_titles(plain)
    header = list(options.names) or plain[0].fields
    named, width = columnar.named_vertex_columns(header), len(header)
    if named and width == 1:
        opening = opening._replace(separator="\t")  # a name may hold blanks
    if (places := columnar.vertex_columns(header)) is None:
        raise plain[0].error("expected an id and at most a value, or a header with a column id")
    ids, value = places
    blocks = text.blocks(file, longest=MAX_ROW_BYTES)
    blocks = text.after_lines(blocks, plain[0].line + 1 if named and not options.names else 0)
    # Nobody asked for the properties in a Neo4j folder as starting values.
    table = _table(blocks, opening, width, ids, None if options.names else value, options)
    if opening.is_all and _ends_in_a_total([row.fields for row in plain[1:]], ids):
        warn(f"{file.name}: the last row was read as a vertex; if it holds totals, remove it")
    space, spelt_in = vocabulary.id_space(header[ids]), None if options.text_ids else file
    origin = Origin(file.name, None, spelt_in, opening.separator, (ids,), spaces=(space, space))
    return traced(table, origin)


def _without_titles(rows: list[Row]) -> list[Row]:
    """Lines of words above a header that has a column `id`, and integers below it."""
    for at, (row, below) in enumerate(itertools.pairwise(rows[:MOST_TITLES])):
        if any(map(fields.is_number, row.fields[:1])):
            break
        named = columnar.named_vertex_columns(row.fields)
        if named and fields.is_integer("".join(below.fields[named[0] : named[0] + 1])):
            return rows[at:]
    return rows


def _ends_in_a_total(rows: list[list[str]], ids: int) -> bool:
    names = ["".join(row[ids : ids + 1]) for row in rows]
    are_numbered = len(names) > 1 and all(map(fields.is_integer, names[:-1]))
    return are_numbered and names[-1].lower() in ("total", "totals", "sum", "grand total")


def _table(
    blocks: Iterator[text.Block],
    opening: Opening,
    width: int,
    ids: int,
    value: int | None,
    options: ReadOptions,
) -> EdgeTable:
    table, names, values = EdgeTable(), [], []
    for block in fields.whole_rows(blocks, MAX_ROW_BYTES):
        if width == 1 and not block.data.translate(None, b"0123456789\n"):
            table.more_vertices.append(text_ids(Words.of(block.data).text))
            continue
        for row in _rows(block, opening, width, ids, options):
            names.append(row[ids])
            values += [] if value is None else [row[value]]
    table.vertices, table.values = text_ids(names), _typed(values) if values else None
    return table


def _rows(
    block: text.Block, opening: Opening, width: int, ids: int, options: ReadOptions
) -> list[list[str]]:
    rows, lines, separator = [], enumerate(block.lines()), opening.separator
    is_comment = fields.is_marked if separator == fields.BLANKS else fields.is_sure_comment
    for number, line in lines:
        line = drawn.content(line) if opening.is_drawn else line
        try:
            is_skipped = is_comment(line) or drawn.is_row_count(line)
            row = [] if is_skipped else fields.split_row(line, separator, lines, width)
            if any(row) and (len(fields.trimmed(row, width)) != width or not row[ids]):
                raise ValueError(f"expected {width} fields with an id, found {text.shown(line)}")
            name = row[ids] if any(row) and not options.text_ids else ""
            if name in fields.NEVER_IDS and f'"{name}"' not in line:
                raise ValueError(fields.missing_vertex(name))
        except ValueError as error:
            raise block.error(number, str(error)) from None
        rows += [row] if any(row) else []
    return rows


def _typed(texts: list[str]) -> Column:
    """Among numbers a missing value is None, as a null in Parquet is. Other text stays text."""
    if (numbers := _numbers(texts)) is not None:
        return values_from(numbers)
    known = [value for value in texts if value and value.lower() not in fields.MISSING]
    if known and (numbers := _numbers(known)):
        return values_from(list(map(dict(zip(known, numbers, strict=True)).get, texts)))
    return values_from(texts)


def _numbers(texts: list[str]) -> Sequence[float] | None:
    if all(map(fields.is_integer, texts)):
        return list(map(int, texts))
    readings = [fields.readings(value) for value in texts]
    marks = (mark for mark in ".," if all(mark in found for found in readings))
    return next(([found[mark] for found in readings] for mark in marks), None)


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
