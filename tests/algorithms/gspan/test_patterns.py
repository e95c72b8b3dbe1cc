"""Which patterns are found."""

import functools
import json
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import GSpan
from pregelpy.algorithms.gspan import job
from tests.databases import (
    by_form,
    database_of,
    graphs_in,
    molecules,
    plain,
    small_databases,
    write_sdf,
)
from tests.oracles.gspan import canonical, frequent_subgraphs

SYMMETRIC = [
    plain(graph)
    for graph in (
        nx.complete_graph(5),
        nx.complete_bipartite_graph(3, 3),
        nx.wheel_graph(5),
        nx.cycle_graph(6),
        nx.star_graph(5),
        nx.circular_ladder_graph(3),
        nx.balanced_tree(2, 2),
    )
]
EDGE = plain(nx.path_graph(2))


def sizes(result):
    return Counter(len(pattern.edges) for pattern in result.patterns)


@pytest.mark.parametrize("partitions", [1, 3])
@pytest.mark.parametrize("closed", [False, True])
@given(case=small_databases())
def test_patterns_are_those_of_brute_force(case, closed, partitions):
    graphs, threshold = case
    result = pp.run(GSpan(threshold, closed=closed), database_of(graphs), pp.Local(2, partitions))
    assert by_form(result) == frequent_subgraphs(graphs, threshold, closed)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("threshold", [1, 2, 4])
def test_symmetric_graphs_yield_each_pattern_once(cramped, threshold, closed):
    result = pp.run(GSpan(threshold, closed=closed), database_of(SYMMETRIC))
    assert by_form(result) == frequent_subgraphs(SYMMETRIC, threshold, closed)


@given(small_databases(), st.integers(1, 3), st.integers(0, 3), st.booleans())
def test_limits_on_edges_only_filter_the_list(case, least, more, closed):
    graphs, threshold = case
    mining = GSpan(threshold, least + more, min_edges=least, closed=closed)
    whole = frequent_subgraphs(graphs, threshold, closed)
    wanted = {form: held for form, held in whole.items() if least <= len(form[1]) <= least + more}
    assert by_form(pp.run(mining, database_of(graphs))) == wanted


@given(small_databases(), st.booleans())
def test_vertices_whose_numbers_are_equal_modulo_64_are_told_apart(case, closed):
    graphs, threshold = case
    spread = [
        (np.repeat(labels, 32).tolist(), [(32 * i, 32 * j, label) for i, j, label in edges])
        for labels, edges in graphs
    ]
    result = pp.run(GSpan(threshold, closed=closed), database_of(spread))
    assert by_form(result) == frequent_subgraphs(graphs, threshold, closed)


def test_two_copies_of_k4_hold_nine_patterns(engine):
    result = pp.run(GSpan(2), database_of([plain(nx.complete_graph(4))] * 2), engine)
    assert sizes(result) == {1: 1, 2: 1, 3: 3, 4: 2, 5: 1, 6: 1}


@pytest.mark.parametrize("partitions", [1, 2, 3, 4, 8])
def test_support_counts_graphs_and_not_embeddings(partitions):
    database, engine = database_of([plain(nx.star_graph(3)), EDGE]), pp.Local(2, partitions)
    (edge,) = pp.run(GSpan(2), database, engine).patterns
    assert (edge.support, edge.labels, edge.edges, edge.graphs) == (2, [0, 0], [(0, 1, 0)], [0, 1])
    assert pp.run(GSpan(1), database, engine).count == 3
    assert pp.run(GSpan(1.0), database, engine).patterns == [edge]


@pytest.mark.parametrize("fraction", [0.07, np.float32(0.07), np.float64(0.061)])
def test_seven_percent_of_a_hundred_graphs_are_seven(engine, fraction):
    graphs = [EDGE] * 7 + [([1, 1], [(0, 1, 0)])] * 6 + [([2], [])] * 87
    result = pp.run(GSpan(fraction), database_of(graphs), engine)
    assert (result.threshold, [pattern.support for pattern in result.patterns]) == (7, [7])


def test_a_count_divided_by_the_number_of_graphs_comes_back_as_that_count():
    for graphs in range(1, 120):
        counts = range(1, graphs + 1)
        assert [job.threshold_of(count / graphs, graphs) for count in counts] == list(counts)
    assert job.threshold_of(1e-300, 5) == 1


@pytest.mark.parametrize(("graphs", "support"), [([EDGE], 2), ([EDGE], 10**30), ([([], [])], 1)])
def test_a_list_may_be_empty(engine, graphs, support):
    result = pp.run(GSpan(support), database_of(graphs), engine)
    assert (result.patterns, result.examples, result.cut_short) == ([], [], None)
    assert result.to_arrow().num_rows == 0
    assert result.to_sparse().shape == (1, 0)


def test_a_pattern_may_have_more_than_64_vertices():
    result = pp.run(GSpan(2), database_of([plain(nx.cycle_graph(100))] * 2))
    assert sizes(result) == dict.fromkeys(range(1, 101), 1)


def test_like_leaves_do_not_multiply_the_embeddings():
    stars = database_of([plain(nx.star_graph(16)), plain(nx.star_graph(15))])  # 16! would not fit
    assert sizes(pp.run(GSpan(1), stars)) == dict.fromkeys(range(1, 17), 1)
    assert sizes(pp.run(GSpan(1, closed=True), stars)) == {15: 1, 16: 1}


