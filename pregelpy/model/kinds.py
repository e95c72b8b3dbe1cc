"""The types of values and messages: how each is checked and laid out in an array.

Both the compiler and the interpreter work from a `Kind`, so they accept the same values.
"""

import dataclasses
import enum
import functools
import numbers
import reprlib
import types
import typing
from abc import ABC, abstractmethod
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from inspect import get_annotations
from typing import Annotated, Any, ClassVar, Literal, NewType, TypeVar

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.base.classes import is_plain_dataclass, register_class
from pregelpy.base.classes import is_record_class as is_record_class
from pregelpy.base.errors import ParameterError
from pregelpy.base.ids import Id

INT64_MIN, INT64_MAX = -(2**63), 2**63 - 1
#: A type as a user wrote it, such as `tuple[int, float]`.
Annotation = Any

if typing.TYPE_CHECKING:
    VertexId = int
else:
    VertexId = NewType("VertexId", int)


class Vector:
    """`Vector[float, 8]`: a type of fixed-length vectors, seen as read-only NumPy arrays."""

    def __class_getitem__(cls, arguments: tuple[Annotation, int]) -> Annotation:
        element, length = arguments if isinstance(arguments, tuple) else (arguments, None)
        kind = kind_of(element)
        if not (isinstance(kind, Scalar) and isinstance(length, int) and length > 0):
            raise ParameterError("Vector takes a number type and a length, as in Vector[float, 8]")
        return Annotated[np.ndarray, Fixed(kind, length)]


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
_COLLECTIONS, _DICTIONARIES = (list, tuple, set, frozenset, deque), (dict, Counter, defaultdict)
# A longer tuple is taken for a collection, and a deeper value for one that contains itself.
_LONGEST_STRUCT, _DEEPEST = 8, 12
#: What evaluating an annotation that is a string may raise.
UNREADABLE = (NameError, AttributeError, TypeError, SyntaxError)
_RESOLVED = "_pregelpy_field_types"
TIMES = (np.datetime64, np.timedelta64)
_NUMPY_SCALARS = {np.dtype(code).type for code in "?bBhHiIlLqQfd"}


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


