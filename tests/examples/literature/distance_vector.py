"""Routing tables towards a set of gateways, by distance vectors (distributed Bellman-Ford).

As in RIP, updates are triggered by changes and obey split horizon.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np

import pregelpy as pp


@dataclass(order=True)
class Route:
    cost: float
    next_hop: int


@dataclass
class Advertisement:
    router: int
    costs: dict[int, float]


class DistanceVector(pp.VertexProgram[dict[int, Route], Advertisement]):
    gateway_spacing: int = 20

    def compute(self, v, messages):
        changed = {}
        if v.superstep == 0:
            v.value = {}
            if v.id % self.gateway_spacing == 0:
                changed[v.id] = v.value[v.id] = Route(0.0, v.id)
        table = v.value
        link_cost = {e.target: e.weight for e in v.edges}
        for advertisement in messages:
            via = advertisement.router
            for gateway, cost in advertisement.costs.items():
                route = Route(cost + link_cost[via], via)
                if gateway not in table or route < table[gateway]:
                    table[gateway] = changed[gateway] = route
        for neighbour in link_cost:
            if costs := {g: r.cost for g, r in changed.items() if r.next_hop != neighbour}:
                v.send(neighbour, Advertisement(v.id, costs))
        v.vote_to_halt()


def _network(scale):
    network = nx.connected_watts_strogatz_graph(200 * scale, 4, 0.2, seed=29)
    rng = np.random.default_rng(29)
    for _, _, data in network.edges(data=True):
        data["weight"] = int(rng.integers(1, 10))
    return network


def case(scale: int):
    return DistanceVector(gateway_spacing=20 * scale), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    expected = {u: {} for u in g}
    for gateway in range(0, len(g), 20 * scale):
        before, distances = nx.dijkstra_predecessor_and_distance(g, gateway)
        for u in g:
            expected[u][gateway] = Route(distances[u], min(before[u], default=u))
    assert values == expected
