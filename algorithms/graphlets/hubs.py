"""The vertices of highest degree, through which no wedge is ever walked.

A hub of degree d is the middle of d**2 / 2 wedges. Instead, each vertex has one word that says
which hubs it touches, and patterns whose three middle vertices are all hubs are counted from the
side of those three.
"""

from typing import NamedTuple

import numpy as np

from pregelpy.kernels import kernel, popcount

from ..arrays import signed, unsigned
from .ranked import Indices, Ranked, Words, span
from .totals import Total, Totals, add, pairs_of

HUBS = 64  # the bits of a word


class Hubs(NamedTuple):
    first: int  # the lowest vertex that is a hub
    of: Words  # of each vertex: bit h says that it is adjacent to vertex `first + h`


def first_hub(graph: Ranked) -> int:
    return max(0, len(graph.upward) - HUBS)


def _neighbors_of_hubs(graph: Ranked) -> list[Indices]:
    bounds = graph.offsets[first_hub(graph) :]
    return np.split(graph.targets, bounds)[1:-1]


def find_hubs(graph: Ranked) -> Hubs:
    masks = np.zeros(len(graph.upward), np.uint64)
    for hub, neighbors in enumerate(_neighbors_of_hubs(graph)):
        masks[neighbors] |= unsigned(1 << hub)
    return Hubs(first_hub(graph), masks)


def neighbor_sets(hubs: Hubs) -> Words:
    """For each hub, a set of bits over the vertices that touch at least three hubs."""
    masks = hubs.of[np.bitwise_count(hubs.of) >= 3]
    sets = np.zeros((len(hubs.of) - hubs.first, len(masks) // 64 + 1), np.uint64)
    for hub, row in enumerate(sets.view(np.uint8)):
        packed = np.packbits(masks & unsigned(1 << hub) != 0)
        row[: len(packed)] = packed
    return sets


@kernel(allocates=False)
def count_hub_triples(hubs: Hubs, sets: Words, totals: Totals, first: int, end: int) -> None:
    """Three hubs and two of their common neighbours are a 2-by-3 biclique. An edge among the
    three makes it a diamond-wedge, and a wedge among them makes it a wheel."""
    for a in span(max(first, hubs.first) - hubs.first, max(end, hubs.first) - hubs.first):
        for b in span(0, a):
            for c in span(0, b):
                common = 0
                for word in span(0, sets.shape[1]):
                    common += popcount(sets[a, word] & sets[b, word] & sets[c, word])
                at_a, at_b = hubs.of[unsigned(hubs.first) + a], hubs.of[unsigned(hubs.first) + b]
                one = unsigned(1)
                edges = signed((at_a >> b & one) + (at_a >> c & one) + (at_b >> c & one))
                add(totals, Total.BICLIQUES_X3, pairs_of(common), 3)
                add(totals, Total.DIAMOND_WEDGES_X2, pairs_of(common), 2 * edges)
                add(totals, Total.WHEELS_X2, pairs_of(common), pairs_of(edges))
