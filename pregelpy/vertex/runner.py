"""A vertex program as a partition program."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pregelpy.base.errors import Uncompilable
from pregelpy.model.batches import Batch, BatchRequest, RunsBatches
from pregelpy.model.graph_changes import may_mutate
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.model.partition_program import PartitionProgram, Worker
from pregelpy.model.rows import Rows
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.storage.collective import joined
from pregelpy.storage.ownership import positions_by_owner
from pregelpy.vertex import saving
from pregelpy.vertex.changing_graph import ChangingGraph
from pregelpy.vertex.column_layouts import nulls_on_any_worker
from pregelpy.vertex.declarations import asks_for_interpreter, reasons_against
from pregelpy.vertex.mutation import no_such_vertex
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.state import (
    ADD_VERTEX,
    Backend,
    MessageBatch,
    Requests,
    TracedCall,
    VertexState,
)
from pregelpy.vertex.table_units import with_table_units

_NO_REQUESTS = Requests(None, None, None)
# The runner takes these from the vertex program, if it has them.
_INHERITED = ("view", "stoppable", "master_compute", "when_idle", "during_superstep")
_SHAPING = ("result_values", "result_vertices", "result_order")


class Options(NamedTuple):
    compile: bool | None = None
    traced: tuple[int, ...] = ()
    multigraph: bool = False
    seed: int = 0


class VertexRunner(PartitionProgram, RunsBatches):
    def __init__(self, program: VertexProgram, options: Options) -> None:
        self._program, self._options = program, options
        wanted = not asks_for_interpreter(program) if options.compile is None else options.compile
        if wanted and (reasons := reasons_against(program)):
            raise Uncompilable(reasons=reasons)
        self.compiled = wanted
        self.trace: list[TracedCall] = []
        vars(self).update({x: getattr(program, x) for x in _INHERITED if hasattr(program, x)})

    def start(self, worker: Worker) -> None:
        self._graph = ChangingGraph(worker.data, worker.num_vertices, not self._options.multigraph)
        self._nulls = nulls_on_any_worker(worker, worker.data)
        self._spec = ProgramSpec(self._program, self._options.seed)
        self._spec_is_stale = self._is_unfinished = False
        self._backend: Backend | None = None
        self._state: VertexState | None = None  # what the next backend starts from

    def _ensure_backend(self, worker: Worker) -> Backend:
        """The backend is made on first need, after the master's first turn to assign attributes."""
        if self._backend is None:
            if self._spec_is_stale or worker.assigned or self._state:
                self._spec = ProgramSpec(self._program, self._options.seed)
            self._backend = self._new_backend(worker)
            self._backend.load(self._state)
            self._state = None
        return self._backend

    def _new_backend(self, worker: Worker) -> Backend:
        """Each is imported only when it is needed, since the compiled one loads LLVM."""
        graph = (self._spec, self._graph.shard, self._graph.num_vertices)
        if self.compiled:
            from pregelpy.vertex.native.backend import NativeBackend

            return NativeBackend(*graph, worker, self._nulls)
        from pregelpy.vertex.interpreter.backend import InterpretedBackend

        return InterpretedBackend(*graph, self._options.traced, self.trace)

    def _take_assignments(self, worker: Worker) -> None:
        old = self._backend
        if old and (worker.assigned or old.watches) and not old.assign(worker.assigned):
            self._state, self._backend = self._graph.state_in(old), None
            self._graph.settle()

    def run_batch(self, worker: Worker, request: BatchRequest) -> Batch | None:
        self._take_assignments(worker)
        batch = self._backend.run_batch(request) if self._backend else None
        self._is_unfinished = bool(batch and batch.is_unfinished)
        return batch

    def compute(self, worker: Worker) -> None:
        if self._is_unfinished:  # It has run with the attributes that it should.
            self._is_unfinished = False
        elif worker.assigned or (self._backend and self._backend.watches):
            self._take_assignments(worker)
        backend = self._backend or self._ensure_backend(worker)
        if worker.woken:
            backend.wake_all()
        ran, sent, awake, requests = backend.superstep(worker.superstep)
        worker.report(ran, sent)
        if requests or worker.count > 1:
            awake += self._barrier(worker, backend, requests or _NO_REQUESTS)
        if not (awake or sent):
            worker.vote_to_halt()

    def _barrier(self, worker: Worker, backend: Backend, requests: Requests) -> int:
        """Exchange messages and apply changes. Returns the number of vertices added here."""
        remote, actions = requests.remote, _actions_in(requests)
        if worker.count > 1:
            remote, actions = self._exchange(worker, backend, remote, actions)
        undelivered = remote and self._deliver(backend, remote)
        added = self._mutate(worker, backend, requests, actions) if actions else 0
        if undelivered and ADD_VERTEX in actions:  # their targets may be new
            undelivered = self._deliver(self._ensure_backend(worker), undelivered)
        if undelivered and (lost := ~self._graph.was_removed(undelivered.targets)).any():
            ends = undelivered.targets[lost], undelivered.senders[lost]
            raise no_such_vertex("sent a message to", *ends, worker.superstep)
        return added

    def _exchange(
        self, worker: Worker, backend: Backend, remote: MessageBatch | None, actions: list[int]
    ) -> tuple[MessageBatch | None, list[int]]:
        """Returns the messages that came addressed by id, and all workers' kinds of change."""
        by_id: list[object] = [None] * worker.count
        if remote is not None:
            places = positions_by_owner(self._graph.shard.cuts, remote.targets)
            parts = (remote.where(at) if len(at) else None for at in places)
            by_id = [x and [x.targets, x.senders, backend.packed(x.messages)] for x in parts]
        pairs = zip(backend.outgoing(), by_id, strict=True)
        batches = worker.exchange([[*pair, actions] for pair in pairs])
        for peer, (along_edges, _, _) in enumerate(batches):
            if peer != worker.index:
                backend.incoming(peer, along_edges)
        arrived = [batch for _, batch, _ in batches if batch]
        remote = None
        if arrived:
            targets, senders, messages = zip(*arrived, strict=True)
            remote = MessageBatch(joined(targets), joined(senders), backend.joined(messages))
        return remote, [action for _, _, theirs in batches for action in theirs]

    def _deliver(self, backend: Backend, batch: MessageBatch) -> MessageBatch | None:
        """Returns the messages whose targets do not exist."""
        slots = self._graph.slots_of(batch.targets)
        found = slots >= 0
        backend.accept(slots[found], batch.messages[found])
        return None if found.all() else batch.where(~found)

    def _mutate(
        self, worker: Worker, backend: Backend, requests: Requests, actions: list[int]
    ) -> int:
        added, state = self._graph.change(worker, backend, self._spec, requests, actions)
        if state is not None:
            self._state, self._backend = state, None
            self._nulls = nulls_on_any_worker(worker, self._graph.shard)
        return added

    def save(self, worker: Worker) -> dict[str, object]:
        state, graph = self._graph.state_in(self._ensure_backend(worker)), self._graph
        return saving.saved(
            state, graph.removed_ids(), graph.as_shard() if graph.has_changed else None
        )

    def restore(self, worker: Worker, states: Iterable[Mapping[str, Any]]) -> None:
        self._state, gone, changed = saving.restored(worker, self._spec, states)
        self._spec_is_stale = True  # the master's attributes have been restored too
        self._graph.restore(worker, gone, changed)
        self._nulls = nulls_on_any_worker(worker, self._graph.shard)

    def finish(self, worker: Worker) -> None:
        program, ids, slots = self._program, self._graph.vertex_ids(), self._graph.vertex_slots()
        backend = self._ensure_backend(worker)
        if self._graph.has_changed or may_mutate(self._spec.functions):
            worker.set_graph(self._graph.as_shard())
        if self.trace:
            worker.emit(self.trace)
        is_shaped = any(
            getattr(type(program), x) is not getattr(VertexProgram, x) for x in _SHAPING
        )
        if not (is_shaped or program.result_type) and (rows := backend.value_rows()) is not None:
            rows = rows[slots]
            kind = with_table_units(worker, rows.kind, rows)
            return worker.set_values(ids, Rows(kind, rows.array, rows.owners))
        values, memos = (column[slots] for column in backend.values())
        mask, places = program.result_vertices(values, memos), program.result_order(values, memos)
        if mask is not None or places is not None:
            chosen = slice(None) if mask is None else mask
            worker.select(ids[chosen], None if places is None else np.asarray(places)[chosen])
        shaped = program.result_values(values, memos)
        if shaped is not None and (shaped is not values or self._spec.value != UNIT):
            unchanged = shaped.dtype == values.dtype and shaped.shape == values.shape
            unchanged &= shaped is values or values.dtype != object  # Objects may be of any type.
            declared = program.result_type or (self._spec.value if unchanged else None)
            if isinstance(declared, Kind):
                declared = with_table_units(worker, declared, shaped)
            worker.set_values(ids, shaped, declared)

    def receive(self, piece: list[TracedCall]) -> None:
        self.trace += piece


def _actions_in(requests: Requests) -> list[int]:
    """The kinds of change that they ask for."""
    edits = (
        []
        if requests.edits is None
        else np.flatnonzero(np.bincount(requests.edits["action"])).tolist()
    )
    return [*edits, ADD_VERTEX] if requests.new_vertices else edits
