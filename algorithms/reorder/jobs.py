"""RandomWalkSample, Gorder, and WalkOrder (Tsuchida and Kaneko), which overlaps the two.

The first thread of worker 0 walks. The other threads order each chunk as soon as it is complete.
Other workers get chunks at the barrier, and order them while the next one is walked. The order of a
chunk depends on the chunk alone, so it does not matter who works on it, or when.
"""

import bisect
import functools
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

import pregelpy as pp
from pregelpy import pictures

from ..arrays import Ids
from ..inputs import require_graph
from .chunks import Assignment, Backlog, Chunk, Load, Piece, SavedBacklog, chunk_ends
from .copies import breadth_first_copy
from .greedy import start_ordering
from .walk import SavedWalk, Walk, restore_walk, sample_size, saved_walk, start_walk, walk_on

# In supersteps of this length, barriers cost little and Ctrl-C is still quick.
_SUPERSTEP_SECONDS = 0.5
# The clock is read after so many new vertices, which take up to a tenth of a second.
_STRIDE = 1 << 16


class OrderResult(pp.Result):
    """`order[i]` is the id of the vertex in place i. A vertex's value is its place."""

    def __init__(self, result: pp.Result, numbers: Ids) -> None:
        super().__init__(result)
        self._numbers = numbers

    @functools.cached_property
    def order(self) -> list[Any]:
        return list(self.input.ids_of(self._numbers))

    def pictures(self) -> list[pictures.Picture]:
        before = pictures.Matrix("Before: in order of id", self.input, sorted(self.order))
        return [before, pictures.Matrix("After: in the new order", self.input, self.order)]

    def summary(self) -> dict[str, object]:
        return {"size": len(self._numbers), "first": self.input.ids_of(self._numbers[:10])}


class _OrderingJob(pp.PartitionProgram):
    """Puts vertices of the simple undirected graph in an order."""

    view = "simple"
    whole_input = True
    _placed = pp.Sum(int)

    def prepare(self, data: object) -> None:
        require_graph(self, data)
        self._pieces: list[Piece] = []

    def master_compute(self, master: pp.Master) -> None:
        master.status = f"{self._placed.value:,} vertices placed"

    def _emit_order(self, worker: pp.Worker, pieces: list[Piece], store: bool) -> None:
        pieces = sorted(pieces, key=lambda piece: piece[0])
        ids = _joined(part for _, part in pieces)
        places = _joined(np.arange(start, start + len(part)) for start, part in pieces)
        worker.select(ids, order_by=places if store else None)
        worker.set_values(ids, places)
        worker.emit(pieces)

    def receive(self, piece: list[Piece]) -> None:
        self._pieces += piece

    def make_result(self, result: pp.Result) -> OrderResult:
        pieces = sorted(self._pieces, key=lambda piece: piece[0])
        return OrderResult(result, _joined(ids for _, ids in pieces))


def _joined(parts: Iterable[Ids]) -> Ids:
    return np.concatenate([np.empty(0, np.int64), *parts])


def _check_share(name: str, value: float) -> None:
    if not 0 < value <= 1:
        raise pp.ParameterError(f"{name} must be above 0 and at most 1, not {value}")


def _check_count(name: str, value: int) -> None:
    if value < 1:
        raise pp.ParameterError(f"{name} must be at least 1, not {value}")


def _walk_of(worker: pp.Worker, fraction: float, seed: int) -> Walk:
    """Only worker 0 walks: any other's walk is done from the start."""
    size = 0 if worker.index else sample_size(fraction, worker.num_vertices)
    return start_walk(worker.data, size, seed)


class RandomWalkSample(_OrderingJob):
    """The subgraph of the first `fraction` of the vertices that a random walk visits.

    It is a Metropolis-Hastings walk from the vertex of highest degree, and ignores direction.
    `order` is that of the first visits; `graph` is not stored in it.
    """

    fraction: float = 0.2
    seed: int = 0

    def check_parameters(self) -> None:
        _check_share("fraction", self.fraction)

    def start(self, worker: pp.Worker) -> None:
        self._walk = _walk_of(worker, self.fraction, self.seed)

    def compute(self, worker: pp.Worker) -> None:
        shard, walk = worker.data, self._walk
        before, deadline = walk.found, time.perf_counter() + _SUPERSTEP_SECONDS
        while not walk.done:
            walk_on(shard.out, shard.by_id, walk, min(walk.found + _STRIDE, len(walk.visited)))
            if time.perf_counter() >= deadline:
                break
        worker.report(active=walk.found - before)
        self._placed.add(walk.found)
        if walk.done:
            worker.vote_to_halt()

    def save(self, worker: pp.Worker) -> SavedWalk:
        return saved_walk(worker.data, self._walk)

    def restore(self, worker: pp.Worker, states: Iterable[SavedWalk]) -> None:
        for state in states:
            restore_walk(worker.data, self._walk, state)

    def finish(self, worker: pp.Worker) -> None:
        ids = worker.data.ids[self._walk.visited[: self._walk.found]]
        self._emit_order(worker, [(0, ids)], store=False)


