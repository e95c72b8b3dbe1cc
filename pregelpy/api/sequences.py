"""A caller's sequences, arrays and series as Arrow arrays."""

import numbers
import uuid
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import to_arrow, whole
from pregelpy.storage import id_types

CANNOT_CONVERT = (pa.ArrowException, OverflowError, TypeError, ValueError)
_CLASSES: dict[str, tuple[type, ...]] = {"binary": (bytes, bytearray), "uuid": (uuid.UUID,)}
ID_CHOICE = "all 64-bit integers, all strings, all UUIDs, all decimals or all bytes"


def comes_from(value: object, package: str) -> bool:
    return any(cls.__module__.partition(".")[0] == package for cls in type(value).__mro__)


def array_of(column: Any) -> pa.Array:
    """Raises one of `CANNOT_CONVERT` if the items make no column."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return whole(column)
    if isinstance(column, str | bytes):
        raise TypeError("got a single string")
    if isinstance(column, np.ndarray) and column.ndim == 1:
        if column.dtype.kind in "biuf":
            return to_arrow(np.asarray(column, column.dtype.newbyteorder("=")))
        if column.dtype.kind in "SV":  # Arrow would end each item at its first zero byte.
            column = column.tolist()
    elif comes_from(column, "polars") and hasattr(column, "dtype"):
        # Of a column of objects, Polars hands Arrow their addresses.
        column = column.to_list() if column.dtype.is_object() else column.to_arrow()
        return array_of(column)
    return _inferred(list(column) if isinstance(column, Iterator) else column)


def id_array_of(column: Any) -> pa.Array:
    """As `array_of`, but the items may be tuples or frozensets too."""
    column = list(column) if isinstance(column, Iterator) else column
    holds_objects = str(getattr(column, "dtype", "object")).lower() == "object"
    first = next(iter(column), None) if holds_objects and isinstance(column, Collection) else None
    return objects_in(column) if isinstance(first, tuple | frozenset) else array_of(column)


def objects_in(column: Any) -> pa.Array:
    """Ids of any hashable types. A column of nothing but strings stays one."""
    items = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
    if _are_all(items, str):
        return array_of(items)
    # In a column of objects, pandas has NaN for a missing entry.
    return id_types.OBJECT.column_of([x if x == x else None for x in items])


def _inferred(items: Any) -> pa.Array:
    try:
        array = whole(pa.array(items))
    except CANNOT_CONVERT:
        if _are_all(items, uuid.UUID):  # An older pyarrow does not know them.
            return id_types.UUID.column_of(list(items))
        if _are_all(items, numbers.Integral) and min(items) >= 0:
            return id_types.UINT64.column_of(list(items))
        raise
    found = id_types.type_of(array.type)
    if found is None or array.null_count:
        return array
    # Arrow turns a string among bytes into bytes, and bytes among UUIDs into a UUID.
    only = _CLASSES.get(found.family)
    if only is not None and not _are_all(items, only):
        raise TypeError(f"only some are {found.plural}")
    return array


def _are_all(items: Iterable[object], wanted: type | tuple[type, ...]) -> bool:
    classes = set(map(type, items))
    return bool(classes) and all(issubclass(cls, wanted) and cls is not bool for cls in classes)
