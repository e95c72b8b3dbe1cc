"""`@kernel` compiles by its own passes, and must mean what Numba and NumPy mean."""

import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core.errors import TypingError

from pregelpy.kernels import kernel

step = kernel(inline=True, allocates=False)
PRINT = print
RECORD = np.dtype([("small", np.int8), ("large", np.int64)])


class Tables(NamedTuple):
    row: np.ndarray
    grid: np.ndarray
    records: np.ndarray
    flags: np.ndarray


def shuffle(tables, i, j):
    tables.row[i] += tables.grid[i, j] * 3
    tables.grid[j, i] = max(tables.row[j], -2, i) - min(i, j)
    tables.grid[0, -1] ^= tables.row[-1] >> 1
    tables.records[i].large += tables.records[j].small
    tables.flags[j] = tables.flags[i] != (i < j)
    return tables.row[np.uint8(i & 1)] ** 2 + tables.grid[i][j] + tables.records[1:][0]["small"]


shuffle_step, shuffle_alone = step(shuffle), kernel(shuffle)


@kernel(allocates=False)
def shuffle_in_step(tables, i, j):
    return shuffle_step(tables, i, j)


def tables_of(seed, is_strided):
    random = np.random.default_rng(seed)
    row, grid = random.integers(-99, 99, 8, np.int32), random.integers(-99, 99, (8, 8))
    records = np.array(list(zip(row, grid[0], strict=True)), RECORD)
    if is_strided:
        return Tables(row[::-2], grid[::2, 1::2], records[::2], (row > 0)[::2])
    return Tables(row[:4], np.asfortranarray(grid[:4, :4]), records[:4], row[:4] > 0)


@pytest.mark.parametrize(("compiled", "is_strided"), [(shuffle_in_step, 1), (shuffle_alone, 0)])
@settings(deadline=None, derandomize=True, max_examples=40)
@given(seed=st.integers(0, 99), i=st.integers(-4, 3), j=st.integers(-4, 3))
def test_elements_are_read_and_written_as_numpy_does(compiled, is_strided, seed, i, j):
    ours, theirs = tables_of(seed, is_strided), tables_of(seed, is_strided)
    expected = shuffle(theirs._replace(records=theirs.records.view(np.recarray)), i, j)
    assert compiled(ours, i, j) == expected
    assert [x.tolist() for x in ours] == [x.tolist() for x in theirs]


def test_integers_of_unlike_types_mix_as_in_numba():
    def mix(a, b):
        return min(a, b), max(a, b, 3), a + b, a < b, a >> 1, a // b

    ours, theirs = kernel(allocates=False)(mix), numba.njit(error_model="numpy")(mix)
    for pair in [(np.uint64(2**63 + 5), -3), (np.uint32(7), np.int8(-2))]:
        assert repr(ours(*pair)) == repr(theirs(*pair))


@step
def checked(number):
    if number < 0:
        raise ValueError("negative")
    return None if number == 0 else number


@step
def doubled(number):
    found = checked(number)
    return -1 if found is None else 2 * found


@pytest.mark.parametrize("compiler", [kernel, kernel(allocates=False), numba.njit])
def test_a_nested_step_may_raise_or_return_none_whoever_calls_it(compiler):
    call = compiler(lambda number: doubled(number))
    assert [call(0), call(4)] == [-1, 8]
    with pytest.raises(ValueError, match="negative"):
        call(-1)


@step
def item(things, at):
    return things[at]


@step
def same(at):
    return at


@step
def factorial(number):
    return 1 if number < 2 else number * factorial(number - 1)


@step
def or_zero(number):
    try:
        return doubled(number)
    except Exception:
        return 0


@step
def shown(number):
    print("number", number)


def test_a_field_may_be_named_by_a_constant():
    name = "large"
    records = np.array([(1, 2)], RECORD)
    assert kernel(allocates=False)(lambda x: x[0][name] * 10 + x[0]["small"])(records) == 21


def test_what_its_own_passes_cannot_do_is_left_to_numba(capsys, monkeypatch):
    monkeypatch.setattr("builtins.print", PRINT)  # Ray Data, in another test, installs its own.

    @kernel(allocates=False)
    def call(things, number):
        shown(number)
        return item(things, 1), things[same(0)], factorial(number), or_zero(-number)

    assert call((1, 2.5), 5) == (2.5, 1, 120, 0)
    assert capsys.readouterr().out == "number 5\n"


def test_a_mistake_is_reported_with_its_line():
    @kernel(allocates=False)
    def call(number):
        return item(number, 0)

    with pytest.raises(TypingError, match=r"(?s)getitem.*return things\[at\]"):
        call(3)


def test_an_array_that_a_kernel_makes_or_is_given_is_freed():
    @kernel
    def padded(array):
        more = np.zeros(len(array) + 1)
        more[-1] = array[0]
        return more

    array = np.ones(3)
    before = sys.getrefcount(array)
    result = padded(array)
    assert result.tolist() == [0, 0, 0, 1]
    assert (sys.getrefcount(array), result.base.refcount) == (before, 1)


def test_scipy_is_imported_only_for_a_kernel_that_calls_blas(tmp_path, monkeypatch):
    code = """
import sys, numpy as np
from pregelpy.kernels import kernel
print(kernel(lambda x: x[0])(np.ones(2)), "scipy.linalg" in sys.modules)
print(kernel(lambda x: np.dot(x, x))(np.ones(2)))
"""
    monkeypatch.setenv("PREGELPY_CACHE_DIR", str(tmp_path))
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.split() == ["1.0", "False", "2.0"]
