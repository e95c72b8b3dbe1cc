"""Connected components, ignoring direction. A component is named by its lowest id.

Each worker finds the components of its shard with a lock-free union-find. As in Afforest (Sutton,
Ben-Nun and Barak, 2018), two edges of each vertex reveal the giant component, whose other edges
are then never read. The shards' components merge by hooking and pointer jumping, so the number of
supersteps grows with the logarithm of the graph's size, not with its diameter.
"""

from collections.abc import Iterable

import numpy as np

import pregelpy as pp
from pregelpy.kernels import atomic_load, compare_and_swap, kernel

from .arrays import Ids, Integer, Slots

Forest = Slots  # the parent of each slot

_SAMPLED_EDGES = 2
_SAMPLED_VERTICES = 1024
_NO_GIANT = 2**32 - 1


@kernel(inline=True)
def find(parent: Forest, slot: Integer) -> np.uint32:
    """The root of `slot`. Path halving needs no lock, since any thread writes an ancestor."""
    while True:
        above = atomic_load(parent, slot)
        two_above = atomic_load(parent, above)
        if two_above == above:
            return above
        parent[slot] = two_above
        slot = two_above


@kernel(inline=True)
def unite(parent: Forest, a: Integer, b: Integer) -> None:
    """The higher root goes under the lower, so there is never a cycle."""
    while True:
        a, b = find(parent, a), find(parent, b)
        if a == b or compare_and_swap(parent, max(a, b), max(a, b), min(a, b)):
            return


@kernel
def unite_edges(
    edges: pp.Adjacency, parent: Forest, first: int, end: int, skip: int, most: int, giant: int
) -> None:
    """Unite along at most `most` edges of each slot, after the first `skip`."""
    for slot in range(first, end):
        if parent[slot] != giant:
            start = edges.offsets[slot] + skip
            for at in range(start, min(start + most, edges.offsets[slot + 1])):
                unite(parent, np.uint32(slot), edges.targets[np.uint64(at)])


@kernel
def flatten(parent: Forest) -> None:
    """Point every slot at its root. A parent is a lower slot, so it is done first."""
    for slot in range(len(parent)):
        parent[slot] = parent[parent[slot]]


@kernel
def lowest_ids(root: Forest, ids: Ids) -> Ids:
    lowest = ids.copy()
    for slot in range(len(root)):
        lowest[root[slot]] = min(lowest[root[slot]], ids[slot])
    return lowest


def local_roots(worker: pp.Worker) -> Forest:
    shard = worker.data
    parent = np.arange(len(shard.ids), dtype=np.uint32)

    def sweep(skip: int, most: int, giant: int) -> None:
        # Sampling costs the same for every vertex; reading all edges costs by degree.
        loads = np.arange(worker.threads + 1) / worker.threads
        bounds = (loads * len(parent)).astype(int)
        if skip and giant == _NO_GIANT:
            bounds[:-1] = np.searchsorted(shard.out.offsets, loads[:-1] * len(shard.out.targets))
        spans = bounds.tolist()
        worker.parallel(
            lambda t: unite_edges(shard.out, parent, spans[t], spans[t + 1], skip, most, giant)
        )
        flatten(parent)

    sweep(0, _SAMPLED_EDGES, _NO_GIANT)
    giant = _NO_GIANT
    if len(parent) and not shard.directed:  # Only then do both ends list each edge.
        roots, counts = np.unique(
            parent[:: len(parent) // _SAMPLED_VERTICES + 1], return_counts=True
        )
        giant = int(roots[counts.argmax()])
    sweep(_SAMPLED_EDGES, len(shard.out.targets), giant)
    return parent


class ConnectedComponents(pp.PartitionProgram):
    """Label each vertex with the lowest id in its component, ignoring direction."""

    lowered = pp.Or()

    def start(self, worker: pp.Worker) -> None:
        self.root = local_roots(worker)
        self.label = lowest_ids(self.root, worker.data.ids)  # Only the roots' labels are read.

    def compute(self, worker: pp.Worker) -> None:
        worker.report(active=worker.data.num_owned)
        if worker.count == 1:
            worker.vote_to_halt()
        else:
            self.lowered.add(self._lower_labels(worker))

    def master_compute(self, master: pp.Master) -> None:
        if master.superstep and not self.lowered.value:
            master.halt()

    def _lower_labels(self, worker: pp.Worker) -> bool:
        before = self.label.copy()
        self._compare_borders(worker)
        self._hook_and_jump(worker, before)
        return bool((self.label != before).any())

    def _compare_borders(self, worker: pp.Worker) -> None:
        shard = worker.data
        batches = [self.label[self.root[border]] for border in shard.borders]
        worker.report(messages=sum(map(len, batches)))
        for sender, labels in enumerate(worker.exchange(batches)):
            if sender != worker.index:
                np.minimum.at(self.label, self.root[shard.slots_by_owner[sender]], labels)

    def _hook_and_jump(self, worker: pp.Worker, before: Ids) -> None:
        """Send each root's new label to the vertex that its old label names, which replies."""
        shard = worker.data
        roots = np.unique(self.root[shard.num_owned :])
        owners = shard.owners(before[roots])
        groups = [roots[owners == owner] for owner in range(worker.count)]
        offers = worker.exchange([(before[group], self.label[group]) for group in groups])
        named = [self.root[shard.slots_of(ids)] for ids, _ in offers]
        for slots, (_, labels) in zip(named, offers, strict=True):
            np.minimum.at(self.label, slots, labels)
        replies = worker.exchange([self.label[slots] for slots in named])
        for group, labels in zip(groups, replies, strict=True):
            self.label[group] = np.minimum(self.label[group], labels)

    def save(self, worker: pp.Worker) -> tuple[Ids, Ids]:
        owned = slice(worker.data.num_owned)
        return worker.data.ids[owned], self.label.take(self.root[owned])

    def restore(self, worker: pp.Worker, states: Iterable[tuple[Ids, Ids]]) -> None:
        for ids, labels in states:
            slots = worker.data.slots_of(ids)
            np.minimum.at(self.label, self.root[slots[slots >= 0]], labels[slots >= 0])

    def finish(self, worker: pp.Worker) -> None:
        ids, labels = self.save(worker)
        worker.set_values(ids, labels, pp.VertexId)
