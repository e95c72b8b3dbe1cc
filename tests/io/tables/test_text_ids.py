"""Text becomes integer ids only if each is spelt as an integer is printed."""

from hypothesis import given
from hypothesis import strategies as st

from pregelpy.io.tables.columns import strings, text_ids

NUMBERS = st.integers(0, 99) | st.integers(-5, 2**64) | st.integers(10**17, 10**18)


def is_printed_integer(text):
    digits = text.removeprefix("-")
    return digits.isascii() and digits.isdigit() and str(int(text)) == text and int(text) < 2**63


@given(st.lists(NUMBERS.map(str) | st.text("019/:é ", max_size=3), min_size=2, max_size=4))
def test_ids_are_numbers_if_python_prints_them_so(texts):
    ids, texts = text_ids(strings(texts)[1:]), texts[1:]
    if all(map(is_printed_integer, texts)):
        assert ids.tolist() == list(map(int, texts))
    else:
        assert ids.to_pylist() == texts
