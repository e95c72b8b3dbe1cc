"""The methods of `str` and `bytes`, and the ways between texts, bytes and ints."""

from collections.abc import Iterable
from typing import Any

from pregelpy.vertex.library.formatting import formatted
from pregelpy.vertex.library.marks import share_all
from pregelpy.vertex.library.numerals import digits_of, int_from_text, text_of_float, text_of_int
from pregelpy.vertex.library.registry import method_of

__all__ = [
    "formatted",
    "has_substring",
    "int_from_bytes",
    "int_from_text",
    "joined",
    "text_of_float",
    "text_of_int",
]

# A str or a bytes. One function serves both, and is compiled for each.
Text = Any

MASK_64 = 2**64 - 1


def _code(unit: str | int) -> int:
    """The number of what indexing or iterating a text gives."""
    return ord(unit) if isinstance(unit, str) else unit


def _text_of_codes(like: Text, codes: Iterable[int]) -> Text:
    return "".join(chr(code) for code in codes) if isinstance(like, str) else bytes(list(codes))


def _require_same_type(text: Text, other: Text) -> None:
    if type(text) is not type(other):
        raise TypeError("a str goes with a str, and a bytes with a bytes")


def joined(separator: Text, pieces: Iterable[Text]) -> Text:
    """`separator.join(pieces)`."""
    parts: list[Text] = []
    for piece in pieces:
        _require_same_type(separator, piece)
        if parts:
            parts.append(separator)
        parts.append(piece)
    if isinstance(separator, str):
        return "".join(parts)
    return bytes([byte for part in parts for byte in part])


def _needle(text: Text, part: Text | int) -> Text:
    if isinstance(text, bytes) and isinstance(part, int):
        return bytes([part])
    _require_same_type(text, part)
    return part


def _window(text: Text, start: int | None, end: int | None) -> tuple[int, int]:
    """Unlike that of a slice, this start may lie past the end, where not even "" is found."""
    first = 0 if start is None else start | 0
    stop = len(text) if end is None else end | 0
    return (
        max(first + len(text), 0) if first < 0 else first,
        max(stop + len(text), 0) if stop < 0 else min(stop, len(text)),
    )


def _occurs_at(text: Text, part: Text, place: int) -> bool:
    matched = 0
    while matched < len(part) and text[place + matched] == part[matched]:
        matched += 1
    return matched == len(part)


def has_substring(text: Text, part: Text | int) -> bool:
    """`part in text`."""
    return find(text, part) >= 0


@method_of(str, bytes)
def find(self: Text, sub: Text, start: int | None = None, end: int | None = None, /) -> int:
    part = _needle(self, sub)
    first, stop = _window(self, start, end)
    for place in range(first, stop - len(part) + 1):
        if _occurs_at(self, part, place):
            return place
    return -1


@method_of(str, bytes)
def rfind(self: Text, sub: Text, start: int | None = None, end: int | None = None, /) -> int:
    part = _needle(self, sub)
    first, stop = _window(self, start, end)
    for place in range(stop - len(part), first - 1, -1):
        if _occurs_at(self, part, place):
            return place
    return -1


@method_of(str, bytes)
def index(self: Text, sub: Text, start: int | None = None, end: int | None = None, /) -> int:
    return _found(find(self, sub, start, end))


@method_of(str, bytes)
def rindex(self: Text, sub: Text, start: int | None = None, end: int | None = None, /) -> int:
    return _found(rfind(self, sub, start, end))


def _found(place: int) -> int:
    if place < 0:
        raise ValueError("the part is not in the text")
    return place


@method_of(str, bytes)
def count(self: Text, sub: Text, start: int | None = None, end: int | None = None, /) -> int:
    part = _needle(self, sub)
    place, stop = _window(self, start, end)
    found = 0
    while place + len(part) <= stop:
        if _occurs_at(self, part, place):
            found += 1
            place += max(len(part), 1)
        else:
            place += 1
    return found


