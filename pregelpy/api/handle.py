"""A graph as the driver holds it: a shard on each worker of a team, and what is known of them.

`pp.Graph` wraps a handle. Whatever reads, converts, writes or runs on a graph works on the handle.
"""

import dataclasses
import logging
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Ids
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.engine import deriving, loading
from pregelpy.engine.identity import stored_digest
from pregelpy.engine.loading import GraphInfo, OwnedColumns, Selection
from pregelpy.engine.local import DRIVER, LocalTeam
from pregelpy.engine.team import Arguments, PartitionHandle, Team, flag_argument
from pregelpy.io.options import ReadOptions
from pregelpy.storage.collective import joined
from pregelpy.storage.columns import Columns, beside, stacked
from pregelpy.storage.distribute import split_up
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, Order, VertexRows
from pregelpy.storage.id_types import INT64, STRING, as_integer
from pregelpy.storage.order import joined_orders
from pregelpy.storage.ownership import NO_CUTS
from pregelpy.storage.shard import Shard, edges_of
from pregelpy.storage.views import view_of

_log = logging.getLogger("pregelpy.io")

#: Given a key, it makes each worker store a shard under it, and returns their replies.
Builder = Callable[[int], list[GraphInfo]]
#: It takes a host, the new key, the old key, the old graph's traits, and arguments of its own.
Derivation = Callable[..., GraphInfo]


class GraphHandle:
    def __init__(self, shards: PartitionHandle, info: GraphInfo) -> None:
        self.shards, self.team, self.info = shards, shards.team, info
        self.directed = info.directed
        self.on_driver = self.team is DRIVER
        # The latest copies on another team, with their views: a partitioned and a replicated one.
        self._copies: dict[bool, tuple[str, PartitionHandle]] = {}

    def __repr__(self) -> str:
        info = self.info
        kind = ("directed" if info.directed else "undirected") + ", weighted" * info.weighted
        return f"Graph({info.num_vertices:,} vertices, {info.num_edges:,} edges, {kind})"

    def whole(self) -> Shard:
        """The graph as one shard in this process."""
        if self.on_driver:
            return DRIVER.hosts[0].store[self.shards.key()]
        return gather(self)

    def vertices(self) -> list[Any]:
        return self.ids_of(np.sort(np.concatenate(self.shards.call(loading.owned_ids))))

    def edges(self) -> pa.Table:
        shard = self.whole()
        edges = edges_of(shard)
        sources, targets, columns = edges.take(np.argsort(edges.sources, kind="stable"))
        as_ids = to_arrow if shard.names is None else shard.names.of
        own = {"source": as_ids(sources), "target": as_ids(targets)}
        own |= {} if columns.weights is None else {"weight": to_arrow(columns.weights)}
        return pa.table(beside(own, columns, "edge"))

    def vertex_table(self) -> pa.Table:
        return self.table_of(self.shards.call(loading.owned_columns))

    def table_of(self, replies: list[OwnedColumns | None]) -> pa.Table:
        """The rows of `vertex_table` that some workers gave."""
        ids, arrays = zip(*filter(None, replies), strict=True)
        order = np.argsort(numbers := np.concatenate(ids))
        columns = stacked([*map(Columns, arrays)]).take(order)
        if self.on_driver and (names := self.whole().names) is not None:
            columns = names.with_objects(columns)
        return pa.table(beside({"id": self.id_column(numbers[order])}, columns, "vertex"))

    def stored_order(self) -> Ids | None:
        order = joined_orders(self.shards.call(loading.stored_order))
        return None if order is None else order.ids[np.lexsort(order)]

    def digest(self) -> list[object]:
        """What identifies this graph in a checkpoint."""
        info, total = self.info, sum(self.shards.call(stored_digest)) % 2**64
        # Equal keys stand for other ids in another type. Stored digests name none for strings.
        id_type = [] if info.id_type is None or info.id_type == STRING else info.id_type.to_plain()
        return [total, info.num_vertices, info.num_edges, info.directed, *id_type]

    def ids_of(self, numbers: Ids) -> list[Any]:
        """The user's ids for these numbers."""
        if self.info.id_type is None:
            return list(numbers.tolist())
        return self.id_column(numbers).to_pylist()

    def id_column(self, numbers: Ids) -> pa.Array:
        """As `ids_of`, in the type that the ids came in."""
        if (id_type := self.info.id_type) is None:
            return to_arrow(numbers)
        if self.on_driver and (names := self.whole().names) is not None:
            return names.of(numbers)
        from pregelpy.storage.names import Names, joined_keys

        distinct, places = np.unique(numbers, return_inverse=True)
        starts, texts = zip(*self.shards.call(loading.names_of, distinct), strict=True)
        return Names(joined_keys(texts, id_type), starts[0], NO_CUTS, id_type).of(places)

    def numbers_of(self, ids: list[object]) -> list[int]:
        """The numbers for the user's ids. One that is not in the graph is an error."""
        id_type = self.info.id_type
        for vertex in ids:
            if not (id_type or INT64).holds(vertex):
                kind = id_type.plural if id_type else "64-bit integers"
                raise ParameterError(f"the graph has no vertex {vertex!r}: its ids are {kind}")
        plain = ids if id_type else list(map(as_integer, ids))
        found, *others = self.shards.call(loading.numbers_of, plain)
        for reply in others:  # Only a vertex's owner gives its number.
            found = [x if x is not None else y for x, y in zip(found, reply, strict=True)]
        if None in found:
            raise ParameterError(f"the graph has no vertex {ids[found.index(None)]!r}")
        return [number for number in found if number is not None]

    def subgraph(self, selection: Selection) -> "GraphHandle":
        """The selected vertices and the edges between them."""
        nothing = Selection(selection.ids[:0], None)
        return self.derived_from(deriving.induce, selection, nothing)

    def selected_in(self, output: PartitionHandle) -> "GraphHandle":
        """The subgraph that a run on the same workers selected."""
        return self.derived(deriving.induce, output)

    def reordered(self, by_degree: bool) -> "GraphHandle":
        """The same graph, stored by falling degree, or else by id."""
        return self.derived(deriving.reorder, by_degree)

    def derived(self, function: Derivation, *arguments: object) -> "GraphHandle":
        """The graph that the same workers make from this one. A handle is given as its key."""
        return self.derived_each(function, [arguments] * self.team.size)

    def derived_from(
        self, function: Derivation, first: object, others: object, *rest: object
    ) -> "GraphHandle":
        """As `derived`, with an argument that only the first worker gets."""
        return self.derived_each(
            function, [(first, *rest)] + [(others, *rest)] * (self.team.size - 1)
        )

    def derived_each(self, function: Derivation, arguments: Sequence[Arguments]) -> "GraphHandle":
        """As `derived`, with a tuple of arguments for each worker."""
        team, parent, traits = self.team, self.shards, self.info.traits

        def derive(key: int) -> list[GraphInfo]:
            given = (
                [x.key() if isinstance(x, PartitionHandle) else x for x in own] for own in arguments
            )
            return team.scatter(function, [(key, parent.key(), traits, *own) for own in given])

        return build(team, derive).with_ignored_weight(self.info.ignored_weight)

    def with_ignored_weight(self, name: str | None) -> "GraphHandle":
        return GraphHandle(self.shards, self.info._replace(ignored_weight=name))

    def placed_on(self, team: Team, whole: bool, view: str) -> PartitionHandle:
        """The graph on the workers of `team`: a shard on each, or all of it on each."""
        if team is self.team and not whole:
            return self.shards
        if isinstance(team, LocalTeam) and self.on_driver and (whole or team.size == 1):
            shard = view_of(self.whole(), view) if whole else self.whole()
            return PartitionHandle(team, lambda key: team.call(loading.keep, key, shard))
        view = view if whole else ""
        kept_view, copy = self._copies.get(whole, (None, None))
        if copy is None or copy.team is not team or kept_view != view:
            # The builder must not refer to this handle, or a cycle would keep its memory alive.
            source = GraphHandle(self.shards, self.info)
            send = source._replicate if whole else source._partition
            copy = PartitionHandle(team, lambda key: send(team, key, view))
            self._copies[whole] = view, copy
        return copy

    def _replicate(self, team: Team, key: int, view: str) -> None:
        shard = dataclasses.replace(view_of(self.whole(), view), views={}, names=None)
        team.call(loading.keep, key, team.put(shard))

    def _partition(self, team: Team, key: int, _: str) -> None:
        shard = self.whole()
        cuts, tables = split_up(shard, team.size)
        rest = (self.info.traits, cuts, self.info.id_type)
        team.scatter(loading.rebuild, [(key, table, *rest) for table in tables])


