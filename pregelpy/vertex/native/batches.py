"""Running many sparse supersteps in one native call. `compiler/supersteps.py` has the loop."""

import ctypes
import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.model.batches import Batch, BatchRequest
from pregelpy.model.kinds import Kind
from pregelpy.model.program import Program, aggregators_of
from pregelpy.vertex.compiler import build_batches, fields
from pregelpy.vertex.compiler.build import Code
from pregelpy.vertex.compiler.groups import WORD_BYTES, FieldGroup, address_of
from pregelpy.vertex.compiler.loading import Kernel, entry_address
from pregelpy.vertex.compiler.master_placement import MasterPlacement
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.compiler.schema import COMPUTED, DELIVERED, UNDELIVERED, Words
from pregelpy.vertex.globals import assigns_globals
from pregelpy.vertex.native.lanes import Lanes
from pregelpy.vertex.native.master import CompiledMaster, Copy
from pregelpy.vertex.spec import MasterSpec

# With this many supersteps in a batch, starting it costs a few percent of the shortest ones.
_MOST_RECORDS = 1 << 14
# The types of the master's attributes may have changed, so its code is looked up again each time
# that the count of supersteps in Python has grown so many times.
_REBUILT_AT_GROWTH = 10
_WORD = np.dtype(np.int64)


class Stop(NamedTuple):
    """Where a batch left the superstep after its last, and what a kernel raised there."""

    stage: int
    error: Exception | None


class Batches:
    def __init__(self, placement: Placement, code: Code, lanes: Lanes) -> None:
        self._placement, self._code, self._lane = placement, code, lanes.first
        self._address, self._batch = lanes.addresses[0], lanes.first.batch
        self._loop: Kernel | None = None
        self._master: CompiledMaster | None = None
        self._built_again_at = 0

    def is_ready(self, request: BatchRequest) -> bool:
        """Whether there is code for the request's program as it is now, and the master has it."""
        if request.run_singly >= self._built_again_at:
            self._build(request)
        if self._loop is None:
            return False
        if (master := self._master) is None:
            return True
        if request.is_observed and master.bindings.reach_outside():
            return False
        return master.enter(request.master, time.CLOCK_MONOTONIC)

    def _build(self, request: BatchRequest) -> None:
        program, count = request.program, request.run_singly
        first = build_batches.COMPILED_AFTER
        self._built_again_at = first if count < first else _REBUILT_AT_GROWTH * count
        self._master = None
        self._loop = build_batches.loop_kernel(count) if hasattr(time, "CLOCK_MONOTONIC") else None
        hook = getattr(program.master_compute, "__func__", None)
        if self._loop and (hook is not Program.master_compute or aggregators_of(program)):
            self._master = self._compiled_master(program, count)
            self._loop = self._loop if self._master else None
        if self._loop:
            self._link()

    def _compiled_master(self, program: Program, run_singly: int) -> CompiledMaster | None:
        spec, cls = MasterSpec(program), type(program)  # type: ignore[arg-type]
        intercepts = cls.__setattr__ is not Program.__setattr__ or hasattr(cls, "__getattr__")
        if intercepts or assigns_globals(spec):
            return None
        placement = MasterPlacement(spec, {x: self._held(x) for x in self._code.effects.members})
        if not self._code.combiner_members.isdisjoint(spec.aggregators):
            return None
        turn = build_batches.turn_of(spec, placement, run_singly)
        return turn and CompiledMaster(spec, placement, turn)

    def _held(self, name: str) -> Kind | None:
        """Python checks each change of what the combiner reads."""
        field = self._placement.attributes.get(name)
        is_free = name not in self._code.combiner_members
        return field.declared if is_free and isinstance(field, fields.Cell) else None

    def _link(self) -> None:
        batch, master, counters = self._batch, self._master, self._lane.counters
        batch.clock = time.CLOCK_MONOTONIC
        batch.push, batch.compute = map(entry_address, (self._code.push, self._code.compute))
        batch.turn, now = 0, _address_in(batch, "now")
        recorded = {x: (_address_in(counters, x), _WORD) for x in ("calls", "messages")}
        recorded["ended"] = now, _WORD
        if master:
            batch.turn, batch.masters_lane = entry_address(master.kernel), master.address
            batch.to_master = _word_pairs(master.copies_from(self._placement, self._address, now))
            batch.from_master = _word_pairs(master.copies_to(self._placement, self._address))
            recorded |= master.recorded()
        self._make_records(recorded)

    def _make_records(self, recorded: dict[str, tuple[int, np.dtype]]) -> None:
        addresses, dtypes = zip(*recorded.values(), strict=True)
        sizes = [-(-dtype.itemsize // WORD_BYTES) * WORD_BYTES for dtype in dtypes]
        *offsets, size = np.cumsum([0, *sizes]).tolist()
        row = {"names": list(recorded), "formats": dtypes, "offsets": offsets, "itemsize": size}
        self._records = np.empty(_MOST_RECORDS, np.dtype(row))  # type: ignore[call-overload]
        targets = [address_of(self._records) + offset for offset in offsets]
        self._batch.to_record = _word_pairs(zip(addresses, targets, sizes, strict=True))
        self._batch.record_bytes = size

    def run(self, request: BatchRequest, watched: list[int]) -> tuple[Batch, Stop]:
        """`watched` has the addresses of words whose change Python must see to."""
        batch, master = self._batch, self._master
        folded = master.folded if master else ()
        others = (x for name, x in self._placement.aggregators.items() if name not in folded)
        watched = watched + [self._address + cells.filled for cells in others]
        pairs = ((x, ctypes.c_int64.from_address(x).value) for x in watched)
        batch.watched = np.array([*(word for pair in pairs for word in pair), 0], np.int64)
        batch.first, batch.most = request.master.superstep, min(request.most, _MOST_RECORDS)
        batch.nanoseconds = int(request.seconds * 1e9)
        batch.done, batch.stage, batch.has_returned = 0, UNDELIVERED, False
        stop = self._run_loop()
        return self._ended(request, self._records[: batch.done], stop), stop

    def _run_loop(self) -> Stop:
        assert self._loop is not None
        try:
            self._loop(self._address)
        except Exception as error:
            if self._batch.has_returned:  # A signal's handler has raised it.
                raise
            if self._batch.stage != COMPUTED:  # Otherwise Python repeats the master's turn.
                return Stop(self._batch.stage, error)
        return Stop(self._batch.stage, None)

    def _ended(self, request: BatchRequest, records: Column, stop: Stop) -> Batch:
        master, status, totals = self._master, request.master.status, {}
        statuses = [status] * (len(records) if request.is_observed else 1)
        if master and len(records):
            master.leave()
            totals = {name: records[f"total {name}"].copy() for name in master.folded}
            after = master.statuses(records if request.is_observed else records[-2:], status)
            statuses, request.master.status = [status, *after[:-1]], after[-1]
        ended = records["ended"]
        seconds = (ended - np.append(self._batch.started, ended[:-1])) / 1e9
        counts = records["calls"].copy(), records["messages"].copy()
        return Batch(seconds, *counts, totals, statuses, stop.stage not in (UNDELIVERED, DELIVERED))


def _address_in(group: FieldGroup, name: str) -> int:
    return ctypes.addressof(group) + getattr(type(group), name).offset


def _word_pairs(copies: Iterable[Copy]) -> Words:
    pairs = (
        (source + at, target + at)
        for source, target, size in copies
        for at in range(0, size, WORD_BYTES)
    )
    return np.array([*(address for pair in pairs for address in pair), 0], np.int64)
