"""Ray workers that die, freeze or hang."""

import contextlib
import os
import signal
import socket
import threading
import time
import warnings

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy.base.errors import WorkerLost
from pregelpy.engine.cluster import mesh
from pregelpy.engine.team import Team, team_of
from tests.faults import arm, worker_killed, worker_pids
from tests.programs import (
    TALLY,
    Churn,
    Doubling,
    Gossip,
    Tally,
    chords,
    outcome,
    resumed,
    ring_and_loner,
)

slow = pytest.mark.slow


def run_tally(engine, folder):
    options = {"checkpoint": folder, "checkpoint_every": 1, "compile": False}
    result, ran = resumed(Tally(), ring_and_loner(), engine=engine, **options)
    assert (result.to_dict(), result.aggregators) == TALLY
    assert [step.superstep for step in result.stats] == list(range(13))
    return ran


def test_after_a_death_no_finished_superstep_runs_again(ray_engine, tmp_path):
    with worker_killed(ray_engine, superstep=11):
        assert run_tally(ray_engine, tmp_path) == list(range(13))


def test_a_death_and_a_damaged_checkpoint_cost_one_superstep(ray_engine, tmp_path):
    def cut_and_die():
        os.truncate(max(tmp_path.glob("*/part-*")), 100)
        os.kill(os.getpid(), signal.SIGKILL)

    with pytest.warns(pp.PregelWarning, match="is damaged"):  # noqa: SIM117
        with worker_killed(ray_engine, superstep=11, how=cut_and_die):
            assert run_tally(ray_engine, tmp_path) == [*range(11), 10, 11, 12]


def test_without_a_checkpoint_the_files_are_read_and_the_run_starts_again(ray_engine, tmp_path):
    pq.write_table(chords(name=str).edges(), file := tmp_path / "edges.parquet", row_group_size=4)
    graph = pp.read_graph(file, engine=ray_engine)
    with worker_killed(ray_engine, superstep=2, worker=0):
        result, ran = resumed(Gossip("3"), graph)
    assert outcome(result) == outcome(pp.run(Gossip("3"), pp.read_graph(file)))
    assert ran[:4] == [0, 1, 0, 1]


@slow
@pytest.mark.parametrize(("during", "superstep"), [("start", 0), ("save", 3), ("finish", 6)])
def test_a_death_in_any_hook_changes_no_result(ray_engine, tmp_path, during, superstep):
    with worker_killed(ray_engine, superstep, during=during):
        result = pp.run(Churn(), chords(), ray_engine, checkpoint=tmp_path, checkpoint_every=2)
    assert outcome(result) == outcome(pp.run(Churn(), chords()))
    assert len(list(tmp_path.iterdir())) == 2


@slow
def test_what_dead_workers_held_is_made_again(ray_engine, tmp_path):
    (file := tmp_path / "edges.txt").write_text("0 1\n1 2\n2 3\n")
    graph = pp.read_graph(file, engine=ray_engine)
    result = pp.run(Doubling(), graph.subgraph([1, 2, 3]))
    os.kill(worker_pids(ray_engine)[0], signal.SIGKILL)
    with pytest.warns(pp.PregelWarning, match="worker 0 died"):
        result.write(f"{tmp_path}/out/")
    assert pq.read_table(tmp_path / "out").to_pydict() == {"id": [1, 2, 3], "value": [32, 64, 96]}
    file.write_text("0 1\n")
    os.kill(worker_pids(ray_engine)[1], signal.SIGKILL)
    with pytest.warns(pp.PregelWarning), pytest.raises(pp.PregelError, match="files have changed"):
        graph.vertices()


@slow
def test_a_death_while_the_graph_is_identified_starts_the_whole_try_again(ray_engine, tmp_path):
    chords().save(tmp_path / "graph")
    graph, victims = pp.read_graph(tmp_path / "graph", engine=ray_engine), worker_pids(ray_engine)

    def kill_once(*_):
        if len(victims) == 2:
            os.kill(victims.pop(), signal.SIGKILL)

    options = {"checkpoint": tmp_path / "steps", "checkpoint_every": 1, "progress": kill_once}
    with pytest.warns(pp.PregelWarning, match="going on with new workers"):
        assert pp.run(Doubling(), graph, **options).to_dict()[1] == 32


