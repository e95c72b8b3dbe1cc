"""What each file of a folder or a glob holds: edges, vertices, or the header of other files."""

import posixpath
import re
from typing import NamedTuple

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.selection import NEO4J_ID, as_optional
from pregelpy.io.text import Head, fields

_HEADER_FILE = re.compile(r"(.*?)[-_.]?headers?\.[ct]sv(\.\w+)?", re.IGNORECASE)
# Neo4j's Graph Data Science library writes these beside the data.
_ABOUT_AN_EXPORT = re.compile(r"/(graph_?info|graph-capabilities|[\w-]+-(schema|mappings))\.csv$")
_VERTEX_WORDS = {"nodes", "node", "vertices", "vertex", "nodelist"}
_EDGE_WORDS = {"edges", "edge", "edgelist", "links", "relationships", "relations", "rels", "arcs"}


class Member(NamedTuple):
    file: File
    options: ReadOptions
    holds_vertices: bool = False


def members(found: list[File], options: ReadOptions) -> list[Member]:
    """Only header files are opened, since there may be thousands of parts."""
    if len(found) > 1:
        options = _for_a_part(options)
    headers = {file.path: header for file in found if len(found) > 1 and (header := _header(file))}
    if not headers:
        _refuse_vertices_among_edges(found)
        return [Member(file, options) for file in found]
    data = (f for f in found if f.path not in headers and not _ABOUT_AN_EXPORT.search(f.path))
    return [_under_its_header(file, list(headers.values()), options) for file in data]


def vertex_members(found: list[File], options: ReadOptions) -> list[Member]:
    """Of files that the user says are vertices."""
    if len(found) > 1 and any(map(_header, found)):
        return [member for member in members(found, options) if member.holds_vertices]
    return [
        Member(file, _for_a_part(options) if len(found) > 1 else options, True) for file in found
    ]


def _for_a_part(options: ReadOptions) -> ReadOptions:
    """The loader checks that some part has each column."""
    return options.with_columns(*map(as_optional, (options.edge_columns, options.vertex_columns)))


class _Header(NamedTuple):
    prefix: str  # The paths of the files that it describes start with this.
    separator: str
    names: tuple[str, ...]


def _header(file: File) -> _Header | None:
    if not (named := _HEADER_FILE.fullmatch(file.path)):
        return None
    line, _, rest = Head(file).text.partition(b"\n")
    header = line.decode(errors="replace")
    if rest.strip() or not NEO4J_ID.search(header):
        return None
    separator = max(",\t;|", key=header.count)
    return _Header(named[1], separator, tuple(fields.tentative_split(header, separator)))


def _under_its_header(file: File, headers: list[_Header], options: ReadOptions) -> Member:
    fitting = [header for header in headers if file.path.startswith(header.prefix)]
    if not fitting:
        raise PregelError(
            f"{file.name} has no header file, as the files beside it have. Name the files to read "
            "with a glob, and any vertices' with vertices= (--vertices)"
        )
    _, separator, names = max(fitting, key=lambda header: len(header.prefix))
    options = options._replace(
        format=options.format or "csv", separator=options.separator or separator, names=names
    )
    return Member(file, options, not any(":START_ID" in name for name in names))


def _refuse_vertices_among_edges(found: list[File]) -> None:
    """`1,20` may be a vertex and its age, which only the file's name tells."""
    start = len(posixpath.commonpath([posixpath.dirname(file.path) for file in found]))
    words = [(file, set(vocabulary.words(file.path[start:]))) for file in found]
    edges = [file for file, own in words if own & _EDGE_WORDS]
    linking = _EDGE_WORDS | {"to"}  # as in `node_to_node.csv`
    vertices = [file for file, own in words if own & _VERTEX_WORDS and not own & linking]
    if edges and vertices:
        raise PregelError(
            f"{vertices[0].name} and {edges[0].name} are not parts of one table. Name the edges' "
            "files alone, and the vertices' with vertices= (--vertices)"
        )
