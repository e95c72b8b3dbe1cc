"""Weights at the limits of a float, against exact arithmetic."""

import math
import sys
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy import algorithms as jobs
from tests.graphs import graph_of, local_engines

MOST = sys.float_info.max
FINITE = [0.0, 5e-324, 1e-310, 3e-310, 1e-200, 1.0, 2.5, 1e200, 1e308, MOST]
VERTICES = range(5)


def weights_by_edge(weights):
    ends = st.sampled_from(VERTICES)
    return st.dictionaries(st.tuples(ends, ends), st.sampled_from(weights), min_size=1)


def graph_with(edges):
    return pp.Graph.from_edges(*zip(*edges, strict=True), list(edges.values()), vertices=VERTICES)


def shares(weights):
    total = sum(map(Fraction, weights.values())) or 1
    return {key: float(Fraction(weight) / total) for key, weight in weights.items()}


def test_a_tiny_weight_carries_a_whole_rank():
    ranks = pp.run(jobs.PageRank(), graph_of("0>1:1e-310 1>0:1")).to_dict()
    assert ranks == pytest.approx({0: 0.5, 1: 0.5})


@given(
    weights_by_edge(FINITE),
    st.none() | st.dictionaries(st.sampled_from(VERTICES), st.sampled_from(FINITE[1:]), min_size=1),
    local_engines,
)
@example({(0, 1): MOST, (0, 2): 1e308, (1, 0): 1.0}, {0: MOST, 1: MOST}, pp.Local())
@example({(0, 1): 1.0}, {0: 1e-310}, pp.Local())
def test_ranks_depend_only_on_the_shares_of_weights(edges, jumps, engine):
    exact = nx.empty_graph(VERTICES, nx.DiGraph)
    for vertex in VERTICES:
        row = shares({edge: weight for edge, weight in edges.items() if edge[0] == vertex})
        exact.add_weighted_edges_from((*edge, share) for edge, share in row.items())
    expected = nx.pagerank(exact, 0.85, jumps and shares(jumps), 1000, 1e-10)
    ranks = pp.run(jobs.PageRank(personalization=jumps), graph_with(edges), engine).to_dict()
    assert ranks == pytest.approx(expected, abs=1e-5)


@given(weights_by_edge([*FINITE, math.inf]), local_engines)
@example({(0, 1): 1e308, (1, 2): 1e308}, pp.Local())
@example({(0, 1): 1e308, (1, 2): 1e308, (0, 2): 1.0}, pp.Local())
def test_a_distance_is_right_or_is_said_to_be_too_large(edges, engine):
    exact = nx.empty_graph(VERTICES, nx.DiGraph)
    exact.add_weighted_edges_from((*e, Fraction(w)) for e, w in edges.items() if w < math.inf)
    lengths = nx.single_source_dijkstra_path_length(exact, 0)
    if max(lengths.values()) > Fraction(MOST) + 2**970:
        with pytest.raises(pp.PregelError, match="too large for a float"):
            pp.run(jobs.ShortestPaths(0), graph_with(edges), engine)
        return
    result = pp.run(jobs.ShortestPaths(0), graph_with(edges), engine)
    expected = {vertex: float(lengths.get(vertex, math.inf)) for vertex in VERTICES}
    assert result.to_dict() == pytest.approx(expected, rel=1e-12, abs=0)
    assert {vertex for vertex in VERTICES if result.path_to(vertex)} == set(lengths)


@given(weights_by_edge([*FINITE, -1.0, -MOST, math.inf, -math.inf]))
def test_the_forest_has_the_lightest_edges(edges):
    theirs = nx.MultiGraph()
    theirs.add_weighted_edges_from((*edge, weight) for edge, weight in edges.items())
    expected = [w for *_, w in nx.minimum_spanning_tree(theirs).edges(data="weight")]
    forest = pp.run(jobs.MinimumSpanningForest(), graph_with(edges), compile=False).graph
    assert sorted(row["weight"] for row in forest.edges().to_pylist()) == sorted(expected)


def test_the_forests_weight_is_right_or_an_error():
    def weight(edges):
        return pp.run(jobs.MinimumSpanningForest(), graph_of(edges), compile=False).weight

    assert weight("0-1:1e308 1-2:1e308 2-3:-1e308") == 1e308
    assert weight("0-1:inf 1-2:1") == math.inf
    with pytest.raises(pp.PregelError, match="too large"):
        weight("0-1:1e308 1-2:1e308")
    with pytest.raises(pp.PregelError, match="both inf and -inf"):
        weight("0-1:inf 1-2:-inf")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    sorted(set(jobs.__all__) - {"PageRank", "ShortestPaths", "MinimumSpanningForest", "GSpan"}),
)
def test_the_other_jobs_take_no_notice_of_weights(name):
    arguments = {"BreadthFirstSearch": [0], "Reachability": [0], "NReachability": [0, 2]}
    arguments |= {"KCore": [2], "LabelPropagation": [5]}
    job = getattr(jobs, name)(*arguments.get(name, []))
    plain = pp.run(job, graph_of("0-1 1-2 0-2 2-3 3-4"), compile=False)
    odd = pp.run(job, graph_of("0-1:0 1-2:inf 0-2:-1e308 2-3:1e-310 3-4:-inf"), compile=False)
    assert odd.to_arrow() == plain.to_arrow()
