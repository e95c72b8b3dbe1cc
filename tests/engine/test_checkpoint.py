import itertools
import os
import shutil
import signal
import subprocess
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy import algorithms
from pregelpy.algorithms import triangles
from pregelpy.api.graph import handle_of
from pregelpy.engine import checkpoint
from tests.graphs import local_engines, samples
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
    stopped_after,
)


def saved_supersteps(folder):
    return sorted(int(file.parent.name.split("-")[1]) for file in folder.glob("*/manifest.msgpack"))


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def in_relay(job, graph, folder, compiles=(None,), counts=(3, 1, 2, 8, 8, 2, 3, 1, 1)):
    """Stop after each superstep, and hand over to another number of workers."""
    ran = []
    for limit, count, compile in zip(range(1, 999), *map(itertools.cycle, (counts, compiles))):  # noqa: B905
        options = {"engine": pp.Local(1, count), "compile": compile, "checkpoint": folder}
        result = stopped_after(limit, job, graph, progress=lambda n, *_: ran.append(n), **options)
        if not result.cut_short:
            break
    assert ran == [step.superstep for step in result.stats] == list(range(result.supersteps))
    assert len(ran) > 1
    return result


def assert_same(result, expected):
    got, want = outcome(result), outcome(expected)
    if all(isinstance(value, float) for value in want["values"].values()):
        want["values"] = pytest.approx(want["values"], rel=1e-12)
    assert got == want


@pytest.mark.parametrize("compiles", [(True,), (False,), (True, False)], ids=str)
@pytest.mark.parametrize("directed", [True, False])
def test_a_program_that_changes_the_graph_resumes_anywhere(tmp_path, directed, compiles):
    graph = chords(directed=directed)
    result, expected = in_relay(Churn(), graph, tmp_path, compiles), pp.run(Churn(), graph)
    assert_same(result, expected)
    assert 101 in result.to_dict() and 1 not in result.to_dict()
    counts = [[(s.active, s.messages, s.aggregators) for s in r.stats] for r in (result, expected)]
    assert counts[0] == counts[1]


def test_untyped_values_and_what_the_master_changed_in_place_are_kept(tmp_path):
    graph = chords(name=str)
    result, expected = in_relay(Gossip("3"), graph, tmp_path), pp.run(Gossip("3"), graph)
    assert_same(result, expected)
    assert result.aggregators == expected.aggregators
    assert result.log[1] == [result.supersteps]


def test_pieces_that_were_handed_over_count_once(tmp_path):
    result = in_relay(Doubling(), chords(), tmp_path)
    assert result.to_dict() == {vertex: 32 * vertex for vertex in range(13)}
    assert result.log == [78 * 2**step for step in range(1, 6)]


SHIPPED = {
    "BreadthFirstSearch": {"source": 0},
    "ClusteringCoefficient": {},
    "CoreNumber": {},
    "DensestSubgraph": {},
    "GreedyOQC": {},
    "KCore": {"k": 4},
    "KatzCentrality": {"iterations": 4},
    "LabelPropagation": {"iterations": 4},
    "MaxValue": {},
    "MinimumSpanningForest": {},
    "NReachability": {"source": 0, "n": 12},
    "PageRank": {"iterations": 4, "personalization": {1: 2.0, 20: 1.0}},
    "Reachability": {"source": 0},
    "ShortestPaths": {"source": 0},
    "StronglyConnectedComponents": {},
    "TriangleCount": {},
}
COMPILED_TOO = ("BreadthFirstSearch", "GreedyOQC", "LabelPropagation", "PageRank", "ShortestPaths")


def shipped_cases():
    for name in SHIPPED:
        yield name, False
        if issubclass(getattr(algorithms, name), pp.VertexProgram):
            yield pytest.param(name, True, marks=() if name in COMPILED_TOO else pytest.mark.slow)


@pytest.mark.parametrize(("name", "compile"), list(shipped_cases()))
def test_a_shipped_job_resumes_anywhere(tmp_path, monkeypatch, name, compile):
    monkeypatch.setattr(triangles, "_EDGES_PER_SUPERSTEP", 8)
    job, graph = getattr(algorithms, name)(**SHIPPED[name]), chords(20)
    assert_same(in_relay(job, graph, tmp_path, [compile]), pp.run(job, graph, compile=compile))


@pytest.mark.parametrize("counts", [(8, 3, 2), (8, 8, 1), (3, 8)])
def test_components_resume_anywhere(tmp_path, counts):
    path = [(vertex * 37) % 101 for vertex in range(101)]
    graph = pp.Graph.from_edges(path[:49] + path[50:-1], path[1:50] + path[51:])
    labels = dict.fromkeys(path[:50], 0) | dict.fromkeys(path[50:], min(path[50:]))
    job = algorithms.ConnectedComponents()
    assert in_relay(job, graph, tmp_path, counts=counts).to_dict() == labels


