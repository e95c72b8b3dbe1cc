"""The remaining functions of the standard library that programs use on values."""

import enum
import functools
import math
import operator
import typing
from typing import Any

import numpy as np

from pregelpy.vertex.compiler.rules.attributes import attribute_for_user
from pregelpy.vertex.compiler.rules.cpython import by_cpython
from pregelpy.vertex.compiler.rules.enums import text_of_member
from pregelpy.vertex.compiler.rules.instances import shown_fields
from pregelpy.vertex.compiler.rules.lane import note_use
from pregelpy.vertex.compiler.rules.members import defines, overrides
from pregelpy.vertex.library import formatting, in_cpython, numerals, texts
from pregelpy.vertex.library.marks import shared, splits
from pregelpy.vertex.library.registry import replaces

replaces("int.from_bytes")(texts.int_from_bytes)


@replaces(str)
@splits
def text_of(value: Any = "", /) -> str:
    if isinstance(value, enum.Enum):
        return text_of_member(value, str)
    if isinstance(value, str):
        return value
    if isinstance(value, np.integer):
        return numerals.text_of_int(int(value))
    return value.__str__() if defines(value, "__str__") else repr(value)


@replaces(repr)
@splits
@shared
def representation(value: Any, /) -> str:
    if isinstance(value, enum.Enum):
        return text_of_member(value, repr)
    if value is None or isinstance(value, bool):
        return "None" if value is None else "True" if value else "False"
    if type(value) is int:
        return numerals.text_of_int(value)
    if type(value) is float:
        return numerals.text_of_float(value)
    if type(value) is str or type(value) is bytes:
        return by_cpython(str, repr, value)
    if type(value) is list:
        return "[" + _listed(value) + "]"
    if type(value) is tuple:
        return "(" + _listed(value) + (",)" if len(value) == 1 else ")")
    if isinstance(value, dict) and value.python_class() is dict:
        return "{" + ", ".join([repr(key) + ": " + repr(x) for key, x in value.items()]) + "}"
    if type(value) is set:
        return "{" + _listed(value) + "}" if value else "set()"
    if type(value) is frozenset:
        return "frozenset({" + _listed(value) + "})" if value else "frozenset()"
    if (fields := shown_fields(value)) is not None:
        return type(value).__name__ + "(" + _assignments(value, *fields) + ")"
    return value.__repr__()


def _assignments(value: Any, *names: str) -> str:
    if len(names) == 0:
        return ""
    first = names[0] + "=" + repr(getattr(value, names[0]))
    return first if len(names) == 1 else first + ", " + _assignments(value, *names[1:])


def _listed(items: Any) -> str:
    return ", ".join([repr(item) for item in items])


@overrides(format)
@splits
def formatted(value: Any, spec: str = "", /) -> str:
    return str(value) if spec == "" else formatting.formatted(value, spec)


@replaces("print")
def print_(*values: Any, sep: str = " ", end: str = "\n", flush: bool = False) -> None:
    note_use("print")
    shown = [str(x.tolist() if isinstance(x, np.ndarray) else x) for x in values]
    by_cpython(None, in_cpython.write, sep.join(shown) + end)


@replaces(operator.attrgetter)
def attrgetter(first: str, /, *others: str) -> Any:
    if len(others) == 0:
        return lambda value: attribute_for_user(value, first)
    return lambda value: _attributes(value, first, *others)


def _attributes(value: Any, first: str, *others: str) -> tuple[Any, ...]:
    return (attribute_for_user(value, first), *(_attributes(value, *others) if len(others) else ()))


@replaces(functools.partial)
def partial(function: Any, /, *first: Any, **named: Any) -> Any:
    return lambda *rest, **more: function(*first, *rest, **named, **more)


@replaces(math.modf)
def fraction_and_whole(x: float, /) -> tuple[float, float]:
    whole = float(np.trunc(float(x)))
    return math.copysign(0.0 if math.isinf(x) else x - whole, x), whole


@replaces(functools.cmp_to_key)
def key_by_comparison(mycmp: Any) -> Any:
    return lambda value: Compared(mycmp, value)


class Compared:
    def __init__(self, compare: Any, value: Any) -> None:
        self._compare, self._value = compare, value

    def __lt__(self, other: Any) -> bool:
        return self._compare(self._value, other._value) < 0

    def __eq__(self, other: Any) -> bool:
        return self._compare(self._value, other._value) == 0


replaces(typing.cast)(lambda typ, val: val)
replaces(operator.abs)(lambda a: abs(a))
replaces(operator.concat)(lambda a, b: a + b)
replaces(operator.methodcaller)(
    lambda name, /, *given: lambda x: attribute_for_user(x, name)(*given)
)
