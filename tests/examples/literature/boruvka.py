"""A minimum spanning forest by Boruvka's method: each vertex's component and tree neighbours.

In each round every component picks its lightest outgoing edge, and the merged components
agree on a leader by flooding the lowest id along the tree.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import networkx as nx
import numpy as np

import pregelpy as pp


class Phase(IntEnum):
    ANNOUNCE = 0
    CHOOSE = 1
    CONNECT = 2
    RELABEL = 3


class Link(NamedTuple):
    weight: float
    low: int
    high: int


@dataclass
class Node:
    leader: int
    branches: set[int] = field(default_factory=set)
    lightest: Link | None = None


@dataclass
class Note:
    sender: int
    leader: int
    link: Link | None = None


class Boruvka(pp.VertexProgram[Node, Note]):
    merges = pp.Sum(int, persistent=True)
    phase = Phase.ANNOUNCE
    phase_start = 0
    merges_before = 0

    def when_idle(self, master):
        if self.phase is Phase.RELABEL:
            if self.merges.value == self.merges_before:
                return
            self.merges_before = self.merges.value
        self.phase = Phase((self.phase + 1) % len(Phase))
        self.phase_start = master.superstep
        master.wake_all()

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = Node(leader=v.id)
        node, starting = v.value, v.superstep == self.phase_start
        match self.phase:
            case Phase.ANNOUNCE if starting:
                node.lightest = None
                v.send_to_neighbors(Note(v.id, node.leader))
            case Phase.ANNOUNCE:
                foreign = {note.sender for note in messages if note.leader != node.leader}
                links = [
                    Link(e.weight, *sorted((v.id, e.target)))
                    for e in v.edges
                    if e.target in foreign
                ]
                node.lightest = min(links, default=None)
            case Phase.CHOOSE:
                best = min((note.link for note in messages), default=node.lightest)
                if best and (starting or node.lightest is None or best < node.lightest):
                    node.lightest = best
                    self.tell_branches(v)
            case Phase.CONNECT:
                node.branches.update(note.sender for note in messages)
                link = node.lightest
                if starting and link and v.id in (link.low, link.high):
                    other = link.high if v.id == link.low else link.low
                    node.branches.add(other)
                    v.send(other, Note(v.id, node.leader))
                    self.merges.add(1)
            case Phase.RELABEL:
                leader = min((note.leader for note in messages), default=node.leader)
                if starting or leader < node.leader:
                    node.leader = leader
                    self.tell_branches(v)
        v.vote_to_halt()

    @staticmethod
    def tell_branches(v):
        note = Note(v.id, v.value.leader, v.value.lightest)
        for branch in v.value.branches:
            v.send(branch, note)


def _network(scale):
    network, rng = nx.gnm_random_graph(200 * scale, 450 * scale, seed=5), np.random.default_rng(5)
    for _, _, data in network.edges(data=True):
        data["weight"] = int(rng.integers(1, 50))
    return network


def case(scale: int):
    return Boruvka(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    assert values.keys() == set(g)
    assert all(u in values[w].branches for u, node in values.items() for w in node.branches)
    forest = g.edge_subgraph((u, w) for u, node in values.items() for w in node.branches)
    expected = nx.minimum_spanning_tree(g)
    assert nx.is_forest(forest) and forest.size() == expected.size()
    assert forest.size("weight") == expected.size("weight")
    for component in nx.connected_components(g):
        assert {values[u].leader for u in component} == {min(component)}
