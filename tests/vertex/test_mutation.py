"""Long runs that change the graph in every superstep, against a Pregel made of dicts."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.storage import editable
from pregelpy.vertex import changing_graph
from pregelpy.vertex.native import schedule
from tests.graphs import graph_of, local_engines
from tests.oracles import pregel
from tests.programs import stopped_after

SUPERSTEPS, IDS, PRIME = 12, 14, 1_000_003
NOTHING, BROADCAST, REWEIGH, ADD_EDGE, REMOVE_EDGE, ADD_AND_GREET, REMOVE = range(7)


class Scripted(pp.VertexProgram[int, int]):
    """The value is a checksum of all that the vertex has seen, in order."""

    script: np.ndarray  # by superstep, id and turn: an action and a vertex
    bonus: pp.PerVertex[int]

    def compute(self, v, messages):
        seen = sum(messages) + v.num_vertices + self.bonus[v] + self.of_vertex(v)
        for turn in range(2):
            action, other = self.script[v.superstep, v.id, turn]
            self.act(v, int(action), int(other), v.value + turn)
        for edge in v.edges:
            seen = (seen * 7 + edge.target + 20 * int(edge.weight) + self.of_edge(edge)) % PRIME
        for edge in v.in_edges:
            seen = (seen * 5 + edge.source + 20 * int(edge.weight) + self.of_edge(edge)) % PRIME
        v.value = (v.value * 31 + seen) % PRIME

    def of_vertex(self, v):
        return 0

    def of_edge(self, edge):
        return 0

    def act(self, v, action, other, message):
        if action == BROADCAST:
            v.send_to_neighbors(message)
        elif action == REWEIGH and v.degree:
            v.edges[other % v.degree].weight = 1.0 + message % 3
        elif action == ADD_EDGE:
            v.add_vertex(other, message)
            v.add_edge(other, 1.0 + message % 2)
        elif action == REMOVE_EDGE:
            v.remove_edge(other)
        elif action == ADD_AND_GREET:
            v.add_vertex(other, message)
            v.send(other, message)
        elif action == REMOVE:
            v.remove()

    def master_compute(self, master):
        if master.superstep == SUPERSTEPS:
            master.halt()


class WithColumns(Scripted):
    combiner = pp.Sum(int)

    def of_vertex(self, v):
        return v["age"] or 0

    def of_edge(self, edge):
        return 100 * (edge["tag"] or 0)


class Edge:
    def __init__(self, v, arc, key):
        self.v, self.key, (self.source, self.target, self.tag, self._weight) = v, key, arc

    def __getitem__(self, name):
        return None if self.tag == math.inf else self.tag

    @property
    def weight(self):
        return self.v.assigned.get(self.key, self._weight)

    @weight.setter
    def weight(self, weight):
        self.v.assigned[self.key] = weight


class Vertex(pregel.Vertex):
    """An edge of its world is two ends, a tag (inf for none) and a weight."""

    age = None

    def __getitem__(self, name):
        return self.age

    @property
    def edges(self):
        return [Edge(self, x, self.world.key(x)) for x in self.world.arcs() if x[0] == self.id]

    @property
    def in_edges(self):
        return [Edge(self, arc, None) for arc in self.world.arcs() if arc[1] == self.id]


class World(pregel.World):
    def __init__(self, ages, edges, directed):
        super().__init__(ages, [], directed)
        self.edges = {self.key(edge) for edge in edges}
        self.adopt()
        for id, age in ages.items():
            self.vertices[id].age = age

    def adopt(self):
        for v in self.vertices.values():
            v.__class__, v.assigned = Vertex, {}

    def key(self, arc):
        return (*self.ends(*arc[:2]), *arc[2:])

    def arcs(self):
        turned = () if self.directed else ((b, a, *data) for a, b, *data in self.edges)
        return sorted({*self.edges, *turned})

    def barrier(self):
        assigned = {}
        for _, v in sorted(self.vertices.items(), reverse=True):
            assigned |= v.assigned
        self.edges = {(*edge[:3], assigned.get(edge, edge[3])) for edge in self.edges}
        super().barrier()
        self.edges = {x if len(x) == 4 else (*x[:2], math.inf, x[2]) for x in self.edges}
        self.adopt()


@st.composite
def cases(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    chances = np.array([6, 4, *(draw(st.sampled_from([0, 1, 3])) for _ in range(4)), 0.0])
    chances[REMOVE] = draw(st.sampled_from([0, 0.5]))
    shape = (SUPERSTEPS, IDS, 2)
    actions = random.choice(len(chances), shape, p=chances / chances.sum())
    script = np.stack([actions, random.integers(0, IDS, shape)], axis=-1)
    ids = random.permutation(IDS)[: draw(st.sampled_from([3, 8, IDS]))].tolist()
    count, top_weight = draw(st.integers(1, 40)), draw(st.sampled_from([1, 2]))
    data = random.integers(1, 3, count), random.integers(1, top_weight + 1, count).astype(float)
    edges = list(zip(*(x.tolist() for x in (*random.choice(ids, (2, count)), *data)), strict=True))
    return {id: id + 20 for id in ids}, edges, draw(st.booleans()), script


def graph_and_world(ages, edges, directed):
    sources, targets, tags, weights = zip(*edges, strict=True)
    graph = pp.Graph.from_edges(
        sources,
        targets,
        weights if max(weights) > 1 else None,
        directed=directed,
        edge_columns={"tag": tags},
        vertices={"id": list(ages), "age": list(ages.values())},
        vertex_columns=True,
    )
    return graph, World(ages, edges, directed)


@pytest.mark.parametrize("program", [Scripted, WithColumns])
@given(
    case=cases(),
    engine=local_engines,
    path=st.sampled_from(["interpreted", "sparse", "dense", "dense"]),
    spares=st.sampled_from([1, 16]),
    resumes=st.booleans(),
)
def test_a_long_run_of_changes_is_as_defined(
    tmp_path_factory, program, case, engine, path, spares, resumes
):
    *given, script = case
    graph, world = graph_and_world(*given)
    job = program(script, bonus={id: id + 1 for id in given[0]})
    world.run(job.compute, SUPERSTEPS, sum if job.combiner else None)
    how = {"compile": path != "interpreted"}
    with (
        mock.patch.object(schedule, "SPARSE_WORK", 0 if path == "dense" else schedule.SPARSE_WORK),
        mock.patch.object(changing_graph, "_FEWEST_SPARES", spares),
    ):
        if resumes:
            how["checkpoint"] = tmp_path_factory.mktemp("checkpoint")
            stopped_after(SUPERSTEPS // 2, job, graph, engine=engine, **how)
        result = pp.run(job, graph, engine, **how)
    assert result.to_dict() == {id: v.value for id, v in world.vertices.items()}
    rows = result.graph.edges().to_pylist()
    found = [(x["source"], x["target"], x["tag"] or math.inf, x.get("weight", 1)) for x in rows]
    assert found == sorted(world.edges)
    ages = [{"id": id, "age": v.age} for id, v in sorted(world.vertices.items())]
    assert result.graph.vertex_table().to_pylist() == ages


class Grows(pp.VertexProgram[list[int], list[int]]):
    """Each new vertex adds the next, and an edge to the first."""

    def compute(self, v, messages):
        if v.id == v.superstep + 1 and v.id < 200:
            v.value = [*(v.value or []), *(x for message in messages for x in message)]
            v.add_vertex(v.id + 1, [v.id])
            v.send(v.id + 1, [-v.id])
            v.add_edge(0)
        v.vote_to_halt()


def test_a_compiled_run_copies_its_shard_only_when_the_spare_slots_run_out(engine):
    compacted = editable.EditableShard.compacted
    with mock.patch.object(editable.EditableShard, "compacted", autospec=True) as copies:
        copies.side_effect = compacted
        result = pp.run(Grows(), graph_of("0>1"), engine, compile=True)
    assert [result.to_dict()[id] for id in (2, 199)] == [[1, -1], [198, -198]]
    assert (result.graph.num_vertices, result.graph.num_edges) == (201, 200)
    assert copies.call_count < 30 * engine.partitions


class Lightens(pp.VertexProgram[float, None]):
    def compute(self, v, messages):
        for edge in v.edges:
            edge.weight -= 1
            v.value = 1 / edge.weight


def test_a_call_that_fails_is_repeated_with_the_weights_that_it_found():
    with pytest.raises(pp.PregelError, match=r"vertex 0 in superstep 2.*ZeroDivisionError"):
        pp.run(Lightens(), graph_of("0>1:3"), compile=True)
