"""To and from data frames and other libraries' graphs."""

import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import pregelpy as pp
from pregelpy.algorithms import BreadthFirstSearch
from tests.reading import content_of, rows_of

BIG = 2**53 + 1
TABLES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
GRAPHS = {
    "weighted": lambda: pp.Graph.from_edges([BIG, -1, -1], [-1, 4, 4], [0.5, 0, 2], vertices=[9]),
    "names": lambda: pp.Graph.from_edges(["b", "007", "b"], ["007", "NA", "b"], directed=False),
    "grid": lambda: pp.Graph.grid(2, 2),
    "empty": lambda: pp.Graph.from_edges([], []),
}


@pytest.mark.parametrize("library", ["networkx", "igraph"])
@pytest.mark.parametrize("name", GRAPHS)
def test_a_graph_comes_back_whole_from_another_library(library, name):
    graph = GRAPHS[name]()
    theirs = getattr(graph, f"to_{library}")()
    assert content_of(getattr(pp.Graph, f"from_{library}")(theirs)) == content_of(graph)


@pytest.mark.parametrize("library", TABLES)
@pytest.mark.parametrize("name", GRAPHS)
def test_edges_come_back_from_a_table(library, name):
    graph = GRAPHS[name]()
    table = getattr(graph, f"to_{library}")()
    back = getattr(pp.Graph, f"from_{library}")(table, directed=graph.directed)
    assert rows_of(back) == rows_of(graph)


@pytest.mark.parametrize("library", TABLES)
def test_columns_are_found_by_name_or_given(library):
    frame = TABLES[library]({"time": [1.7e9], "To": ["b"], "From": ["a"], "km": [3], "tags": [[1]]})
    read = getattr(pp.Graph, f"from_{library}")
    assert rows_of(read(frame)) == [("a", "b")]
    assert content_of(read(frame, "To", "From", "km", vertices=["c"])) == (
        ["a", "b", "c"],
        [("b", "a", 3)],
        True,
    )
    with pytest.raises(pp.PregelError, match=r"weight_column is 'miles'.*'km'"):
        read(frame, weight_column="miles")


@pytest.mark.parametrize(
    "dtype", ["object", "category", "string", "int32", "Int64", "uint64", "float64"]
)
def test_each_pandas_type_of_ids_is_taken(dtype):
    ids = ["x", "y", "z"] if dtype in ("object", "category", "string") else [1, 2, 3]
    frame = pd.DataFrame({"u": ids, "v": ids[::-1]}, index=[7, 5, 6], dtype=dtype)[1:]
    assert rows_of(pp.Graph.from_pandas(frame)) == [(ids[1], ids[1]), (ids[2], ids[0])]


def test_numbered_pandas_columns_go_by_their_labels():
    frame = pd.DataFrame([(1, 2, 0.5)])
    assert rows_of(pp.Graph.from_pandas(frame)) == [(1, 2, 0.5)]
    assert rows_of(pp.Graph.from_pandas(frame, 1, 0, False)) == [(2, 1)]


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ([2, None], "row 2: an id is missing"),
        ([2, 2.5], "row 2.*2.5"),
        ([2.0, 2.0**60], "row 2"),
        ([2, "b"], "column 'v'"),
    ],
)
def test_an_id_that_a_frame_has_lost_is_refused(targets, message):
    with pytest.raises(pp.PregelError, match=message):
        pp.Graph.from_pandas(pd.DataFrame({"u": [1, 1], "v": targets}))


def test_a_lazy_polars_frame_with_categories_is_taken():
    frame = pl.LazyFrame({"src": ["a"], "dst": ["b"]}).cast(pl.Categorical)
    assert rows_of(pp.Graph.from_polars(frame)) == [("a", "b")]


def test_a_sparse_matrix_means_what_it_means_to_scipy():
    matrix = scipy.sparse.coo_array(([1, 2, 0], ([0, 0, 1], [1, 1, 1])), shape=(3, 3))
    assert content_of(pp.Graph.from_scipy(matrix)) == ([0, 1, 2], [(0, 1, 3), (1, 1, 0)], True)
    assert matrix.nnz == 3
    assert rows_of(pp.Graph.from_scipy(matrix.astype(bool))) == [(0, 1)]
    karate = nx.karate_club_graph()
    graph = pp.Graph.from_scipy(nx.to_scipy_sparse_array(karate), directed=False)
    assert graph.num_edges == karate.number_of_edges()
    assert (graph.to_scipy().toarray() == nx.to_numpy_array(karate)).all()


