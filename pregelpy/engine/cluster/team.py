"""A team of Ray actors: starting them, calling them, and replacing them."""

import itertools
import os
import pickle
import selectors
import socket
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import ray
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from pregelpy.base import codec
from pregelpy.base.errors import PregelError, WorkerLost, warn
from pregelpy.base.version import VERSION
from pregelpy.engine import session
from pregelpy.engine.cluster import mesh, pickling
from pregelpy.engine.cluster.actor import ERROR, WARNING, PregelWorker, Shared
from pregelpy.engine.cluster.placement import Placement, Request, place
from pregelpy.engine.cluster.watchdog import CHECK_SECONDS, Watchdog, diagnose
from pregelpy.engine.host import Frame
from pregelpy.engine.team import Arguments, Team, root_cause

T = TypeVar("T")

# Starting an actor may include installing a runtime environment, which Ray gives ten minutes.
# Fetching a large input gets as long.
_SETUP_SECONDS = 600.0

_RECOVERIES = itertools.count(1)


class Settings(NamedTuple):
    retries: int
    timeout: float
    superstep_timeout: float | None
    ports: Sequence[int]


class RayTeam(Team):
    """Ray never restarts a worker by itself: it would come back without its shard or its links."""

    def __init__(self, request: Request, settings: Settings) -> None:
        self.retries = settings.retries
        self._request, self._settings = request, settings
        self._calls = itertools.count()
        self._released: list[int] = []
        self._actors: list[Any] = []
        self._links: list[socket.socket] = []
        self._placement: Placement | None = None
        self._closed = False
        self._one_call_at_a_time = threading.RLock()
        self._start()

    @property
    def generation(self) -> int:  # type: ignore[override]
        """Every `PartitionHandle` reads this first, so stopped workers are replaced here."""
        with self._one_call_at_a_time:
            self._require_workers()
            return self._generation

    def _require_workers(self) -> None:
        if self._closed:
            raise PregelError(
                "this graph or result lived on a Ray engine that is now closed: read or write it "
                "inside the `with` block"
            )
        if not self._actors:
            self._start()

    def _start(self) -> None:
        self._placement = placement = place(self._request)
        self.size = len(placement.threads)
        self._generation = next(self._calls)
        try:
            self._actors = [
                PregelWorker.options(  # type: ignore[attr-defined]
                    num_cpus=0,  # The CPUs are reserved in a placement group of their own.
                    num_gpus=self._request.gpus,
                    runtime_env=self._environment(placement.threads[index]),
                    scheduling_strategy=PlacementGroupSchedulingStrategy(placement.group, index),
                ).remote()
                for index in range(self.size)
            ]
            self._link(self._open(placement.threads))
        except BaseException:
            self.stop()
            raise
        # Later generations keep the number of workers, since rebuilding their data relies on it.
        self._request = self._request._replace(workers=self.size, replacing=True)

    def _environment(self, threads: int) -> dict[str, dict[str, str]] | None:
        """Ray gives BLAS and OpenMP one thread in an actor that holds no CPUs."""
        of_the_job = ray.get_runtime_context().runtime_env.get("env_vars", {})
        if threads == 1 or self._request.private or "OMP_NUM_THREADS" in of_the_job:
            return None
        return {"env_vars": {"OMP_NUM_THREADS": str(threads)}}

    def _open(self, threads: list[int]) -> list[mesh.Address]:
        opening = [
            actor.open.remote(index, self.size, threads[index], self._settings.ports)
            for index, actor in enumerate(self._actors)
        ]
        Watchdog(self._actors, _SETUP_SECONDS).wait_for(opening)
        versions, addresses = zip(*ray.get(opening), strict=True)
        if others := set(versions) - {VERSION}:
            raise PregelError(f"the driver has pregelpy {VERSION}, but a node {min(others)}")
        return list(addresses)

    def _link(self, addresses: list[mesh.Address]) -> None:
        secret, timeout = os.urandom(32), self._settings.timeout
        joining = [actor.join.remote(addresses, secret, timeout) for actor in self._actors]
        self._replying = selectors.DefaultSelector()
        for index, (node, port) in enumerate(addresses):
            try:
                self._links.append(mesh.connect((node, port), self.size, index, secret, timeout))
            except OSError as error:
                raise WorkerLost(
                    f"the driver cannot reach worker {index} on port {port} of {node} ({error}): "
                    "open that port, or name open ones with ports="
                ) from None
            self._replying.register(self._links[index], selectors.EVENT_READ, index)
        Watchdog(self._actors, 2 * timeout).wait_for(joining)

    def stop(self) -> None:
        """End the workers. The next use starts new ones."""
        actors, self._actors = self._actors, []
        placement, self._placement = self._placement, None
        while self._links:
            self._links.pop().close()
        if ray.is_initialized():
            for actor in actors:
                ray.kill(actor)
        if placement:
            placement.release()

    def close(self) -> None:
        self._closed = True
        self.stop()

    def recover(self, error: WorkerLost) -> None:
        # The other workers are stopped too, since they are in a superstep that cannot finish.
        self.stop()
        # Python shows a warning's text only once, so the number keeps a second loss visible.
        warn(f"{error}; going on with new workers (recovery {next(_RECOVERIES)})")

    def require_gpus(self, gpus: int) -> None:
        if gpus > self._request.gpus:
            request = self._request._replace(gpus=gpus, replacing=False)
            request.check()  # If it fails, the present workers and their data remain.
            self.stop()
            before, self._request = self._request, request
            try:
                self._start()
            except PregelError:
                self._request = before
                raise

    def release(self, key: int) -> None:
        self._released.append(key)

    def put(self, value: object) -> Shared:
        """Arrays in Ray's object store are mapped, not copied, by each worker of a node."""
        self._require_workers()
        reference = ray.put(pickling.Serialized(value))
        self._wait_or_stop([actor.set_shared.remote(reference) for actor in self._actors])
        return Shared()

    def _wait_or_stop(self, calls: list[ray.ObjectRef]) -> None:
        try:
            Watchdog(self._actors, _SETUP_SECONDS).wait_for(calls)
        except BaseException:
            self.stop()
            raise

    def ship(self, program: object) -> pickling.Serialized:
        return pickling.Serialized(program)

    def scatter(self, function: Callable[..., T], arguments: Sequence[Arguments]) -> list[T]:
        limit = self._settings.superstep_timeout if function is session.step else None
        with self._one_call_at_a_time:
            self._require_workers()
            call, released = next(self._calls), self._released[:]
            commands = self._commands(call, [(released, function, own) for own in arguments])
            del self._released[: len(released)]
            try:
                replies, warned = self._send_and_wait(commands, limit)
            except BaseException:  # After Ctrl-C too, the workers are still inside the call.
                self.stop()
                raise
        for text in dict.fromkeys(warned):
            warn(text)
        if errors := [reply for reply in replies if isinstance(reply, PregelError)]:
            raise root_cause(errors)
        return replies

    def _commands(self, call: int, contents: Sequence[object]) -> list[Frame]:
        pickles = [pickling.dumps(content) for content in contents]
        borrowers = zip(self._actors, (pickled.references for pickled in pickles), strict=True)
        if calls := [actor.borrow.remote(lent) for actor, lent in borrowers if lent]:
            self._wait_or_stop(calls)
        return [
            Frame(call, x.body, [np.frombuffer(b, np.uint8) for b in x.buffers]) for x in pickles
        ]

    def _send_and_wait(
        self, commands: list[Frame], limit: float | None
    ) -> tuple[list[Any], list[str]]:
        """Each worker's answer or error, and the texts of their warnings."""
        replies: dict[int, Any] = {}
        warned, worker = [], 0
        watchdog = Watchdog(self._actors, self._settings.timeout, limit)
        try:
            for worker, command in enumerate(commands):
                mesh.send(self._links[worker], command)
            while len(replies) < self.size:
                if not (ready := self._replying.select(CHECK_SECONDS)):
                    for worker, link in enumerate(self._links):
                        if worker not in replies:
                            mesh.require_answers(link, self._settings.timeout)
                    watchdog.check()
                for key, _ in ready:
                    worker = key.data
                    kind, body, arrays = mesh.receive(self._links[worker])
                    content = pickle.loads(body) if kind == ERROR else codec.unpack(body, arrays)
                    if kind == WARNING:
                        warned.append(content)
                    else:
                        replies[worker] = content
                    watchdog.note_reply()
        except OSError as error:
            raise diagnose(self._actors[worker], worker, error) from None
        for reply in replies.values():
            if isinstance(reply, WorkerLost):
                raise reply
        return [replies[worker] for worker in range(self.size)], warned
