"""What the kernels' walks cost, and pieces of about equal cost."""

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel

from ..arrays import signed
from .hubs import first_hub
from .ranked import Ranked, arcs, arcs_down, degree, onward_above, onward_below, span

T = TypeVar("T")
Piece = tuple[int, int]  # the first vertex, and the one after the last
Costs = NDArray[np.int64]  # for each vertex, the estimated steps of it and all below it

# Starting a short loop costs about as much as this many of its steps.
_ARC_COST = 8


@kernel(allocates=False)
def size_wedges_below(graph: Ranked, sizes: Costs, first: int, end: int) -> None:
    for v in span(first, end):
        wedges = 0
        for arc in arcs_down(graph, v):
            wedges += signed(len(onward_below(graph, arc)))
        sizes[v] = wedges


@kernel(allocates=False)
def size_wedges_above(graph: Ranked, first_hub: int, sizes: Costs, first: int, end: int) -> None:
    for v in span(first, end):
        wedges = 0
        for arc in arcs(graph, v):
            if graph.targets[arc] < first_hub:
                wedges += signed(len(onward_above(graph, arc)))
        sizes[v] = wedges if degree(graph, v) >= 3 else 0


class Work:
    """The estimated costs of the walks that kernels take, each worked out when first needed."""

    def __init__(self, worker: pp.Worker, graph: Ranked) -> None:
        self._worker, self._graph = worker, graph
        self.arcs: Costs = _ARC_COST * (graph.offsets[1:] + np.arange(1, len(graph.offsets)))

    @cached_property
    def triangles(self) -> Costs:
        """The walks of two arcs up, supposing that the second has as many choices as the first."""
        up = np.subtract(self._graph.offsets[1:], self._graph.upward, dtype=np.int64)
        return (up * (up + 4 * _ARC_COST) + _ARC_COST).cumsum()

    @cached_property
    def wedges_below(self) -> Costs:
        """`arcs` plus the exact number of wedges, since the GPU sizes its tables by it."""
        return self._counted(size_wedges_below)

    @cached_property
    def wedges_above(self) -> Costs:
        """The same for those that `pairs.py` walks."""
        return self._counted(size_wedges_above, first_hub(self._graph))

    def _counted(self, size: Callable[..., None], *arguments: object) -> Costs:
        sizes = np.empty_like(self.arcs)
        for_each_vertex(self._worker, self.arcs, size, self._graph, *arguments, sizes)
        return sizes.cumsum() + self.arcs


def cost_of(costs: Costs, piece: Piece) -> int:
    before, after = (int(costs[bound - 1]) if bound else 0 for bound in piece)
    return after - before


def split(costs: Costs, piece: Piece, count: int) -> list[Piece]:
    """At most `count` pieces of about equal cost."""
    first, end = piece
    marks = cost_of(costs, (0, first)) + np.linspace(0, cost_of(costs, piece), count + 1)[1:-1]
    cuts = np.searchsorted(costs, marks.astype(np.int64), side="right").clip(first, end)
    return list(itertools.pairwise(sorted({first, *cuts.tolist(), end}))) or [piece]


def longest_within(costs: Costs, piece: Piece, most: int) -> Piece:
    """As much of the start of `piece` as costs at most `most`, and at least one vertex."""
    first, end = piece
    fits = int(np.searchsorted(costs, cost_of(costs, (0, first)) + most, side="right"))
    return first, min(end, max(first + 1, fits))


def on_threads(
    worker: pp.Worker, pieces: list[Piece], work: Callable[[Iterator[Piece]], T]
) -> list[T]:
    """Call `work` on each thread. They draw from the same pieces, the highest vertices first."""
    queue = reversed(pieces)
    return [work(queue)] if len(pieces) < 2 else worker.parallel(lambda _: work(queue))


def for_each_vertex(
    worker: pp.Worker, costs: Costs, visit: Callable[..., object], *arguments: object
) -> None:
    """Cover all vertices with calls `visit(*arguments, first, end)`, on this worker alone."""
    pieces = split(costs, (0, len(costs)), 2 * worker.threads)
    on_threads(worker, pieces, lambda mine: [visit(*arguments, *piece) for piece in mine])
