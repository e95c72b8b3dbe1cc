"""Number theory, exact sums and rounding, and the averages of `statistics`.

The exact sum is from Shewchuk, "Adaptive precision floating-point arithmetic" (1997), and the
exact product from Dekker, "A floating-point technique for extending the available precision"
(1971). Both need each operation rounded by itself: no fused multiply-add, no reassociation.
"""

import math
import statistics
from collections.abc import Iterable
from typing import Any

import numpy as np

from pregelpy.vertex.library.marks import shared
from pregelpy.vertex.library.registry import method_of, replaces

MASK_64 = 2**64 - 1
# The product of two ints below this fits in 63 bits.
SMALL_FACTOR = 2**31
# Every int up to this is a float, and every float from half of it on is whole.
EXACT_INTS = 2**53
# The powers of ten that floats hold exactly.
POWERS_OF_TEN = tuple(float(10**power) for power in range(23))
# Between these, squares and their rounding errors neither overflow nor lose bits to underflow.
SMALLEST_SAFE, LARGEST_SAFE = 1e-120, 1e120
# Multiplying by this splits a float into two halves of 26 bits.
SPLITTER = 2.0**27 + 1
# Far more than the relative error of a correction, either here or in CPython.
CORRECTION_MARGIN = 1e-7


def _integer(number: Any) -> int:
    if not isinstance(number, (int, np.integer)):
        raise TypeError("an int is needed")
    return int(number)


def _natural(number: Any) -> int:
    if number < 0:
        raise ValueError("the number must not be negative")
    return _integer(number)


def _real(number: Any) -> float:
    if not isinstance(number, (int, float, np.number)):
        raise NotImplementedError("only ints and floats are compiled as real numbers")
    return float(number)


@method_of(int, bool)
def bit_length(self: int, /) -> int:
    rest, length = abs(self), 0
    while rest > 0xFFFF:
        rest >>= 16
        length += 16
    for shift in (8, 4, 2, 1):
        step = shift if rest >> shift else 0
        rest >>= step
        length += step
    return length + rest


@method_of(int, bool)
def bit_count(self: int, /) -> int:
    rest, ones = abs(self), 0
    while rest:
        rest &= rest - 1
        ones += 1
    return ones


@method_of(float)
def is_integer(self: float, /) -> bool:
    if abs(self) < float(EXACT_INTS):
        return float(int(self)) == self
    return not (math.isinf(self) or math.isnan(self))


@replaces(math.gcd)
def gcd(*integers: int) -> int:
    divisor = 0
    for number in integers:
        rest = abs(_integer(number))
        while rest:
            divisor, rest = rest, divisor % rest
    return divisor


@replaces(math.lcm)
def lcm(*integers: int) -> int:
    multiple = 1
    for number in integers:
        size = abs(_integer(number))
        multiple = multiple // gcd(multiple, size) * size if size else 0
    return multiple


@replaces(math.factorial)
def factorial(n: int, /) -> int:
    return perm(n)


@replaces(math.perm)
@shared
def perm(n: int, k: int | None = None, /) -> int:
    size = _natural(n)
    chosen = size if k is None else _natural(k)
    if chosen > size:
        return 0
    ways = 1
    for taken in range(chosen):
        ways *= size - taken
    return ways


