"""Copies of results and graphs, and other libraries' graphs as a job's input."""

import copy
import pickle

import igraph
import networkx as nx
import pandas as pd
import pytest

import pregelpy as pp
from pregelpy import algorithms as jobs
from pregelpy.api.graph import handle_of
from tests.graphs import graph_of
from tests.reading import content_of

COPIES = [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
EDGES = "a-b:1 b-c:2 a-c:4 c-d:1 x-y:3"
# A job for each class of result, and what else that class tells.
JOBS = {
    "ranks": (jobs.PageRank(), lambda r: r.to_dict()),
    "paths": (jobs.ShortestPaths("a"), lambda r: r.path_to("d")),
    "gather": (jobs.KatzCentrality(), lambda r: r.converged),
    "component": (jobs.LargestComponent(), lambda r: content_of(r.graph)),
    "forest": (jobs.MinimumSpanningForest(), lambda r: (r.weight, content_of(r.graph))),
    "core": (jobs.KCore(2), lambda r: (r.score, r.vertices)),
    "triangles": (jobs.TriangleCount(), lambda r: r.total),
    "order": (jobs.Gorder(), lambda r: (r.order, r.graph.stored_order())),
    "clique": (jobs.MaxClique(), lambda r: (r.optimal, r.vertices)),
    "graphlets": (jobs.Graphlets(3), lambda r: r.to_dict()),
    "orbits": (jobs.GraphletDegrees(), lambda r: r.to_dict()),
    "pipeline": (jobs.KCore(2) | jobs.PageRank(), lambda r: [s.to_arrow() for s in r.stages]),
}


def told_by(result, more):
    return type(result), result.to_arrow(), result.summary(), result.stats, more(result)


def graph_on(engine, folder):
    graph_of(EDGES).write(folder / "g.parquet")
    return pp.read_graph(folder / "g.parquet", engine=engine)


@pytest.mark.parametrize("name", JOBS)
def test_a_copy_tells_what_the_result_does(name, tmp_path):
    job, more = JOBS[name]
    for graph in (graph_of(EDGES), graph_on(pp.Local(1, partitions=2), tmp_path)):
        result = pp.run(job, graph, compile=False)
        copies = [make(result) for make in COPIES]
        expected = told_by(result, more)
        for copied in (*copies, *(make(result) for make in COPIES)):
            assert copied is not result
            assert told_by(copied, more) == expected
            assert content_of(copied.input) == content_of(result.input)


@pytest.mark.slow
def test_copies_outlive_the_cluster(tmp_path):
    with pp.Ray(workers=2) as cluster:
        graph = graph_on(cluster, tmp_path)
        graphs, kept = [make(graph) for make in COPIES], []
        for job, more in JOBS.values():
            result = pp.run(job, graph, compile=False)
            kept.append(([make(result) for make in COPIES], more, told_by(result, more)))
    for copies, more, expected in kept:
        assert [told_by(copied, more) for copied in copies] == [expected] * 3
        assert all(handle_of(stage.input).on_driver for copied in copies for stage in copied.stages)
    assert [content_of(copied) for copied in graphs] == [content_of(graph_of(EDGES))] * 3


@pytest.mark.parametrize("make", COPIES)
def test_a_database_and_its_patterns_are_copied(make):
    database = pp.GraphDatabase.random(8, edges=4, vertex_labels=2, edge_labels=1)
    result = pp.run(jobs.GSpan(0.5), database)
    assert result.patterns
    assert make(result).to_arrow() == result.to_arrow()
    assert pp.run(jobs.GSpan(0.5), make(database)).to_arrow() == result.to_arrow()


@pytest.mark.parametrize("make", COPIES)
def test_a_copied_graph_runs_compiled_and_a_stopped_pipeline_is_copied(make):
    graph = make(graph_of(EDGES))
    assert pp.run(jobs.BreadthFirstSearch("a"), graph, compile=True).to_dict()["d"] == 2
    with pytest.warns(pp.PregelWarning, match="cut short"):
        stopped = pp.run(JOBS["pipeline"][0], graph, compile=False, max_supersteps=1)
    assert make(stopped).cut_short == stopped.cut_short


@pytest.mark.parametrize("convert", [nx.Graph, igraph.Graph.from_networkx])
def test_jobs_run_on_another_librarys_graph(convert):
    karate = nx.karate_club_graph()
    ranks = pp.run(jobs.PageRank(), convert(karate), compile=False).to_dict()
    assert ranks == pytest.approx(nx.pagerank(karate, tol=1e-10), abs=1e-5)
    assert pp.run(jobs.MaxClique(), convert(karate)).size == 5
    core = pp.run(jobs.KCore(4) | jobs.PageRank(), convert(karate), compile=False)
    assert set(core.to_dict()) == set(nx.k_core(karate, 4))


def test_a_users_job_with_whole_input_gets_its_data_as_it_is():
    class Count(pp.PartitionProgram):
        whole_input = True
        total = pp.Sum(int)

        def compute(self, worker):
            self.total.add(len(worker.data))
            worker.vote_to_halt()

    assert pp.run(Count(), nx.path_graph(3).nodes).aggregators == {"total": 3}
    assert pp.run(Count(), nx.path_graph(4)).aggregators == {"total": 4}


@pytest.mark.parametrize("job", [jobs.PageRank(), jobs.MaxClique()])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame(), r"not on a pandas\..*DataFrame: .*from_pandas"),
        ("edges.csv", "not on a str: .*read_graph"),
        (type("Graph", (), {"__module__": "other"})(), r"not on a other\.Graph: .*from_edges"),
    ],
)
def test_what_cannot_be_run_on_is_named_with_what_to_call(job, data, message):
    with pytest.raises(pp.ParameterError, match=message):
        pp.run(job, data)
