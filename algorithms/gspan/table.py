"""Patterns as an Arrow table: id, support, labels, edges and graphs."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ..arrays import Counts
from .pattern import Legend
from .records import Batch
from .words import edge_of


def _column_of(values: Sequence[object]) -> pa.Array:
    """Values that are not all of one plain type become text."""
    kinds = {type(value) for value in values}
    if len(kinds) == 1 and kinds <= {bool, int, float, str, bytes}:
        try:
            return pa.array(values)
        except OverflowError:
            pass
    return pa.array([str(value) for value in values], pa.string())


def _lists_of(items: pa.Array, lengths: Counts) -> pa.Array:
    return pa.ListArray.from_arrays(np.append(0, np.cumsum(lengths)).astype(np.int32), items)


class TableBuilder:
    def __init__(self, legend: Legend) -> None:
        self._kinds = legend.kinds
        self._vertex_labels = _column_of(legend.vertex_labels)
        self._edge_labels = _column_of(legend.edge_labels)
        self._ids = _column_of(legend.ids)
        self.empty = self.table(Batch(np.empty(0, np.uint32), np.zeros(1, np.int64)), 0)

    def table(self, batch: Batch, number: int) -> pa.Table:
        """The rows of a batch whose first pattern has `number`."""
        sizes, supports = batch.sizes, batch.supports
        sources, targets, kinds = edge_of(batch.keys())
        # A pattern's first edge brings both of its ends, and each other forward edge its target.
        brings = np.stack([(sources == 0) & (targets == 1), targets > sources], axis=1)
        labels = self._vertex_labels.take(self._kinds[kinds][:, ::2][brings])
        vertices = np.diff(np.cumsum(brings.sum(axis=1))[np.cumsum(sizes) - 1], prepend=0)
        ends = [pa.array(end.astype(np.int32)) for end in (sources, targets)]
        edges = pa.StructArray.from_arrays(
            [*ends, self._edge_labels.take(self._kinds[kinds, 1])], ["source", "target", "label"]
        )
        columns = {
            "id": np.arange(number, number + len(sizes)),
            "support": supports,
            "labels": _lists_of(labels, vertices),
            "edges": _lists_of(edges, sizes),
            "graphs": _lists_of(self._ids.take(batch.graphs()), supports),
        }
        return pa.table(columns)
