"""Ctrl-C while compiled code runs. Python acts on a signal only when that code returns."""

import contextlib
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator

# The process has this long to stop Ray and write a partial result, and is then ended by force.
_GRACE_SECONDS = 5.0
_TERMINATED = 128 + signal.SIGTERM


class FirstCtrlC:
    """Whether it asks for a checkpoint or a partial result, which get as long as they need."""

    is_graceful = False


@contextlib.contextmanager
def exit_if_stuck_after_ctrl_c(code: int) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    previous = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(reader, code), daemon=True).start()
    # A scheduler stops a job with SIGTERM, and that too must leave no process and no draft.
    on_terminate = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
        signal.set_wakeup_fd(previous)
        writer.close()


def _watch(reader: socket.socket, code: int) -> None:
    presses = 0
    with reader:
        try:
            while received := reader.recv(1):
                if received[0] == signal.SIGTERM:
                    code = _TERMINATED
                    reader.settimeout(_GRACE_SECONDS)
                elif received[0] == signal.SIGINT:
                    presses += 1
                    if presses > FirstCtrlC.is_graceful:
                        reader.settimeout(_GRACE_SECONDS if presses == 1 else 1.0)
                    else:
                        os.write(2, b"\nstopping after this superstep; Ctrl-C again stops now\n")
        except TimeoutError:
            os.write(2, b"\x1b[?25h\n" if os.isatty(2) else b"")  # The spinner hid the cursor.
            os._exit(code)
