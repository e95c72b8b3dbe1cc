"""TUDataset folders, molecules, NetworkX graphs and the generator."""

import gzip
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import pregelpy as pp
from tests.databases import graphs_in, molecules, write_sdf, write_tudataset

TU_PARTS = {
    "A": "1, 2\n2, 1\n3, 4\n4, 3\n4, 5\n5, 4\n",
    "graph_indicator": "1\n1\n2\n2\n2\n",
    "node_labels": "6\n8\n6\n6\n7\n",
    "edge_labels": "1\n1\n0\n0\n2\n2\n",
    "graph_labels": "-1\n1\n",
}


def tudataset(folder, **changes):
    for part, content in (TU_PARTS | changes).items():
        if content is not None:
            (folder / f"DS_{part}.txt").write_text(content)
    return pp.read_graphs(folder)


def test_a_tudataset_has_ids_labels_and_classes(tmp_path):
    database = tudataset(tmp_path)
    assert (database.ids, database.classes) == ([1, 2], [-1, 1])
    assert graphs_in(database) == [([6, 8], [(0, 1, 1)]), ([6, 6, 7], [(0, 1, 0), (1, 2, 2)])]


def test_a_tudataset_needs_no_labels(tmp_path):
    database = tudataset(tmp_path, node_labels=None, edge_labels=None, graph_labels=None)
    assert (graphs_in(database)[0], database.classes) == (([0, 0], [(0, 1, 0)]), None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": "1, 2\n", "edge_labels": None}, "DS_A.txt, line 1: .*directed"),
        ({"A": "1, 2\n2, 6\n"}, "line 2: vertex 6 is not declared"),
        ({"A": "2, 3\n3, 2\n"}, "line 1: the edge joins vertices of two graphs"),
        ({"A": "1, 1\n", "edge_labels": None}, "line 1: the edge is a self-loop"),
        ({"A": "1, x\n"}, "line 1: 'x' is not the number of a vertex"),
        ({"edge_labels": "1\n3\n0\n0\n2\n2\n"}, "line 2: the edge has the label 3"),
        ({"node_labels": "6\n"}, "has 1 labels for 5 vertices"),
        ({"graph_indicator": None}, "lacks DS_graph_indicator.txt"),
    ],
)
def test_a_faulty_tudataset_is_refused(tmp_path, changes, message):
    with pytest.raises(pp.PregelError, match=message):
        tudataset(tmp_path, **changes)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("Chemical_340", (340, 9189, 9317)),
        ("Compound_422.gz", (422, 16714, 17854)),
        ("MUTAG", (188, 3371, 3721)),
        ("cdk2.sdf", (47, 1968, 2089)),
        ("nci_first_200.sdf.gz", (200, 3123, 3231)),
    ],
)
def test_real_databases_have_their_published_sizes(data, name, sizes):
    database = pp.read_graphs(data / "gspan" / name)
    assert (len(database), database.num_vertices, database.num_edges) == sizes


def write_gspan(graphs, path):
    lines = []
    for number, (labels, edges) in enumerate(graphs):
        lines += [f"t # {number}", *(f"v {at} {ord(x)}" for at, x in enumerate(labels))]
        lines += [f"e {i} {j} {label}" for i, j, label in edges]
    path.write_text("\n".join(lines))
    return path


