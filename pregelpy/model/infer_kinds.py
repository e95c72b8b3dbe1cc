"""Infer the `Kind` that an annotation, a dtype or some values describe."""

import enum
import functools
import types
import typing
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from inspect import get_annotations
from typing import Annotated, Any, Literal, TypeVar

import numpy as np

from pregelpy.base.classes import is_plain_dataclass, is_record_class, register_class
from pregelpy.base.errors import ParameterError
from pregelpy.base.ids import Id
from pregelpy.model.kinds import (
    ANYTHING,
    BOOL,
    FLOAT,
    ID,
    INT,
    TIMES,
    UNIT,
    Annotation,
    Collection,
    Dictionary,
    Enumeration,
    Fixed,
    Kind,
    OneOf,
    Record,
    Scalar,
    Text,
    Time,
    VertexId,
    field_names,
    one_of,
    record_kind,
)

_COLLECTIONS, _DICTIONARIES = (list, tuple, set, frozenset, deque), (dict, Counter, defaultdict)
# A longer tuple is taken for a collection, and a deeper value for one that contains itself.
_LONGEST_STRUCT, _DEEPEST = 8, 12
#: What evaluating an annotation that is a string may raise.
UNREADABLE = (NameError, AttributeError, TypeError, SyntaxError)
_RESOLVED = "_pregelpy_field_types"
_NUMPY_SCALARS = {np.dtype(code).type for code in "?bBhHiIlLqQfd"}


class Vector:
    """`Vector[float, 8]`: a type of fixed-length vectors, seen as read-only NumPy arrays."""

    def __class_getitem__(cls, arguments: tuple[Annotation, int]) -> Annotation:
        element, length = arguments if isinstance(arguments, tuple) else (arguments, None)
        kind = kind_of(element)
        if not (isinstance(kind, Scalar) and isinstance(length, int) and length > 0):
            raise ParameterError("Vector takes a number type and a length, as in Vector[float, 8]")
        return Annotated[np.ndarray, Fixed(kind, length)]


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
