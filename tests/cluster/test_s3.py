"""Everything that is read or stored, on moto's S3 server."""

import gc
import gzip
import io
import logging
import signal
import subprocess
import sys
import threading

import pyarrow.fs as pafs
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy.io.files import uploads
from tests.faults import worker_killed
from tests.graphs import edges_of
from tests.programs import Churn, Doubling, chords, outcome, resumed, stopped_after


class Bucket:
    def __init__(self, endpoint, name):
        self.endpoint, self.name = endpoint, name
        self.filesystem, _ = pafs.FileSystem.from_uri(self.uri("", "&allow_bucket_creation=true"))
        self.filesystem.create_dir(name)

    def uri(self, path, more=""):
        # With keys, a region and an endpoint, the client has nothing to ask anyone else.
        server = f"region=us-east-1&scheme=http&endpoint_override={self.endpoint}{more}"
        return f"s3://tester:hush@{self.name}/{path}?{server}"

    def put(self, path, content):
        with self.filesystem.open_output_stream(f"{self.name}/{path}") as stream:
            stream.write(content)

    def get(self, path):
        with self.filesystem.open_input_stream(f"{self.name}/{path}", None) as stream:
            return stream.read()

    def files(self, path):
        found = self.filesystem.get_file_info(pafs.FileSelector(f"{self.name}/{path}", False, True))
        return sorted(info.path.partition("/")[2] for info in found if info.is_file)


@pytest.fixture(scope="module")
def endpoint():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, False)
        server.start()
        yield "{}:{}".format(*server.get_host_and_port())
        server.stop()


@pytest.fixture
def bucket(endpoint, tmp_path):
    return Bucket(endpoint, f"b{abs(hash(tmp_path))}")


def test_ray_workers_read_ranges_and_row_groups_and_write_parts(bucket, ray_engine):
    table = pp.Graph.rmat(8).edges()
    path = f"{bucket.name}/edges/a.parquet"
    pq.write_table(table[:1500], path, row_group_size=200, filesystem=bucket.filesystem)
    text = "".join("{source} {target}\n".format(**row) for row in table[1500:].to_pylist())
    bucket.put("edges/b.txt", text.encode())
    bucket.put("edges/empty.txt", b"")
    graph = pp.read_graph(bucket.uri("edges/"), engine=ray_engine)
    assert graph.edges() == table
    assert pp.read_graph(bucket.uri("edges/*.txt"), engine=ray_engine).edges() == table[1500:]
    for rounds in (1, 2):
        pp.run(Doubling(rounds), graph).write(bucket.uri("values/"))
    assert bucket.files("values") == [
        f"values/{name}"
        for name in ("_SUCCESS", "part-00000-000.parquet", "part-00001-000.parquet")
    ]
    values = pq.read_table(f"{bucket.name}/values", filesystem=bucket.filesystem).to_pydict()
    assert values == {"id": graph.vertices(), "value": [4 * id for id in graph.vertices()]}


def test_a_graph_is_saved_replaced_and_opened(bucket):
    chords().save(bucket.uri("graph"))
    chords(name=str).save(bucket.uri("graph"))
    assert len(bucket.files("graph")) == 2
    for count in (1, 3):
        opened = pp.read_graph(bucket.uri("graph"), engine=pp.Local(1, count))
        assert edges_of(opened) == edges_of(chords(name=str))


def test_checkpoints_are_pruned_checked_and_resumed(bucket):
    options = {"checkpoint": bucket.uri("steps"), "compile": False}
    stopped_after(4, Churn(), chords(), engine=pp.Local(1, 2), checkpoint_every=1, **options)
    files = bucket.files("steps")
    assert len(files) == 2 * 4
    bucket.put(files[-1], b"cut")
    with pytest.warns(pp.PregelWarning, match="is damaged"):
        result, ran = resumed(Churn(), chords(), **options)
    assert (outcome(result), ran[0]) == (outcome(pp.run(Churn(), chords(), compile=False)), 3)


