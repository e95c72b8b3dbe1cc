"""The depth-first search, on a stack of frames in memory that each thread allocates once.

A frame stands for the cliques that consist of the path so far and of candidates, among them at
least one of its branches. Those without a branch are too small, or are another task's. As the
candidates thin out, a frame gets a narrower block of its own, so that deep nodes work on two words
however large the graph is.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import atomic_load, atomic_max, kernel, pointer_to, popcount, trailing_zeros

from ..arrays import signed
from .bitsets import (
    Bits,
    Pointer,
    Words,
    aligned,
    contains,
    fill,
    list_members,
    pop_highest,
    remove,
    size_of,
    step,
)
from .blocks import Block, load, order_by_peeling, renumber, words_for
from .bound import find_branches, scratch_length, widths_up_to


class Frame(Protocol):
    """A record of `Stack.frames`."""

    size: int  # of the path that leads here
    best: int  # the incumbent's size when the branches were chosen
    start: int  # of the block in `Stack.blocks`: its ranks, then its matrix
    count: int  # of the block's vertices
    words: int


_FRAME = np.dtype([(name, np.int64) for name in Frame.__annotations__])
# Places in `Stack.tally`.
NODES, FOUND, ROOT = range(3)

# Ordering the candidates afresh costs several nodes' time and saves a fraction of the subtree.
_BRANCHES_WORTH_ORDERING = 16
_BRANCHES_WORTH_NARROWING = 3
# Breaking ties in the first order takes cubic time at worst, and cannot be paused.
_MOST_FOR_TIE_BREAKS = 2048
# Vertices with at most two non-neighbours are sought where colour classes are smaller than this.
_SMALL_CLASS = 3.5


class Stack(NamedTuple):
    """Arrays, which kernels turn into pointers on entry."""

    frames: NDArray[np.void]
    widest: int  # words in a set
    widths: tuple[int, ...]
    capacity: int  # of `blocks`
    sets: Words  # for each frame its candidates, then its branches
    blocks: Words
    path: Words  # ranks
    found: Words  # the ranks of the largest clique that this thread has found
    tally: Words
    # The rest is scratch.
    spare: Words
    order: Words
    keys: Words
    place: NDArray[np.int32]
    memory: Words


def new_stack(largest_block: int, num_ranks: int) -> Stack:
    """Most of it is for the worst case, and is never touched."""
    words, deepest = words_for(largest_block), largest_block + 2
    capacity = 8 * (largest_block + 256) * (words + 1)
    return Stack(
        frames=aligned(deepest, _FRAME),
        widest=words,
        widths=widths_up_to(words),
        capacity=capacity,
        sets=aligned(deepest * 2 * words).reshape(deepest, 2, words),
        blocks=aligned(capacity),
        path=aligned(deepest),
        found=aligned(deepest),
        tally=aligned(3),
        spare=aligned(words),
        order=aligned(deepest),
        keys=aligned(64 * words),
        place=aligned(num_ranks, np.int32),
        memory=aligned(scratch_length(words)),
    )


@step
def _with_pointers(stack: Stack) -> Stack:
    return Stack(
        stack.frames,
        stack.widest,
        stack.widths,
        stack.capacity,
        pointer_to(stack.sets, 0),
        pointer_to(stack.blocks, 0),
        pointer_to(stack.path, 0),
        pointer_to(stack.found, 0),
        pointer_to(stack.tally, 0),
        pointer_to(stack.spare, 0),
        pointer_to(stack.order, 0),
        pointer_to(stack.keys, 0),
        pointer_to(stack.place, 0),
        pointer_to(stack.memory, 0),
    )


@step
def _sets_at(stack: Stack, depth: int) -> tuple[Bits, Bits]:
    candidates = pointer_to(stack.sets, 2 * depth * stack.widest)
    return candidates, pointer_to(candidates, stack.widest)


@step
def _block_of(stack: Stack, frame: Frame) -> Block:
    ranks = pointer_to(stack.blocks, frame.start)
    return Block(pointer_to(ranks, frame.count), frame.words, ranks)


@step
def _non_neighbors(block: Block, candidates: Bits, v: int) -> tuple[int, int, int]:
    """How many candidates are not adjacent to `v`, counted up to three, and two of them."""
    row, count, first, last = pointer_to(block.matrix, v * block.words), 0, v, v
    for w in range(block.words):
        word = candidates[w] & ~row[w]
        count += popcount(word)
        if count > 2:
            break
        while word:
            first, last = last, 64 * w + trailing_zeros(word)
            word &= word - 1
    return count, first, last


@step
def _take_safe_vertices(block: Block, candidates: Bits, path: Pointer, listed: Pointer) -> int:
    """Add to the path, without branching, vertices that some largest clique is sure to hold.

    If a vertex's non-neighbours share no edge, a clique has at most one of them, and can swap it
    for the vertex. Returns how many were taken.
    """
    taken, before = 0, -1
    while before < taken:
        before = taken
        for at in range(list_members(candidates, block.words, listed)):
            v = listed[at]
            if not contains(candidates, v):
                continue
            count, first, last = _non_neighbors(block, candidates, v)
            row = pointer_to(block.matrix, first * block.words)
            if count > 2 or (count == 2 and contains(row, last)):
                continue
            path[taken] = block.ranks[v]
            taken += 1
            remove(candidates, v)
            remove(candidates, first)
            remove(candidates, last)
    return taken


@step
def _move_to_new_block(stack: Stack, depth: int, count: int, ordered: bool) -> None:
    """Give a frame a block of just its candidates, if there is memory for one."""
    frame, words = stack.frames[depth], words_for(count)
    start = frame.start + frame.count * (frame.words + 1)
    if start + count * (words + 1) > stack.capacity:
        return
    old, (candidates, branches) = _block_of(stack, frame), _sets_at(stack, depth)
    if ordered:
        break_ties = frame.size == 0 and count <= _MOST_FOR_TIE_BREAKS
        order_by_peeling(old, candidates, break_ties, stack.order, stack.keys)
        frame.best = -1
    else:
        list_members(candidates, old.words, stack.order)
    frame.start, frame.count, frame.words = start, count, words
    renumber(old, stack.order, count, _block_of(stack, frame), stack.memory)
    fill(candidates, words, count)
    for w in range(old.words):
        stack.spare[w], branches[w] = branches[w], 0
    for v in range(count):
        branches[v >> 6] |= contains(stack.spare, stack.order[v]) << (v & 63)


@step
def _choose_branches(stack: Stack, depth: int, best: int) -> int:
    """Bound a frame. New branches replace the old if they are fewer; returns how many remain."""
    frame, (candidates, branches) = stack.frames[depth], _sets_at(stack, depth)
    matrix, words, _ = _block_of(stack, frame)
    room = best - frame.size
    find_branches(stack.memory, matrix, words, stack.widths, candidates, room, stack.spare)
    frame.best = best
    new, old = size_of(stack.spare, words), size_of(branches, words)
    if new < old:
        for w in range(words):
            branches[w] = stack.spare[w]
    return min(new, old)


@step
def _update_incumbent(stack: Stack, size: int, best: Words) -> None:
    if size > atomic_load(best, 0) and size > atomic_max(best, 0, size):
        stack.tally[FOUND] = size
        for at in range(size):
            stack.found[at] = stack.path[at]


@step
def _refine(stack: Stack, depth: int, num_branches: int, best: Words) -> None:
    """Before a frame's branches are searched, make that cheaper where it is worth the time."""
    frame = stack.frames[depth]
    block = _block_of(stack, frame)
    candidates, branches = _sets_at(stack, depth)
    count = size_of(candidates, block.words)
    if frame.best <= frame.size or count < _SMALL_CLASS * (frame.best - frame.size):
        path = pointer_to(stack.path, frame.size)
        taken = _take_safe_vertices(block, candidates, path, stack.order)
        if taken:
            frame.size += taken
            frame.best = -1
            _update_incumbent(stack, frame.size, best)
            count = size_of(candidates, block.words)
            for w in range(block.words):
                branches[w] = candidates[w]
    ordered = num_branches >= _BRANCHES_WORTH_ORDERING or frame.size == 0
    narrower = num_branches >= _BRANCHES_WORTH_NARROWING and 4 * words_for(count) <= 3 * block.words
    if count and (ordered or narrower):
        _move_to_new_block(stack, depth, count, ordered)


