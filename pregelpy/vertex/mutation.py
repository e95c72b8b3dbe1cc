"""Applying a superstep's changes to the graph. Every worker rebuilds its shard.

The order is: weights, removed edges, removed vertices, new vertices, new edges. Where requests
conflict, the sender with the lowest id wins, so the outcome does not depend on partitioning.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Floats, Ids, Mask
from pregelpy.base.errors import PregelError, vertex_label
from pregelpy.storage.build import Traits
from pregelpy.storage.collective import Group, route, share
from pregelpy.storage.csr import inverse
from pregelpy.storage.distribute import distribute
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.order import order_of
from pregelpy.storage.shard import Shard, columns_of, fill_ghosts, vertex_columns_of, vertex_rows_of
from pregelpy.storage.views import as_graph
from pregelpy.vertex.state import ADD_EDGE, REMOVE_EDGE, REMOVE_VERTEX, SET_WEIGHT, NewVertices


class Mutation(NamedTuple):
    shard: Shard
    removed: Ids  # owned here
    added: NewVertices  # owned here


def no_such_vertex(action: str, targets: Ids, senders: Ids, superstep: int) -> PregelError:
    first = np.lexsort((targets, senders))[0]
    error = PregelError(
        f"in superstep {superstep}, vertex {vertex_label(senders[first])} {action} vertex "
        f"{vertex_label(targets[first])}, which does not exist"
    )
    error.vertex = int(senders[first])
    return error


def mutate(
    group: Group,
    shard: Shard,
    edits: Column,
    new_vertices: NewVertices,
    removed_before: Ids,
    multigraph: bool,
    superstep: int,
) -> Mutation:
    """`removed_before` holds the ids in this worker's range that earlier supersteps removed."""
    shard = as_graph(group, shard)
    removed = np.unique(edits["sender"][edits["action"] == REMOVE_VERTEX])
    stays = np.ones(len(shard.ids), bool)
    stays[shard.slots_of(removed)] = False
    fill_ghosts(group, shard, stays)
    kept = _kept_edges(group, shard, edits, stays)

    owned = stays[: shard.num_owned]
    vertices = shard.ids[: shard.num_owned][owned]
    table = EdgeTable([kept], vertices, order=order_of(shard, owned))
    table.values = None if shard.values is None else shard.values[owned]
    table.vertex_rows = vertex_rows_of(shard, owned)
    added = _added_vertices(group, shard, new_vertices, vertices)
    table.more_vertices = [added.ids]

    wanted = edits[(edits["action"] == ADD_EDGE) & ~np.isin(edits["sender"], removed)]
    targets, senders, weights = route(
        group, shard.cuts, wanted["target"], wanted["sender"], wanted["weight"]
    )
    exists = np.isin(targets, vertices) | np.isin(targets, added.ids)
    never = ~(exists | np.isin(targets, removed_before) | np.isin(targets, removed))
    if never.any():
        raise no_such_vertex("added an edge to", targets[never], senders[never], superstep)
    table.chunks.append(EdgeChunk.weighted(senders, targets, weights).take(exists))

    # A graph gets weights only once an edge has one other than the default.
    schema = columns_of(shard).schema
    if shard.weights is None and any(share(group, _has_weights(table))):
        schema = kept.columns.schema
    traits = Traits(shard.directed, multigraph, schema, vertex_columns_of(shard).schema.types)
    changed = distribute(group, table, traits, shard.cuts)
    changed.names = shard.names
    return Mutation(changed, removed, added)


def _has_weights(table: EdgeTable) -> bool:
    return any(np.any(chunk.weights != 1) for chunk in table.chunks)


def _added_vertices(group: Group, shard: Shard, wanted: NewVertices, existing: Ids) -> NewVertices:
    ids, senders, values = route(group, shard.cuts, *wanted)
    order = np.lexsort((senders, ids))  # It is stable, so a sender's first request wins.
    first = order[np.unique(ids[order], return_index=True)[1]]
    new = first[~np.isin(ids[first], existing)]
    return NewVertices(ids[new], senders[new], values[new])


class _Arcs:
    """The owned rows of a shard, searchable by their ends."""

    def __init__(self, shard: Shard) -> None:
        self._shard, self._rank = shard, inverse(shard.by_id).astype(np.uint64)
        degrees = np.diff(shard.out.offsets[: shard.num_owned + 1])
        self.rows = np.repeat(np.arange(shard.num_owned), degrees)
        self.targets = shard.out.targets[: len(self.rows)]
        self.keys = self._key(self.rows, self.targets)

    def _key(self, rows: Column, targets: Column) -> NDArray[np.uint64]:
        return rows.astype(np.uint64) << np.uint64(32) | self._rank[targets]

    def keys_of(self, sources: Ids, targets: Ids) -> NDArray[np.uint64]:
        """A pair with an end that is not here gets a key that no arc has."""
        rows, columns = self._shard.slots_of(sources), self._shard.slots_of(targets)
        known = (rows >= 0) & (columns >= 0)
        keys = np.full(len(rows), np.iinfo(np.uint64).max, np.uint64)
        keys[known] = self._key(rows[known], columns[known])
        return keys


def _to_owner(
    group: Group, shard: Shard, sources: Ids, targets: Ids, *columns: Column
) -> list[Column]:
    """Send requests about edges to the worker whose `edges()` lists them."""
    if not shard.directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    return route(group, shard.cuts, sources, targets, *columns)


def _kept_edges(group: Group, shard: Shard, edits: Column, stays: Mask) -> EdgeChunk:
    arcs = _Arcs(shard)
    weights = _new_weights(group, shard, arcs, edits[edits["action"] == SET_WEIGHT])
    cut = edits[edits["action"] == REMOVE_EDGE]
    cut_keys = arcs.keys_of(*_to_owner(group, shard, cut["sender"], cut["target"]))
    sources, targets = shard.ids[arcs.rows], shard.ids[arcs.targets]
    keep = stays[arcs.rows] & stays[arcs.targets]
    if len(cut_keys):
        cut_keys.sort()
        keep &= cut_keys.take(np.searchsorted(cut_keys, arcs.keys), mode="clip") != arcs.keys
    if not shard.directed:
        keep &= sources <= targets
    columns = columns_of(shard).take(slice(len(keep))).with_weights(weights)
    return EdgeChunk(sources, targets, columns).take(keep)


def _new_weights(group: Group, shard: Shard, arcs: _Arcs, edits: Column) -> Floats:
    count = len(arcs.keys)
    weights = np.ones(count) if shard.weights is None else shard.weights[:count].copy()
    at = edits["target"]
    # Parallel edges have the same order at both ends, so an edge's place among them identifies it.
    places = at - np.searchsorted(arcs.keys, arcs.keys[at])
    ends = edits["sender"], shard.ids[arcs.targets[at]]
    sources, targets, places, senders, wanted = _to_owner(
        group, shard, *ends, places, edits["sender"], edits["weight"]
    )
    at = np.searchsorted(arcs.keys, arcs.keys_of(sources, targets)) + places
    order = np.lexsort((-np.arange(len(at)), senders, at))  # A sender's last request wins.
    winners = order[np.unique(at[order], return_index=True)[1]]
    weights[at[winners]] = wanted[winners]
    return weights
