"""Kept columns from values that have a type already: Arrow, data frames, JSON and Python."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.io.tables.columns import strings
from pregelpy.io.tables.kept import Locate, column_of
from pregelpy.io.tables.selection import KeptColumn
from pregelpy.storage.column_types import as_stored, type_name

Record = Mapping[str, object]


def column_as(values: Any, name: str, kind: pa.DataType | None, locate: Locate) -> pa.Array:
    """As `column_of`, but in the type that the user gave, if any. Then it may be mixed."""
    if kind is None:
        return column_of(values, name, locate)
    try:
        column = column_of(values, name, locate)
    except PregelError:
        missing = values.isna() if hasattr(values, "isna") else [x is None for x in values]
        column = strings([None if gap else str(x) for x, gap in zip(values, missing, strict=True)])
    if pa.types.is_large_string(column.type):
        from pregelpy.io.tables.text_types import typed_column

        return typed_column(column, name, locate, kind)
    if pa.types.is_timestamp(kind) and pa.types.is_timestamp(column.type):
        return column
    try:
        return column.cast(kind, safe=kind != pa.float64())
    except pa.ArrowException as error:
        problem = f"the column {name!r} cannot become {type_name(kind)} ({error})"
        raise PregelError(f"{locate(0).rpartition(', ')[0]}: {problem}") from None


class RecordColumns:
    """The wanted entries of batches of records, in which any record may bring a new key."""

    def __init__(self, wants: Callable[[str], bool]) -> None:
        self._wants, self._lengths = wants, list[int]()
        self._batches: list[Mapping[str, pa.Array | list[object]]] = []
        self._offered: dict[str, None] = {}

    def add_records(self, records: Sequence[Record]) -> None:
        names = dict.fromkeys(name for record in records for name in record)
        wanted = filter(self._wants, names)
        self._add({name: [x.get(name) for x in records] for name in wanted}, names, len(records))

    def add_table(self, table: pa.Table) -> None:
        names = dict.fromkeys(table.column_names)
        wanted = filter(self._wants, names)
        self._add({name: as_stored(table[name]) for name in wanted}, names, len(table))

    def _add(
        self, batch: Mapping[str, pa.Array | list[object]], names: dict[str, None], length: int
    ) -> None:
        self._batches.append(batch)
        self._lengths.append(length)
        self._offered |= names

    @property
    def offered(self) -> list[str]:
        return list(self._offered)

    def column(self, key: str, kept: KeptColumn, locate: Locate) -> pa.Array:
        """It is converted whole, so that its type does not depend on the batches."""
        sized = zip(self._batches, self._lengths, strict=True)
        parts = [batch.get(key, [None] * length) for batch, length in sized if length]
        if parts and all(isinstance(part, pa.Array) for part in parts):
            values = pa.concat_arrays(parts)
            values = pa.nulls(len(values)) if values.null_count == len(values) else values
        else:
            lists = (part if isinstance(part, list) else part.to_pylist() for part in parts)
            values = [value for part in lists for value in part]
        return column_as(values, kept.name, kept.type, locate)
