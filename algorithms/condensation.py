"""The strong components of one shard, and the acyclic graph that has a node for each.

This is Tarjan's depth-first search (1972), with one word of state for each vertex as in Pearce's
version (2016).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel

from .arrays import Ids, Slots, unsigned

Nodes = NDArray[np.uint32]

# A finished vertex holds this less its node, which is above any height of the stack.
_FINISHED = 2**32 - 1


class _Search(NamedTuple):
    state: Nodes  # of each slot: 0 if it is unseen, else its height on the stack until it finishes
    stack: Slots
    lowest: Ids  # of each node
    # The path from the search's start: each vertex's height, its next arc, and the least height
    # that it has reached.
    heights: Slots
    arcs: NDArray[np.int64]
    reached: Slots


@kernel(inline=True, allocates=False)
def _finish(search: _Search, ids: Ids, bottom: int, top: int, node: int) -> None:
    lowest = ids[search.stack[unsigned(top)]]
    for height in range(bottom, top + 1):
        slot = search.stack[unsigned(height)]
        search.state[slot], lowest = _FINISHED - node, min(lowest, ids[slot])
    search.lowest[unsigned(node)] = lowest


@kernel(inline=True, allocates=False)
def _search_from(search: _Search, edges: pp.Adjacency, ids: Ids, start: int, count: int) -> int:
    """Finish all that `start` reaches. `count` is the number of nodes, before and after."""
    state, stack = search.state, search.stack
    depth, top, height, reached = 0, 1, 1, 1
    state[start], stack[1] = 1, start
    at, end = edges.offsets[start], edges.offsets[start + 1]
    while True:
        while at < end:
            target = edges.targets[unsigned(at)]
            at += 1
            if state[target]:
                reached = min(reached, state[target])
                continue
            if edges.offsets[target] == edges.offsets[unsigned(target + 1)]:  # It is a sink.
                state[target], search.lowest[unsigned(count)] = _FINISHED - count, ids[target]
                count += 1
                continue
            frame = unsigned(depth)
            search.heights[frame], search.arcs[frame], search.reached[frame] = height, at, reached
            depth, top = depth + 1, top + 1
            state[target] = height = reached = top
            stack[unsigned(top)] = target
            at, end = edges.offsets[target], edges.offsets[unsigned(target + 1)]
        if reached == height:
            _finish(search, ids, height, top, count)
            top, count = height - 1, count + 1
        if not depth:
            return count
        depth -= 1
        frame = unsigned(depth)
        height, at = search.heights[frame], search.arcs[frame]
        reached = min(reached, search.reached[frame])
        end = edges.offsets[unsigned(stack[unsigned(height)] + 1)]


@kernel(allocates=False)
def _search_all(search: _Search, edges: pp.Adjacency, ids: Ids) -> int:
    count = 0
    for start in range(len(ids)):
        if not search.state[start]:
            count = _search_from(search, edges, ids, start, count)
    return count


def local_components(shard: pp.Shard) -> tuple[Nodes, Ids]:
    """The node of each slot, and the lowest id in each node. Cycles through ghosts count too."""
    size = len(shard.ids)
    kinds = (np.uint32, np.int64, np.uint32, np.int64, np.uint32)
    search = _Search(np.zeros(size, np.uint32), *(np.empty(size + 1, kind) for kind in kinds))  # type: ignore[arg-type]
    count = _search_all(search, shard.out, shard.ids)
    return np.invert(search.state, out=search.state), search.lowest[:count]


@kernel
def grouped(rows: Nodes, targets: Nodes, num_rows: int) -> pp.Adjacency:
    """Each of `targets` in its row, by a counting sort."""
    offsets, placed = np.zeros(num_rows + 2, np.int64), np.empty_like(targets)
    for row in rows:
        offsets[row + 2] += 1
    for row in range(num_rows):
        offsets[row + 2] += offsets[row + 1]
    for at, row in enumerate(rows):
        placed[offsets[row + 1]] = targets[at]
        offsets[row + 1] += 1
    return pp.Adjacency(offsets[:-1], placed)


@kernel
def arcs_between(edges: pp.Adjacency, node: Nodes, members: pp.Adjacency) -> tuple[Nodes, Nodes]:
    """The tails and the heads of the arcs between different nodes, without repeats."""
    tails, heads, count = np.empty_like(edges.targets), np.empty_like(edges.targets), 0
    last_tail = np.full(len(members.offsets) - 1, _FINISHED, np.uint32)
    for tail in range(len(last_tail)):
        last_tail[tail] = tail
        for slot in members.targets[members.offsets[tail] : members.offsets[tail + 1]]:
            for at in range(edges.offsets[slot], edges.offsets[slot + 1]):
                head = node[edges.targets[unsigned(at)]]
                if last_tail[head] != tail:
                    last_tail[head] = tails[count] = tail
                    heads[count] = head
                    count += 1
    return tails[:count].copy(), heads[:count].copy()
