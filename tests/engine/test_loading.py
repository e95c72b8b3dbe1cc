"""Workers that read their own shares, and write their own parts."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import ConnectedComponents, TriangleCount
from pregelpy.api import parts
from pregelpy.api.graph import handle_of
from tests.graphs import edges_of, samples


def shards_of(graph):
    return [host.store[handle_of(graph).shards.key()] for host in handle_of(graph).team.hosts]


@given(samples(), st.lists(st.integers(0, 42), max_size=4), st.sampled_from([2, 3, 8]))
def test_any_split_into_files_and_workers_gives_one_graph(tmp_path_factory, sample, cuts, count):
    folder = tmp_path_factory.mktemp("parts")
    kind = pa.array(sample.vertices or [0]).type
    bounds = [0, *sorted(cuts), len(sample.edges)]
    for number in range(len(cuts) + 1):
        rows = sample.edges[bounds[number] : bounds[number + 1]]
        columns = [
            pa.array([row[at] for row in rows], t) for at, t in enumerate((kind, kind, "f8"))
        ]
        table = pa.table(columns, ["source", "target", "weight"])
        pq.write_table(table, folder / f"{number}.parquet", row_group_size=3)
    graph = pp.read_graph(folder, sample.directed, engine=pp.Local(1, count))
    edges = {e if sample.directed else (*sorted(e[:2]), e[2]) for e in sample.edges}
    assert [edge[:2] for edge in edges_of(graph)] == [edge[:2] for edge in sorted(edges)]
    assert not edges or edges_of(graph) == sorted(edges)
    assert graph.vertices() == sorted({end for edge in edges for end in edge[:2]})
    assert graph.num_edges == len(edges)


@given(st.lists(st.integers(0, 10**6), min_size=2, max_size=80), st.sampled_from(["\n", "\r\n"]))
def test_byte_ranges_neither_lose_nor_repeat_a_line(tmp_path_factory, ids, newline):
    edges = list(zip(ids[::2], ids[1::2], strict=False))
    lines = ["# a comment", "source,target", *(f"{a},{b}" for a, b in edges)]
    (file := tmp_path_factory.mktemp("text") / "edges.csv").write_bytes(
        newline.join(lines).encode()
    )
    for count in (2, 3, 8):
        graph = pp.read_graph(file, multigraph=True, engine=pp.Local(1, count))
        assert edges_of(graph) == sorted(edges)


def test_empty_parts_and_more_workers_than_vertices_give_the_usual_answer(tmp_path, engine):
    for name, content in {
        "a.txt": "",
        "b.txt": "1 2\n",
        "c.txt": "# none\n",
        "_SUCCESS": "",
    }.items():
        (tmp_path / name).write_text(content)
    (tmp_path / "d.txt.gz").write_bytes(gzip.compress(b"5 5\n"))
    for path in (tmp_path, tmp_path / "*.txt*"):
        graph = pp.read_graph(path, engine=engine)
        assert pp.run(ConnectedComponents(), graph).to_dict() == {1: 1, 2: 1, 5: 5}


def test_one_string_id_makes_all_workers_ids_strings(tmp_path, engine):
    (file := tmp_path / "edges.txt").write_text("10 9\n" * 200 + "9 007\n")
    assert edges_of(pp.read_graph(file, engine=engine)) == [("10", "9"), ("9", "007")]


def test_an_error_in_a_later_range_names_its_line(tmp_path, engine):
    (file := tmp_path / "edges.txt").write_text("1 2\n" * 900 + "3\n" + "1 2\n" * 99)
    with pytest.raises(pp.PregelError, match=r"edges\.txt, line 901"):
        pp.read_graph(file, engine=engine)


class Keep(pp.VertexProgram):
    def compute(self, v, messages):
        v.vote_to_halt()


def test_starting_values_may_differ_in_type_from_part_to_part(tmp_path, engine):
    (tmp_path / "edges.txt").write_text("1 2\n3 4\n")
    (tmp_path / "ids").mkdir()
    (tmp_path / "ids/a.txt").write_text("1 7\n4 8\n")
    (tmp_path / "ids/b.txt").write_text("2 red\n3 blue\n")
    graph = pp.read_graph(tmp_path / "edges.txt", vertices=tmp_path / "ids", engine=engine)
    assert pp.run(Keep(), graph).to_dict() == {1: 7, 2: "red", 3: "blue", 4: 8}


def test_no_worker_holds_much_more_than_its_share_of_edges_or_strings(tmp_path):
    table = pp.Graph.rmat(13).edges()
    pq.write_table(
        table.cast(pa.schema({"source": "str", "target": "str"})), tmp_path / "e.parquet"
    )
    graph = pp.read_graph(tmp_path, engine=pp.Local(1, 8))
    shards = shards_of(graph)
    assert sum(len(shard.names.text) for shard in shards) == graph.num_vertices
    assert max(len(shard.names.text) for shard in shards) < 1.1 * graph.num_vertices / 8
    assert max(len(shard.out.targets) for shard in shards) < 1.1 * 2 * graph.num_edges / 8


class Mixed(pp.VertexProgram):
    """A worker may see only None, or only ints."""

    def compute(self, v, messages):
        v.value = {"score": None if v.id < 3 else int(v.id) if v.id < 6 else v.id / 2}
        v.vote_to_halt()


def test_parts_share_one_schema_whatever_each_worker_saw(tmp_path, engine):
    (file := tmp_path / "edges.txt").write_text("".join(f"{n} {n + 1}\n" for n in range(8)))
    pp.run(Mixed(), pp.read_graph(file, engine=engine)).write(f"{tmp_path}/out/")
    files = sorted(tmp_path.glob("out/part-*"))
    assert len(files) == engine.partitions and len(set(map(str, map(pq.read_schema, files)))) == 1
    scores = [row["score"] for row in pq.read_table(tmp_path / "out")["value"].to_pylist()]
    assert scores == [None, None, None, 3, 4, 5, 3, 3.5, 4]


def test_new_parts_replace_all_old_ones_and_nothing_else(tmp_path, monkeypatch):
    (file := tmp_path / "edges.txt").write_text("".join(f"{n} {n}\n" for n in range(100)))
    monkeypatch.setattr(parts, "_PART_BYTES", 400)
    for count in (8, 2):
        result = pp.run(ConnectedComponents(), pp.read_graph(file, engine=pp.Local(1, count)))
        result.write(f"{tmp_path}/out/")
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names[0] == "_SUCCESS" and {name[:10] for name in names[1:]} == {
        "part-00000",
        "part-00001",
    }
    assert len(names) > 3
    assert np.array_equal(pq.read_table(tmp_path / "out")["id"], np.arange(100))
    with pytest.raises(pp.PregelError, match="holds other files"):
        result.write(tmp_path)
    assert file.exists()


def test_one_file_is_in_order_of_ids_wherever_the_job_left_its_rows(tmp_path, engine):
    (file := tmp_path / "edges.txt").write_text("".join(f"v{n} v{n // 3}\n" for n in range(40)))
    result = pp.run(TriangleCount(), pp.read_graph(file, engine=engine))
    result.write(tmp_path / "counts.parquet")
    ids = pq.read_table(tmp_path / "counts.parquet")["id"].to_pylist()
    assert ids == sorted(f"v{n}" for n in range(40))
