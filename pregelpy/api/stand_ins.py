"""A graph and parameters that stand in for the user's, where only types matter."""

import dataclasses
import typing
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import numpy as np
import pyarrow as pa

from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.handle import from_shard
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import ParameterError
from pregelpy.model import infer_kinds, kinds
from pregelpy.model.kinds import Kind
from pregelpy.model.parameters import REQUIRED, Parameter, parameters_of
from pregelpy.model.program import Program, copy_of
from pregelpy.storage.columns import Columns
from pregelpy.storage.shard import with_columns, with_vertex_columns
from pregelpy.vertex.named_columns import columns_named_by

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
    graph = Graph.from_edges(*edges, directed=directed, values=dict.fromkeys(ring, 1))
    return copied, _with_named_columns(graph, job)


def _with_named_columns(graph: Graph, job: Program) -> Graph:
    """`prepare()` may look for them. Their entries are ones."""
    named, shard = columns_named_by(job), handle_of(graph).whole()
    if not any(named):
        return graph
    vertex = dict.fromkeys((*named.vertex, *named.perhaps), to_arrow(np.ones(shard.num_owned)))
    edge = dict.fromkeys((*named.edge, *named.perhaps), to_arrow(np.ones(len(shard.out.targets))))
    return with_arrays(graph, vertex, edge)


def with_arrays(
    graph: Graph, vertex: Mapping[str, pa.Array], edge: Mapping[str, pa.Array]
) -> Graph:
    """A graph on the driver with these columns, whose entries go by slots and by arcs."""
    handle = handle_of(graph)
    of_vertices, of_edges = Columns(vertex), Columns(edge, handle.whole().weights)
    shard = with_vertex_columns(with_columns(handle.whole(), of_edges), of_vertices)
    types = {"vertex_types": of_vertices.schema.types, "edge_types": of_edges.schema.types}
    return Graph(from_shard(shard, handle.info._replace(**types)))  # type: ignore[arg-type]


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
    return _example(infer_kinds.kind_of(parameter.annotation))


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
