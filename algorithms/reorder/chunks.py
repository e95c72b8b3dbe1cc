"""Chunks of vertices that wait to be ordered, and the threads' work on them."""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import pregelpy as pp

from ..arrays import Ids, Slots
from .buckets import Buckets
from .copies import chunk_copy
from .greedy import Ordering, advance, start_ordering

# The clock is read after so many changes of score, which take a millisecond or two.
_EFFORT = 1 << 17
_NO_WALK = np.empty(0, np.uint32)

Piece = tuple[int, Ids]  # the place of the first in the whole order, and ids
_SavedOrdering = tuple[list[np.ndarray], list[np.ndarray]]  # its own arrays, and its queue's
_SavedChunk = tuple[int, Ids, _SavedOrdering | None]
SavedBacklog = tuple[list[Piece], list[_SavedChunk]]
Assignment = list[tuple[int, Slots]]  # the start and the slots of each chunk for one worker


def chunk_ends(size: int, chunks: int, taper: float) -> list[int]:
    """Where each chunk ends. Their sizes fall evenly to `taper` times the first; none is empty."""
    count = min(chunks, size)
    if not count:
        return []
    shares = np.cumsum(np.linspace(1, taper, count))
    beyond_one_each = np.rint(shares / shares[-1] * (size - count)).astype(np.int64)
    return list((beyond_one_each + np.arange(1, count + 1)).tolist())


@dataclass
class Chunk:
    start: int  # its place in the whole order
    slots: Slots
    ordering: Ordering | None = None  # once a thread has begun on it

    @property
    def placed(self) -> int:
        return 0 if self.ordering is None else self.ordering.placed

    def saved(self, shard: pp.Shard) -> _SavedChunk:
        if self.ordering is None:
            return self.start, shard.ids[self.slots], None
        return self.start, shard.ids[self.slots], ([*self.ordering[1:]], [*self.ordering.queue])

    @classmethod
    def restored(cls, shard: pp.Shard, saved: _SavedChunk) -> "Chunk":
        start, ids, state = saved
        chunk = cls(start, shard.slots_of(ids).astype(np.uint32))
        if state is not None:
            arrays, queue = ([array.copy() for array in part] for part in state)
            chunk.ordering = Ordering(Buckets(*queue), *arrays)
        return chunk


class Load(NamedTuple):
    """How much a worker has to do."""

    threads: int
    chunks: int
    unplaced: int


class Backlog:
    """One worker's chunks. Its threads take them in turn, while the walk may add more."""

    def __init__(self, shard: pp.Shard, window: int, position: Slots = _NO_WALK) -> None:
        """`position` is as a `Walk`'s. It is needed for chunks that come without an ordering."""
        self.waiting: deque[Chunk] = deque()
        self.finished: list[Piece] = []
        self._shard, self._window, self._position = shard, window, position
        self._changed = threading.Condition()
        self._deadline, self._expecting = math.inf, False

    @property
    def placed(self) -> int:
        return sum(len(ids) for _, ids in self.finished) + sum(c.placed for c in self.waiting)

    @property
    def unplaced(self) -> int:
        return sum(len(chunk.slots) - chunk.placed for chunk in self.waiting)

    @property
    def time_is_up(self) -> bool:
        return time.perf_counter() >= self._deadline

    def open(self, seconds: float, expecting: bool) -> None:
        """Start a superstep's work. While `expecting` more chunks, idle threads wait for them."""
        self._deadline, self._expecting = time.perf_counter() + seconds, expecting

    def add(self, chunk: Chunk) -> None:
        with self._changed:
            self.waiting.append(chunk)
            self._changed.notify()

    def expect_no_more(self, pause: bool) -> None:
        """With `pause`, the threads also stop ordering their current chunks."""
        with self._changed:
            self._expecting = False
            self._deadline = -math.inf if pause else self._deadline
            self._changed.notify_all()

    def work(self) -> None:
        """Order chunks until none is left or the time is up."""
        while chunk := self._next():
            if chunk.ordering is None:
                copy = chunk_copy(self._shard.out, chunk.slots, self._position)
                chunk.ordering = start_ordering(copy, self._shard.ids[chunk.slots], self._window)
            advance(chunk.ordering, self._window, _EFFORT)
            while not (chunk.ordering.done or self.time_is_up):
                advance(chunk.ordering, self._window, _EFFORT)
            if chunk.ordering.done:
                ids = self._shard.ids.take(chunk.slots.take(chunk.ordering.order))
                self.finished.append((chunk.start, ids))
            else:
                self._put_back(chunk)
            if self.time_is_up:
                return

    def assign(self, loads: list[Load], walk_is_done: bool) -> list[Assignment]:
        """On worker 0: assign the chunks that are not begun to the workers.

        During the walk a worker gets only enough to keep it busy. The rest stay, to be shared out
        evenly when the walking thread is free to help.
        """
        assigned: list[Assignment] = [[] for _ in loads]
        fresh = [chunk for chunk in self.waiting if chunk.ordering is None]
        self.waiting = deque(chunk for chunk in self.waiting if chunk.ordering is not None)
        loads = [loads[0]._replace(unplaced=self.unplaced), *loads[1:]]
        for chunk in fresh:
            underused = [i for i, load in enumerate(loads) if i and load.chunks <= load.threads]
            receivers = range(len(loads))[::-1] if walk_is_done else underused
            receiver = min(receivers, key=lambda i: loads[i].unplaced / loads[i].threads, default=0)
            threads, chunks, unplaced = loads[receiver]
            loads[receiver] = Load(threads, chunks + 1, unplaced + len(chunk.slots))
            if receiver:
                assigned[receiver].append((chunk.start, chunk.slots))
            else:
                self.waiting.append(chunk)
        return assigned

    def saved(self) -> SavedBacklog:
        return self.finished, [chunk.saved(self._shard) for chunk in self.waiting]

    def restore(self, states: Iterable[SavedBacklog], index: int, count: int) -> None:
        """Take worker `index`'s share: begun chunks are spread, and worker 0 gets the rest."""
        finished, waiting = itertools.starmap(itertools.chain, zip(*states, strict=True))
        self.finished = [] if index else [(start, ids.copy()) for start, ids in finished]
        self.waiting.clear()
        for number, (start, ids, ordering) in enumerate(waiting):
            if index == (0 if ordering is None else number % count):
                self.waiting.append(Chunk.restored(self._shard, (start, ids, ordering)))

    def _next(self) -> Chunk | None:
        with self._changed:
            self._changed.wait_for(lambda: self.waiting or not self._expecting)
            paused = self._deadline == -math.inf
            return self.waiting.popleft() if self.waiting and not paused else None

    def _put_back(self, chunk: Chunk) -> None:
        with self._changed:
            self.waiting.appendleft(chunk)
