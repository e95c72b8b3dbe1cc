"""Whether some part of an input had each column that the user named."""

from pregelpy.io.options import ReadOptions
from pregelpy.storage.collective import Group, share
from pregelpy.storage.edge_table import EdgeTable


def require_columns(group: Group, tables: list[EdgeTable], options: ReadOptions) -> None:
    of_edges = [name for table in tables for name in table.offered_edge_columns]
    of_edges += [name for table in tables for chunk in table.chunks for name in chunk.columns]
    of_vertices = [name for table in tables for name in table.offered_vertex_columns]
    of_vertices += [name for table in tables for rows in table.vertex_rows for name in rows.columns]
    wanted = (
        (options.edge_columns, of_edges, "edges"),
        (options.vertex_columns, of_vertices, "vertices"),
    )
    for choice, mine, what in wanted:
        if choice.names:
            found = [name for names in share(group, [*dict.fromkeys(mine)]) for name in names]
            choice.among(list(dict.fromkeys(found)), f"the input's {what}")
