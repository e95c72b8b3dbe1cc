"""A compiled program's messages between workers.

A broadcast travels as one value for each (vertex, worker). If all of a border broadcast, the values
go alone; if many did, with a bitmap; if few did, with their ids.
"""

import copy
import functools
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from pregelpy.base import memory
from pregelpy.base.arrays import Column, Ids, Indices, Mask, Slots
from pregelpy.storage.collective import Group, share
from pregelpy.storage.ownership import positions_by_owner
from pregelpy.storage.shard import Shard
from pregelpy.vertex.native.mailboxes import Mailboxes
from pregelpy.vertex.native.topology import Topology
from pregelpy.vertex.native.wire import Wire

# An id has 64 bits and a bitmap one for each vertex of the border.
_BITS_PER_ID = 64
# Above this many slots, finding the borders frees tens of MB, which should go back to the system.
_MANY_SLOTS = 1 << 20

#: The senders or the targets, and then the messages; None if there are none.
Part = list[Any] | None


class _Borders:
    """Whose broadcasts cross to which worker: only those of vertices with an edge into its shard.

    `out[j]` on worker i lines up with `ghosts[i]` on worker j. They are in the receiver's storage
    order, so that it writes its memory in one pass.
    """

    def __init__(self, group: Group, shard: Shard) -> None:
        degrees, self._ids = np.diff(shard.out.offsets), shard.ids
        senders = [slots[degrees[slots] > 0] for slots in shard.slots_by_owner]
        senders[group.index] = senders[group.index][:0]
        orders = [np.argsort(slots).astype(np.uint32) for slots in senders]
        pairs = list(zip(senders, orders, strict=True))
        # Ids are looked up in rising order, which is several times faster.
        asked = group.exchange([(shard.ids[slots], order) for slots, order in pairs])
        owned = shard.slots_by_owner[group.index]
        owned_ids = shard.ids[owned]
        self.out = [owned[owned_ids.searchsorted(ids)[order]] for ids, order in asked]
        self.ghosts = [slots[order] for slots, order in pairs]
        self.ghost_arcs = [int(degrees[slots].sum()) for slots in senders]

    @functools.cached_property
    def sorted_ids(self) -> list[Ids]:
        return [np.sort(self._ids[slots]) for slots in self.out]

    @functools.cached_property
    def _is_listed_ghost(self) -> Mask:
        return np.isin(np.arange(len(self._ids)), np.concatenate(self.ghosts))

    def own_copy(self) -> "_Borders":
        copied = copy.copy(self)
        vars(copied).update({k: x.copy() for k, x in vars(self).items() if k != "_ids"})
        return copied

    def add_senders(self, worker: int, ids: Ids, slots: Indices) -> None:
        """Owned vertices with new arcs to `worker`. It adds the same rising ids as ghosts."""
        known = self.sorted_ids[worker]
        at = known.searchsorted(ids)
        is_new = known.take(at, mode="clip") != ids if len(known) else np.ones(len(ids), bool)
        if is_new.any():
            self.sorted_ids[worker] = np.insert(known, at[is_new], ids[is_new])
            self.out[worker] = np.append(self.out[worker], slots[is_new].astype(np.uint32))

    def add_ghosts(self, worker: int, slots: Indices) -> None:
        if len(new := slots[~self._is_listed_ghost[slots]]):
            self._is_listed_ghost[new] = True
            self.ghosts[worker] = np.append(self.ghosts[worker], new.astype(np.uint32))


_known: weakref.WeakKeyDictionary[Shard, _Borders] = weakref.WeakKeyDictionary()


