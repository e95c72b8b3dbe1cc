"""NumPy and jitted helpers compile beside the ordinary types."""

import builtins

import numba
import numpy as np
import pytest

import pregelpy as pp

TABLE = np.arange(12.0).reshape(3, 4)
PRINT = print


@numba.njit
def squares(n):
    return [i * i for i in range(n)]


@numba.njit
def extend(items):
    items.append(4)


@numba.njit
def factorial(n):
    return n * factorial(n - 1) if n > 0 else 1


def jitted_helpers(n):
    items = [n]
    extend(items)
    return sum(squares(n + 2)) + sum(items) + factorial(n)


def arrays(n):
    grid = np.zeros((2, 3))
    grid[1, :] = n
    grid[0, 1] += 2
    return grid.sum() + TABLE[n % 3, 1:].mean() + np.dot(grid[0], grid[1])


def arrays_and_lists(n):
    rows = [np.ones(2) * i for i in range(3)]
    return rows[2][0] + np.array([x * 2 for x in range(n + 1)]).sum() + max(np.arange(3))


def random_numbers(n):
    order = np.arange(n + 2)
    np.random.shuffle(order)
    return order.sum() + (0 <= np.random.random() < 1)


def printing(n):
    print("vertex", n, n / 2)
    return n


@numba.njit
def countdown(n):
    while n > 0:
        yield n
        n -= 1


def numbas_iterators(n):
    places = [row + column for row, column in np.ndindex(2, 2)]
    return sum(countdown(n)) + sum(places) + sum(numba.prange(3))


def rare_methods_of_texts(n):
    return len("x".center(n + 3)) + len("a\nb".splitlines()) + "a b".title().istitle()


QUICK = (arrays_and_lists, printing)
OTHERS = (jitted_helpers, arrays, random_numbers, numbas_iterators, rare_methods_of_texts)


@pytest.mark.parametrize(
    "function", [*QUICK, *(pytest.param(x, marks=pytest.mark.slow) for x in OTHERS)]
)
def test_it_compiles_and_does_what_python_does(function, capfd, monkeypatch):
    monkeypatch.setattr(builtins, "print", PRINT)  # Ray replaces it.

    class Calls(pp.VertexProgram[float, int]):
        def compute(self, v, messages):
            v.value = float(function(v.id))
            v.vote_to_halt()

    result = pp.run(Calls(), pp.Graph.from_edges([0], [2]), pp.Local(threads=1), compile=True)
    printed = capfd.readouterr().out
    assert result.to_dict() == {n: function(n) for n in (0, 2)}
    assert sorted(printed.splitlines()) == capfd.readouterr().out.splitlines()
