"""Running a compiled `compute()` over a shard."""

import random
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pregelpy.base.arrays import Column, Indices
from pregelpy.base.errors import Uncompilable
from pregelpy.model.batches import Batch, BatchRequest
from pregelpy.model.partition_program import Worker
from pregelpy.model.rows import Rows
from pregelpy.storage.shard import Shard
from pregelpy.vertex.column_layouts import Nulls
from pregelpy.vertex.compiler.build import compile_program
from pregelpy.vertex.compiler.errors import SumOverflow
from pregelpy.vertex.compiler.forms import forms_in
from pregelpy.vertex.compiler.groups import CACHE_LINE_BYTES, WORD_BYTES, Log
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.compiler.schema import DELIVERED, DELIVERING
from pregelpy.vertex.native.aggregators import aggregators_in
from pregelpy.vertex.native.attributes import Attributes
from pregelpy.vertex.native.columns import column_of
from pregelpy.vertex.native.exchange import Exchange
from pregelpy.vertex.native.failures import Failures
from pregelpy.vertex.native.frontier import ActiveSet
from pregelpy.vertex.native.graph_columns import GraphColumns
from pregelpy.vertex.native.lanes import Lanes
from pregelpy.vertex.native.mailboxes import CombiningMailboxes, SeparateMailboxes
from pregelpy.vertex.native.memory import Memory
from pregelpy.vertex.native.schedule import Scheduler
from pregelpy.vertex.native.topology import Topology
from pregelpy.vertex.native.variables import Variables
from pregelpy.vertex.native.wire import Wire
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.starting import blank, starting_values
from pregelpy.vertex.state import (
    RETIRED,
    Follower,
    MessageBatch,
    NewVertices,
    Requests,
    VertexState,
)

if TYPE_CHECKING:
    from pregelpy.vertex.native.batches import Batches, Stop


