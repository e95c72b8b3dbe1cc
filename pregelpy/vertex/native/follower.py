"""How a compiled backend goes on after a mutation, without loading its state again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pregelpy.base.arrays import Ids, Indices
from pregelpy.storage.editable import EditableShard
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.forms import IN_EDGES, VERTEX
from pregelpy.vertex.native.attributes import Attributes
from pregelpy.vertex.native.exchange import Exchange
from pregelpy.vertex.native.frontier import ActiveSet
from pregelpy.vertex.native.topology import Topology
from pregelpy.vertex.native.variables import Variables
from pregelpy.vertex.state import Additions


@dataclass
class NativeFollower:
    """A `Follower`."""

    _effects: Effects
    _topology: Topology
    _variables: Variables
    _active: ActiveSet
    _attributes: Attributes
    _exchange: Exchange
    _ensure_delivered: Callable[[], None]

    def before_changes(self, graph: EditableShard, returning: Ids) -> None:
        if len(returning):
            self._active.wake(graph.slots_of(returning))
        self._ensure_delivered()  # A message goes over the edges as they were when it was sent.
        effects = self._effects
        if self._topology.edited is None and effects.reads_in_edges:
            if effects.reads_in_weights or any(x.table == IN_EDGES for x in effects.columns):
                graph.keep_incoming_data()
            graph.incoming()

    def can_follow(self, graph: EditableShard, added: Additions) -> bool:
        """Arrow's arrays cannot take the None that a new edge or a returning vertex has."""
        tables, shard = {address.table for address in self._effects.columns}, graph.base
        if len(added.sources) and shard.edge_columns and tables - {VERTEX}:
            return False
        reads_vertices = bool(shard.vertex_columns) and VERTEX in tables
        return not (reads_vertices and np.any(graph.slots_of(added.vertices.ids) >= 0))

    def follow(self, graph: EditableShard, num_vertices: int) -> None:
        self._topology.follow(graph, num_vertices)

    def take_additions(self, added: Additions, slots: Indices) -> None:
        if len(slots):
            self._variables.start(slots, added.vertices.values)
            self._active.wake(slots)
            self._attributes.take_vertices(added.vertices.ids)
        self._exchange.take_arcs(added.sources, added.targets)
