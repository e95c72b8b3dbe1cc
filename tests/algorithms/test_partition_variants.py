"""Jobs that run as partition programs give the results of their vertex programs."""

import contextlib
import itertools
import math
import statistics

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given

import pregelpy as pp
from pregelpy.algorithms import (
    LabelPropagation,
    MaxValue,
    MinimumSpanningForest,
    Reachability,
    StronglyConnectedComponents,
)
from tests.graphs import edges_of, graph_of, local_engines, samples
from tests.oracles import standard
from tests.programs import outcome, resumed, stopped_after

JOBS = {
    "strong": lambda graph: StronglyConnectedComponents(),
    "forest": lambda graph: MinimumSpanningForest(),
    "labels": lambda graph: LabelPropagation(5),
    "max": lambda graph: MaxValue(),
    "reach": lambda graph: Reachability(busiest(graph)),
}
each_job = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)


def busiest(graph):
    return statistics.mode(graph.edges()["source"].to_pylist() or graph.vertices())


def one_more_superstep(job, graph, **options):
    """The result if that superstep is the last, and otherwise None."""
    ran = []

    def stop_at_the_second(superstep, *_):
        if ran:
            raise TimeoutError
        ran.append(superstep)

    with contextlib.suppress(TimeoutError):
        return pp.run(job, graph, checkpoint_every=1, progress=stop_at_the_second, **options)


def random_graph(seed, size, degree, directed=True):
    """A third of the edges start at hubs, and few weights make many ties."""
    rng = np.random.default_rng(seed)
    ids, count = rng.permutation(3 * size)[:size] - size, int(degree * size)
    tails = np.where(rng.random(count) < 1 / 3, rng.integers(3), rng.integers(size, size=count))
    weights = rng.integers(-1, 3, count).astype(float)
    return pp.Graph.from_edges(ids[tails], rng.choice(ids, count), weights, directed=directed)


def all_of(result):
    return outcome(result), result.aggregators


@each_job
@given(samples(min_vertices=1), local_engines)
def test_the_result_is_that_of_the_vertex_program(job, sample, engine):
    graph = sample.graph(multigraph=len(sample.edges) % 2 == 0)
    result, expected = pp.run(job(graph), graph, engine), pp.run(job(graph), graph, compile=False)
    assert all_of(result) == all_of(expected)
    assert result.compiled and not expected.compiled


@each_job
@pytest.mark.parametrize("degree", [1.2, 2, 4])
def test_so_it_is_with_hubs_and_ties(job, degree):
    graph = random_graph(0, 200, degree)
    expected = all_of(pp.run(job(graph), graph, compile=False))
    for partitions in (1, 2, 5):
        assert all_of(pp.run(job(graph), graph, pp.Local(2, partitions))) == expected


@pytest.mark.parametrize("directed", [True, False])
def test_larger_graphs_agree_with_networkx(engine, directed):
    graph, reference = random_graph(1, 3000, 2.2, directed), nx.MultiDiGraph()
    reference.add_weighted_edges_from(edges_of(graph))
    find = nx.strongly_connected_components if directed else nx.weakly_connected_components
    labels = pp.run(StronglyConnectedComponents(), graph, engine).to_dict()
    assert labels == standard.label_by_lowest(find(reference))
    undirected = nx.MultiGraph()
    undirected.add_weighted_edges_from(edges_of(graph))
    forest = pp.run(MinimumSpanningForest(), graph, engine)
    assert forest.weight == nx.minimum_spanning_tree(undirected).size("weight")
    assert nx.is_forest(forest.graph.to_networkx())


@each_job
def test_a_long_ring_needs_few_supersteps(job, engine):
    ids = np.arange(20_000)
    graph = pp.Graph.from_edges(ids, np.roll(ids, 1))
    assert pp.run(job(graph), graph, engine).supersteps < 12


@each_job
@pytest.mark.parametrize("counts", [(3, 2, 8), (8, 2, 1), (2,)], ids=str)
def test_they_resume_after_each_superstep_on_other_workers(tmp_path, job, counts):
    graph = random_graph(2, 120, 2.2)
    engines = (pp.Local(1, count) for count in itertools.islice(itertools.cycle(counts), 200))
    runs = (one_more_superstep(job(graph), graph, engine=x, checkpoint=tmp_path) for x in engines)
    result = next(filter(None, runs))
    assert result.supersteps > 1
    assert all_of(result) == all_of(pp.run(job(graph), graph))


@pytest.mark.parametrize(
    "stage", [StronglyConnectedComponents().into("part"), MinimumSpanningForest()], ids=repr
)
@pytest.mark.parametrize("counts", [(1, 3), (3, 1), (3, 2)], ids=str)
def test_a_finished_stage_resumes_on_other_workers(tmp_path, stage, counts):
    job, graph = stage | MinimumSpanningForest(), random_graph(3, 60, 2.2)
    first, again = (pp.run(job, graph, pp.Local(1, n), checkpoint=tmp_path) for n in counts)
    assert [*map(all_of, again.stages)] == [*map(all_of, first.stages)]


@each_job
@pytest.mark.parametrize("compiles", [(None, False), (False, None)], ids=str)
def test_compile_may_change_at_a_checkpoint(tmp_path, monkeypatch, job, compiles):
    monkeypatch.setattr("pregelpy.vertex.runner.asks_for_interpreter", lambda program: True)
    graph, options = random_graph(2, 60, 2.2), {"engine": pp.Local(1, 8), "checkpoint": tmp_path}
    assert one_more_superstep(job(graph), graph, compile=compiles[0], **options) is None
    result, ran = resumed(job(graph), graph, compile=compiles[1], **options)
    assert ran[0] == 1
    assert all_of(result) == all_of(pp.run(job(graph), graph))


