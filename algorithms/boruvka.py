"""The minimum spanning forest of one shard, ghosts included, by Borůvka's algorithm.

Edges are ordered by weight, then by their lower id, then by their higher. In each round every
tree joins the one beyond its lightest edge; of two that choose each other, the root with the lower
id stays a root. A vertex keeps its own lightest edge for as long as that leaves its tree.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel

from .arrays import Ids, Integer, Slots, unsigned

Mask = NDArray[np.bool_]
Weights = NDArray[np.float64]

_NONE = 2**32 - 1
# Threads take turns at blocks of this many vertices, since the hubs are stored side by side.
_BLOCK = 256


class Arcs(NamedTuple):
    """A shard's arcs, and which of them are in the forest."""

    offsets: NDArray[np.int64]
    targets: Slots
    weights: Weights  # empty if all are 1
    chosen: Mask
    ids: Ids  # of each slot


class Forest(NamedTuple):
    arcs: Arcs
    root: Slots  # of each slot's tree
    beyond: Slots  # the other end of each slot's lightest edge that leaves its tree, or itself
    arc: NDArray[np.uint64]  # the place of that edge
    chooser: Slots  # for each root, the slot that has the tree's lightest edge


@kernel(inline=True, allocates=False)
def _find_lightest(forest: Forest, slot: Integer) -> None:
    """A row goes by rising id, so among equal weights the first edge is the lightest."""
    arcs, tree, weighted = forest.arcs, forest.root[slot], len(forest.arcs.weights) > 0
    beyond, arc, least = slot, unsigned(0), 1.0
    for at in range(unsigned(arcs.offsets[slot]), unsigned(arcs.offsets[slot + 1])):
        weight = arcs.weights[at] if weighted else 1.0
        if (beyond == slot or weight < least) and forest.root[arcs.targets[at]] != tree:
            beyond, arc, least = arcs.targets[at], at, weight
            if not weighted:
                break
    forest.beyond[slot], forest.arc[slot] = beyond, arc


@kernel(allocates=False)
def refresh(forest: Forest, active: Slots, thread: int, threads: int) -> None:
    for first in range(thread * _BLOCK, len(active), threads * _BLOCK):
        for slot in active[first : first + _BLOCK]:
            if forest.root[forest.beyond[slot]] == forest.root[slot]:
                _find_lightest(forest, slot)


@kernel(inline=True, allocates=False)
def _ends(forest: Forest, slot: Integer) -> tuple[int, int]:
    a, b = forest.arcs.ids[slot], forest.arcs.ids[forest.beyond[slot]]
    return min(a, b), max(a, b)


@kernel(inline=True, allocates=False)
def _is_lighter(forest: Forest, slot: Integer, other: Integer) -> bool:
    weights = forest.arcs.weights
    if len(weights):
        weight, rival = weights[forest.arc[slot]], weights[forest.arc[other]]
        if weight != rival:
            return bool(weight < rival)
    return _ends(forest, slot) < _ends(forest, other)


@kernel(allocates=False)
def choose(forest: Forest, active: Slots, roots: Slots) -> tuple[int, int]:
    """Keep in `active` the slots with an edge that leaves their tree, and list their `roots`."""
    num_active = num_roots = 0
    for slot in active:
        if forest.beyond[slot] != slot:
            active[num_active], tree = slot, forest.root[slot]
            num_active += 1
            if forest.chooser[tree] == _NONE:
                forest.chooser[tree], roots[num_roots] = slot, tree
                num_roots += 1
            elif _is_lighter(forest, slot, forest.chooser[tree]):
                forest.chooser[tree] = slot
    return num_active, num_roots


@kernel(inline=True, allocates=False)
def _mark_arc(arcs: Arcs, tail: Integer, head: Integer) -> None:
    """Mark the first of the lightest arcs from `tail` to `head`, as the other end does."""
    at, end = arcs.offsets[tail], arcs.offsets[tail + 1]
    count = end - at
    while count > 8:  # Below this, reading on is faster than looking up the ids.
        half = count >> 1
        at += half * (arcs.ids[arcs.targets[unsigned(at + half - 1)]] < arcs.ids[head])
        count -= half
    while arcs.targets[unsigned(at)] != head:
        at += 1
    lightest, at = at, at + 1
    while at < end and arcs.targets[unsigned(at)] == head and len(arcs.weights):
        if arcs.weights[at] < arcs.weights[lightest]:
            lightest = at
        at += 1
    arcs.chosen[unsigned(lightest)] = True


@kernel(allocates=False)
def mark_edges(arcs: Arcs, tails: Slots, heads: Slots) -> None:
    """Mark both arcs of each edge. The edges must exist."""
    for at in range(len(tails)):
        _mark_arc(arcs, tails[at], heads[at])
        _mark_arc(arcs, heads[at], tails[at])


@kernel(allocates=False)
def join(forest: Forest, roots: Slots, parents: Slots) -> float:
    """`parents` is room for an entry beside each of `roots`. Returns the new edges' weight."""
    root, ids, weights, total = forest.root, forest.arcs.ids, forest.arcs.weights, 0.0
    for at, tree in enumerate(roots):
        slot = forest.chooser[tree]
        beyond = forest.beyond[slot]
        parents[at] = other = root[beyond]
        is_mutual = forest.chooser[other] == beyond and forest.beyond[beyond] == slot
        if is_mutual and ids[tree] < ids[other]:
            parents[at] = tree
        else:
            total += weights[forest.arc[slot]] if len(weights) else 1.0
            forest.arcs.chosen[forest.arc[slot]] = True
            _mark_arc(forest.arcs, beyond, slot)
    for at, tree in enumerate(roots):
        root[tree], forest.chooser[tree] = parents[at], _NONE
    return total


@kernel(allocates=False)
def flatten(root: Slots, joined: Slots) -> None:
    """Point every slot at its root, after the old roots in `joined` got their parents."""
    for tree in joined:
        top = root[tree]
        while root[top] != top:
            top = root[top]
        while root[tree] != top:
            root[tree], tree = top, root[tree]
    for slot in range(len(root)):
        root[slot] = root[root[slot]]


def local_forest(worker: pp.Worker) -> tuple[Slots, Arcs, float]:
    """The root of each slot's tree, the forest's arcs, and its weight."""
    shard = worker.data
    weights = np.empty(0) if shard.weights is None else shard.weights
    weights.flags.writeable = False  # Otherwise the kernels would be compiled twice.
    active = np.arange(len(shard.ids), dtype=np.uint32)
    forest = Forest(
        Arcs(
            shard.out.offsets,
            shard.out.targets,
            weights,
            np.zeros(len(shard.out.targets), bool),
            shard.ids,
        ),
        root=active.copy(),
        beyond=active.copy(),
        arc=np.empty(len(active), np.uint64),
        chooser=np.full_like(active, _NONE),
    )
    roots, parents, weight = np.empty_like(active), np.empty_like(active), 0.0
    while len(active):
        worker.parallel(lambda thread: refresh(forest, active, thread, worker.threads))  # noqa: B023
        num_active, num_roots = choose(forest, active, roots)
        active = active[:num_active]
        weight += join(forest, roots[:num_roots], parents)
        flatten(forest.root, roots[:num_roots])
    return forest.root, forest.arcs, weight
