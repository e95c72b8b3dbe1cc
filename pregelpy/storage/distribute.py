"""Building all shards at once: each worker brings any edges, and leaves with its own."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pregelpy.base import memory
from pregelpy.storage.build import build_shard
from pregelpy.storage.collective import Group, joined, route, share, with_ghosts
from pregelpy.storage.csr import rows_at
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, narrowed
from pregelpy.storage.order import in_order, joined_orders, order_of
from pregelpy.storage.ownership import NO_CUTS, balanced_cuts, owners_of
from pregelpy.storage.shard import Ids, Shard

# Edges that a worker sends in one round of the shuffle: bounds the buffers, about 15 MB.
_ROUND_EDGES = 1 << 18
# Fewer are not worth returning memory for, which a mutating program would do in each superstep.
_EDGES_BETWEEN_TRIMS = 1 << 23
# Edge ends that each worker samples to place the cuts: balances within about 2%.
_SAMPLES = 1 << 14


class Traits(NamedTuple):
    """What kind of graph it is. Every worker must say the same."""

    directed: bool
    multigraph: bool
    weighted: bool


def distribute(group: Group, table: EdgeTable, traits: Traits, cuts: Ids | None = None) -> Shard:
    """Shuffle the edges in every worker's `table`, with integer ids, and build this shard."""
    shard = _shuffle_and_build(group, table, traits, cuts)
    return shard if table.order is None else in_order(group, shard, table.order)


def _shuffle_and_build(group: Group, table: EdgeTable, traits: Traits, cuts: Ids | None) -> Shard:
    if group.count == 1:
        return build_shard(table, **traits._asdict(), cuts=NO_CUTS)
    if cuts is None:
        cuts = _agree_on_cuts(group, table)
    mine = EdgeTable()
    listed = np.empty(0, np.int64) if table.vertices is None else table.vertices
    mine.vertices, mine.values = route(group, cuts, listed, table.values)
    mine.more_vertices = route(group, cuts, np.concatenate([listed[:0], *table.more_vertices]))
    rounds, received = _rounds(table, traits.weighted), 0
    while chunk := _swap(group, next(rounds, None), cuts):
        mine.chunks.append(chunk)
        if (received := received + len(chunk.sources)) > _EDGES_BETWEEN_TRIMS:
            memory.give_back()  # what has been sent
            received = 0
    if large := mine.num_edges > _EDGES_BETWEEN_TRIMS:
        memory.give_back()
    shard = build_shard(mine, **traits._asdict(), cuts=cuts, index=group.index)
    if large:
        memory.give_back()
    return shard


def _swap(group: Group, chunk: EdgeChunk | None, cuts: Ids) -> EdgeChunk | None:
    """One round: what arrives, or None once no worker has anything left to send."""
    batches = [None] * group.count if chunk is None else _batches(chunk, cuts)
    arrived = [batch for batch in group.exchange(batches) if batch is not None]
    if not arrived:
        return None
    columns = zip(*arrived, strict=True)
    return EdgeChunk._make(None if c[0] is None else memory.concatenated(c) for c in columns)


def _agree_on_cuts(group: Group, table: EdgeTable) -> Ids:
    columns = [column for column in table.id_columns() if len(column)]
    total = sum(map(len, columns))
    stride = max(1, total // _SAMPLES) | 1
    sample = np.concatenate([np.empty(0, np.int64), *(column[::stride] for column in columns)])
    loads = np.full(len(sample), total / max(1, len(sample)))
    ids, loads = map(np.concatenate, zip(*share(group, (sample, loads)), strict=True))
    return balanced_cuts(ids, loads, group.count)


def _rounds(table: EdgeTable, weighted: bool) -> Iterator[EdgeChunk]:
    while table.chunks:
        sources, targets, weights = table.chunks.pop()
        if weighted and weights is None:
            weights = np.ones(len(sources))
        for start in range(0, len(sources), _ROUND_EDGES):
            at = slice(start, start + _ROUND_EDGES)
            part = None if weights is None else weights[at]
            yield EdgeChunk(narrowed(sources[at]), narrowed(targets[at]), part)


def _batches(chunk: EdgeChunk, cuts: Ids) -> list[Any]:
    """Each edge goes to the owner of its source, and to that of its target."""
    tails, heads = (owners_of(cuts, ends).astype(np.uint16) for ends in chunk[:2])
    crossing = np.flatnonzero(tails != heads)
    owners = np.concatenate([tails, heads[crossing]])
    rows = np.concatenate([np.arange(len(tails)), crossing])[np.argsort(owners, kind="stable")]
    ends = np.cumsum(np.bincount(owners, minlength=len(cuts) + 1))
    return [
        [None if column is None else column.take(at) for column in chunk]
        for at in np.split(rows, ends[:-1])
    ]


def split_up(whole: Shard, workers: int) -> tuple[Ids, list[EdgeTable]]:
    """Cuts for a whole graph, and equal parts of it for the workers to `distribute`."""
    loads = np.diff(whole.out.offsets) + 1
    if whole.directed:
        np.add.at(loads, whole.out.targets, 1)
    sources, targets, weights = whole.edges()
    columns = (narrowed(sources), narrowed(targets), weights, whole.ids, whole.values)
    pieces = [[None] * workers if c is None else np.array_split(c, workers) for c in columns]
    tables = [EdgeTable([EdgeChunk(*part[:3])], *part[3:]) for part in zip(*pieces, strict=True)]
    for worker, table in enumerate(tables):
        table.order = order_of(whole, np.arange(worker, whole.num_owned, workers))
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
    """Build from shards that were cut for another number of workers, and dealt out in order."""
    table, vertices, values, texts = EdgeTable(), [], [], []
    for piece in pieces:
        shard = piece.shard
        table.chunks += _edges_in(shard, piece.of(int(shard.out.offsets[shard.num_owned])))
        owned = piece.of(shard.num_owned)
        vertices.append(shard.ids[owned].copy())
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


def _edges_in(shard: Shard, arcs: slice) -> Iterator[EdgeChunk]:
    for start in range(arcs.start, arcs.stop, _ROUND_EDGES):
        at = slice(start, min(start + _ROUND_EDGES, arcs.stop))
        sources, targets = map(shard.ids.take, (rows_at(shard.out, at), shard.out.targets[at]))
        keep = slice(None) if shard.directed else sources <= targets
        weights = None if shard.weights is None else shard.weights[at][keep].copy()
        yield EdgeChunk(narrowed(sources[keep]), narrowed(targets[keep]), weights)


def induced(group: Group, shard: Shard, ids: Ids) -> EdgeTable:
    """This shard's part of the subgraph that all workers' `ids` induce."""
    (mine,) = route(group, shard.cuts, ids)
    chosen = np.zeros(len(shard.ids) + 1, bool)  # the last entry takes ids that do not exist
    chosen[shard.slots_of(mine)] = True
    with_ghosts(group, shard, chosen)
    kept = chosen[: shard.num_owned]
    values = None if shard.values is None else shard.values[kept]
    edges, vertices = EdgeChunk(*shard.edges(chosen)), shard.ids[: shard.num_owned][kept]
    return EdgeTable([edges], vertices, values, order=order_of(shard, kept))
