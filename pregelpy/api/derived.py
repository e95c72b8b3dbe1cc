"""Graphs that are made from the columns of another: filtered, weighted, or with more columns."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from pregelpy.api.handle import GraphHandle
from pregelpy.base.errors import ParameterError, UnknownColumn
from pregelpy.engine import deriving
from pregelpy.storage.column_types import type_name
from pregelpy.storage.columns import Types

if TYPE_CHECKING:
    import pyarrow.compute as pc

_NUMBERS = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)


def vertex_types(graph: GraphHandle) -> Types:
    """What a filter of vertices can read. A column hides the id if it has its name."""
    return {"id": _id_type(graph), **graph.info.vertex_types}


def edge_types(graph: GraphHandle) -> Types:
    """What a filter of edges can read. A column hides an end or the weight if it has its name."""
    own = dict.fromkeys(("source", "target"), _id_type(graph))
    return {
        **own,
        **({"weight": pa.float64()} if graph.info.weighted else {}),
        **graph.info.edge_types,
    }


def _id_type(graph: GraphHandle) -> pa.DataType:
    return pa.int64() if graph.info.id_type is None else graph.info.id_type.arrow_type


def filtered(
    graph: GraphHandle, vertices: "pc.Expression | None", edges: "pc.Expression | None"
) -> GraphHandle:
    from pregelpy.storage import evaluation

    if vertices is not None:
        evaluation.check(vertices, vertex_types(graph), "vertices")
    if edges is not None:
        evaluation.check(edges, edge_types(graph), "edges")
    return graph.derived(deriving.keep_matching, vertices, edges)


def with_weights(graph: GraphHandle, name: str | None) -> GraphHandle:
    types = graph.info.edge_types
    if not isinstance(name, str | None):
        raise ParameterError(f"with_weights takes the name of an edge column, not {name!r}")
    if name == "weight" and name not in types and graph.info.weighted:
        return graph
    if name is not None:
        if name not in types:
            raise UnknownColumn.among(name, types, "with_weights")
        _require_numbers(graph, name)
    return graph.derived(deriving.weigh, name).with_ignored_weight(None)


def _require_numbers(graph: GraphHandle, name: str) -> None:
    kind = graph.info.edge_types[name]
    if not (any(is_type(kind) for is_type in _NUMBERS) or pa.types.is_null(kind)):
        raise ParameterError(f"weights must be numbers, and {name!r} is {type_name(kind)}")
    if unfit := [edge for edge in graph.shards.call(deriving.first_without_number, name) if edge]:
        *ends, is_missing = min(unfit)
        source, target = graph.ids_of(np.array(ends))
        remedy = f"pp.col({name!r}).is_null(nan_is_null=True)"
        raise ParameterError(
            f"{name!r} is {'None' if is_missing else 'NaN'} on the edge from {source!r} to "
            f"{target!r}, which is no weight; filter(edges=~{remedy}) drops such edges"
        )


def with_vertex_columns(graph: GraphHandle, table: object) -> GraphHandle:
    from pregelpy.api.joins import shares_for

    shares = shares_for(table, graph.team.size, graph.info.id_type)
    return graph.derived_each(deriving.join_rows, [(parts,) for parts in shares])
