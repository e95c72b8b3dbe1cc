"""What the formats share whose headers count their vertices and edges."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrow import text_from_plain
from pregelpy.base.errors import PregelError, warn
from pregelpy.io.files import File
from pregelpy.io.limits import MAX_ISOLATED
from pregelpy.io.text import Block
from pregelpy.storage.edge_table import EdgeTable, narrowed


def counts(line: str) -> list[int]:
    """The whole numbers that a line consists of; none if it holds anything else."""
    words = line.split(None, 8)
    plain = all(word.isascii() and word.isdigit() and len(word) < 19 for word in words)
    return [int(word) for word in words] if plain else []


def check_vertices(vertices: int, edges: int, block: Block, line: int) -> None:
    if vertices > 2 * edges + MAX_ISOLATED:
        claim = f"the header states {vertices:,} vertices for {edges:,} edges"
        raise block.error(line, f"{claim}; at most {MAX_ISOLATED:,} may be without an edge")


def check_edges(found: int, stated: int, file: File, what: str = "edges") -> None:
    if found != stated:
        hint = ": it is cut short" if found < stated else ""
        raise PregelError(
            f"{file.name} has {found:,} {what}, but its header states {stated:,}{hint}"
        )


def separate_sides(table: EdgeTable, first_side: int, file: File) -> None:
    """Both sides of a bipartite graph count from 1, so the second gets the numbers that follow."""
    table.chunks = [
        chunk._replace(targets=narrowed(chunk.targets.astype(np.int64) + first_side))
        for chunk in table.chunks
    ]
    warn(f"{file.name} is bipartite: vertex j of its second side has the id {first_side} + j")


class Words(NamedTuple):
    """The words of some lines, found without a loop in Python."""

    text: pa.Array
    per_line: NDArray[np.int64]

    @classmethod
    def of(cls, data: bytes) -> "Words":
        codes = np.frombuffer(data if data.endswith(b"\n") or not data else data + b"\n", np.uint8)
        feeds = codes == ord("\n")
        inside = ~(feeds | (codes == ord(" ")) | (codes == ord("\t")))
        changes = np.flatnonzero(np.diff(inside, prepend=False))
        starts, ends = changes[::2], changes[1::2]
        offsets = np.concatenate([[0], np.cumsum(ends - starts)])
        per_line = np.diff(starts.searchsorted(np.flatnonzero(feeds)), prepend=0)
        return cls(text_from_plain((offsets, codes[inside])), per_line)

    def lines(self) -> NDArray[np.int64]:
        """The line of each word."""
        return np.repeat(np.arange(len(self.per_line)), self.per_line)

    def places(self) -> NDArray[np.int64]:
        """The position of each word in its line."""
        firsts = np.cumsum(self.per_line) - self.per_line
        return np.arange(len(self.text)) - np.repeat(firsts, self.per_line)
