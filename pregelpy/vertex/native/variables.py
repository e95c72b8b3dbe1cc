"""The values and the memos of a shard's vertices, as rows."""

import numpy as np

from pregelpy.base.arrays import Column, Indices
from pregelpy.model.row_kinds import has_addresses
from pregelpy.model.rows import Rows
from pregelpy.vertex.compiler.schema import State
from pregelpy.vertex.native.columns import column_of, rows_of
from pregelpy.vertex.native.memory import Memory
from pregelpy.vertex.spec import ProgramSpec


class Variables:
    def __init__(self, spec: ProgramSpec, state: State, memory: Memory) -> None:
        self._state, self._memory = state, memory
        self._kinds = spec.stored_kinds["value"], spec.stored_kinds["memo"]
        self._row_kinds = spec.row_kinds["value"], spec.row_kinds["memo"]
        self.have_addresses = any(map(has_addresses, self._kinds))

    def load(self, count: int, values: Column | None, memos: Column | None) -> None:
        """None stands for zeros, which are None for a kind that holds objects."""
        given = zip(self._kinds, self._row_kinds, (values, memos), strict=True)
        self._bind(
            [
                Rows(kind, np.zeros(count, row.dtype))
                if x is None
                else rows_of(kind, x, "a vertex's value")
                for kind, row, x in given
            ]
        )

    def _bind(self, columns: list[Rows]) -> None:
        self._later_owners: list[object] = []  # of what the values of new vertices point to
        self._state.values, self._state.memos = (rows.array for rows in columns)
        arrays = self._state.values, self._state.memos
        self._columns = [
            Rows(x.kind, array, x.owners) for x, array in zip(columns, arrays, strict=True)
        ]

    def start(self, slots: Indices, values: Column) -> None:
        """Give new vertices their values, and blank memos."""
        rows, memos = rows_of(self._kinds[0], values, "a vertex's value"), self._state.memos
        self._state.values[slots], memos[slots] = rows.array, np.zeros(1, memos.dtype)
        self._later_owners += rows.owners

    def collect_garbage(self) -> None:
        if (columns := self._memory.compacted(self._columns)) is not self._columns:
            self._bind(columns)

    def columns(self, slots: slice = slice(None)) -> tuple[Column, Column]:
        values, memos = (column_of(rows.kind, rows.array[slots]) for rows in self._columns)
        return values, memos

    def value_rows(self) -> Rows:
        values = self._columns[0]
        return Rows(values.kind, values.array, [self._memory, *values.owners, *self._later_owners])
