"""What `run` takes for a graph, and the error for data that is none."""

import copy
import os

from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.sequences import comes_from
from pregelpy.base.errors import ParameterError
from pregelpy.io.options import ColumnChoice
from pregelpy.model.parameters import parameters_of
from pregelpy.model.program import Pipeline, Program, stages_of
from pregelpy.vertex.named_columns import columns_named_by

_MAKERS = {
    "pandas": "pp.Graph.from_pandas",
    "polars": "pp.Graph.from_polars",
    "pyarrow": "pp.Graph.from_arrow",
    "scipy": "pp.Graph.from_scipy",
    "ray": "pp.Graph.from_ray",
    "numpy": "pp.Graph.from_edges, or pp.Graph.from_scipy for an adjacency matrix",
}


def converted(data: object, job: Program | Pipeline) -> object:
    """A graph of NetworkX or igraph as a `Graph`, with the attributes that the job names.

    A user's own job with `whole_input` may have been written for the library's graph itself.
    """
    first = stages_of(job)[0]
    shipped = any(cls.__module__.startswith("pregelpy.algorithms.") for cls in type(first).__mro__)
    if getattr(first, "whole_input", False) and not shipped:
        return data
    if comes_from(data, "networkx") and hasattr(data, "is_multigraph"):
        convert = Graph.from_networkx
    elif comes_from(data, "igraph") and hasattr(data, "get_edgelist"):
        convert = Graph.from_igraph
    else:
        return data
    named = columns_named_by(job)
    return convert(
        data,
        edge_columns=ColumnChoice(named.edge, if_present=named.perhaps),
        vertex_columns=ColumnChoice(named.vertex, if_present=named.perhaps),
    )


def identifiable(job: Program, data: object) -> Program:
    """The job as a checkpoint knows it. Only their numbers tell a user's own objects apart."""
    id_type = handle_of(data).info.id_type if isinstance(data, Graph) else None
    if not isinstance(data, Graph) or id_type is None or id_type.family != "object":
        return job
    numbered = copy.copy(job)
    for name, parameter in parameters_of(job).items():
        value = parameter.accept(getattr(job, name))
        setattr(numbered, name, parameter.with_ids(value, data.numbers_of))
    return numbered


def require_graph(data: object, job: str) -> None:
    if not isinstance(data, Graph):
        cls = type(data)
        name = f"{cls.__module__}.{cls.__qualname__}".removeprefix("builtins.")
        raise ParameterError(f"{job} runs on a pp.Graph, not on a {name}: {_advice(data)}")


def _advice(data: object) -> str:
    if isinstance(data, str | os.PathLike):
        return "read it with pp.read_graph"
    if comes_from(data, "pregelpy") and hasattr(data, "supersteps"):
        return "pass its .graph or its .input"
    makers = (maker for package, maker in _MAKERS.items() if comes_from(data, package))
    return f"make one with {next(makers, 'pp.Graph.from_edges or pp.read_graph')}"
