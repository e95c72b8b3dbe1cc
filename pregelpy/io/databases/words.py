"""Text as lines of words, with each distinct word known by a number."""

import re
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Mask
from pregelpy.base.arrow import to_numpy
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.text import read_blocks
from pregelpy.io.text.numbered import Words
from pregelpy.storage.database import NO_LABEL, Labels

#: The number of the word that a line lacks.
MISSING = 0
# Splitting takes some 30 bytes for each byte of text: pieces of this size stay in the cache.
_PIECE_BYTES = 1 << 16
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_COMMENTS = ("#", "%")


class WordTable(NamedTuple):
    """The lines of a file that are neither blank nor comments."""

    file: File
    vocabulary: list[str]
    columns: list[NDArray[np.uint32]]  # the first few words of each line
    lines: NDArray[np.uint32]  # their numbers, from 1

    def place(self, row: int) -> str:
        return f"{self.file.name}, line {self.lines[row]}"

    def error(self, row: int, problem: str) -> PregelError:
        return PregelError(f"{self.place(row)}: {problem}")

    def word(self, row: int, column: int) -> str:
        return self.vocabulary[self.columns[column][row]]

    def rows_with(self, column: int, *words: str) -> Mask:
        found = np.zeros(len(self.lines), bool)
        for word in words:
            if word in self.vocabulary:
                found |= self.columns[column] == self.vocabulary.index(word)
        return found

    def labels(self, numbers: NDArray[np.uint32]) -> Labels:
        """WordTable as labels: integers if all are written as such, else strings."""
        used = np.flatnonzero(np.bincount(numbers))
        codes = np.zeros(len(self.vocabulary), np.uint32)
        codes[used] = np.arange(len(used))
        names = [self.vocabulary[number] for number in used.tolist()]
        return Labels(codes[numbers], [NO_LABEL] if names == [""] else typed(names))


def typed(words: list[str]) -> list[Hashable]:
    return list(map(int, words)) if all(map(_INTEGER.fullmatch, words)) else list(words)


def read(file: File, width: int, commas: bool = False) -> WordTable:
    """The first `width` words of each line. With `commas`, those separate words too."""
    numbers = {"": MISSING}
    parts: list[list[Column]] = [[np.empty(0, np.uint32)] for _ in range(width + 1)]
    separators = bytes(range(ord(" "))).replace(b"\n", b"") + b"," * commas
    line, blanked = 1, bytes.maketrans(separators, b" " * len(separators))
    for piece in _pieces(file):
        *columns, rows = _split(piece.translate(blanked), width, numbers)
        for part, column in zip(parts, [*columns, (rows + line).astype(np.uint32)], strict=True):
            part.append(column)
        line += piece.count(b"\n")
    *columns, lines = (np.concatenate(parts.pop(0)) for _ in range(width + 1))
    return WordTable(file, list(numbers), columns, lines)


def _pieces(file: File) -> Iterator[bytes]:
    for block in read_blocks(file):
        data, start = block.data, 0
        if b"\0" in data or not data.isascii():
            block.lines()  # raises unless it is UTF-8
            data = data.replace("\N{NO-BREAK SPACE}".encode(), b" ")
        while start < len(data):
            end = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
            yield data[start:end]
            start = end


def _split(piece: bytes, width: int, numbers: dict[str, int]) -> list[Column]:
    """The columns of `piece`, and after them the rows' lines. New words are added to `numbers`."""
    listed, counts = Words.of(piece)
    encoded = listed.dictionary_encode()
    words, indices = encoded.dictionary.to_pylist(), to_numpy(encoded.indices)
    known = np.array([numbers.setdefault(word, len(numbers)) for word in words], np.uint32)
    is_comment = np.array([word.startswith(_COMMENTS) for word in words], bool)
    firsts, rows = np.cumsum(counts) - counts, np.flatnonzero(counts)
    rows = rows[~is_comment[indices[firsts[rows]]]]
    all_words, firsts, counts = known[indices], firsts[rows], counts[rows]
    columns = [all_words.take(firsts + at, mode="clip") * (counts > at) for at in range(width)]
    return [*columns, rows]
