"""The count on a GPU, after Suganami, Amagasa and Kitagawa: a thread for each edge, over tables of
triangles, wedges and diamonds in CSR form.

The device builds the tables itself, for as many rows of the graph at a time as fit in its budget.
The kernels are in `graphlets.cu`, and gather the same totals as those for the CPU.
"""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pregelpy.kernels import Device

from ..arrays import DeviceArray
from .hubs import find_hubs
from .ranked import Indices, Ranked
from .totals import Total, Totals, new_totals
from .work import Costs, Piece, Work, cost_of, longest_within

# A wedge takes a key, and its copies while it is sorted and its repeats are counted.
_BYTES_PER_WEDGE = 64
_BYTES_PER_TRIANGLE = 4
# Each arc and each row takes offsets in two tables, and the sizes and sums behind them.
_BYTES_PER_ARC = 32
_ANY_MIDDLE = 2**32 - 1


class Chunk(NamedTuple):
    """Some consecutive rows of the graph."""

    first_vertex: int
    vertices: int
    first_arc: int
    arcs: int


class ArcTable(NamedTuple):
    """A list for each arc of a chunk."""

    offsets: DeviceArray
    entries: DeviceArray


class WedgeTable(NamedTuple):
    """For each vertex of a chunk: where its wedges end, in order, and how many end there."""

    offsets: DeviceArray
    ends: DeviceArray
    counts: DeviceArray


