"""The `Graphlets` job and its result."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

import pregelpy as pp
from pregelpy import pictures

from . import catalog
from .cliques import Above, count_cliques
from .cycles import Wedges, count_4_cycles, count_5_cycles
from .gpu import GpuCounter
from .hubs import count_hub_triples, find_hubs, neighbor_sets
from .pairs import Common, count_pairs
from .stages import Stage, StagedCount, note_on_dropped_edges
from .sums import sum_on_5_vertices
from .totals import Totals, as_ints, new_totals, non_induced
from .work import Costs, Piece, Work, on_threads

Count = Callable[[Iterator[Piece], Totals], None]


class Row(NamedTuple):
    name: str
    induced: int
    non_induced: int

    def __str__(self) -> str:
        return f"{self.name:<21}{self.induced:>22,} induced{self.non_induced:>22,} non-induced"


class GraphletCounts(pp.Result):
    """Exact counts, as Python ints, of the patterns on up to `size` vertices."""

    def __init__(self, result: pp.Result, counts: dict[str, int] | None) -> None:
        super().__init__(result)
        self._counts = counts

    @cached_property
    def _rows(self) -> dict[str, Row]:
        if self._counts is None:
            raise pp.PregelError(f"there are no counts, as the run was cut short: {self.cut_short}")
        induced = catalog.to_induced(self._counts)
        return {
            pattern.key: Row(pattern.name, induced[pattern.key], self._counts[pattern.key])
            for pattern in (*catalog.CONNECTED, *catalog.DISCONNECTED)
            if pattern.key in induced
        }

    def _rows_of(self, patterns: tuple[catalog.Pattern, ...]) -> dict[str, Row]:
        return {p.key: self._rows[p.key] for p in patterns if p.key in self._rows}

    @property
    def induced(self) -> dict[str, int]:
        """From "G0" on: the sets of vertices that hold exactly the pattern's edges."""
        return {key: row.induced for key, row in self._rows_of(catalog.CONNECTED).items()}

    @property
    def non_induced(self) -> dict[str, int]:
        """From "G0" on: the subgraphs that are the pattern, whatever other edges there are."""
        return {key: row.non_induced for key, row in self._rows_of(catalog.CONNECTED).items()}

    @property
    def names(self) -> dict[str, str]:
        """From "G0" on: a readable name."""
        return {key: row.name for key, row in self._rows_of(catalog.CONNECTED).items()}

    @property
    def disconnected_induced(self) -> dict[str, int]:
        """By name, such as "edge + triangle"."""
        return {key: row.induced for key, row in self._rows_of(catalog.DISCONNECTED).items()}

    @property
    def disconnected_non_induced(self) -> dict[str, int]:
        return {key: row.non_induced for key, row in self._rows_of(catalog.DISCONNECTED).items()}

    def to_dict(self) -> dict[str, int]:
        """The same as `induced`."""
        return self.induced

    def to_arrow(self) -> pa.Table:
        """A row for each pattern. A disconnected one has no number in the column `graphlet`."""
        patterns = [p for p in (*catalog.CONNECTED, *catalog.DISCONNECTED) if p.key in self._rows]
        names, induced, subgraphs = zip(*self._rows.values(), strict=True)
        # Many readers of Parquet stop at 38 digits, which takes 10**8 vertices to exceed.
        exact = pa.decimal128(38) if max(subgraphs) < 10**38 else pa.decimal256(76)
        return pa.table(
            {
                "graphlet": [p.key if p in catalog.CONNECTED else None for p in patterns],
                "name": names,
                "vertices": [pattern.size for pattern in patterns],
                "edges": [len(pattern.edges) for pattern in patterns],
                "induced": pa.array(induced, exact),
                "non_induced": pa.array(subgraphs, exact),
            }
        )

    def pictures(self) -> list[pictures.Picture]:
        if self._counts is None:
            return []
        drawings = [
            pictures.Drawing([None] * size, sorted(edges), f"{count:,}", f"{key}, {name}")
            for (key, name, size, edges), count in zip(
                catalog.CONNECTED, self.induced.values(), strict=False
            )
        ]
        return [pictures.Drawings("Induced counts", drawings)]

    def summary(self) -> dict[str, object]:
        if self._counts is None:
            return {}
        return {
            "note": note_on_dropped_edges(self, self._counts["G0"]),
            "graphlets": self._rows_of(catalog.CONNECTED),
        }


