"""The hashes that CPython computes for numbers, tuples and frozensets, since users can see them."""

from collections.abc import Iterable
from operator import index

from pregelpy.model.kinds import INT64_MAX, INT64_MIN
from pregelpy.vertex.compiler.rules.conversions import bits_of, wrapping
from pregelpy.vertex.library.marks import shared

# Numbers hash to their residue modulo this prime, so that equal ints and floats agree.
_PRIME_BITS = 61
_PRIME = 2**_PRIME_BITS - 1
_HASH_OF_INFINITY = 314159
_MANTISSA_BITS, _EXPONENT_MASK, _EXPONENT_BIAS = 52, 0x7FF, 1075
# Three of xxHash's primes, as signed words.
_FIRST, _SECOND, TUPLE_SEED = -7046029288634856825, -4417276706812531889, 2870177450012600261
#: The odd word nearest to 2**64 over the golden ratio, which spreads hashes over a table.
GOLDEN = -7046029254386353131


def _usable(word: int) -> int:
    return -2 if word == -1 else word


def of_int(number: int) -> int:
    number = int(number)
    if -_PRIME < number < _PRIME:
        return _usable(index(number))
    residue = number % _PRIME
    return _usable(residue - _PRIME if number < 0 and residue else residue)


def of_word(number: int) -> int:
    """What `hash` makes of the result of a `__hash__` method."""
    return _usable(index(number)) if INT64_MIN <= number <= INT64_MAX else of_int(number)


@shared
def of_float(number: float) -> int:
    if number != number:
        raise ValueError("a NaN is hashed, which goes by its identity")
    bits = bits_of(number)
    exponent = (bits >> _MANTISSA_BITS) & _EXPONENT_MASK
    mantissa = wrapping("lshr", wrapping("shl", bits, 12), 12)
    if exponent == _EXPONENT_MASK:
        return -_HASH_OF_INFINITY if bits < 0 else _HASH_OF_INFINITY
    if exponent:
        mantissa |= wrapping("shl", 1, _MANTISSA_BITS)
    # Doubling a residue rotates its bits.
    turn = (max(exponent, 1) - _EXPONENT_BIAS) % _PRIME_BITS
    residue = (wrapping("shl", mantissa, turn) & _PRIME) | (mantissa >> (_PRIME_BITS - turn))
    return _usable(-residue if bits < 0 else residue)


def with_item(mixed: int, item: int) -> int:
    mixed = wrapping("add", mixed, wrapping("mul", item, _SECOND))
    return wrapping("mul", wrapping("shl", mixed, 31) | wrapping("lshr", mixed, 33), _FIRST)


def of_tuple(mixed: int, length: int) -> int:
    mixed = wrapping("add", mixed, length ^ TUPLE_SEED ^ 3527539)
    return 1546275796 if mixed == -1 else mixed


def of_set(items: Iterable[object], length: int) -> int:
    mixed = wrapping("mul", length + 1, 1927868237)
    for item in items:
        word = hash(item)
        mixed ^= wrapping("mul", word ^ 89869747 ^ wrapping("shl", word, 16), 3644798167)
    mixed ^= wrapping("lshr", mixed, 11) ^ wrapping("lshr", mixed, 25)
    mixed = wrapping("add", wrapping("mul", mixed, 69069), 907133923)
    return 590923713 if mixed == -1 else mixed
