"""A block of a text table with integer ids, parsed by compiled code, eight digits at a time.

A weight is rounded as Eisel and Lemire do it: its digits times a 64-bit power of ten. Where the
product cannot tell which way to round, Python reads the field.
"""

import math
import sys
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Floats
from pregelpy.base.intrinsics import leading_zeros, multiply_high, trailing_zeros
from pregelpy.base.kernel import kernel
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.tables.directions import Rows
from pregelpy.storage.edge_table import EdgeChunk, narrowed

U = np.uint64
_FEED, _TAB, _SPACE, _QUOTE, _HASH, _PERCENT = b'\n\t "#%'
_PLUS, _MINUS, _POINT, _ZERO, _LOWER_E = b"+-.0e"
_FAILED = -1
_MOST_DIGITS = 19  # that 64 bits always hold
_MOST_EXPONENT = 280  # far from where floats overflow or lose bits
_TENS = np.array([10**count for count in range(9)], U)
_HALVINGS = 0.5 ** np.arange(64)


def _powers_of_ten() -> tuple[NDArray[np.int64], Floats]:
    """Each power's leading 64 bits, and what a unit of a product's upper half is worth."""
    bits, scales = [], []
    for exponent in range(-_MOST_EXPONENT, _MOST_EXPONENT + 1):
        power = Fraction(10) ** exponent
        shift = 63 - math.floor(exponent * math.log2(10))
        bits.append(int(power * Fraction(2) ** shift))
        scales.append(math.ldexp(1.0, 64 - shift))
    return np.array(bits, U).view(np.int64), np.array(scales)


_POWER_BITS, _POWER_SCALES = _powers_of_ten()


class _Text(NamedTuple):
    codes: NDArray[np.uint8]
    words: NDArray[np.uint64]  # the eight bytes from each position on


class _Shape(NamedTuple):
    separator: int
    num_fields: int
    source: int
    target: int
    weight: int


class _Found(NamedTuple):
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    weights: Floats  # NaN where Python must read the field
    spans: NDArray[np.int32]  # of those fields


def parse(data: bytes, layout: Layout) -> Rows | None:
    """Returns None if the block must be parsed line by line."""
    is_plain = layout.decimal != "," and layout.direction_column is None
    if not is_plain or sys.byteorder != "little" or layout.separator in "+-.eE0123456789":
        return None
    padded = data + b"\n" * 9
    size, (source, target, weight) = len(data), layout.columns
    text = _Text(np.frombuffer(padded, np.uint8), np.ndarray(size + 2, U, padded, strides=(1,)))
    weight_place = -1 if weight is None else weight
    shape = _Shape(ord(layout.separator), layout.num_fields, source, target, weight_place)
    most = size // 4 + 1
    ends = np.empty((2, most), np.int64)
    found = _Found(ends[0], ends[1], np.empty(most), np.empty((most, 2), np.int32))
    rows = _scan(text, size, shape, found)
    if rows == _FAILED:
        return None
    weights = None if weight is None else found.weights[:rows].copy()
    if weights is not None:
        for row in np.flatnonzero(np.isnan(weights)).tolist():
            weights[row] = float(data[slice(*found.spans[row])])
    sources, targets = (narrowed(ids[:rows]) for ids in found[:2])
    return Rows(EdgeChunk.weighted(_own(sources), _own(targets), weights))


def _own(ids: Column) -> Column:
    return ids if ids.base is None else ids.copy()


@kernel(inline=True, allocates=False)
def _digits(text: _Text, at: int, value: np.uint64) -> tuple[int, np.uint64]:
    """Append the digits from `at` on to `value`, which may wrap. Returns where they end too."""
    while True:
        word = text.words[U(at)] ^ U(0x3030303030303030)
        others = ((word + U(0x7676767676767676)) | word) & U(0x8080808080808080)
        count = trailing_zeros(others) >> 3 if others else 8
        if count == 0:
            return at, value
        word <<= U(64 - 8 * count)
        word = (word * U(10 << 8 | 1)) >> U(8) & U(0x00FF00FF00FF00FF)
        word = (word * U(100 << 16 | 1)) >> U(16) & U(0x0000FFFF0000FFFF)
        value = value * _TENS[U(count)] + ((word * U(10000 << 32 | 1)) >> U(32))
        at += count
        if count < 8:
            return at, value


@kernel(inline=True, allocates=False)
def _read_id(text: _Text, start: int) -> tuple[int, int | np.int64]:
    """Fails for an integer that would be printed otherwise, such as 007."""
    negative = text.codes[U(start)] == _MINUS
    first = start + negative
    end, value = _digits(text, first, U(0))
    padded = text.codes[U(first)] == _ZERO and end - start > 1
    if end == first or padded or end - first > _MOST_DIGITS or np.int64(value) < 0:
        return _FAILED, 0
    return end, -np.int64(value) if negative else np.int64(value)


