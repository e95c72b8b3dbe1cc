"""Interpreted calls of `compute()`: their `v`, and what they ask for."""

import functools
from collections.abc import Callable, Container, Iterable
from operator import attrgetter, length_hint
from sys import _getframe
from typing import Any, NamedTuple

import numpy as np

from pregelpy.base import codec
from pregelpy.base.copying import copied
from pregelpy.base.errors import PregelError, vertex_label
from pregelpy.base.ids import Id
from pregelpy.model import kinds
from pregelpy.model.user_errors import user_error
from pregelpy.model.vertex_program import RUNNING
from pregelpy.storage.shard import Shard
from pregelpy.vertex import state
from pregelpy.vertex.interpreter.conversions import as_id, as_weight, converter, exact_class
from pregelpy.vertex.interpreter.copies import ATOMS, Shared, checked_copy, shared
from pregelpy.vertex.interpreter.edges import Edge, Rows
from pregelpy.vertex.interpreter.entries import Readers, items_of, refuse_change
from pregelpy.vertex.interpreter.refusals import Place, Refusals, watch_aggregators
from pregelpy.vertex.interpreter.texts import may_meet_text
from pregelpy.vertex.library.randomness import VertexRandom
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.state import ASLEEP, AWAKE, RETIRED

#: A list or a dict, whose keys are slots.
BySlot = Any
#: Slots, each with its messages if it has any.
Calls = Iterable[tuple[int, list[Any] | None]]
_ALWAYS_CHECKED = 32


class Variables(NamedTuple):
    values: BySlot
    memos: BySlot
    status: BySlot


