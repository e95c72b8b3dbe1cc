"""Large cliques without a proof, after Pullan and Hoos's dynamic local search.

A round adds vertices while any fits, and swaps one in for one out while none does. In plain rounds
the choice is random, and the next round forces a random vertex in. With penalties, the vertices
that were least often in recent cliques go first, which finds cliques hidden among low degrees.
"""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel, pointer_to, trailing_zeros

from ..arrays import signed
from .bitsets import Bits, Pointer, Words, aligned, contains, fill, remove, step
from .blocks import Block, load, words_for

# All penalties fall by one whenever those given out since would cover this share of the vertices.
_PENALISED_SHARE = 0.9
# The matrix of so many vertices fits the second-level cache.
_MOST_VERTICES = 2048
# Plain rounds find what they can within some thousand moves, so the first burst is plain, with so
# many moves for each vertex, and later ones mostly are not.
_FIRST_MOVES, _MOVES_IN_A_BURST, _PLAIN_ONE_IN = 8, 1024, 3


class Walker(NamedTuple):
    """One thread's state."""

    matrix: Words  # a row for each of the first ranks
    penalties: Words
    clique: Words
    found: Words
    sets: Words
    random: Words


class _Sets(NamedTuple):
    fitting: Bits  # adjacent to every member
    near: Bits  # to all but one
    unused: Bits  # not yet a member in this round


class LocalSearch:
    """A walker for each thread, on the first ranks: the graph's innermost core."""

    def __init__(self, earlier: pp.Adjacency, seeds: list[list[int]]) -> None:
        count = min(len(earlier.offsets) - 1, _MOST_VERTICES)
        matrix = aligned(count * words_for(count)).reshape(count, -1)
        _load(matrix, np.arange(count), earlier, np.zeros(count, np.int32), aligned(count + 1))
        self._walkers = [
            Walker(matrix, *map(aligned, (count, count, count, 3 * matrix.shape[1], 1)))
            for _ in seeds
        ]
        for walker, seed in zip(self._walkers, seeds, strict=True):
            walker.random[:] = np.random.SeedSequence(seed).generate_state(1)
        self._bursts = [0] * len(seeds)
        self._first_moves = _FIRST_MOVES * count // len(seeds) + 1

    def run(self, thread: int, until: float) -> Words:
        """The ranks of the best clique met before `time.perf_counter()` passes `until`."""
        walker = self._walkers[thread]
        best = walker.found[:0]
        while not len(best) or time.perf_counter() < until:
            burst = self._bursts[thread]
            self._bursts[thread] += 1
            moves = _MOVES_IN_A_BURST if burst else self._first_moves
            size = _walk(walker, moves, burst % _PLAIN_ONE_IN != 0)
            if size > len(best):
                best = walker.found[:size].copy()
        return best


@kernel(allocates=False)
def _load(
    matrix: Words, ranks: Words, earlier: pp.Adjacency, place: NDArray[np.int32], found: Words
) -> None:
    block = Block(pointer_to(matrix, 0), matrix.shape[1], pointer_to(ranks, 0))
    load(block, len(ranks), earlier, pointer_to(place, 0), pointer_to(found, 0))


@step
def _draw(walker: Walker) -> int:
    """31 random bits, from Knuth's linear congruential generator."""
    walker.random[0] = walker.random[0] * 6364136223846793005 + 1442695040888963407
    return (walker.random[0] >> 33) & 0x7FFFFFFF


@step
def _choose(walker: Walker, among: Bits, unused: Bits, weight: int) -> int:
    """A random one of the unused vertices with the least weighted penalty; -1 if there is none."""
    chosen, least, salt = -1, 1 << 62, _draw(walker)
    penalties = pointer_to(walker.penalties, 0)
    for w in range(walker.matrix.shape[1]):
        word = among[w] & unused[w]
        while word:
            v = 64 * w + trailing_zeros(word)
            key = penalties[v] * weight + ((v ^ salt) * (salt | 1) & 0x7FFFFFFF)
            chosen, least = (v, key) if key < least else (chosen, least)
            word &= word - 1
    return chosen


@step
def _force_in(walker: Walker, sets: _Sets, size: int, v: int) -> int:
    """Add `v`, drop the members that are not its neighbours, and return the new size."""
    count, words = walker.matrix.shape
    clique: Pointer = pointer_to(walker.clique, 0)
    known = size
    if not (size and contains(sets.fitting, v)):
        row, known, before, size = pointer_to(walker.matrix, v * words), 0, size, 0
        for at in range(before):
            clique[size] = clique[at]
            size += contains(row, clique[at])
        fill(sets.fitting, words, count)
        for w in range(words):
            sets.near[w] = 0
    clique[size] = v
    remove(sets.unused, v)
    for at in range(known, size + 1):
        row = pointer_to(walker.matrix, clique[at] * words)
        for w in range(words):
            sets.near[w] = (sets.near[w] & row[w]) | (sets.fitting[w] & ~row[w])
            sets.fitting[w] &= row[w]
    return size + 1


@step
def _start_round(walker: Walker, sets: _Sets, size: int, penalised: bool) -> tuple[int, int]:
    """Returns how many members stay, and the first vertex to add."""
    count, words = walker.matrix.shape
    fill(sets.unused, words, count)
    if penalised and size:
        return 0, walker.clique[size - 1]
    for at in range(size):
        remove(sets.unused, walker.clique[at])
    v = _draw(walker) % count
    return (size if contains(sets.unused, v) else 0), v


@step
def _penalise(walker: Walker, size: int, given: int) -> int:
    """Returns how many penalties have been given since they last fell."""
    for at in range(size):
        walker.penalties[walker.clique[at]] += 1
    if given + size < _PENALISED_SHARE * len(walker.penalties):
        return given + size
    for v in range(len(walker.penalties)):
        walker.penalties[v] = max(walker.penalties[v] - 1, 0)
    return 0


@kernel(allocates=False)
def _walk(walker: Walker, moves: int, penalised: bool) -> int:
    """Make about so many moves. Returns the size of the best clique met, which is in `found`."""
    words, memory = walker.matrix.shape[1], pointer_to(walker.sets, 0)
    sets = _Sets(memory, pointer_to(memory, words), pointer_to(memory, 2 * words))
    zero = signed(0)  # For a literal 0, Numba would compile each step once more.
    most = size = given = zero
    weight = penalised << 31
    while moves > 0:
        size, v = _start_round(walker, sets, size, penalised)
        swaps = 0
        while v >= 0:
            size = _force_in(walker, sets, size, v)
            moves -= 1
            v = _choose(walker, sets.fitting, sets.unused, weight)
            if v < 0 and swaps < size and moves > 0:
                v = _choose(walker, sets.near, sets.unused, weight)
                swaps += 1
        if size > most:
            most = size
            for at in range(size):
                walker.found[at] = walker.clique[at]
        if penalised:
            given = _penalise(walker, size, given)
    return most
