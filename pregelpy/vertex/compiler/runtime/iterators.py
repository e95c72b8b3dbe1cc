"""`iter`, `next` and `reversed`."""

from collections.abc import Iterator as AnyIterator
from types import GeneratorType
from typing import Any

from pregelpy.vertex.compiler.rules.loops import advance, has_item, item, start
from pregelpy.vertex.library.registry import MISSING, replaces


class Iterator:
    """A loop's cursor as an object, so that several loops can take turns with it."""

    shown_as, shown_like = "an iterator", object

    def __init__(self, iterable: Any) -> None:
        self._cursor, self._has_ended = start(iterable), False

    def __iter__(self) -> Any:
        return self

    def has_item_at(self, _: int) -> bool:
        if not self._has_ended:
            self._cursor = cursor = advance(self._cursor)
            self._has_ended = not has_item(cursor)
        return not self._has_ended

    def item_at(self, _: int) -> Any:
        return item(self._cursor)


@replaces(iter)
def iterator_of(iterable: Any, /) -> Any:
    return iterable if isinstance(iterable, (GeneratorType, Iterator)) else Iterator(iterable)


@replaces(next)
def next_of(iterator: AnyIterator[Any], default: Any = MISSING, /) -> Any:
    if not isinstance(iterator, (GeneratorType, Iterator)):
        raise TypeError("next() is given what is no iterator")
    for first in iterator:
        return first
    if default is MISSING:
        raise ValueError("next() is given an iterator that has ended")
    return default


@replaces(reversed)
def reversed_(items: Any, /) -> Any:
    if isinstance(items, (tuple, str, bytes)) or hasattr(items, "__reversed__"):
        return items.__reversed__()
    return (items[at] for at in range(len(items) - 1, -1, -1))
