"""Reading a graph, in this process or on an engine's workers."""

import contextlib
from typing import IO, Literal, cast

from pregelpy.api import saved, shares, vertex_sources
from pregelpy.api.graph import Graph
from pregelpy.api.handle import load
from pregelpy.base.errors import warn
from pregelpy.engine.local import DRIVER
from pregelpy.engine.team import Engine, team_of
from pregelpy.io import files, folders
from pregelpy.io.files import PathLike, sources
from pregelpy.io.options import Column, ReadOptions, WantedColumns
from pregelpy.io.tables.columns import look_alikes
from pregelpy.io.tables.selection import as_optional


def read_graph(
    path: PathLike | IO[str] | IO[bytes],
    directed: bool | None = None,
    multigraph: bool | None = None,
    vertices: object = None,
    engine: Engine | None = None,
    *,
    format: str | None = None,
    separator: str | None = None,
    header: bool | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    weight_column: Column | Literal[False] | None = None,
    skip_rows: int = 0,
    comments: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    matrix: bool | None = None,
    text_ids: bool = False,
    skip_missing: bool = False,
    edge_columns: WantedColumns = None,
    vertex_columns: WantedColumns = None,
    bipartite: bool = False,
) -> Graph:
    """Read a file, a folder of parts, a glob or a saved graph, from a path or a URI.

    `path` may also be an open file, or "-" for standard input. `directed=None` takes what the file
    declares, else directed, and `multigraph=None` keeps repeated edges if the file means them.
    `vertices` is a file, a frame or a Ray Dataset with a column of ids, and optional starting
    values. With an `engine`, each worker reads a share and the graph stays on them. The other
    options settle what a file leaves unclear; a column is a name, or a position counted from 1.

    `edge_columns` and `vertex_columns` list the columns to keep, or are True for all. With
    `bipartite`, sources and targets are different vertices, whose ids are (column name, id).
    """
    columns = (source_column, target_column, weight_column)
    options = ReadOptions(format, separator, header, *columns, skip_rows, comments, decimal)
    options = options._replace(matrix=matrix, text_ids=text_ids, skip_missing=skip_missing)
    options = options._replace(directed=directed, bipartite=bipartite)
    options = options.with_columns(edge_columns, vertex_columns)
    team = DRIVER if engine is None else team_of(engine)
    if not sources.is_stream(path) and saved.is_saved(place := files.locate(cast(PathLike, path))):
        return Graph(saved.open_saved(place, team, options, vertices is not None))
    if sources.is_stream(path) or sources.is_stream(vertices):
        team = DRIVER  # Workers could not read a stream, nor read it again after a failure.
    options = options.checked()
    with contextlib.ExitStack() as stack:
        found = stack.enter_context(sources.opened(path, encoding))
        parts = shares.of_files(folders.members(found, options), team.size)
        # The graph's own file may have some of the columns. The loader checks for the rest.
        lenient = options._replace(vertex_columns=as_optional(options.vertex_columns))
        if vertex_sources.is_file(vertices):
            listed = stack.enter_context(sources.opened(cast(PathLike, vertices), encoding))
            parts = shares.together(parts, vertex_sources.of_files(listed, lenient, team.size))
        elif vertices is not None:
            vertex_sources.check_source(vertices)
            parts = shares.together(parts, vertex_sources.shares_of(vertices, lenient, team.size))
        graph = load(team, parts, options.directed, multigraph, options)
    if graph.on_driver and (names := graph.whole().names) and (alike := look_alikes(names.text)):
        spellings = " and ".join(map(ascii, alike))
        warn(f"{spellings} look the same, but are two vertices")
    return Graph(graph)
