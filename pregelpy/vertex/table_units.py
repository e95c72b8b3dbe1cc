"""One unit for the times of a result, so that the tables of all workers have one schema."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from pregelpy.base.arrays import Column
from pregelpy.model import kinds, times
from pregelpy.model.columns import Columns
from pregelpy.model.from_objects import Misfit, columns_of
from pregelpy.model.kinds import Kind
from pregelpy.model.partition_program import Worker
from pregelpy.model.row_kinds import stored_kind
from pregelpy.model.rows import Rows
from pregelpy.storage.collective import share


def with_table_units(worker: Worker, kind: Kind, values: Column | Rows) -> Kind:
    """`kind`, with each time in it given the finest unit that any worker has there."""
    if not times.has_times(kind):
        return kind
    kind = stored_kind(kind)
    try:
        is_rows = isinstance(values, Rows)
        columns = values.columns() if is_rows else columns_of(kind, values.tolist())  # type: ignore[union-attr]
        own = list(_units_in(kind, columns))
    except Misfit:
        own = None
    if None in (found := share(worker, own)):  # The table's types are then inferred.
        return kind
    finest = (min(filter(None, units), default=None) for units in zip(*found, strict=True))
    return _with_units(kind, finest)


def _units_in(kind: Kind, columns: Columns) -> Iterator[int | None]:
    if isinstance(kind, kinds.Time):
        yield times.table_unit(kind, columns)
    elif times.has_times(kind):
        parts = kinds.parts_of(kind)
        for part, its_columns in zip(parts, columns[-len(parts) :], strict=True):
            yield from _units_in(part, its_columns)


def _with_units(kind: Any, units: Iterator[int | None]) -> Kind:
    if isinstance(kind, kinds.Time):
        return kinds.Time(kind.cls, next(units))
    parts = tuple(_with_units(part, units) for part in kinds.parts_of(kind))
    match kind:
        case kinds.Struct():
            return dataclasses.replace(kind, fields=parts)
        case kinds.OneOf():
            return kinds.OneOf(parts)
        case kinds.Collection() | kinds.Dictionary():
            return type(kind)(kind.cls, *parts)
    return kind
