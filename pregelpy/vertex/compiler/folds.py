"""The built-in reducers in compiled code. They work on packed values, so they allocate nothing."""

import functools
from collections.abc import Callable

from numba.core import cgutils
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic

from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.model import reducers
from pregelpy.model.kinds import Fixed, Kind, Record, Scalar
from pregelpy.vertex.compiler.errors import Refusal, SumOverflow, bail_if

Fold = Callable[[Context, Builder, Kind, Value, Value], Value]


def _parts(
    builder: Builder, kind: Record | Fixed, a: Value, b: Value
) -> list[tuple[Kind, Value, Value]]:
    members = kind.fields if isinstance(kind, Record) else [kind.element] * kind.length
    extract = builder.extract_value
    return [(member, extract(a, at), extract(b, at)) for at, member in enumerate(members)]


def _each(
    fold: Fold, context: Context, builder: Builder, kind: Record | Fixed, a: Value, b: Value
) -> Value:
    for at, part in enumerate(_parts(builder, kind, a, b)):
        a = builder.insert_value(a, fold(context, builder, *part), at)
    return a


def _sum(context: Context, builder: Builder, kind: Kind, a: Value, b: Value) -> Value:
    if isinstance(kind, Record):
        return _each(_sum, context, builder, kind, a, b)
    if isinstance(kind, Fixed):  # a NumPy array, whose integers wrap
        return _each(
            lambda _c, _b, k, x, y: _wrapping_sum(builder, k, x, y), context, builder, kind, a, b
        )
    if not (isinstance(kind, Scalar) and kind.cls is int):
        return _wrapping_sum(builder, kind, a, b)
    outcome = builder.sadd_with_overflow(a, b)
    bail_if(context, builder, builder.extract_value(outcome, 1), "a Sum overflowed", SumOverflow)
    return builder.extract_value(outcome, 0)


def _wrapping_sum(builder: Builder, kind: Kind, a: Value, b: Value) -> Value:
    if kind.dtype == bool:
        raise Refusal("Sum cannot add bools")
    return builder.fadd(a, b) if kind.dtype.kind == "f" else builder.add(a, b)


def _compare(builder: Builder, relation: str, kind: Kind, a: Value, b: Value) -> Value:
    """`a < b`, `a > b` or `a == b`, with records compared as tuples."""
    if isinstance(kind, Fixed):
        raise Refusal("a record that holds a vector has no order")
    if isinstance(kind, Record):
        verdict = cgutils.true_bit.type(relation == "==")
        for part in reversed(_parts(builder, kind, a, b)):
            verdict = builder.select(
                _compare(builder, "==", *part), verdict, _compare(builder, relation, *part)
            )
        return verdict
    family = {"f": builder.fcmp_ordered, "i": builder.icmp_signed}
    return family.get(kind.dtype.kind, builder.icmp_unsigned)(relation, a, b)


def _extreme(
    relation: str, context: Context, builder: Builder, kind: Kind, a: Value, b: Value
) -> Value:
    if isinstance(kind, Fixed):
        return _each(functools.partial(_extreme, relation), context, builder, kind, a, b)
    wins = _compare(builder, relation, kind, b, a)
    if kind.dtype.kind == "f":
        wins = builder.or_(wins, builder.fcmp_unordered("uno", b, b))
    return builder.select(wins, b, a)


def _keyed(
    relation: str, context: Context, builder: Builder, kind: Kind, a: Value, b: Value
) -> Value:
    if not (isinstance(kind, Record) and len(kind.fields) == 2):
        raise Refusal("ArgMin and ArgMax combine pairs of a key and an id")
    keys, ids = _parts(builder, kind, b, a)
    tie = _compare(builder, "==", *keys)
    wins = builder.select(tie, _compare(builder, "<", *ids), _compare(builder, relation, *keys))
    return builder.select(wins, b, a)


_FOLDS: dict[type, Fold] = {
    reducers.Sum: _sum,
    reducers.Min: functools.partial(_extreme, "<"),
    reducers.Max: functools.partial(_extreme, ">"),
    reducers.ArgMin: functools.partial(_keyed, "<"),
    reducers.ArgMax: functools.partial(_keyed, ">"),
    reducers.And: lambda context, builder, kind, a, b: builder.and_(a, b),
    reducers.Or: lambda context, builder, kind, a, b: builder.or_(a, b),
    reducers.First: lambda context, builder, kind, a, b: a,
}


def _as_method(fold: Fold) -> Dispatcher:
    def folded(typing: Typing, handle: Type, a: Type, b: Type) -> Typed:
        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            return fold(context, builder, a.kind, *args[1:])

        return a(handle, a, b), generate

    return intrinsic(folded)


BUILT_IN_FOLDS = {reducer: _as_method(fold) for reducer, fold in _FOLDS.items()}
