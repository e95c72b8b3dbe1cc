"""Iterators against CPython's: the items, and when each input is read."""

import functools
import itertools
import math
import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

# Importing a module registers its functions, which is how `check` finds them.
from pregelpy.vertex.library import combinatorics, iteration  # noqa: F401
from tests.vertex.library.comparing import Watched, check, compare

# Sums of these are exact, so the Pythons that compensate for rounding agree with the others.
number = st.sampled_from([-2, -1, 0, 1, 2, -0.0, 0.5, 1.0, 2.0, True, math.nan])
numbers = st.lists(number, max_size=6)


def is_small(x):
    return x < 1


@given(numbers, number)
def test_reductions(items, extra):
    source = Watched(items)
    for function in (sum, any, all):
        check(function, source)
    check(sum, source, start=extra)
    check(sum, [[item] for item in items], [])
    check(sum, ["a"], "")
    check(functools.reduce, operator.sub, source)
    check(functools.reduce, operator.sub, source, extra)
    for function, key in itertools.product((min, max), (None, abs)):
        for arguments in ([source], items, [extra, *items[:1]]):
            check(function, *arguments, key=key)
            check(function, *arguments, key=key, default=None)


@given(numbers, number)
def test_iterators_over_one_input(items, extra):
    source = Watched(items)
    for function in (enumerate, itertools.pairwise, itertools.cycle, itertools.accumulate):
        check(function, source)
    check(enumerate, source, start=extra)
    check(itertools.accumulate, source, operator.mul, initial=extra)
    for function in (filter, itertools.filterfalse):
        check(function, None, source)
    for function in (filter, itertools.filterfalse, itertools.takewhile, itertools.dropwhile):
        check(function, is_small, source)
    check(itertools.compress, source, Watched(items[:1:-1]))
    check(itertools.starmap, operator.sub, Watched([(item, extra) for item in items]))
    check(itertools.count, extra, 0.1, may_decline=extra is True)
    check(itertools.repeat, items)
    check(itertools.repeat, items, times=extra)


@pytest.mark.parametrize("count", range(7))
@given(data=st.data())
def test_iterators_over_several_inputs(count, data):
    sizes = data.draw(st.lists(st.sampled_from([2, 2, 2, 0, 1, 3]), min_size=count, max_size=count))
    sources = [Watched(range(10 * i, 10 * i + size)) for i, size in enumerate(sizes)]
    for function in (zip, itertools.chain, itertools.zip_longest, itertools.product):
        check(function, *sources)
    check(zip, *sources, strict=True)
    check(map, lambda *items: sum(items), *sources)
    check(itertools.zip_longest, *sources, fillvalue=-1)
    check(itertools.product, *sources, repeat=data.draw(st.integers(-1, 5)))
    nested = Watched([range(size) for size in sizes])
    compare(iteration.chain_from_iterable, itertools.chain.from_iterable, nested)


def test_every_short_slice():
    for count in range(5):
        for bounds in itertools.product([None, -1, 0, 1, 3, 9], repeat=count):
            check(itertools.islice, Watched(range(7)), *bounds)


def test_every_short_selection():
    for size, r in itertools.product(range(6), [None, 2.0, *range(-1, 7)]):
        check(itertools.combinations, Watched(range(size)), r)
        check(itertools.combinations_with_replacement, Watched(range(size)), r)
        check(itertools.permutations, Watched(range(size)), r)


@given(st.lists(st.integers(-1, 2)), st.sampled_from([None, abs]), st.integers(0, 4))
def test_groups_that_are_read_in_part_or_too_late(items, key, taken):
    def reading(groupby):
        def read(source, key):
            earlier = iter(())
            for shared, group in groupby(source, key):
                yield shared, list(earlier), list(itertools.islice(group, taken))
                earlier = group

        return read

    compare(reading(iteration.groupby), reading(itertools.groupby), Watched(items), key)


@pytest.mark.parametrize("count", range(1, 7))
def test_getting_items(count):
    places = range(count, 0, -1)
    assert iteration.itemgetter(*places)("abcdefg") == operator.itemgetter(*places)("abcdefg")


@given(
    st.lists(st.floats(-1e9, 1e9) | st.integers(-99, 99) | st.just(0.1)), st.sampled_from([0, 0.3])
)
def test_a_sum_of_floats_rounds_as_this_python_does(items, start):
    check(sum, items, start)
