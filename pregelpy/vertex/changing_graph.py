"""One worker's part of the graph that a vertex program runs on, and that it may change."""

from typing import TYPE_CHECKING

import numpy as np

from pregelpy.base.arrays import Ids, Indices, Mask
from pregelpy.model.partition_program import Worker
from pregelpy.storage.collective import Group, share
from pregelpy.storage.shard import Shard
from pregelpy.storage.views import as_graph
from pregelpy.vertex import mutation
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.starting import blank
from pregelpy.vertex.state import (
    ADD_EDGE,
    ADD_VERTEX,
    EDIT,
    NO_IDS,
    Additions,
    Backend,
    Follower,
    NewVertices,
    Requests,
    VertexState,
)

if TYPE_CHECKING:
    from pregelpy.storage.editable import EditableShard

# Spare slots are a share of those in use, so that running out of them costs little on average.
_SLOTS_PER_SPARE, _FEWEST_SPARES = 8, 16


class ChangingGraph:
    """Editing imports its modules on first use, since they need Numba."""

    def __init__(self, shard: Shard, num_vertices: int, merges: bool) -> None:
        #: What a new backend starts from, once `settle` has been called. It may have spare slots.
        self.shard, self.num_vertices = shard, num_vertices
        self.has_changed = False
        self._merges = merges
        self._grows = False, False  # whether slots for vertices, and for ghosts, have ever run out
        self._edited: EditableShard | None = None
        self._gone = NO_IDS  # the removed ids in this worker's range that have no slot any more

    def restore(self, group: Group, gone: Ids, changed: Shard | None) -> None:
        self._gone = gone
        if changed is not None:
            self.shard, self.has_changed = changed, True
            self.num_vertices = sum(share(group, changed.num_owned))

    def slots_of(self, ids: Ids) -> Indices:
        return (self._edited or self.shard).slots_of(ids)

    def vertex_slots(self) -> slice | Indices:
        """The owned slots that hold a vertex."""
        owned = self.shard.num_owned
        return np.flatnonzero(self._edited.is_used[:owned]) if self._edited else slice(owned)

    def vertex_ids(self) -> Ids:
        return (self._edited or self.shard).ids[self.vertex_slots()]

    def removed_ids(self) -> Ids:
        if self._edited is None:
            return self._gone
        return np.union1d(self._gone[~self._edited.holds(self._gone)], self._edited.removed_ids())

    def was_removed(self, ids: Ids) -> Mask:
        """Of ids that have no slot."""
        return np.isin(ids, self._gone)

    def as_shard(self) -> Shard:
        return self._edited.compacted() if self._edited else self.shard

    def state_in(self, backend: Backend, returning: Ids = NO_IDS) -> VertexState:
        """The messages to removed vertices are dropped, but for those that are `returning`."""
        state = backend.export().where(self.vertex_slots(), slice(None))
        if self._edited is None:
            return state
        kept = self._edited.holds(state.receivers) | np.isin(state.receivers, returning)
        return state.where(slice(None), kept)

    def change(
        self,
        worker: Worker,
        backend: Backend,
        spec: ProgramSpec,
        requests: Requests,
        actions: list[int],
    ) -> tuple[int, VertexState | None]:
        """Every worker calls it. Returns the number of vertices that were added here.

        If the backends cannot follow the changes, it also returns the state for a new one.
        """
        graph, follower = self._editable(worker), backend.follower()
        edits = np.empty(0, EDIT) if requests.edits is None else requests.edits
        wanted = requests.new_vertices or NewVertices(NO_IDS, NO_IDS, blank(spec.value, 0))
        returning = NO_IDS  # were removed earlier, and get the messages of this superstep
        if ADD_VERTEX in actions:
            wanted = mutation.at_owners(worker, graph, wanted)
            returning = wanted.ids[~graph.holds(wanted.ids) & (graph.slots_of(wanted.ids) >= 0)]
        if follower:
            follower.before_changes(graph, returning)
        mutation.reweigh_and_remove(worker, graph, edits, actions)
        added, needs = None, [False] * 3  # a new backend, slots for vertices, and slots for ghosts
        if ADD_EDGE in actions or ADD_VERTEX in actions:
            added = mutation.additions(
                worker, graph, edits, wanted, self.was_removed, worker.superstep
            )
        if follower and added:
            lacks = graph.lacks_slots(added.vertices.ids, added.ghosts)
            needs = np.any(
                share(worker, [not follower.can_follow(graph, added), *lacks]), 0
            ).tolist()
        count = len(added.vertices.ids) if added else 0
        if follower and not any(needs):
            self._change_in_place(worker, graph, follower, added)
            return count, None
        state = self.state_in(backend, returning)
        if added:
            self._add_to_a_copy(worker, added)
            state = state.extended(added.vertices, blank(spec.memo, count))
        self._agree(worker)
        spare = len(self.shard.ids) // _SLOTS_PER_SPARE + _FEWEST_SPARES
        self._grows = self._grows[0] or needs[1], self._grows[1] or needs[2]
        self.settle(spare * self._grows[0], spare * self._grows[1])
        return count, state

    def _change_in_place(
        self, group: Group, graph: "EditableShard", follower: Follower, added: Additions | None
    ) -> None:
        slots = mutation.add(graph, added) if added else NO_IDS
        self._agree(group)
        follower.follow(graph, self.num_vertices)
        if added:
            follower.take_additions(added, slots)

    def _add_to_a_copy(self, group: Group, added: Additions) -> None:
        """Settling drops the ghosts that have no arc left, so any of the ends may need a slot."""
        ends = np.unique(np.append(added.sources, added.targets))
        ghosts = ends[self.shard.owners(ends) != group.index]
        if len(ghosts) or len(added.vertices.ids):
            self.settle(len(added.vertices.ids), len(ghosts))
        graph = self._editable(group)
        mutation.add(graph, added._replace(ghosts=ghosts[~graph.holds(ghosts)]))

    def _editable(self, group: Group) -> "EditableShard":
        from pregelpy.storage.editable import EditableShard

        if not self.has_changed:
            self.shard, self.has_changed = as_graph(group, self.shard), True
        self._edited = self._edited or EditableShard(self.shard, self._merges)
        return self._edited

    def _agree(self, group: Group) -> None:
        """After a mutation: on what holds for the whole graph."""
        assert self._edited is not None
        counts, flags = zip(
            *share(group, (self._edited.num_vertices, self._edited.is_weighted)), strict=True
        )
        self.num_vertices, self._edited.is_weighted = sum(counts), any(flags)

    def settle(self, spare_vertices: int = 0, spare_ghosts: int = 0) -> None:
        """Put the changes into `shard`, which moves the slots."""
        if self._edited is None:
            return
        from pregelpy.storage.editable import EditableShard, with_spare_slots

        self._gone, self.shard, self._edited = self.removed_ids(), self._edited.compacted(), None
        if spare_vertices or spare_ghosts:
            self.shard = with_spare_slots(self.shard, spare_vertices, spare_ghosts)
            self._edited = EditableShard(self.shard, self._merges)
