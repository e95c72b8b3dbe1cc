"""A graph as the writers take it, and the pieces of text that they make of it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Floats
from pregelpy.base.arrow import to_arrow, to_numpy
from pregelpy.base.errors import warn
from pregelpy.io.files import File
from pregelpy.io.output import tables
from pregelpy.io.output.cells import TEXT, concatenated, is_text, joined
from pregelpy.io.tables import columnar
from pregelpy.io.tables.columns import strings
from pregelpy.io.tables.vocabulary import DIRECTIONS
from pregelpy.storage.columns import NO_COLUMNS, Columns, beside

_CHUNK = 1 << 18
# Under these names, a column of a table may say of each edge whether it is directed.
_DIRECTION_NAMES = ("type", "direction", "Type", "Direction", "TYPE", "DIRECTION")


class Export(NamedTuple):
    """Edges run between positions in `ids`, in order. An undirected one is there once."""

    ids: pa.Array  # in rising order
    sources: Column
    targets: Column
    weights: Floats | None
    directed: bool
    values: list[object] | Column | None = None  # beside `ids`
    raw: bool = False  # leave text that a spreadsheet would run as it is
    separator: str = " "  # between the fields of an edge list
    edge_columns: Columns = NO_COLUMNS  # beside `sources`, without the weights
    vertex_columns: Columns = NO_COLUMNS  # beside `ids`
    has_vertex_file: bool = False  # A second file takes the vertices and their columns.

    @property
    def has_text_ids(self) -> bool:
        return bool(self.ids.type == TEXT)

    def spelt_ids(self, spell: Callable[[str], str]) -> pa.Array:
        """The ids, with `spell` applied to each if they are text."""
        return strings([*map(spell, self.ids.to_pylist())]) if self.has_text_ids else self.ids

    def num_isolated(self) -> int:
        touched = np.zeros(len(self.ids), bool)
        touched[self.sources] = touched[self.targets] = True
        return int((~touched).sum())

    def has_parallel_edges(self) -> bool:
        return bool(((np.diff(self.sources) == 0) & (np.diff(self.targets) == 0)).any())

    def reserved_for_edges(self) -> list[str]:
        """Keys that a column cannot have. NetworkX tells parallel edges apart by `key`."""
        return ["weight"] * (self.weights is not None) + ["key"] * self.has_parallel_edges()

    def vertex_chunks(self) -> Iterator[slice]:
        return _chunks(len(self.ids), _CHUNK)

    def edge_chunks(self, ids: pa.Array | None = None) -> Iterator[tuple[slice, list[pa.Array]]]:
        """Sources, targets and any weights, in at least one chunk. `ids` replace the graph's."""
        ids = self.ids if ids is None else ids
        for at in _chunks(len(self.sources), _CHUNK):
            ends = [ids.take(to_arrow(end[at])) for end in (self.sources, self.targets)]
            yield at, ends if self.weights is None else [*ends, to_arrow(self.weights[at])]

    def columns(self, ids: pa.Array | None = None) -> Iterator[list[pa.Array]]:
        return (chunk for _, chunk in self.edge_chunks(ids))

    @property
    def names(self) -> list[str]:
        return ["source", "target", "weight"][: 2 if self.weights is None else 3]

    def kept_in_a_table(self) -> Columns:
        """The edge columns, under the names that they have beside the ends and the weights."""
        own: dict[str, pa.Array] = dict.fromkeys(self.names[:2])
        own |= {} if self.weights is None else {"weight": to_arrow(self.weights)}
        table = beside(own, self.edge_columns, "edge")
        return Columns({name: column for name, column in table.items() if name not in own})

    def tables(self, says_direction: bool = False) -> Iterator[pa.Table]:
        """Gephi's column for the direction is also there if a user's would be taken for it."""
        metadata, kept = columnar.metadata(self.directed), self.kept_in_a_table()
        says_direction = says_direction or any(map(_may_give_direction, kept, kept.values()))
        marks = [x for x in _DIRECTION_NAMES if x not in kept][:says_direction]
        word = "Directed" if self.directed else "Undirected"
        for at, own in self.edge_chunks():
            own += [pa.repeat(word, len(own[0])) for _ in marks]
            arrays = own + [column[at] for column in kept.values()]
            yield pa.Table.from_arrays(arrays, [*self.names, *marks, *kept], metadata=metadata)

    def edge_lines(self, ids: pa.Array | None = None, start: str = "") -> Iterator[memoryview]:
        for first, *rest in self.columns(ids):
            yield joined(start, first, *(piece for c in rest for piece in (" ", c)), "\n")

    def with_weights(self) -> "Export":
        return self._replace(weights=np.ones(len(self.sources))) if self.weights is None else self

    def both_ways(self) -> "Export":
        """The graph with each undirected edge listed at both its ends."""
        if self.directed:
            return self
        back = self.sources != self.targets
        sources = np.concatenate([self.targets[back], self.sources])
        order = np.argsort(sources, kind="stable")
        targets = np.concatenate([self.sources[back], self.targets])
        weights = self.weights
        weights = None if weights is None else np.concatenate([weights[back], weights])[order]
        return self._replace(sources=sources[order], targets=targets[order], weights=weights)

    def rows(
        self, ids: pa.Array, form: list[str], between: str
    ) -> Iterator[tuple[slice, pa.Array]]:
        """For some vertices at a time, each one's edges as one text.

        `form` has the text around an edge's target, and with a third item, around its weight too.
        """
        import pyarrow.compute as pc

        offsets = np.searchsorted(self.sources, np.arange(len(ids) + 1))
        for vertices in _chunks(len(ids), _CHUNK >> 4):
            ends = offsets[vertices.start : vertices.stop + 1]
            at = slice(ends[0], ends[-1])
            pieces = [form[0], ids.take(to_arrow(self.targets[at])), form[1]]
            if self.weights is not None and len(form) > 2:
                pieces += [to_arrow(self.weights[at]), form[2]]
            lists = pa.LargeListArray.from_arrays(to_arrow(ends - ends[0]), concatenated(*pieces))
            yield vertices, pc.binary_join(lists, pa.scalar(between, TEXT))

    def numbers(self, file: File) -> pa.Array:
        """The numbers 1 to n, for a format without other ids. Warns if the graph's ids differ."""
        numbers = np.arange(1, len(self.ids) + 1)
        shifts = None if self.has_text_ids else np.unique(numbers - to_numpy(self.ids)).tolist()
        key = id_table_of(file)
        if shifts in ([], [0], [1]):
            if key.info().is_file:
                warn(f"{key.name} is left from an earlier graph, and does not fit {file.name}")
            if shifts != [1]:
                return to_arrow(numbers)
            how = "each id is raised by 1"
        else:
            table = pa.Table.from_arrays([to_arrow(numbers), self.ids], ["number", "id"])
            tables.write_tables(key, [table], self.raw)
            how = f"{key.name} has the id of each number"
        warn(f"{file.name} numbers vertices from 1: {how}")
        return to_arrow(numbers)


def id_table_of(file: File) -> File:
    return file._replace(path=f"{file.path}.ids.csv", name=f"{file.name}.ids.csv")


def _chunks(length: int, size: int) -> Iterator[slice]:
    return (slice(at, min(at + size, length)) for at in range(0, max(length, 1), size))


def _may_give_direction(name: str, column: pa.Array) -> bool:
    if name.lower() not in _DIRECTION_NAMES or not is_text(column.type):
        return False
    return any((word or "").lower() in DIRECTIONS for word in column.unique().to_pylist())
