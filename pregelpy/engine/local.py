"""The default engine: threads of this process."""

import itertools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pregelpy.base.cores import usable_cores
from pregelpy.engine.host import Host
from pregelpy.engine.team import Arguments, Engine, Team, count_argument, root_cause

T = TypeVar("T")


class Local(Engine):
    """Run on this machine, on `threads` threads in all (default: every core that it may use).

    With several `partitions`, each is a worker of its own that exchanges batches with the others,
    as on a cluster.
    """

    def __init__(self, threads: int | None = None, partitions: int = 1) -> None:
        self.threads = count_argument("threads", threads) or usable_cores()
        self.partitions = count_argument("partitions", partitions) or 1
        self._workers = LocalTeam(self.partitions, max(1, self.threads // self.partitions))

    def _team(self) -> Team:
        return self._workers

    def __repr__(self) -> str:
        return f"Local(threads={self.threads}, partitions={self.partitions})"


class LocalTeam(Team):
    """Worker 0 runs on the caller's thread, so that a debugger and Ctrl-C reach it."""

    def __init__(self, size: int, threads: int) -> None:
        self.size = size
        self.hosts = [Host(index, size, threads) for index in range(size)]
        for host, peer in itertools.permutations(self.hosts, 2):
            host.outboxes[peer.index] = peer.inboxes[host.index].put
        self._calls = itertools.count()
        self._pool = ThreadPoolExecutor(max(1, size - 1), "pregelpy-worker")
        self._one_call_at_a_time = threading.Lock()

    def call(self, function: Callable[..., T], *arguments: object) -> list[T]:
        if self.size == 1:
            return [function(self.hosts[0], *arguments)]
        return super().call(function, *arguments)

    def scatter(self, function: Callable[..., T], arguments: Sequence[Arguments]) -> list[T]:
        with self._one_call_at_a_time:
            call, (first, *rest) = next(self._calls), self.hosts
            others = [self._pool.submit(h.run, call, function, arguments[h.index]) for h in rest]
            errors: list[BaseException] = []
            try:
                reply = first.run(call, function, arguments[0])
            except Exception as error:
                errors.append(error)
            finally:  # This waits for them all.
                errors += [failure for future in others if (failure := future.exception())]
        if errors:
            raise root_cause(errors)
        return [reply, *(future.result() for future in others)]

    def release(self, key: int) -> None:
        for host in self.hosts:
            host.store.pop(key, None)


#: The team of one that stores the graphs that live in this process.
DRIVER = LocalTeam(1, 1)
