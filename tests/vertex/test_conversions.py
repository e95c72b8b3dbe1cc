"""Where Numba converts numbers otherwise than NumPy and Python do."""

import math

import numpy as np
import pytest

import pregelpy as pp
from tests.graphs import graph_of

LARGE = 2**60 + 1


def value_of(job, compile):
    return pp.run(job, graph_of("0>0"), compile=compile).to_dict()[0]


class Compares(pp.VertexProgram[bool, None]):
    which: int
    whole: int
    real: float

    def compute(self, v, messages):
        if self.which == 0:
            v.value = np.float32(self.real) == self.real
        elif self.which == 1:
            v.value = self.whole <= np.float32(self.whole)
        elif self.which == 2:
            v.value = np.uint64(self.whole) + np.uint64(1) > self.whole
        else:
            v.value = np.int64(self.whole) < np.uint64(7)
        v.vote_to_halt()


@pytest.mark.parametrize(
    "arguments", [(0, 0, 0.1), (1, 2**24 + 1, 0.0), (2, 2**60, 0.0), (3, -1, 0.0)]
)
@pytest.mark.parametrize("compile", [True, False], ids=["compiled", "interpreted"])
def test_numbers_are_compared_as_numpy_compares_them(arguments, compile):
    assert value_of(Compares(*arguments), compile) is True


@pytest.mark.parametrize("which", range(4))
def test_small_numbers_of_the_same_types_compare_as_ever(which):
    assert value_of(Compares(which, 5, 0.5), True) is True


def total_functions(x):
    return (
        math.asinh(x), math.atan(x), math.degrees(x), math.erf(x), math.erfc(x), math.fabs(x) / 3,
        math.radians(x), math.tanh(x), math.atan2(x, x * x), math.copysign(x, x) / 3,
        math.hypot(x, x),
    )  # fmt: skip


def test_math_computes_in_double_precision_for_a_float32():
    class Computes(pp.VertexProgram[tuple[(float,) * 11], None]):
        def compute(self, v, messages):
            v.value = total_functions(np.float32(0.1))
            v.vote_to_halt()

    assert value_of(Computes(), True) == pytest.approx(total_functions(np.float32(0.1)), rel=1e-14)


def test_the_floor_of_a_numpy_integer_is_pythons():
    class Floors(pp.VertexProgram[tuple[int, int], None]):
        def compute(self, v, messages):
            v.value = math.floor(np.int64(LARGE)), math.ceil(np.uint64(LARGE))
            v.vote_to_halt()

    assert value_of(Floors(), True) == (math.floor(np.int64(LARGE)), math.ceil(np.uint64(LARGE)))


class MeetsALimit(pp.VertexProgram[bool, None]):
    which: int
    whole: int

    def compute(self, v, messages):
        if self.which == 0:
            v.value = (0, (self.whole,)) == (0, (float(self.whole),))
        elif self.which == 1:
            v.value = self.whole in (0.5, float(self.whole))
        else:
            v.value = math.gcd(self.whole, 0) > 0
        v.vote_to_halt()


@pytest.mark.parametrize(
    ("which", "whole", "expected"), [(0, LARGE, False), (1, LARGE, False), (2, -(2**63), True)]
)
def test_a_large_int_is_interpreted_where_it_would_be_rounded_or_wrap(which, whole, expected):
    with pytest.warns(pp.PregelWarning, match="would differ from Python"):
        assert value_of(MeetsALimit(which, whole), None) is expected
    assert value_of(MeetsALimit(which, 5), True) is True
