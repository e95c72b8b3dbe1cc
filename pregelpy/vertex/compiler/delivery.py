"""The native loops that move messages into inboxes.

A push follows lists on one thread. In a pull, all threads take chunks of receivers.
"""

import numpy as np

from pregelpy.vertex.compiler.handles import inlined, load_lane, store_lane
from pregelpy.vertex.compiler.inboxes import activate, combine_into_inbox
from pregelpy.vertex.compiler.message_steps import weighed
from pregelpy.vertex.compiler.pointers import length_of, log_at, logged_message, prefetch, take_next
from pregelpy.vertex.compiler.pulls import collect_outbox, merge_into_first_outbox, pull_rows
from pregelpy.vertex.compiler.scatters import scatter
from pregelpy.vertex.compiler.schema import (
    AS_IT_IS,
    BLANK,
    COLLECT,
    COUNT,
    HAS_MESSAGES,
    IS_RETIRED,
    LOOK_AHEAD,
    MAKE_ROOM,
    MERGE_GHOSTS,
    PLUS_WEIGHT,
    SCATTER,
    TIMES_WEIGHT,
    VERTICES_AHEAD,
    CompiledLane,
)
from pregelpy.vertex.compiler.values import Packed


@inlined
def prefetch_sender(lane: CompiledLane, at: int, last: int) -> None:
    """Ask for the row of a sender far ahead, and for the flags of a nearer one's neighbours."""
    senders, edges, neighbors = lane.broadcasts.senders, lane.out_edges, lane.out_edges.neighbors
    farther = senders[min(at + 2 * VERTICES_AHEAD, last)]
    prefetch(neighbors, edges.starts[farther])
    if lane.broadcasts.sent[farther] != AS_IT_IS:
        prefetch(edges.weights, edges.starts[farther])
    nearer = senders[min(at + VERTICES_AHEAD, last)]
    end = edges.ends[nearer]
    if end > edges.starts[nearer]:
        prefetch(lane.frontier.flags, neighbors[end - 1])
        prefetch(lane.inbox.messages, neighbors[end - 1])
        prefetch(edges.starts, neighbors[end - 1])


def push_combined(address: int) -> None:
    """Deliver the log, and the listed outbox entries and broadcasts."""
    lane = load_lane(address)
    outboxes, is_listed, awake = lane.outboxes, lane.frontier.is_listed, lane.activated.count
    num_slots, num_owned = lane.vertices.num_slots, lane.vertices.num_owned
    for at in range(length_of(lane.outbox.log)):
        slot, message = logged_message(lane.outbox.log, at)
        combine_into_inbox(lane, slot, message, is_listed)
    for at in range(lane.pending.entries):
        entry = outboxes.entries[at]
        slot = entry if entry < num_slots else entry % num_slots
        outboxes.filled[entry] = 0
        if slot < num_owned:
            combine_into_inbox(lane, slot, outboxes.messages[entry], is_listed)
    for at in range(lane.pending.senders):
        prefetch_sender(lane, at, lane.pending.senders - 1)
        sender = lane.broadcasts.senders[at]
        form, lane.broadcasts.sent[sender] = lane.broadcasts.sent[sender], 0
        if form == PLUS_WEIGHT:  # With a constant form, the row's loop need not test it.
            push_row(lane, sender, np.int64(PLUS_WEIGHT))
        elif form == TIMES_WEIGHT:
            push_row(lane, sender, np.int64(TIMES_WEIGHT))
        else:
            push_row(lane, sender, np.int64(AS_IT_IS))
    count_listed_arcs(lane, awake)
    store_lane(lane, address)


@inlined
def push_row(lane: CompiledLane, sender: int, form: int) -> None:
    edges, stored = lane.out_edges, lane.broadcasts.messages[sender]
    arc, end = edges.starts[sender], edges.ends[sender]
    while arc < end:
        slot = edges.neighbors[arc]
        if arc + LOOK_AHEAD < end and not lane.first_wins:
            prefetch(lane.inbox.messages, edges.neighbors[arc + LOOK_AHEAD])
        if slot < lane.vertices.num_owned:
            message = stored if form == AS_IT_IS else weighed(stored, edges.weights[arc], form)
            combine_into_inbox(lane, slot, message, lane.frontier.is_listed)
        arc += 1


@inlined
def count_listed_arcs(lane: CompiledLane, at: int) -> None:
    """In a loop of their own, these loads wait for memory together."""
    frontier, activated, edges = lane.frontier, lane.activated, lane.out_edges
    while frontier.is_listed and at < activated.count:
        slot = frontier.slots[at]
        activated.arcs += edges.ends[slot] - edges.starts[slot]
        at += 1


def pull_combined(address: int) -> None:
    """One stage of a dense delivery: see `Pull`."""
    lane = load_lane(address)
    pull, chunks = lane.pull, lane.chunks
    num_slots, num_owned = lane.vertices.num_slots, lane.vertices.num_owned
    if pull.stage == SCATTER:
        scatter(lane)
        return
    while True:
        chunk = take_next(chunks.next, 1)
        if chunk >= chunks.count:
            break
        first, end = chunks.bounds[chunk], chunks.bounds[chunk + 1]
        if pull.stage <= BLANK:  # These stages cover the ghosts, which no chunk does.
            lowest = 0 if pull.stage == BLANK else num_owned
            share = (num_slots - lowest) // chunks.count + 1
            first = lowest + chunk * share
            end = min(first + share, num_slots)
        if pull.stage == MERGE_GHOSTS:
            for thread in range(1, pull.num_outboxes):
                merge_into_first_outbox(lane, thread * num_slots, first, end)
        elif pull.stage == COLLECT:
            for thread in range(pull.num_outboxes):
                collect_outbox(lane, thread * num_slots, first, end)
        else:
            pull_rows(lane, first, end)
    store_lane(lane, address)


def push_separate(address: int) -> None:
    """Without a combiner: count each vertex's messages, make room for them, and store them."""
    lane = load_lane(address)
    broadcasts, edges = lane.broadcasts, lane.out_edges
    awake = lane.activated.count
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
    count_listed_arcs(lane, awake)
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
        activate(lane, slot, flags, lane.frontier.is_listed)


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
                activate(lane, slot, flags, False)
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
            activate(lane, slot, flags, False)
