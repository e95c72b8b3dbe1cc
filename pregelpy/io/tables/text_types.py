"""The type of a column of text, and its values in that type.

The type follows from a census of the fields, which can be added up over blocks, files and workers.
"""

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.base.arrays import Mask
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import PregelError, warn
from pregelpy.io.tables import census
from pregelpy.io.tables.columns import BadValue, as_mask, strings, without
from pregelpy.io.tables.selection import arrow_type
from pregelpy.io.text import fields, shown
from pregelpy.io.text.kinds import Census, Kind

_TEXT = pa.large_string()
_INTEGERS = {Kind.INTEGER, Kind.LONG, Kind.HUGE}
_UNCLEAR = {Kind.UNCLEAR_POINT, Kind.UNCLEAR_COMMA}
_NUMBERS = {
    None: {*_INTEGERS, Kind.FLOAT},
    ".": {*_INTEGERS, Kind.FLOAT, *_UNCLEAR, Kind.POINT},
    ",": {*_INTEGERS, Kind.FLOAT, *_UNCLEAR, Kind.COMMA, Kind.DOTTED},
}
_LOCAL_TIMES = {Kind.DATE, Kind.TIME, Kind.FINE_TIME}
_ZONED_TIMES = {Kind.ZONED_TIME, Kind.FINE_ZONED_TIME}
_TRUE, _FALSE = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")
_TOO_LONG = "it has integers that would lose digits; {float} to round them"
_NOT_ISO = (
    "its dates are not spelt like 2024-01-31, and will not sort by time; {str} if that is meant"
)
# Neo4j's importer separates the items of an array so.
_BETWEEN_ITEMS = ";"


class Reading(NamedTuple):
    """How a column is read. The sets of kinds hold only those that occur in it."""

    type: pa.DataType
    kinds: frozenset[Kind] = frozenset()
    strays: frozenset[Kind] = frozenset()  # that the type cannot hold
    decimal: str | None = "."  # None if it is unclear
    is_guessed: bool = True
    doubt: str = ""  # why it is text, if the user may expect another type


def reading_for(
    counts: Census,
    wanted: pa.DataType | None = None,
    decimal: str | None = None,
    beside_commas: bool = False,
) -> Reading:
    """`beside_commas` says that other columns of the table have decimal commas."""
    kinds = frozenset(kind for kind in Kind if counts[kind] and kind != Kind.ABSENT)
    decimal = decimal or _decimal_mark(counts, beside_commas)
    found = wanted or _guessed_type(counts, kinds, decimal)
    if pa.types.is_timestamp(found):
        found = _time_type(counts)
    strays = kinds - _kinds_in(found, decimal, wanted is not None) - {Kind.MISSING}
    may_round = Kind.HUGE in kinds or (Kind.LONG in kinds and found == pa.float64())
    if may_round and not (wanted or strays or found == _TEXT):
        return Reading(_TEXT, kinds, doubt=_TOO_LONG)
    if not wanted and kinds - {Kind.MISSING} == {Kind.OTHER_DATE}:
        return Reading(_TEXT, kinds, doubt=_NOT_ISO)
    return Reading(found, kinds, strays, decimal, wanted is None)


def _decimal_mark(counts: Census, beside_commas: bool) -> str | None:
    if counts[Kind.POINT] or counts[Kind.COMMA]:
        return "." if counts[Kind.POINT] >= counts[Kind.COMMA] else ","
    if beside_commas:
        return None if counts[Kind.UNCLEAR_POINT] else ","
    return None if counts[Kind.UNCLEAR_COMMA] else "."


def _total(counts: Census, kinds: set[Kind] | frozenset[Kind]) -> int:
    return int(counts[list(kinds)].sum())


