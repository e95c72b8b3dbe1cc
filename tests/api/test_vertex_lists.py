"""The forms of `vertices` and `values`, and attributes that were not taken for weights."""

import pickle

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pregelpy as pp
from pregelpy.algorithms import MinimumSpanningForest, PageRank, ShortestPaths

EDGES = pd.DataFrame({"source": ["a"], "target": ["b"]})
TABLES = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch, dict]
TABLES += [lambda columns: pd.DataFrame(columns).set_index("id")]
SEQUENCES = [pd.Series, pd.Index, pl.Series, pa.array, iter, lambda x: dict.fromkeys(x).keys()]
SEQUENCES += [lambda x: dict(enumerate(x)).values(), lambda x: pd.Series(x, index=[5, 3, 4])]


def values_in(**arguments):
    return dict(pp.Graph.from_pandas(EDGES, **arguments).to_networkx().nodes(data="value"))


@pytest.mark.parametrize("table", TABLES)
def test_a_table_gives_vertices_and_values(table):
    ids, both = {"id": ["c", "a", "b"]}, {"value": [3, 1, 2], "id": ["c", "a", "b"]}
    assert values_in(vertices=table(ids)) == dict.fromkeys("abc")
    expected = {"a": 1, "b": 2, "c": 3}
    assert values_in(vertices=table(both)) == values_in(values=table(both)) == expected
    assert values_in(vertices={"a", "b", "c"}, values=table(both)) == expected
    assert values_in(vertices=table(ids), values=[3, 1, 2]) == expected


@pytest.mark.parametrize("form", SEQUENCES)
def test_any_sequence_gives_vertices_and_values(form):
    found = values_in(vertices=form(["c", "a", "b"]), values=form([3, 1, 2]))
    assert found == {"a": 1, "b": 2, "c": 3}


def test_a_mapping_gives_each_id_its_value():
    by_id = {"b": 2, "a": 1}
    assert values_in(values=by_id) == values_in(vertices=["a", "b"], values=by_id) == by_id


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vertices": pd.DataFrame(columns=["x", "y", "z"])}, "vertices: .* called id.*'z'"),
        ({"vertices": pd.DataFrame({"id": ["a", None]})}, r"vertices\[1\]: an id is missing"),
        ({"vertices": ["a", "b"], "values": {"a": 1}}, "none for the vertex 'b'"),
        ({"vertices": ["a"], "values": {"a": 1, "z": 2}}, "one for 'z'"),
    ],
)
def test_vertices_that_do_not_fit_are_refused(arguments, message):
    with pytest.raises(pp.ParameterError, match=message):
        values_in(**arguments)


@pytest.mark.parametrize("name", ["length", "travel_time", "Weight", "dist_km"])
def test_lengths_that_were_not_read_are_not_dropped_without_a_word(name, tmp_path):
    roads = nx.Graph([(0, 1, {name: 5.0}), (1, 2, {name: 2.0})])
    graph = pp.Graph.from_networkx(roads)
    graph.save(tmp_path)
    others = [pp.Graph.from_igraph(igraph.Graph.from_networkx(roads)), graph.subgraph([0, 1])]
    for same in (graph, *others, pickle.loads(pickle.dumps(graph)), pp.read_graph(tmp_path)):
        with pytest.warns(pp.PregelWarning, match=f"weight='{name}'") as caught:
            pp.run(ShortestPaths(0), same, compile=False)
        assert caught[0].filename == __file__
    with pytest.warns(pp.PregelWarning, match=f"weight='{name}'"):
        pp.run(MinimumSpanningForest(), graph, compile=False)


@pytest.mark.filterwarnings("error")
def test_no_warning_is_given_where_nothing_is_lost():
    roads = nx.Graph([(0, 1, {"length": 5.0})])
    pp.run(PageRank(), pp.Graph.from_networkx(roads), compile=False)
    for graph, distance in [
        (pp.Graph.from_networkx(roads, None), 1),
        (pp.Graph.from_networkx(roads, "length"), 5),
        (pp.Graph.from_networkx(nx.Graph([(0, 1, {"length": 5, "weight": 2})])), 2),
        (pp.Graph.from_networkx(nx.Graph([(0, 1, {"year": 1999, "cost": "high"})])), 1),
    ]:
        assert pp.run(ShortestPaths(0), graph, compile=False).to_dict()[1] == distance
