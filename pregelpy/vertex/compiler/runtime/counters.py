"""What a `Counter` does differently from a dict."""

from typing import Any

from pregelpy.vertex.compiler.runtime.tables import ABSENT


def _count(counter: Any, key: Any, more: Any) -> None:
    if (at := counter.place_of(key)) == ABSENT:
        return counter.append_entry(key, more)
    counter.own_items()
    counter.value_buffer[at] += more


def add(counter: Any, given: Any, sign: int) -> None:
    if isinstance(given, dict):
        for key, count in given.items():
            _count(counter, key, count if sign > 0 else 0 - count)
    elif given is not None:
        for key in given:
            _count(counter, key, sign)


def _keep_positive(counter: Any) -> Any:
    for key in [key for key, count in counter.items() if not count > 0]:
        del counter[key]
    return counter


def add_and_keep_positive(counter: Any, other: Any, sign: int) -> Any:
    for key, count in other.items():
        _count(counter, key, 0 + count if sign > 0 else 0 - count)
    return _keep_positive(counter)


def unite(counter: Any, other: Any) -> None:
    for key, count in other.items():
        if count > counter[key]:
            counter[key] = count
    _keep_positive(counter)


def intersect(counter: Any, other: Any) -> Any:
    for key, count in counter.items():
        counter[key] = min(count, other[key])
    return _keep_positive(counter)


def are_equal(a: Any, b: Any) -> bool:
    return all(a[key] == b[key] for key in a) and all(a[key] == b[key] for key in b)


def is_within(a: Any, b: Any) -> bool:
    return all(a[key] <= b[key] for key in a) and all(a[key] <= b[key] for key in b)
