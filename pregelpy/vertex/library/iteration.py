"""The built-in functions that take iterables, `functools.reduce` and most of `itertools`.

CPython checks the arguments and calls `iter` when an iterator is made, not when it is first read,
so most functions here return a generator rather than being one. A `for` loop that is left after
one pass takes the place of `next`, which keeps a marker for the end out of the item's type.
"""

import functools
import itertools
import math
import operator
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pregelpy.vertex.library.registry import MISSING, replaces

Function = Callable[..., Any]
Tuples = Iterator[tuple[Any, ...]]
COMPENSATES, COMPENSATES_INTS = sys.version_info >= (3, 12), sys.version_info >= (3, 14)


@replaces(sum)
def sum_(iterable: Iterable[Any], /, start: Any = 0) -> Any:
    return _compensated_sum(iterable, start) if COMPENSATES else plain_sum(iterable, start)


def _compensated_sum(iterable: Iterable[Any], start: Any) -> Any:
    """Neumaier's: what each addition of two floats rounds away is added at the end."""
    if type(start) is not int and type(start) is not float:
        return plain_sum(iterable, start)
    total, lost = start, 0.0
    for item in iterable:
        before, total = total, total + item
        if type(before) is float and (
            type(item) is float or (COMPENSATES_INTS and type(item) is int)
        ):
            is_larger = abs(before) >= abs(item)
            lost += (before - total) + item if is_larger else (item - total) + before
    if type(total) is float and lost and math.isfinite(lost):
        return total + lost
    return total


def plain_sum(iterable: Iterable[Any], start: Any) -> Any:
    if isinstance(start, (str, bytes)):
        raise TypeError("sum() does not add texts")
    iterator = iter(iterable)
    # The first addition stands apart so that the int 0 is not among the types of the total.
    for first in iterator:
        total = start + first
        for item in iterator:
            total = total + item
        return total
    return start


@replaces(min)
def min_(*args: Any, key: Function | None = None, default: Any = MISSING) -> Any:
    if len(args) == 2 and key is None and default is MISSING:
        return args[1] if args[1] < args[0] else args[0]
    return _extreme(_candidates(args, default), key, default, False)


@replaces(max)
def max_(*args: Any, key: Function | None = None, default: Any = MISSING) -> Any:
    if len(args) == 2 and key is None and default is MISSING:
        return args[1] if args[1] > args[0] else args[0]
    return _extreme(_candidates(args, default), key, default, True)


def _candidates(args: tuple[Any, ...], default: Any) -> Iterator[Any]:
    if len(args) == 1:
        if isinstance(args[0], (int, float)):  # After a `*`, this branch is compiled for numbers.
            raise TypeError("min() or max() is given one number")
        return iter(args[0])
    if len(args) == 0 or default is not MISSING:
        raise TypeError("min() and max() take an iterable, or several values and no default")
    return iter(args)


def _extreme(iterator: Iterator[Any], key: Function | None, default: Any, largest: bool) -> Any:
    for best in iterator:
        best_key = best if key is None else key(best)
        for item in iterator:
            item_key = item if key is None else key(item)
            if (item_key > best_key) if largest else (item_key < best_key):
                best, best_key = item, item_key
        return best
    if default is MISSING:
        raise ValueError("min() or max() of an empty iterable")
    return default


@replaces(any)
def any_(iterable: Iterable[Any], /) -> bool:
    for item in iterable:  # noqa: SIM110
        if item:
            return True
    return False


@replaces(all)
def all_(iterable: Iterable[Any], /) -> bool:
    for item in iterable:  # noqa: SIM110
        if not item:
            return False
    return True


@replaces(functools.reduce)
def reduce(function: Function, iterable: Iterable[Any], initial: Any = MISSING, /) -> Any:
    iterator = iter(iterable)
    if initial is not MISSING:
        return _folded(function, initial, iterator)
    for first in iterator:
        return _folded(function, first, iterator)
    raise TypeError("reduce() of an empty iterable needs an initial value")


