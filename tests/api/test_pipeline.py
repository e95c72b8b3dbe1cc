"""`a | b`: what it computes, what it refuses, where its graphs live, and how it resumes."""

import os
import signal

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import pregelpy as pp
from pregelpy import algorithms
from pregelpy.algorithms import (
    BreadthFirstSearch,
    ConnectedComponents,
    DensestSubgraph,
    Gorder,
    Graphlets,
    GSpan,
    KCore,
    LargestComponent,
    MaxClique,
    PageRank,
    WalkOrder,
)
from pregelpy.api import handle
from pregelpy.api.graph import handle_of
from pregelpy.engine.team import team_of
from tests.faults import worker_killed, worker_pids
from tests.graphs import edges_of, graph_of, local_engines, samples

# K4 with a tail, and a triangle apart.
EDGES = "0-1 0-2 0-3 1-2 1-3 2-3 3-4 4-5 7-8 8-9 9-7"
calls = []


@pytest.fixture
def graph():
    calls.clear()
    return graph_of(EDGES)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "edges.txt").write_text(EDGES.replace(" ", "\n").replace("-", " "))
    return tmp_path / "edges.txt"


def _keep_below(worker, bound):
    ids = worker.data.ids[: worker.data.num_owned]
    worker.select(ids[ids < bound])


class Below(pp.PartitionProgram):
    """Selects the ids below `bound`, after three supersteps."""

    bound: int
    budget: int = 3
    budgets = ("budget",)

    def compute(self, worker):
        if not worker.index:
            calls.append((self.bound, worker.superstep))
        if worker.superstep == 2:
            worker.vote_to_halt()

    def master_compute(self, master):
        if master.superstep >= self.budget:
            master.cut_short("no budget")

    def save(self, worker):
        return None

    def restore(self, worker, states):
        pass

    def finish(self, worker):
        _keep_below(worker, self.bound)


class Degree(pp.VertexProgram):
    def compute(self, v, messages):
        v.value = v.degree
        v.vote_to_halt()


class DropLeaves(pp.VertexProgram):
    def compute(self, v, messages):
        if v.degree == 1:
            v.remove()
        v.vote_to_halt()


def test_a_sample_is_ranked_as_if_it_were_the_whole_graph(engine):
    graph = pp.Graph.rmat(8, 4)
    result = pp.run(WalkOrder(fraction=0.2) | PageRank(tolerance=1e-12), graph, engine)
    sampled, ranked = result.stages
    reference = nx.DiGraph(edges_of(graph)).subgraph(sampled.order)
    assert result.to_dict() == pytest.approx(nx.pagerank(reference, tol=1e-14, max_iter=500))
    assert ranked.input.stored_order() == sampled.order
    assert result.supersteps == ranked.supersteps
    assert result.seconds == sampled.seconds + ranked.seconds > ranked.seconds > 0


@pytest.mark.slow  # other jobs' kernels take long to compile
def test_the_miners_follow_the_peeling_jobs(graph, engine):
    clique = pp.run(KCore(k=2) | MaxClique(), graph, engine)
    assert (clique.vertices, clique.optimal) == ([0, 1, 2, 3], True)
    assert clique.stages[0].vertices == [0, 1, 2, 3, 7, 8, 9]
    counts = pp.run(DensestSubgraph(epsilon=0) | Graphlets(4), graph, engine)
    assert counts.induced == pp.run(Graphlets(4), counts.stages[0].graph).induced
    assert counts.induced["G8"] == 1
    assert pp.run(KCore(k=10) | MaxClique(), graph, engine).vertices == []


@given(samples(), local_engines)
def test_the_largest_component_is_networkxs(sample, engine):
    graph = sample.graph()
    components = sorted(map(sorted, nx.connected_components(sample.simple())))
    largest = max(components, key=len, default=[])
    result = pp.run(LargestComponent() | ConnectedComponents(), graph, engine)
    assert result.stages[0].vertices == largest
    assert edges_of(result.input) == [edge for edge in edges_of(graph) if edge[0] in largest]
    assert result.to_dict() == dict.fromkeys(largest, min(largest, default=None))


def test_users_jobs_compose_however_they_are_grouped(graph, engine):
    a, b, c = Below(9), DropLeaves(), Degree()
    for pipeline in (a | b) | c, a | (b | c), pp.Pipeline(a, b, c):
        assert pipeline.stages == (a, b, c)
        result = pp.run(pipeline, graph, engine)
        assert result.to_dict() == {0: 3, 1: 3, 2: 3, 3: 4, 4: 1}
    assert result.stages[0].stages == result.stages[:1]
    assert repr(pipeline) == "Below(bound=9, budget=3) | DropLeaves() | Degree()"


