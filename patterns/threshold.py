"""The threshold under which a `TracingPattern`'s vertices may send: delta-stepping, self-tuned.

A narrow window above the lowest priority needs many supersteps, in which most vertices only wait.
A wide one lets vertices send too early, and so again. The width moves to balance the two costs.
"""

import math
from typing import NamedTuple

# What a superstep costs even if it is empty, in messages along edges.
_SUPERSTEP_COST = 200
_WIDEN, _NARROW = 1.3, 0.7


class Effort(NamedTuple):
    """What the vertices with an unsent value did in one superstep."""

    lowest: float = math.inf  # of their priorities
    waiting: int = 0  # vertices that held their value back
    repeated: int = 0  # edges that carried a message once more


def add_efforts(a: Effort, b: Effort) -> Effort:
    return Effort(min(a.lowest, b.lowest), a.waiting + b.waiting, a.repeated + b.repeated)


# The level, the window's width, and the lowest priority of the superstep before.
Threshold = tuple[float, float, float]
CLOSED: Threshold = (-math.inf, 0.0, math.inf)


def raised(threshold: Threshold, effort: Effort) -> Threshold:
    (level, width, previous), (lowest, waiting, repeated) = threshold, effort
    if not math.isfinite(lowest):
        return lowest if waiting else level, width, previous
    width = width or max(0.0, lowest - previous)
    if repeated > waiting + _SUPERSTEP_COST:
        width *= _NARROW
    elif waiting:
        width *= _WIDEN
    return lowest + width, width, lowest