def build(team: Team, build_shards: Builder) -> GraphHandle:
    """`build_shards` runs now, and again whenever the workers are lost."""
    infos: list[GraphInfo] = []

    def build_and_compare(key: int) -> None:
        infos.append(build_shards(key)[0])
        if infos[-1] != infos[0]:
            raise PregelError("the graph must be read again, but its files have changed")

    shards = PartitionHandle(team, build_and_compare)
    team.retry(shards.key)
    if team is DRIVER:
        shards.drop_builder()
    return GraphHandle(shards, infos[0])


def load(
    team: Team,
    shares: list[list[Callable[[], EdgeTable]]],
    directed: bool | None,
    multigraph: bool | None,
    options: ReadOptions | None = None,
) -> GraphHandle:
    """Each worker reads the parts in its share. They must have the columns that `options` name."""
    directed = None if directed is None else flag_argument("directed", directed)
    multigraph = None if multigraph is None else flag_argument("multigraph", multigraph)
    rest = (directed, multigraph, options)
    started = time.perf_counter()
    graph = build(team, lambda key: team.scatter(loading.load, [(key, x, *rest) for x in shares]))
    _log.debug("read %r in %.2f s", graph, time.perf_counter() - started)
    return graph


def from_table(table: EdgeTable, directed: bool, multigraph: bool = False) -> GraphHandle:
    flags = flag_argument("directed", directed), flag_argument("multigraph", multigraph)
    return build(DRIVER, lambda key: DRIVER.call(loading.load, key, [lambda: table], *flags))


def from_shard(shard: Shard, info: GraphInfo) -> GraphHandle:
    shard = dataclasses.replace(shard)  # This locks the arrays, which pickle leaves writable.
    return build(DRIVER, lambda key: [info for _ in DRIVER.call(loading.keep, key, shard)])


def gather(graph: GraphHandle) -> Shard:
    """Bring a graph from the workers into this process, one worker's part at a time."""
    parts = [graph.shards.call(loading.export, worker)[worker] for worker in range(graph.team.size)]
    edges, ids, values, places, texts, arrays = zip(*parts, strict=True)
    table = EdgeTable([*map(EdgeChunk.from_plain, edges)], joined(ids), joined(values))
    table.vertex_rows = [VertexRows(x, Columns(y)) for x, y in zip(ids, arrays, strict=True) if y]
    if places[0] is not None:
        table.order = Order(table.vertices, joined(places))
    del parts, edges
    # Repeated edges were merged on loading, so any that are left are parallel edges.
    shard = from_table(table, graph.directed, multigraph=True).whole()
    if (id_type := graph.info.id_type) is not None:
        from pregelpy.storage.names import Names, joined_keys

        shard.names = Names(joined_keys(texts, id_type), 0, NO_CUTS, id_type)
    return shard
