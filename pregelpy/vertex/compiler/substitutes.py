"""Built-in functions with Python's meaning, for those of Numba's that differ or are missing."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic, overload

from pregelpy.base.kernel import INLINED
from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.model.kinds import Fixed
from pregelpy.vertex.compiler import arithmetic
from pregelpy.vertex.compiler.arithmetic import add, bail_unless_finite, call_numba, convert
from pregelpy.vertex.compiler.errors import Bailout, bail_if, refusal
from pregelpy.vertex.compiler.handles import call_type
from pregelpy.vertex.compiler.rounding import require_exact
from pregelpy.vertex.compiler.sequences import MESSAGES, Span
from pregelpy.vertex.compiler.values import WRAPPING_INT, dtype_of, is_number, scalar_type

_inlined = functools.partial(overload, jit_options=INLINED)
_floor_divide, _modulo = map(arithmetic.binary, (operator.floordiv, operator.mod))
_REAL_FUNCTIONS = (
    "acos acosh asin atanh cos cosh exp expm1 gamma lgamma log10 log1p log2 sin sinh sqrt tan"
)
# These never raise, but Numba would compute them of a float32 in single precision.
_TOTAL_FUNCTIONS = {1: "asinh atan degrees erf erfc fabs radians tanh", 2: "atan2 copysign hypot"}
_NUMPY_INTEGERS = {np.dtype(code).type for code in "bBhHiIlLqQ"}


def _is_given(argument: Type) -> bool:
    return not isinstance(argument, types.Omitted | type(None))


def _sum(items: Any, start: Any = 0) -> Any: ...


@_inlined(_sum, strict=False)
def _compile_sum(items: Type, start: Type = 0) -> object:
    if isinstance(items, Span) and items.of == MESSAGES and isinstance(items.message, Fixed):
        length, dtype = items.message.length, items.item.dtype

        def of_vectors(items: Any, start: Any = 0) -> Any:
            total = np.zeros(length, dtype) + start
            for item in items:
                total += item
            return total

        return of_vectors
    item = getattr(getattr(items, "iterator_type", None), "yield_type", None)
    # Starting in the items' own type keeps a sum of NumPy scalars in that type.
    plain = not is_number(item) or item in (types.boolean, types.int64, types.float64)
    as_item = _same if plain else CONSTRUCTORS.get(dtype_of(item).type, dtype_of(item).type)

    def of_numbers(items: Any, start: Any = 0) -> Any:
        total = as_item(start)
        for item in items:
            total = add(total, item)
        return total

    return of_numbers


@intrinsic
def _same(typing: Typing, value: Type) -> Typed:
    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        context.nrt.incref(builder, value, args[0])
        return args[0]

    return value(value), generate


def _extreme(beats: Callable[..., bool]) -> Dispatcher:
    """`min` or `max`. As in Python, the first of equals wins, and a NaN never takes the lead."""

    def extreme(
        a: Any, b: Any = None, c: Any = None, d: Any = None, default: Any = None
    ) -> Any: ...

    def of_two(a: Any, b: Any = None, c: Any = None, d: Any = None, default: Any = None) -> Any:
        if beats(b, a):
            require_exact(b, a)
            return b
        require_exact(a, b)
        return a

    def of_more(a: Any, b: Any = None, c: Any = None, d: Any = None, default: Any = None) -> Any:
        best = extreme(extreme(a, b), c)
        return best if d is None else extreme(best, d)

    def of_items(a: Any, b: Any = None, c: Any = None, d: Any = None, default: Any = None) -> Any:
        items = iter(a)
        best = next(items)
        for item in items:
            best = extreme(best, item)
        return best

    def or_default(a: Any, b: Any = None, c: Any = None, d: Any = None, default: Any = None) -> Any:
        if not len(a):
            return default
        best = extreme(a)
        require_exact(best, default)
        return best

    @_inlined(extreme, strict=False)
    def choose(
        a: Type, b: Type = None, c: Type = None, d: Type = None, default: Type = None
    ) -> object:
        if _is_given(b):
            return of_more if _is_given(c) else of_two
        return or_default if _is_given(default) else of_items

    extreme.__name__ = "min" if beats is operator.lt else "max"
    return extreme


@_inlined(operator.contains, strict=False)
def _among_messages(items: Type, wanted: Type) -> object:
    def search(items: Any, wanted: Any) -> bool:
        for item in items:  # noqa: SIM110
            if item == wanted:
                return True
        return False

    return (
        search if isinstance(items, Span) and is_number(items.item) and is_number(wanted) else None
    )


@numba.njit(**INLINED)
def _any(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


@numba.njit(**INLINED)
def _all(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


def _to_integer(result: Type, rounding: str | None) -> Dispatcher:
    """`int`, `np.int32`, `math.floor` and the like. `rounding` names LLVM's function, if any."""

    def converted(typing: Typing, number: Type) -> Typed:
        if not is_number(number):
            raise refusal(f"cannot make an integer of {number}")

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            value = args[0]
            # NumPy's integers have no floor and no ceiling of their own, so Python takes a float's.
            is_wide = number in (WRAPPING_INT, types.uint64) and rounding in ("floor", "ceil")
            if isinstance(number, types.Float) or is_wide:
                value = context.cast(builder, value, number, types.float64)
                function = builder.module.declare_intrinsic(
                    f"llvm.{rounding or 'trunc'}", [value.type]
                )
                value, limits = builder.call(function, [value]), np.iinfo(dtype_of(result))
                low = builder.fcmp_unordered("<", value, value.type(float(limits.min)))
                high = builder.fcmp_unordered(">=", value, value.type(float(limits.max + 1)))
                bail_if(context, builder, builder.or_(low, high), "a float does not fit in an int")
                return context.cast(builder, value, types.float64, result)
            if result == types.int64 and number == types.uint64:
                bail_if(
                    context,
                    builder,
                    builder.icmp_signed("<", value, value.type(0)),
                    "an int overflowed",
                )
            return convert(context, builder, value, number, result)

        return result(number), generate

    return intrinsic(prefer_literal=True)(converted)


