"""Sorting, heaps, bisection and the most common items of a Counter.

All stable sorts agree when the keys are totally ordered, ties allowed. With a NaN, or with sets
as keys, the result depends on which pairs are compared, so those inputs are left to CPython.
"""

import bisect
import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pregelpy.vertex.library.marks import outlined, shared
from pregelpy.vertex.library.registry import method_of, replaces

Key = Callable[[Any], Any] | None

# Up to this length, moving items one place at a time is faster than merging.
LONGEST_INSERTION = 16
# Up to this many, the best items are kept in order as they come, and the rest are never stored.
MOST_KEPT_IN_ORDER = 64
# Checking ties between unequal keys takes time quadratic in their number.
MOST_UNEQUAL_TIES = 2000


@replaces(sorted)
def sorted_(iterable: Iterable[Any], /, *, key: Key = None, reverse: bool = False) -> list[Any]:
    items = list(iterable)
    if key is None:
        _sort(items, None, reverse)
    else:
        _sort([key(item) for item in items], items, reverse)
    return items


@method_of(list)
def sort(self: list[Any], /, *, key: Key = None, reverse: bool = False) -> None:
    if key is None:
        _sort(self, None, reverse)
        return
    # In CPython, a key function that looks at the list finds it empty.
    items = self[:]
    self.clear()
    _sort([key(item) for item in items], items, reverse)
    if self:
        raise ValueError("the list was changed while it was sorted")
    self.extend(items)


def _sort(keys: list[Any], items: list[Any] | None, reverse: bool) -> None:
    """Sort `keys`, and move `items` along with them."""
    if len(keys) < 2:
        return
    # Reversing both before and after keeps ties in their first order.
    if reverse:
        _reverse(keys, items)
    for start in range(0, len(keys), LONGEST_INSERTION):
        _insertion_sort(keys, items, start, min(start + LONGEST_INSERTION, len(keys)))
    if len(keys) > LONGEST_INSERTION:
        _merge_runs(keys, items)
    _require_total_order(keys)
    if reverse:
        _reverse(keys, items)


def _reverse(keys: list[Any], items: list[Any] | None) -> None:
    keys.reverse()
    if items is not None:
        items.reverse()


@shared
def _insertion_sort(keys: list[Any], items: list[Any] | None, start: int, stop: int) -> None:
    for source in range(start + 1, stop):
        moved = keys[source]
        place = source
        while place > start and moved < keys[place - 1]:
            keys[place] = keys[place - 1]
            place -= 1
        keys[place] = moved
        if items is not None:
            _move_back(items, source, place)


def _move_back(items: list[Any], source: int, target: int) -> None:
    moved = items[source]
    for place in range(source, target, -1):
        items[place] = items[place - 1]
    items[target] = moved


@outlined
@shared
def _merge_runs(keys: list[Any], items: list[Any] | None) -> None:
    spare_keys = keys[:]
    spare_items = None if items is None else items[:]
    width = LONGEST_INSERTION
    while width < len(keys):
        for middle in range(width, len(keys), 2 * width):
            if keys[middle] < keys[middle - 1]:
                _merge_at(keys, items, spare_keys, spare_items, middle, width)
        width *= 2


def _merge_at(
    keys: list[Any], items: Any, spare_keys: list[Any], spare_items: Any, middle: int, width: int
) -> None:
    """Merge the sorted runs of up to `width` keys on both sides of `middle`."""
    start, stop = middle - width, min(middle + width, len(keys))
    for place in range(start, middle):
        spare_keys[place] = keys[place]
        if items is not None:
            spare_items[place] = items[place]
    left, right, place = start, middle, start
    while left < middle:
        if right < stop and keys[right] < spare_keys[left]:
            keys[place] = keys[right]
            if items is not None:
                items[place] = items[right]
            right += 1
        else:
            keys[place] = spare_keys[left]
            if items is not None:
                items[place] = spare_items[left]
            left += 1
        place += 1


