"""Whatever compiled code takes for granted about the user's classes is in the key of its cache."""

import sys
import types

import pytest

import pregelpy as pp

SOURCE = """
import enum
from dataclasses import dataclass, field
from typing import NamedTuple
import pregelpy as pp

@dataclass
class Made:
    plain: int = {default}
    listed: list[int] = field(default_factory=lambda: [{factory}])
    SCALE = {class_constant}

@dataclass
class InGlobal:
    x: int
    def get(self): return {method_of_global}

@dataclass
class InAttribute:
    x: int
    def __len__(self): return {method_of_attribute}

class Choice(enum.Enum):
    ONLY = {member}

class Named(NamedTuple):
    x: int = {tuple_default}

GLOBAL, NESTED = [InGlobal(0)], (0, [{list_in_tuple}])

class Reads(pp.VertexProgram[list[int], int]):
    def prepare(self, graph):
        self.held = InAttribute(0)

    def compute(self, v, messages):
        made = Made()
        v.value = [made.plain, made.listed[0], made.SCALE, GLOBAL[0].get(), len(self.held)]
        v.value += [Choice.ONLY.value, Named().x, NESTED[1][0]]
        v.vote_to_halt()
"""
PARTS = (
    "default factory class_constant method_of_global method_of_attribute member tuple_default "
    "list_in_tuple"
)


@pytest.mark.slow
@pytest.mark.parametrize("edited", PARTS.split())
def test_an_edit_of_the_source_reaches_the_next_run(edited, monkeypatch):
    for number in (1, 2):
        numbers = dict.fromkeys(PARTS.split(), 1) | {edited: number}
        monkeypatch.setitem(sys.modules, "edited", module := types.ModuleType("edited"))
        exec(SOURCE.format(**numbers), vars(module))
        result = pp.run(module.Reads(), pp.Graph.from_edges([0], [0]), compile=True)
        assert result.to_dict() == {0: list(numbers.values())}
