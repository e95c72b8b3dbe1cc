"""`messages`, `v.edges` and `v.in_edges` in compiled code: spans of a lane's arrays."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from numba import types
from numba.core import cgutils, imputils
from numba.core.dispatcher import Dispatcher
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

from pregelpy.base.intrinsics import emit_prefetch
from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.errors import bail_if, refusal
from pregelpy.vertex.compiler.handles import LANE, Handle, read_field, type_of_field, write_field
from pregelpy.vertex.compiler.schema import LOOK_AHEAD
from pregelpy.vertex.compiler.values import INT64, unpack, user_type

# The lane's groups that there are spans of.
MESSAGES, OUT, IN = "inbox", "out_edges", "in_edges"


class Edge(types.Type):
    def __init__(self, lane: Handle, direction: str) -> None:
        self.lane, self.direction = lane, direction
        super().__init__(f"{direction.removesuffix('s')}_of_{lane}")

    @property
    def key(self) -> tuple[Handle, str]:
        return self.lane, self.direction


class Span(types.IterableType):
    def __init__(self, lane: Handle, of: str) -> None:
        self.lane, self.of, self.message = lane, of, lane.layout.kinds["message"]
        self.item = user_type(self.message) if of == MESSAGES else Edge(lane, of)
        super().__init__(f"{'messages' if of == MESSAGES else of}_of_{lane}")

    @property
    def key(self) -> tuple[Handle, str]:
        return self.lane, self.of

    @property
    def iterator_type(self) -> "SpanIterator":
        return SpanIterator(self)


class SpanIterator(types.SimpleIteratorType):
    def __init__(self, span: Span) -> None:
        self.span = span
        super().__init__(f"iterator_over_{span}", span.item)

    @property
    def key(self) -> Span:
        return self.span


def _register_struct(numba_type: type, **members: Type) -> None:
    @register_model(numba_type)
    class Model(models.StructModel):
        def __init__(self, manager: object, fe_type: Type) -> None:
            super().__init__(manager, fe_type, [("lane", types.voidptr), *members.items()])


_register_struct(Edge, arc=types.int64)
_register_struct(Span, start=types.int64, end=types.int64)
_register_struct(SpanIterator, at=types.EphemeralPointer(types.int64), end=types.int64)


def _struct(context: Context, builder: Builder, numba_type: Type, **members: Value) -> Value:
    struct = context.make_helper(builder, numba_type)
    for name, value in members.items():
        setattr(struct, name, value)
    return struct._getvalue()


class _Reader(NamedTuple):
    """Generates loads from a lane's groups."""

    context: Context
    builder: Builder
    handle: Handle
    lane: Value

    def field(self, group: str, name: str) -> Value:
        return read_field(self.context, self.builder, self.handle.as_role(group), self.lane, name)

    def array(self, group: str, name: str) -> tuple[Type, Value]:
        pointer = type_of_field(self.context.typing_context, self.handle.as_role(group), name)
        return pointer, self.field(group, name)

    def element(self, group: str, name: str, index: Value) -> Value:
        pointer, base = self.array(group, name)
        return pointer.load(self.builder, base, index)


def _span_of(of: str) -> Dispatcher:
    """An intrinsic that gives the running vertex's messages or edges."""

    def make_span(typing: Typing, handle: Handle) -> Typed:
        span = Span(handle.as_role(LANE), of)

        def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            read = _Reader(context, builder, span.lane, args[0])
            if of == MESSAGES:
                start, end = (read.field("vertex", x) for x in ("first_message", "end_of_messages"))
            else:
                slot = read.field("vertex", "slot")
                rows = (slot, builder.add(slot, INT64(1)))
                start, end = (read.element(of, "offsets", row) for row in rows)
            return _struct(context, builder, span, lane=args[0], start=start, end=end)

        return span(handle), generate

    return intrinsic(make_span)


messages_of, out_edges_of, in_edges_of = map(_span_of, (MESSAGES, OUT, IN))


def _item(context: Context, builder: Builder, span: Span, lane: Value, at: Value) -> Value:
    if span.of != MESSAGES:
        return _struct(context, builder, span.item, lane=lane, arc=at)
    packed = _Reader(context, builder, span.lane, lane).element(MESSAGES, "messages", at)
    return unpack(context, builder, span.message, packed)


@lower_builtin("getiter", Span)
def _iterate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
    span = context.make_helper(builder, sig.args[0], args[0])
    at = cgutils.alloca_once_value(builder, span.start)
    return _struct(context, builder, sig.return_type, lane=span.lane, at=at, end=span.end)