@step
def _descend(stack: Stack, depth: int, v: int) -> None:
    """Start the next frame, for the cliques with `v`, and leave this one those without."""
    frame, child = stack.frames[depth], stack.frames[depth + 1]
    candidates, _ = _sets_at(stack, depth)
    kept, branches = _sets_at(stack, depth + 1)
    block = _block_of(stack, frame)
    remove(candidates, v)
    for w in range(block.words):
        kept[w] = branches[w] = candidates[w] & block.matrix[v * block.words + w]
    stack.path[frame.size] = block.ranks[v]
    child.size, child.best = frame.size + 1, -1
    child.start, child.count, child.words = frame.start, frame.count, frame.words


@step
def _search(stack: Stack, fresh: bool, best: Words, pause: Words) -> int:
    """A frame is `fresh` while every candidate is a branch, so that it may be refined."""
    depth = signed(0)  # For a literal 0, Numba would compile each step once more.
    moved_on = False
    while depth >= 0:
        frame = stack.frames[depth]
        if fresh:
            stack.tally[NODES] += 1
            _update_incumbent(stack, frame.size, best)
        incumbent = atomic_load(best, 0)
        if frame.best < incumbent:
            num_branches = _choose_branches(stack, depth, incumbent)
            if fresh and num_branches:
                _refine(stack, depth, num_branches, best)
            fresh = False
            continue
        if moved_on and atomic_load(pause, 0):
            break
        v = pop_highest(_sets_at(stack, depth)[1], frame.words)
        if v >= 0:
            _descend(stack, depth, v)
            depth += 1
            fresh = moved_on = True
        else:
            depth -= 1
    return depth


