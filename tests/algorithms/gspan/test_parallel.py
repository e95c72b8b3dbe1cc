"""Splitting, moving, stopping and resuming the search."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pyarrow as pa
import pytest

import pregelpy as pp
from pregelpy.algorithms import GSpan
from pregelpy.algorithms.gspan import job
from pregelpy.cli.main import main
from tests.databases import database_of, graphs_in
from tests.faults import worker_killed


class Sliced(GSpan):
    """With the usual slices, a fast machine is done with `larger` in three supersteps."""

    longest_slice = 0.001


@pytest.fixture(scope="module")
def explosive():
    """Two copies of a graph with 60 edges and many labels: astronomically many patterns."""
    (graph,) = graphs_in(pp.GraphDatabase.random(1, edges=60, skew=0))
    return database_of([graph, graph])


@pytest.fixture(scope="module")
def larger():
    """Enough work for several supersteps."""
    database = pp.GraphDatabase.random(150, edges=14, vertex_labels=2, edge_labels=2, seed=2)
    return database, pp.run(GSpan(5), database)


@pytest.mark.parametrize(("threads", "partitions"), [(1, 1), (4, 1), (2, 2), (6, 3), (8, 8)])
def test_the_order_does_not_depend_on_the_workers(cramped, sample, expected, threads, partitions):
    result = pp.run(GSpan(3), sample, pp.Local(threads, partitions))
    assert result.patterns == expected.patterns
    assert result.supersteps > 1


def test_one_subtree_is_shared_by_all_workers_at_any_depth(cramped):
    depths = {}

    class Watched(GSpan):
        def work(self, worker, thread, task, pause):
            depths.setdefault(worker.index, set()).add(len(task))
            return super().work(worker, thread, task, pause)

    database = pp.GraphDatabase.random(30, edges=10, vertex_labels=1, edge_labels=1)
    result = pp.run(Watched(3), database, pp.Local(3, 3))
    assert result.summary()["patterns by edges"][1] == 1
    assert len(depths) == 3
    assert all(max(seen) > 5 for seen in depths.values())


def test_a_checkpoint_resumes_on_other_numbers_of_workers(cramped, sample, expected, tmp_path):
    for limit, partitions in ((2, 3), (4, 1)):
        with pytest.warns(pp.PregelWarning, match="cut short"):
            engine = pp.Local(partitions, partitions)
            part = pp.run(GSpan(3), sample, engine, checkpoint=tmp_path, max_supersteps=limit)
        assert part.patterns == expected.patterns[: part.count]
    assert 0 < part.count < expected.count
    result = pp.run(GSpan(3), sample, pp.Local(2, 2), checkpoint=tmp_path)
    assert result.patterns == expected.patterns


@pytest.mark.parametrize(
    ("threads", "partitions"), [pytest.param(3, 1, marks=pytest.mark.slow), (3, 3)]
)
def test_few_patterns_wait_for_their_turn(monkeypatch, explosive, threads, partitions):
    monkeypatch.setattr(job, "_SLICE_WORDS", 5000)
    monkeypatch.setattr(job, "_MOST_WAITING_WORDS", 5000)
    monkeypatch.setattr("pregelpy.algorithms.gspan.cpu._BUFFER_WORDS", 1000)
    waiting = []

    class Watched(GSpan):
        def master_compute(self, master):
            super().master_compute(master)
            waiting.append(sum(len(words) for _, words in self._held))
            if self._handed > 20_000:
                master.cut_short("enough")

    mining, engine = Watched(2, output=os.devnull), pp.Local(threads, partitions)
    assert pp.run(mining, explosive, engine, max_supersteps=1000).cut_short == "enough"
    assert max(waiting) < 600_000  # of some two million words


def test_ray_finds_the_same_list(ray_engine, larger):
    database, wanted = larger
    result = pp.run(Sliced(5), database, ray_engine)
    assert result.to_arrow() == wanted.to_arrow()
    assert result.supersteps > 3


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("out.txt", True),
        pytest.param("out.jsonl.gz", False, marks=pytest.mark.slow),
        pytest.param(None, True, marks=pytest.mark.slow),
    ],
)
def test_a_killed_worker_loses_and_repeats_nothing(ray_engine, larger, tmp_path, name, saved):
    database, wanted = larger
    options = {"checkpoint": tmp_path / "saved", "checkpoint_every": 2} if saved else {}
    with worker_killed(ray_engine, superstep=3):
        result = pp.run(Sliced(5, output=name and tmp_path / name), database, ray_engine, **options)
    assert result.summary() == wanted.summary()
    if name is None:
        assert result.to_arrow() == wanted.to_arrow()
    else:
        wanted.write(tmp_path / f"wanted-{name}")
        texts = [pa.input_stream(tmp_path / each).read() for each in (name, f"wanted-{name}")]
        assert texts[0] == texts[1]


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as exit:
        main(["run", "gspan", *map(str, arguments)])
    return exit.value.code, *capsys.readouterr()


def test_the_command_mines_a_file(capsys, sample, expected, tmp_path):
    source, out = tmp_path / "in.data", tmp_path / "out.txt"
    sample.write(source)
    expected.write(tmp_path / "wanted.txt")
    code, shown, _ = command(capsys, source, "--min-support", "0.075", "-o", out, "--undirected")
    assert not code
    assert str(expected.count) in shown.replace(",", "")
    assert out.read_bytes() == (tmp_path / "wanted.txt").read_bytes()
    code, shown, _ = command(capsys, source, "--min-support", "3", "--format", "gspan", "--json")
    assert json.loads(shown)["result"]["patterns"] == expected.count


@pytest.mark.filterwarnings("always::pregelpy.PregelWarning")
@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--min-support 0", 2, "min_support"),
        ("--min-support 3 --directed", 2, "undirected graphs"),
        ("--min-support 3 --multigraph", 2, "--multigraph"),
        ("--min-support 3 -o out.xlsx", 2, "out.xlsx"),
        ("--min-support 3 --max-patterns 5", 3, "incomplete"),
    ],
)
def test_the_command_says_what_went_wrong(capsys, sample, tmp_path, flags, code, message):
    sample.write(tmp_path / "in.txt")
    found, _, error = command(capsys, tmp_path / "in.txt", *flags.split())
    assert found == code
    assert message in error


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_ends_an_explosion_with_a_sound_file(explosive, expected, tmp_path):
    source, out = tmp_path / "in.txt", tmp_path / "out.txt"
    explosive.write(source)
    arguments = ["-m", "pregelpy", "run", "gspan", source, "--min-support", "2", "-o", out]
    with psutil.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            while not (out.exists() and out.stat().st_size > 20_000_000):
                assert process.poll() is None
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            shown = process.communicate(timeout=60)[0]
        finally:
            if process.poll() is None:
                process.kill()
    assert process.returncode == 130
    assert "incomplete" in shown
    content = out.read_bytes()
    assert content.endswith(b"x: 0 1\n\n# incomplete: interrupted\n")
    assert f"patterns: {content.count(b't # ')}" in shown.replace(",", "")
