"""Columns from the attributes of NetworkX and igraph, and back to these and to data frames."""

import datetime as dt

import igraph
import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import KCore

ALL = {"edge_columns": True, "vertex_columns": True}
ATTRIBUTES = st.fixed_dictionaries(
    {},
    optional={
        "id": st.integers(-(2**62), 2**62),
        "source": st.text(max_size=2),
        "flag": st.booleans(),
        "time": st.datetimes().map(lambda time: time.replace(fold=0)),
        "tags": st.lists(st.integers(0, 9), max_size=2),
    },
)
NODES = st.sampled_from([0, "0", (0, 1), 2.5])


def contents(graph):
    def ends(a, b):
        return (a, b) if graph.is_directed() else sorted(map(repr, (a, b)))

    edges = [repr((ends(a, b), sorted(found.items()))) for a, b, found in graph.edges(data=True)]
    return dict(graph.nodes(data=True)), sorted(edges)


@given(
    st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]),
    st.dictionaries(NODES, ATTRIBUTES),
    st.lists(st.tuples(NODES, NODES, ATTRIBUTES), max_size=6),
)
def test_attributes_come_back_from_networkx_and_through_igraph(cls, nodes, edges):
    given = cls()
    given.add_nodes_from(nodes.items())
    given.add_edges_from((a, b, found) for a, b, found in edges)
    graph = pp.Graph.from_networkx(given, **ALL)
    assert contents(graph.to_networkx()) == contents(given)
    assert contents(pp.Graph.from_igraph(graph.to_igraph(), **ALL).to_networkx()) == contents(given)


def payments():
    graph = nx.DiGraph()
    graph.add_nodes_from(
        [("a", {"country": "NL", "shape": object()}), ("b", {"country": "BE"}), "c"]
    )
    graph.add_edge("a", "b", weight=2, amount=2**60 + 1, paid=True, time=dt.datetime(2020, 1, 2))
    graph.add_edge("b", "c", weight=3, parts=[2**60 + 1, None])
    return graph


def test_only_the_named_attributes_are_kept_and_the_weight_only_by_name():
    assert pp.Graph.from_networkx(payments()).edge_columns == []
    graph = pp.Graph.from_networkx(payments(), edge_columns=True, vertex_columns=["country"])
    assert (graph.edge_columns, graph.weighted) == (["amount", "paid", "time", "parts"], True)
    assert graph.to_igraph().vs["country"] == ["NL", "BE", None]
    named = pp.Graph.from_networkx(payments(), edge_columns=["weight"])
    assert (named.edge_columns, named.to_networkx()["a"]["b"]) == (["weight"], {"weight": 2})
    other = pp.Graph.from_networkx(payments(), "amount", edge_columns=True).to_networkx()
    assert (other["b"]["c"]["weight"], other["b"]["c"]["edge_weight"]) == (1, 3)


def test_frames_keep_integers_bools_and_times_that_have_gaps():
    graph = pp.Graph.from_networkx(payments(), edge_columns=True)
    frame = graph.to_pandas()
    assert [str(frame[name].dtype) for name in ("amount", "paid")] == ["Int64", "boolean"]
    assert frame["amount"].tolist() == [2**60 + 1, pd.NA]
    assert frame["time"].tolist() == [dt.datetime(2020, 1, 2), pd.NaT]
    assert frame["parts"].tolist() == [None, [2**60 + 1, None]]
    assert pp.Graph.from_pandas(frame, edge_columns=True).edges() == graph.edges()
    assert graph.to_polars().to_dicts() == graph.edges().to_pylist()


def test_pandas_keeps_narrow_integers_that_have_gaps():
    column = pd.Series([1, None], dtype="UInt8")
    graph = pp.Graph.from_edges([1, 2], [2, 3], edge_columns={"n": column})
    pd.testing.assert_series_equal(graph.to_pandas()["n"], column, check_names=False)


def test_bad_attributes_are_named_with_their_node_or_edge():
    given = payments()
    given.nodes["c"]["country"], given["b"]["c"]["amount"] = 7, "many"
    for options, message in (
        ({"vertex_columns": ["country"]}, "node 'c'.*mixed types"),
        ({"vertex_columns": ["shape"]}, "node 'a'.*'shape'"),
        ({"edge_columns": True}, r"edge \('b', 'c'\).*mixed types"),
        ({"weight": "amount"}, r"edge \('b', 'c'\)"),
        ({"edge_columns": ["amont"]}, "did you mean.*amount"),
    ):
        with pytest.raises(pp.PregelError, match=message):
            pp.Graph.from_networkx(given, **options)
    with pytest.raises(pp.PregelError, match=r"node 1.*mixed types"):
        pp.Graph.from_igraph(igraph.Graph(2, vertex_attrs={"x": [1, "a"]}), **ALL)


class Spent(pp.VertexProgram[int, int]):
    def compute(self, v, messages):
        if v["country"] == "NL":
            v.value = sum(edge["amount"] for edge in v.edges)
        v.vote_to_halt()


@pytest.mark.parametrize("job", [Spent(), KCore(1) | Spent()], ids=["alone", "second"])
def test_a_run_takes_the_attributes_that_its_job_names(job):
    given = payments()
    for graph in (given, igraph.Graph.from_networkx(given, vertex_attr_hashable="name")):
        assert pp.run(job, graph, compile=False).to_dict() == {"a": 2**60 + 1, "b": 0, "c": 0}


def test_an_attribute_that_only_a_dicts_key_spells_may_be_anything():
    class Looks(pp.VertexProgram[int, int]):
        def compute(self, v, messages):
            v.value = {"shape": 1}["shape"]
            v.vote_to_halt()

    assert pp.run(Looks(), payments(), compile=False).to_dict() == dict.fromkeys("abc", 1)


@pytest.mark.slow
def test_ray_data_keeps_entries_that_have_gaps(ray_engine):
    graph = pp.Graph.from_networkx(payments(), edge_columns=True)
    assert pp.Graph.from_ray(graph.to_ray(), edge_columns=True).edges() == graph.edges()
