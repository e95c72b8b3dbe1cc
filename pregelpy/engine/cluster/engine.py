"""The engine for a Ray cluster. Ray is imported only when it starts."""

import logging
import math
import numbers
import os
import socket
import urllib.parse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pregelpy.base.cores import usable_cores
from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.engine.team import Engine, Team, count_argument

if TYPE_CHECKING:
    from pregelpy.engine.cluster.team import RayTeam

# A few workers for each core help to try a job out. Many more only use up the memory.
_MOST_WORKERS_PER_CORE = 4
_CONNECT_SECONDS = 10.0


class Ray(Engine):
    """Run on Ray actors, one for each partition. Use it in a `with` block.

    It uses the Ray that is already initialised, or the one at `address`, or else starts one that
    only this machine can reach.

    `workers`: by default one for each node. `threads`: for each worker; by default a node's CPUs
    are shared among its workers. `retries`: how often a run goes on after losing a worker.
    `timeout`: the seconds after which a silent or blocked worker counts as lost;
    `superstep_timeout`: after which a busy one does. `ports`: those on which workers may listen
    for the driver and each other; by default any.
    """

    # Whether the running Ray is one that an engine started.
    _private = False

    def __init__(
        self,
        workers: int | None = None,
        address: str | None = None,
        *,
        threads: int | None = None,
        retries: int = 3,
        timeout: float = 60.0,
        superstep_timeout: float | None = None,
        ports: Sequence[int] | None = None,
    ) -> None:
        self.workers = count_argument("workers", workers)
        if not isinstance(address, str | None):
            raise ParameterError(f"address must be 'auto' or 'host:port', not {address!r}")
        self.address = address
        self.threads = count_argument("threads", threads)
        limit = superstep_timeout
        self._settings = (
            count_argument("retries", retries, least=0) or 0,
            _seconds("timeout", timeout),
            None if limit is None else _seconds("superstep_timeout", limit),
            _ports(ports),
        )
        self._workers: RayTeam | None = None
        self._connected = False
        self._closed = False

    def __repr__(self) -> str:
        return f"Ray(workers={self.workers}, address={self.address!r})"

    def __enter__(self) -> "Ray":
        self._closed = False
        return super().__enter__()

    def _team(self) -> Team:
        if self._closed:
            raise PregelError("this Ray engine is closed: use it inside its `with` block")
        if self._workers is None:
            try:
                self._connect()
                from pregelpy.engine.cluster.placement import Request
                from pregelpy.engine.cluster.team import RayTeam, Settings

                request = Request(self.workers, self.threads, private=Ray._private)
                self._workers = RayTeam(request, Settings(*self._settings))
            except BaseException:
                self.close()
                raise
        return self._workers

    def _connect(self) -> None:
        import ray

        _keep_the_drivers_environment()
        address = self.address or "local"
        if self.address in (None, "", "auto"):  # ray.init() follows the same rule.
            address = os.environ.get("RAY_ADDRESS") or address
        _refuse_ray_client(address)
        if ray.is_initialized():
            if Ray._private:
                self._check_fits_here()
            return
        if address == "local":
            self._check_fits_here()
            self._connected = Ray._private = True
            from pregelpy.engine.cluster import private

            private.start(usable_cores())
            return
        self._connected, Ray._private = True, False
        try:
            _require_listener(address)
            ray.init(address, logging_level=logging.ERROR)
        except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
            raise PregelError(f"cannot connect to Ray at {address}: {error}") from None

    def _check_fits_here(self) -> None:
        cores = usable_cores()
        if (self.workers or 1) > (most := _MOST_WORKERS_PER_CORE * max(2, cores)):
            raise PregelError(
                f"there is no room for {self.workers} workers: this machine has {cores} CPUs, "
                f"enough for {most} at most; to use a cluster, give its address"
            )

    def close(self) -> None:
        self._closed = True
        workers, self._workers = self._workers, None
        try:
            if workers:
                workers.close()
        finally:
            if self._connected:
                import ray

                self._connected = Ray._private = False
                ray.shutdown()


def _refuse_ray_client(address: str) -> None:
    """Ray's calls also go to a client under RAY_CLIENT_MODE, and once any client has connected."""
    import ray
    from ray._private.client_mode_hook import client_mode_should_convert

    through_client = client_mode_should_convert() or ray.util.client.ray.is_connected()
    if through_client or ("://" in address and not ray.is_initialized()):
        raise PregelError(
            "the driver must run on a node of the cluster, not through Ray Client or the "
            "dashboard's address: send it there with `ray job submit`"
        )


def _keep_the_drivers_environment() -> None:
    """Under `uv run`, Ray would install the project again for each worker, unless told not to."""
    from ray._private import ray_constants

    switch = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
    if switch not in os.environ:
        os.environ[switch] = "0"
        setattr(ray_constants, switch, False)  # Ray read the variable when it was imported.


def _seconds(name: str, value: object) -> float:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise ParameterError(f"{name} must be a number of seconds above 0, not {value!r}")
    return float(value)


def _ports(ports: object) -> list[int]:
    if ports is None:
        return [0]
    listed = list(ports) if isinstance(ports, Sequence) else []
    if not listed or not all(isinstance(port, int) and 0 < port < 2**16 for port in listed):
        raise ParameterError(f"ports must be a list or a range of port numbers, not {ports!r}")
    return listed


def _require_listener(address: str) -> None:
    """Ray itself keeps trying for minutes where nobody listens."""
    place = urllib.parse.urlsplit(f"//{address}")
    if place.hostname and place.port:
        from ray._private.services import resolve_ip_for_localhost

        host = resolve_ip_for_localhost(place.hostname)
        socket.create_connection((host, place.port), _CONNECT_SECONDS).close()
