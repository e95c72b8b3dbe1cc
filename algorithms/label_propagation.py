"""Communities by synchronous label propagation, as LDBC Graphalytics defines it."""

from collections.abc import Sequence

import numpy as np

import pregelpy as pp
from pregelpy.patterns import GatherPattern

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Up to this many labels, comparing all pairs is faster than a hash table.
_FEW = 12


class LabelPropagation(GatherPattern[pp.VertexId]):
    """Each vertex takes the commonest label among its neighbours, the lowest on a tie.

    Labels start as ids. Direction is ignored, so a mutual neighbour counts twice. Labels can flip
    for ever: `result.converged` says whether they settled within `iterations`.
    """

    iterations: int = 20
    view = "undirected"
    reads_starting_values = False

    def as_partition_program(self) -> pp.PartitionProgram:
        from .label_shards import LabelsOfShards

        return LabelsOfShards(self, self._largest_change.add)

    def initial_value(self, v: pp.Vertex) -> int:
        return v.id

    def update(self, v: pp.Vertex, gathered: Sequence[int]) -> int:
        return commonest(gathered) if gathered else v.value

    def difference(self, old: int, new: int) -> float:
        return float(old != new)


def commonest(labels: Sequence[int]) -> int:
    return _commonest_of_few(labels) if len(labels) <= _FEW else _commonest_of_many(labels)


def _commonest_of_few(labels: Sequence[int]) -> int:
    if len(labels) <= 2:
        return min(labels[0], labels[len(labels) - 1])
    best, best_count = labels[0], 0
    for label in labels:
        count = 0
        for other in labels:
            count += other == label
        is_better = (count > best_count) | ((count == best_count) & (label < best))
        best, best_count = label if is_better else best, max(count, best_count)
    return best


def _commonest_of_many(labels: Sequence[int]) -> int:
    """Count the labels in a hash table with linear probing, which is at most half full."""
    bits = 2
    while 1 << bits < 2 * len(labels):
        bits += 1
    table = np.zeros((1 << bits, 2), np.int64)  # a label and its count
    best, best_count = labels[0], 0
    for label in labels:
        at = int(np.uint64(np.int64(label)) * _GOLDEN >> (64 - bits))
        while table[at, 1] and table[at, 0] != label:
            at = (at + 1) & ((1 << bits) - 1)
        count = int(table[at, 1]) + 1
        table[at, 0], table[at, 1] = label, count
        if count > best_count or (count == best_count and label < best):
            best, best_count = label, count
    return best
