"""Numbers as texts against `repr`, `int` and `format`."""

import itertools
import math
import random
import struct

from hypothesis import given
from hypothesis import strategies as st

from pregelpy.vertex.library import texts
from tests.vertex.library.comparing import check, compare

SPEC_FIELDS = [
    ["", "", "", "<", ">", "^", "=", "*^", "0>", "0=", "<<"],
    ["", "", "", "+", "-", " "],
    ["", "", "", "", "#"],
    ["", "", "0"],
    ["", "1", "12"],
    ["", "", "", ",", "_"],
    ["", "", "", ".0", ".1", ".2", ".17", "."],
    ["", "", *"sdboxXeEfFgG%"],
]


@given(st.integers(), st.floats())
def test_numbers_are_written_as_by_repr(n, x):
    compare(texts.text_of_int, repr, n)
    for function in (bin, hex):
        check(function, n)
        check(function, x)
    draw = random.Random(n)
    short = [float(f"{draw.randrange(1000)}e{draw.randint(-25, 25)}") for _ in range(10)]
    for each in (x, *short, *struct.unpack("10d", draw.randbytes(80))):
        assert texts.text_of_float(each) == repr(each)


def test_floats_at_the_powers_of_two_and_of_ten():
    twos = [math.ldexp(1, power) for power in (-1074, -1073, -1022, *range(-70, 70), 1023)]
    for x in (*twos, *(float(f"1e{power}") for power in range(-30, 30)), math.inf):
        for near in (x, math.nextafter(x, 0), math.nextafter(x, math.inf)):
            assert texts.text_of_float(near) == repr(near)


def test_ints_are_read_as_by_int():
    fields = (
        ["", " -", "+ "],
        ["", "0", "0X", "0b", "_"],
        ["", "_1", "0", "1_0\n", "1__0", "F", "7_"],
    )
    for parts, base in itertools.product(itertools.product(*fields), [0, 1, 2, 10, 16, 36, 37]):
        compare(texts.int_from_text, int, "".join(parts), base)
        compare(texts.int_from_text, int, "".join(parts).encode(), base)


@given(st.integers(), st.floats(), st.text(max_size=4))
def test_any_spec_gives_cpythons_text_or_none(n, x, text):
    draw = random.Random(n)
    for _ in range(20):
        spec = "".join(draw.choice(field) for field in SPEC_FIELDS)
        for value in (n, x, text, True, None, 0.0, draw.randint(-999, 999) / 8, 9.9996):
            check(format, value, spec, may_decline=True)


@given(st.integers(), st.floats())
def test_common_specs_are_never_left_to_cpython(n, x):
    for spec in ("", "d", "03d", "x", "#06x", "b", ">5", ",", ".2f"):
        check(format, n, spec)
    for spec in ("", ".2f", ".0f", "+8.3e", "g", ".3", ".1%", ",.2f", ">5", "08.3f"):
        check(format, x, spec)
    for spec in ("", ">5", "*^7.2s"):
        check(format, str(n), spec)
