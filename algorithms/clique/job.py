"""The program: slices of search, one shared incumbent, and a result that says what is proven."""

import functools
import itertools
import time
from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy import pictures
from pregelpy.kernels import kernel
from pregelpy.patterns import SearchPattern

from ..arrays import Ids, Slots
from ..inputs import require_graph
from . import tree
from .bitsets import Words, aligned
from .local_search import LocalSearch
from .ranking import Ranking, rank_vertices
from .tasks import Roots, Searcher, Task

# After t seconds of search, the local search has had 0.08 * t ** 0.8 seconds: its share falls, as
# it becomes less likely to find a larger clique.
_LOCAL_SHARE, _LOCAL_EXPONENT = 0.08, 0.8

_Piece = (
    tuple[Literal["ranked"], float] | tuple[Literal["bound"], int] | tuple[Literal["clique"], Ids]
)


class Clique(pp.Result):
    """The largest clique that was found, in `vertices` and `graph`."""

    def __init__(self, result: pp.Result, size: int, upper_bound: int) -> None:
        super().__init__(result)
        self.size = size
        #: No clique of the graph has more vertices.
        self.upper_bound = upper_bound

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no clique is larger."""
        return self.size == self.upper_bound

    @property
    def nodes(self) -> int:
        """The nodes of the search tree that were visited."""
        return int(self.aggregators["nodes"])

    def pictures(self) -> list[pictures.Picture]:
        title = "A maximum clique" if self.optimal else "The largest clique that was found"
        pairs = list(itertools.combinations(range(self.size), 2))
        drawing = pictures.Drawing(self.vertices, pairs, f"{self.size:,} vertices")
        return [pictures.Drawings(title, [drawing])]

    def summary(self) -> dict[str, object]:
        names = ("size", "optimal", "upper_bound", "nodes", "vertices")
        return {name: getattr(self, name) for name in names}


class MaxClique(SearchPattern):
    """A largest set of vertices that are all adjacent, in the simple undirected graph.

    After `time_limit` seconds or Ctrl-C, the result is the best so far, with an upper bound.
    """

    time_limit: float | None = None

    view = "undirected"
    budgets = ("time_limit",)

    best_size = pp.Max(int, persistent=True)
    nodes = pp.Sum(int, persistent=True)

    # The master assigns it. It has no underscore, so that the workers get it too.
    incumbent = np.empty(0, np.int64)
    _upper_bound = 0
    _seconds_ranking = 0.0

    def check_parameters(self) -> None:
        if self.time_limit is not None and not self.time_limit >= 0:
            raise pp.ParameterError(f"time_limit must be at least 0 seconds, not {self.time_limit}")

    def prepare(self, data: object) -> None:
        if require_graph(self, data).directed:  # It is copied anyway, and this copy is smaller.
            self.view = "simple"  # type: ignore[misc]

    def start(self, worker: pp.Worker) -> None:
        cycle = _ranked_cycle()
        if self.time_limit is not None:  # Most runs need neither, but here it must not take time.
            _compile_local_search()
            Searcher(cycle).upper_bound([Roots(0, 5).packed()], 0)
        started = time.perf_counter()
        self._searcher = Searcher(rank_vertices(worker.data.out, worker.data.by_id))
        self._best = aligned(1)
        self._reported = 0
        self._begun = False
        self._local: LocalSearch | None = None
        self._searched = self._walked = 0.0
        self._report(worker, self._searcher.ranking.greedy)
        worker.emit(("ranked", time.perf_counter() - started))
        self._searcher.compile()

    def first_tasks(self, worker: pp.Worker) -> list[Task]:
        return self._searcher.first_tasks()

    def before_slice(self, worker: pp.Worker) -> None:
        self._begun = True
        self._best[0] = max(self._best[0], self.best_size.value)
        if self.open_tasks:
            self._search_locally(worker)
        self._slice_started = time.perf_counter()

    def work(self, worker: pp.Worker, thread: int, task: Task, pause: Words) -> list[Task]:
        return self._searcher.advance(thread, task, self._best, pause)

    def after_slice(self, worker: pp.Worker) -> None:
        self._searched += time.perf_counter() - self._slice_started
        for stack in self._searcher.stacks.values():
            found = stack.found[: stack.tally[tree.FOUND]]
            self._report(worker, self._searcher.ranking.slots[found])
            self.nodes.add(int(stack.tally[tree.NODES]))
            stack.tally[tree.NODES] = 0
        self.best_size.add(self._reported)

    def master_compute(self, master: pp.Master) -> None:
        master.status = f"best clique {len(self.incumbent)}, {self.nodes.value:,} nodes searched"
        if self.time_limit is not None:
            left = self.time_limit - self._seconds_ranking - master.elapsed
            if left > 0:
                self.longest_slice = min(left, type(self).longest_slice)
            else:
                master.cut_short(f"it reached time_limit={self.time_limit:g}")
        elif self.longest_slice != type(self).longest_slice:  # It resumed without its limit.
            self.longest_slice = type(self).longest_slice

    def restore(self, worker: pp.Worker, states: Iterable[object]) -> None:
        super().restore(worker, states)
        self._begun = True

    def finish(self, worker: pp.Worker) -> None:
        tasks = self.open_tasks if self._begun else self.first_tasks(worker)
        worker.emit(("bound", self._searcher.upper_bound(tasks, len(self.incumbent))))
        if worker.index == 0:
            _check_clique(worker.data, self.incumbent)
        worker.select(self.incumbent if worker.index == 0 else self.incumbent[:0])

    def receive(self, piece: _Piece) -> None:
        if piece[0] == "ranked":
            self._seconds_ranking = max(self._seconds_ranking, piece[1])
        elif piece[0] == "bound":
            self._upper_bound = max(self._upper_bound, piece[1])
        elif len(piece[1]) > len(self.incumbent):
            self.incumbent = piece[1]

    def make_result(self, result: pp.Result) -> Clique:
        return Clique(result, len(self.incumbent), self._upper_bound)

    def _report(self, worker: pp.Worker, slots: Slots) -> None:
        """If a clique is this worker's largest so far, prune by it and send it to the master."""
        if len(slots) > self._reported:
            self._reported = len(slots)
            self._best[0] = max(self._best[0], len(slots))
            worker.emit(("clique", worker.data.ids[slots]))

    def _search_locally(self, worker: pp.Worker) -> None:
        """Give the local search the time that it is due. In a dense graph it goes first."""
        due = _LOCAL_SHARE * self._searched**_LOCAL_EXPONENT - self._walked
        if due <= 0 and (self._local or not self._searcher.is_one_block):
            return
        _compile_local_search()
        started = time.perf_counter()
        seeds = [[worker.superstep, worker.index, thread] for thread in range(worker.threads)]
        self._local = self._local or LocalSearch(self._searcher.ranking.earlier, seeds)
        until = started + min(due, self.longest_slice)
        cliques = worker.parallel(functools.partial(self._local.run, until=until))
        self._report(worker, self._searcher.ranking.slots[max(cliques, key=len)])
        self._walked += time.perf_counter() - started


