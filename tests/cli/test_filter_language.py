"""The filters' language, against SQLite, pandas and Python's exact numbers."""

import datetime
import decimal
import operator
import sqlite3
import uuid
from fractions import Fraction

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.cli.filters.expressions import expression_of
from pregelpy.cli.filters.syntax import columns_in, parse

OPERATORS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt}
OPERATORS |= {"<=": operator.le, ">": operator.gt, ">=": operator.ge}
PEOPLE = pa.table(
    {
        "age": pa.array([30, -7, None, 100, 0, 30], pa.int8()),
        "score": [0.5, None, -2.0, 30.0, -0.0, 7.25],
        "name": ["Ann", "O'Neil", "bob", None, "", "Abe"],
        "is active": [True, False, None, True, False, True],
        "tags": [["a"], [], None, ["b"], [], []],
        "nothing": pa.nulls(6),
    }
)


def kept(text, table=PEOPLE):
    types = dict(zip(table.column_names, table.schema.types, strict=True))
    numbered = table.append_column("row", pa.array(range(len(table))))
    return numbered.filter(expression_of(parse("--where", text), types))["row"].to_pylist()


def worded(*parts):
    pieces = (st.just(part) if isinstance(part, str) else part for part in parts)
    return st.tuples(*pieces).map(" ".join)


NUMERALS = st.sampled_from(["0", "30", "-7", "7.25", "1e3", "200", ".5"])
TEXTS = st.sampled_from(["'Ann'", "'O''Neil'", "''", "'b'"])
NUMBERS = st.recursive(
    st.sampled_from(["age", "score"]) | NUMERALS,
    lambda x: worded(x, st.sampled_from("+-*"), x) | worded("-", "(", x, ")"),
    max_leaves=4,
)
SIGNS, NOT = st.sampled_from([*OPERATORS, "==", "<>"]), st.sampled_from(["", "not", "NOT"])
CONDITIONS = st.recursive(
    worded(NUMBERS, SIGNS, NUMBERS)
    | worded(NUMBERS, NOT, "between", NUMBERS, "and", NUMBERS)
    | worded(NUMBERS, NOT, "in (", st.lists(NUMERALS, max_size=3).map(",".join), ")")
    | worded("name", NOT, "in (", st.lists(TEXTS, max_size=3).map(",".join), ")")
    | worded("name", SIGNS, TEXTS)
    | worded(TEXTS, SIGNS, "name")
    | worded(st.sampled_from(["name", "age + score"]), "is", NOT, "null")
    | st.sampled_from(["`is active`", "`is active` = false", "true"]),
    lambda x: worded(x, st.sampled_from(["and", "OR"]), x) | worded(NOT, "(", x, ")"),
    max_leaves=5,
)


@given(worded(NOT, CONDITIONS))
def test_a_filter_keeps_the_rows_that_sqlite_selects(text):
    database = sqlite3.connect(":memory:")
    database.execute("create table people (age, score, name, `is active`)")
    rows = [list(row.values())[:4] for row in PEOPLE.to_pylist()]
    database.executemany("insert into people values (?, ?, ?, ?)", rows)
    selected = database.execute(f"select rowid - 1 from people where {text}").fetchall()
    database.close()
    assert kept(text) == [row for (row,) in selected]


