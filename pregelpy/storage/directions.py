"""Arcs turned round: a shard's incoming edges, and its edges in both directions."""

import numpy as np

from pregelpy.base.arrays import Slots
from pregelpy.base.threads import map_threads
from pregelpy.storage.arcs import ArcList
from pregelpy.storage.columns import NO_COLUMNS, Columns
from pregelpy.storage.csr import Adjacency, arcs_of_rows, blocks, inverse, rows_at
from pregelpy.storage.permutations import Permutation, stable_order


def transpose(adjacency: Adjacency, by_id: Slots, num_rows: int) -> Adjacency:
    """Reverse the arcs that end in the first `num_rows` slots."""
    arcs = ArcList(len(adjacency.targets), NO_COLUMNS.schema, num_rows, by_id)
    rank = inverse(by_id, len(adjacency.offsets) - 1)

    def reverse(at: slice) -> None:
        targets = adjacency.targets[at]
        keep = slice(None) if num_rows == len(rank) else targets < num_rows
        arcs.extend(targets[keep], rank.take(rows_at(adjacency, at)[keep]), NO_COLUMNS)

    map_threads(reverse, blocks(len(adjacency.targets)))
    return arcs.finish(merge=False)[0]


def transposed_places(adjacency: Adjacency, by_id: Slots, num_rows: int) -> Permutation:
    """For each arc of the `transpose`, its place in `adjacency`. Parallel arcs keep their order."""
    arcs = arcs_of_rows(adjacency.offsets, by_id)
    if num_rows < len(adjacency.offsets) - 1:
        arcs = arcs[(adjacency.targets < num_rows)[arcs]]
    return stable_order(adjacency.targets, arcs)


def both_ways(
    adjacency: Adjacency, columns: Columns, by_id: Slots, directed: bool, simple: bool
) -> tuple[Adjacency, Columns]:
    """Each edge at both its ends. If `simple`, less self-loops and arcs that repeat in all data."""
    rank = inverse(by_id)
    arcs = ArcList((1 + directed) * len(adjacency.targets), columns.schema, len(by_id), by_id)

    def add_block(at: slice) -> None:
        rows, targets, data = rows_at(adjacency, at), adjacency.targets[at], columns.take(at)
        proper = rows != targets
        forward = proper if simple else slice(None)
        arcs.extend(rows[forward], rank.take(targets[forward]), data.take(forward))
        if directed:
            arcs.extend(targets[proper], rank.take(rows[proper]), data.take(proper))

    map_threads(add_block, blocks(len(adjacency.targets)))
    return arcs.finish(merge=simple)


def repeated_arcs(adjacency: Adjacency) -> tuple[Slots, Slots]:
    """The rows and the targets of the arcs that are parallel to the one before."""
    rows, targets = rows_at(adjacency, slice(0, len(adjacency.targets))), adjacency.targets
    repeats = np.flatnonzero((rows[1:] == rows[:-1]) & (targets[1:] == targets[:-1]))
    return rows[repeats], targets[repeats]
