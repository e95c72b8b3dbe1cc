"""What a pattern must know of its value type: how to keep a value safe from a hook's changes."""

import copy
import dataclasses
import enum
import numbers
import types
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import pregelpy as pp

T = TypeVar("T")
_UNIONS = (typing.Union, types.UnionType)
_ATOMS = (numbers.Number, np.generic, str, bytes, enum.Enum, type(None))


def is_chosen_late(cls: type[pp.VertexProgram]) -> bool:
    """Whether `prepare()` assigns the value type, as it does to take on the graph's numbers."""
    if not (isinstance(cls.value_type, TypeVar) or cls.value_type in (Any, object)):
        return False
    hooks = (vars(base).get("prepare") for base in cls.__mro__)
    return any(
        "value_type" in x.__code__.co_names for x in hooks if isinstance(x, types.FunctionType)
    )


def copier_for(cls: type[pp.VertexProgram]) -> Callable[[Any, T], T]:
    """A method that copies as little of a value as will do."""
    declared = cls.value_type
    if _is_immutable(declared) or is_chosen_late(cls):
        return _itself
    parts = _parts_of(declared)
    return _shallow_copy if parts and _are_immutable(parts, declared) else _deep_copy


def _itself(self: object, value: T) -> T:
    return value


def _shallow_copy(self: object, value: T) -> T:
    return copy.copy(value)


def _deep_copy(self: object, value: T) -> T:
    return copy.deepcopy(value)


def members_of(annotation: Any) -> tuple[Any, ...]:
    """The types in a union, or else the one type."""
    return (
        typing.get_args(annotation) if typing.get_origin(annotation) in _UNIONS else (annotation,)
    )


def _parts_of(annotation: Any) -> list[Any]:
    """The types of its items or fields. There are none if they cannot be told."""
    cls = typing.get_origin(annotation) or annotation
    if dataclasses.is_dataclass(cls) or hasattr(cls, "_fields"):
        bound = dict(
            zip(getattr(cls, "__parameters__", ()), typing.get_args(annotation), strict=False)
        )
        try:
            return [
                bound.get(hint, hint)
                for hint in typing.get_type_hints(cls, include_extras=True).values()
            ]
        except NameError:
            return []
    return [part for part in typing.get_args(annotation) if part is not ...]


def _are_immutable(parts: list[Any], *within: Any) -> bool:
    return all(part not in within and _is_immutable(part, *within) for part in parts)


def _is_immutable(annotation: Any, *within: Any) -> bool:
    cls = typing.get_origin(annotation) or annotation
    if cls is typing.Annotated:  # A `pp.Vector` is a read-only array.
        inner = typing.get_args(annotation)[0]
        return inner is np.ndarray or _is_immutable(inner, *within)
    if cls in (None, pp.VertexId, typing.Literal) or (
        isinstance(cls, type) and issubclass(cls, _ATOMS)
    ):
        return True
    is_frozen = getattr(getattr(cls, "__dataclass_params__", None), "frozen", False)
    if (
        is_frozen
        or cls in _UNIONS
        or (isinstance(cls, type) and issubclass(cls, tuple | frozenset))
    ):
        parts = _parts_of(annotation)
        return bool(parts) and _are_immutable(parts, annotation, *within)
    return False
