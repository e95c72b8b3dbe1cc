"""What `test_real_files.py` checks, on generated files in the layouts of the published ones."""

import gzip
import json
from random import Random

import networkx as nx
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import pregelpy as pp
from tests.reading import rows_of, written


def network(directed, weighted):
    """Its ids are 1 to 60, as the numbered formats need, and each has an edge."""
    graph = nx.gnm_random_graph(60, 240, seed=1, directed=directed)
    graph, random = nx.convert_node_labels_to_integers(graph, 1), Random(1)
    if weighted:
        nx.set_edge_attributes(graph, {x: random.randint(2, 99) for x in graph.edges}, "weight")
    return graph


def edges_in(graph):
    """As `rows_of` gives them."""
    ends = tuple if graph.is_directed() else sorted
    return sorted((*ends((u, v)), *data.values()) for u, v, data in graph.edges(data=True))


def write_lines(path, *lines):
    path.write_text("".join(f"{line}\n" for line in lines))


def write_matrix(graph, path):
    field = "real" if nx.is_weighted(graph) else "pattern"
    symmetry = "general" if graph.is_directed() else "symmetric"
    scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph), "a\ncomment", field, symmetry=symmetry)


def write_metis(graph, path):
    """Without edge weights, each vertex has two weights of its own."""
    weighted, rows = nx.is_weighted(graph), []
    for vertex in graph:
        arcs = (f"{end} {x['weight']}" if weighted else end for end, x in graph[vertex].items())
        rows.append(" ".join(map(str, [*([] if weighted else [1, 7]), *arcs])))
    header = f" {len(graph)}  {graph.size()} {'1' if weighted else '010 2'}"
    write_lines(path, "%% graph file", header, *rows)


def write_konect(graph, path):
    kind = "asym posweighted" if graph.is_directed() else "sym unweighted"
    edges = nx.generate_edgelist(graph, "\t", ["weight"])
    write_lines(path, f"% {kind}", f"% {graph.size()} {len(graph)} {len(graph)}", *edges)


def write_gephi_csv(graph, path):
    table = nx.to_pandas_edgelist(graph, "Source", "Target")
    table.insert(2, "Type", "Undirected")
    table.insert(3, "id", range(len(table)))
    table.to_csv(path, index=False, lineterminator="\r")


def write_dimacs(graph, path):
    arcs = (f"a {line}" for line in nx.generate_edgelist(graph, data=["weight"]))
    write_lines(path, "c roads", f"p sp {len(graph)} {graph.size()}", *arcs)


def write_giraph(graph, path):
    rows = ([v, 0, [[end, data["weight"]] for end, data in graph[v].items()]] for v in graph)
    write_lines(path, *map(json.dumps, rows))


def write_parquet(graph, path):
    pd.DataFrame(graph.edges, columns=["from", "to"]).to_parquet(path)


# By the file's name: whether the graph is directed, whether it is weighted, and who writes it.
FILES = {
    "pattern.mtx": (False, False, write_matrix),
    "general.mtx": (True, True, write_matrix),
    "edge-weights.graph": (False, True, write_metis),
    "vertex-weights.mgraph": (False, False, write_metis),
    "out.symmetric": (False, False, write_konect),
    "out.asymmetric": (True, True, write_konect),
    "undirected.graphml": (False, True, nx.write_graphml),
    "directed.graphml": (True, True, nx.write_graphml),
    "undirected.gml": (False, False, nx.write_gml),
    "directed.gml": (True, True, nx.write_gml),
    "edges.net": (False, True, nx.write_pajek),
    "arcs.net": (True, True, nx.write_pajek),
    "gephi.csv": (False, True, write_gephi_csv),
    "roads.gr": (True, True, write_dimacs),
    "follows.parquet": (True, False, write_parquet),
    "giraph.txt": (True, True, write_giraph),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    for name, (directed, weighted, write) in FILES.items():
        write(network(directed, weighted), folder / name)
    return folder


@pytest.mark.parametrize("partitions", [1, 3])
def test_every_file_has_the_edges_that_were_written(folder, partitions):
    engine = pp.Local(partitions=partitions)
    for name, (directed, weighted, _) in FILES.items():
        graph = pp.read_graph(folder / name, multigraph=True, engine=engine)
        assert (graph.num_vertices, graph.num_edges) == (60, 240), name
        assert rows_of(graph) == edges_in(network(directed, weighted)), name


@pytest.mark.parametrize("name", FILES)
def test_direction_and_weights_are_what_the_file_says(folder, name):
    graph = pp.read_graph(folder / name)
    assert (graph.directed, graph.weighted) == FILES[name][:2]


@pytest.mark.parametrize("field", ["real", "integer", "pattern"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrices_are_those_that_scipy_reads(tmp_path, field, symmetry):
    matrix = scipy.sparse.random(40, 40, 0.1, random_state=1) - scipy.sparse.eye(40)
    matrix = matrix + matrix.T if symmetry == "symmetric" else matrix
    matrix = (matrix * 1000).astype(int if field == "integer" else float)
    scipy.io.mmwrite(path := tmp_path / "matrix.mtx", matrix, field=field, symmetry=symmetry)
    assert (pp.read_graph(path).to_scipy() != scipy.io.mmread(path).tocsr()).nnz == 0


def named_network():
    return nx.relabel_nodes(network(False, True), lambda number: f"Ser {number} of Tarth")


@pytest.mark.parametrize(
    ("name", "write", "read"),
    [("g.graphml", nx.write_graphml, nx.read_graphml), ("g.net", nx.write_pajek, nx.read_pajek)],
)
def test_graphs_are_those_that_networkx_reads(tmp_path, name, write, read):
    write(named_network(), tmp_path / name)
    assert rows_of(pp.read_graph(tmp_path / name)) == edges_in(read(tmp_path / name))


def test_the_same_network_is_the_same_in_each_format(tmp_path):
    graph = named_network()
    nx.to_pandas_edgelist(graph).rename(columns=str.title).to_csv(tmp_path / "g.csv", index=False)
    nx.write_graphml(graph, tmp_path / "g.graphml")
    for name in ("g.csv", "g.graphml"):
        assert rows_of(pp.read_graph(tmp_path / name, directed=False)) == edges_in(graph)


def test_graphalytics_lists_and_edge_files_agree(tmp_path):
    theirs = network(True, True)
    theirs.add_node(99)
    write_lines(tmp_path / "example-input", *nx.generate_adjlist(theirs))
    write_lines(tmp_path / "example.v", *theirs)
    nx.write_weighted_edgelist(theirs, tmp_path / "example.e")
    graphs = [pp.read_graph(tmp_path / f"example.{end}", weight_column=False) for end in "ev"]
    for graph in [*graphs, pp.read_graph(tmp_path / "example-input")]:
        assert (graph.vertices(), rows_of(graph)) == (list(theirs), sorted(theirs.edges))


@pytest.mark.parametrize(
    ("header", "row"),
    [("# Directed graph\r\n# FromNodeId\tToNodeId\r\n", "{}\t{}\r\n"), ("", "{} {}\n")],
)
def test_snap_files_have_the_edges_that_were_written(tmp_path, header, row):
    theirs = nx.gnm_random_graph(4000, 30_000, seed=1, directed=True)
    edges = sorted((3 * u, 3 * v) for u, v in theirs.edges)
    content = header + "".join(row.format(*edge) for edge in edges)
    graph = pp.read_graph(written(tmp_path, gzip.compress(content.encode()), "snap.txt.gz"))
    assert (graph.num_vertices, rows_of(graph)) == (4000, edges)
