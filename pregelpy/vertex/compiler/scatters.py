"""The steps that send stored broadcasts along outgoing edges, each thread into its own outbox.

This serves where a pull would need incoming edges or weights that the shard does not have, and
where too few edges carry a message for a pull to pay.
"""

import numpy as np

from pregelpy.vertex.compiler.handles import inlined
from pregelpy.vertex.compiler.message_steps import by_identity, identity, shows_a_message, weighed
from pregelpy.vertex.compiler.pointers import prefetch, take_next
from pregelpy.vertex.compiler.schema import (
    AS_IT_IS,
    LOOK_AHEAD,
    PLUS_WEIGHT,
    TIMES_WEIGHT,
    CompiledLane,
)
from pregelpy.vertex.compiler.values import Packed


@inlined
def _fold_if_filled(lane: CompiledLane, slot: int, message: Packed) -> None:
    outbox = lane.outbox
    if outbox.filled[slot]:
        outbox.messages[slot] = lane.fold(outbox.messages[slot], message)
    else:
        outbox.messages[slot], outbox.filled[slot] = message, 1


@inlined
def _fold_into_identity(lane: CompiledLane, slot: int, message: Packed) -> None:
    """Only a total that does not speak for itself is marked as filled now."""
    total = lane.fold(lane.outbox.messages[slot], message)
    lane.outbox.messages[slot] = total
    if not shows_a_message(lane, total):
        lane.outbox.filled[slot] = 1


_put = by_identity(_fold_into_identity, _fold_if_filled)


@inlined
def _scatter_row(lane: CompiledLane, sender: int, form: int) -> None:
    edges, stored = lane.out_edges, lane.broadcasts.messages[sender]
    arc, end = edges.starts[sender], edges.ends[sender]
    ahead = LOOK_AHEAD if end + LOOK_AHEAD <= edges.last_arc else 0
    while arc < end:
        prefetch(lane.outbox.messages, edges.neighbors[arc + ahead])
        message = stored if form == AS_IT_IS else weighed(stored, edges.weights[arc], form)
        _put(lane, edges.neighbors[arc], message)
        arc += 1


@inlined
def _scatter_chunks(lane: CompiledLane) -> None:
    chunks = lane.chunks
    while True:
        chunk = take_next(chunks.next, 1)
        if chunk >= chunks.count:
            break
        for sender in range(chunks.bounds[chunk], chunks.bounds[chunk + 1]):
            form = lane.broadcasts.sent[sender]
            if form == AS_IT_IS:  # With a constant form, the row's loop need not test it.
                _scatter_row(lane, sender, np.int64(AS_IT_IS))
            elif form == TIMES_WEIGHT:
                _scatter_row(lane, sender, np.int64(TIMES_WEIGHT))
            elif form:
                _scatter_row(lane, sender, np.int64(PLUS_WEIGHT))


@inlined
def _scatter_into_identities(lane: CompiledLane) -> None:
    """The outbox must be empty. Filling it beforehand saves a load and a test at each edge."""
    outbox = lane.outbox
    for slot in range(lane.vertices.num_slots):
        outbox.messages[slot] = identity(lane)
    _scatter_chunks(lane)
    for slot in range(lane.vertices.num_slots):
        outbox.filled[slot] |= shows_a_message(lane, outbox.messages[slot])


scatter = by_identity(_scatter_into_identities, _scatter_chunks)
