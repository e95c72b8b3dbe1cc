import contextlib
import subprocess
import sys
from typing import NamedTuple

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pregelpy.base import codec
from pregelpy.base.errors import PregelError
from pregelpy.base.nesting import MAX_DEPTH
from tests.deep import WRAPPERS, flat, nested


class Pair(NamedTuple):
    left: object
    right: object


atoms = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()
atoms |= st.integers(2**64, 2**200) | st.builds(np.int16, st.integers(-9, 9))
atoms |= st.complex_numbers() | st.sampled_from([np.str_(""), np.bytes_(b""), np.str_("é")])
values = st.recursive(
    atoms,
    lambda inner: (
        st.lists(inner)
        | st.tuples(inner, inner)
        | st.builds(Pair, inner, inner)
        | st.dictionaries(st.tuples(st.integers()) | st.text(), inner)
        | st.sets(st.integers(), max_size=1)
    ),
    max_leaves=10,
)


@given(values)
def test_a_value_comes_back_with_its_types(value):
    assert repr(codec.unpack(codec.pack(value))) == repr(value)


@pytest.mark.parametrize("detached", [None, []])
def test_arrays_keep_their_shape_and_fields(detached):
    array = np.arange(12).astype([("a", "i4"), ("b", "f8")]).reshape(3, 4)[:, ::2]
    back = codec.unpack(codec.pack([array], detached), detached)[0]
    assert (back.dtype, back.tolist()) == (array.dtype, array.tolist())


def test_what_would_need_pickle_or_never_ends_is_refused():
    cycle = []
    cycle.append(cycle)
    for value in (object(), np.array([None]), cycle):
        with pytest.raises(codec.CannotTravel):
            codec.pack(value)


@pytest.mark.parametrize(
    "kinds", [*([kind] for kind in WRAPPERS), ["tuple", "dict", "record"]], ids="-".join
)
def test_a_value_travels_up_to_the_limit_and_no_further(kinds):
    value = nested(MAX_DEPTH, kinds)
    assert flat(codec.unpack(codec.pack(value))) == flat(value)
    with pytest.raises(codec.CannotTravel, match="nested more than 10,000 deep"):
        codec.pack(nested(100, kinds, value))


def test_a_deep_value_needs_little_stack():
    script = """
import threading
from pregelpy.base import codec
value = None
for number in range(2000):
    value = (number, value)
threading.stack_size(512 << 10)
threading.Thread(target=lambda: print(codec.unpack(codec.pack(value))[0])).start()
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1999\n"


def as_documented(kind, number, inner):
    """One more level around encoded bytes, made by msgpack alone."""
    if kind == "dict":
        return b"\x81" + msgpack.packb(number) + inner
    items = b"\x91" + inner if kind == "frozenset" else b"\x92" + msgpack.packb(number) + inner
    if kind == "record":
        fields = msgpack.ExtType(1, msgpack.packb(["number", "rest"]))
        items = b"\x94" + b"".join(map(msgpack.packb, ["tests.deep", "Link", fields])) + items
    codes = {"tuple": 1, "frozenset": 3, "record": 5}
    return items if kind == "list" else msgpack.packb(msgpack.ExtType(codes[kind], items))


kinds = st.lists(st.sampled_from(["tuple", "list", "dict", "record"]), min_size=1, max_size=4)
hashable_kinds = st.lists(st.sampled_from(["tuple", "frozenset", "record"]), min_size=1, max_size=3)


@given(
    st.integers(0, 40) | st.integers(0, 1500),
    kinds | hashable_kinds,
    st.sampled_from([0, 9, 70_000]),
)
def test_the_bytes_are_those_of_format_version_1_at_any_depth(depth, kinds, size):
    value, encoded = nested(depth, kinds, bytes(size)), msgpack.packb(bytes(size))
    for number in range(depth):
        encoded = as_documented(kinds[number % len(kinds)], number, encoded)
    assert codec.pack(value) == encoded
    assert flat(codec.unpack(encoded)) == flat(value)


@given(values, kinds)
def test_any_value_comes_back_from_deep_inside_another(value, kinds):
    outer = nested(12, ["tuple"], nested(4, kinds, value))
    assert repr(codec.unpack(codec.pack(outer))) == repr(outer)


def test_large_arrays_beside_a_deep_value_are_detached_once():
    arrays, large = [], np.arange(1000)
    back = codec.unpack(codec.pack([large, nested(50), -large], arrays), arrays)
    assert len(arrays) == 2 and (back[0] == large).all() and (back[2] == -large).all()


def test_a_container_may_appear_twice_but_not_within_itself():
    twice = nested(20)
    assert codec.unpack(codec.pack([twice, twice])) == [twice, twice]
    cycle = {}
    cycle[0] = nested(20, ["tuple", "list"], cycle)
    with pytest.raises(codec.CannotTravel, match="contains itself"):
        codec.pack(cycle)


def test_bytes_that_are_nested_without_end_are_refused():
    with pytest.raises(PregelError, match="nested more than"):
        codec.unpack(b"\x91" * 1_000_000 + b"\xc0")


cores = values | st.just(np.zeros(2, [("a", "i4"), ("b", "f8", 2)])) | st.just(np.arange(200))


@given(cores, st.sampled_from([0, 3, 12]), st.randoms(use_true_random=True))
def test_damaged_bytes_give_a_value_or_an_error_of_ours(core, depth, random):
    arrays = []
    sound = codec.pack(nested(depth, ["tuple", "record"], core), arrays)
    for _ in range(20):
        with pytest.raises(PregelError):
            codec.unpack(
                random.choice([sound[: random.randrange(len(sound))], sound + b"0"]), arrays
            )
        content, at = bytearray(sound), random.randrange(len(sound))
        content[at : at + random.randint(0, 2)] = random.randbytes(random.randint(0, 2))
        with contextlib.suppress(PregelError):
            codec.unpack(bytes(content), arrays)
