"""Bytes that sort as Python's values do, and are equal where those are: 1, 1.0 and True.

No such bytes are the start of others, so they can be joined and followed by anything. Saved graphs
hold them, so a change here needs a new format version.
"""

import enum
import math
import struct
from collections.abc import Iterable
from typing import Any

_FLOAT = struct.Struct(">d")
_INVERTED = bytes(range(255, -1, -1))
_BELOW, _EXACT, _ABOVE = b"\1", b"\2", b"\3"


class Sort(bytes, enum.Enum):
    """The first byte, which orders values that Python does not compare."""

    NONE = b"\1"
    NUMBER = b"\2"
    STRING = b"\3"
    BYTES = b"\4"
    TUPLE = b"\5"
    FROZENSET = b"\6"
    NAMED = b"\7"  # by the name of the class, and then by what the value is made of
    OPAQUE = b"\10"


def of_number(number: Any) -> bytes:
    """The nearest float, and then the exact value of a number that is no float. Not for NaN."""
    try:
        nearest = float(number) + 0.0  # The sum turns -0.0 into 0.0.
    except OverflowError:
        nearest = math.inf if number > 0 else -math.inf
    bits = _FLOAT.pack(abs(nearest))
    start = Sort.NUMBER + (b"\0" + bits.translate(_INVERTED) if nearest < 0 else b"\1" + bits)
    if number == nearest:
        return start + _EXACT
    top, bottom = number.as_integer_ratio()
    size = _continued_fraction(abs(top), bottom)
    side = _BELOW if number < nearest else _ABOVE
    return start + side + (b"\0" + size.translate(_INVERTED) if top < 0 else b"\1" + size)


def _continued_fraction(top: int, bottom: int) -> bytes:
    """A larger term makes the number larger and smaller by turns. The end counts as infinity."""
    terms = []
    while bottom:
        term, top, bottom = top // bottom, bottom, top % bottom
        length = (term.bit_length() + 7) // 8
        terms.append(length.to_bytes(4) + term.to_bytes(length))
    terms.append(b"\xff")
    return b"".join(term.translate(_INVERTED) if at % 2 else term for at, term in enumerate(terms))


def of_bytes(content: bytes, sort: Sort = Sort.BYTES) -> bytes:
    return sort + content.replace(b"\0", b"\0\1") + b"\0\0"


def of_string(text: str) -> bytes:
    return of_bytes(text.encode(errors="surrogatepass"), Sort.STRING)


def of_items(sort: Sort, items: Iterable[bytes]) -> bytes:
    return sort + b"".join(items) + b"\0"


def of_named(name: str, *parts: bytes) -> bytes:
    return of_items(Sort.NAMED, (of_string(name), *parts))
