"""METIS: a line `VERTICES EDGES [FORMAT [WEIGHTS]]`, then each vertex's neighbours on a line.

Vertices count from 1, a blank line is a vertex without edges, and an edge is listed at both ends.
FORMAT's three digits say whether there are vertex sizes, vertex weights and edge weights.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Indices
from pregelpy.base.arrow import to_numpy
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.cells import joined
from pregelpy.io.output.export import Export
from pregelpy.io.parsing.repeats import has_repeats
from pregelpy.io.tables import directions
from pregelpy.io.text import Block, Head, Lines, fields, numbered, read_blocks, shown
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel")
_COMMENT = re.compile(rb"(?m)^[ \t]*%.*")
_FIRST_BYTES = 1 << 10
_OTHER_FORMAT = "if this is not a METIS file, say format= (--format)"


class _Header(NamedTuple):
    num_vertices: int
    num_edges: int
    leading: int  # a vertex's size and weights, before its neighbours
    weighted: bool
    lines: int


def recognises(file: File, head: Head) -> bool:
    """Whether lines differ in width, and each edge that can be checked is at both its ends."""
    first = head.text[:_FIRST_BYTES].split(b"\n")[:-1]
    if len({len(line.split()) for line in first if line.strip()[:1] not in b"%#"}) < 2:
        return False
    lines = [line for line in head.text.decode(errors="replace").split("\n") if line[:1] != "%"]
    sizes, is_whole = numbered.counts(lines[0]) if lines else [], head.is_all
    if len(sizes) < 2 or sizes[2:] not in ([], [0], [1]):
        return False
    rows = [line.split()[:: 1 + sum(sizes[2:])] for line in lines[1 : None if is_whole else -1]]
    if any(rows[sizes[0] :]) or not all(fields.is_integer(word) for row in rows for word in row):
        return False
    arcs = {(vertex, int(word)) for vertex, row in enumerate(rows, 1) for word in row}
    seen = sizes[0] if is_whole else len(rows)
    if is_whole and not sizes[1] <= sum(map(len, rows)) <= 2 * sizes[1]:
        return False
    if not all(1 <= v <= sizes[0] and (v > seen or (v, u) in arcs) for u, v in arcs):
        return False
    # Where no edge can be checked, a second number above all the ids shows the line to be counts.
    return any(u != v <= seen for u, v in arcs) or (not is_whole and sizes[1] > sizes[0])


def read(file: File, options: ReadOptions) -> EdgeTable:
    header = _header(file)
    table, listed, loops, balance = EdgeTable(directed=False), 0, 0, 0
    for arcs in _all_arcs(file, header):
        listed += len(arcs.sources)
        loops += int(np.count_nonzero(arcs.sources == arcs.targets))
        balance += int(_signed_hashes(arcs).sum())
        edges = arcs.take(arcs.sources <= arcs.targets).narrowed()
        table.chunks.append(EdgeChunk(*edges[:2]) if options.weight_column is False else edges)
        # The header counts a repeated edge, so it is meant.
        table.multigraph = table.multigraph or has_repeats(table.chunks[-1])
    if 2 * header.num_edges not in (listed, listed + loops):
        counts = f"{listed:,} neighbours, but its {header.num_edges:,} edges have two ends each"
        raise PregelError(f"{file.name} lists {counts}; {_OTHER_FORMAT}")
    if balance % 2**64:
        source, target = _one_sided_edge(file, header)
        problem = f"the edge from {source} to {target} is not listed alike at both its ends"
        raise PregelError(f"{file.name}: {problem}; is a line missing or blank?")
    table.vertices = np.arange(1, header.num_vertices + 1)
    return directions.both_ways_if_asked(table, options)


def _header(file: File) -> _Header:
    for count, line in enumerate(lines := Lines(file), 1):
        if not line.strip() or fields.is_marked(line):
            continue
        sizes = numbered.counts(line)
        form = f"{sizes[2]:03}" if len(sizes) > 2 else "000"
        if not 2 <= len(sizes) <= 4 or not re.fullmatch("[01]{3}", form):
            found = f"found {shown(line)}; {_OTHER_FORMAT}"
            raise lines.error(f"expected 'VERTICES EDGES [FORMAT [WEIGHTS]]', {found}")
        numbered.check_vertices(sizes[0], sizes[1], lines.block, lines.number)
        leading = int(form[0]) + int(form[1]) * (sizes[3] if len(sizes) > 3 else 1)
        return _Header(sizes[0], sizes[1], leading, form[2] == "1", count)
    raise PregelError(f"{file.name}: the file ends before its line 'VERTICES EDGES'")


def _all_arcs(file: File, header: _Header) -> Iterator[EdgeChunk]:
    first = 1
    for block in read_blocks(file, header.lines):
        arcs, count = _arcs(block, header, first)
        first += count
        yield arcs


def _one_sided_edge(file: File, header: _Header) -> tuple[int, int]:
    """Reads the file twice more: for the lower end, and then for the higher."""
    balances = np.zeros(header.num_vertices + 1, np.int64)
    for arcs in _all_arcs(file, header):
        np.add.at(balances, np.minimum(arcs.sources, arcs.targets), _signed_hashes(arcs))
    low = int(np.flatnonzero(balances)[0])
    balances[:] = 0
    for arcs in _all_arcs(file, header):
        ends = np.sort(arcs[:2], axis=0)
        np.add.at(balances, ends[1], _signed_hashes(arcs) * (ends[0] == low))
    return low, int(np.flatnonzero(balances)[0])


def _arcs(block: Block, header: _Header, first: int) -> tuple[EdgeChunk, int]:
    """The block's arcs, and its number of vertices, of which the first is `first`."""
    block.text()
    words = numbered.Words.of(_COMMENT.sub(b"%", block.data) if b"%" in block.data else block.data)
    lines, places = words.lines(), words.places() - header.leading
    is_comment = np.zeros(len(words.per_line), bool)
    if b"%" in block.data:
        is_comment[:] = [line.lstrip(" \t")[:1] == "%" for line in block.lines()[: len(is_comment)]]
    vertex = first - 1 + np.cumsum(~is_comment)
    step, extra = 1 + header.weighted, words.per_line - header.leading
    used = ~is_comment & (words.per_line > 0)
    for wrong, problem in (
        (vertex > header.num_vertices, f"the header states only {header.num_vertices:,} vertices"),
        ((extra < 0) | (extra % step != 0), "a weight is missing"),
    ):
        if (wrong & used).any():
            raise block.error(int((wrong & used).argmax()), f"{problem}; {_OTHER_FORMAT}")
    neighbours = np.flatnonzero(used[lines] & (places >= 0) & (places % step == 0))
    at = lines[neighbours]
    targets = _numbers(words.text.take(neighbours), at, block, header.num_vertices)
    weights = _numbers(words.text.take(neighbours + 1), at, block) if header.weighted else None
    return EdgeChunk.weighted(vertex[at], targets, weights), int((~is_comment).sum())


