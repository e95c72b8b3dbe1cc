"""From one kind of number to another, and the functions of `math` that Numba gets wrong."""

import functools
import math
import operator
from collections.abc import Callable

import numpy as np
from numba import types as numba_types

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive, rule
from pregelpy.vertex.compiler.language.types import BOOL, FLOAT, INT, WIDE, Native
from pregelpy.vertex.compiler.rules.arithmetic import bail_unless_finite, converted, is_numeric
from pregelpy.vertex.compiler.rules.comparisons import is_real
from pregelpy.vertex.compiler.rules.enums import without_enum
from pregelpy.vertex.compiler.rules.members import call_method
from pregelpy.vertex.compiler.rules.native import call_native
from pregelpy.vertex.compiler.rules.records import items_of, record_of
from pregelpy.vertex.compiler.rules.wide_ints import OVERFLOW
from pregelpy.vertex.compiler.values import dtype_of
from pregelpy.vertex.library import maths, numerals

_RAISING = (
    "acos acosh asin atanh cos cosh exp expm1 gamma lgamma log10 log1p log2 sin sinh sqrt tan"
)
_TOTAL = (
    "asinh atan atan2 copysign degrees erf erfc fabs frexp isfinite isinf isnan nextafter radians "
    "tanh"
)
_INT64, _UINT64 = (types.numpy_scalar(np.dtype(cls)) for cls in (np.int64, np.uint64))


def _number(site: Site, value: Value, method: str) -> Value:
    value = without_enum(site, value)
    return value if is_numeric(value.type) else call_method(site, value, method)


def _folded(site: Site, function: Callable[..., object], value: Value) -> Value:
    try:
        with np.errstate(all="ignore"):
            return known(function(value.constant))
    except (ArithmeticError, TypeError, ValueError) as error:
        site.bail(str(error))


def _is_literal(value: Value) -> bool:
    return isinstance(value.constant, int | float | str | np.generic)


def _to_integer(site: Site, value: Value, wanted: Native, rounding: str) -> Value:
    # NumPy's integers have no floor and no ceiling of their own, so Python takes a float's.
    is_long = value.type in (_INT64, _UINT64) and rounding in ("floor", "ceil")
    if is_real(value.type) or is_long:
        rounded = functools.partial(_rounded, wanted, rounding)
        return site.emit(wanted, rounded, converted(site, value, FLOAT))
    if value.type is WIDE and wanted == INT:
        return value
    if value.type == _UINT64 and wanted == INT:
        return site.emit(INT, _signed, value)
    return converted(site, value, wanted)


def _signed(out: Emitter, value: Llvm) -> Llvm:
    out.bail_if(out.builder.icmp_signed("<", value, value.type(0)), OVERFLOW)
    return value


def _rounded(wanted: Native, rounding: str, out: Emitter, value: Llvm) -> Llvm:
    builder, limits = out.builder, np.iinfo(dtype_of(wanted.numba))
    value = builder.call(
        builder.module.declare_intrinsic(f"llvm.{rounding}", [value.type]), [value]
    )
    low = builder.fcmp_unordered("<", value, value.type(float(limits.min)))
    high = builder.fcmp_unordered(">=", value, value.type(float(limits.max + 1)))
    out.bail_if(builder.or_(low, high), "a float does not fit in an int")
    return out.context.cast(builder, value, numba_types.float64, wanted.numba)


def _rounding_rule(function: Callable[..., object], wanted: Native, rounding: str) -> None:
    method = f"__{function.__name__}__"

    @rule(function, splits=True)
    def to_integer(site: Site, value: Value) -> Value:
        if _is_literal(value):
            return _folded(site, function, value)
        return _to_integer(site, site.widened(_number(site, value, method)), wanted, rounding)


@rule(int, splits=True)
def _int(site: Site, value: Value | None = None, base: Value | None = None) -> Value:
    if value is None or (_is_literal(value) and base is None):
        return _folded(site, int, value or known(0))
    if types.class_of(value.type) in (str, bytes):
        return site.call(numerals.int_from_text, value, base or 10)
    return _to_integer(site, site.widened(_number(site, value, "__int__")), INT, "trunc")


