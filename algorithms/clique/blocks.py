"""Small subgraphs as bit matrices: loading one, ordering its vertices, and renumbering it.

A vertex's row holds its neighbours and itself.
"""

from typing import NamedTuple

import pregelpy as pp
from pregelpy.kernels import kernel, pointer_to, popcount, trailing_zeros

from .bitsets import Bits, Pointer, insert, list_members, remove, step

# A key holds a vertex's degree above its number, inverted. So the least key, which one vectorised
# reduction finds, is that of the last vertex of least degree.
_DEGREE_SHIFT, _NUMBER, _REMOVED = 32, 0xFFFFFFFF, 1 << 62


class Block(NamedTuple):
    matrix: Pointer
    words: int  # in a row
    ranks: Pointer  # of each vertex, in the whole graph


@kernel(allocates=False)
def words_for(count: int) -> int:
    """The width of a block. The bound has code of its own for two words and for four."""
    return 2 if count <= 128 else max(4, (count + 63) >> 6)


@step
def load(block: Block, count: int, earlier: pp.Adjacency, place: Pointer, found: Pointer) -> None:
    """Fill in the edges among `block.ranks`. `place` has a zero for each rank, before and after."""
    for at in range(count * block.words):
        block.matrix[at] = 0
    for v in range(count):
        place[block.ranks[v]] = v + 1
    for v in range(count):
        first, hits = earlier.offsets[block.ranks[v]], 0
        targets = pointer_to(earlier.targets, first)
        for at in range(earlier.offsets[block.ranks[v] + 1] - first):
            found[hits] = spot = place[targets[at]]  # Always writing avoids a branch.
            hits += spot != 0
        row = pointer_to(block.matrix, v * block.words)
        insert(row, v)
        for at in range(hits):
            u = found[at] - 1
            insert(row, u)
            insert(pointer_to(block.matrix, u * block.words), v)
    for v in range(count):
        place[block.ranks[v]] = 0


@step
def _transpose_squares(rows: Pointer, words: int) -> None:
    """Transpose each 64-by-64 square of 64 rows, by swapping ever smaller off-diagonal parts."""
    span, low = 32, 0xFFFFFFFF
    while span:
        for top in range(0, 64, 2 * span):
            upper, lower = pointer_to(rows, top * words), pointer_to(rows, (top + span) * words)
            for at in range(span * words):
                differing = ((upper[at] >> span) ^ lower[at]) & low
                upper[at] ^= differing << span
                lower[at] ^= differing
        span >>= 1
        low ^= low << span


@step
def renumber(old: Block, order: Pointer, count: int, new: Block, rows: Pointer) -> None:
    """Make `order[i]` of the old block vertex i of the new one. `rows` is scratch for 64 rows.

    The matrix is symmetric, so picking rows, transposing and picking again picks the columns too.
    """
    for v in range(count):
        new.ranks[v] = old.ranks[order[v]]
        for w in range(new.words):
            new.matrix[v * new.words + w] = 0
    for first in range(0, count, 64):
        picked = min(64, count - first)
        for v in range(picked):
            for w in range(old.words):
                rows[v * old.words + w] = old.matrix[order[first + v] * old.words + w]
        _transpose_squares(rows, old.words)
        real = -1 if picked == 64 else (1 << picked) - 1
        for v in range(count):
            word = rows[(order[v] & 63) * old.words + (order[v] >> 6)]
            new.matrix[v * new.words + (first >> 6)] = word & real


@step
def _make_keys(block: Block, among: Bits, keys: Pointer, listed: Pointer) -> tuple[int, int]:
    """Fill in `keys`. Returns the number of vertices, and the sum of their degrees."""
    count, total = list_members(among, block.words, listed), 0
    for v in range(64 * block.words):
        keys[v] = _REMOVED
    for at in range(count):
        row, degree = pointer_to(block.matrix, listed[at] * block.words), -1
        for w in range(block.words):
            degree += popcount(row[w] & among[w])
        keys[listed[at]] = (degree << _DEGREE_SHIFT) | (_NUMBER ^ listed[at])
        total += degree
    return count, total


@step
def _least_supported(block: Block, among: Bits, keys: Pointer, last: int, flip: int) -> int:
    """Of the vertices that tie with `last`, the one whose neighbours' degrees sum lowest."""
    chosen, least = last, _REMOVED
    for v in range(last, -1, -1):
        if keys[v] >> _DEGREE_SHIFT == keys[last] >> _DEGREE_SHIFT:
            row, support = pointer_to(block.matrix, v * block.words), 0
            for w in range(block.words):
                word = (row[w] ^ flip) & among[w]
                while word:
                    support += keys[64 * w + trailing_zeros(word)] >> _DEGREE_SHIFT
                    word &= word - 1
            support = -support if flip else support
            if support < least:
                chosen, least = v, support
    return chosen


@step
def order_by_peeling(
    block: Block, among: Bits, break_ties: bool, order: Pointer, keys: Pointer
) -> None:
    """Fill `order` from the back with a vertex of least degree, as MCQ* does. Empties `among`."""
    count, total = _make_keys(block, among, keys, order)
    # Where most pairs are edges, it is quicker to raise the others than to lower the neighbours.
    flip, change = (-1, 1) if 2 * total > count * count else (0, -1)
    length = (order[count - 1] + 16) & ~15  # The loop below reads whole vectors.
    for at in range(count - 1, -1, -1):
        least = _REMOVED
        for u in range(length):
            least = min(least, keys[u])
        v = ~least & _NUMBER
        if break_ties:
            v = _least_supported(block, among, keys, v, flip)
        order[at], keys[v] = v, _REMOVED
        remove(among, v)
        row = pointer_to(block.matrix, v * block.words)
        for w in range(block.words):
            word = (row[w] ^ flip) & among[w]
            while word:
                keys[64 * w + trailing_zeros(word)] += change << _DEGREE_SHIFT
                word &= word - 1
