"""`master` and the aggregators' totals, in a compiled `master_compute()`.

What is missing here, such as `master.halt()`, is refused, and so leaves that turn to Python.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pregelpy.model.kinds import Kind
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.master_placement import TEXT
from pregelpy.vertex.compiler.rules.lane import the_lane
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

    def _fold(self) -> None:
        """`added` then keeps the total for the record, whatever the master assigns."""
        cells = self._cells
        if not self._is_persistent:
            cells.value = cells.added if cells.filled else cells.identity
            cells.has_total = cells.filled
        elif cells.filled:
            cells.value = cells.fold(cells.value, cells.added) if cells.has_total else cells.added
            cells.has_total = 1
        cells.added, cells.filled = cells.value, 0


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
