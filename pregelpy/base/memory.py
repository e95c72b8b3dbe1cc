"""Returning memory to the system. Allocators keep freed blocks of a few MB for their next use, so
a shuffle's many buffers would still count against a worker while it builds its shard."""

import ctypes
import mmap
import sys
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column

# Below this, an array is not worth a mapping: a process may have only some 65,000.
_MAPPED_BYTES = 1 << 20
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def give_back() -> None:
    pa.default_memory_pool().release_unused()
    if _trim:
        _trim(0)


def concatenated(parts: Sequence[Column]) -> Column:
    """As one vector whose memory the system gets back the moment that it is dropped."""
    dtype = np.result_type(*parts)
    size = sum(map(len, parts)) * dtype.itemsize
    if size < _MAPPED_BYTES or dtype.hasobject or sys.platform == "win32":
        return np.concatenate(parts)
    pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    return np.concatenate(parts, out=np.frombuffer(pages, dtype))
