"""Patterns as gSpan text or JSON lines. A kernel joins pieces that are formatted only once."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel

from ..arrays import signed
from .pattern import Legend
from .records import HEADER, SIZE, SUPPORT, Words, edge_in, words_for
from .words import at, high, low, step

_CHUNK_BYTES = 1 << 19  # So much stays in the cache until it is written.
_DIGITS = 20


class Style(NamedTuple):
    #: What comes before the number, the support, the labels, the edges and the graphs, and last.
    marks: tuple[str, str, str, str, str, str]
    # Templates for the items of the lists.
    vertex: str
    label: str
    source: str
    target: str
    edge_label: str
    graph: str
    #: The bytes to take off the end of each list.
    trim: int
    as_text: Callable[[Sequence[object], str], list[str]]
    #: The last line of an incomplete list.
    note: str


def _as_words(values: Sequence[object], what: str) -> list[str]:
    words = [str(value) for value in values]
    odd = next((word for word in words if word.split() != [word]), None)
    if odd is not None or len(set(words)) < len(words):
        problem = f"{odd!r} is not one word" if odd is not None else "two are written alike"
        raise pp.PregelError(f"gSpan text cannot hold these {what}: {problem}; write .jsonl")
    return words


def _as_json(values: Sequence[object], what: str) -> list[str]:
    def as_text(value: object) -> str:
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value)
        return str(value) if type(value) is int else json.dumps(value, default=str)

    return [as_text(value) for value in values]


GSPAN = Style(
    ("t # ", " * ", "\n", "", "x:", "\n\n"),
    *("v {} ", "{}\n", "e {} ", "{} ", "{}\n", " {}"),
    trim=0,
    as_text=_as_words,
    note="# incomplete: {}\n",
)
JSON_LINES = Style(
    ('{"id":', ',"support":', ',"labels":[', '],"edges":[', '],"graphs":[', "]}\n"),
    *("", "{},", "[{},", "{},", "{}],", "{},"),
    trim=1,
    as_text=_as_json,
    note="",
)


class _Pieces(NamedTuple):
    """Each table has `pair(first word, bytes)` for pieces of text that start a word in `text`."""

    text: NDArray[np.uint64]
    marks: NDArray[np.int64]
    vertices: NDArray[np.int64]
    labels: NDArray[np.int64]
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    edge_labels: NDArray[np.int64]
    graphs: NDArray[np.int64]
    kinds: NDArray[np.int64]
    trim: int
    longest: int


def _pieces_of(style: Style, legend: Legend, vertices: int) -> _Pieces:
    numbers = [str(number) for number in range(vertices)]
    lists = [
        ("{}", style.marks),
        (style.vertex, numbers),
        (style.label, style.as_text(legend.vertex_labels, "labels")),
        (style.source, numbers),
        (style.target, numbers),
        (style.edge_label, style.as_text(legend.edge_labels, "labels")),
        (style.graph, style.as_text(legend.ids, "ids")),
    ]
    texts = [form.format(item).encode(errors="replace") for form, items in lists for item in items]
    lengths = np.array([len(text) for text in texts], np.int64)
    words = lengths // 8 + 1
    joined = b"".join(text.ljust(len(text) // 8 * 8 + 8) for text in texts)
    table = (np.cumsum(words) - words) << 32 | lengths
    tables = np.split(table, np.cumsum([len(items) for _, items in lists])[:-1])
    rest = (legend.kinds.copy(), style.trim, int(lengths.max()))
    return _Pieces(np.frombuffer(joined, "<u8"), *tables, *rest)  # type: ignore[call-arg]


class Formatter:
    def __init__(self, style: Style, legend: Legend, most_edges: int) -> None:
        self._pieces = _pieces_of(style, legend, most_edges + 1)
        self._out = np.empty(_CHUNK_BYTES, np.uint8)

    def chunks(self, words: Words, number: int) -> Iterator[memoryview]:
        """The text of a batch whose first pattern has `number`. A chunk lasts until the next."""
        while len(words):
            taken, count, size = _format_records(self._pieces, words, number, self._out)
            if count:
                yield self._out[:size].data
            else:
                self._out = np.empty(2 * len(self._out), np.uint8)
            words, number = words[taken:], number + count


@step
def _put(text: NDArray[np.uint64], piece: int, out: NDArray[np.uint8], size: int) -> int:
    """Copies whole words, which the compiler makes one store each."""
    done = 0
    while True:
        word = text[high(piece) + (done >> 3)]
        for byte in range(8):
            out[at(size + done + byte)] = word >> np.uint64(8 * byte)
        done += 8
        if done >= low(piece):
            return size + low(piece)


@step
def _put_number(number: int, out: NDArray[np.uint8], size: int) -> int:
    end, rest = size + 1, number // 10
    while rest:
        end, rest = end + 1, rest // 10
    for position in range(end - 1, size - 1, -1):
        out[position], number = 48 + number % 10, number // 10
    return end


@step
def _put_pattern(pieces: _Pieces, record: Words, out: NDArray[np.uint8], size: int) -> int:
    text, kinds, edges = pieces.text, pieces.kinds, signed(record[SIZE])
    size = _put(text, pieces.vertices[0], out, _put(text, pieces.marks[2], out, size))
    size = _put(text, pieces.labels[kinds[edge_in(record, 0)[2], 0]], out, size)
    for edge in range(edges):
        source, target, kind = edge_in(record, edge)
        if target > source:
            size = _put(text, pieces.vertices[target], out, size)
            size = _put(text, pieces.labels[at(kinds[kind, 2])], out, size)
    size = _put(text, pieces.marks[3], out, size - pieces.trim)
    for edge in range(edges):
        source, target, kind = edge_in(record, edge)
        size = _put(text, pieces.sources[at(source)], out, size)
        size = _put(text, pieces.targets[target], out, size)
        size = _put(text, pieces.edge_labels[at(kinds[kind, 1])], out, size)
    size = _put(text, pieces.marks[4], out, size - pieces.trim)
    for word in range(HEADER + 2 * edges, words_for(edges, record[SUPPORT])):
        size = _put(text, pieces.graphs[record[at(word)]], out, size)
    return _put(text, pieces.marks[5], out, size - pieces.trim)


@kernel(allocates=False)
def _format_records(
    pieces: _Pieces, words: Words, number: int, out: NDArray[np.uint8]
) -> tuple[int, int, int]:
    """Format as many as fit. Returns the numbers of words read, of patterns and of bytes."""
    start = count = size = 0
    while start < len(words):
        record = words[start:]
        most_pieces = 8 + 5 * signed(record[SIZE]) + signed(record[SUPPORT])
        if size + most_pieces * pieces.longest + 2 * _DIGITS + 8 > len(out):
            break
        size = _put_number(number + count, out, _put(pieces.text, pieces.marks[0], out, size))
        size = _put(pieces.text, pieces.marks[1], out, size)
        size = _put_pattern(pieces, record, out, _put_number(signed(record[SUPPORT]), out, size))
        start, count = start + words_for(record[SIZE], record[SUPPORT]), count + 1
    return start, count, size
