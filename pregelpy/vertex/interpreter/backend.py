"""Running `compute()` as plain Python, vertex by vertex in order of id."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Column, Ids, Indices
from pregelpy.base.errors import PregelError, vertex_label
from pregelpy.model.kinds import Kind
from pregelpy.model.reducers import Reduce
from pregelpy.model.user_errors import user_error
from pregelpy.storage.shard import Shard
from pregelpy.vertex.interpreter.vertex import CallContext, InterpretedVertex, status_of
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.starting import blank, starting_values
from pregelpy.vertex.state import (
    AWAKE,
    EDIT,
    RETIRED,
    MessageBatch,
    NewVertices,
    Requests,
    TracedCall,
    VertexState,
)


class InterpretedBackend:
    """A `Backend`. Messages wait encoded, and are decoded and combined when their vertex runs."""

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
        self._combine = self._combiner()
        self._traced, self._trace = set(traced), trace
        self._inboxes: dict[int, list[Any]] = {}

    def _combiner(self) -> Callable[[Any, Any], Any] | None:
        combiner = self._spec.combiner
        if isinstance(combiner, str):
            return getattr(self._context.program, combiner)
        if isinstance(combiner, Reduce):
            return self._context.checked(combiner.function)
        return combiner.combine if combiner else None

    def load(self, state: VertexState | None) -> None:
        spec, count = self._spec, self._shard.num_owned
        if state is None:
            values, memos = starting_values(spec, self._shard), blank(spec.memo, count)
            status = np.full(count, AWAKE)
        else:
            rows = np.argsort(self._shard.slots_of(state.ids))
            values, memos, status = state.values[rows], state.memos[rows], state.status[rows]
        self._values, self._memos = spec.value.to_list(values), spec.memo.to_list(memos)
        self._status: list[int] = status.tolist()
        self._awake = np.flatnonzero(status == AWAKE).tolist()
        if state is not None:
            self.accept(self._shard.slots_of(state.receivers), state.messages)

    def values(self) -> tuple[Column, Column]:
        spec = self._spec
        return self._array(spec.value, self._values), self._array(spec.memo, self._memos)

    def _array(self, kind: Kind, items: list[Any]) -> Column:
        if not kind.holds_objects:
            return kind.to_array(items)
        copies = []
        for vertex, item in zip(self._ids, items, strict=True):
            try:
                copies.append(codec.unpack(codec.pack(item)))
            except codec.CannotTravel as error:
                raise PregelError(f"the value of vertex {vertex_label(vertex)}: {error}") from None
        return kind.to_array(copies)

    def export(self) -> VertexState:
        waiting = [
            (self._ids[slot], encoded) for slot, inbox in self._inboxes.items() for encoded in inbox
        ]
        return VertexState(
            self._shard.ids[: self._shard.num_owned],
            *self.values(),
            np.array(self._status, np.uint8),
            np.array([vertex for vertex, _ in waiting], np.int64),
            self._spec.message.to_array([encoded for _, encoded in waiting]),
        )

    def assign(self, attributes: Mapping[str, Any]) -> bool:
        return True  # the calls read them from the program

    def wake_all(self) -> None:
        self._awake = [slot for slot, status in enumerate(self._status) if status != RETIRED]

    def superstep(self, superstep: int) -> tuple[int, int, int, Requests | None]:
        context, (inboxes, self._inboxes) = self._context, (self._inboxes, {})
        context.clear()
        context.superstep = superstep
        active = {*self._awake, *(slot for slot in inboxes if self._status[slot] != RETIRED)}
        self._awake = []
        with context.quiet_numpy():
            for slot in sorted(active, key=self._ids.__getitem__):
                self._call(slot, self._decoded(slot, inboxes.get(slot, [])))
        sent = len(context.sent) + sum(self._broadcast(*row) for row in context.broadcasts)
        remote, added = [], context.new_vertices
        for row in context.sent:
            if row[0] in self._slot_of:
                self._inboxes.setdefault(self._slot_of[row[0]], []).append(row[2])
            else:
                remote.append(row)
        requests = Requests(
            MessageBatch(*_columns(remote, self._spec.message)) if remote else None,
            np.array(context.edits, EDIT) if context.edits else None,
            NewVertices(*_columns(added, self._spec.value)) if added else None,
        )
        return len(active), sent, len(self._awake), requests

    def _decoded(self, slot: int, inbox: list[Any]) -> list[Any]:
        messages = [self._context.decode(encoded) for encoded in inbox]
        if self._combine is None or len(messages) < 2:
            return messages
        total = messages[0]
        try:
            for message in messages[1:]:
                total = self._spec.message.coerce(self._combine(total, message))
        except Exception as error:
            vertex = vertex_label(self._ids[slot])
            raise user_error(error, f"{self._spec.name}'s combiner, for vertex {vertex}") from error
        return [total]

    def _call(self, slot: int, messages: list[Any]) -> None:
        context, traced = self._context, self._ids[slot] in self._traced
        before = traced and (codec.pack(messages), len(context.sent), len(context.broadcasts))
        v = context.call(slot, self._values[slot], self._memos[slot], messages)
        self._values[slot], self._memos[slot] = v.value, v.memo
        status = self._status[slot] = status_of(v)
        if status == AWAKE:
            self._awake.append(slot)
        if before:
            self._record(v, *before)

    def _record(
        self, v: InterpretedVertex, received: bytes, sent_before: int, broadcasts_before: int
    ) -> None:
        sent = self._context.sent_by(v, sent_before, broadcasts_before)
        value, halted = codec.unpack(codec.pack(v.value)), status_of(v) != AWAKE
        call = TracedCall(v.superstep, int(v.id), codec.unpack(received), value, sent, halted)
        self._trace.append(call)

    def _broadcast(self, slot: int, encoded: Any) -> int:
        """Deliver a broadcast to the owned neighbours of `slot`, and return its degree."""
        offsets, targets = self._shard.out
        row = targets[offsets[slot] : offsets[slot + 1]].tolist()
        for target in row:
            if target < len(self._ids):
                self._inboxes.setdefault(target, []).append(encoded)
        return len(row)

    def outgoing(self) -> list[list[tuple[int, Any]]]:
        broadcasts = self._context.broadcasts
        slots = np.array([slot for slot, _ in broadcasts], np.int64)
        by_id = [(self._ids[slot], encoded) for slot, encoded in broadcasts]
        crossing = (np.flatnonzero(np.isin(slots, border)) for border in self._shard.borders)
        return [[by_id[at] for at in rows] for rows in crossing]

    def incoming(self, worker: int, batch: list[tuple[int, Any]]) -> None:
        slots = self._shard.slots_of(np.array([vertex for vertex, _ in batch], np.int64))
        for slot, (_, encoded) in zip(slots.tolist(), batch, strict=True):
            # Unpacking made vectors writable again.
            self._broadcast(slot, self._spec.message.coerce(encoded))

    def accept(self, slots: Indices, messages: Column) -> None:
        for slot, encoded in zip(slots.tolist(), self._spec.message.to_list(messages), strict=True):
            self._inboxes.setdefault(slot, []).append(encoded)


def _columns(rows: list[tuple[int, int, Any]], kind: Kind) -> tuple[Ids, Ids, Column]:
    targets, senders, contents = zip(*rows, strict=True)
    return np.array(targets, np.int64), np.array(senders, np.int64), kind.to_array(list(contents))
