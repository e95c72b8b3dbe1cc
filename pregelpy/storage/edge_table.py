"""Edges as a reader or a caller gives them, before they become a shard."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class EdgeChunk(NamedTuple):
    """Ids are NumPy integers, or Arrow arrays of an `IdType`."""

    sources: Any
    targets: Any
    weights: NDArray[np.float64] | None = None


@dataclass
class EdgeTable:
    """Building a shard empties `chunks`, so that their memory is free for the shard."""

    chunks: list[EdgeChunk] = field(default_factory=list)
    vertices: Any = None  # ids that exist even without an edge
    values: NDArray[Any] | None = None  # starting values, beside `vertices`
    directed: bool | None = None  # what the file says of itself
    more_vertices: list[Any] = field(default_factory=list)  # further ids, which have no values
    order: Any = None  # part of an `Order` to store the graph in: on every worker, or on none
    multigraph: bool = False  # the file says that its repeated edges are meant

    @property
    def num_edges(self) -> int:
        return sum(len(chunk.sources) for chunk in self.chunks)

    @property
    def weighted(self) -> bool:
        return any(chunk.weights is not None for chunk in self.chunks)

    def id_columns(self) -> list[Any]:
        ends = [column for chunk in self.chunks for column in (chunk.sources, chunk.targets)]
        return [*ends, *self.more_vertices, *([] if self.vertices is None else [self.vertices])]


def narrowed(ids: NDArray[Any]) -> NDArray[Any]:
    """`ids` in 32 bits where they fit."""
    fits = not len(ids) or (ids.min() >= 0 and ids.max() < 2**32)
    return ids.astype(np.uint32 if fits else np.int64, copy=False)
