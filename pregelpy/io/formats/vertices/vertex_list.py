"""A text file of vertices: an id on each row, and perhaps a starting value."""

import itertools
from collections.abc import Iterator, Sequence

from pregelpy.base.arrays import Column
from pregelpy.base.errors import warn
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list.first_rows import FirstRows, read_first_rows
from pregelpy.io.formats.edge_list.header import MOST_TITLES, Row, is_value, stands_above_values
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.formats.edge_list.ranges import Range
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vertex_choice, vocabulary
from pregelpy.io.tables.choice import ColumnPlaces
from pregelpy.io.tables.columns import text_ids, values_from
from pregelpy.io.tables.origins import Origin, with_origin
from pregelpy.io.text import Block, drawn, fields, shown
from pregelpy.io.text.numbered import Words
from pregelpy.storage.edge_table import EdgeTable, IdColumn


def read(file: File, options: ReadOptions) -> EdgeTable:
    start, plain = first_rows(file, options)
    if not plain:
        return EdgeTable()
    plain = plain if options.names else without_titles(plain)
    header = list(options.names) or plain[0].fields
    named, width = vertex_choice.named_id_and_value(header), len(header)
    if not (named or options.names) and _is_header_without_id(plain):
        named = vertex_choice.table_id_and_value(header)
    if (places := named or vertex_choice.id_and_value(header)) is None:
        raise plain[0].error("expected an id and at most a value, or a header with a column id")
    ids, value = places
    layout = Layout(
        "\t" if named and width == 1 else start.separator,  # A lone name may hold blanks.
        width,
        ColumnPlaces(ids, ids, None),
        skip_lines=plain[0].line + 1 if named and not options.names else 0,
        is_drawn=start.is_drawn,
        never_ids=() if options.text_ids else fields.NEVER_IDS,
    )
    table, rows = EdgeTable(), Range(file, layout)
    # Nobody asked for the properties in a Neo4j folder as starting values.
    if value is None or options.names:
        table.more_vertices = [_ids_in(block, layout) for block in rows.blocks()]
    else:
        table.vertices, table.values = ids_and_values(rows, value)
    warn_of_a_total(start, plain[1:], ids)
    return with_origin(table, origin(file, layout, ids, header[ids] if named else "id", options))


def _is_header_without_id(rows: list[Row]) -> bool:
    """Whether the first row is like `account,country`."""
    names, *below = (row.fields for row in rows)
    if len(names) < 2 or not vertex_choice.starts_with_ids(names) or any(map(is_value, names)):
        return False
    return any(map(vocabulary.is_a_column_name, names[1:])) or stands_above_values(names, below)


def first_rows(file: File, options: ReadOptions) -> tuple[FirstRows, list[Row]]:
    """Also returns those of the rows that are no comments."""
    separator = options.separator if options.names else None
    start = read_first_rows(file, ReadOptions(separator=separator))
    return start, [row for row in start.rows if not fields.is_marked(row.text)]


def origin(file: File, layout: Layout, ids: int, name: str, options: ReadOptions) -> Origin:
    """`ids` and `name` are the place and the name of the ids' column."""
    space, spelt_in = vocabulary.id_space(name), None if options.text_ids else file
    found = Origin(file.name, None, spelt_in, layout.separator, (ids,), spaces=(space, space))
    return found._replace(id_names=(name,))


def without_titles(rows: list[Row]) -> list[Row]:
    """Lines of words above a header that has a column `id`, and integers below it."""
    for at, (row, below) in enumerate(itertools.pairwise(rows[:MOST_TITLES])):
        if any(map(fields.is_number, row.fields[:1])):
            break
        named = vertex_choice.named_id_and_value(row.fields)
        if named and fields.is_integer("".join(below.fields[named[0] : named[0] + 1])):
            return rows[at:]
    return rows


def warn_of_a_total(start: FirstRows, rows: list[Row], ids: int) -> None:
    names = ["".join(row.fields[ids : ids + 1]) for row in rows]
    are_numbered = start.is_all and len(names) > 1 and all(map(fields.is_integer, names[:-1]))
    if are_numbered and names[-1].lower() in ("total", "totals", "sum", "grand total"):
        name = rows[0].block.file.name
        warn(f"{name}: the last row was read as a vertex; if it holds totals, remove it")


def _ids_in(block: Block, layout: Layout) -> IdColumn:
    if layout.num_fields == 1 and not block.data.translate(None, b"0123456789\n"):
        return text_ids(Words.of(block.data).text)
    return text_ids([row[layout.columns.source] for _, row in rows_in(block, layout)])


def ids_and_values(rows: Range, value: int) -> tuple[IdColumn, Column | None]:
    ids, values = [], []
    for block in rows.blocks():
        for _, row in rows_in(block, rows.layout):
            ids.append(row[rows.layout.columns.source])
            values.append(str(row[value]))
    return text_ids(ids), _typed(values) if values else None


def rows_in(block: Block, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Each row, and the line of the block that it starts in."""
    lines, separator, width = enumerate(block.lines()), layout.separator, layout.num_fields
    ids, quoted = layout.columns.source, fields.Quoted if layout.kept else str
    is_comment = fields.is_marked if separator == fields.BLANKS else fields.is_sure_comment
    for number, line in lines:
        line = drawn.content(line) if layout.is_drawn else line
        if is_comment(line) or drawn.is_row_count(line) or line == layout.header:
            continue
        try:
            if not any(row := fields.split_row(line, separator, lines, width, quoted)):
                continue
            if len(fields.trimmed(row, width)) != width or not row[ids]:
                raise ValueError(f"expected {width} fields with an id, found {shown(line)}")
            if row[ids] in layout.never_ids and f'"{row[ids]}"' not in line:
                raise ValueError(fields.missing_vertex(row[ids]))
        except ValueError as error:
            raise block.error(number, str(error)) from None
        yield number, row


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
