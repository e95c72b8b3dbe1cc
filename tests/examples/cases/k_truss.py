"""A case for examples/k_truss.py, and a check of its result."""

import networkx as nx

import pregelpy as pp
from examples.k_truss import KTruss


def _network(scale):
    return nx.watts_strogatz_graph(200 * scale, 10, 0.25, seed=18)


def case(scale: int):
    return KTruss(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    truss = nx.k_truss(g, 4)
    assert 0 < truss.size() < g.size()
    assert values == {u: sorted(truss[u]) if u in truss else [] for u in g}
