"""Reading a graph, in this process or on an engine's workers."""

import contextlib
import functools
from typing import IO, Literal, cast

from pregelpy.api import saved
from pregelpy.api.graph import Graph
from pregelpy.api.handle import load
from pregelpy.base.errors import warn
from pregelpy.engine.local import DRIVER
from pregelpy.engine.team import Engine, team_of
from pregelpy.io import files, folders, formats
from pregelpy.io.files import File, PathLike, sources
from pregelpy.io.folders import Member
from pregelpy.io.formats import Part
from pregelpy.io.options import Column, ReadOptions, WantedColumns
from pregelpy.io.tables.columns import look_alikes
from pregelpy.storage.edge_table import EdgeTable

# Several parts for each worker even out files of unequal size.
_PARTS_PER_WORKER = 4


def read_graph(
    path: PathLike | IO[str] | IO[bytes],
    directed: bool | None = None,
    multigraph: bool | None = None,
    vertices: PathLike | IO[str] | IO[bytes] | None = None,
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
    `vertices` is a file of ids, with optional starting values. With an `engine`, each worker
    reads a share and the graph stays on them. The other options settle what a file leaves
    unclear; a column is a name, or a position counted from 1.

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
        shares = _share_out(folders.members(found, options), team.size)
        listed = [] if vertices is None else stack.enter_context(sources.opened(vertices, encoding))
        for number, file in enumerate(listed):
            shares[-1 - number % team.size].append(functools.partial(_read_vertices, file, options))
        graph = load(team, shares, options.directed, multigraph, options)
    if graph.on_driver and (names := graph.whole().names) and (alike := look_alikes(names.text)):
        spellings = " and ".join(map(ascii, alike))
        warn(f"{spellings} look the same, but are two vertices")
    return Graph(graph)


def _share_out(members: list[Member], workers: int) -> list[list[Part]]:
    """Give each worker about the same number of bytes, in order."""
    total = sum(member.file.size for member in members)
    size = max(1, total // (workers * _PARTS_PER_WORKER))
    shares: list[list[Part]] = [[] for _ in range(workers)]
    done = 0.0
    for file, options, holds_vertices in members:
        if holds_vertices:
            parts: list[Part] = [functools.partial(_read_vertices, file, options)]
        elif workers > 1 and file.size > size:
            parts = formats.parts_of(file, options, size)
        else:  # The worker inspects the file, since there may be thousands of them.
            parts = [functools.partial(formats.read, file, options)]
        for part in parts:
            weight = file.size / len(parts)
            shares[min(workers - 1, int((done + weight / 2) * workers / max(total, 1)))].append(
                part
            )
            done += weight
    return shares


def _read_vertices(file: File, options: ReadOptions) -> EdgeTable:
    from pregelpy.io.formats import vertices

    return vertices.read(file, options)
