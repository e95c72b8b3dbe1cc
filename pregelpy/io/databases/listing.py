"""Lists a database whose graphs come one by one, as Python objects."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from pregelpy.storage.database import Labels, Listing


class ListingBuilder:
    def __init__(self) -> None:
        self._sizes: list[int] = []
        self._first_edges: list[int] = []
        self._vertex_labels: list[Hashable] = []
        self._edge_labels: list[Hashable] = []
        self._ends = array("q")

    def add(self, labels: Iterable[Hashable], edges: Iterable[tuple[int, int, Hashable]]) -> None:
        """Add a graph whose edges name its vertices by position."""
        first = len(self._vertex_labels)
        self._vertex_labels += labels
        self._sizes.append(len(self._vertex_labels) - first)
        self._first_edges.append(len(self._edge_labels))
        for source, target, label in edges:
            self._ends.extend((first + source, first + target))
            self._edge_labels.append(label)

    def listing(self, ids: Iterable[Hashable], place: Callable[[int, int], str]) -> Listing:
        """`place(graph, edge)` takes the positions of a graph and of an edge within it."""

        def place_of_edge(edge: int) -> str:
            graph = bisect_right(self._first_edges, edge) - 1
            return place(graph, edge - self._first_edges[graph])

        sources, targets = np.array(self._ends, np.int64).reshape(-1, 2).T
        on_vertices, on_edges = Labels.of(self._vertex_labels), Labels.of(self._edge_labels)
        sizes = np.array(self._sizes, np.int64)
        return Listing([*ids], sizes, on_vertices, sources, targets, on_edges, place_of_edge)
