"""A caller's sequences and arrays as a table of edges, and as a graph."""

import functools
from collections.abc import Iterable, Mapping, Sized
from typing import Any, cast

import numpy as np
import pyarrow as pa

from pregelpy.api.handle import GraphHandle, from_table
from pregelpy.api.sequences import CANNOT_CONVERT, ID_CHOICE, array_of, comes_from, id_array_of
from pregelpy.base.arrays import Column
from pregelpy.base.errors import ParameterError
from pregelpy.io.formats import Part
from pregelpy.io.options import ReadOptions, WantedColumns
from pregelpy.io.tables import columnar, typed_vertices, vertex_choice, vocabulary
from pregelpy.io.tables.choice import SAMPLE_ROWS, Sample
from pregelpy.io.tables.columns import BadValue, as_arrow, ids_from, values_from, weights_from
from pregelpy.io.tables.kept import column_of
from pregelpy.io.tables.origins import origin_of, with_origin
from pregelpy.io.tables.vertex_choice import VertexPlan
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.id_types import STRING, types_in

_Columns = list[tuple[str, Iterable[object]]]
_SEQUENCES = (list, tuple, range, np.ndarray, pa.Array, pa.ChunkedArray)
_VERTICES = "vertices"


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


def is_table(source: object) -> bool:
    """It reads nothing, since a reader of batches can be read only once."""
    is_frame = comes_from(source, "pandas") or comes_from(source, "polars")
    is_frame = is_frame and hasattr(type(source), "columns")
    return is_frame or _is_arrow_table(source) or _is_dict_of_columns(source)


def vertex_part(source: object, options: ReadOptions, with_values: bool = True) -> Part:
    """Ids, or a table of vertices, as a part that may be read again after a failure."""
    if not (vertex_choice.is_wide(options) and is_table(source)):
        if isinstance(source, dict) and _columns_of(source) is None:
            raise ParameterError(f"{_VERTICES}: {vertex_choice.EXPECTED_COLUMNS}")
        table = table_from([], [], None, source, None, options)
        return functools.partial(EdgeTable, vertices=table.vertices, values=table.values)
    plan, columns = _planned(source, options, with_values)
    return functools.partial(typed_vertices.vertices_of, columns, plan)


def _planned(
    table: Any, options: ReadOptions, with_values: bool = True
) -> tuple[VertexPlan, dict[int, Any]]:
    """The plan for a table of vertices, and the columns that it wants."""
    if isinstance(table, dict):
        listed = [(str(name), column) for name, column in table.items()]
    else:
        listed = _columns_of(_with_ids_from_index(table)) or []
    if len({len(cast(Sized, column)) for _, column in listed}) > 1:
        raise ParameterError("vertices: its columns differ in length")
    sample = Sample(_VERTICES, [name for name, _ in listed], [start_of(x) for _, x in listed])
    plan = vertex_choice.plan_for(sample, options, with_values)
    columns: dict[int, Any] = {at: listed[at][1] for at in plan.wanted}
    return plan, columns | {plan.ids: as_arrow(_converted(columns[plan.ids], _VERTICES))}


def _with_ids_from_index(table: Any) -> object:
    """In pandas the ids are often the index, which otherwise only numbers the rows."""
    if not comes_from(table, "pandas") or table.index.nlevels > 1:
        return table
    index, names = table.index, list(map(str, table.columns))
    if vertex_choice.named_id(names) is not None or str(index.name) in names:
        return table
    if index.name is not None:
        return table.reset_index()
    has_ids = index.dtype.kind not in "iu" and not any(map(vocabulary.names_a_key, names))
    return table.reset_index(names="id") if has_ids else table


def start_of(column: Any) -> list[str]:
    """The first entries of any library's column, as text."""
    start = getattr(column, "iloc", column)[:SAMPLE_ROWS]
    try:
        return columnar.as_text(array_of(start))
    except CANNOT_CONVERT:
        return ["object"] * len(start)


def named(block: pa.Table, names: Iterable[str]) -> list[pa.ChunkedArray | pa.Array]:
    """Of a block of a Ray Dataset, which may lack a column that the first one has."""
    return [block[x] if x in block.column_names else pa.nulls(len(block)) for x in names]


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
    if (found := vertex_choice.id_and_value(names)) is None:
        problem = vertex_choice.EXPECTED_COLUMNS
        raise ParameterError(f"{argument}: {problem}, not {', '.join(map(repr, names))}")
    ids, value = found
    return columns[ids][1], None if value is None else columns[value][1]


def arrow_table(source: object) -> pa.Table:
    """`pa.table` would export a table again, which loses a user's objects among its ids."""
    return source if isinstance(source, pa.Table) else pa.table(source)


def _is_arrow_table(table: object) -> bool:
    is_stream = hasattr(table, "__arrow_c_stream__") and hasattr(type(table), "columns")
    return is_stream or isinstance(table, pa.Table | pa.RecordBatch | pa.RecordBatchReader)


def _is_dict_of_columns(table: object) -> bool:
    if not isinstance(table, dict) or not table:
        return False
    return all(
        isinstance(name, str) and (isinstance(x, _SEQUENCES) or hasattr(x, "dtype"))
        for name, x in table.items()
    )


def _columns_of(table: Any) -> _Columns | None:
    """None if it is not a table."""
    if comes_from(table, "pandas") and hasattr(table, "iloc") and table.ndim == 2:
        index = table.index
        is_named = index.name is not None and index.name not in table.columns
        if is_named and vertex_choice.id_and_value([str(index.name), "", "value"]):
            table = table.reset_index()
        return [(str(name), column) for name, column in table.items()]
    if comes_from(table, "polars") and hasattr(table, "lazy"):
        return [(column.name, column) for column in table.lazy().collect().get_columns()]
    if isinstance(table, dict) and "id" in table and table.keys() <= {"id", "value"}:
        return list(table.items()) if isinstance(table["id"], _SEQUENCES) else None
    if _is_arrow_table(table):
        table = arrow_table(table)
        return list(zip(table.column_names, table.columns, strict=True))
    return None
