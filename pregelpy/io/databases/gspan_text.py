"""gSpan's text: `t # id` opens a graph, then `v id label` and `e id id label` list it."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Indices, Mask
from pregelpy.base.errors import PregelError
from pregelpy.io import files
from pregelpy.io.databases import words as word_reader
from pregelpy.io.databases.words import MISSING, WordTable
from pregelpy.io.files import File
from pregelpy.storage.database import Database, Labels, Listing

_END = "-1"
_WIDTH = 5  # one more than an edge has, to notice what is too long
# What miners write beside their patterns, which can thus be read as a database.
_NOTES = ("x", "x:", "parent", "Support:", "where:")


def read(file: File) -> Listing:
    words = word_reader.read(file, _WIDTH)
    is_header, is_vertex, is_edge = (words.rows_with(0, tag, tag.upper()) for tag in "tve")
    _check_tags(words, is_header | is_vertex | is_edge | words.rows_with(0, *_NOTES), is_header)
    headers, vertices, edges = map(np.flatnonzero, (is_header, is_vertex, is_edge))
    ids = _graph_ids(words, headers)
    vertex_labels = _labels(words, vertices, "v id label")
    edge_labels = _labels(words, edges, "e id id label")
    graph_of_row = np.cumsum(is_header, dtype=np.int32) - 1
    sizes = np.bincount(graph_of_row[vertices], minlength=len(ids))
    sources, targets = _ends(words, graph_of_row, vertices, edges)
    lines = words.lines[edges]

    def place_of_edge(edge: int) -> str:
        return f"{file.name}, line {lines[edge]}"

    return Listing(ids, sizes, vertex_labels, sources, targets, edge_labels, place_of_edge)


def _check_tags(words: WordTable, known: Mask, is_header: Mask) -> None:
    if not len(known):
        raise PregelError(f"{words.file.name} holds no graph")
    if not known.all():
        row = int(known.argmin())
        if words.word(row, 0) == "d":
            raise words.error(row, "this is a directed edge; a database holds undirected graphs")
        found = words.word(row, 0)[:40]
        raise words.error(row, f"a line of gSpan text starts with t, v or e, not {found!r}")
    if not is_header[0]:
        raise words.error(0, "a line such as 't # 0' must open the first graph")


def _graph_ids(words: WordTable, headers: Indices) -> list[Hashable]:
    """A graph that has no id is known by its position."""
    second, third = (words.columns[at][headers].tolist() for at in (1, 2))
    vocabulary, rows = words.vocabulary, dict[str, int]()
    for row, mark, after in zip(headers.tolist(), second, third, strict=True):
        name = vocabulary[mark].removeprefix("#") or vocabulary[after] or str(len(rows))
        if name == _END:
            if row + 1 < len(words.lines):
                raise words.error(row + 1, f"the end mark 't # {_END}' came before this line")
        elif name in rows:
            line = words.lines[rows[name]]
            raise words.error(row, f"the graph id {name} was already used on line {line}")
        else:
            rows[name] = row
    if not rows:
        raise PregelError(f"{words.file.name} holds no graph")
    return word_reader.typed(list(rows))


def _labels(words: WordTable, rows: Indices, form: str) -> Labels:
    """The last word of lines like `form`. It may be left out of all of them, but not of some."""
    at = form.count(" ")
    before, labels, after = (words.columns[column][rows] for column in (at - 1, at, at + 1))
    wrong = (before == MISSING) | ((labels == MISSING) & labels.any())
    longer = np.flatnonzero(after != MISSING)
    wrong[longer] |= [not words.vocabulary[word].startswith("#") for word in after[longer]] or False
    if wrong.any():
        raise words.error(rows[wrong.argmax()], f"expected '{form}', with a label of one word")
    return words.labels(labels)


def _ends(
    words: WordTable, graph_of_row: Column, vertices: Indices, edges: Indices
) -> list[Column]:
    """The edges' sources and targets, as positions among all vertices."""

    def keys(rows: Indices, column: int) -> NDArray[np.int64]:
        return (graph_of_row[rows].astype(np.int64) << 32) | words.columns[column][rows]

    declared = keys(vertices, 1)
    order = np.argsort(declared, kind="stable").astype(np.uint32)
    declared = np.append(declared[order], np.iinfo(np.int64).max)
    if len(again := order[1:][declared[1:-1] == declared[:-2]]):
        row = vertices[again.min()]
        raise words.error(row, f"vertex {words.word(row, 1)} is declared twice in this graph")
    ends, undeclared = [], []
    for column in (1, 2):
        wanted = keys(edges, column)
        found = np.searchsorted(declared, wanted)
        undeclared += [(row, column) for row in edges[declared[found] != wanted][:1]]
        ends.append(np.append(order, np.uint32(0))[found])
    if undeclared:
        row, column = min(undeclared)
        raise words.error(row, f"vertex {words.word(row, column)} is not declared in this graph")
    return ends


def as_words(values: Sequence[object], what: str) -> list[str]:
    """Labels or ids as the words that stand for them in gSpan text."""
    words = list(map(str, values))
    for word in words:
        if word.split() != [word]:
            raise PregelError(f"gSpan text cannot hold the {what} {word!r}: it is not one word")
    if len(set(words)) < len(words):
        raise PregelError(f"gSpan text cannot tell apart two {what}s that are written alike")
    return words


def write(file: File, database: Database) -> None:
    with files.writing(file) as stream:
        for graph in _texts(database):
            stream.write(graph.encode())


def _texts(database: Database) -> Iterator[str]:
    vertex_words = as_words(database.vertex_labels.names, "label")
    edge_words = as_words(database.arc_labels.names, "label")
    starts = database.starts.tolist()
    for name, first, end in zip(as_words(database.ids, "id"), starts, starts[1:], strict=False):
        labels = database.vertex_labels.codes[first:end].tolist()
        offsets = database.offsets[first : end + 1]
        arcs = slice(offsets[0], offsets[-1])
        sources = np.repeat(np.arange(end - first), np.diff(offsets))
        columns = (sources, database.targets[arcs] - first, database.arc_labels.codes[arcs])
        edges = np.stack(columns, axis=1).tolist()
        lines = [f"t # {name}\n"]
        lines += [f"v {vertex} {vertex_words[label]}\n" for vertex, label in enumerate(labels)]
        lines += [f"e {u} {v} {edge_words[label]}\n" for u, v, label in edges if u < v]
        yield "".join(lines)
