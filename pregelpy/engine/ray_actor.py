"""The Ray actor that holds one worker.

A thread of its own obeys the driver's orders, so the actor is always free to answer `pulse()`.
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

from pregelpy import __version__
from pregelpy.base import codec
from pregelpy.base.errors import PregelError, PregelWarning
from pregelpy.engine import mesh, pickling
from pregelpy.engine.host import Frame, Host, cause_of
from pregelpy.engine.shipping import Parcel

# In a reply, these stand where the number of the call stands in other frames.
ANSWER, ERROR, WARNING = range(3)


class Shared(NamedTuple):
    """As an argument, it stands for the value that the actor was last given to `hold()`."""


class Pulse(NamedTuple):
    thread: float  # the CPU seconds so far of the one that obeys orders
    process: float  # and those of all threads
    link_failure: str | None  # why the link to the driver broke, if it did


@ray.remote(max_restarts=0, enable_task_events=False)  # type: ignore[call-overload]
class PregelWorker:
    def open(
        self, index: int, count: int, threads: int, ports: Sequence[int]
    ) -> tuple[str, mesh.Address]:
        """Start listening for peers. Returns this node's version of pregelpy, and the address."""
        pa.set_cpu_count(threads)
        self._host = Host(index, count, threads)
        self._listener = mesh.listen(ray.util.get_node_ip_address(), ports)
        self._held: list[Any] = []
        self._references: list[ray.ObjectRef] = []
        self._link_failure: str | None = None
        self._warnings: list[str] = []
        self._clock = time.CLOCK_MONOTONIC
        return __version__, self._listener.getsockname()[:2]

    def join(self, addresses: Sequence[mesh.Address], secret: bytes, timeout: float) -> None:
        driver = mesh.join(self._host, self._listener, addresses, secret, timeout)
        self._collect_warnings()
        threading.Thread(target=self._serve, args=(driver,), name="pregelpy", daemon=True).start()

    def hold(self, value: Any) -> None:
        self._held[:] = [value]

    def borrow(self, references: list[ray.ObjectRef]) -> None:
        """Take those that the next order refers to."""
        self._references = references

    def pulse(self) -> Pulse:
        return Pulse(time.clock_gettime(self._clock), time.process_time(), self._link_failure)

    def _collect_warnings(self) -> None:
        show = warnings.showwarning

        def collect(message: Any, category: Any, *rest: Any, **named: Any) -> None:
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
                    mesh.send(driver, self._obey(mesh.receive(driver), driver))
            except (OSError, MemoryError) as error:
                self._link_failure = cause_of(error)
            finally:
                self._clock = time.CLOCK_MONOTONIC  # a thread's clock ends with it

    def _obey(self, order: Frame, driver: socket.socket) -> Frame:
        try:
            answer, arrays = self._host.run(order.call, self._open_and_call, (order,)), []  # type: ignore[var-annotated]
            reply = Frame(ANSWER, codec.pack(answer, arrays), arrays)
        except BaseException as error:  # sys.exit() in a user's hook, too
            reply = Frame(ERROR, pickle.dumps(_portable(error, self._host.index)), [])
        while self._warnings:
            mesh.send(driver, Frame(WARNING, codec.pack(self._warnings.pop(0)), []))
        return reply

    def _open_and_call(self, host: Host, order: Frame) -> Any:
        references, self._references = self._references, []
        opened: Any = pickling.loads(order.body, order.arrays, references)
        released, function, arguments = opened
        order.arrays.clear()  # so that the function can free a large argument piece by piece
        for key in released:
            host.store.pop(key, None)
        return function(host, *map(self._opened, arguments))

    def _opened(self, argument: Any) -> Any:
        if isinstance(argument, Shared):
            argument = self._held.pop()
        return argument.open() if isinstance(argument, Parcel) else argument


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
