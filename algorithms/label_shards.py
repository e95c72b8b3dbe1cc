"""The rounds of label propagation in a kernel, which reads the neighbours' labels in place."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel, leading_zeros
from pregelpy.patterns import GatherPattern

from .arrays import Ids, Slots, signed, unsigned
from .collective import fill_ghosts

# Threads take turns at blocks of this many vertices, since the hubs are stored side by side.
_BLOCK = 256
# Up to this many labels, comparing all pairs is faster than a hash table.
_FEW = 16
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Scratch(NamedTuple):
    """One thread's room for the longest row."""

    seen: Ids  # the neighbours' labels
    table: NDArray[np.uint32]  # a hash table of places in `seen`, plus 1
    counts: NDArray[np.uint32]  # beside a label's first place in `seen`


@kernel(inline=True, allocates=False)
def _better(label: int, count: int, best: int, best_count: int) -> tuple[int, int]:
    wins = (count > best_count) | ((count == best_count) & (label < best))
    return label if wins else best, max(count, best_count)


@kernel(inline=True, allocates=False)
def _commonest_of_four(targets: Slots, labels: Ids, start: int, degree: int) -> int:
    """The last label fills the missing places, since loops of uneven length would mispredict."""
    last = start + degree - 1
    a, b = labels[targets[unsigned(start)]], labels[targets[unsigned(min(start + 1, last))]]
    c, d = labels[targets[unsigned(min(start + 2, last))]], labels[targets[unsigned(last)]]
    best, best_count = a, 0
    for x in (a, b, c, d):
        count = (
            (x == a) + (x == b) * (degree > 1) + (x == c) * (degree > 2) + (x == d) * (degree > 3)
        )
        best, best_count = _better(x, count, best, best_count)
    return int(best)


@kernel(inline=True, allocates=False)
def _count(labels: Ids, label: int) -> int:
    count = 0
    for at in range(len(labels)):
        count += labels[at] == label
    return count


@kernel(inline=True, allocates=False)
def _commonest_by_table(scratch: Scratch, degree: int) -> int:
    """The table has linear probing, and is at most a quarter full."""
    seen, table, counts = scratch
    shift = leading_zeros(unsigned(4 * degree - 1))
    mask = unsigned((1 << (64 - shift)) - 1)
    table[: mask + unsigned(1)] = 0
    best, best_count = 0, 0
    for at in range(degree):
        label, cell = seen[at], unsigned(seen[at]) * _GOLDEN >> unsigned(shift)
        while table[cell] and seen[unsigned(table[cell] - 1)] != label:
            cell = (cell + unsigned(1)) & mask
        counts[at], first = 0, unsigned(table[cell] - 1 if table[cell] else at)
        table[cell] = first + unsigned(1)
        counts[first] += 1
        best, best_count = _better(label, signed(counts[first]), best, best_count)
    return best


@kernel(inline=True, allocates=False)
def _commonest(scratch: Scratch, degree: int) -> int:
    """After a few rounds most vertices see a majority, so a guess at it is tried first."""
    labels = scratch.seen[:degree]
    best = labels[degree // 2]
    best_count = _count(labels, best)
    if 2 * best_count > degree:
        return int(best)
    if degree > _FEW:
        return _commonest_by_table(scratch, degree)
    for at in range(degree):
        best, best_count = _better(labels[at], _count(labels, labels[at]), best, best_count)
    return int(best)


@kernel(allocates=False)
def relabel(
    edges: pp.Adjacency, old: Ids, new: Ids, scratch: Scratch, thread: int, threads: int
) -> bool:
    """Returns whether a label changed."""
    changed = False
    for first in range(thread * _BLOCK, len(new), threads * _BLOCK):
        for slot in range(unsigned(first), unsigned(min(first + _BLOCK, len(new)))):
            start = edges.offsets[slot]
            degree, label = edges.offsets[slot + unsigned(1)] - start, old[slot]
            if degree > 4:
                for at in range(degree):
                    scratch.seen[at] = old[edges.targets[unsigned(start + at)]]
                label = _commonest(scratch, degree)
            elif degree:
                label = _commonest_of_four(edges.targets, old, start, degree)
            new[slot] = label
            changed |= label != old[slot]
    return changed


class LabelsOfShards(pp.PartitionProgram):
    """The job's master counts the rounds, from the changes that `add_change` tells it of."""

    view = "undirected"

    def __init__(self, job: GatherPattern[Any], add_change: Callable[[float], None]) -> None:
        super().__init__()
        self._job, self._add_change = job, add_change

    def master_compute(self, master: pp.Master) -> None:
        self._job.master_compute(master)

    def start(self, worker: pp.Worker) -> None:
        shard = worker.data
        self.label, self.spare = shard.ids.copy(), np.empty_like(shard.ids)
        longest = np.diff(shard.out.offsets[: shard.num_owned + 1]).max(initial=0)
        sizes = (longest, np.int64), (8 * longest, np.uint32), (longest, np.uint32)
        self.scratch = [Scratch._make(np.empty(*x) for x in sizes) for _ in range(worker.threads)]

    def compute(self, worker: pp.Worker) -> None:
        shard = worker.data
        if not worker.num_vertices:
            worker.vote_to_halt()
        elif worker.superstep:
            self._next_round(worker)
        sends = worker.superstep < self._job.iterations
        worker.report(shard.num_owned, int(shard.out.offsets[shard.num_owned]) if sends else 0)

    def _next_round(self, worker: pp.Worker) -> None:
        shard, old, new = worker.data, self.label, self.spare[: worker.data.num_owned]
        if worker.count > 1:
            fill_ghosts(worker, old)
        changed = worker.parallel(
            lambda t: relabel(shard.out, old, new, self.scratch[t], t, worker.threads)
        )
        self._add_change(float(any(changed)))
        self.label, self.spare = self.spare, old

    def save(self, worker: pp.Worker) -> tuple[Ids, Ids]:
        owned = slice(worker.data.num_owned)
        return worker.data.ids[owned], self.label[owned]

    def restore(self, worker: pp.Worker, states: Iterable[tuple[Ids, Ids]]) -> None:
        for ids, labels in states:
            mine = worker.data.owners(ids) == worker.index
            self.label[worker.data.slots_of(ids[mine])] = labels[mine]

    def finish(self, worker: pp.Worker) -> None:
        worker.set_values(*self.save(worker), pp.VertexId)
