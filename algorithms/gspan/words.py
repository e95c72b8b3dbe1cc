"""Two numbers in one 64-bit word, and a DFS edge as a key.

The masks also tell the compiler that a half is not negative, which makes it a cheap index.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pregelpy.kernels import kernel

from ..arrays import Integer

Item = TypeVar("Item", bound=np.generic)
KeyOrKeys = TypeVar("KeyOrKeys", int, NDArray[np.int64])
#: Words that `pair()` made.
Pairs = NDArray[np.int64]

#: A key has 15 bits for each vertex of a pattern.
LAST_VERTEX = 0x7FFF

#: For the steps of the search, which only compiled code calls.
step = kernel(inline=True, allocates=False)


@step
def pair(upper: int, lower: int) -> int:
    return (upper << 32) | lower


@step
def high(word: int) -> int:
    return (word >> 32) & 0x7FFFFFFF


@step
def low(word: int) -> int:
    return word & 0xFFFFFFFF


@step
def at(position: Integer) -> np.uint64:
    """An index that Numba need not check for counting from the end."""
    return np.uint64(position)


def read_only(array: NDArray[Item]) -> NDArray[Item]:
    """Arrays are read-only on Ray, so this lets one compiled version serve both engines."""
    view = array.view()
    view.flags.writeable = False
    return view


def key_of(source: int, target: int, kind: int) -> int:
    """The extensions of one pattern sort by their keys as gSpan orders them.

    Backward edges come first, by target. Forward edges all have the same, highest target, and
    those from deeper vertices come first.
    """
    return (target << 48) | ((LAST_VERTEX - source) << 32) | kind


def edge_of(key: KeyOrKeys) -> tuple[KeyOrKeys, KeyOrKeys, KeyOrKeys]:
    """The source, target and kind of a key, or of an array of keys."""
    return LAST_VERTEX - ((key >> 32) & LAST_VERTEX), (key >> 48) & LAST_VERTEX, key & 0xFFFFFFFF


pack_key, unpack_key = step(key_of), step(edge_of)
