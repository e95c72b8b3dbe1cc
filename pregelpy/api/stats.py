"""What a result tells of each superstep."""

from typing import Any, NamedTuple

from pregelpy.engine.steps import Step


class SuperstepStats(NamedTuple):
    superstep: int
    time: float  # seconds
    active: int  # vertices that ran
    messages: int  # sent, before any combining
    bytes: int  # sent between workers
    busy: tuple[float, ...]  # the seconds of `time` that each worker did not spend waiting
    aggregators: dict[str, Any]  # their totals after this superstep


def stats_of(step: Step, aggregators: dict[str, object]) -> SuperstepStats:
    active, messages, sent, busy = zip(*step.work, strict=True)
    counts = int(sum(active)), int(sum(messages)), int(sum(sent))
    return SuperstepStats(step.superstep, step.seconds, *counts, busy, aggregators)
