"""Running `compute()` as plain Python, vertex by vertex in order of id."""

import contextlib
import gc
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Column, Ids, Indices
from pregelpy.base.errors import PregelError, vertex_label
from pregelpy.model.kinds import ANYTHING, Kind
from pregelpy.model.reducers import Reduce
from pregelpy.model.user_errors import user_error
from pregelpy.storage.collective import joined, portable
from pregelpy.storage.shard import Shard
from pregelpy.vertex.interpreter.copies import Shared, checked_copy, shared
from pregelpy.vertex.interpreter.mail import Broadcaster, Fold, Inboxes, fold_with
from pregelpy.vertex.interpreter.memory_limit import MemoryLimit
from pregelpy.vertex.interpreter.vertex import CallContext, Calls, Variables, status_of
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.starting import blank, starting_values
from pregelpy.vertex.state import (
    ASLEEP,
    AWAKE,
    EDIT,
    RETIRED,
    MessageBatch,
    NewVertices,
    Requests,
    TracedCall,
    VertexState,
)

# The memory limit may be renewed after so many calls. Asking after each would slow them.
_CALLS_IN_A_BLOCK = 256
# With Python's 700, looking for cycles among inboxes and edges takes up to half of a superstep.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextlib.contextmanager
def _rare_collections() -> Iterator[None]:
    usual = gc.get_threshold()[0]
    if is_raised := 0 < usual < _OBJECTS_BETWEEN_COLLECTIONS:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        if is_raised:
            gc.set_threshold(usual)


def _fold_of(context: CallContext) -> Fold | None:
    combiner = context.spec.combiner
    if combiner is None:
        return None
    if isinstance(combiner, str):
        combine = getattr(context.program, combiner)
    elif isinstance(combiner, Reduce):
        combine = context.checked(combiner.function)
    else:
        combine = combiner.combine
    return fold_with(combine, combiner, context.spec.message)


def _combined(context: CallContext, fold: Fold, slot: int, messages: list[Any]) -> list[Any]:
    try:
        return [fold(messages)]
    except MemoryError:
        raise
    except Exception as error:
        who = f"{context.spec.name}'s combiner, for vertex {vertex_label(context.ids[slot])}"
        raise user_error(error, who) from error


def repeat_call(
    context: CallContext, slot: int, value: Any, memo: Any, messages: list[Any]
) -> None:
    """Raise the error, if there is one, of a call from which compiled code bailed out."""
    with context.quiet_numpy():
        if len(messages) > 1 and (fold := _fold_of(context)):
            messages = _combined(context, fold, slot, messages)
        context.call(slot, value, memo, messages)