class CallContext:
    """What the calls of one shard share, and what they have asked for in this superstep."""

    def __init__(self, spec: ProgramSpec, shard: Shard, num_vertices: int) -> None:
        self.spec, self.shard, self.num_vertices = spec, shard, num_vertices
        self.superstep = 0
        self.program = spec.program
        self.checked = lambda function: function
        self.ids = items_of(shard.ids)
        self.guards_ids = may_meet_text(spec, shard)
        #: The ids whose messages go straight to `mail`. All others are listed in `sent`.
        self.local: Container[int] = ()
        self.refusals = {name: Refusals(name, spec) for name in ("value", "memo")}
        watch_aggregators(spec)
        self._no_messages: Callable[[], list[Any]] | None = None
        if spec.typed:
            from pregelpy.vertex.interpreter.checked import Checker, NoVectors

            if isinstance(spec.message, kinds.Fixed):
                self._no_messages = functools.partial(NoVectors, spec.message.zero())
            checker = Checker(spec, self.guards_ids)
            self.program, self.checked = checker.program, checker.checked
        self._v = _VERTEX_CLASSES[spec.value.holds_objects, spec.memo.holds_objects](self)
        self.clear()

    def clear(self) -> None:
        self.mail: dict[int, list[Any]] = {}  # by the target's id
        self.sent: list[tuple[int, int, Any]] = []  # target, sender, message
        self.broadcasts: list[tuple[int, Any]] = []  # slot, and a message or a `Shared`
        self.edits: list[tuple[int, int, int, float]] = []
        self.new_vertices: list[tuple[int, int, Any]] = []

    def call(self, slot: int, value: Any, memo: Any, messages: list[Any]) -> "InterpretedVertex":
        """The `v` that it returns lasts until the next call."""
        try:
            self.run([(slot, messages)], Variables({slot: value}, {slot: memo}, {}))
        except MemoryError as error:
            raise self.out_of_memory(error) from None
        return self._v

    def run(self, calls: Calls, variables: Variables) -> None:
        """Call `compute()` for each slot with its messages, and store what the call leaves."""
        token = RUNNING.set(self._v)
        try:
            self._run(calls, variables)
        finally:
            RUNNING.reset(token)

    def _run(self, calls: Calls, variables: Variables) -> None:
        v, compute, (values, memos, status) = self._v, self.program.compute, variables
        ids, guards_ids, no_messages = self.ids, self.guards_ids, self._no_messages
        v._superstep = self.superstep
        for slot, messages in calls:
            v._slot, v._value, v._memo = slot, values[slot], memos[slot]
            v._id = Id(ids[slot]) if guards_ids else ids[slot]
            v._status = AWAKE
            v._edges = v._random = v._value_used = v._memo_used = v._found_none = None
            try:
                compute(v, messages or (no_messages() if no_messages else []))
            except MemoryError:
                raise
            except Exception as error:
                raise self._failure(error, self._hint(error)) from error
            if v._value_used:
                v._value = self._kept("value", v._value, v._value_used)
            if v._memo_used:
                v._memo = self._kept("memo", v._memo, v._memo_used)
            values[slot], memos[slot], status[slot] = v._value, v._memo, v._status

    def _kept(self, name: str, value: Any, place: Place) -> Any:
        """A copy, since the call may have put into it what others can reach too.

        One of no declared type never compiles, so it keeps the aliases within it. If it is large
        and was not assigned, it stays as it is, and is checked when the values are needed.
        """
        refusals, is_declared = self.refusals[name], self.spec.kinds[name] is not kinds.ANYTHING
        try:
            if is_declared and type(value) not in ATOMS:
                value = checked_copy(value)
            elif refusals.assigned_at or refusals.pending or length_hint(value) <= _ALWAYS_CHECKED:
                value = value if checked_copy(value) is value else copied(value)
        except codec.CannotTravel as error:
            refusals.refuse(error, self._who(), int(self._v._id), place)
        else:
            if refusals.pending:
                refusals.pending.pop(self._v._id, None)
        refusals.assigned_at = None
        return value

    def _who(self) -> str:
        vertex = vertex_label(self._v._id)
        return f"{self.spec.name}.compute() of vertex {vertex} in superstep {self.superstep}"

    def _failure(self, error: BaseException, hint: str) -> PregelError:
        failure = user_error(error, self._who())
        failure.args, failure.vertex = (f"{failure}{hint}",), int(self._v._id)
        return failure

    def _hint(self, error: Exception) -> str:
        names = self._v._found_none or ()
        if not (names and isinstance(error, TypeError | AttributeError) and "None" in str(error)):
            return ""
        return "".join(
            f"\n  v.{name} is None until it is assigned; start it first, as in "
            f"`if v.superstep == 0: v.{name} = {_example_of(self.spec.kinds[name])}`"
            for name in sorted(names, reverse=True)
        )

    def out_of_memory(self, error: MemoryError) -> PregelError:
        """It names the latest call, which may be only the last of many that took too much."""
        self._v._value = self._v._memo = None
        error.args = ("memory is running out",)
        return self._failure(error, "\n  do values, memos or messages grow without bound?")

    def sent_by(
        self, v: "InterpretedVertex", sent_before: int = 0, broadcasts_before: int = 0
    ) -> list[tuple[int, Any]]:
        """The target and the message of all that the last call sent, if no id is `local`."""
        sent = [(target, message) for target, _, message in self.sent[sent_before:]]
        sent += [
            (edge.target, x) for _, x in self.broadcasts[broadcasts_before:] for edge in v.edges
        ]
        own = checked_copy if self.spec.message.holds_objects else lambda message: message
        return [(int(target), x() if type(x) is Shared else own(x)) for target, x in sent]

    def quiet_numpy(self) -> np.errstate:
        """In compiled code NumPy's scalars wrap without a warning."""
        return np.errstate(all="ignore") if self.spec.typed else np.errstate()


def _example_of(kind: kinds.Kind) -> str:
    """Source text for a first value."""
    if isinstance(kind, kinds.Collection | kinds.Dictionary | kinds.Text):
        return repr(kind.cls()) if kind.cls in (list, dict, str) else f"{kind.cls.__name__}()"
    is_class = isinstance(kind, kinds.Struct) and kind.cls is not tuple
    return f"{kind}(...)" if is_class else "..."


