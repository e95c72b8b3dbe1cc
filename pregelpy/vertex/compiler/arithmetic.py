"""Operators with Python's meaning, where Numba's have C's.

An `int` bails out instead of overflowing. With a NumPy scalar on either side, the type of the
result is NumPy's own, and integers wrap.
"""

import functools
import operator
from collections.abc import Callable, Sequence

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic

from pregelpy.base.kernel import INLINED
from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.vertex.compiler.errors import Bailout, bail_if, refusal
from pregelpy.vertex.compiler.handles import call, call_type
from pregelpy.vertex.compiler.values import INT64, dtype_of, is_number, scalar_type

Operator = Callable[..., object]
_OVERFLOW = "an int overflowed"
_OVERFLOWING = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_BITWISE = (operator.and_, operator.or_, operator.xor)
_SHIFTS = (operator.lshift, operator.rshift)
_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod)
_IN_PLACE_DIVISIONS = (operator.itruediv, operator.ifloordiv, operator.imod)
BINARY = (*_OVERFLOWING, *_BITWISE, *_SHIFTS, *_DIVISIONS, operator.pow)
UNARY = (operator.neg, operator.pos, operator.invert)
_BUILTIN_ZEROS = {types.boolean: False, types.int64: 0, types.float64: 0.0}


def _is_builtin(number: Type) -> bool:
    return isinstance(number, types.Literal) or number in _BUILTIN_ZEROS


def _common_type(function: Operator, a: Type, b: Type) -> Type:
    """The type that both operands are converted to, which is also that of the result."""
    if not (_is_builtin(a) and _is_builtin(b)):
        examples = (
            _BUILTIN_ZEROS.get(types.unliteral(x), 0) if _is_builtin(x) else dtype_of(x)
            for x in (a, b)
        )
        common = scalar_type(np.result_type(*examples))
    elif types.uint64 in (types.unliteral(a), types.unliteral(b)):
        raise refusal("an int constant does not fit in 64 bits; np.uint64 wraps")
    elif types.float64 in (a, b):
        common = types.float64
    else:
        logical = function in _BITWISE and all(isinstance(x, types.Boolean) for x in (a, b))
        common = types.boolean if logical else types.int64
    reciprocal = function is operator.pow and getattr(b, "literal_value", 0) < 0
    if not isinstance(common, types.Float) and (function is operator.truediv or reciprocal):
        return types.float64
    return common


def convert(context: Context, builder: Builder, value: Value, given: Type, wanted: Type) -> Value:
    """Like NumPy, refuse a Python int that the integer type `wanted` cannot hold."""
    if (
        _is_builtin(given)
        and isinstance(given, types.Integer)
        and isinstance(wanted, types.Integer)
    ):
        limits = np.iinfo(dtype_of(wanted))
        if isinstance(given, types.Literal):
            outside = cgutils.true_bit.type(not limits.min <= given.literal_value <= limits.max)
        else:
            low = builder.icmp_signed("<", value, INT64(int(limits.min)))
            outside = builder.or_(
                low, builder.icmp_signed(">", value, INT64(min(int(limits.max), 2**63 - 1)))
            )
        bail_if(context, builder, outside, f"an int does not fit in {limits.dtype}")
    return context.cast(builder, value, given, wanted)


def call_numba(
    context: Context,
    builder: Builder,
    function: object,
    kinds: Sequence[Type],
    values: Values,
    wanted: Type,
) -> Value:
    """Numba's own version of an operator or a function."""
    signature = call_type(context.typing_context, function, kinds)
    casts = zip(values, kinds, signature.args, strict=True)
    result = call(context, builder, function, signature, [context.cast(builder, *c) for c in casts])
    return context.cast(builder, result, signature.return_type, wanted)


def _apply(
    context: Context, builder: Builder, function: Operator, kind: Type, a: Value, b: Value
) -> Value:
    def bail(condition: Value, reason: str) -> None:
        bail_if(context, builder, condition, reason)

    if function in _DIVISIONS:
        bail(cgutils.is_scalar_zero(builder, b), "division by zero")
    if isinstance(kind, types.Float):
        if function is operator.pow:
            return _float_power(context, builder, kind, a, b)
    elif function in _OVERFLOWING and kind == types.int64:
        outcome = getattr(builder, f"{_OVERFLOWING[function]}_with_overflow")(a, b)
        bail(builder.extract_value(outcome, 1), _OVERFLOW)
        return builder.extract_value(outcome, 0)
    elif function is operator.floordiv and kind.signed:
        lowest = builder.icmp_signed("==", a, a.type(-(2 ** (kind.bitwidth - 1))))
        bail(builder.and_(lowest, builder.icmp_signed("==", b, b.type(-1))), _OVERFLOW)
    elif function in _SHIFTS:
        return _shift(context, builder, function, kind, a, b)
    elif function is operator.pow:
        power = _int_power if kind == types.int64 else _wrapping_power
        wide = [context.cast(builder, x, kind, types.int64) for x in (a, b)]
        return call_numba(context, builder, power, [types.int64] * 2, wide, kind)
    return call_numba(context, builder, function, [kind, kind], [a, b], kind)


