"""The native loops that move messages into inboxes.

A push follows lists on one thread. In a pull, all threads take chunks of receivers.
"""

from pregelpy.vertex.compiler.handles import inlined, load_lane, store_lane
from pregelpy.vertex.compiler.pointers import length_of, log_at, logged_message, prefetch, take_next
from pregelpy.vertex.compiler.schema import (
    COUNT,
    HAS_MESSAGES,
    IS_RETIRED,
    LOOK_AHEAD,
    MAKE_ROOM,
    VERTICES_AHEAD,
    CompiledLane,
)
from pregelpy.vertex.compiler.values import Packed


@inlined
def activate(lane: CompiledLane, slot: int, flags: int) -> None:
    """For a vertex's first message of the superstep."""
    frontier, activated = lane.frontier, lane.activated
    frontier.flags[slot] = HAS_MESSAGES | frontier.active_bit
    if not flags:
        if frontier.is_listed:
            frontier.slots[activated.count] = slot
            activated.arcs += lane.out_edges.ends[slot] - lane.out_edges.starts[slot]
        activated.count += 1


@inlined
def combine_into_inbox(lane: CompiledLane, slot: int, message: Packed) -> None:
    flags, inbox = lane.frontier.flags[slot], lane.inbox.messages
    if flags < HAS_MESSAGES:
        inbox[slot] = message
        activate(lane, slot, flags)
    elif not (lane.first_wins or flags & IS_RETIRED):
        inbox[slot] = lane.fold(inbox[slot], message)


@inlined
def prefetch_sender(lane: CompiledLane, at: int, last: int) -> None:
    """Ask for the row of a sender far ahead, and for the flags of a nearer one's neighbours."""
    senders, edges, neighbors = lane.broadcasts.senders, lane.out_edges, lane.out_edges.neighbors
    prefetch(neighbors, edges.starts[senders[min(at + 2 * VERTICES_AHEAD, last)]])
    nearer = senders[min(at + VERTICES_AHEAD, last)]
    end = edges.ends[nearer]
    if end > edges.starts[nearer]:
        prefetch(lane.frontier.flags, neighbors[end - 1])
        prefetch(lane.inbox.messages, neighbors[end - 1])
        prefetch(edges.starts, neighbors[end - 1])


def push_combined(address: int) -> None:
    """Deliver the log, and the listed outbox entries and broadcasts."""
    lane = load_lane(address)
    outboxes, broadcasts, edges = lane.outboxes, lane.broadcasts, lane.out_edges
    num_slots, num_owned = lane.vertices.num_slots, lane.vertices.num_owned
    for at in range(length_of(lane.outbox.log)):
        slot, message = logged_message(lane.outbox.log, at)
        combine_into_inbox(lane, slot, message)
    for at in range(lane.pending.entries):
        entry = outboxes.entries[at]
        slot = entry if entry < num_slots else entry % num_slots
        outboxes.filled[entry] = 0
        if slot < num_owned:
            combine_into_inbox(lane, slot, outboxes.messages[entry])
    for at in range(lane.pending.senders):
        prefetch_sender(lane, at, lane.pending.senders - 1)
        sender = broadcasts.senders[at]
        message = broadcasts.messages[sender]
        broadcasts.sent[sender] = 0
        for arc in range(edges.starts[sender], edges.ends[sender]):
            if edges.neighbors[arc] < num_owned:
                combine_into_inbox(lane, edges.neighbors[arc], message)
    store_lane(lane, address)


def pull_combined(address: int) -> None:
    """Each vertex collects from every thread's outbox, and from its neighbours' broadcasts."""
    lane = load_lane(address)
    outboxes, chunks, num_slots = lane.outboxes, lane.chunks, lane.vertices.num_slots
    while True:
        chunk = take_next(chunks.next, 1)
        if chunk >= chunks.count:
            break
        first, end = chunks.bounds[chunk], chunks.bounds[chunk + 1]
        for outbox in range(0, lane.pull.num_outboxes * num_slots, num_slots):
            for slot in range(first, end):
                if outboxes.filled[outbox + slot]:
                    outboxes.filled[outbox + slot] = 0
                    combine_into_inbox(lane, slot, outboxes.messages[outbox + slot])
        for slot in range(first, end if lane.pull.reads_broadcasts else first):
            if not lane.frontier.flags[slot] & IS_RETIRED:
                pull_row(lane, slot)
    store_lane(lane, address)


@inlined
def pull_row(lane: CompiledLane, slot: int) -> None:
    pull, messages, sent = lane.pull, lane.broadcasts.messages, lane.broadcasts.sent
    sources, arc, end = pull.sources, pull.starts[slot], pull.ends[slot]
    while arc < end and not (pull.all_broadcast or sent[sources[arc]]):
        arc += 1
    if arc == end:
        return
    total = messages[sources[arc]]
    if lane.first_wins:
        pass
    elif pull.all_broadcast:
        for other in range(arc + 1, end):
            prefetch(messages, sources[min(other + LOOK_AHEAD, pull.last_arc)])
            total = lane.fold(total, messages[sources[other]])
    else:
        for other in range(arc + 1, end):
            if sent[sources[other]]:
                total = lane.fold(total, messages[sources[other]])
    combine_into_inbox(lane, slot, total)


