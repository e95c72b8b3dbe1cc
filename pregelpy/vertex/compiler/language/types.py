"""The types of values in compiled code, and how two of them join where paths meet.

A join loses nothing that Python could tell apart: unlike types make a `Union`, which has a tag.
"""

import enum
import types as python_types
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numba import types as numba_types
from numba.np.numpy_support import from_dtype

from pregelpy.base.lowering import Type as NumbaType
from pregelpy.model.kinds import INT64_MAX, INT64_MIN, Kind
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language.flow import Missing
from pregelpy.vertex.compiler.values import dtype_of, is_number

#: The product of two 64-bit numbers fits with room to spare.
WIDE_BITS = 192
# A type that is nested deeper grows with each turn of a loop, as in `x = (x, 1)`.
_DEEPEST = 12
_ANY_FIELD = "$any"
_EQUAL_BY_VALUE = (
    int, str, bytes, Kind, NumbaType,
    python_types.MethodType, python_types.BuiltinMethodType, python_types.UnionType,
)  # fmt: skip


class Type:
    """The base class also stands for the two types that have no parts."""


#: Of what has no value, such as an item of a list that is always empty.
NEVER = Type()
#: An `int` of `WIDE_BITS`, for hash arithmetic.
WIDE = Type()


@dataclass(frozen=True, eq=False)
class Constant(Type):
    """A value that is known when compiling, and takes no room."""

    value: Any

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Constant) or type(self.value) is not type(other.value):
            return False
        if isinstance(self.value, float | complex | np.generic):
            return repr(self.value) == repr(other.value)
        by_value = isinstance(self.value, _EQUAL_BY_VALUE)
        return self.value is other.value or (by_value and self.value == other.value)

    def __hash__(self) -> int:
        return hash(type(self.value))


@dataclass(frozen=True)
class Native(Type):
    """One of Numba's: a number, an array, or a part of the lane."""

    numba: NumbaType
    #: Numba has the same types for `np.float64`, `np.int64` and `np.bool_` as for Python's own.
    is_numpy: bool = False


def numpy_scalar(dtype: np.dtype) -> Native:
    return Native(from_dtype(dtype), dtype in (np.float64, np.int64, np.bool_))


@dataclass(frozen=True)
class Member(Type):
    """Of an enum. The value is its place in the class."""

    cls: type[enum.Enum]


@dataclass(frozen=True)
class Record(Type):
    """A fixed number of values in registers: a tuple, a range, a closure or a bound method."""

    cls: Any
    items: tuple[Type, ...]


@dataclass(frozen=True)
class Run(Type):
    """The address and the length of immutable items: a `str`, `bytes`, or tuple of any length."""

    cls: type
    item: Type
    #: Of a `str`: the attribute or the column that it was read from. See `rules/columns.py`.
    origin: Hashable = None


@dataclass(frozen=True)
class Union(Type):
    """A tag and a place for each member. No two members are of the same `family`."""

    members: tuple[Type, ...]


class Reader(Protocol):
    def invalidate(self) -> None:
        """A type that it has read has grown."""


@dataclass(eq=False)
class Variable:
    """A type that grows as inference finds more values."""

    type: Type = NEVER
    readers: dict[Reader, None] = field(default_factory=dict)

    def read(self, reader: Reader) -> Type:
        self.readers[reader] = None
        return self.type

    def include(self, more: Type) -> None:
        # A join may unify shapes, and so change this very variable.
        while (joined := join(before := self.type, more)) != before:
            if self.type is before:
                self.type = joined
                for reader in self.readers:
                    reader.invalidate()


class Shape:
    """The fields of the objects from one allocation, and of all that may take their place."""

    def __init__(self) -> None:
        self._fields: dict[str, Variable] = {}
        self._merged_into: Shape | None = None

    @property
    def root(self) -> "Shape":
        shape = self
        while shape._merged_into:
            shape = shape._merged_into
        return shape

    @property
    def fields(self) -> dict[str, Variable]:
        return self.root._fields

    def fields_read_by(self, reader: Reader) -> dict[str, Variable]:
        """The reader also hears of the first value of a field that does not exist yet."""
        self.field(_ANY_FIELD).read(reader)
        return self.fields

    def field(self, name: str) -> Variable:
        return self.fields.get(name) or self.fields.setdefault(name, Variable())

    def store(self, name: str, stored: Type) -> None:
        if self.field(name).type is NEVER and _ANY_FIELD in self.fields:
            for reader in self.fields[_ANY_FIELD].readers if stored is not NEVER else ():
                reader.invalidate()
        variable = None
        while variable is not (variable := self.field(name)):  # The join may merge this shape.
            variable.include(widened(stored))

    def unify(self, other: "Shape") -> None:
        kept, merged = self.root, other.root
        if kept is merged:
            return
        merged._merged_into = kept
        for name, variable in merged._fields.items():
            self.store(name, variable.type)
            for reader in variable.readers:
                reader.invalidate()


@dataclass(frozen=True, eq=False)
class Reference(Type):
    """The address of something that can change: a container, an instance or a generator."""

    cls: Any
    shape: Shape

    def __eq__(self, other: object) -> bool:
        same_class = isinstance(other, Reference) and self.cls is other.cls
        return same_class and self.shape.root is other.shape.root  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return id(self.cls)


