"""How workers make one graph from another. Each function runs on every host of a team."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Floats, Ids
from pregelpy.base.arrow import nulls_in, to_arrow, to_numpy
from pregelpy.base.errors import PregelError, warn
from pregelpy.engine.host import Host
from pregelpy.engine.loading import GraphInfo, Selection, describe, selection_in
from pregelpy.io.checks.whole_input import reconcile
from pregelpy.storage.build import Traits
from pregelpy.storage.collective import route, share
from pregelpy.storage.columns import Columns
from pregelpy.storage.csr import rows_at
from pregelpy.storage.distribute import distribute, induced
from pregelpy.storage.edge_table import EdgeTable, Order, VertexRows
from pregelpy.storage.id_types import PairIds, types_in
from pregelpy.storage.order import edge_ends, in_order, marked, subgraph_of
from pregelpy.storage.shard import Shard, columns_of, with_columns, with_vertex_columns
from pregelpy.storage.vertex_columns import agree_on_types, columns_by_slot

if TYPE_CHECKING:
    import pyarrow.compute as pc


def _keep(host: Host, key: int, shard: Shard, traits: Traits) -> GraphInfo:
    host.store[key] = shard
    return describe(host, shard, traits.multigraph)


def induce(
    host: Host, key: int, parent_key: int, traits: Traits, chosen: int | Selection
) -> GraphInfo:
    """`chosen` is the key of a run's output, or this worker's share of the selection."""
    selection = selection_in(host, chosen) if isinstance(chosen, int) else chosen
    return _keep(host, key, _induced(host, host.store[parent_key], selection, traits), traits)


def _induced(host: Host, parent: Shard, selection: Selection, traits: Traits) -> Shard:
    ids, places = selection
    if host.count == 1:
        return subgraph_of(parent, ids, places)
    table = induced(host, parent, ids)
    if any(share(host, places is not None)):
        table.order = Order(ids[:0], np.empty(0)) if places is None else Order(ids, places)
    shard = distribute(host, table, traits._replace(multigraph=True))
    shard.names = parent.names
    return shard


def reorder(host: Host, key: int, parent_key: int, traits: Traits, by_degree: bool) -> GraphInfo:
    """Store the graph by falling degree, or else by id."""
    parent = host.store[parent_key]
    ids = parent.ids[: parent.num_owned]
    places = -edge_ends(parent).astype(float) if by_degree else np.zeros(len(ids))
    return _keep(host, key, in_order(host, parent, Order(ids, places)), traits)


def keep_matching(
    host: Host,
    key: int,
    parent_key: int,
    traits: Traits,
    vertices: "pc.Expression | None",
    edges: "pc.Expression | None",
) -> GraphInfo:
    from pregelpy.storage import filters

    shard = host.store[parent_key]
    if edges is not None:
        shard = filters.with_matching_edges(host, shard, edges)
    if vertices is not None:
        chosen = Selection(filters.matching_vertices(host, shard, vertices), None)
        shard = _induced(host, shard, chosen, traits)
    return _keep(host, key, shard, traits)


def first_without_number(host: Host, key: int, name: str) -> tuple[int, int, bool] | None:
    """The ends of the lowest edge whose entry is missing or NaN, and whether it is missing."""
    shard = host.store[key]
    missing = nulls_in(column := shard.edge_columns[name])
    unfit = missing | np.isnan(_floats_in(column))
    if not len(arcs := np.flatnonzero(unfit)):
        return None
    sources = shard.ids[rows_at(shard.out, slice(0, len(column)))[arcs]]
    targets = shard.ids[shard.out.targets[arcs]]
    first = np.lexsort((targets, sources))[0]
    return int(sources[first]), int(targets[first]), bool(missing[arcs[first]])


def _floats_in(column: pa.Array) -> Floats:
    return to_numpy(
        column if column.type == pa.float64() else column.cast(pa.float64(), safe=False)
    )


def weigh(host: Host, key: int, parent_key: int, traits: Traits, name: str | None) -> GraphInfo:
    parent = host.store[parent_key]
    weights = None if name is None else _floats_in(parent.edge_columns[name])
    return _keep(host, key, with_columns(parent, columns_of(parent).with_weights(weights)), traits)


def join_rows(
    host: Host, key: int, parent_key: int, traits: Traits, parts: list[Callable[[], EdgeTable]]
) -> GraphInfo:
    """Add the columns of the tables of vertices that `parts` read, under the user's ids."""
    parent = host.store[parent_key]
    read = [part() for part in parts]
    reconcile(host, read)
    if parent.names is not None and isinstance(parent.names.id_type, PairIds):
        from pregelpy.io.checks import sides

        sides.put_on_sides(read, parent.names.id_type)
    tables = _numbered(host, parent, [rows for table in read for rows in table.vertex_rows])
    ids = np.concatenate([np.empty(0, np.int64), *(rows.ids for rows in tables)])
    found = parent.slots_of(route(host, parent.cuts, ids)[0]) >= 0
    listed, matched = np.sum(share(host, (len(found), int(found.sum()))), axis=0)
    if listed and not matched and not host.index:
        warn("no id of the table is a vertex of the graph, so its columns are all None")
    return add_columns(host, key, parent_key, traits, tables)


def _numbered(host: Host, shard: Shard, tables: list[VertexRows]) -> list[VertexRows]:
    """The rows under their vertices' numbers."""
    if shard.names is None:
        if kinds := [kind for kind in types_in(rows.ids for rows in tables) if kind]:
            raise PregelError(f"the table's ids are {kinds[0].plural}, and the graph's integers")
        return [x if len(x.ids) else x._replace(ids=np.empty(0, np.int64)) for x in tables]
    numbers = shard.names.find(host, [rows.ids for rows in tables])
    return [rows._replace(ids=ids) for rows, ids in zip(tables, numbers, strict=True)]


def add_columns(
    host: Host, key: int, parent_key: int, traits: Traits, tables: list[VertexRows]
) -> GraphInfo:
    """The ids of `tables` are vertices' numbers. A column replaces an old one of its name."""
    parent = host.store[parent_key]
    added = columns_by_slot(host, parent, tables, agree_on_types(host, tables))
    columns = Columns({**parent.vertex_columns, **added})
    return _keep(host, key, with_vertex_columns(parent, columns), traits)


def mark(
    host: Host, key: int, parent_key: int, traits: Traits, chosen: int | Ids, name: str
) -> GraphInfo:
    """Add a column of whether each vertex is among some ids, or in a run's selection."""
    parent = host.store[parent_key]
    ids = selection_in(host, chosen).ids if isinstance(chosen, int) else chosen
    flags = marked(parent, parent.slots_of(route(host, parent.cuts, ids)[0]))[: parent.num_owned]
    columns = Columns({**parent.vertex_columns, name: to_arrow(flags)})
    return _keep(host, key, with_vertex_columns(parent, columns), traits)