def push_separate(address: int) -> None:
    """Without a combiner: count each vertex's messages, make room for them, and store them."""
    lane = load_lane(address)
    broadcasts, edges = lane.broadcasts, lane.out_edges
    for storing in range(2):
        for thread in range(lane.outboxes.num_logs):
            log = log_at(lane.outbox.log, lane.outboxes.logs[thread])
            for at in range(length_of(log)):
                slot, message = logged_message(log, at)
                count_or_store(lane, storing, slot, message)
        for at in range(lane.pending.senders):
            sender = broadcasts.senders[at]
            broadcasts.sent[sender] = 0
            for arc in range(edges.starts[sender], edges.ends[sender]):
                count_or_store(lane, storing, edges.neighbors[arc], broadcasts.messages[sender])
        room = lane.inbox.first_free
        for at in range(0 if storing else lane.pending.entries):
            slot = lane.outboxes.entries[at]
            room += lane.inbox.counts[slot]
            lane.inbox.starts[slot] = room  # storing counts it down to the true start
    store_lane(lane, address)


@inlined
def count_or_store(lane: CompiledLane, storing: int, slot: int, message: Packed) -> None:
    flags, inbox = (
        lane.frontier.flags[slot] if slot < lane.vertices.num_owned else IS_RETIRED,
        lane.inbox,
    )
    if flags & IS_RETIRED:
        return
    if storing:
        inbox.starts[slot] -= 1
        inbox.messages[inbox.starts[slot]] = message
    elif flags & HAS_MESSAGES:
        inbox.counts[slot] += 1
    else:
        inbox.counts[slot] = 1
        lane.outboxes.entries[lane.pending.entries] = slot
        lane.pending.entries += 1
        activate(lane, slot, flags)


def pull_separate(address: int) -> None:
    """Without a combiner: a vertex's messages take the places of its incoming arcs."""
    lane = load_lane(address)
    pull, inbox, broadcasts, chunks = lane.pull, lane.inbox, lane.broadcasts, lane.chunks
    while True:
        chunk = take_next(chunks.next, 1)
        if chunk >= chunks.count:
            break
        for slot in range(chunks.bounds[chunk], chunks.bounds[chunk + 1]):
            flags = lane.frontier.flags[slot]
            start = filled = pull.starts[slot]
            for arc in range(start, start if flags & IS_RETIRED else pull.ends[slot]):
                inbox.messages[filled] = broadcasts.messages[pull.sources[arc]]
                filled += 1 if pull.all_broadcast else broadcasts.sent[pull.sources[arc]]
            if filled > start:
                inbox.starts[slot], inbox.counts[slot] = start, filled - start
                activate(lane, slot, flags)
    store_lane(lane, address)


def sort_logs(address: int) -> None:
    """Without a combiner: one stage of delivering many logged messages, on all threads."""
    lane = load_lane(address)
    log, places, num_owned = lane.outbox.log, lane.outbox.places, lane.vertices.num_owned
    if lane.sorting.stage == COUNT:
        for slot in range(lane.vertices.num_slots):
            places[slot] = 0
        for at in range(length_of(log)):
            slot, _ = logged_message(log, at)
            places[slot] += 1
    elif lane.sorting.stage == MAKE_ROOM:
        chunks = lane.chunks
        while True:
            chunk = take_next(chunks.next, 1)
            if chunk >= chunks.count:
                break
            make_room(lane, chunks.bounds[chunk], chunks.bounds[chunk + 1])
    else:
        for at in range(length_of(log)):
            slot, message = logged_message(log, at)
            if slot < num_owned:
                lane.inbox.messages[places[slot]] = message
                places[slot] += 1
    store_lane(lane, address)


@inlined
def make_room(lane: CompiledLane, first: int, end: int) -> None:
    """The messages of a retired vertex get room too, but are never read."""
    places, row = lane.sorting.places, lane.vertices.num_slots
    rows, needed = range(0, lane.sorting.num_threads * row, row), 0
    for start in rows:
        for slot in range(first, end):
            needed += places[start + slot]
    taken = take_next(lane.sorting.room_taken, needed)
    for slot in range(first, end):
        own_start, flags = taken, lane.frontier.flags[slot]
        for start in rows:
            places[start + slot], taken = taken, taken + places[start + slot]
        if taken > own_start and not flags & IS_RETIRED:
            lane.inbox.starts[slot], lane.inbox.counts[slot] = own_start, taken - own_start
            activate(lane, slot, flags)
