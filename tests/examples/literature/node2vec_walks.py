"""A few second-order random walks from each vertex, as in node2vec (Grover and Leskovec, 2016)."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate, pairwise

import networkx as nx

import pregelpy as pp


@dataclass
class Walker:
    path: list[int]
    last_neighbours: frozenset[int] = frozenset()


class Node2VecWalks(pp.VertexProgram[list[list[int]], Walker]):
    walks_per_vertex: int = 3
    length: int = 8
    p: float = 4.0
    q: float = 0.5

    def bias(self, walker, target):
        if len(walker.path) < 2 or target in walker.last_neighbours:
            return 1.0
        return 1 / self.p if target == walker.path[-2] else 1 / self.q

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = []
            walkers = [Walker([v.id]) for _ in range(self.walks_per_vertex)]
        else:
            walkers = sorted(messages, key=lambda walker: walker.path)
        neighbours = [e.target for e in v.edges]
        for walker in walkers:
            if len(walker.path) < self.length:
                totals = list(accumulate(e.weight * self.bias(walker, e.target) for e in v.edges))
                step = neighbours[bisect_right(totals, v.random.random() * totals[-1])]
                v.send(step, Walker(walker.path + [step], frozenset(neighbours)))  # noqa: RUF005
            elif walker.path[0] == v.id:
                v.value.append(walker.path)
            else:
                v.send(walker.path[0], Walker(walker.path))
        v.vote_to_halt()


def _network(scale):
    return nx.connected_watts_strogatz_graph(200 * scale, 6, 0.2, seed=7)


def case(scale: int):
    return Node2VecWalks(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """The walks are valid, and step straight back about as often as the biases predict."""
    g = _network(scale)
    assert values.keys() == set(g)
    returns = expected = 0
    for u, walks in values.items():
        assert len(walks) == 3
        for walk in walks:
            assert walk[0] == u and len(walk) == 8
            assert all(g.has_edge(a, b) for a, b in pairwise(walk))
            for a, b, c in zip(walk, walk[1:], walk[2:]):  # noqa: B905
                shared = len(set(g[a]) & set(g[b]))
                expected += 0.25 / (0.25 + shared + 2 * (g.degree[b] - shared - 1))
                returns += a == c
    assert abs(returns - expected) < 5 * expected**0.5
