"""Intrinsics for the loop over supersteps, which is given kernels and memory by address."""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.vertex.compiler.pointers import Pointer
from pregelpy.vertex.compiler.values import INT64

_C_INT = ir.IntType(32)


def _last_as_pointer(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
    return builder.inttoptr(args[-1], cgutils.voidptr_t)


@intrinsic
def in_place(typing: Typing, like: Type, address: Type) -> Typed:
    """The lane at `address` itself, and not a copy, since the kernels that are called change it."""
    return like(like, types.int64), _last_as_pointer


@intrinsic
def words_at(typing: Typing, address: Type) -> Typed:
    return Pointer(np.dtype(np.int64))(types.int64), _last_as_pointer


@intrinsic
def call_kernel(typing: Typing, kernel: Type, lane: Type) -> Typed:
    """What the kernel raises, its caller raises."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        convention, signature = context.call_conv, (types.none, (types.int64,))
        callee = builder.inttoptr(args[0], convention.get_function_type(*signature).as_pointer())
        result = cgutils.alloca_once(builder, callee.type.pointee.args[0].pointee)
        raised = builder.function.args[1]  # where Numba's convention puts an exception
        status = builder.call(callee, [result, raised, args[1]])
        with builder.if_then(builder.icmp_signed(">", status, status.type(0)), likely=False):
            builder.ret(status)
        with builder.if_then(builder.icmp_signed("==", status, status.type(-1)), likely=False):
            builder.ret(status)  # CPython holds the exception.
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), generate


@intrinsic
def nanoseconds(typing: Typing, clock: Type) -> Typed:
    """As `time.clock_gettime_ns`."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        time = cgutils.alloca_once(builder, ir.LiteralStructType([INT64, INT64]))
        kind = ir.FunctionType(_C_INT, [_C_INT, time.type])
        read = cgutils.get_or_insert_function(builder.module, kind, "clock_gettime")
        builder.call(read, [builder.trunc(args[0], _C_INT), time])
        seconds, rest = cgutils.unpack_tuple(builder, builder.load(time), 2)
        return builder.add(builder.mul(seconds, INT64(10**9)), rest)

    return types.int64(types.int64), generate
