"""Translating the vertex ids inside a value, wherever its type says `VertexId`."""

import types
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pregelpy.model import kinds
from pregelpy.model.kinds import Annotation

Translate = Callable[[list[Any]], list[Any]]
_Convert = Callable[[Any], Any]


def translated(annotation: Annotation, value: Any, translate: Translate) -> Any:
    """`annotation` is a type or a `Kind`. All the ids are translated in one call."""
    found: list[Any] = []

    def note(vertex: Any) -> Any:
        found.append(vertex)
        return vertex

    _mapped(annotation, value, note)
    if not found:
        return value
    return _mapped(annotation, value, dict(zip(found, translate(found), strict=True)).__getitem__)


def _members(annotation: Annotation) -> tuple[Annotation, ...]:
    if isinstance(annotation, kinds.Record):
        return annotation.fields
    if kinds.is_record_class(annotation):
        hints = typing.get_type_hints(annotation)
        return tuple(hints.get(name) for name in annotation._fields)
    return typing.get_args(annotation)


def holds_ids(annotation: Annotation, within: tuple[Annotation, ...] = ()) -> bool:
    if annotation is kinds.VertexId or annotation is kinds.ID:
        return True
    if isinstance(annotation, kinds.Scalar):
        return annotation.is_id
    inner = (*within, annotation)  # a record may refer to itself
    return annotation not in within and any(holds_ids(x, inner) for x in _members(annotation))


def _mapped(annotation: Annotation, value: Any, convert: _Convert) -> Any:
    if value is None or not holds_ids(annotation):
        return value
    origin, members = typing.get_origin(annotation), _members(annotation)
    if not members:
        return convert(value)
    if origin in (typing.Union, types.UnionType):
        present = [member for member in members if member is not type(None)]
        return _mapped(present[0], value, convert) if len(present) == 1 else value
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"expected {annotation}, got {value!r}")
    if isinstance(value, Mapping) and len(members) == 2:
        key, item = members
        return {_mapped(key, k, convert): _mapped(item, x, convert) for k, x in value.items()}
    if origin in (None, tuple) and ... not in members:
        items = [_mapped(member, x, convert) for member, x in zip(members, value, strict=False)]
        return tuple.__new__(type(value) if isinstance(value, tuple) else tuple, items)
    container: Annotation = origin if origin in (tuple, set, frozenset) else list
    return container(_mapped(members[0], item, convert) for item in value)
