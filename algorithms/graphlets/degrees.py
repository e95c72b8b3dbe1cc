"""The `GraphletDegrees` job and its result."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

import pregelpy as pp

from ..arrays import Counts
from . import catalog, orbits
from .cliques import Above, count_cliques
from .cycles import Wedges
from .stages import SavedStages, Stage, StagedCount, note_on_dropped_edges, ran_all_stages
from .totals import new_totals
from .work import Piece, Work, for_each_vertex, on_threads


class Orbits(NamedTuple):
    """How many induced graphlets a vertex lies in, for each place that it can have in one."""

    orbit0: int  # edge
    orbit1: int  # wedge: an end
    orbit2: int  # the middle
    orbit3: int  # triangle
    orbit4: int  # 4-path: an end
    orbit5: int  # inside
    orbit6: int  # 4-star: a leaf
    orbit7: int  # the centre
    orbit8: int  # 4-cycle
    orbit9: int  # tailed triangle: the tail's end
    orbit10: int  # a corner without the tail
    orbit11: int  # the corner with it
    orbit12: int  # diamond: a tip
    orbit13: int  # on the middle edge
    orbit14: int  # 4-clique


_ROW = np.dtype([(name, np.int64) for name in Orbits._fields])


@cache
def _orbits_inside() -> Counts:
    densest_first = reversed(range(len(catalog.ORBITS)))
    return np.array([(o, *x) for o in densest_first for x in catalog.orbits_inside(o).items()])


class OrbitCounts(pp.Result):
    def __init__(self, result: pp.Result, edges: int) -> None:
        super().__init__(result)
        self._edges = edges

    def summary(self) -> dict[str, object]:
        if self.cut_short:
            return {}
        return {
            "note": note_on_dropped_edges(self, self._edges),
            "columns": ["id", *Orbits._fields],
        }


class GraphletDegrees(StagedCount):
    """For each vertex, its 15 orbit counts in the graphlets on up to 4 vertices, as in ORCA."""

    size: int = 4

    def check_parameters(self) -> None:
        if self.size != 4:
            raise pp.ParameterError(f"size: orbits are counted for size 4 only, not {self.size}")

    def _stages(self, worker: pp.Worker, work: Work) -> list[Stage]:
        most = int(np.diff(self.graph.offsets[-2:]).sum())
        if comb(most, 3) >= 2**63:
            raise pp.PregelError(
                f"a vertex with {most:,} neighbours is the centre of more stars than the table's "
                "64-bit columns can hold; Graphlets gives exact totals"
            )
        self._arc_costs = work.arcs
        self._tallies = self._new_tallies()  # of all workers, on worker 0
        return [
            Stage("triangles", work.triangles, self._triangles, fills_halves=True),
            Stage("4-cycles", work.wedges_below, self._tallying(self._cycles), fills_halves=True),
            Stage("diamonds and cliques", work.triangles, self._tallying(self._tips_and_cliques)),
        ]

    def _new_tallies(self) -> Counts:
        return np.zeros((len(orbits.Tallies._fields), len(self.slots)), np.int64)

    def _tallying(
        self, tally: Callable[[Iterator[Piece], orbits.Tallies], None]
    ) -> Callable[[pp.Worker, list[Piece]], None]:
        def on_one_thread(pieces: Iterator[Piece]) -> Counts:
            tally(pieces, orbits.Tallies(*(tallies := self._new_tallies())))
            return tallies

        def run(worker: pp.Worker, pieces: list[Piece]) -> None:
            mine, *others = on_threads(worker, pieces, on_one_thread)
            for tallies in others:
                mine += tallies
            for tallies in worker.exchange([mine, *[None] * (worker.count - 1)]):
                if tallies is not None:
                    self._tallies += tallies

        return run

    def _triangles(self, worker: pp.Worker, pieces: list[Piece]) -> None:
        def count(pieces: Iterator[Piece]) -> None:
            above, unused = Above.scratch(self.graph), new_totals()
            for first, end in pieces:
                count_cliques(self.graph, self.halves, 3, above, unused, first, end)

        on_threads(worker, pieces, count)

    def _cycles(self, pieces: Iterator[Piece], tallies: orbits.Tallies) -> None:
        wedges = Wedges.scratch(self.graph)
        for first, end in pieces:
            orbits.tally_cycles(self.graph, self.halves, wedges, tallies, first, end)

    def _tips_and_cliques(self, pieces: Iterator[Piece], tallies: orbits.Tallies) -> None:
        above = Above.scratch(self.graph)
        for first, end in pieces:
            orbits.tally_tips_and_cliques(self.graph, self.triangles, above, tallies, first, end)

    def save(self, worker: pp.Worker) -> SavedStages:
        state = super().save(worker)
        return state and state | {"tallies": self._tallies}

    def restore(self, worker: pp.Worker, states: Iterable[SavedStages]) -> None:
        state = next(state for state in states if state)
        super().restore(worker, [state])
        self._tallies[:] = state["tallies"]

    def finish(self, worker: pp.Worker) -> None:
        if worker.index == 0 and ran_all_stages(self):
            rows = self._table(worker).view(_ROW).ravel()
            worker.set_values(worker.data.ids.take(self.slots), rows, type=Orbits)

    def _table(self, worker: pp.Worker) -> Counts:
        graph, triangles, count = self.graph, self.triangles, len(self.slots)
        sums = orbits.VertexSums(np.empty(count, np.int64), np.empty(count, np.int64))
        for_each_vertex(worker, self._arc_costs, orbits.sum_at_vertices, graph, triangles, sums)
        table = np.empty((count, len(Orbits._fields)), np.int64)
        known = (graph, triangles, sums, orbits.Tallies(*self._tallies), _orbits_inside())
        for_each_vertex(worker, self._arc_costs, orbits.fill_orbits, *known, table)
        return table

    def master_compute(self, master: pp.Master) -> None:
        self._edges = master.num_edges

    def make_result(self, result: pp.Result) -> OrbitCounts:
        return OrbitCounts(result, self._edges)
