r"""The Pareto front of (time, toll) over all paths from `source` to each vertex.

Source: the bicriterion shortest path problem (Hansen, 1980).

    pregelpy run examples/pareto_paths.py:ParetoPaths examples/links.txt \
        --source home --tolls docs:5,blog:1

An edge's weight is its time, and a vertex charges its toll on entry; neither may be negative. Each
vertex passes on the costs that are new to its front.
"""

from collections.abc import Sequence
from typing import NamedTuple

import pregelpy as pp


class Cost(NamedTuple):
    time: float
    toll: float

    def dominates(self, other: "Cost") -> bool:
        return self != other and self.time <= other.time and self.toll <= other.toll


class ParetoPaths(pp.VertexProgram[list[Cost], list[Cost]]):
    source: pp.VertexId
    tolls: pp.PerVertex[float]

    def compute(self, v: pp.Vertex, messages: Sequence[list[Cost]]) -> None:
        offers = {c._replace(toll=c.toll + self.tolls[v]) for costs in messages for c in costs}
        if v.superstep == 0:
            v.value = []
            if v.id == self.source:
                offers.add(Cost(0.0, 0.0))
        pool = offers.union(v.value)
        front = sorted(c for c in pool if not any(other.dominates(c) for other in pool))
        fresh = [c for c in front if c not in v.value]
        v.value = front
        if fresh:
            for edge in v.edges:
                v.send(edge.target, [Cost(time + edge.weight, toll) for time, toll in fresh])
        v.vote_to_halt()
