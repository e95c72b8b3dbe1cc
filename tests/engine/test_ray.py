"""Jobs on the two shared Ray workers, undisturbed."""

import gc
import importlib
import os
import sys
import tracemalloc
import warnings

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy import algorithms
from pregelpy.cli.main import main
from pregelpy.engine.team import team_of
from tests.cluster.network import wait_until
from tests.faults import worker_pids
from tests.graphs import edges_of, graph_of
from tests.programs import Churn, Doubling, Gossip, chords, outcome, resumed, stopped_after


@pytest.mark.parametrize(
    ("job", "graph"),
    [
        (Churn(), chords()),
        (Gossip("3"), chords(name=str)),
        (Doubling(), chords()),
        (algorithms.BreadthFirstSearch(0), pp.Graph.rmat(9)),
        (algorithms.ConnectedComponents(), pp.Graph.rmat(9, 1)),
        (algorithms.ConnectedComponents(), pp.Graph.from_edges([], [], vertices=["alone"])),
        (algorithms.ConnectedComponents(), pp.Graph.from_edges([], [])),
        (algorithms.TriangleCount(), pp.Graph.rmat(9)),
        (algorithms.KCore(4), chords(20, name=str)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_ray_gives_what_local_gives(ray_engine, tmp_path, job, graph):
    expected = outcome(pp.run(job, graph))
    assert outcome(pp.run(job, graph, ray_engine)) == expected
    graph.save(tmp_path)
    assert outcome(pp.run(job, pp.read_graph(tmp_path, engine=ray_engine))) == expected


def test_pagerank_differs_by_rounding_alone(ray_engine):
    graph, job = pp.Graph.rmat(14), algorithms.PageRank()
    result, expected = pp.run(job, graph, ray_engine), pp.run(job, graph)
    assert result.compiled and result.supersteps == expected.supersteps
    assert result.to_dict() == pytest.approx(expected.to_dict(), rel=1e-12)


class Whereabouts(pp.PartitionProgram):
    def compute(self, worker):
        worker.emit((os.getpid(), worker.data.out.targets.ctypes.data))
        worker.vote_to_halt()

    def receive(self, piece):
        self._places = (*getattr(self, "_places", ()), piece)

    def make_result(self, result):
        return self._places


def test_actors_keep_their_partitions_between_jobs(ray_engine, tmp_path):
    (file := tmp_path / "edges.txt").write_text("0 1\n1 2\n2 3\n")
    graphs = pp.read_graph(file, engine=ray_engine), pp.read_graph(file)
    file.unlink()
    for graph in graphs:
        places = pp.run(Whereabouts(), graph, ray_engine)
        assert len({os.getpid(), *(pid for pid, _ in places)}) == 3
        assert pp.run(Doubling(), graph, ray_engine).to_dict()[3] == 96
        assert pp.run(Whereabouts(), graph, ray_engine) == places


def stored(host):
    return len(host.store)


def test_workers_let_go_of_what_the_driver_has_dropped(ray_engine, tmp_path):
    team = team_of(ray_engine)
    gc.collect()
    before = team.call(stored)
    chords().save(tmp_path)
    result = pp.run(Doubling(), pp.read_graph(tmp_path, engine=ray_engine))
    assert team.call(stored) == [count + 2 for count in before]
    del result
    gc.collect()
    assert team.call(stored) == before


def test_batches_do_not_pass_through_the_driver(ray_engine):
    class Flood(pp.PartitionProgram):
        def compute(self, worker):
            got = worker.exchange([np.full(4_000_000, worker.index)] * worker.count)
            assert [batch[-1] for batch in got] == [0, 1]
            worker.vote_to_halt()

    tracemalloc.start()
    result = pp.run(Flood(), chords(), ray_engine)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.stats[0].bytes > 64_000_000 > 16 * peak


PROGRAM = """
class Constant(pp.VertexProgram[int, int]):
    def compute(self, v, messages):
        v.value = K
        v.vote_to_halt()
"""


@pytest.mark.parametrize("compile", [True, False])
def test_a_class_defined_again_after_a_global_changed_sees_the_new_value(ray_engine, compile):
    scope = {"pp": pp, "__name__": "__main__"}
    for scope["K"], again in ((1, True), (2, True), (3, False)):
        if again:
            exec(PROGRAM, scope)
        result = pp.run(scope["Constant"](), graph_of("0>1"), ray_engine, compile)
        assert result.to_dict() == {0: scope["K"], 1: scope["K"]}


USERS_JOB = """
from typing import NamedTuple
import pregelpy as pp
import users_helpers

class Pair(NamedTuple):
    own: int
    heard: int

class Job(pp.VertexProgram[Pair, int]):
    def compute(self, v, messages):
        v.value = Pair(users_helpers.scaled(v.id), sum(messages))
        if not v.superstep:
            v.send_to_neighbors(v.value.own)
        v.vote_to_halt()
"""


def test_modules_that_only_the_driver_has_reach_the_workers(ray_engine, tmp_path, monkeypatch):
    (tmp_path / "users_job.py").write_text(USERS_JOB)
    (tmp_path / "users_helpers.py").write_text("BY = 10\ndef scaled(x):\n    return x * BY\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("users_job")
    try:
        values = pp.run(module.Job(), graph_of("1>2"), ray_engine, compile=True).to_dict()
    finally:
        del sys.modules["users_job"], sys.modules["users_helpers"]
    assert values == {1: (10, 0), 2: (20, 10)} and type(values[1]) is module.Pair


class Failing(pp.VertexProgram[int, int]):
    def compute(self, v, messages):
        v.send_to_neighbors(10 // (v.superstep + v.id - 3))


class Leaving(pp.PartitionProgram):
    def compute(self, worker):
        sys.exit(3) if worker.index else worker.exchange([0, 0])


class Lonely(pp.PartitionProgram):
    def compute(self, worker):
        if worker.index:
            worker.exchange([0, 0])


def test_an_error_reads_as_it_does_locally_and_costs_no_worker(ray_engine):
    pids, graph = worker_pids(ray_engine), graph_of("a>b b>c")
    with pytest.raises(pp.PregelError) as local:
        pp.run(Failing(), graph, compile=False)
    with pytest.raises(pp.PregelError, match="'c'") as remote:
        pp.run(Failing(), graph, ray_engine, compile=False)
    assert str(remote.value) == str(local.value)
    with pytest.raises(pp.PregelError, match="worker 1 failed: SystemExit"):
        pp.run(Leaving(), graph, ray_engine)
    with pytest.raises(pp.PregelError, match=r"worker 0 called exchange\(\) less often"):
        pp.run(Lonely(), graph, ray_engine)
    assert worker_pids(ray_engine) == pids


def test_a_warning_on_the_workers_reaches_the_driver_once(ray_engine):
    class Worried(Doubling):
        def finish(self, worker):
            warnings.warn("mind the gap", pp.PregelWarning, stacklevel=1)

    with pytest.warns(pp.PregelWarning, match="mind the gap") as warned:
        pp.run(Worried(), chords(), ray_engine)
    assert len(warned) == 1


def test_a_checkpoint_passes_between_the_engines(ray_engine, tmp_path):
    stopped_after(2, Churn(), chords(), checkpoint=tmp_path)
    stopped_after(4, Churn(), chords(), engine=ray_engine, checkpoint=tmp_path)
    result, ran = resumed(Churn(), chords(), engine=pp.Local(1, 3), checkpoint=tmp_path)
    assert (outcome(result), ran) == (outcome(pp.run(Churn(), chords())), [4, 5, 6])


def test_workers_read_and_write_for_themselves(ray_engine, tmp_path):
    (tmp_path / "edges.csv").write_text("".join(f"v{n},v{n // 2}\n" for n in range(1, 3000)))
    graph = pp.read_graph(tmp_path / "edges.csv", engine=ray_engine)
    assert edges_of(graph) == edges_of(pp.read_graph(tmp_path / "edges.csv"))
    pp.run(algorithms.ConnectedComponents(), graph).write(f"{tmp_path}/out/")
    assert all(pq.read_table(part).num_rows > 500 for part in tmp_path.glob("out/part-*"))
    rows = pq.read_table(tmp_path / "out").to_pylist()
    assert rows == [{"id": id, "value": "v0"} for id in sorted(f"v{n}" for n in range(3000))]


def test_nobody_else_can_join_the_workers_once_they_are_linked(ray_engine):
    for pid in worker_pids(ray_engine):
        listening = [c for c in psutil.Process(pid).net_connections() if c.status == "LISTEN"]
        assert len(listening) == 1  # Ray's own


def test_a_job_that_needs_a_missing_gpu_says_so_and_costs_no_worker(ray_engine):
    class Hungry(Doubling):
        def gpus(self):
            return 64

    pids = worker_pids(ray_engine)
    with pytest.raises(pp.PregelError, match="no room for 2 workers with 1 CPU and 64 GPUs each"):
        pp.run(Hungry(), chords(), ray_engine)
    assert worker_pids(ray_engine) == pids


def test_only_results_of_the_drivers_data_outlive_the_engine(ray_engine, tmp_path):
    chords().save(tmp_path)
    with pp.Ray(workers=1) as other:
        graph = pp.read_graph(tmp_path, engine=other)
        fetched, left = pp.run(Doubling(), chords(), other), pp.run(Doubling(), graph)
    assert fetched.to_dict()[1] == 32
    for use in (left.to_dict, graph.vertices, lambda: pp.run(Doubling(), chords(), other)):
        with pytest.raises(pp.PregelError, match=r"closed.*inside (the|its) `with` block"):
            use()
    assert pp.run(Doubling(), chords(), ray_engine).to_dict()[1] == 32


@pytest.mark.parametrize(
    "options",
    [
        {"workers": 0},
        {"threads": 1.5},
        {"retries": -1},
        {"timeout": float("nan")},
        {"superstep_timeout": "9"},
        {"ports": 8000},
        {"ports": [70000]},
        {"address": 6379},
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_by_name(options):
    with pytest.raises(pp.ParameterError, match=f"^{next(iter(options))} must"):
        pp.Ray(**options)


def test_more_workers_than_this_machine_can_bear_are_refused(ray_engine):
    with pytest.raises(pp.PregelError, match="no room for 5000 workers"), pp.Ray(workers=5000):
        pass


@pytest.mark.slow
def test_four_workers_share_an_empty_cache(ray_engine, tmp_path):
    def use_empty_cache(host):
        os.environ["PREGELPY_CACHE_DIR"] = str(tmp_path)

    with pp.Ray(workers=4) as four:
        team_of(four).call(use_empty_cache)
        graph = graph_of("0>1 0>2 1>2", vertices=[3])
        ranks = pp.run(algorithms.PageRank(tolerance=1e-9), graph, four, compile=True).to_dict()
    assert list(ranks.values()) == pytest.approx([0.164982, 0.2351, 0.434935, 0.164982], abs=1e-6)
    assert {file.suffix for file in tmp_path.iterdir()} == {".bin"}


def test_the_command_gives_the_same_ranks_with_two_workers(ray_engine, tmp_path):
    pq.write_table(pp.Graph.rmat(9).edges(), edges := tmp_path / "edges.parquet")
    for name, flags in (("here", []), ("ray", ["--workers", "2"])):
        with pytest.raises(SystemExit, match="0"):
            main(["run", "pagerank", str(edges), "-o", f"{tmp_path}/{name}.parquet", *flags])
    here, ray = (pq.read_table(tmp_path / f"{name}.parquet") for name in ("here", "ray"))
    assert ray["id"] == here["id"]
    assert ray["value"].to_pylist() == pytest.approx(here["value"].to_pylist(), rel=1e-12)


def test_an_object_that_an_order_refers_to_is_freed_afterwards(ray_engine):
    import ray

    def fetch(host, references):
        return ray.get(references[host.index])

    references = [ray.put("a"), ray.put("b")]
    names = {reference.hex().encode() for reference in references}
    assert team_of(ray_engine).call(fetch, references) == ["a", "b"]
    counts = ray._private.worker.global_worker.core_worker.get_all_reference_counts
    assert names <= counts().keys()
    del references
    wait_until(lambda: (gc.collect(), not names & counts().keys())[1], "the objects' end", 20)


@pytest.fixture
def starts(monkeypatch):
    """What `ray.init` is called with, in a process without Ray. It starts and reaches nothing."""
    import ray

    def init(address, **options):
        calls.append((address, options.get("num_cpus")))
        raise RuntimeError("not in this test")

    calls = []
    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(ray, "is_initialized", lambda: False)
    monkeypatch.setattr(ray, "shutdown", lambda: None)
    monkeypatch.setattr(pp.Ray, "_private", False)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    return calls


@pytest.mark.parametrize(
    ("address", "variable", "switch"),
    [
        ("ray://127.0.0.1:1", "", None),
        (None, "ray://127.0.0.1:1", None),
        ("auto", "ray://127.0.0.1:1", None),
        ("auto", "http://127.0.0.1:1", None),
        ("auto", "", "is_client_mode_enabled"),
        (None, "", "is_client_mode_enabled_by_default"),
    ],
)
def test_every_way_to_ray_client_is_refused(starts, monkeypatch, address, variable, switch):
    monkeypatch.setenv("RAY_ADDRESS", variable)
    if switch:
        monkeypatch.setattr(f"ray._private.client_mode_hook.{switch}", True)
    with pytest.raises(pp.PregelError, match="not through Ray Client"), pp.Ray(address=address):
        pass
    assert not starts


def test_a_ray_of_our_own_keeps_to_the_cpu_quota(starts, monkeypatch):
    monkeypatch.setattr("pregelpy.base.cores.cpu_quota", lambda _: 0.5)
    with pytest.raises(pp.PregelError, match="not in this test"), pp.Ray():
        pass
    assert starts == [("local", 1)]


def test_aggregators_keep_their_names_in_a_class_that_is_sent_whole(ray_engine):
    class Unsorted(pp.VertexProgram[int, None]):
        vertices = pp.Sum(int)
        arcs = pp.Sum(int)

        def compute(self, v, messages):
            self.vertices.add(1)
            self.arcs.add(v.degree)
            v.vote_to_halt()

    result = pp.run(Unsorted(), pp.Graph.from_edges([0, 1], [1, 2]), ray_engine, compile=False)
    assert result.aggregators == {"vertices": 3, "arcs": 2}
