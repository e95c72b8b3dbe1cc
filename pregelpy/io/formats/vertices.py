"""A file of vertices: an id on each row, and perhaps a starting value."""

import itertools
from collections.abc import Iterator, Sequence

import pyarrow as pa

from pregelpy.base.arrays import Column
from pregelpy.base.arrow import to_numpy, whole
from pregelpy.base.errors import PregelError, warn
from pregelpy.io.files import File, sources
from pregelpy.io.formats import arrow_ipc, parquet
from pregelpy.io.formats.edge_list.first_rows import FirstRows, read_first_rows
from pregelpy.io.formats.edge_list.header import MOST_TITLES, Row
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import columnar, vocabulary
from pregelpy.io.tables.columns import (
    as_arrow,
    ids_from,
    naming_rows,
    text_ids,
    values_from,
)
from pregelpy.io.tables.origins import Origin, with_origin
from pregelpy.io.text import Block, Head, drawn, fields, read_blocks, shown
from pregelpy.io.text.numbered import Words
from pregelpy.storage.edge_table import EdgeTable


def read(file: File, options: ReadOptions | None = None) -> EdgeTable:
    """Of `options`, only `text_ids` counts, and the `names` and `separator` of a header file."""
    head = Head(file := sources.entered(file))
    if parquet.recognises(file, head):
        with parquet.open_file(file) as opened:
            table = _from_table(opened.read(), file)
    elif arrow_ipc.recognises(file, head):
        with arrow_ipc.open_batches(file) as batches:
            table = _from_table(pa.Table.from_batches(list(batches)), file)
    else:
        table = _read_text(file, options or ReadOptions())
    if table.values is not None:
        ids = as_arrow(table.vertices)
        distinct = getattr(ids, "storage", ids).value_counts()  # Arrow hashes no UUID.
        if len(distinct) < len(ids):
            most = int(to_numpy(distinct.field(1)).argmax())
            twice = distinct.field(0).cast(ids.type)[most].as_py()
            raise PregelError(f"{file.name}: {twice!r} is listed twice with a starting value")
    return table


def _from_table(table: pa.Table, file: File) -> EdgeTable:
    table.validate(full=True)
    named = columnar.vertex_columns(table.column_names)
    if named is None:
        raise PregelError(f"{file.name}: expected a column called id, and perhaps one called value")
    ids, value = named
    values = None if value is None else values_from(table.column(value))
    with naming_rows(file.name):
        found = EdgeTable(vertices=ids_from(whole(table.column(ids))), values=values)
    return with_origin(found, Origin(file.name, id_names=(table.column_names[ids],)))


def _read_text(file: File, options: ReadOptions) -> EdgeTable:
    separator = options.separator if options.names else None
    start = read_first_rows(file, ReadOptions(separator=separator))
    plain = [row for row in start.rows if not fields.is_marked(row.text)]
    if not plain:
        return EdgeTable()
    plain = plain if options.names else _without_titles(plain)
    header = list(options.names) or plain[0].fields
    named, width = columnar.named_vertex_columns(header), len(header)
    if named and width == 1:
        start = start._replace(separator="\t")  # a name may hold blanks
    if (places := columnar.vertex_columns(header)) is None:
        raise plain[0].error("expected an id and at most a value, or a header with a column id")
    ids, value = places
    skip = plain[0].line + 1 if named and not options.names else 0
    # Nobody asked for the properties in a Neo4j folder as starting values.
    value = None if options.names else value
    table, names, values = EdgeTable(), [], []
    for block in fields.whole_rows(read_blocks(file, skip, MAX_ROW_BYTES), MAX_ROW_BYTES):
        if width == 1 and not block.data.translate(None, b"0123456789\n"):
            table.more_vertices.append(text_ids(Words.of(block.data).text))
            continue
        for row in _rows(block, start, width, ids, () if options.text_ids else fields.NEVER_IDS):
            names.append(row[ids])
            values += [] if value is None else [row[value]]
    table.vertices, table.values = text_ids(names), _typed(values) if values else None
    if start.is_all and _ends_in_a_total([row.fields for row in plain[1:]], ids):
        warn(f"{file.name}: the last row was read as a vertex; if it holds totals, remove it")
    space, spelt_in = vocabulary.id_space(header[ids]), None if options.text_ids else file
    origin = Origin(file.name, None, spelt_in, start.separator, (ids,), spaces=(space, space))
    return with_origin(table, origin._replace(id_names=(header[ids] if named else "id",)))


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


def _rows(
    block: Block, start: FirstRows, width: int, ids: int, never_ids: tuple[str, ...]
) -> Iterator[list[str]]:
    lines, separator = enumerate(block.lines()), start.separator
    is_comment = fields.is_marked if separator == fields.BLANKS else fields.is_sure_comment
    for number, line in lines:
        line = drawn.content(line) if start.is_drawn else line
        if is_comment(line) or drawn.is_row_count(line):
            continue
        try:
            if not any(row := fields.split_row(line, separator, lines, width)):
                continue
            if len(fields.trimmed(row, width)) != width or not row[ids]:
                raise ValueError(f"expected {width} fields with an id, found {shown(line)}")
            if row[ids] in never_ids and f'"{row[ids]}"' not in line:
                raise ValueError(fields.missing_vertex(row[ids]))
        except ValueError as error:
            raise block.error(number, str(error)) from None
        yield row


def _typed(texts: list[str]) -> Column:
    """Among numbers a missing value is None, as a null in Parquet is. Other text stays text."""
    if (numbers := _numbers(texts)) is not None:
        return values_from(numbers)
    known = [value for value in texts if not fields.is_missing(value)]
    if known and (numbers := _numbers(known)):
        return values_from(list(map(dict(zip(known, numbers, strict=True)).get, texts)))
    return values_from(texts)


def _numbers(texts: list[str]) -> Sequence[float] | None:
    if all(map(fields.is_integer, texts)):
        return list(map(int, texts))
    readings = [fields.readings(value) for value in texts]
    marks = (mark for mark in ".," if all(mark in found for found in readings))
    return next(([found[mark] for found in readings] for mark in marks), None)
