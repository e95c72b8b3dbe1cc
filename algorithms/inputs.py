"""Checks of the input that several jobs share."""

import warnings

import pregelpy as pp


def require_graph(job: object, data: object) -> pp.Graph:
    """For a job with `whole_input`, which `pp.run` hands any data."""
    if not isinstance(data, pp.Graph):
        name = f"{type(data).__module__}.{type(data).__qualname__}".removeprefix("builtins.")
        raise pp.ParameterError(
            f"{type(job).__name__} runs on a pp.Graph, not on a {name}: make one with "
            "pp.read_graph, pp.Graph.from_edges, pp.Graph.from_pandas or the like"
        )
    return data


def warn_of_ignored_lengths(job: object, graph: pp.Graph) -> None:
    """For the `prepare()` of a job that takes weights for lengths."""
    if (name := graph.ignored_weight) is not None:
        warnings.warn(
            f"{type(job).__name__} takes each edge to weigh 1, though edges have the attribute "
            f"{name!r}: convert the graph with weight={name!r}, or with weight=None to ignore it",
            pp.PregelWarning,
            stacklevel=6,  # This is the caller of pp.run.
        )
