"""`np.datetime64` and `np.timedelta64`. Where NumPy would wrap round or warn, these bail out."""

import math
from typing import Any

import numpy as np

from pregelpy.model.times import DAY, MONTH, NAT, NO_UNIT, WEEK
from pregelpy.vertex.compiler.rules.conversions import wrapping
from pregelpy.vertex.compiler.rules.cpython import by_cpython
from pregelpy.vertex.compiler.rules.members import in_registers
from pregelpy.vertex.compiler.rules.memory import record
from pregelpy.vertex.compiler.rules.native import by_numba
from pregelpy.vertex.compiler.rules.times import class_and_unit, refuse_operand, written_out
from pregelpy.vertex.library import gregorian, in_cpython
from pregelpy.vertex.library.marks import outlined, shared, splits
from pregelpy.vertex.library.registry import replaces


@outlined
@shared
def _rescaled(ticks: int, unit: int, wanted: int) -> int:
    """Rounded down, if the wanted unit is coarser."""
    if ticks == NAT or unit == NO_UNIT:
        return ticks
    if unit < 0:
        months = ticks * -unit
        if wanted < 0:
            return months // -wanted
        ticks, unit = gregorian.first_day_of(months), DAY
    linear = wanted if wanted > 0 else DAY
    ticks = ticks * (unit // linear) if unit >= linear else ticks // (linear // unit)
    return ticks if wanted > 0 else gregorian.month_of(ticks) // -wanted


def _ticks_in(time: Any, unit: int) -> int:
    if time.unit == unit:
        return time.ticks
    if time.unit > unit > 0:  # The usual case is inlined, so that constant units are folded.
        return time.ticks if time.ticks == NAT else time.ticks * (time.unit // unit)
    return _rescaled(time.ticks, time.unit, unit)


def _common_unit(a: int, b: int) -> int:
    if a == b or b == NO_UNIT:
        return a
    if a > 0 and b > 0:
        return a if a < b else b
    if a == NO_UNIT:
        return b
    if a == WEEK or b == WEEK:
        raise NotImplementedError("weeks meet months or years")
    return a if a > 0 else b if b > 0 else MONTH


def _aligned(a: Any, b: Any) -> tuple[int, int, int]:
    """The ticks of both, and the unit that they are in."""
    unit = _common_unit(a.unit, b.unit)
    return _ticks_in(a, unit), _ticks_in(b, unit), unit


def _is_whole(number: object) -> bool:
    return isinstance(number, (int, np.signedinteger)) and not isinstance(number, np.timedelta64)


def _as_duration(other: Any) -> Any:
    """An int counts in the unit of the other operand."""
    return record(np.timedelta64, int(other), NO_UNIT) if _is_whole(other) else other


def _compared(a: Any, other: Any, relation: Any) -> Any:
    """NaT is unordered."""
    b = _as_duration(other) if isinstance(a, np.timedelta64) else other
    if b is None:
        return NotImplemented
    if type(b) is not type(a):
        return refuse_operand(a, b)
    x, y, _ = _aligned(a, b)
    return relation(np.int64(x), y) & (x != NAT) & (y != NAT)


def _sum(cls: type, a: Any, b: Any, sign: int) -> Any:
    x, y, unit = _aligned(a, b)
    if cls is np.timedelta64 and unit < 0:
        raise NotImplementedError("a duration is in months or years")
    return record(cls, NAT if x == NAT or y == NAT else x + y if sign > 0 else x - y, unit)


class _Time:
    ticks: int
    unit: int

    def __eq__(self, other: Any) -> Any:
        return False if other is None else _compared(self, other, lambda a, b: a == b)

    def __ne__(self, other: Any) -> Any:
        return True if other is None else _compared(self, other, lambda a, b: a == b) ^ True

    def __lt__(self, other: Any) -> Any:
        return _compared(self, other, lambda a, b: a < b)

    def __le__(self, other: Any) -> Any:
        return _compared(self, other, lambda a, b: a <= b)

    def __gt__(self, other: Any) -> Any:
        return _compared(self, other, lambda a, b: a > b)

    def __ge__(self, other: Any) -> Any:
        return _compared(self, other, lambda a, b: a >= b)

    def __bool__(self) -> bool:
        return self.ticks != 0

    def __hash__(self) -> int:
        """Equal times have equally many nanoseconds, whatever their units."""
        if self.ticks == NAT or self.unit == NO_UNIT:
            raise ValueError("a NaT, or a duration without a unit, is hashed")
        if self.unit < 0:
            return wrapping("mul", _ticks_in(self, DAY), DAY)
        return wrapping("mul", self.ticks, self.unit)

    def view(self, dtype: Any) -> Any:
        is_ticks = class_and_unit(dtype)[0] is np.int64
        return np.int64(self.ticks) if is_ticks else refuse_operand(self, dtype)

    def astype(self, dtype: Any) -> Any:
        cls, unit = class_and_unit(dtype)
        if cls is np.int64:
            return np.int64(self.ticks)
        if cls is np.float64:
            if self.ticks == NAT:
                raise ValueError("a NaT is converted to a float")
            return np.float64(self.ticks)
        if cls is not type(self):
            return refuse_operand(self, dtype)
        return self if unit == NO_UNIT else record(cls, _ticks_in(self, unit), unit)


@in_registers(np.datetime64)
class Datetime(_Time):
    def __add__(self, other: Any) -> Any:
        if not isinstance(duration := _as_duration(other), np.timedelta64):
            return NotImplemented
        return _sum(np.datetime64, self, duration, 1)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, np.datetime64):
            return _sum(np.timedelta64, self, other, -1)
        if not isinstance(duration := _as_duration(other), np.timedelta64):
            return NotImplemented
        return _sum(np.datetime64, self, duration, -1)


@in_registers(np.timedelta64)
class Timedelta(_Time):
    def _with(self, ticks: int) -> Any:
        return record(np.timedelta64, ticks, self.unit)

    def __neg__(self) -> Any:
        return self._with(NAT if self.ticks == NAT else -self.ticks)

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self._with(NAT if self.ticks == NAT else abs(self.ticks))

    def __add__(self, other: Any) -> Any:
        if not isinstance(duration := _as_duration(other), np.timedelta64):
            return NotImplemented
        return _sum(np.timedelta64, self, duration, 1)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if not isinstance(duration := _as_duration(other), np.timedelta64):
            return NotImplemented
        return _sum(np.timedelta64, self, duration, -1)

    def __rsub__(self, other: Any) -> Any:
        return _as_duration(other) - self if _is_whole(other) else NotImplemented

    def __mul__(self, factor: Any) -> Any:
        if _is_whole(factor):
            return self._with(NAT if self.ticks == NAT else self.ticks * int(factor))
        if not isinstance(factor, float):
            return NotImplemented
        return self._truncated(self.ticks * float(factor))

    __rmul__ = __mul__

    def _truncated(self, ticks: float) -> Any:
        return self._with(NAT if self.ticks == NAT or math.isnan(ticks) else int(ticks))

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, np.timedelta64):
            x, y, _ = _aligned(self, other)
            quotient = float(x) / float(y)
            return np.float64(math.nan if x == NAT or y == NAT else quotient)
        if isinstance(other, float):
            return self._truncated(self.ticks / float(other))
        if not _is_whole(other):
            return NotImplemented
        ticks, divisor = self.ticks, int(other)
        rounds_up = ticks % divisor != 0 and (ticks < 0) != (divisor < 0)
        return self._with(NAT if ticks == NAT else ticks // divisor + rounds_up)

    def __floordiv__(self, other: Any) -> Any:
        """By a number, NumPy rounds towards zero here too."""
        if not isinstance(other, np.timedelta64):
            return self.__truediv__(other)
        x, y, _ = _aligned(self, other)
        if x == NAT or y == NAT:
            raise ValueError("a NaT has no whole quotient")
        return np.int64(x // y)

    def __mod__(self, other: Any) -> Any:
        if not isinstance(other, np.timedelta64):
            return NotImplemented
        x, y, unit = _aligned(self, other)
        remainder = x % y
        return record(np.timedelta64, NAT if x == NAT or y == NAT else remainder, unit)


def _made(cls: type, prefix: str, value: Any, unit: Any) -> Any:
    if (constant := written_out(cls, value, unit)) is not None:
        return constant
    if cls is np.datetime64 and isinstance(value, str):
        ticks = by_cpython(int, in_cpython.ticks_of_time, value, unit)
        return record(cls, ticks, by_cpython(int, in_cpython.unit_of_time, value, unit))
    time = _as_duration(value) if cls is np.timedelta64 else value
    if unit is not None and _is_whole(value):
        return record(cls, int(value), class_and_unit(prefix + unit + "]")[1])
    if type(time) is not cls:
        return refuse_operand(cls, value)
    if unit is None:
        return time
    return time.astype(prefix + unit + "]")


@replaces(np.datetime64)
@splits
def new_datetime(value: Any = None, unit: Any = None, /) -> Any:
    return _made(np.datetime64, "datetime64[", value, unit)


@replaces(np.timedelta64)
@splits
def new_timedelta(value: Any = 0, unit: Any = None, /) -> Any:
    return _made(np.timedelta64, "timedelta64[", value, unit)


@replaces(np.isnat)
@splits
def is_nat(time: Any, /) -> Any:
    if isinstance(time, (np.datetime64, np.timedelta64)):
        return np.int64(time.ticks) == NAT
    return by_numba(np.isnat, time)
