"""How much memory is left, and returning it to the system.

Allocators keep freed blocks of a few MB for their next use, so a shuffle's many buffers would still
count against a worker while it builds its shard.
"""

import contextlib
import ctypes
import functools
import mmap
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column
from pregelpy.base.cores import control_groups

# Below this, an array is not worth a mapping: a process may have only some 65,000.
_MAPPED_BYTES = 1 << 20
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
# A control group's files of its limit and its use, and the prefix of its totals: versions 2 and 1.
_GROUP_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def available_bytes(proc: Path = Path("/proc")) -> int:
    """What this process can still take before the machine or its control group runs out.

    Where that cannot be told, as outside Linux, it is `sys.maxsize`.
    """
    return min([_left_on_machine(proc), *map(_left_in_group, _memory_groups(proc))])


def _figures(file: Path) -> dict[str, int]:
    rows = map(str.split, file.read_text().splitlines())
    return {row[0].removesuffix(":"): int(row[1]) for row in rows if len(row) > 1}


def _left_on_machine(proc: Path) -> int:
    with contextlib.suppress(OSError, ValueError, KeyError):
        kilobytes = _figures(proc / "meminfo")
        return (kilobytes["MemAvailable"] + kilobytes.get("SwapFree", 0)) * 1024
    return sys.maxsize


@functools.cache
def _memory_groups(proc: Path) -> list[Path]:
    try:
        return list(control_groups(proc / "self", "memory"))
    except (OSError, ValueError):  # This is not Linux, or a sandbox hides these files.
        return []


def _left_in_group(group: Path) -> int:
    """Cached files count as free, since the system drops them before it kills."""
    for limit, used, prefix in _GROUP_FILES:
        with contextlib.suppress(OSError, ValueError):  # Without a limit, version 2 has "max".
            left = int((group / limit).read_text()) - int((group / used).read_text())
            totals = _figures(stat) if (stat := group / "memory.stat").exists() else {}
            cached = (totals.get(f"{prefix}{state}_file", 0) for state in ("active", "inactive"))
            return max(0, left + sum(cached))
    return sys.maxsize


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
