"""Machine instructions for kernels. They cannot be called from plain Python."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values


def _address(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
    """The address of `array[index]`, from the first two arguments."""
    array = context.make_array(sig.args[0])(context, builder, args[0])
    index = context.cast(builder, args[1], sig.args[1], types.intp)
    return builder.gep(array.data, [index])


@intrinsic
def popcount(typing: Typing, word: Type) -> Typed:
    """The number of set bits in a 64-bit word."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), generate


@intrinsic
def trailing_zeros(typing: Typing, word: Type) -> Typed:
    """The position of the lowest set bit of a 64-bit word, which must not be zero."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.uint64), generate


@intrinsic
def leading_zeros(typing: Typing, word: Type) -> Typed:
    """The number of zeros above the highest set bit of a 64-bit word, which must not be zero."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        return builder.ctlz(args[0], cgutils.true_bit)

    return types.int64(types.uint64), generate


@intrinsic
def multiply_high(typing: Typing, a: Type, b: Type) -> Typed:
    """The upper half of the 128-bit product of two signed 64-bit integers."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.sext(factor, wide) for factor in args))
        return builder.trunc(builder.ashr(product, wide(64)), ir.IntType(64))

    return types.int64(types.int64, types.int64), generate


@intrinsic
def copy_bytes(typing: Typing, target: Type, source: Type, size: Type) -> Typed:
    """Copy between two addresses, given as integers. The two ranges must not overlap."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        to, start = (builder.inttoptr(address, cgutils.voidptr_t) for address in args[:2])
        cgutils.raw_memcpy(builder, to, start, args[2], 1)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), generate


def _read_modify_write(operation: str) -> Any:
    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        address = _address(context, builder, sig, args)
        return builder.atomic_rmw(operation, address, args[2], "acq_rel")

    return generate


@intrinsic
def atomic_add(typing: Typing, array: Type, index: Type, amount: Type) -> Typed:
    """Add to `array[index]`, an integer, and return what it held before."""
    return array.dtype(array, index, array.dtype), _read_modify_write("add")


@intrinsic
def atomic_max(typing: Typing, array: Type, index: Type, value: Type) -> Typed:
    """Raise `array[index]`, an integer, to at least `value` and return what it held before."""
    operation = "max" if array.dtype.signed else "umax"
    return array.dtype(array, index, array.dtype), _read_modify_write(operation)


@intrinsic
def atomic_load(typing: Typing, array: Type, index: Type) -> Typed:
    """Read `array[index]` afresh: a loop that does so sees another thread's write."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        address = _address(context, builder, sig, args)
        return builder.load_atomic(address, "monotonic", array.dtype.bitwidth // 8)

    return array.dtype(array, index), generate


@intrinsic
def compare_and_swap(
    typing: Typing, array: Type, index: Type, expected: Type, value: Type
) -> Typed:
    """Set `array[index]` to `value` if it holds `expected`, and return whether it did."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        address = _address(context, builder, sig, args)
        outcome = builder.cmpxchg(address, args[2], args[3], "acq_rel", "monotonic")
        return builder.extract_value(outcome, 1)

    return types.boolean(array, index, array.dtype, array.dtype), generate


def emit_prefetch(builder: Builder, address: Value) -> None:
    int32 = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for_reading, keep_close, as_data = int32(0), int32(3), int32(1)
    pointer = builder.bitcast(address, cgutils.voidptr_t)
    builder.call(function, [pointer, for_reading, keep_close, as_data])


@intrinsic
def prefetch(typing: Typing, array: Type, index: Type) -> Typed:
    """Start loading `array[index]` into the cache. Any index is safe."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        emit_prefetch(builder, _address(context, builder, sig, args))
        return context.get_dummy_value()

    return types.none(array, index), generate


@intrinsic
def pointer_to(typing: Typing, items: Type, index: Type) -> Typed:
    """The address of `items[index]`, in a contiguous array or from another such pointer.

    Index it like an array. It takes one register, and a negative index does not wrap round. It
    does not keep the array alive.
    """

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        if isinstance(items, types.CPointer):
            return builder.gep(args[0], [args[1]])
        return _address(context, builder, sig, args)

    return types.CPointer(items.dtype)(items, types.intp), generate


@intrinsic
def overlap_masks(typing: Typing, sets: Type, other: Type, words: Type) -> Typed:
    """Compare eight bitsets with `other` at once, in vector registers.

    Both are pointers to int64; word w of set i is `sets[8 * w + i]`. Returns two masks with a bit
    for each set: those that share no member with `other`, and those that share at most one.
    """
    lanes = ir.VectorType(ir.IntType(64), 8)
    zeros, ones = lanes([0] * 8), lanes([1] * 8)

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        once, twice = (cgutils.alloca_once_value(builder, zeros) for _ in range(2))
        rows, lane_0 = builder.bitcast(args[0], lanes.as_pointer()), ir.IntType(32)(0)
        with cgutils.for_range(builder, args[2]) as loop:
            word = builder.load(builder.gep(args[1], [loop.index]))
            first = builder.insert_element(zeros, word, lane_0)
            spread = builder.shuffle_vector(first, zeros, ir.VectorType(lane_0.type, 8)([0] * 8))
            shared = builder.and_(builder.load(builder.gep(rows, [loop.index]), align=8), spread)
            seen = builder.load(once)
            builder.store(builder.or_(builder.load(twice), builder.and_(seen, shared)), twice)
            builder.store(builder.or_(seen, shared), once)
        seen = builder.load(once)
        several = builder.or_(builder.load(twice), builder.and_(seen, builder.sub(seen, ones)))
        flags = (builder.icmp_unsigned("==", found, zeros) for found in (seen, several))
        masks = [builder.zext(builder.bitcast(f, ir.IntType(8)), ir.IntType(64)) for f in flags]
        return context.make_tuple(builder, sig.return_type, masks)

    pointer = types.CPointer(types.int64)
    return types.UniTuple(types.int64, 2)(pointer, pointer, types.intp), generate
