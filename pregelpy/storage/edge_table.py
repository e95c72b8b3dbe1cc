"""Edges as a reader or a caller gives them, before they become a shard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Floats, Ids
from pregelpy.storage.columns import NO_COLUMNS, WEIGHT, Columns, Schema, common_schema, taken

#: NumPy integers, or an Arrow array of an `IdType`.
IdColumn: TypeAlias = Column | pa.Array


class EdgeChunk(NamedTuple):
    sources: IdColumn
    targets: IdColumn
    columns: Columns = NO_COLUMNS

    @classmethod
    def weighted(cls, sources: IdColumn, targets: IdColumn, weights: Floats | None) -> "EdgeChunk":
        return cls(sources, targets, NO_COLUMNS.with_weights(weights))

    @property
    def weights(self) -> Floats | None:
        return self.columns.get(WEIGHT)

    def take(self, rows: slice | Column) -> "EdgeChunk":
        return EdgeChunk(
            taken(self.sources, rows), taken(self.targets, rows), self.columns.take(rows)
        )

    def narrowed(self) -> "EdgeChunk":
        return EdgeChunk(narrowed(self.sources), narrowed(self.targets), self.columns)

    def to_plain(self) -> list[object]:
        """Checkpoints hold this list, with a fourth item only if there are further columns."""
        others = self.columns.with_weights(None).to_plain()
        return [self.sources, self.targets, self.weights, *([others] if others else [])]

    @classmethod
    def from_plain(cls, plain: Sequence[Any]) -> "EdgeChunk":
        others = Columns.from_plain(plain[3]) if len(plain) > 3 else NO_COLUMNS
        return cls(plain[0], plain[1], others.with_weights(plain[2]))


class Order(NamedTuple):
    """The places of some vertices in a stored order. Any other vertices come last."""

    ids: Ids
    places: Floats


@dataclass
class EdgeTable:
    """Building a shard empties `chunks`, so that their memory is free for the shard."""

    chunks: list[EdgeChunk] = field(default_factory=list)
    vertices: IdColumn = None  # ids that exist even without an edge
    values: Column | None = None  # a starting value for each of `vertices`
    directed: bool | None = None  # as the file declares it
    more_vertices: list[IdColumn] = field(default_factory=list)  # further ids, without values
    order: Order | None = None  # Either every worker has a part of the order, or none has.
    multigraph: bool = False  # The file declares that its repeated edges are parallel edges.

    @property
    def num_edges(self) -> int:
        return sum(len(chunk.sources) for chunk in self.chunks)

    @property
    def schema(self) -> Schema:
        return common_schema(chunk.columns.schema for chunk in self.chunks)

    def id_columns(self) -> list[IdColumn]:
        ends = [column for chunk in self.chunks for column in (chunk.sources, chunk.targets)]
        return [*ends, *self.more_vertices, *([] if self.vertices is None else [self.vertices])]


def concatenated(
    chunks: Sequence[EdgeChunk], join: Callable[[list[Column]], Column] = np.concatenate
) -> EdgeChunk:
    """Of chunks with NumPy ids. A chunk that lacks a column gets the column's default."""
    schema = common_schema(chunk.columns.schema for chunk in chunks)
    parts = [chunk.columns.conformed(schema, len(chunk.sources)) for chunk in chunks]
    columns = Columns({name: join([part[name] for part in parts]) for name in schema})
    return EdgeChunk(join([c.sources for c in chunks]), join([c.targets for c in chunks]), columns)


def narrowed(ids: Column) -> Column:
    """`ids` in 32 bits where they fit."""
    fits = not len(ids) or (ids.min() >= 0 and ids.max() < 2**32)
    return ids.astype(np.uint32 if fits else np.int64, copy=False)
