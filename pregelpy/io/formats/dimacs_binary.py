"""Binary DIMACS (.clq.b, .col.b): the lower triangle of an adjacency matrix, a bit to a pair.

The first line gives the length of a text preamble, which holds the header. Then row i, counted
from 0, takes i // 8 + 1 bytes, with column 0 in the highest bit of the first.
"""

import re
from typing import Any

import numpy as np

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.formats.dimacs import Header, parse_header
from pregelpy.io.options import ReadOptions
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable

_LENGTH = re.compile(rb" *(\d{1,7})\n")
_START = re.compile(_LENGTH.pattern + rb"(c.*\n|\n)*p[ \t]+(edges?|col|clq)[ \t]+\d+[ \t]+\d")
_NAME = re.compile(r"\.(clq|col)\.b(\.\w+)?$", re.IGNORECASE)


def recognises(file: File, head: bytes) -> bool:
    return bool(_NAME.search(file.path) or _START.match(head))


def read(file: File, options: ReadOptions) -> EdgeTable:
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


def _header_in(file: File, preamble: bytes) -> Header:
    for number, line in enumerate(preamble.split(b"\n"), 2):
        if line.startswith(b"p"):
            try:
                return parse_header(line)
            except ValueError as error:
                raise PregelError(f"{file.name}, line {number}: {error}") from None
    raise PregelError(f"{file.name}: the preamble ends before its line 'p edge VERTICES EDGES'")


def _rows(file: File, stream: Any, first: int, header: Header) -> EdgeChunk:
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
