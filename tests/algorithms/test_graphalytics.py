"""LDBC Graphalytics' 24 validation cases, and generated ones like them, locally and on Ray."""

import math
from random import Random

import networkx as nx
import numpy as np
import pytest

import pregelpy as pp
from pregelpy import algorithms as jobs
from tests.oracles.standard import directed_clustering, label_by_lowest, label_propagation

UNREACHABLE = 2**63 - 1
# By graph: the source, label propagation's rounds and PageRank's.
PARAMETERS = {
    "dir": (1, 5, 14),
    "undir": (1, 5, 26),
    "example-directed": (1, 2, 2),
    "example-undirected": (2, 2, 2),
}
JOBS = {
    "bfs": lambda source, rounds, iterations: jobs.BreadthFirstSearch(source),
    "sssp": lambda source, rounds, iterations: jobs.ShortestPaths(source),
    "cdlp": lambda source, rounds, iterations: jobs.LabelPropagation(rounds),
    "pr": lambda source, rounds, iterations: jobs.PageRank(iterations=iterations),
    "lcc": lambda source, rounds, iterations: jobs.ClusteringCoefficient(),
    "wcc": lambda source, rounds, iterations: jobs.ConnectedComponents(),
}


def rows(path):
    return [line.split() for line in path.read_text().splitlines() if line.strip()]


def load(stem, weighted, directed):
    if weighted:
        ids = [int(id) for (id,) in rows(stem.with_suffix(".v"))]
        edges = [(int(a), int(b), float(w)) for a, b, w in rows(stem.with_suffix(".e"))]
    else:
        lists = [list(map(int, row)) for row in rows(stem)]
        ids = [row[0] for row in lists]
        edges = [(row[0], target) for row in lists for target in row[1:]]
    return pp.Graph.from_edges(*zip(*edges, strict=True), directed=directed, vertices=ids)


def assert_valid(request, where, algorithm, name, graph, expected):
    engine = request.getfixturevalue("ray_engine") if where == "ray" else pp.Local(partitions=where)
    found = pp.run(JOBS[algorithm](*PARAMETERS[name]), graph, engine, compile=True).to_dict()
    if algorithm in ("bfs", "cdlp", "wcc"):
        found = {id: UNREACHABLE if value is None else value for id, value in found.items()}
        assert found == {id: int(value) for id, value in expected.items()}
    else:
        assert found == pytest.approx({id: float(x) for id, x in expected.items()}, rel=1e-4)


@pytest.mark.parametrize("name", PARAMETERS)
@pytest.mark.parametrize("algorithm", JOBS)
@pytest.mark.parametrize("where", [1, 3, "ray"])
def test_validation_case(data, request, algorithm, name, where):
    weighted = algorithm == "sssp"
    if name.startswith("example"):
        folder, output = data / "graphalytics" / "example", f"{name}-{algorithm.upper()}"
        stem = name if weighted else f"{name}-input"
    else:
        folder, stem, output = data / "graphalytics" / algorithm, f"{name}-input", f"{name}-output"
    graph = load(folder / stem, weighted, directed="undir" not in name)
    expected = {int(id): value for id, value in rows(folder / output)}
    assert_valid(request, where, algorithm, name, graph, expected)


def generated(directed):
    """With triangles, sinks, vertices out of reach, and one without edges."""
    graph = nx.gnm_random_graph(30, 70, seed=3, directed=directed)
    graph.add_edges_from([(40, 41), (42, 41), (1, 50)])
    graph.add_node(60)
    random = Random(0)
    nx.set_edge_attributes(graph, {edge: random.random() for edge in graph.edges}, "weight")
    return graph


def reference(algorithm, graph, source, rounds, iterations):
    match algorithm:
        case "bfs":
            return dict.fromkeys(graph, UNREACHABLE) | nx.shortest_path_length(graph, source)
        case "sssp":
            reached = nx.single_source_dijkstra_path_length(graph, source)
            return dict.fromkeys(graph, math.inf) | reached
        case "cdlp":
            return label_propagation(graph, rounds)
        case "pr":
            steps = np.linalg.matrix_power(nx.google_matrix(graph, weight=None), iterations)
            return dict(zip(graph, steps.mean(axis=0), strict=True))
        case "lcc":
            return directed_clustering(graph.to_directed())
        case "wcc":
            return label_by_lowest(nx.connected_components(graph.to_undirected()))


@pytest.mark.parametrize("name", ["dir", "undir"])
@pytest.mark.parametrize("algorithm", JOBS)
@pytest.mark.parametrize("where", [1, 3, "ray"])
def test_generated_case(request, algorithm, name, where):
    theirs = generated(directed=name == "dir")
    edges = theirs.edges(data="weight") if algorithm == "sssp" else theirs.edges
    options = {"directed": theirs.is_directed(), "vertices": list(theirs)}
    graph = pp.Graph.from_edges(*zip(*edges, strict=True), **options)
    expected = reference(algorithm, theirs, *PARAMETERS[name])
    assert_valid(request, where, algorithm, name, graph, expected)
