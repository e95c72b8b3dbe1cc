"""Numbers in text, read by compiled code, eight digits at a time.

A float is rounded as Eisel and Lemire do it: its digits times a 64-bit power of ten. Where the
product cannot tell which way to round, it is NaN, and Python must read the field.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Floats
from pregelpy.base.intrinsics import leading_zeros, multiply_high, trailing_zeros
from pregelpy.base.kernel import kernel
from pregelpy.io.text.kinds import EXACT_IN_A_FLOAT, Kind

U = np.uint64
#: In place of a position or a kind.
FAILED = -1
_PLUS, _MINUS, _POINT, _ZERO, _LOWER_E = b"+-.0e"
_INTEGER, _LONG, _FLOAT = map(int, (Kind.INTEGER, Kind.LONG, Kind.FLOAT))
_WITH_POINT, _UNCLEAR_POINT = map(int, (Kind.POINT, Kind.UNCLEAR_POINT))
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


class Text(NamedTuple):
    codes: NDArray[np.uint8]
    words: NDArray[np.uint64]  # the eight bytes from each position on


@kernel(inline=True, allocates=False)
def _digits(text: Text, at: int, value: np.uint64) -> tuple[int, np.uint64]:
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
def read_integer(text: Text, start: int) -> tuple[int, int | np.int64]:
    """Fails for an integer that would be printed otherwise, such as 007."""
    negative = text.codes[U(start)] == _MINUS
    first = start + negative
    end, value = _digits(text, first, U(0))
    padded = text.codes[U(first)] == _ZERO and end - start > 1
    if end == first or padded or end - first > _MOST_DIGITS or np.int64(value) < 0:
        return FAILED, 0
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
def _read_exponent(text: Text, at: int) -> tuple[int, int]:
    if text.codes[U(at)] | 32 != _LOWER_E:
        return at, 0
    sign = text.codes[U(at + 1)]
    first = at + 1 + (sign in (_MINUS, _PLUS))
    end, value = _digits(text, first, U(0))
    if not 0 < end - first < 5:
        return FAILED, 0
    exponent = int(np.int64(value))  # Numba would keep `int(value)` unsigned.
    return end, -exponent if sign == _MINUS else exponent


@kernel(inline=True, allocates=False)
def read_float(text: Text, start: int) -> tuple[int, float]:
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
        return FAILED, 0.0
    at, exponent = _read_exponent(text, at)
    fits = significant + decimals <= _MOST_DIGITS
    number = _rounded(digits, exponent - decimals) if fits else math.nan
    return at, -number if negative else number


@kernel(inline=True, allocates=False)
def _float_kind(text: Text, start: int, end: int) -> int:
    """Fails for a code such as 007, and for an integer that was too long to read as one."""
    first = start + (text.codes[U(start)] == _MINUS)
    point = _digits(text, first, U(0))[0]
    starts_with_zero = text.codes[U(first)] == _ZERO
    if starts_with_zero and point - first > 1:
        return FAILED
    if text.codes[U(point)] != _POINT:
        return _FLOAT if end > point else FAILED
    if end == point + 4 and 0 < point - first < 4 and not starts_with_zero:
        return _WITH_POINT if _has_exponent(text, point, end) else _UNCLEAR_POINT
    return _WITH_POINT


@kernel(inline=True, allocates=False)
def _has_exponent(text: Text, start: int, end: int) -> bool:
    found = False
    for at in range(start, end):
        found |= text.codes[U(at)] | 32 == _LOWER_E
    return found


@kernel(allocates=False)
def read_number(text: Text, start: int) -> tuple[int, int, int | np.int64, float]:
    """Where it ends, its kind as `census.kinds_of` tells it, and it as an integer or a float."""
    end, integer = read_integer(text, start)
    if end != FAILED and text.codes[U(end)] != _POINT and text.codes[U(end)] | 32 != _LOWER_E:
        is_exact = -EXACT_IN_A_FLOAT <= integer <= EXACT_IN_A_FLOAT
        return end, _INTEGER if is_exact else _LONG, integer, 0.0
    end, number = read_float(text, start)
    if end == FAILED:
        return FAILED, FAILED, 0, 0.0
    return end, _float_kind(text, start, end), 0, number
