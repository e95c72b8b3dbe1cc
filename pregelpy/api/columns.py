"""A caller's sequences and arrays as a table of edges, and as a graph."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.api.handle import GraphHandle, from_table
from pregelpy.api.sequences import CANNOT_CONVERT, ID_CHOICE, array_of, comes_from
from pregelpy.base.arrays import Column
from pregelpy.base.errors import ParameterError
from pregelpy.io.options import ColumnChoice, ReadOptions, WantedColumns
from pregelpy.io.tables.columnar import vertex_columns
from pregelpy.io.tables.columns import BadValue, ids_from, values_from, weights_from
from pregelpy.io.tables.kept import column_of
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, VertexRows
from pregelpy.storage.id_types import STRING, types_in

_Columns = list[tuple[str, Iterable[object]]]


def from_edges(
    sources: object,
    targets: object,
    weights: object,
    directed: bool,
    multigraph: bool = False,
    vertices: object = None,
    values: object = None,
    edge_columns: object = None,
    vertex_columns: WantedColumns = None,
) -> GraphHandle:
    if directed is None:
        raise ParameterError("directed must be True or False, not None")
    options = ReadOptions().with_columns(None, vertex_columns)
    table = table_from(sources, targets, weights, vertices, values, options)
    if edge_columns is not None:
        (edges,) = table.chunks
        columns = Columns(_edge_columns(edge_columns, len(edges.sources)), edges.weights)
        table.chunks = [edges._replace(columns=columns)]
    return from_table(table, directed, multigraph, options)


def _edge_columns(given: object, num_edges: int) -> dict[str, pa.Array]:
    listed = list(given.items()) if isinstance(given, Mapping) else _columns_of(given)
    if listed is None:
        raise ParameterError("edge_columns must map each name to a sequence, or be a table")
    arrays = {}
    for name, entries in listed:
        if isinstance(entries, str | bytes) or not isinstance(entries, Iterable):
            raise ParameterError(f"edge_columns[{name!r}] must be a sequence, not {entries!r}")
        arrays[str(name)] = column = column_of(entries, str(name), "edge {}".format)
        if len(column) != num_edges:
            raise ParameterError(f"{num_edges} sources, but {len(column)} entries of {name!r}")
    return arrays


def _vertex_rows(listed: _Columns, choice: ColumnChoice) -> tuple[VertexRows, object]:
    """Also returns the starting values, if a column is called so."""
    ids, _ = _id_and_value(listed, "vertices")
    others = {name: column for name, column in listed if column is not ids}
    kept = choice.among(list(others), "vertices")
    arrays = {name: column_of(others[name], name, _vertex_row) for name in kept}
    rows = VertexRows(_converted(ids, "vertices"), Columns(arrays), _vertex_row)
    return rows, others.get("value")


def _vertex_row(row: int) -> str:
    return f"vertices, row {row + 1}"


def _converted(column: object, name: str) -> "Column | pa.Array":
    try:
        array = array_of(column)
    except CANNOT_CONVERT as error:
        wanted = "numbers" if name == "weights" else f"ids, {ID_CHOICE}"
        raise ParameterError(f"{name} must be a sequence of {wanted}: {error}") from None
    try:
        return (weights_from if name == "weights" else ids_from)(array)
    except BadValue as bad:
        raise ParameterError(f"{name}[{bad.row}]: {bad.problem}") from None


def table_from(
    sources: object,
    targets: object,
    weights: object,
    vertices: object,
    values: object,
    options: ReadOptions,
) -> EdgeTable:
    chunk = EdgeChunk.weighted(
        _converted(sources, "sources"),
        _converted(targets, "targets"),
        None if weights is None else _converted(weights, "weights"),
    )
    rows = []
    if options.vertex_columns and (listed := _columns_of(vertices)) is not None:
        kept, starting = _vertex_rows(listed, options.vertex_columns)
        rows, vertices, values = [kept], kept.ids, starting if values is None else values
    vertices, values = _ids_and_values(vertices, values)
    table = EdgeTable([chunk], None if vertices is None else _converted(vertices, "vertices"))
    table.vertex_rows = rows
    for name, column in zip(("targets", "weights"), (chunk.targets, chunk.weights), strict=True):
        if column is not None and len(column) != len(chunk.sources):
            raise ParameterError(f"{len(chunk.sources)} sources, but {len(column)} {name}")
    if STRING in (types := types_in(table.id_columns())) and len(types) > 1:
        other = next(kind.plural if kind else "integers" for kind in types - {STRING})
        raise ParameterError(f"ids must be all {other} or all strings, not some of each")
    if values is not None:
        if isinstance(values, Mapping):
            values = _values_of(table.vertices.tolist(), values)
        if not hasattr(values, "__iter__"):
            raise ParameterError(f"values must be a sequence, not {values!r}")
        table.values = values_from(values)
        if vertices is None or len(table.values) != len(table.vertices):
            raise ParameterError("values needs vertices, with an id for each value")
    return table


def _ids_and_values(vertices: object, values: Any) -> tuple[object, Any]:
    """These arguments, in any of their forms, as sequences or None. Values may stay a mapping."""
    if (columns := _columns_of(vertices)) is not None:
        vertices, listed = _id_and_value(columns, "vertices")
        values = listed if values is None else values
    if (columns := _columns_of(values)) is not None:
        if len(columns) == 1:
            return vertices, columns[0][1]
        ids, values = _id_and_value(columns, "values")
        if values is None:
            raise ParameterError("values: expected a column called value")
        if vertices is None:
            return ids, values
        values = _by_id(_listed(ids), _listed(values))
    if isinstance(values, Mapping) and vertices is None:
        return list(values), list(values.values())
    return vertices, values


def _values_of(ids: list[object], by_id: Mapping[object, object]) -> list[object]:
    if missing := [id for id in ids if id not in by_id]:
        raise ParameterError(f"values has none for the vertex {missing[0]!r}")
    if unknown := by_id.keys() - set(ids):
        raise ParameterError(f"values has one for {unknown.pop()!r}, which is not in vertices")
    return [by_id[id] for id in ids]


def _by_id(ids: list[object], values: list[object]) -> dict[object, object]:
    by_id = dict(zip(ids, values, strict=True))
    if len(by_id) < len(ids):
        raise ParameterError("values: a vertex is listed twice")
    return by_id


def _listed(column: Iterable[object]) -> list[object]:
    return list(column.to_pylist() if hasattr(column, "to_pylist") else column)


def _id_and_value(
    columns: _Columns, argument: str
) -> tuple[Iterable[object], Iterable[object] | None]:
    names = [name for name, _ in columns]
    if (found := vertex_columns(names)) is None:
        problem = "expected a column called id, and perhaps one called value"
        raise ParameterError(f"{argument}: {problem}, not {', '.join(map(repr, names))}")
    ids, value = found
    return columns[ids][1], None if value is None else columns[value][1]


def _columns_of(table: Any) -> _Columns | None:
    """None if it is not a table."""
    if comes_from(table, "pandas") and hasattr(table, "iloc") and table.ndim == 2:
        index = table.index
        named = index.name is not None and index.name not in table.columns
        if named and vertex_columns([str(index.name), "", "value"]):
            table = table.reset_index()
        return [(str(name), column) for name, column in table.items()]
    if comes_from(table, "polars") and hasattr(table, "lazy"):
        return [(column.name, column) for column in table.lazy().collect().get_columns()]
    if isinstance(table, dict) and "id" in table and table.keys() <= {"id", "value"}:
        is_column = (list, tuple, range, np.ndarray, pa.Array, pa.ChunkedArray)
        return list(table.items()) if isinstance(table["id"], is_column) else None
    if isinstance(table, pa.Table | pa.RecordBatch | pa.RecordBatchReader) or (
        hasattr(table, "__arrow_c_stream__") and hasattr(type(table), "columns")
    ):
        table = pa.table(table)
        return list(zip(table.column_names, table.columns, strict=True))
    return None
