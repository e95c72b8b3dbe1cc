"""The DFS code of the current pattern, and the test of whether it is the pattern's minimum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import signed
from .words import at, step, unpack_key

#: The columns of a DFS edge, which is a record of 16 bytes.
SOURCE, TARGET, KIND, MIRROR = range(4)
NONE = -1

# Edge e of the code is the arcs 2e, as written, and 2e + 1, the way back.
_ARC = np.dtype([(name, np.int32) for name in ("target", "kind", "next", "used")])
_VERTEX_FIELDS = ("first_arc", "degree", "parent", "image", "name", "twin", "unused", "spare")
_VERTEX = np.dtype([(name, np.int32) for name in _VERTEX_FIELDS])
_CHOICE = np.dtype([("arc", np.int32), ("leaf_tried", np.int32)])


class Code(NamedTuple):
    """A stack of DFS edges, and the pattern that they make as lists of arcs.

    The test writes other codes of the same pattern: its vertex number `i` is the pattern's
    `vertices[i].image`, whose `name` is then `i`.
    """

    edges: NDArray[np.int32]
    arcs: NDArray[np.void]
    vertices: NDArray[np.void]
    choices: NDArray[np.void]  # of the test, for each edge


def new_code(most_edges: int) -> Code:
    vertices = np.zeros(most_edges + 1, _VERTEX)
    vertices["first_arc"] = vertices["name"] = NONE
    edges = np.zeros((most_edges, 4), np.int32)
    return Code(edges, np.zeros(2 * most_edges, _ARC), vertices, np.zeros(most_edges, _CHOICE))


@step
def _link(code: Code, arc: int, source: int, target: int, kind: int) -> None:
    vertex, record = code.vertices[at(source)], code.arcs[at(arc)]
    record.target, record.kind, record.next = target, kind, vertex.first_arc
    vertex.first_arc = arc
    vertex.degree += 1


@step
def push_edge(code: Code, size: int, key: int, mirrors: NDArray[np.int32]) -> None:
    """Add an edge to a code of `size` edges."""
    source, target, kind = unpack_key(key)
    edges, edge = code.edges, at(size)
    edges[edge, SOURCE], edges[edge, TARGET] = source, target
    edges[edge, KIND], edges[edge, MIRROR] = kind, mirrors[kind]
    _link(code, 2 * size, source, target, kind)
    _link(code, 2 * size + 1, target, source, signed(mirrors[kind]))
    if target > source:
        code.vertices[target].parent = source


@step
def pop_edge(code: Code, size: int) -> None:
    """Take the last edge off a code, which leaves `size` edges."""
    for way in range(2):
        vertex = code.vertices[at(code.edges[at(size), way])]
        vertex.first_arc = code.arcs[at(2 * size + way)].next
        vertex.degree -= 1


@step
def ends_in_twin(code: Code, size: int) -> bool:
    """Whether the last two edges add twins: two leaves of the same kind on one vertex.

    Both stay leaves in all minimal codes that follow, or swapping them would give a smaller one.
    """
    edges, last, before = code.edges, at(size - 1), at(size - 2)
    return (
        size > 1
        and edges[last, SOURCE] == edges[before, SOURCE] < edges[before, TARGET]
        and edges[last, KIND] == edges[before, KIND]
    )


@step
def stays_minimal(code: Code, size: int, key: int, mirrors: NDArray[np.int32]) -> bool:
    """Whether a minimal code of `size` edges is still minimal with one more."""
    push_edge(code, size, key, mirrors)
    minimal = _is_minimal(code, size + 1)
    pop_edge(code, size)
    return minimal


@step
def _is_minimal(code: Code, size: int) -> bool:
    """Whether no depth-first search of the pattern writes a smaller code.

    No kind in the pattern may be lower than its first. The code without its last edge is known to
    be minimal, so searches that start near that edge are the likeliest to succeed, and go first.
    """
    first_kind = code.edges[0, KIND]
    for arc in range(2 * size - 1, -1, -1):
        if code.arcs[at(arc)].kind == first_kind and _smaller_code_starts_with(code, size, arc):
            return False
    return True


@step
def _match(code: Code, edge: int, arc: int) -> None:
    code.choices[at(edge)].arc = arc
    code.arcs[at(arc)].used = code.arcs[at(arc ^ 1)].used = 1
    name, image = code.edges[at(edge), TARGET], code.arcs[at(arc)].target
    code.vertices[at(name)].image, code.vertices[at(image)].name = image, name


@step
def _unmatch(code: Code, edge: int) -> int:
    arc = code.choices[at(edge)].arc
    code.arcs[at(arc)].used = code.arcs[at(arc ^ 1)].used = 0
    if code.edges[at(edge), TARGET] > code.edges[at(edge), SOURCE]:
        code.vertices[at(code.arcs[at(arc)].target)].name = NONE
    return signed(arc)


@step
def _leaves_edges_behind(code: Code, edge: int) -> bool:
    """Whether the code backs out of a vertex before `edge` whose image has edges left."""
    vertices, source = code.vertices, code.edges[at(edge), SOURCE]
    name = max(code.edges[at(edge - 1), SOURCE], code.edges[at(edge - 1), TARGET])
    while name != source:
        vertex = vertices[at(name)]
        if vertices[at(vertex.image)].degree > vertex.degree:
            return True
        name = vertex.parent
    return False


@step
def _next_match(code: Code, edge: int, arc: int) -> tuple[int, bool]:
    """The first arc from `arc` on that can stand as `edge`, and whether one is smaller still."""
    source, target = code.edges[at(edge), SOURCE], code.edges[at(edge), TARGET]
    kind, choice = code.edges[at(edge), KIND], code.choices[at(edge)]
    # A vertex without a name would get the next one: NONE, as unsigned, sorts after all others.
    wanted = np.uint32(NONE if target > source else target)
    while arc != NONE:
        record = code.arcs[at(arc)]
        if not record.used:
            end = code.vertices[at(record.target)]
            name = np.uint32(end.name)
            if name < wanted or (name == wanted and record.kind < kind):
                return arc, True
            # Leaves of one kind are interchangeable, so only one is tried.
            is_leaf = end.degree == 1
            if name == wanted and record.kind == kind and not (is_leaf and choice.leaf_tried):
                choice.leaf_tried |= is_leaf
                return arc, False
        arc = signed(record.next)
    return arc, False


@step
def _smaller_code_starts_with(code: Code, size: int, first_arc: int) -> bool:
    """Backtrack over the searches that write the same edges as the code, as far as they do."""
    vertices, origin = code.vertices, code.arcs[at(first_arc ^ 1)].target
    vertices[0].image, vertices[at(origin)].name = origin, 0
    edge, arc, smaller = 0, first_arc, False
    while not smaller:
        if arc != NONE:
            _match(code, edge, arc)
            edge, arc = edge + 1, NONE
            if edge < size:
                smaller = _leaves_edges_behind(code, edge)
                code.choices[at(edge)].leaf_tried = 0
                image = vertices[at(code.edges[at(edge), SOURCE])].image
                arc = signed(vertices[at(image)].first_arc)
        elif edge > 1:
            edge -= 1
            arc = signed(code.arcs[at(_unmatch(code, edge))].next)
        else:
            break
        if arc != NONE and not smaller:
            arc, smaller = _next_match(code, edge, arc)
    for taken in range(edge):
        _unmatch(code, taken)
    vertices[at(origin)].name = NONE
    return smaller
