"""The betweenness of each vertex, over the paths with the fewest hops from `sources`.

Source: Brandes (2001).

    pregelpy run examples/betweenness.py:Betweenness examples/links.txt --sources home,faq

All sources are searched at once. A forward sweep counts shortest paths; a backward sweep, deepest
level first, sums dependencies. The result is not normalised.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import pregelpy as pp


@dataclass
class Visit:
    depth: int
    paths: float = 0.0
    dependency: float = 0.0
    parents: list[pp.VertexId] = field(default_factory=list)


# It holds the source, the sender, and a count of paths (forward) or a share of them (backward).
Message = tuple[pp.VertexId, pp.VertexId, float]


class Betweenness(pp.VertexProgram[float, Message]):
    sources: list[pp.VertexId]
    memo_type = dict[pp.VertexId, Visit]
    discovered = pp.Or()
    level = None  # of the backward sweep, once it has begun

    def master_compute(self, master: pp.Master) -> None:
        if self.level is not None:
            self.level -= 1
            if self.level == 0:
                master.halt()
        elif master.superstep > 0 and not self.discovered.value:
            self.level = master.superstep

    def compute(self, v: pp.Vertex, messages: Sequence[Message]) -> None:
        if self.level is None:
            self.forward(v, messages)
        else:
            self.backward(v, messages)

    def forward(self, v: pp.Vertex, messages: Sequence[Message]) -> None:
        found: dict[pp.VertexId, Visit] = defaultdict(lambda: Visit(depth=v.superstep))
        if v.superstep == 0:
            v.memo = {}
            if v.id in self.sources:
                found[v.id].paths = 1.0
        for source, sender, paths in messages:
            if source not in v.memo:
                found[source].paths += paths
                found[source].parents.append(sender)
        for source, visit in found.items():
            v.memo[source] = visit
            v.send_to_neighbors((source, v.id, visit.paths))
            self.discovered.add(True)

    def backward(self, v: pp.Vertex, messages: Sequence[Message]) -> None:
        for source, _, share in messages:
            visit = v.memo[source]
            visit.dependency += visit.paths * share
        for source, visit in v.memo.items():
            if visit.depth == self.level:
                v.value += visit.dependency
                for parent in visit.parents:
                    v.send(parent, (source, v.id, (1 + visit.dependency) / visit.paths))
