"""Open parts of the search as arrays of ranks, and the step from a task to the tasks it leaves."""

import bisect
import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import tree
from .bitsets import Words, bitset_of, members
from .ranking import Ranking, colour_in_order
from .tree import Stack

Task = NDArray[np.uint32]

_ROOTS, _SUBTREE = 0, 1
# A graph is searched as one block if it is so dense that a root's block would be little smaller, or
# fairly dense and so small that loading it again after a pause takes only milliseconds.
_DENSE, _FAIRLY_DENSE, _SMALL = 1 / 2, 1 / 8, 2048
# A pause cuts the largest open frame in this many, so that idle workers find a fair share.
_PIECES = 4


class Roots(NamedTuple):
    """The cliques whose last rank is from `first` up to, but without, `end`."""

    first: int
    end: int

    def packed(self) -> Task:
        return np.array([_ROOTS, *self], np.uint32)


class Subtree(NamedTuple):
    """The cliques made of `path` and of candidates, at least one of them a branch."""

    path: NDArray[np.integer]
    candidates: NDArray[np.integer]  # in the order in which they are coloured
    branches: NDArray[np.integer]  # places in `candidates`, rising

    def packed(self) -> Task:
        head = [_SUBTREE, len(self.path), len(self.candidates)]
        return np.concatenate([head, *self]).astype(np.uint32)

    def split(self, pieces: int) -> list["Subtree"]:
        """Each piece leaves out the candidates that the pieces before it branch on."""
        parts, kept = [], np.ones(len(self.candidates), bool)
        for branches in np.array_split(self.branches, min(pieces, len(self.branches)))[::-1]:
            parts.append(Subtree(self.path, self.candidates[kept], np.cumsum(kept)[branches] - 1))
            kept[branches] = False
        return parts


def unpacked(task: Task) -> Roots | Subtree:
    kind, first, second = task[:3].tolist()
    if kind == _ROOTS:
        return Roots(first, second)
    return Subtree(task[3:][:first], task[3 + first :][:second], task[3 + first + second :])


class Searcher:
    """One worker's view of the graph, and its threads' stacks."""

    def __init__(self, ranking: Ranking) -> None:
        self.ranking = ranking
        self.count = count = len(ranking.cores)
        density = 2 * len(ranking.earlier.targets) / max(count * count, 1)
        self.is_one_block = density >= (_FAIRLY_DENSE if count <= _SMALL else _DENSE)
        self.stacks: dict[int, Stack] = {}

    def first_tasks(self) -> list[Task]:
        if self.is_one_block:
            ranks = np.arange(self.count)
            return [Subtree(ranks[:0], ranks, ranks).packed()]
        return [Roots(0, self.count).packed()] if self.count else []

    def compile(self) -> None:
        """Get the code for this graph's widths, by a search of nothing."""
        if self.count:
            unused = np.zeros(1, np.int64)
            tree.explore(self._stack(0), self.ranking.earlier, 0, -1, 0, unused, unused)

    def advance(self, thread: int, task: Task, best: Words, pause: Words) -> list[Task]:
        """Search until the task is done or `pause` is set, and return what is left of it."""
        stack, part = self._stack(thread), unpacked(task)
        first = end = 0
        if isinstance(part, Roots):
            first, end = part.first + 1, min(part.end, self._count_with_core(int(best[0])))
            part = self._subtree_of(part.first)
        stack.tally[tree.ROOT] = first
        depth = self._explore(stack, part, end, best, pause)
        first = int(stack.tally[tree.ROOT])
        halves = Roots(first, (first + end) // 2), Roots((first + end) // 2, end)
        rest = [half for half in halves if half.first < half.end]
        subtrees = _open_subtrees(stack, depth, 1 if rest else _PIECES)
        return [subtree.packed() for subtree in subtrees] + [roots.packed() for roots in rest]

    def upper_bound(self, tasks: list[Task], at_least: int) -> int:
        """A size that no clique in these tasks exceeds."""
        for part in map(unpacked, reversed(tasks)):  # The largest are likely to be last.
            if isinstance(part, Roots):
                by_core = int(self.ranking.cores[part.first]) + 1
                at_least = max(at_least, min(by_core, int(self._colours[: part.end].max())))
                continue
            high, trial = len(part.path) + len(part.candidates), at_least
            while at_least < high:
                if self._cannot_exceed(part, trial):
                    high = trial
                else:
                    at_least = trial + 1
                trial = (at_least + high) // 2
        return at_least

    def _cannot_exceed(self, part: Subtree, size: int) -> bool:
        """Whether, with an incumbent of `size`, the search ends before it can pause."""
        stack, best = self._stack(0), np.array([size], np.int64)
        depth = self._explore(stack, part, 0, best, np.ones(1, np.int64))
        return best[0] == size and not _open_subtrees(stack, depth, 1)

    @functools.cached_property
    def _colours(self) -> NDArray[np.uint32]:
        colours = np.zeros(self.count, np.uint32)
        colour_in_order(self.ranking.earlier, colours, np.zeros(self.count + 2, np.int64))
        return colours

    def _count_with_core(self, least: int) -> int:
        """Only these first ranks can be in a clique of more than `least` vertices."""
        return bisect.bisect(self.ranking.cores, False, key=lambda core: core < least)

    def _stack(self, thread: int) -> Stack:
        if thread not in self.stacks:
            largest = self.count if self.is_one_block else int(self.ranking.cores[0])
            self.stacks[thread] = tree.new_stack(largest, self.count)
        return self.stacks[thread]

    def _subtree_of(self, root: int) -> Subtree:
        offsets, targets = self.ranking.earlier
        candidates = targets[offsets[root] : offsets[root + 1]]
        return Subtree(np.array([root]), candidates, np.arange(len(candidates)))

    def _explore(self, stack: Stack, part: Subtree, end: int, best: Words, pause: Words) -> int:
        size, count = len(part.path), len(part.candidates)
        stack.path[:size], stack.blocks[:count] = part.path, part.candidates
        stack.sets[0, 1] = bitset_of(part.branches, stack.widest)
        return tree.explore(stack, self.ranking.earlier, size, count, end, best, pause)


def _open_subtrees(stack: Stack, depth: int, pieces: int) -> list[Subtree]:
    """What a paused stack has yet to search, deepest first, with the shallowest in pieces."""
    subtrees = []
    for at in range(depth, -1, -1):
        size, _, start, _, words = stack.frames[at].item()
        if stack.sets[at, 1, :words].any():
            candidates, branches = map(members, stack.sets[at, :, :words])
            places = np.searchsorted(candidates, branches)
            subtrees.append(Subtree(stack.path[:size], stack.blocks[start + candidates], places))
    return subtrees and [*subtrees[:-1], *subtrees[-1].split(pieces)]
