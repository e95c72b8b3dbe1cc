"""A regular path query: for each source that matches, the shortest word that leads to the vertex.

A breadth-first search of the product of the graph and a finite automaton. An edge's weight is
the index of its letter. Of equally short words, the first in alphabetical order is given.
"""

import re

import networkx as nx
import numpy as np

import pregelpy as pp

ALPHABET = "abc"


class RegularPathQuery(pp.VertexProgram[dict[int, str], tuple[int, int, str]]):
    sources: list[pp.VertexId]
    transitions: dict[tuple[int, str], list[int]]
    accepting: frozenset[int]
    max_length: int = 7
    memo_type = set[tuple[int, int]]

    def compute(self, v, messages):
        arrivals = list(messages)
        if v.superstep == 0:
            v.value, v.memo = {}, set()
            if v.id in self.sources:
                arrivals.append((v.id, 0, ""))
        for source, state, word in sorted(arrivals, key=lambda arrival: arrival[-1]):
            if (source, state) in v.memo:
                continue
            v.memo.add((source, state))
            if state in self.accepting:
                v.value.setdefault(source, word)
            if len(word) == self.max_length:
                continue
            for edge in v.edges:
                letter = ALPHABET[int(edge.weight)]
                for following in self.transitions.get((state, letter), []):
                    v.send(edge.target, (source, following, word + letter))
        v.vote_to_halt()


PATTERN = re.compile("a[ab]*bc+")
TRANSITIONS = {(0, "a"): [1], (1, "a"): [1], (1, "b"): [1, 2], (2, "c"): [3], (3, "c"): [3]}
SOURCES = list(range(0, 200, 20))


def _network(scale):
    network = nx.gnm_random_graph(200 * scale, 700 * scale, seed=17, directed=True)
    rng = np.random.default_rng(17)
    for _, _, data in network.edges(data=True):
        data["weight"] = int(rng.integers(3))
    return network


def case(scale: int):
    job = RegularPathQuery(sources=SOURCES, transitions=TRANSITIONS, accepting=frozenset({3}))
    return job, pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """Spells out every walk of up to seven edges, and tries the regular expression on it."""
    g = _network(scale)
    expected = {u: {} for u in g}
    for source in SOURCES:
        walks = {("", source)}
        for _ in range(7):
            walks = {(word + ALPHABET[g[u][w]["weight"]], w) for word, u in walks for w in g[u]}
            for word, u in sorted(walks):
                if PATTERN.fullmatch(word):
                    expected[u].setdefault(source, word)
    assert any(expected.values())
    assert values == expected
