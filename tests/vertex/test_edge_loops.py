"""Which loops over edges are stored as broadcasts, and that none of them changes its meaning."""

import math
from collections import defaultdict
from unittest import mock

import numpy as np
import pytest

import pregelpy as pp
from pregelpy.algorithms import PageRank, ShortestPaths
from pregelpy.vertex.compiler.schema import AS_IT_IS, PLUS_WEIGHT, TIMES_WEIGHT
from pregelpy.vertex.native import schedule
from pregelpy.vertex.native.mailboxes import CombiningMailboxes
from tests.graphs import graph_of

GRAPH = "0-1:2 0-1:3 0-2:0.5 0-3:4 0-4:0 0-5:-8 1-2:1.5 2-2:7 3-4:16"


def scaled(amount, edge, by=2):
    share = amount / by if by else amount
    return float(edge.weight) * share


def send_along(v, edge):
    v.send(edge.target, edge.weight + v.value)


def weight_among(*edges):
    return edges[0].weight


class Loops(pp.VertexProgram[float, float]):
    loop: str
    combiner = pp.Sum(float)
    turns = pp.Sum(int)

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = v.id + 1.0
            self.stored(v)
            self.run_in_full(v)
        else:
            v.value += 100 * sum(messages) + len(messages) + self.turns.value
            v.vote_to_halt()

    def stored(self, v):
        if self.loop == "constant":
            for edge in v.edges:
                v.send(edge.target, max(v.value, 2) / v.degree * 20 // 1)
        if self.loop == "product":
            for edge in v.edges:
                v.send(edge.target, v.id * edge.weight)
        if self.loop == "weight":
            for edge in v.edges:
                v.send(message=edge.weight, target=edge.target)
        if self.loop == "helper":
            for edge in v.edges:
                v.send(edge.target, scaled(v.value, edge))
        if self.loop == "sending helper":
            for edge in v.edges:
                send_along(v, edge)
        if self.loop == "condition on the vertex":
            for edge in v.edges:
                if v.id % 2:
                    message = v.value
                    message += edge.weight
                    v.send(edge.target, message)
        if self.loop == "twice":
            for turn in range(2):
                for edge in v.edges:
                    v.send(edge.target, turn + edge.weight)
                v.send(0, v.edges[0].weight)

    def run_in_full(self, v):
        count = 0
        if self.loop == "condition on the edge":
            for edge in v.edges:
                if edge.weight > 1:
                    v.send(edge.target, v.value)
        if self.loop == "counter":
            for edge in v.edges:
                count += 1
                v.send(edge.target, count * edge.weight)
        if self.loop == "used afterwards":
            for last in v.edges:
                v.send(last.target, last.weight)
            v.value = last.weight
        if self.loop == "break":
            for edge in v.edges:
                v.send(edge.target, v.value)
                if v.id < 2:
                    break
        if self.loop == "aggregator":
            for edge in v.edges:
                self.turns.add(1)
                v.send(edge.target, v.value)
        if self.loop == "value":
            for edge in v.edges:
                v.value += 1
                v.send(edge.target, v.value)
        if self.loop == "random":
            for edge in v.edges:
                v.send(edge.target, v.random.randrange(9) * edge.weight)
        if self.loop == "two operations":
            for edge in v.edges:
                v.send(edge.target, v.value * edge.weight + 1)
        if self.loop == "two sends":
            for edge in v.edges:
                v.send(edge.target, v.value)
                v.send(edge.target, edge.weight)
        if self.loop == "other target":
            for edge in v.edges:
                v.send(edge.source, edge.weight)
        if self.loop == "target as message":
            for edge in v.edges:
                v.send(edge.target, edge.target)
        if self.loop == "narrower float":
            for edge in v.edges:
                v.send(edge.target, np.float32(0.1) * edge.weight)
        if self.loop == "starred":
            for edge in v.edges:
                v.send(edge.target, weight_among(edge))
        if self.loop == "growing dict":
            seen = defaultdict(int)
            for edge in v.edges:
                v.send(edge.target, len(seen) + seen[0])
        if self.loop == "incoming":
            for edge in v.in_edges:
                v.send(edge.source, v.value * edge.weight)
        if self.loop == "other edge":
            first = v.edges[0]
            for edge in v.edges:
                v.send(edge.target, edge.weight * first.weight)
        if self.loop == "slice":
            for edge in v.edges:
                v.send(edge.target, edge.weight * len(v.edges[1:]))
        if self.loop == "property":
            for edge in v.edges:
                v.send(edge.target, self.counted)

    @property
    def counted(self):
        self.turns.add(1)
        return 1.0


STORED = {
    "constant": AS_IT_IS,
    "product": TIMES_WEIGHT,
    "weight": TIMES_WEIGHT,
    "helper": TIMES_WEIGHT,
    "sending helper": PLUS_WEIGHT,
    "condition on the vertex": PLUS_WEIGHT,
    "twice": PLUS_WEIGHT,
}
IN_FULL = (
    "condition on the edge, counter, used afterwards, break, aggregator, value, random, "
    "two operations, two sends, other target, target as message, narrower float, starred, "
    "growing dict, incoming, other edge, slice, property"
)


def run_densely(job, graph):
    """The result, and the forms of the broadcasts that were delivered."""
    forms, deliver = set(), CombiningMailboxes.deliver

    def watched(mailboxes, dense):
        forms.update(mailboxes.broadcasts.sent.tolist())
        deliver(mailboxes, dense)

    with (
        mock.patch.object(CombiningMailboxes, "deliver", watched),
        mock.patch.object(schedule, "SPARSE_WORK", 0),
    ):
        return pp.run(job, graph, pp.Local(1), compile=True), forms - {0}


@pytest.mark.parametrize("loop", [*STORED, *IN_FULL.split(", ")])
def test_only_a_loop_that_just_sends_is_stored(loop):
    graph = graph_of(GRAPH)
    (result, forms), expected = (
        run_densely(Loops(loop), graph),
        pp.run(Loops(loop), graph, compile=False),
    )
    assert forms == ({STORED[loop]} if loop in STORED else set())
    assert result.to_dict() == pytest.approx(expected.to_dict(), rel=1e-12)
    assert [x.messages for x in result.stats] == [x.messages for x in expected.stats]


def test_the_loops_of_shipped_jobs_are_stored():
    graph = graph_of("0-1:2 1-2:3 0-2:9")
    assert run_densely(ShortestPaths(0), graph)[1] == {PLUS_WEIGHT}
    assert run_densely(PageRank(iterations=2), graph)[1] == {TIMES_WEIGHT}


def test_no_incoming_edges_are_built_for_a_loop():
    graph = graph_of("0>1:2 1>2:3 0>2:9")
    with mock.patch("pregelpy.storage.shard.transpose", side_effect=AssertionError):
        assert run_densely(PageRank(iterations=2), graph)[1] == {TIMES_WEIGHT}


class Adding(pp.VertexProgram[np.float32, np.float32]):
    sent: float
    combiner = pp.Max(np.float32)

    def compute(self, v, messages):
        v.value = messages[0] if messages else 5
        if v.superstep == 0 and v.id == 0:
            for edge in v.edges:
                v.send(edge.target, self.message(edge))
        v.vote_to_halt()

    def message(self, edge):
        return np.float32(self.sent) + edge.weight


class Multiplying(Adding):
    def message(self, edge):
        return np.float32(self.sent) * edge.weight


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("program", [Adding, Multiplying])
@pytest.mark.parametrize("sent", [-0.0, 0.1, -math.inf, math.nan])
def test_a_stored_loop_gives_the_same_bits(program, sent):
    weights = [-0.0, 0.0, 0.3, 1e-60, math.inf, -math.inf]
    graph = pp.Graph.from_edges([0] * 6, range(1, 7), weights, directed=False)
    result, forms = run_densely(program(sent), graph)
    assert forms
    assert repr(result.to_dict()) == repr(pp.run(program(sent), graph, compile=False).to_dict())


class Failing(pp.VertexProgram[float, float]):
    combiner = pp.Sum(float)

    def compute(self, v, messages):
        for edge in v.edges:
            v.send(edge.target, 1 / (v.id % 2) * edge.weight)
        v.retire()


def test_a_stored_loop_fails_at_the_lowest_vertex_that_has_a_turn(engine):
    graph = pp.Graph.from_edges([1, 2], [2, 4], [2.0, 3.0], directed=False, vertices=range(5))
    with pytest.raises(pp.PregelError, match=r"(?s)vertex 2 in superstep 0.*ZeroDivisionError"):
        pp.run(Failing(), graph, engine, compile=True)