class Gorder(_OrderingJob):
    """Store the graph so that vertices with common neighbours lie within `window` places.

    It ignores direction, and runs on one thread.
    """

    window: int = 5

    def check_parameters(self) -> None:
        _check_count("window", self.window)

    def start(self, worker: pp.Worker) -> None:
        self._backlog = Backlog(worker.data, self.window)

    def compute(self, worker: pp.Worker) -> None:
        shard, backlog = worker.data, self._backlog
        if worker.superstep == worker.index == 0 and shard.num_owned:
            copy, slots = breadth_first_copy(shard)
            backlog.add(Chunk(0, slots, start_ordering(copy, shard.ids[slots], self.window)))
        before = backlog.placed
        backlog.open(_SUPERSTEP_SECONDS, expecting=False)
        backlog.work()
        worker.report(active=backlog.placed - before)
        self._placed.add(backlog.placed)
        if not backlog.waiting:
            worker.vote_to_halt()

    def save(self, worker: pp.Worker) -> SavedBacklog:
        return self._backlog.saved()

    def restore(self, worker: pp.Worker, states: Iterable[SavedBacklog]) -> None:
        self._backlog.restore(states, worker.index, worker.count)

    def finish(self, worker: pp.Worker) -> None:
        self._emit_order(worker, self._backlog.finished, store=True)


class WalkOrder(_OrderingJob):
    """Sample by a random walk, and store the sample in a good order, found while it walks.

    The sample is `RandomWalkSample(fraction, seed)`'s. It comes in `chunks` runs of new vertices,
    each ordered by `Gorder(window)`. They shrink evenly to `taper` times the first, so that little
    is left to do when the walk ends.
    """

    fraction: float = 0.2
    chunks: int = 10
    seed: int = 0
    window: int = 5
    taper: float = 0.3

    def check_parameters(self) -> None:
        _check_share("fraction", self.fraction)
        _check_share("taper", self.taper)
        _check_count("chunks", self.chunks)
        _check_count("window", self.window)

    def start(self, worker: pp.Worker) -> None:
        self._walk = _walk_of(worker, self.fraction, self.seed)
        self._backlog = Backlog(worker.data, self.window, self._walk.position)
        self._bounds = [0, *chunk_ends(len(self._walk.visited), self.chunks, self.taper)]
        self._seconds = 0.0 if worker.index else _SUPERSTEP_SECONDS  # Worker 0 sets the pace.
        if self._bounds[1:2] == [1]:  # A first chunk of one vertex is complete at the start.
            self._backlog.add(Chunk(0, self._walk.visited[:1]))

    def compute(self, worker: pp.Worker) -> None:
        walk, backlog = self._walk, self._backlog
        started, before, walking = time.perf_counter(), backlog.placed, not walk.done

        def work(thread: int) -> None:
            if walking and not thread:
                self._walk_on(worker)
            backlog.work()

        backlog.open(_SUPERSTEP_SECONDS if walking else self._seconds, expecting=walking)
        worker.parallel(work)
        worker.report(active=backlog.placed - before)
        self._placed.add(backlog.placed)
        if worker.count > 1:
            self._assign_chunks(worker, time.perf_counter() - started)
        if walk.done and not backlog.waiting:
            worker.vote_to_halt()

    def _walk_on(self, worker: pp.Worker) -> None:
        """Walk until the time is up or, if other workers wait, until a chunk is complete."""
        shard, walk, backlog = worker.data, self._walk, self._backlog
        try:
            while not walk.done:
                number = bisect.bisect_right(self._bounds, walk.found)
                start, end = self._bounds[number - 1 : number + 1]
                walk_on(shard.out, shard.by_id, walk, min(walk.found + _STRIDE, end))
                if walk.found == end:
                    backlog.add(Chunk(start, walk.visited[start:end]))
                if backlog.time_is_up or (walk.found == end and worker.count > 1):
                    break
        finally:
            backlog.expect_no_more(pause=not walk.done or worker.count > 1)

    def _assign_chunks(self, worker: pp.Worker, seconds: float) -> None:
        """Send worker 0's new chunks to the workers with the least to do."""
        walk, backlog = self._walk, self._backlog
        load = Load(worker.threads, len(backlog.waiting), backlog.unplaced)
        loads = [Load(*load) for load in worker.exchange([tuple(load)] * worker.count)]
        batches: list[tuple[float, Assignment] | None] = [None] * worker.count
        if worker.index == 0:
            # The others work for as long as a chunk takes to walk, so that nobody waits long.
            seconds = _SUPERSTEP_SECONDS if walk.done else seconds
            batches = [(seconds, assigned) for assigned in backlog.assign(loads, walk.done)]
        self._seconds, assigned = worker.exchange(batches)[0]
        for start, slots in assigned:
            walk.position[slots] = np.arange(start + 1, start + len(slots) + 1)
            backlog.add(Chunk(start, slots.copy()))

    def save(self, worker: pp.Worker) -> tuple[SavedWalk, SavedBacklog]:
        return saved_walk(worker.data, self._walk), self._backlog.saved()

    def restore(self, worker: pp.Worker, states: Iterable[tuple[SavedWalk, SavedBacklog]]) -> None:
        walks, backlogs = zip(*states, strict=True)
        for state in walks:
            restore_walk(worker.data, self._walk, state)
        self._backlog.restore(backlogs, worker.index, worker.count)

    def finish(self, worker: pp.Worker) -> None:
        self._emit_order(worker, self._backlog.finished, store=True)