@method_of(str, bytes)
def startswith(
    self: Text, prefix: Any, start: int | None = None, end: int | None = None, /
) -> bool:
    first, stop = _window(self, start, end)
    if isinstance(prefix, tuple):
        return any(_has_affix(self, option, first, stop, False) for option in prefix)
    return _has_affix(self, prefix, first, stop, False)


@method_of(str, bytes)
def endswith(self: Text, suffix: Any, start: int | None = None, end: int | None = None, /) -> bool:
    first, stop = _window(self, start, end)
    if isinstance(suffix, tuple):
        return any(_has_affix(self, option, first, stop, True) for option in suffix)
    return _has_affix(self, suffix, first, stop, True)


def _has_affix(text: Text, affix: Text, first: int, stop: int, at_end: bool) -> bool:
    _require_same_type(text, affix)
    last = stop - len(affix)
    return first <= last and _occurs_at(text, affix, last if at_end else first)


@method_of(str, bytes)
def removeprefix(self: Text, prefix: Text, /) -> Text:
    return self[len(prefix) :] if _has_affix(self, prefix, 0, len(self), False) else self


@method_of(str, bytes)
def removesuffix(self: Text, suffix: Text, /) -> Text:
    return self[: len(self) - len(suffix)] if _has_affix(self, suffix, 0, len(self), True) else self


def _require_separator(text: Text, separator: Text) -> None:
    _require_same_type(text, separator)
    if len(separator) == 0:
        raise ValueError("the separator is empty")


@method_of(str, bytes)
def split(self: Text, sep: Text = None, maxsplit: int = -1) -> list[Text]:
    if sep is None:
        return _words(self, maxsplit | 0)
    _require_separator(self, sep)
    pieces: list[Text] = []
    start = 0
    while len(pieces) != maxsplit | 0:
        place = find(self, sep, start)
        if place < 0:
            break
        pieces.append(self[start:place])
        start = place + len(sep)
    pieces.append(self[start:])
    return pieces


def _words(text: Text, most_splits: int) -> list[Text]:
    words: list[Text] = []
    start = _skip_forward(text, None, 0)
    while start < len(text):
        stop = len(text) if len(words) == most_splits else start
        while stop < len(text) and not _is_space(text[stop]):
            stop += 1
        words.append(text[start:stop])
        start = _skip_forward(text, None, stop)
    return words


@method_of(str, bytes)
def rsplit(self: Text, sep: Text = None, maxsplit: int = -1) -> list[Text]:
    mirrored = split(self[::-1], None if sep is None else sep[::-1], maxsplit)
    return [piece[::-1] for piece in mirrored[::-1]]


@method_of(str, bytes)
def partition(self: Text, sep: Text, /) -> tuple[Text, Text, Text]:
    _require_separator(self, sep)
    place = find(self, sep)
    if place < 0:
        return self, self[:0], self[:0]
    return self[:place], sep, self[place + len(sep) :]


@method_of(str, bytes)
def rpartition(self: Text, sep: Text, /) -> tuple[Text, Text, Text]:
    _require_separator(self, sep)
    place = rfind(self, sep)
    if place < 0:
        return self[:0], self[:0], self
    return self[:place], sep, self[place + len(sep) :]


@method_of(str, bytes)
def replace(self: Text, old: Text, new: Text, count: int = -1, /) -> Text:
    _require_same_type(self, old)
    if len(old) > 0:
        return joined(new, split(self, old, count))
    # The empty text is found before each character, and at the end.
    gaps = len(self) + 1 if count < 0 else min(count, len(self) + 1)
    pieces = [self[max(gap - 1, 0) : gap] for gap in range(gaps)]
    pieces.append(self[max(gaps - 1, 0) :])
    return joined(new, pieces)


