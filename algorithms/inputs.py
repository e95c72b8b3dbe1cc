"""Checks of the input that several jobs share."""

import pregelpy as pp
from pregelpy.patterns.warning import warn


def require_graph(job: object, data: object) -> pp.Graph:
    """Refuse other data, which `pp.run` lets through to a job with `whole_input`."""
    if not isinstance(data, pp.Graph):
        name = f"{type(data).__module__}.{type(data).__qualname__}".removeprefix("builtins.")
        raise pp.ParameterError(
            f"{type(job).__name__} runs on a pp.Graph, not on a {name}: make one with "
            "pp.read_graph, pp.Graph.from_edges, pp.Graph.from_pandas or the like"
        )
    return data


def warn_of_ignored_lengths(job: object, graph: pp.Graph) -> None:
    """Warn if the graph was read without an edge attribute that looks like a weight."""
    if (name := graph.ignored_weight) is not None:
        warn(
            f"{type(job).__name__} takes each edge to weigh 1, though edges have the attribute "
            f"{name!r}: convert the graph with weight={name!r}, or with weight=None to ignore it. "
            "For a table, say weight_column= (--weight-column), or False (--no-weights)"
        )
