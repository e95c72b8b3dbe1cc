"""A minimum spanning forest that is first found inside each shard. On one worker that is all.

On more, an edge that is not in its shard's forest is the heaviest of a cycle, so fewer edges are
left than the shard has vertices. A superstep is one round of Borůvka's algorithm on those, in
which each tree is handled by the owner of its root.
"""

from collections.abc import Callable, Iterable

import numpy as np

import pregelpy as pp
from pregelpy.kernels import kernel

from .arrays import Ids, Slots, unsigned
from .boruvka import Arcs, Mask, local_forest, mark_edges
from .collective import Delivery, look_up, on_any_worker

#: The fields in the order in which they break ties. `low` and `high` are the ids of the ends.
_EDGE = [("weight", np.float64), ("low", np.int64), ("high", np.int64)]
#: A tree's root, its lightest edge on one worker, and the root of the tree beyond that.
_OFFER = [*_EDGE, ("root", np.int64), ("beyond", np.int64)]
#: The owned ids and their parents, and the two ends of each chosen arc that starts at one of them.
_Saved = tuple[Ids, Ids, Ids, Ids]


@kernel(allocates=False)
def weight_of(arcs: Arcs, owned: int) -> float:
    """An edge counts at its lower end, so that it counts on one worker."""
    total = 0.0
    for slot in range(owned):
        for at in range(unsigned(arcs.offsets[slot]), unsigned(arcs.offsets[slot + 1])):
            if arcs.chosen[at] and arcs.ids[slot] < arcs.ids[arcs.targets[at]]:
                total += arcs.weights[at] if len(arcs.weights) else 1.0
    return total


@kernel
def lightest_in_groups(edges: np.ndarray, members: Ids, groups: Ids, count: int) -> Ids:
    """For each of `count` groups, its lightest member, which is a place in `edges`; or -1."""
    lightest = np.full(count, -1)
    for at, group in enumerate(groups):
        new, old = edges[members[at]], edges[lightest[group]]
        is_lighter = (new.weight, new.low, new.high) < (old.weight, old.low, old.high)
        if lightest[group] < 0 or is_lighter:
            lightest[group] = members[at]
    return lightest


def owned_arcs(shard: pp.Shard, chosen: Mask) -> tuple[Ids, Ids, Slots]:
    """The places of the chosen arcs that start at owned vertices, and the slots of their ends."""
    places = np.flatnonzero(chosen[: shard.out.offsets[shard.num_owned]])
    return places, shard.out.offsets.searchsorted(places, "right") - 1, shard.out.targets[places]


