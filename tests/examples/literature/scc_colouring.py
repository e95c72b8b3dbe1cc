"""Strongly connected components, each named by its highest id, by Orzan's colouring method.

Trim vertices without live predecessors or successors, spread the highest id forwards, and collect
each colour's component backwards from its root. Repeat on what is left.
"""

from dataclasses import dataclass
from enum import Enum

import networkx as nx

import pregelpy as pp


class Phase(Enum):
    TRIM = "trim"
    FORWARD = "forward"
    BACKWARD = "backward"


NEXT_PHASE = {Phase.TRIM: Phase.FORWARD, Phase.FORWARD: Phase.BACKWARD, Phase.BACKWARD: Phase.TRIM}


@dataclass
class Live:
    predecessors: set[int]
    successors: set[int]
    colour: int = -1


class SccColouring(pp.VertexProgram[int | None, tuple[int, int]]):
    memo_type = Live
    assigned = pp.Sum(int, persistent=True)
    phase = Phase.TRIM
    phase_start = 0

    def when_idle(self, master):
        if self.assigned.value < master.num_vertices:
            self.phase = NEXT_PHASE[self.phase]
            self.phase_start = master.superstep
            master.wake_all()

    def compute(self, v, messages):
        if v.superstep == 0:
            v.memo = Live({e.source for e in v.in_edges}, {e.target for e in v.edges})
        live = v.memo
        v.vote_to_halt()
        if self.phase is Phase.FORWARD:
            starting = v.superstep == self.phase_start
            colour = v.id if starting else max(colour for _, colour in messages)
            if starting or colour > live.colour:
                live.colour = colour
                for successor in live.successors:
                    v.send(successor, (v.id, colour))
            return

        # In the other phases a message says that its sender has found its component.
        reached = live.colour == v.id or any(
            sender in live.successors and colour == live.colour for sender, colour in messages
        )
        gone = {sender for sender, _ in messages}
        live.predecessors -= gone
        live.successors -= gone
        if self.phase is Phase.BACKWARD and reached:
            self.settle(v, live.colour)
        elif self.phase is Phase.TRIM and not (live.predecessors and live.successors):
            self.settle(v, v.id)

    def settle(self, v, component):
        v.value = component
        self.assigned.add(1)
        for neighbour in v.memo.predecessors | v.memo.successors:
            v.send(neighbour, (v.id, component))
        v.retire()


def _network(scale):
    n = 200 * scale
    network = nx.gnm_random_graph(n, n // 2, seed=14, directed=True)
    for start in range(0, n, 8):
        nx.add_cycle(network, range(start, start + 5))
    return network


def case(scale: int):
    return SccColouring(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    components = nx.strongly_connected_components(_network(scale))
    assert values == {u: max(component) for component in components for u in component}