@each_job
def test_a_trace_shows_the_vertex_program(job):
    graph = graph_of("1>2 2>1 2>3")
    result = pp.run(job(graph), graph, trace=[1])
    assert [entry.superstep for entry in result.trace[:2]] == [0, 1]


def test_a_trace_cannot_go_on_from_the_partition_program(tmp_path):
    job, graph = LabelPropagation(5), graph_of("1>2 2>3")
    one_more_superstep(job, graph, checkpoint=tmp_path)
    with pytest.raises(pp.PregelError, match="LabelPropagation as a partition program"):
        pp.run(job, graph, checkpoint=tmp_path, trace=[1])


def test_max_supersteps_counts_those_of_the_vertex_program():
    result = stopped_after(2, Reachability(0), graph_of("0>1 1>2 2>3"))
    assert result.to_dict() == {0: True, 1: True, 2: False, 3: False}


@pytest.mark.parametrize("job", [StronglyConnectedComponents, MinimumSpanningForest, MaxValue])
def test_a_graph_may_be_empty(job, engine):
    assert pp.run(job(), pp.Graph.from_edges([], []), engine).to_dict() == {}


@pytest.mark.parametrize(
    "values",
    [
        [-math.inf, -2.5, -1e-320, -math.nan, 3.0, math.inf],
        [-(2**63), 2**63 - 1, -1, 0, -(2**63), 5],
        [False, True, False, False, False, True],
    ],
    ids=["float", "int", "bool"],
)
def test_the_largest_value_may_be_any_number(engine, values):
    graph = graph_of("0>1 1>2 3>4 5>4", vertices=range(6), values=values)
    result, expected = pp.run(MaxValue(), graph, engine), pp.run(MaxValue(), graph, compile=False)
    assert repr(result.to_dict()) == repr(expected.to_dict())


@pytest.mark.parametrize("values", [np.array([2**63, 1], np.uint64), np.ones((2, 2))], ids=str)
def test_starting_values_that_are_no_such_numbers_are_refused(values):
    with pytest.raises(pp.PregelError, match="starting value"):
        pp.run(MaxValue(), graph_of("0>1", vertices=[0, 1], values=values))


@pytest.mark.parametrize("iterations", [0, 1, 6, 40])
def test_labels_take_the_same_rounds(engine, iterations):
    graph, job = random_graph(5, 80, 5), LabelPropagation(iterations)
    results = pp.run(job, graph, engine), pp.run(job, graph, compile=False)
    got, expected = ([(x.active, x.messages) for x in result.stats] for result in results)
    assert got == expected
    assert results[0].to_dict() == results[1].to_dict()


def test_a_subclass_runs_its_own_phases():
    class Forwards(StronglyConnectedComponents):
        def trace_back(self, v, messages):
            v.value = 7

        def next_phase(self, ended):
            return "trace_back" if ended == "spread_colors" else None

    assert pp.run(Forwards(), graph_of("1>2")).to_dict() == {1: 7, 2: 7}


@pytest.mark.parametrize("compile", [None, False])
def test_the_forest_keeps_its_columns(engine, compile):
    roads = {"road": ["A1", "A2", "A3", None, "A5"]}
    graph = pp.Graph.from_edges([*"abcca"], [*"bcadb"], [3.0, 2, 9, 4, 1], edge_columns=roads)
    graph = graph.with_vertex_columns(pa.table({"id": [*"abcd"], "size": [1, 2, 3, 4]}))
    forest = pp.run(MinimumSpanningForest(), graph, engine, compile).graph
    assert edges_of(forest) == [("a", "b", 1, "A5"), ("b", "c", 2, "A2"), ("c", "d", 4, None)]
    assert forest.vertex_table() == graph.vertex_table()


def test_the_forest_feeds_the_next_stage_on_ray(ray_engine):
    graph, job = random_graph(4, 200, 3), MinimumSpanningForest() | StronglyConnectedComponents()
    assert pp.run(job, graph, ray_engine).to_dict() == pp.run(job, graph).to_dict()


@each_job
def test_ray_gives_the_same(job, ray_engine):
    graph = random_graph(4, 200, 3)
    assert all_of(pp.run(job(graph), graph, ray_engine)) == all_of(pp.run(job(graph), graph))


def test_a_view_that_is_assigned_to_a_job_counts():
    graph = graph_of("1>2 3>2 4>5")
    job = Reachability(2)
    job.view = "undirected"
    assert pp.run(job, graph).to_dict() == {1: True, 2: True, 3: True, 4: False, 5: False}
    job = Reachability(1)
    job.source = 4  # A parameter is no reason to do without the partition program.
    assert pp.run(job.into("reached"), graph).supersteps == 1


def test_as_partition_program_must_return_one():
    class Wrong(pp.VertexProgram[int, int]):
        def compute(self, v, messages):
            v.vote_to_halt()

        def as_partition_program(self):
            return self

    with pytest.raises(pp.PregelError, match=r"Wrong.as_partition_program\(\) must return"):
        pp.run(Wrong(), graph_of("1>2"))


def test_the_arcs_to_keep_must_be_a_mask():
    class Wrong(pp.PartitionProgram):
        def compute(self, worker):
            worker.vote_to_halt()

        def finish(self, worker):
            worker.select_arcs(np.array([0]))

    with pytest.raises(pp.PregelError, match="a bool for each of"):
        pp.run(Wrong(), graph_of("1>2"))
