"""Small inputs of the kinds that broke other tools, with 1, 2, 3 and 8 partitions."""

import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import pregelpy as pp
from pregelpy import algorithms as jobs
from tests.graphs import graph_of


def values(job, graph, engine):
    return list(pp.run(job, graph, engine).to_dict().values())


def test_pagerank_with_a_sink_and_an_isolated_vertex(engine):
    ranks = values(jobs.PageRank(), graph_of("0>1 0>2 1>2", vertices=[3]), engine)
    assert ranks == pytest.approx([0.164982, 0.235100, 0.434935, 0.164982], abs=1e-6)


def test_a_vertex_runs_though_it_never_gets_a_message(engine):
    ranks = values(jobs.PageRank(), graph_of("0>1 0>2 1>2 2>1"), engine)
    assert ranks == pytest.approx([0.05, 0.475, 0.475])


def test_on_a_long_path_each_superstep_runs_one_vertex(engine):
    path = pp.Graph.from_edges(range(999), range(1, 1000))
    result = pp.run(jobs.BreadthFirstSearch(0), path, engine)
    assert result.to_dict() == {id: id for id in range(1000)}
    assert {step.active for step in result.stats[1:]} == {1}
    assert (result.converged, result.cut_short) == (True, None)
    with pytest.warns(pp.PregelWarning, match="cut short: it reached max_supersteps=10"):
        result = pp.run(jobs.BreadthFirstSearch(0), path, engine, max_supersteps=10)
    assert (result.supersteps, result.converged) == (10, False)
    assert "cut short" in repr(result)


def test_negative_and_huge_ids_need_little_memory(engine):
    def hops():
        return pp.run(jobs.BreadthFirstSearch(-1), graph_of("-1>0 0>-7 -7>4000000000"), engine)

    assert hops().to_dict() == {-1: 0, 0: 1, -7: 2, 4000000000: 3}
    tracemalloc.start()
    try:
        hops()
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


class HaltsAtOnce(pp.VertexProgram):
    def compute(self, v, messages):
        raise AssertionError

    def master_compute(self, master):
        master.halt()


def test_no_compute_runs_if_the_master_halts_at_its_first_call(engine):
    result = pp.run(HaltsAtOnce(), graph_of("0>1", vertices=[1], values=[5]), engine)
    assert (result.supersteps, result.to_dict()[1]) == (0, 5)


def test_read_only_arrays_are_taken_and_left_as_they_are(engine):
    arrays = [np.array([0, 1]), np.array([1, 2]), np.array([2.0, 3.0])]
    for array in arrays:
        array.flags.writeable = False
    assert values(jobs.ShortestPaths(0), pp.Graph.from_edges(*arrays), engine) == [0, 2, 5]


def test_parallel_edges_zero_weights_and_unreachable_vertices(engine):
    graph = graph_of("0>1:5 0>1:2 1>2:0 3>0:1")
    assert values(jobs.ShortestPaths(0), graph, engine) == [0, 2, 2, math.inf]
    assert values(jobs.BreadthFirstSearch(0), graph, engine) == [0, 1, 2, None]


def test_components_ignore_direction(engine):
    graph = graph_of("4>3 2>3 2>1 0>1 6>5")
    assert values(jobs.ConnectedComponents(), graph, engine) == [0, 0, 0, 0, 0, 5, 5]


def test_isolated_vertices_keep_their_rows(engine):
    graph = graph_of("1-2", vertices=range(5))
    assert values(jobs.ConnectedComponents(), graph, engine) == [0, 1, 1, 3, 4]


def test_labels_that_flip_for_ever_do_not_claim_to_have_converged(engine):
    with pytest.warns(pp.PregelWarning, match="did not converge"):
        assert not pp.run(jobs.LabelPropagation(), graph_of("0-1 1-2 2-3 3-0"), engine).converged
    assert pp.run(jobs.LabelPropagation(), graph_of("0-1 1-2 2-0"), engine).converged


def test_repeats_and_self_loops_count_for_no_triangle_and_no_core(engine):
    graph = graph_of("0-1 1-0 0-1 1-2 2-0 2-2 2-3 4-4")
    assert (graph.num_vertices, pp.run(jobs.TriangleCount(), graph, engine).total) == (5, 1)
    assert values(jobs.CoreNumber(), graph, engine) == [2, 2, 2, 1, 0]


def test_the_default_engine_does_not_import_ray():
    script = (
        "import sys, pregelpy as pp; from pregelpy.algorithms import ConnectedComponents as C;"
        "pp.run(C(), pp.Graph.grid(2, 2), pp.Local(partitions=2)); print('ray' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
