"""Applying a superstep's changes to the graph. Each goes to the workers that hold what it changes.

The order is: weights, removed edges, removed vertices, new vertices, new edges. Where requests
conflict, the sender with the lowest id wins, so the outcome does not depend on partitioning.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pregelpy.base.arrays import Column, Ids, Indices, Mask
from pregelpy.base.errors import PregelError, vertex_label
from pregelpy.storage.collective import Group, route
from pregelpy.storage.shard import Shard
from pregelpy.vertex.state import (
    ADD_EDGE,
    REMOVE_EDGE,
    REMOVE_VERTEX,
    SET_WEIGHT,
    Additions,
    NewVertices,
)

if TYPE_CHECKING:
    from pregelpy.storage.editable import EditableShard


def no_such_vertex(action: str, targets: Ids, senders: Ids, superstep: int) -> PregelError:
    first = np.lexsort((targets, senders))[0]
    error = PregelError(
        f"in superstep {superstep}, vertex {vertex_label(senders[first])} {action} vertex "
        f"{vertex_label(targets[first])}, which does not exist"
    )
    error.vertex = int(senders[first])
    return error


def reweigh_and_remove(
    group: Group, graph: "EditableShard", edits: Column, actions: list[int]
) -> None:
    """`actions` are those that any worker has among its edits."""
    # An arc is named by its place, so the weights are addressed before anything moves.
    weights = (
        _new_weights(group, graph, edits[edits["action"] == SET_WEIGHT])
        if SET_WEIGHT in actions
        else None
    )
    if REMOVE_EDGE in actions:
        cut = edits[edits["action"] == REMOVE_EDGE]
        graph.remove_arcs(*_to_holders(group, graph.base, cut["sender"], cut["target"]))
    if REMOVE_VERTEX in actions:
        slots = graph.slots_of(np.unique(edits["sender"][edits["action"] == REMOVE_VERTEX]))
        graph.remove_arcs(*_to_holders(group, graph.base, *graph.edges_at(slots)))
        graph.remove_vertices(slots)
    if weights is not None:
        graph.set_weights(*weights)


def _new_weights(group: Group, graph: "EditableShard", edits: Column) -> list[Column]:
    """The ends, the places among parallel arcs, and the weights, with the winners first."""
    senders, arcs = edits["sender"][::-1], edits["target"][::-1]  # A sender's last request wins.
    targets = graph.ids[graph.out.targets[arcs]]
    # Parallel edges have the same order at both ends, so an edge's place among them identifies it.
    places = arcs - graph.out.find(graph.slots_of(senders), targets, graph.ids).starts
    given = senders, targets, places, edits["weight"][::-1], senders
    *requests, senders = _to_holders(group, graph.base, *given)
    order = np.argsort(senders, kind="stable")
    return [column[order] for column in requests]


def additions(
    group: Group,
    graph: "EditableShard",
    edits: Column,
    wanted: NewVertices,
    was_removed: Callable[[Ids], Mask],
    superstep: int,
) -> Additions:
    """`wanted` is `at_owners`. `was_removed` tells it of ids in this range that have no slot."""
    shard, vertices = graph.base, wanted.where(~graph.holds(wanted.ids))
    asked = edits[edits["action"] == ADD_EDGE]
    asked = asked[graph.holds(asked["sender"])]
    targets, sources, weights = route(
        group, shard.cuts, asked["target"], asked["sender"], asked["weight"]
    )
    exists = graph.holds(targets) | np.isin(targets, vertices.ids)
    if not exists.all():
        never = ~exists & (graph.slots_of(targets) < 0) & ~was_removed(targets)
        if never.any():
            raise no_such_vertex("added an edge to", targets[never], sources[never], superstep)
    sources, targets, weights = _to_holders(
        group, shard, sources[exists], targets[exists], weights[exists]
    )
    ends = np.unique(np.append(sources, targets))
    ghosts = ends[(shard.owners(ends) != shard.index) & ~graph.holds(ends)]
    return Additions(vertices, ghosts, sources, targets, weights)


def add(graph: "EditableShard", added: Additions) -> Indices:
    """Returns the slots of the new vertices."""
    slots = graph.add_vertices(added.vertices.ids, added.ghosts)
    graph.add_arcs(added.sources, added.targets, added.weights)
    return slots


def at_owners(group: Group, graph: "EditableShard", wanted: NewVertices) -> NewVertices:
    """The winning request for each id of this worker's range, by rising id."""
    ids, senders, values = route(group, graph.base.cuts, *wanted)
    order = np.lexsort((senders, ids))  # It is stable, so a sender's first request wins.
    first = order[np.unique(ids[order], return_index=True)[1]]
    return NewVertices(ids, senders, values).where(first)


def _to_holders(
    group: Group, shard: Shard, sources: Ids, targets: Ids, *columns: Column
) -> list[Column]:
    """Requests about edges as requests about arcs, at the owners of both their ends."""
    arrays = [sources, targets, *columns]
    if not shard.directed:
        turned = zip(arrays, [targets, sources, *columns], strict=True)
        arrays = [np.append(array, other[sources != targets]) for array, other in turned]
    if group.count == 1:
        return arrays
    crossing = np.flatnonzero(shard.owners(arrays[0]) != shard.owners(arrays[1]))
    rows = np.append(np.arange(len(arrays[0])), crossing)
    holders = np.append(arrays[0], arrays[1][crossing])
    return route(group, shard.cuts, holders, *(array[rows] for array in arrays))[1:]
