"""NumPy's times and durations as rows, as Arrow arrays, and as parameters.

A declared `np.datetime64` has no unit, so each value's row holds its own: the nanoseconds in one
tick, or the negated number of months, or `NO_UNIT`.
"""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.model import kinds
from pregelpy.model.kinds import INT, INT64_MAX, INT64_MIN, Kind, Record, Time

NAT, NO_UNIT = INT64_MIN, 0
SECOND = 10**9
DAY, WEEK, MONTH, YEAR = 86_400 * SECOND, 7 * 86_400 * SECOND, -1, -12
UNITS = {
    "generic": NO_UNIT, "Y": YEAR, "M": MONTH, "W": WEEK, "D": DAY, "h": 3600 * SECOND,
    "m": 60 * SECOND, "s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1,
}  # fmt: skip
TIME_ROW = Record(tuple, ("ticks", "unit"), (INT, INT))
_NAMES = {unit: name for name, unit in UNITS.items()}


def unit_of(dtype: np.dtype) -> int | None:
    """None for a multiple of a unit, for one below nanoseconds, and for a duration in months."""
    name, count = np.datetime_data(dtype)
    unit = UNITS.get(name) if count == 1 else None
    return None if unit is None or (unit < 0 and dtype.kind == "m") else unit


def dtype_with(cls: type, unit: int) -> np.dtype:
    return np.dtype(f"{cls.__name__}[{_NAMES[unit]}]")


def rows_of_times(values: Sequence[Any]) -> Column:
    """Each has a `unit_of`."""
    rows = np.zeros(len(values), TIME_ROW.dtype)
    dtypes = [value.dtype for value in values]
    units = {dtype: unit_of(dtype) for dtype in set(dtypes)}
    rows["ticks"] = np.frombuffer(b"".join([value.tobytes() for value in values]), np.int64)
    rows["unit"] = [units[dtype] for dtype in dtypes]
    return rows


def times_in(kind: Time, rows: Column) -> list[Any]:
    times = np.empty(len(rows), object)
    for unit in np.unique(rows["unit"]).tolist():
        chosen = rows["unit"] == unit
        alike = rows["ticks"][chosen].view(dtype_with(kind.cls, unit))
        times[chosen] = np.fromiter(alike, object, len(alike))
    return list(times)


def table_unit(kind: Time, rows: Column) -> int | None:
    """The coarsest of Arrow's units that holds them all. None if no value tells."""
    units = rows["unit"][rows["ticks"] != NAT]
    if not len(units):
        return None
    finest = int(np.where(units > 0, units, DAY).min())
    return DAY if finest >= DAY and kind.cls is np.datetime64 else min(finest, SECOND)


def arrow_of_times(kind: Time, rows: Column) -> pa.Array:
    """Timestamps, dates or durations, with nulls for NaT."""
    wanted = kind.table_unit or table_unit(kind, rows) or UNITS["us"]
    missing, dtype = rows["ticks"] == NAT, dtype_with(kind.cls, wanted)
    ticks, most = np.zeros(len(rows), np.int64), 2**31 - 1 if wanted == DAY else INT64_MAX
    for unit in np.unique(rows["unit"][~missing]).tolist():
        chosen = (rows["unit"] == unit) & ~missing
        given = rows["ticks"][chosen].view(dtype_with(kind.cls, unit))
        linear = given.astype("datetime64[D]") if unit < 0 else given
        scale = (DAY if unit < 0 else unit or wanted) // wanted
        if (beyond := np.abs(linear.view(np.int64)) > most // scale).any():
            problem = f"{given[beyond][0]} does not fit in {dtype}"
            raise PregelError(f"the values make no table ({problem}); to_dict() has them")
        ticks[chosen] = linear.view(np.int64) * scale
    if wanted == DAY:
        return to_arrow(ticks.astype(np.int32), missing).view(pa.date32())
    return to_arrow(ticks, missing).view(pa.from_numpy_dtype(dtype))


def with_numpy_times(kind: Kind, value: Any) -> Any:
    """A parameter with NumPy's times where `kind` has times. Raises TypeError."""
    match kind:
        case Time(cls=cls) if value is not None:
            return _time(value) if cls is np.datetime64 else _duration(value)
        case kinds.OneOf(members=(kinds.UNIT, member)):
            return with_numpy_times(member, value)
        case kinds.Collection(item=item) if type(value) in (list, tuple, set) and has_times(item):
            return type(value)(with_numpy_times(item, x) for x in value)
        case kinds.Struct(fields=fields) if isinstance(value, tuple) and has_times(kind):
            if len(value) == len(fields):
                return tuple.__new__(type(value), map(with_numpy_times, fields, value))
    return value


def has_times(kind: Kind) -> bool:
    return isinstance(kind, Time) or any(map(has_times, kinds.parts_of(kind)))


def _time(value: Any) -> np.datetime64:
    """One with a zone is taken in UTC, as the entries of a column are."""
    if isinstance(value, np.datetime64):
        return value
    if hasattr(value, "to_datetime64"):  # pandas' has nanoseconds.
        return _time(value.to_datetime64())
    if isinstance(value, datetime.datetime) and value.utcoffset() is not None:
        return np.datetime64(value.astimezone(datetime.UTC).replace(tzinfo=None))
    if isinstance(value, datetime.date):
        return np.datetime64(value)
    if isinstance(value, str) and (parsed := _parsed(value.strip())) is not None:
        return parsed
    raise TypeError(f"expected a time such as '2024-03-01T12:00', got {value!r}")


def _parsed(text: str) -> np.datetime64 | None:
    """NumPy alone would warn of a zone, and read 20240301 as a year and "" as NaT."""
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        moment = None
    is_extended = text[:4].isdigit() and text[4:5] in ("", "-") and "W" not in text
    if moment is not None and (moment.tzinfo or not is_extended):
        return _time(moment)
    try:
        return np.datetime64(text) if is_extended or text == "NaT" else None
    except ValueError:
        return None


def _duration(value: Any) -> np.timedelta64:
    if isinstance(value, np.timedelta64):
        return value
    if hasattr(value, "to_timedelta64"):
        return _duration(value.to_timedelta64())
    if isinstance(value, datetime.timedelta):
        return np.timedelta64(value)
    if isinstance(value, str):
        unit = value.strip().lstrip("+-0123456789")
        count, unit = value.strip().removesuffix(unit), unit.strip().replace("d", "D")
        if count.lstrip("+-").isdigit() and UNITS.get(unit, NO_UNIT) > 0:
            return np.timedelta64(int(count), unit)  # type: ignore[call-overload]
    raise TypeError(f"expected a duration such as '90m', '12h' or '7D', got {value!r}")