def _require_total_order(keys: list[Any]) -> None:
    """Raise unless every stable sort would have put `keys` in the order that they are in."""
    for place in range(len(keys)):
        key = keys[place]
        if isinstance(key, float):
            if math.isnan(key):
                raise NotImplementedError("the place of a NaN depends on CPython's algorithm")
        elif isinstance(key, (int, str, bytes)):
            continue
        elif place > 0 and not (keys[place - 1] < key or keys[place - 1] == key):
            _require_transitive_ties(keys)
            return


@outlined
@shared
def _require_transitive_ties(keys: list[Any]) -> None:
    """Each key must tie with all of its own run of ties, and follow all of the run before."""
    previous_run = run = 0
    for place in range(1, len(keys)):
        key = keys[place]
        if keys[place - 1] < key:
            previous_run, run = run, place
        if place - previous_run > MOST_UNEQUAL_TIES:
            raise NotImplementedError("too many keys tie without being equal")
        for other in range(previous_run, place):
            if key < keys[other] or bool(keys[other] < key) != (other < run):
                raise NotImplementedError("the keys are not totally ordered")


@replaces(heapq.heappush)
def heappush(heap: list[Any], item: Any, /) -> None:
    heap.append(item)
    _place_upward(heap, item, len(heap) - 1, 0)


@replaces(heapq.heappop)
def heappop(heap: list[Any], /) -> Any:
    last = heap.pop()
    return heapreplace(heap, last) if heap else last


@replaces(heapq.heapreplace)
def heapreplace(heap: list[Any], item: Any, /) -> Any:
    least = heap[0]
    _place_downward(heap, item, 0)
    return least


@replaces(heapq.heappushpop)
def heappushpop(heap: list[Any], item: Any, /) -> Any:
    return heapreplace(heap, item) if heap and heap[0] < item else item


