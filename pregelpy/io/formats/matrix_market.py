"""Matrix Market: a banner, a line `ROWS COLUMNS ENTRIES`, then `ROW COLUMN [VALUE]` to a line.

An entry is an edge from its row to its column, and both count from 1.
"""

import re
from typing import NamedTuple

import numpy as np

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, writing
from pregelpy.io.formats import edge_list
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.formats.edge_list.ranges import Range
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export
from pregelpy.io.tables import directions
from pregelpy.io.tables.choice import ColumnPlaces
from pregelpy.io.text import Block, Head, Lines, fields, numbered, shown
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

KEEPS = ("undirected", "weights", "isolated")
_MARK = re.compile(rb"\s*%+ ?MatrixMarket", re.IGNORECASE)
_BANNER = re.compile(
    r"\s*%+ ?matrixmarket\s+matrix\s+(coordinate|array)\s+(pattern|integer|real|double|complex)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)\s*"
)


class _Header(NamedTuple):
    dense: bool
    field: str
    symmetry: str
    sizes: list[int]
    block: Block
    number: int  # of the line of sizes, in its block
    lines: int  # above the first entry


def recognises(file: File, head: Head) -> bool:
    return _MARK.match(head.text) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    header = _header(file)
    rows, columns = header.sizes[:2]
    if rows != columns and header.symmetry != "general":
        raise header.block.error(header.number, f"a {header.symmetry} matrix must be square")
    if header.field == "complex" and (options.weight_column is not False or header.dense):
        raise PregelError(f"{file.name}: a weight cannot be complex; {fields.NO_WEIGHTS}")
    vertices = rows if rows == columns else rows + columns
    if not header.dense:
        numbered.check_vertices(vertices, header.sizes[2], header.block, header.number)
    table = _dense(file, header) if header.dense else _sparse(file, header, options)
    numbered.check_vertices(vertices, table.num_edges, header.block, header.number)
    if options.weight_column is False:
        table.chunks = [EdgeChunk(*chunk[:2]) for chunk in table.chunks]
    if header.symmetry == "skew-symmetric":
        mirrored = map(directions.reversed_edges, list(table.chunks))
        table.chunks += [
            EdgeChunk.weighted(*c[:2], None if c.weights is None else -c.weights) for c in mirrored
        ]
    if rows != columns:
        numbered.separate_sides(table, rows, file)
    table.vertices = np.arange(1, vertices + 1)
    table.directed = header.symmetry in ("general", "skew-symmetric")
    return directions.both_ways_if_asked(table, options)


def _header(file: File) -> _Header:
    banner, commented, loose = None, None, False
    for count, line in enumerate(lines := Lines(file, longest=MAX_ROW_BYTES), 1):
        if not line.strip():
            continue
        if banner is None:
            if not (banner := _BANNER.fullmatch(line.lower())):
                wanted = "a banner such as '%%MatrixMarket matrix coordinate real general'"
                raise lines.error(f"expected {wanted}, found {shown(line)}")
            loose = "%%" not in line
            continue
        dense, sizes = banner[1] == "array", numbered.counts(line.lstrip(" \t%"))
        header = _Header(dense, banner[2], banner[3], sizes, lines.block, lines.number, count)
        is_sizes = len(sizes) == (2 if dense else 3)
        if line.lstrip().startswith("%"):
            commented = header if is_sizes else commented
        elif commented and (loose or not is_sizes):  # as Network Repository writes it
            return commented
        elif is_sizes:
            return header
        else:
            raise lines.error(f"expected 'ROWS COLUMNS ENTRIES', found {shown(line)}")
    raise PregelError(f"{file.name}: the file ends before its line 'ROWS COLUMNS ENTRIES'")


def _sparse(file: File, header: _Header, options: ReadOptions) -> EdgeTable:
    rows, columns, entries = header.sizes
    width = {"pattern": 2, "complex": 4}.get(header.field, 3)
    places = ColumnPlaces(0, 1, 2 if width == 3 else None)
    layout = Layout(fields.BLANKS, width, places, header.lines, bounds=(rows, columns))
    table = edge_list.read_range(Range(file, layout), options)
    numbered.check_edges(table.num_edges, entries, file, "entries")
    return table


def _dense(file: File, header: _Header) -> EdgeTable:
    """Entries come column by column, and a symmetric matrix has only its lower triangle."""
    rows, columns = header.sizes
    with Lines(file, header.lines) as lines:
        entries = [fields.weight(word) for line in lines for word in line.partition("%")[0].split()]
    below = int(header.symmetry == "skew-symmetric")
    general = header.symmetry == "general"
    stated = rows * columns if general else (rows - below) * (rows - below + 1) // 2
    numbered.check_edges(len(entries), stated, file, "entries")
    places = np.divmod(np.arange(stated), max(rows, 1)) if general else np.triu_indices(rows, below)
    weights = np.array(entries, float)
    targets, sources = (index[weights != 0] + 1 for index in places)
    return EdgeTable([EdgeChunk.weighted(sources, targets, weights[weights != 0])])


def write(file: File, graph: Export) -> None:
    numbers, size = graph.numbers(file), len(graph.ids)
    if not graph.directed:  # the lower triangle
        graph = graph._replace(sources=graph.targets, targets=graph.sources)
    field = "pattern" if graph.weights is None else "real"
    symmetry = "general" if graph.directed else "symmetric"
    with writing(file) as stream:
        stream.write(f"%%MatrixMarket matrix coordinate {field} {symmetry}\n".encode())
        stream.write(f"{size} {size} {len(graph.sources)}\n".encode())
        stream.writelines(graph.edge_lines(numbers))
