"""Refusing a value, a memo or an aggregate that cannot travel, with the line that stored it."""

import functools
import linecache
from types import CodeType, FunctionType
from typing import Any

from pregelpy.base import codec
from pregelpy.base.errors import PregelError
from pregelpy.base.fingerprint import names_used_by
from pregelpy.model.reducers import Aggregator, Reducer
from pregelpy.model.user_errors import source_line
from pregelpy.vertex.assignments import Site, assignments_to
from pregelpy.vertex.interpreter.copies import checked_copy
from pregelpy.vertex.spec import ProgramSpec

#: Code, and the offset of the instruction in it that last read or assigned the variable.
Place = tuple[CodeType, int]


class Refusals:
    """Decides what becomes of a variable that cannot travel.

    It is refused at once, unless the program has an assignment to it that has not run yet. That
    may replace it in time, so the error then waits until the values are needed.
    """

    def __init__(self, name: str, spec: ProgramSpec) -> None:
        self._name, self._spec = name, spec
        self._waits = False
        self.assigned_at: Place | None = None  # in the running call
        self.executed: set[Site] = set()
        self.pending: dict[int, PregelError] = {}  # by the vertex's id

    def refuse(self, cause: codec.CannotTravel, who: str, vertex: int, last_use: Place) -> None:
        """It is not known whether the call assigned the part at fault, or put it in later."""
        if vertex not in self.pending:
            places = [self.assigned_at, last_use] if self.assigned_at else [last_use]
            lines = "\n  or ".join(dict.fromkeys(_shown(*place) for place in places))
            error = PregelError(f"{who}: v.{self._name}: {cause}\n  at {lines}")
            error.vertex, self.pending[vertex] = vertex, error
        self._waits = self._waits or bool(assignments_to(self._name, self._spec) - self.executed)
        if not self._waits:
            raise self.pending[vertex] from None

    def raise_pending(self) -> None:
        if self.pending:
            raise self.pending[min(self.pending)]


def watch_aggregators(spec: ProgramSpec) -> None:
    """Make `add` refuse what cannot travel, unless the master may replace the total in time."""
    methods = (x for cls in type(spec.program).__mro__ for x in vars(cls).values())
    others = (x for x in methods if isinstance(x, FunctionType) and x not in spec.functions)
    masters = (x for x in others if x.__name__ != "compute")
    watched = [x for x in spec.aggregators.values() if x.kind.holds_objects]
    if watched and not any("value" in names_used_by(x.__code__, "STORE_ATTR") for x in masters):
        for reducer in watched:
            vars(reducer)["add"] = functools.partial(_add_if_it_travels, reducer)


def _add_if_it_travels(reducer: Reducer, *arguments: Any, **named: Any) -> None:
    type(reducer).add(reducer, *arguments, **named)
    try:
        checked_copy(arguments)
    except codec.CannotTravel:  # Combining may have turned it into something that can.
        aggregator = Aggregator(reducer)
        aggregator.add_partial(checked_copy(aggregator.take_partial()))


def _shown(code: CodeType, offset: int) -> str:
    line: Any = next(line for start, end, line in code.co_lines() if start <= offset < end)
    return source_line(code.co_filename, line, linecache.getline(code.co_filename, line))
