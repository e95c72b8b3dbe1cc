"""The graph as a job asks to see it. A view keeps the shard's slots, and is made only once."""

import dataclasses

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Indices
from pregelpy.base.errors import ParameterError, PregelError, warn
from pregelpy.base.threads import map_threads
from pregelpy.storage.collective import Group, share
from pregelpy.storage.columns import NO_COLUMNS, Columns
from pregelpy.storage.csr import Adjacency, blocks, rows_at
from pregelpy.storage.directions import both_ways
from pregelpy.storage.shard import Shard, columns_of, merged_view, with_columns

VIEWS = ("as_given", "undirected", "simple")


def view_of(shard: Shard, view: str) -> Shard:
    if view not in VIEWS:
        raise ParameterError(f"view must be one of {', '.join(VIEWS)}, not {view!r}")
    if view == "as_given" or (view == "undirected" and not shard.directed):
        return shard
    if view not in shard.views:
        shard.views[view] = _simple(shard) if view == "simple" else _undirected(shard)
    return shard.views[view]


def as_graph(group: Group, view: Shard) -> Shard:
    """A view as a graph of its own. It loses the columns in which edges that it merged differ."""
    if not (merged := [name for name in view.edge_columns if name not in columns_of(view)]):
        return view
    arrays: dict[str, pa.Array] = {}
    for name in merged:
        try:
            arrays[name] = view.edge_columns[name]
        except PregelError:
            continue
    agreed = set(merged).intersection(*share(group, list(arrays)))
    if (lost := [name for name in merged if name not in agreed]) and not group.index:
        warn(f"the job's graph lacks {', '.join(map(repr, lost))}: edges that it merged differ")
    return with_columns(view, Columns({x: arrays[x] for x in arrays if x in agreed}, view.weights))


def _undirected(shard: Shard) -> Shard:
    out, columns = both_ways(shard.out, columns_of(shard), shard.by_id, True, simple=False)
    return dataclasses.replace(with_columns(shard, columns, out), directed=False)


def _simple(shard: Shard) -> Shard:
    if not shard.directed:
        return merged_view(shard, _simplified(shard.out))
    return merged_view(shard, both_ways(shard.out, NO_COLUMNS, shard.by_id, True, simple=True)[0])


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
