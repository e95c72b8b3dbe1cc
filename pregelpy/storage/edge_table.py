"""Edges as a reader or a caller gives them, before they become a shard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Floats, Ids
from pregelpy.storage.columns import NO_COLUMNS, Columns, Schema, common_schema, stacked, taken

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
        return self.columns.weights

    def take(self, rows: slice | Column) -> "EdgeChunk":
        return EdgeChunk(
            taken(self.sources, rows), taken(self.targets, rows), self.columns.take(rows)
        )

    def narrowed(self) -> "EdgeChunk":
        return EdgeChunk(narrowed(self.sources), narrowed(self.targets), self.columns)

    def to_plain(self) -> list[object]:
        """Checkpoints hold this list, with a fourth item only if there are columns."""
        named = [dict(self.columns)] if self.columns else []
        return [self.sources, self.targets, self.weights, *named]

    @classmethod
    def from_plain(cls, plain: Sequence[Any]) -> "EdgeChunk":
        return cls(plain[0], plain[1], Columns(plain[3] if len(plain) > 3 else {}, plain[2]))


class VertexRows(NamedTuple):
    """Rows of a table of vertices. An id may come more than once."""

    ids: IdColumn
    columns: Columns
    #: Gives the place of a row, such as "accounts.csv, line 7". Only an error calls it.
    locate: Callable[[int], str] = "row {}".format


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
    vertex_rows: list[VertexRows] = field(default_factory=list)  # Their ids are vertices too.
    # The columns that the source has, kept or not, for the error about one that it lacks.
    offered_edge_columns: Sequence[str] = ()
    offered_vertex_columns: Sequence[str] = ()

    @property
    def num_edges(self) -> int:
        return sum(len(chunk.sources) for chunk in self.chunks)

    @property
    def schema(self) -> Schema:
        return common_schema(chunk.columns.schema for chunk in self.chunks)

    def id_columns(self) -> list[IdColumn]:
        ends = [column for chunk in self.chunks for column in (chunk.sources, chunk.targets)]
        listed = [*self.more_vertices, *(rows.ids for rows in self.vertex_rows)]
        return [*ends, *listed, *([] if self.vertices is None else [self.vertices])]


def concatenated(
    chunks: Sequence[EdgeChunk], join: Callable[[list[Column]], Column] = np.concatenate
) -> EdgeChunk:
    """Of chunks with NumPy ids. A chunk that lacks a column gets None in it."""
    schema = common_schema(chunk.columns.schema for chunk in chunks)
    columns = stacked([x.columns.conformed(schema, len(x.sources)) for x in chunks], join)
    return EdgeChunk(join([c.sources for c in chunks]), join([c.targets for c in chunks]), columns)


def narrowed(ids: Column) -> Column:
    """`ids` in 32 bits where they fit."""
    fits = not len(ids) or (ids.min() >= 0 and ids.max() < 2**32)
    return ids.astype(np.uint32 if fits else np.int64, copy=False)
