"""The methods of str and bytes against CPython's."""

import itertools
import operator

from hypothesis import given
from hypothesis import strategies as st

from pregelpy.vertex.library import texts
from tests.vertex.library.comparing import check_method, compare

text = st.text("aab -\n\x1cé\u2003", max_size=10)
part = st.text("ab ", max_size=2)
bound = st.none() | st.integers(-12, 12)
SEARCHES = ["find", "rfind", "index", "rindex", "count", "startswith", "endswith"]
STRIPS = ["strip", "lstrip", "rstrip"]
CLASSES = ["lower", "upper", "isdigit", "isalpha", "isalnum", "isspace"]


def in_each_type(whole, piece):
    """Both as str, both as bytes, and mixed."""
    return itertools.product([whole, whole.encode()], [piece, piece.encode()])


@given(text, part, bound, bound)
def test_searching(whole, piece, start, end):
    for a, b in in_each_type(whole, piece):
        for name, sought in itertools.product(SEARCHES, [b, (a[1:], b), 97, 256]):
            check_method(name, a, sought)
            check_method(name, a, sought, start, end)
        compare(texts.has_substring, operator.contains, a, b)


@given(text, part, st.integers(-2, 12))
def test_cutting_and_joining(whole, piece, number):
    for a, b in in_each_type(whole, piece):
        for name in ["partition", "rpartition", "removeprefix", "removesuffix", *STRIPS]:
            check_method(name, a, b)
        for name in ["split", "rsplit", *STRIPS]:
            check_method(name, a)
        for name, separator in itertools.product(["split", "rsplit"], [None, b]):
            check_method(name, a, sep=separator, maxsplit=number % 5 - 1)
        for name in ["ljust", "rjust"]:
            check_method(name, a, number)
            check_method(name, a, number, b)
        check_method("zfill", a, number)
        check_method("replace", a, b, a[:2], number)
        compare(texts.joined, type(b).join, b, a.split())


def test_the_class_of_each_character():
    for code, name in itertools.product(range(256), CLASSES):
        check_method(name, bytes([code, 65]))
        check_method(name, bytes([code]))
        check_method(name, chr(code), may_decline=code > 127)
        check_method(name, "")
    for code in range(0x3100):
        assert texts.isspace(chr(code)) == chr(code).isspace()


@given(st.text(st.characters(exclude_categories=())), st.sampled_from(["UTF-8", "ascii"]))
def test_encoding(whole, encoding):
    check_method("encode", whole, encoding)
    data = whole.encode(errors="surrogatepass")
    check_method("decode", data, encoding=encoding)
    check_method("decode", data[:-1])
    check_method("hex", data)


def test_decoding_at_the_edges_of_utf_8():
    leads = [0x7F, 0x80, 0xBF, 0xC0, 0xC1, 0xC2, 0xE0, 0xED, 0xEF, 0xF0, 0xF4, 0xF5, 0xF8, 0xFF]
    seconds = [0x7F, 0x80, 0x8F, 0x90, 0x9F, 0xA0, 0xBF, 0xC0]
    for lead, second, more in itertools.product(leads, seconds, range(3)):
        check_method("decode", bytes([lead, second] + [0x80] * more))


@given(st.binary(max_size=9), st.sampled_from(["big", "little", "other"]), st.booleans())
def test_ints_as_bytes(data, order, signed):
    compare(texts.int_from_bytes, int.from_bytes, data, order, signed=signed)
    number = int.from_bytes(data, signed=True)
    for length in range(1, 10):
        check_method("to_bytes", number, length, order, signed=signed)
