"""Compiled functions give CPython's answers. A program holds a whole group, to compile less."""

import functools

import pytest

import pregelpy as pp
from tests.vertex.language.constructs import GROUPS

SIZE = 13
QUICK = ("lists", "dicts", "lifetimes", "syntax")


def shown(answer):
    """The text of a list tells an int from a float or a bool, where equality would not."""
    return answer if isinstance(answer, str) else repr(answer)


@functools.cache
def program_of(group):
    scope = {"__name__": __name__, "shown": shown} | {x.__name__: x for x in GROUPS[group]}
    branches = (
        f"    if which == {at}: return shown({function.__name__}(n))\n"
        for at, function in enumerate(GROUPS[group])
    )
    exec("def answer(which, n):\n" + "".join(branches), scope)
    answer = scope["answer"]

    class Calls(pp.VertexProgram[str, int]):
        which: int

        def compute(self, v, messages):
            v.value = answer(self.which, v.id)
            v.vote_to_halt()

    return Calls


@pytest.mark.parametrize(
    ("group", "function"),
    [
        pytest.param(group, x, id=x.__name__, marks=[pytest.mark.slow] * (group not in QUICK))
        for group, functions in GROUPS.items()
        for x in functions
    ],
)
def test_a_compiled_function_gives_pythons_answer(group, function):
    job = program_of(group)(GROUPS[group].index(function))
    result = pp.run(job, pp.Graph.from_edges(range(SIZE), range(SIZE)), compile=True)
    assert result.to_dict() == {n: shown(function(n)) for n in range(SIZE)}
