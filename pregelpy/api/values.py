"""A result's values for its vertices, as Python objects and as Arrow tables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.api.sequences import CANNOT_CONVERT, array_of
from pregelpy.base.arrow import to_arrow, whole
from pregelpy.base.errors import PregelError
from pregelpy.model.kinds import ID, Fixed, Kind, Record, Scalar
from pregelpy.storage.collective import joined, portable

IdColumn = Callable[[NDArray[Any]], pa.Array]  # from numbers to the user's ids


class Values(NamedTuple):
    ids: NDArray[np.int64]
    values: NDArray[Any]
    missing: NDArray[np.bool_] | None

    @classmethod
    def of(cls, ids: NDArray[np.int64], values: NDArray[Any]) -> "Values":
        if not hasattr(values, "mask"):
            return cls(ids, values, None)
        mask: Any = np.ma.getmaskarray(values)
        mask = mask[mask.dtype.names[0]] if mask.dtype.names else mask
        return cls(ids, np.ma.getdata(values), mask if mask.ndim == 1 else mask[:, 0])

    @classmethod
    def join(cls, parts: list[Any]) -> "Values":
        return cls(*map(joined, zip(*parts, strict=True)))

    def portable(self) -> list[Any]:
        return [portable(column) for column in self]

    def take(self, rows: Any) -> "Values":
        return Values(*(None if column is None else column[rows] for column in self))  # type: ignore[arg-type]

    def sorted(self) -> "Values":
        return self.take(np.argsort(self.ids))

    def to_dict(self, kind: Kind, id_column: IdColumn) -> dict[Any, Any]:
        values = _objects(self.values, kind, id_column)
        for row in () if self.missing is None else np.flatnonzero(self.missing).tolist():
            values[row] = None
        return dict(zip(id_column(self.ids).to_pylist(), values, strict=True))

    def to_table(self, kind: Kind, id_column: IdColumn) -> pa.Table:
        """A record's fields become columns."""
        columns = {"id": id_column(self.ids)}
        if isinstance(kind, Record):
            for name, field in zip(kind.names, kind.fields, strict=True):
                column = _column(self.values[name], field, self.missing, id_column)
                columns["value_id" if name == "id" else name] = column
        else:
            columns["value"] = _column(self.values, kind, self.missing, id_column)
        return pa.table(columns)


def _objects(values: NDArray[Any], kind: Kind, id_column: IdColumn) -> list[Any]:
    if kind == ID:
        return list(id_column(values).to_pylist())
    if isinstance(kind, Record):
        fields = zip(kind.names, kind.fields, strict=True)
        columns = [_objects(values[name], field, id_column) for name, field in fields]
        return [kind.make(row) for row in zip(*columns, strict=True)]
    if isinstance(kind, Fixed) and kind.element == ID:
        flat = _objects(values.ravel(), ID, id_column)
        # NumPy's own types would drop the zeros that end bytes, and round large integers.
        exact = id_column(values.ravel()[:0]).type in (pa.int64(), pa.large_string())
        return list(np.array(flat, None if exact else object).reshape(values.shape))
    return kind.to_list(values)


def _column(values: NDArray[Any], kind: Kind, missing: Any, id_column: IdColumn) -> pa.Array:
    if isinstance(kind, Scalar) and not kind.is_id:
        return to_arrow(values, missing)
    if isinstance(kind, Record):
        fields = zip(kind.names, kind.fields, strict=True)
        parts = [_column(values[name], field, None, id_column) for name, field in fields]
        column = pa.StructArray.from_arrays(parts, kind.names)
    elif isinstance(kind, Fixed):
        flat = _column(values.ravel(), kind.element, None, id_column)
        column = pa.FixedSizeListArray.from_arrays(flat, kind.length)
    else:
        column = id_column(values) if kind == ID else _inferred(values.tolist())
    return column if missing is None else column.take(to_arrow(np.arange(len(values)), missing))


def _inferred(values: list[Any]) -> pa.Array:
    try:
        return _array_of([_arrow_friendly(value) for value in values])
    except CANNOT_CONVERT as error:
        raise PregelError(f"the values make no table ({error}); to_dict() has them") from None
    except RecursionError:
        raise PregelError(
            "the values are nested too deep for a table; to_dict() has them"
        ) from None


def _array_of(items: list[Any]) -> pa.Array:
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


def _arrow_friendly(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): _arrow_friendly(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        value = sorted(value)
    return [_arrow_friendly(item) for item in value] if isinstance(value, list | tuple) else value
