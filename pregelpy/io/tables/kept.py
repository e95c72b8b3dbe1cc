"""A column that the user keeps, from Python objects or from another library's array."""

import bisect
import datetime
import decimal
import numbers
import reprlib
import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.storage.column_types import as_stored

#: Gives the place of a row, such as "accounts.csv, line 7".
Locate = Callable[[int], str]

_REFUSED = (pa.ArrowException, OverflowError, TypeError, ValueError, RecursionError)
# The first that fits counts, since a bool is a number too, and a datetime a date.
_FAMILIES: tuple[tuple[Any, str], ...] = (
    (bool | np.bool_, "a bool"),
    (datetime.timedelta | np.timedelta64, "a duration"),
    (decimal.Decimal, "a decimal"),
    (numbers.Real, "a number"),
    (str, "text"),
    (bytes | bytearray, "bytes"),
    (datetime.datetime | np.datetime64, "a time"),
    (datetime.date, "a date"),
    (datetime.time, "a time of day"),
    (uuid.UUID, "a UUID"),
    (list | tuple | np.ndarray, "a list"),
    (Mapping, "a dict"),
)
_DEEPEST = 32


def column_of(values: Any, name: str, locate: Locate) -> pa.Array:
    """In pandas' columns, NaN is a missing entry. Anywhere else it stays NaN."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return as_stored(values)
    package = type(values).__module__.partition(".")[0]
    if package == "polars":
        is_objects = values.dtype.is_object()
        return column_of(values.to_list() if is_objects else values.to_arrow(), name, locate)
    if package == "pandas":
        return _from_pandas(values, name, locate)
    if isinstance(values, np.ma.MaskedArray):
        values = [None if x is np.ma.masked else x for x in values]
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biufmM":
        return _from_numpy(values)
    return as_stored(_from_objects(list(values), name, locate))


def _from_pandas(series: Any, name: str, locate: Locate) -> pa.Array:
    if series.dtype in (np.float64, np.int64):  # Arrow would look at each entry in turn.
        values = series.to_numpy()
        missing = np.isnan(values) if values.dtype.kind == "f" else None
        return to_arrow(values, missing if missing is not None and missing.any() else None)
    if series.dtype != object:
        try:
            return as_stored(pa.array(series))
        except _REFUSED:  # Such as categories of mixed types, whose row is found below.
            pass
    rows = zip(series, series.isna(), strict=True)
    return column_of([None if is_missing else x for x, is_missing in rows], name, locate)


def _from_numpy(values: np.ndarray) -> pa.Array:
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if values.dtype.kind not in "mM":
        return as_stored(to_arrow(values.astype(float) if values.itemsize > 8 else values))
    unit, step = np.datetime_data(values.dtype)
    is_date = values.dtype.kind == "M" and unit in ("Y", "M", "W", "D")
    if is_date or step != 1 or unit not in ("s", "ms", "us", "ns"):
        unit = "D" if is_date else unit if unit.endswith("s") and unit != "as" else "s"
        values = values.astype(f"{values.dtype.kind}8[{unit}]")
    return pa.array(values)


def _from_objects(values: list[Any], name: str, locate: Locate) -> pa.Array:
    family = _family_of_all(values, name, locate, _DEEPEST)
    classes = set(map(type, values)) - {type(None)}
    try:
        if family in ("a time", "a duration") and any(issubclass(x, np.generic) for x in classes):
            return _from_numpy(np.array(values, "M8" if family == "a time" else "m8"))
        return _array(values, family)
    except _REFUSED as error:
        row = bisect.bisect(range(len(values)), False, key=lambda at: _fails(values[: at + 1]))
        row = min(row, len(values) - 1)
        raise PregelError(
            f"{locate(row)}: the column {name!r} cannot hold {reprlib.repr(values[row])} ({error})"
        ) from None


def _array(values: list[Any], family: str | None) -> pa.Array:
    if family == "a UUID":
        return pa.array([x and x.bytes for x in values], pa.uuid())
    if family == "a number":  # Arrow takes no mix of NumPy's types, and wraps its unsigned ones.
        values = [x.item() if isinstance(x, np.generic) else x for x in values]
    if family == "a list" and any(isinstance(x, np.ndarray) for x in values):
        items = _array([item for x in values if x is not None for item in x], None)
        ends = np.cumsum([0, *(0 if x is None else len(x) for x in values)])
        missing = to_arrow(np.array([x is None for x in values]))
        return pa.LargeListArray.from_arrays(to_arrow(ends), items, mask=missing)
    try:
        return pa.array(values)
    except OverflowError:
        if not all(isinstance(x, int | None) for x in values):
            raise
        return pa.array(values, pa.uint64())


def _fails(values: list[Any]) -> bool:
    try:
        _array(values, next((_family(x) for x in values if x is not None), None))
    except _REFUSED:
        return True
    return False


def _family(value: object) -> str:
    family = next((name for cls, name in _FAMILIES if isinstance(value, cls)), None)
    if family == "a time" and getattr(value, "tzinfo", None) is not None:
        return "a time with a zone"
    return family or f"a {type(value).__name__}"


def _family_of_all(values: Sequence[Any], name: str, locate: Locate, depth: int) -> str | None:
    """Raises for mixed types, of which Arrow would silently convert some."""
    samples = {type(x): x for x in values if x is not None}.values()
    families = {*map(_family, samples)}
    if len(families) > 1 or any(family.startswith("a time") for family in families):
        _refuse_mixed(values, name, locate)
    family = next(iter(families), None)
    if family in ("a list", "a dict") and not depth:
        row = next(at for at, x in enumerate(values) if x is not None)
        raise PregelError(f"{locate(row)}: the entry of the column {name!r} is nested too deep")
    if family == "a list":
        rows = [row for row, x in enumerate(values) if x is not None for _ in x]
        items = [item for x in values if x is not None for item in x]
        _family_of_all(items, name, lambda at: locate(rows[at]), depth - 1)
    elif family == "a dict":
        for key in {key for x in values if x for key in x}:
            _family_of_all([x.get(key) if x else None for x in values], name, locate, depth - 1)
    return family


def _refuse_mixed(values: Sequence[Any], name: str, locate: Locate) -> None:
    rows = ((row, _family(value)) for row, value in enumerate(values) if value is not None)
    first, expected = next(rows)
    for row, family in rows:
        if family != expected:
            raise PregelError(
                f"{locate(row)}: the column {name!r} has mixed types: {reprlib.repr(values[row])} "
                f"is {family}, but {reprlib.repr(values[first])} at {locate(first)} is {expected}"
            )