def test_the_same_loss_twice_is_reported_twice(ray_engine):
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("default")
        for _ in range(2):
            team_of(ray_engine).recover(WorkerLost("worker 0 died"))
    assert [str(each.message).partition(";")[0] for each in shown] == ["worker 0 died"] * 2


@contextlib.contextmanager
def own_workers(**settings):
    """On the Ray of `ray_engine`. None may be left behind, however stuck it was."""
    with pp.Ray(workers=2, **settings) as engine:
        processes = [psutil.Process(pid) for pid in worker_pids(engine)]
        yield engine
    assert not psutil.wait_procs(processes, timeout=30)[1]


def block():
    threading.Event().wait()


def spin():
    while True:
        pass


@pytest.mark.parametrize(
    ("how", "settings", "reason"),
    [
        (signal.SIGSTOP, {"timeout": 4}, "worker 1 gave no answer"),
        pytest.param(block, {"timeout": 4}, "a worker hangs", marks=slow),
        pytest.param(spin, {"superstep_timeout": 5}, "took longer than", marks=slow),
    ],
)
def test_a_worker_that_hangs_is_replaced(ray_engine, tmp_path, how, settings, reason):
    with own_workers(**settings) as engine:
        arm(engine, superstep=5, how=how)
        with pytest.warns(pp.PregelWarning, match=reason):
            assert run_tally(engine, tmp_path) == list(range(13))


@slow
def test_a_busy_worker_is_waited_for(ray_engine, tmp_path):
    def work():
        end = time.monotonic() + 7
        while time.monotonic() < end:
            sum(range(1000))
            time.sleep(0.05)

    with own_workers(timeout=3) as engine:
        arm(engine, superstep=5, how=work)
        assert run_tally(engine, tmp_path) == list(range(13))


@slow
def test_a_large_answer_waits_while_the_driver_reads_another(ray_engine, monkeypatch):
    def answer(host):
        return np.full(5_000_000, host.index)

    with own_workers(timeout=2, retries=0) as engine:
        receive = mesh.receive
        monkeypatch.setattr(mesh, "receive", lambda link: (receive(link), time.sleep(5))[0])
        assert [array.sum() for array in team_of(engine).call(answer)] == [0, 5_000_000]


def test_a_broken_link_to_a_live_worker_is_reported_with_its_cause(ray_engine):
    team = team_of(ray_engine)
    worker_pids(ray_engine)
    team._links[1].shutdown(socket.SHUT_WR)
    assert team._links[1].recv(1) == b""
    with pytest.raises(WorkerLost, match=r"link to worker 1 broke .*end, the link was closed"):
        worker_pids(ray_engine)


@slow
def test_a_job_that_always_kills_its_worker_ends_in_an_error(ray_engine):
    class Crashing(Doubling):
        def compute(self, worker):
            os.kill(os.getpid(), signal.SIGKILL)

    with own_workers(retries=1) as engine:
        with pytest.warns(pp.PregelWarning), pytest.raises(pp.PregelError, match="after 2 tries"):
            pp.run(Crashing(), chords(), engine)
        assert pp.run(Doubling(), chords(), engine).to_dict()[1] == 32


def test_tries_are_bounded_and_nested_tasks_do_not_multiply_them():
    class Unlucky(Team):
        retries = 2
        scatter = release = None

        def recover(self, error):
            calls.append("recover")

    def inner():
        calls.append("inner")
        raise WorkerLost("worker 0 died")

    team, calls = Unlucky(), []
    with pytest.raises(pp.PregelError, match=r"^worker 0 died; gave up after 3 tries$"):
        team.retry(lambda: (calls.append("outer"), team.retry(inner)))
    assert calls == ["outer", "inner", "recover"] * 2 + ["outer", "inner"]
