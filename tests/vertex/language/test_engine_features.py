"""Compiled containers with the patterns, changes of the graph and `v.random`."""

from dataclasses import dataclass

import networkx as nx
import pytest

import pregelpy as pp
from pregelpy.patterns import DecreasePattern, GatherPattern, TracingPattern
from tests.programs import Sources, outcome, stopped_after

NETWORK = nx.gnp_random_graph(25, 0.08, seed=3, directed=True)
GRAPH = pp.Graph.from_networkx(NETWORK)
HOPS = {u: nx.shortest_path_length(NETWORK, target=u) for u in NETWORK}


class Hops(TracingPattern[dict[int, int]]):
    def initial_value(self, v):
        return {v.id: 0}

    def message(self, v, edge):
        return {source: hops + 1 for source, hops in v.value.items()}

    def merge(self, a, b):
        for source, hops in b.items():
            a[source] = min(hops, a.get(source, hops))
        return a


def test_tracing_sees_what_merge_changed_in_place(engine):
    assert pp.run(Hops(), GRAPH, engine, compile=True).to_dict() == HOPS


@dataclass
class Known:
    sources: set[int]


class Ancestors(GatherPattern[Known]):
    def initial_value(self, v):
        return Known({v.id})

    def merge(self, a, b):
        a.sources |= b.sources
        return a

    def update(self, v, gathered):
        for known in gathered:
            v.value.sources.update(known.sources)
        return v.value


@pytest.mark.slow
def test_gathering_sees_what_update_changed_in_place(engine):
    values = pp.run(Ancestors(), GRAPH, engine, compile=True).to_dict()
    assert values == {u: Known(set(hops)) for u, hops in HOPS.items()}


@pytest.mark.slow
def test_phases_keep_lists(engine):
    values = pp.run(Sources(), GRAPH, engine, compile=True).to_dict()
    assert values == {u: sorted(NETWORK.predecessors(u), reverse=True) for u in NETWORK}


class Core(DecreasePattern):
    kept: frozenset[int]

    def score(self, rest):
        return -rest.num_vertices

    def drops_out(self, v, rest):
        return v.degree < 2 and v.id not in self.kept


@pytest.mark.slow
def test_decreasing_reads_a_set(engine):
    leaves = frozenset([0, 12])
    result = pp.run(Core(leaves), pp.Graph.from_networkx(nx.path_graph(20)), engine, compile=True)
    assert list(result.vertices) == list(range(13))


class Buds(pp.VertexProgram[list[int], list[int]]):
    """Each vertex hands its history to a new one, writes to it at once, and may remove itself."""

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = []
        v.value.append(v.id)
        for message in messages:
            v.value += message
        if v.superstep < 3:
            bud = v.id + (100 << v.superstep)
            v.add_vertex(bud, v.value)
            v.add_edge(bud)
            v.send(bud, v.value)
            v.value.append(-1)
            if v.id % 4 == v.superstep:
                v.remove()
        else:
            v.vote_to_halt()


def test_values_and_messages_survive_changes_of_the_graph(engine):
    result = pp.run(Buds(), GRAPH, engine, compile=True)
    assert result.to_dict()[103] == [3, 103, 3, -1, 103, -1, 103]
    assert outcome(result) == outcome(pp.run(Buds(), GRAPH, compile=False))


class Draws(pp.VertexProgram[list[float], int]):
    def compute(self, v, messages):
        random, cards = v.random, [0.0, 1.0, 2.0, 3.0, 4.0]
        random.shuffle(cards)
        ints = random.randrange(3, 10**12, 7), random.randint(-5, 5), random.randrange(1 << 62) % 99
        cards += [random.random(), v.random.uniform(-1, 1), random.gauss(0, 2), random.gauss(1, 1)]
        v.value = (v.value or []) + cards + [random.choice(cards)] + [float(x) for x in ints]
        if v.superstep == 3:
            v.vote_to_halt()


def test_draws_are_the_interpreters_on_any_engine_and_after_a_resume(engine, tmp_path):
    expected = pp.run(Draws(), GRAPH, compile=False, seed=7).to_dict()
    assert len(set(map(tuple, expected.values()))) == len(expected)
    assert pp.run(Draws(), GRAPH, engine, compile=True, seed=7).to_dict() == expected
    assert pp.run(Draws(), GRAPH, engine, compile=True, seed=8).to_dict() != expected
    options = {"compile": True, "seed": 7, "checkpoint": tmp_path}
    stopped_after(2, Draws(), GRAPH, **options)
    assert pp.run(Draws(), GRAPH, engine, **options).to_dict() == expected


def test_ray_changes_the_graph_and_draws_alike(ray_engine):
    for job in (Buds(), Draws()):
        expected = outcome(pp.run(job, GRAPH, compile=False))
        assert outcome(pp.run(job, GRAPH, ray_engine, compile=True)) == expected


@pytest.mark.slow
def test_ray_runs_the_patterns(ray_engine):
    for job in (Hops(), Ancestors(), Sources()):
        expected = outcome(pp.run(job, GRAPH, compile=False))
        assert outcome(pp.run(job, GRAPH, ray_engine, compile=True)) == expected
    result = pp.run(Core(frozenset([0, 12])), pp.Graph.grid(1, 20), ray_engine, compile=True)
    assert list(result.vertices) == list(range(13))