class InterpretedVertex:
    """See `pp.Vertex`. One object serves all the calls of a context."""

    __slots__ = (  # noqa: RUF023
        "_slot", "_id", "_superstep", "_value", "_memo", "_status", "_edges", "_random",
        "_value_used", "_memo_used", "_found_none", "_value_refusals", "_memo_refusals",
        "_as_value", "_as_memo", "_as_message", "_as_broadcast", "_value_class", "_message_class",
        "_context", "_offsets", "_outgoing", "_incoming", "_readers",
    )  # fmt: skip
    _slot: int
    _value: Any
    _memo: Any
    _status: int
    _edges: tuple[Edge, ...] | None
    _random: VertexRandom | None
    _value_used: Place | None
    _memo_used: Place | None
    _found_none: set[str] | None  # the variables that were read while they were None

    def __init__(self, context: CallContext) -> None:
        spec, shard = context.spec, context.shard
        self._context, self._offsets = context, items_of(shard.out.offsets)
        self._id, self._superstep = context.ids[0] if len(context.ids) else 0, 0
        self._value_class, self._message_class = exact_class(spec.value), exact_class(spec.message)
        self._as_value = converter(spec.value, "v.value")
        self._as_memo = converter(spec.memo, "v.memo")
        self._as_message = self._as_broadcast = converter(spec.message, "the message")
        if spec.message.holds_objects:
            self._as_message, self._as_broadcast = checked_copy, shared
        self._value_refusals, self._memo_refusals = context.refusals.values()
        set_weight = functools.partial(self._edit, state.SET_WEIGHT)
        self._readers = Readers("vertex", shard.vertex_columns, shard.edge_columns)
        arcs = shard.out, shard.weights, Readers("edge", shard.edge_columns, shard.vertex_columns)
        self._outgoing = Rows(*arcs, context.ids, context.guards_ids, set_weight)
        self._incoming: Rows | None = None

    def __repr__(self) -> str:
        return f"Vertex(id={self._id}, value={self._value!r}, superstep={self._superstep})"

    def __getitem__(self, name: str) -> Any:
        return self._readers[name](self._slot)  # type: ignore[misc]

    __setitem__ = __delitem__ = refuse_change
    __iter__ = None  # Python would otherwise iterate by asking for [0].

    def _set_value(self, value: Any) -> None:
        self._value = value if type(value) is self._value_class else self._as_value(value)

    def _set_memo(self, memo: Any) -> None:
        self._memo = self._as_memo(memo)

    id = property(attrgetter("_id"))
    superstep = property(attrgetter("_superstep"))
    num_vertices = property(attrgetter("_context.num_vertices"))
    value = property(attrgetter("_value"), _set_value)
    memo = property(attrgetter("_memo"), _set_memo)

    @property
    def random(self) -> VertexRandom:
        if self._random is None:
            self._random = VertexRandom(self._context.spec.seed, int(self._id), self._superstep)
        return self._random

    @property
    def degree(self) -> int:
        return self._offsets[self._slot + 1] - self._offsets[self._slot]

    @property
    def in_degree(self) -> int:
        offsets = self._context.shard.incoming.offsets
        return offsets.item(self._slot + 1) - offsets.item(self._slot)

    @property
    def edges(self) -> tuple[Edge, ...]:
        if self._edges is None:  # kept, so that an assigned weight is read back
            self._edges = self._outgoing[self._slot]
        return self._edges

    @property
    def in_edges(self) -> tuple[Edge, ...]:
        if self._incoming is None:
            context, shard = self._context, self._context.shard
            readers = Readers("edge", shard.incoming_edge_columns, shard.vertex_columns)
            arcs = shard.incoming, shard.incoming_weights, readers
            self._incoming = Rows(*arcs, context.ids, context.guards_ids, None)
        return self._incoming[self._slot]

    def send(self, target: int, message: Any) -> None:
        if type(target) is not int:
            target = int(target) if type(target) is Id else as_id(target, "the target")
        if type(message) is not self._message_class:
            message = self._as_message(message)
        context = self._context
        if (waiting := context.mail.get(target)) is not None:
            waiting.append(message)
        elif target in context.local:
            context.mail[target] = [message]
        else:
            context.sent.append((as_id(target, "the target"), int(self._id), message))

    def send_to_neighbors(self, message: Any) -> None:
        if type(message) is not self._message_class:
            message = self._as_broadcast(message)
        self._context.broadcasts.append((self._slot, message))

    def vote_to_halt(self) -> None:
        if self._status == AWAKE:
            self._status = ASLEEP

    def retire(self) -> None:
        self._status = RETIRED

    def _edit(self, action: int, target: int, weight: float = 0.0) -> None:
        self._context.edits.append((action, int(self._id), target, weight))

    def add_edge(self, target: int, weight: float = 1.0) -> None:
        self._edit(state.ADD_EDGE, as_id(target, "the target"), as_weight(weight))

    def remove_edge(self, target: int) -> None:
        self._edit(state.REMOVE_EDGE, as_id(target, "the target"))

    def add_vertex(self, id: int, value: Any) -> None:
        if self._context.shard.names is not None:
            raise PregelError(
                "add_vertex() needs integer ids, and this graph's are of another type"
            )
        kind = self._context.spec.value
        value = checked_copy(value) if kind.holds_objects else converter(kind, "the value")(value)
        self._context.new_vertices.append((as_id(id, "the id"), int(self._id), value))

    def remove(self) -> None:
        self._edit(state.REMOVE_VERTEX, 0)
        self.retire()


