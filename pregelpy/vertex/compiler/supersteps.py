"""The native loop over sparse supersteps, and the kernel of the master's turn.

The loop calls a program's kernels by their addresses, so all programs share it. It returns at
whatever it cannot do, and `batch.stage` tells Python where to go on.
"""

from pregelpy.vertex.compiler.addresses import call_kernel, in_place, nanoseconds, words_at
from pregelpy.vertex.compiler.handles import inlined, load_lane, store_lane
from pregelpy.vertex.compiler.heap import ARENA_WORDS, CHUNK, CHUNK_HEADER_BYTES, NEXT
from pregelpy.vertex.compiler.schema import (
    ACTIVE,
    COMPUTED,
    COMPUTING,
    DELIVERED,
    DELIVERING,
    LOG_LENGTH,
    UNDELIVERED,
    CompiledLane,
    Words,
)


def run_supersteps(address: int) -> None:
    lane = in_place(load_lane(address), address)
    batch = lane.batch
    batch.now = batch.started = nanoseconds(batch.clock)
    while batch.done < batch.most and batch.now - batch.started < batch.nanoseconds:
        if not (deliver(lane, address) and is_sparse(lane) and turn_messages(lane)):
            break
        compute(lane, address)
        if needs_python(lane):
            break
        batch.now = nanoseconds(batch.clock)
        if batch.turn:
            copy_words(batch.to_master, 0)
            call_kernel(batch.turn, batch.masters_lane)
            copy_words(batch.from_master, 0)
        copy_words(batch.to_record, batch.done * batch.record_bytes)
        advance(lane)
    batch.has_returned = 1


def take_turn(address: int) -> None:
    """It works on a copy of the master's lane, so a bailout leaves that as it was."""
    lane = load_lane(address)
    lane.compute()
    store_lane(lane, address)


@inlined
def deliver(lane: CompiledLane, address: int) -> bool:
    batch, pending, log = lane.batch, lane.pending, words_at(lane.batch.log)
    if pending.senders or pending.entries or log[LOG_LENGTH]:
        if pending.sender_arcs > batch.most_pushed:
            return False
        if pending.sender_arcs + log[LOG_LENGTH] > batch.inbox_room:
            return False
        batch.stage = DELIVERING
        call_kernel(batch.push, address)
        pending.entries = pending.senders = pending.sender_arcs = log[LOG_LENGTH] = 0
    batch.stage = DELIVERED
    return True


@inlined
def is_sparse(lane: CompiledLane) -> bool:
    activated, batch = lane.activated, lane.batch
    walked = activated.arcs // batch.arcs_per_call if batch.arcs_per_call else 0
    return activated.count + walked <= batch.most_listed


@inlined
def turn_messages(lane: CompiledLane) -> bool:
    """As `Memory.turn_messages` does, unless there are chunks to free."""
    if not lane.batch.sent_arena:
        return True
    sent, read = words_at(lane.batch.sent_arena), words_at(lane.batch.read_arena)
    if read[CHUNK]:
        if words_at(read[CHUNK])[0]:
            return False
        read[NEXT] = read[CHUNK] + CHUNK_HEADER_BYTES
    for at in range(ARENA_WORDS):
        sent[at], read[at] = read[at], sent[at]
    return True


@inlined
def compute(lane: CompiledLane, address: int) -> None:
    batch, counters = lane.batch, lane.counters
    counters.calls = counters.messages = counters.awake = counters.requests = 0
    lane.state.superstep = batch.first + batch.done
    batch.stage = COMPUTING
    call_kernel(batch.compute, address)
    batch.stage = COMPUTED


@inlined
def needs_python(lane: CompiledLane) -> bool:
    counters, watched, at = lane.counters, lane.batch.watched, 0
    while watched[at] and words_at(watched[at])[0] == watched[at + 1]:
        at += 2
    return watched[at] != 0 or counters.requests != 0 or counters.awake + counters.messages == 0


@inlined
def advance(lane: CompiledLane) -> None:
    lane.activated.count, lane.activated.arcs = lane.counters.awake, 0
    lane.frontier.active_bit ^= ACTIVE
    lane.batch.done += 1
    lane.batch.stage = UNDELIVERED


@inlined
def copy_words(pairs: Words, shift: int) -> None:
    at = 0
    while pairs[at]:
        words_at(pairs[at + 1] + shift)[0] = words_at(pairs[at])[0]
        at += 2
