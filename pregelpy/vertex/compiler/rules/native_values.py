"""Our types and values as Numba's, and back."""

from numba import types as numba_types
from numba.core import cgutils, typing
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target

from pregelpy.base.lowering import Type as NumbaType
from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.handles import Handle
from pregelpy.vertex.compiler.language import allocation, types
from pregelpy.vertex.compiler.language.emitter import NOTHING, Emitter
from pregelpy.vertex.compiler.language.types import NONE, Constant, Native, Record, Run, Type
from pregelpy.vertex.compiler.values import dtype_of, is_number

TYPING = cpu_target.typing_context


def is_native(given: Type) -> bool:
    """Whether it is an array, or anything else of Numba's that is not a number."""
    return isinstance(given, Native) and not is_number(given.numba)


def numba_type(given: Type) -> NumbaType | None:
    match given:
        case Native(numba=numba) | Constant(value=Handle() as numba):
            return numba
        case Constant(value=value):
            return _type_of_constant(value)
        case Record(cls=cls, items=items) if cls is slice:
            return numba_types.slice2_type if items[2] == NONE else numba_types.slice3_type
        case Record(cls=cls, items=items) if isinstance(cls, type) and issubclass(cls, tuple):
            members = [numba_type(types.widened(item)) for item in items]
            named = None if cls is tuple else cls
            return None if None in members else numba_types.BaseTuple.from_types(members, named)
        case Run(cls=cls, item=Native(numba=item)) if cls is tuple and is_number(item):
            return numba_types.Array(item, 1, "C", readonly=True)
    return None


def _type_of_constant(value: object) -> NumbaType | None:
    if type(value) in (int, bool, str) and types.widened(Constant(value)) is not types.WIDE:
        return numba_types.literal(value)
    try:
        TYPING.refresh()
        return TYPING.resolve_value_type(value)
    except (ValueError, NumbaError):
        return None


def as_numba(out: Emitter, value: Llvm, given: Type) -> Llvm:
    context, builder, wanted = out.context, out.builder, numba_type(given)
    if isinstance(given, Constant):
        is_lane = isinstance(given.value, Handle)
        return out.lane if is_lane else context.get_constant_generic(builder, wanted, given.value)
    if isinstance(given, Run):
        return array_at(out, wanted, *cgutils.unpack_tuple(builder, value, 2))
    if not isinstance(given, Record):
        return value
    wide = types.widened(given)
    assert isinstance(wide, Record)
    parts = cgutils.unpack_tuple(builder, out.cast(value, given, wide), len(wide.items))
    items = [as_numba(out, *pair) for pair in zip(parts, wide.items, strict=True)]
    if given.cls is not slice:
        return context.make_tuple(builder, wanted, items)
    bounds = list(map(numba_type, wide.items))[: 2 if given.items[2] == NONE else 3]
    plain = [x if x == numba_types.none else numba_types.intp for x in bounds]
    casts = [context.cast(builder, *cast) for cast in zip(items, bounds, plain, strict=False)]
    return context.get_function(slice, typing.signature(wanted, *plain))(builder, casts)


def array_at(out: Emitter, array_type: NumbaType, data: Llvm, length: Llvm) -> Llvm:
    """A vector that does not own its memory."""
    context = out.context
    array = context.make_array(array_type)(context, out.builder)
    size = out.size_of(array.data.type.pointee)
    data = out.builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
    )
    return array._getvalue()


def our_type(given: NumbaType, is_numpy: bool = False) -> Type:
    """With `is_numpy`, a number is one of NumPy's scalars."""
    if isinstance(given, numba_types.BaseTuple):
        items = tuple(our_type(item, is_numpy) for item in given)
        return Record(getattr(given, "instance_class", tuple), items)
    if is_numpy and is_number(given):
        return types.numpy_scalar(dtype_of(given))
    if isinstance(given, numba_types.Optional):
        return types.join(NONE, our_type(given.type))
    if isinstance(given, Handle):
        return Constant(given)
    return NONE if given == numba_types.none else Native(numba_types.unliteral(given))


def from_numba(out: Emitter, value: Llvm, given: NumbaType) -> Llvm:
    """It takes over the references that `value` holds."""
    context, builder, wanted = out.context, out.builder, our_type(given)
    if isinstance(given, numba_types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, value, len(given)), given, strict=True)
        return out.struct(*(from_numba(out, *part) for part in parts))
    if isinstance(given, numba_types.Optional):
        optional, inner = context.make_helper(builder, given, value), our_type(given.type)
        present = 1, lambda: out.cast(from_numba(out, optional.data, given.type), inner, wanted)
        absent = 0, lambda: out.cast(NOTHING, NONE, wanted)
        return out.switch(optional.valid, out.type_of(wanted), [present, absent])
    if isinstance(wanted, Constant):
        return NOTHING
    for _, owner in context.nrt.get_meminfos(builder, given, value):
        out.unit.allocates = out.unit.holds_arrays = True
        allocation.hold_array(context, builder, out.heap, owner)
    return context.cast(builder, value, given, numba_types.unliteral(given))
