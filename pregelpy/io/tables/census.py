"""The kinds of the fields in a column of text, found without a loop in Python."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pregelpy.base.arrays import Mask
from pregelpy.base.arrow import to_arrow, to_numpy
from pregelpy.io.tables.columns import as_mask, strings
from pregelpy.io.text import fields
from pregelpy.io.text.kinds import EXACT_IN_A_FLOAT, Census, Kind

BLANK_MARKS = " '\u00a0\u202f"
_LEADING = r"[+-]?[1-9]\d{0,2}"
_EXPONENT = r"[eE][+-]?\d+"
_DATE = r"\d{4}-\d\d-\d\d"
_TIME = rf"{_DATE}[T ]\d\d:\d\d(:\d\d(\.\d{{1,6}})?)?"
_FINE_TIME = rf"{_DATE}[T ]\d\d:\d\d:\d\d\.\d{{7,9}}"
_ZONE = r"((Z|[+-]\d\d(:?\d\d)?)(\[[\w/+-]+\])?| UTC)"


def grouped(marks: str) -> str:
    """A pattern for digits in groups of three, and few enough for a float to hold them."""
    return rf"{_LEADING}([{marks}]\d{{3}}){{1,4}}"


def _fraction(mark: str, other: str) -> str:
    plain = rf"[+-]?((0|[1-9]\d*)[{mark}]\d*|[{mark}]\d+)({_EXPONENT})?"
    return rf"{plain}|{grouped(other + BLANK_MARKS)}[{mark}]\d*"


# The first pattern that fits decides, and the usual ones come early.
_OF_DIGITS = {
    Kind.INTEGER: rf"0|-?[1-9]\d{{0,14}}|\+(0|[1-9]\d{{0,6}})|{grouped(BLANK_MARKS)}",
    Kind.UNCLEAR_POINT: rf"{_LEADING}\.\d{{3}}",
    Kind.UNCLEAR_COMMA: rf"{_LEADING},\d{{3}}",
    Kind.POINT: rf"{_fraction('.', ',')}|{grouped(',')}",
    Kind.DATE: _DATE,
    Kind.TIME: _TIME,
    Kind.ZONED_TIME: _TIME + _ZONE,
    Kind.LONG: r"-?[1-9]\d*",
    Kind.COMMA: _fraction(",", "."),
    Kind.CODE: r"[+-]?0\d+(\.\d+)?|\+\d+",
    Kind.FLOAT: rf"-0|[+-]?(0|[1-9]\d*){_EXPONENT}",
    Kind.DOTTED: grouped("."),
    Kind.FINE_TIME: _FINE_TIME,
    Kind.FINE_ZONED_TIME: _FINE_TIME + _ZONE,
    Kind.OTHER_DATE: r"(\d\d?[/.-]\d\d?[/.-]\d{4}|\d{4}/\d\d?/\d\d?|\d\d? \pL+ \d{4})(,? \d.*)?",
}
_OF_WORDS = {
    Kind.MISSING: ("", *fields.MISSING),
    Kind.BOOL: ("true", "false"),
    Kind.FLOAT: tuple(sign + word for sign in ("", "+", "-") for word in ("inf", "infinity")),
}


def census_of(texts: pa.Array) -> Census:
    return np.bincount(kinds_of(texts), minlength=len(Kind))


def kinds_of(texts: pa.Array) -> NDArray[np.uint8]:
    kinds = np.where(as_mask(texts.is_null()), Kind.ABSENT, Kind.WORD).astype(np.uint8)
    rows, present = np.flatnonzero(kinds), texts.drop_null()
    has_digits = matching(present, r"^[+-]?[.,]?\d")
    if not has_digits.all():
        words, places = pc.ascii_lower(present.filter(to_arrow(~has_digits))), rows[~has_digits]
        for kind, known in _OF_WORDS.items():
            kinds[places[as_mask(pc.is_in(words, strings(known)))]] = kind
        rows, present = rows[has_digits], present.filter(to_arrow(has_digits))
    for kind, pattern in _OF_DIGITS.items():
        if len(rows) and (found := matching(present, f"^({pattern})$")).any():
            is_long = kind == Kind.LONG
            kinds[rows[found]] = _by_size(present.filter(to_arrow(found))) if is_long else kind
            rows, present = rows[~found], present.filter(to_arrow(~found))
    return kinds


def matching(texts: pa.Array, pattern: str) -> Mask:
    """Of texts without nulls."""
    return as_mask(pc.match_substring_regex(texts, pattern))


def _by_size(integers: pa.Array) -> NDArray[np.int64]:
    try:
        numbers = to_numpy(integers.cast(pa.int64()))
    except pa.ArrowInvalid:  # Python refuses to read thousands of digits.
        numbers = np.array([int(text[:22]) for text in integers.to_pylist()], object)
    are_long = (numbers > EXACT_IN_A_FLOAT) | (numbers < -EXACT_IN_A_FLOAT)
    are_huge = (numbers > 2**63 - 1) | (numbers < -(2**63))
    return np.select([are_huge, are_long], [Kind.HUGE, Kind.LONG], Kind.INTEGER)
