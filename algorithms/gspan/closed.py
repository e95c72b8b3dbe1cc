"""Whether a pattern is closed: no pattern with one more edge is in all of its graphs.

That edge may start at any vertex, so the rightmost extensions do not tell. The extensions in the
first graph are the candidates, and each further graph removes those that it lacks.
"""

from ..arrays import signed
from .codes import NONE, TARGET, ends_in_twin
from .index import Index
from .stack import Stack, span_of
from .tasks import Keys
from .words import LAST_VERTEX, at, high, low, pack_key, step

CLOSED, NOT_CLOSED, NO_ROOM = range(3)


@step
def closedness(index: Index, stack: Stack, depth: int) -> int:
    frame = stack.frames[depth]
    for row in range(frame.first_leg, frame.end_leg):
        if stack.legs[at(row)].support == frame.support:
            return NOT_CLOSED
    _mark_twins(stack, depth)
    # The first `seen` of the `alive` candidates were found in the current graph.
    column, candidates = stack.arena[span_of(frame)], stack.scratch
    first_graph = graph = index.graph_of[low(column[0])]
    alive = seen = 0
    for row in range(len(column)):
        if index.graph_of[low(column[row])] != graph:
            if not seen:
                return CLOSED
            graph, alive, seen = index.graph_of[low(column[row])], seen, 0
        if graph == first_graph or seen < alive:
            mask = stack.arena[at(frame.masks + row)]
            _load_embedding(stack, depth, row)
            for source in range(frame.vertices):
                vertex = at(stack.code.vertices[source].image)
                for arc in range(index.offsets[vertex], index.offsets[vertex + at(1)]):
                    key = _key_of(stack, frame.vertices, source, index.arcs[arc], mask)
                    if key == NONE:
                        continue
                    found = _position(candidates, alive, key)
                    if found == alive and graph == first_graph:
                        if alive == len(candidates):
                            return NO_ROOM
                        alive += 1
                    if seen <= found < alive:
                        candidates[found] = candidates[seen]
                        candidates[seen] = key
                        seen += 1
    return NOT_CLOSED if seen else CLOSED


@step
def _mark_twins(stack: Stack, depth: int) -> None:
    """Twin leaves have their embeddings in one order only, so each is mapped to the first."""
    vertices = stack.code.vertices
    for vertex in range(stack.frames[depth].vertices):
        vertices[vertex].twin = vertex
    for size in range(2, depth + 1):
        if ends_in_twin(stack.code, size):
            leaf = stack.code.edges[size - 1, TARGET]
            vertices[leaf].twin = vertices[leaf - 1].twin


@step
def _load_embedding(stack: Stack, depth: int, row: int) -> None:
    for level in range(depth, -1, -1):
        frame = stack.frames[level]
        entry = stack.arena[at(frame.start + row)]
        stack.code.vertices[frame.vertices - 1].image, row = low(entry), high(entry)


@step
def _key_of(stack: Stack, size: int, source: int, word: int, mask: int) -> int:
    """What an arc from the image of `source` would add; NONE if the pattern has it."""
    vertices, target = stack.code.vertices, size
    if (mask >> (word & 63)) & 1:
        target = 0
        while target < size and vertices[target].image != low(word):
            target += 1
    if target == size:
        return pack_key(signed(vertices[source].twin), LAST_VERTEX, high(word))
    arc = vertices[source].first_arc
    while arc != NONE:
        if stack.code.arcs[arc].target == target:
            return NONE
        arc = stack.code.arcs[arc].next
    return pack_key(signed(vertices[source].twin), signed(vertices[target].twin), high(word))


@step
def _position(keys: Keys, count: int, key: int) -> int:
    position = 0
    while position < count and keys[position] != key:
        position += 1
    return position
