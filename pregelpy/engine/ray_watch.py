"""Telling a long call from one that will never end."""

import time
from collections.abc import Sequence
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, RayError

from pregelpy.base.errors import WorkerLost
from pregelpy.engine.host import cause_of
from pregelpy.engine.ray_actor import Pulse

#: How long the driver waits before it looks after the workers, and then between looks.
WATCH_SECONDS = 0.5
# Ray's own threads keep an idle worker below this share of a core.
_IDLE_SHARE = 0.05
# Ray may learn of a death a little later than the driver does.
_INQUEST_SECONDS = 1.0


class Watch:
    """Looks after the workers during one call. `check()` raises `WorkerLost`."""

    def __init__(self, actors: Sequence[Any], timeout: float, limit: float | None = None) -> None:
        self._actors, self._timeout, self._limit = actors, timeout, limit
        self._started = self._asked = self._moved = time.monotonic()
        self._asking: list[Any] = []
        self._pulses: list[Pulse] = []

    def check(self) -> None:
        now = time.monotonic()
        if self._limit is not None and now - self._started > self._limit:
            raise WorkerLost(f"a superstep took longer than superstep_timeout={self._limit:g} s")
        answered, silent = ray.wait(self._asking, num_returns=len(self._asking) or 1, timeout=0)
        pulses = _get(answered)
        if not silent:
            _check_links(pulses)
            self._check_headway(pulses, now)
            self._asking, self._asked = [actor.pulse.remote() for actor in self._actors], now
        elif now - self._asked > self._timeout:
            worker = self._asking.index(silent[0])
            raise WorkerLost(f"worker {worker} gave no answer for timeout={self._timeout:g} s")

    def note_reply(self) -> None:
        """The time that it took to read is none in which the workers stood still."""
        self._moved = time.monotonic()

    def wait_for(self, references: list[Any]) -> None:
        """Wait for actor calls that keep their actors from answering `pulse()`."""
        while not _all_done(references):
            if time.monotonic() - self._started > self._timeout:
                raise WorkerLost(f"a worker gave no answer for {self._timeout:g} s")

    def _check_headway(self, pulses: list[Pulse], now: float) -> None:
        """A worker that is blocked for good still answers, but then all of them stand still."""
        idle = _IDLE_SHARE * self._timeout
        if not self._pulses or any(
            new.thread > old.thread or new.process - old.process > idle
            for old, new in zip(self._pulses, pulses, strict=True)
        ):
            self._pulses, self._moved = pulses, now
        elif now - self._moved > self._timeout:
            raise WorkerLost(f"a worker hangs: none did any work for timeout={self._timeout:g} s")


def _check_links(pulses: list[Pulse]) -> None:
    for worker, pulse in enumerate(pulses):
        if pulse.link_failure:
            raise WorkerLost(f"worker {worker} lost its link to the driver ({pulse.link_failure})")


def inquest(actor: Any, worker: int, error: OSError) -> WorkerLost:
    """Why the link to a worker broke. Only Ray can tell that it ran out of memory."""
    cause = cause_of(error)
    try:
        if failure := ray.get(actor.pulse.remote(), timeout=_INQUEST_SECONDS).link_failure:
            cause += f"; at the worker's end, {failure}"
    except GetTimeoutError:
        pass
    except RayError as death:
        return WorkerLost(f"worker {worker} {_fate(death)}")
    return WorkerLost(f"the link to worker {worker} broke ({cause})")


def _all_done(references: list[Any]) -> bool:
    done, pending = ray.wait(references, num_returns=len(references), timeout=WATCH_SECONDS)
    _get(done)
    return not pending


def _get(references: list[Any]) -> list[Any]:
    try:
        return list(ray.get(references))
    except RayError as error:
        raise WorkerLost(f"a worker {_fate(error)}") from None


def _fate(error: RayError) -> str:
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
