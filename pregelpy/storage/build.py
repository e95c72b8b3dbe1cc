"""From a table of edges with integer ids to a shard."""

import functools
import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.errors import PregelError
from pregelpy.base.threads import map_threads, thread_count
from pregelpy.storage.arcs import ArcList
from pregelpy.storage.csr import BLOCK, blocks, inverse
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.ownership import NO_CUTS, owners_of
from pregelpy.storage.shard import Ids, Shard

# Without hubs there is no hot set to gather, and the ids' own order (a grid's rows, a road
# network's regions) is the better guess at locality.
_HUB_DEGREE = 32
# Ids are ranked through a table of their whole span, if that has at most this many entries for
# each id in the input. Otherwise they are hashed, which is several times slower.
_TABLE_ENTRIES_PER_ID = 2
_MAX_SLOTS = 2**32 - 1


class _Census(NamedTuple):
    """The distinct ids of a table. An entry's place, below `span`, is the entry less `low`."""

    ids: Ids  # in rising order
    degrees: NDArray[np.int64]
    places: NDArray[np.int64]
    low: int
    span: int


def build_shard(
    table: EdgeTable,
    *,
    directed: bool,
    multigraph: bool,
    weighted: bool,
    cuts: Ids = NO_CUTS,
    index: int = 0,
) -> Shard:
    """Build worker `index`'s shard from all the edges that touch its range of ids."""
    census = _census(table)
    if len(census.ids) > _MAX_SLOTS:
        raise PregelError(f"a shard holds at most {_MAX_SLOTS:,} vertices: use more workers")
    owned = owners_of(cuts, census.ids) == index
    order = storage_order(census.degrees, owned)
    by_id = inverse(order)
    slot_at = np.zeros(census.span, np.uint32)
    slot_at[census.places] = by_id
    ids, low = census.ids[order], census.low
    del census, order  # before the peak: with its ghosts, a worker has many vertices for its edges
    arcs = _arcs_of(table, low, slot_at, directed, weighted)
    out, arc_weights = arcs.finish(len(ids), slot_at, merge=not multigraph)
    num_owned = int(owned.sum())
    values = None
    if table.values is not None:
        if len(np.unique(table.vertices)) < len(table.vertices):
            raise PregelError("a vertex is listed twice with a starting value")
        blank = None if table.values.dtype == object else 0
        values = np.full((num_owned, *table.values.shape[1:]), blank, table.values.dtype)
        values[slot_at[_places(table.vertices, low)]] = table.values
    return Shard(ids, num_owned, by_id, out, arc_weights, directed, cuts, index, values)


def storage_order(degrees: NDArray[np.int64], owned: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Owned vertices, then ghosts; each by falling degree, so hubs' values share cache lines."""
    ceiling = 2**15 - 1  # keys of 16 bits are radix-sorted; the few larger hubs may tie
    key = np.where(owned, 0, ceiling + 1).astype(np.uint16)
    if degrees.max(initial=0) > _HUB_DEGREE:
        key += (ceiling - degrees.clip(max=ceiling)).astype(np.uint16)
    return np.argsort(key, kind="stable")


def _places(ids: NDArray[Any], low: int) -> NDArray[np.int64]:
    return np.subtract(ids, low, dtype=np.int64)


def _census(table: EdgeTable) -> _Census:
    """Where ids are too sparse for a table of their span, it rewrites them as their ranks."""
    columns = [column for column in table.id_columns() if len(column)]
    low = min((int(column.min()) for column in columns), default=0)
    span = max((int(column.max()) for column in columns), default=0) - low + 1
    total = sum(map(len, columns))
    if span > min(_TABLE_ENTRIES_PER_ID * total + 1024, _MAX_SLOTS):
        import pyarrow as pa

        from pregelpy.base.arrow import to_numpy
        from pregelpy.storage.dictionary import rank_table

        sorted_ids = to_numpy(rank_table(table, pa.int64()))
        return _census(table)._replace(ids=sorted_ids)
    pieces = [column[at] for column in columns for at in blocks(len(column))]
    # Each thread counts in a table of its own, so there are only as many as the input pays for.
    lanes = max(1, min(thread_count(), total // (4 * max(span, BLOCK))))

    def count(lane: int) -> NDArray[np.int64]:
        counts = np.zeros(span, np.int64)
        for piece in pieces[lane::lanes]:
            np.add.at(counts, _places(piece, low), 1)
        return counts

    counts = functools.reduce(operator.iadd, map_threads(count, range(lanes)))
    places = np.flatnonzero(counts)
    return _Census(places + low, counts[places], places, low, span)


def _arcs_of(
    table: EdgeTable, low: int, slot_at: NDArray[np.uint32], directed: bool, weighted: bool
) -> ArcList:
    """Empties the table as it goes."""
    arcs = ArcList(table.num_edges * (1 if directed else 2), weighted)
    pieces = [
        EdgeChunk(*(None if column is None else column[at] for column in chunk))
        for chunk in table.chunks
        for at in blocks(len(chunk.sources))
    ]
    table.chunks.clear()

    def add_piece(_: int) -> None:
        piece = pieces.pop()
        sources, targets = _places(piece.sources, low), _places(piece.targets, low)
        arcs.extend(slot_at.take(sources), targets, 1.0 if piece.weights is None else piece.weights)
        if not directed:
            back = sources != targets
            weights = 1.0 if piece.weights is None else piece.weights[back]
            arcs.extend(slot_at.take(targets[back]), sources[back], weights)

    map_threads(add_piece, range(len(pieces)))
    return arcs
