"""Numba types for the addresses in a lane: arrays and logs. Indices are not checked."""

import operator

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

from pregelpy.base.intrinsics import emit_prefetch
from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.model.kinds import Kind, Record
from pregelpy.vertex.compiler.values import INT64, Packed, memory_type


class Pointer(types.Type):
    """To the engine's integers, which are read as int64, or to packed values."""

    def __init__(self, element: np.dtype | Kind) -> None:
        self.is_word = not isinstance(element, Kind)
        if isinstance(element, Kind):
            self.item, self.stored = Packed(element), memory_type(element)
        else:
            self.item, self.stored = types.int64, ir.IntType(8 * element.itemsize)
        super().__init__(f"Pointer({element!r})")

    @property
    def key(self) -> tuple[str, Type]:
        return self.name, self.item

    def element(self, builder: Builder, base: Value, index: Value) -> Value:
        return builder.gep(builder.bitcast(base, self.stored.as_pointer()), [index], inbounds=True)

    def load(self, builder: Builder, base: Value, index: Value) -> Value:
        value = builder.load(self.element(builder, base, index))
        return builder.zext(value, INT64) if self.is_word else value


class LogPointer(types.Type):
    """To a `Log`, which is three words: the address of its rows, its length and its capacity."""

    def __init__(self, row: Record) -> None:
        self.rows, self.row = Pointer(row), row
        super().__init__(f"LogPointer({row!r})")

    @property
    def key(self) -> Type:
        return self.rows


@register_model(Pointer)
@register_model(LogPointer)
class BytePointerModel(models.PrimitiveModel):
    def __init__(self, manager: object, fe_type: Type) -> None:
        super().__init__(manager, fe_type, cgutils.voidptr_t)


def place(builder: Builder, base: Value, offset: int, llvm_type: ir.Type) -> Value:
    """A pointer to an `llvm_type` that lies `offset` bytes after `base`."""
    address = builder.gep(base, [INT64(offset)], inbounds=True)
    return builder.bitcast(address, llvm_type.as_pointer())


@templates.infer_global(operator.getitem)
class _PointerRead(templates.AbstractTemplate):
    def generic(self, args: tuple[Type, ...], keywords: object) -> Signature | None:
        return args[0].item(args[0], types.int64) if isinstance(args[0], Pointer) else None


@templates.infer_global(operator.setitem)
class _PointerWrite(templates.AbstractTemplate):
    def generic(self, args: tuple[Type, ...], keywords: object) -> Signature | None:
        is_pointer = isinstance(args[0], Pointer)
        return types.none(args[0], types.int64, args[0].item) if is_pointer else None


@lower_builtin(operator.getitem, Pointer, types.Integer)
def _read_pointer(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
    return sig.args[0].load(builder, *args)


@lower_builtin(operator.setitem, Pointer, types.Integer, types.Any)
def _write_pointer(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
    pointer, (base, index, value) = sig.args[0], args
    value = builder.trunc(value, pointer.stored) if pointer.is_word else value
    builder.store(value, pointer.element(builder, base, index))
    return context.get_dummy_value()


@intrinsic
def prefetch(typing: Typing, pointer: Pointer, index: Type) -> Typed:
    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        emit_prefetch(builder, pointer.element(builder, *args))
        return context.get_dummy_value()

    return types.none(pointer, types.int64), generate


@intrinsic
def choose(typing: Typing, test: Type, if_true: Type, if_false: Type) -> Typed:
    """A conditional without a branch, for a test that the processor cannot predict."""
    either = types.unliteral(if_true)

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return either(types.boolean, either, either), generate


@intrinsic
def take_next(typing: Typing, counter: Pointer, amount: Type) -> Typed:
    """Add to a counter that threads share, and return what it held."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        return builder.atomic_rmw("add", place(builder, args[0], 0, INT64), args[1], "monotonic")

    return types.int64(counter, types.int64), generate


def _words_of(builder: Builder, log: Value) -> list[Value]:
    return [place(builder, log, 8 * at, INT64) for at in range(3)]


def _row_at(builder: Builder, log: LogPointer, address: Value, index: Value) -> Value:
    base = builder.inttoptr(builder.load(address), cgutils.voidptr_t)
    return log.rows.element(builder, base, index)


@intrinsic
def length_of(typing: Typing, log: LogPointer) -> Typed:
    return types.int64(log), lambda _c, builder, _s, args: builder.load(
        _words_of(builder, *args)[1]
    )


@intrinsic
def log_at(typing: Typing, like: LogPointer, address: Type) -> Typed:
    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        return builder.inttoptr(args[1], cgutils.voidptr_t)

    return like(like, types.int64), generate


@intrinsic
def logged_message(typing: Typing, log: LogPointer, index: Type) -> Typed:
    """A row of an outbox's log: the target's slot and the message."""
    row = types.Tuple([types.int64, Packed(log.row.fields[1])])

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        stored = builder.load(_row_at(builder, log, _words_of(builder, args[0])[0], args[1]))
        return context.make_tuple(builder, row, cgutils.unpack_tuple(builder, stored, 2))

    return row(log, types.int64), generate


@intrinsic
def append(typing: Typing, log: LogPointer, row: Type) -> Typed:
    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        address, length, capacity = _words_of(builder, args[0])
        count = builder.load(length)
        is_full = builder.icmp_signed("==", count, builder.load(capacity))
        with builder.if_then(is_full, likely=False):
            _grow(context, builder, address, capacity, log.row.dtype.itemsize)
        target = _row_at(builder, log, address, count)
        for at, item in enumerate(cgutils.unpack_tuple(builder, args[1])):
            builder.store(item, cgutils.gep_inbounds(builder, target, 0, at))
        builder.store(builder.add(count, INT64(1)), length)
        return context.get_dummy_value()

    return types.none(log, types.unliteral(row)), generate


def _grow(context: Context, builder: Builder, address: Value, capacity: Value, size: int) -> None:
    kind = ir.FunctionType(cgutils.voidptr_t, [cgutils.voidptr_t, INT64])
    realloc = cgutils.get_or_insert_function(builder.module, kind, "PyMem_RawRealloc")
    rows = builder.add(builder.shl(builder.load(capacity), INT64(1)), INT64(64))
    old = builder.inttoptr(builder.load(address), cgutils.voidptr_t)
    new = builder.call(realloc, [old, builder.mul(rows, INT64(size))])
    with builder.if_then(cgutils.is_null(builder, new), likely=False):
        context.call_conv.return_user_exc(builder, MemoryError, ("no room for more messages",))
    builder.store(builder.ptrtoint(new, INT64), address)
    builder.store(rows, capacity)
