"""The pattern nodes that each vertex of a labelled graph simulates.

Graph simulation (Henzinger, Henzinger and Kopke, 1995): candidates are struck out until each
one that is left has, for every pattern edge, a child that matches the edge's far end.
"""

from collections import Counter

import networkx as nx
import numpy as np

import pregelpy as pp


class GraphSimulation(pp.VertexProgram[set[str], set[str]]):
    labels: pp.PerVertex[int]
    pattern_labels: dict[str, int]
    pattern_edges: list[tuple[str, str]]
    memo_type = Counter[str]  # how many children match each pattern node

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = {q for q, label in self.pattern_labels.items() if label == self.labels[v]}
            v.memo = Counter()
            self.tell_parents(v, v.value)
            return
        for nodes in messages:
            if v.superstep == 1:
                v.memo.update(nodes)
            else:
                v.memo.subtract(nodes)
        lost = {q for q, child in self.pattern_edges if q in v.value and v.memo[child] == 0}
        v.value -= lost
        self.tell_parents(v, lost)
        v.vote_to_halt()

    def tell_parents(self, v, nodes):
        if nodes:
            for edge in v.in_edges:
                v.send(edge.source, nodes)


LABELS = {"boss": 0, "deputy": 0, "clerk": 1, "courier": 2}
EDGES = [("boss", "deputy"), ("boss", "courier"), ("deputy", "clerk"), ("clerk", "deputy")]


def _data(scale):
    n = 200 * scale
    labels = np.random.default_rng(9).integers(0, 3, n).tolist()
    return nx.gnm_random_graph(n, 5 * n, seed=9, directed=True), dict(enumerate(labels))


def case(scale: int):
    network, labels = _data(scale)
    job = GraphSimulation(labels=labels, pattern_labels=LABELS, pattern_edges=EDGES)
    return job, pp.Graph.from_networkx(network)


def check(scale, values: dict) -> None:
    g, labels = _data(scale)
    matches = {q: {u for u in g if labels[u] == label} for q, label in LABELS.items()}
    size = None
    while size != (size := sum(map(len, matches.values()))):
        for q, child in EDGES:
            matches[q] &= {u for w in matches[child] for u in g.predecessors(w)}
    assert all(matches.values())
    assert values == {u: {q for q in matches if u in matches[q]} for u in g}
