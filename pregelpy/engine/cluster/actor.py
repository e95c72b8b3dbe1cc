"""The Ray actor that holds one worker.

A separate thread executes the driver's commands, so the actor can always answer `heartbeat()`.
"""

import errno
import os
import pickle
import socket
import threading
import time
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import ray

from pregelpy.base import codec
from pregelpy.base.arrays import Bytes
from pregelpy.base.errors import PregelError, PregelWarning
from pregelpy.base.version import VERSION
from pregelpy.engine.cluster import mesh, pickling
from pregelpy.engine.host import Frame, Host, cause_of

# The kinds of reply. A reply's frame has its kind in place of the call's number.
ANSWER, ERROR, WARNING = range(3)


class Shared(NamedTuple):
    """As an argument, it stands for the value that the actor was last given in `set_shared()`."""


class Listening(NamedTuple):
    version: str  # of pregelpy on the worker's node
    address: mesh.Address


class Heartbeat(NamedTuple):
    thread: float  # the CPU seconds so far of the thread that executes commands
    process: float  # the CPU seconds of all threads
    link_failure: str | None  # why the link to the driver broke, if it did


@ray.remote(max_restarts=0, enable_task_events=False)  # type: ignore[call-overload]
class PregelWorker:
    def open(self, index: int, count: int, threads: int, ports: Sequence[int]) -> Listening:
        """Start listening for the peers and the driver."""
        pa.set_cpu_count(threads)
        self._host = Host(index, count, threads)
        self._listener = mesh.listen(ray.util.get_node_ip_address(), ports)
        self._shared: list[object] = []
        self._references: list[ray.ObjectRef] = []
        self._link_failure: str | None = None
        self._warnings: list[str] = []
        self._clock = time.CLOCK_MONOTONIC
        return Listening(VERSION, self._listener.getsockname()[:2])

    def join(self, addresses: Sequence[mesh.Address], secret: bytes, timeout: float) -> None:
        driver = mesh.join(self._host, self._listener, addresses, secret, timeout)
        self._collect_warnings()
        threading.Thread(target=self._serve, args=(driver,), name="pregelpy", daemon=True).start()

    def set_shared(self, value: object) -> None:
        self._shared[:] = [value]

    def borrow(self, references: list[ray.ObjectRef]) -> None:
        """Take the object references that the next command holds."""
        self._references = references

    def heartbeat(self) -> Heartbeat:
        return Heartbeat(time.clock_gettime(self._clock), time.process_time(), self._link_failure)

    def _collect_warnings(self) -> None:
        show = warnings.showwarning

        def collect(
            message: Warning | str, category: type[Warning], *rest: Any, **named: Any
        ) -> None:
            if issubclass(category, PregelWarning):
                self._warnings.append(str(message))
            else:
                show(message, category, *rest, **named)

        warnings.showwarning = collect
        warnings.simplefilter("always", PregelWarning)

    def _serve(self, driver: socket.socket) -> None:
        if hasattr(time, "pthread_getcpuclockid"):
            self._clock = time.pthread_getcpuclockid(threading.get_ident())
        with driver:
            try:
                while True:
                    mesh.send(driver, self._execute(mesh.receive(driver), driver))
            except (OSError, MemoryError) as error:
                self._link_failure = cause_of(error)
            finally:
                self._clock = time.CLOCK_MONOTONIC  # A thread's clock ends with the thread.

    def _execute(self, command: Frame, driver: socket.socket) -> Frame:
        arrays: list[Bytes] = []
        try:
            answer = self._host.run(command.call, self._load_and_call, (command,))
            reply = Frame(ANSWER, codec.pack(answer, arrays), arrays)
        except BaseException as error:  # This includes sys.exit() in a user's hook.
            reply = Frame(ERROR, pickle.dumps(_portable(error, self._host.index)), [])
        while self._warnings:
            mesh.send(driver, Frame(WARNING, codec.pack(self._warnings.pop(0)), []))
        return reply

    def _load_and_call(self, host: Host, command: Frame) -> object:
        references, self._references = self._references, []
        loaded: Any = pickling.loads(command.body, command.arrays, references)
        released, function, arguments = loaded
        command.arrays.clear()  # The function can then free a large argument piece by piece.
        for key in released:
            host.store.pop(key, None)
        return function(host, *map(self._loaded, arguments))

    def _loaded(self, argument: object) -> object:
        if isinstance(argument, Shared):
            argument = self._shared.pop()
        return argument.load() if isinstance(argument, pickling.Serialized) else argument


def _portable(error: BaseException, worker: int) -> PregelError:
    """An error of one of our own classes, which the driver is sure to have."""
    cls = next((c for c in type(error).__mro__ if c.__module__.startswith("pregelpy.")), None)
    if cls and issubclass(cls, PregelError):
        portable, cause = cls(*error.args), error.__cause__
        portable.vertex = getattr(error, "vertex", None)
        if str(error).startswith("cannot ") and str(error).endswith(os.strerror(errno.ENOENT)):
            node = ray.util.get_node_ip_address()
            portable.args = (f"{error} on node {node}; all nodes must see the driver's files",)
    else:
        portable = PregelError(f"worker {worker} failed: {type(error).__name__}: {error}")
        cause = error
    if cause:
        portable.add_note(f"On worker {worker}:\n{''.join(traceback.format_exception(cause))}")
    return portable
