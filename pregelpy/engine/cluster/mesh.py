"""Direct TCP links between the workers of a cluster, and from the driver to each of them.

Batches do not go through Ray's object store: that costs a copy and several round trips for each
batch, and routes small ones through the driver. The driver's commands avoid actor calls, which cost
several times what a sparse superstep does. A worker listens only until all have joined, and a
caller must prove that it knows a secret that came through Ray.
"""

import contextlib
import hmac
import math
import socket
import struct
import sys
import threading
import time
from collections.abc import Sequence

import numpy as np

from pregelpy.engine.host import Frame, Host

Address = tuple[str, int]

_HEADER = struct.Struct("<qQI")  # the call, the body's length, the number of arrays
_HANDSHAKE = struct.Struct("<I32s")  # the caller's index and its proof
_HANDSHAKE_SECONDS = 5.0  # An unknown caller that sends nothing delays the peers this long.
_COALESCE_BYTES = 1 << 16  # Below this, copying an array is cheaper than a system call for it.
_PROBES = 3  # An idle link may leave this many keepalive probes unanswered.
# Of Linux's `tcp_info`: the retransmissions and the probes that have had no answer, and the
# milliseconds since data, and since an acknowledgement, last came.
_TCP_INFO = struct.Struct("=2xBB48xII")


def listen(address: str, ports: Sequence[int] = (0,)) -> socket.socket:
    """Listen on the first of `ports` that is free; 0 lets the system choose."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    for port in ports[:-1]:
        with contextlib.suppress(OSError):
            return socket.create_server((address, port), family=family, backlog=1024)
    return socket.create_server((address, ports[-1]), family=family, backlog=1024)


def connect(
    address: Address, caller: int, called: int, secret: bytes, timeout: float
) -> socket.socket:
    """Open a link to a worker. The driver calls as the number after the last worker's."""
    link = socket.create_connection(address, timeout)
    link.sendall(_HANDSHAKE.pack(caller, _proof(secret, caller, called)))
    _configure(link, timeout)
    return link


def join(
    host: Host, listener: socket.socket, addresses: Sequence[Address], secret: bytes, timeout: float
) -> socket.socket:
    """Connect to the workers below `host`, and accept the others. Returns the driver's link."""
    deadline = time.monotonic() + timeout
    with listener:
        links = {
            peer: connect(addresses[peer], host.index, peer, secret, timeout)
            for peer in range(host.index)
        }
        while len(links) < host.count:
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError("timed out")
            listener.settimeout(left)
            link = listener.accept()[0]
            if (caller := _caller(link, host.index, secret)) is None:
                link.close()
            else:
                _configure(link, timeout)
                links[caller] = link
    for link in links.values():
        link.settimeout(None)
    driver = links.pop(host.count)
    for peer, link in links.items():
        _attach(host, peer, link)
    monitored = (host, links, timeout)
    threading.Thread(target=_monitor, args=monitored, name="pregelpy-links", daemon=True).start()
    return driver


def _proof(secret: bytes, caller: int, called: int) -> bytes:
    return hmac.digest(secret, f"{caller}>{called}".encode(), "sha256")


def _caller(link: socket.socket, called: int, secret: bytes) -> int | None:
    link.settimeout(_HANDSHAKE_SECONDS)
    try:
        caller, proof = _HANDSHAKE.unpack(_receive_bytes(link, _HANDSHAKE.size))
    except OSError:
        return None
    return caller if hmac.compare_digest(proof, _proof(secret, caller, called)) else None


def _configure(link: socket.socket, timeout: float) -> None:
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # The kernel breaks an idle link that has been cut for `timeout`. For a busy one there is
    # `require_answers`: TCP_USER_TIMEOUT would also break a link whose reader is merely late.
    link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    probe = _probe_seconds(timeout)
    limits = {"TCP_KEEPIDLE": probe, "TCP_KEEPINTVL": probe, "TCP_KEEPCNT": _PROBES}
    for name, value in limits.items():
        if hasattr(socket, name):
            link.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _probe_seconds(timeout: float) -> int:
    return min(math.ceil(timeout / (_PROBES + 1)), 32767)  # the most that Linux takes


def require_answers(link: socket.socket, timeout: float) -> None:
    """Raise if the other machine has ignored this link for `timeout`. It needs Linux."""
    if sys.platform == "linux":
        info = link.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
        resent, probes, *silences = _TCP_INFO.unpack(info)
        # The answer to a single retransmission or probe may still be in transit.
        if max(resent, probes) > 1 and min(silences) > 1000 * timeout:
            raise TimeoutError(f"no packet came back for timeout={timeout:g} s")


def _monitor(host: Host, links: dict[int, socket.socket], timeout: float) -> None:
    """Break the links that are cut, which wakes whoever waits to send on them."""
    while links := {peer: link for peer, link in links.items() if link.fileno() >= 0}:
        for peer, link in links.items():
            try:
                require_answers(link, timeout)
            except OSError as error:
                _break(host, peer, link, error)
        time.sleep(_probe_seconds(timeout))


def _break(host: Host, peer: int, link: socket.socket, error: Exception) -> None:
    host.inboxes[peer].put(error.with_traceback(None))  # A traceback would keep a batch alive.
    with contextlib.suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)


def _attach(host: Host, peer: int, link: socket.socket) -> None:
    def write(frame: Frame) -> None:
        try:
            send(link, frame)
        except OSError as error:
            _break(host, peer, link, error)

    def read() -> None:
        with link:
            try:
                while True:
                    host.inboxes[peer].put(receive(link))
            except (OSError, MemoryError) as error:
                _break(host, peer, link, error)

    host.outboxes[peer] = write
    # Each link has a reader thread, or two workers sending each other large batches could deadlock.
    threading.Thread(target=read, name=f"pregelpy-link-{peer}", daemon=True).start()


def send(link: socket.socket, frame: Frame) -> None:
    sizes = struct.pack(f"<{len(frame.arrays)}q", *(array.nbytes for array in frame.arrays))
    header = _HEADER.pack(frame.call, len(frame.body), len(frame.arrays))
    pending: list[bytes | memoryview] = [header, sizes, frame.body]
    for array in frame.arrays:
        if array.nbytes < _COALESCE_BYTES:
            pending.append(array.data)
        else:
            _send_all(link, b"".join(pending))
            _send_all(link, array.data)
            pending = []
    _send_all(link, b"".join(pending))


def receive(link: socket.socket) -> Frame:
    number, length, count = _HEADER.unpack(_receive_bytes(link, _HEADER.size))
    head = _receive_bytes(link, 8 * count + length)
    sizes = struct.unpack_from(f"<{count}q", head)
    arrays = [np.empty(size, np.uint8) for size in sizes]
    for array in arrays:
        _receive_into(link, array.data)
    return Frame(number, bytes(memoryview(head)[8 * count :]), arrays)


def _send_all(link: socket.socket, buffer: bytes | memoryview) -> None:
    """Unlike in `sendall`, the link's timeout bounds a pause, not the whole transfer."""
    rest = memoryview(buffer)
    while rest.nbytes:
        rest = rest[link.send(rest) :]


def _receive_bytes(link: socket.socket, size: int) -> bytearray:
    buffer = bytearray(size)
    _receive_into(link, memoryview(buffer))
    return buffer


def _receive_into(link: socket.socket, rest: memoryview) -> None:
    while rest.nbytes:
        size = link.recv_into(rest, 0, socket.MSG_WAITALL)
        if not size:
            raise ConnectionError("the link was closed")
        rest = rest[size:]