@pytest.mark.parametrize(
    "text",
    [
        "0 <= age < 100",
        "age > 0 & score > 1 | age == 0",
        "~(age > 0) & (score <= 0)",
        'name in ["Ann", "O\'Neil",]',
        "age / 4 > 7.4",
        "1 / age > 1_000",
        "age % 4 == 1",
        "age % -4 == -2",
        "100 % age == -5",
        "`is active` == True",
    ],
)
def test_a_filter_keeps_the_rows_that_pandas_selects(text):
    table = PEOPLE.select(range(4)).drop_null()
    table = pa.concat_tables([table, table[:1].set_column(0, "age", pa.array([-7], pa.int8()))])
    expected = table.to_pandas().query(text).index.tolist()
    assert kept(text, table) == expected != []


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("name like 'A%'", [0, 5]),
        ("name not like '_o_'", [0, 1, 4, 5]),
        ("tags is None", [2]),
        ("nothing = 'a' or nothing + 1 > 0 or not nothing in (1) or nothing", []),
        ("age * age = 10000", [3]),
        ("age in (" + ", ".join(map(str, range(1, 5000))) + ")", [0, 3, 5]),
        (" or ".join(f"age = {n}" for n in range(1, 1500)), [0, 3, 5]),
    ],
    ids=lambda x: str(x)[:30],
)
def test_patterns_empty_columns_and_long_filters(text, rows):
    assert kept(text) == rows


@given(st.data(), st.sampled_from(list(OPERATORS)))
def test_integers_and_decimals_are_compared_without_rounding(data, sign):
    columns = {
        "signed": pa.array([-(2**63), 2**53 + 1, 2**63 - 1]),
        "unsigned": pa.array([0, 2**53, 2**64 - 1], pa.uint64()),
        "money": pa.array(map(decimal.Decimal, ["19.99", "-0.01", "0"]), pa.decimal128(4, 2)),
    }
    numerals = ["19.99", "19.991", "-0.005", "0", "1e30", "-1e30", f"{2**53}.5"]
    numerals += [str(x) for x in (2**53, 2**53 + 1, -(2**63), 2**63, 2**64 - 1, 2**64)]
    left = data.draw(st.sampled_from(list(columns)))
    right = data.draw(st.sampled_from([*columns, *numerals]))
    others = columns[right].to_pylist() if right in columns else [right] * 3
    pairs = zip(map(Fraction, columns[left].to_pylist()), map(Fraction, others), strict=True)
    expected = [row for row, pair in enumerate(pairs) if OPERATORS[sign](*pair)]
    assert kept(f"{left} {sign} {right}", pa.table(columns)) == expected
    if sign == "=" and right not in columns:
        assert kept(f"{left} in ({right})", pa.table(columns)) == expected


def test_a_narrow_float_equals_the_number_that_it_was_made_from():
    table = pa.table({"x": pa.array([0.1, 0.2], pa.float32())})
    assert kept("x = 0.1", table) == kept("x in (0.1)", table) == [0]


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Amsterdam", "-05:00"])
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_times_are_compared_as_in_pandas(zone, unit):
    spelt = ["2024-01-01 00:00:00", "2024-07-01 12:00:00", "2024-07-01 12:00:01", None]
    times = pd.Series(pd.to_datetime(spelt)).dt.as_unit(unit).dt.tz_localize(zone)
    texts = ["2024", "2024-07", "2024-01-01", "2024-07-01T12:00", "2024-07-01 12:00:00.000000001"]
    texts += ["2024-07-01T12:00:00Z", "2024-07-01 12:00+02:00"] * (zone is not None)
    table = pa.table({"time": times})
    for text in texts:
        for sign, holds in OPERATORS.items():
            expected = times.index[holds(times.dt.as_unit("ns"), text) & times.notna()].tolist()
            assert kept(f"time {sign} '{text}'", table) == expected, (sign, text)
    assert kept("time between '0001-01-01' and timestamp '9999-12-31'", table) == [0, 1, 2]


def test_dates_times_of_day_and_uuids_are_written_as_text():
    ids = [uuid.UUID(int=1), uuid.UUID(int=2)]
    table = pa.table(
        {
            "day": [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)],
            "opens": [datetime.time(9), datetime.time(14, 30)],
            "id": pa.array([x.bytes for x in ids], pa.uuid()),
            "hash": [b"\x1f", b"\x20"],
        }
    )
    for text in ("day > '2024-01-01 00:01'", "day in ('2024-01-02')", "opens = '14:30'"):
        assert kept(text, table) == [1]
    assert kept(f"id = '{ids[1]}' and hash in ('0x20')", table) == [1]