def _is_space(unit: str | int) -> bool:
    code = _code(unit)
    if code == 32 or 9 <= code <= 13:
        return True
    if not isinstance(unit, str):
        return False
    if code < 128:
        return 28 <= code <= 31
    return 0x2000 <= code <= 0x200A or code in (
        0x85,
        0xA0,
        0x1680,
        0x2028,
        0x2029,
        0x202F,
        0x205F,
        0x3000,
    )


def _is_among(unit: str | int, chars: Text) -> bool:
    return _is_space(unit) if chars is None else any(unit == other for other in chars)


def _skip_forward(text: Text, chars: Text, place: int) -> int:
    while place < len(text) and _is_among(text[place], chars):
        place += 1
    return place


@method_of(str, bytes)
def lstrip(self: Text, chars: Text = None, /) -> Text:
    if chars is not None:
        _require_same_type(self, chars)
    return self[_skip_forward(self, chars, 0) :]


@method_of(str, bytes)
def rstrip(self: Text, chars: Text = None, /) -> Text:
    if chars is not None:
        _require_same_type(self, chars)
    stop = len(self)
    while stop > 0 and _is_among(self[stop - 1], chars):
        stop -= 1
    return self[:stop]


@method_of(str, bytes)
def strip(self: Text, chars: Text = None, /) -> Text:
    return rstrip(lstrip(self, chars), chars)


def _ascii_code(unit: str | int) -> int:
    if isinstance(unit, str) and ord(unit) > 127:
        raise NotImplementedError("cases and classes of characters are compiled for ASCII only")
    return _code(unit)


def _is_digit(code: int) -> bool:
    return ord("0") <= code <= ord("9")


def _lowered(code: int) -> int:
    return code + 32 if ord("A") <= code <= ord("Z") else code


def _raised(code: int) -> int:
    return code - 32 if ord("a") <= code <= ord("z") else code


def _is_letter(code: int) -> bool:
    return _lowered(code) != _raised(code)


@method_of(str, bytes)
def lower(self: Text, /) -> Text:
    return _text_of_codes(self, (_lowered(_ascii_code(unit)) for unit in self))


@method_of(str, bytes)
def upper(self: Text, /) -> Text:
    return _text_of_codes(self, (_raised(_ascii_code(unit)) for unit in self))


@method_of(str, bytes)
def isdigit(self: Text, /) -> bool:
    return len(self) > 0 and all(_is_digit(_ascii_code(unit)) for unit in self)


@method_of(str, bytes)
def isalpha(self: Text, /) -> bool:
    return len(self) > 0 and all(_is_letter(_ascii_code(unit)) for unit in self)


@method_of(str, bytes)
def isalnum(self: Text, /) -> bool:
    codes = (_ascii_code(unit) for unit in self)
    return len(self) > 0 and all(_is_letter(code) or _is_digit(code) for code in codes)


@method_of(str, bytes)
def isspace(self: Text, /) -> bool:
    return len(self) > 0 and all(_is_space(unit) for unit in self)


@method_of(str, bytes)
def zfill(self: Text, width: int, /) -> Text:
    signs = 1 if len(self) > 0 and _code(self[0]) in (ord("+"), ord("-")) else 0
    zero = "0" if isinstance(self, str) else b"0"
    return self[:signs] + zero * (width - len(self)) + self[signs:]


@method_of(str)
def ljust(self: Text, width: int, fillchar: Text = " ", /) -> Text:
    return self + _padding(self, width, fillchar)


@method_of(str)
def rjust(self: Text, width: int, fillchar: Text = " ", /) -> Text:
    return _padding(self, width, fillchar) + self


@method_of(bytes, name="ljust")
def ljust_bytes(self: bytes, width: int, fillchar: bytes = b" ", /) -> bytes:
    return ljust(self, width, fillchar)


@method_of(bytes, name="rjust")
def rjust_bytes(self: bytes, width: int, fillchar: bytes = b" ", /) -> bytes:
    return rjust(self, width, fillchar)