@step
def _begin(stack: Stack, earlier: pp.Adjacency, size: int, count: int) -> None:
    frame = stack.frames[0]
    frame.size, frame.best = size, -1
    frame.start, frame.count, frame.words = 0, count, words_for(count)
    load(_block_of(stack, frame), count, earlier, stack.place, stack.order)
    fill(stack.sets, frame.words, count)


@step
def _next_root(stack: Stack, earlier: pp.Adjacency, end: int, best: Words) -> int:
    """Load the next root that has enough earlier neighbours. Returns their number, or -1."""
    for root in range(stack.tally[ROOT], end):
        stack.tally[ROOT] = root + 1
        first = earlier.offsets[root]
        count = earlier.offsets[root + 1] - first
        if count >= atomic_load(best, 0):
            stack.path[0] = root
            for v in range(count):
                stack.blocks[v] = earlier.targets[first + v]
            fill(pointer_to(stack.sets, stack.widest), words_for(count), count)
            return count
    return -1


@kernel(allocates=False)
def explore(
    arrays: Stack, earlier: pp.Adjacency, size: int, count: int, end: int, best: Words, pause: Words
) -> int:
    """Search a subtree, and then those of the roots from `tally[ROOT]` up to `end`.

    The subtree has `size` ranks in `path`, `count` candidates at the start of `blocks`, and the
    first frame's branches. Returns the deepest frame that a pause left open, or -1.
    """
    stack, depth = _with_pointers(arrays), -1
    while count >= 0:
        _begin(stack, earlier, size, count)
        fresh = size_of(pointer_to(stack.sets, stack.widest), words_for(count)) == count
        depth = _search(stack, fresh, best, pause)
        if depth >= 0 or atomic_load(pause, 0):
            break
        size, count = 1, _next_root(stack, earlier, end, best)
    return depth
