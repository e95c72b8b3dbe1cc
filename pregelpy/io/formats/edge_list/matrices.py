"""An adjacency matrix in a text table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pregelpy.base.arrays import Floats
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list.first_rows import FirstRows
from pregelpy.io.formats.edge_list.header import MOST_TITLES, Row
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import matrix, vocabulary
from pregelpy.io.tables.choice import log
from pregelpy.io.tables.columns import strings, text_ids
from pregelpy.io.text import Lines, drawn, fields, shown
from pregelpy.storage.edge_table import EdgeTable


class Grid(NamedTuple):
    separator: str
    skip_lines: int
    columns: list[str]  # the vertex of each
    has_row_labels: bool
    is_square: bool
    is_drawn: bool


def detect(start: FirstRows, options: ReadOptions) -> Grid | None:
    """The layout of the matrix; None for a table of edges."""
    rows = start.rows
    is_narrow = len(rows) > MOST_TITLES and len(rows[-1].fields) < 4 and not options.matrix
    if is_narrow or matrix.is_ruled_out(options):
        return None
    if options.comments is not False and sum(fields.is_marked(r.text) for r in rows) < 2:
        rows = [row for row in rows if not fields.is_marked(row.text)]
    rows = _without_titles(_without_empty_ends(rows))
    if not rows:
        return None
    first, below = rows[0], [row.fields for row in rows[1:]]
    width = len(below[0] if below else first.fields)
    names = first.fields[1:] if len(first.fields) == width else first.fields
    is_regular = len(names) == width - 1 and all(len(row) == width for row in below)
    if not (is_regular or options.matrix):
        return None
    labels, cells = [row[0] for row in below], [row[1:] for row in below]
    grid = Grid(start.separator, first.line + 1, names, True, True, start.is_drawn)
    has_corner = len(first.fields) == width
    corner = first.fields[0] if has_corner else ""
    may_be_header = options.header is not False and (options.header or not _is_cell(corner))
    if may_be_header and is_regular and matrix.is_labelled(names, labels, cells, start.is_all):
        columns, name = matrix.column_labels(names, labels), first.block.file.name
        is_matrix = options.matrix or matrix.is_surely_matrix(columns, cells, name)
        return grid._replace(columns=columns) if is_matrix else None
    has_header = may_be_header or (options.header is not False and _counts_columns(rows, start))
    has_labels = has_header and not (corner and all(map(_is_cell, labels)))
    if options.matrix:
        if has_labels:
            return grid._replace(columns=matrix.column_labels(names, labels), is_square=False)
        columns = first.fields if has_header else [str(at) for at in range(len(first.fields))]
        skip_lines = first.line + bool(has_header)
        return grid._replace(skip_lines=skip_lines, columns=columns, has_row_labels=False)
    if has_labels:
        is_ambiguous = not vocabulary.named_ends(first.fields) and (
            matrix.may_be_oblong(names, cells) or (not corner and _share_labels(names, labels))
        )
    else:
        cells = below if has_header else [first.fields, *below]
        is_named = vocabulary.named_ends(first.fields) or vocabulary.is_no_end(first.fields[-1])
        is_named = is_named or _is_named_in_a_comment(start)
        is_ambiguous = not is_named and matrix.may_be_unlabelled(cells, start.is_all)
    if is_ambiguous:
        raise first.error(matrix.ASK_MATRIX)
    return None


def _share_labels(names: list[str], labels: list[str]) -> bool:
    """Whether most labels agree, as in a matrix with totals, a typo or a damaged cell."""
    words = {label.lower() for label in labels if not fields.is_integer(label)}
    shared = words & {name.lower() for name in names}
    return len(shared) > 1 and 2 * len(shared) > len(labels)


def _without_empty_ends(rows: list[Row]) -> list[Row]:
    """Some programs end each line with a separator."""
    if all(len(row.fields) > 1 and not row.fields[-1] for row in rows):
        return [row._replace(fields=row.fields[:-1]) for row in rows]
    return rows


def _is_cell(field: str) -> bool:
    return fields.is_number(field) or field.lower() in ("true", "false")


def _is_named_in_a_comment(start: FirstRows) -> bool:
    comment = start.comment.text if start.comment else ""
    return vocabulary.named_ends(comment.replace(",", " ").split()) is not None


def _counts_columns(rows: list[Row], start: FirstRows) -> bool:
    """Whether the first row is pandas' `0,1,2`, above as many rows."""
    names = rows[0].fields
    is_square = len(rows) == len(names) + 1 or not start.is_all
    return is_square and names == [str(at) for at in range(len(names))]


def _without_titles(rows: list[Row]) -> list[Row]:
    """A title is a line of words that is shorter than the header."""
    width = len(rows[-1].fields) if rows else 0
    for at, row in enumerate(rows[:MOST_TITLES]):
        filled = sum(map(bool, row.fields))
        if filled >= max(2, width - 1) or _is_cell(row.fields[0]):
            return rows[at:]
    return rows


def read(file: File, grid: Grid, options: ReadOptions) -> EdgeTable:
    matrix.refuse_columns(file.name, options)
    labels: list[str] = []
    cells = matrix.edges_of(_lines(file, grid, options, labels), options)
    if grid.is_square and len(labels) != len(grid.columns):
        counts = f"{len(grid.columns):,} columns, but {len(labels):,} rows"
        raise PregelError(f"{file.name}: the adjacency matrix has {counts}")
    log.info("%s: read as an adjacency matrix, with edges from rows to columns", file.name)
    as_ids = strings if options.text_ids else text_ids
    rows = as_ids(labels if grid.has_row_labels else grid.columns)
    return matrix.table_of(cells, rows, as_ids(grid.columns), options)


def _lines(file: File, grid: Grid, options: ReadOptions, labels: list[str]) -> Iterator[Floats]:
    """The values of each row. Its first field is added to `labels`."""
    width, known = len(grid.columns) + grid.has_row_labels, set(grid.columns)
    with Lines(file, grid.skip_lines, MAX_ROW_BYTES) as lines:
        for line in map(drawn.content, lines) if grid.is_drawn else lines:
            is_comment = options.comments is not False and fields.is_sure_comment(line)
            row = [] if is_comment else fields.split(line, grid.separator)
            if not any(row) or (fields.is_marked(line) and row[0] not in known):
                continue
            if len(row := fields.trimmed(row, width)) != width:
                raise ValueError(f"expected {width} fields of a matrix, found {len(row)}")
            if grid.has_row_labels and grid.is_square and row[0] not in known:
                raise ValueError(f"the matrix has no column {shown(row[0])}")
            cells = row[grid.has_row_labels :]
            values = {cell: _value(cell, options) for cell in set(cells)}
            labels.append(row[0])
            yield np.fromiter(map(values.__getitem__, cells), float, len(cells))


def _value(cell: str, options: ReadOptions) -> float:
    try:
        return matrix.value_of(cell, options.decimal)
    except ValueError:
        problem = f"the cell {shown(cell)} is not a number"
        raise ValueError(fields.decimal_question(cell) or problem) from None
