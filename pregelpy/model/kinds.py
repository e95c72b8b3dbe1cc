"""The types of values and messages: how each is checked and laid out in an array.

Both the compiler and the interpreter work from a `Kind`, so they accept the same values.
"""

import dataclasses
import enum
import numbers
import reprlib
import typing
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NewType

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.base.classes import is_record_class as is_record_class
from pregelpy.base.classes import register_class

INT64_MIN, INT64_MAX = -(2**63), 2**63 - 1
#: A type as a user wrote it, such as `tuple[int, float]`.
Annotation = Any

if typing.TYPE_CHECKING:
    VertexId = int
else:
    VertexId = NewType("VertexId", int)


class Kind(ABC):
    #: Whether the engine holds the values as Python objects, and not in an array of numbers.
    holds_objects: ClassVar[bool] = False

    @property
    @abstractmethod
    def dtype(self) -> np.dtype:
        """The layout of one value."""

    @abstractmethod
    def coerce(self, value: Any) -> Any:
        """Return `value` as this type, or raise TypeError or OverflowError."""

    @abstractmethod
    def from_item(self, item: Any) -> Any:
        """Turn what `array.tolist()` holds into the value that users see."""

    def zero(self) -> Any:
        return self.to_list(np.zeros(1, self.dtype))[0]

    def to_list(self, array: Column) -> list[Any]:
        return [self.from_item(item) for item in array.tolist()]

    def to_array(self, values: list[Any]) -> Column:
        array = np.zeros(len(values), self.dtype)
        if values:
            array[:] = values
        return array

    def refuse(self, value: object) -> TypeError:
        return TypeError(f"expected {self}, got {type(value).__name__} {reprlib.repr(value)}")


@dataclass(frozen=True)
class Scalar(Kind):
    """`bool`, `int`, `float` or a NumPy scalar type."""

    cls: type
    is_id: bool = False

    def __str__(self) -> str:
        return "VertexId" if self.is_id else self.cls.__name__

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.int64 if self.cls is int else self.cls)

    def coerce(self, value: Any) -> Any:
        cls = self.cls
        if type(value) is not cls:
            value = self._convert(value)
        if cls is int and not INT64_MIN <= value <= INT64_MAX:
            raise OverflowError("the int does not fit in 64 bits")
        return value

    def _convert(self, value: Any) -> Any:
        family = self.dtype.kind
        accepted: Any = {"b": bool, "f": numbers.Real}.get(family, numbers.Integral)
        if not isinstance(value, accepted | np.bool_):
            raise self.refuse(value)
        if family in "iu" and self.cls is not int:
            return np.uint64(int(value) % 2**64).astype(self.dtype)
        return self.cls(value)

    def from_item(self, item: Any) -> Any:
        return self.cls(item)

    def to_list(self, array: Column) -> list[Any]:
        return array.tolist() if self.cls in (bool, int, float) else list(array)


@dataclass(frozen=True)
class Record(Kind):
    """A `NamedTuple`, or a plain tuple of fixed length."""

    cls: type
    names: tuple[str, ...]
    fields: tuple[Kind, ...]

    def __str__(self) -> str:
        return f"{self.cls.__name__}({', '.join(map(str, self.fields))})"

    @property
    def dtype(self) -> np.dtype:
        columns = zip(self.names, self.fields, strict=True)
        return np.dtype([(name, field.dtype) for name, field in columns], align=True)

    def make(self, items: Iterable[object]) -> Any:
        return tuple.__new__(self.cls, items)

    def coerce(self, value: Any) -> Any:
        fits = isinstance(value, tuple) and len(value) == len(self.fields)
        if not fits or (self.cls not in (tuple, type(value)) and not self.accepts_names(value)):
            raise self.refuse(value)
        return self.make(map(_coerced, self.fields, value))

    def accepts_names(self, value: object) -> bool:
        return tuple(getattr(value, "_fields", self.names)) == self.names

    def from_item(self, item: Any) -> Any:
        return self.make(field.from_item(x) for field, x in zip(self.fields, item, strict=True))


def _coerced(kind: Kind, value: Any) -> Any:
    return kind.coerce(value)


@dataclass(frozen=True)
class Fixed(Kind):
    """A `Vector`."""

    element: Scalar
    length: int

    def __str__(self) -> str:
        return f"Vector[{self.element}, {self.length}]"

    @property
    def dtype(self) -> np.dtype:
        return np.dtype((self.element.dtype, (self.length,)))

    def coerce(self, value: Any) -> Any:
        if type(value) is int and value == 0:  # the sum of no vectors
            return self.zero()
        array = np.asarray(value) if isinstance(value, tuple | list | np.ndarray) else None
        if array is None or array.shape != (self.length,):
            raise self.refuse(value)
        if not widens(array.dtype.kind, self.element.dtype.kind):
            raise self.refuse(value)
        return self.from_item(array)

    def from_item(self, item: Any) -> Any:
        array = np.array(item).astype(self.element.dtype)
        array.flags.writeable = False
        return array


