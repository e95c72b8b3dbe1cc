"""Whether some part of an input had each column that the user named."""

from pregelpy.io.options import ColumnChoice, ReadOptions
from pregelpy.io.tables.origins import origin_of
from pregelpy.storage.collective import Group, share
from pregelpy.storage.edge_table import EdgeTable


def require_columns(group: Group, tables: list[EdgeTable], options: ReadOptions) -> None:
    of_edges = [
        [*x.offered_edge_columns, *(n for chunk in x.chunks for n in chunk.columns)] for x in tables
    ]
    of_vertices = [
        [*x.offered_vertex_columns, *(n for rows in x.vertex_rows for n in rows.columns)]
        for x in tables
    ]
    _require(group, options.edge_columns, tables, of_edges, "edges")
    _require(group, options.vertex_columns, tables, of_vertices, "vertices")


def _require(
    group: Group, choice: ColumnChoice, tables: list[EdgeTable], offers: list[list[str]], what: str
) -> None:
    if not choice.names:
        return
    pairs = zip(tables, offers, strict=True)
    mine = dict.fromkeys((name, origin_of(table).name) for table, names in pairs for name in names)
    offered = [pair for theirs in share(group, list(mine)) for pair in theirs]
    files = {file for _, file in offered}
    origin = files.pop() if len(files) == 1 else ""
    choice.among([*dict.fromkeys(name for name, _ in offered)], origin or f"the input's {what}")
