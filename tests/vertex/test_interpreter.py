"""Values that hold objects, in the interpreter: copies, refusals, hints and the memory limit."""

import collections
import copy
import enum
import math
import random
import sys
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.base import memory
from pregelpy.testing import call_compute
from pregelpy.vertex.interpreter.copies import Shared, checked_copy, shared
from pregelpy.vertex.library.randomness import VertexRandom
from tests.graphs import graph_of


class Colour(enum.Enum):
    RED, BLUE = 1, 2


@dataclass
class Box:
    content: object = field(default_factory=list)

    def doubled(self):
        return self.content * 2


@dataclass(frozen=True, slots=True)
class Sealed:
    content: object
    colour: Colour = Colour.RED


class Pair(NamedTuple):
    left: object
    right: object


def interpreted(program, graph, engine=None, **options):
    graph = graph_of(graph) if isinstance(graph, str) else graph
    return pp.run(program, graph, engine, compile=False, **options).to_dict()


ATOMS = st.none() | st.integers() | st.text("ab", max_size=2) | st.sampled_from(Colour)
VALUES = st.recursive(
    ATOMS | st.sets(ATOMS, max_size=3) | st.builds(collections.Counter, st.lists(ATOMS)),
    lambda inner: st.one_of(
        st.lists(inner, max_size=3),
        st.lists(inner, max_size=8).map(tuple),
        st.lists(inner, max_size=3).map(collections.deque),
        st.dictionaries(ATOMS, inner, max_size=3),
        st.dictionaries(ATOMS, inner, max_size=2).map(lambda x: collections.defaultdict(list, x)),
        st.builds(Box, inner),
        st.builds(Sealed, inner),
        st.builds(Pair, inner, inner),
    ),
    max_leaves=10,
)


def changeable_parts(value):
    parts = [value.content] if isinstance(value, Box | Sealed) else []
    if isinstance(value, list | tuple | dict | collections.deque):
        parts = value.values() if isinstance(value, dict) else value
    own = {id(value)} if isinstance(value, list | set | dict | collections.deque | Box) else set()
    return own.union(*map(changeable_parts, parts))


@given(VALUES)
def test_copies_are_equal_and_share_nothing_that_can_change(value):
    sent = shared(value)
    copies = [checked_copy(value), *(sent() if type(sent) is Shared else sent for _ in range(2))]
    parts = [changeable_parts(x) for x in (value, *copies)]
    assert all(x == copy.deepcopy(value) and type(x) is type(value) for x in copies)
    assert len(set().union(*parts)) == 4 * len(parts[0])
    assert (copies[0] is value) == (not parts[0])


class Scribbles(pp.VertexProgram[list[list[int]], list[list[int]]]):
    def compute(self, v, messages):
        if v.superstep == 0:
            note = [[v.id]]
            v.send_to_neighbors(note)
            note[0].append(-1)
            v.send(2, note)
            note.clear()
            v.value = []
        for message in messages:
            message[0].append(v.id)
            v.value += message
        v.vote_to_halt()


def test_a_message_is_a_copy_from_the_moment_it_is_sent(engine):
    found = interpreted(Scribbles(), "0>1 0>2", engine)
    assert found[1] == [[0, 1]]
    assert sorted(found[2]) == [[0, -1, 2], [0, 2], [1, -1, 2], [2, -1, 2]]


def test_waiting_messages_survive_a_checkpoint(tmp_path):
    with pytest.warns(pp.PregelWarning, match="cut short"):
        interpreted(Scribbles(), "0>1 0>2", checkpoint=tmp_path, max_supersteps=1)
    resumed = interpreted(Scribbles(), "0>1 0>2", checkpoint=tmp_path)
    assert resumed == interpreted(Scribbles(), "0>1 0>2")


def test_no_two_vertices_share_a_value_but_aliases_hold_within_a_call(engine):
    common = [7]

    class Shares(pp.VertexProgram[Box, None]):
        def compute(self, v, messages):
            if v.superstep == 0:
                v.value = box = Box([])
                box.content.append(common)
            else:
                v.value.content[0].append(v.id)
                v.vote_to_halt()

    assert interpreted(Shares(), "0>1", engine) == {0: Box([[7, 0]]), 1: Box([[7, 1]])}
    assert common == [7]


