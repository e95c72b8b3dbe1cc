"""Breadth-first search.

`First` and `retire()` make it direction-optimising (Beamer, Asanović and Patterson, 2012): when
the frontier is large, each unvisited vertex looks for one neighbour in it, and stops there.
"""

from collections.abc import Sequence

import numpy as np

import pregelpy as pp

from .arrays import Counts
from .paths import PathResult

_UNREACHED = -1


class BreadthFirstSearch(pp.VertexProgram[int, bool]):
    """The number of hops from `source`; None where there is no path."""

    source: pp.VertexId

    reads_starting_values = False
    combiner = pp.First(bool)

    def compute(self, v: pp.Vertex, messages: Sequence[bool]) -> None:
        if messages or v.id == self.source:
            v.value = v.superstep
            v.send_to_neighbors(True)
            v.retire()
        else:
            v.value = _UNREACHED
            v.vote_to_halt()

    def result_values(self, values: Counts, memos: object) -> np.ma.MaskedArray:
        return np.ma.masked_array(values, values == _UNREACHED)

    def make_result(self, result: pp.Result) -> PathResult:
        return PathResult(result, self.source, weighted=False)