class InterpretedBackend:
    """A `Backend`. Messages are combined when their vertex runs.

    Those that hold objects are encoded only to leave it: for another worker, or for a checkpoint.
    """

    watches = False

    def __init__(
        self,
        spec: ProgramSpec,
        shard: Shard,
        num_vertices: int,
        traced: Iterable[int],
        trace: list[TracedCall],
    ) -> None:
        self._spec, self._shard = spec, shard
        self._context = CallContext(spec, shard, num_vertices)
        self._ids: list[int] = shard.ids[: shard.num_owned].tolist()
        self._slot_of = {vertex: slot for slot, vertex in enumerate(self._ids)}
        self._order = None if self._ids == sorted(self._ids) else self._ids.__getitem__
        self._fold = _fold_of(self._context)
        self._traced, self._trace = set(traced), trace
        if not self._traced:
            self._context.local = self._slot_of
        self._broadcaster, self._inboxes = Broadcaster(shard), Inboxes(list)
        self._has_shared = False  # whether a `Shared` may be in the inboxes
        self._memory_limit = MemoryLimit()

    def load(self, state: VertexState | None) -> None:
        spec, count = self._spec, self._shard.num_owned
        if state is None:
            values, memos = starting_values(spec, self._shard), blank(spec.memo, count)
            status = np.full(count, AWAKE)
        else:
            rows = np.argsort(self._shard.slots_of(state.ids))
            values, memos, status = state.values[rows], state.memos[rows], state.status[rows]
        self._variables = Variables(
            spec.value.to_list(values), spec.memo.to_list(memos), status.tolist()
        )
        self._awake = np.flatnonzero(status == AWAKE).tolist()
        if state is not None:
            self.accept(self._shard.slots_of(state.receivers), state.messages)

    def values(self) -> tuple[Column, Column]:
        """Those of a declared type are not copied: later calls may change them in place."""
        for refusals in self._context.refusals.values():
            refusals.raise_pending()
        values, memos, _ = self._variables
        return self._column("value", values), self._column("memo", memos)

    def _column(self, name: str, items: list[Any]) -> Column:
        if (kind := self._spec.kinds[name]) is not ANYTHING:
            return kind.to_array(items)
        copies = []
        for vertex, item in zip(self._ids, items, strict=True):
            try:
                copies.append(checked_copy(item))
            except codec.CannotTravel as error:
                raise PregelError(f"the {name} of vertex {vertex_label(vertex)}: {error}") from None
        return kind.to_array(copies)

    def export(self) -> VertexState:
        waiting = [(self._ids[slot], x) for slot, inbox in self._inboxes.items() for x in inbox]
        return VertexState(
            self._shard.ids[: self._shard.num_owned],
            *self.values(),
            np.array(self._variables.status, np.uint8),
            np.array([vertex for vertex, _ in waiting], np.int64),
            self._spec.message.to_array(self._encoded([message for _, message in waiting])),
        )

    def _encoded(self, messages: list[Any]) -> list[Any]:
        """A message that is there many times is encoded once."""
        if not self._spec.message.holds_objects:
            return messages
        distinct = dict(zip(map(id, messages), messages, strict=True))
        packed = {key: codec.pack(x() if type(x) is Shared else x) for key, x in distinct.items()}
        return [packed[id(message)] for message in messages]

    def value_rows(self) -> None:
        return None

    def follower(self) -> None:
        return None

    packed, joined = staticmethod(portable), staticmethod(joined)

    def assign(self, attributes: Mapping[str, Any]) -> bool:
        return True  # the calls read them from the program

    def wake_all(self) -> None:
        status = self._variables.status
        status[:] = [RETIRED if x == RETIRED else AWAKE for x in status]
        self._awake = [slot for slot, x in enumerate(status) if x == AWAKE]

    def run_batch(self, request: object) -> None:
        """Its supersteps take too long for a batch to matter."""

    def superstep(self, superstep: int) -> tuple[int, int, int, Requests | None]:
        context, status = self._context, self._variables.status
        context.clear()
        context.superstep = superstep
        woken = [slot for slot in self._inboxes if status[slot] == ASLEEP]
        active = sorted(self._awake + woken, key=self._order)
        with self._within_memory(), context.quiet_numpy(), _rare_collections():
            self._run(active)
            sent, requests = self._deliver()
        self._awake = [slot for slot in active if status[slot] == AWAKE]
        return len(active), sent, len(self._awake), requests

    @contextlib.contextmanager
    def _within_memory(self) -> Iterator[None]:
        try:
            with self._memory_limit:
                yield
        except MemoryError as error:
            # Whoever keeps the error must not keep what filled the memory.
            for held in (*self._variables, self._inboxes, self._context):
                held.clear()
            raise self._context.out_of_memory(error) from None

    def _run(self, active: list[int]) -> None:
        for start in range(0, len(active), _CALLS_IN_A_BLOCK):
            calls = self._with_messages(active[start : start + _CALLS_IN_A_BLOCK])
            if self._traced:
                self._run_traced(calls)
            else:
                self._context.run(calls, self._variables)
            self._memory_limit.renew()

    def _with_messages(self, slots: list[int]) -> Calls:
        inboxes = map(self._inboxes.pop, slots, itertools.repeat(None))
        calls = zip(slots, inboxes, strict=True)
        return self._copied_and_combined(calls) if self._fold or self._has_shared else calls

    def _copied_and_combined(self, calls: Calls) -> Calls:
        fold, has_shared = self._fold, self._has_shared
        for slot, messages in calls:
            if messages and has_shared:
                messages = [x() if type(x) is Shared else x for x in messages]
            if messages and fold and len(messages) > 1:
                messages = _combined(self._context, fold, slot, messages)
            yield slot, messages

    def _run_traced(self, calls: Calls) -> None:
        context, (values, memos, status) = self._context, self._variables
        for slot, messages in calls:
            if self._ids[slot] not in self._traced:
                context.run([(slot, messages)], self._variables)
                continue
            received, before = (
                checked_copy(messages or []),
                (len(context.sent), len(context.broadcasts)),
            )
            v = context.call(slot, values[slot], memos[slot], messages or [])
            values[slot], memos[slot], status[slot] = v.value, v.memo, status_of(v)
            done = checked_copy(v.value), context.sent_by(v, *before), status[slot] != AWAKE
            self._trace.append(TracedCall(v.superstep, int(v.id), received, *done))

    def _deliver(self) -> tuple[int, Requests]:
        """Returns the number of messages sent, and what is left for the runner to do."""
        context, slot_of, spec = self._context, self._slot_of, self._spec
        inboxes, count = self._broadcaster.deliver(context.broadcasts)
        self._inboxes = inboxes
        self._has_shared = spec.message.holds_objects and any(
            type(message) is Shared for _, message in context.broadcasts
        )
        for vertex, messages in context.mail.items():
            count += len(messages)
            if (inbox := inboxes.setdefault(slot_of[vertex], messages)) is not messages:
                inbox += messages
        remote = []
        for row in context.sent:
            if row[0] in slot_of:
                inboxes[slot_of[row[0]]].append(row[2])
            else:
                remote.append(row)
        batch = added = None
        if remote:
            batch = MessageBatch(*_columns(remote, self._encoded(_last(remote)), spec.message))
        if rows := context.new_vertices:
            added = NewVertices(*_columns(rows, _last(rows), spec.value))
        edits = np.array(context.edits, EDIT) if context.edits else None
        return count + len(context.sent), Requests(batch, edits, added)

    def outgoing(self) -> list[list[tuple[int, Any]]]:
        broadcasts, borders = self._context.broadcasts, self._shard.borders
        slots = np.array([slot for slot, _ in broadcasts], np.int64)
        crossing = [np.flatnonzero(np.isin(slots, border)).tolist() for border in borders]
        rows = [broadcasts[at] for places in crossing for at in places]
        with self._within_memory():
            encoded = iter(self._encoded(_last(rows)))
        return [[(self._ids[slots[at]], next(encoded)) for at in places] for places in crossing]

    def incoming(self, worker: int, batch: list[tuple[int, Any]]) -> None:
        slots = self._shard.slots_of(np.array([vertex for vertex, _ in batch], np.int64))
        with self._within_memory():
            if self._spec.message.holds_objects:
                messages = [shared(codec.unpack(encoded)) for _, encoded in batch]
                self._has_shared |= Shared in map(type, messages)
            else:  # Unpacking made vectors writable again.
                messages = [self._spec.message.coerce(message) for _, message in batch]
            self._broadcaster.push([*zip(slots.tolist(), messages, strict=True)], self._inboxes)

    def accept(self, slots: Indices, messages: Column) -> None:
        kind = self._spec.message
        decoded = map(codec.unpack, messages) if kind.holds_objects else kind.to_list(messages)
        for slot, message in zip(slots.tolist(), decoded, strict=True):
            self._inboxes[slot].append(message)


def _last(rows: list[Any]) -> list[Any]:
    return [row[-1] for row in rows]


def _columns(
    rows: list[tuple[int, int, Any]], contents: list[Any], kind: Kind
) -> tuple[Ids, Ids, Column]:
    targets, senders, _ = zip(*rows, strict=True)
    return np.array(targets, np.int64), np.array(senders, np.int64), kind.to_array(contents)
