"""Comparing two numbers as Python and NumPy do."""

import operator
from collections.abc import Callable

from llvmlite import ir
from numba import types as numba_types

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.language.emitter import WIDE_INT, Emitter
from pregelpy.vertex.compiler.language.site import Site, Value
from pregelpy.vertex.compiler.language.types import BOOL, FLOAT, INT, NUMPY_BOOL, WIDE, Native, Type
from pregelpy.vertex.compiler.rules.arithmetic import converted, dtype_in, promoted
from pregelpy.vertex.compiler.values import INT64

RELATIONS: dict[Callable[..., object], str] = {
    operator.lt: "<", operator.le: "<=", operator.eq: "==",
    operator.ne: "!=", operator.gt: ">", operator.ge: ">=",
}  # fmt: skip
_EXACT_IN_A_FLOAT = 2**53
_UINT64 = Native(numba_types.uint64)


def is_real(given: Type) -> bool:
    return isinstance(given, Native) and isinstance(given.numba, numba_types.Float)


def may_round(out: Emitter, whole: Llvm) -> Llvm:
    shifted = out.builder.add(whole, whole.type(_EXACT_IN_A_FLOAT))
    return out.builder.icmp_unsigned(">", shifted, whole.type(2 * _EXACT_IN_A_FLOAT))


def compare_numbers(site: Site, relation: Callable[..., object], a: Value, b: Value) -> Value:
    a, b, symbol = site.widened(a), site.widened(b), RELATIONS[relation]
    result = BOOL if {a.type, b.type} <= {BOOL, INT, WIDE, FLOAT} else NUMPY_BOOL
    if is_real(a.type) or is_real(b.type):
        return _compare_reals(site, symbol, result, a, b)
    common = WIDE_INT if {a.type, b.type} & {WIDE, _UINT64} else INT64

    def generate(out: Emitter, x: Llvm, y: Llvm) -> Llvm:
        operands = _extended(out, x, a.type, common), _extended(out, y, b.type, common)
        return out.builder.icmp_signed(symbol, *operands)

    return site.emit(result, generate, a, b)


def _extended(out: Emitter, value: Llvm, given: Type, wanted: ir.Type) -> Llvm:
    is_signed = dtype_in(given).kind == "i"
    return (out.builder.sext if is_signed else out.builder.zext)(value, wanted)


def _compare_reals(site: Site, symbol: str, result: Type, a: Value, b: Value) -> Value:
    """NumPy rounds Python's numbers to a float32 beside them. Python compares an int exactly."""
    common = promoted(a.type, b.type)
    wholes = [x for x in (a, b) if x.type in (INT, WIDE) and result == BOOL]

    def generate(out: Emitter, x: Llvm, y: Llvm, *whole: Llvm) -> Llvm:
        builder = out.builder
        if whole:
            is_unsure = builder.and_(may_round(out, *whole), builder.fcmp_ordered("==", x, y))
            out.bail_if(is_unsure, "a large int is compared with a float")
        return (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, x, y)

    return site.emit(
        result, generate, converted(site, a, common), converted(site, b, common), *wholes
    )
