"""Personalised PageRank for several seeds at once, by pushing residuals.

After Andersen, Chung and Lang (2006), with an ordinary walk in place of their lazy one.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import networkx as nx

import pregelpy as pp


@dataclass
class Mass:
    rank: dict[int, float] = field(default_factory=dict)
    residual: dict[int, float] = field(default_factory=dict)


class PushPageRank(pp.VertexProgram[Mass, dict[int, float]]):
    seeds: list[pp.VertexId]
    alpha: float = 0.2
    epsilon: float = 1e-5

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = Mass(residual={v.id: 1.0} if v.id in self.seeds else {})
        mass = v.value
        residual = defaultdict(float, mass.residual)
        for shares in messages:
            for seed, share in shares.items():
                residual[seed] += share

        pushed = {}
        for seed in list(residual):
            if residual[seed] >= self.epsilon * v.degree:
                amount = residual.pop(seed)
                mass.rank[seed] = mass.rank.get(seed, 0.0) + self.alpha * amount
                pushed[seed] = (1 - self.alpha) * amount / v.degree
        mass.residual = dict(residual)
        if pushed:
            v.send_to_neighbors(pushed)
        v.vote_to_halt()


SEEDS = [0, 50, 100, 150]


def _network(scale):
    return nx.connected_watts_strogatz_graph(200 * scale, 6, 0.1, seed=16)


def case(scale: int):
    return PushPageRank(seeds=SEEDS), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """No mass is lost, and each rank falls short by at most epsilon times the degree."""
    g = _network(scale)
    assert values.keys() == set(g)
    for seed in SEEDS:
        exact = nx.pagerank(g, 0.8, {seed: 1}, max_iter=1000, tol=1e-15)
        total = sum(m.rank.get(seed, 0) + m.residual.get(seed, 0) for m in values.values())
        assert abs(total - 1) < 1e-9
        for u, mass in values.items():
            assert -1e-9 <= exact[u] - mass.rank.get(seed, 0) <= 1e-5 * g.degree[u] + 1e-9
