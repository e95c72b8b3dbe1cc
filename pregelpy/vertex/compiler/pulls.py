"""The steps of a dense delivery with a combiner, each for a range of receivers."""

import numpy as np

from pregelpy.vertex.compiler.handles import inlined
from pregelpy.vertex.compiler.inboxes import combine_into_inbox
from pregelpy.vertex.compiler.message_steps import (
    by_identity,
    form_that_keeps_identity,
    identity,
    shows_a_message,
    weighed,
)
from pregelpy.vertex.compiler.pointers import choose, prefetch
from pregelpy.vertex.compiler.schema import (
    AS_IT_IS,
    BLANK,
    HAS_MESSAGES,
    IS_RETIRED,
    LOOK_AHEAD,
    VERTICES_AHEAD,
    CompiledLane,
)
from pregelpy.vertex.compiler.values import Packed

# The filled places of an outbox are listed this many at a time, so that the list stays in cache.
_BLOCK = 512
# The processor's own prefetching stops at each page, so rows are asked for this many arcs ahead.
_STREAM_AHEAD = 512


@inlined
def collect_outbox(lane: CompiledLane, outbox: int, first: int, end: int) -> None:
    """Listing the filled places takes no branch. The list of active vertices is free for it."""
    outboxes, listed = lane.outboxes, lane.frontier.slots
    slot = first
    while slot < end:
        count, stop = first, min(slot + _BLOCK, end)
        while slot < stop:
            listed[count] = slot
            count += outboxes.filled[outbox + slot]
            slot += 1
        while count > first:
            count -= 1
            receiver = listed[count]
            outboxes.filled[outbox + receiver] = 0
            combine_into_inbox(lane, receiver, outboxes.messages[outbox + receiver], False)


@inlined
def merge_into_first_outbox(lane: CompiledLane, outbox: int, slot: int, end: int) -> None:
    """If the combiner fails, each message is still in exactly one of the outboxes."""
    messages, filled = lane.outboxes.messages, lane.outboxes.filled
    while slot < end:
        if filled[outbox + slot]:
            # It also keeps LLVM from masked loads, which are slow on pages that nothing touched.
            prefetch(messages, outbox + slot + LOOK_AHEAD)
            message = messages[outbox + slot]
            messages[slot] = lane.fold(messages[slot], message) if filled[slot] else message
            filled[slot], filled[outbox + slot] = 1, 0
        slot += 1


@inlined
def _pull_arc_by_arc(lane: CompiledLane, slot: int, end: int) -> None:
    pull, flags = lane.pull, lane.frontier.flags
    while slot < end and pull.stage != BLANK:
        if not flags[slot] & IS_RETIRED:
            if lane.first_wins:  # It reads the start of each row and skips the rest.
                prefetch(pull.sources, pull.starts[min(slot + 2 * VERTICES_AHEAD, end - 1)])
            _pull_row(lane, slot)
        slot += 1


@inlined
def _message_along(lane: CompiledLane, arc: int) -> Packed:
    pull = lane.pull
    stored = lane.broadcasts.messages[pull.sources[arc]]
    return stored if pull.form == AS_IT_IS else weighed(stored, pull.weights[arc], pull.form)


@inlined
def _pull_row(lane: CompiledLane, slot: int) -> None:
    pull, messages, sent = lane.pull, lane.broadcasts.messages, lane.broadcasts.sent
    sources, arc, end = pull.sources, pull.starts[slot], pull.ends[slot]
    while arc < end and not (pull.all_broadcast or sent[sources[arc]] == pull.form):
        arc += 1
    if arc == end:
        return
    total = _message_along(lane, arc)
    if lane.first_wins:
        pass
    elif pull.all_broadcast and pull.form == AS_IT_IS:
        for other in range(arc + 1, end):
            prefetch(messages, sources[min(other + LOOK_AHEAD, pull.last_arc)])
            total = lane.fold(total, messages[sources[other]])
    else:
        for other in range(arc + 1, end):
            if pull.all_broadcast or sent[sources[other]] == pull.form:
                total = lane.fold(total, _message_along(lane, other))
    combine_into_inbox(lane, slot, total, False)


