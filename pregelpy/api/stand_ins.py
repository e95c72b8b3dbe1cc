"""A graph and parameters that stand in for the user's, where only types matter."""

import dataclasses
import typing
from typing import Any, Literal, TypeVar

from pregelpy.api.graph import Graph
from pregelpy.base.errors import ParameterError
from pregelpy.model import kinds
from pregelpy.model.kinds import Kind
from pregelpy.model.parameters import REQUIRED, Parameter, parameters_of
from pregelpy.model.program import Program, copy_of

P = TypeVar("P", bound=Program)
_FEWEST_VERTICES = 3


def on_stand_in_graph(job: P, directed: bool) -> tuple[P, Graph]:
    """A weighted ring, and a copy of `job` whose parameters name vertices of that ring."""
    copied, numbers = copy_of(job), dict[object, int]()

    def numbered(ids: list[object]) -> list[int]:
        return [numbers.setdefault(vertex, len(numbers)) for vertex in ids]

    for name, parameter in parameters_of(job).items():
        if hasattr(job, name):
            try:
                setattr(copied, name, parameter.with_ids(getattr(job, name), numbered))
            except TypeError as error:
                raise ParameterError(f"{name}: {error}") from None
    ring = list(range(max(len(numbers), _FEWEST_VERTICES)))
    edges = ring, [*ring[1:], 0], [1.0] * len(ring)
    return copied, Graph.from_edges(*edges, directed=directed, values=dict.fromkeys(ring, 1))


def with_defaults(cls: type[P]) -> type[P]:
    """A class like `cls` in which each required parameter has a default of its type."""
    required = (x for x in parameters_of(cls).values() if x.default is REQUIRED)
    defaults = {parameter.name: _default(parameter) for parameter in required}
    names = {key: getattr(cls, key) for key in ("__module__", "__qualname__", "__doc__")}
    return type(cls.__name__, (cls,), names | defaults) if defaults else cls


def _default(parameter: Parameter) -> object:
    if parameter.per_vertex is not None:
        return {0: _example(parameter.per_vertex)}
    if typing.get_origin(parameter.annotation) is Literal:
        return typing.get_args(parameter.annotation)[0]
    return _example(kinds.kind_of(parameter.annotation))


def _example(kind: Kind) -> Any:
    """Numbers are those that a check of their range is least likely to refuse."""
    match kind:
        case kinds.Scalar():
            return kind.coerce({"f": 0.5, "b": True}.get(kind.dtype.kind, 2))
        case kinds.Text(cls=cls):
            return "a" if cls is str else b"a"
        case kinds.Collection(cls=cls, item=item):
            return cls([_example(item)])
        case kinds.Dictionary(cls=cls, key=key, value=value):
            example = cls()
            example[_example(key)] = _example(value)
            return example
        case kinds.Record() | kinds.Struct():
            return _instance(
                kind.cls, dict(zip(kind.names, map(_example, kind.fields), strict=True))
            )
        case kinds.Time(cls=cls):
            return cls(2, "s")
        case kinds.Enumeration(cls=members):
            return next(iter(members))
        case kinds.OneOf(members=options):
            return _example(options[-1])
    return kind.zero()


def _instance(cls: Any, fields: dict[str, object]) -> object:
    if dataclasses.is_dataclass(cls) and isinstance(cls, type):
        return cls(**{x.name: fields[x.name] for x in dataclasses.fields(cls) if x.init})
    return tuple.__new__(cls, fields.values())