def kind_of(annotation: Annotation, within: tuple[type, ...] = ()) -> Kind:
    """The kind that a type annotation describes. `within` has the classes that it is a field of."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    cls = origin or annotation
    if annotation is VertexId:
        return ID
    if origin is Annotated:
        return arguments[1] if isinstance(arguments[1], Kind) else kind_of(arguments[0], within)
    if origin is Literal:
        return kind_of_values(arguments)
    if named := stands_for(annotation):
        return ANYTHING if annotation in within else _as_objects(named, (*within, annotation))
    if not isinstance(cls, type) and origin is not typing.Union:
        return ANYTHING
    if isinstance(cls, type):
        register_class(cls)
    if is_record_class(cls) or is_plain_dataclass(cls):
        return ANYTHING if cls in within else _kind_of_class(annotation, (*within, cls))
    if origin:
        parts = [_kind_of_part(part, within) for part in arguments if part is not ...]
        if origin is tuple and ... not in arguments:
            return record_kind(tuple, parts)
        return _generic_kind(origin, parts)
    if cls in {bool, int, float, *_NUMPY_SCALARS}:
        return Scalar(cls)
    if issubclass(cls, enum.Enum) and not issubclass(cls, enum.Flag) and len(cls):
        return Enumeration(cls)
    return Text(cls) if cls in (str, bytes) else Time(cls) if cls in TIMES else ANYTHING


def stands_for(annotation: Annotation) -> Annotation:
    """The type that a `NewType` or a `type` statement names, or None."""
    is_alias = type(annotation).__name__ == "TypeAliasType"
    return annotation.__value__ if is_alias else getattr(annotation, "__supertype__", None)


def _as_objects(annotation: Annotation, within: tuple[type, ...]) -> Kind:
    """For an alias or a `NewType`, whose values have always started as None."""
    kind = kind_of(annotation, within)
    return kind if kind.holds_objects else OneOf((kind,))


def _kind_of_part(annotation: Annotation, within: tuple[type, ...]) -> Kind:
    return OneOf((UNIT,)) if annotation in (None, type(None)) else kind_of(annotation, within)


def _generic_kind(origin: Annotation, parts: list[Kind]) -> Kind:
    if not parts or ANYTHING in parts:
        return ANYTHING
    if origin in (typing.Union, types.UnionType):
        return one_of(parts)
    if origin in _COLLECTIONS and len(parts) == 1:
        return Collection(origin, *parts)
    parts = [*parts, INT] if origin is Counter else parts
    return Dictionary(origin, *parts) if origin in _DICTIONARIES and len(parts) == 2 else ANYTHING


def one_of(options: Iterable[Kind]) -> Kind:
    members = [x for kind in options for x in (kind.members if isinstance(kind, OneOf) else [kind])]
    distinct = tuple(sorted(dict.fromkeys(members), key=lambda member: member != UNIT))
    return ANYTHING if ANYTHING in distinct else OneOf(distinct)


def field_names(cls: Annotation) -> tuple[str, ...]:
    """Of a named tuple or a dataclass."""
    return cls._fields if is_record_class(cls) else tuple(x.name for x in dataclasses.fields(cls))


def field_types(annotation: Annotation) -> dict[str, Annotation]:
    """Of a named tuple or a dataclass, perhaps with type arguments. May raise `UNREADABLE`."""
    cls: Any = typing.get_origin(annotation) or annotation
    hints = vars(cls).get(_RESOLVED) or typing.get_type_hints(cls, include_extras=True)
    written = (pair for base in cls.__mro__ for pair in get_annotations(base).items())
    if _RESOLVED not in vars(cls) and any(hints.get(name) != hint for name, hint in written):
        # A worker may get the class without its module, in which alone these names have a meaning.
        setattr(cls, _RESOLVED, hints)
    bound = dict(zip(getattr(cls, "__parameters__", ()), typing.get_args(annotation), strict=False))
    return {name: substituted(hints.get(name, object), bound) for name in field_names(cls)}


def _kind_of_class(annotation: Annotation, within: tuple[type, ...]) -> Kind:
    cls = within[-1]
    try:
        fields = field_types(annotation).values()
    except UNREADABLE as error:
        if not is_record_class(cls) or len(within) > 1:
            return ANYTHING
        raise ParameterError(f"cannot read the field types of {cls.__name__}: {error}") from None
    return record_kind(cls, [_kind_of_part(field, within) for field in fields])


def substituted(annotation: Annotation, bound: dict[TypeVar, Annotation]) -> Annotation:
    if isinstance(annotation, TypeVar):
        return bound.get(annotation, annotation)
    if typing.get_origin(annotation) and (free := getattr(annotation, "__parameters__", ())):
        return annotation[tuple(bound.get(variable, variable) for variable in free)]
    return annotation


def record_kind(cls: type, fields: list[Kind]) -> Kind:
    is_tuple = issubclass(cls, tuple)
    if ANYTHING in fields or (is_tuple and not fields):
        return ANYTHING
    names = tuple(f"f{at}" for at in range(len(fields))) if cls is tuple else field_names(cls)
    register_class(cls)
    fixed = is_tuple and not any(field.holds_objects for field in fields)
    return (Record if fixed else Struct)(cls, names, tuple(fields))


def kind_of_value(value: object) -> Kind:
    """The kind of a value that came with no annotation, if it has a fixed size."""
    if isinstance(value, tuple):
        kind = record_kind(type(value), [kind_of_value(item) for item in value])
    else:
        kind = kind_of(type(value))
    return ANYTHING if kind.holds_objects else kind


def kind_of_values(values: Iterable[Any], depth: int = 0) -> Kind:
    """A kind that holds each of `values` exactly. What an empty container holds is None."""
    by_class: dict[type, list[Any]] = defaultdict(list)
    for value in values:
        by_class[int if type(value) is Id else type(value)].append(value)
    if depth > _DEEPEST:
        return ANYTHING
    found = [_kind_of_instances(cls, alike, depth + 1) for cls, alike in by_class.items()]
    if len(found) == 1 and found != [UNIT]:
        return found[0]
    return one_of(sorted(found, key=str) or [UNIT])


def _kind_of_instances(cls: type, values: list[Any], depth: int) -> Kind:
    kind_of_all = functools.partial(kind_of_values, depth=depth)
    if is_plain_dataclass(cls):
        columns = ([getattr(x, name, ...) for x in values] for name in field_names(cls))
        return record_kind(cls, list(map(kind_of_all, columns)))
    if is_record_class(cls) or (cls is tuple and _are_short_and_alike(values)):
        return record_kind(cls, list(map(kind_of_all, zip(*values, strict=True))))
    if cls in _COLLECTIONS + _DICTIONARIES:
        parts = [kind_of_all(item for value in values for item in value)]
        if cls not in _DICTIONARIES:
            return _generic_kind(cls, parts)
        parts.append(kind_of_all(item for value in values for item in _values_in(value)))
        return ANYTHING if ANYTHING in parts else Dictionary(cls, *parts)
    return UNIT if cls is type(None) else kind_of(cls)


def _values_in(table: dict[object, object]) -> Iterable[object]:
    """The factory of an empty `defaultdict` tells what it will hold."""
    factory: Any = getattr(table, "default_factory", None)
    return [factory()] if not table and factory in (*_COLLECTIONS, int, float) else table.values()


def _are_short_and_alike(tuples: list[tuple[object, ...]]) -> bool:
    return len(set(map(len, tuples))) == 1 and 0 < len(tuples[0]) <= _LONGEST_STRUCT


def kind_of_dtype(dtype: np.dtype) -> Kind:
    """The kind of an array's rows, with 64-bit numbers as Python's own."""
    if dtype.names:
        fields = tuple(kind_of_dtype(dtype[name]) for name in dtype.names)
        return Record(tuple, dtype.names, fields)
    if dtype.subdtype:
        element = kind_of_dtype(dtype.base)
        return Fixed(element, dtype.shape[0]) if isinstance(element, Scalar) else ANYTHING
    plain = {kind.dtype: kind for kind in (BOOL, INT, FLOAT)}
    return plain.get(dtype) or kind_of(dtype.type)
