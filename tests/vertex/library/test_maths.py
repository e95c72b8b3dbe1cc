"""Number theory, sums and rounding against CPython's, to the last bit."""

import math
import random
import statistics

from hypothesis import given
from hypothesis import strategies as st

from pregelpy.vertex.library import maths
from tests.vertex.library.comparing import Watched, check, check_method, compare

ints = st.integers(-5, 70) | st.integers(-(2**63), 2**63 - 1)
# Sums of a few powers of two often fall exactly between two floats.
powers = st.builds(math.ldexp, st.sampled_from([-1, 1, 3]), st.sampled_from([0, 1, -53, -54, -106]))


@given(ints, ints, ints, st.integers(-1, 70))
def test_number_theory(a, b, c, k):
    for count in range(4):
        check(math.gcd, *[a, b, c][:count])
        check(math.lcm, *[a, b, c][:count])
    for n in (a, a * a, a * a - 1, 2.0):
        check(math.isqrt, n)
    check(math.comb, a, k)
    check(math.perm, a, k)
    check(math.factorial, k)
    check(math.prod, [a, 0.5, b], start=c)
    check_method("bit_length", a)
    check_method("bit_count", a)
    compare(maths.modular_power, pow, a, b, c)
    compare(maths.round_to_digits, round, a * 5, 3 - k % 9)


@given(st.floats(), st.floats(), st.floats(-0.1, 2), st.integers(-30, 30))
def test_any_floats(a, b, tolerance, digits):
    check_method("is_integer", a)
    check(math.isclose, a, b, rel_tol=tolerance)
    check(math.isclose, a, a + 1e-9, abs_tol=tolerance)
    check(math.hypot, a, b, may_decline=True)
    check(math.dist, [a], [a, b])
    compare(maths.round_to_digits, round, a, digits, may_decline=abs(digits) > 22)


@given(st.lists(powers) | st.lists(st.floats()) | st.lists(ints | powers))
def test_sums_and_averages(numbers):
    for function in (math.fsum, statistics.fmean, statistics.mean):
        check(function, Watched(numbers), may_decline=True)
    check(statistics.median, numbers)
    check(statistics.mode, numbers)


@given(st.integers())
def test_ordinary_numbers_are_never_left_to_cpython(seed):
    draw = random.Random(seed)
    for size in range(1, 12):
        p, q = ([draw.gauss(0, 10 ** draw.randrange(6)) for _ in range(size)] for _ in "pq")
        check(math.dist, p, q)
        for function in (math.fsum, statistics.fmean, statistics.mean):
            check(function, p)
            check(function, [int(x) for x in p])
        digits = draw.randint(-22, 22)
        near_tie = float(f"{draw.randrange(10 ** draw.randint(1, 17))}5e{-digits - 1}")
        for x in (p[0], near_tie, math.nextafter(near_tie, 0), -math.nextafter(near_tie, math.inf)):
            compare(maths.round_to_digits, round, x, digits)


def test_a_length_with_an_infinite_or_unknown_coordinate_is_not_left_to_cpython():
    for a in (math.inf, -math.inf, math.nan):
        for b in (0.0, 2, 1e300, math.inf, math.nan):
            check(math.hypot, a, b)
            check(math.hypot, b, a)
