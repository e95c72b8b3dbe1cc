"""Triangles at each vertex, and the clustering coefficient that follows from them.

Edges point from lower to higher degree, so no row is long, and each triangle is found once, from
its lowest corner: mark that corner's row, and read its neighbours' rows against the marks.
Every worker sees the whole graph, and takes a share of the corners.
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import atomic_add, kernel

from .arrays import Counts, Ids, Integer, Slots, unsigned

# A superstep covers one stripe of about this many edges. That takes a second or so, which keeps
# progress and checkpoints frequent.
_EDGES_PER_SUPERSTEP = 1 << 22
_CORNERS_PER_TURN = 64


class Oriented(NamedTuple):
    """Vertices are numbered by falling degree, and a row holds the neighbours numbered lower."""

    offsets: NDArray[np.int64]
    targets: NDArray[np.uint32]
    arcs: NDArray[np.uint8]  # what each edge counts for in the triangles of its opposite corner


@kernel(inline=True)
def signed(number: Integer) -> int:
    """Numba makes a float of a sum of signed and unsigned integers."""
    return int(np.int64(number))


@kernel(allocates=False)
def add_in_degrees(targets: Slots, degree: Counts) -> None:
    for target in targets:
        degree[target] += 1


@kernel
def rank_by_degree(degree: Counts, by_id: Slots, ids: Ids) -> tuple[Slots, Ids]:
    """Each slot's rank by falling degree, and the id at each rank.

    Ties go by id, so that a checkpoint means the same in any storage order.
    """
    highest = 0
    for count in degree:
        highest = max(highest, count)
    next_rank = np.zeros(highest + 2, np.int64)
    for count in degree:
        next_rank[unsigned(highest - count + 1)] += 1
    for at in range(highest):
        next_rank[at + 1] += next_rank[at]
    rank, ranked_ids = np.empty(len(ids), np.uint32), np.empty(len(ids), np.int64)
    for slot in by_id:
        bucket = unsigned(highest - degree[slot])
        rank[slot], ranked_ids[unsigned(next_rank[bucket])] = next_rank[bucket], ids[slot]
        next_rank[bucket] += 1
    return rank, ranked_ids


@kernel
def edge_keys(edges: pp.Adjacency, rank: NDArray[np.uint32], directed: bool) -> NDArray[np.uint64]:
    """For each arc: its higher rank, its lower rank, and in the last bit its direction."""
    keys, count = np.empty(len(edges.targets), np.uint64), 0
    for slot in range(len(rank)):
        for target in edges.targets[edges.offsets[slot] : edges.offsets[slot + 1]]:
            a, b = signed(rank[slot]), signed(rank[target])
            keys[count] = max(a, b) << 33 | min(a, b) << 1 | (a < b)
            count += a > b or (directed and a != b)
    return keys[:count]


@kernel
def orient(keys: NDArray[np.uint64], num_vertices: int, count_directions: bool) -> Oriented:
    offsets = np.zeros(num_vertices + 1, np.int64)
    targets, arcs, count = np.empty(len(keys), np.uint32), np.empty(len(keys), np.uint8), 0
    one = np.uint64(1)
    for at in range(len(keys)):
        if at == 0 or keys[at] >> one != keys[at - 1] >> one:
            offsets[np.int64(keys[at] >> np.uint64(33)) + 1] += 1
            targets[count], arcs[count] = keys[at] >> one, 1
            count += 1
        elif count_directions and keys[at] != keys[at - 1]:
            arcs[count - 1] = 2
    for vertex in range(num_vertices):
        offsets[vertex + 1] += offsets[vertex]
    return Oriented(offsets, targets[:count], arcs[:count])


@kernel(inline=True)
def count_from(dag: Oriented, u: int, mark: NDArray[np.uint8], counts: Counts) -> None:
    """Count the triangles whose lowest corner is `u`. A branch on the marks would mispredict."""
    row = range(np.uint64(dag.offsets[u]), np.uint64(dag.offsets[u + 1]))
    for uv in row:
        mark[dag.targets[uv]] = dag.arcs[uv]
    at_u = 0
    for uv in row:
        v, across, at_v = dag.targets[uv], signed(dag.arcs[uv]), 0
        for vw in range(np.uint64(dag.offsets[v]), np.uint64(dag.offsets[v + 1])):
            w = dag.targets[vw]
            uw = signed(mark[w])
            closed = (uw + 1) >> 1
            at_v += uw
            at_u += closed * signed(dag.arcs[vw])
            counts[w] += closed * across
        counts[v] += at_v
    counts[u] += at_u
    for uv in row:
        mark[dag.targets[uv]] = 0


@kernel
def count_corners(dag: Oriented, corners: NDArray[np.int64], turn: Counts, counts: Counts) -> None:
    mark = np.zeros(len(counts), np.uint8)
    while True:
        first = atomic_add(turn, 0, _CORNERS_PER_TURN)
        if first >= len(corners):
            return
        for u in corners[first : first + _CORNERS_PER_TURN]:
            if dag.offsets[u + 1] - dag.offsets[u] > 1:
                count_from(dag, u, mark, counts)


@kernel
def shares_of_possible(counts: Counts, degree: Counts, arcs_per_edge: int) -> NDArray[np.float64]:
    shares = np.empty(len(counts))
    for at in range(len(counts)):
        shares[at] = counts[at] / max(degree[at] * (degree[at] - 1.0) / arcs_per_edge, 1.0)
    return shares


class _Triangles(pp.PartitionProgram):
    whole_input = True
    _counts_directions = False

    def start(self, worker: pp.Worker) -> None:
        shard = worker.data
        degree = np.diff(shard.out.offsets)
        if shard.directed:
            add_in_degrees(shard.out.targets, degree)
        rank, self.ids = rank_by_degree(degree, shard.by_id, shard.ids)
        keys = edge_keys(shard.out, rank, shard.directed)
        keys.sort()
        self.dag = orient(keys, len(rank), self._counts_directions)
        self.counts = np.zeros((worker.threads, len(rank)), np.int64)
        self.stripes = len(self.dag.targets) // _EDGES_PER_SUPERSTEP + 1

    def compute(self, worker: pp.Worker) -> None:
        first, step = worker.superstep + self.stripes * worker.index, self.stripes * worker.count
        corners, turn = np.arange(first, len(self.ids), step), np.zeros(1, np.int64)
        worker.parallel(lambda thread: count_corners(self.dag, corners, turn, self.counts[thread]))
        worker.report(active=len(corners))
        if worker.superstep == self.stripes - 1:
            worker.vote_to_halt()

    def save(self, worker: pp.Worker) -> tuple[int, Counts]:
        """The number of stripes is saved too, since another release may choose another."""
        return self.stripes, self.counts.sum(axis=0)

    def restore(self, worker: pp.Worker, states: Iterable[tuple[int, Counts]]) -> None:
        for stripes, counts in states:
            self.stripes = stripes
            if worker.index == 0:
                self.counts[0] += counts

    def finish(self, worker: pp.Worker) -> None:
        shares = [slice(index, None, worker.count) for index in range(worker.count)]
        counts, mine = functools.reduce(np.add, self.counts), shares[worker.index]
        totals = functools.reduce(np.add, worker.exchange([counts[share] for share in shares]))
        worker.set_values(self.ids[mine], self.values_from(worker, totals, mine))

    def values_from(self, worker: pp.Worker, counts: Counts, mine: slice) -> NDArray[np.number]:
        return counts


class TriangleResult(pp.Result):
    def __init__(self, result: pp.Result, total: int) -> None:
        super().__init__(result)
        self.total = total

    def summary(self) -> dict[str, object]:
        return {"triangles": self.total, **super().summary()}


class TriangleCount(_Triangles):
    """The triangles at each vertex of the simple undirected graph. `result.total` counts all."""

    _corners = 0

    def values_from(self, worker: pp.Worker, counts: Counts, mine: slice) -> NDArray[np.number]:
        worker.emit(int(counts.sum()))
        return counts

    def receive(self, corners: int) -> None:
        self._corners += corners

    def make_result(self, result: pp.Result) -> TriangleResult:
        return TriangleResult(result, self._corners // 3)


class ClusteringCoefficient(_Triangles):
    """The share of the possible edges among each vertex's neighbours that exist.

    In a directed graph, neighbours are those in either direction, and each pair can have two edges.
    """

    _counts_directions = True

    def values_from(self, worker: pp.Worker, counts: Counts, mine: slice) -> NDArray[np.number]:
        degree = np.diff(self.dag.offsets)
        add_in_degrees(self.dag.targets, degree)
        return shares_of_possible(
            np.ascontiguousarray(counts),
            np.ascontiguousarray(degree[mine]),
            1 if worker.data.directed else 2,
        )
