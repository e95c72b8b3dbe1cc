"""The depth-first search of a task, compiled whole."""

from pregelpy.kernels import atomic_load, kernel
from pregelpy.patterns.search import Pause

from ..arrays import signed
from .closed import CLOSED, NO_ROOM, closedness
from .codes import NONE, ends_in_twin, pop_edge, push_edge, stays_minimal
from .extend import join_siblings, scan_newest_vertex
from .index import Index
from .records import HEADER, SIZE, SUPPORT, Words, words_for
from .stack import ARENA, DONE, PAUSED, SCRATCH, TOO_DEEP, Frame, Rules, Stack, span_of
from .tasks import Keys, Task
from .words import LAST_VERTEX, at, high, low, step, unpack_key


@kernel(allocates=False)
def search(
    index: Index, rules: Rules, stack: Stack, task: Task, pause: Pause, out: Words, written: int
) -> tuple[int, int]:
    """Go on from the top frame, which leads to `task` or lies in it, and record what is found.

    Returns why it stopped, and how much of `out` is written. If it stopped for lack of memory, it
    can be called again. It never pauses before the task's first pattern is done.
    """
    frames, legs, lowest, base = stack.frames, stack.legs, low(task[1]), len(task) - 2
    while True:
        depth = stack.depth[0]
        row = _next_leg(stack, depth, task)
        if row == NONE:
            if depth == base:
                return DONE, written
            pop_edge(stack.code, depth - 1)
            stack.depth[0] = depth - 1
            continue
        begun = depth > base or (depth == base and frames[base].next_leg > frames[base].first_leg)
        full = written + words_for(depth + 1, legs[row].support) >= len(out)
        if begun and (full or atomic_load(pause, 0)):
            return PAUSED, written
        if depth + 2 >= LAST_VERTEX:
            return TOO_DEEP, written
        if depth >= 0:
            push_edge(stack.code, depth, legs[row].key, index.mirror)
        status = _open_frame(index, rules, stack, depth + 1, row, lowest)
        wanted = status == DONE and depth >= max(base, rules.min_edges - 1)
        if wanted:
            verdict = _closedness_if(rules.closed, index, stack, depth + 1)
            wanted, status = verdict == CLOSED, SCRATCH if verdict == NO_ROOM else DONE
        if status != DONE:
            if depth >= 0:
                pop_edge(stack.code, depth)
            return status, written
        if wanted:
            written += _record(index, stack, depth + 1, out[at(written) :])
        if depth >= 0:
            frames[depth].next_leg = row + 1
        stack.depth[0] = depth + 1


@kernel(allocates=False)
def return_to(stack: Stack, parent: Keys) -> None:
    """Drop the frames that do not lead to `parent`. The others need not be worked out again."""
    shared = 0
    while shared < min(stack.depth[0], len(parent)):
        if stack.frames[shared + 1].key != parent[shared]:
            break
        shared += 1
    for size in range(stack.depth[0] - 1, shared - 1, -1):
        pop_edge(stack.code, size)
    stack.frames[shared].next_leg = stack.frames[shared].first_leg
    stack.depth[0] = shared if shared else NONE  # Frame 0 depends on the first edge.


@step
def _closedness_if(closed: bool | None, index: Index, stack: Stack, depth: int) -> int:
    """Numba drops a branch on None only where that is an argument."""
    if closed is None:
        return CLOSED
    return closedness(index, stack, depth)


@step
def _next_leg(stack: Stack, depth: int, task: Task) -> int:
    if depth < 0:
        return 0
    frame, base = stack.frames[depth], len(task) - 2
    for row in range(frame.next_leg, frame.end_leg):
        leg = stack.legs[at(row)]
        if leg.minimal and (depth > base or leg.key >= task[depth + 1]):
            return NONE if depth == base and leg.key >= task[0] else row
    if depth < base:
        raise ValueError("a task is no frequent pattern of this database")
    return NONE


@step
def _open_frame(index: Index, rules: Rules, stack: Stack, depth: int, row: int, lowest: int) -> int:
    """Make the leg in `row` the frame `depth`, and find its own legs."""
    frame, leg = stack.frames[depth], stack.legs[row]
    frame.key, frame.support, frame.start, frame.size = leg.key, leg.support, leg.start, leg.size
    frame.vertices, frame.top, frame.first_leg, grows = 1, leg.size, 1, True
    if depth:
        parent = stack.frames[depth - 1]
        source, target, kind = unpack_key(leg.key)
        frame.vertices = parent.vertices + (target > source)
        frame.top, frame.first_leg = parent.top, parent.end_leg
        grows = target > source and index.leads_on[kind]
    frame.next_leg = frame.end_leg = frame.first_leg
    if depth == rules.max_edges and rules.closed is None:
        return DONE
    if frame.top + 2 * frame.size > len(stack.arena):
        return ARENA
    if ends_in_twin(stack.code, depth):
        _keep_one_order_of_twins(stack, frame, stack.frames[depth - 1])
        grows = False
    _make_masks(stack, depth)
    status = DONE
    if depth < rules.max_edges:
        if grows:
            status = scan_newest_vertex(index, stack, depth, lowest, rules.threshold)
        if depth and status == DONE:
            status = join_siblings(index, stack, depth, row, rules.threshold)
    for own in range(frame.first_leg, frame.end_leg):
        leg = stack.legs[at(own)]
        leg.minimal = depth == 0 or stays_minimal(stack.code, depth, leg.key, index.mirror)
    return status


@step
def _keep_one_order_of_twins(stack: Stack, frame: Frame, parent: Frame) -> None:
    """Otherwise k twins would multiply the embeddings by k!, and add no pattern."""
    column, before = stack.arena[span_of(frame)], stack.arena[span_of(parent)]
    kept, size = stack.arena[at(frame.top) :], 0
    for row in range(len(column)):
        kept[at(size)] = column[row]
        size += low(column[row]) > low(before[high(column[row])])
    frame.start, frame.size = frame.top, size
    frame.top += size


@step
def _make_masks(stack: Stack, depth: int) -> None:
    frame = stack.frames[depth]
    column, masks = stack.arena[span_of(frame)], stack.arena[at(frame.top) :]
    if depth:
        before = stack.arena[at(stack.frames[depth - 1].masks) :]
        for row in range(len(column)):
            masks[row] = before[high(column[row])] | 1 << (column[row] & 63)
    else:
        for row in range(len(column)):
            masks[row] = 1 << (column[row] & 63)
    frame.masks = frame.top
    frame.top += frame.size


@step
def _record(index: Index, stack: Stack, depth: int, out: Words) -> int:
    """Write the frame's pattern as records.py describes. It may write one word too many."""
    frame, column = stack.frames[depth], stack.arena[span_of(stack.frames[depth])]
    out[SIZE], out[SUPPORT] = depth, frame.support
    for edge in range(depth):
        key = stack.frames[edge + 1].key
        out[HEADER + 2 * edge], out[HEADER + 2 * edge + 1] = high(key), low(key)
    end, last = HEADER + 2 * depth, NONE
    for row in range(len(column)):
        graph = signed(index.graph_of[low(column[row])])
        out[at(end)] = graph
        end += graph != last
        last = graph
    return end
