"""Sets of small integers, as a pointer to int64 words and the number of words.

Words are signed because Numba makes a float of an unsigned word minus one.
"""

from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pregelpy.kernels import kernel, leading_zeros, popcount, trailing_zeros


class Pointer(Protocol):
    """What `pointer_to` returns in a kernel."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, item: int, /) -> None: ...


Bits = Pointer
Words = NDArray[np.int64]

step = kernel(inline=True, allocates=False)

_CACHE_LINE = 64


def aligned(length: int, dtype: DTypeLike = np.int64) -> np.ndarray:
    """Zeros on cache lines of their own: no vector straddles two, and no two threads share one."""
    size = length * np.dtype(dtype).itemsize
    raw = np.zeros(size + 2 * _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype)


def members(words: Words) -> NDArray[np.intp]:
    """The members in rising order, for Python code."""
    return np.flatnonzero(np.unpackbits(words.astype("<i8").view(np.uint8), bitorder="little"))


def bitset_of(numbers: NDArray[np.integer], words: int) -> Words:
    flags = np.zeros(64 * words, bool)
    flags[numbers] = True
    return np.packbits(flags, bitorder="little").view("<i8")


@step
def insert(bits: Bits, v: int) -> None:
    bits[v >> 6] |= 1 << (v & 63)


@step
def remove(bits: Bits, v: int) -> None:
    bits[v >> 6] &= ~(1 << (v & 63))


@step
def contains(bits: Bits, v: int) -> int:
    return (bits[v >> 6] >> (v & 63)) & 1


@step
def fill(bits: Bits, words: int, count: int) -> None:
    """Make it the set of all numbers below `count`."""
    for w in range(words):
        rest = max(count - 64 * w, 0)
        bits[w] = -1 if rest >= 64 else (1 << rest) - 1


@step
def size_of(bits: Bits, words: int) -> int:
    size = 0
    for w in range(words):
        size += popcount(bits[w])
    return size


@step
def pop_highest(bits: Bits, words: int) -> int:
    """Remove the highest member and return it; -1 if there is none."""
    for w in range(words - 1, -1, -1):
        if bits[w]:
            bit = 63 - leading_zeros(bits[w])
            bits[w] ^= 1 << bit
            return 64 * w + bit
    return -1


@step
def list_members(bits: Bits, words: int, listed: Pointer) -> int:
    """Write the members in rising order, and return how many there are."""
    count = 0
    for w in range(words):
        word = bits[w]
        while word:
            listed[count] = 64 * w + trailing_zeros(word)
            count += 1
            word &= word - 1
    return count
