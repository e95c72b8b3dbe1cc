"""The products, combinations and permutations of `itertools`.

CPython checks the arguments and reads the input at the call, so each returns a generator.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from pregelpy.vertex.library.iteration import Tuples
from pregelpy.vertex.library.registry import replaces


@replaces(itertools.product)
def product(*iterables: Iterable[Any], repeat: int = 1) -> Tuples:
    if repeat < 0:
        raise ValueError("repeat must not be negative")
    if len(iterables) == 0 or repeat == 0:
        return (() for _ in range(1))
    first = list(iterables[0])
    if len(iterables) == 1:
        return _picks(first, _odometer([len(first)] * repeat), repeat)
    second = list(iterables[1])
    if len(iterables) == 2 and repeat == 1:
        return ((a, b) for a in first for b in second)
    if len(iterables) == 2 and repeat == 2:
        return ((a, b, c, d) for a in first for b in second for c in first for d in second)
    if len(iterables) == 3 and repeat == 1:
        third = list(iterables[2])
        return ((a, b, c) for a in first for b in second for c in third)
    if len(iterables) == 4 and repeat == 1:
        third, fourth = list(iterables[2]), list(iterables[3])
        return ((a, b, c, d) for a in first for b in second for c in third for d in fourth)
    pools = [first, second]
    for iterable in iterables[2:]:
        pools.append(list(iterable))
    return _long_product(pools * repeat)


def _long_product(pools: list[list[Any]]) -> Tuples:
    for places in _odometer([len(pool) for pool in pools]):
        yield tuple([pools[column][places[column]] for column in range(len(pools))])


@replaces(itertools.combinations)
def combinations(iterable: Iterable[Any], r: int) -> Tuples:
    pool = _pool_of(iterable, r)
    if r == 2:
        return ((pool[i], pool[j]) for i in range(len(pool)) for j in range(i + 1, len(pool)))
    return _picks(pool, _ascending_places(len(pool), r, 1), r)


@replaces(itertools.combinations_with_replacement)
def combinations_with_replacement(iterable: Iterable[Any], r: int) -> Tuples:
    pool = _pool_of(iterable, r)
    return _picks(pool, _ascending_places(len(pool), r, 0), r)


@replaces(itertools.permutations)
def permutations(iterable: Iterable[Any], r: int | None = None) -> Tuples:
    if r is None:
        pool = list(iterable)
        orders = _distinct_places(len(pool), len(pool))
        return (tuple([pool[place] for place in places]) for places in orders)
    pool = _pool_of(iterable, r)
    return _picks(pool, _distinct_places(len(pool), r), r)


def _pool_of(iterable: Iterable[Any], length: int) -> list[Any]:
    if not isinstance(length, int):
        raise TypeError("r must be an int")
    if length < 0:
        raise ValueError("r must not be negative")
    return list(iterable)


def _picks(pool: list[Any], choices: Iterator[list[int]], length: int) -> Tuples:
    """The items at each list of places. The generators below reuse one list for all of them."""
    for at in choices:
        if length == 1:
            yield (pool[at[0]],)
        elif length == 2:
            yield pool[at[0]], pool[at[1]]
        elif length == 3:
            yield pool[at[0]], pool[at[1]], pool[at[2]]
        elif length == 4:
            yield pool[at[0]], pool[at[1]], pool[at[2]], pool[at[3]]
        else:
            yield tuple([pool[place] for place in at])


def _odometer(sizes: list[int]) -> Iterator[list[int]]:
    if 0 in sizes:
        return
    places = [0] * len(sizes)
    while True:
        yield places
        column = len(sizes) - 1
        while column >= 0 and places[column] == sizes[column] - 1:
            places[column] = 0
            column -= 1
        if column < 0:
            return
        places[column] += 1


def _ascending_places(size: int, length: int, gap: int) -> Iterator[list[int]]:
    """All lists of places below `size` in which each is at least `gap` above the one before."""
    places = [column * gap for column in range(length)]
    if places and places[-1] >= size:
        return
    while True:
        yield places
        column, highest = length - 1, size - 1
        while column >= 0 and places[column] == highest:
            column -= 1
            highest -= gap
        if column < 0:
            return
        places[column] += 1
        for later in range(column + 1, length):
            places[later] = places[later - 1] + gap


def _distinct_places(size: int, length: int) -> Iterator[list[int]]:
    """All lists of different places below `size`, by a search that backtracks."""
    if length > size:
        return
    places: list[int] = []
    is_taken = [False] * size
    candidate = 0
    while True:
        if len(places) == length:
            yield places
            candidate = size
        while candidate < size and is_taken[candidate]:
            candidate += 1
        if candidate < size:
            places.append(candidate)
            is_taken[candidate] = True
            candidate = 0
        elif places:
            is_taken[places[-1]] = False
            candidate = places.pop() + 1
        else:
            return
