"""What one thread holds of the path from a root of the search to the current pattern.

The pattern with `d` edges has frame `d`; frame 0 is a lone vertex. Its embeddings are a column of
entries `pair(row, vertex)`: the row in the column before that the entry continues, and the image
of the pattern's newest vertex. Entries of one graph lie together, and graphs are in order.

A frame's legs are its frequent rightmost extensions, in gSpan's order, each with the column that
it would have. Columns lie in `arena`.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .codes import Code
from .words import Pairs, step

#: Why a step of the search returned. The last three name what it needs more of.
DONE, PAUSED, TOO_DEEP, ARENA, SCRATCH, LEGS = range(6)


class Frame(Protocol):
    """A record of `Stack.frames`."""

    key: int  # of the pattern's last edge
    vertices: int
    support: int
    start: int  # of its column in the arena
    size: int
    masks: int  # where the arena has, for each embedding, the bits of its vertices modulo 64
    top: int  # where the frame's part of the arena ends
    first_leg: int
    next_leg: int
    end_leg: int


FRAME = np.dtype([(name, np.int64) for name in Frame.__annotations__])
LEG = np.dtype([(name, np.int64) for name in ("key", "start", "size", "support", "minimal")])


class Rules(NamedTuple):
    threshold: int
    min_edges: int
    max_edges: int
    #: None is a type of its own, so a search for all patterns compiles no test of closedness.
    closed: bool | None


class Stack(NamedTuple):
    code: Code
    frames: NDArray[np.void]
    #: Row 0 holds the column of frame 0.
    legs: NDArray[np.void]
    arena: Pairs
    scratch: NDArray[np.int64]
    #: For sorting arcs: a number for each kind, otherwise zero, and a list of kinds.
    tally: NDArray[np.int64]
    kinds: NDArray[np.int64]
    #: The number of the top frame, or -1.
    depth: NDArray[np.int64]


@step
def span_of(holder: Frame) -> slice:
    """Where the arena has the column of a frame or a leg."""
    return slice(holder.start, holder.start + holder.size)