class Graphlets(StagedCount):
    """Count every pattern on up to `size` vertices exactly, ignoring direction."""

    size: int = 5
    device: Literal["cpu", "gpu"] = "cpu"

    totals = pp.Sum(object, persistent=True)

    def check_parameters(self) -> None:
        if not 3 <= self.size <= 5:
            raise pp.ParameterError(f"Graphlets: size must be from 3 to 5, not {self.size}")

    def gpus(self) -> int:
        return int(self.device == "gpu")

    def _stages(self, worker: pp.Worker, work: Work) -> list[Stage]:
        stages = self._gpu_stages(work) if self.device == "gpu" else self._cpu_stages(work)
        if self.size == 5:
            self._hubs = find_hubs(self.graph)
            stages += [
                Stage("5-vertex sums", work.triangles, self._on_cpu(self._sums_on_5)),
                Stage("hub triples", work.arcs, self._on_cpu(self._hub_triples)),
            ]
        return stages

    def _cpu_stages(self, work: Work) -> list[Stage]:
        stages = [Stage("cliques", work.triangles, self._on_cpu(self._cliques), fills_halves=True)]
        if self.size >= 4:
            cycles = self._on_cpu(self._cycles_4)
            stages.append(Stage("4-cycles", work.wedges_below, cycles, fills_halves=True))
        if self.size == 5:
            stages += [
                Stage("5-cycles", work.wedges_below, self._on_cpu(self._cycles_5)),
                Stage("pairs", work.wedges_above, self._on_cpu(self._pairs)),
            ]
        return stages

    def _gpu_stages(self, work: Work) -> list[Stage]:
        gpu = GpuCounter(self.graph, self.halves, self.size, work)

        def stage(name: str, costs: Costs, count: Callable[[Piece], None]) -> Stage:
            def run(worker: pp.Worker, pieces: list[Piece]) -> None:
                for piece in pieces:
                    count(piece)
                self.totals.add(as_ints(gpu.take_totals()))

            return Stage(name, costs, run, fills_halves=name == "triangles", on_gpu=True)

        stages = [stage("triangles", work.triangles, gpu.count_triangles)]
        if self.size >= 4:
            stages.append(stage("cliques", work.triangles, gpu.count_cliques))
            stages.append(stage("cycles", work.wedges_below, gpu.count_cycles))
        if self.size == 5:
            stages.append(stage("pairs", work.wedges_above, gpu.count_pairs))
        return stages

    def _on_cpu(self, count: Count) -> Callable[[pp.Worker, list[Piece]], None]:
        def on_one_thread(pieces: Iterator[Piece]) -> Totals:
            count(pieces, totals := new_totals())
            return totals

        def run(worker: pp.Worker, pieces: list[Piece]) -> None:
            for totals in on_threads(worker, pieces, on_one_thread):
                self.totals.add(as_ints(totals))

        return run

    def _cliques(self, pieces: Iterator[Piece], totals: Totals) -> None:
        above = Above.scratch(self.graph)
        for first, end in pieces:
            count_cliques(self.graph, self.halves, self.size, above, totals, first, end)

    def _cycles_4(self, pieces: Iterator[Piece], totals: Totals) -> None:
        counts, base = np.zeros(len(self.slots), np.uint32), 0
        for first, end in pieces:
            base = count_4_cycles(self.graph, self.halves, counts, base, totals, first, end)

    def _cycles_5(self, pieces: Iterator[Piece], totals: Totals) -> None:
        wedges = Wedges.scratch(self.graph)
        for first, end in pieces:
            count_5_cycles(self.graph, self.triangles, wedges, totals, first, end)

    def _pairs(self, pieces: Iterator[Piece], totals: Totals) -> None:
        common = Common.scratch(self.graph)
        for first, end in pieces:
            count_pairs(self.graph, self.triangles, self._hubs, common, totals, first, end)

    def _sums_on_5(self, pieces: Iterator[Piece], totals: Totals) -> None:
        above = Above.scratch(self.graph)
        for first, end in pieces:
            sum_on_5_vertices(self.graph, self.triangles, above, totals, first, end)

    def _hub_triples(self, pieces: Iterator[Piece], totals: Totals) -> None:
        sets = neighbor_sets(self._hubs)
        for first, end in pieces:
            count_hub_triples(self._hubs, sets, totals, first, end)

    def finish(self, worker: pp.Worker) -> None:
        if worker.index == 0:
            vertices = np.bincount(np.diff(self.graph.offsets))
            worker.emit({int(d): int(vertices[d]) for d in np.flatnonzero(vertices)})

    def receive(self, piece: dict[int, int]) -> None:
        self._degrees = piece

    def make_result(self, result: pp.Result) -> GraphletCounts:
        if result.cut_short:
            return GraphletCounts(result, None)
        connected = non_induced(self.totals.value, self._degrees, self.size)
        vertices = sum(self._degrees.values())
        return GraphletCounts(result, catalog.with_disconnected(connected, vertices, self.size))
