"""From a table of edges with integer ids to a shard."""

import functools
import operator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Ids, Indices, Mask, Slots
from pregelpy.base.arrow import to_numpy
from pregelpy.base.errors import PregelError
from pregelpy.base.threads import map_threads, thread_count
from pregelpy.storage.arcs import ArcList
from pregelpy.storage.columns import Schema, Types
from pregelpy.storage.csr import BLOCK, blocks, inverse
from pregelpy.storage.edge_table import EdgeTable
from pregelpy.storage.ownership import NO_CUTS, owners_of
from pregelpy.storage.shard import Shard, with_columns

# If no degree is higher, vertices keep the order of their ids, which in a grid or a road network
# has better locality than the order of their degrees.
_HUB_DEGREE = 32
# Ids are ranked through a table of their whole span, if that has at most this many entries for
# each id in the input. Otherwise they are hashed, which is several times slower.
_TABLE_ENTRIES_PER_ID = 2
_MAX_SLOTS = 2**32 - 1


class Traits(NamedTuple):
    """What kind of graph it is. All workers must agree on it."""

    directed: bool
    multigraph: bool
    schema: Schema  # of the edges
    vertex_types: Types


class _IdCounts(NamedTuple):
    """The distinct ids of a table. An id's place is the id less `low`, and is below `span`."""

    ids: Ids  # in rising order
    degrees: NDArray[np.int64]
    places: Indices
    low: int
    span: int


def build_shard(table: EdgeTable, traits: Traits, cuts: Ids = NO_CUTS, index: int = 0) -> Shard:
    """Build worker `index`'s shard from all the edges that touch its range of ids."""
    counts = _count_ids(table)
    if len(counts.ids) > _MAX_SLOTS:
        raise PregelError(f"a shard holds at most {_MAX_SLOTS:,} vertices: use more workers")
    owned = owners_of(cuts, counts.ids) == index
    order = storage_order(counts.degrees, owned)
    by_id = inverse(order)
    slot_at = np.zeros(counts.span, np.uint32)
    slot_at[counts.places] = by_id
    ids, low = counts.ids[order], counts.low
    del counts, order  # They would add to the peak, since a worker may have many ghosts.
    arcs = _arcs_of(table, low, len(ids), slot_at, traits)
    out, columns = arcs.finish(merge=not traits.multigraph)
    num_owned = int(owned.sum())
    values = None
    if table.values is not None:
        if len(np.unique(table.vertices)) < len(table.vertices):
            raise PregelError("a vertex is listed twice with a starting value")
        shape, dtype = (num_owned, *table.values.shape[1:]), table.values.dtype
        values = np.full(shape, None) if dtype.kind == "O" else np.zeros(shape, dtype)
        values[slot_at[_places(table.vertices, low)]] = table.values
    shard = Shard(ids, num_owned, by_id, out, None, traits.directed, cuts, index, values)
    return with_columns(shard, columns)


def storage_order(degrees: NDArray[np.int64], owned: Mask) -> Indices:
    """Owned vertices, then ghosts; each by falling degree, so hubs' values share cache lines."""
    ceiling = 2**15 - 1  # NumPy radix-sorts keys of 16 bits. The few larger hubs may tie.
    key = np.where(owned, 0, ceiling + 1).astype(np.uint16)
    if degrees.max(initial=0) > _HUB_DEGREE:
        key += (ceiling - degrees.clip(max=ceiling)).astype(np.uint16)
    return np.argsort(key, kind="stable")


def _places(ids: Column, low: int) -> Indices:
    return np.subtract(ids, low, dtype=np.int64)


def _count_ids(table: EdgeTable) -> _IdCounts:
    """Where ids are too sparse for a table of their span, it rewrites them as their ranks."""
    columns = [column for column in table.id_columns() if len(column)]
    low = min((int(column.min()) for column in columns), default=0)
    span = max((int(column.max()) for column in columns), default=0) - low + 1
    total = sum(map(len, columns))
    if span > min(_TABLE_ENTRIES_PER_ID * total + 1024, _MAX_SLOTS):
        from pregelpy.storage.dictionary import rank_table

        sorted_ids = to_numpy(rank_table(table, pa.int64()))
        return _count_ids(table)._replace(ids=sorted_ids)
    pieces = [column[at] for column in columns for at in blocks(len(column))]
    # Each thread counts in a table of its own, so a small input gets fewer threads.
    threads = max(1, min(thread_count(), total // (4 * max(span, BLOCK))))

    def count(thread: int) -> NDArray[np.int64]:
        counts = np.zeros(span, np.int64)
        for piece in pieces[thread::threads]:
            np.add.at(counts, _places(piece, low), 1)
        return counts

    counts = functools.reduce(operator.iadd, map_threads(count, range(threads)))
    places = np.flatnonzero(counts)
    return _IdCounts(places + low, counts[places], places, low, span)


def _arcs_of(table: EdgeTable, low: int, num_slots: int, slot_at: Slots, traits: Traits) -> ArcList:
    """Empties the table as it goes."""
    arcs = ArcList(
        table.num_edges * (1 if traits.directed else 2), traits.schema, num_slots, slot_at
    )
    pieces = [chunk.take(at) for chunk in table.chunks for at in blocks(len(chunk.sources))]
    table.chunks.clear()

    def add_piece(_: int) -> None:
        piece = pieces.pop()
        sources, targets = _places(piece.sources, low), _places(piece.targets, low)
        columns = piece.columns.conformed(traits.schema, len(sources))
        arcs.extend(slot_at.take(sources), targets, columns)
        if not traits.directed:
            back = sources != targets
            arcs.extend(slot_at.take(targets[back]), sources[back], columns.take(back))

    map_threads(add_piece, range(len(pieces)))
    return arcs
