"""Neo4j's id spaces: in `:START_ID(User),:END_ID(Film)`, user 1 is not film 1."""

import numpy as np
import pyarrow.compute as pc

from pregelpy.base.errors import PregelError
from pregelpy.io.tables.choice import log
from pregelpy.io.tables.columns import as_strings
from pregelpy.io.tables.origins import origin_of
from pregelpy.storage.collective import Group, share
from pregelpy.storage.dictionary import map_ids
from pregelpy.storage.edge_table import EdgeTable, IdColumn
from pregelpy.storage.id_types import STRING
from pregelpy.storage.names import number_keys


def keep_apart(group: Group, tables: list[EdgeTable], spaces: list[str]) -> None:
    """If any id is in two spaces, every id gets its space in front: `User:1`."""
    if not _overlap(group, tables, spaces):
        return
    for table in tables:
        _prefix(table)
    log.info("ids recur among %s, so each starts with its space", ", ".join(spaces))


def _spaces_by_column(table: EdgeTable) -> list[str]:
    spaces, count = origin_of(table).spaces, len(table.chunks)
    return [*spaces] * count + [spaces[0]] * (len(table.id_columns()) - 2 * count)


def _overlap(group: Group, tables: list[EdgeTable], spaces: list[str]) -> bool:
    found = [
        (spaces.index(space), as_strings(ids).unique())
        for table in tables
        for space, ids in zip(_spaces_by_column(table), table.id_columns(), strict=True)
        if space
    ]
    numbered = EdgeTable(more_vertices=[ids for _, ids in found])
    number_keys(group, numbered, STRING)
    keys = [
        numbers.astype(np.int64) * len(spaces) + space
        for (space, _), numbers in zip(found, numbered.more_vertices, strict=True)
    ]
    mine = np.unique(np.concatenate([np.empty(0, np.int64), *keys]))
    owners = mine // len(spaces) % group.count
    owned = np.concatenate(group.exchange([mine[owners == at] for at in range(group.count)]))
    numbers = np.unique(owned) // len(spaces)
    return any(share(group, bool((numbers[1:] == numbers[:-1]).any())))


def _prefix(table: EdgeTable) -> None:
    spaces = iter(_spaces_by_column(table))

    def prefixed(ids: IdColumn) -> IdColumn:
        space = next(spaces)
        if len(ids) and not space:
            raise PregelError(
                f"{origin_of(table).name or 'a file'} names no id space, but ids recur among those "
                "of the other columns or files. Name it in the header, as in :ID(User)"
            )
        return pc.utf8_replace_slice(as_strings(ids), 0, 0, f"{space}:")

    map_ids(table, prefixed)
