"""What version 1 of each stored format wrote must open whole, for ever.

Never write the files in v1/ again. A change that breaks these tests needs a new format version,
with files of its own beside these.
"""

import hashlib
import shutil
import zlib
from pathlib import Path

import msgpack
import numpy as np
import pyarrow as pa
import pytest

import pregelpy as pp
from tests.graphs import edges_of
from tests.programs import Churn, Doubling, Gossip, chords, outcome, resumed

V1 = Path(__file__).parent / "v1"


class Keep(pp.VertexProgram):
    def compute(self, v, messages):
        v.vote_to_halt()


def test_a_graph_with_strings_weights_values_and_an_order_opens(engine):
    graph = pp.read_graph(V1 / "graph-named", engine=engine)
    assert (graph.num_vertices, graph.num_edges, graph.weight_range) == (4, 4, (0.5, 3.0))
    assert edges_of(graph) == [("a", "b", 0.5), ("a", "b", 2.0), ("b", "é", 3.0), ("é", "é", 1.0)]
    assert graph.directed and graph.stored_order() == ["é", "a", "alone", "b"]
    values = {"a": (1, "x"), "alone": None, "b": {2**70}, "é": 1.5}
    assert pp.run(Keep(), graph).to_dict() == values


def test_a_graph_with_mapped_arrays_opens(engine):
    graph = pp.read_graph(V1 / "graph-path", engine=engine)
    ids = [n * 2**33 - 5 for n in range(140)]
    assert not graph.directed and not graph.weighted and graph.vertices() == ids
    assert edges_of(graph) == [(ids[n], ids[n + 1]) for n in range(139)]
    assert pp.run(Keep(), graph).to_dict() == {id: n / 4 for n, id in enumerate(ids)}


CHECKPOINTS = {
    "churn": (Churn(), chords(directed=False), 4),
    "gossip": (Gossip("3"), chords(name=str), 2),
    "doubling": (Doubling(), pp.Graph.from_edges(np.arange(139), np.arange(1, 140)), 3),
}


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_resumes(tmp_path, engine, name):
    job, graph, superstep = CHECKPOINTS[name]
    folder = shutil.copytree(
        V1 / f"checkpoint-{name}", tmp_path / "copy", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    result, ran = resumed(job, graph, engine=engine, checkpoint=folder)
    expected = pp.run(job, graph)
    assert ran == list(range(superstep, expected.supersteps)) != []
    assert outcome(result) == outcome(expected)
    counts = [[(s.active, s.messages, s.aggregators) for s in r.stats] for r in (result, expected)]
    assert counts[0] == counts[1]


def test_the_files_are_plain_arrow_and_msgpack_as_the_manual_says():
    manifests = list(V1.rglob("manifest.msgpack"))
    assert len(manifests) == 6
    for file in manifests:
        digest, body = file.read_bytes()[:32], file.read_bytes()[32:]
        manifest = msgpack.unpackb(body)
        assert hashlib.sha256(body).digest() == digest and manifest["version"] == 1
        for seal in (part.get("file", part) for part in manifest["parts"]):
            content = (file.parent / seal["name"]).read_bytes()
            assert (len(content), zlib.crc32(content)) == (seal["size"], seal["crc32"])
            state = pa.ipc.open_file(content).read_all()["state"][0].as_py()
            assert msgpack.unpackb(state, strict_map_key=False)


class Routes(pp.VertexProgram[tuple[float, list[int]], tuple[float, list[int]]]):
    """The release interpreted it, since its values hold lists."""

    memo_type = dict[int, set[int]]

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value, v.memo = (float("inf"), []), {}
        offers = [*messages, *([(0.0, [])] if v.id == v.superstep == 0 else [])]
        v.memo[v.superstep] = {len(path) for _, path in offers}
        if offers and min(offers)[0] < v.value[0]:
            distance, path = min(offers)
            v.value = distance, [*path, v.id]
            v.send_to_neighbors((distance + len(v.memo), v.value[1]))
        v.vote_to_halt()


def test_a_checkpoint_of_lists_and_dicts_resumes_compiled(tmp_path):
    folder, graph = shutil.copytree(V1 / "checkpoint-routes", tmp_path / "c"), pp.Graph.grid(4, 4)
    steps = []
    result = pp.run(
        Routes(), graph, compile=True, checkpoint=folder, progress=lambda *x: steps.append(x[0])
    )
    assert steps[0] == 3
    assert result.to_dict() == pp.run(Routes(), graph, compile=False).to_dict()
