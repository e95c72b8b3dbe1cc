"""A caller's sequences and arrays as a table of edges."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from pregelpy.api.sequences import CANNOT_CONVERT, ID_CHOICE, array_of
from pregelpy.api.vertex_lists import ids_and_values, values_of
from pregelpy.base.errors import ParameterError
from pregelpy.io.tables.columns import BadValue, ids_from, weights_from
from pregelpy.io.vertices import values_from
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.id_types import STRING, types_in


def _converted(column: Any, name: str) -> Any:
    try:
        array = array_of(column)
    except CANNOT_CONVERT as error:
        wanted = "numbers" if name == "weights" else f"ids, {ID_CHOICE}"
        raise ParameterError(f"{name} must be a sequence of {wanted}: {error}") from None
    try:
        return (weights_from if name == "weights" else ids_from)(array)
    except BadValue as bad:
        raise ParameterError(f"{name}[{bad.row}]: {bad.problem}") from None


def table_from(sources: Any, targets: Any, weights: Any, vertices: Any, values: Any) -> EdgeTable:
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