@replaces(heapq.heapify)
def heapify(heap: list[Any], /) -> None:
    for root in range(len(heap) // 2 - 1, -1, -1):
        _place_downward(heap, heap[root], root)


def _place_upward(heap: list[Any], item: Any, hole: int, root: int) -> None:
    while hole > root:
        parent = (hole - 1) >> 1
        if not item < heap[parent]:
            break
        heap[hole] = heap[parent]
        hole = parent
    heap[hole] = item


def _place_downward(heap: list[Any], item: Any, root: int) -> None:
    """Go down to a leaf and then back up, which gives CPython's layout when items tie."""
    size, hole = len(heap), root
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and not heap[child] < heap[child + 1]:
            child += 1
        heap[hole] = heap[child]
        hole = child
    _place_upward(heap, item, hole, root)


@replaces(heapq.nsmallest)
def nsmallest(n: int, iterable: Iterable[Any], key: Key = None) -> list[Any]:
    return _best(n, iterable, key, False)


@replaces(heapq.nlargest)
def nlargest(n: int, iterable: Iterable[Any], key: Key = None) -> list[Any]:
    return _best(n, iterable, key, True)


def _key_of(item: Any, key: Key) -> Any:
    return item if key is None else key(item)


def _precedes(a: Any, b: Any, reverse: bool) -> bool:
    """Whether `a` comes strictly before `b`. heapq orders by arrival only keys that are equal."""
    if (b < a) if reverse else (a < b):
        return True
    if a == b or ((a < b) if reverse else (b < a)):
        return False
    raise NotImplementedError("the keys are not totally ordered")


def _best(count: int, iterable: Iterable[Any], key: Key, reverse: bool) -> list[Any]:
    if not isinstance(count, int):
        raise TypeError("the number of items must be an int")
    if count <= 0:
        return []
    if count == 1:
        return _best_one(iter(iterable), key, reverse)
    if count <= MOST_KEPT_IN_ORDER:
        return _best_few(count, iterable, key, reverse)
    items = list(iterable)
    keys = [_key_of(item, key) for item in items]
    _sort(keys, items, reverse)
    for place in range(1, len(keys)):
        _precedes(keys[place - 1], keys[place], reverse)  # It raises for a tie of unequal keys.
    return items[:count]


def _best_one(iterator: Iterator[Any], key: Key, reverse: bool) -> list[Any]:
    for best in iterator:
        best_key = _key_of(best, key)
        for item in iterator:
            item_key = _key_of(item, key)
            if (item_key > best_key) if reverse else (item_key < best_key):
                best, best_key = item, item_key
        return [best]
    return []


def _best_few(count: int, iterable: Iterable[Any], key: Key, reverse: bool) -> list[Any]:
    keys: list[Any] = []
    items: list[Any] = []
    for item in iterable:
        item_key = _key_of(item, key)
        place = len(keys)
        while place > 0 and _precedes(item_key, keys[place - 1], reverse):
            place -= 1
        if place < count:
            if len(keys) == count:
                keys.pop()
                items.pop()
            keys.insert(place, item_key)
            items.insert(place, item)
    return items


@replaces(heapq.merge)
def merge(*iterables: Iterable[Any], key: Key = None, reverse: bool = False) -> Iterator[Any]:
    sources, heads, keys = [], [], []
    for iterable in iterables:
        source = iter(iterable)
        for head in source:
            sources.append(source)
            heads.append(head)
            keys.append(_key_of(head, key))
            break
    while len(sources) > 1:
        first = 0
        for other in range(1, len(keys)):
            if _precedes(keys[other], keys[first], reverse):
                first = other
        yield heads[first]
        for head in sources[first]:
            heads[first], keys[first] = head, _key_of(head, key)
            break
        else:
            del sources[first], heads[first], keys[first]
    if sources:
        yield heads[0]
        for item in sources[0]:  # noqa: UP028
            yield item


@replaces(bisect.bisect_left)
def bisect_left(a: Any, x: Any, lo: int = 0, hi: int | None = None, *, key: Key = None) -> int:
    low, high = _bounds(a, lo, hi)
    while low < high:
        middle = (low + high) >> 1
        if _key_of(a[middle], key) < x:
            low = middle + 1
        else:
            high = middle
    return low


# bisect.bisect is the same object as bisect.bisect_right, and so it is with insort.
@replaces(bisect.bisect_right)
def bisect_right(a: Any, x: Any, lo: int = 0, hi: int | None = None, *, key: Key = None) -> int:
    low, high = _bounds(a, lo, hi)
    while low < high:
        middle = (low + high) >> 1
        if x < _key_of(a[middle], key):
            high = middle
        else:
            low = middle + 1
    return low


@replaces(bisect.insort_left)
def insort_left(a: Any, x: Any, lo: int = 0, hi: int | None = None, *, key: Key = None) -> None:
    a.insert(bisect_left(a, _key_of(x, key), lo, hi, key=key), x)


@replaces(bisect.insort_right)
def insort_right(a: Any, x: Any, lo: int = 0, hi: int | None = None, *, key: Key = None) -> None:
    a.insert(bisect_right(a, _key_of(x, key), lo, hi, key=key), x)


def _bounds(items: Any, lo: int, hi: int | None) -> tuple[int, int]:
    if lo < 0:
        raise ValueError("lo must not be negative")
    # CPython also reads -1 as the end.
    if hi is None or hi == -1:
        return lo | 0, len(items)
    return lo | 0, hi | 0


@method_of(Counter)
def most_common(self: Counter[Any], n: int | None = None) -> list[tuple[Any, int]]:
    if n is None:
        return sorted_(self.items(), key=_count_of, reverse=True)
    return nlargest(n, self.items(), _count_of)


def _count_of(entry: tuple[Any, int]) -> int:
    return entry[1]


@method_of(Counter)
def elements(self: Counter[Any]) -> Iterator[Any]:
    return (item for item, count in self.items() for _ in range(count))
