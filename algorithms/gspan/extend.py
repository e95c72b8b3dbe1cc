"""Finding the legs of a pattern.

Only the forward edges from its newest vertex are read from the database. Each other leg stems from
a leg of the parent, and its column is a join of that leg's with the pattern's own. Where the two
reach different vertices, the leg is still an extension; where they meet, it closes a cycle. So what
was infrequent for the parent is never looked at again.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import signed
from .codes import NONE
from .index import Index
from .stack import ARENA, DONE, LEGS, SCRATCH, Frame, Stack, span_of
from .words import Pairs, at, high, low, pack_key, pair, step, unpack_key

_NO_ROW = 0x7FFFFFFF


@step
def scan_newest_vertex(index: Index, stack: Stack, depth: int, lowest: int, threshold: int) -> int:
    """Give the frame the forward legs from its newest vertex that have no kind under `lowest`."""
    count = _list_arcs(index, stack, depth, lowest)
    if count == NONE:
        return SCRATCH
    frame, found = stack.frames[depth], stack.scratch[:count]
    if frame.top + count >= len(stack.arena):
        return ARENA
    if frame.first_leg + min(count, len(stack.kinds)) > len(stack.legs):
        return LEGS
    if count >= threshold:
        kinds = _count_kinds(index, stack, found)
        _fill_legs(index, stack, frame, stack.kinds[:kinds], found, threshold)
    return DONE


@step
def _list_arcs(index: Index, stack: Stack, depth: int, lowest: int) -> int:
    """Put `pair(row, arc)` into the scratch for each arc that leaves an embedding, and count."""
    frame, found, count = stack.frames[depth], stack.scratch, 0
    column, masks = stack.arena[span_of(frame)], stack.arena[frame.masks :]
    for row in range(len(column)):
        vertex, mask, hits = low(column[row]), masks[row], 0
        first, end = signed(index.offsets[vertex]), signed(index.offsets[vertex + 1])
        if count + end - first >= len(found):
            return NONE
        for arc in range(first, end):
            word = index.arcs[at(arc)]
            hit = (mask >> (word & 63)) & 1
            found[at(count)] = pair(row, arc)
            count += (high(word) >= lowest) & (hit ^ 1)
            hits += hit
        # One hit is the arc back to the vertex's parent. In a large graph, others may be false.
        if hits * index.shares_bits[vertex] > (depth > 0):
            for arc in range(first, end):
                word = index.arcs[at(arc)]
                if (mask >> (word & 63)) & 1 and high(word) >= lowest:
                    found[at(count)] = pair(row, arc)
                    count += not _embedding_has(stack, depth, row, low(word))
    return count


@step
def _embedding_has(stack: Stack, depth: int, row: int, vertex: int) -> bool:
    for level in range(depth, -1, -1):
        entry = stack.arena[at(stack.frames[at(level)].start + row)]
        if low(entry) == vertex:
            return True
        row = high(entry)
    return False


@step
def _count_kinds(index: Index, stack: Stack, found: Pairs) -> int:
    """Count the arcs of each kind in `stack.tally`, and list in `stack.kinds` those that occur."""
    tally, kinds = stack.tally, 0
    for item in range(len(found)):
        kind = high(index.arcs[low(found[item])])
        if not tally[kind]:
            stack.kinds[at(kinds)] = kind
            kinds += 1
        tally[kind] += 1
    return kinds


@step
def _fill_legs(
    index: Index, stack: Stack, frame: Frame, kinds: NDArray[np.int64], found: Pairs, threshold: int
) -> None:
    """Sort the arcs into a column for each kind, and clear the tally."""
    tally, arena, start = stack.tally, stack.arena, frame.top
    for kind in kinds:
        tally[kind], frame.top = frame.top, frame.top + tally[kind]
    for item in range(len(found)):
        word = index.arcs[low(found[item])]
        place = tally[high(word)]
        arena[at(place)], tally[high(word)] = pair(high(found[item]), low(word)), place + 1
    for kind in kinds:
        key = pack_key(frame.vertices - 1, frame.vertices, kind)
        _add_if_frequent(index, stack, frame, key, start, tally[kind] - start, threshold)
        start, tally[kind] = tally[kind], 0


@step
def _add_if_frequent(
    index: Index, stack: Stack, frame: Frame, key: int, start: int, size: int, threshold: int
) -> bool:
    if size < threshold:
        return False
    support, last = 0, NONE
    for row in range(start, start + size):
        graph = signed(index.graph_of[low(stack.arena[at(row)])])
        support += graph != last
        last = graph
    if support < threshold:
        return False
    legs, row = stack.legs, frame.end_leg
    while row > frame.first_leg and legs[at(row - 1)].key > key:
        legs[at(row)] = legs[at(row - 1)]
        row -= 1
    leg = legs[at(row)]
    leg.key, leg.start, leg.size, leg.support = key, start, size, support
    frame.end_leg += 1
    return True


@step
def join_siblings(index: Index, stack: Stack, depth: int, own_leg: int, threshold: int) -> int:
    """Give the frame the legs that stem from those of its parent that do not precede its own."""
    frame, parent, legs = stack.frames[depth], stack.frames[depth - 1], stack.legs
    own_source, newest, _ = unpack_key(frame.key)
    first_sibling = own_leg + (newest < own_source)  # A forward edge can repeat.
    if parent.size + frame.size > len(stack.scratch):
        return SCRATCH
    if frame.end_leg + 2 * (parent.end_leg - first_sibling) > len(legs):
        return LEGS
    heads, links = stack.scratch[: parent.size], stack.scratch[parent.size :]
    _link_by_parent(stack.arena[span_of(frame)], heads, links)
    for row in range(first_sibling, parent.end_leg):
        source, target, kind = unpack_key(legs[at(row)].key)
        sibling = stack.arena[span_of(legs[at(row)])]
        size, meetings = _join(sibling, heads, links, stack.arena[frame.top :])
        if size == NONE:
            return ARENA
        key = pack_key(source, frame.vertices, kind)
        if _add_if_frequent(index, stack, frame, key, frame.top, size, threshold):
            frame.top += size
        # Backward edges always meet, at the newest vertex. Twins that meet close no cycle.
        if meetings >= threshold and (target < source or source != own_source):
            if frame.top + meetings >= len(stack.arena):
                return ARENA
            _list_meetings(sibling, heads, links, stack.arena[frame.top :])
            closing = pack_key(newest, source, signed(index.mirror[kind]))
            key = legs[at(row)].key if target < source else closing
            if _add_if_frequent(index, stack, frame, key, frame.top, meetings, threshold):
                frame.top += meetings
    return DONE


@step
def _link_by_parent(column: Pairs, heads: Pairs, links: Pairs) -> None:
    """Chain the rows that continue each row of the parent. A link is `pair(row, its vertex)`."""
    for row in range(len(heads)):
        heads[row] = pair(_NO_ROW, 0)
    for row in range(len(column)):
        entry = column[row]
        links[row] = heads[high(entry)]
        heads[high(entry)] = pair(row, low(entry))


@step
def _join(sibling: Pairs, heads: Pairs, links: Pairs, out: Pairs) -> tuple[int, int]:
    """Pair each of the sibling's entries with the rows that continue the same row of the parent.

    Writes the pairs whose vertices differ. Returns their number, or NONE, and that of the others.
    """
    size = pairs = 0
    for item in range(len(sibling)):
        entry = sibling[item]
        link = heads[high(entry)]
        while high(link) != _NO_ROW:
            if size >= len(out):
                return NONE, 0
            out[at(size)] = pair(high(link), low(entry))
            size += low(link) != low(entry)
            pairs += 1
            link = links[high(link)]
    return size, pairs - size


@step
def _list_meetings(sibling: Pairs, heads: Pairs, links: Pairs, out: Pairs) -> None:
    size = 0
    for item in range(len(sibling)):
        entry = sibling[item]
        link = heads[high(entry)]
        while high(link) != _NO_ROW:
            out[at(size)] = link
            size += low(link) == low(entry)
            link = links[high(link)]
