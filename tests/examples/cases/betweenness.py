"""A case for examples/betweenness.py, and a check of its result."""

import math

import networkx as nx

import pregelpy as pp
from examples.betweenness import Betweenness

SOURCES = list(range(0, 200, 25))


def _network(scale):
    return nx.gnm_random_graph(200 * scale, 900 * scale, seed=4, directed=True)


def case(scale: int):
    return Betweenness(sources=SOURCES), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    expected = dict.fromkeys(g, 0.0)
    for source in SOURCES:
        for target in nx.descendants(g, source):
            paths = list(nx.all_shortest_paths(g, source, target))
            for path in paths:
                for u in path[1:-1]:
                    expected[u] += 1 / len(paths)
    assert values.keys() == expected.keys()
    assert all(math.isclose(values[u], expected[u], abs_tol=1e-9) for u in g)
