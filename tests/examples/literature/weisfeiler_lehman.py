"""Each vertex's colour after every round of Weisfeiler-Lehman refinement, starting from degrees.

These are the features of the subtree kernel of Shervashidze et al. (2011).
"""

import hashlib

import networkx as nx

import pregelpy as pp


def compress(signature: str) -> str:
    return hashlib.blake2b(signature.encode(), digest_size=8).hexdigest()


class WeisfeilerLehman(pp.VertexProgram[list[str], str]):
    rounds: int = 3

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = [str(v.degree)]
        else:
            v.value.append(compress(f"{v.value[-1]}|{','.join(sorted(messages))}"))
        if v.superstep < self.rounds:
            v.send_to_neighbors(v.value[-1])
        else:
            v.vote_to_halt()


def _network(scale):
    return nx.gnm_random_graph(200 * scale, 220 * scale, seed=22)


def case(scale: int):
    return WeisfeilerLehman(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """In each round, colours correspond one to one with the unfolded trees."""
    g = _network(scale)
    assert values.keys() == set(g)
    assert all(len(colours) == 4 for colours in values.values())
    trees = dict(g.degree)
    for i in range(4):
        pairs = {(trees[u], values[u][i]) for u in g}
        assert len(pairs) == len(set(trees.values())) == len({values[u][i] for u in g})
        trees = {u: (trees[u], tuple(sorted(trees[w] for w in g[u]))) for u in g}