def _folded(function: Function, value: Any, iterator: Iterator[Any]) -> Any:
    for item in iterator:
        value = function(value, item)
    return value


@replaces(zip)
def zip_(*iterables: Iterable[Any], strict: bool = False) -> Tuples:
    if len(iterables) == 0:
        return (() for _ in range(0))
    if len(iterables) == 1:
        return ((a,) for a in iterables[0])
    if len(iterables) > 4:
        return _rows([iter(iterable) for iterable in iterables], strict)
    pairs = _pairs(iter(iterables[0]), iter(iterables[1]), strict)
    if len(iterables) == 2:
        return pairs
    triples = ((a, b, c) for (a, b), c in _pairs(pairs, iter(iterables[2]), strict))
    if len(iterables) == 3:
        return triples
    return ((a, b, c, d) for (a, b, c), d in _pairs(triples, iter(iterables[3]), strict))


def _pairs(left: Iterator[Any], right: Iterator[Any], strict: bool) -> Iterator[tuple[Any, Any]]:
    for a in left:
        for b in right:
            yield a, b
            break
        else:
            if strict:
                raise ValueError("the arguments of zip() differ in length")
            return
    if strict:
        _require_exhausted(right)


def _rows(iterators: list[Iterator[Any]], strict: bool) -> Tuples:
    row: list[Any] = []
    while _fill_row(row, iterators):
        yield tuple(row)
    if strict:
        if row:
            raise ValueError("the arguments of zip() differ in length")
        for place in range(1, len(iterators)):
            _require_exhausted(iterators[place])


def _fill_row(row: list[Any], iterators: list[Iterator[Any]]) -> bool:
    row.clear()
    for iterator in iterators:
        for item in iterator:
            row.append(item)
            break
        else:
            return False
    return True


def _require_exhausted(iterator: Iterator[Any]) -> None:
    for _ in iterator:
        raise ValueError("the arguments of zip() differ in length")


@replaces(itertools.zip_longest)
def zip_longest(*iterables: Iterable[Any], fillvalue: Any = None) -> Tuples:
    if len(iterables) < 2:
        return zip_(*iterables)
    if len(iterables) > 4:
        return _longest_rows([_padded(iter(each), fillvalue) for each in iterables])
    first, second = _padded(iter(iterables[0]), fillvalue), _padded(iter(iterables[1]), fillvalue)
    if len(iterables) == 2:
        return _while_real(((p or q, (a, b)) for (p, a), (q, b) in zip_(first, second)))
    third = _padded(iter(iterables[2]), fillvalue)
    if len(iterables) == 3:
        return _while_real(
            (p or q or r, (a, b, c)) for (p, a), (q, b), (r, c) in zip_(first, second, third)
        )
    rows = zip_(first, second, third, _padded(iter(iterables[3]), fillvalue))
    return _while_real((p or q or r or s, (a, b, c, d)) for (p, a), (q, b), (r, c), (s, d) in rows)


def _padded(iterator: Iterator[Any], padding: Any) -> Iterator[tuple[bool, Any]]:
    """The items and then endless padding, each with whether it is a real item."""
    for item in iterator:
        yield True, item
    while True:
        yield False, padding


def _while_real(rows: Iterator[tuple[bool, Any]]) -> Tuples:
    for is_real, row in rows:
        if not is_real:
            return
        yield row


def _longest_rows(padded: list[Iterator[Any]]) -> Tuples:
    row: list[Any] = []
    while _fill_row(row, padded) and any_(is_real for is_real, _ in row):
        yield tuple([item for _, item in row])


@replaces(enumerate)
def enumerate_(iterable: Iterable[Any], start: int = 0) -> Iterator[tuple[int, Any]]:
    # The operator refuses a float, and turns a bool into an int.
    return _numbered(iter(iterable), start | 0)


