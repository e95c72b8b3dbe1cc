"""The sums that kernels gather, each in 128 bits, and the counts that follow from them.

Notation: d(v) is a degree; t(v) and t(e) count the triangles at a vertex and on an edge; s(v) is
the number of wedges that start at v. Every count here is non-induced.
"""

import enum
from collections.abc import Mapping, Sequence
from math import comb

import numpy as np
from numpy.typing import NDArray

from pregelpy.kernels import kernel, multiply_high

Totals = NDArray[np.uint64]  # a row for each `Total`: its low and its high word


class Total(enum.IntEnum):
    """Checkpoints hold the sums in this order."""

    # Patterns that are counted directly.
    TRIANGLES = 0
    CLIQUES_4 = enum.auto()
    CLIQUES_5 = enum.auto()
    CYCLES_4 = enum.auto()
    CYCLES_5 = enum.auto()
    DIAMONDS = enum.auto()  # over edges: C(t, 2)
    # Patterns that are met several times.
    TAILED_TRIANGLES_X2 = enum.auto()  # over edges uv: t (d(u) + d(v) - 4)
    BOOKS_X3 = enum.auto()  # over edges: C(t, 2) (t - 2)
    BICLIQUES_X3 = enum.auto()  # over pairs with w common neighbours: C(w, 2) (w - 2)
    DIAMOND_WEDGES_X2 = enum.auto()  # over pairs: twice the edges among those neighbours (w - 2)
    WHEELS_X2 = enum.auto()  # over pairs: the wedges among those neighbours
    ALMOST_CLIQUES_X3 = enum.auto()  # the same, over adjacent pairs only
    TAILED_CLIQUES_X6 = enum.auto()  # over edges uv: twice its 4-cliques (d(u) + d(v) - 6)
    HATTED_CLIQUES_X2 = enum.auto()  # over edges: twice its 4-cliques (t - 2)
    # Products of fragments that may overlap, named after what they are when they do not.
    PATHS_4 = enum.auto()  # over edges uv: (d(u) - 1) (d(v) - 1)
    PATHS_5 = enum.auto()  # over vertices: two wedges from v, through different neighbours
    FORKS = enum.auto()  # over vertices: s C(d - 1, 2)
    BULLS = enum.auto()  # over edges uv: t (d(u) - 2) (d(v) - 2)
    LONG_TAILS = enum.auto()  # over vertices: t s
    CRICKETS = enum.auto()  # over vertices: t C(d - 2, 2)
    BANNERS = enum.auto()  # over the corners of 4-cycles: d - 2
    DARTS = enum.auto()  # over edges uv: C(t, 2) (d(u) + d(v) - 6)
    BOWTIES = enum.auto()  # over vertices: C(t, 2)
    KITES = enum.auto()  # over the corners of triangles: (d - 2) (t(opposite edge) - 1)
    HOUSES = enum.auto()  # over the edges of 4-cycles: t
    GEMS = enum.auto()  # over the corners of triangles: (t(one edge) - 1) (t(the other) - 1)


def new_totals() -> Totals:
    return np.zeros((len(Total), 2), np.uint64)


def as_ints(totals: Totals) -> tuple[int, ...]:
    highs = totals[:, 1].astype(np.int64).tolist()
    return tuple((high << 64) + low for high, low in zip(highs, totals[:, 0].tolist(), strict=True))


@kernel(inline=True)
def add(totals: Totals, which: Total, a: int, b: int) -> None:
    """Add `a * b`. Each factor must fit in an int64; the product need not."""
    before = totals[which.value, 0]
    after = before + np.uint64(a * b)
    totals[which.value, 0] = after
    totals[which.value, 1] += np.uint64(multiply_high(a, b) + (after < before))


@kernel(inline=True)
def pairs_of(count: int) -> int:
    return count * (count - 1) >> 1


def non_induced(sums: Sequence[int], degrees: Mapping[int, int], size: int) -> dict[str, int]:
    """The connected patterns' counts. `degrees` says how many vertices have each degree."""
    total = dict(zip(Total, sums, strict=True))

    def stars(leaves: int) -> int:
        return sum(vertices * comb(degree, leaves) for degree, vertices in degrees.items())

    triangles = total[Total.TRIANGLES]
    counts = {0: stars(1) // 2, 1: stars(2), 2: triangles}
    if size >= 4:
        counts |= {
            3: total[Total.PATHS_4] - 3 * triangles,  # the two ends meet
            4: stars(3),
            5: total[Total.CYCLES_4],
            6: total[Total.TAILED_TRIANGLES_X2] // 2,
            7: total[Total.DIAMONDS],
            8: total[Total.CLIQUES_4],
        }
    if size >= 5:
        counts |= {11: stars(4)} | _on_five_vertices(total, counts)
    return {f"G{number}": counts[number] for number in sorted(counts)}


def _on_five_vertices(total: Mapping[Total, int], smaller: Mapping[int, int]) -> dict[int, int]:
    triangles, cycles, tailed, diamonds, cliques = (smaller[number] for number in (2, 5, 6, 7, 8))
    return {
        # The ends meet; one end is the other wedge's middle; both are.
        9: total[Total.PATHS_5] - 4 * cycles - 2 * tailed - 3 * triangles,
        10: total[Total.FORKS] - 2 * tailed,  # the handle ends in a prong
        12: total[Total.BULLS] - 2 * diamonds,  # the horns meet
        # The tail starts along the triangle (and may stay on it), or leaves it and comes back.
        13: total[Total.LONG_TAILS] - 2 * tailed - 6 * triangles - 4 * diamonds,
        14: total[Total.CRICKETS],
        15: total[Total.CYCLES_5],
        16: total[Total.BANNERS] - 2 * diamonds,  # the tail is a chord
        17: total[Total.DARTS],
        18: total[Total.BOWTIES] - 2 * diamonds,  # the triangles share an edge
        19: total[Total.KITES] - 12 * cliques,  # the tail joins the diamond's tips
        20: total[Total.BICLIQUES_X3] // 3,
        21: total[Total.HOUSES] - 4 * diamonds,  # the roof's top is a corner of the cycle
        22: total[Total.BOOKS_X3] // 3,
        23: total[Total.TAILED_CLIQUES_X6] // 6,
        24: total[Total.GEMS] - 12 * cliques,  # the outer triangles have the same tip
        25: total[Total.DIAMOND_WEDGES_X2] // 2,
        26: total[Total.HATTED_CLIQUES_X2] // 2,
        27: total[Total.WHEELS_X2] // 2,
        28: total[Total.ALMOST_CLIQUES_X3] // 3,
        29: total[Total.CLIQUES_5],
    }
