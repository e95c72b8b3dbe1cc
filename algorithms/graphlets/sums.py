"""Patterns that fall apart at one vertex, one edge or one triangle: sums over these.

`triangles` holds t(e) on both arcs of each edge. `Total` says what each sum is.
"""

from pregelpy.kernels import kernel

from ..arrays import signed, unsigned
from .cliques import Above, set_places
from .ranked import Indices, Ranked, arcs, arcs_down, arcs_up, degree, scalar_load, span
from .totals import Total, Totals, add, pairs_of


@kernel(inline=True)
def sum_on_4_vertices(graph: Ranked, halves: Indices, v: int, totals: Totals) -> None:
    """Over the edges that lead down from `v`."""
    at_v, beyond, tailed, diamonds = degree(graph, v), 0, 0, 0
    for arc in arcs_down(graph, v):
        at_u = degree(graph, graph.targets[arc])
        t = signed(halves[arc]) + halves[graph.mirror[arc]]
        beyond += at_u - 1
        tailed += t * (at_u + at_v - 4)
        diamonds += pairs_of(t)
    add(totals, Total.PATHS_4, at_v - 1, beyond)
    add(totals, Total.TAILED_TRIANGLES_X2, tailed, 1)
    add(totals, Total.DIAMONDS, diamonds, 1)


@kernel(inline=True)
def sum_at_vertex(graph: Ranked, triangles: Indices, v: int, totals: Totals) -> None:
    d, wedges, paths, corners = degree(graph, v), 0, 0, 0
    for arc in arcs(graph, v):
        beyond = degree(graph, graph.targets[arc]) - 1
        paths += wedges * beyond
        wedges += beyond
        corners += triangles[arc]
    t = corners >> 1
    add(totals, Total.PATHS_5, paths, 1)
    add(totals, Total.FORKS, wedges, pairs_of(d - 1))
    add(totals, Total.LONG_TAILS, t, wedges)
    add(totals, Total.CRICKETS, t, pairs_of(d - 2))
    add(totals, Total.BOWTIES, pairs_of(t), 1)


@kernel(inline=True)
def sum_on_edge(t: int, at_u: int, at_v: int, totals: Totals) -> None:
    add(totals, Total.BULLS, t, (at_u - 2) * (at_v - 2))
    add(totals, Total.DARTS, pairs_of(t), at_u + at_v - 6)
    add(totals, Total.BOOKS_X3, pairs_of(t), t - 2)


@kernel(inline=True)
def closing_arcs(graph: Ranked, above: Above, v: int) -> int:
    """List in `found` the arcs up from `v` to vertices that have a place, and count them."""
    count = unsigned(0)
    for arc in arcs_up(graph, v):
        above.found[count] = arc
        count += unsigned(above.place[graph.targets[arc]] != 0)
    return count


@kernel(inline=True)
def sum_on_triangles(
    graph: Ranked, triangles: Indices, above: Above, u: int, arc: int, totals: Totals
) -> None:
    """Over the triangles u < v < w, where `arc` leads from u to v."""
    v = graph.targets[arc]
    uv, kites, gems = signed(triangles[arc]) - 1, 0, 0
    for at in span(0, closing_arcs(graph, above, v)):
        w = graph.targets[above.found[at]]
        vw = signed(scalar_load(triangles, above.found[at])) - 1
        uw = signed(triangles[graph.upward[u] + above.place[w] - unsigned(1)]) - 1
        kites += vw * (degree(graph, u) - 2) + uw * (degree(graph, v) - 2)
        kites += uv * (degree(graph, w) - 2)
        gems += uv * (uw + vw) + uw * vw
    add(totals, Total.KITES, kites, 1)
    add(totals, Total.GEMS, gems, 1)


@kernel(allocates=False)
def sum_on_5_vertices(
    graph: Ranked, triangles: Indices, above: Above, totals: Totals, first: int, end: int
) -> None:
    for u in span(first, end):
        sum_at_vertex(graph, triangles, u, totals)
        set_places(graph, above.place, u, 1)
        for arc in arcs_up(graph, u):
            if triangles[arc]:
                t = signed(triangles[arc])
                sum_on_edge(t, degree(graph, u), degree(graph, graph.targets[arc]), totals)
                sum_on_triangles(graph, triangles, above, u, arc, totals)
        set_places(graph, above.place, u, 0)
