"""A compiled program's messages between workers.

A broadcast travels as one value for each (vertex, worker). If all of a border broadcast, the values
go alone; if many did, with a bitmap; if few did, with their ids.
"""

import functools
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from pregelpy.base import memory
from pregelpy.base.arrays import Column, Ids, Slots
from pregelpy.storage.collective import Group, share
from pregelpy.storage.ownership import positions_by_owner
from pregelpy.storage.shard import Shard
from pregelpy.vertex.native.mailboxes import Mailboxes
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


_known: weakref.WeakKeyDictionary[Shard, _Borders] = weakref.WeakKeyDictionary()


class Exchange:
    def __init__(self, group: Group, shard: Shard, mailboxes: Mailboxes, wire: Wire) -> None:
        self._group, self._shard, self._mailboxes, self._wire = group, shard, mailboxes, wire
        self._agreed = False

    def _agree_on_borders(self) -> None:
        if not all(share(self._group, self._shard in _known)):
            _known[self._shard] = _Borders(self._group, self._shard)
            if len(self._shard.ids) > _MANY_SLOTS:
                memory.give_back()
        self._borders, self._agreed = _known[self._shard], True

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
            if len(ids := self._shard.ids[slots]):
                places = positions_by_owner(self._shard.cuts, ids)
                direct = [[ids[at], messages[at]] if len(at) else None for at in places]
        pairs = zip(broadcasts, direct, strict=True)
        return [[x and [x[0], self._wire.packed(x[1])] for x in pair] for pair in pairs]

    def _broadcasts_for(self, worker: int, senders: Slots | None) -> Part:
        broadcasts, border = self._mailboxes.broadcasts, self._borders.out[worker]
        if not len(border):
            return None
        if senders is not None:
            ids, known = self._shard.ids[senders], self._borders.sorted_ids[worker]
            there = known.take(np.searchsorted(known, ids), mode="clip") == ids
            return [ids[there], broadcasts.messages[senders[there]]] if there.any() else None
        slots = border.astype(np.intp)  # NumPy would otherwise convert it at each use
        sent = broadcasts.sent.take(slots)
        if sent.all():
            return [None, broadcasts.messages.take(slots, axis=0)]
        return [np.packbits(sent), broadcasts.messages.take(slots[sent], axis=0)]

    def incoming(self, worker: int, batch: Sequence[Sequence[Column] | None]) -> None:
        broadcasts, direct = (x and [x[0], self._wire.received(x[1])] for x in batch)
        if broadcasts is not None:
            self._take_broadcasts(worker, *broadcasts)
        if direct is not None:
            self._mailboxes.add_messages(self._shard.slots_of(direct[0]), direct[1])

    def _take_broadcasts(self, worker: int, senders: Column | None, messages: Column) -> None:
        slots: Column = self._borders.ghosts[worker]
        arcs = self._borders.ghost_arcs[worker]
        if senders is not None:
            if senders.dtype == np.uint8:
                slots = slots[np.unpackbits(senders, count=len(slots)).view(bool)]
            else:
                slots = self._shard.slots_of(senders)
            offsets = self._shard.out.offsets
            arcs = int((offsets.take(slots + 1) - offsets.take(slots)).sum())
        self._mailboxes.add_broadcasts(slots.astype(np.intp, copy=False), messages, arcs)
