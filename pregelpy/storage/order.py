"""A stored order is one that a job or the user chose, in place of the engine's own.

Each vertex has a place, a float. A shard stores its owned vertices, and then its ghosts, by rising
place, with ties broken by id. Who owns a vertex still follows from its id.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Floats, Ids, Indices, Mask
from pregelpy.storage.build import storage_order
from pregelpy.storage.collective import Group, route
from pregelpy.storage.columns import Columns
from pregelpy.storage.csr import Adjacency
from pregelpy.storage.edge_table import Order
from pregelpy.storage.permutations import Permutation, permuted, permuted_array
from pregelpy.storage.shard import (
    Shard,
    columns_of,
    fill_ghosts,
    vertex_columns_of,
    with_columns,
    with_vertex_columns,
)


def order_of(shard: Shard, owned: slice | Column = slice(None)) -> Order | None:
    """The order of some owned slots. Either every shard of a graph has one, or none has."""
    if shard.places is None:
        return None
    return Order(shard.ids[: shard.num_owned][owned], shard.places[owned])


def joined_orders(orders: Iterable[Order | None]) -> Order | None:
    present = [order for order in orders if order is not None]
    return Order(*map(np.concatenate, zip(*present, strict=True))) if present else None


def in_order(group: Group, shard: Shard, order: Order) -> Shard:
    """A copy of `shard` in this order. Each worker may give any part of the order."""
    ids, places = route(group, shard.cuts, *order)
    place = _place_of_each_slot(shard, shard.slots_of(ids), places)
    fill_ghosts(group, shard, place)
    slots = shard.by_id[np.argsort(place[shard.by_id], kind="stable")]
    owned = slots[slots < shard.num_owned]
    return _rearranged(shard, np.append(owned, slots[slots >= shard.num_owned]), place[owned])


def subgraph_of(whole: Shard, ids: Ids, places: Floats | None) -> Shard:
    """The subgraph that `ids` induce in a graph of one shard. Rows stay sorted as they are copied.

    Without `places` it keeps the graph's stored order, if there is one.
    """
    slots = whole.slots_of(ids)
    chosen = marked(whole, slots)
    if places is None:
        kept = np.flatnonzero(chosen)
        if whole.places is not None:
            return _rearranged(whole, kept, whole.places[kept])
        return _in_engines_order(_rearranged(whole, kept, None))
    if np.count_nonzero(chosen) == len(ids) and (places[1:] > places[:-1]).all():
        return _rearranged(whole, slots, places.copy())
    place = _place_of_each_slot(whole, slots, places)
    by_id = whole.by_id[chosen[whole.by_id]]
    by_place = by_id[np.argsort(place[by_id], kind="stable")]
    return _rearranged(whole, by_place, place[by_place])


def with_arcs(shard: Shard, places: Permutation) -> Shard:
    """A copy with only the arcs at these places of `out.targets`, which must rise."""
    data = columns_of(shard)
    offsets = places.searchsorted(shard.out.offsets.astype(places.dtype, copy=False))
    weights = None if data.weights is None else permuted(data.weights, places)
    kept = Columns({name: permuted_array(column, places) for name, column in data.items()}, weights)
    out = Adjacency(offsets, permuted(shard.out.targets, places))
    return _without_lone_ghosts(with_columns(shard, kept, out))


def _without_lone_ghosts(shard: Shard) -> Shard:
    """Workers find each other's ghosts by their edges, so a ghost must have one."""
    if shard.num_owned == len(shard.ids):
        return shard
    needed = np.diff(shard.out.offsets) > 0
    needed[: shard.num_owned] = needed[shard.out.targets] = True
    return shard if needed.all() else _rearranged(shard, np.flatnonzero(needed), shard.places)


def marked(shard: Shard, slots: Indices) -> Mask:
    """A mask over the shard's slots. Slot -1, of an id that does not exist, is ignored."""
    mask = np.zeros(len(shard.ids) + 1, bool)
    mask[slots] = True
    return mask[:-1]


def edge_ends(shard: Shard) -> NDArray[np.int64]:
    """For each owned slot, the number of edges that start or end there."""
    ends = np.diff(shard.out.offsets)
    if shard.directed:
        ends += np.bincount(shard.out.targets, minlength=len(ends))
    return ends[: shard.num_owned]


def _place_of_each_slot(shard: Shard, slots: Indices, places: Floats) -> Floats:
    """A slot that is given twice takes the earlier place. Slot -1 is ignored."""
    place = np.full(len(shard.ids) + 1, np.inf)
    np.minimum.at(place, slots, places)
    return place[:-1]


def _in_engines_order(whole: Shard) -> Shard:
    ranks = storage_order(edge_ends(whole)[whole.by_id], np.ones(len(whole.ids), bool))
    slots = whole.by_id[ranks]
    return whole if (slots[1:] > slots[:-1]).all() else _rearranged(whole, slots, None)


def _rearranged(shard: Shard, slots: Column, places: Floats | None) -> Shard:
    """Only the vertices in `slots`, in that order. The owned ones must come first."""
    from pregelpy.storage.rows import DROPPED, copy_rows  # Importing Numba is slow.

    slots = slots.astype(np.uint32, copy=False)
    new_slot = np.full(len(shard.ids), DROPPED, np.uint32)
    new_slot[slots] = np.arange(len(slots), dtype=np.uint32)
    by_id = new_slot.take(shard.by_id)
    owned = int(np.count_nonzero(slots < shard.num_owned))
    out, columns = copy_rows(shard.out, columns_of(shard), slots, new_slot)
    values = None if shard.values is None else shard.values[slots[:owned]]
    ids, by_id = shard.ids.take(slots), by_id[by_id != DROPPED]
    new = Shard(ids, owned, by_id, out, None, shard.directed, shard.cuts, shard.index, values)
    new = with_vertex_columns(new, vertex_columns_of(shard).take(slots[:owned]))
    return with_columns(replace(new, names=shard.names, places=places), columns)
