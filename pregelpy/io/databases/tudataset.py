"""A TUDataset folder: NAME_A.txt lists the arcs, and other files hold a column each."""

import re

import numpy as np
import pyarrow.fs as pafs
from numpy.typing import NDArray

from pregelpy.base.arrays import Indices
from pregelpy.base.errors import PregelError
from pregelpy.io.databases import words as word_reader
from pregelpy.io.databases.words import MISSING, WordTable
from pregelpy.io.files import File
from pregelpy.storage.database import Labels, Listing

_PART = re.compile(
    r"([^.].*)_(A|graph_indicator|node_labels|edge_labels|graph_labels)\.txt(\.(gz|bz2|zst))?"
)
_NUMBER = re.compile(r"[0-9]{1,18}")


def is_one(place: File) -> bool:
    return place.info().type == pafs.FileType.Directory


def read(folder: File) -> Listing:
    parts = _parts(folder)
    indicator, arcs = _table(parts["graph_indicator"], 1), _table(parts["A"], 2)
    graph_of = _numbers(indicator, 0, "graph")
    if not len(graph_of):
        raise PregelError(f"{indicator.file.name} holds no graph")
    ids, sizes = np.unique(graph_of, return_counts=True)
    sources, targets = (_vertices(arcs, column, len(graph_of)) for column in (0, 1))
    if (across := graph_of[sources] != graph_of[targets]).any():
        raise arcs.error(int(across.argmax()), "the edge joins vertices of two graphs")
    _require_both_directions(arcs, sources, targets, len(graph_of))
    order = np.argsort(graph_of, kind="stable")
    position = np.argsort(order)
    codes, names = _labels(parts.get("node_labels"), len(graph_of), "vertices")
    edge_labels = _labels(parts.get("edge_labels"), len(sources), "edges")
    classes = None
    if "graph_labels" in parts:
        found = _labels(parts["graph_labels"], len(ids), "graphs")
        classes = [found.names[code] for code in found.codes]
    ends = position[sources], position[targets]
    vertex_labels = Labels(codes[order], names)
    return Listing(ids.tolist(), sizes, vertex_labels, *ends, edge_labels, arcs.place, classes)


def _parts(folder: File) -> dict[str, File]:
    if not is_one(folder):
        raise PregelError(f"cannot read {folder.name}: a TUDataset is a folder")
    matches = [match for info in folder.children() if (match := _PART.fullmatch(info.base_name))]
    if len(names := sorted({match[1] for match in matches})) > 1:
        raise PregelError(f"{folder.name} holds several datasets: {', '.join(names)}")
    parts = {match[2]: folder / match[0] for match in matches}
    for part in ("A", "graph_indicator"):
        if part not in parts:
            name = names[0] if names else "NAME"
            raise PregelError(f"{folder.name} is no TUDataset folder: it lacks {name}_{part}.txt")
    return parts


def _table(file: File, width: int) -> WordTable:
    words = word_reader.read(file, width + 1, commas=True)
    wrong = (words.columns[width - 1] == MISSING) | (words.columns[width] != MISSING)
    if wrong.any():
        raise words.error(int(wrong.argmax()), f"expected {('one value', 'two values')[width - 1]}")
    return words


def _numbers(words: WordTable, column: int, what: str) -> NDArray[np.int64]:
    values = [int(word) if _NUMBER.fullmatch(word) else -1 for word in words.vocabulary]
    numbers = np.array(values, np.int64)[words.columns[column]]
    if (numbers < 0).any():
        row = int(numbers.argmin())
        raise words.error(row, f"{words.word(row, column)[:40]!r} is not the number of a {what}")
    return numbers


def _vertices(arcs: WordTable, column: int, count: int) -> NDArray[np.int64]:
    numbers = _numbers(arcs, column, "vertex")
    if (outside := (numbers < 1) | (numbers > count)).any():
        row = int(outside.argmax())
        raise arcs.error(row, f"vertex {numbers[row]} is not declared: they are 1 to {count}")
    return numbers - 1


def _require_both_directions(
    arcs: WordTable, sources: Indices, targets: Indices, count: int
) -> None:
    listed, wanted = np.sort(sources * count + targets), targets * count + sources
    if (alone := listed.take(np.searchsorted(listed, wanted), mode="clip") != wanted).any():
        raise arcs.error(
            int(alone.argmax()),
            "the edge is not listed in reverse too, so its graph is directed; "
            "a database holds undirected graphs",
        )


def _labels(file: File | None, count: int, what: str) -> Labels:
    if file is None:
        return Labels.none(count)
    words = _table(file, 1)
    if len(words.lines) != count:
        raise PregelError(f"{file.name} has {len(words.lines):,} labels for {count:,} {what}")
    return words.labels(words.columns[0])