def _numbered(iterator: Iterator[Any], number: int) -> Iterator[tuple[int, Any]]:
    for item in iterator:
        yield number, item
        number += 1


@replaces(map)
def map_(function: Function, iterable: Iterable[Any], /, *others: Iterable[Any]) -> Iterator[Any]:
    if len(others) == 0:
        return (function(item) for item in iterable)
    return starmap(function, zip_(iterable, *others))


@replaces(itertools.starmap)
def starmap(function: Function, iterable: Iterable[Any], /) -> Iterator[Any]:
    return (function(*arguments) for arguments in iterable)


@replaces(filter)
def filter_(function: Function | None, iterable: Iterable[Any], /) -> Iterator[Any]:
    if function is None:
        return (item for item in iterable if item)
    return (item for item in iterable if function(item))


@replaces(itertools.filterfalse)
def filterfalse(function: Function | None, iterable: Iterable[Any], /) -> Iterator[Any]:
    if function is None:
        return (item for item in iterable if not item)
    return (item for item in iterable if not function(item))


@replaces(itertools.compress)
def compress(data: Iterable[Any], selectors: Iterable[Any]) -> Iterator[Any]:
    return (item for item, selected in zip_(data, selectors) if selected)


@replaces(itertools.takewhile)
def takewhile(predicate: Function, iterable: Iterable[Any], /) -> Iterator[Any]:
    return _taken_while(predicate, iter(iterable))


def _taken_while(predicate: Function, iterator: Iterator[Any]) -> Iterator[Any]:
    for item in iterator:
        if not predicate(item):
            return
        yield item


@replaces(itertools.dropwhile)
def dropwhile(predicate: Function, iterable: Iterable[Any], /) -> Iterator[Any]:
    return _dropped_while(predicate, iter(iterable))


def _dropped_while(predicate: Function, iterator: Iterator[Any]) -> Iterator[Any]:
    dropping = True
    for item in iterator:
        if not (dropping and predicate(item)):
            dropping = False
            yield item


@replaces(itertools.chain)
def chain(*iterables: Iterable[Any]) -> Iterator[Any]:
    # With a loop each, two iterables of different types need no test of the type for each item.
    if len(iterables) == 2:
        for item in iterables[0]:
            yield item
        for item in iterables[1]:
            yield item
    else:
        for iterable in iterables:
            for item in iterable:
                yield item


@replaces("chain.from_iterable")
def chain_from_iterable(iterable: Iterable[Iterable[Any]], /) -> Iterator[Any]:
    return (item for inner in iterable for item in inner)


@replaces(itertools.islice)
def islice(iterable: Iterable[Any], /, *bounds: int | None) -> Iterator[Any]:
    if len(bounds) == 0 or len(bounds) > 3:
        raise TypeError("islice() takes a stop, or a start, a stop and perhaps a step")
    if len(bounds) == 1:
        return _sliced(iter(iterable), 0, _bound(bounds[0], -1), 1)
    step = _bound(bounds[2], 1) if len(bounds) == 3 else 1
    if step == 0:
        raise ValueError("the step of islice() must be positive")
    return _sliced(iter(iterable), _bound(bounds[0], 0), _bound(bounds[1], -1), step)


def _bound(given: int | None, default: int) -> int:
    if given is None:
        return default
    if not isinstance(given, int) or given < 0:
        raise ValueError("the bounds of islice() must be None, or ints that are not negative")
    return int(given)


def _sliced(iterator: Iterator[Any], start: int, stop: int, step: int) -> Iterator[Any]:
    """A stop of -1 is none. The items before `start` are read even if `stop` is among them."""
    if start == 0 and stop == 0:
        return
    wanted = start
    for place, item in _numbered(iterator, 0):
        if place == wanted:
            yield item
            wanted += step
        if stop >= 0 and place + 1 >= stop and place + 1 >= start:
            return


