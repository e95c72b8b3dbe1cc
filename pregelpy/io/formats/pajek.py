"""Pajek: `*Vertices N` and their labels, then sections of `*Arcs`, `*Edges`, lists or a matrix."""

import re

import numpy as np

from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.cells import joined
from pregelpy.io.output.export import Export
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.text import Block, Head, Lines, fields, numbered, shown
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel")
_START = re.compile(rb"(?:\s++|[%#][^\n]*+){0,999}+\*(?:vertices[ \t]+\d|network\b)", re.IGNORECASE)
_VERTEX = re.compile(r'\s*(\S+)(?:\s+(?:"([^"]*)"(?!\S)|([^\s"]\S*))|\s*$)')
_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
# What a project file has after its network.
_OTHER_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def recognises(file: File, head: Head) -> bool:
    return _START.match(head.text) is not None


def read(file: File, options: ReadOptions) -> EdgeTable:
    reader = _Reader(Collector(file, options))
    place: tuple[Block, int] | None = None
    with Lines(file) as lines:
        for line in lines:
            if line.strip() and not fields.is_marked(line):
                reader.take(line)
            if place is None and reader.size is not None:
                place = lines.block, lines.number
    if place is None or reader.size is None:
        raise PregelError(f"{file.name}: the file ends before its line '*Vertices N'")
    graph = reader.graph
    numbered.check_vertices(reader.size, len(graph.sources) + len(graph.labels), *place)
    if 0 < len(graph.labels) < reader.size:
        graph.labels = dict.fromkeys(map(str, range(1, reader.size + 1))) | graph.labels
    graph.offer_labels()
    table = graph.table(reader.directed)
    if not graph.labels:
        table.vertices = np.arange(1, reader.size + 1)
    return table


class _Reader:
    """Raises `ValueError` with the problem."""

    def __init__(self, graph: Collector) -> None:
        self.graph = graph
        self.size: int | None = None
        self.directed: bool | None = None  # if there are no edges to tell
        self._section = ""
        self._first_mode = 0  # the vertices that the rows of a two-mode matrix stand for
        self._cells = 0

    def take(self, line: str) -> None:
        words = line.split()
        if words[0].startswith("*"):
            self._start_section(words[0].lower(), line)
        elif self._section in _OTHER_SECTIONS:
            return
        elif self.size is None:
            hint = "if this is not a Pajek file, say format= (--format)"
            raise ValueError(f"expected '*Vertices N', found {shown(line)}; {hint}")
        elif self._section == "*vertices":
            self._vertex(line)
        elif self._section == "*matrix":
            self._matrix_row(words, self.size)
        else:
            self._edges(words[1:] if words[0].endswith(":") else words, line)

    def _start_section(self, name: str, line: str) -> None:
        if name == "*network" or (name == "*vertices" and self._section not in _OTHER_SECTIONS):
            if self.size is not None:
                raise ValueError("the file holds a second network: put each in a file of its own")
        elif name == "*vertices":
            return
        elif name not in (*_EDGE_SECTIONS, *_OTHER_SECTIONS):
            raise ValueError(f"there is no section {shown(name)}")
        if name == "*vertices":
            sizes = numbered.counts(" ".join(line.split()[1:3]))
            if not sizes or sizes[-1] > sizes[0]:
                raise ValueError(f"expected '*Vertices N', found {shown(line)}")
            self.size, self._first_mode = sizes[0], sizes[1] if len(sizes) > 1 else 0
        if name in _EDGE_SECTIONS:
            self.directed = not name.startswith("*edges")
        if name == "*edgeslist":  # in which an edge may be listed at both its ends
            self.graph.keeps_repeats = False
        self._section, self._cells = name, 0

    def _index(self, word: str) -> str:
        return str(fields.index(word, self.size or 0))

    def _vertex(self, line: str) -> None:
        match = _VERTEX.match(line)
        if not match:
            raise ValueError(f"expected 'NUMBER \"LABEL\"', found {shown(line)}")
        if (vertex := self._index(match[1])) in self.graph.labels:
            raise ValueError(f"vertex {vertex} is listed twice; is a line *Arcs or *Edges missing?")
        self.graph.labels[vertex] = match[2] or match[3]

    def _edges(self, words: list[str], line: str) -> None:
        undirected, is_list = self._section.startswith("*edges"), self._section.endswith("list")
        if len(words) < (1 if is_list else 2):
            raise ValueError(f"expected 'SOURCE TARGET [WEIGHT]', found {shown(line)}")
        source = self._index(words[0])
        for target in words[1:] if is_list else words[1:2]:
            self.graph.add_edge(source, self._index(target), undirected)
        # After the ends come a weight, a time such as [1-5], or pairs such as `c Blue`.
        if not is_list and len(words) > 2 and not _is_decoration(words[2:]):
            self.graph.add_weight("weight", words[2])

    def _matrix_row(self, words: list[str], size: int) -> None:
        width = size - self._first_mode
        for word in words:
            if self._cells >= width * (self._first_mode or size):
                raise ValueError("the matrix has more entries than its vertices allow")
            row, column = divmod(self._cells, width)
            self._cells += 1
            if fields.weight(word):
                target = self._first_mode + column + 1
                self.graph.add_edge(str(row + 1), str(target), bool(self._first_mode))
                self.graph.add_weight("weight", word)


def _is_decoration(words: list[str]) -> bool:
    return words[0][0] == "[" or (len(words) > 1 and words[0].isalpha() and len(words[0]) < 3)


def write(file: File, graph: Export) -> None:
    for name in graph.ids.to_pylist() if graph.has_text_ids else ():
        if not name or re.search('["\n\r]', name):
            raise PregelError(f"cannot write {file.name}: a label cannot hold the id {name!r}")
    numbers = to_arrow(np.arange(1, len(graph.ids) + 1))
    with writing(file) as stream:
        stream.write(f"*Vertices {len(numbers)}\n".encode())
        stream.write(joined(numbers, ' "', graph.ids, '"\n'))
        stream.write(b"*Arcs\n" if graph.directed else b"*Edges\n")
        stream.writelines(graph.edge_lines(numbers))
