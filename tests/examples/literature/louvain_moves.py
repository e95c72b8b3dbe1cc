"""Communities by the local moves of the Louvain method (Blondel et al., 2008), without coarsening.

Vertices take turns in groups, so that few neighbours move at once. An aggregator keeps the total
strength of every community.
"""

from collections import Counter

import networkx as nx
import numpy as np

import pregelpy as pp


def add_totals(a, b):
    merged = dict(a)
    for community, strength in b.items():
        merged[community] = merged.get(community, 0.0) + strength
    return merged


class LouvainMoves(pp.VertexProgram[int, tuple[int, float]]):
    groups: int = 4
    sweeps: int = 4
    totals = pp.Reduce(add_totals, {})
    volume = pp.Sum(float)

    def compute(self, v, messages):
        strength = sum(e.weight for e in v.edges)
        if v.superstep == 0:
            v.value = v.id
        elif v.id % self.groups == v.superstep % self.groups:
            v.value = self.best_community(v.value, strength, messages)
        if v.superstep == self.groups * self.sweeps:
            v.vote_to_halt()
            return
        self.totals.add({v.value: strength})
        self.volume.add(strength)
        for edge in v.edges:
            v.send(edge.target, (v.value, edge.weight))

    def best_community(self, current, strength, messages):
        links = Counter()
        for community, weight in messages:
            links[community] += weight

        def gain(community):
            others = self.totals.value[community] - (strength if community == current else 0)
            return links[community] * self.volume.value - strength * others

        return max([current, *sorted(links)], key=gain)


def _network(scale):
    network = nx.planted_partition_graph(10 * scale, 20, 0.35, 0.008 / scale, seed=26)
    rng = np.random.default_rng(26)
    for _, _, data in network.edges(data=True):
        data["weight"] = int(rng.integers(1, 5))
    return network


def case(scale: int):
    return LouvainMoves(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """Repeats the moves with the modularity matrix, scaled to whole numbers."""
    g = _network(scale)
    n = len(g)
    adjacency = nx.to_numpy_array(g, nodelist=range(n))
    strengths = adjacency.sum(axis=1)
    modularity = adjacency * strengths.sum() - np.outer(strengths, strengths)
    np.fill_diagonal(modularity, 0)
    labels = np.arange(n)
    for step in range(1, 17):
        old = labels.copy()
        for u in range(step % 4, n, 4):
            options = np.r_[old[u], np.unique(old[adjacency[u] > 0])]
            labels[u] = options[np.bincount(old, modularity[u], n)[options].argmax()]
    assert values == dict(enumerate(labels.tolist()))
    assert nx.community.modularity(g, nx.utils.groups(values).values()) > 0.4
