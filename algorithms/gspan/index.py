"""The database as the search reads it: one CSR of the frequent edges, labelled by kind.

An arc's kind stands for three labels: its source's, its own and its target's. DFS codes compare
kinds, and the rarest come first. So a pattern grows from its rarest edge, which has few embeddings
and leaves the minimality test few places to start from.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel

from ..arrays import Counts, signed
from .words import Pairs, high, low, pair, read_only

# The columns of the table of edge types: what an edge is, whichever way it is read.
_LOW_LABEL, _EDGE_LABEL, _HIGH_LABEL, _SUPPORT, _ARCS, _LAST_GRAPH = range(6)
_MIXER = 0x2545F4914F6CDD1D

_Types = NDArray[np.int32]  # rows of the table of edge types


class Index(NamedTuple):
    """Vertices keep their numbers in the database. Kinds 2r and 2r + 1 are an edge's two ways."""

    offsets: NDArray[np.uint32]
    arcs: Pairs  # pair(kind, target)
    graph_of: NDArray[np.uint32]
    shares_bits: NDArray[np.bool_]  # of each vertex: whether its graph has more than 64
    mirror: NDArray[np.int32]  # of each kind: that of the arc back, which may be the same
    leads_on: NDArray[np.bool_]  # of each kind: whether any such arc ends at more than a leaf


class Catalog(NamedTuple):
    index: Index  # type: ignore[assignment]
    #: For each kind, the codes of the labels of the source, the arc and the target.
    labels: NDArray[np.int64]
    #: From `root_offsets[r]` on: the vertices that have an arc of kind 2r, in rising order.
    roots: NDArray[np.uint32]
    root_offsets: NDArray[np.int64]
    #: No frequent pattern has more edges.
    most_edges: int

    def roots_of(self, kind: int) -> NDArray[np.uint32]:
        return self.roots[self.root_offsets[kind // 2] : self.root_offsets[kind // 2 + 1]]


class _Source(NamedTuple):
    offsets: NDArray[np.uint32]
    targets: NDArray[np.uint32]
    vertex_labels: NDArray[np.uint32]
    arc_labels: NDArray[np.uint32]


def catalog_of(database: pp.GraphDatabase, threshold: int) -> Catalog:
    vertex_labels, arc_labels = database.vertex_labels, database.arc_labels
    arrays = (database.offsets, database.targets, vertex_labels.codes, arc_labels.codes)
    source = _Source(*map(read_only, arrays))
    sizes = np.diff(database.starts)
    graph_of = np.repeat(np.arange(len(database), dtype=np.uint32), sizes)

    most_types = min(database.num_edges, len(vertex_labels.names) ** 2 * len(arc_labels.names))
    types, type_of = np.zeros((most_types, 6), np.int64), np.empty(len(source.targets), np.int32)
    slots = np.zeros(2 << most_types.bit_length(), np.int32)
    types = types[: _classify(source, graph_of, slots, types, type_of)]
    frequent = np.flatnonzero(types[:, _SUPPORT] >= threshold)
    by_rarity = types[frequent][:, [_HIGH_LABEL, _EDGE_LABEL, _LOW_LABEL, _ARCS]]
    frequent = frequent[np.lexsort(by_rarity.T)]
    rank = np.full(len(types), -1, np.int64)
    rank[frequent] = np.arange(len(frequent))

    types = types[frequent]
    labels = np.stack([types[:, :3], types[:, 2::-1]], axis=1).reshape(-1, 3)
    mirror = (np.arange(len(labels)) ^ (labels[:, 0] != labels[:, 2])).astype(np.int32)
    arcs = np.empty(types[:, _ARCS].sum(), np.int64)
    offsets, shares_bits = np.zeros_like(source.offsets), np.repeat(sizes > 64, sizes)
    index = Index(offsets, arcs, graph_of, shares_bits, mirror, np.zeros_like(mirror, bool))
    root_offsets = np.zeros(len(types) + 1, np.int64)
    _keep_frequent(source, type_of, rank, index)
    roots = _list_roots(index, root_offsets)

    edges = np.sort(np.diff(index.offsets[database.starts])) // 2
    most_edges = int(edges[-threshold]) if threshold <= len(edges) else 0
    return Catalog(index, labels, roots, root_offsets, most_edges)


@kernel(allocates=False)
def _classify(
    source: _Source, graph_of: NDArray[np.uint32], slots: _Types, types: Counts, type_of: _Types
) -> int:
    """Number and count the edge types, with `slots` as a hash table. Returns how many there are."""
    count = 0
    for v in range(len(graph_of)):
        for arc in range(signed(source.offsets[v]), signed(source.offsets[v + 1])):
            here, there = source.vertex_labels[v], source.vertex_labels[source.targets[arc]]
            a, b = signed(min(here, there)), signed(max(here, there))
            label = signed(source.arc_labels[arc])
            slot = high(((a * _MIXER + b) * _MIXER + label) * _MIXER) & (len(slots) - 1)
            found = slots[slot] - 1
            while found >= 0 and (
                types[found, _LOW_LABEL] != a
                or types[found, _EDGE_LABEL] != label
                or types[found, _HIGH_LABEL] != b
            ):
                slot = (slot + 1) & (len(slots) - 1)
                found = slots[slot] - 1
            if found < 0:
                found, count = count, count + 1
                slots[slot] = count
                types[found, _LOW_LABEL], types[found, _HIGH_LABEL] = a, b
                types[found, _EDGE_LABEL], types[found, _LAST_GRAPH] = label, -1
            type_of[arc] = found
            types[found, _ARCS] += 1
            types[found, _SUPPORT] += types[found, _LAST_GRAPH] != graph_of[v]
            types[found, _LAST_GRAPH] = graph_of[v]
    return count


@kernel(allocates=False)
def _keep_frequent(source: _Source, type_of: _Types, rank: NDArray[np.int64], index: Index) -> None:
    count = 0
    for v in range(len(index.graph_of)):
        for arc in range(signed(source.offsets[v]), signed(source.offsets[v + 1])):
            if rank[type_of[arc]] >= 0:
                target = signed(source.targets[arc])
                turned = source.vertex_labels[v] > source.vertex_labels[target]
                index.arcs[count] = pair(2 * rank[type_of[arc]] + turned, target)
                count += 1
        index.offsets[v + 1] = count
    for word in index.arcs:
        index.leads_on[high(word)] |= index.offsets[low(word) + 1] - index.offsets[low(word)] > 1


def _list_roots(index: Index, offsets: NDArray[np.int64]) -> NDArray[np.uint32]:
    """A counting sort: the first round counts, and the second fills."""
    _place_roots(index, offsets[1:], np.full(len(offsets), -1), np.empty(0, np.uint32))
    roots = np.empty(np.cumsum(offsets, out=offsets)[-1], np.uint32)
    _place_roots(index, offsets.copy(), np.full(len(offsets), -1), roots)
    return roots


@kernel(allocates=False)
def _place_roots(index: Index, ends: Counts, last: Counts, roots: NDArray[np.uint32]) -> None:
    for v in range(len(index.graph_of)):
        for arc in range(signed(index.offsets[v]), signed(index.offsets[v + 1])):
            rank, turned = high(index.arcs[arc]) >> 1, high(index.arcs[arc]) & 1
            if not turned and last[rank] != v:
                if len(roots):
                    roots[ends[rank]] = v
                last[rank] = v
                ends[rank] += 1