@given(samples(min_vertices=1), st.integers(1, 3), local_engines, local_engines)
def test_any_graph_resumes_on_any_engine(tmp_path_factory, sample, limit, before, after):
    job, folder = Gossip(sample.vertices[0]), tmp_path_factory.mktemp("checkpoints")
    stopped_after(limit, job, sample.graph(), engine=before, checkpoint=folder)
    result, ran = resumed(job, sample.graph(), engine=after, checkpoint=folder)
    assert outcome(result) == outcome(pp.run(job, sample.graph()))
    assert ran == list(range(limit if result.supersteps > limit else 0, result.supersteps))


def tally(folder, engine=None):
    result, ran = resumed(Tally(), ring_and_loner(), engine=engine, checkpoint=folder)
    assert (result.to_dict(), result.aggregators) == TALLY
    return ran


@pytest.fixture
def folder(tmp_path, engine):
    """With checkpoints 9 and 10, whose order as text would be wrong."""
    options = {"engine": engine, "checkpoint": tmp_path, "checkpoint_every": 1}
    stopped_after(10, Tally(), ring_and_loner(), **options)
    return tmp_path


def test_the_newest_two_are_kept_and_the_newest_is_resumed(folder, engine):
    assert saved_supersteps(folder) == [9, 10]
    assert len(list(folder.iterdir())) == 2
    assert tally(folder, engine) == [10, 11, 12]


def cut(file):
    file.write_bytes(file.read_bytes()[:-20])


