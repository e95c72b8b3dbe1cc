"""Ending a superstep with a `MemoryError` before the system would kill the process, on Linux.

While calls run, the process has a budget a little below what is available. A watcher raises the
error in the calling threads once that is spent, even in the middle of a call. One large allocation
would be too quick for it, so the soft RLIMIT_DATA stands just above the budget. That limit alone
would not do, since Python may crash or hang when its smallest allocations fail.
"""

import ctypes
import mmap
import os
import sys
import threading
import time

from pregelpy.base import memory

if sys.platform == "linux":
    import resource

_SIZES = "/proc/self/statm"
# Other processes take memory too, so the budget is worked out again this often.
_SECONDS_BETWEEN_BUDGETS = 0.05
_SECONDS_BETWEEN_LOOKS = 0.02
# What is left over is for reporting the error, and for other workers on this machine.
_USABLE_SHARE = 7 / 8
# A program that has grown by more than this is stopped when less than this is left.
_RESERVE_BYTES = 128 << 20
# A program that needs no more than this runs even on a machine that others have filled.
_LEAST_BYTES = 32 << 20
# This is more than small allocations add up to between two of the watcher's looks.
_MARGIN_BYTES = 64 << 20


def _data_bytes(sizes: int) -> int:
    """What counts against RLIMIT_DATA. One read, since each waits its turn for Python's lock."""
    return int(os.pread(sizes, 256, 0).split()[5]) * mmap.PAGESIZE


def _data_bytes_now() -> int:
    with open(_SIZES, "rb", buffering=0) as sizes:
        return _data_bytes(sizes.fileno())


class _Watcher:
    """One for the process. Its thread ends soon after the last calls have."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers: set[int] = set()  # the ids of the threads
        self._thread: threading.Thread | None = None
        self._budget, self._usual_limit = sys.maxsize, (-1, -1)

    def watch(self, budget: int) -> None:
        with self._lock:
            if self._thread is None or not self._thread.is_alive():  # A fork has no such thread.
                self._thread = threading.Thread(None, self._look, "pregelpy-memory", daemon=True)
                self._thread.start()
            if not self._callers:
                self._usual_limit = resource.getrlimit(resource.RLIMIT_DATA)
            self._callers.add(threading.get_ident())
            (soft, hard), self._budget = self._usual_limit, budget
            ceiling = sys.maxsize if soft == resource.RLIM_INFINITY else soft
            resource.setrlimit(resource.RLIMIT_DATA, (min(budget + _MARGIN_BYTES, ceiling), hard))

    def release(self) -> None:
        with self._lock:
            if self._callers == {threading.get_ident()}:
                resource.setrlimit(resource.RLIMIT_DATA, self._usual_limit)
            self._callers.discard(threading.get_ident())

    def _look(self) -> None:
        with open(_SIZES, "rb", buffering=0) as sizes:
            while True:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                used = _data_bytes(sizes.fileno())
                with self._lock:
                    if not self._callers:
                        self._thread = None
                        return
                    if used > self._budget:
                        self._stop_callers()

    def _stop_callers(self) -> None:
        """It releases them itself, since the error may strike just as they are about to."""
        resource.setrlimit(resource.RLIMIT_DATA, self._usual_limit)
        while self._callers:
            caller = ctypes.c_ulong(self._callers.pop())
            ctypes.pythonapi.PyThreadState_SetAsyncExc(caller, ctypes.py_object(MemoryError))


_WATCHER = _Watcher()


class MemoryLimit:
    """A context, in which any line may raise `MemoryError`."""

    def __init__(self) -> None:
        self._applies = sys.platform == "linux" and os.access(_SIZES, os.R_OK)
        self._at_start = _data_bytes_now() if self._applies else 0
        self._budget, self._expires = 0, 0.0

    def __enter__(self) -> None:
        if self._applies:
            if time.monotonic() >= self._expires:
                self._set_budget()
            _WATCHER.watch(self._budget)

    def __exit__(self, *_: object) -> None:
        if self._applies:
            _WATCHER.release()

    def renew(self) -> None:
        """Call it now and then inside the context."""
        if time.monotonic() >= self._expires:
            self.__enter__()

    def _set_budget(self) -> None:
        left, used = memory.available_bytes(), _data_bytes_now()
        if left < _RESERVE_BYTES < used - self._at_start:
            raise MemoryError
        self._budget = max(used + int(left * _USABLE_SHARE), self._at_start + _LEAST_BYTES)
        self._expires = time.monotonic() + _SECONDS_BETWEEN_BUDGETS
