"""The types of values and messages: how each is checked and laid out in an array.

Both the compiler and the interpreter work from a `Kind`, so they accept the same values.
"""

import numbers
import reprlib
import typing
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, NewType, TypeGuard, TypeVar

import numpy as np

from pregelpy.base.arrays import Column
from pregelpy.base.codec import register_record
from pregelpy.base.errors import ParameterError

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


@dataclass(frozen=True)
class Anything(Kind):
    """Any other type: values stay Python objects, and the program is interpreted."""

    def __str__(self) -> str:
        return "object"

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


ANYTHING, UNIT = Anything(), Unit()
BOOL, INT, FLOAT, ID = Scalar(bool), Scalar(int), Scalar(float), Scalar(int, is_id=True)
_NUMPY_SCALARS = {np.dtype(code).type for code in "?bBhHiIlLqQfd"}


def widens(source: str, target: str) -> bool:
    """Whether a number of one dtype family (bool, integer, float) may be stored as another."""
    rank = {"b": 0, "i": 1, "u": 1, "f": 2}
    return rank.get(source, 3) <= rank[target]


def kind_of(annotation: Annotation) -> Kind:
    """The kind that a type annotation describes."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation is VertexId:
        return ID
    if origin is Annotated:
        return arguments[1] if isinstance(arguments[1], Kind) else kind_of(arguments[0])
    if origin is tuple and arguments:
        return record_kind(tuple, [kind_of(argument) for argument in arguments])
    if is_record_class(origin or annotation):
        return _named_record(origin or annotation, arguments)
    if isinstance(annotation, type) and annotation in {bool, int, float, *_NUMPY_SCALARS}:
        return Scalar(annotation)
    return ANYTHING


def is_record_class(cls: object) -> TypeGuard[Annotation]:
    return isinstance(cls, type) and issubclass(cls, tuple) and hasattr(cls, "_fields")


def _named_record(cls: Annotation, arguments: tuple[Annotation, ...]) -> Kind:
    try:
        hints = typing.get_type_hints(cls, include_extras=True)
    except NameError as error:
        raise ParameterError(f"cannot read the field types of {cls.__name__}: {error}") from None
    bound = dict(zip(getattr(cls, "__parameters__", ()), arguments, strict=False))
    fields = (hints.get(name) for name in cls._fields)
    types = (bound.get(field) if isinstance(field, TypeVar) else field for field in fields)
    return record_kind(cls, [ANYTHING if field is cls else kind_of(field) for field in types])


def record_kind(cls: type, fields: list[Kind]) -> Kind:
    if not fields or ANYTHING in fields:
        return ANYTHING
    names = getattr(cls, "_fields", None) or tuple(f"f{i}" for i in range(len(fields)))
    if cls is not tuple:
        register_record(cls)
    return Record(cls, names, tuple(fields))


def kind_of_value(value: object) -> Kind:
    """The kind of a value that came with no annotation."""
    if isinstance(value, tuple):
        return record_kind(type(value), [kind_of_value(item) for item in value])
    return kind_of(type(value))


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


def to_plain(kind: Kind) -> list[object] | None:
    """A description of `kind` that the codec can carry; `from_plain` undoes it."""
    if isinstance(kind, Record):
        return ["record", kind.zero(), kind.names, [to_plain(field) for field in kind.fields]]
    if isinstance(kind, Fixed):
        return ["vector", to_plain(kind.element), kind.length]
    return ["scalar", kind.zero(), kind.is_id] if isinstance(kind, Scalar) else None


def from_plain(plain: Any) -> Kind:
    match plain:
        case ["record", example, names, fields]:
            return Record(type(example), names, tuple(map(from_plain, fields)))
        case ["vector", element, length]:
            return Fixed(typing.cast(Scalar, from_plain(element)), length)
        case ["scalar", example, is_id]:
            return Scalar(type(example), is_id)
    return ANYTHING
