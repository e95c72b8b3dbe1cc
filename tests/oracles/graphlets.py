"""Graphlets by brute force, and graphs to count them in."""

import itertools
from collections import Counter
from functools import cache

import networkx as nx
import numpy as np
import orca
from hypothesis import strategies as st

import pregelpy as pp


@cache
def shape(size, edges):
    """The same for all isomorphic graphs on `range(size)`."""
    return size, min(
        tuple(sorted(tuple(sorted((to[a], to[b]))) for a, b in edges))
        for to in itertools.permutations(range(size))
    )


def census(graph, size):
    """The induced and the non-induced count of every shape on 2 to `size` vertices."""
    induced, non_induced = Counter(), Counter()
    for k in range(2, size + 1):
        pairs = list(itertools.combinations(range(k), 2))
        for chosen in itertools.combinations(graph, k):
            edges = tuple((a, b) for a, b in pairs if graph.has_edge(chosen[a], chosen[b]))
            induced[shape(k, edges)] += 1
    for (k, edges), count in induced.items():
        for kept in range(len(edges) + 1):
            for some in itertools.combinations(edges, kept):
                non_induced[shape(k, some)] += count
    return induced, non_induced


def orbits(graph):
    """ORCA's counts, for a graph on `range(n)`."""
    if not graph.number_of_edges():
        return dict.fromkeys(graph, (0,) * 15)
    table = orca.orca_nodes(np.array(graph.edges), num_nodes=len(graph), graphlet_size=4)
    return dict(enumerate(map(tuple, table.tolist())))


def own_orbits(size, edges):
    """ORCA's numbers for the orbits of a connected graphlet. They rise with Pržulj's numbers."""
    table = orca.orca_nodes(np.array(sorted(edges)), num_nodes=size, graphlet_size=5)
    first = {2: 0, 3: 1, 4: 4, 5: 15}[size]  # those before it belong to smaller graphlets
    return (first + np.flatnonzero(table[:, first:].sum(axis=0))).tolist()


def orca_counts(graph, patterns):
    """The induced and the non-induced counts of all connected graphlets, by ORCA."""
    table = orca.orca_nodes(np.array(graph.edges), num_nodes=len(graph), graphlet_size=5)
    induced = [int(table[:, own_orbits(p.size, p.edges)].sum()) // p.size for p in patterns]
    totals = Counter()
    for pattern, count in zip(patterns, induced, strict=True):
        for form, within in census(nx.Graph(list(pattern.edges)), pattern.size)[1].items():
            totals[form] += count * within if form[0] == pattern.size else 0
    return induced, [totals[shape(p.size, p.edges)] for p in patterns]


def to_pregelpy(graph):
    sources, targets = np.array(graph.edges, np.int64).reshape(-1, 2).T
    return pp.Graph.from_edges(sources, targets, directed=False, vertices=list(graph))


def small_graphs():
    return st.builds(
        nx.gnp_random_graph,
        st.integers(5, 12),
        st.sampled_from([0.5, 0.7, 0.3, 0.9, 0.15]),
        st.integers(0, 10**6),
    )


def skewed_graph(seed):
    """Rows and neighbourhoods of several words, vertices of every degree, and dense corners."""
    graph = nx.powerlaw_cluster_graph(220, 3, 0.6, seed)
    graph.add_edges_from(nx.gnp_random_graph(170, 0.4, seed).edges)
    return graph


def biclique(hubs, leaves):
    return pp.Graph.from_edges(
        np.repeat(np.arange(hubs), leaves), np.tile(np.arange(leaves) + hubs, hubs), directed=False
    )
