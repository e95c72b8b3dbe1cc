"""Small graphs for tests: written as text, or drawn by Hypothesis."""

import re
from typing import NamedTuple

import networkx as nx
from hypothesis import strategies as st

import pregelpy as pp


def graph_of(text, **options):
    """`a>b` is a directed edge and `a-b` an undirected one; `:w` after it is a weight."""
    found = [
        re.fullmatch(r"(-?\w+)([>-])(-?\w+)(?::(.+))?", edge).groups() for edge in text.split()
    ]

    def ids(column):
        return [int(x) if x.lstrip("-").isdigit() else x for x in (edge[column] for edge in found)]

    weights = [float(edge[3] or 1) for edge in found] if ":" in text else None
    return pp.Graph.from_edges(ids(0), ids(2), weights, directed=">" in text, **options)


def edges_of(graph):
    return [tuple(row.values()) for row in graph.edges().to_pylist()]


class Sample(NamedTuple):
    vertices: list
    edges: list  # source, target, weight: with repeats and self-loops
    directed: bool
    weighted: bool

    def graph(self, **options):
        sources, targets, weights = ([edge[i] for edge in self.edges] for i in range(3))
        weights = weights if self.weighted else None
        options = {"directed": self.directed, "vertices": self.vertices} | options
        return pp.Graph.from_edges(sources, targets, weights, **options)

    def networkx(self):
        graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        graph.add_nodes_from(self.vertices)
        edges = {e if self.directed else (*sorted(e[:2]), e[2]) for e in self.edges}
        graph.add_weighted_edges_from(edges)
        return graph

    def simple(self):
        graph = nx.Graph((a, b) for a, b, _ in self.edges if a != b)
        graph.add_nodes_from(self.vertices)
        return graph


_IDS = (
    st.integers(0, 30),
    st.integers(-(2**63), 2**63 - 1),
    st.text("abcé #", min_size=1, max_size=3),
)


@st.composite
def samples(draw, min_vertices=0, directed=None, weighted=None, strings=True):
    """Empty, edgeless, disconnected and self-loop graphs are all among them."""
    ids = draw(st.sampled_from(_IDS[: 2 + strings]))
    vertices = draw(st.lists(ids, min_size=min_vertices, max_size=14, unique=True))
    weighted = draw(st.booleans()) if weighted is None else weighted
    weights = st.sampled_from([0.0, 0.5, 1.0, 2.0, 7.25] if weighted else [1.0])
    edges = []
    if vertices:
        end, size = st.sampled_from(vertices), draw(st.integers(0, 3 * len(vertices)))
        edges = draw(st.lists(st.tuples(end, end, weights), min_size=size, max_size=size))
    return Sample(vertices, edges, draw(st.booleans()) if directed is None else directed, weighted)


local_engines = st.builds(pp.Local, st.sampled_from([1, 3]), st.sampled_from([1, 1, 2, 3, 8]))
