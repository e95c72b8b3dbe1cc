"""Compiled code borrows stored rows, and no change to them may reach another owner."""

import bisect
import heapq
from dataclasses import dataclass

import pytest

import pregelpy as pp

WAYS = 10
COMPLETE = pp.Graph.from_edges([*range(WAYS)] * WAYS, sorted([*range(WAYS)] * WAYS))


def changed(items, way):
    if way == 0:
        items.sort()
    elif way == 1:
        heapq.heapify(items)
    elif way == 2:
        heapq.heappop(items)
    elif way == 3:
        bisect.insort(items, 2)
    elif way == 4:
        items.reverse()
    elif way == 5:
        items.append(items.pop() + 1)
    elif way == 6:
        items.clear()
        items.append(1)
    elif way == 7:
        items[1:3] = [8, 8]
    elif way == 8:
        items[0] += 1
    return items


class Changes(pp.VertexProgram[list[int], list[int]]):
    memo_type = list[int]

    def compute(self, v, messages):
        if v.superstep == 0:
            v.memo = [5, 3, 4, 1]
            v.send_to_neighbors(v.memo)
            return
        v.value = v.memo[:]
        for message in messages:
            v.value += changed(message, v.id)
        v.vote_to_halt()


def test_each_receiver_changes_its_own_copy_of_a_broadcast(engine):
    expected = {u: [5, 3, 4, 1] + changed([5, 3, 4, 1], u) * WAYS for u in range(WAYS)}
    assert pp.run(Changes(), COMPLETE, engine, compile=True).to_dict() == expected


@dataclass
class Lists:
    ints: list[int]
    floats: list[float]
    optional: list[int | None]


class Moves(pp.VertexProgram[Lists, int]):
    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = Lists([1, 2, 3], [], [])
        else:
            v.value.floats = v.value.optional = v.value.ints
            v.vote_to_halt()


def test_a_stored_list_may_move_to_a_field_of_another_type():
    assert pp.run(Moves(), COMPLETE, compile=True).to_dict()[0] == Lists(*[[1, 2, 3]] * 3)


@dataclass(frozen=True)
class Key:
    number: int


class Removes(pp.VertexProgram[list[int], int]):
    memo_type = set[Key]

    def compute(self, v, messages):
        if v.superstep == 0:
            v.memo = {Key(number) for number in range(6)}
        else:
            v.memo.remove(Key(1))
            allocated_next = [-1] * 4
            v.memo.remove(Key(2))
            v.value = allocated_next + [sum(key.number for key in v.memo)]  # noqa: RUF005
            v.vote_to_halt()


def test_removing_from_a_stored_set_of_objects_touches_nothing_else():
    assert pp.run(Removes(), COMPLETE, compile=True).to_dict()[0] == [-1, -1, -1, -1, 12]


class Retyped(pp.VertexProgram[list[float], int]):
    table = None

    def compute(self, v, messages):
        v.value = [*(v.value or []), -1.0 if self.table is None else float(sum(self.table))]

    def master_compute(self, master):
        self.table = [None, [], [1, 2], [1.5], {3, 4}, None, {7: 1}, None][master.superstep]
        if master.superstep == 7:
            master.halt()


@pytest.mark.slow
def test_the_master_may_give_an_attribute_one_type_after_another():
    assert pp.run(Retyped(), COMPLETE, compile=True).to_dict()[0] == [-1, 0, 3, 1.5, 7, -1, 7]
