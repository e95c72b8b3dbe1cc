"""A shard that changes in place. Its slots stay as they are, so a running program can follow it.

A removed vertex keeps its slot, without arcs. A new vertex or ghost takes a spare slot, of which
`with_spare_slots` gives a shard some. `compacted` makes a plain shard again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pregelpy.base.arrays import Column, Floats, Ids, Indices, Mask
from pregelpy.base.arrow import to_arrow
from pregelpy.storage.arcs import sort_parallel_arcs
from pregelpy.storage.columns import Columns
from pregelpy.storage.csr import Adjacency, places_in
from pregelpy.storage.directions import transpose
from pregelpy.storage.editable_rows import NEW, EditableRows, Groups
from pregelpy.storage.permutations import permuted, permuted_array, stable_order
from pregelpy.storage.shard import (
    Shard,
    columns_of,
    vertex_columns_of,
    with_columns,
    with_vertex_columns,
)


class _Pairs(NamedTuple):
    """The distinct pairs of ends that some requests name, by rising row and target's id."""

    groups: Groups
    targets: Indices
    of_request: Indices  # -1 for a request with an end that has no slot here


class _Arcs(NamedTuple):
    """What is to become of some pairs: each arc's pair, its place in the old group, its weight."""

    pairs: Indices
    places: Indices  # NEW for one that is added
    weights: Floats

    def take(self, chosen: Column) -> "_Arcs":
        return _Arcs(self.pairs[chosen], self.places[chosen], self.weights[chosen])