def _real_function(function: Callable[[float], float]) -> Dispatcher:
    def checked(typing: Typing, x: Type) -> Typed | None:
        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            result = call_numba(context, builder, function, [types.float64], args, types.float64)
            bail_unless_finite(context, builder, result, list(args))
            return result

        return (types.float64(types.float64), generate) if is_number(x) else None

    return intrinsic(checked)


def _in_double_precision(function: Callable[..., float], arity: int) -> Dispatcher:
    def typed(typing: Typing, *given: Type) -> Typed:
        wide = [types.float64 if x == types.float32 else x for x in given]
        result = call_type(typing, function, wide).return_type

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            return call_numba(context, builder, function, wide, args, result)

        return result(*wide), generate

    if arity == 1:
        return intrinsic(lambda typing, x: typed(typing, x))
    return intrinsic(lambda typing, x, y: typed(typing, x, y))


_ln, _power = _real_function(math.log), arithmetic.binary(operator.pow)
_nearest = _to_integer(types.int64, "rint")


@numba.njit(**INLINED)
def _log(x: float, base: float | None = None) -> float:
    return _ln(x) if base is None else _ln(x) / _ln(base)


@numba.njit(**INLINED)
def _divmod(a: float, b: float) -> tuple[float, float]:
    return _floor_divide(a, b), _modulo(a, b)


@numba.njit(**INLINED)
def _gcd(a: int, b: int) -> int:
    result = math.gcd(a, b)
    if result < 0:
        raise Bailout("an int overflowed")
    return result


@numba.njit(**INLINED)
def _real_power(a: float, b: float) -> float:
    return _power(a * 1.0, b * 1.0)


def _round(x: float, ndigits: int | None = None) -> None: ...


@_inlined(_round, strict=False)
def _compile_round(x: Type, ndigits: Type = None) -> object:
    if _is_given(ndigits):
        raise refusal("round() with digits can differ from Python's in compiled code")
    return lambda x, ndigits=None: _nearest(x)


@intrinsic(prefer_literal=True)
def _float(typing: Typing, x: Type) -> Typed | None:
    """Numba's keeps a float32 as it is."""
    if isinstance(x, types.StringLiteral):
        value = float(x.literal_value)
        return types.float64(x), lambda context, *_: context.get_constant(types.float64, value)
    return (
        (types.float64(types.float64), lambda _c, _b, _s, args: args[0]) if is_number(x) else None
    )


SUBSTITUTES: dict[object, Dispatcher] = {
    sum: _sum,
    any: _any,
    all: _all,
    min: _extreme(operator.lt),
    max: _extreme(operator.gt),
    abs: arithmetic.unary(abs),
    pow: _power,
    divmod: _divmod,
    round: _round,
    math.pow: _real_power,
    math.log: _log,
    math.gcd: _gcd,
    math.floor: _to_integer(types.int64, "floor"),
    math.ceil: _to_integer(types.int64, "ceil"),
    math.trunc: _to_integer(types.int64, None),
    **{
        getattr(math, name): _real_function(getattr(math, name)) for name in _REAL_FUNCTIONS.split()
    },
    **{
        getattr(math, name): _in_double_precision(getattr(math, name), arity)
        for arity, names in _TOTAL_FUNCTIONS.items()
        for name in names.split()
    },
}
# Where these are called, and not passed on as a dtype.
CONSTRUCTORS: dict[object, Dispatcher] = {
    int: _to_integer(types.int64, None),
    float: _float,
    **{cls: _to_integer(scalar_type(np.dtype(cls)), None) for cls in _NUMPY_INTEGERS},
}
