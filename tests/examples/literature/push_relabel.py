"""A maximum flow by synchronous push-relabel (Goldberg and Tarjan, 1988).

Edge weights are capacities. Even supersteps push; odd ones take in the flow and relabel.
The sink's excess ends as the value of the flow.
"""

from dataclasses import dataclass, field

import networkx as nx
import numpy as np

import pregelpy as pp


@dataclass
class Arc:
    capacity: int = 0
    flow: int = 0
    far_height: int = 0

    @property
    def residual(self):
        return self.capacity - self.flow


@dataclass
class Junction:
    height: int = 0
    excess: int = 0
    arcs: dict[int, Arc] = field(default_factory=dict)


@dataclass
class Update:
    sender: int
    height: int
    amount: int = 0


class PushRelabel(pp.VertexProgram[Junction, Update]):
    source: pp.VertexId
    sink: pp.VertexId

    def compute(self, v, messages):
        if v.superstep == 0:
            self.start(v)
        node = v.value
        for update in messages:
            arc = node.arcs[update.sender]
            arc.far_height = update.height
            arc.flow -= update.amount
            node.excess += update.amount

        if node.excess == 0 or v.id in (self.source, self.sink):
            v.vote_to_halt()
        elif v.superstep % 2 == 0:
            for target, arc in node.arcs.items():
                if arc.residual > 0 and node.height == arc.far_height + 1:
                    self.push(v, target, min(node.excess, arc.residual))
                    if node.excess == 0:
                        break
        else:
            height = 1 + min(arc.far_height for arc in node.arcs.values() if arc.residual > 0)
            if height > node.height:
                node.height = height
                for target in node.arcs:
                    v.send(target, Update(v.id, height))

    def start(self, v):
        v.value = Junction(arcs={e.target: Arc(int(e.weight)) for e in v.edges})
        for edge in v.in_edges:
            v.value.arcs.setdefault(edge.source, Arc())
        if v.id == self.source:
            v.value.height = v.num_vertices
            for target, arc in v.value.arcs.items():
                self.push(v, target, arc.capacity)

    def push(self, v, target, amount):
        v.value.arcs[target].flow += amount
        v.value.excess -= amount
        v.send(target, Update(v.id, v.value.height, amount))


def _network(scale):
    n, rng = 200 * scale, np.random.default_rng(23)
    network = nx.gnm_random_graph(n, 4 * n, seed=23, directed=True)
    network.add_edges_from((0, u) for u in range(2, 12))
    network.add_edges_from((u, 1) for u in range(12, 42))
    for _, _, data in network.edges(data=True):
        data["weight"] = int(rng.integers(1, 10))
    return network


def case(scale: int):
    return PushRelabel(source=0, sink=1), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    best = nx.maximum_flow_value(g, 0, 1, capacity="weight")
    assert values.keys() == set(g)
    for u, node in values.items():
        assert node.excess == {0: -best, 1: best}.get(u, 0)
        assert sum(arc.flow for arc in node.arcs.values()) == -node.excess
        for w, arc in node.arcs.items():
            assert arc.flow == -values[w].arcs[u].flow
            assert arc.flow <= (g[u][w]["weight"] if g.has_edge(u, w) else 0)
