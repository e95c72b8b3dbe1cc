"""For each edge, the estimated Jaccard similarity of the two-hop balls around its ends.

MinHash signatures (Broder, 1997), spread by taking minima over the neighbours.
"""

import random

import networkx as nx
import numpy as np

import pregelpy as pp

PRIME = 2**31 - 1
Signature = tuple[int, ...]


def hash_family(size):
    rng = random.Random(1)
    return [(rng.randrange(1, PRIME), rng.randrange(PRIME)) for _ in range(size)]


class MinHashSimilarity(pp.VertexProgram[dict[int, float], tuple[int, Signature]]):
    num_hashes: int = 24
    radius: int = 2
    memo_type = Signature

    def prepare(self, data):
        self.coefficients = hash_family(self.num_hashes)

    def compute(self, v, messages):
        if v.superstep > self.radius:
            v.value = {
                sender: sum(a == b for a, b in zip(v.memo, signature)) / self.num_hashes  # noqa: B905
                for sender, signature in messages
            }
            v.vote_to_halt()
            return
        if v.superstep == 0:
            v.memo = tuple((a * v.id + b) % PRIME for a, b in self.coefficients)
        for _, signature in messages:
            v.memo = tuple(map(min, v.memo, signature))
        v.send_to_neighbors((v.id, v.memo))


def _network(scale):
    return nx.watts_strogatz_graph(200 * scale, 6, 0.15, seed=11)


def case(scale: int):
    return MinHashSimilarity(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    a, b = np.array(hash_family(24)).T
    balls = {u: set(nx.single_source_shortest_path_length(g, u, cutoff=2)) for u in g}
    minima = {u: ((np.outer(list(ball), a) + b) % PRIME).min(axis=0) for u, ball in balls.items()}
    assert values == {u: {w: np.mean(minima[u] == minima[w]) for w in g[u]} for u in g}
    errors = [
        values[u][w] - len(balls[u] & balls[w]) / len(balls[u] | balls[w]) for u, w in g.edges
    ]
    assert np.abs(errors).mean() < 0.2
