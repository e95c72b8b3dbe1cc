"""The one superstep loop. It runs on the driver, and holds the master's copy of the program."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from pregelpy.base import codec
from pregelpy.base.copying import copied, is_unchanged
from pregelpy.base.errors import PregelError
from pregelpy.engine import session
from pregelpy.engine.interrupt import Interrupt
from pregelpy.engine.team import PartitionHandle, Team
from pregelpy.model.master import Master, decisions_of
from pregelpy.model.parameters import parameters_of
from pregelpy.model.partition_program import PartitionProgram
from pregelpy.model.program import Program, aggregators_of, copy_of, record_assignments
from pregelpy.model.reducers import NOTHING, Aggregator
from pregelpy.model.user_errors import user_error

INTERRUPTED = "interrupted"
_log = logging.getLogger("pregelpy.engine")
# These are sure to travel, and need no copy.
_NUMBERS = frozenset((bool, int, float))


class Step(NamedTuple):
    """The record of one superstep."""

    superstep: int
    seconds: float
    work: list[session.Work]  # of each worker
    aggregators: list[Any]


class Checkpointer(Protocol):
    def restore(self, loop: "Loop") -> bool:
        """Resume `loop` from a checkpoint, if there is one."""

    def save_if_due(self, loop: "Loop", force: bool) -> None: ...


@dataclass
class Plan:
    program: Program  # prepared, with its ids translated
    runner_of: session.RunnerOf
    max_supersteps: int | None = None
    checkpoints: Checkpointer | None = None
    on_step: Callable[[Step, str], None] | None = None
    keeps_end: bool = False  # whether a checkpoint of the final state is taken too


def _private_copy(name: str, value: object) -> object:
    try:
        return copied(value)
    except codec.CannotTravel as error:
        raise PregelError(f"the attribute {name} cannot be copied: {error}") from None


class Loop:
    """One try at a run. After a lost worker, a new loop resumes from the last checkpoint."""

    def __init__(self, team: Team, data: PartitionHandle, plan: Plan, interrupt: Interrupt) -> None:
        self.team, self.plan, self.interrupt = team, plan, interrupt
        self.program = copy_of(plan.program)
        # Without copies, checkpoints would miss what the master changes in place, and a retry
        # would see it.
        state, parameters = vars(self.program), parameters_of(self.program)
        state |= {k: _private_copy(k, x) for k, x in state.items() if k not in parameters}
        self.runner = plan.runner_of(self.program)
        reducers = aggregators_of(self.program)
        self.aggregators = {name: Aggregator(reducer) for name, reducer in reducers.items()}
        self._reducers, self._numbered = list(reducers.values()), list(self.aggregators.values())
        self._needs_no_copy = team.size == 1 and all(
            not r.kind.holds_objects for r in self._reducers
        )
        self._assigned: set[str] = set()
        record_assignments(self.program, self._assigned)
        self.steps: list[Step] = []
        self.cut_short: str | None = None
        self._data = data
        overlapping = getattr(self.runner.during_superstep, "__func__", None)
        self._overlaps = overlapping is not PartitionProgram.during_superstep

    def _start_workers(self, key: int) -> None:
        program = self.team.ship(self.plan.program)
        replies = self.team.call(session.start, key, self._data.key(), program, self.plan.runner_of)
        self._threads = sum(reply.threads for reply in replies)
        self.master = Master(self.team.size, replies[0].num_vertices, replies[0].num_edges)
        self.decisions = decisions_of(self.master)
        for reply in replies:
            self._receive(reply.pieces)

    def run(self, output_key: int) -> list[session.Finished]:
        """Run to the end, and leave each worker's output in its store."""
        sessions = PartitionHandle(self.team, self._start_workers)
        try:
            self.key = sessions.key()
            self._supersteps()
            replies = self.team.call(session.finish, self.key, output_key, self.updates())
            for reply in replies:
                self._receive(reply.pieces)
            return [reply._replace(pieces=[]) for reply in replies]
        finally:
            sessions.release()
            record_assignments(self.program, None)

    def _supersteps(self) -> None:
        master, checkpoints, limit = self.master, self.plan.checkpoints, self.plan.max_supersteps
        decisions = self.decisions
        # A checkpoint is taken after the master's turn, so a resumed run starts with the workers'.
        if not (checkpoints and checkpoints.restore(self)):
            self._hook("master_compute", master)
        while not decisions.halt:
            self.cut_short = decisions.cut_short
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
                decisions.halt |= not decisions.wake_all
            if not decisions.halt:
                self._hook("master_compute", master)
        if checkpoints and self.plan.keeps_end:
            checkpoints.save_if_due(self, force=True)

    def _superstep(self) -> bool:
        """Returns whether every worker voted to halt."""
        started, master, reducers = time.perf_counter(), self.master, self._reducers
        woken, self.decisions.wake_all = self.decisions.wake_all, False
        updates = self.updates() if reducers or self._assigned else None
        step_all = self._call_overlapping if self._overlaps else self.team.call
        replies = step_all(session.step, self.key, master.superstep, woken, updates)
        for aggregator in self._numbered:
            if not aggregator.reducer.persistent:
                aggregator.set_total(NOTHING)
            if (partial := aggregator.take_partial()) is not NOTHING:  # added by the master itself
                self._fold(aggregator, partial)
        all_idle, work = True, []
        for idle, done, added, pieces in replies:
            all_idle &= idle
            work.append(done)
            for number, value in added:
                self._fold(self._numbered[number], value)
            if pieces:
                self._receive(pieces)
        step = Step(master.superstep, time.perf_counter() - started, work, self._totals())
        self.steps.append(step)
        _log.debug("superstep %d took %.6f s", step.superstep, step.seconds)
        if self.plan.on_step:
            self.plan.on_step(step, master.status)
        master.superstep += 1
        return all_idle

    def _totals(self) -> list[Any]:
        """For the record, which must not change when the master changes a total in place."""
        totals = [reducer.value for reducer in self._reducers]
        earlier = self.steps[-1].aggregators if self.steps else []
        for at, reducer in enumerate(self._reducers):
            if reducer.kind.holds_objects:
                repeats = at < len(earlier) and is_unchanged(earlier[at], totals[at])
                totals[at] = earlier[at] if repeats else copied(totals[at])
        return totals

    def _call_overlapping(self, *call: Any) -> list[session.StepReply]:
        if self._threads == 1:  # the user asked for one thread in all
            self._hook("during_superstep")
            return self.team.call(*call)
        with ThreadPoolExecutor(1, "pregelpy-master") as beside:
            hook = beside.submit(self._hook, "during_superstep")
            try:
                return self.team.call(*call)
            finally:  # its error outranks a lost worker, or a retry would build on half its work
                hook.result()

    def _fold(self, aggregator: Aggregator, value: Any) -> None:
        try:
            aggregator.add_to_total(value)
        except Exception as error:
            name = next(name for name, r in self.aggregators.items() if r is aggregator)
            where = f"the aggregator {name} in superstep {self.master.superstep}"
            raise user_error(error, where) from error

    def updates(self, again: bool = False) -> session.Updates:
        """The aggregators' totals, and the attributes that the master has assigned since.

        With `again`, the next updates hold these attributes too.
        """
        assigned = {name: getattr(self.program, name) for name in self._assigned}
        if not again:
            self._assigned.clear()
        updates = ([reducer.value for reducer in self._reducers], assigned)
        if self._needs_no_copy and _NUMBERS.issuperset(map(type, assigned.values())):
            return updates
        try:
            return codec.pack(updates)
        except codec.CannotTravel as error:
            names = ", ".join([*assigned, *self.aggregators])
            raise PregelError(f"one of {names} cannot reach the workers: {error}") from None

    def _receive(self, pieces: list[Any]) -> None:
        for piece in pieces:
            self._hook("receive", piece)

    def _hook(self, name: str, *arguments: object) -> None:
        try:
            getattr(self.runner, name)(*arguments)
        except PregelError:
            raise
        except Exception as error:
            where = f"{type(self.program).__name__}.{name}() in superstep {self.master.superstep}"
            raise user_error(error, where) from error
