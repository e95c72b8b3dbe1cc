"""The likeliest new neighbours of each vertex, by the index of Adamic and Adar (2003)."""

import math
from dataclasses import dataclass

import networkx as nx

import pregelpy as pp


@dataclass
class Suggestion:
    vertex: int
    score: float
    mutual: list[int]


class AdamicAdar(pp.VertexProgram[list[Suggestion], tuple[int, list[int]]]):
    top: int = 5
    view = "simple"

    def compute(self, v, messages):
        neighbours = [e.target for e in v.edges]
        if v.superstep == 0:
            v.value = []
            if len(neighbours) > 1:
                v.send_to_neighbors((v.id, neighbours))
        else:
            known = {v.id, *neighbours}
            suggestions = {}
            for friend, theirs in sorted(messages):
                for candidate in set(theirs) - known:
                    suggestion = suggestions.setdefault(candidate, Suggestion(candidate, 0.0, []))
                    suggestion.score += 1 / math.log(len(theirs))
                    suggestion.mutual.append(friend)
            ranked = sorted(suggestions.values(), key=lambda s: (-s.score, s.vertex))
            v.value = ranked[: self.top]
        v.vote_to_halt()


def _network(scale):
    return nx.powerlaw_cluster_graph(200 * scale, 3, 0.4, seed=25)


def case(scale: int):
    return AdamicAdar(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    assert values.keys() == set(g)
    for u, suggestions in values.items():
        pairs = [(u, w) for w in nx.descendants_at_distance(g, u, 2)]
        scores = {w: score for _, w, score in nx.adamic_adar_index(g, pairs)}
        best = sorted(scores.values(), reverse=True)[:5]
        assert len({s.vertex for s in suggestions}) == len(best)
        for s, score in zip(suggestions, best, strict=True):
            assert math.isclose(s.score, score) and math.isclose(scores[s.vertex], score)
            assert s.mutual == sorted(nx.common_neighbors(g, u, s.vertex))
