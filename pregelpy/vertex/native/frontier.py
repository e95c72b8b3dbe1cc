"""The active vertices of a shard: a flag for each, and a list of them while they are few."""

import numpy as np

from pregelpy.base.arrays import Bytes, Indices
from pregelpy.vertex import state
from pregelpy.vertex.compiler.schema import ACTIVE, HAS_MESSAGES, IS_RETIRED, Batch
from pregelpy.vertex.native import schedule
from pregelpy.vertex.native.lanes import Lanes
from pregelpy.vertex.native.topology import Topology

# With more than one vertex in this many active, scanning the flags beats following a list.
_LISTED_SHARE = 16
# A vertex's call costs about as much as this many of the edges that it walks.
_ARCS_PER_CALL = 4
# The state of about this many vertices fits in a core's own cache.
_CACHED_VERTICES = 1 << 15
_FIRST_BIT = 1
_FLAGS_OF_STATUS = {state.ASLEEP: 0, state.AWAKE: _FIRST_BIT, state.RETIRED: IS_RETIRED}


class ActiveSet:
    def __init__(self, lanes: Lanes, topology: Topology, walks_edges: bool) -> None:
        self._frontier, self._activated = lanes.first.frontier, lanes.first.activated
        self._others = [lane.activated for lane in lanes.others]
        self._topology, self._walks_edges = topology, walks_edges
        self._flags = self._frontier.flags = np.zeros(topology.num_owned, np.uint8)
        # A delivery writes the next place before it knows whether the vertex is new to the list.
        self._frontier.slots = np.empty(topology.num_owned + 1, np.uint32)
        self._most_listed = max(topology.num_owned // _LISTED_SHARE, schedule.SPARSE_WORK)
        self._outgrows_cache = topology.num_owned > _CACHED_VERTICES

    def load(self, status: Bytes | None) -> None:
        """None makes every vertex active."""
        flags = np.array([flags for _, flags in sorted(_FLAGS_OF_STATUS.items())], np.uint8)
        self._flags[:] = _FIRST_BIT if status is None else flags[status]
        self._frontier.active_bit = _FIRST_BIT
        self._activated.count = int(np.count_nonzero(self._flags & ACTIVE))

    def status(self) -> Bytes:
        awake = np.where(self._flags & ACTIVE, state.AWAKE, state.ASLEEP)
        return np.where(self._flags & IS_RETIRED, state.RETIRED, awake).astype(np.uint8)

    def receivers(self) -> Indices:
        return np.flatnonzero(self._flags & HAS_MESSAGES)

    def not_yet_run(self) -> Indices:
        return np.flatnonzero(self._flags & self._frontier.active_bit)

    def wake_all(self) -> None:
        alive = self._flags & IS_RETIRED == 0
        self._flags |= alive * np.uint8(self._frontier.active_bit)
        self._activated.count = int(np.count_nonzero(alive))
        self.drop_list()

    def wake(self, slots: Indices) -> None:
        """For new vertices, whose slots count as retired until then."""
        slots = slots[self._flags[slots] & IS_RETIRED != 0]
        self._flags[slots], count = self._frontier.active_bit, self._activated.count
        if self._frontier.is_listed:
            self._frontier.slots[count : count + len(slots)] = slots
        self._activated.count += len(slots)

    def drop_list(self) -> None:
        """Several threads cannot keep one list, so they go by the flags."""
        self._frontier.is_listed = self._frontier.prefetches = False

    def merge_lanes(self) -> None:
        self._activated.add_up(self._others)

    def list_only(self, slots: Indices) -> None:
        frontier, activated = self._frontier, self._activated
        frontier.slots[: len(slots)], activated.count = slots, len(slots)
        activated.arcs = self._topology.out.count_arcs(slots)
        frontier.is_listed, frontier.prefetches = True, self._outgrows_cache

    def choose_sparse(self) -> bool:
        """Whether this superstep follows the list, which is made or dropped to suit."""
        activated = self._activated
        if not self._frontier.is_listed and activated.count <= self._most_listed:
            self.list_only(np.flatnonzero(self._flags & ACTIVE != 0))
        work = activated.count + (activated.arcs // _ARCS_PER_CALL if self._walks_edges else 0)
        if work > self._most_listed:
            self.drop_list()
        return work <= self._most_listed

    def prepare_batch(self, batch: Batch) -> bool:
        """Tell the native loop what `choose_sparse` goes by. False if there is no list now."""
        batch.most_listed = self._most_listed
        batch.arcs_per_call = _ARCS_PER_CALL if self._walks_edges else 0
        return bool(self._frontier.is_listed)

    def advance(self, awake: int) -> None:
        """Start the next superstep, with the `awake` vertices that did not vote to halt."""
        self._activated.count, self._activated.arcs = awake, 0
        self._frontier.active_bit ^= ACTIVE
