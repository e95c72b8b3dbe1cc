"""`format(value, spec)` for ints, floats and strs, which is also what an f-string does."""

import math
from typing import Any

from pregelpy.vertex.library import numerals
from pregelpy.vertex.library.marks import share_all
from pregelpy.vertex.library.registry import replaces

DEFAULT_PRECISION = 6
# This is far below the precision that CPython refuses, and above the digits of any float.
HIGHEST_PRECISION = 2000


class _Spec:
    """The fields of a format spec. One that is left out is "", or -1 if it is a number."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._place = 0
        self.fill = self._take(text[0]) if len(text) > 1 and _is_in(text[1], "<>^=") else ""
        self.align = self._take("<>^=")
        self.sign = self._take("+- ")
        self.is_alternate = self._take("#") != ""
        self.pads_with_zeros = self.fill == "" and self._take("0") != ""
        if self.fill == "":
            self.fill = "0" if self.pads_with_zeros else " "
        self.width = self._take_number()
        self.grouping = self._take(",_")
        self.precision = -1
        if self._take(".") != "":
            self.precision = self._take_number()
            if not 0 <= self.precision <= HIGHEST_PRECISION:
                raise ValueError("the precision is missing or too high")
        self.code = text[self._place :]

    def _take(self, choices: str) -> str:
        if self._place < len(self._text) and _is_in(self._text[self._place], choices):
            self._place += 1
            return self._text[self._place - 1]
        return ""

    def _take_number(self) -> int:
        number = -1
        while True:
            digit = self._take("0123456789")
            if digit == "":
                return number
            number = 10 * max(number, 0) + ord(digit) - ord("0")


def _is_in(code: str, choices: str) -> bool:
    return any(code == choice for choice in choices)


@replaces(format)
def formatted(value: Any, spec: str = "", /) -> str:
    """`format(value, spec)`."""
    if isinstance(value, str):
        return value if spec == "" else _formatted_text(value, _Spec(spec))
    if isinstance(value, int):
        return numerals.text_of_int(value) if spec == "" else _formatted_int(value, _Spec(spec))
    if isinstance(value, float):
        return numerals.text_of_float(value) if spec == "" else _formatted_float(value, _Spec(spec))
    if value is None and spec == "":
        return "None"
    raise NotImplementedError("only ints, floats and strs are formatted in compiled code")


def _formatted_text(text: str, spec: _Spec) -> str:
    if spec.code not in ("", "s") or spec.sign + spec.grouping != "":
        raise NotImplementedError("this format spec is not compiled for a str")
    if spec.is_alternate or spec.align == "=":
        raise ValueError("a str has no sign and no prefix")
    shown = text if spec.precision < 0 else text[: spec.precision]
    return _aligned("", shown, spec, "<" if spec.align == "" else spec.align)


def _formatted_int(number: int, spec: _Spec) -> str:
    if _is_in(spec.code, "eEfFgG%"):
        return _formatted_float(float(number), spec)
    if spec.precision >= 0:
        raise ValueError("an int has no precision")
    if spec.code in ("", "d"):
        digits = _grouped(numerals.digits_of(number, 10), spec, 3)
        return _signed(number < 0, "", digits, spec)
    if not _is_in(spec.code, "boxX") or spec.grouping == ",":
        raise NotImplementedError("this format spec is not compiled for an int")
    digits = numerals.digits_of(number, 2 if spec.code == "b" else 8 if spec.code == "o" else 16)
    prefix = "0" + spec.code if spec.is_alternate else ""
    return _signed(number < 0, prefix, _grouped(_in_case(digits, spec), spec, 4), spec)


def _formatted_float(number: float, spec: _Spec) -> str:
    if spec.is_alternate or not (spec.code == "" or _is_in(spec.code, "eEfFgG%")):
        raise NotImplementedError("this format spec is not compiled for a float")
    size = abs(number) * 100.0 if spec.code == "%" else abs(number)
    if math.isinf(size) or math.isnan(size) or (spec.code == "" and spec.precision < 0):
        text = numerals.text_of_float(size)
    else:
        text = _rounded_text(size, spec)
    whole_count = 0
    while whole_count < len(text) and "0" <= text[whole_count] <= "9":
        whole_count += 1
    text = _grouped(text[:whole_count], spec, 3) + _in_case(text[whole_count:], spec)
    return _signed(numerals.has_minus(number), "", text + "%" if spec.code == "%" else text, spec)


def _rounded_text(size: float, spec: _Spec) -> str:
    precision = DEFAULT_PRECISION if spec.precision < 0 else spec.precision
    digits, point = numerals.exact_digits(size)
    if _is_in(spec.code, "fF%"):
        digits, point = numerals.rounded_digits(digits, point, point + precision)
        return numerals.positional(digits, point, precision)
    if _is_in(spec.code, "eE"):
        digits, point = numerals.rounded_digits(digits, point, 1 + precision)
        return numerals.scientific(digits, point, precision)
    significant = max(precision, 1)
    digits, point = numerals.rounded_digits(digits, point, significant)
    digits = numerals.without_last_zeros(digits)
    # Without a code, a number that has no exponent has at least one decimal.
    fewest_decimals = 1 if spec.code == "" else 0
    if -4 < point <= significant - fewest_decimals:
        return numerals.positional(digits, point, max(len(digits) - point, fewest_decimals))
    return numerals.scientific(digits, point, max(len(digits) - 1, 0))


def _in_case(text: str, spec: _Spec) -> str:
    if not _is_in(spec.code, "XEFG"):
        return text
    return "".join(chr(ord(each) - 32) if "a" <= each <= "z" else each for each in text)


def _grouped(digits: str, spec: _Spec, size: int) -> str:
    if spec.grouping == "":
        return digits
    if spec.fill == "0":
        raise NotImplementedError("padding with zeros is not compiled together with grouping")
    first = (len(digits) - 1) % size + 1
    groups = (spec.grouping + digits[at : at + size] for at in range(first, len(digits), size))
    return digits[:first] + "".join(groups)


def _signed(is_negative: bool, prefix: str, digits: str, spec: _Spec) -> str:
    sign = "-" if is_negative else "" if spec.sign == "-" else spec.sign
    usual = "=" if spec.pads_with_zeros else ">"
    return _aligned(sign + prefix, digits, spec, usual if spec.align == "" else spec.align)


def _aligned(head: str, body: str, spec: _Spec, align: str) -> str:
    missing = max(spec.width - len(head) - len(body), 0)
    if align == "=":
        return head + spec.fill * missing + body
    before = 0 if align == "<" else missing if align == ">" else missing // 2
    return spec.fill * before + head + body + spec.fill * (missing - before)


share_all(globals())
