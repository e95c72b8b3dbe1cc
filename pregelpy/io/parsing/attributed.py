"""Collecting a graph from a format whose elements have named attributes, one at a time."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Floats
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing import column_note
from pregelpy.io.parsing.attributes import LABEL_KEYS, Attributes
from pregelpy.io.parsing.repeats import has_repeats
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import SAMPLE_ROWS, log, looks_like_times
from pregelpy.io.tables.columns import text_ids
from pregelpy.io.tables.directions import Rows, table_of
from pregelpy.io.text import fields, shown
from pregelpy.storage.columns import Columns
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn, VertexRows


class Collector:
    """An edge that lacks the weight which others have weighs 1."""

    def __init__(self, file: File, options: ReadOptions) -> None:
        self._file, self._options = file, options
        self.labels: dict[str, str | None] = {}  # of each declared vertex
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.undirected: list[bool] = []
        self.of_vertices = Attributes(options.vertex_columns, "vertex_columns")
        self.of_edges = Attributes(options.edge_columns, "edge_columns")
        self.defaults: dict[str, float] = {}  # of what may be the weight
        self.keeps_repeats = True  # an edge that is listed twice is two edges
        self._unnamed: Floats | None = None
        self._weights: dict[str, dict[int, float]] = {}  # by attribute and edge
        self._ranks: dict[str, int | None] = {}

    def take_note(self, note: object) -> None:
        """Take a `column_note`. Raises `ValueError`."""
        if self.labels or self.sources:
            raise ValueError(f"the note {column_note.MARK!r} must come before the nodes and edges")
        vertex, edge = column_note.from_json(note)
        self.of_vertices.take_note(vertex)
        self.of_edges.take_note(edge)

    def may_be_weight(self, name: str) -> bool:
        """What pregelpy wrote as a column is the weight only if the user says so."""
        if name not in self._ranks:
            chosen = self._options.weight_column
            if chosen is None:
                is_column = name in self.of_edges.noted
                self._ranks[name] = None if is_column else vocabulary.weight_rank(name)
            else:
                is_chosen = chosen and self.of_edges.name_of(name).lower() == str(chosen).lower()
                self._ranks[name] = 0 if is_chosen else None
        return self._ranks[name] is not None

    def add_edge(self, source: str, target: str, undirected: bool) -> None:
        self.sources.append(source)
        self.targets.append(target)
        self.undirected.append(undirected)

    def add_weight(self, name: str, value: str, edge: int | None = None) -> None:
        """Take an attribute if it may be the weight. Raises `ValueError` for a bad one.

        The edge is the newest by default.
        """
        if not self.may_be_weight(name):
            return
        edge = len(self.sources) - 1 if edge is None else edge
        surely = self._options.weight_column or vocabulary.is_surely_weight(name)
        if surely or name in self._weights or fields.is_number(value):
            try:
                self._weights.setdefault(name, {})[edge] = fields.weight(value.strip())
            except ValueError:
                if not self._drop_guess(name):
                    raise

    def _drop_guess(self, name: str) -> bool:
        """A column that is kept need not be the weight. Returns whether this is one."""
        choice = self._options.edge_columns
        is_kept = name in choice.names if name.lower() == "weight" else choice.wants(name)
        if is_kept := is_kept and self._options.weight_column is None:
            self._ranks[name] = None
            self._weights.pop(name, None)
            self.defaults.pop(name, None)
        return is_kept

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

    def offer_labels(self) -> None:
        """Make a column of the labels, in a format whose vertices have no other attribute."""
        for vertex, label in self.labels.items() if self.of_vertices.are_wanted else ():
            if label is not None:
                self.of_vertices.add_text(vertex, "label", label, str)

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
        columns = Columns(self._edge_columns(sources, targets), weights)
        edges = EdgeChunk(as_ids(sources), as_ids(targets), columns)
        rows = Rows(edges, np.array(self.undirected, bool), (as_ids(vertices),))
        table = table_of([rows], directed, self._options)
        if directed is None and not any(self.undirected):
            table.directed = None
        # Without repeats it stays unset, so that `directed=False` still joins a>b and b>a.
        undirected = rows.undirected if self.undirected else np.full(len(sources), not directed)
        table.multigraph = self.keeps_repeats and has_repeats(edges, undirected)
        if self.of_vertices.are_wanted:
            table.vertex_rows = self._vertex_rows(vertices, rows.vertices[0])
        table.offered_vertex_columns = self.of_vertices.offered
        table.offered_edge_columns = self.of_edges.offered
        return table

    def _edge_columns(self, sources: list[str], targets: list[str]) -> dict[str, pa.Array]:
        def locate(at: int) -> str:
            ends = f"{shown(sources[at])} to {shown(targets[at])}"
            return f"{self._file.name}, edge {at + 1} ({ends})"

        return self.of_edges.columns(range(len(sources)), self._file.name, locate)

    def _vertex_rows(self, names: list[str], ids: IdColumn) -> list[VertexRows]:
        """`names` are the ids as text, which may be the labels."""
        attributes, rows, file = self.of_vertices, list(self.labels), self._file.name
        attributes.only_by_name |= {x for x in LABEL_KEYS if attributes.repeats(x, rows, names)}

        def locate(at: int) -> str:
            return f"{file}, node {shown(names[at])}"

        columns = attributes.columns(rows, file, locate)
        return [VertexRows(ids, Columns(columns), locate)] if columns else []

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
                if self._drop_guess(name):
                    return self._chosen_weights()
                advice = f"say weight_column={name!r} (--weight-column), or {fields.NO_WEIGHTS}"
                raise PregelError(f"{file}: {name!r} looks like a timestamp: {advice}")
            log.info("%s: weights are %r", file, name)
        if name.lower() == "weight":
            self.of_edges.only_by_name.add(name)
        return weights
