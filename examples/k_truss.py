"""Each vertex's neighbours in the k-truss, where every edge is in at least k - 2 triangles.

Source: Cohen (2008).

    pregelpy run examples/k_truss.py:KTruss examples/links.txt --k 3

Edges in too few triangles are removed, and the third vertex of each broken triangle is told. The
direction of edges is ignored.
"""

from collections.abc import Sequence

import pregelpy as pp

# It holds the sender, and at first its neighbours, later those that it has dropped.
Message = tuple[pp.VertexId, list[pp.VertexId]]


class KTruss(pp.VertexProgram[list[pp.VertexId], Message]):
    k: int = 4
    view = "simple"
    memo_type = dict[pp.VertexId, set[pp.VertexId]]  # for each neighbour, the neighbours in common

    def compute(self, v: pp.Vertex, messages: Sequence[Message]) -> None:
        if v.superstep == 0:
            v.value = [e.target for e in v.edges]
            v.send_to_neighbors((v.id, v.value))
            return
        if v.superstep == 1:
            mine = set(v.value)
            v.memo = {sender: mine.intersection(theirs) for sender, theirs in messages}
        else:
            for sender, dropped in messages:
                for other in dropped:
                    self.forget_edge(v, sender, other)

        common = v.memo
        weak = [u for u, apexes in common.items() if len(apexes) < self.k - 2]
        if weak:
            v.send_to_neighbors((v.id, weak))
            for u in weak:
                self.forget_edge(v, v.id, u)
        else:
            v.vote_to_halt()
        v.value = sorted(common)

    def forget_edge(self, v: pp.Vertex, a: pp.VertexId, b: pp.VertexId) -> None:
        common = v.memo
        if v.id in (a, b):
            other = b if a == v.id else a
            for apex in common.pop(other, ()):
                common[apex].discard(other)
        elif a in common and b in common:
            common[a].discard(b)
            common[b].discard(a)
