"""An adjacency matrix in a typed table: Parquet, Arrow or a data frame."""

import functools
import json
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Floats
from pregelpy.base.arrow import to_numpy, whole
from pregelpy.base.errors import PregelError
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import matrix, vocabulary
from pregelpy.io.tables.columnar import SAMPLE_ROWS, Batch, as_text
from pregelpy.io.tables.columns import ids_at, ids_from, naming_rows, text_ids
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

INDEX = "__index_level_0__"  # what pandas calls an index without a name
_CELLS = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_null)
_IN_A_FRAME = "in a frame, give it its columns as its index, or name source and target"


def detect(
    first: Batch, origin: str, options: ReadOptions
) -> Callable[[pa.Table], EdgeTable] | None:
    """A function that reads the whole table as a matrix; None if its first rows are edges."""
    names, types = first.schema.names, first.schema.types
    if matrix.is_ruled_out(options) or not len(first) or not names:
        return None
    for place in _label_places(first):
        is_numeric = all(_is_numeric(kind) for at, kind in enumerate(types) if at != place)
        if is_numeric and _is_matrix(first, place, origin, options):
            return functools.partial(_read, place=place, origin=origin, options=options)
    if options.matrix:
        raise PregelError(f"{origin}: a matrix has numbers, and at most one column of labels")
    return None


def _is_numeric(kind: pa.DataType) -> bool:
    return any(is_type(kind) for is_type in _CELLS)


def _index_place(schema: pa.Schema) -> int | None:
    try:
        (name,) = json.loads((schema.metadata or {})[b"pandas"])["index_columns"]
    except (KeyError, TypeError, ValueError, RecursionError):
        name = INDEX
    return schema.names.index(name) if name in schema.names else None


def _label_places(first: Batch) -> list[int | None]:
    """Where the rows' labels may be. None stands for the rows' numbers."""
    if (place := _index_place(first.schema)) is not None:
        return [place]
    name, is_square = first.schema.names[0], len(first) == first.num_columns
    is_cell = _is_numeric(first.schema.types[0]) and not vocabulary.is_index(name)
    return [None] if is_square and is_cell else [0, None]


def _is_matrix(first: Batch, place: int | None, origin: str, options: ReadOptions) -> bool:
    others = [at for at in range(first.num_columns) if at != place]
    names = [name for at, name in enumerate(first.schema.names) if at != place]
    is_all = len(first) < SAMPLE_ROWS
    if not options.matrix and (len(names) < 2 or vocabulary.named_ends(names)):
        return False
    first = first.slice(0, SAMPLE_ROWS)
    first.validate(full=True)
    labels = [*map(str, range(len(first)))] if place is None else as_text(first.column(place))
    columns = (first.column(at).to_pylist() for at in others[: matrix.SAMPLE_COLUMNS])
    cells = [list(map(str, row)) for row in zip(*columns, strict=True)]
    if matrix.is_labelled(names, labels, cells, is_all):
        vertices = matrix.column_labels(names, labels)
        return options.matrix or matrix.is_surely_matrix(vertices, cells, origin)
    is_label = place is not None and (
        place == _index_place(first.schema) or not _is_numeric(first.schema.types[place])
    )
    if options.matrix:
        return place is None or is_label
    if place is None:
        has_known_name = any(map(vocabulary.is_no_end, names))
        is_ambiguous = not has_known_name and matrix.may_be_unlabelled(cells, is_all)
    else:
        is_ambiguous = is_label and matrix.may_be_oblong(names, cells)
    if is_ambiguous:
        raise PregelError(f"{origin}: {matrix.ASK_MATRIX}; {_IN_A_FRAME}")
    return False


def _read(table: pa.Table, place: int | None, origin: str, options: ReadOptions) -> EdgeTable:
    matrix.refuse_columns(origin, options)
    table.validate(full=True)
    others = [at for at in range(table.num_columns) if at != place]
    names = [name for at, name in enumerate(table.schema.names) if at != place]
    with naming_rows(origin):
        rows = text_ids(names) if place is None else ids_from(whole(table.column(place)))
    labels = list(map(str, rows.tolist()))
    names = matrix.column_labels(names, labels)
    is_square = len(table) == len(names) and set(labels) == set(names)
    if not is_square and (place is None or not options.matrix):
        raise PregelError(f"{origin}: the matrix's rows and columns are not the same vertices")
    columns = text_ids(names)
    if is_square:  # a column's name is text, even where its row's label is not
        position = {label: at for at, label in enumerate(labels)}
        columns = ids_at(rows, np.array([position[name] for name in names]))
    lines = (_cells(whole(table.column(at))) for at in others)
    targets, sources, data = matrix.edges_of(lines, options)
    return matrix.table_of(EdgeChunk(sources, targets, data), rows, columns, options)


def _cells(column: pa.Array) -> Floats:
    return to_numpy(column.cast(pa.float64(), safe=False).fill_null(0))