@kernel(inline=True, allocates=False)
def _rounded(digits: np.uint64, exponent: int) -> float:
    """The float nearest to `digits * 10**exponent`, or NaN if that is too close to call."""
    if digits == U(0):
        return 0.0
    if abs(exponent) > _MOST_EXPONENT:
        return math.nan
    shift, place = leading_zeros(digits), U(exponent + _MOST_EXPONENT)
    a, b = np.int64(digits << U(shift)), _POWER_BITS[place]
    product = U(multiply_high(a, b) + a + b)  # as unsigned numbers, both having their top bit set
    spare = U(10) + (product >> U(63))
    half, rest = U(1) << (spare - U(1)), product & ((U(1) << spare) - U(1))
    if rest == half or rest + U(1) == half:  # the true product is up to 2 more
        return math.nan
    mantissa = np.int64((product >> spare) + U(rest > half))
    upper_half = float(mantissa) * float(np.int64(U(1) << spare))
    return upper_half * _HALVINGS[U(shift)] * _POWER_SCALES[place]


@kernel(inline=True, allocates=False)
def _read_exponent(text: _Text, at: int) -> tuple[int, int]:
    if text.codes[U(at)] | 32 != _LOWER_E:
        return at, 0
    sign = text.codes[U(at + 1)]
    first = at + 1 + (sign in (_MINUS, _PLUS))
    end, value = _digits(text, first, U(0))
    if not 0 < end - first < 5:
        return _FAILED, 0
    exponent = int(np.int64(value))  # Numba would keep `int(value)` unsigned.
    return end, -exponent if sign == _MINUS else exponent


@kernel(inline=True, allocates=False)
def _read_weight(text: _Text, start: int) -> tuple[int, float]:
    negative = text.codes[U(start)] == _MINUS
    at, digits = _digits(text, start + negative, U(0))
    count, decimals = at - start - negative, 0
    significant = 0 if count == 1 and digits == U(0) else count
    if text.codes[U(at)] == _POINT:
        point = at
        at, digits = _digits(text, point + 1, digits)
        decimals = at - point - 1
        while significant <= 0 and text.codes[U(point + 1 - significant)] == _ZERO:
            significant -= 1  # zeros in front take no bits
    if count + decimals == 0:
        return _FAILED, 0.0
    at, exponent = _read_exponent(text, at)
    fits = significant + decimals <= _MOST_DIGITS
    weight = _rounded(digits, exponent - decimals) if fits else math.nan
    return at, -weight if negative else weight


@kernel(inline=True, allocates=False)
def _skip_blanks(text: _Text, at: int, separator: int) -> int:
    while text.codes[U(at)] == _SPACE or (text.codes[U(at)] == _TAB and separator != _TAB):
        at += 1
    return at


@kernel(inline=True, allocates=False)
def _skip_field(text: _Text, start: int, separator: int) -> int:
    """Fails for what may start a quoted field or a comment."""
    at, code = start, text.codes[U(start)]
    while code != separator and code != _FEED and not (code == _TAB and separator == _SPACE):
        if code in (_QUOTE, _HASH, _PERCENT) or code == 0:
            return _FAILED
        at += 1
        code = text.codes[U(at)]
    return _FAILED if at == start and separator == _SPACE else at


@kernel(inline=True, allocates=False)
def _next_field(text: _Text, end: int, separator: int) -> int:
    """From the end of one field to the start of the next."""
    at = _skip_blanks(text, end, separator)
    if separator == _SPACE:
        return at if at > end else _FAILED
    return _skip_blanks(text, at + 1, separator) if text.codes[U(at)] == separator else _FAILED


@kernel(allocates=False)
def _scan(text: _Text, size: int, shape: _Shape, found: _Found) -> int:
    """The number of rows, if every line is a plain row or blank."""
    at, rows = 0, 0
    while at < size:
        at = _skip_blanks(text, at, shape.separator)
        if text.codes[U(at)] != _FEED:
            for field in range(shape.num_fields):
                start = _next_field(text, at, shape.separator) if field else at
                if start == _FAILED:
                    return _FAILED
                if field == shape.source:
                    at, found.sources[U(rows)] = _read_id(text, start)
                elif field == shape.target:
                    at, found.targets[U(rows)] = _read_id(text, start)
                elif field == shape.weight:
                    at, found.weights[U(rows)] = _read_weight(text, start)
                    found.spans[U(rows), 0], found.spans[U(rows), 1] = start, at
                else:
                    at = _skip_field(text, start, shape.separator)
                if at == _FAILED:
                    return _FAILED
            at, rows = _skip_blanks(text, at, shape.separator), rows + 1
            if text.codes[U(at)] != _FEED:
                return _FAILED
        at += 1
    return rows
