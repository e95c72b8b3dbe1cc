"""Collecting a graph from a format whose edges have named attributes, one edge at a time."""

from collections.abc import Callable

import numpy as np

from pregelpy.base.arrays import Floats
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing.repeats import has_repeats
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import SAMPLE_ROWS, log, looks_like_times
from pregelpy.io.tables.columns import text_ids
from pregelpy.io.tables.directions import Rows, table_of
from pregelpy.io.text import fields
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn


class Collector:
    """An edge that lacks the weight which others have weighs 1."""

    def __init__(self, file: File, options: ReadOptions) -> None:
        self._file, self._options = file, options
        self.labels: dict[str, str | None] = {}  # of each declared vertex
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.undirected: list[bool] = []
        self.defaults: dict[str, float] = {}
        self.keeps_repeats = True  # an edge that is listed twice is two edges
        self._unnamed: Floats | None = None
        self._weights: dict[str, dict[int, float]] = {}  # by attribute and edge
        self._ranks: dict[str, int | None] = {}

    def may_be_weight(self, name: str) -> bool:
        if name not in self._ranks:
            chosen = self._options.weight_column
            if chosen is None:
                self._ranks[name] = vocabulary.weight_rank(name)
            else:
                self._ranks[name] = 0 if chosen and name.lower() == str(chosen).lower() else None
        return self._ranks[name] is not None

    def add_edge(self, source: str, target: str, undirected: bool) -> None:
        self.sources.append(source)
        self.targets.append(target)
        self.undirected.append(undirected)

    def add_attribute(self, name: str, value: str, edge: int | None = None) -> None:
        """The edge is the newest by default. Raises `ValueError` for a bad weight."""
        if not self.may_be_weight(name):
            return
        edge = len(self.sources) - 1 if edge is None else edge
        surely = self._options.weight_column or vocabulary.is_surely_weight(name)
        if surely or name in self._weights or fields.is_number(value):
            weight = fields.weight(value.strip())
            self._weights.setdefault(name, {})[edge] = weight

    def add_unnamed_weights(self, values: list[str]) -> None:
        """Give each edge its weight, in a format whose weights have a position and no name."""
        if self._options.weight_column is False or not values:
            return
        weights: list[float] = []
        try:
            weights.extend(fields.weight(value, self._options.decimal) for value in values)
        except ValueError as error:
            raise PregelError(f"{self._file.name}, edge {len(weights) + 1}: {error}") from None
        self._unnamed = np.array(weights)

    def keep_labels_of_igraph(self, prefix: str) -> None:
        """igraph numbers its vertices and gives their ids as names. Other names are no ids."""
        if list(self.labels) != [f"{prefix}{at}" for at in range(len(self.labels))]:
            self.labels = dict.fromkeys(self.labels)

    def table(
        self, directed: bool | None, as_ids: Callable[[list[str]], IdColumn] = text_ids
    ) -> EdgeTable:
        """The labels become the ids if each vertex has a distinct one."""
        vertices, sources, targets = list(self.labels), self.sources, self.targets
        labels = {vertex: label for vertex, label in self.labels.items() if label}
        if len(set(labels.values())) == len(vertices):
            if labels.keys() >= {*sources, *targets}:
                vertices = list(labels.values())
                sources, targets = ([labels[x] for x in ids] for ids in (sources, targets))
        elif labels:
            log.info("%s: labels repeat or are missing, so vertices go by number", self._file.name)
        weights = self._chosen_weights() if self._unnamed is None else self._unnamed
        edges = EdgeChunk.weighted(as_ids(sources), as_ids(targets), weights)
        rows = Rows(edges, np.array(self.undirected, bool), (as_ids(vertices),))
        table = table_of([rows], directed, self._options)
        if directed is None and not any(self.undirected):
            table.directed = None
        # Without repeats it stays unset, so that `directed=False` still joins a>b and b>a.
        undirected = rows.undirected if self.undirected else np.full(len(sources), not directed)
        table.multigraph = self.keeps_repeats and has_repeats(edges, undirected)
        return table

    def _chosen_weights(self) -> Floats | None:
        chosen, file = self._options.weight_column, self._file.name
        names = [*self._weights, *self.defaults]
        name = min(names, key=lambda name: self._ranks[name] or 0, default=None)
        if name is None:
            if chosen and self.sources:
                raise PregelError(f"{file}: weight_column is {chosen!r}, but no edge has that")
            return None
        given = self._weights.get(name, {})
        weights = np.full(len(self.sources), self.defaults.get(name, 1.0))
        weights[list(given)] = list(given.values())
        if not chosen and not vocabulary.is_surely_weight(name):
            if looks_like_times([f"{weight:.0f}" for weight in weights[:SAMPLE_ROWS]]):
                advice = f"say weight_column={name!r} (--weight-column), or {fields.NO_WEIGHTS}"
                raise PregelError(f"{file}: {name!r} looks like a timestamp: {advice}")
            log.info("%s: weights are %r", file, name)
        return weights
