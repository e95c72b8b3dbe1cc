"""One run as a worker sees it. The functions at the end are what the loop calls on each host."""

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pregelpy.base import codec
from pregelpy.base.errors import PregelError
from pregelpy.engine.host import Host
from pregelpy.model import kinds
from pregelpy.model.blame import blame
from pregelpy.model.partition_program import PartitionProgram, Worker
from pregelpy.model.reducers import NOTHING
from pregelpy.storage.collective import share
from pregelpy.storage.shard import Shard
from pregelpy.storage.views import view_of

T = TypeVar("T")


class Options(NamedTuple):
    compile: bool | None = None
    trace: tuple[int, ...] = ()
    multigraph: bool = False


@dataclass
class Output:
    """What a worker keeps of a finished run."""

    ids: NDArray[np.int64] | None = None
    values: Any = None
    kind: kinds.Kind = kinds.ANYTHING
    selected: NDArray[np.int64] | None = None
    places: NDArray[np.float64] | None = None  # beside `selected`, to store the graph by
    changed: Shard | None = None  # the graph after mutation
    trace: list[Any] = field(default_factory=list)


class Session(Worker):
    def __init__(self, host: Host, program: Any, data: Any, options: Options) -> None:
        self.index, self.count, self.threads = host.index, host.count, host.threads
        self.superstep = self.num_vertices = self.num_edges = 0
        self.woken = False
        self.data = data
        self.output = Output()
        self.compiled_before = _compile_seconds()
        self._host = host
        self._program = program
        self._aggregators = list(program._aggregators().values())
        for aggregator in self._aggregators:
            aggregator._on_worker = True
        self._idle, self._active, self._messages = False, 0, 0
        self._pieces: list[Any] = []
        if isinstance(program, PartitionProgram):
            self.runner: Any = program
        else:
            from pregelpy.vertex.runner import VertexRunner

            self.runner = VertexRunner(program, *options)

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

    def set_values(self, ids: NDArray[np.int64], values: NDArray[Any], type: Any = None) -> None:
        if len(ids) != len(values):
            raise PregelError(f"set_values() got {len(ids)} ids and {len(values)} values")
        if type is None:
            kind = kinds.kind_of_dtype(np.dtype((values.dtype, values.shape[1:])))
        else:
            kind = type if isinstance(type, kinds.Kind) else kinds.kind_of(type)
        self.output.ids = np.asarray(ids, np.int64)
        self.output.values, self.output.kind = values, kind

    def select(self, ids: NDArray[np.int64], order_by: NDArray[Any] | None = None) -> None:
        selected = self.output.selected = np.asarray(ids, np.int64)
        places = self.output.places = None if order_by is None else np.asarray(order_by, float)
        if places is not None and (places.shape != selected.shape or np.isnan(places).any()):
            raise PregelError("a stored order needs one number for each vertex, and no NaN")

    def guarded(self, hook: str, *arguments: Any) -> Any:
        """Call a hook of the program, and say where it was if it raises."""
        try:
            return getattr(self.runner, hook)(self, *arguments)
        except (PregelError, MemoryError):
            raise
        except Exception as error:
            where = f"{type(self._program).__name__}.{hook}() on worker {self.index}"
            raise blame(error, f"{where} in superstep {self.superstep}") from error

    def take_pieces(self) -> list[Any]:
        pieces, self._pieces = self._pieces, []
        return pieces

    def obey(self, orders: Any) -> None:
        """Take on the master's aggregator totals and the attributes that it assigned."""
        travelled = type(orders) is bytes
        totals, assigned = codec.unpack(orders) if travelled else orders
        for aggregator, total in zip(self._aggregators, totals, strict=True):
            # Unpacking makes vectors writable.
            aggregator._total = aggregator.kind.coerce(total) if travelled else total
        if assigned:
            vars(self._program).update(assigned)
            if self.runner is not self._program:
                self.runner.refresh(assigned)

    def step(self, superstep: int, woken: bool, orders: Any) -> tuple[Any, ...]:
        started, host = time.perf_counter(), self._host
        host.bytes_sent, host.seconds_waited = 0, 0.0
        self.superstep, self.woken = superstep, woken
        self._idle, self._active, self._messages = False, 0, 0
        if orders:
            self.obey(orders)
        self.guarded("compute")
        added = []
        for number, aggregator in enumerate(self._aggregators):
            if aggregator._added is not NOTHING:
                added.append((number, aggregator._added))
                aggregator._added = NOTHING
        busy = time.perf_counter() - started - host.seconds_waited
        work = (self._active, self._messages, host.bytes_sent, busy)
        return self._idle, work, added, self._pieces and self.take_pieces()


def _compile_seconds() -> float:
    cache = sys.modules.get("pregelpy.base.cache")  # it imports Numba, which a job may not need
    return cache.CompileClock.seconds if cache else 0.0


def start(host: Host, key: int, data_key: int, program: Any, options: Options) -> dict[str, Any]:
    data = host.store[data_key]
    whole = getattr(program, "whole_input", False)
    if isinstance(data, Shard):
        data = data if whole else view_of(data, program.view)
    session = host.store[key] = Session(host, program._copy(), data, options)
    if isinstance(data, Shard):
        sizes = [(data.num_owned, data.num_edges)]
        counts = zip(*(sizes if whole else share(host, sizes[0])), strict=True)
        session.num_vertices, session.num_edges = map(sum, counts)
    session.guarded("start")
    return {
        "compiled": getattr(session.runner, "compiled", True),
        "threads": host.threads,
        "size": (session.num_vertices, session.num_edges),
        "pieces": session.take_pieces(),
    }


def step(host: Host, key: int, superstep: int, woken: bool, orders: Any) -> tuple[Any, ...]:
    return host.store[key].step(superstep, woken, orders)


def finish(host: Host, key: int, output_key: int, orders: Any) -> dict[str, Any]:
    session = host.store[key]
    session.obey(orders)
    session.guarded("finish")
    output = host.store[output_key] = session.output
    if session.runner is not session._program:
        output.changed, output.trace = session.runner.changed_shard, session.runner.trace
    return {
        "kind": None if output.ids is None else [kinds.to_plain(output.kind)],
        "selected": output.selected is not None,
        "changed": output.changed is not None,
        "trace": output.trace,
        "compile_seconds": _compile_seconds() - session.compiled_before,
        "pieces": session.take_pieces(),
    }
