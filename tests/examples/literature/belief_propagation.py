"""Marginals of a Potts model with some observed vertices, by sum-product (Pearl, 1988)."""

import math

import networkx as nx
import numpy as np

import pregelpy as pp


def normalised(weights):
    total = sum(weights)
    return [w / total for w in weights]


class BeliefPropagation(pp.VertexProgram[list[float], tuple[int, list[float]]]):
    observed: dict[int, int]
    states: int = 3
    confidence: float = 5.0
    rounds: int = 20

    def prior(self, vertex):
        weights = [1.0] * self.states
        if (state := self.observed.get(vertex)) is not None:
            weights[state] = self.confidence
        return weights

    def compute(self, v, messages):
        incoming = dict(messages)
        belief = [
            p * math.prod(message[state] for message in incoming.values())
            for state, p in enumerate(self.prior(v.id))
        ]
        v.value = normalised(belief)
        if v.superstep == self.rounds:
            v.vote_to_halt()
            return
        uniform = [1.0] * self.states
        for edge in v.edges:
            cavity = [b / m for b, m in zip(belief, incoming.get(edge.target, uniform))]  # noqa: B905
            outgoing = [
                sum(c * (edge.weight if s == t else 1.0) for s, c in enumerate(cavity))
                for t in range(self.states)
            ]
            v.send(edge.target, (v.id, normalised(outgoing)))


def _model(scale):
    """A forest of trees of eight vertices, on which the method is exact."""
    n, rng = 200 * scale, np.random.default_rng(8)
    network = nx.empty_graph(n)
    for u in range(n):
        if u % 8:
            network.add_edge(u, int(rng.integers(u - u % 8, u)), weight=rng.uniform(0.3, 4))
    return network, {u: int(rng.integers(3)) for u in range(0, n, 3)}


def case(scale: int):
    network, observed = _model(scale)
    return BeliefPropagation(observed=observed, rounds=8), pp.Graph.from_networkx(network)


def check(scale, values: dict) -> None:
    """Sums over all assignments of each tree."""
    g, observed = _model(scale)
    assert values.keys() == set(g)
    assignments = np.indices([3] * 8).reshape(8, -1)
    for tree in nx.connected_components(g):
        state, joint = dict(zip(tree, assignments)), np.ones(3**8)  # noqa: B905
        for a, b, weight in g.edges(tree, data="weight"):
            joint *= np.where(state[a] == state[b], weight, 1)
        for u in tree & observed.keys():
            joint *= np.where(state[u] == observed[u], 5, 1)
        for u in tree:
            assert np.allclose(values[u], np.bincount(state[u], joint) / joint.sum())
