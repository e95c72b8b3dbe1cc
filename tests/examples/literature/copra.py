"""Overlapping communities by COPRA (Gregory, 2010): each vertex's belonging coefficients.

A vertex averages its neighbours' coefficients and drops those below 1 / max_communities. If none
is left it keeps the greatest, here the lowest label of equals.
"""

import math
from collections import defaultdict

import networkx as nx
import numpy as np

import pregelpy as pp

Belonging = dict[int, float]


class Copra(pp.VertexProgram[Belonging, Belonging]):
    max_communities: int = 4
    rounds: int = 6

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = {v.id: 1.0}
        elif messages:
            totals = defaultdict(float)
            for belonging in messages:
                for label, coefficient in belonging.items():
                    totals[label] += coefficient
            # Rounded, so that the order of the sums cannot decide a tie.
            means = {label: round(total / len(messages), 9) for label, total in totals.items()}
            kept = [label for label, mean in means.items() if mean >= 1 / self.max_communities]
            kept = kept or [max(sorted(means), key=means.get)]
            norm = math.fsum(totals[label] for label in kept)
            v.value = {label: totals[label] / norm for label in sorted(kept)}
        if v.superstep < self.rounds:
            v.send_to_neighbors(v.value)
        v.vote_to_halt()


def _network(scale):
    return nx.relaxed_caveman_graph(25 * scale, 8, 0.25, seed=21)


def _simple(scale):
    network = _network(scale)
    network.remove_edges_from(list(nx.selfloop_edges(network)))
    return network


def case(scale: int):
    return Copra(), pp.Graph.from_networkx(_simple(scale))


def check(scale, values: dict) -> None:
    """Repeats the rounds on a dense matrix of coefficients."""
    g = _simple(scale)
    n = len(g)
    adjacency, b = nx.to_numpy_array(g, nodelist=range(n)), np.eye(n)
    for _ in range(6):
        means = adjacency @ b / adjacency.sum(axis=1, keepdims=True)
        keep = means.round(9) >= 0.25
        keep[np.arange(n), means.round(9).argmax(axis=1)] = True
        b = means * keep / (means * keep).sum(axis=1, keepdims=True)
    assert values.keys() == set(g)
    for u, belonging in values.items():
        assert sorted(belonging) == np.flatnonzero(b[u]).tolist()
        assert all(math.isclose(c, b[u, label]) for label, c in belonging.items())
