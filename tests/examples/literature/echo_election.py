"""A leader for each component, a spanning tree, and the size of every subtree.

The echo algorithm with extinction, as in Tel's "Introduction to Distributed Algorithms": every
vertex starts a wave, and only the wave of the lowest id returns to its initiator.
"""

from dataclasses import dataclass, field
from enum import Enum, auto

import networkx as nx

import pregelpy as pp


class Kind(Enum):
    EXPLORE = auto()
    ECHO = auto()


@dataclass(frozen=True)
class Token:
    kind: Kind
    wave: int
    sender: int
    size: int = 0


@dataclass
class Process:
    wave: int
    parent: int | None = None
    pending: set[int] = field(default_factory=set)
    children: dict[int, int] = field(default_factory=dict)
    elected: bool = False

    @property
    def size(self):
        return 1 + sum(self.children.values())


class EchoElection(pp.VertexProgram[Process, Token]):
    view = "simple"

    def compute(self, v, messages):
        if v.superstep == 0:
            self.join(v, wave=v.id, parent=None)
        for token in sorted(messages, key=lambda t: (t.wave, t.sender)):
            match token:
                case Token(kind=Kind.EXPLORE, wave=wave) if wave < v.value.wave:
                    self.join(v, wave, token.sender)
                case Token(wave=wave) if wave == v.value.wave:
                    v.value.pending.remove(token.sender)
                    if token.kind is Kind.ECHO:
                        v.value.children[token.sender] = token.size
                    self.report_if_done(v)
        v.vote_to_halt()

    def join(self, v, wave, parent):
        v.value = Process(wave, parent, pending={e.target for e in v.edges} - {parent})
        for neighbour in v.value.pending:
            v.send(neighbour, Token(Kind.EXPLORE, wave, v.id))
        self.report_if_done(v)

    def report_if_done(self, v):
        process = v.value
        if process.pending:
            return
        if process.parent is None:
            process.elected = True
        else:
            v.send(process.parent, Token(Kind.ECHO, process.wave, v.id, process.size))


def _network(scale):
    return nx.gnm_random_graph(200 * scale, 260 * scale, seed=30)


def case(scale: int):
    return EchoElection(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    assert values.keys() == set(g)
    for component in nx.connected_components(g):
        leader = min(component)
        depth = nx.single_source_shortest_path_length(g, leader)
        assert values[leader].size == len(component)
        for u in component:
            process = values[u]
            assert (process.wave, process.elected, process.pending) == (leader, u == leader, set())
            assert process.parent == min((w for w in g[u] if depth[w] < depth[u]), default=None)
            assert process.children == {w: values[w].size for w in g[u] if values[w].parent == u}
