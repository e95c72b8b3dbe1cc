"""Patterns in bulk. A batch is an array of 32-bit words that holds one record after another.

A record is the number of edges and the support, then the two halves of each edge's key, then the
positions of the graphs that hold the pattern. Checkpoints store batches.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.kernels import kernel

from ..arrays import signed
from .words import at, pair, read_only, step, unpack_key

Words = NDArray[np.uint32]
SIZE, SUPPORT, HEADER = range(3)
_SHORTEST = HEADER + 3  # a record of one edge, in one graph


class Batch(NamedTuple):
    """Some patterns in a row. `starts` has the place of each record, and then their end."""

    words: Words
    starts: NDArray[np.int64]

    @classmethod
    def of(cls, words: Words) -> "Batch":
        words = read_only(words)
        return cls(words, _starts_of(words))

    @property
    def length(self) -> int:
        return len(self.starts) - 1

    def cut(self, count: int) -> tuple["Batch", "Batch"]:
        """The first `count` patterns, as far as there are any, and the others."""
        count = min(max(count, 0), self.length)
        (words, starts), end = self, self.starts[count]
        return Batch(words[:end], starts[: count + 1]), Batch(words[end:], starts[count:] - end)

    @property
    def sizes(self) -> NDArray[np.int64]:
        return self.words[self.starts[:-1] + SIZE].astype(np.int64)

    @property
    def supports(self) -> NDArray[np.int64]:
        return self.words[self.starts[:-1] + SUPPORT].astype(np.int64)

    def keys(self) -> NDArray[np.int64]:
        """The keys of all patterns, end to end."""
        halves = self._stretches(self.starts[:-1] + HEADER, 2 * self.sizes).astype(np.int64)
        return halves[::2] << 32 | halves[1::2]

    def graphs(self) -> Words:
        """The graphs of all patterns, end to end."""
        return self._stretches(self.starts[1:] - self.supports, self.supports)

    def _stretches(self, starts: NDArray[np.int64], lengths: NDArray[np.int64]) -> Words:
        shifts = starts - (np.cumsum(lengths) - lengths)
        return self.words[np.repeat(shifts, lengths) + np.arange(lengths.sum())]


def record_of(keys: NDArray[np.int64], graphs: NDArray[np.uint32]) -> Words:
    halves = np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1).ravel()
    return np.concatenate([[len(keys), len(graphs)], halves, graphs]).astype(np.uint32)


@step
def words_for(size: int, support: int) -> int:
    return HEADER + 2 * signed(size) + signed(support)


@step
def edge_in(record: Words, edge: int) -> tuple[int, int, int]:
    """The source, target and kind of a record's edge."""
    word = HEADER + 2 * edge
    return unpack_key(pair(signed(record[at(word)]), signed(record[at(word + 1)])))


def _starts_of(words: Words) -> NDArray[np.int64]:
    starts = np.empty(len(words) // _SHORTEST + 1, np.int64)
    return starts[: _find_starts(words, starts) + 1].copy()


@kernel(allocates=False)
def _find_starts(words: Words, starts: NDArray[np.int64]) -> int:
    """Returns the number of records."""
    starts[0] = count = 0
    while starts[count] < len(words):
        start, count = starts[count], count + 1
        starts[count] = start + words_for(words[start + SIZE], words[start + SUPPORT])
    return count
