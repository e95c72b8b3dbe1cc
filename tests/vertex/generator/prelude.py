"""What every generated program imports. These functions compile along with it.

A `digest` turns a value into a small int for the checksum. An `exact` function turns a value into
one whose sums neither round nor overflow, so that their order does not matter. None of them raises.
"""

# ruff: noqa: F401

import bisect
import copy
import dataclasses
import enum
import functools
import heapq
import itertools
import math
import operator
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import pregelpy as pp

MASK = 2**64 - 1
PRIME = 1_000_003
STEPS = (3, -1, 4)
NOON = np.datetime64("1970-01-02T12:00")
TABLE = np.array([0.5, -2.0, 8.25])


class Point(NamedTuple):
    count: int
    length: float = 1.5


class Nested(NamedTuple):
    flag: bool
    small: np.uint8
    point: Point


class Tagged(NamedTuple):
    tag: int
    vector: pp.Vector[float, 3]


class Named(NamedTuple):
    name: str
    path: tuple[int, ...]


class Color(enum.Enum):
    RED = 1
    GREEN = 2
    BLUE = 3

    def following(self):
        return Color(self.value % 3 + 1)


class Level(enum.IntEnum):
    LOW = 0
    HIGH = 5


@dataclass(frozen=True, order=True)
class Rank:
    tier: int
    score: float = 0.5

    @property
    def doubled(self):
        return 2 * self.score

    def raised(self, by=1):
        return Rank(self.tier + by, self.score)


@dataclass
class Cell:
    hits: int = 0
    mass: float = 0.0

    def __add__(self, other):
        return Cell(self.hits + other.hits, self.mass + other.mass)

    def hit(self):
        self.hits += 1
        return self.hits

    @staticmethod
    def limit():
        return 7


@dataclass
class Visit:
    depth: int | None = None
    parents: list[int] = field(default_factory=list)
    color: Color = Color.RED

    @property
    def size(self):
        return len(self.parents)

    def reach(self, parent):
        self.depth = 0 if self.depth is None else self.depth + 1
        self.parents.append(parent)


@dataclass
class Tour(Visit):
    seen: set[int] = field(default_factory=set)
    best: Cell = field(default_factory=Cell)

    def reach(self, parent):
        if parent not in self.seen:
            super().reach(parent)
        self.seen.add(parent)


def digest_in_order(items, digest):
    total = 1
    for item in items:
        total = (total * 31 + digest(item)) % PRIME
    return total


def digest_int(x):
    return x % PRIME


def digest_numpy(x):
    return int(x & 127) + int(x >> 7) % PRIME


def digest_float(x):
    if not math.isfinite(x):
        return 1 + int(x > 0) + 2 * int(x < 0)
    fraction, exponent = math.frexp(float(x))
    return int(fraction * 9007199254740992.0) % PRIME + exponent


def digest_pair(x):
    return 3 * digest_int(x[0]) + digest_float(x[1])


def digest_triple(x):
    return x[0] % PRIME + 3 * (x[1] % PRIME) + 5 * (x[2] % PRIME)


def digest_nested(x):
    return int(x.flag) + 2 * int(x.small) + digest_pair(x.point)


def digest_floats(x):
    return digest_float(x[0]) + 3 * digest_float(x[1]) + 5 * digest_float(x[2])


def digest_ints(x):
    return int(x[0]) % PRIME + 3 * (int(x[1]) % PRIME)


def digest_tagged(x):
    return digest_int(x.tag) + digest_floats(x.vector)


def digest_none(x):
    return 1 if x is None else 0


def exact_int(x):
    return x % 201 - 100


def exact_float(x):
    """It also drops last digits. The odd offset keeps round numbers away from the steps."""
    real = float(x)
    return math.floor(real * 16 + 0.3719) / 16 if abs(real) < 999.37 else 0.5


def exact_float32(x):
    return np.float32(exact_float(x))


def exact_pair(x):
    return exact_int(x[0]), exact_float(x[1])


def exact_triple(x):
    return exact_int(x[0]), exact_int(x[1]), exact_int(x[2])


def exact_point(x):
    return Point(exact_int(x.count), exact_float(x.length))


def exact_nested(x):
    return x._replace(point=exact_point(x.point))


def exact_floats(x):
    return np.array([exact_float(x[0]), exact_float(x[1]), exact_float(x[2])])


def exact_tagged(x):
    return Tagged(exact_int(x.tag), exact_floats(x.vector))


def larger(a, b):
    return b if b > a else a


def small_int(x):
    """Among few values, lookups often find something."""
    return x % 7 - 1


def united(a, b):
    a |= b
    return a


def least_few(a, b):
    return sorted(a + b)[:5]


def digest_moment(x):
    return int(x.astype("datetime64[ms]").astype("int64")) % PRIME


def or_else(x, default):
    return default if x is None else x


def twice(function, x):
    return function(function(x))


def grow(items, item):
    items.append(item)


def every_other(items):
    for at, item in enumerate(items):
        if at % 2 == 0:
            yield item


def splitmix(x):
    x = (x + 0x9E3779B97F4A7C15) & MASK
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    return (x ^ x >> 31) >> 40


def fnv(numbers):
    state = 0xCBF29CE484222325
    for number in numbers:
        state = (state ^ number & 255) * 0x100000001B3 % 2**64
    return state % PRIME
