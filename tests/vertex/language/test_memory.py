"""Stored values survive the reuse of memory, which stays flat, and growth ends in an error."""

import sys

import pytest

import pregelpy as pp
from pregelpy.base import memory as system_memory
from pregelpy.vertex.native import memory

SIZE, LENGTH = 50, 200
RING = pp.Graph.from_edges(range(SIZE), [*range(1, SIZE), 0])


class Relay(pp.VertexProgram[list[list[int]], list[int]]):
    """Each superstep replaces a row of each value, and the memos are written only once."""

    memo_type = list[int]
    supersteps: int
    table = None

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value, v.memo = [[v.id] * LENGTH, [-v.id]], [v.id] * 3
        for message in messages:
            v.value[0] = [x + self.table[0] for x in message]
        if v.superstep == self.supersteps:
            v.value.append(v.memo)
        v.send_to_neighbors(v.value[0])

    def master_compute(self, master):
        self.table = [1] + [master.superstep] * LENGTH
        if master.superstep > self.supersteps:
            master.halt()


@pytest.fixture
def arenas(monkeypatch):
    """A function that tells how many bytes all arenas hold."""
    memories, start = [], memory.Memory.__init__

    def noted(self, *arguments):
        memories.append(self)
        start(self, *arguments)

    def held():
        every = (x for each in memories for group in each._arenas.values() for x in group)
        return sum(size for arena in every for _, size in memory._chunks_of(arena))

    monkeypatch.setattr(memory.Memory, "__init__", noted)
    return held


@pytest.mark.parametrize("partitions", [1, 2])
def test_memory_is_flat_over_a_thousand_supersteps_and_values_survive(arenas, partitions):
    held, engine = [], pp.Local(threads=2, partitions=partitions)
    result = pp.run(Relay(1000), RING, engine, True, progress=lambda *_: held.append(arenas()))
    assert result.to_dict() == {u: [[u + 1000] * LENGTH, [-u], [u] * 3] for u in range(SIZE)}
    # Without reuse, the second half would add over 100 MB.
    assert 0 < max(held[500:]) <= 2 * max(held[:200]) < 40 << 20


class Grows(pp.VertexProgram[list[int], list[int]]):
    """Each way stops by itself at a few hundred MB, in case the limit fails."""

    how: int

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = [0]
        if self.how == 0:
            v.value += v.value
        elif self.how == 1:
            while len(v.value) < 1 << 23:
                v.value.extend(range(1000))
        elif self.how == 2:
            v.send(v.id, messages[0] * 2 if messages else [0])
        elif self.how == 3:
            v.value += [0] * 20_000
        if v.superstep == (1000 if self.how == 3 else 23):
            v.retire()


@pytest.mark.parametrize("how", [0, 2, 3], ids=["doubling", "messages", "steadily"])
def test_growth_without_bound_ends_in_an_error(monkeypatch, arenas, how):
    monkeypatch.setattr(memory, "available_bytes", lambda: max((16 << 20) - arenas(), 0))
    with pytest.raises(pp.PregelError, match=r"(?s)vertex 0 in superstep.*grow without bound"):
        pp.run(Grows(how), pp.Graph.from_edges([0], [0]), compile=True)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limit on data")
def test_growth_within_a_call_ends_in_an_error_after_the_interpreter_has_tried(monkeypatch):
    for module in (memory, system_memory):
        monkeypatch.setattr(module, "available_bytes", lambda: 30 << 20)
    with (
        pytest.warns(pp.PregelWarning, match="filled the memory"),
        pytest.raises(pp.PregelError, match=r"(?s)vertex 0 in superstep 0.*grow without bound"),
    ):
        pp.run(Grows(1), pp.Graph.from_edges([0], [0]))


class Copies(pp.VertexProgram[list[int], int]):
    def compute(self, v, messages):
        items = []
        for item in range(3000):
            items = [*items, item]
        v.value = [len(items)]
        v.vote_to_halt()


def test_a_call_whose_garbage_fills_the_memory_is_interpreted(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 16 << 20)
    with pytest.warns(pp.PregelWarning, match="filled the memory"):
        assert pp.run(Copies(), pp.Graph.from_edges([0], [0])).to_dict() == {0: [3000]}
