"""The keys and the texts of ids of any hashable type, against Python's own order and equality."""

import datetime
import math
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pregelpy.storage.id_types import OBJECT, is_plain_form
from pregelpy.storage.id_types.parsing import parse
from pregelpy.storage.id_types.spelling import spelt
from pregelpy.storage.object_names import names_of_objects

NEAR = st.builds(
    lambda base, step: Fraction(base) + step / 10**30,
    st.sampled_from([0, 1, -1, 0.1, -0.1, 2**53, 10**400, -(10**400)]),
    st.fractions(-3, 3, max_denominator=20),
)
NUMBERS = st.one_of(
    st.booleans(),
    st.integers(),
    st.integers(-3, 3).map(lambda step: 2**60 + step),
    st.floats(allow_nan=False),
    st.decimals(allow_nan=False),
    NEAR,
)
TEXTS = st.text() | st.text("01.-'\"(), \\\0aeb")
ZONES = st.sampled_from([datetime.UTC, datetime.timezone(datetime.timedelta(hours=-5.5))])
ORDERED = (
    NUMBERS,
    TEXTS,
    st.binary(),
    st.uuids(),
    st.dates(),
    st.times(),
    st.datetimes(),
    st.datetimes(timezones=ZONES),
    st.timedeltas(),
)
HASHABLE = st.recursive(
    st.one_of(*ORDERED, st.complex_numbers(allow_nan=False)),
    lambda items: st.lists(items | st.none(), max_size=3).map(tuple) | st.frozensets(items),
    max_leaves=6,
)


@pytest.mark.parametrize("items", ORDERED, ids=range(len(ORDERED)))
@given(data=st.data())
def test_ids_and_tuples_of_them_sort_as_in_python(items, data):
    for strategy in (items, st.lists(items, max_size=3).map(tuple)):
        ids = data.draw(st.lists(strategy, unique=True))
        assert names_of_objects(ids)[0].ids == sorted(ids)


@given(st.lists(HASHABLE, unique=True))
@example([1, "1", "'1'", "(1,)", (1,), "", " ", "None", "a", "'a'", "1e+16", 1e16, -math.inf, "-0"])
def test_keys_alone_give_the_ids_back(ids):
    names, numbers = names_of_objects(ids)
    back = names.id_type.ids_of(names.text).to_pylist()
    assert [(type(x), x) for x in map(back.__getitem__, numbers)] == [(type(x), x) for x in ids]
    assert names_of_objects(ids[::-1])[0].text == names.text


@given(TEXTS | st.text("(){},='\" 1a-").map("frozenset{}".format))
@example("(" * 5000)
@example("9" * 5000)
@example("Decimal('1e999999999')")
@example("datetime.date(2020, 13, 1)")
@example("frozenset(1)")
@example("__import__('os').getpid()")
def test_any_text_is_some_id(text):
    assert OBJECT.holds(id := parse(text, {}))
    assert parse(spelt([id], {}).texts[0], {}) == id


def test_an_id_that_is_too_deep_to_spell_is_opaque():
    deep = ()
    for _ in range(2000):
        deep = (deep,)
    names, _ = names_of_objects([deep, 1])
    assert names.ids[1] is deep and names.id_type.opaque == "tuple"


@pytest.mark.parametrize(
    "fields",
    [
        ["object", 0, 0],
        ["object", 0, 0, "[]"],
        ["object", 0, 0, '{"classes": {"A": 1}, "opaque": ""}'],
        ["pair", 0, 0, '{"a": ["int64", 0, 0]}'],
        ["pair", 0, 0, '{"a": ["int64", 0, 0], "b": ["pair", 0, 0]}'],
    ],
)
def test_a_damaged_type_is_refused(fields):
    assert is_plain_form(OBJECT.to_plain()) and not is_plain_form(fields)
