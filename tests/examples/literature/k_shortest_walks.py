"""The k shortest walks from a source to each vertex, with their lengths; vertices may repeat.

Bellman-Ford relaxation in which each vertex keeps its k best labels.
"""

import bisect
import heapq
from dataclasses import dataclass

import networkx as nx
import numpy as np

import pregelpy as pp


@dataclass(frozen=True, order=True)
class Walk:
    length: float
    vertices: tuple[int, ...]

    def extended(self, edge):
        return Walk(self.length + edge.weight, (*self.vertices, edge.target))


class KShortestWalks(pp.VertexProgram[list[Walk], Walk]):
    source: pp.VertexId
    k: int = 3

    def compute(self, v, messages):
        offers = sorted(messages)
        if v.superstep == 0:
            v.value = []
            if v.id == self.source:
                offers = [Walk(0.0, (v.id,))]
        for walk in offers:
            position = bisect.bisect(v.value, walk)
            if position >= self.k:
                break
            v.value.insert(position, walk)
            for edge in v.edges:
                v.send(edge.target, walk.extended(edge))
        del v.value[self.k :]
        v.vote_to_halt()


def _network(scale):
    network = nx.gnm_random_graph(200 * scale, 900 * scale, seed=6, directed=True)
    network.add_edge(0, 1)
    rng = np.random.default_rng(6)
    for _, _, data in network.edges(data=True):
        data["weight"] = int(rng.integers(1, 20))
    return network


def case(scale: int):
    return KShortestWalks(source=0), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """Dijkstra's algorithm, letting each vertex be settled three times."""
    g = _network(scale)
    lengths, queue = {u: [] for u in g}, [(0, 0)]
    while queue:
        length, u = heapq.heappop(queue)
        if len(lengths[u]) < 3:
            lengths[u].append(length)
            for w, data in g[u].items():
                heapq.heappush(queue, (length + data["weight"], w))
    assert {u: [walk.length for walk in walks] for u, walks in values.items()} == lengths
    for u, walks in values.items():
        assert len(set(walks)) == len(walks)
        for walk in walks:
            assert (walk.vertices[0], walk.vertices[-1]) == (0, u)
            assert nx.path_weight(g, walk.vertices, "weight") == walk.length
