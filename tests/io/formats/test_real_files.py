"""Published files load with their published counts, and as other readers see them."""

import csv

import networkx as nx
import pytest
import scipy.io

import pregelpy as pp
from tests.reading import rows_of


def listed(data, folder):
    with open(data / "SOURCES.tsv", encoding="utf-8") as file:
        rows = [row for row in csv.reader(file, delimiter="\t") if row[0].startswith(folder)]
    assert rows
    return {row[0]: (int(row[4]), int(row[5])) for row in rows}


@pytest.mark.parametrize("partitions", [1, 3])
def test_every_sample_has_its_published_counts(data, partitions):
    expected, engine = listed(data, "formats/"), pp.Local(partitions=partitions)
    graphs = {name: pp.read_graph(data / name, multigraph=True, engine=engine) for name in expected}
    assert {name: (g.num_vertices, g.num_edges) for name, g in graphs.items()} == expected


@pytest.mark.parametrize(
    ("name", "directed", "weighted"),
    [
        ("soc-dolphins.mtx", False, False),
        ("ca-netscience.mtx", False, False),
        ("west0067.mtx", True, True),
        ("lesmis.graph", False, True),
        ("test.mgraph", False, False),
        ("out.dolphins", False, False),
        ("out.foodweb-baydry", True, True),
        ("got-network.graphml", False, True),
        ("air-routes-small.graphml", True, True),
        ("karate.gml", False, False),
        ("celegansneural.gml", True, True),
        ("USAir97.net", False, True),
        ("football.net", True, True),
        ("asoiaf-all-edges.csv", False, True),
        ("rome99.gr", True, True),
        ("follows.parquet", True, False),
        ("tiny_graph.txt", True, True),
    ],
)
def test_direction_and_weights_are_what_the_file_says(data, name, directed, weighted):
    graph = pp.read_graph(data / "formats" / name)
    assert (graph.directed, graph.weighted) == (directed, weighted)


@pytest.mark.parametrize("name", ["west0067.mtx", "USAir97.mtx", "GD01_b.mtx", "Ragusa16.mtx"])
def test_matrices_are_those_that_scipy_reads(data, name):
    path = data / "formats" / name
    assert (pp.read_graph(path).to_scipy() != scipy.io.mmread(path).tocsr()).nnz == 0


@pytest.mark.parametrize(
    ("name", "read"),
    [("got-network.graphml", nx.read_graphml), ("USAir97.net", nx.read_pajek)],
)
def test_graphs_are_those_that_networkx_reads(data, name, read):
    path = data / "formats" / name
    theirs = sorted((*sorted((u, v)), weight) for u, v, weight in read(path).edges(data="weight"))
    assert rows_of(pp.read_graph(path)) == theirs


def test_the_same_network_is_the_same_in_each_format(data):
    def edges(name):
        return rows_of(pp.read_graph(data / "formats" / name, directed=False))

    assert edges("got-edges.csv") == edges("got-network.graphml")


def test_graphalytics_lists_and_edge_files_agree(data):
    folder = data / "graphalytics" / "example"
    lists = pp.read_graph(folder / "example-directed-input")
    for name in ("example-directed.e", "example-directed.v"):
        graph = pp.read_graph(folder / name, weight_column=False)
        assert (graph.vertices(), rows_of(graph)) == (lists.vertices(), rows_of(lists))


@pytest.mark.parametrize("name", ["wiki-Vote.txt.gz", "facebook_combined.txt.gz"])
def test_snap_files_have_their_published_counts(data, name):
    graph = pp.read_graph(data / "snap" / name)
    assert (graph.num_vertices, graph.num_edges) == listed(data, f"snap/{name}")[f"snap/{name}"]
