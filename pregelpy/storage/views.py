"""The graph as a job asks to see it. A view keeps the shard's slots, and is made only once."""

import dataclasses

import numpy as np

from pregelpy.base.arrays import Indices
from pregelpy.base.errors import ParameterError
from pregelpy.base.threads import map_threads
from pregelpy.storage.arcs import ArcList
from pregelpy.storage.columns import NO_COLUMNS
from pregelpy.storage.csr import Adjacency, blocks, inverse, rows_at
from pregelpy.storage.shard import Shard, columns_of, with_columns

VIEWS = ("as_given", "undirected", "simple")


def view_of(shard: Shard, view: str) -> Shard:
    if view not in VIEWS:
        raise ParameterError(f"view must be one of {', '.join(VIEWS)}, not {view!r}")
    if view == "as_given" or (view == "undirected" and not shard.directed):
        return shard
    if view not in shard.views:
        shard.views[view] = _undirected(shard, simple=view == "simple")
    return shard.views[view]


def _undirected(shard: Shard, simple: bool) -> Shard:
    if not shard.directed:
        return with_columns(shard, NO_COLUMNS, _simplified(shard.out))
    columns = NO_COLUMNS if simple else columns_of(shard)
    rank = inverse(shard.by_id)
    arcs = ArcList(2 * len(shard.out.targets), columns.schema)

    def add_both_ways(at: slice) -> None:
        rows, targets = rows_at(shard.out, at), shard.out.targets[at]
        proper = rows != targets
        forward = proper if simple else slice(None)
        for tails, heads, keep in (rows, targets, forward), (targets, rows, proper):
            arcs.extend(tails[keep], rank.take(heads[keep]), columns.take(at).take(keep))

    map_threads(add_both_ways, blocks(len(shard.out.targets)))
    out, both_ways = arcs.finish(len(shard.ids), shard.by_id, merge=simple)
    return dataclasses.replace(with_columns(shard, both_ways, out), directed=False)


def _simplified(adjacency: Adjacency) -> Adjacency:
    """Without self-loops and repeats, which lie side by side in a row."""

    def dropped_in(at: slice) -> Indices:
        start = max(at.start - 1, 0)  # The first arc may repeat the last of the block before.
        rows = rows_at(adjacency, slice(start, at.stop))
        targets = adjacency.targets[start : at.stop]
        dropped = rows == targets
        dropped[1:] |= (rows[1:] == rows[:-1]) & (targets[1:] == targets[:-1])
        return at.start + np.flatnonzero(dropped[at.start - start :])

    dropped = np.concatenate(map_threads(dropped_in, blocks(len(adjacency.targets))))
    if not len(dropped):
        return adjacency
    offsets = adjacency.offsets - np.searchsorted(dropped, adjacency.offsets)
    return Adjacency(offsets, np.delete(adjacency.targets, dropped))
