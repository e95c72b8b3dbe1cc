"""DIMACS and PACE: a line `p FORMAT VERTICES EDGES`, then an edge to a line.

p edge, p col    e U V [WEIGHT]   undirected: .clq and .col; `n V VALUE` gives a starting value
p sp             a U V WEIGHT     directed: the .gr of the shortest-path challenge
p tw, p td, ...  U V              undirected: PACE's .gr

Vertices count from 1, and lines that start with c are comments. pyarrow parses each block that
is regular; any other is split line by line, which also finds the line of an error.

A binary file (.clq.b, .col.b) starts with the length of a text preamble, which holds the header.
The lower triangle of the adjacency matrix follows: row i, counted from 0, takes i // 8 + 1 bytes,
with column 0 in the highest bit of the first.
"""

import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv as pacsv

from pregelpy.base.arrow import reader_of, whole
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export
from pregelpy.io.tables.columns import BadValue, ids_from, weights_from
from pregelpy.io.text import Block, Head, numbered, read_blocks, shown
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

KEEPS = ("undirected", "weights", "isolated")
_SUFFIXES = (".clq", ".col", ".gr", ".dimacs")
_FIRST_STATEMENT = re.compile(rb"(?m)^[ \t]*[^cC#%\s].*")
_HEADER = re.compile(rb"\s*p\s+([a-z]\w*)\s+(\d{1,18})\s+(\d{1,18})\s*", re.IGNORECASE)
# By the header's format, the letter that starts an edge's line. PACE's many formats have none.
_TAGS = {b"edge": b"e", b"edges": b"e", b"col": b"e", b"clq": b"e", b"sp": b"a"}
_NOT_GRAPHS = (b"cnf", b"wcnf", b"sat", b"min", b"asn", b"aux", b"hs")
_GENERATOR_NOTES = (b"d", b"v", b"x")  # geometry and parameters, which do not change the graph
_LENGTH = re.compile(rb" *(\d{1,7})\n")
_PREAMBLE = re.compile(_LENGTH.pattern + rb"(c.*\n|\n)*p[ \t]+(edges?|col|clq)[ \t]+\d+[ \t]+\d")
_BINARY_NAME = re.compile(r"\.(clq|col)\.b(\.\w+)?$", re.IGNORECASE)


class _Header(NamedTuple):
    tag: bytes
    num_vertices: int
    num_edges: int

    def allows(self, edges: int) -> bool:
        """Published clique and colouring files count each edge twice, or list it twice."""
        stated = self.num_edges
        return edges == stated or (
            self.tag == b"e" and (2 * edges == stated or edges == 2 * stated)
        )


def recognises(file: File, head: Head) -> bool:
    first = _FIRST_STATEMENT.search(head.text)
    is_text = file.suffix in _SUFFIXES or bool(first and _HEADER.fullmatch(first[0]))
    return is_text or _is_binary(file, head)


def _is_binary(file: File, head: Head) -> bool:
    return bool(_BINARY_NAME.search(file.path) or _PREAMBLE.match(head.raw))


def read(file: File, options: ReadOptions) -> EdgeTable:
    if options.format == "dimacs-binary" or (not options.format and _is_binary(file, Head(file))):
        return _read_binary(file)
    reader: _Reader | None = None
    last = Block(file, 0, b"")
    for block in read_blocks(file):
        last = block if block.data else last
        if reader is not None:
            reader.read(block, 0)
        elif first := _FIRST_STATEMENT.search(block.data):
            line = block.data.count(b"\n", 0, first.start())
            reader = _Reader(block, line, first[0], options.weight_column is not False)
            reader.read(block, first.end() + 1)
    if reader is None:
        raise _at_end(last, "the file ends before its line 'p FORMAT VERTICES EDGES'")
    return reader.table(last)


