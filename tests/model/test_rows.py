import ctypes
import io
import pickle
from collections import Counter, OrderedDict, defaultdict, deque
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings

import pregelpy as pp
from pregelpy.base import codec
from pregelpy.base.ids import Id
from pregelpy.model.infer_kinds import kind_of
from pregelpy.model.row_kinds import row_kind
from pregelpy.model.rows import Misfit, Rows
from tests.model.values import Colour, Label, Point, Visit, exactly, typed_values


def rows_of(annotation, values):
    return Rows.of(kind_of(annotation), values)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(typed_values())
def test_values_come_back_from_every_form(case):
    annotation, values = case
    kind = kind_of(annotation)
    rows = Rows.of(kind, values)
    assert rows.array.dtype == row_kind(kind).dtype
    carried = Rows.from_portable(kind, codec.unpack(codec.pack(rows.portable())))
    joined = Rows.concatenate(kind, [carried, rows[::-1].compacted()])
    assert exactly(joined.to_objects()) == exactly(values + values[::-1])
    table, file = pa.table({"x": joined.to_arrow()}), io.BytesIO()
    table.validate(full=True)
    if "float" not in str(kind):  # Ints and floats have a common type only while no digit is lost.
        assert table["x"].type == rows[:0].to_arrow().type
    pq.write_table(table, file)
    assert pq.read_table(file).to_pylist() == table.to_pylist()


def test_addresses_point_to_the_items():
    rows = rows_of(list[str], [["a"], ["é\ud800", ""]])
    texts = (ctypes.c_int64 * 4).from_address(int(rows.array["items"][1]))
    assert (texts[1], texts[3]) == (2, 0)
    assert list((ctypes.c_uint32 * 2).from_address(texts[0])) == [0xE9, 0xD800]
    assert rows[1].to_objects() == [["é\ud800", ""]]


def test_scattered_and_shared_rows_are_copied_apart():
    values = [{str(n): [n] * (n % 4)} for n in range(2000)]
    order = np.random.default_rng(0).integers(0, 2000, 3000)
    rows = rows_of(dict[str, list[int]], values)[order]
    copies = [rows.compacted(), pickle.loads(pickle.dumps(rows))]
    for owner in rows.owners:
        ctypes.memset(owner.ctypes.data, 0, owner.nbytes)
    for copy in copies:
        objects = copy.to_objects()
        assert objects == [values[at] for at in order]
        assert len({id(x) for value in objects for x in value.values()}) == len(order)


def test_compacting_frees_what_no_row_points_to():
    rows = rows_of(list[int], [[1, 2], list(range(1000))])[:1]
    assert (rows.nbytes, rows.compacted().nbytes) == (8016, 16)


def test_rows_of_zeros_are_values():
    kind = kind_of(tuple[str, dict[int, int], Colour, Visit])
    rows = Rows(kind, np.zeros(1, row_kind(kind).dtype))
    assert rows.to_objects() == [("", {}, Colour.RED, Visit())]


def changed(value, **attributes):
    vars(value).update(attributes)
    return value


@pytest.mark.parametrize(
    ("annotation", "value", "text"),
    [
        (list[int], [1, 0.5], "expected list[int], got a float 0.5 in it"),
        (list[int], (1,), "expected list[int], got a tuple (1,)"),
        (list[int], [True], "a bool"),
        (list[int], [2**63], "beyond 64 bits"),
        (list[int], [np.uint64(2**63)], "beyond 64 bits"),
        (list[float], [2**53 + 1], "an int"),
        (list[np.float32], [0.1], "a float"),
        (set[int], frozenset(), "a frozenset"),
        (dict[int, int], OrderedDict(), "an OrderedDict"),
        (dict[int, int], defaultdict(lambda: 1), "factory"),
        (deque[int], deque(maxlen=2), "a deque"),
        (list[Point], [(True, 1.0)], "a tuple"),
        (tuple[int, str], (1, "a", 2), "a tuple"),
        (int | None, "a", "a str"),
        (Visit, changed(Visit(), seen=True), "extra attribute"),
        (Visit, object.__new__(Visit), "without its attribute parents"),
    ],
    ids=range(16),
)
def test_a_value_that_would_not_come_back_is_refused(annotation, value, text):
    with pytest.raises(Misfit) as caught:
        rows_of(annotation, [value])
    assert text in str(caught.value)


@pytest.mark.parametrize(
    ("annotation", "value", "back"),
    [
        (list[float], [1, np.float32(0.5)], [1.0, 0.5]),
        (list[int], [Id(3), np.int8(4)], [3, 4]),
        (list[float | int], [1, 1.0, Id(2)], [1, 1.0, 2]),
        (list[list[float] | list[int]], [[1], [1.0], [1.0, 2]], [[1], [1.0], [1.0, 2.0]]),
        (dict[int, int], Counter({1: 2}), Counter({1: 2})),
        (Point, (True, 1), Point(True, 1.0)),
    ],
)
def test_near_values_are_taken(annotation, value, back):
    assert exactly(rows_of(annotation, [value]).to_objects()) == exactly([back])


def test_vectors_are_rows_of_two_dimensions():
    vector = pp.Vector[float, 2]
    assert rows_of(vector, [[1, 2]]).compacted().array.tolist() == [[1, 2]]
    rows = rows_of(list[vector | None], [[None, np.array([1.0, 2.0])]]).compacted()
    assert rows.to_arrow().to_pylist() == [[None, [1, 2]]]


def test_no_constructor_runs_again():
    @dataclass
    class Doubled:
        x: int

        def __post_init__(self):
            self.x *= 2

    assert rows_of(Doubled, [Doubled(1)]).to_objects()[0].x == 2


def test_arrow_has_maps_structs_names_and_nulls():
    values = [({"é😀": Label("a", 1), "b": None}, Colour.BLÅ, 1), ({}, Colour.RED, "x")]
    rows = rows_of(tuple[dict[str, Label | None], Colour, int | str], values)
    entries = [("é😀", {"name": "a", "rank": 1}), ("b", None)]
    assert rows.to_arrow().to_pylist() == [
        {"f0": entries, "f1": "BLÅ", "f2": {"int": 1, "str": None}},
        {"f0": [], "f1": "RED", "f2": {"int": None, "str": "x"}},
    ]


def ints(*numbers):
    return np.array(numbers, np.int64)


@pytest.mark.parametrize(
    ("annotation", "columns"),
    [
        (list[int], [ints(3), ints(1, 2)]),
        (list[int], [ints(-1, 2), ints(1)]),
        (list[int], [ints(*[2**62] * 4), ints()]),
        (list[int], [ints(1), np.zeros(1, np.int8)]),
        (list[int], ints(1)),
        (str, [ints(1), np.array([0x110000], np.uint32)]),
        (Colour, ints(3)),
        (int | str, [ints(2), ints(), [ints(), np.zeros(0, np.uint32)]]),
        (int | None, [ints(1), np.zeros(1, np.uint8), ints()]),
        (dict[int, int], [ints(1), ints(0), ints(1), ints()]),
        (dict[int, int], [ints(0), ints(99), ints(), ints()]),
    ],
)
def test_damaged_columns_are_refused(annotation, columns):
    with pytest.raises(ValueError, match=r"out of range|differ in length|not laid out"):
        Rows.from_portable(kind_of(annotation), [columns])
