"""Sending messages, and asking for changes of the graph."""

from typing import Any

from pregelpy.model.kinds import FLOAT, INT
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.pointers import append
from pregelpy.vertex.compiler.rules.lane import the_lane
from pregelpy.vertex.compiler.rules.packing import pack
from pregelpy.vertex.compiler.rules.unpacking import unpack
from pregelpy.vertex.compiler.schema import AS_IT_IS
from pregelpy.vertex.library.marks import unchecked


def as_id(given: int) -> int:
    return unpack(INT, pack(INT, given, Arena.SCRATCH, "the target"), Arena.SCRATCH)


@unchecked
def request(log: Any, row: tuple[Any, ...]) -> None:
    append(log, row)
    the_lane().counters.requests += 1


def request_edit(action: int, target: int, weight: float) -> Any:
    """Returns the weight's row."""
    lane, row = the_lane(), pack(FLOAT, weight, Arena.SCRATCH, "the weight")
    if weight != weight:
        raise ValueError("a weight is NaN")
    request(lane.requests.edits, (action, lane.vertex.id, target, row))
    return row


@unchecked
def _put_in_outbox(slot: int, message: Any) -> None:
    """Each thread has an outbox of its own, so none needs a lock."""
    lane = the_lane()
    outbox = lane.outbox
    if not lane.combines:
        append(outbox.log, (slot, message))
    elif outbox.filled[slot]:
        outbox.messages[slot] = lane.fold(outbox.messages[slot], message)
    else:
        outbox.messages[slot], outbox.filled[slot] = message, 1
        if lane.frontier.is_listed:
            lane.outboxes.entries[lane.pending.entries] = slot
        lane.pending.entries += 1


@unchecked
def _find_slot(target: int) -> int:
    """-1 if this shard does not know the id."""
    index, low, high = the_lane().id_index, 0, the_lane().id_index.last
    if not index.lowest <= target <= index.highest:
        return -1
    if index.is_consecutive:
        return index.slots[target - index.lowest]
    while low < high:
        middle = (low + high) >> 1
        if index.ids[middle] < target:
            low = middle + 1
        else:
            high = middle
    return index.slots[low] if index.ids[low] == target else -1


@unchecked
def send(target: int, message: Any) -> None:
    lane = the_lane()
    if lane.vertex.form:
        lane.counters.messages += lane.vertex.degree
        return _store_broadcast(message, lane.vertex.form)
    lane.counters.messages += 1
    slot = lane.vertex.last_target if target == lane.vertex.last_id else _find_slot(target)
    if slot >= 0:
        _put_in_outbox(slot, message)
    else:
        request(lane.requests.remote, (target, lane.vertex.id, message))


@unchecked
def broadcast(message: Any) -> None:
    lane = the_lane()
    slot, edges = lane.vertex.slot, lane.out_edges
    lane.counters.messages += lane.vertex.degree
    if lane.broadcasts.sent[slot]:  # There is room for one broadcast only.
        arc = edges.starts[slot]
        while arc < edges.ends[slot]:
            _put_in_outbox(edges.neighbors[arc], message)
            arc += 1
    elif lane.vertex.degree:
        _store_broadcast(message, AS_IT_IS)


@unchecked
def _store_broadcast(message: Any, form: int) -> None:
    """One value, for delivery to push or for the neighbours to pull."""
    lane = the_lane()
    slot, broadcasts, pending = lane.vertex.slot, lane.broadcasts, lane.pending
    broadcasts.messages[slot], broadcasts.sent[slot] = message, form
    pending.sender_arcs += lane.vertex.degree
    if lane.frontier.is_listed:
        broadcasts.senders[pending.senders] = slot
    pending.senders += 1
