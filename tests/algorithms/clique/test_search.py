"""The exact search by itself. In a whole run, the local search finds most answers for it."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pregelpy.algorithms.clique import tree
from pregelpy.algorithms.clique.local_search import LocalSearch
from pregelpy.algorithms.clique.ranking import Ranking, rank_vertices
from pregelpy.algorithms.clique.tasks import Searcher, Subtree
from pregelpy.api.graph import handle_of
from tests.graphs import samples
from tests.oracles.clique import (
    clique_number,
    graph_from,
    is_clique,
    joined_matrix,
    random_matrix,
)

BOUNDARIES = (63, 64, 65, 127, 128, 129, 191, 193, 255, 256, 257, 321)


def unpruned(adjacent):
    """A ranking that keeps every vertex, under its own number."""
    shard = handle_of(graph_from(adjacent)).whole()
    rows, columns = np.nonzero(np.tril(adjacent))
    offsets = np.searchsorted(rows, np.arange(len(adjacent) + 1))
    earlier = shard.out._replace(offsets=offsets, targets=columns.astype(np.uint32))
    numbers = np.arange(len(adjacent), dtype=np.uint32)
    return Ranking(numbers, np.full_like(numbers, len(numbers)), earlier, numbers[:0])


def search(adjacent, incumbent, *, one_block, paused):
    """The clique that beats the incumbent, and the upper bound after each of the first pauses."""
    searcher = Searcher(unpruned(adjacent))
    searcher.is_one_block = one_block
    best, pause = np.array([incumbent]), np.array([int(paused)])
    tasks, bounds = searcher.first_tasks(), []
    while tasks:
        if len(bounds) < 4:
            bounds.append(Searcher(searcher.ranking).upper_bound(tasks, int(best[0])))
        tasks += searcher.advance(0, tasks.pop(), best, pause)
    stack = searcher.stacks[0]
    return stack.found[: stack.tally[tree.FOUND]], bounds


def check_search(adjacent, size, paused_too=True):
    """One short of the answer, a bound that is off by one loses it."""
    for incumbent, paused in [(0, False), (size - 1, False), (size - 1, paused_too)]:
        for one_block in (True, False):
            found, bounds = search(adjacent, incumbent, one_block=one_block, paused=paused)
            assert len(found) == size <= min(bounds) and is_clique(adjacent, found)


@settings(max_examples=150)
@given(st.integers(1, 34), st.sampled_from([0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95]), st.integers(0))
def test_small_graphs_of_any_density_match_brute_force(count, chance, seed):
    adjacent = random_matrix(count, chance, seed)
    check_search(adjacent, clique_number(adjacent))


@pytest.mark.parametrize("count", BOUNDARIES)
def test_random_graphs_at_word_boundaries_match_brute_force(count):
    adjacent = random_matrix(count, 0.7 if count < 70 else 0.5 if count < 130 else 0.3, count)
    check_search(adjacent, clique_number(adjacent))


@pytest.mark.parametrize("part_size", [5, 7])
@pytest.mark.parametrize("count", BOUNDARIES)
def test_very_dense_graphs_with_many_colour_classes_match_their_parts(count, part_size):
    check_search(*joined_matrix(count, part_size, count))


def test_the_bound_holds_with_more_refutations_than_jokers():
    """In the complement, 70 five-cycles: three colours each, and two vertices of a clique."""
    cycle = np.roll(np.eye(5, dtype=bool), 1, axis=0)
    adjacent = ~np.kron(np.eye(70, dtype=bool), cycle | cycle.T | np.eye(5, dtype=bool))
    bound = Searcher(unpruned(adjacent))
    assert 140 <= bound.upper_bound(bound.first_tasks(), 0) <= 150


def test_the_search_goes_on_in_the_old_block_when_memory_for_new_ones_is_used_up(monkeypatch):
    new_stack = tree.new_stack
    monkeypatch.setattr(tree, "new_stack", lambda *sizes: new_stack(*sizes)._replace(capacity=0))
    adjacent = random_matrix(140, 0.5, 1)
    check_search(adjacent, clique_number(adjacent), paused_too=False)


@given(st.lists(st.booleans(), min_size=1, max_size=12).filter(any), st.integers(1, 5))
def test_the_pieces_of_a_subtree_have_each_branch_once_with_the_same_candidates(flags, pieces):
    def children(subtree):
        left = subtree.candidates.tolist()
        for branch in subtree.candidates[subtree.branches][::-1].tolist():
            left.remove(branch)
            yield branch, list(left)

    whole = Subtree(np.array([99]), np.arange(len(flags))[::-1], np.flatnonzero(flags))
    split = [child for piece in whole.split(pieces) for child in children(piece)]
    assert split == list(children(whole))


@given(samples(directed=False, strings=False))
def test_the_ranking_keeps_the_core_that_could_beat_its_clique(sample):
    shard, simple = handle_of(sample.graph(multigraph=True)).whole(), sample.simple()
    slots, cores, (offsets, targets), greedy = rank_vertices(shard.out, shard.by_id)
    ids, size = shard.ids[slots].tolist(), len(greedy)
    assert simple.subgraph(shard.ids[greedy].tolist()).number_of_edges() == size * (size - 1) // 2
    expected = {v: core for v, core in nx.core_number(simple).items() if core >= size}
    assert dict(zip(ids, cores.tolist(), strict=True)) == expected
    for rank, v in enumerate(ids):
        earlier = [other for other in range(rank) if simple.has_edge(v, ids[other])]
        assert targets[offsets[rank] : offsets[rank + 1]].tolist() == earlier
        assert len(earlier) <= cores[rank]


@pytest.mark.parametrize("count", [1, 2, 64, 65, 129])
def test_each_burst_of_local_search_gives_a_clique_and_one_gives_the_largest(count):
    adjacent = random_matrix(count, 0.5, count)
    local = LocalSearch(unpruned(adjacent).earlier, [[0]])
    cliques = [local.run(0, until=0) for _ in range(30)]
    assert all(is_clique(adjacent, clique) for clique in cliques)
    assert max(map(len, cliques)) == clique_number(adjacent)
