"""The patterns over values that hold objects, and hooks that change them in place."""

from dataclasses import dataclass

import networkx as nx
import pytest

import pregelpy as pp
from pregelpy.patterns import GatherPattern, TracingPattern
from tests.programs import Sources

NETWORK = nx.gnp_random_graph(25, 0.08, seed=3, directed=True)
HOPS = {u: nx.shortest_path_length(NETWORK, target=u) for u in NETWORK}


def values(job, engine=None):
    return pp.run(job, pp.Graph.from_networkx(NETWORK), engine, compile=False).to_dict()


@pytest.mark.parametrize("declared", [frozenset[int], set[int], object])
def test_tracing_sets(engine, declared):
    class Ancestors(TracingPattern[declared]):
        def initial_value(self, v):
            return frozenset([v.id]) if declared == frozenset[int] else {v.id}

        def merge(self, a, b):
            a |= b
            return a

    assert values(Ancestors(), engine) == {u: set(hops) for u, hops in HOPS.items()}


def test_tracing_sees_a_dict_that_merge_changed_in_place():
    class Hops(TracingPattern[dict[int, int]]):
        def initial_value(self, v):
            return {v.id: 0}

        def message(self, v, edge):
            return {source: hops + 1 for source, hops in v.value.items()}

        def merge(self, a, b):
            a.update({source: min(hops, a.get(source, hops)) for source, hops in b.items()})
            return a

    assert values(Hops()) == HOPS


def test_tracing_sees_a_change_deep_in_a_tuple():
    class Ancestors(TracingPattern[tuple[float, list[int]]]):
        def initial_value(self, v):
            return 0.0, [v.id]

        def merge(self, a, b):
            a[1][:] = sorted({*a[1], *b[1]})
            return a

    assert values(Ancestors()) == {u: (0.0, sorted(hops)) for u, hops in HOPS.items()}


@dataclass
class Known:
    sources: set[int]


@pytest.mark.parametrize("declared", [Known, object])
def test_gathering_settles_when_nothing_changes_and_a_tolerance_needs_a_difference(declared):
    class Ancestors(GatherPattern[declared]):
        def initial_value(self, v):
            return Known({v.id})

        def update(self, v, gathered):
            v.value.sources.update(*(known.sources for known in gathered))
            return v.value

    assert values(Ancestors()) == {u: Known(set(hops)) for u, hops in HOPS.items()}
    with pytest.raises(pp.PregelError, match="define difference"):
        values(Ancestors(tolerance=0.1))


def test_gathering_numbers_that_may_be_none():
    class FromZero(GatherPattern[int | None]):
        def initial_value(self, v):
            return 0 if v.id == 0 else None

        def update(self, v, gathered):
            return 0 if v.id == 0 else min((x + 1 for x in gathered if x is not None), default=None)

    assert values(FromZero(tolerance=0.5)) == {u: hops.get(0) for u, hops in HOPS.items()}


def test_phases_keep_lists():
    assert values(Sources()) == {u: sorted(NETWORK.pred[u], reverse=True) for u in NETWORK}