@pytest.mark.slow
def test_a_death_in_a_checkpoint_changes_no_result(bucket, ray_engine):
    options = {"checkpoint": bucket.uri("steps"), "checkpoint_every": 1}
    with worker_killed(ray_engine, superstep=2, during="save"):
        result, ran = resumed(Doubling(), chords(), engine=ray_engine, **options)
    assert (outcome(result), ran) == (outcome(pp.run(Doubling(), chords())), [0, 1, 2, 2, 3, 4])


def test_an_error_names_the_place_without_its_keys(bucket):
    with pytest.raises(pp.PregelError, match=f"cannot read s3://{bucket.name}/none") as raised:
        pp.read_graph(bucket.uri("none"))
    assert "hush" not in str(raised.value)


def test_a_file_is_uploaded_under_its_own_name_alone(bucket, caplog):
    with caplog.at_level(logging.INFO, "werkzeug"), pp.open_output(bucket.uri("a.gz")) as stream:
        stream.write(b"content")
    requests = [record.getMessage() for record in caplog.records if record.name == "werkzeug"]
    assert requests and all(f"/{bucket.name}/a.gz" in request for request in requests)
    assert gzip.decompress(bucket.get("a.gz")) == b"content"


@pytest.mark.parametrize("name", ["r.csv", "r.csv.gz", "r.parquet", "r.arrow"])
def test_a_result_in_the_store_has_the_bytes_of_a_local_one(bucket, tmp_path, monkeypatch, name):
    monkeypatch.setattr(uploads, "_BLOCK_BYTES", 50)
    result = pp.run(Doubling(), chords())
    result.write(bucket.uri(name))
    result.write(tmp_path / name)
    assert bucket.get(name) == (tmp_path / name).read_bytes()


@pytest.mark.parametrize("closes", [False, True])
def test_a_write_that_fails_leaves_the_old_object(bucket, closes):
    bucket.put("out/a.txt", b"before")
    with pytest.raises(KeyboardInterrupt), pp.open_output(bucket.uri("out/a.txt")) as stream:
        stream.write(b"half")
        if closes:
            stream.close()
        raise KeyboardInterrupt
    del stream
    assert (bucket.files("out"), bucket.get("out/a.txt")) == (["out/a.txt"], b"before")


class Endless(io.RawIOBase):
    def __init__(self, fault):
        self.fault, self.reads = fault, 0

    def read(self, size):
        self.reads += 1
        if self.reads == 3:
            self.fault()
        return b"more"


def ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.mark.parametrize(
    ("fault", "error"), [(ctrl_c, KeyboardInterrupt), (lambda: 1 / 0, ZeroDivisionError)]
)
def test_an_upload_that_is_cut_short_is_never_completed(bucket, fault, error):
    bucket.put("a.txt", b"before")
    with pytest.raises(error):
        uploads.upload(Endless(fault), bucket.filesystem, f"{bucket.name}/a.txt")
    gc.collect()
    assert bucket.get("a.txt") == b"before"


def test_nor_is_it_completed_when_the_process_ends(bucket):
    script = """
import sys, types
from pregelpy.io import files
from pregelpy.io.files import uploads
file, blocks = files.locate(sys.argv[1]), [b"half"]
uploads.upload(types.SimpleNamespace(read=lambda size: blocks.pop()), file.filesystem, file.path)
"""
    bucket.put("a.txt", b"before")
    ended = subprocess.run([sys.executable, "-c", script, bucket.uri("a.txt")], capture_output=True)
    assert (ended.returncode, b"IndexError" in ended.stderr) == (1, True)
    assert bucket.get("a.txt") == b"before"


def test_a_full_local_disk_is_named_and_nothing_is_uploaded(bucket, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda: io.FileIO("/dev/full", "r+"))
    with pytest.raises(pp.PregelError, match="disk is full; set TMPDIR"):
        pp.run(Doubling(), chords()).write(bucket.uri("a.parquet"))
    assert not bucket.files("")
