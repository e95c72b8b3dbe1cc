"""Aggregators' values on their way into the lanes, and what was added on its way out.

This happens in every superstep, so flat values go through `struct`, which costs a tenth of NumPy.
"""

import struct
from typing import Any

import numpy as np

from pregelpy.base.arrays import Bytes
from pregelpy.model.kinds import Kind, Record, Scalar
from pregelpy.model.reducers import NOTHING, Aggregator, Reducer
from pregelpy.vertex.compiler.placement import AggregatorCells

_CODES = {bool: "?", int: "q", float: "d"}


def _flat_layout(kind: Kind) -> struct.Struct | None:
    members = kind.fields if isinstance(kind, Record) else [kind]
    codes = [_CODES.get(m.cls) if isinstance(m, Scalar) else None for m in members]
    return None if None in codes else struct.Struct("".join(map(str, codes)))


class LaneAggregator:
    """One aggregator's cells in `memory`, which has a row for each lane."""

    def __init__(self, reducer: Reducer, cells: AggregatorCells, memory: Bytes) -> None:
        self._reducer, self._cells, self._kind = reducer, cells, cells.kind
        self._add = Aggregator(reducer).add_partial
        self._rows = [row.data for row in memory]
        self._flat = _flat_layout(cells.kind)
        self._is_record = isinstance(cells.kind, Record)
        self._stored = NOTHING

    def store_value(self) -> None:
        value = self._reducer.value
        if value is self._stored:
            return
        self._stored, start = value, self._cells.value
        if self._flat is None:
            packed = self._kind.to_array([value]).tobytes()
        else:
            packed = self._flat.pack(*value) if self._is_record else self._flat.pack(value)
        self._rows[0][start : start + len(packed)] = packed

    def collect(self, threads: int) -> None:
        filled = self._cells.filled
        for row in self._rows[:threads]:
            if row[filled]:
                row[filled] = 0
                self._add(self._added_in(row))

    def _added_in(self, row: memoryview) -> Any:
        kind = self._kind
        if self._flat is None:
            return kind.to_list(np.frombuffer(row, kind.dtype, 1, self._cells.added))[0]
        items = self._flat.unpack_from(row, self._cells.added)
        return kind.make(items) if self._is_record else items[0]  # type: ignore[attr-defined]
