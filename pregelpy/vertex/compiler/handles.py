"""The Numba type of a handle to a lane, whose fields are lowered to plain loads and stores.

Nothing here is reference-counted. A kernel works on a copy of its lane on the stack; since all
that touches the copy is inlined, LLVM keeps its fields in registers.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.dispatcher import Dispatcher
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, register_model

from pregelpy.base.errors import suggestion
from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.errors import refusal
from pregelpy.vertex.compiler.pointers import BytePointerModel, LogPointer, Pointer, place
from pregelpy.vertex.compiler.schema import CompiledLane
from pregelpy.vertex.compiler.values import INT64, Packed, memory_type, pack, unpack, user_type

BYTE = ir.IntType(8)
LANE, VERTEX, SELF = "lane", "v", "self"
Keywords = Mapping[str, Type]


class Handle(types.Type):
    def __init__(self, layout: fields.Layout, role: str) -> None:
        self.layout, self.role = layout, role
        super().__init__(f"{role}_{layout.key[:12]}")

    @property
    def key(self) -> tuple[fields.Layout, str]:
        return self.layout, self.role

    def field(self, name: str) -> fields.Field:
        """All code that uses a field gets it here, so this is where the use is recorded."""
        known = self.layout.roles[self.role]
        if name not in known:
            raise refusal(f"{self.role} has no attribute {name}{suggestion(name, known)}")
        if isinstance(field := known[name], fields.Refused):
            raise refusal(field.reason)
        self.layout.uses.add(f"{self.role}.{name}")
        return field

    def writable_cell(self, name: str) -> fields.Cell:
        """A field that users may assign."""
        cell = self.field(name)
        if not (isinstance(cell, fields.Cell) and cell.writable):
            raise refusal(f"compiled code cannot assign .{name}")
        self.layout.uses.add(f"{self.role}.{name}=")
        return cell

    def method(self, name: str) -> Callable[..., object]:
        field = self.field(name)
        assert isinstance(field, fields.Method)
        return field.function

    def as_role(self, role: str) -> "Handle":
        return Handle(self.layout, role)


register_model(Handle)(BytePointerModel)


def call_type(
    typing: Typing, function: object, args: Sequence[Type], keywords: Keywords | None = None
) -> Signature:
    """Compile `function` for these argument types, and return its signature."""
    plain = tuple(types.unliteral(argument) for argument in args)
    named = {name: types.unliteral(value) for name, value in (keywords or {}).items()}
    return typing.resolve_value_type(function).get_call_type(typing, plain, named)


def call(context: Context, builder: Builder, callee: object, sig: Signature, args: Values) -> Value:
    typed = context.typing_context.resolve_value_type(callee)
    return context.get_function(typed, sig)(builder, args)


def _method_type(handle: Handle, name: str) -> Type:
    class Template(templates.AbstractTemplate):
        key = (Handle, name)

        def generic(self, args: Sequence[Type], keywords: Keywords) -> Signature | None:
            signature = call_type(self.context, handle.method(name), (handle, *args), keywords)
            return signature and signature.as_method()

    return types.BoundFunction(Template, handle)


_registered_methods: set[str] = set()


def register_methods(layout: fields.Layout) -> None:
    """Numba finds a method's lowering by its name, which must be known before compiling."""
    names = {n for role in layout.roles.values() for n in role if type(role[n]) is fields.Method}
    for name in names - _registered_methods:
        _register_method(name)


