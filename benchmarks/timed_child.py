"""Timing work in a forked process, which is stopped when it takes too long."""

import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

_MOST_REPEATS = 5
# Work is repeated until it has taken this many seconds.
_ENOUGH = 1.5
# A limit is in the clock's seconds. On a busy machine, CPU seconds take several times as long.
_CPU_PATIENCE = 4


class Work(NamedTuple):
    run: Callable[[], Any]
    answer: Callable[[Any], Any] | None = None  # from what `run` returned, and not timed
    warm_up: Callable[[], Any] | None = None


class Timing(NamedTuple):
    seconds: float
    answer: Any = None
    cut_off: bool = False  # If so, `seconds` is a lower bound.

    def __str__(self) -> str:
        return f"{'>' if self.cut_off else ''}{self.seconds:.3g} s"


def _repeat(work: Work, clock: Callable[[], float], parent: Connection) -> None:
    if work.warm_up:
        work.warm_up()
    parent.send("started")
    times: list[float] = []
    while len(times) < _MOST_REPEATS and sum(times) < _ENOUGH:
        started = clock()
        found = work.run()
        times.append(clock() - started)
        if len(times) == 1:
            parent.send("in time")
    parent.send(Timing(min(times), work.answer and work.answer(found)))


def time_in_child(work: Work, limit: float, cpu: bool = False) -> Timing:
    """The best time of a few runs. `limit` holds for the first."""
    import psutil

    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    clock = time.process_time if cpu else time.perf_counter
    child = context.Process(target=_repeat, args=(work, clock, writer))
    child.start()
    writer.close()
    try:
        reader.recv()
        before = sum(psutil.Process(child.pid).cpu_times()[:2])
        if not reader.poll(limit * (_CPU_PATIENCE if cpu else 1)):
            used = sum(psutil.Process(child.pid).cpu_times()[:2]) - before
            return Timing(used if cpu else limit, cut_off=True)
        reader.recv()
        timing: Timing = reader.recv()
        return timing
    except EOFError:
        raise SystemExit("the process that was being timed failed") from None
    finally:
        child.kill()
        child.join()
