"""One thread's miner: it owns a stack, gives it more room when needed, and splits what is left."""

import os

import numpy as np

import pregelpy as pp
from pregelpy.patterns.search import Pause

from .codes import new_code
from .index import Catalog
from .records import HEADER, Words
from .search import return_to, search
from .stack import ARENA, DONE, FRAME, LEG, LEGS, PAUSED, SCRATCH, TOO_DEEP, Rules, Stack
from .tasks import Task, task_of
from .words import LAST_VERTEX, edge_of

# Pages that are never touched cost nothing, so these only need to make growing rare.
_FIRST_WORDS, _FIRST_LEGS = 1 << 18, 1 << 10
# A full buffer splits the task, which costs about as much as finding a few dozen patterns.
_BUFFER_WORDS = 1 << 20
# So many keep other threads busy. A task for every sibling would cost too many Python calls.
_PIECES = 4
_MOST_ROWS = 1 << 30  # An entry numbers rows in 31 bits.
_GROWING = {ARENA: "arena", SCRATCH: "scratch", LEGS: "legs"}


def memory_for_each(threads: int) -> int:
    """The bytes that one array of embeddings may take: a thread has two, and copies to grow."""
    if not hasattr(os, "sysconf"):
        return 8 * _MOST_ROWS
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // (3 * threads)


class CpuMiner:
    def __init__(self, catalog: Catalog, rules: Rules, graphs: int, memory: int) -> None:
        self._catalog, self._rules, self._memory = catalog, rules, memory
        edges = min(catalog.most_edges, rules.max_edges) + 1
        self._stack = Stack(
            new_code(edges),
            np.zeros(edges + 1, FRAME),
            np.zeros(_FIRST_LEGS, LEG),
            np.empty(_FIRST_WORDS, np.int64),
            np.empty(_FIRST_WORDS, np.int64),
            np.zeros(len(catalog.labels), np.int64),
            np.zeros(len(catalog.labels), np.int64),
            np.full(1, -1, np.int64),
        )
        self._out = np.empty(_BUFFER_WORDS + HEADER + 2 * edges + graphs, np.uint32)

    def clear_frames(self) -> None:
        return_to(self._stack, np.zeros(0, np.int64))

    def mine(
        self, task: Task, pause: Pause, roots: Words | None = None
    ) -> tuple[Words, list[Task]]:
        """The patterns from `task` on, up to a pause, and the tasks that then remain, in order.

        `roots` may narrow down where the embeddings of `task` start. Call `clear_frames()` before
        a task that has embeddings elsewhere.
        """
        return_to(self._stack, task[1:-1])
        if self._stack.depth[0] < 0:
            kind = edge_of(task[1])[2]
            self._load_roots(self._catalog.roots_of(kind) if roots is None else roots)
        index, written = self._catalog.index, 0
        while True:
            status, written = search(
                index, self._rules, self._stack, task, pause, self._out, written
            )
            if status in (DONE, PAUSED):
                return self._out[:written].copy(), self._remaining(task) if status else []
            if status == TOO_DEEP:
                raise pp.PregelError(f"a pattern has {LAST_VERTEX - 2:,} edges: set max_edges")
            self._grow(_GROWING[status])

    def _load_roots(self, roots: Words) -> None:
        while len(self._stack.arena) < len(roots):
            self._grow("arena")
        self._stack.arena[: len(roots)] = roots
        self._stack.legs["size"][0] = len(roots)

    def _grow(self, name: str) -> None:
        stack, old = self._stack, getattr(self._stack, name)
        depth = int(stack.depth[0])
        length = min(2 * len(old), self._memory // old.itemsize, _MOST_ROWS)
        if length <= len(old):
            raise pp.PregelError(
                f"the embeddings of a pattern with {depth + 2} edges need more than "
                f"{old.nbytes / 2**20:,.0f} MiB: lower max_edges, raise min_support, or use fewer "
                "threads"
            )
        new = np.empty(length, old.dtype)
        if name != "scratch":
            new[: len(old)] = old
        self._stack = stack._replace(**{name: new})  # type: ignore[arg-type]

    def _remaining(self, task: Task) -> list[Task]:
        """A task for what is left of each frame; a few for the lowest, which is most of it."""
        frames, legs = self._stack.frames[: self._stack.depth[0] + 1], self._stack.legs
        path, ranges = frames["key"][1:].tolist(), frames[["next_leg", "end_leg"]].tolist()
        base, rest = len(task) - 2, list[Task]()
        for depth in range(base, len(frames)):
            keys = [key for key, *_, minimal in legs[slice(*ranges[depth])].tolist() if minimal]
            if keys := [key for key in keys if depth > base or key < task[0]]:
                each = len(keys) if rest else -(-len(keys) // _PIECES)
                parts = [keys[first : first + each] for first in range(0, len(keys), each)]
                rest[:0] = [task_of([*path[:depth], part[0]], part[-1] + 1) for part in parts]
        return rest
