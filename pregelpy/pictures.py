"""What a result's `pictures()` returns: plain data, which the report and notebooks draw."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

__all__ = ["Bars", "Distribution", "Drawing", "Drawings", "Matrix", "Picture"]


class Distribution(NamedTuple):
    """A histogram of numbers. Infinite ones and NaN are counted apart."""

    title: str
    values: ArrayLike
    unit: str = "vertices"  # what there is one value for


class Bars(NamedTuple):
    title: str
    heights: Mapping[Any, float]  # by label


class Drawing(NamedTuple):
    """A small graph."""

    labels: Sequence[object]  # of each vertex; None for no label
    edges: Sequence[Sequence[Any]]  # (i, j) or (i, j, label), with positions in `labels`
    caption: str = ""
    note: str = ""
    directed: bool = False

    @classmethod
    def of(cls, graph: Any, caption: str = "") -> "Drawing":
        """A `pp.Graph`, with its ids for labels."""
        places = {vertex: at for at, vertex in enumerate(graph.vertices())}
        ends = zip(*(column.to_pylist() for column in graph.edges().columns[:2]), strict=True)
        edges = sorted({(places[source], places[target]) for source, target in ends})
        return cls(list(places), edges, caption, directed=graph.directed)


class Drawings(NamedTuple):
    title: str
    items: Sequence[Drawing]


class Matrix(NamedTuple):
    """The adjacency matrix of these vertices of a `pp.Graph`, in this order."""

    title: str
    graph: Any
    order: Sequence[object]


Picture = Distribution | Bars | Drawings | Matrix
