"""Bad input in compiled code reaches the user as Python's own error, with its place."""

import heapq
import inspect
from collections import deque
from dataclasses import dataclass

import pytest

import pregelpy as pp
from tests.graphs import graph_of


@dataclass(frozen=True)
class Frozen:
    x: int


class Faulty(pp.VertexProgram[list[int], int]):
    memo_type = dict[int, int]
    fault: int

    def compute(self, v, messages):
        if v.superstep == 0:
            v.memo = {0: 1, 1: 2}
            if self.fault:
                v.value = [1, 2]
        if v.superstep < 2 or v.id == 0:
            return
        items, table, fault = v.value, v.memo, self.fault
        items.append(v.id)
        if fault == 1:
            table[7] += 1
        elif fault == 2:
            items[-4] = 0
        elif fault == 3:
            items[0] = table.get(7) + 1
        elif fault == 4:
            for key in table:
                table[key + 2] = 0
        elif fault == 5:
            members = set(items)
            for member in members:
                members.discard(member)
        elif fault == 6:
            items[0], items[1] = items
        elif fault == 7:
            items[0] = min(messages)
        elif fault == 8:
            items[0] = next(x for x in items if x < 0)
        elif fault == 9:
            items.remove(9)
        elif fault == 10:
            heapq.heappop(messages)
        elif fault == 11:
            deque(messages).popleft()
        elif fault == 12:
            Frozen(1).x = 2
        elif fault == 13:
            for message in messages:
                last = message
            items[0] = last
        elif fault == 14:
            items[0] = len(items[:: len(messages)])
        elif fault == 15:
            items[0] = ord("ab"[len(items)])
        v.vote_to_halt()


FAULTS = [
    ("AttributeError", "items.append"),
    ("KeyError: 7", "table[7]"),
    ("IndexError", "items[-4]"),
    ("TypeError", "table.get(7)"),
    ("RuntimeError: dictionary changed size", "for key in table"),
    ("RuntimeError: Set changed size", "for member in"),
    ("ValueError: too many values", "items[0], items[1]"),
    ("ValueError", "min(messages)"),
    ("StopIteration", "next("),
    ("ValueError", "items.remove"),
    ("IndexError", "heappop"),
    ("IndexError", "popleft"),
    ("FrozenInstanceError", "Frozen(1)"),
    ("UnboundLocalError", "= last"),
    ("ValueError: slice step", "items[::"),
    ("IndexError", '"ab"['),
]


def error_of(fault, compile, engine=None):
    with pytest.raises(pp.PregelError) as caught:
        pp.run(Faulty(fault), graph_of("a>b b>c c>d"), engine, compile, max_supersteps=4)
    return caught.value


@pytest.mark.parametrize("fault", range(len(FAULTS)), ids=[text for _, text in FAULTS])
def test_an_error_is_pythons_with_the_vertex_the_superstep_and_the_line(fault):
    (cause, text), (lines, first) = FAULTS[fault], inspect.getsourcelines(Faulty)
    line = first + next(at for at, line in enumerate(lines) if text in line)
    error = error_of(fault, True, pp.Local(threads=2, partitions=2))
    assert f"vertex 'b' in superstep 2: {cause}" in str(error)
    assert f"line {line}:" in str(error)
    assert str(error) == str(error_of(fault, False))


def test_a_value_that_was_never_assigned_says_how_to_start_it():
    assert "v.value = " in str(error_of(0, True))


@pytest.mark.slow
def test_an_error_on_ray_is_the_local_one(ray_engine):
    for fault in (1, 3, 4):
        assert str(error_of(fault, True, ray_engine)) == str(error_of(fault, False))