class NativeBackend:
    """A `Backend`. Messages are delivered at the start of the superstep that reads them."""

    def __init__(
        self, spec: ProgramSpec, shard: Shard, num_vertices: int, worker: Worker, nulls: Nulls
    ) -> None:
        self._spec, self._shard = spec, shard
        placement = Placement(spec, forms := forms_in(shard, nulls))
        code = compile_program(spec, placement)
        self._compute, effects = code.compute, code.effects
        self._effects = effects
        if effects.broadcasts and worker.count > 1 and not effects.mutates:
            # All workers build these now, so that none waits for another's sort in a later
            # superstep, and before the mailboxes take their memory.
            shard.incoming  # noqa: B018
        self._lanes = lanes = Lanes(worker.threads, placement)
        self._state, self._counters = lanes.first.state, lanes.first.counters
        for lane in lanes.all:
            lane.counters.running_slot = np.zeros(CACHE_LINE_BYTES // WORD_BYTES, np.int64)
            lane.requests.make_logs(spec.row_kinds)
        self._topology = topology = Topology(lanes.first, shard, num_vertices, effects)
        self._state.seed, self._state.entropy = spec.seed, effects.draws and random.getrandbits(63)
        self._memory = memory = Memory(lanes, placement.num_unpacked, effects.allocates)
        self._allocates = effects.allocates
        self._variables = Variables(spec, self._state, memory)
        self._wire = Wire(spec.message, memory)
        self.packed, self.joined = self._wire.packed, self._wire.joined
        self._attributes = Attributes(spec, placement, effects, topology, lanes.memory[0], memory)
        self._columns = GraphColumns(spec, placement, effects, shard, forms, lanes.memory[0])
        self.watches = self._attributes.watches
        self._aggregators = aggregators_in(spec, placement, effects, lanes.memory)
        walks_edges = effects.reads_edges or effects.walks_in_edges or not spec.delivery_combiner
        self._active = ActiveSet(lanes, topology, walks_edges)
        self._scheduler = Scheduler(worker, lanes, shard)
        mailboxes = CombiningMailboxes if spec.delivery_combiner else SeparateMailboxes
        self._mailboxes = mailboxes(spec, topology, lanes, self._scheduler, code)
        self._exchange = exchange = Exchange(worker, topology, self._mailboxes, self._wire)
        self.outgoing, self.incoming = exchange.outgoing, exchange.incoming
        parts = self._active, self._mailboxes, self._variables, memory
        self._failures = Failures(spec, topology, lanes, code.compute, *parts)
        self._delivered = False
        reducers = spec.aggregators.values()
        self._turns_messages = not spec.typed or any(x.kind.holds_objects for x in reducers)
        spans = (span for name, span in placement.spans.items() if name in code.combiner_members)
        self._combiner_inputs = [lanes.memory[0, span] for span in spans]
        self._combined_with: list[bytes] | None = None
        self._placement, self._code = placement, code
        self._batches: Batches | None = None
        self._unfinished: Stop | None = None  # the superstep in which a batch has stopped

    def load(self, saved: VertexState | None) -> None:
        spec, shard = self._spec, self._shard
        if saved is None:
            values = None if shard.values is None else starting_values(spec, shard)
            self._variables.load(shard.num_owned, values, None)
            self._active.load(None)
        else:
            rows = np.argsort(shard.slots_of(saved.ids))
            spare = shard.num_owned - len(rows)
            columns = (
                (saved.values, blank(spec.value, spare)),
                (saved.memos, blank(spec.memo, spare)),
            )
            self._variables.load(
                shard.num_owned, *(_with_spare(x[rows], more) for x, more in columns)
            )
            self._active.load(_with_spare(saved.status[rows], np.full(spare, RETIRED, np.uint8)))
            self.accept(shard.slots_of(saved.receivers), saved.messages)

    def values(self) -> tuple[Column, Column]:
        return self._variables.columns()

    def value_rows(self) -> Rows | None:
        return self._variables.value_rows() if self._spec.value.holds_objects else None

    def export(self) -> VertexState:
        self._ensure_delivered()
        slots, rows = self._mailboxes.inbox_of(self._active.receivers())
        ids, status = self._topology.ids, self._active.status()
        messages = self._wire.stored(rows)
        return VertexState(ids[: len(status)], *self.values(), status, ids[slots], messages)

    def assign(self, attributes: Mapping[str, Any]) -> bool:
        assigned = all(self._attributes.assign(name, value) for name, value in attributes.items())
        return assigned and self._attributes.refresh() and self._columns.assign(attributes)

    def wake_all(self) -> None:
        self._active.wake_all()

    def accept(self, slots: Indices, messages: Column | Rows) -> None:
        self._mailboxes.add_messages(slots, self._wire.accepted(messages))
        if self._delivered and len(slots):  # They are for vertices that a mutation has just added.
            self._mailboxes.keep_delivered()
            self._deliver()

    def follower(self) -> Follower:
        from pregelpy.vertex.native.follower import NativeFollower

        parts = self._topology, self._variables, self._active, self._attributes, self._exchange
        return NativeFollower(self._effects, *parts, self._ensure_delivered)

    def _ensure_delivered(self) -> None:
        if not self._delivered:
            self._deliver()

    def _deliver(self) -> None:
        mailboxes, self._delivered = self._mailboxes, True
        if not mailboxes.has_messages():
            return
        if dense := mailboxes.is_dense():
            self._active.drop_list()
        try:
            mailboxes.deliver(dense)
        except Exception as error:
            self._failures.raise_for_delivery(error)
        if dense:
            self._active.merge_lanes()

    def run_batch(self, request: BatchRequest) -> Batch | None:
        batch = self._lanes.first.batch
        if not (self._active.prepare_batch(batch) and self._mailboxes.prepare_batch(batch)):
            return None
        if request.is_observed and (self._effects.prints or self._attributes.are_shared):
            return None
        if self._batches is None:
            from pregelpy.vertex.native.batches import Batches

            self._batches = Batches(self._placement, self._code, self._lanes)
        if not self._batches.is_ready(request):
            return None
        self._store_inputs()
        watched = self._memory.prepare_batch(batch, self._turns_messages)
        ended, stop = self._batches.run(request, watched)
        for aggregator in self._aggregators:
            aggregator.forget_value()
        self._delivered = stop.stage == DELIVERED
        self._unfinished = stop if ended.is_unfinished else None
        return ended

    def _store_inputs(self) -> None:
        for aggregator in self._aggregators:
            aggregator.store_value()
        if self._combiner_inputs:
            self._check_combiner_inputs()

    def _deliver_and_compute(self, superstep: int) -> int:
        """Returns the number of threads that ran."""
        if self._aggregators or self._combiner_inputs:
            self._store_inputs()
        if not self._delivered:
            self._deliver()
        if self._turns_messages:
            self._memory.turn_messages()
        self._delivered, self._state.superstep, done = False, superstep, self._counters
        done.calls = done.messages = done.awake = done.requests = 0
        if not self._active.choose_sparse():
            return self._compute_dense()
        try:
            self._compute(self._lanes.addresses[0])
        except Exception as error:
            self._failures.raise_for({0: error})
        return 1

    def _take_over(self, stop: "Stop") -> int:
        """In place of `_deliver_and_compute`, where a batch has done that."""
        self._unfinished = None
        if stop.error and stop.stage == DELIVERING:
            self._failures.raise_for_delivery(stop.error)
        if stop.error:
            self._failures.raise_for({0: stop.error})
        return 1

    def superstep(self, superstep: int) -> tuple[int, int, int, Requests | None]:
        stop, done = self._unfinished, self._counters
        threads = self._take_over(stop) if stop else self._deliver_and_compute(superstep)
        self._active.advance(done.awake)
        try:
            for aggregator in self._aggregators:
                aggregator.collect(threads)
        except OverflowError:
            self._failures.raise_if_final(SumOverflow())
        if self._allocates:
            self._after_allocating()
        return done.calls, done.messages, done.awake, self._requests() if done.requests else None

    def _after_allocating(self) -> None:
        self._memory.after_superstep()
        if self._variables.have_addresses:
            self._variables.collect_garbage()

    def _check_combiner_inputs(self) -> None:
        """The interpreter combines messages as they are read, and compiled code may do so as they
        are sent. The two agree only if what the combiner reads stays the same meanwhile."""
        before, self._combined_with = self._combined_with, [*map(bytes, self._combiner_inputs)]
        if before in (None, self._combined_with):
            return
        if self._mailboxes.has_messages() or len(self._active.receivers()):
            raise Uncompilable("what its combiner reads changed while messages were under way")

    def _compute_dense(self) -> int:
        threads = self._mailboxes.sending_threads
        if errors := self._scheduler.run(self._compute, threads):
            self._failures.raise_for(errors)
        self._counters.add_up([lane.counters for lane in self._lanes.others])
        self._mailboxes.merge_lanes()
        return threads

    def _requests(self) -> Requests:
        logs = [lane.requests for lane in self._lanes.all]
        for requests in logs:
            requests.overwritten.length = 0
        remote = _drained([requests.remote for requests in logs])
        added = _drained([requests.new_vertices for requests in logs])
        batch = new = None
        if remote is not None:
            targets, senders, rows = _columns(remote)
            batch = MessageBatch(targets, senders, self._wire.messages_of(rows))
        if added is not None:
            ids, senders, rows = _columns(added)
            new = NewVertices(ids, senders, column_of(self._spec.stored_kinds["value"], rows))
        return Requests(batch, _drained([requests.edits for requests in logs]), new)


def _with_spare(column: Column, spare: Column) -> Column:
    return np.concatenate([column, spare]) if len(spare) else column


def _drained(logs: list[Log]) -> Column | None:
    """Empty the logs into one array."""
    parts = [log.rows() for log in logs if log.length]
    rows = np.concatenate(parts) if parts else None
    for log in logs:
        log.length = 0
    return rows


def _columns(rows: Column) -> list[Column]:
    return [rows[name] for name in rows.dtype.names or ()]
