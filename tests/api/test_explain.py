"""`pp.explain`, and the warning for a declared type that has no layout."""

import inspect
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pytest

import pregelpy as pp
from pregelpy.algorithms import MaxClique
from pregelpy.base.errors import Reason, Uncompilable
from tests.graphs import graph_of


@dataclass
class Tree:
    children: "list[Tree]"


@dataclass
class Loose:
    items: dict


class Plain:
    pass


def declaring(annotation):
    class Declares(pp.VertexProgram[annotation, int]):
        def compute(self, v, messages):
            v.vote_to_halt()

    return Declares()


@pytest.mark.parametrize(
    ("annotation", "problem", "advice"),
    [
        (list, "list does not say what it holds", "list[int]"),
        (dict[int, set] | None, "set does not say", "set[int]"),
        (Loose, "in Loose.items, dict does not say", "dict[int, float]"),
        (Tree, "Tree contains itself", "in a list"),
        (Any, "Any could be anything", "name the type"),
        (Plain, "no layout for Plain", "@dataclass"),
        (Sequence[int], "no layout for Sequence[int]", "list[int]"),
    ],
)
def test_a_type_without_a_layout_is_explained_in_the_same_words(annotation, problem, advice):
    job, graph = declaring(annotation), graph_of("0>1")
    (reason,) = (found := pp.explain(job)).reasons
    assert not found and not found.compiles and str(reason) in str(found)
    assert (reason.file, reason.line) == (__file__, inspect.getsourcelines(declaring)[1] + 1)
    assert reason.text.startswith("class Declares")
    assert problem in reason.problem and advice in reason.advice
    with pytest.warns(pp.PregelWarning) as warned:
        pp.run(job, graph, pp.Local(partitions=2))
    with pytest.raises(pp.PregelError) as refused:
        pp.run(job, graph, compile=True)
    assert len(warned) == 1 and str(reason) in str(warned[0].message)
    assert str(reason) in str(refused.value)


def test_who_asks_for_the_interpreter_is_not_warned():
    class Untyped(pp.VertexProgram):
        def compute(self, v, messages):
            v.vote_to_halt()

    graph = graph_of("0>1")
    results = [pp.run(job, graph) for job in (Untyped(), declaring(object))]
    results += [pp.run(declaring(list), graph, **x) for x in ({"compile": False}, {"trace": [0]})]
    assert not any(result.compiled for result in results)
    assert "VertexProgram[float, float]" in pp.explain(Untyped()).reasons[0].advice


def test_a_declared_class_that_cannot_travel_is_refused_before_any_call():
    class Stores(pp.VertexProgram[Plain, int]):
        def compute(self, v, messages):
            v.value = 1 // 0

    with pytest.raises(pp.PregelError, match=r"(?s)Plain cannot travel.*class Stores.*@dataclass"):
        pp.run(Stores(), graph_of("0>1"))


class Scaled(pp.VertexProgram[float, float]):
    source: pp.VertexId

    def prepare(self, graph):
        self.size = graph.num_vertices

    def master_compute(self, master):
        self.share = 1 / self.size

    def compute(self, v, messages):
        v.value = self.share / (v.id - self.source) / 0


def test_the_first_hooks_run_but_compute_does_not():
    assert str(pp.explain(Scaled("ann"))) == "Scaled compiles."
    assert pp.explain(Scaled("ann"), graph_of("ann>bo")).compiles is True
    with pytest.raises(pp.ParameterError, match="source"):
        pp.explain(Scaled("cy"), graph_of("ann>bo"))


def test_code_that_does_not_compile_is_shown_with_its_line():
    class Exact(pp.VertexProgram[float, float]):
        def compute(self, v, messages):
            v.value = float(Fraction(v.id, 4))

    reason = pp.explain(Exact()).reasons[0]
    assert (reason.file, reason.line) == (__file__, Exact.compute.__code__.co_firstlineno + 1)
    assert reason.text == "v.value = float(Fraction(v.id, 4))"


def test_a_partition_program_is_explained_as_such():
    assert (found := pp.explain(MaxClique())) and "partition program" in repr(found)


def test_reasons_survive_pickling():
    error = Uncompilable(reasons=[Reason("a.py", 3, "x = y", "no good", "better")])
    again = pickle.loads(pickle.dumps(error))
    assert (str(again), again.reasons) == (str(error), error.reasons)