def _numbers(words: pa.Array, lines: Indices, block: Block, most: int | None = None) -> Column:
    """Parse vertices up to `most`, or weights if there is no such bound."""
    try:
        numbers = to_numpy(words.cast(pa.float64() if most is None else pa.int64()))
        if (~np.isnan(numbers) if most is None else (numbers >= 1) & (numbers <= most)).all():
            return numbers
    except pa.ArrowInvalid:
        pass
    found = []
    for word, line in zip(words.to_pylist(), lines.tolist(), strict=True):
        try:
            found.append(fields.weight(word) if most is None else fields.index(word, most))
        except ValueError as error:
            raise block.error(line, str(error)) from None
    return np.array(found)


def _signed_hashes(arcs: EdgeChunk) -> NDArray[np.int64]:
    """A hash for each arc, signed so that an arc and its reverse cancel."""
    ends = np.sort(np.array(arcs[:2], np.uint64), axis=0)
    mixed = ends[0] << np.uint64(32) ^ ends[1]
    for salt in (0, 0 if arcs.weights is None else (arcs.weights + 0.0).view(np.uint64), 0):
        mixed = (mixed ^ salt) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return mixed.view(np.int64) * np.sign(arcs.targets - arcs.sources)


def write(file: File, graph: Export) -> None:
    if graph.directed:
        problem = "METIS graphs are undirected: read this one with directed=False (--undirected)"
        raise PregelError(f"cannot write {file.name}: {problem}")
    numbers, weighted = graph.numbers(file), graph.weights is not None
    with writing(file) as stream:
        stream.write(f"{len(graph.ids)} {len(graph.sources)}{' 1' * weighted}\n".encode())
        form = ["", " ", ""] if weighted else ["", ""]
        for _, rows in graph.both_ways().rows(numbers, form, " "):
            stream.write(joined(rows, "\n"))
