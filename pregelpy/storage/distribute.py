"""Building all shards at once. Workers start with any edges, and send each to its owners."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pregelpy.base import memory
from pregelpy.base.arrays import Ids
from pregelpy.storage.build import Traits, build_shard
from pregelpy.storage.collective import Group, joined, route, share
from pregelpy.storage.columns import Schema, common_schema
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, concatenated
from pregelpy.storage.order import in_order, joined_orders, marked, order_of
from pregelpy.storage.ownership import balanced_cuts, owners_of, positions_by_worker
from pregelpy.storage.shard import (
    Shard,
    edges_at,
    edges_of,
    fill_ghosts,
    vertex_rows_of,
    with_vertex_columns,
)
from pregelpy.storage.vertex_columns import columns_by_slot

# A worker sends this many edges in a round of the shuffle, which keeps its buffers near 15 MB.
_ROUND_EDGES = 1 << 18
# Releasing memory after fewer edges would slow down a program that mutates in each superstep.
_EDGES_BETWEEN_TRIMS = 1 << 23
# Each worker samples this many edge ends to place the cuts, which balances within about 2%.
_SAMPLES = 1 << 14


def agree_on_schema(group: Group, table: EdgeTable) -> Schema:
    """The columns that any worker's table has."""
    return common_schema(share(group, table.schema))


def distribute(group: Group, table: EdgeTable, traits: Traits, cuts: Ids | None = None) -> Shard:
    """Shuffle the edges in every worker's `table`, with integer ids, and build this shard."""
    rows, table.vertex_rows = table.vertex_rows, []
    table.more_vertices = [*table.more_vertices, *(part.ids for part in rows)]
    shard = _shuffle_and_build(group, table, traits, cuts)
    if traits.vertex_types:
        shard = with_vertex_columns(shard, columns_by_slot(group, shard, rows, traits.vertex_types))
    return shard if table.order is None else in_order(group, shard, table.order)


def _shuffle_and_build(group: Group, table: EdgeTable, traits: Traits, cuts: Ids | None) -> Shard:
    if group.count == 1:
        return build_shard(table, traits)
    if cuts is None:
        cuts = _agree_on_cuts(group, table)
    mine = EdgeTable()
    listed = np.empty(0, np.int64) if table.vertices is None else table.vertices
    mine.vertices, mine.values = route(group, cuts, listed, table.values)
    mine.more_vertices = route(group, cuts, np.concatenate([listed[:0], *table.more_vertices]))
    rounds, received = _rounds(table, traits.schema), 0
    while chunk := _exchange_round(group, next(rounds, None), cuts):
        mine.chunks.append(chunk)
        if (received := received + len(chunk.sources)) > _EDGES_BETWEEN_TRIMS:
            memory.give_back()  # The edges that were sent have been freed.
            received = 0
    if large := mine.num_edges > _EDGES_BETWEEN_TRIMS:
        memory.give_back()
    shard = build_shard(mine, traits, cuts, group.index)
    if large:
        memory.give_back()
    return shard


def _exchange_round(group: Group, chunk: EdgeChunk | None, cuts: Ids) -> EdgeChunk | None:
    """Returns the edges that arrive, or None once no worker has any left to send."""
    batches = [None] * group.count if chunk is None else _batches(chunk, cuts)
    arrived = [EdgeChunk.from_plain(batch) for batch in group.exchange(batches) if batch]
    return concatenated(arrived, memory.concatenated) if arrived else None


