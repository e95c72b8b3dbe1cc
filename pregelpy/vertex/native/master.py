"""The lane of a compiled master: its state on the way in before a batch, and out after it."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.model.from_objects import fits
from pregelpy.model.kinds import Kind
from pregelpy.model.master import Master
from pregelpy.model.reducers import Aggregator
from pregelpy.model.row_kinds import row_kind
from pregelpy.model.rows import Rows
from pregelpy.vertex.bindings import Bindings
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.build_batches import Turn
from pregelpy.vertex.compiler.groups import WORD_BYTES
from pregelpy.vertex.compiler.master_placement import TEXT, MasterPlacement, is_exactly, is_small
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.native.lanes import Lanes
from pregelpy.vertex.native.memory import Memory
from pregelpy.vertex.reach import MISSING, member_of
from pregelpy.vertex.spec import MasterSpec

#: The address of some bytes, that of their copy, and how many they are.
Copy = tuple[int, int, int]


class CompiledMaster:
    def __init__(self, spec: MasterSpec, placement: MasterPlacement, turn: Turn) -> None:
        self._spec, self._placement = spec, placement
        self._used = {name.removesuffix("=") for name in turn.effects.members}
        self._lanes = lanes = Lanes(1, placement)
        self._memory = Memory(lanes, placement.num_unpacked, turn.effects.allocates)
        self._allocates = turn.effects.allocates
        self._words = lanes.memory[0].view(np.int64)
        self.kernel, self.address, self.bindings = turn.kernel, lanes.addresses[0], Bindings(spec)
        self._read = sorted(self._used - spec.aggregators.keys() - spec.methods.keys())
        self._owners: dict[str, Rows] = {}  # Compiled code has only their addresses.
        #: The aggregators that it folds.
        self.folded = {name: spec.aggregators[name] for name in placement.totals}
        # For each part of what an aggregator saves: its offset, and the word set if it has one.
        self._parts: dict[str, list[tuple[str, int, int]]] = {}
        for name, cells in placement.totals.items():
            self._write(cells.identity, self.folded[name].kind, self.folded[name].identity)
            self._parts[name] = [
                ("total", placement.aggregators[name].value, cells.has_total // WORD_BYTES),
                ("added", cells.own, cells.has_own // WORD_BYTES),
            ]

    def copies_from(self, worker: Placement, lane: int, now: int) -> Iterator[Copy]:
        """Before a turn. `now` is the address of the clock's last reading."""
        yield now, self.address + self._placement.words["now"], WORD_BYTES
        for name in self.folded.keys() & worker.aggregators.keys():
            theirs, own = worker.aggregators[name], self._placement.aggregators[name]
            yield lane + theirs.added, self.address + own.added, own.filled + WORD_BYTES - own.added

    def copies_to(self, worker: Placement, lane: int) -> Iterator[Copy]:
        """After a turn."""
        placement = self._placement
        for name in self.folded.keys() & worker.aggregators.keys():
            theirs, own = worker.aggregators[name], placement.aggregators[name]
            yield self.address + own.filled, lane + theirs.filled, WORD_BYTES
        public = {name for name in self._used & placement.assigned.keys() if name[0] != "_"}
        for name in (public | self.folded.keys()) & worker.spans.keys():
            source, target = placement.spans[name], worker.spans[name]
            if source.stop - source.start == target.stop - target.start:  # or it is never read
                yield self.address + source.start, lane + target.start, source.stop - source.start

    def recorded(self) -> dict[str, tuple[int, np.dtype]]:
        """The address and the type of what is recorded after each turn."""
        placement, address = self._placement, self.address
        found = {
            f"total {name}": (address + placement.aggregators[name].added, x.kind.dtype)
            for name, x in self.folded.items()
        }
        found["status"] = address + placement.status, row_kind(TEXT).dtype
        found["has_status"] = address + placement.words["has_status"], np.dtype(np.int64)
        return found

    def enter(self, master: Master, clock: int) -> bool:
        """False if the program is no longer as the code takes it to be."""
        if self._allocates or self._owners:
            self._memory.drop_scratch()  # A bailout leaves its objects there.
            self._memory.forget_attributes()
            self._memory.after_superstep()
        if not (self.bindings.hold() and all(map(self._store, self._read))):
            return False
        for name, reducer in self._spec.aggregators.items():
            held = Aggregator(reducer).save()
            if name not in self.folded and ("added" in held or (held and not reducer.persistent)):
                return False  # The next superstep would change its total.
            for part, offset, flag in self._parts.get(name, ()):
                self._words[flag] = part in held
                self._write(offset, reducer.kind, held.get(part, reducer.identity))
        origin = time.clock_gettime_ns(clock) - int(master.elapsed * 1e9)
        given = vars(master) | {"origin": origin, "now": origin, "has_status": 0}
        for name, offset in self._placement.words.items():
            self._words[offset // WORD_BYTES] = given[name]
        return True

    def _store(self, name: str) -> bool:
        spec, field = self._spec, self._placement.attributes.get(name)
        value = spec.constants[name] if name in spec.constants else member_of(spec.program, name)
        match field:
            case None:
                return value is MISSING
            case fields.Constant():
                return value is field.value
            case fields.Cell(offset=offset, declared=kind) if kind.holds_objects:
                if not (is_small(value) and fits(kind, [value], ints_as_floats=False)):
                    return False
                self._owners[name] = rows = Rows.of(kind, [value])
                self._cell(offset, rows.array.dtype)[:] = rows.array
            case fields.Cell(offset=offset, declared=kind):
                if not is_exactly(kind, value):
                    return False
                self._write(offset, kind, value)
        return True

    def leave(self) -> None:
        """Give the master's copy of the program what the turns have made of it."""
        placement, words = self._placement, self._words
        for name, offset in placement.assigned.items():
            if words[offset // WORD_BYTES]:
                words[offset // WORD_BYTES] = 0
                cell: Any = placement.attributes[name]
                setattr(self._spec.program, name, self._value_at(*cell))
        for name, reducer in self.folded.items():
            parts = (x for x in self._parts[name] if words[x[2]])
            held = {part: self._value_at(offset, reducer.kind) for part, offset, _ in parts}
            Aggregator(reducer).restore(held)

    def statuses(self, records: Column, before: str) -> list[str]:
        """After each of these turns."""
        assigned = int(np.count_nonzero(records["has_status"]))
        unchanged = [before] * (len(records) - assigned)
        if not assigned:
            return unchanged
        rows = np.ascontiguousarray(records["status"][-assigned:])
        return unchanged + Rows(TEXT, rows).to_objects()

    def _cell(self, offset: int, dtype: np.dtype) -> Column:
        return np.ndarray(1, dtype, self._lanes.memory[0], offset)

    def _write(self, offset: int, kind: Kind, value: Any) -> None:
        self._cell(offset, kind.dtype)[0] = value

    def _value_at(self, offset: int, kind: Kind) -> Any:
        return kind.to_list(self._cell(offset, kind.dtype).copy())[0]
