"""A team of workers as the driver sees it, and handles to what they hold."""

import itertools
import math
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Self, SupportsIndex, TypeVar

from pregelpy.base.errors import ParameterError, WorkerLost
from pregelpy.engine.host import PeerStopped

T = TypeVar("T")
#: Those of one worker's call, after its `Host`.
Arguments = tuple[object, ...]
_keys = itertools.count(1)
_retrying: ContextVar[tuple["Team", ...]] = ContextVar("retrying", default=())


class Team(ABC):
    size: int
    #: It rises when the workers are replaced, which loses all that they stored.
    generation = 0
    #: How often one task may lose a worker and be tried again.
    retries = 0

    def call(self, function: Callable[..., T], *arguments: object) -> list[T]:
        """Run `function(host, *arguments)` on every worker. Its result must suit the codec."""
        return self.scatter(function, [arguments] * self.size)

    @abstractmethod
    def scatter(self, function: Callable[..., T], arguments: Sequence[Arguments]) -> list[T]:
        """Like `call`, with a tuple of arguments for each worker."""

    @abstractmethod
    def release(self, key: int) -> None:
        """Let the workers drop what they store under `key`. Safe to call from a finalizer."""

    def put(self, value: object) -> object:
        """Wrap a large argument, so that each node holds it once."""
        return value

    def ship(self, program: object) -> object:
        """Wrap a user's object as an argument, together with the code that it needs."""
        return program

    def require_gpus(self, gpus: int) -> None:  # noqa: B027
        """Make sure that each worker has this many devices."""

    def recover(self, error: WorkerLost) -> None:
        """Replace the workers after one was lost."""
        raise error

    def retry(self, task: Callable[[], T]) -> T:
        """Run `task`, and again on new workers if it loses one.

        If tasks are nested, only the outermost is retried, since new workers lack its earlier work.
        """
        outer = _retrying.get()
        if self in outer:
            return task()
        token = _retrying.set((*outer, self))
        try:
            return self._with_retries(task)
        finally:
            _retrying.reset(token)

    def _with_retries(self, task: Callable[[], T]) -> T:
        for _ in range(self.retries):
            try:
                return task()
            except WorkerLost as error:
                self.recover(error)
        try:
            return task()
        except WorkerLost as error:
            tries = f"{self.retries + 1} tries" if self.retries else "one try"
            raise WorkerLost(f"{error}; gave up after {tries}") from None


def root_cause(errors: Sequence[BaseException]) -> BaseException:
    """The error to report of those in one call: the first cause, at the lowest vertex."""

    def rank(error: BaseException) -> tuple[bool, bool, float]:
        vertex = getattr(error, "vertex", None)
        followed = isinstance(error, PeerStopped), isinstance(error, WorkerLost)
        return *followed, -math.inf if vertex is None else vertex

    return min(errors, key=rank)


class PartitionHandle:
    """Data of which each worker stores a partition: a shard, a session or a run's output.

    `build(key)` makes the workers store it. It runs on first use, and again on new workers.
    """

    def __init__(self, team: Team, build: Callable[[int], object]) -> None:
        self.team = team
        self._build = build
        self._key = next(_keys)
        self._generation = -1
        self.release = weakref.finalize(self, team.release, self._key)

    def key(self) -> int:
        """Its key in `host.store`, once the present workers hold it."""
        if self._generation != self.team.generation:
            self._build(self._key)
            self._generation = self.team.generation
        return self._key

    def call(self, function: Callable[..., T], *arguments: object) -> list[T]:
        """Run `function(host, key, *arguments)` on every worker, with retries."""
        return self.team.retry(lambda: self.team.call(function, self.key(), *arguments))

    def drop_builder(self) -> None:
        """Free the memory that `build` refers to, where it can never be needed again."""
        del self._build


class Engine(ABC):
    """Where a job runs: `Local` or `Ray`."""

    @abstractmethod
    def _team(self) -> Team:
        """Subclasses start their workers here, on first use. Others call `team_of`."""

    def close(self) -> None:  # noqa: B027
        """Stop the workers."""

    def __enter__(self) -> Self:
        self._team()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def team_of(engine: Engine) -> Team:
    if not isinstance(engine, Engine):
        raise ParameterError(f"engine must be a pp.Local or a pp.Ray, not {engine!r}")
    return engine._team()


def flag_argument(name: str, value: object) -> bool:
    """Text is refused, since "false" would be true."""
    if isinstance(value, str | bytes):
        raise ParameterError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def count_argument(name: str, value: object, least: int = 1) -> int | None:
    """Return `value` if it is None or a whole number of at least `least`."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, SupportsIndex) or int(value) < least:
        raise ParameterError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
