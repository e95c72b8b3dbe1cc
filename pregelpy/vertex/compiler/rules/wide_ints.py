"""Ints beyond 64 bits, on their way to a mask or a modulus. They are exact, or they bail out."""

import operator
from collections.abc import Callable

from llvmlite import ir
from numba.core import cgutils

from pregelpy.base.lowering import Value as Llvm
from pregelpy.model.kinds import INT64_MAX
from pregelpy.vertex.compiler.errors import INSTEAD
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.emitter import WIDE_INT, Emitter
from pregelpy.vertex.compiler.language.site import Site, Value
from pregelpy.vertex.compiler.language.types import INT, WIDE, WIDE_BITS, Constant
from pregelpy.vertex.compiler.values import INT64

OVERFLOW = f"an int overflowed{INSTEAD}keep ints within 64 bits, with a mask or as floats"


def binary(site: Site, function: Callable[..., object], a: Value, b: Value) -> Value:
    divisor = b.constant if isinstance(b.type, Constant) else 0
    if function is operator.mod and divisor > 0 and divisor.bit_count() == 1:
        function, b = operator.and_, Value(Constant(divisor - 1))
    is_masked = function is operator.and_ and any(map(_is_small_mask, (a.type, b.type)))
    is_narrow = is_masked or (function is operator.mod and types.widened(b.type) is not WIDE)

    def generate(out: Emitter, x: Llvm, y: Llvm) -> Llvm:
        result = _OPERATIONS[function](out, x, y)
        return out.builder.trunc(result, INT64) if is_narrow else result

    operands = (site.cast(site.call(int, x), WIDE) for x in (a, b))
    return site.emit(INT if is_narrow else WIDE, generate, *operands)


def _is_small_mask(given: types.Type) -> bool:
    return isinstance(given, Constant) and 0 <= given.value <= INT64_MAX


def unary(site: Site, function: Callable[..., object], value: Value) -> Value:
    def generate(out: Emitter, x: Llvm) -> Llvm:
        builder = out.builder
        if function is abs:
            return builder.select(builder.icmp_signed("<", x, WIDE_INT(0)), builder.neg(x), x)
        return {operator.neg: builder.neg, operator.invert: builder.not_}[function](x)

    return value if function is operator.pos else site.emit(WIDE, generate, value)


def _fits(out: Emitter, value: Llvm, bits: int) -> Llvm:
    """Whether `value` is a signed int of so many bits."""
    spare = WIDE_INT(WIDE_BITS - bits)
    return out.builder.icmp_signed(
        "==", out.builder.ashr(out.builder.shl(value, spare), spare), value
    )


def _kept(out: Emitter, value: Llvm, bits: int = WIDE_BITS - 2) -> Llvm:
    """Each result leaves two bits free, so that the next sum or negation cannot wrap."""
    out.bail_if(out.builder.not_(_fits(out, value, bits)), OVERFLOW)
    return value


def _multiply(out: Emitter, a: Llvm, b: Llvm) -> Llvm:
    return out.builder.mul(*(_kept(out, factor, WIDE_BITS // 2 - 1) for factor in (a, b)))


def _count(out: Emitter, count: Llvm) -> Llvm:
    builder, most = out.builder, WIDE_INT(WIDE_BITS - 1)
    out.bail_if(builder.icmp_signed("<", count, WIDE_INT(0)), "a negative shift")
    return builder.select(builder.icmp_signed("<", count, most), count, most)


def _shift_left(out: Emitter, a: Llvm, b: Llvm) -> Llvm:
    builder = out.builder

    def narrow() -> Llvm:
        factor = builder.shl(INT64(1), builder.trunc(b, INT64))
        return builder.mul(*(builder.sext(x, WIDE_INT) for x in (builder.trunc(a, INT64), factor)))

    def wide() -> Llvm:
        result = builder.shl(a, count := _count(out, b))
        out.bail_if(builder.icmp_signed("!=", builder.ashr(result, count), a), OVERFLOW)
        return _kept(out, result)

    is_narrow = builder.and_(_fits(out, a, 64), builder.icmp_unsigned("<", b, WIDE_INT(63)))
    return out.switch(is_narrow, WIDE_INT, [(1, narrow), (0, wide)])


def as_float(out: Emitter, value: Llvm, wanted: ir.Type) -> Llvm:
    def narrow() -> Llvm:
        return out.builder.sitofp(out.builder.trunc(value, INT64), wanted)

    def wide() -> Llvm:
        return out.builder.sitofp(_at_full_width(out, value), wanted)

    return out.switch(_fits(out, value, 64), wanted, [(1, narrow), (0, wide)])


class _VolatileLoad(ir.LoadInstr):
    def descr(self, parts: list[str]) -> None:
        super().descr(parts)
        parts[-1] = parts[-1].replace("load", "load volatile", 1)


def _at_full_width(out: Emitter, value: Llvm) -> Llvm:
    """LLVM would narrow a division to 128 bits, and call a C library that may not be loaded."""
    builder = out.builder
    load = _VolatileLoad(builder.block, cgutils.alloca_once_value(builder, value))
    builder.block.instructions.append(load)
    builder.position_at_end(builder.block)
    return load


def _quotient(out: Emitter, a: Llvm, b: Llvm) -> Llvm:
    """Rounded down. The processor divides 64 bits, and LLVM divides more in a slow loop."""
    builder = out.builder
    out.bail_if(builder.icmp_signed("==", b, WIDE_INT(0)), "division by zero")

    def narrow() -> Llvm:
        return builder.sext(builder.sdiv(*(builder.trunc(x, INT64) for x in (a, b))), WIDE_INT)

    def wide() -> Llvm:
        return builder.sdiv(_at_full_width(out, a), _at_full_width(out, b))

    is_narrow = builder.and_(_fits(out, a, 63), _fits(out, b, 64))
    truncated = out.switch(is_narrow, WIDE_INT, [(1, narrow), (0, wide)])
    is_inexact = builder.icmp_signed("!=", builder.mul(truncated, b), a)
    is_negative = builder.icmp_signed("<", builder.xor(a, b), WIDE_INT(0))
    return builder.sub(truncated, builder.zext(builder.and_(is_inexact, is_negative), WIDE_INT))


_OPERATIONS: dict[object, Callable[[Emitter, Llvm, Llvm], Llvm]] = {
    operator.add: lambda out, a, b: _kept(out, out.builder.add(a, b)),
    operator.sub: lambda out, a, b: _kept(out, out.builder.sub(a, b)),
    operator.mul: _multiply,
    operator.and_: lambda out, a, b: out.builder.and_(a, b),
    operator.or_: lambda out, a, b: out.builder.or_(a, b),
    operator.xor: lambda out, a, b: out.builder.xor(a, b),
    operator.lshift: _shift_left,
    operator.rshift: lambda out, a, b: out.builder.ashr(a, _count(out, b)),
    operator.floordiv: _quotient,
    operator.mod: lambda out, a, b: out.builder.sub(a, out.builder.mul(_quotient(out, a, b), b)),
}
