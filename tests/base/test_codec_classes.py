"""The values that version 2 of the stored formats adds."""

import enum
import hashlib
from collections import Counter, defaultdict, deque
from dataclasses import dataclass

import msgpack
import pytest
from hypothesis import given

from pregelpy.base import codec
from pregelpy.base.canonical import canonical
from pregelpy.base.classes import UnknownClass
from pregelpy.base.copying import copied, is_unchanged
from tests.deep import nested
from tests.model.values import Colour, Label, Visit, exactly, typed_values


class Rights(enum.IntFlag):
    READ = 1
    WRITE = 2


@dataclass
class Doubled:
    x: int

    def __post_init__(self):
        self.x, self.given = 2 * self.x, self.x


@given(typed_values())
def test_a_value_comes_back_at_any_depth_and_as_a_copy(case):
    value = case[1]
    assert exactly(codec.unpack(codec.pack(value))) == exactly(value)
    deep = nested(12, ["tuple"], value)
    assert exactly(codec.unpack(codec.pack(deep))) == exactly(deep)
    assert codec.pack(value) in codec.pack(deep)
    assert exactly(copied(value)) == exactly(value) and is_unchanged(value, copied(value))


def test_what_equality_overlooks_comes_back_too():
    doubled, queue, rights = codec.unpack(codec.pack([Doubled(1), deque([1], 5), Rights(3)]))
    assert (vars(doubled), queue.maxlen) == ({"x": 2, "given": 1}, 5)
    assert rights is Rights.READ | Rights.WRITE


def test_a_cycle_and_a_factory_of_ones_own_are_refused():
    cycle = Visit()
    cycle.parents.append(cycle)
    with pytest.raises(codec.CannotTravel, match="contains itself"):
        codec.pack(cycle)
    with pytest.raises(codec.CannotTravel, match="factory of its own"):
        codec.pack(defaultdict(lambda: 1))
    copy = copied(cycle)
    assert copy.parents[0] is copy is not cycle and is_unchanged(cycle, copy)
    copy.depth = 1
    assert not is_unchanged(cycle, copy)


def extension(code, *content):
    return msgpack.packb(msgpack.ExtType(code, msgpack.packb(content)))


def test_a_class_is_found_under_another_modules_name_but_never_imported():
    codec.register_class(Label)
    assert codec.unpack(extension(10, "__main__", "Label", "name rank", {}, "a", 1)) == Label(
        "a", 1
    )
    with pytest.raises(UnknownClass, match=r"dataclass Label\(name\) from the module this"):
        codec.unpack(extension(10, "this", "Label", "name", {}, "a"))
    with pytest.raises(UnknownClass, match=r"Colour\.PINK"):
        codec.unpack(extension(11, "tests.model.values", "Colour", "PINK"))


def test_digests_are_those_that_checkpoints_of_version_1_hold():
    values = [Visit(1, [2]), Label("a", 1), Colour.RED, deque([1]), Counter("a"), defaultdict(int)]
    assert hashlib.sha256(canonical(values, "it")).hexdigest()[:16] == "827b654344db7ba8"