TIMES = PEOPLE.append_column("at", pa.array([0] * 6, pa.timestamp("s"))).append_column(
    "local", pa.array([0] * 6, pa.timestamp("s", "Europe/Amsterdam"))
)


@pytest.mark.parametrize(
    ("text", "marked", "message"),
    [
        ("", "", "expected a column or a value, but the filter ends"),
        ("(age > 1", "", "expected ), but"),
        ("age => 1", ">", "did you mean >=?"),
        ("age > 1,000", ",", "expected an operator"),
        ("age > 10k", "10k", "is not a number"),
        ("age > 1e999999999", "1e999999999", "out of range"),
        ("age > 1 / 0", "0", "divides by zero"),
        ("name = 'Ann", "'", "not closed"),
        ("home town = 'A'", "town", "a name with blanks in backticks"),
        ("name in (Ann, Bob)", "Ann", "needs quotes: 'Ann'"),
        ("name = 5", "5", "name is text, but 5 is a number: put it in quotes, '5'"),
        ("age = '5'", "'5'", "age is a number, but '5' is text"),
        ("age in (1, 'a')", "'a'", "age is a number"),
        ("\"name\" = 'Ann'", '"name"', "for the column, write name"),
        ('"is active" is null', '"is active"', "write `is active`"),
        ("age = null", "null", "say `is null`"),
        ("name = 'a' or 'b'", "'b'", "x in (a, b)"),
        ("age", "age", "not a condition"),
        ("name + 1 > 2", "name", "+ is for numbers"),
        ("tags = 'a'", "tags", "a list"),
        ("at > 2024-01-31", "2024-01-31", "needs quotes: '2024-01-31'"),
        ("at > '31/01/2024'", "'31/01/2024'", "expected a time such as"),
        ("at > '2024-01-31T00:00Z'", "'2024-01-31T00:00Z'", "has a zone"),
        ("at < local", "local", "a time with a zone"),
        ("local > '2024-10-27 02:30'", "'2024-10-27 02:30'", "add an offset"),
        ("__import__('os').getcwd()", "__import__", "cannot call functions"),
    ],
)
def test_an_error_points_at_its_place(text, marked, message):
    with pytest.raises(pp.ParameterError) as error:
        kept(text, TIMES)
    problem, shown, marks = str(error.value).split("\n")
    assert problem.startswith("--where: ") and message in problem
    assert shown[marks.index("^") : len(marks)] == marked


@pytest.mark.parametrize(
    "text",
    [
        "(" * 50_000,
        "not " * 50_000 + "true",
        "-" * 50_000 + "1",
        "age" + " + age" * 50_000,
        "age" + " % age" * 50 + " = 0",
        "age" + " < age" * 5_000,
        "true" + " in (true)" * 90,
        "age > 1" + "0" * 50_000,
        "age > 1" + " * 1e200" * 50,
        "'" + "x" * 100_000,
        "name = '\udcff'",
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_a_huge_filter_gets_a_short_error(text):
    with pytest.raises(pp.ParameterError) as error:
        kept(text)
    assert len(str(error.value)) < 400


WORDS = "age score name tags nothing at local `is active` 1 2.5 'a' '2024-01-01' true null ( ) [ ]"
WORDS += " , + - * / % = < != and or not in is between like"


@given(
    st.lists(st.sampled_from(WORDS.split()), max_size=6).map(" ".join)
    | st.text("a1e._'`\"\\(-<é²\n\x1b", max_size=6)
)
def test_any_text_is_a_filter_or_a_parameter_error(text):
    try:
        if {node.value for node in columns_in(parse("--where", text))} <= {*TIMES.column_names}:
            assert set(kept(text, TIMES)) <= set(range(6))
    except pp.ParameterError as error:
        assert "^" in str(error)
