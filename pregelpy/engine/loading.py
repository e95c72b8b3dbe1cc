"""How workers load and return their shards. Each function runs on every host of a team."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Floats, Ids
from pregelpy.base.arrow import PlainText, text_to_plain
from pregelpy.base.errors import PregelError
from pregelpy.engine.host import Host
from pregelpy.io.checks.wanted_columns import require_columns
from pregelpy.io.checks.whole_input import reconcile
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables.origins import origin_of
from pregelpy.storage.build import Traits
from pregelpy.storage.collective import joined, portable, share
from pregelpy.storage.columns import Schema, Types
from pregelpy.storage.distribute import agree_on_schema, distribute
from pregelpy.storage.edge_table import EdgeTable, IdColumn, Order
from pregelpy.storage.id_types import IdType, common_type, types_in
from pregelpy.storage.order import joined_orders, order_of
from pregelpy.storage.shard import Shard, columns_of, edges_of, vertex_columns_of
from pregelpy.storage.vertex_columns import agree_on_types

OwnedColumns = tuple[Ids, dict[str, pa.Array]]


class GraphInfo(NamedTuple):
    """What the driver knows of a graph."""

    num_vertices: int
    num_edges: int
    directed: bool
    multigraph: bool
    weighted: bool
    edge_types: Types
    vertex_types: Types
    value_dtype: str | None  # NumPy's letter for the starting values' family
    id_type: IdType | None  # None for 64-bit integers
    merged: int = 0  # repeated edges that became one
    lowest_weight: float = 1.0
    highest_weight: float = 1.0
    ignored_weight: str | None = None  # see `Graph.ignored_weight`

    @property
    def traits(self) -> Traits:
        schema = Schema(self.edge_types, self.weighted)
        return Traits(self.directed, self.multigraph, schema, self.vertex_types)


class Selection(NamedTuple):
    ids: Ids
    places: Floats | None  # of each id in a stored order, if there is one


class ShardPart(NamedTuple):
    """What one worker owns of a graph."""

    edges: list[object]  # from `EdgeChunk.to_plain`
    ids: Ids
    values: object  # as `portable` gives them
    places: Floats | None
    names: PlainText | None
    vertex_columns: dict[str, pa.Array]


def describe(host: Host, shard: Shard, multigraph: bool, listed: int | None = None) -> GraphInfo:
    weights = shard.weights
    bounds = [] if weights is None or not len(weights) else [weights.min(), weights.max()]
    family = None if shard.values is None else shard.values.dtype.kind
    mine = (shard.num_owned, shard.num_edges, listed or 0, bounds, family)
    vertices, edges, lines, limits, families = zip(*share(host, mine), strict=True)
    extremes = [float(limit) for pair in limits for limit in pair] or [1.0]
    return GraphInfo(
        sum(vertices),
        sum(edges),
        shard.directed,
        multigraph,
        weights is not None,
        columns_of(shard).schema.types,
        vertex_columns_of(shard).schema.types,
        next(filter(None, families), None),
        None if shard.names is None else shard.names.id_type,
        0 if listed is None else sum(lines) - sum(edges),
        min(extremes),
        max(extremes),
    )


def load(
    host: Host,
    key: int,
    parts: list[Callable[[], EdgeTable]],
    directed: bool | None,
    multigraph: bool | None,
    options: ReadOptions | None = None,
) -> GraphInfo:
    """Read `parts`, which may be none, and build a shard together with the other workers."""
    tables = [part() for part in parts]
    require_columns(host, tables, options or ReadOptions())
    reconcile(host, tables)
    ignored = next(filter(None, (origin_of(table).ignored_weight for table in tables)), None)
    ignored = next(filter(None, share(host, ignored)), None)
    found = types_in(column for table in tables for column in table.id_columns())
    id_type = common_type(set().union(*share(host, found)))
    if id_type is not None:
        from pregelpy.storage.dictionary import map_ids

        for table in tables:
            map_ids(table, id_type.keys_of)
    table, declared = _merged(tables)
    del tables
    multigraph = any(share(host, table.multigraph)) if multigraph is None else multigraph
    directions = {direction for each in share(host, declared) for direction in each}
    if directed is None and len(directions) > 1:
        raise PregelError(
            "some files, or parts of one, are directed and some are not: say directed= (--directed)"
        )
    directed = (False not in directions) if directed is None else directed
    schema, vertex_types = agree_on_schema(host, table), agree_on_types(host, table.vertex_rows)
    traits = Traits(directed, multigraph, schema, vertex_types)
    names = None
    if id_type is not None:
        from pregelpy.storage.names import number_keys

        names = number_keys(host, table, id_type)
    listed = table.num_edges
    shard = host.store[key] = distribute(host, table, traits)
    shard.names = names
    pa.default_memory_pool().release_unused()
    return describe(host, shard, multigraph, listed)._replace(ignored_weight=ignored)


def _merged(tables: list[EdgeTable]) -> tuple[EdgeTable, list[bool]]:
    merged = EdgeTable([chunk for table in tables for chunk in table.chunks])
    merged.order = joined_orders([table.order for table in tables])
    merged.multigraph = any(table.multigraph for table in tables)
    merged.vertex_rows = [rows for table in tables for rows in table.vertex_rows]
    for table in tables:
        table.chunks.clear()
    with_vertices = [
        table for table in tables if table.vertices is not None and len(table.vertices)
    ]
    with_values = [table for table in with_vertices if table.values is not None]
    merged.more_vertices = [table.vertices for table in with_vertices if table.values is None]
    merged.more_vertices += [ids for table in tables for ids in table.more_vertices if len(ids)]
    if with_values:
        merged.vertices = _concatenated([table.vertices for table in with_values])
        merged.values = joined([table.values for table in with_values])
    return merged, [table.directed for table in tables if table.directed is not None]


def _concatenated(columns: list[IdColumn]) -> IdColumn:
    return pa.concat_arrays(columns) if isinstance(columns[0], pa.Array) else joined(columns)


def keep(host: Host, key: int, value: object) -> None:
    host.store[key] = value


def rebuild(
    host: Host, key: int, table: EdgeTable, traits: Traits, cuts: Ids, id_type: IdType | None
) -> None:
    """Build from a part of the driver's graph. Its names, if any, stay with the driver."""
    shard = host.store[key] = distribute(host, table, traits._replace(multigraph=True), cuts)
    if id_type is not None:
        from pregelpy.storage.names import Names

        shard.names = Names(pa.nulls(0, id_type.key_type), 0, cuts, id_type)


