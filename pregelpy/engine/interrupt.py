"""Deferring Ctrl-C until a run reaches its next barrier."""

import contextlib
import signal
import threading
from collections.abc import Iterator


class Interrupt:
    """`requested` asks the loop to stop at its next barrier."""

    def __init__(self) -> None:
        self.requested = False

    @contextlib.contextmanager
    def deferred(self, defer: bool) -> Iterator[None]:
        """Turn the first Ctrl-C into a request. The second raises as usual."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if not (defer and on_main_thread and is_default):
            yield
            return

        def request(*_: object) -> None:
            self.requested = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, request)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
