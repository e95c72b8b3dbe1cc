"""What every generated program imports. These functions compile along with it.

A `digest` turns a value into a small int for the checksum. An `exact` function turns a value into
one whose sums neither round nor overflow, so that their order does not matter. None of them raises.
"""

import math
from typing import NamedTuple

import numpy as np

import pregelpy as pp

PRIME = 1_000_003
STEPS = (3, -1, 4)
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
