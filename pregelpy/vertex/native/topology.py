"""A shard's vertices and edges in a lane. What a program never refers to is not built."""

from typing import TYPE_CHECKING

import numpy as np

from pregelpy.base.arrays import Floats, Ids, Indices
from pregelpy.storage.csr import RowRanges
from pregelpy.storage.shard import Shard
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.schema import (
    ALL_FORMS,
    AS_IT_IS,
    Edges,
    IdIndex,
    Lane,
)

if TYPE_CHECKING:
    from pregelpy.storage.editable import EditableShard
    from pregelpy.storage.editable_rows import EditableRows

_UNIT_WEIGHT = np.ones(1)


class Topology:
    """Whatever needs ids or arcs asks here, since the shard's own are stale after a mutation."""

    def __init__(self, lane: Lane, shard: Shard, num_vertices: int, effects: Effects) -> None:
        self._lane, self._effects = lane, effects
        self.shard = shard
        self.edited: EditableShard | None = None
        self.ids, self.num_owned = shard.ids, shard.num_owned
        self.out, self.num_arcs = RowRanges.of(shard.out), len(shard.out.targets)
        vertices, weights = lane.vertices, shard.weights
        vertices.ids, vertices.are_ranks = shard.ids, shard.names is not None
        vertices.num_owned, vertices.num_slots = shard.num_owned, len(shard.ids)
        vertices.num_in_graph = num_vertices
        if effects.assigns_weights:
            weights = np.ones(self.num_arcs) if weights is None else weights.copy()
        _bind_edges(lane.out_edges, self.out, weights)
        if effects.reads_in_edges:
            weights = shard.incoming_weights if effects.reads_in_weights else None
            _bind_edges(lane.in_edges, self.incoming(), weights)
        if effects.sends and len(shard.by_id):
            _bind_index(lane.id_index, shard)

    def incoming(self) -> RowRanges:
        """It is built on first use."""
        return self.edited.incoming().ranges if self.edited else RowRanges.of(self.shard.incoming)

    def forms_to_pull(self) -> int:
        """Those of broadcasts whose pull needs only arrays that the program would have anyway.

        A directed graph's incoming edges and weights take as much memory as the graph, and longer
        to build than most runs would gain.
        """
        effects = self._effects
        if not self.shard.directed or effects.reads_in_weights:
            return ALL_FORMS
        return AS_IT_IS if effects.reads_in_edges or effects.broadcasts else 0

    @property
    def is_whole_and_fixed(self) -> bool:
        return not (len(self.shard.cuts) or self._effects.mutates)

    def slots_of(self, ids: Ids) -> Indices:
        return (self.edited or self.shard).slots_of(ids)

    def as_shard(self) -> Shard:
        """The graph as it is now. Its slots may be others."""
        return self.edited.compacted() if self.edited else self.shard

    def follow(self, edited: "EditableShard", num_vertices: int) -> None:
        """After each change, since that may have moved the arrays."""
        lane, effects, out = self._lane, self._effects, edited.out
        self.edited, self.ids, self.out, self.num_arcs = (
            edited,
            edited.ids,
            out.ranges,
            out.num_arcs,
        )
        lane.vertices.ids, lane.vertices.num_in_graph = edited.ids, num_vertices
        _bind_edited(
            lane.out_edges, out, out.writable_weights() if effects.assigns_weights else out.weights
        )
        if effects.reads_in_edges:
            _bind_edited(lane.in_edges, edited.incoming(), edited.incoming().weights)


def _bind_edges(edges: Edges, rows: RowRanges, weights: Floats | None) -> None:
    edges.starts, edges.ends, edges.neighbors = rows
    edges.last_arc = len(rows.targets) - 1
    edges.weights, edges.weight_step = (_UNIT_WEIGHT, 0) if weights is None else (weights, 1)


def _bind_edited(edges: Edges, rows: "EditableRows", weights: Floats | None) -> None:
    _bind_edges(edges, rows.ranges, weights)
    if rows.origins is not None:
        edges.origins, edges.have_moved = rows.origins, True


def _bind_index(index: IdIndex, shard: Shard) -> None:
    index.slots, index.last = shard.by_id, len(shard.by_id) - 1
    index.lowest, index.highest = shard.ids[shard.by_id[[0, -1]]].tolist()
    index.is_consecutive = index.highest - index.lowest == index.last
    if not index.is_consecutive:
        index.ids = shard.sorted_ids
