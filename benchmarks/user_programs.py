"""PageRank, breadth-first search and shortest paths, as a user would write them."""

import math
from collections.abc import Sequence

import numpy as np

import pregelpy as pp
from pregelpy.patterns import TracingPattern

ITERATIONS, DAMPING = 20, 0.85


class PageRank(pp.VertexProgram[float, float]):
    combiner = pp.Sum(float)
    dangling = pp.Sum(float)

    def compute(self, v: pp.Vertex, messages: Sequence[float]) -> None:
        if v.superstep == 0:
            v.value = 1 / v.num_vertices
        else:
            inflow = sum(messages) + self.dangling.value / v.num_vertices
            v.value = (1 - DAMPING) / v.num_vertices + DAMPING * inflow
        if v.degree:
            v.send_to_neighbors(v.value / v.degree)
        else:
            self.dangling.add(v.value)

    def master_compute(self, master: pp.Master) -> None:
        if master.superstep > ITERATIONS:
            master.halt()


class SinglePageRank(pp.VertexProgram[np.float32, np.float32]):
    """As GAP's `pr_spmv` has it: in single precision, and the rank of a sink is lost."""

    combiner = pp.Sum(np.float32)

    def compute(self, v: pp.Vertex, messages: Sequence[np.float32]) -> None:
        if v.superstep == 0:
            v.value = 1 / v.num_vertices
        else:
            v.value = (1 - DAMPING) / v.num_vertices + DAMPING * sum(messages)
        if v.degree:
            v.send_to_neighbors(v.value / v.degree)

    def master_compute(self, master: pp.Master) -> None:
        if master.superstep > ITERATIONS:
            master.halt()


class Hops(pp.VertexProgram[float, bool]):
    source: pp.VertexId
    combiner = pp.First(bool)

    def compute(self, v: pp.Vertex, messages: Sequence[bool]) -> None:
        if messages or v.id == self.source:
            v.value = v.superstep
            v.send_to_neighbors(True)
            v.retire()
        else:
            v.value = math.inf
            v.vote_to_halt()


class Distances(pp.VertexProgram[float, float]):
    """Delta-stepping with GAP's width: a vertex holds its distance back while that is far."""

    source: pp.VertexId
    delta: float
    memo_type = bool  # whether the distance is still to be sent
    combiner = pp.Min(float)
    nearest = pp.Min(float)
    reach = 0.0

    def compute(self, v: pp.Vertex, messages: Sequence[float]) -> None:
        if v.superstep == 0:
            v.memo = v.id == self.source
            v.value = 0.0 if v.memo else math.inf
        for distance in messages:
            if distance < v.value:
                v.value, v.memo = distance, True
        if v.memo:
            self.nearest.add(v.value)
        if v.memo and v.value <= self.reach:
            v.memo = False
            for edge in v.edges:
                v.send(edge.target, v.value + edge.weight)
        if not v.memo:
            v.vote_to_halt()

    def master_compute(self, master: pp.Master) -> None:
        if self.nearest.value < math.inf:
            self.reach = self.nearest.value + self.delta


class TracedHops(TracingPattern[float]):
    source: pp.VertexId
    unreached = math.inf

    def initial_value(self, v: pp.Vertex) -> float:
        return 0.0 if v.id == self.source else math.inf

    def message(self, v: pp.Vertex, edge: pp.Edge) -> float:
        return v.value + 1

    def merge(self, a: float, b: float) -> float:
        return min(a, b)


class TracedDistances(TracedHops):
    def message(self, v: pp.Vertex, edge: pp.Edge) -> float:
        return v.value + edge.weight

    def priority(self, v: pp.Vertex) -> float:
        return v.value