class ForestOfShards(pp.PartitionProgram):
    """`edges` may still join two trees. `ends` holds, for each, their places in `roots`."""

    view = "undirected"

    def __init__(self, add_weight: Callable[[float], None]) -> None:
        super().__init__()
        self._add_weight = add_weight

    def start(self, worker: pp.Worker) -> None:
        shard = worker.data
        root, self.arcs, self.local_weight = local_forest(worker)
        if worker.count == 1:
            self.parent = shard.ids.take(root)
            return
        places, tails, heads = owned_arcs(shard, self.arcs.chosen)
        upward = shard.ids[tails] < shard.ids[heads]
        self.roots, self.ends = shard.ids, np.stack([tails[upward], heads[upward]])
        self.edges = np.empty(self.ends.shape[1], _EDGE)
        self.edges["weight"] = 1.0 if shard.weights is None else shard.weights[places[upward]]
        self.edges["low"], self.edges["high"] = shard.ids[self.ends]
        self.parent = shard.ids[: shard.num_owned].copy()
        self.arcs.chosen[:] = False

    def compute(self, worker: pp.Worker) -> None:
        shard = worker.data
        if worker.count == 1:
            worker.report(active=shard.num_owned)
            self._add_weight(self.local_weight)
            worker.vote_to_halt()
            return
        self._join(worker, *self._lightest_offers(worker))
        self._rename_trees(worker)
        if not on_any_worker(worker, len(self.edges)):
            self._add_weight(weight_of(self.arcs, shard.num_owned))
            worker.vote_to_halt()

    def _lightest_offers(self, worker: pp.Worker) -> tuple[Ids, np.ndarray]:
        """The slots of the owned roots whose trees have an edge left, and the lightest of each."""
        shard, twice = worker.data, np.tile(np.arange(len(self.edges)), 2)
        lightest = lightest_in_groups(self.edges, twice, self.ends.ravel(), len(self.roots))
        trees = np.flatnonzero(lightest >= 0)
        offers, places = np.empty(len(trees), _OFFER), lightest[trees]
        offers[["weight", "low", "high"]] = self.edges.take(places)
        offers["root"] = self.roots[trees]
        offers["beyond"] = self.roots[self.ends[0, places] + self.ends[1, places] - trees]
        came = Delivery(worker, shard.owners(offers["root"]), offers).rows
        slots = shard.slots_of(came["root"])
        lightest = lightest_in_groups(came, np.arange(len(came)), slots, shard.num_owned)
        slots = np.flatnonzero(lightest >= 0)
        worker.report(active=len(slots), messages=len(offers))
        return slots, came.take(lightest[slots])

    def _join(self, worker: pp.Worker, slots: Ids, offers: np.ndarray) -> None:
        roots, beyond = offers["root"], offers["beyond"]
        self.parent[slots] = beyond
        stays = (look_up(worker, self.parent, beyond) == roots) & (roots < beyond)
        self.parent[slots[stays]] = roots[stays]
        self._point_at_roots(worker, slots[~stays])
        edges = np.column_stack([offers["low"], offers["high"]])[~stays]
        low, high = worker.data.owners(edges[:, 0]), worker.data.owners(edges[:, 1])
        receivers, copies = np.r_[low, high[low != high]], np.r_[edges, edges[low != high]]
        self._mark(worker.data, *Delivery(worker, receivers, copies).rows.T)

    def _point_at_roots(self, worker: pp.Worker, slots: Ids) -> None:
        """Pointer jumping: each slot takes its parent's parent, until that stays the same."""
        while on_any_worker(worker, len(slots)):
            above = look_up(worker, self.parent, self.parent[slots])
            moved = above != self.parent[slots]
            self.parent[slots] = above
            slots = slots[moved]

    def _rename_trees(self, worker: pp.Worker) -> None:
        """Follow each tree that still has an edge to its new root, and drop the inner edges."""
        used, place = np.zeros(len(self.roots), bool), np.empty(len(self.roots), np.int64)
        used[self.ends] = True
        found = look_up(worker, self.parent, self.roots[used])
        self.roots, place[used] = np.unique(found, return_inverse=True)
        ends = place[self.ends]
        between = np.flatnonzero(ends[0] != ends[1])
        self.edges, self.ends = self.edges.take(between), ends.take(between, axis=1)

    def _mark(self, shard: pp.Shard, a: Ids, b: Ids) -> None:
        slots = (shard.slots_of(ids).astype(np.uint32) for ids in (a, b))
        mark_edges(self.arcs, *slots)

    def save(self, worker: pp.Worker) -> _Saved:
        shard = worker.data
        _, tails, heads = owned_arcs(shard, self.arcs.chosen)
        return shard.ids[: shard.num_owned], self.parent, shard.ids[tails], shard.ids[heads]

    def restore(self, worker: pp.Worker, states: Iterable[_Saved]) -> None:
        if worker.count == 1:
            return
        shard = worker.data
        for ids, parents, tails, heads in states:
            mine = shard.owners(ids) == worker.index
            self.parent[shard.slots_of(ids[mine])] = parents[mine]
            mine = shard.owners(tails) == worker.index
            self._mark(shard, tails[mine], heads[mine])
        self._point_at_roots(worker, np.arange(shard.num_owned))
        self._rename_trees(worker)

    def finish(self, worker: pp.Worker) -> None:
        shard = worker.data
        if worker.count > 1:
            self._point_at_roots(worker, np.arange(shard.num_owned))
        worker.set_values(shard.ids[: shard.num_owned], self.parent, pp.VertexId)
        worker.select_arcs(self.arcs.chosen)