def _float_power(context: Context, builder: Builder, kind: Type, a: Value, b: Value) -> Value:
    result = builder.call(builder.module.declare_intrinsic("llvm.pow", [a.type]), [a, b])
    if kind == types.float64:
        bail_unless_finite(context, builder, result, [a, b])
    return result


def bail_unless_finite(context: Context, builder: Builder, result: Value, operands: Values) -> None:
    """Python raises where a function makes NaN of numbers, or infinity of finite ones."""

    def is_nan(x: Value) -> Value:
        return builder.fcmp_unordered("uno", x, x)

    def is_not_finite(x: Value) -> Value:
        return is_nan(builder.fsub(x, x))

    for test in (is_nan, is_not_finite):
        explained = functools.reduce(builder.or_, map(test, operands))
        new = builder.and_(test(result), builder.not_(explained))
        bail_if(context, builder, new, "a result is not a finite number")


def _shift(
    context: Context, builder: Builder, function: Operator, kind: Type, a: Value, b: Value
) -> Value:
    if kind.signed:
        bail_if(context, builder, builder.icmp_signed("<", b, b.type(0)), "a negative shift")
    far = builder.icmp_unsigned(">=", b, b.type(kind.bitwidth))
    count = builder.select(far, b.type(kind.bitwidth - 1), b)
    if function is operator.rshift:
        return (
            builder.ashr(a, count)
            if kind.signed
            else builder.select(far, a.type(0), builder.lshr(a, count))
        )
    result = builder.select(far, a.type(0), builder.shl(a, count))
    if kind == types.int64:
        bail_if(
            context, builder, builder.icmp_signed("!=", builder.ashr(result, count), a), _OVERFLOW
        )
    return result


def _inner(operand: Type) -> Type:
    return operand.type if isinstance(operand, types.Optional) else operand


@functools.cache
def binary(function: Operator, in_place: Operator | None = None) -> Dispatcher:
    """The intrinsic for an operator. `in_place` is its `+=` form, for what can be changed."""

    def checked(typing: Typing, a: Type, b: Type) -> Typed:
        if not (is_number(_inner(a)) and is_number(_inner(b))):
            mutable = getattr(a, "mutable", False)
            return _unchecked(typing, in_place if in_place and mutable else function, a, b)
        kind = _common_type(function, _inner(a), _inner(b))
        if isinstance(kind, types.Float) and function in (*_BITWISE, *_SHIFTS):
            raise refusal("a bitwise operator got a float")

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            operands = [
                convert(context, builder, context.cast(builder, x, t, _inner(t)), _inner(t), kind)
                for x, t in zip(args, (a, b), strict=True)
            ]
            return _apply(context, builder, function, kind, *operands)

        return kind(a, b), generate

    return intrinsic(prefer_literal=True)(checked)


def _unchecked(typing: Typing, function: Operator, *operands: Type) -> Typed:
    """Arrays, tuples and lists are left to Numba."""
    try:
        found = call_type(typing, function, operands)
    except numba.TypingError:
        found = None
    if found is None:
        shown = " and ".join(str(types.unliteral(operand)) for operand in operands)
        raise refusal(f"{function.__name__} is not defined for {shown}")

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        if function in _DIVISIONS + _IN_PLACE_DIVISIONS and is_number(operands[-1]):
            zero = cgutils.is_scalar_zero(builder, args[-1])
            bail_if(context, builder, zero, "division by zero")
        return call_numba(context, builder, function, operands, args, found.return_type)

    return found.return_type(*operands), generate


@functools.cache
def unary(function: Operator) -> Dispatcher:
    def checked(typing: Typing, a: Type) -> Typed:
        if not is_number(a):
            return _unchecked(typing, function, a)
        if function is operator.invert and isinstance(a, types.Boolean):
            raise refusal("~ means one thing for a bool and another for NumPy's; say `not`")
        kind = types.int64 if isinstance(a, types.Boolean) else a

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            value = context.cast(builder, args[0], a, kind)
            if kind == types.int64 and function in (operator.neg, abs):
                bail_if(
                    context, builder, builder.icmp_signed("==", value, INT64(-(2**63))), _OVERFLOW
                )
            plain = numba.from_dtype(dtype_of(kind))
            return call_numba(context, builder, function, [plain], [value], kind)

        return kind(a), generate

    return intrinsic(checked)


add, multiply = binary(operator.add), binary(operator.mul)


@numba.njit(**INLINED)
def _int_power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise Bailout("an int has a negative power, which makes a float")
    result = 1
    while exponent:
        if exponent & 1:
            result = multiply(result, base)
        exponent >>= 1
        if exponent:
            base = multiply(base, base)
    return result


@numba.njit(**INLINED)
def _wrapping_power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise Bailout("an int has a negative power")
    result = 1
    while exponent:
        result *= base if exponent & 1 else 1
        base, exponent = base * base, exponent >> 1
    return result