@replaces(math.comb)
@shared
def comb(n: int, k: int, /) -> int:
    size, chosen = _natural(n), _natural(k)
    if chosen > size:
        return 0
    ways = 1
    for taken in range(min(chosen, size - chosen)):
        if ways < SMALL_FACTOR and size < SMALL_FACTOR:
            ways = ways * (size - taken) // (taken + 1)
        else:
            # Dividing first means that only a result beyond 64 bits overflows.
            common = gcd(ways, taken + 1)
            ways = (ways // common) * ((size - taken) // ((taken + 1) // common))
    return ways


@replaces(math.isqrt)
@shared
def isqrt(n: int, /) -> int:
    square = _natural(n)
    if square == 0:
        return 0
    # One step of Newton's method ends at or above the root, and later steps go down to it.
    root = int(math.sqrt(float(square)))
    root = (root + square // root) >> 1
    while root > square // root:
        root = (root + square // root) >> 1
    return root


@shared
def modular_power(base: int, exp: int, mod: int) -> int:
    """`pow` with three arguments."""
    modulus, exponent = abs(_integer(mod)), _integer(exp)
    if modulus - 1 > MASK_64:
        raise NotImplementedError("the modulus is beyond 64 bits")
    if modulus == 0:
        raise ValueError("the modulus of pow() must not be zero")
    factor = _integer(base) % modulus
    if exponent < 0:
        factor, exponent = _inverse(factor, modulus), -exponent
    power = 1 % modulus
    while exponent:
        if exponent & 1:
            power = (power * factor % modulus) & MASK_64
        factor = (factor * factor % modulus) & MASK_64
        exponent >>= 1
    return power - modulus if mod < 0 and power else power


def _inverse(number: int, modulus: int) -> int:
    """Euclid's algorithm, which keeps each remainder as a multiple of `number`."""
    larger, smaller, larger_multiple, smaller_multiple = modulus, number, 0, 1
    while smaller:
        times = larger // smaller
        larger, smaller = smaller, larger - times * smaller
        larger_multiple, smaller_multiple = (
            smaller_multiple,
            larger_multiple - times * smaller_multiple,
        )
    if larger != 1:
        raise ValueError("the base has no inverse for this modulus")
    return larger_multiple % modulus


@replaces(math.prod)
def prod(iterable: Iterable[Any], /, *, start: Any = 1) -> Any:
    iterator = iter(iterable)
    # The first product stands apart so that the int 1 is not among the types of the total.
    for first in iterator:
        total = start * first
        for item in iterator:
            total = total * item
        return total
    return start


@replaces(math.isclose)
def isclose(a: float, b: float, *, rel_tol: float = 1e-09, abs_tol: float = 0.0) -> bool:
    x, y, relative, absolute = _real(a), _real(b), _real(rel_tol), _real(abs_tol)
    if relative < 0.0 or absolute < 0.0:
        raise ValueError("a tolerance must not be negative")
    if x == y or math.isinf(x) or math.isinf(y):
        return x == y
    gap = abs(x - y)
    return gap <= abs(relative * x) or gap <= abs(relative * y) or gap <= absolute


def _exact_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and what the rounding left out."""
    total = a + b
    return total, (b - (total - a) if abs(a) >= abs(b) else a - (total - b))


def _halves(x: float) -> tuple[float, float]:
    scaled = x * SPLITTER
    high = scaled - (scaled - x)
    return high, x - high


def _exact_product(a: float, b: float) -> tuple[float, float]:
    """The rounded product, and what the rounding left out."""
    product = a * b
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


def _add_exactly(parts: list[float], addend: float) -> None:
    """Add to a sum that is held as floats of rising size whose bits do not overlap."""
    kept = 0
    for place in range(len(parts)):
        addend, error = _exact_sum(addend, parts[place])
        if error != 0.0:
            parts[kept] = error
            kept += 1
    if math.isinf(addend) or math.isnan(addend):
        raise NotImplementedError("the sum is not finite")
    while len(parts) > kept:
        parts.pop()
    if addend != 0.0:
        parts.append(addend)


def _rounded_sum(parts: list[float]) -> float:
    total = 0.0
    for place in range(len(parts) - 1, -1, -1):
        total, error = _exact_sum(total, parts[place])
        if error != 0.0:
            # What looked like a tie is none if the smaller parts lean the same way as the error.
            leans_away = place > 0 and (error < 0.0) == (parts[place - 1] < 0.0)
            neighbour = total + 2.0 * error
            return neighbour if leans_away and neighbour - total == 2.0 * error else total
    return total


@replaces(math.fsum)
def fsum(seq: Iterable[float], /) -> float:
    parts: list[float] = []
    for number in seq:
        _add_exactly(parts, _real(number))
    return _rounded_sum(parts)


def _corrected(estimate: float, correction: float) -> float:
    """Their sum, if a small error in the correction could not round it the other way."""
    result = estimate + correction * (1.0 - CORRECTION_MARGIN)
    if result != estimate + correction * (1.0 + CORRECTION_MARGIN):
        raise NotImplementedError("the result is too near the middle between two floats")
    return result


def _require_safe(size: float) -> None:
    if not SMALLEST_SAFE < size < LARGEST_SAFE:
        raise NotImplementedError("the numbers are too large or too small to be handled exactly")


@replaces(math.dist)
def dist(p: Iterable[float], q: Iterable[float], /) -> float:
    return _norm(_real(a) - _real(b) for a, b in zip(p, q, strict=True))


@replaces(math.hypot)
def hypot(*coordinates: float) -> float:
    return _norm(_real(coordinate) for coordinate in coordinates)


def _norm(coordinates: Iterable[float]) -> float:
    """The correctly rounded length, which is CPython's unless it is all but a tie."""
    total, lost, is_zero, has_infinity, has_nan = 0.0, 0.0, True, False, False
    for coordinate in coordinates:
        square, square_error = _exact_product(coordinate, coordinate)
        total, sum_error = _exact_sum(total, square)
        lost += square_error + sum_error
        is_zero = is_zero and coordinate == 0.0
        has_infinity = has_infinity or math.isinf(coordinate)
        has_nan = has_nan or math.isnan(coordinate)
    if has_infinity or has_nan:
        return math.inf if has_infinity else math.nan
    if is_zero:
        return 0.0
    root = math.sqrt(total)
    _require_safe(root)
    square, square_error = _exact_product(root, root)
    return _corrected(root, (total - square - square_error + lost) / (2.0 * root))


@shared
def round_to_digits(number: Any, ndigits: int) -> Any:
    """`round` with two arguments."""
    digits = _integer(ndigits)
    if isinstance(number, int):
        return int(number) if digits >= 0 else _rounded_int(int(number), 10**-digits)
    size = abs(_real(number))
    if size == 0.0 or math.isinf(size) or math.isnan(size):
        return number
    if abs(digits) >= len(POWERS_OF_TEN):
        raise NotImplementedError("round() is compiled for up to 22 digits")
    scale = POWERS_OF_TEN[abs(digits)]
    rounded = _to_fraction(size, scale) if digits >= 0 else _to_multiple(size, scale)
    return math.copysign(rounded, number)


def _rounded_int(number: int, unit: int) -> int:
    units, rest = divmod(number, unit)
    if rest > unit - rest or (rest == unit - rest and units & 1):
        units += 1
    return units * unit


def _to_fraction(size: float, scale: float) -> float:
    scaled, error = _exact_product(size, scale)
    if scaled >= float(EXACT_INTS):
        return size  # The digit is finer than the float's own last place.
    return _nearest_whole(scaled, error) / scale


def _to_multiple(size: float, scale: float) -> float:
    scaled = size / scale
    if scaled >= float(EXACT_INTS):
        return size
    product, error = _exact_product(scaled, scale)
    return _nearest_whole(scaled, size - product - error) * scale


def _nearest_whole(rounded: float, error: float) -> float:
    """The whole number nearest to a value that exceeds `rounded` by the sign of `error`."""
    whole = int(rounded)
    fraction = rounded - float(whole)
    if fraction == 0.5 and (error > 0.0 or (error == 0.0 and whole & 1)):
        return float(whole + 1)
    return float(whole + 1 if fraction > 0.5 else whole)


@replaces(statistics.fmean)
def fmean(data: Iterable[float], weights: Iterable[float] | None = None) -> float:
    if weights is not None:
        raise NotImplementedError("the rounding of a weighted mean differs between Pythons")
    parts: list[float] = []
    count = 0
    for number in data:
        _add_exactly(parts, _real(number))
        count += 1
    if count == 0:
        raise ValueError("fmean() needs at least one number")
    return _rounded_sum(parts) / count


@replaces(statistics.mean)
def mean(data: Iterable[Any]) -> Any:
    numbers = list(data)
    if not numbers:
        raise ValueError("mean() needs at least one number")
    if isinstance(numbers[0], float):
        return _exact_mean(numbers)
    total = 0
    for number in numbers:
        if not isinstance(number, int):
            return _exact_mean(numbers)
        total += number
    return total / len(numbers) if total % len(numbers) else total // len(numbers)


def _exact_mean(numbers: list[Any]) -> float:
    parts: list[float] = []
    for number in numbers:
        if isinstance(number, int) and abs(number) > EXACT_INTS:
            raise NotImplementedError("the int is not exactly a float")
        _add_exactly(parts, _real(number))
    if not parts:
        return 0.0
    count = float(len(numbers))
    estimate = _take_share(parts, count)
    correction = _take_share(parts, count) if parts else 0.0
    return _corrected(estimate, correction) if parts else estimate + correction


def _take_share(parts: list[float], count: float) -> float:
    """Divide the sum by `count`, and leave the exact remainder in its place."""
    share = _rounded_sum(parts) / count
    _require_safe(math.sqrt(abs(share)))
    product, error = _exact_product(share, count)
    _add_exactly(parts, -product)
    _add_exactly(parts, -error)
    return share


@replaces(statistics.median)
def median(data: Iterable[Any]) -> Any:
    ordered = sorted(data)
    if not ordered:
        raise ValueError("median() needs at least one number")
    middle = len(ordered) // 2
    return ordered[middle] if len(ordered) & 1 else (ordered[middle - 1] + ordered[middle]) / 2


@replaces(statistics.mode)
def mode(data: Iterable[Any]) -> Any:
    counts: dict[Any, int] = {}
    for item in data:
        counts[item] = counts.get(item, 0) + 1
    return max(counts.items(), key=lambda entry: entry[1])[0]
