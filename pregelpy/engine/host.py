"""One worker's process or thread: what it stores between calls, and its links to its peers."""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

from pregelpy.base import codec
from pregelpy.base.arrays import Bytes
from pregelpy.base.errors import PregelError, WorkerLost

T = TypeVar("T")


class Frame(NamedTuple):
    """A message batch in transit. An empty body means that the sender has finished this call."""

    call: int
    body: bytes
    arrays: list[Bytes]


class PeerStopped(PregelError):
    """A peer left the call while this worker was waiting for its batch."""


def cause_of(error: Exception) -> str:
    """Why a link broke, as text for an error."""
    if isinstance(error, MemoryError):
        return "there was no memory for what it carried"
    return getattr(error, "strerror", None) or str(error)


class Host:
    """Functions that the team runs get a `Host` as their first argument."""

    def __init__(self, index: int, count: int, threads: int) -> None:
        self.index, self.count, self.threads = index, count, threads
        self.store: dict[int, Any] = {}
        # The transport fills these. An error in an inbox is the reason why that link broke.
        self.inboxes: list[SimpleQueue[Frame | Exception]] = [SimpleQueue() for _ in range(count)]
        self.outboxes: dict[int, Callable[[Frame], None]] = {}
        self.bytes_sent = 0
        self.seconds_waited = 0.0
        self._call = 0
        self._pool: tuple[int, ThreadPoolExecutor] | None = None

    def run(self, call: int, function: Callable[..., T], arguments: Sequence[object]) -> T:
        self._call = call
        self._drop_stale_frames()
        try:
            return function(self, *arguments)
        finally:
            # Otherwise a peer could wait for a batch that will never come.
            for send in self.outboxes.values():
                send(Frame(call, b"", []))

    def _drop_stale_frames(self) -> None:
        self._early: dict[int, Frame | Exception] = {}
        for peer in self.outboxes:
            while not self.inboxes[peer].empty():
                frame = self.inboxes[peer].get()
                if isinstance(frame, Exception) or frame.call == self._call:
                    self._early[peer] = frame
                    break

    def exchange(self, batches: Sequence[object]) -> list[Any]:
        if len(batches) != self.count:
            raise PregelError(f"exchange() takes {self.count} batches, one for each worker")
        received = list(batches)
        # Each worker starts with its successor, so that they do not all send to the same one.
        peers = [(self.index + step) % self.count for step in range(1, self.count)]
        for peer in peers:
            arrays: list[Bytes] = []
            body = codec.pack(batches[peer], arrays)
            self.bytes_sent += len(body) + sum(array.nbytes for array in arrays)
            self.outboxes[peer](Frame(self._call, body, arrays))
        started = time.perf_counter()
        for peer in peers:
            frame = self._next_frame(peer)
            received[peer] = codec.unpack(frame.body, frame.arrays)
        self.seconds_waited += time.perf_counter() - started
        return received

    def _next_frame(self, peer: int) -> Frame:
        while True:
            frame = self._early.pop(peer) if peer in self._early else self.inboxes[peer].get()
            if isinstance(frame, Exception):
                self.inboxes[peer].put(frame)
                cause = cause_of(frame)
                raise WorkerLost(f"worker {self.index} lost its link to worker {peer} ({cause})")
            if frame.call == self._call and frame.body:
                return frame
            if frame.call == self._call:
                raise PeerStopped(f"worker {peer} called exchange() less often than its peers")

    def parallel(self, function: Callable[[int], T]) -> list[T]:
        if self.threads == 1:
            return [function(0)]
        if self._pool is None or self._pool[0] != os.getpid():  # A fork has no threads.
            self._pool = os.getpid(), ThreadPoolExecutor(self.threads - 1, "pregelpy")
        others = [self._pool[1].submit(function, thread) for thread in range(1, self.threads)]
        try:
            first = function(0)
        finally:
            wait(others)
        return [first, *(future.result() for future in others)]