def test_attributes_give_weights_and_starting_values():
    theirs = nx.DiGraph([("a", "b", {"km": 4}), ("b", "c")])
    nx.set_node_attributes(theirs, {"a": 1, "b": 2, "c": 3}, "size")
    ours = pp.Graph.from_networkx(theirs, "km", "size").to_igraph()
    assert (ours.vs["name"], ours.vs["value"], ours.es["weight"]) == (
        ["a", "b", "c"],
        [1, 2, 3],
        [4, 1],
    )


@pytest.mark.parametrize(
    ("convert", "message"),
    [
        (lambda: pp.Graph.from_networkx(nx.path_graph(2), "km"), "'km'"),
        (
            lambda: pp.Graph.from_igraph(igraph.Graph(2, vertex_attrs={"name": ["a", "a"]})),
            "same name",
        ),
        (lambda: pp.Graph.from_scipy(np.ones((2, 3))), "square"),
        (lambda: pp.Graph.from_pandas("edges.csv"), "not str"),
        (lambda: pp.Graph.from_ray([]), "not list"),
    ],
)
def test_what_cannot_be_converted_is_named(convert, message):
    with pytest.raises(pp.ParameterError, match=message):
        convert()


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(pp.PregelError, match="pip install 'polars'"):
        pp.Graph.grid(1, 2).to_polars()


def test_a_result_keeps_large_ids_and_gaps_in_each_frame():
    result = pp.run(BreadthFirstSearch(-1), GRAPHS["weighted"](), compile=False)
    assert result.to_polars().rows() == [(-1, 0), (4, 1), (9, None), (BIG, None)]
    assert result.to_pandas()["id"].tolist()[-1] == BIG
    assert result.to_pandas()["value"].dtype == "Int64"


@pytest.mark.slow
def test_a_ray_dataset_goes_to_the_workers_and_a_result_comes_back(ray_engine):
    import ray.data

    path = pp.Graph.from_edges(["a", "b", "c"], ["b", "c", "d"])
    assert rows_of(pp.Graph.from_ray(path.to_ray())) == rows_of(path)
    blocks = ray.data.from_arrow([path.edges()[:1], path.edges()[1:]])
    graph = pp.Graph.from_ray(blocks, engine=ray_engine)
    rows = pp.run(BreadthFirstSearch("b"), graph, compile=False).to_ray().take_all()
    assert {row["id"]: row["value"] for row in rows} == {"a": None, "b": 0, "c": 1, "d": 2}


@pytest.mark.parametrize("ends", [["source", "target"], ["buyer", "seller"]])
def test_the_keys_of_a_groupby_are_the_ends(ends):
    frame = pd.DataFrame([["a", "b", 1], ["a", "b", 3], ["b", "c", 5]], columns=[*ends, "weight"])
    summed = frame.groupby(ends).sum()
    assert rows_of(pp.Graph.from_pandas(summed)) == [("a", "b", 4.0), ("b", "c", 5.0)]
    extremes = frame.groupby(ends).weight.agg(["min", "max"])
    assert rows_of(pp.Graph.from_pandas(extremes)) == [("a", "b"), ("b", "c")]
    by_buyer = frame.set_index(ends[0])
    graph = pp.Graph.from_pandas(by_buyer, *ends, False)
    assert rows_of(graph) == [("a", "b"), ("b", "c")]


@pytest.mark.parametrize("levels", [["year", "batch"], ["year", "year"]])
def test_positions_do_not_count_the_index(levels):
    frame = pd.DataFrame({"a": [1], "b": [2], "c": [0.5], "year": [2020], "batch": [7]})
    frame = frame.set_index(["year", "batch"]).rename_axis(levels)
    for columns in [(1, 2, 3), ("a", "b", 3)]:
        assert rows_of(pp.Graph.from_pandas(frame, *columns)) == [(1, 2, 0.5)]
