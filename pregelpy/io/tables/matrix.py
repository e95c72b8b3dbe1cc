"""Adjacency matrices, whatever holds them: telling one from an edge table, and its edges.

A cell that is not zero, empty or missing is an edge from its row's vertex to its column's.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from pregelpy.base.arrays import Floats
from pregelpy.base.errors import PregelError, warn
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import counts_rows
from pregelpy.io.tables.columns import ids_at
from pregelpy.io.tables.origins import Origin, with_origin
from pregelpy.io.text import fields
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn

ASK_MATRIX = (
    "is this an adjacency matrix? Say matrix=True (--matrix) if so, or matrix=False (--no-matrix) "
    "if rows are edges"
)
_TRUTHS = {"true": 1.0, "false": 0.0}
# R puts a letter before a column's number.
_NUMBERED_BY_R = re.compile(r"[VX](\d+)")
# A table of edges with as many rows as columns is likely only up to this size.
_LARGEST_BY_CHANCE = 4
SAMPLE_COLUMNS = 256

Cells = Sequence[Sequence[str]]


def is_ruled_out(options: ReadOptions) -> bool:
    chose = any(column is not None and column is not False for column in options.columns)
    is_table = options.format in (None, "csv", "tsv", "parquet", "arrow") and not options.names
    return not options.matrix and (options.matrix is False or chose or not is_table)


def refuse_columns(origin: str, options: ReadOptions) -> None:
    for name in options.edge_columns.names:
        raise PregelError(
            f"{origin} is an adjacency matrix, which has no column {name!r}; if it is a table of "
            "edges, say matrix=False (--no-matrix)"
        )


def value_of(cell: str, decimal: str | None = None) -> float:
    """Raises `ValueError`."""
    if fields.is_missing(cell):
        return 0.0
    return _TRUTHS[cell.lower()] if cell.lower() in _TRUTHS else fields.weight(cell, decimal)


def _values(cells: Cells) -> Floats | None:
    """The numbers in the first columns; None if a cell is no number."""
    rows = [row[:SAMPLE_COLUMNS] for row in cells]
    try:
        known = {cell: value_of(cell.replace(",", ".")) for cell in set().union(*rows)}
    except ValueError:
        return None
    return np.array([[known[cell] for cell in row] for row in rows])


def column_labels(names: Sequence[str], labels: Sequence[str]) -> list[str]:
    """The vertex of each column, given the labels of some rows."""
    numbered = [_NUMBERED_BY_R.fullmatch(name) for name in names]
    if all(numbered) and all(map(fields.is_integer, labels)):
        return [match[1] for match in numbered if match]
    return list(names)


def is_labelled(names: Sequence[str], labels: Sequence[str], cells: Cells, is_all: bool) -> bool:
    """Whether the first rows, which have these `labels`, are those of a square matrix."""
    columns = column_labels(names, labels)
    if len(set(columns)) != len(columns) or len(set(labels)) != len(labels) or len(columns) < 2:
        return False
    is_square = set(labels) <= set(columns) and not (is_all and len(labels) != len(columns))
    return is_square and _values(cells) is not None


def is_surely_matrix(columns: list[str], cells: Cells, origin: str) -> bool:
    """Whether a table that `is_labelled` is no edge table. Warns if it may be either.

    pandas numbers both the rows and the columns of an edge table, so a tiny one can be square.
    """
    values = _values(cells)
    if values is None or len(columns) > _LARGEST_BY_CHANCE or not counts_rows(columns):
        return True
    if not _is_no_edge_table(values):
        return False
    has_integer_ends = all(fields.is_integer(cell) for row in cells for cell in row[:2])
    is_binary = set().union(*cells) <= {"0", "1"}
    if not has_integer_ends or (is_binary and len(columns) > 2 and not values.diagonal().any()):
        return True
    warn(f"{origin}: its rows were read as edges, but {ASK_MATRIX}")
    return False


def may_be_unlabelled(cells: Cells, is_all: bool) -> bool:
    width = len(cells[0]) if cells else 0
    if width < 3 or (len(cells) != width if is_all else len(cells) > width):
        return False
    return (values := _values(cells)) is not None and _is_no_edge_table(values)


def may_be_oblong(names: Sequence[str], cells: Cells) -> bool:
    """Whether this may be a matrix of 0 and 1 whose rows and columns are different vertices."""
    if len(names) < 3 or len(cells) < 2 or vocabulary.named_ends(list(names)):
        return False
    values = _values(cells)
    return values is not None and set(values.flat) == {0, 1} and not values[:, 2:].all()


def _is_no_edge_table(values: Floats) -> bool:
    """Whether, as edges, the rows would have many loops, zero weights or fractions for ids."""
    ends, rest = values[:, :2], values[:, 2:]
    no_loops, binary = not values.diagonal().any(), set(values.flat) <= {0, 1}
    corner = values[: min(values.shape), : min(values.shape)]
    is_symmetric, zeros = bool((corner == corner.T).all()), float(np.mean(values == 0))
    if (ends != np.floor(ends)).any():
        return no_loops or zeros >= 1 / 3 or (is_symmetric and bool(rest.size))
    if not rest.size:  # `0 1` and `1 0` are the same edges either way
        return no_loops and binary and not is_symmetric
    return not rest.all() and (
        no_loops or binary or zeros > 1 / 2 or len(values) > _LARGEST_BY_CHANCE
    )


def edges_of(lines: Iterable[Floats], options: ReadOptions) -> EdgeChunk:
    """Each edge leads from the number of its line to its place in that line."""
    places, values = [np.empty(0, np.int64)], [np.empty(0)]
    for line in lines:
        places.append(np.flatnonzero((line != 0) & ~np.isnan(line)))
        values.append(line[places[-1]])
    numbers = np.repeat(np.arange(len(places) - 1), [len(found) for found in places[1:]])
    weights = np.concatenate(values)
    is_weighted = options.weight_column is not False and (weights != 1).any()
    return EdgeChunk.weighted(numbers, np.concatenate(places), weights if is_weighted else None)


def table_of(
    cells: EdgeChunk, rows: IdColumn, columns: IdColumn, options: ReadOptions
) -> EdgeTable:
    """`cells` has positions among the labels of the `rows` and the `columns`."""
    if options.directed is False and not options.bipartite:
        cells = _without_mirror_images(cells, rows, columns)
    sources, targets = ids_at(rows, cells.sources), ids_at(columns, cells.targets)
    table = EdgeTable([EdgeChunk(sources, targets, cells.columns)], more_vertices=[rows, columns])
    sides = Origin("the matrix", id_names=("source", "target"), bipartite=True)
    return with_origin(table, sides if options.bipartite else None)


def _without_mirror_images(cells: EdgeChunk, rows: IdColumn, columns: IdColumn) -> EdgeChunk:
    """A symmetric matrix lists each undirected edge twice."""
    labels = np.array([*map(str, rows.tolist()), *map(str, columns.tolist())], object)
    numbers = np.unique(labels, return_inverse=True)[1]
    sources, targets = numbers[cells.sources], numbers[len(rows) + cells.targets]
    weights = np.ones(len(sources)) if cells.weights is None else cells.weights
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    keep = np.unique(np.column_stack([low, high, weights]), axis=0, return_index=True)[1]
    return cells.take(keep)
