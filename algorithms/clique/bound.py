"""Which candidates need a branch, when the others may hold a clique of at most `room` vertices.

Greedy colouring covers what it can with `room` classes, of which a clique has one vertex each. A
vertex that is left over is then supposed to be in a clique that meets every class. Where only one
member of a class is its neighbour, that one is in the clique too, and so on. If some class runs
out of members, the vertex is refuted. Refuted vertices that share no edge make one more class,
which adds nothing to the bound: among it and the classes that took part, a clique misses one.

That fact is kept as a relaxation variable: an extra member of all these classes, which can replace
a vertex in just one of them. So a class can take part in many refutations. This is the MaxSAT
reasoning of Li, Jiang and Manya's MoMC, on bitsets.

Classes are stored in groups of eight, word by word, as `overlap_masks` reads them. The relaxation
variables are the bits of one more word, after those of the vertices.
"""

from typing import NamedTuple

from pregelpy.kernels import overlap_masks, pointer_to, trailing_zeros

from ..arrays import signed
from .bitsets import Bits, Pointer, insert, step

_MOST_RELAXATIONS = 63
# Later vertices are ever harder to refute, so after this many failures the rest just branch.
_MOST_FAILURES = 8


class Scratch(NamedTuple):
    classes: Pointer
    uncovered: Bits  # candidates that are in no class so far
    free: Bits  # those of them that could join the class that is being built
    needed: Bits  # members whose loss led to the contradiction
    open: Bits  # the classes from which the supposed clique has no member yet
    forced: Pointer  # the class that each step of a propagation took a member from
    alive: Pointer  # the possible members before each step, and after the last


def scratch_length(words: int) -> int:
    """The words that `_scratch_in` needs, however large `room` is."""
    return (2 * (64 * words + _MOST_RELAXATIONS + 8) + 5) * (words + 2)


def widths_up_to(words: int) -> tuple[int, ...]:
    """Those that `find_branches` needs code for. Their number is a part of the tuple's type, so a
    graph with small cores, as most sparse ones are, compiles a third of that code."""
    return tuple(sorted({2, min(words, 4), words}))


@step
def _scratch_in(memory: Pointer, words: int, room: int) -> Scratch:
    most, length = (room + _MOST_RELAXATIONS + 8) & ~7, words + 1
    sets = pointer_to(memory, most * length)
    return Scratch(
        memory,
        sets,
        pointer_to(sets, length),
        pointer_to(sets, 2 * length),
        pointer_to(sets, 3 * length),
        pointer_to(sets, 4 * length + 1),
        pointer_to(sets, 4 * length + 1 + most),
    )


@step
def _class_at(s: Scratch, words: int, index: int) -> Pointer:
    """Word w of the class is item 8 * w of this."""
    return pointer_to(s.classes, (index & ~7) * (words + 1) + (index & 7))


@step
def _colour(s: Scratch, matrix: Pointer, words: int, index: int) -> bool:
    """Move a greedy independent set into a class. Returns whether any vertex stays uncovered."""
    members, left = _class_at(s, words, index), 0
    for w in range(words):
        s.free[w] = s.uncovered[w]
    for w in range(words):
        free, taken = s.free[w], 0
        while free:
            row = pointer_to(matrix, (64 * w + trailing_zeros(free)) * words)
            taken |= free & -free
            free &= ~row[w]
            for later in range(w + 1, words):
                s.free[later] &= ~row[later]
        members[8 * w] = taken
        s.uncovered[w] ^= taken
        left |= s.uncovered[w]
    members[8 * words] = 0
    return left != 0


@step
def _empty_and_unit_classes(
    s: Scratch, words: int, alive: Bits, chunk: int, count: int
) -> tuple[int, int]:
    """Of a chunk of 64 classes, the open ones with no member alive, and with at most one."""
    empty = single = 0
    for first in range(64 * chunk, min(count, 64 * chunk + 64), 8):
        none, few = overlap_masks(pointer_to(s.classes, first * (words + 1)), alive, words + 1)
        empty |= none << (first & 63)
        single |= few << (first & 63)
    return empty & s.open[chunk], single & s.open[chunk]


@step
def _take_last_member(members: Pointer, matrix: Pointer, words: int, alive: Bits) -> bool:
    """Write what stays alive beside `alive`. Returns False if the class has no member left."""
    after, v = pointer_to(alive, words + 1), -1
    for w in range(words):
        word = members[8 * w] & alive[w]
        v = 64 * w + trailing_zeros(word) if word else v
    variable = members[8 * words] & alive[words]
    row = pointer_to(matrix, v * words) if v >= 0 else alive
    for w in range(words):
        after[w] = alive[w] & row[w]
    after[words] = alive[words] ^ variable
    return v >= 0 or variable != 0


