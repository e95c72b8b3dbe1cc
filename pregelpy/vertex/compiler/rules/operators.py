"""Python's operators: on constants, numbers and arrays, and otherwise by a class's methods."""

import functools
import operator
from collections.abc import Callable
from types import UnionType
from typing import Any

import numpy as np
from numba.core import cgutils

from pregelpy.model.kinds import INT64_MIN
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import Narrowing, Site, Value, known, rule
from pregelpy.vertex.compiler.language.types import BOOL, NONE, Constant, Native
from pregelpy.vertex.compiler.rules import arithmetic
from pregelpy.vertex.compiler.rules.arithmetic import converted, is_numeric
from pregelpy.vertex.compiler.rules.enums import without_enum
from pregelpy.vertex.compiler.rules.members import call_method, method_of
from pregelpy.vertex.compiler.rules.native import call_native
from pregelpy.vertex.compiler.rules.native_values import is_native

Operator = Callable[..., Any]
_UNARY: tuple[Operator, ...] = (operator.neg, operator.pos, operator.invert, abs)
DECLINED = Constant(NotImplemented)
# A larger power, shift or repetition of constants is left to run time, where it bails out.
_LARGEST_FOLDED = 256


def is_literal(value: Value) -> bool:
    return type(value.constant) in (bool, int, float, str, bytes)


def folded(site: Site, function: Operator, *operands: Value) -> Value:
    try:
        result = function(*(operand.constant for operand in operands))
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        site.bail(str(error))
    if isinstance(result, complex):
        site.bail("a power is complex")
    return site.value_of(result)


def _is_foldable(function: Operator, a: Value, b: Value) -> bool:
    if any(isinstance(x.constant, type | UnionType) for x in (a, b)):  # such as `int | None`
        return function is operator.or_ and all(isinstance(x.type, Constant) for x in (a, b))
    if not (is_literal(a) and is_literal(b)):
        return False
    x, y = a.constant, b.constant
    if isinstance(x, str | bytes) or isinstance(y, str | bytes):
        return function is operator.add
    grows = function in (operator.pow, operator.lshift) and isinstance(x, int)
    return not (grows and abs(y) > _LARGEST_FOLDED)


def by_methods(site: Site, *attempts: tuple[Value, str, Value]) -> Value | None:
    """The result of the first method that exists and does not decline."""
    for owner, name, other in attempts:
        if method := method_of(owner.type, name):
            result = site.call(method, owner, other)
            if result.type != DECLINED:
                return result
    return None


def undefined(site: Site, what: str, *operands: Value) -> Value:
    if any(operand.type == NONE for operand in operands):
        site.bail(f"None is an operand of {what}")
    shown = " and ".join(types.name_of(operand.type) for operand in operands)
    raise Refusal(f"{what} is not defined for {shown}", "convert an operand")


def _binary(function: Operator, in_place: Operator | None, site: Site, a: Value, b: Value) -> Value:
    if _is_foldable(function, a, b):
        return folded(site, function, a, b)
    name = function.__name__.strip("_")
    attempts = [(a, f"__i{name}__", b)] if in_place else []
    if result := by_methods(site, *attempts, (a, f"__{name}__", b), (b, f"__r{name}__", a)):
        return result
    x, y = without_enum(site, a), without_enum(site, b)
    if x is not a or y is not b:
        return site.call(function, x, y)
    if is_numeric(a.type) and is_numeric(b.type) and function in arithmetic.BINARY:
        return arithmetic.binary(site, function, a, b)
    if not any(is_native(types.widened(x.type)) for x in (a, b)):
        return undefined(site, name, a, b)
    if function in arithmetic.DIVISIONS and is_numeric(b.type):
        is_zero = site.call(operator.not_, b)
        site.branch(is_zero, lambda site: site.bail("division by zero"), lambda _: b)
    if function is operator.floordiv and any(map(_holds_signed_ints, (a, b))):
        site.call(_require_no_wrapping, a, b)
    is_mutable = isinstance(a.type, Native) and getattr(a.numba, "mutable", False)
    operands = _beside_array(site, a, b), _beside_array(site, b, a)
    return call_native(site, known(in_place if in_place and is_mutable else function), *operands)


def _holds_signed_ints(array: Value) -> bool:
    return str(getattr(getattr(array.type, "numba", None), "dtype", None)) == "int64"


def _require_no_wrapping(dividend: Any, divisor: Any) -> None:
    """NumPy wraps here, where Numba gives 0."""
    if np.any((dividend == INT64_MIN) & (divisor == -1)):
        raise OverflowError("an int overflowed")


def _beside_array(site: Site, number: Value, array: Value) -> Value:
    """NumPy gives a Python number the array's own type, where Numba would widen the array."""
    element = getattr(getattr(array.type, "numba", None), "dtype", None)
    given = types.widened(number.type)
    if element is None or given not in (types.INT, types.FLOAT, types.WIDE):
        return number
    family = np.dtype(str(element)).kind
    adapts = family == "f" or (family in "iu" and given != types.FLOAT)
    return converted(site, number, Native(element)) if adapts else number


def _unary(function: Operator, site: Site, value: Value) -> Value:
    name = f"__{function.__name__}__"
    if method_of(value.type, name):
        return call_method(site, value, name)
    if is_literal(value := without_enum(site, value)):
        return folded(site, function, value)
    if is_numeric(value.type):
        return arithmetic.unary(site, function, value)
    if is_native(value.type):
        return call_native(site, known(function), value)
    return undefined(site, function.__name__, value)


@rule(bool, operator.truth)
def truth(site: Site, value: Value | None = None) -> Value:
    if value is None or value.type == BOOL:
        return value or known(False)
    return site.split(_truth, value)


def _truth(site: Site, value: Value) -> Value:
    if value.type == DECLINED:
        raise Refusal("NotImplemented is used as a bool", "return it for other types alone")
    if is_literal(value) or value.type == NONE:
        return folded(site, bool, value)
    for name in ("__bool__", "__len__"):
        if method_of(value.type, name):
            return truth(site, call_method(site, value, name))
    if (plain := without_enum(site, value)) is not value:
        return truth(site, plain)
    if is_numeric(value.type):
        number = site.widened(value)
        return site.emit(BOOL, lambda out, x: cgutils.is_true(out.builder, x), number)
    if is_native(value.type):
        return call_native(site, known(bool), value)
    return known(True)


@rule(operator.not_)
def negation(site: Site, value: Value) -> Value:
    test = truth(site, value)
    if isinstance(test.type, Constant):
        return known(not test.constant)
    result = site.emit(BOOL, lambda out, x: out.builder.not_(x), test)
    if said := test.narrows:
        result.narrows = Narrowing(said.subject, said.if_false, said.if_true)
    return result


@rule(divmod)
def _divmod(site: Site, a: Value, b: Value) -> Value:
    return site.call(_quotient_and_remainder, a, b)


def _quotient_and_remainder(a: float, b: float) -> tuple[float, float]:
    return a // b, a % b


def _register_binary(function: Operator) -> None:
    in_place = getattr(operator, f"i{function.__name__.strip('_')}")
    rule(function, splits=True)(functools.partial(_binary, function, None))
    rule(in_place, splits=True)(functools.partial(_binary, function, in_place))


for _function in (*arithmetic.BINARY, operator.matmul):
    _register_binary(_function)
for _function in _UNARY:
    rule(_function, splits=True)(functools.partial(_unary, _function))
