"""Reading an id such as `(0, 'a')` from its text. Nothing is evaluated, and nothing is imported."""

import ast
import datetime
import decimal
import re
import uuid
from collections.abc import Callable, Mapping
from typing import Any

from pregelpy.base.classes import ClassKey, other_class, record_class

#: The user's classes by their short names, each with whether it is a named tuple.
Classes = Mapping[str, tuple[ClassKey, bool]]

#: Deeper ids are not spelt out, so that reading one stays within Python's recursion limit.
MAX_DEPTH = 64
#: Sorting a decimal takes its exact value, which must not have millions of digits.
MAX_EXPONENT = 10_000

_ESCAPE = r"""\\[\\'"nrt]|\\x[0-9a-f]{2}"""
_WIDE_ESCAPE = r"\\u[0-9a-f]{4}|\\U[0-9a-f]{8}"
_QUOTED = "|".join(
    rf"{prefix}{quote}(?:[^{quote}\\\r\n]|{escape})*{quote}"
    for prefix, escape in (("b", _ESCAPE), ("", f"{_ESCAPE}|{_WIDE_ESCAPE}"))
    for quote in "'\""
)
_TOKEN = rf"""{_QUOTED}|[^\s(){{}},='"]+|\S"""
_CONSTANTS = {"None": None, "True": True, "False": False}
_DATE, _TIME = r"\d{4}-\d\d-\d\d", r"\d\d:\d\d:\d\d(?:\.\d{6})?"
_WORDS: dict[str, tuple[str, Callable[[str], object]]] = {
    "int": (r"-?(?:0|[1-9]\d*|0x[0-9a-f]+)", lambda word: int(word, 0)),
    "float": (r"-?(?:inf|(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]\d+)?)", float),
    "date": (_DATE, datetime.date.fromisoformat),
    "time": (_TIME, datetime.time.fromisoformat),
    "datetime": (rf"{_DATE}T{_TIME}(?:[+-][\d:.]+)?", datetime.datetime.fromisoformat),
    "uuid": (r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", uuid.UUID),
}
_WORD = "(?a)" + "|".join(f"(?P<{name}>{pattern})" for name, (pattern, _) in _WORDS.items())


def _decimal(text: str) -> decimal.Decimal:
    number = decimal.Decimal(text)
    if number.is_nan() or abs(number.adjusted()) > MAX_EXPONENT:
        raise ValueError(text)
    return number


def _fraction(top: int, bottom: int) -> object:
    from fractions import Fraction  # Few graphs need it, so it stays out of start-up.

    return Fraction(top, bottom)


CONSTRUCTORS: dict[str, Callable[..., object]] = {
    "frozenset": frozenset,
    "complex": lambda real, imaginary: complex(real, imaginary),
    "Decimal": _decimal,
    "Fraction": _fraction,
    "UUID": lambda text: uuid.UUID(str(text)),
    "datetime.date": datetime.date,
    "datetime.datetime": datetime.datetime,
    "datetime.timedelta": datetime.timedelta,
}


def parse(text: str, classes: Classes) -> object:
    """The id that `text` spells. Any other text is a string, and so stands for itself."""
    try:
        reader = _Reader(re.findall(_TOKEN, text), classes)
        id = reader.value(0)
        reader.expect("")
    except (ArithmeticError, SyntaxError, TypeError, ValueError):
        return text
    is_bare_word = isinstance(id, str) and id == text.strip()
    return text if id is None or (is_bare_word and type(id) is str) else id


class _Reader:
    def __init__(self, tokens: list[str], classes: Classes) -> None:
        self._tokens, self._classes = ["", "", *reversed(tokens)], classes

    def _skips(self, token: str) -> bool:
        found = self._tokens[-1] == token
        if found:
            self._tokens.pop()
        return found

    def expect(self, token: str) -> None:
        if not self._skips(token):
            raise ValueError(f"expected {token}")

    def value(self, depth: int) -> object:
        token = self._tokens.pop()
        if depth > MAX_DEPTH or token in ("", ")", "{", "}", ",", "=", "'", '"'):
            raise ValueError(token)
        if token == "(":
            items, ends_in_a_comma = self._items(")", depth)
            if len(items) == 1 and not ends_in_a_comma:
                raise ValueError("no tuple")
            return tuple(items)
        if token[-1] in "'\"":
            return ast.literal_eval(token)
        return self._call(token, depth) if self._skips("(") else self._word(token)

    def _items(self, end: str, depth: int, fields: tuple[str, ...] = ()) -> tuple[list[Any], bool]:
        """An item may have the name of its field in front."""
        items: list[object] = []
        has_comma = True
        while has_comma and self._tokens[-1] != end:
            if self._tokens[-2] == "=" and len(items) < len(fields):
                self.expect(fields[len(items)])
                self.expect("=")
            items.append(self.value(depth + 1))
            has_comma = self._skips(",")
        self.expect(end)
        return items, has_comma

    def _call(self, name: str, depth: int) -> object:
        if name == "frozenset" and self._skips("{"):
            members = frozenset(self._items("}", depth)[0])
            self.expect(")")
            return members
        if name in CONSTRUCTORS:
            return CONSTRUCTORS[name](*self._items(")", depth)[0])
        (module, qualified, fields), is_record = self._classes.get(name, (("", "", None), False))
        if fields is None:
            raise ValueError(name)
        values = dict(zip(fields, self._items(")", depth, fields)[0], strict=True))
        # No constructor runs, since it has run on these values before.
        if is_record:
            return tuple.__new__(record_class(module, qualified, fields), values.values())
        instance = object.__new__(other_class(module, qualified, fields))
        for field, value in values.items():
            object.__setattr__(instance, field, value)
        return instance

    def _word(self, word: str) -> object:
        if match := re.fullmatch(_WORD, word):
            return _WORDS[match.lastgroup or ""][1](word)
        name, _, member = word.partition(".")
        if member and name in self._classes and (key := self._classes[name][0])[2] is None:
            return other_class(*key).__members__.get(member, word)
        return _CONSTANTS.get(word, word)
