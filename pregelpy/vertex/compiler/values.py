"""Numba's types for rows, which are packed as they lie in an array, and for numbers."""

import functools

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic, models, register_model
from numba.np.numpy_support import as_dtype, from_dtype

from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.model.kinds import Fixed, Kind, Record, widens
from pregelpy.vertex.compiler.errors import Refusal, bail_if

INT64 = ir.IntType(64)
# A packed vector lives in registers and its operations are unrolled: beyond this length, LLVM
# takes longer than the run is likely to.
_LONGEST_VECTOR = 512


class Packed(types.Type):
    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        super().__init__(f"Packed({kind!r}, {id(getattr(kind, 'cls', None))})")

    @property
    def key(self) -> Kind:
        return self.kind

    @property
    def mangling_args(self) -> tuple[str, tuple[str]]:
        return "Packed", (repr(self.kind),)


@register_model(Packed)
class _PackedModel(models.PrimitiveModel):
    def __init__(self, manager: object, packed: Packed) -> None:
        super().__init__(manager, packed, memory_type(packed.kind))


def memory_type(kind: Kind) -> ir.Type:
    """LLVM lays these out as NumPy lays out `kind.dtype`."""
    if isinstance(kind, Record):
        return ir.LiteralStructType([memory_type(field) for field in kind.fields])
    if isinstance(kind, Fixed):
        if kind.length > _LONGEST_VECTOR:
            raise Refusal(f"a Vector compiles up to a length of {_LONGEST_VECTOR}", "use a list")
        return ir.ArrayType(memory_type(kind.element), kind.length)
    if kind.dtype.kind == "f":
        return ir.DoubleType() if kind.dtype.itemsize == 8 else ir.FloatType()
    return ir.IntType(8 * kind.dtype.itemsize)


def dtype_of(scalar: Type) -> np.dtype:
    return as_dtype(types.unliteral(scalar))


def is_number(numba_type: Type) -> bool:
    return isinstance(numba_type, types.Boolean | types.Integer | types.Float)


def vector_type(kind: Fixed) -> Type:
    return types.Array(from_dtype(kind.element.dtype), 1, "C", readonly=True)


@functools.cache
def packer_of(kind: Fixed) -> Dispatcher:
    """The intrinsic that lays an array or a tuple out as a vector."""

    def packed(typing: Typing, given: Type) -> Typed:
        items = [given.dtype] if getattr(given, "ndim", 0) == 1 else given
        is_sized = isinstance(given, types.BaseTuple) and len(given) == kind.length
        is_vector = (is_sized or items is not given) and all(map(is_number, items))
        if not (is_vector and all(widens(dtype_of(x).kind, kind.dtype.base.kind) for x in items)):
            raise Refusal(f"expected {kind}, but it can be {given}", "convert the value")

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            row, element = ir.Constant(memory_type(kind), None), vector_type(kind).dtype
            for at, item in enumerate(_items(context, builder, args[0], given, kind.length)):
                number = context.cast(builder, *item, element)
                row = builder.insert_value(
                    row, context.get_value_as_data(builder, element, number), at
                )
            return row

        return Packed(kind)(given), generate

    return intrinsic(packed)


def _items(
    context: Context, builder: Builder, value: Value, given: Type, count: int
) -> list[tuple[Value, Type]]:
    if isinstance(given, types.BaseTuple):
        return list(zip(cgutils.unpack_tuple(builder, value, count), given, strict=True))
    array = context.make_array(given)(context, builder, value)
    wrong = builder.icmp_signed("!=", array.nitems, INT64(count))
    bail_if(context, builder, wrong, "a vector has the wrong length")
    places = (
        cgutils.get_item_pointer(context, builder, given, array, [INT64(i)]) for i in range(count)
    )
    return [(context.unpack_value(builder, given.dtype, place), given.dtype) for place in places]
