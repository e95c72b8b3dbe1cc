"""The one superstep loop. It runs on the driver, and holds the master's copy of the program."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pregelpy.base import codec
from pregelpy.base.errors import PregelError
from pregelpy.engine import session
from pregelpy.engine.interrupt import Interrupt
from pregelpy.engine.team import Held, Team
from pregelpy.model.blame import blame
from pregelpy.model.kinds import ANYTHING
from pregelpy.model.partition_program import PartitionProgram
from pregelpy.model.program import Master, Program
from pregelpy.model.reducers import NOTHING

if TYPE_CHECKING:
    from pregelpy.engine.checkpoint import Checkpoints

INTERRUPTED = "interrupted"
_log = logging.getLogger("pregelpy.engine")
# These are sure to travel, and need no copy.
_NUMBERS = frozenset((bool, int, float))


class Step(NamedTuple):
    """The record of one superstep."""

    superstep: int
    seconds: float
    work: list[tuple[int, int, int, float]]  # of each worker: active, messages, bytes, seconds
    aggregators: list[Any]


@dataclass
class Plan:
    program: Program  # prepared, with its ids translated
    options: session.Options
    max_supersteps: int | None = None
    checkpoints: "Checkpoints | None" = None
    on_step: Callable[[Step, str], None] | None = None
    keeps_end: bool = False  # whether a checkpoint of the final state is taken too


def _own(value: Any) -> Any:
    """A copy of nested lists, dicts and sets, and of the writable arrays in them."""
    if type(value) in (list, tuple):
        return type(value)(map(_own, value))
    if type(value) is dict:
        return {key: _own(item) for key, item in value.items()}
    writable = type(value) is np.ndarray and value.flags.writeable
    return value.copy() if writable or type(value) is set else value


def _own_at_any_depth(name: str, value: object) -> object:
    try:
        return _own(value)
    except RecursionError:
        pass
    try:
        return codec.unpack(codec.pack(value))
    except codec.CannotTravel as error:
        raise PregelError(f"the attribute {name} cannot be copied: {error}") from None


class Loop:
    """One try at a run. After a lost worker, a new loop resumes from the last checkpoint."""

    def __init__(self, team: Team, data: Held, plan: Plan, interrupt: Interrupt) -> None:
        self.team, self.plan, self.interrupt = team, plan, interrupt
        self.program = plan.program._copy()
        # Or what the master changes in place would be missed by checkpoints, and seen by a retry.
        state, parameters = vars(self.program), self.program._parameters()
        state |= {
            name: _own_at_any_depth(name, x) for name, x in state.items() if name not in parameters
        }
        self.aggregators = self.program._aggregators()
        self._reducers = list(self.aggregators.values())
        self._needs_no_copy = team.size == 1 and all(r.kind != ANYTHING for r in self._reducers)
        self._assigned: set[str] = set()
        self.program._assigned = self._assigned
        self.steps: list[Step] = []
        self.cut_short: str | None = None
        self._data = data
        chores = getattr(type(self.program), "during_superstep", None)
        self._has_chores = chores not in (None, PartitionProgram.during_superstep)

    def _start_workers(self, key: int) -> None:
        program = self.team.ship(self.plan.program)
        replies = self.team.call(session.start, key, self._data.key(), program, self.plan.options)
        self.started = replies[0]
        self.master = Master(self.team.size, *self.started["size"])
        for reply in replies:
            self._receive(reply["pieces"])

    def run(self, output_key: int) -> list[dict[str, Any]]:
        """Run to the end, and leave each worker's output in its store."""
        sessions = Held(self.team, self._start_workers)
        try:
            self.key = sessions.key()
            self._supersteps()
            replies = self.team.call(session.finish, self.key, output_key, self._orders())
            for reply in replies:
                self._receive(reply.pop("pieces"))
            return replies
        finally:
            sessions.release()
            self.program._assigned = None

    def _supersteps(self) -> None:
        master, checkpoints, limit = self.master, self.plan.checkpoints, self.plan.max_supersteps
        # A checkpoint is taken after the master's turn, so a resumed run starts with the workers'.
        if not (checkpoints and checkpoints.restore(self)):
            self._hook("master_compute", master)
        while not master._halted:
            self.cut_short = master._cut_short
            if self.interrupt.requested:
                self.cut_short = INTERRUPTED
            elif limit is not None and master.superstep >= limit:
                self.cut_short = f"it reached max_supersteps={limit}"
            if checkpoints:
                checkpoints.save_if_due(self, force=self.cut_short is not None)
            if self.cut_short is not None:
                return
            if self._superstep():
                self._hook("when_idle", master)
                master._halted |= not master._wake
            if not master._halted:
                self._hook("master_compute", master)
        if checkpoints and self.plan.keeps_end:
            checkpoints.save_if_due(self, force=True)

    def _superstep(self) -> bool:
        """Returns whether every worker voted to halt."""
        started, master, reducers = time.perf_counter(), self.master, self._reducers
        woken, master._wake = master._wake, False
        orders = self._orders() if reducers or self._assigned else None
        step_all = self._call_beside_chores if self._has_chores else self.team.call
        replies = step_all(session.step, self.key, master.superstep, woken, orders)
        for reducer in reducers:
            if not reducer.persistent:
                reducer._total = NOTHING
            if reducer._added is not NOTHING:  # by the master itself
                self._fold(reducer, reducer._added)
                reducer._added = NOTHING
        all_idle, work = True, []
        for idle, done, added, pieces in replies:
            all_idle &= idle
            work.append(done)
            for number, value in added:
                self._fold(reducers[number], value)
            if pieces:
                self._receive(pieces)
        totals = [reducer.value for reducer in reducers]
        step = Step(master.superstep, time.perf_counter() - started, work, totals)
        self.steps.append(step)
        _log.debug("superstep %d took %.6f s", step.superstep, step.seconds)
        if self.plan.on_step:
            self.plan.on_step(step, master.status)
        master.superstep += 1
        return all_idle

    def _call_beside_chores(self, *call: Any) -> list[Any]:
        if self.team.size * self.started["threads"] == 1:  # who asks for one thread gets one
            self._hook("during_superstep")
            return self.team.call(*call)
        with ThreadPoolExecutor(1, "pregelpy-master") as beside:
            chores = beside.submit(self._hook, "during_superstep")
            try:
                return self.team.call(*call)
            finally:  # its error beats a lost worker, or a retry would build on half-done chores
                chores.result()

    def _fold(self, reducer: Any, value: Any) -> None:
        try:
            reducer._total = reducer._fold(reducer._total, value)
        except Exception as error:
            name = next(name for name, r in self.aggregators.items() if r is reducer)
            where = f"the aggregator {name} in superstep {self.master.superstep}"
            raise blame(error, where) from error

    def _orders(self) -> Any:
        """The aggregators' totals, and the attributes that the master has assigned since."""
        assigned = {name: getattr(self.program, name) for name in self._assigned}
        self._assigned.clear()
        orders = ([reducer.value for reducer in self._reducers], assigned)
        if self._needs_no_copy and _NUMBERS.issuperset(map(type, assigned.values())):
            return orders
        try:
            return codec.pack(orders)
        except codec.CannotTravel as error:
            names = ", ".join([*assigned, *self.aggregators])
            raise PregelError(f"one of {names} cannot reach the workers: {error}") from None

    def _receive(self, pieces: list[Any]) -> None:
        for piece in pieces:
            self._hook("receive", piece)

    def _hook(self, name: str, *arguments: Any) -> None:
        try:
            getattr(self.program, name)(*arguments)
        except PregelError:
            raise
        except Exception as error:
            where = f"{type(self.program).__name__}.{name}() in superstep {self.master.superstep}"
            raise blame(error, where) from error
