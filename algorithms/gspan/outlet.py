"""Where patterns go once their place in the list is certain: into memory, or into a file.

The list is the same in every run. So when a lost worker sends the search back to a checkpoint, the
outlet stays as it is, and skips the patterns that come a second time.
"""

import contextlib
import os
import weakref
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp

from . import writers
from .pattern import Legend
from .records import SUPPORT, Batch, Words


class Harvest(NamedTuple):
    """The patterns that have been stored so far. Checkpoints hold it."""

    total: int
    #: For each number of edges: how many patterns have it, and the most frequent one's record.
    by_size: dict[int, tuple[int, Words]]
    batches: tuple[Batch, ...]
    bookmark: writers.Bookmark


NOTHING_YET = Harvest(0, {}, (), writers.Bookmark())


class _Abandoned(Exception):
    """The run failed, so a file that is to appear whole must not appear."""


def _abandon(closing: contextlib.ExitStack) -> None:
    """A stream that broke fails again on closing, and the first error has been reported."""
    with contextlib.suppress(_Abandoned, pp.PregelError), closing:
        raise _Abandoned


class Outlet:
    def __init__(self, path: str | None, database: pp.GraphDatabase) -> None:
        self.harvest = NOTHING_YET
        self.path, self._database = path, database
        self._is_open = False
        self._writer: writers.Writer | None = None
        self._closing = contextlib.ExitStack()
        weakref.finalize(self, _abandon, self._closing)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """It stays with the master: the workers' copies of the job get a placeholder."""
        return object, ()

    def set_kinds(self, kinds: NDArray[np.int64], most_edges: int) -> None:
        """Take the kinds of arc, which the workers computed from the database."""
        self.legend, self._most_edges = Legend(self._database, np.array(kinds)), most_edges

    def open(self, start: Harvest) -> None:
        """Go on from `start`, unless it is open already."""
        if self._is_open:
            return
        self._is_open, self.harvest = True, start
        if self.path is not None and self.path != os.devnull:
            writing = writers.writing(self.path, self.legend, self._most_edges, start.bookmark)
            self._writer = self._closing.enter_context(writing)

    def take(self, batch: Batch, number: int) -> None:
        """`number` is that of the batch's first pattern."""
        total, by_size, batches, bookmark = self.harvest
        batch = batch.cut(total - number)[1]
        if not batch.length:
            return
        if self.path is None:
            batches = (*batches, batch)
        elif self._writer:
            with writers.reporting(self.path):
                self._writer.write(batch)
            bookmark = self._writer.bookmark
        self.harvest = Harvest(total + batch.length, _tallied(by_size, batch), batches, bookmark)

    def close(self, incomplete: str | None) -> None:
        with self._closing:
            if self._writer and incomplete:
                self._writer.mark_incomplete(incomplete)


def _tallied(by_size: dict[int, tuple[int, Words]], batch: Batch) -> dict[int, tuple[int, Words]]:
    sizes, tally = batch.sizes, dict(by_size)
    counts = np.bincount(sizes)
    best = np.zeros_like(counts)  # of each size: the first of the highest support
    np.maximum.at(best, sizes, batch.supports << 32 | np.arange(len(sizes))[::-1])
    for size in np.flatnonzero(counts).tolist():
        support, from_end = divmod(int(best[size]), 1 << 32)
        count, record = tally.get(size, (0, None))
        if record is None or support > record[SUPPORT]:
            record = batch.words[batch.starts[-2 - from_end] : batch.starts[-1 - from_end]].copy()
        tally[size] = count + int(counts[size]), record
    return tally