@rule(float, splits=True)
def _float(site: Site, value: Value | None = None) -> Value:
    if value is None or _is_literal(value):
        return _folded(site, float, value or known(0))
    return converted(site, _number(site, value, "__float__"), FLOAT)


def _real_rule(cls: type[np.floating]) -> None:
    @rule(cls, splits=True)
    def to_real(site: Site, value: Value) -> Value:
        if _is_literal(value):
            return _folded(site, cls, value)
        return converted(site, _number(site, value, "__float__"), types.numpy_scalar(np.dtype(cls)))


@rule(round, splits=True)
def _round(site: Site, number: Value, ndigits: Value | None = None) -> Value:
    number = site.widened(_number(site, number, "__round__"))
    if ndigits is None or ndigits.type == types.NONE:
        return _to_integer(site, number, INT, "rint")
    if number.type not in (INT, FLOAT, BOOL):
        raise Refusal("round() with digits does not compile for NumPy's scalars", "use float()")
    return site.call(maths.round_to_digits, number, ndigits)


@rule(operator.index, splits=True)
def index_of(site: Site, value: Value) -> Value:
    """An int of 64 bits, from what Python takes for an index."""
    value = without_enum(site, value)
    if value.type == types.NONE:
        site.bail("None is used as an int")
    if not is_numeric(value.type) or is_real(types.widened(value.type)):
        raise Refusal(f"a {types.name_of(value.type)} is used as an int", "convert it with int()")
    whole = site.call(int, value)
    return converted(site, whole, INT) if types.widened(whole.type) is WIDE else whole


def _real(site: Site, value: Value) -> Value:
    if types.class_of(value.type) in (str, bytes):
        raise Refusal("a text is used as a number", "convert it with float()")
    return converted(site, _number(site, value, "__float__"), FLOAT)


def _math_rule(function: Callable[..., object], raises: bool) -> Callable[..., Value]:
    @rule(function, splits=True)
    def of_floats(site: Site, *values: Value) -> Value:
        reals = [_real(site, value) for value in values]
        result = call_native(site, known(function), *reals)
        if function is math.frexp:  # Numba's exponent has 32 bits.
            fraction, exponent = items_of(site, result)
            return record_of(site, tuple, [fraction, converted(site, exponent, INT)])
        if raises:
            site.emit(
                types.NONE, lambda out, x, *xs: bail_unless_finite(out, x, xs), result, *reals
            )
        return result

    return of_floats


_natural_log = _math_rule(math.log, raises=True)


@rule(math.log)
def _log(site: Site, x: Value, base: Value | None = None) -> Value:
    logarithm = _natural_log(site, x)
    return logarithm if base is None else site.call(operator.truediv, logarithm, _log(site, base))


@rule(math.pow, splits=True)
def _real_power(site: Site, x: Value, y: Value) -> Value:
    return site.call(operator.pow, _real(site, x), _real(site, y))


@rule(pow)
def _power(site: Site, base: Value, exp: Value, mod: Value | None = None) -> Value:
    return (
        site.call(maths.modular_power, base, exp, mod)
        if mod
        else site.call(operator.pow, base, exp)
    )


@primitive
def bits_of(site: Site, real: Value) -> Value:
    return site.emit(
        INT, lambda out, x: out.builder.bitcast(x, out.type_of(INT)), _real(site, real)
    )


@primitive
def wrapping(site: Site, instruction: Value, a: Value, b: Value) -> Value:
    """One of LLVM's instructions on two words, for hashing."""
    name = instruction.constant
    operands = (site.widened(x) for x in (a, b))
    return site.emit(INT, lambda out, x, y: getattr(out.builder, name)(x, y), *operands)


for _function in (math.floor, math.ceil, math.trunc):
    _rounding_rule(_function, INT, _function.__name__)
for _cls in {np.dtype(code).type for code in "bBhHiIlLqQ"}:
    _rounding_rule(_cls, types.numpy_scalar(np.dtype(_cls)), "trunc")
for _name in (*_RAISING.split(), *_TOTAL.split()):
    _math_rule(getattr(math, _name), raises=_name in _RAISING.split())
for _cls in (np.float32, np.float64):
    _real_rule(_cls)
