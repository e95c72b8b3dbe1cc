"""Core numbers of the simple undirected graph, by peeling one level after another.

Within a superstep each worker removes all that it can of its own shard, so the work is linear in
the edges, and the supersteps are the levels plus the hops between shards.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel

from .arrays import Ids, Integer, Slots

Degrees = NDArray[np.int32]
_Saved = tuple[Ids, Degrees, NDArray[np.bool_]]  # The mask is of the vertices that remain.


class Peeling(NamedTuple):
    edges: pp.Adjacency
    degree: Degrees  # of owned slots; once a vertex is removed, its core number
    left: Slots  # the slots that remain come first
    removed: Slots  # those removed in this superstep


@kernel
def count_neighbors(edges: pp.Adjacency, degree: Degrees, first: int, step: int) -> None:
    """Count distinct neighbours. Rows are sorted, so the copies of an edge are adjacent."""
    for block in range(first * 1024, len(degree), step * 1024):
        for slot in range(block, min(block + 1024, len(degree))):
            count, previous = 0, slot
            for target in edges.targets[edges.offsets[slot] : edges.offsets[slot + 1]]:
                count += (target != slot) & (target != previous)
                previous = target
            degree[slot] = count


@kernel(inline=True)
def detach(peeling: Peeling, slot: Integer, level: int, count: int) -> int:
    """Lower the neighbours' degrees, but not below `level`. List those that reach it."""
    edges, degree = peeling.edges, peeling.degree
    previous = slot
    for target in edges.targets[edges.offsets[slot] : edges.offsets[slot + 1]]:
        if target < len(degree) and target != previous and degree[target] > level:
            degree[target] -= 1
            if degree[target] == level:
                peeling.removed[count] = target
                count += 1
        previous = target
    return count


@kernel
def peel(peeling: Peeling, num_left: int, level: int) -> int:
    """Remove the vertices of degree `level`, and those that fall to it. Returns how many."""
    count = done = 0
    for slot in peeling.left[:num_left]:
        if peeling.degree[slot] == level:
            peeling.removed[count] = slot
            count += 1
    while done < count:
        count = detach(peeling, peeling.removed[done], level, count)
        done += 1
    return count


@kernel
def detach_ghosts(peeling: Peeling, ghosts: NDArray[np.int64], level: int) -> None:
    for slot in ghosts:
        detach(peeling, np.uint32(slot), level, 0)


class CoreNumber(pp.PartitionProgram):
    """For each vertex, the largest k such that it is in a subgraph with no degree under k."""

    view = "undirected"
    level = pp.Min(int)  # the least degree that remains

    def start(self, worker: pp.Worker) -> None:
        shard = worker.data
        degree = np.empty(shard.num_owned, np.int32)
        slots = np.arange(shard.num_owned, dtype=np.uint32)
        worker.parallel(lambda thread: count_neighbors(shard.out, degree, thread, worker.threads))
        self.peeling = Peeling(shard.out, degree, slots, slots.copy())

    def master_compute(self, master: pp.Master) -> None:
        if not master.superstep:
            self.level.value = 0

    def compute(self, worker: pp.Worker) -> None:
        level, peeling = self.level.value, self.peeling
        removed = peeling.removed[: peel(peeling, len(peeling.left), level)]
        worker.report(active=len(removed))
        peeling = self.peeling = peeling._replace(
            left=peeling.left[peeling.degree[peeling.left] > level]
        )
        if worker.count > 1:
            self._send_removals(worker, removed, level)
        if len(peeling.left):
            self.level.add(peeling.degree[peeling.left].min())
        else:
            worker.vote_to_halt()

    def _send_removals(self, worker: pp.Worker, removed: Slots, level: int) -> None:
        shard = worker.data
        batches = [shard.ids[removed[np.isin(removed, border)]] for border in shard.borders]
        worker.report(messages=sum(map(len, batches)))
        detach_ghosts(self.peeling, shard.slots_of(np.concatenate(worker.exchange(batches))), level)

    def save(self, worker: pp.Worker) -> _Saved:
        remains = np.zeros(worker.data.num_owned, bool)
        remains[self.peeling.left] = True
        return worker.data.ids[: len(remains)], self.peeling.degree, remains

    def restore(self, worker: pp.Worker, states: Iterable[_Saved]) -> None:
        left = [self.peeling.left[:0]]
        for ids, degree, remains in states:
            mine = worker.data.owners(ids) == worker.index
            slots = worker.data.slots_of(ids[mine])
            self.peeling.degree[slots] = degree[mine]
            left.append(slots[remains[mine]].astype(np.uint32))
        self.peeling = self.peeling._replace(left=np.concatenate(left))

    def finish(self, worker: pp.Worker) -> None:
        ids, degree, remains = self.save(worker)
        worker.set_values(ids, np.ma.masked_array(degree.astype(np.int64), remains))
