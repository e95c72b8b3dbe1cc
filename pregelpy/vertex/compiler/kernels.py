"""The native loop that calls `compute()`.

A sparse superstep runs on one thread and keeps lists of what is active. A dense one runs on all,
which take chunks of slots and keep only flags.
"""

import numpy as np

from pregelpy.vertex.compiler.handles import inlined, load_lane, store_lane
from pregelpy.vertex.compiler.pointers import prefetch, take_next
from pregelpy.vertex.compiler.schema import ACTIVE, HAS_MESSAGES, VERTICES_AHEAD, CompiledLane


def compute_active(address: int) -> None:
    """Call `compute()` on the active vertices: those in the list, or those in all chunks."""
    lane = load_lane(address)
    # A program that allocates has too much code to be worth a second loop.
    if lane.effects.allocates or lane.frontier.is_listed:
        compute_vertices(lane, lane.frontier.is_listed)
    else:
        compute_vertices(lane, np.int64(False))
    store_lane(lane, address)


@inlined
def compute_vertices(lane: CompiledLane, is_listed: int) -> None:
    """Where `is_listed` is a constant, LLVM drops the upkeep of the lists."""
    lane.frontier.is_listed = is_listed
    frontier, chunks = lane.frontier, lane.chunks
    while True:
        at, end = 0, lane.activated.count
        if not frontier.is_listed:
            chunk = take_next(chunks.next, 1)
            if chunk >= chunks.count:
                break
            at, end = chunks.bounds[chunk], chunks.bounds[chunk + 1]
        while at < end:  # A `range` would take three more registers.
            slot = at
            if frontier.is_listed:
                slot = frontier.slots[at]
                if frontier.prefetches:
                    prefetch_vertex(lane, frontier.slots[min(at + VERTICES_AHEAD, end - 1)])
            at += 1
            flags = frontier.flags[slot]
            if flags & frontier.active_bit:
                load_vertex(lane, slot, flags)
                lane.compute()
                store_vertex(lane, slot)
        if frontier.is_listed:
            break


@inlined
def prefetch_vertex(lane: CompiledLane, slot: int) -> None:
    """With slots from all over a large graph, each of a call's loads would wait for memory."""
    prefetch(lane.state.values, slot)
    if lane.effects.assigns_memo:
        prefetch(lane.state.memos, slot)
    if lane.effects.reads_edges:
        edges = lane.out_edges
        prefetch(edges.neighbors, edges.starts[slot])
        prefetch(edges.weights, edges.starts[slot] * edges.weight_step)


@inlined
def load_vertex(lane: CompiledLane, slot: int, flags: int) -> None:
    """Fill in the running vertex. LLVM drops the loads of what the program never reads."""
    vertex, edges = lane.vertex, lane.out_edges
    lane.counters.running_slot[0] = slot
    vertex.slot = vertex.last_target = slot
    vertex.id = vertex.last_id = lane.vertices.ids[slot]
    vertex.form = 0
    vertex.degree = edges.ends[slot] - edges.starts[slot]
    vertex.flags = lane.frontier.active_bit ^ ACTIVE
    lane.value, lane.memo = lane.state.values[slot], lane.state.memos[slot]
    if lane.combines:
        first, count = slot, 1 if flags & HAS_MESSAGES else 0
    elif flags & HAS_MESSAGES:
        first, count = lane.inbox.starts[slot], lane.inbox.counts[slot]
    else:
        first = count = 0
    vertex.first_message, vertex.end_of_messages = first, first + count


@inlined
def store_vertex(lane: CompiledLane, slot: int) -> None:
    """Nothing of the vertex is stored before this, so the interpreter can repeat a failed call."""
    counters, frontier = lane.counters, lane.frontier
    if lane.effects.assigns_value:
        lane.state.values[slot] = lane.value
    if lane.effects.assigns_memo:
        lane.state.memos[slot] = lane.memo
    frontier.flags[slot] = lane.vertex.flags
    counters.calls += 1
    if lane.vertex.flags & ACTIVE:
        if frontier.is_listed:
            frontier.slots[counters.awake] = slot
        counters.awake += 1
