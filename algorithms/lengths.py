"""For the jobs that take weights for lengths."""

import warnings

import pregelpy as pp


def warn_of_ignored_lengths(job: object, graph: pp.Graph) -> None:
    """To be called from `prepare()`."""
    if (name := graph.ignored_weight) is not None:
        warnings.warn(
            f"{type(job).__name__} takes each edge to weigh 1, though edges have the attribute "
            f"{name!r}: convert the graph with weight={name!r}, or with weight=None to ignore it",
            pp.PregelWarning,
            stacklevel=6,  # This is the caller of pp.run.
        )
