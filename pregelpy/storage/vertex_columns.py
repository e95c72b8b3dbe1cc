"""From rows of vertex tables, read by any workers, to the columns of each shard's vertices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Ids, Indices
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.storage.collective import Group, share
from pregelpy.storage.columns import Columns, Schema, Types, common_types, equals_previous, stacked
from pregelpy.storage.edge_table import VertexRows
from pregelpy.storage.ownership import positions_by_owner
from pregelpy.storage.shard import Shard


class _Conflict(NamedTuple):
    """Two rows for one vertex, by their numbers among all workers' rows, and their entries."""

    later: int
    earlier: int
    name: str
    later_entry: str
    earlier_entry: str


def agree_on_types(group: Group, tables: Sequence[VertexRows]) -> Types:
    mine = common_types(table.columns.schema.types for table in tables)
    return common_types(share(group, mine))


def columns_by_slot(
    group: Group, shard: Shard, tables: Sequence[VertexRows], types: Types
) -> Columns:
    """An entry for each owned slot. Rows of ids that are no vertices are left out."""
    offered = share(group, [list(table.columns) for table in tables])
    headers = list(dict.fromkeys(frozenset(names) for part in offered for names in part))
    # A table says nothing of a column that it lacks, so it cannot disagree with one that has it.
    together: dict[tuple[bool, ...], dict[str, pa.DataType]] = {}
    for name, kind in types.items():
        together.setdefault(tuple(name in header for header in headers), {})[name] = kind
    arrays: dict[str, pa.Array] = {}
    for some in together.values():
        holders = [table for table in tables if next(iter(some)) in table.columns]
        arrays |= _placed(group, shard, holders, Schema(some))
    return Columns(arrays).select(types)


def _placed(group: Group, shard: Shard, tables: list[VertexRows], schema: Schema) -> Columns:
    ids = np.concatenate([np.empty(0, np.int64), *(table.ids for table in tables)])
    parts = [table.columns.conformed(schema, len(table.ids)) for table in tables]
    columns = stacked(parts or [Columns({}).conformed(schema, 0)])
    first = sum(share(group, len(ids))[: group.index])
    ids, numbers, columns = _routed(group, shard, ids, np.arange(first, first + len(ids)), columns)
    slots = shard.slots_of(ids)
    if conflicts := [x for x in share(group, _conflict(slots, numbers, columns)) if x]:
        raise _error(group, min(conflicts), tables, first)
    row_of_slot = np.full(shard.num_owned + 1, -1)  # Slot -1 is the spare one at the end.
    row_of_slot[slots] = np.arange(len(slots))
    rows = to_arrow(row_of_slot[:-1], row_of_slot[:-1] < 0)
    return Columns({name: column.take(rows) for name, column in columns.items()})


def _routed(
    group: Group, shard: Shard, ids: Ids, numbers: Indices, columns: Columns
) -> tuple[Ids, Indices, Columns]:
    if group.count == 1:
        return ids, numbers, columns
    places = positions_by_owner(shard.cuts, ids)
    batches = [(ids[at], numbers[at], dict(columns.take(at))) for at in places]
    all_ids, all_numbers, arrays = zip(*group.exchange(batches), strict=True)
    return np.concatenate(all_ids), np.concatenate(all_numbers), stacked([*map(Columns, arrays)])


def _conflict(slots: Indices, numbers: Indices, columns: Columns) -> _Conflict | None:
    """The first row that disagrees with an earlier one. Rows come in the order of `numbers`."""
    rows = np.flatnonzero((np.bincount(slots + 1) > 1)[slots + 1] & (slots >= 0))
    rows = rows[np.argsort(slots[rows], kind="stable")]
    found = []
    for name in columns if len(rows) else ():
        keys = columns.select([name]).take(rows).sort_keys()
        differs = ~np.all([*map(equals_previous, keys)], axis=0) & equals_previous(slots[rows])
        if len(places := np.flatnonzero(differs)):
            at = places[rows[places + 1].argmin()]
            pair = [rows[at + 1], rows[at]]
            later, earlier = numbers[pair].tolist()
            found.append(_Conflict(later, earlier, name, *(_shown(columns[name][x]) for x in pair)))
    return min(found, default=None)


def _shown(entry: pa.Scalar) -> str:
    return repr(entry.as_py()) if pa.types.is_large_string(entry.type) else str(entry)


def _error(group: Group, conflict: _Conflict, tables: list[VertexRows], first: int) -> PregelError:
    """Only the worker that read a row can tell where it is."""

    def place_of(number: int) -> str:
        row, place = number - first, ""
        for table in tables:
            place = table.locate(row) if 0 <= row < len(table.ids) else place
            row -= len(table.ids)
        return "".join(share(group, place))

    return PregelError(
        f"{place_of(conflict.later)}: this vertex has two rows that disagree: its "
        f"{conflict.name!r} is {conflict.later_entry} here, and {conflict.earlier_entry} at "
        f"{place_of(conflict.earlier)}"
    )
