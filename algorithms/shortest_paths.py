"""Shortest paths from one source. With `priority`, this is delta-stepping (Meyer and Sanders)."""

import math

import pregelpy as pp
from pregelpy.patterns import TracingPattern

from .inputs import warn_of_ignored_lengths
from .paths import PathResult, refuse_overflow


class ShortestPaths(TracingPattern[float]):
    """The least total weight of a path from `source`; inf where there is none."""

    source: pp.VertexId

    unreached = math.inf
    reads_starting_values = False

    def prepare(self, graph: pp.Graph) -> None:
        warn_of_ignored_lengths(self, graph)
        if (lowest := graph.weight_range[0]) < 0:
            raise pp.ParameterError(
                f"ShortestPaths needs weights of at least 0, not the negative weight {lowest}"
            )

    def initial_value(self, v: pp.Vertex) -> float:
        return 0.0 if v.id == self.source else math.inf

    def message(self, v: pp.Vertex, edge: pp.Edge) -> float:
        return v.value + edge.weight

    def merge(self, a: float, b: float) -> float:
        return min(a, b)

    def priority(self, v: pp.Vertex) -> float:
        return v.value

    def make_result(self, result: pp.Result) -> PathResult:
        paths, graph = PathResult(result, self.source, weighted=True), result.input
        if graph.weight_range[1] * graph.num_vertices == math.inf and not result.cut_short:
            refuse_overflow(paths)
        return paths