@dataclass(frozen=True)
class Unit(Kind):
    """`None`, for a program that has no use for a value or sends nothing but signals."""

    def __str__(self) -> str:
        return "None"

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8)

    def coerce(self, value: object) -> None:
        if value is not None:
            raise self.refuse(value)

    def from_item(self, item: object) -> None:
        return None

    def to_array(self, values: list[Any]) -> Column:
        return np.zeros(len(values), self.dtype)


class Objects(Kind):
    """Values that start as None, and that the interpreter takes as they come.

    Compiled code needs them to fit the declared type. Where one does not, the run is interpreted.
    """

    holds_objects = True

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(object)

    def coerce(self, value: Any) -> Any:
        return value

    def from_item(self, item: Any) -> Any:
        return item

    def zero(self) -> None:
        return None

    def to_array(self, values: list[Any]) -> Column:
        return np.fromiter(values, object, len(values))


@dataclass(frozen=True)
class Anything(Objects):
    """A type that has no layout, so that the program is interpreted."""

    def __str__(self) -> str:
        return "object"


@dataclass(frozen=True)
class Text(Objects):
    """`str` or `bytes`."""

    cls: type

    def __str__(self) -> str:
        return self.cls.__name__


@dataclass(frozen=True)
class Time(Objects):
    """`np.datetime64` or `np.timedelta64`. Each value keeps its own unit."""

    cls: type
    #: For the values of a result: the unit that all workers' tables give them, if it is agreed.
    table_unit: int | None = None

    def __str__(self) -> str:
        return self.cls.__name__


@dataclass(frozen=True)
class Collection(Objects):
    """A `list`, `set`, `frozenset`, `deque`, or `tuple` of any length."""

    cls: type
    item: Kind

    def __str__(self) -> str:
        return f"{self.cls.__name__}[{self.item}{', ...' * (self.cls is tuple)}]"


@dataclass(frozen=True)
class Dictionary(Objects):
    """A `dict`, `Counter` or `defaultdict`. A value may be of any of the three classes."""

    cls: type
    key: Kind
    value: Kind

    def __str__(self) -> str:
        value = "" if self.cls is Counter else f", {self.value}"
        return f"{self.cls.__name__}[{self.key}{value}]"


@dataclass(frozen=True)
class Struct(Objects):
    """A dataclass, or a tuple or `NamedTuple` of which some field holds objects."""

    cls: type
    names: tuple[str, ...]
    fields: tuple[Kind, ...]

    def __str__(self) -> str:
        return (
            f"tuple[{', '.join(map(str, self.fields))}]" if self.cls is tuple else self.cls.__name__
        )


@dataclass(frozen=True)
class Enumeration(Objects):
    cls: type[enum.Enum]

    def __str__(self) -> str:
        return self.cls.__name__


@dataclass(frozen=True)
class OneOf(Objects):
    """A union such as `int | None`. Make it with `one_of`, which puts None first."""

    members: tuple[Kind, ...]

    def __str__(self) -> str:
        return " | ".join(map(str, sorted(self.members, key=lambda member: member == UNIT)))


ANYTHING, UNIT = Anything(), Unit()
BOOL, INT, FLOAT, ID = Scalar(bool), Scalar(int), Scalar(float), Scalar(int, is_id=True)
TIMES = (np.datetime64, np.timedelta64)


def parts_of(kind: Kind) -> tuple[Kind, ...]:
    """The kinds of what a value of this kind holds directly, or of a union's members."""
    match kind:
        case Record(fields=parts) | Struct(fields=parts) | OneOf(members=parts):
            return parts
        case Collection(item=part) | Fixed(element=part):
            return (part,)
    return (kind.key, kind.value) if isinstance(kind, Dictionary) else ()


def widens(source: str, target: str) -> bool:
    """Whether a number of one dtype family (bool, integer, float) may be stored as another."""
    rank = {"b": 0, "i": 1, "u": 1, "f": 2}
    return rank.get(source, 3) <= rank[target]


def one_of(options: Iterable[Kind]) -> Kind:
    members = [x for kind in options for x in (kind.members if isinstance(kind, OneOf) else [kind])]
    distinct = tuple(sorted(dict.fromkeys(members), key=lambda member: member != UNIT))
    return ANYTHING if ANYTHING in distinct else OneOf(distinct)


def field_names(cls: Annotation) -> tuple[str, ...]:
    """Of a named tuple or a dataclass."""
    return cls._fields if is_record_class(cls) else tuple(x.name for x in dataclasses.fields(cls))


def record_kind(cls: type, fields: list[Kind]) -> Kind:
    is_tuple = issubclass(cls, tuple)
    if ANYTHING in fields or (is_tuple and not fields):
        return ANYTHING
    names = tuple(f"f{at}" for at in range(len(fields))) if cls is tuple else field_names(cls)
    register_class(cls)
    fixed = is_tuple and not any(field.holds_objects for field in fields)
    return (Record if fixed else Struct)(cls, names, tuple(fields))