def _parse_header(line: bytes) -> _Header:
    """Raises `ValueError` with the problem."""
    match = _HEADER.fullmatch(line)
    if not match:
        raise ValueError(f"expected 'p FORMAT VERTICES EDGES', found {shown(line)}")
    if (kind := match[1].lower()) == b"max":
        advice = "to read its capacities as weights, say 'p sp' there and drop the lines 'n ...'"
        raise ValueError(f"'p max' is not a graph format but a DIMACS flow problem; {advice}")
    if kind in _NOT_GRAPHS:
        raise ValueError(f"'p {kind.decode()}' is not a graph format: p edge, col, sp and tw are")
    return _Header(_TAGS.get(kind, b""), int(match[2]), int(match[3]))


def _at_end(last: Block, problem: str) -> PregelError:
    return last.error(last.data.rstrip(b"\n").count(b"\n"), problem)


class _Reader:
    def __init__(self, block: Block, line: int, statement: bytes, keep_weights: bool) -> None:
        self._header_place = Block(block.file, block.offset, b""), line
        try:
            self._header = _parse_header(statement)
        except ValueError as error:
            raise block.error(line, str(error)) from None
        self._keep_weights = keep_weights
        # Whether edges have weights; in a clique or colouring file the first edge settles it.
        self._weighted = {b"a": True, b"": False}.get(self._header.tag)
        self._chunks: list[EdgeChunk] = []
        self._values: dict[int, float] = {}

    def read(self, block: Block, start: int) -> None:
        chunk = self._regular(block.data[start:]) or self._line_by_line(block, start)
        self._chunks.append(chunk if self._keep_weights else EdgeChunk(*chunk[:2]))

    def table(self, last: Block) -> EdgeTable:
        header = self._header
        table = EdgeTable(self._chunks, directed=header.tag == b"a")
        edges = table.num_edges
        if not header.allows(edges):
            hint = ": it is cut short" if edges < header.num_edges else ""
            counts = f"{edges:,} edges, but its header states {header.num_edges:,}"
            raise _at_end(last, f"the file ends after {counts}{hint}")
        numbered.check_vertices(header.num_vertices, edges, *self._header_place)
        table.vertices = np.arange(1, header.num_vertices + 1)
        if self._values:
            table.values = np.zeros(header.num_vertices)
            table.values[np.array(list(self._values)) - 1] = list(self._values.values())
        return table

    def _regular(self, data: bytes) -> EdgeChunk | None:
        """Parse with pyarrow. Returns None if the block must be parsed line by line."""
        tag = self._header.tag
        if data.translate(None, b"0123456789 \n.-" + tag):
            return None
        weighted = self._weighted
        if weighted is None:
            weighted = len(data[:200].partition(b"\n")[0].split()) == 4
        types = {"u": pa.int64(), "v": pa.int64()} | ({"w": pa.float64()} if weighted else {})
        try:
            table = pacsv.read_csv(
                reader_of(data),
                pacsv.ReadOptions(column_names=["tag"] * len(tag) + list(types)),
                pacsv.ParseOptions(delimiter=" "),
                pacsv.ConvertOptions(
                    column_types=types, include_columns=list(types), null_values=[]
                ),
            )
            ends = [ids_from(whole(table[name])) for name in "uv"]
            weights = weights_from(whole(table["w"])) if weighted else None
        except (pa.ArrowInvalid, BadValue):
            return None
        if not len(table) or (tag and (b"\n" + data).count(b"\n" + tag + b" ") != len(table)):
            return None
        if any(end.min() < 1 or end.max() > self._header.num_vertices for end in ends):
            return None
        self._weighted = weighted
        return EdgeChunk.weighted(ends[0], ends[1], weights)

    def _line_by_line(self, block: Block, start: int) -> EdgeChunk:
        ends: list[int] = []
        weights: list[float] = []
        lines = block.data[start:].split(b"\n")
        for number, line in enumerate(lines, block.data.count(b"\n", 0, start)):
            try:
                self._statement(line, ends, weights)
            except ValueError as error:
                raise block.error(number, str(error)) from None
        pairs = np.array(ends, np.int64)
        return EdgeChunk.weighted(pairs[::2], pairs[1::2], np.array(weights) if weights else None)

    def _statement(self, line: bytes, ends: list[int], weights: list[float]) -> None:
        tag, fields = self._header.tag, line.lower().split()
        if not fields or fields[0][:1] in b"c#%" or (tag and fields[0] in _GENERATOR_NOTES):
            return
        if tag == b"e" and fields[0] == b"n" and len(fields) == 3:
            self._values[self._vertex(fields[1])] = _number(fields[2], "value")
            return
        if self._weighted is None:
            self._weighted = len(fields) == 4
        if len(fields) != len(tag) + 2 + self._weighted or (tag and fields[0] != tag):
            form = f"{tag.decode()} U V{' WEIGHT' * self._weighted}".strip()
            raise ValueError(f"expected an edge '{form}', found {shown(line)}")
        ends += self._vertex(fields[len(tag)]), self._vertex(fields[len(tag) + 1])
        if self._weighted:
            weights.append(_number(fields[-1], "weight"))

    def _vertex(self, field: bytes) -> int:
        most = self._header.num_vertices
        if not (field.isdigit() and len(field) < 20 and 1 <= int(field) <= most):
            raise ValueError(f"{shown(field)} is not among the header's vertices, 1 to {most}")
        return int(field)


