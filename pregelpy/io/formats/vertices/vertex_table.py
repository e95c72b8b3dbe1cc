"""A text table of vertices with any columns. pyarrow parses its regular blocks."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from pregelpy.base.threads import stream_threads
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list import header, regular, untyped
from pregelpy.io.formats.edge_list.first_rows import FirstRows
from pregelpy.io.formats.edge_list.header import Row
from pregelpy.io.formats.edge_list.irregular import KeptTexts
from pregelpy.io.formats.edge_list.kept_fields import kept_fields
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.formats.edge_list.ranges import Range, ranges_of
from pregelpy.io.formats.vertices import vertex_list
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vertex_choice, vocabulary
from pregelpy.io.tables.choice import ColumnPlaces, Sample
from pregelpy.io.tables.columns import text_ids
from pregelpy.io.tables.origins import with_origin
from pregelpy.io.tables.selection import listed_in
from pregelpy.io.text import Block, fields, shown
from pregelpy.io.text.kinds import Census
from pregelpy.storage.edge_table import EdgeTable, VertexRows


def parts(
    file: File, options: ReadOptions, size: int, with_values: bool
) -> list[Callable[[], EdgeTable]]:
    start, rows = vertex_list.first_rows(file, options)
    if not rows:
        return [EdgeTable]
    layout, sample, below = _start_of(start, rows, options)
    plan = vertex_choice.plan_for(sample, options, with_values and not options.names)
    kept = kept_fields(
        plan.selection, sample, layout.header, below, layout.separator, options.decimal
    )
    layout = layout._replace(
        columns=ColumnPlaces(plan.ids, plan.ids, None),
        kept=kept,
        never_ids=() if options.text_ids else fields.NEVER_IDS,
        # Starting values get their type from the whole file.
        in_one_piece=layout.in_one_piece or plan.value is not None,
        origin=vertex_list.origin(file, layout, plan.ids, plan.origin.id_names[0], options),
    )
    vertex_list.warn_of_a_total(start, below, plan.ids)
    return [functools.partial(_read, part, plan.value) for part in ranges_of(file, layout, size)]


def _start_of(
    start: FirstRows, rows: list[Row], options: ReadOptions
) -> tuple[Layout, Sample, list[Row]]:
    """The layout but for its columns, and the first rows below the header."""
    tabs = {row.text.count("\t") for row in rows}
    if start.separator == fields.BLANKS and len(tabs) == 1 and tabs != {0}:
        start = start._replace(separator="\t")
    if start.separator == "\t":  # Two tabs in a row stand for one only in a list of edges.
        rows = [_split_at_each_tab(row) for row in rows]
    rows = rows if options.names else _without_titles(rows)
    first, names = rows[0], list(options.names) or _names_in_a_comment(start, rows[0])
    has_header = not names and _is_header(rows, options)
    names = fields.trimmed(first.fields, 1) if has_header else names
    below = [row for row in rows if not has_header or row.text != first.text]
    width = len(names or first.fields)
    if has_header:  # A column may have entries but no name.
        fitting = (row.fields for row in below if len(row.fields) == len(first.fields))
        width = max(len(fields.trimmed(row, width)) for row in [first.fields, *fitting])
        names = first.fields[:width]
    layout = Layout(
        "\t" if names and width == 1 else start.separator,  # A lone name may hold blanks.
        width,
        ColumnPlaces(0, 0, None),
        skip_lines=first.line + has_header * (1 + "".join(first.fields).count("\n")),
        skip_bytes=first.end(),
        header=first.text if has_header else None,
        in_one_piece=any(row.may_go_on for row in rows),
        is_drawn=start.is_drawn,
    )
    whole = [row.fields for row in below if len(fields.trimmed(row.fields, width)) == width]
    columns = [[row[at] for row in whole] for at in range(width)]
    return layout, Sample(first.block.file.name, names, columns), below


def _split_at_each_tab(row: Row) -> Row:
    return row if row.may_go_on else row._replace(fields=fields.tentative_split(row.text, "\t"))


def _without_titles(rows: list[Row]) -> list[Row]:
    """A title is a line of words, above a header that has more fields."""
    rows, width = vertex_list.without_titles(rows), len(rows[-1].fields)

    def is_title(row: Row) -> bool:
        is_short = len(row.fields) < width or (width > 1 and not any(row.fields[1:]))
        return is_short and not fields.is_number(row.fields[0]) and not _has_an_id_name(row.fields)

    titles = len(list(itertools.takewhile(is_title, rows[: header.MOST_TITLES])))
    return rows[titles:] if titles < len(rows) and _has_an_id_name(rows[titles].fields) else rows


def _has_an_id_name(names: list[str]) -> bool:
    is_named = vertex_choice.named_id(names) is not None
    return is_named or any(map(vocabulary.names_a_vertex_table, names))


def _names_in_a_comment(start: FirstRows, first: Row) -> list[str] | None:
    """Between blanks, a header is a comment: `# id country`."""
    above = [row for row in (*start.rows, start.comment) if row and row.line < first.line]
    last = max(above, key=lambda row: row.line, default=None)
    if last is None or not fields.is_marked(last.text) or _has_an_id_name(first.fields[:1]):
        return None
    names = fields.tentative_split(last.text.lstrip("#% \t"), start.separator)
    return names if len(names) == len(first.fields) and _has_an_id_name(names[:1]) else None


def _is_header(rows: list[Row], options: ReadOptions) -> bool:
    names, below = rows[0].fields, [row.fields for row in rows[1:] if row.text != rows[0].text]
    listed = listed_in(options.vertex_columns)
    positions = {name for name in listed if name.removeprefix("column").isdecimal()}
    if vertex_choice.named_id(names) is not None or (listed - positions).intersection(names):
        return True
    if header.stands_above_values(names, below):
        return True
    if any(map(header.is_value, names)):
        return False
    if any(vocabulary.is_a_column_name(name) for name in names):
        return True
    recurs = any(row[at : at + 1] == [name] for row in below for at, name in enumerate(names))
    if recurs or positions or len(names) == 1:
        return False
    raise rows[0].error(
        f"is {shown(rows[0].text)} a header or a vertex? Start the file with a header that calls "
        "the ids id, or list the columns in vertex_columns, by name or by position"
    )


def _read(rows: Range, value: int | None) -> EdgeTable:
    layout = rows.layout
    parsed = list(stream_threads(functools.partial(_parse, layout), rows.blocks()))
    table = EdgeTable(offered_vertex_columns=layout.kept.offered)
    if value is not None:
        table.vertices, table.values = vertex_list.ids_and_values(rows, value)
    if not layout.kept:
        table.more_vertices = [part.ids for part, _ in parsed]
        return with_origin(table, layout.origin)
    table.vertex_rows = [part for part, _ in parsed]
    waiting = untyped.text_columns("vertex_columns", layout.kept, [found for _, found in parsed])
    return with_origin(table, layout.origin and layout.origin._replace(text_columns=(waiting,)))


def _parse(layout: Layout, block: Block) -> tuple[VertexRows, dict[str, Census]]:
    rows = _regular(layout, block) or _line_by_line(layout, block)
    return rows, untyped.censuses_of(rows.columns)


def _regular(layout: Layout, block: Block) -> VertexRows | None:
    if layout.is_drawn or (parsed := regular.parse(block.data, layout)) is None:
        return None
    ids, _, columns = parsed.edges
    lines = range(block.data.rstrip(b"\n").count(b"\n") + 1)
    if len(lines) != len(ids):
        filled = [bool(line.strip()) for line in block.data.split(b"\n")]
        return VertexRows(ids, columns, block.locator(np.flatnonzero(filled).tolist()))
    return VertexRows(ids, columns, block.locator(lines))


def _line_by_line(layout: Layout, block: Block) -> VertexRows:
    ids, texts = [], KeptTexts(layout.kept)
    for number, row in vertex_list.rows_in(block, layout):
        ids.append(row[layout.columns.source])
        texts.add(row, number)
    return VertexRows(text_ids(ids), texts.columns(), block.locator(texts.lines))