_NO_ARCS = _Arcs(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


class EditableShard:
    def __init__(self, base: Shard, merges: bool) -> None:
        """With `merges`, parallel arcs that a change makes equal in all their data become one."""
        self.base, self._merges = base, merges
        self.ids = base.ids.copy()
        self.out = EditableRows(base.out, base.weights, bool(base.edge_columns))
        self._incoming: EditableRows | None = None if base.directed else self.out
        self._incoming_has_data = self._is_edited = False
        #: Whether some weight is other than the default, or the graph came with weights.
        self.is_weighted = base.weights is not None
        #: For each slot: whether it holds a vertex or a ghost, and whether it did from the start.
        self.is_used = np.zeros(len(self.ids), bool)
        self.is_used[base.by_id] = True
        self._is_original = self.is_used.copy()
        spare = np.flatnonzero(~self.is_used)
        self._spare = np.split(spare, [spare.searchsorted(base.num_owned)])  # owned, and ghosts
        self._new_ids, self._new_slots = np.empty(0, np.int64), np.empty(0, np.intp)  # by id
        self.num_vertices = base.num_owned - len(self._spare[0])

    def incoming(self) -> EditableRows:
        """From its first use on, it is kept up to date."""
        if self._incoming is None:
            adjacency = self._transposed() if self._is_edited else self.base.incoming
            self._incoming = EditableRows(adjacency, None, has_columns=False)
        return self._incoming

    def keep_incoming_data(self) -> None:
        """Before any change: let the incoming arcs have weights and origins of their own.

        In an undirected graph too, where a weight that a call assigns must not show on them yet.
        """
        assert not self._is_edited
        base, self._incoming_has_data = self.base, True
        self._incoming = EditableRows(
            base.incoming, base.incoming_weights, self.out.origins is not None
        )

    def _transposed(self) -> Adjacency:
        offsets, places = self.out.packed(slice(None))
        used = np.flatnonzero(self.is_used)
        by_id = used[np.argsort(self.ids[used])].astype(np.uint32)
        arcs = Adjacency(offsets, permuted(self.out.targets, places))
        return transpose(arcs, by_id, self.base.num_owned)

    def slots_of(self, ids: Ids) -> Indices:
        """As a shard's. A removed vertex has one too."""
        slots = self.base.slots_of(ids)
        if len(self._new_ids):
            at = np.minimum(self._new_ids.searchsorted(ids), len(self._new_ids) - 1)
            slots = np.where(self._new_ids[at] == ids, self._new_slots[at], slots)
        return slots

    def holds(self, ids: Ids) -> Mask:
        """Which of these are vertices or ghosts now."""
        slots = self.slots_of(ids)
        return (slots >= 0) & self.is_used[slots] if len(self.ids) else slots >= 0

    def removed_ids(self) -> Ids:
        is_removed = ~self.is_used[: self.base.num_owned]
        is_removed[self._spare[0]] = False
        return self.ids[: self.base.num_owned][is_removed]

    def edges_at(self, slots: Indices) -> tuple[Ids, Ids]:
        """The sources and targets of the edges that start or end at these owned slots."""
        own, others = self._ends(self.out, slots)
        if not self.base.directed:
            return own, others
        own_targets, sources = self._ends(self.incoming(), slots)
        return np.append(own, sources), np.append(others, own_targets)

    def _ends(self, rows: EditableRows, slots: Indices) -> tuple[Ids, Ids]:
        offsets, places = rows.packed(slots)
        return np.repeat(self.ids[slots], np.diff(offsets)), self.ids[rows.targets[places]]

    def remove_vertices(self, slots: Indices) -> None:
        """They are distinct and owned, and have no arcs left."""
        self.is_used[slots] = self._is_original[slots] = False
        self.num_vertices -= len(slots)

    def lacks_slots(self, vertices: Ids, ghosts: Ids) -> list[bool]:
        """For each of these two sets of ids."""
        pairs = zip((vertices, ghosts), self._spare, strict=True)
        return [
            bool(len(ids) and np.sum(self.slots_of(ids) < 0) > len(spare)) for ids, spare in pairs
        ]

    def add_vertices(self, vertices: Ids, ghosts: Ids) -> Indices:
        """Both are sorted, and none is held. Returns the slots of the vertices."""
        self.num_vertices += len(vertices)
        self._give_slots(ghosts, 1)
        return self._give_slots(vertices, 0)

    def _give_slots(self, ids: Ids, pool: int) -> Indices:
        slots = self.slots_of(ids)
        if len(new := np.flatnonzero(slots < 0)):
            slots[new], self._spare[pool] = np.split(self._spare[pool], [len(new)])
            at = self._new_ids.searchsorted(ids[new])
            self._new_ids = np.insert(self._new_ids, at, ids[new])
            self._new_slots = np.insert(self._new_slots, at, slots[new])
        self.ids[slots], self.is_used[slots] = ids, True
        return slots

    def remove_arcs(self, sources: Ids, targets: Ids) -> None:
        self._replace(self._pairs(sources, targets), _NO_ARCS)

    def set_weights(self, sources: Ids, targets: Ids, places: Indices, weights: Floats) -> None:
        """`places` count among parallel arcs. Of two weights for one arc, the first is taken."""
        pairs = self._pairs(sources, targets)
        counts = pairs.groups.ends - pairs.groups.starts
        arcs, remain = self._arcs_of(pairs.groups), places < counts[pairs.of_request]
        at = (np.cumsum(counts) - counts)[pairs.of_request] + places
        at, firsts = np.unique(at[remain], return_index=True)
        arcs.weights[at] = weights[remain][firsts]
        self._replace(pairs, self._in_order(pairs.groups, arcs))

    def add_arcs(self, sources: Ids, targets: Ids, weights: Floats) -> None:
        """Both ends of each must have a slot."""
        pairs = self._pairs(sources, targets)
        added = _Arcs(pairs.of_request, np.full(len(weights), NEW), weights)
        arcs = _Arcs._make(map(np.append, self._arcs_of(pairs.groups), added))
        arcs = arcs.take(np.argsort(arcs.pairs, kind="stable"))
        self._replace(pairs, self._in_order(pairs.groups, arcs))

    def _pairs(self, sources: Ids, targets: Ids) -> _Pairs:
        rows, slots = self.slots_of(sources), self.slots_of(targets)
        known = np.flatnonzero((rows >= 0) & (slots >= 0))
        order = known[_by_row_and_id(rows[known], targets[known])]
        is_first = np.diff(rows[order] << 32 | slots[order], prepend=-1) != 0
        of_request = np.full(len(rows), -1)
        of_request[order] = np.cumsum(is_first) - 1
        firsts = order[is_first]
        return _Pairs(
            self.out.find(rows[firsts], targets[firsts], self.ids), slots[firsts], of_request
        )

    def _arcs_of(self, groups: Groups) -> _Arcs:
        at = places_in(groups.starts, groups.ends)
        pairs = np.repeat(np.arange(len(groups.rows)), groups.ends - groups.starts)
        weights = np.ones(len(at)) if self.out.weights is None else self.out.weights[at]
        return _Arcs(pairs, at - groups.starts[pairs], weights)

    def _in_order(self, groups: Groups, arcs: _Arcs) -> _Arcs:
        """Parallel arcs as a shard orders them, which is the same at both their ends."""
        if not (arcs.pairs[1:] == arcs.pairs[:-1]).any():
            return arcs
        columns = _at_origins(columns_of(self.base), _origins_of(self.out, groups, arcs))
        order = np.arange(len(arcs.pairs))
        repeats = sort_parallel_arcs(order, arcs.pairs, columns.with_weights(arcs.weights))
        return arcs.take(np.delete(order, repeats) if self._merges else order)

    def _replace(self, pairs: _Pairs, arcs: _Arcs) -> None:
        if not len(pairs.targets):
            return
        self._is_edited = True
        if (arcs.weights != 1).any():
            self.is_weighted = True
            self.out.writable_weights()
            if self._incoming_has_data:
                self.incoming().writable_weights()
        counts = np.bincount(arcs.pairs, minlength=len(pairs.targets))
        origins = _origins_of(self.out, pairs.groups, arcs)
        self.out.replace(pairs.groups, pairs.targets, counts, arcs.weights, origins)
        if self._incoming is not None and self._incoming is not self.out:
            self._replace_incoming(self._incoming, pairs, counts, arcs)

    def _replace_incoming(
        self, incoming: EditableRows, pairs: _Pairs, counts: Indices, arcs: _Arcs
    ) -> None:
        owned = np.flatnonzero(pairs.targets < self.base.num_owned)
        if not len(owned):
            return
        order = owned[_by_row_and_id(pairs.targets[owned], self.ids[pairs.groups.rows[owned]])]
        sources, ends = pairs.groups.rows[order], np.cumsum(counts)[order]
        groups = incoming.find(pairs.targets[order], self.ids[sources], self.ids)
        arcs = arcs.take(places_in(ends - counts[order], ends))
        arcs = arcs._replace(pairs=np.repeat(np.arange(len(order)), counts[order]))
        incoming.replace(
            groups, sources, counts[order], arcs.weights, _origins_of(incoming, groups, arcs)
        )

    def compacted(self) -> Shard:
        """A plain shard: without spare slots, removed vertices, or ghosts that have no arc."""
        base, slots = self.base, self._needed_slots()
        new_slot = np.zeros(len(self.ids), np.uint32)
        new_slot[slots] = np.arange(len(slots), dtype=np.uint32)
        offsets, places = self.out.packed(slots)
        out = Adjacency(offsets, permuted(new_slot, permuted(self.out.targets, places)))
        weights = permuted(self.out.writable_weights(), places) if self.is_weighted else None
        origins = places[:0] if self.out.origins is None else permuted(self.out.origins, places)
        ids, owned = self.ids[slots], slots[: self.num_vertices]
        by_id = np.argsort(ids).astype(np.uint32)
        shard = Shard(ids, len(owned), by_id, out, None, base.directed, base.cuts, base.index)
        of_vertices = np.where(self._is_original[owned], owned, NEW)
        shard = _with_vertices_of(shard, base, of_vertices)
        return with_columns(shard, _at_origins(columns_of(base), origins).with_weights(weights))

    def _needed_slots(self) -> Indices:
        """Owned slots first. In a stored order, new vertices come last, by id."""
        num_owned, needed = self.base.num_owned, self.is_used.copy()
        if num_owned < len(needed):
            has_arcs = self.out.ends > self.out.starts
            has_arcs[self.out.targets[self.out.packed(slice(num_owned))[1]]] = True
            needed[num_owned:] &= has_arcs[num_owned:]
        owned, ghosts = np.flatnonzero(needed[:num_owned]), np.flatnonzero(needed[num_owned:])
        if self.base.places is not None:
            places = np.where(self._is_original[owned], self.base.places[owned], np.inf)
            owned = owned[np.lexsort((self.ids[owned], places))]
        return np.append(owned, ghosts + num_owned)


def with_spare_slots(shard: Shard, vertices: int, ghosts: int) -> Shard:
    """The spare slots follow the owned ones and the ghosts. They are not in `by_id`."""
    owned, (offsets, targets) = shard.num_owned, shard.out

    def spread(array: Column, at: int, fills: tuple[int, int]) -> Column:
        parts = array[:at], np.full(vertices, fills[0]), array[at:], np.full(ghosts, fills[1])
        return np.concatenate(parts)

    def moved(slots: Column) -> Column:
        return slots + (slots >= owned) * np.uint32(vertices) if owned < len(shard.ids) else slots

    out = Adjacency(spread(offsets, owned, (offsets[owned], offsets[-1])), moved(targets))
    ids, rest = spread(shard.ids, owned, (0, 0)), (shard.directed, shard.cuts, shard.index)
    spacious = Shard(ids, owned + vertices, moved(shard.by_id), out, None, *rest)
    origins = np.append(np.arange(owned), np.full(vertices, NEW))
    return with_columns(_with_vertices_of(spacious, shard, origins), columns_of(shard))


def _with_vertices_of(shard: Shard, old: Shard, origins: Indices) -> Shard:
    """With the data of the owned slots of `old` that `origins` name, and the defaults for NEW."""

    def taken(array: Column | None, default: object) -> Column | None:
        if array is None:
            return None
        result = np.zeros((len(origins), *array.shape[1:]), array.dtype)
        if default is not None or array.dtype.kind == "O":
            result[:] = default
        result[origins != NEW] = array[origins[origins != NEW]]
        return result

    shard = replace(shard, values=taken(old.values, None), places=taken(old.places, np.inf))
    shard.names = old.names
    return with_vertex_columns(shard, _at_origins(vertex_columns_of(old), origins))


def _by_row_and_id(rows: Indices, ids: Ids) -> Column:
    return stable_order(rows.astype(np.uint32), np.argsort(ids))


def _origins_of(rows: EditableRows, groups: Groups, arcs: _Arcs) -> Indices:
    origins = np.full(len(arcs.places), NEW)
    if rows.origins is not None:
        old = arcs.places != NEW
        origins[old] = rows.origins[groups.starts[arcs.pairs[old]] + arcs.places[old]]
    return origins


def _at_origins(columns: Columns, origins: Column) -> Columns:
    """The named columns' entries, which are None for NEW."""
    if (is_new := origins == NEW).any():
        return Columns({name: x.take(to_arrow(origins, is_new)) for name, x in columns.items()})
    return Columns({name: permuted_array(x, origins) for name, x in columns.items()})
