"""Adjacency matrices are read as such or named, and small edge tables are not taken for them."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pregelpy as pp
from tests.reading import content_of, rows_of, written

LETTERS = [("a", "b"), ("b", "c"), ("c", "a")]
FROM_0 = [(0, 1), (1, 2), (2, 0)]
FROM_1 = [(1, 2), (2, 3), (3, 1)]

LABELLED = {
    "pandas": (",0,1,2\n0,0,1,0\n1,0,0,1\n2,1,0,0\n", FROM_0),
    "Gephi": (";a;b;c\na;0;1;0\nb;0;0;1\nc;1;0;0\n", LETTERS),
    "tabs": ("\ta\tb\tc\na\t0\t1\t0\nb\t0\t0\t1\nc\t1\t0\t0\n", LETTERS),
    "a named corner": ("source,a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", LETTERS),
    "rows in another order": (",a,b,c\nc,1,0,0\na,0,1,0\nb,0,0,1\n", LETTERS),
    "gaps for zeros": (",a,b,c\na,,1,\nb,NA,,1\nc,1,,\n", LETTERS),
    "truths": (",a,b,c\na,False,True,False\nb,False,False,True\nc,True,False,False\n", LETTERS),
    "separators at the end": (",a,b,c,\na,0,1,0,\nb,0,0,1,\nc,1,0,0,\n", LETTERS),
    "a title": ("Who knows whom\n\n,a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", LETTERS),
    "Markdown": ("| |a|b|c|\n|--|--|--|--|\n|a|0|1|0|\n|b|0|0|1|\n|c|1|0|0|\n", LETTERS),
    "write.table": ('"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 1\n"c" 1 0 0\n', LETTERS),
    "write.table of numbers": ('"1" "2" "3"\n"1" 0 1 0\n"2" 0 0 1\n"3" 1 0 0\n', FROM_1),
    "write.csv without names": ('"","V1","V2","V3"\n"1",0,1,0\n"2",0,0,1\n"3",1,0,0\n', FROM_1),
    "write.csv2": ('"";"a";"b"\n"a";0;0,5\n"b";2;0\n', [("a", "b", 0.5), ("b", "a", 2.0)]),
}
AMBIGUOUS = {
    "numbers alone": ("0 1 0\n0 0 1\n1 0 0\n", FROM_0),
    "no labels of rows": ("a,b,c\n0,1,0\n0,0,1\n1,0,0\n", LETTERS),
    "pandas without its index": ("0,1,2\n0,1,0\n0,0,1\n1,0,0\n", FROM_0),
    "people and events": (",e1,e2,e3\nann,1,0,0\nbob,0,0,1\n", [("ann", "e1"), ("bob", "e3")]),
}


@pytest.mark.parametrize("name", LABELLED)
def test_a_labelled_matrix_is_read(tmp_path, engine, name):
    content, expected = LABELLED[name]
    assert rows_of(pp.read_graph(written(tmp_path, content, "m.csv"), engine=engine)) == expected


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_a_matrix_without_the_same_labels_twice_is_named_and_read_on_request(tmp_path, name):
    content, expected = AMBIGUOUS[name]
    with pytest.raises(pp.PregelError, match=r"line 1: .*--matrix.*--no-matrix"):
        pp.read_graph(written(tmp_path, content))
    assert rows_of(pp.read_graph(written(tmp_path, content), matrix=True)) == expected


@pytest.mark.parametrize("last", ["b,2,#REF!", "B,2,0", "b,2,0\nTotal,2,3"])
def test_a_matrix_with_a_flaw_is_not_read_as_edges(tmp_path, last):
    with pytest.raises(pp.PregelError, match="adjacency matrix"):
        pp.read_graph(written(tmp_path, f",a,b\na,0,3\n{last}\n"))


def test_a_square_table_is_read_as_edges_on_request(tmp_path):
    path = written(tmp_path, "0 1 0\n0 0 1\n1 0 0\n")
    assert rows_of(pp.read_graph(path, matrix=False)) == [(0, 0, 1), (0, 1, 0), (1, 0, 0)]


@pytest.mark.parametrize("size", [3, 5, 230])
def test_what_numpy_and_igraph_write_is_named_and_read_on_request(tmp_path, size):
    graph = nx.gnp_random_graph(size, 0.4, seed=1, directed=True)
    np.savetxt(tmp_path / "numpy.txt", nx.to_numpy_array(graph))
    igraph.Graph.from_networkx(graph).write_adjacency(str(tmp_path / "igraph.txt"))
    for path in tmp_path.iterdir():
        with pytest.raises(pp.PregelError, match="--matrix"):
            pp.read_graph(path)
        read = pp.read_graph(path, matrix=True)
        assert content_of(read) == (list(graph), sorted(graph.edges), True)


@settings(max_examples=25)
@given(st.integers(2, 9), st.integers(0, 99), st.sampled_from(",;\t| "), st.booleans())
def test_networkxs_matrix_gives_networkxs_graph(tmp_path, size, seed, separator, directed):
    graph = nx.gnp_random_graph(size, 0.4, seed=seed, directed=directed)
    graph = nx.relabel_nodes(graph, "n{}".format)
    graph.add_edge("n0", "n1", weight=2.5)
    nx.to_pandas_adjacency(graph).to_csv(path := tmp_path / "m.csv", sep=separator)
    read = pp.read_graph(path, directed=directed, multigraph=True)
    assert content_of(read)[:2] == (sorted(graph), sorted(graph.edges(data="weight", default=1)))


def test_a_large_matrix_that_is_cut_short_or_damaged_is_refused(tmp_path):
    lines = nx.to_pandas_adjacency(nx.path_graph(210), dtype=int).to_csv().splitlines(True)
    assert pp.read_graph(written(tmp_path, "".join(lines))).num_edges == 2 * 209
    with pytest.raises(pp.PregelError, match="210 columns, but 209 rows"):
        pp.read_graph(written(tmp_path, "".join(lines[:-1])))
    with pytest.raises(pp.PregelError, match="line 211: the cell 'x' is not a number"):
        pp.read_graph(written(tmp_path, "".join(lines)[:-2] + "x\n"))


@pytest.mark.parametrize(
    "edges",
    [[(0, 1), (1, 2)], [(0, 1, 1), (1, 2, 1), (2, 0, 1)], [(0, 1, 2), (1, 0, 3), (2, 2, 1)]],
)
def test_an_edge_table_that_happens_to_be_square_stays_one(tmp_path, edges):
    frame = pd.DataFrame(edges)
    assert rows_of(pp.Graph.from_pandas(frame)) == edges
    for content in (frame.to_csv(), frame.to_csv(index=False, header=False), frame.to_parquet()):
        assert rows_of(pp.read_graph(written(tmp_path, content))) == edges


@pytest.mark.parametrize("labels", [[0, 1, 2], [7, 5, 6], ["b", "a", "c"], list(range(205))])
@pytest.mark.parametrize("dtype", [float, bool])
def test_a_frames_matrix_is_read_in_every_form(tmp_path, labels, dtype):
    graph = nx.cycle_graph(labels, nx.DiGraph)
    frame = nx.to_pandas_adjacency(graph, dtype=dtype)
    expected = (sorted(labels), sorted(graph.edges), True)
    assert content_of(pp.Graph.from_pandas(frame)) == expected
    assert content_of(pp.Graph.from_pandas(frame.iloc[::-1])) == expected
    assert content_of(pp.Graph.from_arrow(pa.Table.from_pandas(frame))) == expected
    frame.to_csv(tmp_path / "m.csv")
    assert content_of(pp.Graph.from_pandas(pd.read_csv(tmp_path / "m.csv"))) == expected
    assert content_of(pp.Graph.from_polars(pl.read_csv(tmp_path / "m.csv"))) == expected
    frame.to_parquet(tmp_path / "m.parquet")
    frame.rename_axis("node").to_feather(tmp_path / "m.feather")
    for path in tmp_path.iterdir():
        assert content_of(pp.read_graph(path, engine=pp.Local(partitions=2))) == expected


def test_a_cross_table_is_named_and_read_on_request(tmp_path):
    frame = pd.crosstab(pd.Series([1, 2, 3, 3]), pd.Series([2, 3, 4, 5]))
    with pytest.raises(pp.PregelError, match="adjacency matrix"):
        pp.Graph.from_pandas(frame)
    graph = pp.read_graph(written(tmp_path, frame.to_parquet()), matrix=True)
    assert rows_of(graph) == [(1, 2), (2, 3), (3, 4), (3, 5)]


@pytest.mark.parametrize(
    "edges",
    [
        [(0, 1, 5), (1, 0, 3), (2, 1, 0)],
        [(0, 0, 1), (0, 1, 0), (1, 1, 1)],
        [(0, 1, 1.0), (1, 0, 1.0), (1, 1, 0.0)],
        [(0, 0), (1, 0)],
    ],
)
def test_a_tiny_table_of_pandas_that_may_be_a_matrix_stays_edges_with_a_warning(tmp_path, edges):
    frame = pd.DataFrame(edges)
    cells = [(u, v) for u, v in np.argwhere(frame.to_numpy()).tolist()]
    for content in (frame.to_csv(), frame.to_parquet()):
        path = written(tmp_path, content)
        with pytest.warns(pp.PregelWarning, match="read as edges.*matrix=True.*matrix=False"):
            assert rows_of(pp.read_graph(path)) == edges
        assert rows_of(pp.read_graph(path, matrix=False)) == edges
        assert rows_of(pp.read_graph(path, matrix=True, weight_column=False)) == cells


def test_networkxs_tiny_weighted_matrix_is_read_without_a_warning(tmp_path):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(edges := [(0, 1, 2), (1, 2, 3), (2, 0, 4)])
    assert (
        rows_of(pp.read_graph(written(tmp_path, nx.to_pandas_adjacency(graph).to_csv()))) == edges
    )
