"""The patterns' optional hooks, and what each costs in supersteps."""

import math

import pytest

import pregelpy as pp
from pregelpy import algorithms as jobs
from pregelpy.patterns import DecreasePattern, GatherPattern, PhasePattern, TracingPattern
from tests.graphs import graph_of

both_paths = pytest.mark.parametrize("compile", [True, False], ids=["compiled", "interpreted"])
PATH = "0>1 1>2 2>3"


class CountsArrivals(TracingPattern[int]):
    """A message carries the number of vertices reached so far, this round's included."""

    unreached = 0
    reached = pp.Sum(int, persistent=True)

    def initial_value(self, v):
        return int(v.id == 0)

    def aggregate(self, v):
        self.reached.add(v.value > 0)

    def message(self, v, edge):
        return self.reached.value

    def merge(self, a, b):
        return a or b


@both_paths
def test_a_message_reads_this_rounds_aggregate(engine, compile):
    result = pp.run(CountsArrivals(), graph_of("0>1 0>2 1>3 3>4"), engine, compile)
    assert result.to_dict() == {0: 1, 1: 1, 2: 1, 3: 3, 4: 4}


class Census(TracingPattern[bool]):
    keep_active = True
    unreached = False
    enough: int
    marked = pp.Sum(int)

    def initial_value(self, v):
        return v.id == 0

    def aggregate(self, v):
        self.marked.add(v.value)

    def merge(self, a, b):
        return a or b

    def finished(self):
        return self.marked.value >= self.enough


@both_paths
def test_vertices_kept_active_are_aggregated_in_every_round(engine, compile):
    result = pp.run(Census(enough=3), graph_of(PATH), engine, compile)
    assert [step.aggregators["marked"] for step in result.stats] == [1, 2, 3]
    assert list(result.to_dict().values()) == [True, True, True, False]
    assert all(pp.run(Census(enough=9), graph_of(PATH), engine, compile).to_dict().values())


def test_a_stage_that_aggregates_nothing_costs_no_superstep():
    assert pp.run(jobs.Reachability(0), graph_of(PATH), compile=False).supersteps == 4
    assert pp.run(jobs.GreedyOQC(), graph_of(PATH), compile=False).supersteps == 2 * 4


class HeavyCore(DecreasePattern):
    """Scores the mean starting value, and drops the vertex that is furthest below it."""

    total = pp.Sum(float)
    furthest = pp.ArgMax(float)

    def aggregate(self, v):
        self.total.add(v.value)

    def score(self, rest):
        return self.total.value / rest.num_vertices

    def aggregate_after_score(self, v, rest):
        self.furthest.add(rest.score - v.value, v.id)

    def drops_out(self, v, rest):
        return v.id == self.furthest.value.id and self.total.value > 13


@both_paths
def test_aggregates_of_both_stages_decide_who_drops_out(engine, compile):
    graph = graph_of("0-1 1-2 2-3", vertices=range(4), values=[1.0, 8.0, 2.0, 5.0])
    result = pp.run(HeavyCore(), graph, engine, compile)
    assert (result.vertices, result.score, result.supersteps) == ([1, 3], 6.5, 9)


class Averages(GatherPattern[float]):
    def initial_value(self, v):
        return float(v.id)

    def update(self, v, gathered):
        return (v.value + sum(gathered)) / (1 + len(gathered))


def test_gathering_ends_at_the_tolerance_or_says_that_it_did_not(engine):
    graph = graph_of("0-1 1-2 2-3 3-0")
    result = pp.run(Averages(tolerance=1e-9), graph, engine, compile=False)
    assert result.converged and result.supersteps < 100
    assert list(result.to_dict().values()) == pytest.approx([1.5] * 4)
    assert not pp.run(Averages(iterations=2), graph, engine, compile=False).converged


class Doubling(PhasePattern[int, None]):
    phases = ("begin", "double")
    wrong: bool = False
    largest = pp.Max(int)

    def begin(self, v, messages):
        v.value = v.id

    def double(self, v, messages):
        v.value *= 2
        self.largest.add(v.value)

    def next_phase(self, ended):
        return "triple" if self.wrong else "double" if self.largest.value < 20 else None


def test_the_master_chooses_the_next_phase(engine):
    result = pp.run(Doubling(), graph_of(PATH), engine, compile=False)
    assert list(result.to_dict().values()) == [0, 8, 16, 24]
    with pytest.raises(pp.PregelError, match="'triple', but the phases are begin, double"):
        pp.run(Doubling(wrong=True), graph_of(PATH), engine, compile=False)


def test_priority_changes_the_work_and_not_the_answer():
    class Unordered(jobs.ShortestPaths):
        priority = TracingPattern.priority

    # Each shortcut to the chain is worse than the next, so without an order it is walked often.
    edges = [f"0>{i}:{2 * i}" for i in range(1, 60)] + [f"{i}>{i + 1}:1" for i in range(1, 60)]
    graph = graph_of(" ".join([*edges, "61>0:1"]))
    ordered, unordered = (
        pp.run(j(0), graph, compile=False) for j in (jobs.ShortestPaths, Unordered)
    )
    assert ordered.to_dict() == unordered.to_dict()
    assert (ordered.to_dict()[60], ordered.to_dict()[61]) == (61, math.inf)
    sent = [sum(step.messages for step in result.stats) for result in (ordered, unordered)]
    assert sent[0] < sent[1]
