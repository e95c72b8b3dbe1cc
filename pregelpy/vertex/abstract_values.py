"""What `subscripts.py` knows of a value, without running the program or typing it."""

import enum
from collections.abc import Hashable
from dataclasses import dataclass
from types import CodeType, FunctionType
from typing import Any


class Thing(enum.Enum):
    VERTEX = enum.auto()
    EDGE = enum.auto()
    #: A value, a memo, the messages, or a part of these. They cannot hold `v` or an edge.
    DATA = enum.auto()
    UNKNOWN = enum.auto()
    #: It may differ by the time of the run, in a way that decides whether a column is read.
    UNDECIDED = enum.auto()


VERTEX, EDGE, DATA, UNKNOWN, UNDECIDED = Thing
#: A `Thing`, or an instance of one of the classes below.
Value = Hashable


@dataclass(frozen=True, eq=False)
class Known:
    value: Any

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Known):
            return False
        are_texts = isinstance(self.value, str) and isinstance(other.value, str)
        return self.value is other.value or (are_texts and self.value == other.value)

    def __hash__(self) -> int:
        return hash(self.value) if isinstance(self.value, str) else id(self.value)


@dataclass(frozen=True)
class Each:
    """An iterable whose items are alike."""

    item: Value


@dataclass(frozen=True)
class Tuple:
    items: tuple[Value, ...]


@dataclass(frozen=True)
class Instance:
    cls: type


@dataclass(frozen=True)
class Super:
    after: type
    this: Value


@dataclass(frozen=True)
class Function:
    code: CodeType
    host: FunctionType  # It has the globals.
    cells: tuple[Value, ...]
    defaults: tuple[tuple[str, Value], ...] = ()
    bound: tuple[Value, ...] = ()


def item_of(iterable: Value) -> Value:
    return iterable.item if isinstance(iterable, Each) else DATA if iterable is DATA else UNKNOWN


def items_of(value: Value) -> tuple[Value, ...]:
    if isinstance(value, Known):
        return tuple(map(Known, value.value))
    return value.items if isinstance(value, Tuple) else ()


def holds_columns(value: Value | None) -> bool:
    """Whether `v` or an edge can be had from it."""
    match value:
        case Each(item=item):
            return holds_columns(item)
        case Tuple(items=parts) | Function(cells=parts):
            return any(map(holds_columns, parts))
    return value is VERTEX or value is EDGE
