"""The digits of ints and floats, and the reading of ints.

A float is first written out in full, as an int of any size times a power of ten. Rounding that
text is then exact.
"""

import math

from pregelpy.vertex.library.marks import share_all
from pregelpy.vertex.library.registry import replaces

DIGITS = "0123456789abcdef"
# A long int is a list of pieces of nine digits, so a piece times a piece fits in 63 bits.
PIECE_DIGITS = 9
PIECE = 10**PIECE_DIGITS
SMALLEST_EXPONENT = -1074
SMALLEST_NORMAL_MANTISSA = 2**52
# One more than the 17 digits that tell any float from its neighbours.
LEADING_DIGITS = 18
# A program may lower CPython's limit on the digits of an int as far as this.
LONGEST_NUMERAL = 640


def digits_of(number: int, base: int) -> str:
    """The digits of `number` without its sign."""
    rest = abs(number)
    digits = [DIGITS[rest % base]]
    while rest >= base:
        rest //= base
        digits.append(DIGITS[rest % base])
    digits.reverse()
    return "".join(digits)


def text_of_int(n: int) -> str:
    """`repr(n)`."""
    if isinstance(n, bool):
        return "True" if n else "False"
    return _prefixed(n, "", 10)


@replaces(bin)
def bin_(number: int, /) -> str:
    return _prefixed(number, "0b", 2)


@replaces(hex)
def hex_(number: int, /) -> str:
    return _prefixed(number, "0x", 16)


def _prefixed(number: int, prefix: str, base: int) -> str:
    return ("-" if number < 0 else "") + prefix + digits_of(number, base)


def int_from_text(text: str | bytes, base: int = 10) -> int:
    """`int(text, base)`."""
    numeral = _bare_numeral(text)
    is_negative = numeral[:1] == "-"
    if is_negative or numeral[:1] == "+":
        numeral = numeral[1:]
    named = _base_of_prefix(numeral[:2])
    if named != 0 and base in (0, named):
        # A zero in place of the prefix lets an underscore follow it.
        if len(numeral) == 2:
            raise ValueError("no digit follows the prefix")
        number = _value_of("0" + numeral[2:], named)
    else:
        number = _value_of(numeral, 10 if base == 0 else base)
        if base == 0 and number != 0 and numeral[0] == "0":
            raise ValueError("a decimal literal cannot start with 0")
    return -number if is_negative else number


def _bare_numeral(text: str | bytes) -> str:
    """The text in lower case, without the spaces around it."""
    codes = [ord(unit) if isinstance(unit, str) else unit for unit in text]
    if len(codes) > LONGEST_NUMERAL or any(code > 127 for code in codes):
        raise NotImplementedError("only short ASCII numerals are compiled")
    kept = [place for place, code in enumerate(codes) if not (code == 32 or 9 <= code <= 13)]
    if not kept:
        raise ValueError("the numeral is empty")
    inner = codes[kept[0] : kept[-1] + 1]
    return "".join(chr(code + 32 if ord("A") <= code <= ord("Z") else code) for code in inner)


def _base_of_prefix(prefix: str) -> int:
    return 2 if prefix == "0b" else 8 if prefix == "0o" else 16 if prefix == "0x" else 0


def _value_of(numeral: str, base: int) -> int:
    if not 2 <= base | 0 <= 36:
        raise ValueError("the base must be 0, or from 2 to 36")
    number, follows_digit = 0, False
    for character in numeral:
        if character == "_" and follows_digit:
            follows_digit = False
        else:
            number, follows_digit = number * base + _digit_value(character, base), True
    if not follows_digit:
        raise ValueError("the numeral does not end in a digit")
    return number


def _digit_value(character: str, base: int) -> int:
    value = base
    if "0" <= character <= "9":
        value = ord(character) - ord("0")
    elif "a" <= character <= "z":
        value = ord(character) - ord("a") + 10
    if value >= base:
        raise ValueError("the numeral has a character that is no digit")
    return value


def _binary_parts(size: float) -> tuple[int, int]:
    """The mantissa and the exponent of 2 in which a positive float is stored."""
    exponent = max(math.floor(math.log(size) / math.log(2.0)) - 54, SMALLEST_EXPONENT)
    # The whole power of two might be too large for a float.
    half = exponent // 2
    mantissa = int(size * 2.0**-half * 2.0 ** (half - exponent))
    while mantissa >= 2 * SMALLEST_NORMAL_MANTISSA:
        mantissa >>= 1
        exponent += 1
    return mantissa, exponent