def test_later_stages_take_the_users_ids_and_the_last_is_traced():
    pipeline = LargestComponent() | Gorder() | BreadthFirstSearch("x")
    result = pp.run(pipeline, graph_of("a-b x-y y-z"), trace=["z"])
    assert result.to_dict() == {"x": 0, "y": 1, "z": 2}
    assert {entry.id for entry in result.trace} == {"z"}
    with pytest.raises(pp.ParameterError, match=r"stage 3 of 3, Breadth.*no vertex 'x'"):
        pp.run(pipeline, graph_of("a-b b-c x-y"))


def test_progress_names_the_stage(graph):
    shown = []
    pp.run(Below(3) | Degree(), graph, progress=lambda *step: shown.append(step[3]))
    assert shown == ["stage 1 of 2, Below"] * 3 + ["stage 2 of 2, Degree"]


def test_exactly_the_shipped_jobs_that_yield_a_graph_can_be_followed():
    def can_be_followed(name):
        cls = getattr(algorithms, name)
        try:
            object.__new__(cls) | Degree()
        except pp.ParameterError:
            return False
        return True

    assert set(filter(can_be_followed, algorithms.__all__)) == {
        *("DensestSubgraph", "Gorder", "GreedyOQC", "KCore", "LargestComponent", "MaxClique"),
        *("MinimumSpanningForest", "RandomWalkSample", "WalkOrder"),
    }


class OwnGraph(Degree):
    def make_result(self, result):
        return type("Edge", (pp.Result,), {"graph": graph_of("5-6")})(result)


def test_a_stage_that_yields_no_graph_is_refused_unless_it_says_otherwise(graph):
    with pytest.raises(
        pp.ParameterError, match=r"PageRank yields no graph for Degree to run on; with"
    ):
        Below(3) | PageRank() | Degree()
    with pytest.raises(pp.ParameterError, match="give it yields_graph = True"):
        OwnGraph() | Degree()
    declared = type("Declared", (OwnGraph,), {"yields_graph": True})
    assert pp.run(declared() | Degree(), graph).to_dict() == {5: 1, 6: 1}
    boaster = type("Boaster", (Degree,), {"yields_graph": True})
    with pytest.raises(pp.PregelError, match="stage 1 of 2, Boaster: this job neither selects"):
        pp.run(boaster() | Degree(), graph)


def test_what_cannot_be_a_stage_is_refused():
    with pytest.raises(pp.ParameterError, match=r"did you mean PageRank\(\)"):
        Gorder() | PageRank
    with pytest.raises(pp.ParameterError, match="GSpan does not run on a graph"):
        Gorder() | GSpan(2)


class Unsaved(pp.PartitionProgram):
    def compute(self, worker):
        worker.vote_to_halt()


def test_a_fault_of_a_later_stage_is_refused_before_any_work(graph, tmp_path):
    later = WalkOrder()
    later.fraction = 2
    with pytest.raises(pp.ParameterError, match="fraction"):
        pp.run(Below(3) | later, graph)
    with pytest.raises(pp.PregelError, match="Unsaved needs save"):
        pp.run(Below(3) | Unsaved(), graph, checkpoint=tmp_path)
    with pytest.raises(pp.ParameterError, match="trace"):
        pp.run(Below(3) | Unsaved(), graph, trace=[0])
    assert calls == []


def test_a_partitioned_graph_is_gathered_only_for_a_stage_that_needs_it_whole(path, monkeypatch):
    gathered, gather = [], handle.gather
    monkeypatch.setattr(handle, "gather", lambda *x: gathered.append(x) or gather(*x))
    graph = pp.read_graph(path, directed=False, engine=pp.Local(partitions=3))
    result = pp.run(LargestComponent() | DropLeaves() | Below(4) | Degree(), graph)
    assert (result.to_dict(), gathered) == (dict.fromkeys(range(4), 3), [])
    result = pp.run(LargestComponent() | Gorder() | Degree(), graph)
    assert [graph.info.num_vertices for (graph,) in gathered] == [6]
    assert handle_of(result.input).team is handle_of(graph).team


def stop_in(title, superstep, how):
    def progress(done, active, messages, status):
        if status.startswith(title) and done == superstep:
            how()

    return progress


