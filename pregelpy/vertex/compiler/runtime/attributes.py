"""What `self` holds, in compiled code: attributes and `PerVertex` parameters."""

from dataclasses import dataclass
from typing import Any

from pregelpy.model.kinds import Kind
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.lane import the_lane
from pregelpy.vertex.compiler.rules.memory import address_of, buffer_at, buffer_like, new_buffer
from pregelpy.vertex.compiler.rules.program import (
    heap_word,
    set_heap_word,
    swap_arenas,
)
from pregelpy.vertex.compiler.rules.unpacking import unpack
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
