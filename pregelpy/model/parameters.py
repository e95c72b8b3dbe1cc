"""A program's parameters: its annotated attributes."""

import contextlib
import inspect
import numbers
import sys
import types
import typing
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, TypeVar

from pregelpy.base.errors import ParameterError
from pregelpy.model import infer_kinds, kinds, times
from pregelpy.model.id_places import holds_ids, translated
from pregelpy.model.kinds import Annotation
from pregelpy.model.reducers import Reducer

T = TypeVar("T")
REQUIRED: Any = inspect.Parameter.empty


class PerVertex(Generic[T]):
    """The type of a parameter with a value for each vertex.

    Give it as a mapping from ids to values. In `compute()`, `self.name[v]` is the value of the
    running vertex, or zero where the mapping has none.
    """

    def __init__(self, by_id: Mapping[Hashable, T], kind: kinds.Kind) -> None:
        self.by_id = by_id
        self.kind = kind
        self._zero = kind.zero()

    def __getitem__(self, vertex: Any) -> T:
        return self.by_id.get(vertex.id, self._zero)

    def __bool__(self) -> bool:
        return bool(self.by_id)


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Annotation  # without its `| None`
    optional: bool
    default: Any

    @property
    def per_vertex(self) -> kinds.Kind | None:
        if typing.get_origin(self.annotation) is PerVertex:
            return infer_kinds.kind_of(typing.get_args(self.annotation)[0])
        return None

    def accept(self, value: Any) -> Any:
        """Check a value that the user gave, and return it in the declared type."""
        if value is None and (self.optional or self.default is None):
            return None
        try:
            return self._convert(value)
        except (TypeError, OverflowError) as error:
            raise ParameterError(f"{self.name}: {error}") from None

    def _convert(self, value: Any) -> Any:
        kind = infer_kinds.kind_of(self.annotation)
        if (element := self.per_vertex) is not None:
            mapping = value.by_id if isinstance(value, PerVertex) else value
            if not hasattr(mapping, "items"):
                raise TypeError(f"expected a mapping from ids to {element}")
            return PerVertex({id: _coerced(element, x) for id, x in mapping.items()}, element)
        if typing.get_origin(self.annotation) is Literal:
            choices = typing.get_args(self.annotation)
            if value not in choices:
                raise TypeError(f"expected one of {', '.join(map(repr, choices))}, got {value!r}")
        if self.annotation is str and not isinstance(value, str):
            raise TypeError(f"expected str, got {value!r}")
        return _coerced(kind, value)

    def with_ids(self, value: Any, translate: Callable[[list[Any]], list[int]]) -> Any:
        """`value` with the user's vertex ids in it replaced by what `translate` makes of them."""
        if isinstance(value, PerVertex):
            pairs = types.GenericAlias(dict, (kinds.VertexId, value.kind))
            return PerVertex(translated(pairs, value.by_id, translate), value.kind)
        return translated(self.annotation, value, translate)


def _coerced(kind: kinds.Kind, value: Any) -> Any:
    """An id stays as it is until the graph is known."""
    if kind == kinds.ID and isinstance(value, numbers.Integral):
        return int(value)
    if kind == kinds.ID and value is not None and isinstance(value, Hashable):
        hash(value)  # A tuple with a list in it raises.
        return value
    if isinstance(kind, kinds.Record) and holds_ids(kind):
        if not isinstance(value, tuple) or len(value) != len(kind.fields):
            raise kind.refuse(value)
        return kind.make(map(_coerced, kind.fields, value))
    return kind.coerce(times.with_numpy_times(kind, value))


def _annotations(cls: type) -> Iterator[tuple[str, Annotation]]:
    scope = getattr(sys.modules.get(cls.__module__), "__dict__", {})
    for name, annotation in inspect.get_annotations(cls).items():
        if name.startswith("_"):
            continue
        try:
            yield name, eval(annotation, scope) if isinstance(annotation, str) else annotation
        except (NameError, AttributeError):  # a name that only a type checker sees
            yield name, ClassVar if annotation.startswith("ClassVar") else Any


def parameters_of(program: object) -> dict[str, Parameter]:
    """Those of a program or its class, and of its bases, in the order of their declaration."""
    cls = program if isinstance(program, type) else type(program)
    if "_declared" not in vars(cls):
        cls._declared = _declared_in(cls)  # type: ignore[attr-defined]
    return vars(cls)["_declared"]


def ids_given_to(program: object) -> list[object]:
    """The ids in its parameters, but for the keys of a `PerVertex`."""
    found: list[object] = []

    def note(ids: list[object]) -> list[object]:
        found.extend(ids)
        return ids

    for name, parameter in parameters_of(program).items():
        annotation, value = parameter.annotation, getattr(program, name, None)
        if isinstance(value, PerVertex):
            annotation, value = types.GenericAlias(list, (value.kind,)), value.by_id.values()
        with contextlib.suppress(TypeError, ValueError):  # The run says what is wrong with it.
            translated(annotation, value, note)
    return found


def _declared_in(cls: type) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("pregelpy.model."):  # their annotations are settings
            continue
        for name, annotation in _annotations(base):
            default = getattr(cls, name, REQUIRED)
            if inspect.isfunction(default) and default.__module__ == "pregelpy.model.program":
                default = REQUIRED  # A parameter may have the name of a method, such as `into`.
            if ClassVar in (annotation, typing.get_origin(annotation)):
                continue
            if not isinstance(default, Reducer):
                found[name] = Parameter(name, *_without_none(annotation), default)
    return found


def _without_none(annotation: Annotation) -> tuple[Annotation, bool]:
    members = typing.get_args(annotation)
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    if not is_union or type(None) not in members:
        return annotation, False
    return typing.Union[tuple(m for m in members if m is not type(None))], True  # noqa: UP007
