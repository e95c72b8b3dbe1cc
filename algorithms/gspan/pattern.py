"""A frequent subgraph, under the user's own labels and ids."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp

from .records import HEADER, SIZE, SUPPORT, Words
from .words import edge_of

if TYPE_CHECKING:
    import networkx as nx


class Legend:
    """What the numbers in a record stand for."""

    def __init__(self, database: pp.GraphDatabase, kinds: NDArray[np.int64]) -> None:
        self.ids = database.ids
        self.vertex_labels = database.vertex_labels.names
        self.edge_labels = database.arc_labels.names
        #: For each kind, the codes of the labels of its source, itself and its target.
        self.kinds = kinds

    @cached_property
    def labels_of_kinds(self) -> list[tuple[object, object, object]]:
        on_vertex, on_edge = self.vertex_labels, self.edge_labels
        return [(on_vertex[a], on_edge[b], on_vertex[c]) for a, b, c in self.kinds.tolist()]


class Pattern:
    """A connected subgraph. Its vertices are numbered from 0, as its DFS code reaches them."""

    # There may be millions, so each only points into its batch.
    __slots__ = ("_legend", "_start", "_words")

    def __init__(self, legend: Legend, words: Words, start: int = 0) -> None:
        self._legend, self._words, self._start = legend, words, start

    @property
    def support(self) -> int:
        """The number of graphs that hold it."""
        return int(self._words[self._start + SUPPORT])

    @property
    def labels(self) -> list[Any]:
        """The label of each vertex."""
        code, names = self._code(), self._legend.labels_of_kinds
        return [names[code[0][2]][0], *(names[kind][2] for i, j, kind in code if j > i)]

    @property
    def edges(self) -> list[tuple[int, int, Any]]:
        """Each edge as `(i, j, label)`, in the order of the DFS code."""
        names = self._legend.labels_of_kinds
        return [(i, j, names[kind][1]) for i, j, kind in self._code()]

    @property
    def graphs(self) -> list[Any]:
        """The ids of the graphs that hold it, in the database's order."""
        first, ids = self._end_of_code(), self._legend.ids
        return [ids[graph] for graph in self._words[first : first + self.support].tolist()]

    def to_networkx(self) -> "nx.Graph":
        """An undirected graph with a `label` on each vertex and edge."""
        try:
            import networkx as nx
        except ImportError:
            raise pp.PregelError("to_networkx() needs NetworkX: pip install networkx") from None
        graph = nx.Graph(support=self.support)
        graph.add_nodes_from((i, {"label": label}) for i, label in enumerate(self.labels))
        graph.add_edges_from((i, j, {"label": label}) for i, j, label in self.edges)
        return graph

    def _end_of_code(self) -> int:
        return self._start + HEADER + 2 * int(self._words[self._start + SIZE])

    def _code(self) -> list[tuple[int, int, int]]:
        halves = self._words[self._start + HEADER : self._end_of_code()].tolist()
        return [edge_of(a << 32 | b) for a, b in zip(halves[::2], halves[1::2], strict=True)]

    def _content(self) -> tuple[object, ...]:
        return tuple(self.labels), tuple(self.edges), tuple(self.graphs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pattern) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __repr__(self) -> str:
        return f"Pattern(support={self.support}, labels={self.labels}, edges={self.edges})"
