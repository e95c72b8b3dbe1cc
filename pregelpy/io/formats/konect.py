"""KONECT's `out.*` files: `% sym|asym|bip WEIGHTS`, perhaps `% EDGES N1 N2`, then an edge list.

A third column is the weight, and a fourth is a timestamp. WEIGHTS is `positive`, or starts with
`multi`, where there are parallel edges.
"""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pregelpy.base.errors import PregelError, warn
from pregelpy.io.files import File, writing
from pregelpy.io.formats import edge_list
from pregelpy.io.formats.edge_list.kept_fields import KeptFields
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.formats.edge_list.ranges import Range
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export
from pregelpy.io.tables.choice import ColumnPlaces, Sample
from pregelpy.io.tables.origins import Origin
from pregelpy.io.tables.selection import select
from pregelpy.io.text import Head, Lines, fields, numbered
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel")
_FIRST_LINE = re.compile(rb"\s*% ?(sym|asym|bip)[ \t]+(\w*(?:weighted|positive|signed)|dynamic)\b")
_NAMES = ("source", "target", "weight", "timestamp")
_ANY_ID = 2**62


class _Header(NamedTuple):
    bipartite: bool
    sizes: list[int]  # edges and the vertices of each side, if the file states them
    layout: Layout
    multigraph: bool


def recognises(file: File, head: Head) -> bool:
    return _FIRST_LINE.match(head.text) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    header = _header(file, options)
    table = edge_list.read_range(Range(file, header.layout), options)
    sizes = header.sizes
    if sizes and table.num_edges < sizes[0]:  # published files do not all agree with their headers
        counts = f"{table.num_edges:,} edges, but its header states {sizes[0]:,}"
        warn(f"{file.name} has {counts}: is it cut short?")
    if header.bipartite:
        highest = max((int(chunk.sources.max(initial=0)) for chunk in table.chunks), default=0)
        numbered.separate_sides(table, sizes[1] if sizes else highest, file)
    if sizes:
        table.vertices = _stated(header).vertices
    table.multigraph = header.multigraph
    return table


def parts(file: File, options: ReadOptions, size: int) -> list[Callable[[], EdgeTable]]:
    header = _header(file, options)
    if header.bipartite:
        return [functools.partial(read, file, options)]
    stated = functools.partial(_stated, header)
    return [*edge_list.parts_as(file, header.layout, options, size), stated]


def _stated(header: _Header) -> EdgeTable:
    """What the header alone says of the graph."""
    table = EdgeTable(multigraph=header.multigraph)
    if header.sizes:
        table.vertices = np.arange(1, _num_vertices(header.sizes, header.bipartite) + 1)
    return table


def _num_vertices(sizes: list[int], bipartite: bool) -> int:
    return sum(sizes[1:]) if bipartite else max(sizes[1:])


def _header(file: File, options: ReadOptions) -> _Header:
    first = _FIRST_LINE.match(Head(file).text)
    if not first:
        raise PregelError(f"{file.name}, line 1: expected a line such as '% sym unweighted'")
    structure, weights = first[1].decode(), first[2].decode()
    if weights == "dynamic" and options.weight_column is None:
        problem = "its third column adds and removes edges; to keep all that were ever there"
        raise PregelError(f"{file.name}: {problem}, say weight_column=False (--no-weights)")
    sizes: list[int] = []
    width = 2
    for line in (lines := Lines(file, longest=MAX_ROW_BYTES)):
        if line.strip() and not fields.is_marked(line):
            width = max(2, len(line.split()))
            break
        if not sizes and len(stated := numbered.counts(line.strip(" %"))) == 3:
            sizes = stated
            # Even compressed, an edge takes about a byte, so the size bounds their number.
            vertices = _num_vertices(sizes, structure == "bip")
            numbered.check_vertices(vertices, min(sizes[0], file.size), lines.block, lines.number)
    weight = 2 if width > 2 and weights != "unweighted" else None
    if options.weight_column is False:
        weight = None
    elif options.weight_column is not None:
        sample = Sample(file.name, None, [[]] * width)
        weight = sample.position(options.weight_column, "weight_column")
    bounds = (sizes[1], sizes[2]) if sizes else (_ANY_ID, _ANY_ID) if structure == "bip" else None
    layout = Layout(fields.BLANKS, width, ColumnPlaces(0, 1, weight), bounds=bounds)
    layout = layout._replace(directed=structure == "asym")
    if options.edge_columns:
        names = [*_NAMES, *[""] * width][:width]
        kept = select(file.name, names, width, options.edge_columns, (0, 1), weight=weight)
        layout = layout._replace(kept=KeptFields(*kept), origin=Origin(file.name))
    return _Header(structure == "bip", sizes, layout, weights.startswith(("multi", "positive")))


def write(file: File, graph: Export) -> None:
    numbers, size = graph.numbers(file), len(graph.ids)
    structure = "asym" if graph.directed else "sym"
    weights = "unweighted" if graph.weights is None else "weighted"
    if graph.has_parallel_edges():
        weights = "positive" if graph.weights is None else "multiweighted"
    with writing(file) as stream:
        stream.write(f"% {structure} {weights}\n% {len(graph.sources)} {size} {size}\n".encode())
        stream.writelines(graph.edge_lines(numbers))
