"""Delivering and combining the interpreter's messages."""

import functools
import operator
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from pregelpy.model import kinds, reducers
from pregelpy.model.kinds import INT64_MAX, Kind
from pregelpy.storage.shard import Shard
from pregelpy.vertex.interpreter.entries import items_of

#: The messages that wait for each owned slot.
Inboxes = defaultdict[int, list[Any]]
#: The sender's slot, and the message.
Broadcast = tuple[int, Any]
Fold = Callable[[list[Any]], Any]
# Pulling looks at every arc, but takes about this many times less for each than pushing does.
_PULL_ADVANTAGE = 8
# Below this many messages, the calls to NumPy cost more than they save.
_FEWEST_PULLED = 500


class Broadcaster:
    """Each inbox gets its messages in order of their senders' ids, whichever way is taken."""

    def __init__(self, shard: Shard) -> None:
        self._shard = shard
        self._offsets, self._targets = items_of(shard.out.offsets), items_of(shard.out.targets)

    def deliver(self, broadcasts: list[Broadcast]) -> tuple[Inboxes, int]:
        """New inboxes with the broadcasts of owned vertices, and how many messages those make."""
        offsets, inboxes = self._offsets, Inboxes(list)
        count = sum([offsets[slot + 1] - offsets[slot] for slot, _ in broadcasts])
        is_dense = count >= max(_FEWEST_PULLED, len(self._targets) // _PULL_ADVANTAGE)
        if is_dense and len(by_slot := dict(broadcasts)) == len(broadcasts):
            self._pull(by_slot, inboxes)
        else:
            self.push(broadcasts, inboxes)
        return inboxes, count

    def push(self, broadcasts: list[Broadcast], inboxes: Inboxes) -> None:
        offsets, targets, owned = self._offsets, self._targets, self._shard.num_owned
        for slot, message in broadcasts:
            for target in targets[offsets[slot] : offsets[slot + 1]]:
                if target < owned:
                    inboxes[target].append(message)

    def _pull(self, by_slot: dict[int, Any], inboxes: Inboxes) -> None:
        shard, senders = self._shard, np.fromiter(by_slot, np.int64, len(by_slot))
        messages, has_sent = np.empty(len(shard.ids), object), np.zeros(len(shard.ids), bool)
        messages[senders] = np.fromiter(by_slot.values(), object, len(senders))
        has_sent[senders] = True
        bounds = shard.incoming.offsets[: shard.num_owned + 1]
        sources = shard.incoming.targets[: bounds[-1]]
        if not (used := has_sent[sources]).all():
            sources, bounds = sources[used], np.searchsorted(np.flatnonzero(used), bounds)
        slots, flat = np.flatnonzero(np.diff(bounds)), messages[sources].tolist()
        rows = map(slice, bounds[slots].tolist(), bounds[slots + 1].tolist())
        inboxes.update(zip(slots.tolist(), map(flat.__getitem__, rows), strict=True))


def fold_with(combine: Callable[[Any, Any], Any], combiner: object, kind: Kind) -> Fold:
    """A function that combines a list of messages from the left."""

    def fold(messages: list[Any]) -> Any:
        return functools.reduce(lambda a, b: kind.coerce(combine(a, b)), messages)

    def sum_ints(messages: list[int]) -> int:
        """No partial sum may overflow either."""
        return sum(messages) if sum(map(abs, messages)) <= INT64_MAX else fold(messages)

    def pick_float(messages: list[float]) -> float:
        total = sum(messages)
        return pick(messages) if total == total else fold(messages)  # A NaN must win.

    if kind.holds_objects:
        return functools.partial(functools.reduce, combine)
    is_int, is_float = kind in (kinds.INT, kinds.ID), kind == kinds.FLOAT
    if type(combiner) is reducers.Sum and (is_int or is_float):
        # The built-in `sum` rounds floats in a way of its own.
        return sum_ints if is_int else functools.partial(functools.reduce, operator.add)
    if type(combiner) in (reducers.Min, reducers.Max) and (is_int or is_float):
        pick: Fold = min if type(combiner) is reducers.Min else max
        return pick if is_int else pick_float
    return fold