def _check_clique(graph: pp.Shard, ids: Ids) -> None:
    """Check the clique against the input, with none of the code that found it."""
    slots = graph.slots_of(ids)
    is_member = np.zeros(len(graph.ids), np.uint8)
    is_member[slots] = 1
    if _count_adjacent_pairs(graph.out, slots, is_member) != len(ids) * (len(ids) - 1):
        raise pp.PregelError("MaxClique found vertices that are no clique: please report this")


@kernel(allocates=False)
def _count_adjacent_pairs(
    graph: pp.Adjacency, slots: NDArray[np.int64], is_member: NDArray[np.uint8]
) -> int:
    pairs = 0
    for v in slots:
        previous = v
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            pairs += is_member[u] & (u != v) & (u != previous)
            previous = u
    return pairs


@functools.cache
def _ranked_cycle() -> Ranking:
    """Kernels first run on a 5-cycle, so that compiling them does not count as work."""
    vertices = np.arange(5, dtype=np.uint32)
    targets = np.sort((vertices[:, None] + np.array([1, 4], np.uint32)) % 5).ravel()
    cycle = pp.Adjacency(np.arange(0, 11, 2), targets)
    for array in (vertices, *cycle):
        array.flags.writeable = False
    _count_adjacent_pairs(cycle, np.arange(5), np.ones(5, np.uint8))
    return rank_vertices(cycle, vertices)


@functools.cache
def _compile_local_search() -> None:
    LocalSearch(_ranked_cycle().earlier, [[0]]).run(0, until=0)
