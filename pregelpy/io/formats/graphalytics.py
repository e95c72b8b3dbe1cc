"""LDBC Graphalytics: ids in NAME.v, `SOURCE TARGET [WEIGHT]` in NAME.e, and NAME.properties."""

import functools
import posixpath
import re
from collections.abc import Callable

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, sources, writing
from pregelpy.io.formats import edge_list, vertices
from pregelpy.io.formats.edge_list.first_rows import read_first_rows
from pregelpy.io.formats.edge_list.layout import layout_of
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.cells import joined
from pregelpy.io.output.export import Export
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated")
_DIRECTED = re.compile(rb"(?im)^graph\.\S+\.directed\s*=\s*(true|false)")


def read(file: File, options: ReadOptions) -> EdgeTable:
    return parts(file, options, file.size + 1)[0]()


def parts(file: File, options: ReadOptions, size: int) -> list[Callable[[], EdgeTable]]:
    if file.suffix == ".v":
        return [functools.partial(vertices.read, file)]
    properties = sources.beside(file, ".properties") if file.suffix == ".e" else None
    declared = _DIRECTED.search(properties.head(1 << 16)) if properties else None
    directed = declared[1].lower() == b"true" if declared else None
    start = read_first_rows(file, options)
    if options.weight_column is None and any(len(row.fields) == 3 for row in start.rows[:1]):
        options = options._replace(weight_column=3)  # even if it looks like a timestamp
    layout = layout_of(file, start, options)
    if layout is None:
        return [functools.partial(EdgeTable, directed=directed)]
    return edge_list.parts_as(file, layout._replace(directed=directed), options, size)


def write(file: File, graph: Export) -> None:
    if file.suffix not in (".e", ".v"):
        raise PregelError(f"cannot write {file.name}: a Graphalytics graph is NAME.e and NAME.v")
    ids = graph.numbers(file) if graph.has_text_ids else graph.ids
    properties = sources.renamed(file, ".properties")
    name = posixpath.basename(properties.path).removesuffix(".properties")
    with (
        writing(sources.renamed(file, ".e", keep_compression=True)) as edges,
        writing(sources.renamed(file, ".v", keep_compression=True)) as listed,
        writing(properties) as facts,
    ):
        edges.writelines(graph.edge_lines(ids))
        listed.write(joined(ids, "\n"))
        key = re.sub(r"\s", "-", name)
        facts.write(f"graph.{key}.directed = {str(graph.directed).lower()}\n".encode())
