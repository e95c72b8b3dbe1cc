"""Sorts, heaps and bisection against CPython's."""

import bisect
import heapq
import math
import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pregelpy.vertex.library import ordering
from tests.vertex.library.comparing import Watched, check, check_method


class Ranked:
    """It has no comparison but `<`, so ties are not equal."""

    def __init__(self, rank):
        self.rank = rank

    def __lt__(self, other):
        return self.rank < other.rank


def drawn_from(pool):
    def draw(seed, size):
        return random.Random(seed).choices(pool, k=size)

    return st.builds(draw, st.integers(), st.integers(0, 8) | st.integers(0, 150))


# Equal numbers of different types show the order of ties.
NUMBERS = [*range(-4, 5), *map(float, range(-4, 5)), -0.0, True, math.inf]
WITH_NAN = [*NUMBERS, math.nan]
numbers = drawn_from(NUMBERS)
partly_ordered = st.sampled_from(
    [
        WITH_NAN,
        [(a, b) for a in range(9) for b in (0, 1, math.nan)],
        [frozenset(each) for each in ("", "a", "b", "ab", "abc")],
        [Ranked(rank) for rank in WITH_NAN],
        [(a, b) for a in range(9) for b in (0, None)],
    ]
).flatmap(drawn_from)
keys = st.sampled_from([None, abs, lambda x: (x > 0, str(x)[-1])])


@given(numbers, keys, st.booleans())
def test_sorting_is_stable_and_calls_the_key_once(items, key, reverse):
    check(sorted, Watched(items), key=key, reverse=reverse)
    check_method("sort", items, key=key, reverse=reverse)
    check(sorted, [Ranked(item) for item in items], reverse=reverse)


@given(partly_ordered, st.booleans(), st.sampled_from([1, 2, 5, 70]))
def test_a_partial_order_gives_cpythons_result_or_none(items, reverse, n):
    check(sorted, items, reverse=reverse, may_decline=True)
    check(heapq.nlargest if reverse else heapq.nsmallest, n, items, may_decline=True)
    check(heapq.merge, items[::3], items[1::3], items[2::3], reverse=reverse, may_decline=True)


def test_a_nan_is_left_to_cpython():
    with pytest.raises(NotImplementedError):
        ordering.sorted_([2.0, math.nan, 1.0])


def test_a_key_finds_the_list_empty_while_it_is_sorted():
    ours, theirs = [2, 2, 1], [2, 2, 1]
    ordering.sort(ours, key=ours.count)
    theirs.sort(key=theirs.count)
    assert ours == theirs


@given(drawn_from(WITH_NAN), st.sampled_from(WITH_NAN))
def test_heaps_have_cpythons_layout(heap, item):
    check(heapq.heapify, heap)
    heapq.heapify(heap)
    check(heapq.heappop, heap)
    for function in (heapq.heappush, heapq.heapreplace, heapq.heappushpop):
        check(function, heap, item)


@given(numbers, keys)
def test_the_best_few(items, key):
    for n in (-1, 0, 1, 2, 7, 64, 65, 200):
        check(heapq.nsmallest, n, items, key=key)
        check(heapq.nlargest, n, items, key=key)


@given(st.lists(numbers, max_size=4), keys, st.booleans())
def test_merging_is_lazy(lists, key, reverse):
    sources = [Watched(sorted(items, key=key, reverse=reverse)) for items in lists]
    check(heapq.merge, *sources, key=key, reverse=reverse)


@given(numbers, st.sampled_from(WITH_NAN), st.integers(-1, 5), st.none() | st.integers(-2, 20))
def test_bisection(items, x, lo, hi):
    for side in ("", "_left", "_right"):
        for name in ("bisect", "insort"):
            check(getattr(bisect, name + side), sorted(items), x)
            check(getattr(bisect, name + side), items, x, lo=lo, hi=hi, key=abs)


@given(st.dictionaries(st.integers(0, 20), st.integers(-1, 3)), st.none() | st.integers(-1, 5))
def test_counters(counts, n):
    check_method("most_common", Counter(counts), n)
    check_method("elements", Counter(counts))
