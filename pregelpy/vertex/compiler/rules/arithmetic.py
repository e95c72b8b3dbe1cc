"""Operators on numbers, with Python's meaning.

An `int` bails out instead of overflowing. With a NumPy scalar on either side, the type of the
result is NumPy's own, and integers wrap.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import types as numba_types
from numba.core import cgutils

from pregelpy.base.lowering import Type as NumbaType
from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value
from pregelpy.vertex.compiler.language.types import (
    BOOL,
    FLOAT,
    INT,
    NUMPY_BOOL,
    NUMPY_FLOAT,
    WIDE,
    Constant,
    Native,
    Type,
)
from pregelpy.vertex.compiler.rules import wide_ints
from pregelpy.vertex.compiler.rules.native import call_numba
from pregelpy.vertex.compiler.rules.wide_ints import OVERFLOW
from pregelpy.vertex.compiler.values import INT64, dtype_of, is_number
from pregelpy.vertex.library.marks import unchecked

Operator = Callable[..., object]
_OVERFLOWING = {operator.add: "add", operator.sub: "sub", operator.mul: "mul"}
_BITWISE = (operator.and_, operator.or_, operator.xor)
_SHIFTS = (operator.lshift, operator.rshift)
DIVISIONS = (operator.truediv, operator.floordiv, operator.mod)
BINARY = (*_OVERFLOWING, *_BITWISE, *_SHIFTS, *DIVISIONS, operator.pow)
_LOGICAL: dict[Operator, Operator] = {operator.add: operator.or_, operator.mul: operator.and_}
_GROWING = (operator.mul, operator.lshift, operator.pow)
_BUILTIN_ZEROS: dict[Type, Any] = {BOOL: False, INT: 0, FLOAT: 0.0, WIDE: 0}


def is_numeric(given: Type) -> bool:
    wide = types.widened(given) if isinstance(given, Constant) else given
    return wide is WIDE or (isinstance(wide, Native) and is_number(wide.numba))


def dtype_in(number: Type) -> np.dtype:
    return dtype_of(number.numba) if isinstance(number, Native) else np.dtype(np.int64)


def promoted(a: Type, b: Type) -> Native:
    """By NumPy's rules, under which Python's own numbers adapt to the other operand."""
    return types.numpy_scalar(np.result_type(*(_BUILTIN_ZEROS.get(x, dtype_in(x)) for x in (a, b))))


def _common_type(function: Operator, a: Type, b: Type) -> Native:
    """The type that both operands are converted to, which is also that of the result."""
    if not (a in _BUILTIN_ZEROS and b in _BUILTIN_ZEROS):
        common = promoted(a, b)
    elif FLOAT in (a, b):
        common = FLOAT
    else:
        common = BOOL if function in _BITWISE and a == b == BOOL else INT
    is_real = isinstance(common.numba, numba_types.Float)
    if is_real and function in (*_BITWISE, *_SHIFTS):
        raise Refusal("a bitwise operator got a float", "convert it with int()")
    if function is operator.truediv and not is_real:
        return FLOAT if common in (INT, BOOL) else NUMPY_FLOAT
    if common == NUMPY_BOOL and function not in (*_BITWISE, *_LOGICAL):
        raise Refusal("arithmetic on NumPy's bools does not compile", "convert them with int()")
    return common


def convert(out: Emitter, value: Llvm, given: Type, wanted: NumbaType) -> Llvm:
    """Like NumPy, refuse a Python int that the integer type `wanted` cannot hold."""
    builder, is_whole = out.builder, isinstance(wanted, numba_types.Integer)
    if given in (INT, WIDE) and is_whole and (given is WIDE or wanted != numba_types.int64):
        limits, most = np.iinfo(dtype_of(wanted)), 2 ** (value.type.width - 1) - 1
        low = builder.icmp_signed("<", value, value.type(int(limits.min)))
        high = builder.icmp_signed(">", value, value.type(min(int(limits.max), most)))
        reason = (
            OVERFLOW if wanted == numba_types.int64 else f"an int does not fit in {limits.dtype}"
        )
        out.bail_if(builder.or_(low, high), reason)
    if isinstance(given, Native):
        return out.context.cast(builder, value, given.numba, wanted)
    if wanted == numba_types.boolean:
        return cgutils.is_not_null(builder, value)
    stored = out.type_of(Native(wanted))
    return builder.trunc(value, stored) if is_whole else wide_ints.as_float(out, value, stored)


def binary(site: Site, function: Operator, a: Value, b: Value) -> Value:
    exponent = b.constant if isinstance(b.type, Constant) else 0
    given = a, b
    a, b = site.widened(a), site.widened(b)
    if {a.type, b.type} <= {BOOL, INT, WIDE} and function is not operator.truediv:
        if function is operator.pow and exponent < 0:
            return binary(site, function, site.call(float, a), b)
        grows = function in _GROWING and site.owner.program.environment.masks(site.owner.function)
        if function is operator.pow:
            base = site.cast(site.call(int, a), WIDE if grows or a.type is WIDE else INT)
            return site.call(_int_power, base, b)
        if grows or WIDE in (a.type, b.type):
            return wide_ints.binary(site, function, *given)
    common = _common_type(function, a.type, b.type)
    if function is operator.pow and isinstance(common.numba, numba_types.Integer):
        return site.call(_wrapping_power, *(converted(site, x, common) for x in (a, b)))
    function = _LOGICAL.get(function, function) if common == NUMPY_BOOL else function
    is_checked = common == INT and not site.owner.function.is_marked(unchecked)
    divides_ints = function is operator.truediv and {a.type, b.type} <= {BOOL, INT, WIDE}
    must_be_exact = divides_ints and site.owner.program.environment.is_master

    def generate(out: Emitter, x: Llvm, y: Llvm) -> Llvm:
        operands = convert(out, x, a.type, common.numba), convert(out, y, b.type, common.numba)
        if must_be_exact:
            _bail_if_rounded(out, operands)
        if function in _OVERFLOWING and isinstance(common.numba, numba_types.Integer):
            return _add_or_multiply(out, _OVERFLOWING[function], common, is_checked, *operands)
        return _apply(out, function, common, *operands)

    return site.emit(common, generate, a, b)


def _bail_if_rounded(out: Emitter, converted_ints: Sequence[Llvm]) -> None:
    """Python divides ints exactly, and rounds only the quotient."""
    for real in converted_ints:
        size = out.builder.call(
            out.builder.module.declare_intrinsic("llvm.fabs", [real.type]), [real]
        )
        out.bail_if(out.builder.fcmp_ordered(">=", size, real.type(2.0**53)), "an int is rounded")


def converted(site: Site, value: Value, wanted: Native) -> Value:
    value = site.widened(value)
    if value.type == wanted:
        return value
    return site.emit(wanted, lambda out, x: convert(out, x, value.type, wanted.numba), value)


def _add_or_multiply(
    out: Emitter, name: str, kind: Native, is_checked: bool, a: Llvm, b: Llvm
) -> Llvm:
    if not is_checked:
        return getattr(out.builder, name)(a, b, flags=["nsw"] if kind == INT else [])
    outcome = getattr(out.builder, f"s{name}_with_overflow")(a, b)
    out.bail_if(out.builder.extract_value(outcome, 1), OVERFLOW)
    return out.builder.extract_value(outcome, 0)


def _apply(out: Emitter, function: Operator, common: Native, a: Llvm, b: Llvm) -> Llvm:
    builder, kind = out.builder, common.numba
    if function in DIVISIONS:
        out.bail_if(cgutils.is_scalar_zero(builder, b), "division by zero")
    if function in _BITWISE:
        return getattr(builder, function.__name__)(a, b)
    if function in _SHIFTS:
        return _shift(out, function, common, a, b)
    if function is operator.pow:
        result = builder.call(builder.module.declare_intrinsic("llvm.pow", [a.type]), [a, b])
        if common == FLOAT:
            bail_unless_finite(out, result, [a, b])
        return result
    if function is operator.floordiv and getattr(kind, "signed", False):
        lowest = builder.icmp_signed("==", a, a.type(-(2 ** (kind.bitwidth - 1))))
        out.bail_if(builder.and_(lowest, builder.icmp_signed("==", b, b.type(-1))), OVERFLOW)
    return call_numba(out.context, builder, function, [kind, kind], [a, b], kind)


def bail_unless_finite(out: Emitter, result: Llvm, operands: Sequence[Llvm]) -> None:
    """Python raises where a function makes NaN of numbers, or infinity of finite ones."""
    builder = out.builder

    def is_nan(x: Llvm) -> Llvm:
        return builder.fcmp_unordered("uno", x, x)

    def is_not_finite(x: Llvm) -> Llvm:
        return is_nan(builder.fsub(x, x))

    for test in (is_nan, is_not_finite):
        explained = functools.reduce(builder.or_, map(test, operands))
        new = builder.and_(test(result), builder.not_(explained))
        out.bail_if(new, "a result is not a finite number")


def _shift(out: Emitter, function: Operator, common: Native, a: Llvm, b: Llvm) -> Llvm:
    builder, kind = out.builder, common.numba
    if kind.signed:
        out.bail_if(builder.icmp_signed("<", b, b.type(0)), "a negative shift")
    far = builder.icmp_unsigned(">=", b, b.type(kind.bitwidth))
    count = builder.select(far, b.type(kind.bitwidth - 1), b)
    if function is operator.rshift and kind.signed:
        return builder.ashr(a, count)
    shift = builder.lshr if function is operator.rshift else builder.shl
    result = builder.select(far, a.type(0), shift(a, count))
    if common == INT:
        out.bail_if(builder.icmp_signed("!=", builder.ashr(result, count), a), OVERFLOW)
    return result


def unary(site: Site, function: Operator, value: Value) -> Value:
    value = site.widened(value)
    if value.type is WIDE:
        return wide_ints.unary(site, function, value)
    if function is operator.invert and "float" in types.name_of(value.type):
        raise Refusal("a bitwise operator got a float", "convert it with int()")
    if value.type == NUMPY_BOOL:
        if function not in (operator.invert, abs):
            site.bail("one of NumPy's bools is given a sign")
        return (
            value
            if function is abs
            else site.emit(NUMPY_BOOL, lambda out, x: out.builder.not_(x), value)
        )
    value = converted(site, value, INT) if value.type == BOOL else value
    kind = value.numba

    def generate(out: Emitter, x: Llvm) -> Llvm:
        if value.type == INT and function in (operator.neg, abs):
            out.bail_if(out.builder.icmp_signed("==", x, INT64(-(2**63))), OVERFLOW)
        return call_numba(out.context, out.builder, function, [kind], [x], kind)

    return site.emit(value.type, generate, value)


def _int_power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise ValueError("an int has a negative power, which makes a float")
    result = 1
    while exponent:
        if exponent & 1:
            result *= base
        exponent >>= 1
        if exponent:
            base *= base
    return result


def _wrapping_power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise ValueError("an int has a negative power")
    result = (base & 0) + 1
    while exponent:
        if exponent & 1:
            result *= base
        base, exponent = base * base, exponent >> 1
    return result