@replaces(itertools.accumulate)
def accumulate(
    iterable: Iterable[Any], func: Function | None = None, *, initial: Any = None
) -> Iterator[Any]:
    if initial is None:
        return _accumulated(iter(iterable), func)
    return _accumulated(chain((initial,), iter(iterable)), func)


def _accumulated(iterator: Iterator[Any], function: Function | None) -> Iterator[Any]:
    for total in iterator:
        yield total
        for item in iterator:
            total = total + item if function is None else function(total, item)
            yield total
        return


@replaces(itertools.pairwise)
def pairwise(iterable: Iterable[Any], /) -> Iterator[tuple[Any, Any]]:
    return _neighbours(iter(iterable))


def _neighbours(iterator: Iterator[Any]) -> Iterator[tuple[Any, Any]]:
    for previous in iterator:
        for item in iterator:
            yield previous, item
            previous = item
        return


@replaces(itertools.count)
def count(start: float = 0, step: float = 1) -> Iterator[float]:
    if isinstance(start, bool) or not isinstance(start, (int, float)):
        raise NotImplementedError("count() is compiled for ints and floats")
    if not isinstance(step, (int, float)):
        raise NotImplementedError("count() is compiled for ints and floats")
    return _counted(start, step)


def _counted(number: float, step: float) -> Iterator[float]:
    while True:
        yield number
        number = number + step


@replaces(itertools.repeat)
def repeat(object: Any, times: int = MISSING) -> Iterator[Any]:
    if times is MISSING:
        return _endless(object)
    return (object for _ in range(times))


def _endless(item: Any) -> Iterator[Any]:
    while True:
        yield item


@replaces(itertools.cycle)
def cycle(iterable: Iterable[Any], /) -> Iterator[Any]:
    return _cycled(iter(iterable))


def _cycled(iterator: Iterator[Any]) -> Iterator[Any]:
    seen = []
    for item in iterator:
        seen.append(item)
        yield item
    while seen:
        for item in seen:
            yield item


class _GroupCursor:
    """The item last read from the input of `groupby`, which the groups share with it."""

    def __init__(self, item: Any, key: Function | None) -> None:
        self.group = 0
        self.hold(item, key)

    def hold(self, item: Any, key: Function | None) -> None:
        self.item = item
        self.key = item if key is None else key(item)
        self.is_unused = True
        if self.key != self.key:
            raise NotImplementedError("NaNs are grouped by their identity")

    def has_item(self, iterator: Iterator[Any], key: Function | None) -> bool:
        if not self.is_unused:
            for item in iterator:
                self.hold(item, key)
                break
        return self.is_unused


@replaces(itertools.groupby)
def groupby(iterable: Iterable[Any], key: Function | None = None) -> Tuples:
    return _groups(iter(iterable), key)


def _groups(iterator: Iterator[Any], key: Function | None) -> Tuples:
    for first in iterator:
        cursor = _GroupCursor(first, key)
        while cursor.is_unused:
            shared = cursor.key
            yield shared, _members(cursor, iterator, key, shared, cursor.group)
            cursor.group += 1
            while cursor.has_item(iterator, key) and shared == cursor.key:
                cursor.is_unused = False
        return


def _members(
    cursor: _GroupCursor, iterator: Iterator[Any], key: Function | None, shared: Any, group: int
) -> Iterator[Any]:
    while cursor.group == group and cursor.has_item(iterator, key) and shared == cursor.key:
        cursor.is_unused = False
        yield cursor.item


@replaces(operator.itemgetter)
def itemgetter(item: Any, /, *items: Any) -> Function:
    if len(items) == 0:
        return lambda source: source[item]
    if len(items) == 1:
        return lambda source: (source[item], source[items[0]])
    if len(items) == 2:
        return lambda source: (source[item], source[items[0]], source[items[1]])
    if len(items) == 3:
        return lambda source: (source[item], source[items[0]], source[items[1]], source[items[2]])
    return lambda source: tuple([source[item]] + [source[other] for other in items])
