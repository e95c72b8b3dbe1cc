"""A case for examples/hyperanf.py, and a check of its result."""

import math

import networkx as nx
import numpy as np

import pregelpy as pp
from examples.hyperanf import HyperAnf, counter_of, estimate


def _network(scale):
    return nx.watts_strogatz_graph(200 * scale, 6, 0.2, seed=1)


def case(scale: int):
    return HyperAnf(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """Builds each counter directly from the ball that a breadth-first search finds."""
    g = _network(scale)
    assert values.keys() == set(g)
    singles = np.array([counter_of(u) for u in g])
    errors = []
    for u, ball in values.items():
        hops = nx.single_source_shortest_path_length(g, u, cutoff=4)
        assert len(ball.sizes) == 5
        for radius, size in enumerate(ball.sizes):
            registers = singles[[w for w in hops if hops[w] <= radius]].max(axis=0).tolist()
            assert math.isclose(size, estimate(registers))
        assert ball.registers == registers
        errors.append(abs(ball.sizes[-1] / len(hops) - 1))
    assert np.mean(errors) < 0.4
