"""Random programs, compiled and interpreted, against a Pregel made of dicts.

A table of actions is the program's parameter, so one compile serves every example.
"""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.vertex.native import schedule
from tests.batches import batching
from tests.graphs import edges_of, graph_of, local_engines
from tests.oracles.pregel import NoSuchVertex, World

SUPERSTEPS, IDS = 5, 9
NOTHING, BROADCAST, ALONG_EDGES, SEND, HALT, RETIRE = range(6)
ADD_EDGE, REMOVE_EDGE, ADD_VERTEX, REMOVE = range(6, 10)


class Scripted(pp.VertexProgram[int, int]):
    script: np.ndarray  # by superstep, id and turn: an action and a vertex

    def compute(self, v, messages):
        seen = sum(messages) + 7 * len(messages) + v.degree + v.num_vertices
        v.value = (v.value * 31 + seen) % 1_000_003
        for turn in range(3):
            action, other = self.script[v.superstep, v.id, turn]
            self.act(v, int(action), int(other), v.value + turn)

    def act(self, v, action, other, message):
        if action == BROADCAST:
            v.send_to_neighbors(message)
        elif action == ALONG_EDGES:
            for edge in v.edges:
                v.send(edge.target, message + int(edge.weight))
        elif action == SEND:
            v.send(other, message)
        elif action == HALT:
            v.vote_to_halt()
        elif action == RETIRE:
            v.retire()
        elif action == ADD_EDGE:
            v.add_edge(other, 1.0 + message % 2)
        elif action == REMOVE_EDGE:
            v.remove_edge(other)
        elif action == ADD_VERTEX:
            v.add_vertex(other, message)
        elif action == REMOVE:
            v.remove()

    def master_compute(self, master):
        if master.superstep == SUPERSTEPS:
            master.halt()


class Combined(Scripted):
    combiner = pp.Sum(int)


class Weighing(Scripted):
    """Each of its loops over edges can be stored as a broadcast, in one of the three forms."""

    value_type = message_type = float
    combiner = pp.Sum(float)

    def act(self, v, action, other, message):
        if action != ALONG_EDGES:
            Scripted.act(self, v, action, other, message)
        elif other % 3 == 0:
            for edge in v.edges:
                v.send(edge.target, message)
        elif other % 3 == 1:
            for edge in v.edges:
                v.send(edge.target, message * edge.weight)
        else:
            for edge in v.edges:
                v.send(edge.target, message + edge.weight)


class WeighingInPlace(Weighing):
    """It cannot change the graph, and it reads incoming weights: so weights can be pulled."""

    combiner = pp.Max(float)

    def act(self, v, action, other, message):
        if action == HALT:
            v.vote_to_halt()
        elif action == RETIRE:
            v.retire()
        elif action == BROADCAST:
            v.send_to_neighbors(message)
        elif action == SEND:
            v.send(other, message + sum([edge.weight for edge in v.in_edges]))
        elif action == ALONG_EDGES and other % 2:
            for edge in v.edges:
                v.send(edge.target, message * edge.weight)
        elif action == ALONG_EDGES:
            for edge in v.edges:
                v.send(edge.target, message + edge.weight)


class WeighingByMethod(WeighingInPlace):
    combiner = "add"

    def add(self, a, b):
        return a + b


COMBINED_BY = {Scripted: None, WeighingInPlace: max}


