"""`master` and the aggregators' totals, in a compiled `master_compute()`.

What is missing here, such as `master.halt()`, is refused, and so leaves that turn to Python.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pregelpy.model.kinds import Kind
from pregelpy.model.reducers import Keyed
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.master_placement import TEXT, TURN_ENDS
from pregelpy.vertex.compiler.rules.lane import note_use, the_lane
from pregelpy.vertex.compiler.rules.packing import pack
from pregelpy.vertex.compiler.rules.unpacking import unpack
from pregelpy.vertex.compiler.runtime.vertex import start_call


def _set_status(_: object, text: str) -> None:
    words: Any = the_lane().master
    words.status, words.has_status = pack(TEXT, text, Arena.ATTRIBUTES), 1


def _status(_: object) -> str:
    if not the_lane().master.has_status:
        raise LookupError("only Python has the status from before this batch")
    return unpack(TEXT, the_lane().master.status, Arena.ATTRIBUTES)


class Master:
    shown_as = "master"
    superstep = property(lambda _: the_lane().master.superstep)
    workers = property(lambda _: the_lane().master.workers)
    num_vertices = property(lambda _: the_lane().master.num_vertices)
    num_edges = property(lambda _: the_lane().master.num_edges)
    elapsed = property(lambda _: (the_lane().master.now - the_lane().master.origin) / 1e9)
    status = property(_status, _set_status)


MASTER = Master()


@dataclass(eq=False)
class Total:
    _kind: Kind
    _cells: Any
    _is_persistent: bool
    shown_as = "an aggregator"

    @property
    def value(self) -> Any:
        return unpack(self._kind, self._cells.value, Arena.ATTRIBUTES)

    @value.setter
    def value(self, value: Any) -> None:
        self._cells.value = pack(self._kind, value, Arena.SCRATCH, "the total")
        self._cells.has_total = 1

    @property
    def is_empty(self) -> bool:
        return self._cells.has_total == 0

    @property
    def identity(self) -> Any:
        return unpack(self._kind, self._cells.identity, Arena.ATTRIBUTES)

    def add(self, value: Any) -> None:
        cells, row = self._cells, pack(self._kind, value, Arena.SCRATCH, "what is added")
        cells.own = cells.fold(cells.own, row) if cells.has_own else row
        cells.has_own = 1

    def _fold(self) -> None:
        """In the loop's order. `added` then keeps the total for the record."""
        cells = self._cells
        if not self._is_persistent:
            cells.value, cells.has_total = cells.identity, 0
        if cells.has_own:
            cells.value = cells.fold(cells.value, cells.own) if cells.has_total else cells.own
            cells.has_total, cells.has_own = 1, 0
        if cells.filled:
            cells.value = cells.fold(cells.value, cells.added) if cells.has_total else cells.added
            cells.has_total, cells.filled = 1, 0
        cells.added = cells.value


class KeyedTotal(Total):
    def add(self, key: Any, id: int) -> None:
        if key != key:
            raise ValueError("a key is NaN")
        Total.add(self, Keyed(key, id))


def folding(totals: Sequence[Total]) -> Callable[[], None]:
    """A function that folds them all. Its calls form a tree, since they cannot nest deeply."""
    if len(totals) < 2:
        return (lambda: None) if not totals else _folding_one(*totals)
    first, second = folding(totals[::2]), folding(totals[1::2])

    def both() -> None:
        first()
        second()

    return both


def _folding_one(total: Total) -> Callable[[], None]:
    return lambda: Total._fold(total)


def run_turn(program: Any, fold_totals: Any) -> None:
    start_call()
    fold_totals()
    the_lane().master.superstep += 1
    program.master_compute(MASTER)
    note_use(TURN_ENDS)
