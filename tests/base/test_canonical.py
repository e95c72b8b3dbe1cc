"""Checkpoints tell parameters apart by these bytes."""

import collections
import dataclasses
import enum
import functools
import operator
import pathlib
import random
import re
import threading

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import pregelpy as pp
from pregelpy.base.canonical import canonical
from tests.programs import chords, stopped_after

Colour = enum.Enum("Colour", "RED GREEN")


class Plain:
    def __init__(self, content):
        self.content, self.me = content, self

    def method(self):
        return self.content


@dataclasses.dataclass(slots=True)
class Slotted:
    content: object


def closure(n):
    def add(x):
        return x + n

    return add


@functools.singledispatch
def dispatching(x):
    return x


def clique(n):
    objects = [Plain(n * at) for at in range(40)]
    for one in objects:
        one.others = list(objects)
    return objects[0]


MAKERS = {
    "objects that all know each other": clique,
    "a decorated function": lambda n: (dispatching, closure)[n],
    "a default factory": lambda n: collections.defaultdict(lambda: n),
    "an order": lambda n: collections.OrderedDict.fromkeys(("ab", "ba")[n]),
    "a view": lambda n: {"a": n}.values(),
    "a seeded generator": np.random.default_rng,
    "a lambda's code": lambda n: (lambda x: x, lambda x: -x)[n],
    "a lambda's constant": lambda n: (lambda x: x + 1, lambda x: x + 2)[n],
    "a default": lambda n: lambda x, by=n: x + by,
    "a closure": closure,
    "a partial": lambda n: functools.partial(operator.add, n),
    "a built-in": lambda n: (min, max)[n],
    "a ufunc": lambda n: (np.sin, np.cos)[n],
    "an object that holds itself": Plain,
    "a bound method": lambda n: Plain(n).method,
    "slots": Slotted,
    "a class": lambda n: (Plain, Slotted)[n],
    "an enum": lambda n: Colour(n + 1),
    "a path": lambda n: pathlib.Path(str(n)),
    "a pattern": lambda n: re.compile(str(n)),
    "a long series": lambda n: pd.Series([0] * 50 + [n] + [0] * 50),
    "a frame": lambda n: pd.DataFrame({"name": ["a"] * 50 + ["ab"[n]] + ["a"] * 50}),
    "an array of objects": lambda n: np.array([None] * 999 + [n] + [None] * 999),
}


@pytest.mark.parametrize("name", MAKERS)
def test_like_values_agree_and_others_do_not(name):
    first, again, other = (canonical(MAKERS[name](n), name) for n in (0, 0, 1))
    assert first == again != other


def test_what_a_process_has_done_so_far_does_not_count():
    graph = nx.path_graph(3)
    value = [graph, scipy.stats.norm(0, 1), random.random]
    before = canonical(value, "it")
    assert graph.degree[1] == len(graph.edges)
    value[1].rvs(), value[2]()
    assert canonical(value, "it") == before


class Holding(pp.VertexProgram):
    thing: object = None

    def compute(self, v, messages):
        v.value = v.superstep

    def master_compute(self, master):
        if isinstance(self.thing, Plain):
            self.thing.content += 1


def test_a_checkpoint_of_another_lambda_is_refused(tmp_path):
    stopped_after(2, Holding(lambda x: x), chords(), compile=False, checkpoint=tmp_path)
    with pytest.raises(pp.PregelError, match=r"another run \(its thing differs"):
        stopped_after(3, Holding(lambda x: -x), chords(), compile=False, checkpoint=tmp_path)


def test_an_object_is_known_as_it_was_before_the_run_changed_it(tmp_path):
    for limit in (2, 3):
        result = stopped_after(
            limit, Holding(Plain(0)), chords(), compile=False, checkpoint=tmp_path
        )
    assert result.supersteps == 3


def test_a_parameter_that_cannot_be_identified_is_named(tmp_path):
    with pytest.raises(pp.PregelError, match=r"the parameter thing.*budgets"):
        stopped_after(2, Holding(threading.Lock()), chords(), compile=False, checkpoint=tmp_path)