@st.composite
def cases(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    mutates, has_gaps = draw(st.booleans()), draw(st.integers(0, 3)) == 0
    ids = [i for i in range(IDS) if not (has_gaps and i in (3, 8))]
    chances = np.array([draw(st.sampled_from([1, 20])), 4, 2, 2, 5, 0.3, 1, 2, 1, 0.3])
    chances[ADD_EDGE:] *= mutates
    shape = (SUPERSTEPS, IDS, 3)
    actions = random.choice(10, shape, p=chances / chances.sum())
    anyone = (actions == ADD_VERTEX) | (random.random(shape) < 0.05)
    others = np.where(anyone, random.integers(0, IDS, shape), random.choice(ids, shape))
    ends = random.choice(ids, (draw(st.integers(0, 25)), 2)).tolist()
    edges = [(a, b, float(random.integers(1, 3))) for a, b in ends]
    return ids, edges, draw(st.booleans()), np.stack([actions, others], axis=-1)


def assert_as_defined(program, case, **how):
    ids, edges, directed, script = case
    job, world = program(script), World(ids, edges, directed)
    columns = ([edge[i] for edge in edges] for i in range(3))
    graph = pp.Graph.from_edges(*columns, directed=directed, vertices=ids)
    before = edges_of(graph)
    try:
        world.run(job.compute, SUPERSTEPS, COMBINED_BY.get(program, sum))
    except NoSuchVertex:
        with pytest.raises(pp.PregelError, match=f"superstep {world.superstep}.*does not exist"):
            pp.run(job, graph, **how)
        return
    result = pp.run(job, graph, **how)
    assert result.to_dict() == {id: v.value for id, v in world.vertices.items()}
    after = graph if issubclass(program, WeighingInPlace) else result.graph
    assert [(*edge, 1.0)[:3] for edge in edges_of(after)] == sorted(world.edges)
    assert edges_of(graph) == before


@pytest.mark.parametrize(
    "program", [Scripted, Combined, Weighing, WeighingInPlace, WeighingByMethod]
)
@settings(max_examples=3 * settings().max_examples)
@given(cases(), local_engines, st.sampled_from(["interpreted", "sparse", "dense", "mixed"]))
def test_any_program_runs_as_defined(program, case, engine, path):
    sparse_work = {"dense": 0, "mixed": 6}.get(path, schedule.SPARSE_WORK)
    with mock.patch.object(schedule, "SPARSE_WORK", sparse_work):
        assert_as_defined(program, case, engine=engine, compile=path != "interpreted")


@pytest.mark.parametrize("program", [Scripted, Combined])
@given(cases(), st.integers(1, 2), st.sampled_from([6, 20, schedule.SPARSE_WORK]))
def test_any_program_runs_as_defined_in_batches(program, case, threads, sparse_work):
    with batching(), mock.patch.object(schedule, "SPARSE_WORK", sparse_work):
        assert_as_defined(program, case, engine=pp.Local(threads), compile=True)


@settings(max_examples=8)
@given(cases(), st.booleans())
def test_any_program_runs_as_defined_on_ray(ray_engine, case, compile):
    assert_as_defined(Combined, case, engine=ray_engine, compile=compile)


class Reweigh(pp.VertexProgram[float, float]):
    """Only the lower end assigns. Each message tells the weight that its edge had."""

    def compute(self, v, messages):
        v.value += sum(messages)
        for edge in v.edges:
            if v.superstep == 0 and v.id < edge.target:
                edge.weight *= 10
            if v.superstep == 1:
                v.send(edge.target, edge.weight)
        if v.superstep:
            v.vote_to_halt()


@pytest.mark.parametrize("compile", [True, False])
def test_an_assigned_weight_reaches_both_ends_and_leaves_the_input(engine, compile):
    graph = graph_of("0-1:1 0-1:2 1-2:3 2-2:4")
    result = pp.run(Reweigh(), graph, engine, compile)
    assert result.to_dict() == {0: 30, 1: 60, 2: 34}
    assert edges_of(result.graph) == [(0, 1, 10), (0, 1, 20), (1, 2, 30), (2, 2, 4)]
    assert edges_of(graph) == [(0, 1, 1), (0, 1, 2), (1, 2, 3), (2, 2, 4)]
    unweighted = pp.run(Reweigh(), graph_of("a>b b>a"), engine, compile)
    assert edges_of(unweighted.graph) == [("a", "b", 10), ("b", "a", 1)]


@pytest.mark.parametrize("compile", [True, False])
def test_add_vertex_is_refused_where_ids_are_strings(compile):
    script = np.full((SUPERSTEPS, IDS, 3, 2), ADD_VERTEX)
    with pytest.raises(pp.PregelError, match=r"vertex 'a'.*needs integer ids"):
        pp.run(Scripted(script), graph_of("a>b"), compile=compile)