def _register_method(name: str) -> None:
    @lower_builtin((Handle, name), Handle, types.VarArg(types.Any))
    def lower(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        return call(context, builder, sig.args[0].method(name), sig, args)

    _registered_methods.add(name)


def type_of_field(typing: Typing, handle: Handle, name: str) -> Type:
    match field := handle.field(name):
        case fields.Word():
            return types.int64
        case fields.Cell(kind=kind, packed=True):
            return Packed(kind)
        case fields.Cell(kind=kind, optional=optional):
            return types.Optional(user_type(kind)) if optional else user_type(kind)
        case fields.Address():
            return Pointer(field.element)
        case fields.LogAddress():
            return LogPointer(field.row)
        case fields.Table():
            example = np.empty((0,) * field.ndim, field.dtype)
            return typing.resolve_value_type(example).copy(readonly=True)
        case fields.Constant():
            return typing.resolve_value_type(field.value)
        case fields.Child():
            return handle.as_role(field.role)
        case fields.Method(is_property=True):
            return call_type(typing, field.function, (handle,)).return_type
    return _method_type(handle, name)


@templates.infer_getattr
class _HandleAttribute(templates.AttributeTemplate):
    key = Handle

    def generic_resolve(self, handle: Handle, name: str) -> Type:
        return type_of_field(self.context, handle, name)


def read_field(context: Context, builder: Builder, handle: Handle, lane: Value, name: str) -> Value:
    typing = context.typing_context
    match field := handle.field(name):
        case fields.Word():
            return builder.load(place(builder, lane, field.offset, INT64))
        case fields.Address() | fields.LogAddress():
            return builder.load(place(builder, lane, field.offset, cgutils.voidptr_t))
        case fields.Cell():
            return _read_cell(context, builder, lane, field)
        case fields.Table():
            kind = type_of_field(typing, handle, name)
            return _read_table(context, builder, lane, field, kind)
        case fields.Constant():
            kind = typing.resolve_value_type(field.value)
            value = context.get_constant_generic(builder, kind, field.value)
            return imputils.impl_ret_borrowed(context, builder, kind, value)
        case fields.Method(is_property=True):
            signature = call_type(typing, field.function, (handle,))
            return call(context, builder, field.function, signature, [lane])
    return lane


imputils.lower_getattr_generic(Handle)(read_field)


def _read_cell(context: Context, builder: Builder, lane: Value, cell: fields.Cell) -> Value:
    value = builder.load(place(builder, lane, cell.offset, memory_type(cell.kind)))
    if not cell.packed:
        value = unpack(context, builder, cell.kind, value)
    if not cell.optional:
        return value
    optional = context.make_helper(builder, types.Optional(user_type(cell.kind)))
    present = builder.load(place(builder, lane, cell.offset + cell.kind.dtype.itemsize, BYTE))
    optional.data, optional.valid = value, builder.trunc(present, ir.IntType(1))
    return optional._getvalue()


def _read_table(
    context: Context, builder: Builder, lane: Value, table: fields.Table, kind: Type
) -> Value:
    array = context.make_array(kind)(context, builder)
    shape = [
        builder.load(place(builder, lane, table.offset + 8 * (1 + axis), INT64))
        for axis in range(table.ndim)
    ]
    strides = [INT64(table.dtype.itemsize)]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    data = builder.load(place(builder, lane, table.offset, array.data.type))
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def write_field(builder: Builder, handle: Handle, lane: Value, name: str, value: Value) -> None:
    field = handle.field(name)
    assert isinstance(field, fields.Word | fields.Cell)
    builder.store(value, place(builder, lane, field.offset, value.type))


@imputils.lower_setattr_generic(Handle)
def _assign(context: Context, builder: Builder, sig: Signature, args: Values, name: str) -> None:
    """For the engine's code and for helpers that the user jitted, neither of which is rewritten."""
    handle, (lane, value) = sig.args[0], args
    if handle.role.partition(".")[0] in (VERTEX, SELF):
        value = pack(context, builder, handle.writable_cell(name).kind, value, sig.args[1])
    write_field(builder, handle, lane, name, value)


def switch_to(role: str) -> Dispatcher:
    """An intrinsic that turns a handle into one of `role`, in which "{}" is its present role."""

    def switch(typing: Typing, handle: Handle) -> Typed:
        return handle.as_role(role.format(handle.role))(handle), lambda _c, _b, _s, args: args[0]

    return intrinsic(switch)


def load_lane(address: int) -> CompiledLane:
    """Copy the lane at `address` to the stack. Each kernel gets its own from `lane_loader`."""
    raise NotImplementedError


def lane_loader(layout: fields.Layout) -> Callable[[int], CompiledLane]:
    def load(typing: Typing, address: Type) -> Typed:
        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            room = cgutils.alloca_once(builder, ir.ArrayType(INT64, layout.size // 8))
            lane = builder.bitcast(room, cgutils.voidptr_t)
            source = builder.inttoptr(args[0], cgutils.voidptr_t)
            cgutils.raw_memcpy(builder, lane, source, INT64(layout.size), 1)
            # A kernel is lowered after all that it calls, so the effects are complete by now.
            effects, recorded = Effects.of(layout.uses), Handle(layout, "effects")
            for name in layout.roles[recorded.role]:
                write_field(builder, recorded, lane, name, INT64(int(getattr(effects, name))))
            return lane

        return Handle(layout, LANE)(types.int64), generate

    return intrinsic(load)


@intrinsic
def store_lane(typing: Typing, lane: Handle, address: Type) -> Typed:
    """Copy back what a kernel may have changed: the counters and the aggregators."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        home = builder.inttoptr(args[1], cgutils.voidptr_t)
        for start, end in lane.layout.results:
            target, source = (place(builder, base, start, BYTE) for base in (home, args[0]))
            cgutils.raw_memcpy(builder, target, source, INT64(end - start), 1)
        return context.get_dummy_value()

    return types.none(lane, types.int64), generate
