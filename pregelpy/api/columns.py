"""A caller's sequences and arrays as a table of edges, and as a graph."""

from collections.abc import Mapping

import pyarrow as pa

from pregelpy.api.handle import GraphHandle, from_table
from pregelpy.api.sequences import CANNOT_CONVERT, ID_CHOICE, array_of
from pregelpy.api.vertex_lists import ids_and_values, values_of
from pregelpy.base.arrays import Column
from pregelpy.base.errors import ParameterError
from pregelpy.io.tables.columns import BadValue, ids_from, weights_from
from pregelpy.io.vertices import values_from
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
) -> GraphHandle:
    if directed is None:
        raise ParameterError("directed must be True or False, not None")
    return from_table(table_from(sources, targets, weights, vertices, values), directed, multigraph)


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
    sources: object, targets: object, weights: object, vertices: object, values: object
) -> EdgeTable:
    chunk = EdgeChunk.weighted(
        _converted(sources, "sources"),
        _converted(targets, "targets"),
        None if weights is None else _converted(weights, "weights"),
    )
    vertices, values = ids_and_values(vertices, values)
    table = EdgeTable([chunk], None if vertices is None else _converted(vertices, "vertices"))
    for name, column in zip(("targets", "weights"), (chunk.targets, chunk.weights), strict=True):
        if column is not None and len(column) != len(chunk.sources):
            raise ParameterError(f"{len(chunk.sources)} sources, but {len(column)} {name}")
    if STRING in (types := types_in(table.id_columns())) and len(types) > 1:
        other = next(kind.plural if kind else "integers" for kind in types - {STRING})
        raise ParameterError(f"ids must be all {other} or all strings, not some of each")
    if values is not None:
        if isinstance(values, Mapping):
            ids = table.vertices
            values = values_of(
                ids.to_pylist() if isinstance(ids, pa.Array) else ids.tolist(), values
            )
        if not hasattr(values, "__iter__"):
            raise ParameterError(f"values must be a sequence, not {values!r}")
        table.values = values_from(values)
        if vertices is None or len(table.values) != len(table.vertices):
            raise ParameterError("values needs vertices, with an id for each value")
    return table