def _agree_on_cuts(group: Group, table: EdgeTable) -> Ids:
    columns = [column for column in table.id_columns() if len(column)]
    total = sum(map(len, columns))
    stride = max(1, total // _SAMPLES) | 1
    sample = np.concatenate([np.empty(0, np.int64), *(column[::stride] for column in columns)])
    loads = np.full(len(sample), total / max(1, len(sample)))
    ids, loads = map(np.concatenate, zip(*share(group, (sample, loads)), strict=True))
    return balanced_cuts(ids, loads, group.count)


def _rounds(table: EdgeTable, schema: Schema) -> Iterator[EdgeChunk]:
    while table.chunks:
        chunk = table.chunks.pop()
        for at in _round_slices(0, len(chunk.sources)):
            part = chunk.take(at).narrowed()
            yield part._replace(columns=part.columns.conformed(schema, len(part.sources)))


def _round_slices(start: int, stop: int) -> Iterator[slice]:
    return (slice(at, min(at + _ROUND_EDGES, stop)) for at in range(start, stop, _ROUND_EDGES))


def _batches(chunk: EdgeChunk, cuts: Ids) -> list[object]:
    """Each edge goes to the owner of its source, and to that of its target."""
    tails, heads = (owners_of(cuts, ends).astype(np.uint16) for ends in chunk[:2])
    crossing = np.flatnonzero(tails != heads)
    rows = np.concatenate([np.arange(len(tails)), crossing])
    positions = positions_by_worker(np.concatenate([tails, heads[crossing]]), len(cuts) + 1)
    return [chunk.take(rows.take(at)).to_plain() for at in positions]


def split_up(whole: Shard, workers: int) -> tuple[Ids, list[EdgeTable]]:
    """Cuts for a whole graph, and equal parts of it for the workers to `distribute`."""
    loads = np.diff(whole.out.offsets) + 1
    if whole.directed:
        np.add.at(loads, whole.out.targets, 1)
    edges, tables = edges_of(whole).narrowed(), []
    for worker in range(workers):
        piece = Piece(whole, worker, worker + 1, workers)
        owned = piece.of(whole.num_owned)
        values = None if whole.values is None else whole.values[owned]
        chunks = [edges.take(piece.of(len(edges.sources)))]
        if edges.columns:  # Pickle would send all of an Arrow array with each slice of it.
            chunks = [concatenated(chunks)]
        tables.append(EdgeTable(chunks, whole.ids[owned], values, order=order_of(whole, owned)))
        tables[-1].vertex_rows = vertex_rows_of(whole, np.arange(owned.start, owned.stop))
    return balanced_cuts(whole.ids, loads, workers), tables


class Piece(NamedTuple):
    """The slices from `first` up to `end` of a shard that is cut into `slices`."""

    shard: Shard
    first: int
    end: int
    slices: int

    def of(self, length: int) -> slice:
        return slice(length * self.first // self.slices, length * self.end // self.slices)


def redistribute(group: Group, pieces: Iterable[Piece], traits: Traits) -> Shard:
    """Build from the shards of another number of workers. Workers take the pieces in order."""
    table, vertices, values, texts = EdgeTable(), [], [], []
    for piece in pieces:
        shard = piece.shard
        arcs = piece.of(int(shard.out.offsets[shard.num_owned]))
        for at in _round_slices(arcs.start, arcs.stop):
            table.chunks.append(edges_at(shard, at).narrowed())
        owned = piece.of(shard.num_owned)
        vertices.append(shard.ids[owned].copy())
        table.vertex_rows += vertex_rows_of(shard, owned)
        table.order = joined_orders([table.order, order_of(shard, owned)])
        values.append(None if shard.values is None else shard.values[owned].copy())
        if shard.names is not None:
            texts.append(shard.names.text[piece.of(len(shard.names.text))])
            id_type = shard.names.id_type
    table.vertices, table.values = joined(vertices), joined(values)
    shard = distribute(group, table, traits._replace(multigraph=True))
    if texts:
        from pregelpy.storage.names import names_in_order

        shard.names = names_in_order(group, texts, id_type)
    return shard


def induced(group: Group, shard: Shard, ids: Ids) -> EdgeTable:
    """This shard's part of the subgraph that all workers' `ids` induce."""
    (mine,) = route(group, shard.cuts, ids)
    chosen = marked(shard, shard.slots_of(mine))
    fill_ghosts(group, shard, chosen)
    kept = chosen[: shard.num_owned]
    values = None if shard.values is None else shard.values[kept]
    edges, vertices = edges_of(shard, chosen), shard.ids[: shard.num_owned][kept]
    order, rows = order_of(shard, kept), vertex_rows_of(shard, kept)
    return EdgeTable([edges], vertices, values, order=order, vertex_rows=rows)
