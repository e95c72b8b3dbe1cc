"""Latent factors of users and items by alternating least squares; edge weights are ratings.

With the weighted regularisation of Zhou, Wilkinson, Schreiber and Pan (2008).
"""

import networkx as nx
import numpy as np

import pregelpy as pp


class Als(pp.VertexProgram[list[float], tuple[int, list[float]]]):
    num_users: int
    rank: int = 3
    regularisation: float = 0.1
    sweeps: int = 5

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = [1 + (v.id * (i + 1)) % 7 / 7 for i in range(self.rank)]
            if v.id >= self.num_users:
                v.send_to_neighbors((v.id, v.value))
        else:
            ratings = {e.target: e.weight for e in v.edges}
            factors = np.array([theirs for _, theirs in messages])
            targets = np.array([ratings[sender] for sender, _ in messages])
            gram = factors.T @ factors + self.regularisation * len(messages) * np.eye(self.rank)
            v.value = np.linalg.solve(gram, factors.T @ targets).tolist()
            if v.superstep < 2 * self.sweeps:
                v.send_to_neighbors((v.id, v.value))
        v.vote_to_halt()


def _network(scale):
    users, n, rng = 120 * scale, 200 * scale, np.random.default_rng(20)
    network = nx.empty_graph(n)
    network.add_weighted_edges_from(rng.integers([0, users, 1], [users, n, 6], (6 * n, 3)).tolist())
    return network


def case(scale: int):
    return Als(num_users=120 * scale), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """Solves each ridge regression as a stacked least-squares problem."""
    g = _network(scale)
    x = 1 + np.outer(np.arange(len(g)), [1, 2, 3]) % 7 / 7
    for _ in range(5):
        for u in range(len(g)):
            if g[u]:
                rows = np.vstack([x[list(g[u])], np.sqrt(0.1 * len(g[u])) * np.eye(3)])
                ratings = [data["weight"] for data in g[u].values()] + [0, 0, 0]
                x[u] = np.linalg.lstsq(rows, ratings, rcond=None)[0]
    assert values.keys() == set(g)
    assert np.allclose([values[u] for u in range(len(g))], x, atol=1e-7)
