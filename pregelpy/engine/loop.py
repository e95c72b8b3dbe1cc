"""The one superstep loop. It runs on the driver, and holds the master's copy of the program."""

import logging
import sys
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
from pregelpy.engine.local import LocalTeam
from pregelpy.engine.pacing import Pacing
from pregelpy.engine.steps import BatchOfSteps, Steps
from pregelpy.engine.team import PartitionHandle, Team
from pregelpy.model.batches import Batch, BatchRequest, RunsBatches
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
_NO_MASTER = Program.master_compute
# Ctrl-C, the progress display and a checkpoint that is due by the time wait for a batch.
_BATCH_SECONDS = 0.02


class Checkpointer(Protocol):
    def restore(self, loop: "Loop") -> bool:
        """Resume `loop` from a checkpoint, if there is one."""

    def save_if_due(self, loop: "Loop", force: bool) -> None: ...

    def supersteps_until_due(self, superstep: int) -> int | None:
        """None if the time decides."""


class Watcher(NamedTuple):
    """`show` takes a superstep's number, its active vertices, its messages and the status."""

    show: Callable[[int, int, int, str], None]
    #: If not, it only displays the latest, and has no other effect.
    sees_each: bool = True


@dataclass
class Plan:
    program: Program  # prepared, with its ids translated
    runner_of: session.RunnerOf
    max_supersteps: int | None = None
    checkpoints: Checkpointer | None = None
    watcher: Watcher | None = None
    keeps_end: bool = False  # whether a checkpoint of the final state is taken too


def _private_copy(name: str, value: object) -> object:
    try:
        return copied(value)
    except codec.CannotTravel as error:
        raise PregelError(f"the attribute {name} cannot be copied: {error}") from None


def _show_batch(watcher: Watcher, first: int, batch: Batch) -> None:
    skipped = 0 if watcher.sees_each else len(batch.seconds) - 1
    active, messages = batch.active[skipped:].tolist(), batch.messages[skipped:].tolist()
    statuses = batch.statuses[-len(active) :]
    for superstep, shown in enumerate(
        zip(active, messages, statuses, strict=True), first + skipped
    ):
        watcher.show(superstep, *shown)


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
        self._of_objects = [at for at, x in enumerate(self._reducers) if x.kind.holds_objects]
        # Totals without objects cannot be changed, so the threads of one process can share them.
        is_near = team.size == 1 or isinstance(team, LocalTeam)
        self._needs_no_copy = is_near and not self._of_objects
        self._assigned: set[str] = set()
        record_assignments(self.program, self._assigned)
        self.steps = Steps()
        self._recorded: list[Any] = []  # the totals in the last record
        self.cut_short: str | None = None
        self._data = data
        overlapping = getattr(self.runner.during_superstep, "__func__", None)
        self._overlaps = overlapping is not PartitionProgram.during_superstep
        self._logs = _log.isEnabledFor(logging.DEBUG)
        self._is_followed = self._logs or plan.watcher is not None
        self._pacing = Pacing(self._may_batch())

    def _may_batch(self) -> bool:
        """A watcher that presses Ctrl-C must find the run at the superstep that it was told of."""
        plan, is_alone = self.plan, isinstance(self.team, LocalTeam) and self.team.size == 1
        defers = plan.checkpoints is not None or self.runner.stoppable
        if self._overlaps or self._logs or (defers and plan.watcher and plan.watcher.sees_each):
            return False
        return is_alone and isinstance(self.runner, RunsBatches)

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
        decisions, pacing = self.decisions, self._pacing
        has_master = getattr(self.runner.master_compute, "__func__", None) is not _NO_MASTER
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
            if pacing.run_singly >= pacing.next_try and not decisions.wake_all:
                batch = self._batch()
                if batch and len(batch.seconds) and not batch.is_unfinished:
                    continue
            pacing.run_singly += 1
            if self._superstep():
                self._hook("when_idle", master)
                decisions.halt |= not decisions.wake_all
            if has_master and not decisions.halt:
                self._hook("master_compute", master)
        if checkpoints and self.plan.keeps_end:
            checkpoints.save_if_due(self, force=True)

    def _batch(self) -> Batch | None:
        """Have the worker run supersteps and the master's turns after them, if it can."""
        master, plan, first = self.master, self.plan, self.master.superstep
        limits = [sys.maxsize if plan.max_supersteps is None else plan.max_supersteps - first]
        if plan.checkpoints and (until_due := plan.checkpoints.supersteps_until_due(first)):
            limits.append(until_due)
        is_observed = plan.watcher is not None and plan.watcher.sees_each
        request = BatchRequest(
            self.program, master, min(limits), _BATCH_SECONDS, self._pacing.run_singly, is_observed
        )
        (batch,) = self.team.call(session.run_batch, self.key, self.updates(again=True), request)
        self._pacing.note(count := len(batch.seconds) if batch else 0)
        if batch and count:
            kinds = [reducer.kind for reducer in self._reducers]
            described = list(zip(self.aggregators, kinds, self._totals(), strict=True))
            self.steps.append(BatchOfSteps(first, batch, described))
            master.superstep += count
            if plan.watcher:
                _show_batch(plan.watcher, first, batch)
        return batch

    def _superstep(self) -> bool:
        """Returns whether every worker voted to halt."""
        started, master, reducers = time.perf_counter(), self.master, self._reducers
        woken, self.decisions.wake_all = self.decisions.wake_all, False
        updates = self.updates() if reducers or self._assigned else None
        step_all = self._call_overlapping if self._overlaps else self.team.call
        replies = step_all(session.step, self.key, master.superstep, woken, updates)
        for aggregator in self._numbered:
            if (partial := aggregator.start_total()) is not NOTHING:
                self._fold(aggregator, partial)
        all_idle, work = True, []
        for idle, done, added, pieces in replies:
            all_idle &= idle
            work.append(done)
            for number, value in added:
                self._fold(self._numbered[number], value)
            if pieces:
                self._receive(pieces)
        seconds = time.perf_counter() - started
        self.steps.append((master.superstep, seconds, work, self._totals() if reducers else []))
        if self._is_followed:
            self._tell_of(seconds, work)
        master.superstep += 1
        return all_idle

    def _tell_of(self, seconds: float, work: list[session.Work]) -> None:
        master = self.master
        _log.debug("superstep %d took %.6f s", master.superstep, seconds)
        if self.plan.watcher:
            active, messages, _, _ = map(sum, zip(*work, strict=True))
            self.plan.watcher.show(master.superstep, int(active), int(messages), master.status)

    def _totals(self) -> list[Any]:
        """For the record, which must not change when the master changes a total in place."""
        totals = [reducer.value for reducer in self._reducers]
        earlier, self._recorded = self._recorded, totals
        for at in self._of_objects:
            repeats = earlier and is_unchanged(earlier[at], totals[at])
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
        totals = [reducer.value for reducer in self._reducers]
        if self._needs_no_copy and not self._assigned:
            return totals, {}
        assigned = {name: getattr(self.program, name) for name in self._assigned}
        if not again:
            self._assigned.clear()
        updates = totals, assigned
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
