"""A case for examples/pareto_paths.py, and a check of its result."""

import heapq
import math

import networkx as nx
import numpy as np

import pregelpy as pp
from examples.pareto_paths import ParetoPaths


def _roads(scale):
    n, rng = 200 * scale, np.random.default_rng(24)
    network = nx.gnm_random_graph(n, 5 * n, seed=24, directed=True)
    network.add_edge(0, 1)
    for _, _, data in network.edges(data=True):
        data["weight"] = int(rng.integers(1, 30))
    return network, {u: float(rng.integers(0, 20)) for u in network}


def case(scale: int):
    network, tolls = _roads(scale)
    return ParetoPaths(source=0, tolls=tolls), pp.Graph.from_networkx(network)


def check(scale, values: dict) -> None:
    """Label setting in lexicographic order."""
    g, tolls = _roads(scale)
    fronts, queue = {u: [] for u in g}, [(0, 0, 0)]
    while queue:
        time, toll, u = heapq.heappop(queue)
        if toll < (fronts[u][-1][1] if fronts[u] else math.inf):
            fronts[u].append((time, toll))
            for w, data in g[u].items():
                heapq.heappush(queue, (time + data["weight"], toll + tolls[w], w))
    assert {u: [tuple(c) for c in front] for u, front in values.items()} == fronts
