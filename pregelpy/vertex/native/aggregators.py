"""Aggregators' values on their way into the lanes, and what was added on its way out.

This happens in every superstep, so flat values go through `struct`, which costs a tenth of NumPy.
"""

import ctypes
import struct
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Bytes
from pregelpy.model.kinds import Kind, Record, Scalar
from pregelpy.model.plain_kinds import from_plain
from pregelpy.model.reducers import NOTHING, Aggregator, Reducer
from pregelpy.model.row_kinds import row_kind
from pregelpy.model.rows import Rows
from pregelpy.model.user_errors import user_error
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.groups import WORD_BYTES
from pregelpy.vertex.compiler.placement import AggregatorCells, Placement
from pregelpy.vertex.spec import ProgramSpec

_CODES = {bool: "?", int: "q", float: "d"}


def _flat_layout(kind: Kind) -> struct.Struct | None:
    members = kind.fields if isinstance(kind, Record) else [kind]
    codes = [_CODES.get(m.cls) if isinstance(m, Scalar) else None for m in members]
    return None if None in codes else struct.Struct("".join(map(str, codes)))


class LaneAggregator:
    """One aggregator's cells in `memory`, which has a row for each lane."""

    def __init__(self, reducer: Reducer, cells: AggregatorCells, memory: Bytes) -> None:
        self._reducer, self._cells, self._kind = reducer, cells, reducer.kind
        self._add = Aggregator(reducer).add_partial
        self._rows = [row.data for row in memory]
        self._flat = _flat_layout(reducer.kind)
        self._record = reducer.kind.cls if isinstance(reducer.kind, Record) else None
        self._stored = NOTHING

    def store_value(self) -> None:
        value = self._reducer.value
        if value is self._stored:
            return
        self._stored, start = value, self._cells.value
        if self._flat is None:
            packed = self._kind.to_array([value]).tobytes()
            self._rows[0][start : start + len(packed)] = packed
        elif self._record:
            self._flat.pack_into(self._rows[0], start, *value)
        else:
            self._flat.pack_into(self._rows[0], start, value)

    def forget_value(self) -> None:
        """A compiled master has stored another."""
        self._stored = NOTHING

    def collect(self, threads: int) -> None:
        _, added, filled = self._cells
        for row in self._rows[:threads]:
            if not row[filled]:
                continue
            row[filled] = 0
            if self._flat is None:
                self._add(self._kind.to_list(np.frombuffer(row, self._kind.dtype, 1, added))[0])
            else:
                items = self._flat.unpack_from(row, added)
                self._add(tuple.__new__(self._record, items) if self._record else items[0])


class ObjectAggregator:
    """An aggregator of objects. Its value is stored as an attribute."""

    def __init__(self, reducer: Reducer, cells: AggregatorCells, memory: Bytes, who: str) -> None:
        self._add, self._who = Aggregator(reducer).add_partial, who
        self._newest = memory[:, cells.filled : cells.filled + WORD_BYTES].view(np.int64)[:, 0]

    def store_value(self) -> None:
        """`Attributes.refresh` has done so."""

    def forget_value(self) -> None:
        """No compiled master changes it."""

    def collect(self, threads: int) -> None:
        partials = [x for newest in self._newest.tolist() for x in _partials_from(newest)]
        self._newest[:] = 0
        try:
            for partial in partials:
                self._add(partial)
        except Exception as error:
            raise user_error(error, self._who) from error


def _partials_from(address: int) -> list[Any]:
    """In the order in which they were added."""
    found = []
    while address:
        address, _, description, length, row = (ctypes.c_int64 * 5).from_address(address)
        kind = from_plain(codec.unpack(ctypes.string_at(description, length)))
        dtype = row_kind(kind).dtype
        found += Rows(
            kind, np.frombuffer(ctypes.string_at(row, dtype.itemsize), dtype)
        ).to_objects()
    return found[::-1]


def aggregators_in(
    spec: ProgramSpec, placement: Placement, effects: Effects, memory: Bytes
) -> list[LaneAggregator | ObjectAggregator]:
    used = (
        (n, spec.aggregators[n], x)
        for n, x in placement.aggregators.items()
        if n in effects.members
    )
    return [
        ObjectAggregator(reducer, cells, memory, f"{spec.name}'s aggregator {name}")
        if reducer.kind.holds_objects
        else LaneAggregator(reducer, cells, memory)
        for name, reducer, cells in used
    ]