def _guessed_type(counts: Census, kinds: frozenset[Kind], decimal: str | None) -> pa.DataType:
    """A type that at least half of the values have, or else text."""
    if not kinds:
        return pa.null()
    numbers = kinds & (_NUMBERS[decimal] | _NUMBERS["."] | {Kind.COMMA})
    times = kinds & (_LOCAL_TIMES | _ZONED_TIMES)
    shares = {
        pa.int64() if numbers <= _INTEGERS else pa.float64(): numbers,
        pa.date32() if times == {Kind.DATE} else pa.timestamp("us"): times,
        pa.bool_(): kinds & {Kind.BOOL},
    }
    found = max(shares, key=lambda kind: _total(counts, shares[kind]))
    is_usual = 2 * _total(counts, shares[found]) >= _total(counts, kinds - {Kind.MISSING}) > 0
    are_codes = Kind.CODE in kinds and shares[found] is numbers
    return found if is_usual and not are_codes else _TEXT


def _time_type(counts: Census) -> pa.DataType:
    unit = "ns" if counts[Kind.FINE_TIME] or counts[Kind.FINE_ZONED_TIME] else "us"
    is_zoned = _total(counts, _ZONED_TIMES) > _total(counts, _LOCAL_TIMES)
    return pa.timestamp(unit, "UTC" if is_zoned else None)


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _kinds_in(kind: pa.DataType, decimal: str | None, is_wanted: bool) -> set[Kind]:
    """The kinds that may be of this type. Converting them finds those that still are not."""
    if _is_numeric(kind):
        return _NUMBERS[decimal] | {Kind.CODE}
    if pa.types.is_timestamp(kind):
        return _ZONED_TIMES if kind.tz else _LOCAL_TIMES
    if pa.types.is_date(kind):
        return {Kind.DATE}
    return {Kind.BOOL} if kind == pa.bool_() and not is_wanted else set(Kind)


def converted(texts: pa.Array, reading: Reading) -> pa.Array:
    """Raises `BadValue` for the first field that does not fit, with the field as the problem."""
    if texts.type != _TEXT:  # The compiled scanner has read the numbers already.
        return texts.cast(reading.type, safe=False)
    if reading.strays and (odd := np.isin(census.kinds_of(texts), list(reading.strays))).any():
        row = int(odd.argmax())
    else:
        try:
            return _values(texts, reading)
        except pa.ArrowInvalid:
            row = _first_failure(texts, reading)
    raise BadValue(row, texts[row].as_py())


def _first_failure(texts: pa.Array, reading: Reading) -> int:
    """Arrow does not say in which row a cast fails."""
    low, high = 0, len(texts)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            _values(texts[low:middle], reading)
            low = middle
        except pa.ArrowInvalid:
            high = middle
    return low


def _values(texts: pa.Array, reading: Reading) -> pa.Array:
    kind = reading.type
    if kind == _TEXT or texts.null_count == len(texts):
        return texts if kind == _TEXT else pa.nulls(len(texts), kind)
    if pa.types.is_large_list(kind):
        return _lists(texts, kind.value_type)
    if Kind.MISSING in reading.kinds:
        texts = without(texts, _among(texts, ("", *fields.MISSING)))
    if _is_numeric(kind):
        return _numbers(texts, reading)
    if kind == pa.bool_():
        return _truths(texts)
    if pa.types.is_timestamp(kind) and kind.tz:
        texts = _replaced(_replaced(texts, r"\[.*\]$", ""), " UTC$", "Z")
    return texts.cast(kind)


def _among(texts: pa.Array, words: Sequence[str]) -> Mask:
    return as_mask(pc.is_in(pc.ascii_lower(texts), strings(words)))


def _replaced(texts: pa.Array, pattern: str, replacement: str) -> pa.Array:
    return pc.replace_substring_regex(texts, pattern, replacement)