@inlined
def _pull_with_identity(lane: CompiledLane, first: int, end: int) -> None:
    """Each form has a loop of its own. The inboxes must be empty if there is only one form."""
    pull, weighted = lane.pull, form_that_keeps_identity(lane)
    lane.broadcasts.messages[lane.vertices.num_slots] = identity(lane)
    if pull.stage == BLANK:
        _blank(lane, first, end)
        return
    limit = pull.last_arc - 2 * LOOK_AHEAD  # The last rows would read beyond the array.
    if pull.is_only_form and pull.form == AS_IT_IS:
        _fold_in_fours(lane, first, end, limit, np.int64(AS_IT_IS))
    elif pull.is_only_form and pull.form == weighted:
        _fold_in_fours(lane, first, end, limit, weighted)
    else:
        limit = 0
    _accept_totals(lane, first, end, limit)


@inlined
def _blank(lane: CompiledLane, slot: int, end: int) -> None:
    """Give the identity to the slots that sent nothing, so that a pull need not ask which did."""
    messages, sent, spare = lane.broadcasts.messages, lane.broadcasts.sent, lane.vertices.num_slots
    while slot < end:
        messages[slot] = messages[choose(sent[slot] != 0, slot, spare)]
        slot += 1


@inlined
def _fold_in_fours(lane: CompiledLane, slot: int, end: int, limit: int, form: int) -> None:
    """Put the total of each row that ends before `limit` into its inbox, and touch no flag.

    Four arcs are folded apart from the total, which each would otherwise wait for. An arc beyond
    the row reads the identity in a spare slot, so short rows take no branch on their lengths.
    """
    pull, messages, spare = lane.pull, lane.broadcasts.messages, lane.vertices.num_slots
    sources = pull.sources
    while slot < end:
        arc, stop = pull.starts[slot], pull.ends[slot]
        if arc < stop < limit:
            prefetch(messages, sources[arc + 2 * LOOK_AHEAD])
            prefetch(messages, sources[stop + 2 * LOOK_AHEAD - 1])
            total = identity(lane)
            if stop - arc > 4 and not lane.frontier.flags[slot] & IS_RETIRED:
                while stop - arc > 4:
                    prefetch(sources, arc + _STREAM_AHEAD)
                    b, c, d = sources[arc + 1], sources[arc + 2], sources[arc + 3]
                    total = lane.fold(total, _fold_four(lane, arc, b, c, d, form))
                    arc += 4
            b = choose(stop - arc > 1, sources[arc + 1], spare)
            c = choose(stop - arc > 2, sources[arc + 2], spare)
            d = choose(stop - arc > 3, sources[arc + 3], spare)
            lane.inbox.messages[slot] = lane.fold(total, _fold_four(lane, arc, b, c, d, form))
        slot += 1


@inlined
def _accept_totals(lane: CompiledLane, first: int, end: int, limit: int) -> None:
    """Flag the receivers, in a loop that LLVM vectorises. Rows in doubt are pulled arc by arc."""
    pull, flags, doubts = lane.pull, lane.frontier.flags, 0
    is_sure = (pull.all_broadcast != 0) & (pull.form == AS_IT_IS)
    for slot in range(first, end):
        old, stop = flags[slot], pull.ends[slot]
        is_due = (pull.starts[slot] < stop) & (old < IS_RETIRED)
        is_settled = (stop < limit) & (is_sure | shows_a_message(lane, lane.inbox.messages[slot]))
        flags[slot] = choose(is_due & is_settled, HAS_MESSAGES | lane.frontier.active_bit, old)
        lane.activated.count += is_due & is_settled & (old == 0)
        doubts += is_due & ~is_settled
    while doubts and first < end:
        if flags[first] < (HAS_MESSAGES if limit else IS_RETIRED):
            _pull_row(lane, first)
        first += 1


@inlined
def _fold_four(lane: CompiledLane, arc: int, b: int, c: int, d: int, form: int) -> Packed:
    """The messages from the source of `arc` and from three more slots."""
    messages, weights = lane.broadcasts.messages, lane.pull.weights
    w, x, y, z = messages[lane.pull.sources[arc]], messages[b], messages[c], messages[d]
    if form != AS_IT_IS:
        prefetch(weights, arc + _STREAM_AHEAD)
        w, x = weighed(w, weights[arc], form), weighed(x, weights[arc + 1], form)
        y, z = weighed(y, weights[arc + 2], form), weighed(z, weights[arc + 3], form)
    return lane.fold(lane.fold(w, x), lane.fold(y, z))


#: A stage of collecting broadcasts.
pull_rows = by_identity(_pull_with_identity, _pull_arc_by_arc)
