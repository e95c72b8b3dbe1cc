"""A graph as the writers take it, and the pieces of text that they make of it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Floats
from pregelpy.base.arrow import text_to_plain, to_arrow, to_numpy
from pregelpy.base.errors import warn
from pregelpy.io.files import File
from pregelpy.io.output import tables
from pregelpy.io.tables import columnar
from pregelpy.io.tables.columns import strings
from pregelpy.storage.columns import NO_COLUMNS, Columns

_CHUNK = 1 << 18
_TEXT = pa.large_string()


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

    @property
    def has_text_ids(self) -> bool:
        return bool(self.ids.type == _TEXT)

    def spelt_ids(self, spell: Callable[[str], str]) -> pa.Array:
        """The ids, with `spell` applied to each if they are text."""
        return strings([*map(spell, self.ids.to_pylist())]) if self.has_text_ids else self.ids

    def num_isolated(self) -> int:
        touched = np.zeros(len(self.ids), bool)
        touched[self.sources] = touched[self.targets] = True
        return int((~touched).sum())

    def has_parallel_edges(self) -> bool:
        return bool(((np.diff(self.sources) == 0) & (np.diff(self.targets) == 0)).any())

    def columns(self, ids: pa.Array | None = None) -> Iterator[list[pa.Array]]:
        """Sources, targets and any weights, in at least one chunk. `ids` replace the graph's."""
        ids = self.ids if ids is None else ids
        for at in _chunks(len(self.sources)):
            ends = [ids.take(to_arrow(end[at])) for end in (self.sources, self.targets)]
            yield ends if self.weights is None else [*ends, to_arrow(self.weights[at])]

    @property
    def names(self) -> list[str]:
        return ["source", "target", "weight"][: 2 if self.weights is None else 3]

    def tables(self) -> Iterator[pa.Table]:
        metadata = columnar.metadata(self.directed)
        return (pa.Table.from_arrays(c, self.names, metadata=metadata) for c in self.columns())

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
            yield vertices, pc.binary_join(lists, pa.scalar(between, _TEXT))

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


def _chunks(length: int, size: int = _CHUNK) -> Iterator[slice]:
    return (slice(at, min(at + size, length)) for at in range(0, max(length, 1), size))


def concatenated(*pieces: str | pa.Array) -> pa.Array:
    """A text for each row, from columns and constants."""
    import pyarrow.compute as pc

    texts = [pa.scalar(x, _TEXT) if isinstance(x, str) else x.cast(_TEXT) for x in (*pieces, "")]
    return pc.binary_join_element_wise(*texts)


def joined(*pieces: str | pa.Array) -> memoryview:
    """The `concatenated` rows in one buffer."""
    return text_to_plain(concatenated(*pieces))[1].data
