"""The checks that the rewrite puts around a user's assignments, indices and comparisons."""

import functools
import operator

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic

from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.vertex.compiler.arithmetic import Operator, call_numba
from pregelpy.vertex.compiler.errors import bail_if, refusal
from pregelpy.vertex.compiler.handles import Handle, call_type, write_field
from pregelpy.vertex.compiler.rounding import may_round
from pregelpy.vertex.compiler.sequences import OUT, Edge, Span, checked_index
from pregelpy.vertex.compiler.values import is_number, pack, require_fit
from pregelpy.vertex.compiler.vertex_methods import set_weight

_TEXT = (types.UnicodeType, types.StringLiteral)
# Numba checks these containers' indices itself.
_SAFE = (types.BaseTuple, types.DictType, types.ListType, Span, Handle, *_TEXT)

RELATIONS: dict[Operator, str] = {
    operator.lt: "<", operator.le: "<=", operator.eq: "==",
    operator.ne: "!=", operator.gt: ">", operator.ge: ">=",
}  # fmt: skip
_Operand = tuple[Value, Type]


def _nothing(context: Context, *_: object) -> Value:
    return context.get_dummy_value()


@functools.cache
def assignment(name: str) -> Dispatcher:
    """The intrinsic for `target.name = value`."""

    def assign(typing: Typing, target: Type, value: Type) -> Typed:
        kinds = (target, value)
        if isinstance(target, Edge) and (target.direction, name) == (OUT, "weight"):
            target.lane.layout.uses.add("edge.weight=")
            call_type(typing, set_weight, kinds)
            return types.none(*kinds), lambda c, b, _, args: call_numba(
                c, b, set_weight, kinds, args, types.none
            )
        if not isinstance(target, Handle):
            raise refusal(f"compiled code cannot assign .{name}")
        kind = target.writable_cell(name).kind
        require_fit(kind, value, f"v.{name}")

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            write_field(
                builder, target, args[0], name, pack(context, builder, kind, args[1], value)
            )
            return context.get_dummy_value()

        return types.none(target, value), generate

    return intrinsic(assign)


@intrinsic
def require_index(typing: Typing, container: Type, index: Type) -> Typed:
    """Numba checks no index of a list, and not every kind of index of an array."""
    signature = types.none(container, index)
    parts = index if isinstance(index, types.BaseTuple) else [index]
    simple = all(isinstance(part, types.Integer | types.SliceType) for part in parts)
    if isinstance(container, types.List) and isinstance(index, types.Integer):

        def generate(context: Context, builder: Builder, _: Signature, args: Values) -> Value:
            length = call_numba(context, builder, len, [container], args[:1], types.int64)
            checked_index(
                context, builder, context.cast(builder, args[1], index, types.int64), length
            )
            return context.get_dummy_value()

        return signature, generate
    if isinstance(container, _SAFE) or (isinstance(container, types.List | types.Array) and simple):
        return signature, _nothing
    raise refusal(f"an index of type {index} into {container} cannot be checked")


@functools.cache
def require_comparable(relation: Operator) -> Dispatcher:
    """The intrinsic that checks the operands of a comparison, or of `in`."""

    def check(typing: Typing, a: Type, b: Type) -> Typed:
        _refuse_number_with_text(a, b)

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            left, right = zip(args, (a, b), strict=True)
            if relation is operator.contains:
                for member in _members(builder, left):
                    _bail_if_rounding_decides(context, builder, member, right)
            else:
                _bail_if_rounding_decides(context, builder, left, right)
                _bail_if_numpy_differs(context, builder, relation, sig, args)
            return context.get_dummy_value()

        return types.none(a, b), generate

    return intrinsic(check)


def _refuse_number_with_text(a: Type, b: Type) -> None:
    """To Numba a number is quietly unequal to a string, which hides `v.id == "alice"`."""
    leaves = [x for side in (a, b) for x in (side if isinstance(side, types.BaseTuple) else [side])]
    leaves = [getattr(leaf, "dtype", leaf) for leaf in leaves]
    if any(map(is_number, leaves)) and any(isinstance(leaf, _TEXT) for leaf in leaves):
        raise refusal("a number is compared with a string")


def _members(builder: Builder, operand: _Operand) -> list[_Operand]:
    """Those of a tuple. Anything else has none."""
    value, kind = operand
    members = enumerate(kind if isinstance(kind, types.BaseTuple) else ())
    return [(builder.extract_value(value, at), types.unliteral(member)) for at, member in members]


def _bail_if_rounding_decides(context: Context, builder: Builder, a: _Operand, b: _Operand) -> None:
    """Python compares an int with a float exactly, where Numba rounds the int first."""
    for pair in zip(_members(builder, a), _members(builder, b), strict=False):
        _bail_if_rounding_decides(context, builder, *pair)
    if {a[1], b[1]} == {types.int64, types.float64}:
        (whole, _), (real, _) = (a, b) if a[1] == types.int64 else (b, a)
        large = may_round(builder, whole)
        tied = builder.fcmp_ordered("==", builder.sitofp(whole, real.type), real)
        bail_if(context, builder, builder.and_(large, tied), "a large int is compared with a float")


def _bail_if_numpy_differs(
    context: Context, builder: Builder, relation: Operator, sig: Signature, args: Values
) -> None:
    """NumPy compares integers exactly, and rounds Python's numbers to a float32 beside them."""
    kinds = set(sig.args)
    if types.uint64 in kinds and any(isinstance(x, types.Integer) and x.signed for x in kinds):
        compare, reason = _compare_exactly, "a uint64 is compared with a signed integer"
    elif types.float32 in kinds and kinds & {types.int64, types.float64}:
        compare, reason = _compare_as_float32, "a float32 is compared with a longer number"
    else:
        return
    numbas = call_numba(context, builder, relation, sig.args, args, types.boolean)
    numpys = compare(context, builder, relation, sig, args)
    bail_if(context, builder, builder.xor(numbas, numpys), reason)


def _compare_exactly(
    context: Context, builder: Builder, relation: Operator, sig: Signature, args: Values
) -> Value:
    wide = [
        (builder.sext if kind.signed else builder.zext)(x, ir.IntType(128))
        for x, kind in zip(args, sig.args, strict=True)
    ]
    return builder.icmp_signed(RELATIONS[relation], *wide)


def _compare_as_float32(
    context: Context, builder: Builder, relation: Operator, sig: Signature, args: Values
) -> Value:
    narrow = [context.cast(builder, *x, types.float32) for x in zip(args, sig.args, strict=True)]
    return call_numba(context, builder, relation, [types.float32] * 2, narrow, types.boolean)


@intrinsic
def require_bound(typing: Typing, is_bound: Type) -> Typed:
    """Numba reads a variable that was never assigned as zero."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        bail_if(context, builder, builder.not_(args[0]), "a variable has no value")
        return context.get_dummy_value()

    return types.none(types.boolean), generate


@functools.cache
def replacement(name: str) -> Dispatcher:
    """The intrinsic for `record._replace(name=value)`, which Numba lacks."""

    def replace(typing: Typing, record: Type, value: Type) -> Typed:
        if name not in getattr(record, "fields", ()):
            raise refusal(f"{record} has no field {name}")
        at = record.fields.index(name)
        members = [value if i == at else member for i, member in enumerate(record)]
        result = types.BaseTuple.from_types(members, record.instance_class)

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            items = cgutils.unpack_tuple(builder, args[0])
            items[at] = args[1]
            replaced = context.make_tuple(builder, result, items)
            context.nrt.incref(builder, result, replaced)
            return replaced

        return result(record, value), generate

    return intrinsic(replace)