@step
def _propagate(s: Scratch, matrix: Pointer, words: int, count: int) -> tuple[int, int]:
    """Returns a class that ran out of members, or -1, and the number of steps that it took."""
    steps, scanned, alive = 0, -1, s.alive
    while scanned < steps:
        scanned = steps
        for chunk in range((count + 63) >> 6):
            empty, single = _empty_and_unit_classes(s, words, alive, chunk, count)
            if empty:
                return 64 * chunk + trailing_zeros(empty), steps
            s.open[chunk] ^= single
            while single:
                index = 64 * chunk + trailing_zeros(single)
                if not _take_last_member(_class_at(s, words, index), matrix, words, alive):
                    return index, steps
                s.forced[steps] = index
                steps += 1
                alive = pointer_to(alive, words + 1)
                single &= single - 1
    return -1, steps


@step
def _relax(s: Scratch, words: int, emptied: int, steps: int, variable: int) -> None:
    """Add a relaxation variable to the emptied class and to those that helped to empty it."""
    members = _class_at(s, words, emptied)
    members[8 * words] |= variable
    for w in range(words + 1):
        s.needed[w] = members[8 * w]
    for at in range(steps - 1, -1, -1):
        before, lost = pointer_to(s.alive, at * (words + 1)), 0
        for w in range(words + 1):
            lost |= (before[w] ^ before[words + 1 + w]) & s.needed[w]
        helped = -signed(lost != 0)  # A branch here would mispredict, so this is a mask.
        members = _class_at(s, words, s.forced[at])
        members[8 * words] |= variable & helped
        for w in range(words + 1):
            s.needed[w] |= members[8 * w] & helped


@step
def _refute(s: Scratch, matrix: Pointer, words: int, row: Bits, count: int, variable: int) -> bool:
    """Whether no clique has the vertex of `row` and a member of each of `count` classes."""
    for w in range(words):
        s.alive[w] = row[w]
    s.alive[words] = variable - 1
    for chunk in range((count + 63) >> 6):
        s.open[chunk] = -1 if count >= 64 * chunk + 64 else (1 << (count & 63)) - 1
    emptied, steps = _propagate(s, matrix, words, count)
    if emptied >= 0:
        _relax(s, words, emptied, steps, variable)
    return emptied >= 0


@step
def _cover_by_refutation(
    s: Scratch, matrix: Pointer, words: int, room: int, branches: Bits
) -> None:
    """Cover vertices with classes of refuted ones; move the unrefuted to `branches`."""
    failures = 0
    for count in range(room, room + _MOST_RELAXATIONS):
        members, variable, left = _class_at(s, words, count), 1 << (count - room), 0
        for w in range(words):
            s.free[w] = s.uncovered[w]
        for w in range(words):
            members[8 * w] = 0
            while s.free[w]:
                bit = s.free[w] & -s.free[w]
                v = 64 * w + trailing_zeros(bit)
                row = pointer_to(matrix, v * words)
                s.uncovered[w] ^= bit
                s.free[w] ^= bit
                if _refute(s, matrix, words, row, count, variable):
                    members[8 * w] |= bit
                    for later in range(words):
                        s.free[later] &= ~row[later]
                else:
                    insert(branches, v)
                    failures += 1
                    if failures == _MOST_FAILURES:
                        return
            left |= s.uncovered[w]
        members[8 * words] = variable
        if not left:
            return


@step
def _find(
    memory: Pointer, matrix: Pointer, words: int, candidates: Bits, room: int, branches: Bits
) -> None:
    s = _scratch_in(memory, words, room)
    for w in range(words):
        s.uncovered[w] = candidates[w]
        branches[w] = 0
    for index in range(room):
        if not _colour(s, matrix, words, index):
            return
    if room:
        _cover_by_refutation(s, matrix, words, room, branches)
    for w in range(words):
        branches[w] |= s.uncovered[w]


@step
def find_branches(
    memory: Pointer,
    matrix: Pointer,
    words: int,
    widths: tuple[int, ...],
    candidates: Bits,
    room: int,
    branches: Bits,
) -> None:
    """Write a set of `branches` such that each clique of over `room` candidates has one of them."""
    room = max(0, min(room, 64 * words))
    # Nearly all nodes have one of these widths. As constants, they unroll every loop over words.
    if words == 2 or len(widths) == 1:
        _find(memory, matrix, signed(2), candidates, room, branches)
    elif words == 4 or len(widths) == 2:
        _find(memory, matrix, signed(4), candidates, room, branches)
    else:
        _find(memory, matrix, words, candidates, room, branches)
