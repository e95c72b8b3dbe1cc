"""Values in compiled code: packed as they lie in an array, and unpacked as users see them."""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, models, register_model
from numba.np.numpy_support import as_dtype, from_dtype

from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.model.kinds import Fixed, Kind, Record, Scalar, widens
from pregelpy.vertex.compiler.errors import bail_if, refusal

INT64 = ir.IntType(64)
# A packed vector lives in registers and its operations are unrolled: beyond this length, LLVM
# takes longer than the run is likely to.
_LONGEST_VECTOR = 512


class WrappingInt(types.Integer):
    """`np.int64`. Numba has one type for it and `int`, but only `int` may raise on overflow."""

    def __init__(self) -> None:
        super().__init__("int_", 64, True)  # Numba passes the name to `np.dtype`

    def can_convert_to(self, typing: Typing, other: Type) -> Conversion | None:
        if other == types.int64:
            return Conversion.promote
        return typing.can_convert(types.int64, other) and Conversion.unsafe

    def can_convert_from(self, typing: Typing, other: Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Integer | types.Boolean) else None

    def unify(self, typing: Typing, other: Type) -> Type:
        unified = typing.unify_pairs(types.int64, types.unliteral(other))
        return self if unified == types.int64 else unified


register_model(WrappingInt)(models.IntegerModel)
WRAPPING_INT = WrappingInt()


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
            raise refusal(f"a Vector compiles up to a length of {_LONGEST_VECTOR}")
        return ir.ArrayType(memory_type(kind.element), kind.length)
    if kind.dtype.kind == "f":
        return ir.DoubleType() if kind.dtype.itemsize == 8 else ir.FloatType()
    return ir.IntType(8 * kind.dtype.itemsize)


def scalar_type(dtype: np.dtype) -> Type:
    """The type of a NumPy scalar."""
    return WRAPPING_INT if dtype == np.int64 else from_dtype(dtype)


def dtype_of(scalar: Type) -> np.dtype:
    return np.dtype(np.int64) if scalar == WRAPPING_INT else as_dtype(types.unliteral(scalar))


def is_number(numba_type: Type) -> bool:
    return isinstance(numba_type, types.Boolean | types.Integer | types.Float)


def user_type(kind: Kind) -> Type:
    if isinstance(kind, Record):
        cls = None if kind.cls is tuple else kind.cls
        return types.BaseTuple.from_types([user_type(field) for field in kind.fields], cls)
    if isinstance(kind, Fixed):
        return types.Array(from_dtype(kind.element.dtype), 1, "C", readonly=True)
    if isinstance(kind, Scalar):
        return types.int64 if kind.cls is int else scalar_type(kind.dtype)
    return types.none


def unpack(context: Context, builder: Builder, kind: Kind, packed: Value) -> Value:
    """The user's value, as a new reference."""
    if isinstance(kind, Record):
        fields = enumerate(kind.fields)
        items = [unpack(context, builder, f, builder.extract_value(packed, i)) for i, f in fields]
        return context.make_tuple(builder, user_type(kind), items)
    if isinstance(kind, Fixed):
        from numba.np.arrayobj import _empty_nd_impl

        array = _empty_nd_impl(context, builder, user_type(kind), [INT64(kind.length)])
        builder.store(packed, builder.bitcast(array.data, packed.type.as_pointer()))
        return array._getvalue()
    if not isinstance(kind, Scalar):
        return context.get_dummy_value()
    return builder.trunc(packed, ir.IntType(1)) if kind.dtype == bool else packed


def fits(kind: Kind, given: Type) -> bool:
    """The compile-time copy of `Kind.coerce`."""
    given = given.type if isinstance(given, types.Optional) else given
    if isinstance(kind, Scalar):
        return is_number(given) and widens(dtype_of(given).kind, kind.dtype.kind)
    if isinstance(kind, Record):
        named = kind.cls is tuple or tuple(getattr(given, "fields", kind.names)) == kind.names
        sized = isinstance(given, types.BaseTuple) and len(given) == len(kind.fields)
        return named and sized and all(map(fits, kind.fields, given))
    if isinstance(kind, Fixed):
        if isinstance(given, types.Array):
            return given.ndim == 1 and fits(kind.element, given.dtype)
        sized = isinstance(given, types.BaseTuple) and len(given) == kind.length
        return sized and all(fits(kind.element, item) for item in given)
    return bool(given == types.none)


def require_fit(kind: Kind, given: Type, what: str) -> None:
    if not fits(kind, given):
        raise refusal(f"{what} must be {kind}, but can be {types.unliteral(given)}")


def pack(context: Context, builder: Builder, kind: Kind, value: Value, given: Type) -> Value:
    """Lay out a value whose type `fits`."""
    if isinstance(given, types.Optional):
        value, given = context.cast(builder, value, given, given.type), given.type
    if isinstance(kind, Scalar):
        return _pack_scalar(context, builder, kind, value, given)
    packed = ir.Constant(memory_type(kind), None)
    if isinstance(kind, Record | Fixed):
        fields = kind.fields if isinstance(kind, Record) else [kind.element] * kind.length
        items = _items(context, builder, value, given, len(fields))
        for at, (field, item) in enumerate(zip(fields, items, strict=True)):
            packed = builder.insert_value(packed, pack(context, builder, field, *item), at)
    return packed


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


def _pack_scalar(
    context: Context, builder: Builder, kind: Scalar, value: Value, given: Type
) -> Value:
    if kind.cls is int and types.unliteral(given) == types.uint64:
        bail_if(context, builder, builder.icmp_signed("<", value, INT64(0)), "an int overflowed")
    value = context.cast(builder, value, given, user_type(kind))
    return builder.zext(value, ir.IntType(8)) if kind.dtype == bool else value


@intrinsic
def unpacked(typing: Typing, packed: Type) -> Typed:
    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        return unpack(context, builder, packed.kind, args[0])

    return user_type(packed.kind)(packed), generate


@intrinsic(prefer_literal=True)
def packed_like(typing: Typing, example: Type, value: Type, what: Type) -> Typed:
    """`value`, packed as the same kind as `example`. `what` names it in a refusal."""
    require_fit(example.kind, value, getattr(what, "literal_value", "a value"))

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        return pack(context, builder, example.kind, args[1], value)

    return example(example, value, what), generate
