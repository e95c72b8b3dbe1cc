"""A team of workers as the driver sees it, and handles to what they hold."""

import itertools
import math
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from types import TracebackType
from typing import Any, Self, TypeVar

from pregelpy.base.errors import ParameterError, WorkerLost
from pregelpy.engine.host import PeerStopped

T = TypeVar("T")
_keys = itertools.count(1)
_persevering: ContextVar[tuple["Team", ...]] = ContextVar("persevering", default=())


class Team(ABC):
    size: int
    #: Rises when the workers are replaced, and with them all that they held.
    generation = 0
    #: How often one task may lose a worker and be tried again.
    retries = 0

    def call(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Run `function(host, *arguments)` on every worker. It returns what the codec carries."""
        return self.scatter(function, [arguments] * self.size)

    @abstractmethod
    def scatter(self, function: Callable[..., Any], arguments: Sequence[Any]) -> list[Any]:
        """Like `call`, with a tuple of arguments for each worker."""

    @abstractmethod
    def release(self, key: int) -> None:
        """Let the workers drop what they store under `key`. Safe to call from a finalizer."""

    def share(self, value: Any) -> Any:
        """Wrap a large argument, so that each node holds it once."""
        return value

    def ship(self, program: Any) -> Any:
        """Wrap a user's object as an argument, together with the code that it needs."""
        return program

    def require_gpus(self, gpus: int) -> None:  # noqa: B027
        """Make sure that each worker has this many devices."""

    def recover(self, error: WorkerLost) -> None:
        """Replace the workers after one was lost."""
        raise error

    def persevere(self, task: Callable[[], T]) -> T:
        """Run `task`, and again on new workers if it loses one.

        Within another task, only that one starts again: new workers lack what it made so far.
        """
        outer = _persevering.get()
        if self in outer:
            return task()
        token = _persevering.set((*outer, self))
        try:
            return self._try_often(task)
        finally:
            _persevering.reset(token)

    def _try_often(self, task: Callable[[], T]) -> T:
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
    """Of the workers' errors in one call, the one to report: not what merely followed from it."""

    def rank(error: BaseException) -> tuple[bool, bool, float]:
        vertex = getattr(error, "vertex", None)
        followed = isinstance(error, PeerStopped), isinstance(error, WorkerLost)
        return *followed, -math.inf if vertex is None else vertex

    return min(errors, key=rank)


class Held:
    """Something that each worker of a team stores, and the way to make it again."""

    def __init__(self, team: Team, make: Callable[[int], object]) -> None:
        self.team = team
        self._make = make
        self._key = next(_keys)
        self._generation = -1
        self.release = weakref.finalize(self, team.release, self._key)

    def key(self) -> int:
        """Its key in `host.store`, once the present workers hold it."""
        if self._generation != self.team.generation:
            self._make(self._key)
            self._generation = self.team.generation
        return self._key

    def forget_recipe(self) -> None:
        """For workers that cannot be lost: lets go of the memory that the recipe refers to."""
        del self._make


class Engine(ABC):
    """Where a job runs: `Local` or `Ray`."""

    @abstractmethod
    def _team(self) -> Team: ...

    def close(self) -> None:  # noqa: B027
        """Stop the workers."""

    def __enter__(self) -> Self:
        self._team()
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self.close()


def flag_argument(name: str, value: object) -> bool:
    """Text is refused, since "false" would be true."""
    if isinstance(value, str | bytes):
        raise ParameterError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def count_argument(name: str, value: Any, least: int = 1) -> Any:
    """Return `value` if it is None or a whole number of at least `least`."""
    if value is None:
        return None
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise ParameterError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
