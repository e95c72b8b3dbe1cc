"""A caller's sequences and arrays as a table of edges, and as a graph."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from pregelpy.api.given_tables import NamedColumns, columns_in, is_table, plan_of_vertices
from pregelpy.api.handle import GraphHandle, load
from pregelpy.api.sequences import CANNOT_CONVERT, ID_CHOICE, array_of, id_array_of
from pregelpy.base.arrays import Column
from pregelpy.base.errors import ParameterError
from pregelpy.engine.local import DRIVER
from pregelpy.engine.team import flag_argument
from pregelpy.io.formats import Part
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import typed_vertices, vertex_choice
from pregelpy.io.tables.columns import BadValue, as_arrow, ids_from, values_from, weights_from
from pregelpy.io.tables.kept import column_of
from pregelpy.io.tables.origins import origin_of, with_origin
from pregelpy.io.tables.vertex_choice import VertexPlan
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.id_types import STRING, types_in


def from_edges(
    sources: object,
    targets: object,
    weights: object,
    directed: bool,
    multigraph: bool = False,
    vertices: object = None,
    values: object = None,
    edge_columns: object = None,
    options: ReadOptions | None = None,
    vertex_parts: Sequence[Part] = (),
) -> GraphHandle:
    """`vertex_parts` read a table of vertices that is not in this process."""
    if directed is None:
        raise ParameterError("directed must be True or False, not None")
    options = options or ReadOptions()
    table = table_from(sources, targets, weights, vertices, values, options)
    if edge_columns is not None:
        (edges,) = table.chunks
        columns = Columns(_edge_columns(edge_columns, len(edges.sources)), edges.weights)
        table.chunks = [edges._replace(columns=columns)]
    multigraph = flag_argument("multigraph", multigraph)
    return load(DRIVER, [[lambda: table, *vertex_parts]], directed, multigraph, options)


def _edge_columns(given: object, num_edges: int) -> dict[str, pa.Array]:
    listed = list(given.items()) if isinstance(given, Mapping) else columns_in(given)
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


def vertex_part(source: object, options: ReadOptions, with_values: bool = True) -> Part:
    """Ids, or a table of vertices, as a part that may be read again after a failure."""
    if not (vertex_choice.is_wide(options) and is_table(source)):
        if isinstance(source, dict) and columns_in(source) is None:
            raise ParameterError(f"vertices: {vertex_choice.EXPECTED_COLUMNS}")
        table = table_from([], [], None, source, None, options)
        return functools.partial(EdgeTable, vertices=table.vertices, values=table.values)
    plan, columns = _planned(source, options, with_values)
    return functools.partial(typed_vertices.vertices_of, columns, plan)


def _planned(
    table: object, options: ReadOptions, with_values: bool = True
) -> tuple[VertexPlan, dict[int, Any]]:
    plan, columns = plan_of_vertices(table, options, with_values)
    return plan, columns | {plan.ids: as_arrow(_converted(columns[plan.ids], "vertices"))}


def _converted(column: object, name: str) -> "Column | pa.Array":
    try:
        array = (array_of if name == "weights" else id_array_of)(column)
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
    listed = EdgeTable()
    if vertex_choice.is_wide(options) and is_table(vertices):
        plan, columns = _planned(vertices, options)
        listed, vertices = typed_vertices.vertices_of(columns, plan), columns[plan.ids]
        values = listed.values if values is None else values
    vertices, values = _ids_and_values(vertices, values)
    table = EdgeTable([chunk], None if vertices is None else _converted(vertices, "vertices"))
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
    elif listed.vertex_rows:
        table.vertices = None
    table.vertex_rows = listed.vertex_rows
    table.offered_vertex_columns = listed.offered_vertex_columns
    return with_origin(table, origin_of(listed))


def _ids_and_values(vertices: object, values: Any) -> tuple[object, Any]:
    """These arguments, in any of their forms, as sequences or None. Values may stay a mapping."""
    if (columns := columns_in(vertices)) is not None:
        vertices, listed = _id_and_value(columns, "vertices")
        values = listed if values is None else values
    if (columns := columns_in(values)) is not None:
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
    columns: NamedColumns, argument: str
) -> tuple[Iterable[object], Iterable[object] | None]:
    names = [name for name, _ in columns]
    if (found := vertex_choice.table_id_and_value(names)) is None:
        problem = vertex_choice.EXPECTED_COLUMNS
        raise ParameterError(f"{argument}: {problem}, not {', '.join(map(repr, names))}")
    ids, value = found
    return columns[ids][1], None if value is None else columns[value][1]
