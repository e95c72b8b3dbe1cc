"""One run as a worker sees it. The functions at the end are what the loop calls on each host."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Column, Floats, Ids
from pregelpy.base.cache import CompileClock
from pregelpy.base.errors import PregelError
from pregelpy.engine.host import Host
from pregelpy.model import infer_kinds, kinds, plain_kinds
from pregelpy.model.batches import Batch, BatchRequest
from pregelpy.model.from_objects import fits
from pregelpy.model.partition_program import PartitionProgram, Worker
from pregelpy.model.program import Program, aggregators_of, copy_of
from pregelpy.model.reducers import NOTHING, Aggregator
from pregelpy.model.row_kinds import stored_kind
from pregelpy.model.rows import Rows
from pregelpy.model.user_errors import user_error
from pregelpy.storage.collective import share
from pregelpy.storage.shard import Shard
from pregelpy.storage.views import view_of

T = TypeVar("T")

#: Gives the partition program whose hooks run a copy of a job. The job itself keeps the
#: attributes and the aggregators, and a partition program is its own runner.
RunnerOf = Callable[[Program], PartitionProgram]
#: From the master: the aggregators' totals and the attributes that it assigned, perhaps packed.
Updates = tuple[list[Any], dict[str, Any]] | bytes
#: Of one worker in one superstep: active vertices, messages, bytes sent and busy seconds.
Work = tuple[int, int, int, float]
#: Whether it voted to halt, its work, what it added to each aggregator by number, and its pieces.
#: It is a plain tuple, which is the cheapest to send in every superstep.
StepReply = tuple[bool, Work, list[tuple[int, Any]], list[Any]]
_NOTHING_ASSIGNED: Mapping[str, Any] = {}


class Started(NamedTuple):
    threads: int
    num_vertices: int
    num_edges: int
    pieces: list[Any]


class Finished(NamedTuple):
    has_values: bool
    kind: object  # of the values, as `plain_kinds.to_plain` gives it
    fits: bool  # whether each value is exactly of that kind
    selected: bool
    changed: bool
    compile_seconds: float
    pieces: list[Any]


@dataclass
class WorkerOutput:
    """What a worker keeps of a finished run."""

    ids: Ids | None = None
    values: Column | Rows | None = None
    kind: kinds.Kind = kinds.ANYTHING
    selected: Ids | None = None
    places: Floats | None = None  # beside `selected`, to store the graph by
    changed: Shard | None = None

    def fits(self) -> bool:
        if not isinstance(self.values, np.ndarray) or not self.kind.holds_objects:
            return True
        is_objects = self.values.dtype == object and self.values.ndim == 1
        return is_objects and self.kind != kinds.ANYTHING and fits(self.kind, self.values.tolist())


class Session(Worker):
    def __init__(self, host: Host, program: Program, runner: PartitionProgram) -> None:
        self.index, self.count, self.threads = host.index, host.count, host.threads
        self.superstep = self.num_vertices = self.num_edges = 0
        self.woken, self.assigned = False, _NOTHING_ASSIGNED
        self.output = WorkerOutput()
        self.compiled_before = CompileClock.seconds
        self.packed_before = codec.version_2_values()
        self._host, self._program, self._runner = host, program, runner
        reducers = enumerate(aggregators_of(program).values())
        self._aggregators = [(number, Aggregator(x, on_worker=True)) for number, x in reducers]
        self._idle, self._active, self._messages = False, 0, 0
        self._pieces: list[Any] = []

    def exchange(self, batches: Sequence[Any]) -> list[Any]:
        return self._host.exchange(batches)

    def parallel(self, function: Callable[[int], T]) -> list[T]:
        return self._host.parallel(function)

    def vote_to_halt(self) -> None:
        self._idle = True

    def report(self, active: int = 0, messages: int = 0) -> None:
        self._active += active
        self._messages += messages

    def emit(self, piece: Any) -> None:
        self._pieces.append(piece)

    def set_values(self, ids: Ids, values: Column | Rows, type: kinds.Annotation = None) -> None:
        if len(ids) != len(values):
            raise PregelError(f"set_values() got {len(ids)} ids and {len(values)} values")
        if isinstance(values, Rows):
            kind, values = values.kind, values if values.kind.holds_objects else values.array
        elif type is None:
            kind = infer_kinds.kind_of_dtype(np.dtype((values.dtype, values.shape[1:])))
        else:
            kind = stored_kind(type if isinstance(type, kinds.Kind) else infer_kinds.kind_of(type))
        self.output.ids = np.asarray(ids, np.int64)
        self.output.values, self.output.kind = values, kind

    def select(self, ids: Ids, order_by: Column | None = None) -> None:
        selected = self.output.selected = np.asarray(ids, np.int64)
        places = self.output.places = None if order_by is None else np.asarray(order_by, float)
        if places is not None and (places.shape != selected.shape or np.isnan(places).any()):
            raise PregelError("a stored order needs one number for each vertex, and no NaN")

    def set_graph(self, shard: Shard) -> None:
        if not isinstance(shard, Shard):
            raise PregelError(f"set_graph() takes a pp.Shard, not {type(shard).__name__}")
        if self._runner.whole_input:
            raise PregelError("with whole_input, a job yields a graph through select()")
        self.output.changed = shard

    def call_hook(self, hook: str, *arguments: object) -> Any:
        """If it raises, the error says where."""
        try:
            return getattr(self._runner, hook)(self, *arguments)
        except (PregelError, MemoryError):
            raise
        except Exception as error:
            where = f"{type(self._program).__name__}.{hook}() on worker {self.index}"
            raise user_error(error, f"{where} in superstep {self.superstep}") from error

    def take_pieces(self) -> list[Any]:
        pieces, self._pieces = self._pieces, []
        return pieces

    def apply(self, updates: Updates) -> None:
        totals, self.assigned = self._unpacked(updates) if isinstance(updates, bytes) else updates
        for number, aggregator in self._aggregators:
            aggregator.set_total(totals[number])
        if self.assigned:
            vars(self._program).update(self.assigned)

    def _unpacked(self, updates: bytes) -> tuple[list[Any], dict[str, Any]]:
        """Unpacking makes vectors writable, and coercing makes them read-only again."""
        totals, assigned = codec.unpack(updates)
        return [x.reducer.kind.coerce(totals[number]) for number, x in self._aggregators], assigned

    def step(self, superstep: int, woken: bool, updates: Updates | None) -> StepReply:
        started, host = time.perf_counter(), self._host
        host.bytes_sent, host.seconds_waited = 0, 0.0
        self.superstep, self.woken, self.assigned = superstep, woken, _NOTHING_ASSIGNED
        self._idle, self._active, self._messages = False, 0, 0
        if updates:
            self.apply(updates)
        self.call_hook("compute")
        added = []
        for number, aggregator in self._aggregators:
            if (partial := aggregator.take_partial()) is not NOTHING:
                added.append((number, partial))
        busy = time.perf_counter() - started - host.seconds_waited
        work = (self._active, self._messages, host.bytes_sent, busy)
        return self._idle, work, added, self._pieces and self.take_pieces()


def start(host: Host, key: int, data_key: int, program: Program, runner_of: RunnerOf) -> Started:
    program, data = copy_of(program), host.store[data_key]
    runner = runner_of(program)
    session = host.store[key] = Session(host, program, runner)
    if isinstance(data, Shard):
        data = data if runner.whole_input else view_of(data, runner.view)
        size = (data.num_owned, data.num_edges)
        sizes = [size] if runner.whole_input else share(host, size)
        session.num_vertices, session.num_edges = map(sum, zip(*sizes, strict=True))
    session.data = data
    session.call_hook("start")
    return Started(host.threads, session.num_vertices, session.num_edges, session.take_pieces())


def step(host: Host, key: int, superstep: int, woken: bool, updates: Updates | None) -> StepReply:
    return host.store[key].step(superstep, woken, updates)


def run_batch(host: Host, key: int, updates: Updates, request: BatchRequest) -> Batch | None:
    session = host.store[key]
    session.superstep = request.master.superstep
    session.apply(updates)
    return session.call_hook("run_batch", request)


def finish(host: Host, key: int, output_key: int, updates: Updates) -> Finished:
    session = host.store[key]
    session.apply(updates)
    session.call_hook("finish")
    output = host.store[output_key] = session.output
    return Finished(
        output.ids is not None,
        plain_kinds.to_plain(output.kind),
        output.fits(),
        output.selected is not None,
        output.changed is not None,
        CompileClock.seconds - session.compiled_before,
        session.take_pieces(),
    )
