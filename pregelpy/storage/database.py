"""Many small labelled graphs as one CSR, and the checks that every source of them goes through."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Column
from pregelpy.base.errors import PregelError

# Vertices and arcs are numbered in 32 bits, and a GPU reads the numbers as signed.
_MOST = 2**31 - 1
#: The label of every vertex, or every edge, in a source that labels none.
NO_LABEL = 0


class Labels(NamedTuple):
    """Item `i` has the label `names[codes[i]]`."""

    codes: NDArray[np.uint32]
    names: list[Any]

    @classmethod
    def of(cls, labels: Sequence[Hashable]) -> "Labels":
        numbers: dict[Hashable, int] = {}
        codes = [numbers.setdefault(label, len(numbers)) for label in labels]
        return cls(np.array(codes, np.uint32), list(numbers))

    @classmethod
    def none(cls, count: int) -> "Labels":
        return cls(np.zeros(count, np.uint32), [NO_LABEL])

    def in_order(self) -> "Labels":
        """With names that are sorted and all in use, so that codes do not depend on the source."""
        used = np.flatnonzero(np.bincount(self.codes)).tolist()
        try:
            used = sorted(used, key=self.names.__getitem__)
        except TypeError:
            used = sorted(used, key=lambda code: repr(self.names[code]))
        rank = np.zeros(len(self.names), np.uint32)
        rank[used] = np.arange(len(used))
        return Labels(rank[self.codes], [self.names[code] for code in used])


class Listing(NamedTuple):
    """A database as its source lists it. Vertices are numbered through all graphs, in order."""

    ids: list[Hashable]
    sizes: Column  # the number of vertices of each graph
    vertex_labels: Labels
    sources: Column
    targets: Column
    edge_labels: Labels
    #: Tells where the source has the edge with a given number, for an error.
    place_of_edge: Callable[[int], str]
    classes: list[Any] | None = None


@dataclass(repr=False, eq=False)
class Database:
    """Graph `g` has the vertices from `starts[g]` to `starts[g + 1]`.

    Vertex `v` has the arcs from `offsets[v]` to `offsets[v + 1]`, sorted by target. Each edge is
    two arcs.
    """

    ids: list[Hashable]
    starts: NDArray[np.uint32]
    offsets: NDArray[np.uint32]
    targets: NDArray[np.uint32]
    vertex_labels: Labels
    arc_labels: Labels
    classes: list[Any] | None


def assemble(listing: Listing) -> Database:
    """Merge repeated edges. Refuse self-loops, and repeats that differ in their label."""
    count = len(listing.vertex_labels.codes)
    if max(count, 2 * len(listing.sources)) > _MOST:
        raise PregelError(f"a database holds at most {_MOST:,} vertices and {_MOST // 2:,} edges")
    if len(loops := np.flatnonzero(listing.sources == listing.targets)):
        place = listing.place_of_edge(int(loops[0]))
        raise PregelError(f"{place}: the edge is a self-loop, which a database cannot hold")
    low, high, labels = _distinct_edges(listing, count)
    # Edges are sorted, so a stable sort by source alone leaves each vertex's targets sorted.
    sources = np.concatenate([high, low])
    order = np.argsort(sources, kind="stable")
    return Database(
        listing.ids,
        _starts(listing.sizes),
        _starts(np.bincount(sources, minlength=count)),
        np.concatenate([low, high])[order],
        listing.vertex_labels.in_order(),
        Labels(np.tile(labels.codes, 2)[order], labels.names),
        listing.classes,
    )


def _starts(sizes: Column) -> NDArray[np.uint32]:
    starts = np.zeros(len(sizes) + 1, np.uint32)
    starts[1:] = np.cumsum(sizes)
    return starts


def _distinct_edges(listing: Listing, count: int) -> tuple[Column, Column, Labels]:
    low = np.minimum(listing.sources, listing.targets).astype(np.uint32)
    high = np.maximum(listing.sources, listing.targets).astype(np.uint32)
    order = np.argsort(low.astype(np.int64) * count + high, kind="stable")
    codes, names = listing.edge_labels.in_order()
    low, high, codes = low[order], high[order], codes[order]
    first = np.ones(len(order), bool)
    first[1:] = (low[1:] != low[:-1]) | (high[1:] != high[:-1])
    if len(clashes := np.flatnonzero(~first[1:] & (codes[1:] != codes[:-1]))):
        at = clashes[order[clashes + 1].argmin()]
        raise PregelError(
            f"{listing.place_of_edge(int(order[at + 1]))}: the edge has the label "
            f"{names[codes[at + 1]]!r}, but was listed before with {names[codes[at]]!r}"
        )
    return low[first], high[first], Labels(codes[first], names)
