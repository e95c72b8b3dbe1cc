"""What delivery does with a packed message, other than fold it: weights, and the identity."""

import math
from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.model import reducers
from pregelpy.model.kinds import Scalar
from pregelpy.vertex.compiler.fields import Layout
from pregelpy.vertex.compiler.folds import BUILT_IN_FOLDS
from pregelpy.vertex.compiler.handles import LANE, Handle, call, call_type
from pregelpy.vertex.compiler.schema import PLUS_WEIGHT, TIMES_WEIGHT
from pregelpy.vertex.compiler.values import INT64, Packed, memory_type

Step = Callable[..., None]


def _combiner_in(layout: Layout) -> type | None:
    """None unless it is built in."""
    method = getattr(layout.roles[LANE]["fold"], "function", None)
    return next((reducer for reducer, fold in BUILT_IN_FOLDS.items() if fold is method), None)


def identity_in(layout: Layout) -> Value | None:
    """What leaves any message as it is, if the combiner is built in and its messages are numbers.

    A `Sum` of ints is left out, since whether it overflows depends on how its terms are grouped.
    """
    kind = layout.kinds["message"]
    if not isinstance(kind, Scalar):
        return None
    if kind.dtype.kind == "f":
        lowest, highest = -math.inf, math.inf
    elif kind.dtype.kind == "b":
        lowest, highest = 0, 1
    else:
        lowest, highest = int(np.iinfo(kind.dtype).min), int(np.iinfo(kind.dtype).max)
    identities: dict[type | None, float]
    identities = {reducers.Min: highest, reducers.Max: lowest, reducers.And: 1, reducers.Or: 0}
    if kind.dtype.kind == "f":
        identities[reducers.Sum] = -0.0
    found = identities.get(_combiner_in(layout))
    return None if found is None else memory_type(kind)(found)


def by_identity(if_there_is_one: Step, otherwise: Step) -> Step:
    """One of two steps that take the lane first. Only the one that suits it is compiled."""

    def chosen(typing: Typing, lane: Handle, *rest: Type) -> Typed:
        step = otherwise if identity_in(lane.layout) is None else if_there_is_one
        signature = call_type(typing, step, (lane, *rest))

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            given = args[0], *cgutils.unpack_tuple(builder, args[1], len(rest))
            return call(context, builder, step, signature, given)

        return types.none(lane, types.StarArgTuple.from_types(signature.args[1:])), generate

    return intrinsic(chosen)


@intrinsic
def identity(typing: Typing, lane: Handle) -> Typed:
    return Packed(lane.layout.kinds["message"])(lane), lambda *_: identity_in(lane.layout)


@intrinsic
def form_that_keeps_identity(typing: Typing, lane: Handle) -> Typed:
    """Any weight leaves a zero in a product, and an infinity in a sum, or else makes NaN."""
    form = TIMES_WEIGHT if _combiner_in(lane.layout) is reducers.Sum else PLUS_WEIGHT
    is_real = lane.layout.kinds["message"].dtype.kind == "f"
    return types.int64(lane), lambda *_: INT64(form if is_real else 0)


@intrinsic
def shows_a_message(typing: Typing, lane: Handle, total: Packed) -> Typed:
    """Whether a total is neither the identity nor a NaN, which a weight may have made of that."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        compare = builder.fcmp_ordered if total.kind.dtype.kind == "f" else builder.icmp_signed
        return compare("!=", args[1], identity_in(lane.layout))

    return types.boolean(lane, total), generate


@intrinsic
def weighed(typing: Typing, message: Packed, weight: Type, form: Type) -> Typed:
    """What a broadcast carries along an edge, in a form other than `AS_IT_IS`: only floats do."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        stored, weight, form = args
        if not isinstance(stored.type, ir.FloatType | ir.DoubleType):
            return stored
        weight = builder.fptrunc(weight, stored.type)
        multiplies = builder.icmp_signed("==", form, form.type(TIMES_WEIGHT))
        with builder.if_else(multiplies) as (times, plus):
            with times:
                product = builder.fmul(stored, weight), builder.block
            with plus:
                total = builder.fadd(stored, weight), builder.block
        result = builder.phi(stored.type)
        for incoming in (product, total):
            result.add_incoming(*incoming)
        return result

    return message(message, weight, types.int64), generate
