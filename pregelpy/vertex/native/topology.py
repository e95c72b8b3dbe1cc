"""A shard's vertices and edges in a lane. What a program never refers to is not built."""

import numpy as np

from pregelpy.base.arrays import Floats
from pregelpy.storage.csr import Adjacency
from pregelpy.storage.shard import Shard
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.schema import Edges, IdIndex, Lane

_UNIT_WEIGHT = np.ones(1)


def bind_shard(lane: Lane, shard: Shard, num_vertices: int, effects: Effects) -> None:
    vertices, weights = lane.vertices, shard.weights
    vertices.ids, vertices.are_ranks = shard.ids, shard.names is not None
    vertices.num_owned, vertices.num_slots = shard.num_owned, len(shard.ids)
    vertices.num_in_graph = num_vertices
    if effects.assigns_weights:
        weights = np.ones(len(shard.out.targets)) if weights is None else weights.copy()
    _bind_edges(lane.out_edges, shard.out, weights)
    if effects.reads_in_edges:
        weights = shard.incoming_weights if effects.reads_in_weights else None
        _bind_edges(lane.in_edges, shard.incoming, weights)
    if effects.sends and len(shard.ids):
        _bind_index(lane.id_index, shard)


def _bind_edges(edges: Edges, adjacency: Adjacency, weights: Floats | None) -> None:
    edges.offsets, edges.neighbors = adjacency
    edges.last_arc = len(adjacency.targets) - 1
    edges.weights, edges.weight_step = (_UNIT_WEIGHT, 0) if weights is None else (weights, 1)


def _bind_index(index: IdIndex, shard: Shard) -> None:
    index.slots = shard.by_id
    index.lowest, index.highest = shard.ids[shard.by_id[[0, -1]]].tolist()
    index.is_consecutive = index.highest - index.lowest == len(shard.ids) - 1
    if not index.is_consecutive:
        index.ids = shard.sorted_ids
