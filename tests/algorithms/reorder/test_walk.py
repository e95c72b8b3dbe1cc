import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pregelpy as pp
from pregelpy.algorithms import RandomWalkSample
from pregelpy.algorithms.reorder import walk
from pregelpy.api.graph import handle_of
from pregelpy.kernels import kernel
from tests.algorithms.reorder.test_gorder import graph_from
from tests.graphs import edges_of, graph_of, local_engines, samples
from tests.oracles import reorder as oracle

# Degrees from 1 to 17, and a leaf on the hub, whose refusals are skipped.
KARATE = nx.karate_club_graph()
UNLIKELY = 1e-3


def first_visits(shard, size, seed):
    state = walk.start_walk(shard, size, seed)
    walk.walk_on(shard.out, shard.by_id, state, size)
    return shard.ids[state.visited].tolist()


@kernel(allocates=False)
def arrivals_at(graph, state, counts, samples, gap):
    here = state.visited[0]
    for _ in range(samples):
        for _ in range(gap):
            here = walk.move(graph, state, here)
        counts[here] += 1


def test_the_walk_spends_the_same_time_at_every_vertex():
    shard = handle_of(graph_from(KARATE)).whole()
    arrivals = np.zeros(34)
    arrivals_at(shard.out, walk.start_walk(shard, 1, 7), arrivals, 100_000, 61)
    stays = np.array([oracle.mean_stay(KARATE, vertex) for vertex in shard.ids])
    assert arrivals * stays / (arrivals @ stays) == pytest.approx(1 / 34, rel=0.15)

    def chance_of_arrivals(weights):
        return stats.chisquare(arrivals, weights / weights.sum() * arrivals.sum()).pvalue

    assert chance_of_arrivals(1 / stays) > UNLIKELY
    assert chance_of_arrivals(np.diff(shard.out.offsets)) < 1e-9  # a plain walk's would not pass


def test_samples_are_distributed_as_those_of_a_walk_that_skips_nothing():
    shard, source = handle_of(graph_from(KARATE)).whole(), random.Random(0)
    ours = Counter(first_visits(shard, 12, seed)[-1] for seed in range(4000))
    theirs = Counter(oracle.first_visits(KARATE, 12, source)[-1] for _ in range(4000))
    table = [[counts[vertex] for vertex in ours | theirs] for counts in (ours, theirs)]
    assert stats.chi2_contingency(table).pvalue > UNLIKELY


def test_a_used_up_component_is_left_for_any_vertex_alike():
    shard = handle_of(graph_of("0-1 1-2 5-6", vertices=range(12))).whole()
    landings = Counter(first_visits(shard, 4, seed)[3] for seed in range(1800))
    assert sorted(landings) == list(range(3, 12))
    assert stats.chisquare(list(landings.values())).pvalue > UNLIKELY


def test_a_dead_end_is_left_without_breaking_the_sample_apart():
    """Without jumps, this would take about 10**11 moves."""
    path = pp.Graph.from_edges(np.arange(999_999), np.arange(1, 1_000_000), directed=False)
    visited = first_visits(handle_of(path).whole(), 500_000, 0)
    assert max(visited) - min(visited) == 499_999


def test_the_leaves_of_a_large_star_do_not_hold_the_walk_up():
    leaves = np.arange(1, 1_000_000)
    star = pp.Graph.from_edges(0 * leaves, leaves, directed=False)
    assert pp.run(RandomWalkSample(1), star).graph.num_edges == len(leaves)


@given(samples(), st.sampled_from([0.01, 0.25, 0.5, 1]), st.integers(-5, 5), local_engines)
def test_the_sample_is_an_induced_subgraph_of_the_right_size(sample, fraction, seed, engine):
    graph, simple = sample.graph(), sample.simple()
    result = pp.run(RandomWalkSample(fraction, seed), graph, engine)
    order = result.order
    assert len(order) == math.ceil(fraction * len(sample.vertices))
    assert sorted(order) == result.vertices == result.graph.vertices()
    assert order[:1] == sorted(simple, key=lambda v: (-simple.degree[v], v))[:1]
    assert edges_of(result.graph) == [e for e in edges_of(graph) if {*e[:2]} <= {*order}]
    for step, vertex in enumerate(order):
        frontier = nx.node_boundary(simple, order[:step])
        assert vertex in frontier or not frontier


@pytest.mark.parametrize(("fraction", "size"), [(0.07, 7), (0.071, 8), (1e-9, 1), (1, 100)])
def test_the_size_is_rounded_up_from_the_fraction_as_written(fraction, size):
    assert len(pp.run(RandomWalkSample(fraction), pp.Graph.grid(10, 10)).order) == size


def test_the_seed_alone_decides_the_walk(engine):
    graph = pp.Graph.rmat(9, 2)
    shuffled = graph.reordered(np.random.default_rng(0).permutation(512))
    order = pp.run(RandomWalkSample(0.9, 3), graph, pp.Local(1)).order
    assert pp.run(RandomWalkSample(0.9, 3), shuffled, engine).order == order
    assert pp.run(RandomWalkSample(0.9, 4), graph, engine).order != order
