"""A proper colouring: a vertex takes the lowest free colour once all that outrank it have one.

Jones and Plassmann (1993), with the largest degree first and ties broken at random.
"""

from dataclasses import dataclass, field
from itertools import count

import networkx as nx

import pregelpy as pp


@dataclass
class Turn:
    priority: float
    waiting_for: set[int] = field(default_factory=set)
    taken: set[int] = field(default_factory=set)


@dataclass
class Announcement:
    sender: int
    priority: float
    colour: int | None = None


class JonesPlassmann(pp.VertexProgram[int | None, Announcement]):
    view = "simple"
    memo_type = Turn

    def compute(self, v, messages):
        if v.superstep == 0:
            v.memo = Turn(priority=v.degree + v.random.random())
            v.send_to_neighbors(Announcement(v.id, v.memo.priority))
            return
        turn = v.memo
        for message in messages:
            if message.colour is not None:
                turn.waiting_for.remove(message.sender)
                turn.taken.add(message.colour)
            elif (message.priority, message.sender) > (turn.priority, v.id):
                turn.waiting_for.add(message.sender)
        if turn.waiting_for:
            v.vote_to_halt()
        else:
            v.value = next(colour for colour in count() if colour not in turn.taken)
            v.send_to_neighbors(Announcement(v.id, turn.priority, v.value))
            v.retire()


def _network(scale):
    return nx.gnm_random_graph(200 * scale, 900 * scale, seed=12)


def case(scale: int):
    return JonesPlassmann(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """Proper, and every lower colour is held by a neighbour of at least the same degree."""
    g = _network(scale)
    assert values.keys() == set(g)
    assert all(values[u] != values[w] for u, w in g.edges)
    for u, colour in values.items():
        assert set(range(colour)) <= {values[w] for w in g[u] if g.degree[w] >= g.degree[u]}