@lower_builtin("iternext", SpanIterator)
@imputils.iternext_impl(imputils.RefType.NEW)
def _advance(context: Context, builder: Builder, sig: Signature, args: Values, out: Value) -> None:
    iterator = context.make_helper(builder, sig.args[0], args[0])
    at = builder.load(iterator.at)
    more = builder.icmp_signed("<", at, iterator.end)
    out.set_valid(more)
    with builder.if_then(more):
        out.yield_(_item(context, builder, sig.args[0].span, iterator.lane, at))
        builder.store(builder.add(at, INT64(1), flags=["nsw"]), iterator.at)


def _define_by_length(function: Callable[..., object], relation: str | None) -> None:
    """`function` of a span is its length, or else whether that has `relation` to zero."""

    @templates.infer_global(function)
    class Template(templates.AbstractTemplate):
        def generic(self, args: tuple[Type, ...], keywords: object) -> Signature | None:
            result = types.boolean if relation else types.int64
            return result(*args) if len(args) == 1 and isinstance(args[0], Span) else None

    @lower_builtin(function, Span)
    def lower(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        span = context.make_helper(builder, sig.args[0], args[0])
        length = builder.sub(span.end, span.start)
        return builder.icmp_signed(relation, length, INT64(0)) if relation else length


_define_by_length(len, None)
_define_by_length(bool, "!=")
_define_by_length(operator.not_, "==")


@templates.infer_global(operator.getitem)
class _SpanItem(templates.AbstractTemplate):
    def generic(self, args: tuple[Type, Type], keywords: object) -> Signature | None:
        span, index = args
        fits = isinstance(span, Span) and isinstance(index, types.Integer)
        return span.item(span, types.int64) if fits else None


def checked_index(context: Context, builder: Builder, index: Value, length: Value) -> Value:
    """`index` counted from the start, as Python counts a negative one from the end."""
    is_negative = builder.icmp_signed("<", index, INT64(0))
    index = builder.select(is_negative, builder.add(index, length), index)
    outside = builder.icmp_unsigned(">=", index, length)
    bail_if(context, builder, outside, "an index is out of range")
    return index


@lower_builtin(operator.getitem, Span, types.Integer)
def _pick(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
    span = context.make_helper(builder, sig.args[0], args[0])
    index = checked_index(context, builder, args[1], builder.sub(span.end, span.start))
    return _item(context, builder, sig.args[0], span.lane, builder.add(span.start, index))


@templates.infer_getattr
class _EdgeAttribute(templates.AttributeTemplate):
    key = Edge

    def generic_resolve(self, edge: Edge, name: str) -> Type:
        if name not in ("source", "target", "weight"):
            raise refusal(f"an edge has a source, a target and a weight, but no {name}")
        return types.float64 if name == "weight" else types.int64


@imputils.lower_getattr_generic(Edge)
def _read_edge(context: Context, builder: Builder, kind: Edge, value: Value, name: str) -> Value:
    edge, edges = context.make_helper(builder, kind, value), kind.direction
    read = _Reader(context, builder, kind.lane, edge.lane)
    if name == "weight":
        return read.element(
            edges, "weights", builder.mul(edge.arc, read.field(edges, "weight_step"))
        )
    if (name == "source") == (edges == OUT):
        return read.field("vertex", "id")
    slot = read.element(edges, "neighbors", edge.arc)
    # `v.send(edge.target, ...)` then need not look the id up again.
    write_field(builder, kind.lane.as_role("vertex"), edge.lane, "last_target", slot)
    if edges == OUT and kind.lane.field("combines") == fields.Constant(True):
        with builder.if_then(cgutils.as_bool_bit(builder, read.field("effects", "sends"))):
            _prefetch_outbox(read, edge.arc)
    return read.element("vertices", "ids", slot)


def _prefetch_outbox(read: _Reader, arc: Value) -> None:
    """A loop that sends along edges would wait for memory at each target."""
    builder = read.builder
    ahead, last = builder.add(arc, INT64(LOOK_AHEAD)), read.field(OUT, "last_arc")
    ahead = builder.select(builder.icmp_signed("<", ahead, last), ahead, last)
    outbox, base = read.array("outbox", "messages")
    emit_prefetch(builder, outbox.element(builder, base, read.element(OUT, "neighbors", ahead)))


@intrinsic
def parts_of(typing: Typing, edge: Edge) -> Typed:
    """An edge's lane, and its place in the lane's arrays."""
    parts = types.Tuple([edge.lane, types.int64])

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        struct = context.make_helper(builder, edge, args[0])
        return context.make_tuple(builder, parts, [struct.lane, struct.arc])

    return parts(edge), generate
