"""The entries of columns. Each class reads one form, from the buffers in its `_cells`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pregelpy.model.kinds import FLOAT, Kind
from pregelpy.model.row_kinds import UNITS
from pregelpy.model.times import SECOND
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.columns import from_column, refuse_column
from pregelpy.vertex.compiler.rules.lane import address_in, the_lane
from pregelpy.vertex.compiler.rules.memory import record
from pregelpy.vertex.compiler.rules.unpacking import unpack
from pregelpy.vertex.library.marks import unchecked

_CODE_POINT = UNITS[str]


@unchecked
def _is_set(bits: Any, at: int) -> bool:
    return (bits[at >> 3] >> (at & 7)) & 1 != 0


@unchecked
def weight_of(edges: Any, arc: int) -> float:
    return unpack(FLOAT, edges.weights[arc * edges.weight_step], Arena.SCRATCH)


class ReadOnly:
    """The base of `v` and of edges. The interpreter's error says more."""

    def __setitem__(self, name: str, value: object) -> None:
        raise TypeError("a column is assigned")

    def __delitem__(self, name: str) -> None:
        raise TypeError("a column is deleted")


@dataclass(eq=False)
class Numbers:
    _cells: Any
    _stored: Kind

    def entry(self, at: int) -> Any:
        number = unpack(self._stored, self._cells.data[at], Arena.SCRATCH)
        return float(number) if isinstance(number, (float, np.floating)) else int(number)


@dataclass(eq=False)
class Bools:
    _cells: Any

    def entry(self, at: int) -> bool:
        return _is_set(self._cells.data, at)


@dataclass(eq=False)
class Times:
    _ticks: Numbers
    _cls: type
    _unit: int

    def entry(self, at: int) -> Any:
        return record(self._cls, self._ticks.entry(at), self._unit)


@dataclass(eq=False)
class Texts:
    _cells: Any

    @unchecked
    def entry(self, at: int) -> Any:
        cells = self._cells
        row = 2 * cells.data[at]
        text = str.from_row(_CODE_POINT, cells.texts[row], cells.texts[row + 1], Arena.SCRATCH)
        return from_column(text, cells)


@dataclass(eq=False)
class Lists:
    _cells: Any
    _items: Any

    @unchecked
    def entry(self, at: int) -> list[Any]:
        offsets = self._cells.data
        return [self._items.entry(place) for place in range(offsets[at], offsets[at + 1])]


@dataclass(eq=False)
class BorrowedLists:
    """Their items lie as those of a list do, and so are copied only when one is changed."""

    _cells: Any
    _item_cells: Any
    _item: Kind

    @unchecked
    def entry(self, at: int) -> list[Any]:
        offsets = self._cells.data
        first = address_in(self._item_cells.data, offsets[at])
        return list.from_row(self._item, first, offsets[at + 1] - offsets[at], Arena.SCRATCH)


@dataclass(eq=False)
class WithNulls:
    _cells: Any
    _present: Any

    def entry(self, at: int) -> Any:
        return self._present.entry(at) if _is_set(self._cells.valid, at) else None


@dataclass(eq=False)
class Weights:
    _table: str

    def entry(self, at: int) -> float:
        return weight_of(getattr(the_lane(), self._table), at)


@dataclass(eq=False)
class Others:
    _type_name: str

    def entry(self, at: int) -> Any:
        return refuse_column(self._type_name)


class Nones:
    def entry(self, at: int) -> None:
        return None


class Unreadable:
    def entry(self, at: int) -> Any:
        raise ValueError("a column cannot be read in this view")


class OfUnknownType:
    """For `explain`. An operation on a union compiles if it suits one of the members."""

    def entry(self, at: int) -> Any:
        """The tuple stands for a list of numbers alone, which NumPy's functions need."""
        return _any_item(at) if at > 1 else [_any_item(at)] if at else (float(at),) * at


def _any_item(at: int) -> Any:
    time = record(np.datetime64, at, SECOND)
    return (at, float(at), at > 0, chr(at), time, time - time)[at]
