"""Corners in which the paths, or the numbers of partitions, could quietly disagree."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

import pregelpy as pp
from pregelpy import algorithms as jobs
from pregelpy.patterns import DecreasePattern, GatherPattern
from tests.graphs import edges_of, graph_of

Pair = pp.Vector[float, 2]
LARGE = 2**60 + 1


def values(job, text, **how):
    return list(pp.run(job, graph_of(text), **how).to_dict().values())


class Inverts(pp.VertexProgram[int, None]):
    def compute(self, v, messages):
        v.value = 1 if ~np.isnan(math.nan if v.id else 1.0) else 0
        v.vote_to_halt()


class MixesTypes(pp.VertexProgram[int, None]):
    by_min: bool

    def compute(self, v, messages):
        best = math.inf
        if self.by_min:
            best = min(best, LARGE + v.id)
        elif LARGE + v.id < best:
            best = LARGE + v.id
        v.value = int(best)
        v.vote_to_halt()


@pytest.mark.parametrize(
    ("job", "expected"),
    [(Inverts(), [1, 0]), *((MixesTypes(x), [LARGE, LARGE + 1]) for x in (True, False))],
)
def test_compiled_code_tells_numpys_bools_and_large_ints_from_their_likes(job, expected):
    assert values(job, "0>1", compile=True) == expected


class Averages(pp.VertexProgram[Pair, Pair]):
    least: int

    def compute(self, v, messages):
        v.value = (1 + sum(messages)) / max(len(messages), self.least)
        v.vote_to_halt()


@pytest.mark.parametrize("compile", [True, False])
def test_the_sum_of_no_vectors_is_a_vector_and_dividing_it_by_zero_raises(compile):
    assert np.array_equal(values(Averages(2), "0>0", compile=compile), [[0.5, 0.5]])
    with pytest.raises(pp.PregelError, match="ZeroDivisionError"):
        values(Averages(0), "0>0", compile=compile)


def test_a_vertex_cannot_change_a_vector_aggregate_for_the_others(engine):
    class Halves(pp.VertexProgram[float, None]):
        total = pp.Sum(Pair)

        def compute(self, v, messages):
            self.total.add((1, 1))
            half = self.total.value
            half /= 2
            v.value = half[0]
            if v.superstep:
                v.vote_to_halt()

    assert values(Halves(), "0>1 2>3", engine=engine, compile=False) == [2, 2, 2, 2]


def test_an_aggregate_that_cannot_travel_is_refused_on_one_partition_too(engine):
    class Counts(pp.VertexProgram):
        seen = pp.Reduce(Fraction.__add__, Fraction())

        def compute(self, v, messages):
            v.vote_to_halt()

    with pytest.raises(pp.PregelError, match="Fraction cannot travel"):
        values(Counts(), "0>1", engine=engine)


def test_an_id_in_a_set_of_strings_is_an_error():
    class Looks(pp.VertexProgram[bool, None]):
        def compute(self, v, messages):
            v.value = v.id not in {0, 5} or v.id in {"a", "b"}

    with pytest.raises(pp.PregelError, match="compared with the string"):
        values(Looks(), "a>b", compile=False)


class Link(NamedTuple):
    to: pp.VertexId
    weight: float


class Names(pp.VertexProgram[list[pp.VertexId] | None, int]):
    prior: dict[pp.VertexId, Link]
    partner: pp.PerVertex[pp.VertexId]
    start: Link
    others: list[pp.VertexId] | None = None
    last = pp.ArgMax(int)

    def compute(self, v, messages):
        if v.id in self.prior:
            v.value = [self.prior[v.id].to, self.partner[v], self.start.to]
        self.last.add(v.id, v.id)
        v.vote_to_halt()


def test_ids_are_translated_wherever_a_type_says_so(engine):
    given = {"b": Link("c", 1)}, {"b": "a"}, Link("b", 0)
    result = pp.run(Names(*given), graph_of("a>b b>c"), engine)
    assert result.to_dict() == {"a": None, "b": ["c", "a", "b"], "c": None}
    assert result.aggregators == result.stats[0].aggregators == {"last": (2, "c")}
    with pytest.raises(pp.ParameterError, match="others: expected list"):
        pp.run(Names(*given, others="ab"), graph_of("a>b b>c"), engine)


def test_an_undirected_view_still_merges_added_edges(engine):
    class Adds(pp.VertexProgram[int, int]):
        view = "undirected"

        def compute(self, v, messages):
            v.add_edge(1 - v.id)
            v.vote_to_halt()

    assert edges_of(pp.run(Adds(), graph_of("0-1"), engine, compile=False).graph) == [(0, 1)]


def test_nan_is_the_largest_value_in_any_order(engine):
    graph = graph_of("0>3 1>3 2>3", vertices=range(4), values=[1, math.nan, 5, 0])
    assert math.isnan(pp.run(jobs.MaxValue(), graph, engine, compile=False).to_dict()[3])


def test_priority_does_not_end_a_run_that_keeps_vertices_active():
    class Restless(jobs.ShortestPaths):
        keep_active = True

    assert values(Restless(0), "0>1 1>2 2>3", compile=False) == [0, 1, 2, 3]


@pytest.mark.parametrize("pattern", [jobs.LabelPropagation, jobs.GreedyOQC, jobs.MaxValue])
def test_a_master_of_ones_own_runs_beside_the_patterns(pattern):
    calls, text = [], "0-1 1-2 2-0 2-3"

    class Watched(pattern):
        def master_compute(self, master):
            calls.append(master.superstep)

    assert values(Watched(), text, compile=False) == values(pattern(), text, compile=False)
    assert calls[:2] == [0, 1]


def test_a_second_stage_that_adds_up_to_zero_is_read_as_zero():
    class TwoStages(DecreasePattern):
        total = pp.Sum(int)

        def aggregate(self, v):
            self.total.add(1)

        def score(self, rest):
            return -rest.num_vertices

        def aggregate_after_score(self, v, rest):
            self.total.add(0)

        def drops_out(self, v, rest):
            return v.id == 0 and self.total.value == 0

    assert pp.run(TwoStages(), graph_of("0-1"), compile=False).vertices == [1]


def test_vectors_are_gathered_until_they_settle():
    class Halving(GatherPattern[Pair]):
        def initial_value(self, v):
            return np.array([1.0, 8.0])

        def update(self, v, gathered):
            return sum(gathered) / 2

    result = pp.run(Halving(tolerance=1), graph_of("0>0"), compile=True)
    assert (result.converged, list(result.to_dict()[0])) == (True, [0.125, 1])


def test_reducers_inside_a_list_are_refused():
    members = {"compute": lambda *_: None, "sums": [pp.Sum(int)]}
    with pytest.raises(pp.PregelError, match="sums: each reducer needs an attribute"):
        type("Mine", (pp.VertexProgram,), members)()