def _number(field: bytes, what: str) -> float:
    try:
        number = float(field.replace(b"_", b"?"))  # Python alone reads 1_0 as ten
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise ValueError(f"the {what} {shown(field)} is not a number")
    return number


def _read_binary(file: File) -> EdgeTable:
    length = _LENGTH.match(file.head(32))
    if not length:
        raise PregelError(f"{file.name}, line 1: expected the length of a binary DIMACS preamble")
    with file.stream() as stream:
        stream.read(length.end())
        header = _header_in(file, stream.read(int(length[1])))
        firsts = range(0, header.num_vertices, 8)
        table = EdgeTable([_rows(file, stream, first, header) for first in firsts], directed=False)
        if stream.read(1):
            raise PregelError(f"{file.name} goes on after its {header.num_vertices:,} rows")
    if not header.allows(table.num_edges):
        counts = f"{table.num_edges:,} edges, but its header states {header.num_edges:,}"
        raise PregelError(f"{file.name} holds {counts}")
    table.vertices = np.arange(1, header.num_vertices + 1)
    return table


def _header_in(file: File, preamble: bytes) -> _Header:
    for number, line in enumerate(preamble.split(b"\n"), 2):
        if line.startswith(b"p"):
            try:
                return _parse_header(line)
            except ValueError as error:
                raise PregelError(f"{file.name}, line {number}: {error}") from None
    raise PregelError(f"{file.name}: the preamble ends before its line 'p edge VERTICES EDGES'")


def _rows(file: File, stream: pa.NativeFile, first: int, header: _Header) -> EdgeChunk:
    """The edges in the eight rows from `first` on, which are of one width."""
    count, width = min(8, header.num_vertices - first), first // 8 + 1
    data = stream.read(count * width)
    if len(data) < count * width:
        row = first + len(data) // width + 1
        raise PregelError(f"{file.name} is cut short in row {row:,} of {header.num_vertices:,}")
    rows, columns = np.nonzero(np.unpackbits(np.frombuffer(data, np.uint8)).reshape(count, -1))
    rows += first
    if (beyond := columns > rows).any():
        row = rows[beyond.argmax()] + 1
        raise PregelError(f"{file.name} is damaged: row {row:,} has a bit beyond the diagonal")
    return EdgeChunk((rows + 1).astype(np.uint32), (columns + 1).astype(np.uint32))


def write(file: File, graph: Export) -> None:
    numbers = graph.numbers(file)
    kind, tag = ("sp", "a ") if graph.directed else ("edge", "e ")
    graph = graph.with_weights() if graph.directed else graph
    with writing(file) as stream:
        stream.write(f"p {kind} {len(numbers)} {len(graph.sources)}\n".encode())
        stream.writelines(graph.edge_lines(numbers, tag))
