"""Translating the vertex ids inside a value, wherever its type says `VertexId`."""

import abc
import contextlib
import copy
import types
import typing
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pregelpy.base.classes import is_plain_dataclass, is_record_class
from pregelpy.model import infer_kinds, kinds
from pregelpy.model.from_objects import fits
from pregelpy.model.kinds import ID, Annotation, Kind

Translate = Callable[[list[Any]], list[Any]]
_UNIONS = (typing.Union, types.UnionType)


class _Shape(NamedTuple):
    """What an annotation and a kind both tell."""

    cls: Any
    members: tuple[Annotation, ...]  # A tuple of any length has its item and `...`.


def translated(annotation: Annotation, value: Any, translate: Translate) -> Any:
    """`annotation` is a type or a `Kind`. All the ids are translated in one call."""
    found: list[Any] = []

    def note(vertex: Any) -> Any:
        found.append(vertex)
        return vertex

    _Mapper(note).mapped(annotation, value)
    if not found:
        return value
    convert = dict(zip(found, translate(found), strict=True)).__getitem__
    return _Mapper(convert).mapped(annotation, value)


def _shape_of(annotation: Annotation) -> _Shape:
    if isinstance(annotation, Kind):
        return _shape_of_kind(annotation)
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    cls = origin or annotation
    if annotation is kinds.VertexId:
        return _Shape(ID, ())
    if origin is typing.Annotated:
        return _shape_of(arguments[0])
    if named := infer_kinds.stands_for(annotation):
        return _Shape(typing.Union, (named,))
    if is_record_class(cls) or is_plain_dataclass(cls):
        with contextlib.suppress(*infer_kinds.UNREADABLE):
            return _Shape(cls, tuple(infer_kinds.field_types(annotation).values()))
    return _Shape(cls, arguments)


def _shape_of_kind(kind: Kind) -> _Shape:
    match kind:
        case kinds.Record() | kinds.Struct():
            return _Shape(kind.cls, kind.fields)
        case kinds.Collection():
            return _Shape(kind.cls, (kind.item, ...))
        case kinds.Fixed():
            return _Shape(np.ndarray, (kind.element, ...))
        case kinds.Dictionary():
            return _Shape(dict, (kind.key, kind.value))
        case kinds.OneOf():
            return _Shape(typing.Union, kind.members)
    return _Shape(ID if kind == ID else getattr(kind, "cls", type(None)), ())


def holds_ids(annotation: Annotation, within: tuple[Annotation, ...] = ()) -> bool:
    if annotation in within:  # A class may refer to itself.
        return False
    cls, members = _shape_of(annotation)
    return cls is ID or any(holds_ids(member, (*within, annotation)) for member in members)


class _Mapper:
    def __init__(self, convert: Callable[[Any], Any]) -> None:
        self._convert = convert
        # By id, since an annotation need not be hashable. Holding it keeps its id from reuse.
        self._known: dict[int, tuple[Annotation, _Shape, bool]] = {}

    def _facts(self, annotation: Annotation) -> tuple[Annotation, _Shape, bool]:
        if id(annotation) not in self._known:
            self._known[id(annotation)] = annotation, _shape_of(annotation), holds_ids(annotation)
        return self._known[id(annotation)]

    def mapped(self, annotation: Annotation, value: Any) -> Any:
        _, (cls, members), has_ids = self._facts(annotation)
        if value is None or not has_ids:
            return value
        if cls is ID:
            return self._convert(value)
        if cls in _UNIONS:
            return self.mapped(self._member_for(members, value), value)
        if is_plain_dataclass(cls) and isinstance(value, cls):
            return self._instance(cls, members, value)
        if isinstance(value, str) or not isinstance(value, Iterable) or is_plain_dataclass(cls):
            raise TypeError(f"expected {annotation}, got {value!r}")
        if isinstance(value, Mapping) and (len(members) == 2 or cls is Counter):
            return self._mapping(members[0], members[1] if cls is not Counter else int, value)
        if (cls is tuple or is_record_class(cls)) and ... not in members:
            items = map(self.mapped, members, value)
            return tuple.__new__(type(value) if isinstance(value, tuple) else tuple, items)
        return _collection(cls, [self.mapped(members[0], item) for item in value], value)

    def _instance(self, cls: type, members: tuple[Annotation, ...], value: object) -> object:
        new = copy.copy(value)
        for name, member in zip(kinds.field_names(cls), members, strict=False):
            object.__setattr__(new, name, self.mapped(member, getattr(value, name)))
        return new

    def _mapping(self, key: Annotation, item: Annotation, value: Mapping[Any, Any]) -> object:
        pairs = {self.mapped(key, k): self.mapped(item, x) for k, x in value.items()}
        if isinstance(value, defaultdict):
            return defaultdict(value.default_factory, pairs)
        return Counter(pairs) if isinstance(value, Counter) else pairs

    def _member_for(self, members: tuple[Annotation, ...], value: object) -> Annotation:
        """The member of a union that `value` is of. The user's id may be of any hashable class."""
        classes = [(member, self._facts(member)[1].cls) for member in members]
        classes = [(member, cls) for member, cls in classes if cls is not type(None)]
        if len(classes) == 1:
            return classes[0][0]
        alike = [member for member, cls in classes if _is_of(cls, value)]
        if len(alike) > 1:
            alike = [x for x in alike if fits(_kind_of(x), [value], ints_as_floats=False)] or alike
        may_be_id = isinstance(value, str | bytes) or not isinstance(value, Iterable)
        if isinstance(value, tuple | frozenset):
            abstract = (cls for _, cls in classes if isinstance(cls, abc.ABCMeta))
            may_be_id = not any(isinstance(value, cls) for cls in abstract)
        return next(iter(alike + [x for x, cls in classes if cls is ID and may_be_id]), None)


def _kind_of(annotation: Annotation) -> Kind:
    return annotation if isinstance(annotation, Kind) else infer_kinds.kind_of(annotation)


def _is_of(cls: object, value: object) -> bool:
    if cls is ID or cls is int:
        return isinstance(value, int | np.integer) and not isinstance(value, bool)
    return cls in type(value).__mro__


def _collection(cls: object, items: list[object], original: object) -> object:
    if cls is np.ndarray:
        # NumPy's own types would drop the zeros that end bytes, and round large integers.
        exact = all(type(x) is str or (type(x) is int and abs(x) < 2**63) for x in items)
        return np.array(items) if exact else np.fromiter(items, object, len(items))
    if cls is deque:
        return deque(items, getattr(original, "maxlen", None))
    return cls(items) if cls is tuple or cls is set or cls is frozenset else items