def test_an_id_that_was_sent_is_a_plain_int():
    class Pings(pp.VertexProgram):
        def compute(self, v, messages):
            v.value = [(type(m[0]), m[0] == "ping") for m in messages] == [(int, False)]
            if v.superstep == 0:
                v.send_to_neighbors((v.id,))
            v.vote_to_halt()

    assert interpreted(Pings(), "a>b") == {"a": False, "b": True}


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("times", [0.5, 1, 2])
def test_many_broadcasts_arrive_in_order_of_their_senders(directed, times):
    class Lists(pp.VertexProgram):
        def compute(self, v, messages):
            v.value = list(messages)
            for _ in range(0 if v.superstep else int(times + v.id % 2 / 2)):
                v.send_to_neighbors(v.id)
            v.vote_to_halt()

    graph = pp.Graph.gnp(80, 0.3, directed=directed)
    network = graph.to_networkx().to_directed()
    assert interpreted(Lists(), graph) == {
        u: [w for w in sorted(network.pred[u]) for _ in range(int(times + w % 2 / 2))]
        for u in network
    }


class StoresFraction(pp.VertexProgram):
    def compute(self, v, messages):
        v.value = [] if v.superstep < 2 else [Fraction(1)]
        v.send_to_neighbors(len(v.value))


class AppendsFraction(pp.VertexProgram[int, int]):
    memo_type = list[int]

    def compute(self, v, messages):
        v.memo = v.memo or []
        if v.superstep == 2:
            v.memo.append(Fraction(1))


@pytest.mark.parametrize("program", [StoresFraction, AppendsFraction])
def test_what_cannot_travel_is_refused_in_the_superstep_that_stores_it(program):
    expected = r"(?s)vertex 'a' in superstep 2: v\.\w+: .*cannot travel.*line \d+: v\.(value|memo)"
    with pytest.raises(pp.PregelError, match=expected):
        interpreted(program(), "a>b", max_supersteps=9)


class KeepsGenerator(pp.VertexProgram):
    memo_type = object
    drops: bool

    def compute(self, v, messages):
        if v.superstep == 0:
            v.memo = random.Random(v.id)
            return
        v.value = v.memo.random()
        if self.drops:
            v.memo = None
        v.vote_to_halt()


def test_what_cannot_travel_may_be_kept_if_it_is_replaced_in_time():
    assert interpreted(KeepsGenerator(True), "0>1") == {
        u: random.Random(u).random() for u in (0, 1)
    }
    with pytest.raises(pp.PregelError, match=r"(?s)vertex 0 in superstep 0.*random\.Random\(v"):
        interpreted(KeepsGenerator(False), "0>1")


def test_using_a_value_before_it_is_assigned_says_how_to_start_it():
    class Forgets(pp.VertexProgram[list[int], int]):
        def compute(self, v, messages):
            v.value.append(1)

    with pytest.raises(pp.PregelError, match=r"(?s)AttributeError.*append\(1\).*v\.value = \[\]"):
        interpreted(Forgets(), "0>1")


class Doubles(pp.VertexProgram[list[int], None]):
    how: str

    def compute(self, v, messages):
        v.value = (v.value or [0] * 1000) * 2
        while self.how == "in one call" and len(v.value) < 10**8:
            v.value.extend(v.value)
        while self.how == "little by little" and len(v.value) < 2 * 10**6:
            v.value.append(bytes(400))


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limit on data")
@pytest.mark.parametrize("how", ["in each call", "in one call", "little by little"])
def test_values_that_grow_without_bound_end_in_an_error(monkeypatch, how):
    import resource

    before = resource.getrlimit(resource.RLIMIT_DATA)
    monkeypatch.setattr(memory, "available_bytes", lambda: 30 << 20)
    with pytest.raises(pp.PregelError, match=r"(?s)vertex 0 in superstep.*grow without bound"):
        interpreted(Doubles(how), "0>0", max_supersteps=16 if how == "in each call" else 1)
    assert resource.getrlimit(resource.RLIMIT_DATA) == before


class Base(pp.VertexProgram[int, int]):
    def compute(self, v, messages):
        v.value = 1


class Modern(Base):
    @classmethod
    def unit(cls):
        return len(cls.__name__)

    def evens(self, *, below=7):
        yield from (x for x in range(below) if x % 2 == 0)

    def compute(self, v, messages):
        super().compute(v, messages)
        match Box(v.value + self.unit()), [*self.evens()]:
            case Box(content=7) as box, [_, *rest]:
                v.value = box.doubled() + max(rest, key=lambda x: -x)