def _padding(text: Text, width: int, fill: Text) -> Text:
    _require_same_type(text, fill)
    if len(fill) != 1:
        raise TypeError("the fill must be one character")
    return fill * (width - len(text))


def _highest_code(encoding: str, errors: str) -> int:
    # The handler of errors plays no part, because any error leaves the call to CPython.
    _require_same_type(encoding, errors)
    name = lower(encoding)
    if name == "ascii":
        return 0x7F
    if name in ("utf-8", "utf8", "utf_8"):
        return 0x10FFFF
    raise NotImplementedError("only UTF-8 and ASCII are compiled")


def _continuation_count(code: int, highest: int) -> int:
    """How many bytes follow the first in UTF-8."""
    if code > highest or 0xD800 <= code <= 0xDFFF:
        raise ValueError("the encoding has no such character")
    return 0 if code < 0x80 else 1 if code < 0x800 else 2 if code < 0x10000 else 3


@method_of(str)
def encode(self: str, /, encoding: str = "utf-8", errors: str = "strict") -> bytes:
    highest = _highest_code(encoding, errors)
    data = []
    for character in self:
        code = ord(character)
        following = _continuation_count(code, highest)
        data.append((0x00, 0xC0, 0xE0, 0xF0)[following] | (code >> 6 * following))
        for place in range(following - 1, -1, -1):
            data.append(0x80 | ((code >> 6 * place) & 0x3F))
    return bytes(data)


@method_of(bytes)
def decode(self: bytes, /, encoding: str = "utf-8", errors: str = "strict") -> str:
    highest = _highest_code(encoding, errors)
    codes = []
    place = 0
    while place < len(self):
        lead = self[place]
        following = 0 if lead < 0xC0 else 1 if lead < 0xE0 else 2 if lead < 0xF0 else 3
        code = lead - (0x00, 0xC0, 0xE0, 0xF0)[following]
        for later in range(place + 1, place + 1 + following):
            if later == len(self) or self[later] >> 6 != 2:
                raise ValueError("a character is cut short")
            code = (code << 6) | (self[later] & 0x3F)
        if _continuation_count(code, highest) != following:
            raise ValueError("the bytes are not valid UTF-8")
        codes.append(code)
        place += 1 + following
    return _text_of_codes("", codes)


@method_of(bytes)
def hex_(self: bytes, /) -> str:
    return "".join(rjust(digits_of(byte, 16), 2, "0") for byte in self)


def _is_big_endian(byteorder: str) -> bool:
    if byteorder not in ("big", "little"):
        raise ValueError("byteorder must be 'big' or 'little'")
    return byteorder == "big"


@method_of(int, bool)
def to_bytes(
    self: int, /, length: int = 1, byteorder: str = "big", *, signed: bool = False
) -> bytes:
    if length < 0:
        raise ValueError("the length must not be negative")
    rest, data = int(self), []
    for _ in range(length):
        data.append(rest & 0xFF)
        rest >>= 8
    if rest != (-1 if signed and length > 0 and data[-1] > 127 else 0):
        raise OverflowError("the int does not fit in so many bytes")
    if _is_big_endian(byteorder):
        data.reverse()
    return bytes(data)


def int_from_bytes(bytes: Iterable[int], byteorder: str = "big", *, signed: bool = False) -> int:
    """`int.from_bytes`."""
    data = list(bytes)
    if isinstance(bytes, str) or not all(0 <= byte <= 255 for byte in data):
        raise ValueError("bytes are ints from 0 to 255")
    if not _is_big_endian(byteorder):
        data.reverse()
    if not signed and len(data) == 8:
        return _unsigned_word(data)
    number = -1 if signed and data and data[0] > 127 else 0
    for byte in data:
        number = (number << 8) | byte
    return number


def _unsigned_word(data: list[int]) -> int:
    """The mask lets compiled code go past 63 bits."""
    word = 0
    for byte in data:
        word = ((word << 8) | byte) & MASK_64
    return word


share_all(globals())
