"""A program as named phases, with the master choosing the next."""

from collections.abc import Callable, Sequence
from typing import ClassVar, TypeVar

import pregelpy as pp

V = TypeVar("V")
M = TypeVar("M")
Phase = Callable[["PhasePattern", pp.Vertex, Sequence[object]], None]


class PhasePattern(pp.VertexProgram[V, M]):
    """List the phases' names in `phases`, and define a method `(self, v, messages)` for each.

    A phase starts by calling its method on every vertex that has not retired. It then calls it on
    those with messages, and ends when none is under way. `self.step(v)` counts its supersteps.
    """

    phases: ClassVar[tuple[str, ...]] = ()

    # Which phase is running, and in which superstep it began.
    _running = pp.First(tuple[int, int], persistent=True)

    def next_phase(self, ended: str) -> str | None:
        """On the master: the next phase's name, or None to end. By default, the next listed.

        An aggregator that sums up a whole phase must be persistent; assign to it here to reset it.
        """
        later = self.phases[self.phases.index(ended) + 1 :]
        return later[0] if later else None

    def step(self, v: pp.Vertex) -> int:
        """The superstep within this phase, from 0."""
        return v.superstep - self._running.value[1]

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        cls.required_hooks = tuple(cls.phases)
        dispatch: Phase = _nothing
        for number, name in enumerate(cls.phases):
            dispatch = _either(number, getattr(cls, name, _nothing), dispatch)
        cls._dispatch = dispatch  # type: ignore[attr-defined]

    def check_parameters(self) -> None:
        if not self.phases or isinstance(self.phases, str):
            raise pp.PregelError(f"{type(self).__name__} must list its methods' names in `phases`")

    def compute(self, v: pp.Vertex, messages: Sequence[M]) -> None:
        v.vote_to_halt()
        self._dispatch(v, messages)  # type: ignore[attr-defined]

    def when_idle(self, master: pp.Master) -> None:
        name = self.next_phase(self.phases[self._running.value[0]])
        if name is None:
            return
        if name not in self.phases:
            known = ", ".join(self.phases)
            raise pp.PregelError(f"next_phase() returned {name!r}, but the phases are {known}")
        self._running.value = self.phases.index(name), master.superstep
        master.status = name
        master.wake_all()


def _nothing(self: PhasePattern, v: pp.Vertex, messages: Sequence[object]) -> None:
    pass


def _either(number: int, phase: Phase, other: Phase) -> Phase:
    """Choose the phase by a chain of plain calls, since a look-up by name would not compile."""

    def dispatch(self: PhasePattern, v: pp.Vertex, messages: Sequence[object]) -> None:
        if self._running.value[0] == number:
            phase(self, v, messages)
        else:
            other(self, v, messages)

    return dispatch