class _WithObjectValue(InterpretedVertex):
    """Notes where the call last got hold of its value, which it may then change in place."""

    __slots__ = ()

    @property
    def value(self) -> Any:
        value = self._value
        if value is None:
            self._found_none = {"value", *(self._found_none or ())}
        elif type(value) not in ATOMS:
            caller = _getframe(1)
            self._value_used = caller.f_code, caller.f_lasti
        return value

    @value.setter
    def value(self, value: Any) -> None:
        caller, refusals = _getframe(1), self._value_refusals
        code, offset = self._value_used = refusals.assigned_at = caller.f_code, caller.f_lasti
        refusals.executed.add((id(code), offset))
        self._value, self._found_none = value, self._found_none and self._found_none - {"value"}


class _WithObjectMemo(InterpretedVertex):
    """The same for the memo. One class for both would look the slots up by name, which is slow."""

    __slots__ = ()

    @property
    def memo(self) -> Any:
        memo = self._memo
        if memo is None:
            self._found_none = {"memo", *(self._found_none or ())}
        elif type(memo) not in ATOMS:
            caller = _getframe(1)
            self._memo_used = caller.f_code, caller.f_lasti
        return memo

    @memo.setter
    def memo(self, memo: Any) -> None:
        caller, refusals = _getframe(1), self._memo_refusals
        code, offset = self._memo_used = refusals.assigned_at = caller.f_code, caller.f_lasti
        refusals.executed.add((id(code), offset))
        self._memo, self._found_none = memo, self._found_none and self._found_none - {"memo"}


class _WithObjects(_WithObjectValue, _WithObjectMemo):
    __slots__ = ()


# By whether the value holds objects, and whether the memo does.
_VERTEX_CLASSES = {
    (False, False): InterpretedVertex,
    (True, False): _WithObjectValue,
    (False, True): _WithObjectMemo,
    (True, True): _WithObjects,
}


def status_of(v: InterpretedVertex) -> int:
    """A function, since every public member of `v` is one that users can call."""
    return v._status
