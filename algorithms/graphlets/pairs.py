"""Patterns that are two vertices i < j and three of their common neighbours.

For one i at a time, each j within two hops gets the set of their common neighbours, as bits over
the neighbours of i. For a common neighbour k, an AND and a popcount then give c, the number of
common neighbours that k touches, and the dense patterns are sums over c. These are the wedge and
diamond tables, but only one row of them exists at a time.

Hubs have bits of their own and lead to no j. What lies among hubs alone is left to `hubs.py`.
"""

from typing import NamedTuple

import numpy as np

from pregelpy.kernels import kernel, popcount

from ..arrays import signed, unsigned
from .cliques import ONE, bit, lowest_bit
from .hubs import Hubs
from .ranked import Indices, Ranked, Words, arcs, arcs_up, degree, onward_above, span
from .totals import Total, Totals, add, pairs_of


class Common(NamedTuple):
    """What i has in common with other vertices. Sets hold those of its neighbours that are not
    hubs, by their place in its row."""

    # For each j above i: a count, then the set. Only vertices of at least i's degree are above i,
    # so all this takes two words for each vertex and one for 32 edges.
    sets: Words
    reached: Indices  # the j whose set is not empty
    place: Indices  # of each vertex: its place among the non-hub neighbours plus one, or zero
    # A row for each non-hub neighbour, then for each hub: the words of its set that are not zero.
    row_offsets: Indices
    row_words: Indices
    row_bits: Words
    row_hubs: Words  # of each non-hub neighbour

    @classmethod
    def scratch(cls, graph: Ranked) -> "Common":
        """Pages that are never touched take no memory."""
        count, arcs = len(graph.upward), len(graph.targets)
        return cls(
            np.zeros(2 * count + arcs // 64 + 2, np.uint64),
            np.empty(count + 1, np.uint32),
            np.zeros(count, np.uint32),
            np.empty(count + 65, np.uint32),
            np.empty(arcs + 1, np.uint32),
            np.empty(arcs + 1, np.uint64),
            np.empty(count, np.uint64),
        )


class Pivot(NamedTuple):
    """The vertex i. All fields are unsigned."""

    vertex: int
    first_arc: int
    non_hubs: int  # among its neighbours
    words: int  # of a set


@kernel(inline=True)
def count_at(i: Pivot, j: int) -> int:
    """Where in `sets` the count of j is. Its set follows."""
    return (j - i.vertex) * (i.words + ONE)


@kernel(inline=True)
def gather_sets(graph: Ranked, common: Common, i: Pivot) -> int:
    """Walk the wedges i-k-j where k is no hub. Returns how many j were reached."""
    reached = unsigned(0)
    for k in span(0, i.non_hubs):
        word, mask = (k >> unsigned(6)) + ONE, bit(signed(k))
        for arc in onward_above(graph, i.first_arc + k):
            j = graph.targets[arc]
            at = count_at(i, j)
            before = common.sets[at]
            common.sets[at] = before + ONE
            common.sets[at + word] |= mask
            common.reached[reached] = j
            reached += unsigned(before == 0)
    return reached


@kernel(inline=True)
def copy_row(common: Common, i: Pivot, k: int, size: int) -> int:
    """Append the row of a neighbour above i, whose set has been gathered."""
    for word in span(0, i.words):
        bits = common.sets[count_at(i, k) + ONE + word]
        common.row_words[size], common.row_bits[size] = word, bits
        size += unsigned(bits != 0)
    return size


@kernel(inline=True)
def scan_row(graph: Ranked, common: Common, k: int, size: int) -> int:
    """Append the row of a neighbour below i. Its own row is sorted, so the words come in order."""
    last = -1
    for arc in arcs(graph, k):
        place = signed(common.place[graph.targets[arc]]) - 1
        if place >= 0:
            if place >> 6 != last:
                last = place >> 6
                common.row_words[size], common.row_bits[size] = last, 0
                size += ONE
            common.row_bits[size - ONE] |= bit(place)
    return size


@kernel(inline=True)
def fill_rows(graph: Ranked, triangles: Indices, hubs: Hubs, common: Common, i: Pivot) -> None:
    for k in span(0, i.non_hubs):
        common.place[graph.targets[i.first_arc + k]] = k + ONE
        common.row_hubs[k] = hubs.of[graph.targets[i.first_arc + k]]
    size = unsigned(0)
    for arc in arcs(graph, i.vertex):
        k = graph.targets[arc]
        row = arc - i.first_arc if k < hubs.first else i.non_hubs + unsigned(k - hubs.first)
        common.row_offsets[row] = size
        if triangles[arc] and k > i.vertex:
            size = copy_row(common, i, k, size)
        elif triangles[arc]:
            size = scan_row(graph, common, k, size)
        common.row_offsets[row + ONE] = size
    for k in span(0, i.non_hubs):
        common.place[graph.targets[i.first_arc + k]] = 0


@kernel(inline=True)
def non_hubs_in_row(common: Common, row: int, at: int) -> int:
    """How many of the set that starts at `at` are in a row."""
    touched = 0
    for entry in span(common.row_offsets[row], common.row_offsets[row + ONE]):
        touched += popcount(common.row_bits[entry] & common.sets[at + common.row_words[entry]])
    return touched


@kernel(inline=True)
def links_among(
    hubs: Hubs, common: Common, i: Pivot, j: int, shared_hubs: int
) -> tuple[int, int, int, int]:
    """Over the common neighbours of i and j, the sums of c and of c**2; then among hubs alone."""
    at = count_at(i, j) + ONE
    links = squares = hub_links = hub_squares = 0
    for word in span(0, i.words):
        bits = common.sets[at + word]
        while bits:
            k = lowest_bit(word, bits)
            c = non_hubs_in_row(common, k, at) + popcount(common.row_hubs[k] & shared_hubs)
            links, squares = links + c, squares + c * c
            bits &= bits - ONE
    bits = shared_hubs
    while bits:
        hub = lowest_bit(0, bits)
        of_hubs = popcount(hubs.of[unsigned(hubs.first) + hub] & shared_hubs)
        c = non_hubs_in_row(common, i.non_hubs + hub, at) + of_hubs
        links, squares = links + c, squares + c * c
        hub_links, hub_squares = hub_links + of_hubs, hub_squares + of_hubs * of_hubs
        bits &= bits - ONE
    return links, (squares - links) >> 1, hub_links, (hub_squares - hub_links) >> 1


@kernel(inline=True)
def clear_set(common: Common, i: Pivot, j: int) -> None:
    for at in span(count_at(i, j), count_at(i, j) + i.words + ONE):
        common.sets[at] = 0


@kernel(inline=True)
def add_pair(hubs: Hubs, common: Common, i: Pivot, j: int, totals: Totals) -> tuple[int, int]:
    """Returns twice the edges among the common neighbours, and the wedges among them."""
    shared_hubs = hubs.of[i.vertex] & hubs.of[j]
    h = popcount(shared_hubs)
    w = signed(common.sets[count_at(i, j)]) + h
    links, wedges, hub_links, hub_wedges = links_among(hubs, common, i, j, shared_hubs)
    add(totals, Total.BICLIQUES_X3, pairs_of(w), w - 2)
    add(totals, Total.BICLIQUES_X3, pairs_of(h), 2 - h)
    add(totals, Total.DIAMOND_WEDGES_X2, links * (w - 2) - hub_links * (h - 2), 1)
    add(totals, Total.WHEELS_X2, wedges - hub_wedges, 1)
    return links, wedges


@kernel(allocates=False)
def count_pairs(
    graph: Ranked,
    triangles: Indices,
    hubs: Hubs,
    common: Common,
    totals: Totals,
    first: int,
    end: int,
) -> None:
    for vertex in span(first, end):
        if degree(graph, vertex) < 3:
            continue
        non_hubs = degree(graph, vertex) - popcount(hubs.of[vertex])
        i = Pivot(
            vertex,
            unsigned(graph.offsets[vertex]),
            unsigned(non_hubs),
            unsigned((non_hubs + 63) >> 6),
        )
        reached = gather_sets(graph, common, i)
        fill_rows(graph, triangles, hubs, common, i)
        for arc in arcs_up(graph, vertex):
            if triangles[arc] >= 2:
                j = graph.targets[arc]
                links, wedges = add_pair(hubs, common, i, j, totals)
                add(totals, Total.ALMOST_CLIQUES_X3, wedges, 1)
                add(totals, Total.HATTED_CLIQUES_X2, links, signed(triangles[arc]) - 2)
                tails = degree(graph, vertex) + degree(graph, j) - 6
                add(totals, Total.TAILED_CLIQUES_X6, links, tails)
                clear_set(common, i, j)
        for at in span(0, reached):
            j = common.reached[at]
            count = signed(common.sets[count_at(i, j)])
            if count and count + popcount(hubs.of[vertex] & hubs.of[j]) >= 3:
                add_pair(hubs, common, i, j, totals)
            clear_set(common, i, j)