def _numbers(texts: pa.Array, reading: Reading) -> pa.Array:
    if reading.decimal != ",":
        try:
            return texts.cast(reading.type)
        except pa.ArrowInvalid:
            pass  # The digits may be grouped.
    marks = ("." if reading.decimal == "," else ",") + census.BLANK_MARKS
    are_grouped = pc.match_substring_regex(texts, f"^{census.grouped(marks)}")
    if are_grouped.true_count:
        texts = pc.if_else(are_grouped, _replaced(texts, f"[{marks}]", ""), texts)
    texts = pc.replace_substring(texts, ",", ".")
    if pa.types.is_integer(reading.type):
        texts = _replaced(texts, r"^\+|\.0*$", "")
    return texts.cast(reading.type)


def _truths(texts: pa.Array) -> pa.Array:
    true, absent = _among(texts, _TRUE), as_mask(texts.is_null())
    if not (true | absent | _among(texts, _FALSE)).all():
        raise pa.ArrowInvalid("neither true nor false")
    return to_arrow(true, absent)


def _lists(texts: pa.Array, item: pa.DataType) -> pa.Array:
    texts = without(texts, _among(texts, [""]))
    lists = pc.split_pattern(texts, _BETWEEN_ITEMS).cast(pa.large_list(_TEXT))
    items = lists.values if item == _TEXT else pc.ascii_trim_whitespace(lists.values)
    values = _values(items, Reading(item))
    return pa.LargeListArray.from_arrays(lists.offsets, values, mask=texts.is_null())


def problem_with(field: str, reading: Reading, name: str, argument: str) -> str:
    """What to tell the user of a field that `converted` refused."""
    found, remedy = fields.readings(field), f"{_saying(argument, name, 'str')} to keep it as text"
    holds = f"the column {name!r} holds {shown(field)}"
    if _is_numeric(reading.type) and reading.decimal is None and len(set(found.values())) > 1:
        question = f"which may be {found[',']:g} or {found['.']:g}"
        return f"{holds}, {question}: {fields.SAY_DECIMAL}, or {remedy}"
    if _is_numeric(reading.type) and found and (reading.decimal or ".") not in found:
        return f"{holds}, which lacks the decimal mark {reading.decimal!r}: correct it, or {remedy}"
    if reading.is_guessed:
        mixed = f"the column {name!r} has mixed types: {shown(field)} among"
        return f"{mixed} {_plural(reading.type)}. Correct it, or {remedy}"
    return f"{holds}, but is to hold {_plural(reading.type)}: correct it, or {remedy}"


def _saying(argument: str, name: str, kind: str) -> str:
    return f"say {argument}={{{json.dumps(name, ensure_ascii=False)}: {kind}}}"


def _plural(kind: pa.DataType) -> str:
    if pa.types.is_large_list(kind):
        return f"lists of {_plural(kind.value_type)}"
    if pa.types.is_timestamp(kind):
        return f"ISO times {'with' if kind.tz else 'without'} a zone"
    words = {pa.int64(): "64-bit integers", pa.bool_(): "bools", pa.date32(): "ISO dates"}
    return words.get(kind, "numbers")


def warn_of(doubt: str, origin: str, name: str, argument: str) -> None:
    reason = doubt.format_map({kind: _saying(argument, name, kind) for kind in ("str", "float")})
    warn(f"{origin}: the column {name!r} is kept as text, since {reason}")


def typed_column(
    texts: Sequence[str | None] | pa.Array,
    name: str,
    locate: Callable[[int], str],
    wanted: type | pa.DataType | None = None,
    argument: str = "edge_columns",
) -> pa.Array:
    """A whole column of text, in the `wanted` type or in the one that its fields have."""
    column = texts.cast(_TEXT) if isinstance(texts, pa.Array) else strings(texts)
    kind = arrow_type(wanted, name) if isinstance(wanted, type) else wanted
    reading = reading_for(census.census_of(column), kind)
    if reading.doubt:
        warn_of(reading.doubt, locate(0).rpartition(", ")[0] or locate(0), name, argument)
    try:
        return converted(column, reading)
    except BadValue as bad:
        problem = problem_with(bad.problem, reading, name, argument)
        raise PregelError(f"{locate(bad.row)}: {problem}") from None
