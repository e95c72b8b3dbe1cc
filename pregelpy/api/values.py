"""A result's values for its vertices, as Python objects and as Arrow tables."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.api.sequences import CANNOT_CONVERT, array_of
from pregelpy.base.arrays import Column, Ids, Indices, Mask
from pregelpy.base.arrow import to_arrow, whole
from pregelpy.base.errors import PregelError
from pregelpy.model.kinds import ID, Fixed, Kind, Record, Scalar
from pregelpy.storage.collective import joined, portable

#: Gives the user's ids for vertices' numbers.
IdLookup = Callable[[Ids], pa.Array]


class PortableValues(NamedTuple):
    """`Values` as a worker sends them."""

    ids: Ids
    values: object  # as `portable` gives them
    missing: Mask | None


class Values(NamedTuple):
    ids: Ids
    values: Column
    missing: Mask | None

    @classmethod
    def of(cls, ids: Ids, values: Column) -> "Values":
        if not hasattr(values, "mask"):
            return cls(ids, values, None)
        mask: Column = np.ma.getmaskarray(values)
        mask = mask[mask.dtype.names[0]] if mask.dtype.names else mask
        return cls(ids, np.ma.getdata(values), mask if mask.ndim == 1 else mask[:, 0])

    @classmethod
    def join(cls, parts: Iterable[PortableValues | None]) -> "Values":
        return cls(*map(joined, zip(*filter(None, parts), strict=True)))

    def portable(self) -> PortableValues:
        return PortableValues(self.ids, portable(self.values), self.missing)

    def take(self, rows: Indices | Mask) -> "Values":
        missing = None if self.missing is None else self.missing[rows]
        return Values(self.ids[rows], self.values[rows], missing)

    def sorted(self) -> "Values":
        return self.take(np.argsort(self.ids))

    def to_dict(self, kind: Kind, id_lookup: IdLookup) -> dict[object, object]:
        values = _objects(self.values, kind, id_lookup)
        for row in () if self.missing is None else np.flatnonzero(self.missing).tolist():
            values[row] = None
        return dict(zip(id_lookup(self.ids).to_pylist(), values, strict=True))

    def to_table(self, kind: Kind, id_lookup: IdLookup) -> pa.Table:
        """A record's fields become columns."""
        columns = {"id": id_lookup(self.ids)}
        if isinstance(kind, Record):
            for name, field in zip(kind.names, kind.fields, strict=True):
                column = _column(self.values[name], field, self.missing, id_lookup)
                columns["value_id" if name == "id" else name] = column
        else:
            columns["value"] = _column(self.values, kind, self.missing, id_lookup)
        return pa.table(columns)


def _objects(values: Column, kind: Kind, id_lookup: IdLookup) -> list[object]:
    if kind == ID:
        return list(id_lookup(values).to_pylist())
    if isinstance(kind, Record):
        fields = zip(kind.names, kind.fields, strict=True)
        columns = [_objects(values[name], field, id_lookup) for name, field in fields]
        return [kind.make(row) for row in zip(*columns, strict=True)]
    if isinstance(kind, Fixed) and kind.element == ID:
        flat = _objects(values.ravel(), ID, id_lookup)
        # NumPy's own types would drop the zeros that end bytes, and round large integers.
        exact = id_lookup(values.ravel()[:0]).type in (pa.int64(), pa.large_string())
        return list(np.array(flat, None if exact else object).reshape(values.shape))
    return kind.to_list(values)


def _column(values: Column, kind: Kind, missing: Mask | None, id_lookup: IdLookup) -> pa.Array:
    if isinstance(kind, Scalar) and not kind.is_id:
        return to_arrow(values, missing)
    if isinstance(kind, Record):
        fields = zip(kind.names, kind.fields, strict=True)
        parts = [_column(values[name], field, None, id_lookup) for name, field in fields]
        column = pa.StructArray.from_arrays(parts, kind.names)
    elif isinstance(kind, Fixed):
        flat = _column(values.ravel(), kind.element, None, id_lookup)
        column = pa.FixedSizeListArray.from_arrays(flat, kind.length)
    else:
        column = id_lookup(values) if kind == ID else _inferred(values.tolist())
    return column if missing is None else column.take(to_arrow(np.arange(len(values)), missing))


def _inferred(values: list[object]) -> pa.Array:
    try:
        return _array_of([_arrow_friendly(value) for value in values])
    except CANNOT_CONVERT as error:
        raise PregelError(f"the values make no table ({error}); to_dict() has them") from None
    except RecursionError:
        raise PregelError(
            "the values are nested too deep for a table; to_dict() has them"
        ) from None


def _array_of(items: list[object]) -> pa.Array:
    try:
        column = pa.array(items)
    except CANNOT_CONVERT:  # Arrow infers neither UUIDs inside lists, nor integers above 2**63.
        missing = np.array([item is None for item in items])
        column = _level_by_level([item for item in items if item is not None])
        return column.take(to_arrow(np.cumsum(~missing) - 1, missing))
    return column if pa.types.is_nested(column.type) else whole(column)


def _level_by_level(items: list[Any]) -> pa.Array:
    if all(isinstance(item, list) for item in items):
        inner = whole(_array_of([x for item in items for x in item]))
        return pa.LargeListArray.from_arrays(np.cumsum([0, *map(len, items)]), inner)
    if all(isinstance(item, dict) for item in items):
        names = list(dict.fromkeys(name for item in items for name in item))
        fields = [whole(_array_of([item.get(name) for item in items])) for name in names]
        return pa.StructArray.from_arrays(fields, names)
    return array_of(items)


def _arrow_friendly(value: object) -> object:
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): _arrow_friendly(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        value = sorted(value)
    return [_arrow_friendly(item) for item in value] if isinstance(value, list | tuple) else value
