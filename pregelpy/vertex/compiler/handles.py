"""The Numba type of a handle to a lane, whose fields are lowered to plain loads and stores.

Nothing here is reference-counted. A kernel works on a copy of its lane on the stack; since all
that touches the copy is inlined, LLVM keeps its fields in registers.
"""

from collections.abc import Callable, Mapping, Sequence

from llvmlite import ir
from numba import njit, typeof, types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, register_model
from numba.np.numpy_support import from_dtype

from pregelpy.base.jit.pipeline import StepCompiler
from pregelpy.base.kernel import INLINED
from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.model.row_kinds import row_kind
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.pointers import BytePointerModel, LogPointer, Pointer, place
from pregelpy.vertex.compiler.schema import CompiledLane
from pregelpy.vertex.compiler.values import INT64, Packed

BYTE = ir.IntType(8)
LANE, SELF = "lane", "self"
Keywords = Mapping[str, Type]
#: For the steps of kernels.
inlined = njit(pipeline_class=StepCompiler, **INLINED)


class Handle(types.Type):
    def __init__(self, layout: fields.Layout, role: str) -> None:
        self.layout, self.role = layout, role
        super().__init__(f"{role}_{layout.key[:12]}")

    @property
    def key(self) -> tuple[fields.Layout, str]:
        return self.layout, self.role

    def field(self, name: str) -> fields.Field:
        """All code that uses a field gets it here, so this is where the use is recorded."""
        if isinstance(field := self.layout.roles[self.role][name], fields.Refused):
            raise Refusal(*field)
        self.layout.uses.add(f"{self.role}.{name}")
        return field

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


def type_of_field(handle: Handle, name: str) -> Type:
    match field := handle.field(name):
        case fields.Word():
            return types.int64
        case fields.Cell():
            return Packed(row_kind(field.declared))
        case fields.Address():
            return Pointer(field.element)
        case fields.LogAddress():
            return LogPointer(field.row)
        case fields.Table():
            return types.Array(from_dtype(field.dtype), field.ndim, "C", readonly=True)
        case fields.Constant():
            return typeof(field.value)
        case fields.Child():
            return handle.as_role(field.role)
    return _method_type(handle, name)


@templates.infer_getattr
class _HandleAttribute(templates.AttributeTemplate):
    key = Handle

    def generic_resolve(self, handle: Handle, name: str) -> Type:
        return type_of_field(handle, name)


def read_field(context: Context, builder: Builder, handle: Handle, lane: Value, name: str) -> Value:
    match field := handle.field(name):
        case fields.Word() | fields.Cell():
            stored = context.get_value_type(type_of_field(handle, name))
            return builder.load(place(builder, lane, field.offset, stored))
        case fields.Address() | fields.LogAddress():
            return builder.load(place(builder, lane, field.offset, cgutils.voidptr_t))
        case fields.Table():
            return _read_table(context, builder, lane, field, type_of_field(handle, name))
        case fields.Constant():
            return context.get_constant(typeof(field.value), field.value)
    return lane


imputils.lower_getattr_generic(Handle)(read_field)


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
    write_field(builder, sig.args[0], args[0], name, args[1])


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
