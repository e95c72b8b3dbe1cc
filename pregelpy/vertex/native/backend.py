"""Running a compiled `compute()` over a shard."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from pregelpy.base.arrays import Column, Indices
from pregelpy.base.errors import PregelError, Uncompilable, vertex_label
from pregelpy.model.partition_program import Worker
from pregelpy.storage.shard import Shard
from pregelpy.vertex.compiler.build import compile_program
from pregelpy.vertex.compiler.errors import SumOverflow
from pregelpy.vertex.compiler.groups import CACHE_LINE_BYTES, WORD_BYTES, Log
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.native.aggregators import LaneAggregator
from pregelpy.vertex.native.attributes import Attributes
from pregelpy.vertex.native.exchange import Exchange
from pregelpy.vertex.native.frontier import ActiveSet
from pregelpy.vertex.native.lanes import Lanes
from pregelpy.vertex.native.mailboxes import CombiningMailboxes, SeparateMailboxes
from pregelpy.vertex.native.schedule import Scheduler
from pregelpy.vertex.native.topology import bind_shard
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.starting import blank, starting_values
from pregelpy.vertex.state import MessageBatch, NewVertices, Requests, VertexState


class NativeBackend:
    """A `Backend`. Messages are delivered at the start of the superstep that reads them."""

    def __init__(self, spec: ProgramSpec, shard: Shard, num_vertices: int, worker: Worker) -> None:
        self._spec, self._shard, self._num_vertices = spec, shard, num_vertices
        placement = Placement(spec)
        code = compile_program(spec, placement)
        self._compute, effects = code.compute, code.effects
        if effects.broadcasts and worker.count > 1 and not effects.mutates:
            # All workers build these now, so that none waits for another's sort in a later
            # superstep, and before the mailboxes take their memory.
            shard.incoming  # noqa: B018
        self._lanes = lanes = Lanes(worker.threads, placement)
        self._state, self._counters = lanes.first.state, lanes.first.counters
        for lane in lanes.all:
            lane.counters.running_slot = np.zeros(CACHE_LINE_BYTES // WORD_BYTES, np.int64)
            lane.requests.make_logs(spec.kinds)
        bind_shard(lanes.first, shard, num_vertices, effects)
        self._attributes = Attributes(spec, placement, effects, shard, lanes.memory[0])
        self._aggregators = [
            LaneAggregator(spec.aggregators[name], cells, lanes.memory)
            for name, cells in placement.aggregators.items()
            if name in effects.members
        ]
        walks_edges = effects.reads_edges or effects.walks_in_edges or not spec.combiner
        self._active = ActiveSet(lanes, shard, walks_edges)
        self._scheduler = Scheduler(worker, lanes, shard)
        mailboxes = CombiningMailboxes if spec.combiner else SeparateMailboxes
        self._mailboxes = mailboxes(spec, shard, lanes, self._scheduler, code)
        exchange = Exchange(worker, shard, self._mailboxes)
        self.outgoing, self.incoming = exchange.outgoing, exchange.incoming
        self._delivered = False
        spans = (span for name, span in placement.spans.items() if name in code.combiner_members)
        self._combiner_inputs = [lanes.memory[0, span] for span in spans]
        self._combined_with: list[bytes] | None = None

    def load(self, saved: VertexState | None) -> None:
        spec, shard, state = self._spec, self._shard, self._state
        if saved is None:
            state.values, state.memos = (
                starting_values(spec, shard),
                blank(spec.memo, shard.num_owned),
            )
            self._active.load(None)
        else:
            rows = np.argsort(shard.slots_of(saved.ids))
            state.values, state.memos = saved.values[rows], saved.memos[rows]
            self._active.load(saved.status[rows])
            self.accept(shard.slots_of(saved.receivers), saved.messages)

    def values(self) -> tuple[Column, Column]:
        return self._state.values, self._state.memos

    def export(self) -> VertexState:
        if not self._delivered:
            self._deliver()
        slots, messages = self._mailboxes.inbox_of(self._active.receivers())
        ids, status = self._shard.ids, self._active.status()
        return VertexState(ids[: len(status)], *self.values(), status, ids[slots], messages)

    def assign(self, attributes: Mapping[str, Any]) -> bool:
        return all(self._attributes.assign(name, value) for name, value in attributes.items())

    def wake_all(self) -> None:
        self._active.wake_all()

    def accept(self, slots: Indices, messages: Column) -> None:
        self._mailboxes.add_messages(slots, messages)

    def _deliver(self) -> None:
        mailboxes, self._delivered = self._mailboxes, True
        if not mailboxes.has_messages():
            return
        if dense := mailboxes.is_dense():
            self._active.drop_list()
        try:
            mailboxes.deliver(dense)
        except Exception as error:
            self._raise_if_final(error)
            raise Uncompilable(f"its combiner met what compiled code cannot do: {error}") from None
        if dense:
            self._active.merge_lanes()

    def superstep(self, superstep: int) -> tuple[int, int, int, Requests | None]:
        for aggregator in self._aggregators:
            aggregator.store_value()
        if self._combiner_inputs:
            self._check_combiner_inputs()
        if not self._delivered:
            self._deliver()
        self._delivered, self._state.superstep, done = False, superstep, self._counters
        done.calls = done.messages = done.awake = done.requests = 0
        threads = self._compute_sparse() if self._active.choose_sparse() else self._compute_dense()
        self._active.advance(done.awake)
        try:
            for aggregator in self._aggregators:
                aggregator.collect(threads)
        except OverflowError:
            self._raise_if_final(SumOverflow())
        return done.calls, done.messages, done.awake, self._requests() if done.requests else None

    def _check_combiner_inputs(self) -> None:
        """The interpreter combines messages as they are read, and compiled code may do so as they
        are sent. The two agree only if what the combiner reads stays the same meanwhile."""
        before, self._combined_with = self._combined_with, [*map(bytes, self._combiner_inputs)]
        if before in (None, self._combined_with):
            return
        if self._mailboxes.has_messages() or len(self._active.receivers()):
            raise Uncompilable("what its combiner reads changed while messages were under way")

    def _compute_sparse(self) -> int:
        """Like `_compute_dense`, it returns the number of threads that ran."""
        try:
            self._compute(self._lanes.addresses[0])
        except Exception as error:
            self._raise_interpreters_error({0: error})
        return 1

    def _compute_dense(self) -> int:
        threads = self._mailboxes.sending_threads
        if errors := self._scheduler.run(self._compute, threads):
            self._raise_interpreters_error(errors)
        self._counters.add_up([lane.counters for lane in self._lanes.others])
        self._mailboxes.merge_lanes()
        return threads

    def _requests(self) -> Requests:
        logs = [lane.requests for lane in self._lanes.all]
        remote = _drained([requests.remote for requests in logs])
        added = _drained([requests.new_vertices for requests in logs])
        return Requests(
            None if remote is None else MessageBatch(*_columns(remote)),
            _drained([requests.edits for requests in logs]),
            None if added is None else NewVertices(*_columns(added)),
        )

    def _raise_if_final(self, error: Exception) -> None:
        """Raise the errors that an interpreted run would meet too."""
        if isinstance(error, MemoryError):
            raise error
        if isinstance(error, SumOverflow):
            problem = "OverflowError: the int does not fit in 64 bits"
            raise PregelError(f"{self._spec.name}'s combiner or aggregator: {problem}") from None

    def _raise_interpreters_error(self, errors: dict[int, Exception]) -> NoReturn:
        """Raise what the interpreter raises for the lowest id that fails."""
        from pregelpy.vertex.interpreter.vertex import CallContext

        slot, error = self._lowest_failure(errors)
        spec, state, receivers = self._spec, self._state, self._active.receivers()
        messages = spec.message.to_list(self._mailboxes.inbox_of(receivers[receivers == slot])[1])
        (value,) = spec.value.to_list(state.values[slot : slot + 1])
        (memo,) = spec.memo.to_list(state.memos[slot : slot + 1])
        context = CallContext(spec, self._shard, self._num_vertices)
        context.superstep = state.superstep
        with context.quiet_numpy():
            context.call(slot, value, memo, messages)
        self._raise_if_final(error)
        raise Uncompilable(
            f"for vertex {vertex_label(self._shard.ids[slot])} in superstep {state.superstep}, "
            f"compiled code would differ from Python, since {error or type(error).__name__}"
        )

    def _lowest_failure(self, errors: dict[int, Exception]) -> tuple[int, Exception]:
        """Threads and storage order decide who fails first, so try the lower ids that are left."""
        lanes, ids = self._lanes, self._shard.ids
        failed = {int(lanes.all[at].counters.running_slot[0]): x for at, x in errors.items()}
        slot = min(failed, key=ids.__getitem__)
        left = self._active.not_yet_run()
        left = left[ids[left] < ids[slot]]
        self._active.list_only(left[np.argsort(ids[left])])
        self._counters.awake = 0
        self._mailboxes.restart_lists()
        try:
            self._compute(lanes.addresses[0])
        except Exception as lower:
            return int(self._counters.running_slot[0]), lower
        return slot, failed[slot]


def _drained(logs: list[Log]) -> Column | None:
    """Empty the logs into one array."""
    parts = [log.rows() for log in logs if log.length]
    rows = np.concatenate(parts) if parts else None
    for log in logs:
        log.length = 0
    return rows


def _columns(rows: Column) -> list[Column]:
    return [rows[name] for name in rows.dtype.names or ()]