def _expansion(mantissa: int, exponent: int) -> tuple[str, int]:
    """All digits of `mantissa * 2**exponent`, and how many of them stand before the point."""
    pieces = [mantissa % PIECE, mantissa // PIECE]
    # To halve is to multiply by five and move the point.
    base, most_at_once = (2, 29) if exponent > 0 else (5, 12)
    for done in range(0, abs(exponent), most_at_once):
        _multiply(pieces, base ** min(most_at_once, abs(exponent) - done))
    if pieces[-1] == 0:
        pieces.pop()
    digits = digits_of(pieces.pop(), 10)
    digits += "".join(digits_of(PIECE + piece, 10)[1:] for piece in pieces[::-1])
    return digits, len(digits) + min(exponent, 0)


def _multiply(pieces: list[int], factor: int) -> None:
    carry = 0
    for place in range(len(pieces)):
        carry, pieces[place] = divmod(pieces[place] * factor + carry, PIECE)
    if carry:
        pieces.append(carry)


def exact_digits(size: float) -> tuple[str, int]:
    """All digits of a finite float that is not negative, and the place of the point among them."""
    if size == 0.0:
        return "0", 1
    mantissa, exponent = _binary_parts(size)
    return _expansion(mantissa, exponent)


def rounded_digits(digits: str, point: int, count: int) -> tuple[str, int]:
    """The first `count` digits rounded, with ties to even. Zeros at the end may be left out."""
    if count < 0:
        return "0", 1
    if count >= len(digits):
        return digits, point
    rest = without_last_zeros(digits[count:])
    is_odd = count > 0 and ord(digits[count - 1]) & 1 == 1
    if rest < "5" or (rest == "5" and not is_odd):
        return digits[:count], point
    last = count - 1
    while last >= 0 and digits[last] == "9":
        last -= 1
    if last < 0:
        return "1", point + 1
    return digits[:last] + chr(ord(digits[last]) + 1), point


def without_last_zeros(digits: str) -> str:
    stop = len(digits)
    while stop > 0 and digits[stop - 1] == "0":
        stop -= 1
    return digits[:stop]


def _leading_halves(mantissa: int, exponent: int, point: int) -> int:
    """Twice the leading digits below `point` as an int, plus 1 if any later digit is not zero."""
    digits, own_point = _expansion(mantissa, exponent)
    aligned = "0" * (point - own_point) + digits + "0" * LEADING_DIGITS
    has_more = len(without_last_zeros(aligned)) > LEADING_DIGITS
    return 2 * _value_of(aligned[:LEADING_DIGITS], 10) + int(has_more)


def _shortest_digits(size: float) -> tuple[str, int]:
    """The fewest digits that are read back as `size`, and of those the nearest to it."""
    mantissa, exponent = _binary_parts(size)
    # Below a power of two, floats lie twice as close together.
    is_boundary = mantissa == SMALLEST_NORMAL_MANTISSA and exponent > SMALLEST_EXPONENT
    point = _expansion(4 * mantissa + 2, exponent - 2)[1]
    low = _leading_halves(4 * mantissa - (1 if is_boundary else 2), exponent - 2, point)
    value = _leading_halves(4 * mantissa, exponent - 2, point)
    high = _leading_halves(4 * mantissa + 2, exponent - 2, point)
    # A number midway between two floats is read as the even one.
    margin = mantissa & 1
    digits = digits_of(_roundest_between(low + margin, value, high - margin), 10)
    return without_last_zeros(digits), point - (LEADING_DIGITS - len(digits))


def _roundest_between(low: int, value: int, high: int) -> int:
    """The int with the most zeros at its end whose double is from `low` to `high`."""
    unit = 2 * 10 ** (LEADING_DIGITS - 1)
    while value - value % unit < low and value - value % unit + unit > high:
        unit //= 10
    units, rest = divmod(value, unit)
    is_nearer_above = 2 * rest > unit or (2 * rest == unit and units & 1 == 1)
    if units * unit < low or (is_nearer_above and (units + 1) * unit <= high):
        units += 1
    return units * unit // 2


def positional(digits: str, point: int, decimals: int) -> str:
    """The digits with the point in its place, and exactly `decimals` digits after it."""
    whole_count = max(point, 1)
    padded = "0" * (whole_count - point) + digits + "0" * (point + decimals - len(digits))
    if decimals == 0:
        return padded[:whole_count]
    return padded[:whole_count] + "." + padded[whole_count : whole_count + decimals]


def scientific(digits: str, point: int, decimals: int) -> str:
    """The same with one digit before the point, and an exponent."""
    power = digits_of(point - 1, 10)
    sign = "-" if point < 1 else "+"
    return positional(digits, 1, decimals) + "e" + sign + "0" * (2 - len(power)) + power


def has_minus(x: float) -> bool:
    return not math.isnan(x) and math.copysign(1.0, x) < 0.0


def text_of_float(x: float) -> str:
    """`repr(x)`."""
    if math.isnan(x):
        return "nan"
    sign, size = "-" if has_minus(x) else "", abs(x)
    if math.isinf(size):
        return sign + "inf"
    if size < 1e15 and size == float(int(size)):
        return sign + digits_of(int(size), 10) + ".0"
    digits, point = _shortest_digits(size)
    if -4 < point <= 16:
        return sign + positional(digits, point, max(len(digits) - point, 1))
    return sign + scientific(digits, point, len(digits) - 1)


share_all(globals())