BOOL, INT = Native(numba_types.boolean), Native(numba_types.int64)
FLOAT, NONE = Native(numba_types.float64), Constant(None)
NUMPY_BOOL, NUMPY_FLOAT = numpy_scalar(np.dtype(bool)), numpy_scalar(np.dtype(float))
STR, BYTES = Run(str, Native(numba_types.uint32)), Run(bytes, Native(numba_types.uint8))
UNBOUND = Constant(Missing.UNBOUND)
_WIDENED = {bool: BOOL, float: FLOAT, str: STR, bytes: BYTES}
_WIDENED[complex] = Native(numba_types.complex128)
_CLASSES: dict[Type, type] = {WIDE: int, INT: int, **{x: cls for cls, x in _WIDENED.items()}}


def widened(given: Type) -> Type:
    """The type that holds `given` and the other values of its class."""
    match given:
        case Constant(value=value) if type(value) is int:
            return INT if INT64_MIN <= value <= INT64_MAX else WIDE
        case Constant(value=np.number() | np.bool_() as value):
            return numpy_scalar(value.dtype)
        case Constant(value=enum.Enum() as value) if _has_plain_members(type(value)):
            return Member(type(value))
        case Constant(value=value):
            return _WIDENED.get(type(value), given)
        case Record(cls=cls, items=items):
            return Record(cls, tuple(map(widened, items)))
        case Run(cls=cls, item=item, origin=origin) if origin:
            return Run(cls, item)
        case Union(members=members):
            return Union(tuple(map(widened, members)))
    return given


def _has_plain_members(cls: type[enum.Enum]) -> bool:
    return not (issubclass(cls, enum.Flag) or cls.__module__.startswith("pregelpy.vertex."))


def class_of(given: Type) -> Any:
    """The class that Python would name."""
    if isinstance(given, Constant):
        return type(given.value)
    if isinstance(given, Native) and given not in _CLASSES:
        if isinstance(given.numba, numba_types.Array):
            return np.ndarray
        return dtype_of(given.numba).type if is_number(given.numba) else type(given.numba)
    cls = _CLASSES.get(given) or given.cls  # type: ignore[attr-defined]
    return cls if isinstance(cls, type) else cls.python_class


def name_of(given: Type) -> str:
    if isinstance(given, Union):
        return " or ".join(map(name_of, given.members))
    return "None" if given == NONE else class_of(given).__name__


def members_of(given: Type) -> tuple[Type, ...]:
    return given.members if isinstance(given, Union) else () if given is NEVER else (given,)


def union_of(members: Iterable[Type]) -> Type:
    listed = tuple(members)
    return Union(listed) if len(listed) > 1 else listed[0] if listed else NEVER


def family(given: Type) -> Hashable:
    """Types of one family join without a tag."""
    match wide := widened(given) if isinstance(given, Constant) else given:
        case Native(numba=numba_types.Array() as array):
            return array.dtype, array.ndim, array.mutable
        case Record(cls=cls, items=items):
            return cls if cls is tuple else (cls, len(items))
        case Run(cls=cls) | Reference(cls=cls):
            return cls
        case Union():
            return Union
    return INT if wide is WIDE else wide


def join(a: Type, b: Type) -> Type:
    if a is b or a == b:
        return a
    members = {family(member): member for member in members_of(a)}
    for member in members_of(b):
        key = family(member)
        members[key] = _merged(members[key], member) if key in members else member
    joined = union_of(members.values())
    if _depth(joined) > _DEEPEST:
        raise Refusal("a tuple is nested ever deeper", "keep its items in a list")
    return joined


def join_all(types: Iterable[Type]) -> Type:
    joined = NEVER
    for more in types:
        joined = join(joined, more)
    return joined


def _merged(a: Type, b: Type) -> Type:
    if a == b:
        return a
    if any(isinstance(x, Constant) or getattr(x, "origin", None) for x in (a, b)):
        return _merged(widened(a), widened(b))
    if isinstance(a, Reference) and isinstance(b, Reference):
        a.shape.unify(b.shape)
        return a
    if isinstance(a, Record) and isinstance(b, Record) and len(a.items) == len(b.items):
        return Record(a.cls, tuple(map(join, a.items, b.items)))
    if isinstance(a, Record | Run) and isinstance(b, Record | Run):
        return Run(tuple, join(item_type(a), item_type(b)))
    if isinstance(a, Native) and isinstance(b, Native):  # They are arrays of unlike layouts.
        return Native(a.numba.copy(layout="A"))
    return WIDE


def item_type(sequence: Type) -> Type:
    assert isinstance(sequence, Record | Run)
    return sequence.item if isinstance(sequence, Run) else widened(join_all(sequence.items))


def _depth(given: Type) -> int:
    if isinstance(given, Record):
        return 1 + max(map(_depth, given.items), default=0)
    if isinstance(given, Union):
        return max(map(_depth, given.members))
    return 1 + _depth(given.item) if isinstance(given, Run) else 0
