"""Generated types, and values that fit them."""

import dataclasses
import enum
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st


class Colour(enum.Enum):
    RED = "r"
    GREEN = "g"
    CRIMSON = RED
    BLÅ = "b"


class Point(NamedTuple):
    flag: bool
    x: float


class Path(NamedTuple):
    cost: int
    steps: tuple[int, ...]


@dataclass(frozen=True, slots=True, order=True)
class Label:
    name: str
    rank: int


@dataclass(frozen=True)
class Nothing:
    pass


@dataclass
class Visit:
    depth: int | None = None
    parents: list[int] = dataclasses.field(default_factory=list)


INTS, FLOATS = st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False)
TEXTS = st.text(max_size=4)


def few(items):
    return st.lists(items, max_size=3)


#: Each is an annotation and a strategy for its values.
HASHABLE = [
    (int, INTS),
    (float, FLOATS),
    (bool, st.booleans()),
    (np.int16, st.integers(-9, 9).map(np.int16)),
    (str, TEXTS),
    (bytes, st.binary(max_size=4)),
    (Colour, st.sampled_from(Colour)),
    (Point, st.builds(Point, st.booleans(), FLOATS)),
    (Path, st.builds(Path, INTS, few(INTS).map(tuple))),
    (Label, st.builds(Label, TEXTS, INTS)),
    (Nothing, st.builds(Nothing)),
    (int | None, st.none() | INTS),
    (frozenset[int], few(INTS).map(frozenset)),
]


@st.composite
def nested(draw, inner):
    (a, of_a), (b, of_b) = draw(inner), draw(inner)
    key, keys = draw(st.sampled_from(HASHABLE))
    dicts = st.dictionaries(keys, of_a, max_size=3)
    options = [
        (list[a], few(of_a)),
        (deque[a], few(of_a).map(deque)),
        (tuple[a, ...], few(of_a).map(tuple)),
        (tuple[a, b], st.tuples(of_a, of_b)),
        (set[key], few(keys).map(set)),
        (dict[key, a], dicts | dicts.map(lambda x: defaultdict(list, x))),
        (Counter[key], few(keys).map(Counter)),
        (a | None, of_a | st.none()),
        (a | b, of_a | of_b),
    ]
    return draw(st.sampled_from(options))


LEAVES = [*HASHABLE, (Visit, st.builds(Visit, st.none() | INTS, few(INTS)))]
TYPES = st.recursive(st.sampled_from(LEAVES), nested, max_leaves=4)


@st.composite
def typed_values(draw):
    annotation, values = draw(TYPES)
    return annotation, draw(st.lists(values, max_size=5))


def exactly(value):
    """A form that is equal only for values of the same classes, with dicts in the same order."""
    if dataclasses.is_dataclass(value):
        parts = [exactly(getattr(value, x.name)) for x in dataclasses.fields(value)]
    elif isinstance(value, dict):
        parts = [getattr(value, "default_factory", None), *map(exactly, value.items())]
    elif isinstance(value, set | frozenset):
        parts = sorted(map(exactly, value), key=repr)
    elif isinstance(value, list | tuple | deque):
        parts = list(map(exactly, value))
    else:
        parts = value
    return type(value), parts
