"""What `self` holds, in compiled code: attributes, aggregators and `PerVertex` parameters."""

from dataclasses import dataclass
from typing import Any

from pregelpy.model.kinds import ANYTHING, Kind
from pregelpy.model.reducers import Keyed
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.pointers import append
from pregelpy.vertex.compiler.rules.additions import description_of, kind_of
from pregelpy.vertex.compiler.rules.lane import the_lane
from pregelpy.vertex.compiler.rules.memory import address_of, buffer_at, buffer_like, new_buffer
from pregelpy.vertex.compiler.rules.program import (
    data_address,
    heap_word,
    program_attribute,
    set_heap_word,
    swap_arenas,
)
from pregelpy.vertex.compiler.rules.rows import new_rows, pack, unpack, write_row
from pregelpy.vertex.library.marks import outlined, shared, unchecked


def read_attribute(kind: Kind, row: Any, number: int) -> Any:
    if not kind.holds_objects:
        return unpack(kind, row, Arena.ATTRIBUTES)
    return _unpacked_once(kind, row, number)


@shared
def _unpacked_once(kind: Kind, row: Any, number: int) -> Any:
    """A large set or dict would otherwise build its index in each call."""
    like = new_buffer()
    if not heap_word(number):
        _keep_unpacked(kind, row, number, like)
    return buffer_at(like, heap_word(number))[0]


@outlined
def _keep_unpacked(kind: Kind, row: Any, number: int, like: Any) -> None:
    swap_arenas()
    kept = buffer_like(like, 1)
    kept[0] = unpack(kind, row, Arena.ATTRIBUTES)
    swap_arenas()
    set_heap_word(number, address_of(kept))


@dataclass(eq=False)
class Aggregator:
    """For a kind of plain numbers, each thread folds what it adds into a cell of its lane."""

    _name: str
    _kind: Kind
    _cells: Any
    shown_as = "an aggregator"

    @property
    def value(self) -> Any:
        if self._kind.holds_objects:
            return program_attribute(self._name + ".value")
        return unpack(self._kind, self._cells.value, Arena.ATTRIBUTES)

    def add(self, value: Any) -> None:
        if self._kind.holds_objects:
            return self._log(value)
        cells, row = (
            self._cells,
            pack(self._kind, value, Arena.SCRATCH, "what is added to an aggregator"),
        )
        cells.added = cells.fold(cells.added, row) if cells.filled else row
        cells.filled = 1

    @unchecked
    def _log(self, value: Any) -> None:
        """Python folds these after the superstep."""
        kind = kind_of(value) if self._kind == ANYTHING else self._kind
        row, description = new_rows(kind, 1, Arena.MESSAGES), description_of(self._name, kind)
        write_row(kind, row, 0, pack(kind, value, Arena.MESSAGES, "what is added to an aggregator"))
        append(the_lane().requests.additions, (data_address(description), len(description), row))


class KeyedAggregator(Aggregator):
    def add(self, key: Any, id: int) -> None:  # type: ignore[override]
        if key != key:
            raise ValueError("a key is NaN")
        Aggregator.add(self, Keyed(key, id))


@dataclass(eq=False)
class PerVertex:
    _kind: Kind
    _cells: Any
    shown_as = "a PerVertex parameter"

    @unchecked
    def __getitem__(self, v: Any) -> Any:
        vertex, cells = the_lane().vertex, self._cells
        if v.id != vertex.id:
            raise ValueError("a PerVertex parameter is read for another vertex")
        return unpack(self._kind, cells.by_slot[vertex.slot * cells.is_given], Arena.ATTRIBUTES)

    def __bool__(self) -> bool:
        return self._cells.is_given != 0