def compressed(path):
    packed = path.with_name(f"{path.name}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    return packed


WRITERS = {
    "gspan": lambda graphs, folder: write_gspan(graphs, folder / "Chemical"),
    "gspan.gz": lambda graphs, folder: compressed(write_gspan(graphs, folder / "Chemical")),
    "tudataset": lambda graphs, folder: write_tudataset(graphs, [1] * len(graphs), folder),
    "sdf": lambda graphs, folder: write_sdf(graphs, folder / "in.sdf"),
    "sdf.gz": lambda graphs, folder: compressed(write_sdf(graphs, folder / "in.sdf")),
}


@pytest.mark.parametrize("form", WRITERS)
def test_generated_databases_have_the_graphs_that_were_written(tmp_path, form):
    def shapes(graphs):
        return [(len(labels), [edge[:2] for edge in edges]) for labels, edges in graphs]

    graphs = molecules(150)
    assert shapes(graphs_in(pp.read_graphs(WRITERS[form](graphs, tmp_path)))) == shapes(graphs)


@pytest.mark.parametrize(
    "content",
    [
        "CC=O ethanal\nC1=CC=CC=C1 benzene\n",
        "SMILES Name\r\nCC=O\tethanal\r\n\r\n# aromatic\r\nc1ccccc1\tbenzene\r\n",
    ],
)
def test_smiles_become_elements_and_bond_types(tmp_path, content):
    (tmp_path / "in.smi").write_bytes(content.encode())
    database = pp.read_graphs(tmp_path / "in.smi")
    ethanal, (atoms, bonds) = graphs_in(database)
    assert database.ids == ["ethanal", "benzene"]
    assert ethanal == (["C", "C", "O"], [(0, 1, "single"), (1, 2, "double")])
    assert (atoms, [bond[2] for bond in bonds]) == (["C"] * 6, ["aromatic"] * 6)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("in.smi", "CC\nC1CC\n", "line 2: RDKit cannot read this as SMILES"),
        ("in.smi", "CC\nC(C)(C)(C)(C)C\n", "line 2: .*valence"),
        ("in.sdf", "not\na\nmolecule\n$$$$\n", "line 1: RDKit cannot read"),
        ("in.sdf", "\n", "holds no molecule"),
    ],
)
def test_a_bad_molecule_is_refused_and_not_skipped(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(pp.PregelError, match=message):
        pp.read_graphs(tmp_path / name)


def test_without_rdkit_the_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "in.smi").write_text("CC\n")
    monkeypatch.setitem(sys.modules, "rdkit", None)
    with pytest.raises(pp.PregelError, match=r"pregelpy\[chem\]"):
        pp.read_graphs(tmp_path / "in.smi")


def test_networkx_labels_come_from_the_named_attributes():
    graph = nx.Graph([("a", "b", {"order": np.int64(2)})])
    nx.set_node_attributes(graph, {"a": "C", "b": "O"}, "element")
    database = pp.read_graphs([graph], vertex_label="element", edge_label="order")
    assert graphs_in(database) == [(["C", "O"], [(0, 1, 2)])]
    with pytest.raises(pp.PregelError, match=r"vertex 'a' has no attribute 'label'.*'element'"):
        pp.read_graphs([graph])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.DiGraph([(0, 1)]), r"graph 1 is directed \(a DiGraph\)"),
        (nx.Graph([(0, 1), (1, 1)]), r"graph 1, edge \(1, 1\): the edge is a self-loop"),
        (nx.MultiGraph([(0, 1, {"label": 1}), (0, 1, {"label": 2})]), "listed before with 1"),
        ("graph", "item 1 is a str"),
    ],
)
def test_a_networkx_graph_that_cannot_be_mined_is_named(graph, message):
    with pytest.raises(pp.PregelError, match=message):
        pp.read_graphs([nx.Graph(), graph])


def test_random_databases_are_seeded_connected_and_of_the_size_asked_for():
    graphs = graphs_in(pp.GraphDatabase.random(300, edges=12, vertex_labels=5, seed=3))
    assert graphs == graphs_in(pp.GraphDatabase.random(300, edges=12, vertex_labels=5, seed=3))
    assert graphs != graphs_in(pp.GraphDatabase.random(300, edges=12, vertex_labels=5, seed=4))
    assert np.mean([len(edges) for _, edges in graphs]) == pytest.approx(12, abs=0.6)
    for labels, edges in graphs:
        graph = nx.Graph([edge[:2] for edge in edges])
        assert nx.is_connected(graph) and len(graph) == len(labels)
    counts = Counter(label for labels, _ in graphs for label in labels)
    assert sorted(counts) == [0, 1, 2, 3, 4]
    assert counts[0] / counts[3] == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("wrong", [{"graphs": 0}, {"density": 0}, {"skew": -1}, {"edges": 1.5}])
def test_a_bad_parameter_of_the_generator_is_named(wrong):
    with pytest.raises(pp.ParameterError, match=next(iter(wrong))):
        pp.GraphDatabase.random(**wrong)