def test_too_many_embeddings_are_an_error_that_says_what_to_do(monkeypatch):
    monkeypatch.setattr(job, "memory_for_each", lambda threads: 1 << 22)
    with pytest.raises(pp.PregelError, match=r"embeddings of a pattern with \d+ edges.*max_edges"):
        pp.run(GSpan(1), database_of([plain(nx.complete_graph(14))]))


def assert_networkx_finds_each_pattern_in_just_its_graphs(database):
    result = pp.run(GSpan(0.5), database)
    graphs = []
    for labels, edges in graphs_in(database):
        graphs.append(nx.Graph([(i, j, {"label": label}) for i, j, label in edges]))
        nx.set_node_attributes(graphs[-1], dict(enumerate(labels)), "label")
    for pattern in result.patterns[:: result.count // 12]:
        wanted, same = pattern.to_networkx(), dict.__eq__
        matchers = (nx.isomorphism.GraphMatcher(m, wanted, same, same) for m in graphs)
        holds = [matcher.subgraph_is_monomorphic() for matcher in matchers]
        assert pattern.graphs == np.array(database.ids)[holds].tolist()


def test_networkx_finds_each_pattern_in_just_its_graphs(data):
    database = pp.read_graphs(data / "gspan" / "cdk2.sdf")
    assert_networkx_finds_each_pattern_in_just_its_graphs(database)


def test_networkx_finds_each_pattern_in_just_its_generated_graphs(tmp_path):
    database = pp.read_graphs(write_sdf(molecules(40), tmp_path / "in.sdf"))
    assert_networkx_finds_each_pattern_in_just_its_graphs(database)


@pytest.mark.parametrize("partitions", [1, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["Chemical_340", "Compound_422", "mutag_graph", "nci1_graph"])
def test_molecules_yield_what_gbolt_and_gaston_agree_on(data, name, partitions):
    known = json.loads((data / "answers" / "gspan.json").read_text())["databases"][name]
    database = pp.read_graphs(data / known["file"])
    for answer in known["results"]:
        result = pp.run(GSpan(answer["min_support"]), database, pp.Local(2, partitions))
        by_edges = {str(k): n for k, n in result.summary()["patterns by edges"].items()}
        assert by_edges == answer["patterns_by_edge_count"]
        assert len(result.patterns) == answer["patterns"]
        assert sum(pattern.support for pattern in result.patterns) == answer["support_sum"]


@functools.cache
def all_subgraphs_of_molecules():
    graphs = molecules(12, most_in_branches=3)
    return graphs, frequent_subgraphs(graphs, 1)


@pytest.mark.parametrize("partitions", [1, 3])
def test_generated_molecules_yield_what_brute_force_does(partitions):
    graphs, subgraphs = all_subgraphs_of_molecules()
    for support in (8, 4, 2):
        result = pp.run(GSpan(support), database_of(graphs), pp.Local(2, partitions))
        assert by_form(result) == {x: held for x, held in subgraphs.items() if len(held) >= support}


def assert_closed_patterns_are_those_that_no_larger_one_absorbs(database):
    small = pp.run(GSpan(34, max_edges=6), database).patterns
    absorbed = set()
    for pattern in small:
        for at in range(len(pattern.edges)):
            if rest := pattern.edges[:at] + pattern.edges[at + 1 :]:
                absorbed.add((canonical(pattern.labels, rest), pattern.support))
    kept = [p for p in small if (canonical(p.labels, p.edges), p.support) not in absorbed]
    closed = pp.run(GSpan(34, max_edges=5, closed=True), database).patterns
    assert closed == [pattern for pattern in kept if len(pattern.edges) <= 5]
    assert 0 < len(closed) < sum(len(pattern.edges) <= 5 for pattern in small)


def test_closed_molecular_patterns_are_those_that_no_larger_one_absorbs(data):
    database = pp.read_graphs(data / "gspan" / "Chemical_340")
    assert_closed_patterns_are_those_that_no_larger_one_absorbs(database)


def test_closed_patterns_of_generated_molecules_are_those_that_no_larger_one_absorbs():
    assert_closed_patterns_are_those_that_no_larger_one_absorbs(database_of(molecules(340)))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        *(({"min_support": x}, "min_support") for x in (0, 0.0, -1, 1.5, np.nan, True, "5%", None)),
        ({"max_edges": 0}, "max_edges"),
        ({"min_edges": 0}, "min_edges"),
        ({"min_edges": 3, "max_edges": 2}, "min_edges"),
        ({"max_patterns": 0}, "max_patterns"),
        ({"device": "tpu"}, "device"),
        ({"output": "patterns.xlsx"}, r"patterns\.xlsx.*\.jsonl"),
        ({"output": 3}, "output"),
    ],
)
def test_a_bad_parameter_is_named(parameters, message):
    with pytest.raises(pp.ParameterError, match=message):
        GSpan(**{"min_support": 2} | parameters)


def test_input_that_is_no_database_is_named():
    with pytest.raises(pp.ParameterError, match=r"read_graphs.*not a directed Graph"):
        pp.run(GSpan(1), pp.Graph.from_edges([0], [1]))
    with pytest.raises(pp.ParameterError, match=r"read_graphs.*not a list"):
        pp.run(GSpan(1), [nx.path_graph(2)])