@pytest.mark.parametrize("partitions", [1, 3])
def test_it_resumes_at_the_stage_that_was_running(graph, tmp_path, engine, partitions):
    pipeline = Gorder() | LargestComponent() | DropLeaves() | Below(4) | Below(3) | Degree()
    options = {"checkpoint": tmp_path, "checkpoint_every": 1}
    with pytest.raises(ZeroDivisionError):
        pp.run(pipeline, graph, engine, **options, progress=stop_in("stage 5", 1, lambda: 1 / 0))
    calls.clear()
    shown = []
    options["progress"] = lambda *step: shown.append(step[3][:7])
    result = pp.run(pipeline, graph, pp.Local(partitions=partitions), **options)
    assert calls == [(3, 1), (3, 2)]
    assert set(shown) == {"stage 5", "stage 6"}
    assert result.to_dict() == {0: 2, 1: 2, 2: 2}
    order = pp.run(Gorder(), graph).order
    assert result.stages[0].order == order
    assert result.input.stored_order() == [vertex for vertex in order if vertex < 3]
    assert result.stages[3].supersteps == 3


@pytest.mark.parametrize(("superstep", "left"), [(0, [(4, 1), (4, 2)]), (2, [])])
def test_ctrl_c_stops_the_whole_pipeline_and_loses_nothing(graph, tmp_path, superstep, left):
    ctrl_c = stop_in("stage 1", superstep, lambda: os.kill(os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        pp.run(Below(4) | Degree(), graph, checkpoint=tmp_path, progress=ctrl_c)
    calls.clear()
    assert len(pp.run(Below(4) | Degree(), graph, checkpoint=tmp_path).to_dict()) == 4
    assert calls == left


def test_the_checkpoint_of_another_pipeline_is_refused(graph, tmp_path):
    pp.run(Below(4) | Degree(), graph, checkpoint=tmp_path)
    with pytest.raises(pp.PregelError, match=r"another run \(its bound is 4, not 5\)"):
        pp.run(Below(5) | Degree(), graph, checkpoint=tmp_path)


def test_a_stopped_stage_is_not_passed_off_as_the_last(graph):
    with pytest.warns(pp.PregelWarning, match="Below was cut short"):
        result = pp.run(Below(4) | Degree(), graph, max_supersteps=2)
    assert result.cut_short == "stage 1 of 2, Below: it reached max_supersteps=2"
    assert [stage.supersteps for stage in result.stages] == [2]
    for read in result.to_dict, result.to_arrow, lambda: result.graph:
        with pytest.raises(pp.PregelError, match="stopped in stage 1 of 2"):
            read()


def test_a_stage_that_spends_its_own_budget_hands_on_what_it_has(graph, tmp_path):
    result = pp.run(Below(4, budget=1) | Below(2) | Degree(), graph, checkpoint=tmp_path)
    assert (result.to_dict(), result.converged) == ({0: 1, 1: 1}, False)
    calls.clear()
    assert pp.run(Below(4) | Below(2) | Degree(), graph, checkpoint=tmp_path).converged
    assert calls == [(4, 1), (4, 2), (2, 0), (2, 1), (2, 2)]


def test_on_ray_one_set_of_actors_serves_all_stages(ray_engine, path, graph):
    pipeline = LargestComponent() | WalkOrder(1, 3) | ConnectedComponents()
    pids = worker_pids(ray_engine)
    result = pp.run(pipeline, pp.read_graph(path, directed=False, engine=ray_engine))
    assert result.to_dict() == dict.fromkeys(range(6), 0)
    assert result.input.stored_order() == pp.run(pipeline, graph).stages[1].order
    assert handle_of(result.input).team is team_of(ray_engine)
    assert worker_pids(ray_engine) == pids


def test_on_ray_another_worker_orders_chunks_before_the_walk_ends(ray_engine):
    graph = pp.Graph.grid(100, 100)
    result = pp.run(WalkOrder(1), graph, ray_engine)
    assert result.order == pp.run(WalkOrder(1), graph).order
    assert np.all([step.active for step in result.stats[1:10]])  # 10 supersteps walk


@pytest.mark.slow
def test_on_ray_a_worker_lost_in_a_later_stage_changes_nothing(ray_engine, path, tmp_path):
    graph = pp.read_graph(path, directed=False, engine=ray_engine)
    pipeline = LargestComponent() | WalkOrder(1, 3) | PageRank(iterations=20)
    expected = pp.run(pipeline, graph)
    ranks, order = expected.to_dict(), expected.stages[1].order
    with worker_killed(ray_engine, superstep=15):
        result = pp.run(pipeline, graph, checkpoint=tmp_path / "saved", checkpoint_every=4)
    assert result.to_dict() == pytest.approx(ranks)
    assert result.input.stored_order() == order
