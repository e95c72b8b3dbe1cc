"""What `run` takes for a graph, and the error for data that is none."""

import os

from pregelpy.api.graph import Graph
from pregelpy.api.sequences import comes_from
from pregelpy.base.errors import ParameterError

_MAKERS = {
    "pandas": "pp.Graph.from_pandas",
    "polars": "pp.Graph.from_polars",
    "pyarrow": "pp.Graph.from_arrow",
    "scipy": "pp.Graph.from_scipy",
    "ray": "pp.Graph.from_ray",
    "numpy": "pp.Graph.from_edges, or pp.Graph.from_scipy for an adjacency matrix",
}


def converted(data: object, job: object) -> object:
    """A graph of NetworkX or igraph as a `Graph`, and anything else as it is.

    A user's own job with `whole_input` may have been written for the library's graph itself.
    """
    shipped = any(cls.__module__.startswith("pregelpy.algorithms.") for cls in type(job).__mro__)
    if getattr(job, "whole_input", False) and not shipped:
        return data
    if comes_from(data, "networkx") and hasattr(data, "is_multigraph"):
        return Graph.from_networkx(data)
    if comes_from(data, "igraph") and hasattr(data, "get_edgelist"):
        return Graph.from_igraph(data)
    return data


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
