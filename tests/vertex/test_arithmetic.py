"""Compiled and interpreted code give the same number or the same error, and it is Python's."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from tests.graphs import graph_of
from tests.vertex.generator.runs import is_bailout

GRAPH = graph_of("0>0")
INT64 = range(-(2**63), 2**63)
ints = (
    st.integers(-70, 70)
    | st.integers(INT64[0], INT64[-1])
    | st.sampled_from([INT64[0], INT64[-1], 0, -1, 2**53 + 1, 2**32])
)
floats = st.floats() | st.sampled_from([0.0, -0.0, 0.5, -2.5, 3.0, 2.0**53, 2.0**63])

INT_EXPRESSIONS = (
    "a + b; a - b; a * b; a // b; a % b; -a; abs(a); a & b; a | b; a ^ b; ~a; a >> b; a << b % 99;"
    "a ** (b % 70); min(a, b); max(a, b, 3); divmod(a, b)[1]; int(x); round(x); math.floor(x);"
    "math.ceil(x); (a < b) + (x < y); a < x; a == x; x <= a; (a, b, 5)[b]; [a, 4][b]; sum((a, b));"
    "int(np.uint8(a % 256) * np.uint8(b % 256)); int(np.int64(a) * np.int64(b));"
    "int(np.int32(a % 999) + b); int(np.uint64(abs(a)) + 1); a if x else b; len(range(a % 9, 7))"
)
FLOAT_EXPRESSIONS = (
    "x + y; x - a; x * y; x / y; x // y; x % y; x ** y; x ** 2; a / b; -x; abs(x); min(x, y);"
    "max(x, y); math.sqrt(x); math.log(x); math.exp(x); math.pow(x, y); float(a);"
    "float(np.float32(x % 99) * 0.1); math.hypot(x % 9, 4); math.isnan(x) * 1.0"
)


def program_for(expressions, value_type):
    """One program that evaluates the expression whose number is its parameter `which`."""
    branches = "".join(
        f"    if self.which == {at}: v.value = {text}\n" for at, text in enumerate(expressions)
    )
    source = f"def compute(self, v, messages):\n    a, b, x, y = self.operands\n{branches}"
    scope = {"math": math, "np": np, "__name__": __name__}
    exec(source + "    v.vote_to_halt()", scope)

    class Evaluate(pp.VertexProgram[value_type, None]):
        which: int
        operands: tuple[int, int, float, float]
        compute = scope["compute"]

    return Evaluate


def outcome(job, compile):
    try:
        result = pp.run(job, GRAPH, compile=compile)
    except pp.PregelError as error:
        return str(error)
    assert result.compiled == compile
    return result.to_dict()[0]


def pythons(expression, operands):
    try:
        with np.errstate(all="ignore"):
            return eval(
                expression, {"math": math, "np": np}, dict(zip("abxy", operands, strict=True))
            )
    except (ArithmeticError, ValueError, IndexError) as error:
        return error


def assert_follows_python(found, expected, operands):
    if isinstance(expected, Exception):
        assert type(expected).__name__ in str(found)
    elif isinstance(found, str):
        too_large = type(expected) is int and (expected not in INT64 or INT64[0] in operands)
        assert too_large or isinstance(expected, complex)
    elif isinstance(found, int):
        assert found == expected
    else:
        assert found == pytest.approx(expected, rel=1e-15, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("table", "value_type"),
    [(INT_EXPRESSIONS, int), (FLOAT_EXPRESSIONS, float)],
    ids=["int", "float"],
)
def test_both_paths_follow_python(table, value_type):
    expressions = [text.strip() for text in table.split(";")]
    program = program_for(expressions, value_type)
    runs, bailouts = Counter(), Counter()

    @given(st.tuples(ints, ints, floats, floats))
    def agree(operands):
        for which, text in enumerate(expressions):
            compiled, interpreted = (outcome(program(which, operands), c) for c in (True, False))
            runs[text] += 1
            if is_bailout(compiled):
                bailouts[text] += 1
                compiled = interpreted
            try:
                if isinstance(compiled, str) or isinstance(interpreted, str):
                    assert compiled == interpreted
                for found in (compiled, interpreted):
                    assert_follows_python(found, pythons(text, operands), operands)
            except AssertionError as error:
                error.add_note(text)
                raise

    agree()
    # A bailout leaves only the interpreter to check, so it must be the exception.
    assert bailouts.total() < 0.03 * runs.total()
    assert [text for text in expressions if bailouts[text] > runs[text] / 2] == []
