"""The fields of a lane: the one struct through which compiled code reaches everything.

Its groups, the attributes of `self` and each aggregator's cells are all handles to it. Each has a
role, which says what fields it shows.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pregelpy.model.kinds import Kind, Record


class Word(NamedTuple):
    """An integer of the engine's own."""

    offset: int


class Cell(NamedTuple):
    """The row of a value of some kind."""

    offset: int
    declared: Kind


class Address(NamedTuple):
    """A pointer to the engine's integers, if `element` is a dtype, or to packed values."""

    offset: int
    element: np.dtype | Kind


class LogAddress(NamedTuple):
    """A pointer to a `Log`."""

    offset: int
    row: Record


class Table(NamedTuple):
    """A read-only NumPy array: its address, then its shape."""

    offset: int
    dtype: np.dtype
    ndim: int


class Constant(NamedTuple):
    """Compiled in: another value means other code."""

    value: Any


class Child(NamedTuple):
    """The same lane in another role."""

    role: str


class Method(NamedTuple):
    """An intrinsic that takes the handle first."""

    function: Callable[..., object]


class Refused(NamedTuple):
    """A member that compiled code cannot use."""

    problem: str
    advice: str = ""


Field = Word | Cell | Address | LogAddress | Table | Constant | Child | Method | Refused


@dataclass(eq=False)
class Layout:
    """`key` digests all that the code compiled for this layout depends on."""

    key: str
    size: int
    kinds: Mapping[str, Kind]  # the rows of the program's "value", "message" and "memo"
    roles: dict[str, dict[str, Field]] = field(default_factory=dict)
    results: list[tuple[int, int]] = field(default_factory=list)  # byte ranges that kernels change
    #: Each "role.field" that code has been typed with; an assignment ends in "=".
    uses: set[str] = field(default_factory=set)
