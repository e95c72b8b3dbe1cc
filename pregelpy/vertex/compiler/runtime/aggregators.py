"""Aggregators in compiled code. Each thread folds what it adds, and Python folds the threads."""

from dataclasses import dataclass
from typing import Any

from pregelpy.model.kinds import ANYTHING, Kind
from pregelpy.model.reducers import Keyed
from pregelpy.vertex.compiler.heap import PARTIAL, Arena
from pregelpy.vertex.compiler.rules.additions import description_of, kind_of
from pregelpy.vertex.compiler.rules.packing import pack
from pregelpy.vertex.compiler.rules.program import data_address, program_attribute
from pregelpy.vertex.compiler.rules.rows import new_rows, read_row, write_row
from pregelpy.vertex.compiler.rules.unpacking import unpack

_ADDED = "what is added to an aggregator"


@dataclass(eq=False)
class Aggregator:
    _name: str
    _kind: Kind
    _cells: Any
    _combine: Any  # None if only Python can fold what is added
    shown_as = "an aggregator"

    @property
    def value(self) -> Any:
        if self._kind.holds_objects:
            return program_attribute(self._name + ".value")
        return unpack(self._kind, self._cells.value, Arena.ATTRIBUTES)

    def add(self, value: Any) -> None:
        if self._kind.holds_objects:
            return self._add_objects(value)
        cells, row = self._cells, pack(self._kind, value, Arena.SCRATCH, _ADDED)
        cells.added = cells.fold(cells.added, row) if cells.filled else row
        cells.filled = 1

    def _add_objects(self, value: Any) -> None:
        """Only partial results of equally many additions are folded, as in a merge sort.

        Folding each addition into one total would copy a growing set or list every time.
        """
        kind = self._push(value, 0)
        while self._combine is not None:
            previous, rank, _, _, row = _partial_at(self._cells.filled)
            if not previous:
                return
            earlier, earlier_rank, description, _, earlier_row = _partial_at(previous)
            if earlier_rank != rank or description != _partial_at(self._cells.filled)[2]:
                return
            total = self._combine(_value_at(kind, earlier_row), _value_at(kind, row))
            self._cells.filled = earlier
            if self._push(total, rank + 1) is not kind:
                return

    def _push(self, value: Any, rank: int) -> Kind:
        kind = kind_of(value) if self._kind is ANYTHING else self._kind
        description, row = description_of(kind), _stored(kind, value)
        partial = self._cells.filled, rank, data_address(description), len(description), row
        self._cells.filled = _stored(PARTIAL, partial)
        return kind


def _stored(kind: Kind, value: Any) -> int:
    address = new_rows(kind, 1, Arena.MESSAGES)
    write_row(kind, address, 0, pack(kind, value, Arena.MESSAGES, _ADDED))
    return address


def _value_at(kind: Kind, address: int) -> Any:
    return unpack(kind, read_row(kind, address, 0), Arena.MESSAGES)


def _partial_at(address: int) -> tuple[int, int, int, int, int]:
    return _value_at(PARTIAL, address)


class KeyedAggregator(Aggregator):
    def add(self, key: Any, id: int) -> None:
        if key != key:
            raise ValueError("a key is NaN")
        Aggregator.add(self, Keyed(key, id))