def test_the_typed_interpreter_takes_all_of_python():
    assert call_compute(Modern()).value == 16


@pytest.mark.parametrize("combiner", [pp.Min, pp.Max])
def test_nan_wins_among_combined_messages(combiner):
    class Picks(pp.VertexProgram[float, float]):
        def compute(self, v, messages):
            v.value = sum(messages)
            if v.superstep == 0:
                v.send(0, math.nan if v.id == 1 else 1.0)
            v.vote_to_halt()

    Picks.combiner = combiner(float)
    assert math.isnan(interpreted(Picks(), "0>1 1>2")[0])


class Draws(pp.VertexProgram[float, None]):
    def compute(self, v, messages):
        v.value = v.random.random() - v.random.random()
        if v.superstep == 2:
            v.vote_to_halt()


def drawn(seed, vertex, superstep):
    stream = VertexRandom(seed, vertex, superstep)
    return stream.random() - stream.random()


def test_random_numbers_depend_on_the_seed_the_id_and_the_superstep(engine):
    assert interpreted(Draws(), "3>8", engine, seed=2**64 - 5) == {
        u: drawn(-5, u, 2) for u in (3, 8)
    }
    assert call_compute(Draws(), id=4, superstep=1, seed=np.int8(9)).value == drawn(9, 4, 1)


@pytest.mark.parametrize("seed", [1.5, "1", None, True])
def test_a_seed_must_be_an_int(seed):
    with pytest.raises(pp.ParameterError, match="seed must be an int"):
        interpreted(Draws(), "0>1", seed=seed)


@pytest.mark.parametrize(("saved", "other"), [(0, 4), (4, 0)])
def test_a_checkpoint_resumes_with_its_own_seed_alone(tmp_path, saved, other):
    with pytest.warns(pp.PregelWarning, match="cut short"):
        interpreted(Draws(), "0>0", checkpoint=tmp_path, max_supersteps=1, seed=saved)
    with pytest.raises(pp.PregelError, match=f"its seed is {saved}, not {other}"):
        interpreted(Draws(), "0>0", checkpoint=tmp_path, seed=other)
    assert interpreted(Draws(), "0>0", checkpoint=tmp_path, seed=saved) == {0: drawn(saved, 0, 2)}


class AddsFraction(pp.VertexProgram):
    total = pp.Sum(object)

    def compute(self, v, messages):
        self.total.add(Fraction(1, 4))
        v.value = self.total.value
        if v.superstep:
            v.vote_to_halt()


def test_an_aggregate_that_cannot_travel_is_refused_unless_the_master_replaces_it():
    class Rounds(AddsFraction):
        def master_compute(self, master):
            self.total.value = float(self.total.value)

        when_idle = master_compute

    with pytest.raises(pp.PregelError, match=r"(?s)vertex 0 in superstep 0.*add\(Fraction"):
        interpreted(AddsFraction(), "0>1")
    assert interpreted(Rounds(), "0>1") == {0: 0.5, 1: 0.5}


def test_a_dataclass_keeps_attributes_that_are_no_fields():
    box = Box()
    box.extra = [1]
    own = checked_copy(box)
    assert own.extra == [1] and own.extra is not box.extra


class KeepsAliases(pp.VertexProgram):
    def compute(self, v, messages):
        if v.superstep == 0:
            row = [0]
            v.value = [row, row]
        else:
            v.value[0].append(1)
            v.vote_to_halt()


def test_a_value_of_no_declared_type_keeps_its_aliases_between_calls():
    assert pp.run(KeepsAliases(), graph_of("0>0")).to_dict() == {0: [[0, 1], [0, 1]]}


class Settings:
    level = shared_level = 0


SETTINGS = Settings()


class ReadsSettings(pp.VertexProgram[list[int], int]):
    def compute(self, v, messages):
        v.value = [*(v.value or []), SETTINGS.level + 10 * Settings.shared_level]

    def master_compute(self, master):
        SETTINGS.level += 1
        Settings.shared_level += 1
        if master.superstep == 3:
            master.halt()


def test_a_run_that_starts_again_puts_back_what_the_master_changed(monkeypatch):
    monkeypatch.setattr(SETTINGS, "level", 0)
    monkeypatch.setattr(Settings, "shared_level", 0)
    with pytest.warns(pp.PregelWarning, match="the master assigns"):
        assert pp.run(ReadsSettings(), graph_of("0>0")).to_dict() == {0: [11, 22, 33]}
