"""4-cycles and 5-cycles, each found at its highest vertex v.

Both are made of wedges v-k-x that stay below v. Since k has the lower degree, there are few such
wedges even where there are hubs (Chiba and Nishizeki, 1985).
"""

from typing import NamedTuple

import numpy as np

from pregelpy.kernels import kernel

from ..arrays import signed, unsigned
from .ranked import (
    Indices,
    Ranked,
    arcs_down,
    arcs_up,
    degree,
    onward_below,
    prefetch_row,
    scalar_load,
    span,
)
from .sums import sum_on_4_vertices
from .totals import Total, Totals, add, pairs_of


class Wedges(NamedTuple):
    """The wedges from one vertex that stay below it."""

    to: Indices  # how many end at each vertex
    ends: Indices  # the vertices at which some do

    @classmethod
    def scratch(cls, graph: Ranked) -> "Wedges":
        count = len(graph.upward)
        return cls(np.zeros(count, np.uint32), np.empty(count + 1, np.uint32))


@kernel(inline=True)
def gather_wedges(graph: Ranked, wedges: Wedges, v: int) -> int:
    """Fill in the wedges from `v`. Returns the number of `ends`."""
    ends = unsigned(0)
    for arc in arcs_down(graph, v):
        for onward in onward_below(graph, arc):
            x = graph.targets[onward]
            before = wedges.to[x]
            wedges.to[x] = before + 1
            wedges.ends[ends] = x
            ends += unsigned(before == 0)
    return ends


@kernel(inline=True)
def clear_wedges(wedges: Wedges, ends: int) -> int:
    """Returns the 4-cycles: two wedges with the same end."""
    cycles = 0
    for at in span(0, ends):
        cycles += pairs_of(signed(wedges.to[wedges.ends[at]]))
        wedges.to[wedges.ends[at]] = 0
    return cycles


@kernel(inline=True)
def count_wedges_from_base(graph: Ranked, counts: Indices, base: int, v: int) -> int:
    """Count the wedges to each vertex as `counts` minus `base`, and return the 4-cycles: each
    wedge makes one with every earlier wedge to its end. An entry below `base` stands for zero."""
    cycles = 0
    for arc in arcs_down(graph, v):
        prefetch_row(graph, graph.offsets, arc)
        for onward in onward_below(graph, arc):
            x = graph.targets[onward]
            count = max(signed(counts[x]), base)
            counts[x] = count + 1
            cycles += count - base
    return cycles


@kernel(allocates=False)
def count_4_cycles(
    graph: Ranked,
    halves: Indices,
    counts: Indices,
    base: int,
    totals: Totals,
    first: int,
    end: int,
) -> int:
    """`halves` gets, on each downward arc, the triangles that are highest at its source. That
    completes the edge's count, so its sums on 4 vertices are added too.

    Returns the next base. Raising it, by one for each edge in all, spares clearing `counts`.
    """
    for v in span(first, end):
        if len(arcs_down(graph, v)):
            add(totals, Total.CYCLES_4, count_wedges_from_base(graph, counts, base, v), 1)
            for arc in arcs_down(graph, v):
                halves[arc] = max(signed(counts[graph.targets[arc]]) - base, 0)
            sum_on_4_vertices(graph, halves, v, totals)
            base += signed(len(arcs_down(graph, v)))
    return base


@kernel(inline=True)
def add_closed_walks(graph: Ranked, wedges: Wedges, ends: int, v: int, totals: Totals) -> None:
    """Walks v-a-b-c-d-v: a wedge to b, the edge bc, and a wedge to c."""
    for at in span(0, ends):
        b = wedges.ends[at]
        beyond = 0
        for arc in arcs_up(graph, b):
            c = graph.targets[arc]
            if c >= v:
                break
            beyond += wedges.to[c]
        add(totals, Total.CYCLES_5, signed(wedges.to[b]), beyond)


@kernel(inline=True)
def subtract_repeating_walks(graph: Ranked, wedges: Wedges, v: int, totals: Totals) -> None:
    """Those closed walks that are a triangle with a tail, or with an edge walked twice.

    Take a triangle whose top is v, and a lower corner c. A further edge from c to below v makes a
    walk of v with a = c; one to above v makes a walk of that vertex with a = d, and so does an edge
    up from v. The triangle itself is one walk, but is met at both its lower corners.
    """
    corners = 0
    for arc in arcs_down(graph, v):
        c = graph.targets[arc]
        corners += wedges.to[c]
        add(totals, Total.CYCLES_5, signed(wedges.to[c]), 1 - degree(graph, c))
    add(totals, Total.CYCLES_5, corners >> 1, 1 - signed(len(arcs_up(graph, v))))


@kernel(inline=True)
def add_houses_and_banners(
    graph: Ranked, triangles: Indices, wedges: Wedges, ends: int, v: int, totals: Totals
) -> None:
    """Weigh each edge of a 4-cycle by its triangles, and each corner by its further edges."""
    for arc in arcs_down(graph, v):
        cycles = roofs = 0
        for onward in onward_below(graph, arc):
            others = signed(scalar_load(wedges.to, graph.targets[onward])) - 1
            cycles += others
            roofs += others * triangles[onward]
        add(totals, Total.HOUSES, roofs, 1)
        add(totals, Total.HOUSES, cycles, signed(triangles[arc]))
        add(totals, Total.BANNERS, cycles, degree(graph, graph.targets[arc]) - 2)
    for at in span(0, ends):
        x = wedges.ends[at]
        tails = degree(graph, v) + degree(graph, x) - 4
        add(totals, Total.BANNERS, pairs_of(signed(wedges.to[x])), tails)


@kernel(allocates=False)
def count_5_cycles(
    graph: Ranked, triangles: Indices, wedges: Wedges, totals: Totals, first: int, end: int
) -> None:
    """It also counts houses and banners, which contain a 4-cycle."""
    for v in span(first, end):
        ends = gather_wedges(graph, wedges, v)
        add_closed_walks(graph, wedges, ends, v, totals)
        subtract_repeating_walks(graph, wedges, v, totals)
        add_houses_and_banners(graph, triangles, wedges, ends, v, totals)
        clear_wedges(wedges, ends)