class Exchange:
    def __init__(self, group: Group, topology: Topology, mailboxes: Mailboxes, wire: Wire) -> None:
        self._group, self._mailboxes, self._wire = group, mailboxes, wire
        self._topology, self._shard = topology, topology.shard
        self._agreed = False

    def _agree_on_borders(self) -> None:
        if not all(share(self._group, self._shard in _known)):
            _known[self._shard] = _Borders(self._group, self._shard)
            if len(self._shard.ids) > _MANY_SLOTS:
                memory.give_back()
        self._borders, self._agreed = _known[self._shard], True

    def take_arcs(self, sources: Ids, targets: Ids) -> None:
        """Arcs that a mutation added. The owners of both ends are given each."""
        if self._group.count == 1 or not len(sources):
            return
        if self._borders is _known[self._shard]:  # Other runs on the shard share these.
            self._borders = self._borders.own_copy()
        tails, heads, here = (
            self._shard.owners(sources),
            self._shard.owners(targets),
            self._group.index,
        )
        for worker in {*np.unique(tails).tolist(), *np.unique(heads).tolist()} - {here}:
            senders, ghosts = (
                np.unique(sources[heads == worker]),
                np.unique(sources[tails == worker]),
            )
            self._borders.add_senders(worker, senders, self._topology.slots_of(senders))
            self._borders.add_ghosts(worker, self._topology.slots_of(ghosts))

    def outgoing(self) -> list[list[Part]]:
        """All workers call it in each superstep."""
        if not self._agreed:
            self._agree_on_borders()
        mailboxes, workers = self._mailboxes, range(len(self._borders.out))
        broadcasts: list[Part] = [None for _ in workers]
        if count := mailboxes.pending.senders:
            few = count * _BITS_PER_ID < self._shard.num_owned
            senders = mailboxes.list_senders() if few else None
            broadcasts = [self._broadcasts_for(worker, senders) for worker in workers]
        direct: list[Part] = [None for _ in workers]
        if mailboxes.has_direct_messages:
            slots, messages = mailboxes.messages_to_ghosts()
            if len(ids := self._topology.ids[slots]):
                places = positions_by_owner(self._shard.cuts, ids)
                direct = [[ids[at], messages[at]] if len(at) else None for at in places]
        pairs = zip(broadcasts, direct, strict=True)
        return [[x and [x[0], self._wire.packed(x[1])] for x in pair] for pair in pairs]

    def _broadcasts_for(self, worker: int, senders: Slots | None) -> Part:
        broadcasts, border = self._mailboxes.broadcasts, self._borders.out[worker]
        if not len(border):
            return None
        if senders is not None:
            ids, known = self._topology.ids[senders], self._borders.sorted_ids[worker]
            there = known.take(np.searchsorted(known, ids), mode="clip") == ids
            return [ids[there], broadcasts.messages[senders[there]]] if there.any() else None
        slots = border.astype(np.intp)  # NumPy would otherwise convert it at each use
        sent = broadcasts.sent.take(slots) != 0
        if sent.all():
            return [None, broadcasts.messages.take(slots, axis=0)]
        return [np.packbits(sent), broadcasts.messages.take(slots[sent], axis=0)]

    def incoming(self, worker: int, batch: Sequence[Sequence[Column] | None]) -> None:
        broadcasts, direct = (x and [x[0], self._wire.received(x[1])] for x in batch)
        if broadcasts is not None:
            self._take_broadcasts(worker, *broadcasts)
        if direct is not None:
            self._mailboxes.add_messages(self._topology.slots_of(direct[0]), direct[1])

    def _take_broadcasts(self, worker: int, senders: Column | None, messages: Column) -> None:
        slots: Column = self._borders.ghosts[worker]
        arcs = self._borders.ghost_arcs[worker]
        if senders is not None:
            if senders.dtype == np.uint8:
                slots = slots[np.unpackbits(senders, count=len(slots)).view(bool)]
            else:
                slots = self._topology.slots_of(senders)
        if senders is not None or self._topology.edited:
            arcs = self._topology.out.count_arcs(slots)
        self._mailboxes.add_broadcasts(slots.astype(np.intp, copy=False), messages, arcs)
