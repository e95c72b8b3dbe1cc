"""The run as the master's hooks see it."""

import time
from dataclasses import dataclass


@dataclass
class Decisions:
    """What the hooks have asked of the engine."""

    halt: bool = False
    cut_short: str | None = None
    wake_all: bool = False


class Master:
    """The run as `master_compute()` sees it."""

    def __init__(self, workers: int, num_vertices: int, num_edges: int) -> None:
        self.superstep = 0
        self.workers = workers
        # Of the input, in the program's view.
        self.num_vertices, self.num_edges = num_vertices, num_edges
        self.status = ""  # shown by the progress display
        self._decisions = Decisions()
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        """Seconds since every worker had finished `start()`."""
        return time.perf_counter() - self._started

    def halt(self) -> None:
        """End the run before this superstep: the answer is complete."""
        self._decisions.halt = True

    def cut_short(self, reason: str) -> None:
        """End the run before this superstep, unfinished. A checkpoint can resume it."""
        self._decisions.cut_short = reason

    def wake_all(self) -> None:
        """Run every vertex in this superstep, the sleeping ones too, but not the retired."""
        self._decisions.wake_all = True


def decisions_of(master: Master) -> Decisions:
    return master._decisions
