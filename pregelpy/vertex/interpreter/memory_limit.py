"""Ending a superstep with a `MemoryError` before the system would kill the process.

While calls run, the process's soft limit on data (RLIMIT_DATA, on Linux) stands a little below what
is available. So an allocation that is too large fails, even within a single call or operator.
"""

import sys
import threading
import time
from pathlib import Path
from typing import ClassVar

from pregelpy.base import memory

if sys.platform == "linux":
    import resource

# Other processes take memory too, so the limit is worked out again this often.
_SECONDS_BETWEEN_LOOKS = 0.05
# What is left over is for reporting the error, and for other workers on this machine.
_USABLE_SHARE = 7 / 8
# A program that has grown by more than this is stopped when less than this is left.
_RESERVE_BYTES = 64 << 20
# Python takes memory in blocks of a megabyte, so even a small program needs some room.
_LEAST_ROOM_BYTES = 16 << 20


def _data_bytes() -> int | None:
    """What counts against the limit."""
    try:
        return int(Path("/proc/self/status").read_bytes().split(b"VmData:")[1].split()[0]) * 1024
    except (OSError, IndexError):  # This is not Linux, or a sandbox hides the file.
        return None


class MemoryLimit:
    """A context. Workers in one process share the limit, and the last to leave lifts it."""

    _lock: ClassVar[threading.Lock] = threading.Lock()
    _entered: ClassVar[int] = 0
    _outside: ClassVar[tuple[int, int]] = (-1, -1)

    def __init__(self) -> None:
        self._at_start = _data_bytes() if sys.platform == "linux" else None
        self._limit, self._next_look = sys.maxsize, 0.0

    def __enter__(self) -> None:
        if self._at_start is not None:
            self._look_if_due()
            with self._lock:
                if not MemoryLimit._entered:
                    MemoryLimit._outside = resource.getrlimit(resource.RLIMIT_DATA)
                MemoryLimit._entered += 1
                self._apply()

    def __exit__(self, failure: type | None, *_: object) -> None:
        if self._at_start is not None:
            with self._lock:
                MemoryLimit._entered -= 1
                if failure or not MemoryLimit._entered:  # Reporting a failure takes memory.
                    resource.setrlimit(resource.RLIMIT_DATA, self._outside)

    def renew(self) -> None:
        """Call it now and then inside the context."""
        if self._at_start is not None and self._look_if_due():
            with self._lock:
                self._apply()

    def _look_if_due(self) -> bool:
        if time.monotonic() < self._next_look or self._at_start is None:
            return False
        left, used = memory.available_bytes(), _data_bytes() or self._at_start
        if left < _RESERVE_BYTES < used - self._at_start:
            raise MemoryError
        self._limit = min(used + max(int(left * _USABLE_SHARE), _LEAST_ROOM_BYTES), sys.maxsize)
        self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        return True

    def _apply(self) -> None:
        soft, hard = self._outside
        lower = self._limit if soft == resource.RLIM_INFINITY else min(soft, self._limit)
        resource.setrlimit(resource.RLIMIT_DATA, (lower, hard))
