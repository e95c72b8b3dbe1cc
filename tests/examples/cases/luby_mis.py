"""A case for examples/luby_mis.py, and a check of its result."""

import networkx as nx

import pregelpy as pp
from examples.luby_mis import LubyMis, Status


def _network(scale):
    return nx.gnm_random_graph(200 * scale, 600 * scale, seed=3)


def case(scale: int):
    return LubyMis(), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    assert values.keys() == set(g)
    assert Status.UNDECIDED not in values.values()
    chosen = {u for u, status in values.items() if status is Status.IN_SET}
    assert g.subgraph(chosen).number_of_edges() == 0
    assert nx.is_dominating_set(g, chosen)
