"""`bipartite=True`: each id becomes the pair of its column's name and itself.

Unlike Neo4j's id spaces, the sides stay apart whether or not ids recur, and keep their own types.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.io.checks import spelling
from pregelpy.io.tables.columns import as_arrow, edges_at, ids_at
from pregelpy.io.tables.origins import Origin, origin_of, with_origin
from pregelpy.storage.collective import Group, share
from pregelpy.storage.dictionary import map_ids
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, IdColumn
from pregelpy.storage.id_types import INT64, IdType, common_type, pair_type, types_in
from pregelpy.storage.id_types.pairs import PairExtension, PairIds

_SOURCES, _TARGETS = range(2)
_UNNAMED = ("source", "target")


class Sides(NamedTuple):
    names: tuple[str, ...]  # of the sources' column and of the targets'
    spaces: tuple[str, str]  # Neo4j's, by which its files of nodes name a side

    def of_vertices(self, origin: Origin) -> int | None:
        """The side that a table of vertices names."""
        name, space = "".join(origin.id_names), origin.spaces[0]
        folded = [side.casefold() for side in self.names]
        for wanted, known in ((name, self.names), (name.casefold(), folded), (space, self.spaces)):
            if wanted and known.count(wanted) == 1:
                return known.index(wanted)
        return None


def keep_apart(group: Group, tables: list[EdgeTable], may_be_spelt: bool) -> None:
    """`may_be_spelt`: some worker has ids from text that may stand for integers."""
    sides = _agreed_sides(group, tables)
    _swap_turned_chunks(tables)
    for side in (_SOURCES, _TARGETS) if may_be_spelt else ():
        _resolve_spelling(group, tables, sides, side)
    found = [types_in(ids for t in tables for ids in _on_side(t, sides, side)) for side in (0, 1)]
    common = (set().union(*types) for types in zip(*share(group, found), strict=True))
    id_type = pair_type(dict(zip(sides.names, common, strict=True)))
    put_on_sides(tables, id_type, sides)
    _swap_turned_chunks(tables)


def put_on_sides(tables: list[EdgeTable], id_type: PairIds, sides: Sides | None = None) -> None:
    """Replace each id by its pair. Tables of vertices need no `sides` but the type's own."""
    sides = sides or Sides(tuple(id_type.sides), ("", ""))
    for table in tables:
        as_pairs = functools.partial(_as_pairs, id_type, sides, origin_of(table))
        _map_by_side(table, sides, as_pairs)


def _has_two_sides(origin: Origin) -> bool:
    return origin.bipartite and len(origin.id_names) == 2


def _agreed_sides(group: Group, tables: list[EdgeTable]) -> Sides:
    """A part without a header takes the names from the others."""
    origins = filter(_has_two_sides, map(origin_of, tables))
    mine = {(origin.id_names, origin.spaces): origin.name for origin in origins}
    found = [(Sides(*key), file) for part in share(group, mine) for key, file in part.items()]
    named = [(sides, file) for sides, file in found if sides.names != _UNNAMED]
    (first, first_file), *others = named or found or [(Sides(_UNNAMED, ("", "")), "")]
    for other, file in others:
        if [*map(str.casefold, other.names)] != [*map(str.casefold, first.names)]:
            raise PregelError(
                f"a bipartite graph has two sides, but {first_file} has the columns {first.names} "
                f"and {file} has {other.names}"
            )
    return first


def _swap_turned_chunks(tables: list[EdgeTable]) -> None:
    """While they are swapped, every chunk has its sources from the sources' column."""
    for table in tables:
        for at in range(len(table.chunks) - origin_of(table).turned, len(table.chunks)):
            sources, targets, columns = table.chunks[at]
            table.chunks[at] = EdgeChunk(targets, sources, columns)


def _side_of_each_column(table: EdgeTable, sides: Sides) -> list[int | None]:
    """Beside `id_columns()`. None stands for a column that must hold the pairs themselves."""
    origin, count = origin_of(table), len(table.id_columns())
    if not _has_two_sides(origin):
        return [None if table.num_edges else sides.of_vertices(origin)] * count
    # The ends of skipped rows are listed in pairs too.
    ends: list[int | None] = [_SOURCES, _TARGETS]
    ends *= len(table.chunks) + len(table.more_vertices) // 2
    return ends + [None] * (count - len(ends))


def _on_side(table: EdgeTable, sides: Sides, side: int) -> list[IdColumn]:
    columns = zip(table.id_columns(), _side_of_each_column(table, sides), strict=True)
    return [ids for ids, own in columns if own == side]


def _map_by_side(
    table: EdgeTable, sides: Sides, function: Callable[[IdColumn, int | None], IdColumn]
) -> None:
    each = iter(_side_of_each_column(table, sides))
    map_ids(table, lambda ids: function(ids, next(each)))


def _resolve_spelling(group: Group, tables: list[EdgeTable], sides: Sides, side: int) -> None:
    """`2.0` is an integer among the users, whatever the films are called."""
    edge_tables = [table for table in tables if _has_two_sides(origin_of(table))]
    views = [_one_side_of(table, side) for table in edge_tables]
    listed = (t for t in tables if not _has_two_sides(origin_of(t)) and _on_side(t, sides, side))
    spelling.resolve(group, [*views, *listed])
    for table, view in zip(edge_tables, views, strict=True):
        _take_back(table, view, side)


def _one_side_of(table: EdgeTable, side: int) -> EdgeTable:
    """Its edges lead from each id of that side to the number of its row."""
    chunks = [EdgeChunk(chunk[side], np.arange(len(chunk.sources))) for chunk in table.chunks]
    view = EdgeTable(chunks, more_vertices=table.more_vertices[side::2])
    return with_origin(view, origin_of(table))


def _take_back(table: EdgeTable, view: EdgeTable, side: int) -> None:
    """A row that the view has dropped leaves its other end as a vertex."""
    table.more_vertices[side::2] = view.more_vertices[: len(table.more_vertices[side::2])]
    for at, (ids, rows, _) in enumerate(view.chunks):
        chunk = table.chunks[at]
        if len(rows) < len(chunk.sources):
            kept = np.bincount(rows, minlength=len(chunk.sources)) > 0
            left = ids_at(chunk[1 - side], ~kept)
            table.more_vertices += [left, left[:0]] if side else [left[:0], left]
            chunk = edges_at(chunk, kept)
        table.chunks[at] = chunk._replace(targets=ids) if side else chunk._replace(sources=ids)


def _in_type(id_type: IdType, ids: IdColumn, origin: Origin) -> pa.Array:
    if id_type == INT64 and isinstance(ids, np.ndarray):
        return as_arrow(ids.astype(np.int64))
    try:
        common_type({None if id_type == INT64 else id_type, *types_in([ids])})
        return id_type.ids_of(id_type.keys_of(ids))
    except (PregelError, pa.ArrowException) as error:
        raise PregelError(f"{origin.name}: its ids are not those of their side: {error}") from None


def _as_pairs(
    id_type: PairIds, sides: Sides, origin: Origin, ids: IdColumn, side: int | None
) -> IdColumn:
    if not len(ids):
        return ids
    if side is not None:
        name = sides.names[side]
        return id_type.on_side(name, _in_type(id_type.sides[name], ids, origin))
    if isinstance(getattr(ids, "type", None), PairExtension):
        return ids
    try:
        return id_type.pairs_in(ids)
    except PregelError as error:
        source, target = sides.names
        raise PregelError(
            f"{origin.name or 'vertices'}: its ids are on no side of the bipartite graph. Call "
            f"their column {source!r} or {target!r}, or give pairs ({error})"
        ) from None
