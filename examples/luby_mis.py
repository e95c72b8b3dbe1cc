"""A maximal independent set: no two members are neighbours, and no vertex can be added.

Source: Luby (1986).

    pregelpy run examples/luby_mis.py:LubyMis examples/links.txt --seed 1

In each round of two supersteps, the undecided vertices draw tickets. One whose ticket is lower than
all its neighbours' joins the set and excludes them. The direction of edges is ignored.
"""

from collections.abc import Sequence
from enum import Enum, auto

import pregelpy as pp


class Status(Enum):
    UNDECIDED = auto()
    IN_SET = auto()
    EXCLUDED = auto()


Ticket = tuple[float, pp.VertexId]  # The id breaks ties.


class LubyMis(pp.VertexProgram[Status, Ticket]):
    view = "simple"
    memo_type = float

    def compute(self, v: pp.Vertex, messages: Sequence[Ticket]) -> None:
        if v.superstep == 0:
            v.value = Status.UNDECIDED
        if v.superstep % 2 == 0:
            if messages:  # A neighbour has just joined.
                v.value = Status.EXCLUDED
            else:
                v.memo = v.random.random()
                v.send_to_neighbors((v.memo, v.id))
        else:
            ticket = (v.memo, v.id)
            if all(ticket < other for other in messages):
                v.value = Status.IN_SET
                v.send_to_neighbors(ticket)
        if v.value is not Status.UNDECIDED:
            v.retire()
