"""A checkpoint that a shipped job left in mid-run must resume in every later release.

v1/shipped-jobs.zip has a folder for each job, stopped on two partitions, with supersteps cut
shorter than usual. A new job adds one. Never write one again: a job whose state changes must
migrate the old one. The inputs are arithmetic, since a seeded generator may change its stream.
"""

import zipfile
from pathlib import Path

import pytest

import pregelpy as pp
from pregelpy import algorithms
from tests.databases import database_of
from tests.programs import chords, outcome, resumed

ARCHIVE = Path(__file__).parent / "v1" / "shipped-jobs.zip"
PARAMETERS = {
    "BreadthFirstSearch": {"source": 0},
    "GSpan": {"min_support": 3},
    "KCore": {"k": 4},
    "KatzCentrality": {"iterations": 4},
    "LabelPropagation": {"iterations": 4},
    "NReachability": {"source": 0, "n": 12},
    "PageRank": {"iterations": 4},
    "RandomWalkSample": {"fraction": 1},
    "Reachability": {"source": 0},
    "ShortestPaths": {"source": 0},
}


def paley(prime):
    squares = {n * n % prime for n in range(1, prime)}
    edges = [(a, b) for a in range(prime) for b in range(a) if a - b in squares]
    return pp.Graph.from_edges(*zip(*edges, strict=True), directed=False)


def rings():
    def ring(size, shift):
        edges = [(v, (v + 1) % size, (v * shift) % 3 // 2) for v in range(size)]
        return ["CCNO"[(v * v + shift) % 4] for v in range(size)], [*edges, (0, 3, 0), (1, 4, 0)]

    return database_of([ring(size, shift) for size in (6, 7, 8) for shift in range(4)])


def case(name):
    job = getattr(algorithms, name)(**PARAMETERS.get(name, {}))
    if name == "GSpan":
        return job, rings()
    if name in ("MaxClique", "Graphlets"):
        return job, paley(101)
    if name in ("ConnectedComponents", "LargestComponent"):
        path = [vertex * 37 % 101 for vertex in range(101)]
        return job, pp.Graph.from_edges(path[:49] + path[50:-1], path[1:50] + path[51:])
    return job, chords(20)


def answer(name, result):
    if name == "GSpan":
        return result.patterns
    if name == "MaxClique":  # any of the largest will do
        return result.size, result.converged
    if name == "Graphlets":
        return result.to_dict()
    found = outcome(result) | {"order": getattr(result, "order", None)}
    if name in ("PageRank", "KatzCentrality"):
        found["values"] = {vertex: round(value, 10) for vertex, value in found["values"].items()}
    return found


@pytest.mark.parametrize("name", algorithms.__all__)
def test_a_shipped_job_resumes(tmp_path, name):
    with zipfile.ZipFile(ARCHIVE) as archive:
        files = [file for file in archive.namelist() if file.startswith(f"{name}/")]
        archive.extractall(tmp_path, files)
    (saved,) = (tmp_path / name).glob("step-*")
    job, data = case(name)
    # Vertex programs store the same state either way, and compiling them all would take minutes.
    options = {"compile": False} if isinstance(job, pp.VertexProgram) else {}
    result, ran = resumed(job, data, checkpoint=tmp_path / name, **options)
    assert ran[0] == int(saved.name.split("-")[1]) > 0
    assert answer(name, result) == answer(name, pp.run(job, data, **options))