class GpuCounter:
    def __init__(self, graph: Ranked, halves: Indices, size: int, work: Work) -> None:
        self._device = device = Device()
        self._xp, self._host_graph, self._halves = device.xp, graph, halves
        self._five, self._work = size == 5, work
        vertices, arcs = len(graph.upward), len(graph.targets)
        packed = np.concatenate([np.array([vertices, arcs], np.uint32), *graph])
        self._resident = packed.nbytes + halves.nbytes + 8 * vertices + new_totals().nbytes
        device.require(self._resident, "the graph")
        self._kernels = device.load(Path(__file__).with_name("graphlets.cu"))
        self._graph = device.to_device(packed)
        self._totals = device.to_device(new_totals())

    def take_totals(self) -> Totals:
        """What has been gathered since the last call."""
        totals = self._device.to_host(self._totals)
        self._totals.fill(0)
        return totals

    def count_triangles(self, piece: Piece) -> None:
        chunk = self._chunk(piece)
        counts = self._xp.zeros(chunk.arcs, np.uint32)
        self._on_arcs("count_triangles", chunk, counts, Total.TRIANGLES)
        self._halves[chunk.first_arc :][: chunk.arcs] = self._device.to_host(counts)

    def count_cliques(self, piece: Piece) -> None:
        """It also counts the other patterns that need no wedges."""
        sums = (Total.PATHS_4, Total.TAILED_TRIANGLES_X2, Total.DIAMONDS)
        self._on_arcs("sum_on_4_vertices", self._chunk(piece), self._triangles, *sums)
        for chunk in self._chunks(piece, self._triangle_bytes):
            self._cliques_in(chunk)

    def count_cycles(self, piece: Piece) -> None:
        for chunk in self._chunks(piece, self._wedges_below_bytes):
            self._cycles_in(chunk)

    def count_pairs(self, piece: Piece) -> None:
        for chunk in self._chunks(piece, self._pair_bytes):
            self._pairs_in(chunk)

    def _cliques_in(self, chunk: Chunk) -> None:
        table = self._triangle_table(chunk)
        self._on_arcs("count_cliques", chunk, *table, self._five, Total.CLIQUES_4, Total.CLIQUES_5)
        if self._five:
            sums = (Total.ALMOST_CLIQUES_X3, Total.HATTED_CLIQUES_X2, Total.TAILED_CLIQUES_X6)
            self._on_arcs("count_almost_cliques", chunk, *table, *sums)

    def _cycles_in(self, chunk: Chunk) -> None:
        walk = (False, _ANY_MIDDLE)
        wedges = self._wedge_table(chunk, walk, self._wedge_offsets(chunk, walk))
        if wedges is None:
            return
        pairs = len(wedges.ends)
        self._launch("count_4_cycles", pairs, pairs, wedges.counts, Total.CYCLES_4)
        if self._five:
            self._on_pairs("close_5_cycles", chunk, wedges, Total.CYCLES_5, Total.BANNERS)
            sums = (Total.CYCLES_5, Total.HOUSES, Total.BANNERS)
            self._on_arcs(
                "weigh_cycles", chunk, chunk.first_vertex, *wedges, self._triangles, *sums
            )

    def _pairs_in(self, chunk: Chunk) -> None:
        first_hub, hubs = self._hubs
        walk = (True, first_hub)
        offsets = self._wedge_offsets(chunk, walk)
        wedges = self._wedge_table(chunk, walk, offsets)
        if wedges is None:
            return
        triangles = self._triangle_table(chunk)
        diamonds = ArcTable(offsets, self._xp.empty(int(offsets[-1]), np.uint32))
        self._on_arcs("fill_diamonds", chunk, *triangles, *diamonds)
        sums = (Total.DIAMOND_WEDGES_X2, Total.WHEELS_X2)
        self._on_arcs("sum_diamonds", chunk, chunk.first_vertex, *wedges, *diamonds, hubs, *sums)
        around_hubs = (chunk.first_arc, *triangles, first_hub, hubs)
        self._on_pairs("sum_pairs", chunk, wedges, *around_hubs, Total.BICLIQUES_X3, *sums)

    def _triangle_table(self, chunk: Chunk) -> ArcTable:
        """For each arc, the common neighbours of its ends."""
        offsets = self._offsets_of(self._triangles[chunk.first_arc :][: chunk.arcs])
        table = ArcTable(offsets, self._xp.empty(int(offsets[-1]), np.uint32))
        self._on_arcs("list_triangles", chunk, *table)
        return table

    def _wedge_offsets(self, chunk: Chunk, walk: tuple[bool, int]) -> DeviceArray:
        """`walk`: whether wedges end above their start, and the lowest middle that is left out."""
        sizes = self._xp.empty(chunk.arcs, np.uint32)
        self._on_arcs("size_wedges", chunk, *walk, sizes)
        return self._offsets_of(sizes)

    def _wedge_table(
        self, chunk: Chunk, walk: tuple[bool, int], offsets: DeviceArray
    ) -> WedgeTable | None:
        """List each wedge as a key, its row above its end; sorting brings the repeats together."""
        xp = self._xp
        keys = xp.empty(int(offsets[-1]), np.int64)
        if not len(keys):
            return None
        self._on_arcs("list_wedges", chunk, chunk.first_vertex, *walk, offsets, keys)
        keys, counts = xp.unique(keys, return_counts=True)
        rows = xp.searchsorted(keys, xp.arange(chunk.vertices + 1, dtype=np.int64) << 32)
        return WedgeTable(rows.astype(np.int64), keys.astype(np.uint32), counts.astype(np.uint32))

    def _offsets_of(self, sizes: DeviceArray) -> DeviceArray:
        offsets = self._xp.zeros(len(sizes) + 1, np.int64)
        offsets[1:] = self._xp.cumsum(sizes, dtype=np.int64)
        return offsets

    def _launch(self, name: str, items: int, *arguments: object) -> None:
        values = (self._totals[int(x)] if isinstance(x, Total) else x for x in arguments)
        self._kernels.launch(name, items, *values)

    def _on_arcs(self, name: str, chunk: Chunk, *arguments: object) -> None:
        self._launch(name, chunk.arcs, self._graph, chunk.first_arc, chunk.arcs, *arguments)

    def _on_pairs(self, name: str, chunk: Chunk, wedges: WedgeTable, *arguments: object) -> None:
        rows = (chunk.first_vertex, chunk.vertices)
        self._launch(name, len(wedges.ends), self._graph, *rows, *wedges, *arguments)

    def _chunk(self, piece: Piece) -> Chunk:
        first, end = piece
        first_arc, end_arc = self._host_graph.offsets[[first, end]].tolist()
        return Chunk(first, end - first, first_arc, end_arc - first_arc)

    def _chunks(self, piece: Piece, sizes: Costs) -> Iterator[Chunk]:
        first, end = piece
        while first < end:
            rows = longest_within(sizes, (first, end), self._device.budget - self._resident)
            what = "the graph with the tables of one vertex"
            self._device.require(self._resident + cost_of(sizes, rows), what)
            yield self._chunk(rows)
            first = rows[1]

    @cached_property
    def _host_triangles(self) -> Indices:
        return self._halves + self._halves.take(self._host_graph.mirror)

    @cached_property
    def _triangles(self) -> DeviceArray:
        return self._device.to_device(self._host_triangles)

    @cached_property
    def _hubs(self) -> tuple[int, DeviceArray]:
        first, masks = find_hubs(self._host_graph)
        return first, self._device.to_device(masks)

    @cached_property
    def _arc_bytes(self) -> Costs:
        rows = self._host_graph.offsets[1:].astype(np.int64)
        return _BYTES_PER_ARC * (rows + np.arange(1, len(rows) + 1))

    @cached_property
    def _triangle_bytes(self) -> Costs:
        before = np.concatenate([[0], self._host_triangles.cumsum(dtype=np.int64)])
        return _BYTES_PER_TRIANGLE * before.take(self._host_graph.offsets[1:]) + self._arc_bytes

    @cached_property
    def _wedges_below_bytes(self) -> Costs:
        return _BYTES_PER_WEDGE * (self._work.wedges_below - self._work.arcs) + self._arc_bytes

    @cached_property
    def _pair_bytes(self) -> Costs:
        return _BYTES_PER_WEDGE * (self._work.wedges_above - self._work.arcs) + self._triangle_bytes