def selection_in(host: Host, output_key: int) -> Selection:
    output = host.store[output_key]
    ids = np.empty(0, np.int64) if output.selected is None else output.selected
    return Selection(ids, output.places)


def owned_ids(host: Host, key: int) -> Ids:
    shard = host.store[key]
    return shard.ids[: shard.num_owned]


def owned_columns(host: Host, key: int, index: int | None = None) -> OwnedColumns | None:
    """Those of every worker, or of worker `index` alone."""
    if index not in (None, host.index):
        return None
    return owned_ids(host, key), dict(host.store[key].vertex_columns)


def stored_order(host: Host, key: int) -> Order | None:
    return order_of(host.store[key])


def export(host: Host, key: int, index: int) -> ShardPart | None:
    """Worker `index`'s part of the graph, for the driver."""
    if host.index != index:
        return None
    shard = host.store[key]
    names = None if shard.names is None else text_to_plain(shard.names.text)
    return ShardPart(
        edges_of(shard).to_plain(),
        owned_ids(host, key),
        portable(shard.values),
        shard.places,
        names,
        dict(shard.vertex_columns),
    )


def numbers_of(host: Host, key: int, ids: list[object]) -> list[int | None]:
    """For each of the user's ids, its number if this worker owns the vertex, else None."""
    shard = host.store[key]
    if shard.names is None:
        numbers = np.array(ids, np.int64)
    else:
        numbers = np.max(share(host, shard.names.numbers(ids)), axis=0)
    slots = shard.slots_of(numbers)
    owned = (slots >= 0) & (slots < shard.num_owned)
    return [n if mine else None for n, mine in zip(numbers.tolist(), owned.tolist(), strict=True)]


def names_of(host: Host, key: int, numbers: Ids) -> tuple[int, PlainText]:
    """Returns the index of the first of the sorted `numbers` that is here, and the keys here."""
    names = host.store[key].names
    start, stop = np.searchsorted(numbers, [names.first, names.first + len(names.text)]).tolist()
    return start, text_to_plain(names.keys_of(numbers[start:stop])[0])
