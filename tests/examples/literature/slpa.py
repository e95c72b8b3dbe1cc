"""Overlapping communities by speaker-listener label propagation (Xie, Szymanski and Liu, 2011).

Each vertex ends with the labels that fill enough of its memory, and their shares of it.
"""

from collections import Counter

import networkx as nx

import pregelpy as pp


class Slpa(pp.VertexProgram[dict[int, float], int]):
    rounds: int = 20
    threshold: float = 0.2
    memo_type = Counter[int]

    def compute(self, v, messages):
        if v.superstep == 0:
            v.memo = Counter([v.id])
        elif messages:
            heard = Counter(messages)
            _, most = heard.most_common(1)[0]
            popular = sorted(label for label, times in heard.items() if times == most)
            v.memo[v.random.choice(popular)] += 1

        if v.superstep < self.rounds:
            memory = list(v.memo.elements())
            for edge in v.edges:
                v.send(edge.target, v.random.choice(memory))
        else:
            total = v.memo.total()
            v.value = {
                label: times / total
                for label, times in v.memo.most_common()
                if times / total >= self.threshold
            }
            v.vote_to_halt()


def _network(scale):
    return nx.planted_partition_graph(20 * scale, 10, 0.9, 0.002 / scale, seed=13)


def case(scale: int):
    return Slpa(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """The shares are possible ones, and the planted groups are largely recovered."""
    g = _network(scale)
    assert values.keys() == set(g)
    for shares in values.values():
        assert sum(shares.values()) <= 1 + 1e-9
        assert all(s >= 0.2 and abs(s * 21 - round(s * 21)) < 1e-9 for s in shares.values())
    own = sum(any(label // 10 == u // 10 for label in shares) for u, shares in values.items())
    assert own > 0.85 * len(g)
    inner = [(u, w) for u, w in g.edges if u // 10 == w // 10]
    assert sum(bool(values[u].keys() & values[w].keys()) for u, w in inner) > 0.7 * len(inner)
