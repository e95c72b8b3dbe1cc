"""Threads for NumPy work outside a run: NumPy releases the GIL in its inner loops."""

import functools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

from pregelpy.base.cores import allowed_cores, usable_cores

A = TypeVar("A")
T = TypeVar("T")


def thread_count() -> int:
    """As many as Arrow's readers use, so that OMP_NUM_THREADS, which Ray sets, bounds both."""
    fit_arrow_to_cores()
    return int(pa.cpu_count())


@functools.cache
def fit_arrow_to_cores() -> None:
    """Arrow ignores CPU quotas. A thread count that the user has set is left as it is."""
    defaults = {os.cpu_count(), allowed_cores()}
    if not os.environ.get("OMP_NUM_THREADS") and pa.cpu_count() in defaults:
        pa.set_cpu_count(usable_cores())


def map_threads(function: Callable[[A], T], items: Iterable[A]) -> list[T]:
    items = list(items)
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads, "pregelpy-build") as pool:
        return list(pool.map(function, items))


def stream_threads(function: Callable[[A], T], items: Iterable[A]) -> Iterator[T]:
    """As `map_threads`, for items that must not all be in memory at once."""
    threads = thread_count()
    if threads == 1:
        yield from map(function, items)
        return
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads, "pregelpy-read") as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
