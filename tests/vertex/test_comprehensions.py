"""Each Python compiles generator expressions and comprehensions to other bytecode."""

import pytest

import pregelpy as pp
from tests.graphs import graph_of

EXPRESSIONS = [
    "sum(m for m in messages)",
    "sum(m * k for m in messages)",
    "sum(m * k + v.id for m in messages if m > k)",
    "sum(m if m > k else -m for m in messages)",
    "sum(m * n for m in messages for n in range(k) if n)",
    "sum((m * k for m in messages), 5)",
    "min((m + k for m in messages), default=-1)",
    "max((sum(n + k for n in range(m)) for m in messages), default=k)",
    "any(m == k for m in messages)",
    "all(m > k for m in messages)",
    "any(m == k for m in messages) and not all(m == k for m in messages)",
    "7 if any(m > k and m < 9 for m in messages) else 8",
    "sum(any(n > m for n in messages) for m in messages)",
    "sum(edge.target * k for edge in v.edges)",
    "len([m for m in messages if m != k])",
]


def program():
    branches = "".join(
        f"    if self.which == {at}: v.value = {text}\n" for at, text in enumerate(EXPRESSIONS)
    )
    scope = {"__name__": __name__}
    exec(
        f"def compute(self, v, messages):\n    k = self.k\n{branches}"
        "    v.vote_to_halt()\n"
        "    if not v.superstep: v.send_to_neighbors(v.id + 1)",
        scope,
    )

    class Evaluates(pp.VertexProgram[int, int]):
        which: int
        k: int = 2
        compute = scope["compute"]

    return Evaluates


@pytest.mark.parametrize("compile", [True, False], ids=["compiled", "interpreted"])
def test_generator_expressions_give_what_python_gives(compile):
    evaluates, graph = program(), graph_of("0>3 1>3 2>3 3>4")
    edge = type("Edge", (), {"target": 4})
    known = {"k": 2, "messages": [1, 2, 3], "v": type("V", (), {"id": 3, "edges": [edge]})}
    for which, text in enumerate(EXPRESSIONS):
        result = pp.run(evaluates(which), graph, compile=compile)
        assert (result.compiled, result.to_dict()[3]) == (compile, eval(text, dict(known))), text
