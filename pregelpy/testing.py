"""Unit tests for a vertex program: call `compute()` once, and see what it did."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.run import prepared, seed_argument, with_users_ids
from pregelpy.api.stand_ins import with_arrays
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import ParameterError, PregelError, suggestion
from pregelpy.io.tables.kept import column_of
from pregelpy.model.parameters import parameters_of
from pregelpy.model.program import aggregators_of
from pregelpy.model.reducers import NOTHING, Aggregator
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex import state
from pregelpy.vertex.interpreter.vertex import CallContext, status_of
from pregelpy.vertex.spec import ProgramSpec

__all__ = ["Outcome", "call_compute"]

_ZERO = object()


class Outcome(NamedTuple):
    value: Any
    memo: Any
    sent: list[tuple[int, Any]]  # target and message
    halted: bool
    retired: bool
    aggregated: dict[str, Any]  # what was added to each aggregator, reduced
    changes: list[tuple[object, ...]]  # such as ("add_edge", target, weight) or ("remove",)


def call_compute(
    program: VertexProgram,
    *,
    id: int = 0,
    value: object = _ZERO,
    memo: object = _ZERO,
    messages: Iterable[object] = (),
    edges: Iterable[int] | Mapping[int, float] = (),
    columns: Mapping[str, object] | None = None,
    edge_columns: Mapping[str, Iterable[object]] | None = None,
    superstep: int = 0,
    num_vertices: int | None = None,
    aggregators: Mapping[str, object] | None = None,
    seed: int = 0,
) -> Outcome:
    """Interpret one call. `edges` lists the targets, or maps them to weights.

    The messages are passed as they are, uncombined. `aggregators` gives their values by name.
    `columns` has the vertex's entry in each column, and `edge_columns` one for each of `edges`.
    """
    graph = _neighborhood(program, id, edges, num_vertices, columns or {}, edge_columns or {})
    ready = prepared(program, graph)
    reducers = aggregators_of(ready)
    for name, total in (aggregators or {}).items():
        if name not in reducers:
            raise ParameterError(f"there is no aggregator {name}{suggestion(name, reducers)}")
        reducers[name].value = total
    spec, shard = ProgramSpec(ready, seed_argument(seed)), handle_of(graph).whole()
    context = CallContext(spec, shard, graph.num_vertices if num_vertices is None else num_vertices)
    context.superstep = superstep
    try:
        given = zip((spec.value, spec.memo), (value, memo), strict=True)
        value, memo = (kind.zero() if x is _ZERO else kind.coerce(x) for kind, x in given)
        received = [spec.message.coerce(message) for message in messages]
        with context.quiet_numpy():
            v = context.call(shard.ids.tolist().index(id), value, memo, received)
    except TypeError as error:
        raise ParameterError(f"value, memo or messages: {error}") from None
    except PregelError as error:
        error.args = (with_users_ids(str(error), graph),)
        raise
    partials = {name: Aggregator(reducer).take_partial() for name, reducer in reducers.items()}
    added = {name: partial for name, partial in partials.items() if partial is not NOTHING}
    status = status_of(v) != state.AWAKE, status_of(v) == state.RETIRED
    return Outcome(v.value, v.memo, context.sent_by(v), *status, added, _changes(context))


def _neighborhood(
    program: VertexProgram,
    vertex: int,
    edges: Iterable[int],
    num_vertices: int | None,
    columns: Mapping[str, object],
    edge_columns: Mapping[str, Iterable[object]],
) -> Graph:
    """The vertex, its targets, the vertices that parameters name, and others to fill the count."""
    targets, ids = list(edges), {vertex}

    def note(named: list[int]) -> list[int]:
        ids.update(named)
        return named

    for name, parameter in parameters_of(program).items():
        parameter.with_ids(getattr(program, name), note)
    ids.update(targets)
    ids.update(range(max(ids) + 1, max(ids) + 1 + (num_vertices or 0) - len(ids)))
    weights = list(edges.values()) if isinstance(edges, Mapping) else None
    sources = [vertex] * len(targets)
    graph = Graph.from_edges(
        sources,
        targets,
        weights,
        multigraph=True,
        vertices=list(ids),
        edge_columns=edge_columns or None,
    )
    return _with_entries(graph, vertex, columns) if columns else graph


def _with_entries(graph: Graph, vertex: int, entries: Mapping[str, object]) -> Graph:
    """The other vertices have None in each column."""
    shard = handle_of(graph).whole()
    rows = to_arrow(np.zeros(shard.num_owned, np.int64), missing=shard.ids != vertex)
    arrays = {
        name: column_of([x], name, lambda _: "columns").take(rows) for name, x in entries.items()
    }
    return with_arrays(graph, arrays, shard.edge_columns)


def _changes(context: CallContext) -> list[tuple[object, ...]]:
    shard, changes = context.shard, list[tuple[object, ...]]()
    for action, _, target, weight in context.edits:
        if action == state.SET_WEIGHT:
            changes.append(("set_weight", int(shard.ids[shard.out.targets[target]]), weight))
        elif action == state.ADD_EDGE:
            changes.append(("add_edge", target, weight))
        else:
            changes.append(("remove_edge", target) if action == state.REMOVE_EDGE else ("remove",))
    return changes + [("add_vertex", vertex, value) for vertex, _, value in context.new_vertices]
