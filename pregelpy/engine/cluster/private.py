"""A Ray of our own, which only this machine can reach and which leaves no process behind."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

import ray

from pregelpy.base.errors import PregelError

if TYPE_CHECKING:
    import psutil


def start(cpus: int) -> None:
    before = _rays_processes()
    try:
        with _loopback_only():
            ray.init("local", num_cpus=cpus, include_dashboard=False, logging_level=logging.ERROR)
    except BaseException as error:  # Ray's agents outlive a node that ends while they start.
        for process in _rays_processes() - before:
            _signal(process, "suspend")  # A suspended process cannot start others.
        for process in _rays_processes() - before:
            _signal(process, "kill")
        if isinstance(error, Exception):
            raise PregelError(f"Ray did not start: {error}") from error
        raise


def _rays_processes() -> "set[psutil.Process]":
    """The children of this process that run Ray's programs, and their descendants."""
    import psutil  # Importing Ray puts its own copy on the path.

    found, package = set(), os.path.dirname(ray.__file__)
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if any(word.startswith(package + os.sep) for word in child.cmdline()[:3]):
                found |= {child, *child.children(recursive=True)}
    return found


def _signal(process: "psutil.Process", action: str) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        getattr(process, action)()


@contextlib.contextmanager
def _loopback_only() -> Iterator[None]:
    """Have Ray listen on the loopback address only, and report no usage.

    Ray swaps a loopback address for the public one unless clusters are switched off, as they are
    by default on macOS. It reads the switch on import, and its processes inherit the variable.
    """
    from ray._private import ray_constants

    _provide_token()
    settings = {ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR: "0", "RAY_USAGE_STATS_ENABLED": "0"}
    added = settings.keys() - os.environ.keys()
    before = {name: os.environ[name] for name in settings.keys() - added}
    clusters, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
    os.environ.update(settings)
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = clusters
        os.environ.update(before)
        for name in added:
            del os.environ[name]


def _provide_token() -> None:
    """Ray generates a token and stores it in the home folder. Where it cannot, provide one."""
    folder = os.path.expanduser("~/.ray")
    writable = os.access(folder if os.path.isdir(folder) else os.path.dirname(folder), os.W_OK)
    if not (writable or os.path.exists(f"{folder}/auth_token") or os.getenv("RAY_AUTH_TOKEN_PATH")):
        os.environ.setdefault("RAY_AUTH_TOKEN", os.urandom(32).hex())