def flip(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 4
    file.write_bytes(content)


@pytest.mark.parametrize("damage", [cut, flip, os.remove])
@pytest.mark.parametrize("name", ["part-*", "master.arrow"])
def test_a_damaged_newest_checkpoint_gives_way_to_the_one_before(folder, name, damage):
    damage(file := max(folder.glob(f"*/{name}")))
    with pytest.warns(pp.PregelWarning, match=f"{file.name} is damaged.*the checkpoint before"):
        assert tally(folder)[0] == 9


def test_with_every_checkpoint_damaged_the_run_starts_again(folder, engine):
    for manifest in folder.glob("*/manifest.msgpack"):
        cut(manifest)
    with pytest.warns(pp.PregelWarning, match="is damaged") as warned:
        assert tally(folder, engine)[0] == 0
    assert str(warned[1].message).endswith("going back to the start")


def test_an_unfinished_checkpoint_is_passed_over_and_cleared_away(folder):
    (unfinished := max(folder.glob("*/manifest.msgpack"))).unlink()
    (folder / "notes.txt").write_text("mine")
    result, ran = resumed(Tally(), ring_and_loner(), checkpoint=folder, checkpoint_every=1)
    assert (ran[0], result.aggregators) == (9, TALLY[1])
    assert not unfinished.parent.exists() and (folder / "notes.txt").exists()


def graph_with(sources=(0, 1), targets=(1, 2), weights=(1, 2), **options):
    return pp.Graph.from_edges(sources, targets, weights, **options)


def like_doubling(name="Doubling", **attributes):
    return type(name, (Doubling,), attributes)()


@pytest.mark.parametrize(
    ("job", "graph", "reason"),
    [
        (Doubling(rounds=6), graph_with(), "its rounds is 5, not 6"),
        (like_doubling("Other"), graph_with(), "its job is Doubling, not Other"),
        (like_doubling(state_version=2), graph_with(), "its state version is 1, not 2"),
        (Doubling(), graph_with(targets=(2, 1)), "its input differs"),
        (Doubling(), graph_with((1, 2), (0, 1)), "its input differs"),
        (Doubling(), graph_with(weights=(2, 1)), "its input differs"),
        (Doubling(), graph_with(directed=False), "its input differs"),
        (Doubling(), graph_with(vertices=[7]), "its input differs"),
        (Doubling(), graph_with(vertices=[0], values=[3]), "its input differs"),
        (Doubling(), graph_with(list("ab"), list("bc")), "its input differs"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_left_alone(tmp_path, job, graph, reason):
    stopped_after(2, Doubling(), graph_with(), checkpoint=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(pp.PregelError, match=f"another run \\({reason}\\)"):
        pp.run(job, graph, checkpoint=tmp_path, checkpoint_every=1)
    assert contents(tmp_path) == before


@given(samples(), samples(), st.integers(1, 4))
def test_a_graphs_digest_tells_its_content_and_not_its_partitions(tmp_path_factory, a, b, count):
    graph, other, folder = a.graph(), b.graph(), tmp_path_factory.mktemp("saved")
    graph.save(folder)
    assert (
        handle_of(pp.read_graph(folder, engine=pp.Local(1, count))).digest()
        == handle_of(graph).digest()
    )
    if (graph.vertices(), graph.edges()) != (other.vertices(), other.edges()) and graph.num_edges:
        assert handle_of(graph).digest() != handle_of(other).digest()


def test_the_digest_of_rows_that_span_blocks_is_the_same_in_any_partition(tmp_path):
    graph = pp.Graph.rmat(15, 10)
    graph.save(tmp_path)
    assert (
        handle_of(pp.read_graph(tmp_path, engine=pp.Local(1, 2))).digest()
        == handle_of(graph).digest()
    )


def test_budgets_and_code_may_change(tmp_path):
    stopped_after(2, Doubling(), chords(), checkpoint=tmp_path)
    upgraded = like_doubling(__annotations__={"added": int}, added=1, helper=lambda self: None)
    upgraded.patience = 9.0
    result, ran = resumed(upgraded, chords(), checkpoint=tmp_path)
    assert (ran, result.to_dict()[1]) == ([2, 3, 4], 32)


def test_another_run_that_came_later_is_not_pruned(tmp_path):
    def intrude(superstep, *_):
        stopped_after(2, Doubling(rounds=9), chords(), checkpoint=tmp_path)

    with pytest.raises(pp.PregelError, match="its rounds is 9"):
        pp.run(Doubling(), chords(), checkpoint=tmp_path, checkpoint_every=1, progress=intrude)
    assert saved_supersteps(tmp_path) == [2]


def test_values_whose_type_changed_without_a_new_state_version_are_refused(tmp_path):
    stopped_after(2, Tally(), ring_and_loner(), checkpoint=tmp_path)
    changed = type("Tally", (Tally,), {"value_type": float})()
    with pytest.raises(pp.PregelError, match="holds int64 where Tally now has float"):
        pp.run(changed, ring_and_loner(), checkpoint=tmp_path)


def test_state_that_only_pickle_could_hold_is_refused(tmp_path):
    job = like_doubling(save=lambda self, worker: object())
    with pytest.raises(pp.PregelError, match="state of worker 0 cannot be saved"):
        pp.run(job, chords(), checkpoint=tmp_path, checkpoint_every=1)
    assert not list(tmp_path.iterdir())


def test_a_place_that_cannot_be_written_is_refused_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(pp.PregelError, match=r"cannot write .*file"):
        pp.run(Doubling(), chords(), checkpoint=tmp_path / "file", progress=lambda *_: 1 / 0)


def test_by_default_checkpoints_go_by_time_and_keep_to_a_share_of_it(tmp_path, monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    class Slow(Doubling):
        """A superstep takes 10 s, and a checkpoint 2."""

        def compute(self, worker):
            clock.now += 10
            super().compute(worker)

        def save(self, worker):
            clock.now += 2
            saved.append(worker.superstep + 1)
            return super().save(worker)

    clock, saved = Clock(), []
    monkeypatch.setattr(checkpoint, "time", clock)
    pp.run(Slow(rounds=20), chords(), checkpoint=tmp_path)
    assert saved == [3, 9, 15]


def test_ctrl_c_saves_at_the_next_barrier(tmp_path, engine):
    def press(superstep, *_):
        if superstep == 4:
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        pp.run(Tally(), ring_and_loner(), engine, checkpoint=tmp_path, progress=press)
    assert tally(tmp_path, engine)[0] == 5


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a file system")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_a_full_disk_is_named_and_the_last_checkpoint_survives(small_disk, engine):
    def fill(superstep, *_):
        if superstep == 6:  # room for one file of the next checkpoint, and no more
            (small_disk / "other").write_bytes(bytes(shutil.disk_usage(small_disk).free - 4096))

    options = {"checkpoint": small_disk, "checkpoint_every": 1, "progress": fill}
    with pytest.raises(pp.PregelError, match=r"cannot write .*: No space left on device"):
        pp.run(Tally(), ring_and_loner(), engine, **options)
    assert saved_supersteps(small_disk) == [5, 6]
    assert tally(small_disk, engine)[0] == 6


def test_ctrl_c_in_make_result_lets_it_finish_and_is_not_lost(tmp_path):
    finished = []

    class Late(Doubling):
        def make_result(self, result):
            signal.raise_signal(signal.SIGINT)
            finished.append(True)
            return result

    with pytest.raises(KeyboardInterrupt):
        pp.run(Late(), chords(), checkpoint=tmp_path)
    assert finished
