"""Detecting workers that have died or hang, without mistaking a long call for a hang."""

import time
from collections.abc import Sequence
from typing import Any, TypeVar

import ray
from ray.exceptions import GetTimeoutError, RayError

from pregelpy.base.errors import WorkerLost
from pregelpy.engine.cluster.actor import Heartbeat
from pregelpy.engine.host import cause_of

T = TypeVar("T")

#: The time before the first check on the workers, and between checks.
CHECK_SECONDS = 0.5
# Ray's own threads keep an idle worker below this share of a core.
_IDLE_SHARE = 0.05
# Ray may learn of a death a little later than the driver does.
_DIAGNOSIS_SECONDS = 1.0


class Watchdog:
    """Monitors the workers during one call. `check()` raises `WorkerLost`."""

    def __init__(self, actors: Sequence[Any], timeout: float, limit: float | None = None) -> None:
        self._actors, self._timeout, self._limit = actors, timeout, limit
        self._started = self._asked = self._progressed = time.monotonic()
        self._pending: list[ray.ObjectRef] = []
        self._heartbeats: list[Heartbeat] = []

    def check(self) -> None:
        now = time.monotonic()
        if self._limit is not None and now - self._started > self._limit:
            raise WorkerLost(f"a superstep took longer than superstep_timeout={self._limit:g} s")
        answered, silent = ray.wait(self._pending, num_returns=len(self._pending) or 1, timeout=0)
        heartbeats = _get(answered)
        if not silent:
            _check_links(heartbeats)
            self._check_progress(heartbeats, now)
            self._pending, self._asked = [actor.heartbeat.remote() for actor in self._actors], now
        elif now - self._asked > self._timeout:
            worker = self._pending.index(silent[0])
            raise WorkerLost(f"worker {worker} gave no answer for timeout={self._timeout:g} s")

    def note_reply(self) -> None:
        """The time spent reading a reply must not count as time without progress."""
        self._progressed = time.monotonic()

    def wait_for(self, references: list[ray.ObjectRef]) -> None:
        """Wait for actor calls that keep their actors from answering `heartbeat()`."""
        while not _all_done(references):
            if time.monotonic() - self._started > self._timeout:
                raise WorkerLost(f"a worker gave no answer for {self._timeout:g} s")

    def _check_progress(self, heartbeats: list[Heartbeat], now: float) -> None:
        """A blocked worker still sends heartbeats, but its peers wait for it, so none uses CPU."""
        idle = _IDLE_SHARE * self._timeout
        if not self._heartbeats or any(
            new.thread > old.thread or new.process - old.process > idle
            for old, new in zip(self._heartbeats, heartbeats, strict=True)
        ):
            self._heartbeats, self._progressed = heartbeats, now
        elif now - self._progressed > self._timeout:
            raise WorkerLost(f"a worker hangs: none did any work for timeout={self._timeout:g} s")


def _check_links(heartbeats: list[Heartbeat]) -> None:
    for worker, heartbeat in enumerate(heartbeats):
        if heartbeat.link_failure:
            raise WorkerLost(
                f"worker {worker} lost its link to the driver ({heartbeat.link_failure})"
            )


def diagnose(actor: Any, worker: int, error: OSError) -> WorkerLost:
    """Why the link to a worker broke. Only Ray can tell that it ran out of memory."""
    cause = cause_of(error)
    try:
        if failure := ray.get(actor.heartbeat.remote(), timeout=_DIAGNOSIS_SECONDS).link_failure:
            cause += f"; at the worker's end, {failure}"
    except GetTimeoutError:
        pass
    except RayError as death:
        return WorkerLost(f"worker {worker} {_failure_of(death)}")
    return WorkerLost(f"the link to worker {worker} broke ({cause})")


def _all_done(references: list[ray.ObjectRef]) -> bool:
    done, pending = ray.wait(references, num_returns=len(references), timeout=CHECK_SECONDS)
    _get(done)
    return not pending


def _get(references: "list[ray.ObjectRef[T]]") -> list[T]:
    try:
        return list(ray.get(references))
    except RayError as error:
        raise WorkerLost(f"a worker {_failure_of(error)}") from None


def _failure_of(error: RayError) -> str:
    if isinstance(error, ray.exceptions.RayTaskError):
        return f"failed ({type(error.cause).__name__}: {error.cause})"
    if isinstance(error, ray.exceptions.RuntimeEnvSetupError):
        return f"could not start: {error}"
    if isinstance(error, ray.exceptions.OutOfMemoryError) or "low on memory" in str(error):
        return "was killed because its node ran out of memory"
    if "ModuleNotFoundError" in str(error) or "ImportError" in str(error):
        cause = str(error).strip().splitlines()[-1]
        return f"could not start ({cause}): install pregelpy on every node"
    return "died"
