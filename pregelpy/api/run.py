"""Running a job."""

import functools
import numbers
import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from pregelpy.api import variants
from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.inputs import converted, identifiable, require_graph
from pregelpy.api.output import Output
from pregelpy.api.pipeline import Stage, run_stages
from pregelpy.api.result import Result, RunRecord, TraceEntry
from pregelpy.base.errors import ParameterError, PregelError, Uncompilable, warn
from pregelpy.engine import identity, loading
from pregelpy.engine.interrupt import Interrupt
from pregelpy.engine.local import Local
from pregelpy.engine.loop import INTERRUPTED, Checkpointer, Loop, Plan, Watcher
from pregelpy.engine.session import RunnerOf
from pregelpy.engine.team import Engine, PartitionHandle, Team, count_argument, team_of
from pregelpy.io import files
from pregelpy.model.hooks import check_hooks
from pregelpy.model.kinds import Annotation
from pregelpy.model.parameters import parameters_of
from pregelpy.model.partition_program import PartitionProgram
from pregelpy.model.program import Pipeline, Program, copy_of, into_name, require_job, stages_of
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.declarations import require_travel
from pregelpy.vertex.globals import Snapshot
from pregelpy.vertex.named_columns import require_columns, require_columns_of_stages
from pregelpy.vertex.runner import Options, VertexRunner

_VERTEX_LABEL = re.compile("\0(-?\\d+)\0")
P = TypeVar("P", bound=Program)
Progress = Callable[[int, int, int, str], None]


def run(
    job: Program | Pipeline,
    data: object,
    engine: Engine | None = None,
    compile: bool | None = None,
    checkpoint: files.PathLike | None = None,
    checkpoint_every: int | None = None,
    max_supersteps: int | None = None,
    *,
    trace: Iterable[object] = (),
    progress: Progress | None = None,
    seed: int = 0,
) -> Result:
    """Run `job` on `data`, and change neither. A graph of NetworkX or igraph is converted first.

    `engine`: by default where the data lives. `compile`: True insists on compiled code, False
    interprets. `checkpoint`: a folder or URI, resumed from if it holds this run.
    `checkpoint_every`: in supersteps; by default, by elapsed time. `trace`: ids of vertices whose
    calls to record, which interprets. `progress(superstep, active, messages, status)` is called
    after each superstep. `seed`: that of `v.random`.

    A pipeline's result is its last stage's, with all of them in `stages`. The options hold for each
    stage, but `trace` for the last alone.
    """
    require_job(job)
    if compile not in (None, True, False):
        raise ParameterError(f"compile must be True, False or None, not {compile!r}")
    if checkpoint is None and checkpoint_every is not None:
        raise ParameterError("checkpoint_every needs a checkpoint folder")
    every = count_argument("checkpoint_every", checkpoint_every)
    limit = count_argument("max_supersteps", max_supersteps, least=0)
    seed = seed_argument(seed)
    folder = None if checkpoint is None else files.locate(checkpoint)
    if isinstance(trace, str) or not isinstance(trace, Iterable | None):
        raise ParameterError(f"trace must be a list of ids, not {trace!r}")
    if progress is not None and not callable(progress):
        raise ParameterError(f"progress must be a function, not {progress!r}")
    traced = [] if trace is None else list(trace)
    stages = stages_of(job)
    gpus = max(_check(stage, folder is not None) for stage in stages)
    if traced:
        _check_trace(stages[-1], compile)
    data = converted(data, job)
    if isinstance(job, Pipeline) and isinstance(data, Graph):
        require_columns_of_stages(job, data.vertex_columns, data.edge_columns)

    @functools.cache
    def team() -> Team:
        """It gets every stage's GPUs at once, since getting more replaces the workers."""
        chosen = _team_for(data, engine)
        chosen.require_gpus(gpus)
        return chosen

    def run_stage(stage: Stage, data: object) -> Result:
        program = prepared(stage.job, data)
        if isinstance(program, VertexProgram):
            require_travel(program)
        options = _options(program, data, compile, traced if stage.is_last else [], seed)
        plan = Plan(program, _runner_of(program, options), limit, keeps_end=not stage.is_last)
        by_partitions = variants.runs_by_partitions(
            stage.job, program, options, limit, stage.checkpoint
        )
        if by_partitions:
            plan.runner_of = variants.partition_program_of
        elif isinstance(data, Graph):
            require_columns(program, data.vertex_columns, data.edge_columns, is_prepared=True)
        if stage.checkpoint is not None:
            # This cannot wait, since the run may change an object that is one of its parameters.
            known = identity.identity_of(identifiable(stage.job, data), options.seed)
            known |= {"job": variants.saved_name(program)} if by_partitions else {}
            plan.checkpoints = _checkpoints(known, data, stage.checkpoint, every)
        if progress:
            plan.watcher = _watcher(progress, stage.title)
        if isinstance(program, PartitionProgram):
            team().require_gpus(program.gpus())
        try:
            return _Run(team(), data, plan, options).result(Program.__repr__(stage.job))
        except PregelError as error:
            error.args = (with_users_ids(str(error), data),)
            raise

    if isinstance(job, Pipeline):
        return run_stages(job, data, folder, run_stage)
    return run_stage(Stage(job, folder), data)


def seed_argument(seed: object) -> int:
    """Any int, as its lowest 64 bits with a sign."""
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
        raise ParameterError(f"seed must be an int, not {seed!r}")
    return (int(seed) + 2**63) % 2**64 - 2**63


@functools.cache
def _default_engine() -> Local:
    return Local()


def _team_for(data: object, engine: Engine | None) -> Team:
    if engine is None and isinstance(data, Graph) and not handle_of(data).on_driver:
        return handle_of(data).team
    return team_of(_default_engine() if engine is None else engine)


def _check(job: Program, checkpointed: bool) -> int:
    """Refuse what is wrong whatever the data. Returns the GPUs that it is known to need."""
    program = _accepted(job)
    if not isinstance(program, PartitionProgram):
        return 0
    if checkpointed and type(program).save is PartitionProgram.save:
        raise PregelError(f"{type(job).__name__} needs save() and restore() to be checkpointed")
    try:
        return program.gpus()
    except AttributeError:  # The number depends on what prepare() assigns.
        return 0


def _accepted(job: P) -> P:
    """A copy of `job` whose parameters, which may have been assigned since, are checked."""
    check_hooks(type(job), job.required_hooks)
    program = copy_of(job)
    for key, parameter in parameters_of(program).items():
        if not hasattr(program, key):
            raise ParameterError(f"{type(job).__name__} needs the parameter {key}")
        setattr(program, key, parameter.accept(getattr(program, key)))
    program.check_parameters()
    return program


def prepared(job: P, data: object) -> P:
    """A copy of `job` that has seen the data, with numbers in place of the user's ids."""
    if not getattr(job, "whole_input", False):
        require_graph(data, type(job).__name__)
    program = _accepted(job)
    if isinstance(data, Graph):
        for key, parameter in parameters_of(program).items():
            try:
                setattr(program, key, parameter.with_ids(getattr(program, key), data.numbers_of))
            except (ParameterError, TypeError) as error:
                raise ParameterError(f"{key}: {error}") from None
    program.prepare(data)
    return program


def _check_trace(job: Program, compile: bool | None) -> None:
    if isinstance(job, PartitionProgram):
        raise ParameterError("trace records calls of a VertexProgram, and this job is none")
    if compile:
        raise ParameterError("trace needs the interpreter: leave out compile=True")


def _options(
    program: Program, data: Any, compile: bool | None, trace: list[object], seed: int
) -> Options:
    if isinstance(program, PartitionProgram):
        return Options()
    traced = tuple(data.numbers_of(trace)) if trace else ()
    # This view holds an edge twice on purpose, once for each direction.
    repeats = handle_of(data).info.multigraph or (program.view == "undirected" and data.directed)
    return Options(False if trace else compile, traced, repeats, seed)


def _runner_of(program: Program, options: Options) -> RunnerOf:
    if isinstance(program, PartitionProgram):
        return _itself
    return functools.partial(VertexRunner, options=options)


def _itself(program: Program) -> PartitionProgram:
    assert isinstance(program, PartitionProgram)
    return program


def _result_type(program: Program) -> Annotation:
    if not isinstance(program, VertexProgram):
        return None
    unshaped = type(program).result_values is VertexProgram.result_values
    return program.result_type or (program.value_type if unshaped else None)


def _checkpoints(
    known: identity.Identity, data: object, folder: files.File, every: int | None
) -> Checkpointer:
    from pregelpy.engine.checkpoint import Checkpoints

    def identify() -> identity.Identity:
        if isinstance(data, Graph):
            return known | {"input": handle_of(data).digest()}
        return known | {"input": identity.digest_of_other(data)}

    return Checkpoints(folder, every, identify)


@dataclass
class Display:
    """A `progress` that only shows the latest superstep, and so need not be told of each."""

    show: Progress

    def __call__(self, superstep: int, active: int, messages: int, status: str) -> None:
        self.show(superstep, active, messages, status)


def _watcher(progress: Progress, title: str) -> Watcher:
    def show(superstep: int, active: int, messages: int, status: str) -> None:
        progress(superstep, active, messages, ": ".join(filter(None, (title, status))))

    return Watcher(show, sees_each=not isinstance(progress, Display))


def with_users_ids(text: str, data: Any) -> str:
    def name(match: re.Match[str]) -> str:
        found = data.ids_of([int(match[1])])[0]
        return match[1] if found is None else repr(found)

    return _VERTEX_LABEL.sub(name, text)


class _Run:
    def __init__(self, team: Team, data: Any, plan: Plan, options: Options) -> None:
        self._team, self._data, self._plan, self._options = team, data, plan, options
        self._name = type(plan.program).__name__
        self._interrupt = Interrupt()

    def result(self, job: str) -> Result:
        started, plan = time.perf_counter(), self._plan
        stoppable = getattr(plan.program, "stoppable", False)
        # The workers' output is made by running the job, and made again if they are lost.
        output = PartitionHandle(self._team, self._attempt)
        with self._interrupt.deferred(stoppable or plan.checkpoints is not None):
            self._team.retry(output.key)
            loop = self._loop
            if loop.cut_short == INTERRUPTED and not stoppable:
                raise KeyboardInterrupt
            asked_before = self._interrupt.requested
            # Ctrl-C is still deferred, since this hook may finish a file that the job is writing.
            result: Result = loop.program.make_result(Result(self._record(job, output, started)))
        if self._interrupt.requested and not (asked_before or stoppable):
            raise KeyboardInterrupt
        if self._interrupt.requested and plan.keeps_end and loop.cut_short != INTERRUPTED:
            raise KeyboardInterrupt  # This stage has ended, but the next must not start.
        return result

    def _record(self, job: str, output: PartitionHandle, started: float) -> RunRecord:
        loop, replies = self._loop, self._replies
        stopped = loop.cut_short is not None and loop.cut_short != loop.decisions.cut_short
        if loop.cut_short is not None and loop.decisions.cut_short is None:
            warn(f"{self._name} was cut short: {loop.cut_short}")
        return RunRecord(
            self._data,
            Output(self._data, output, replies, _result_type(loop.program)),
            loop.steps,
            {name: x.reducer.value for name, x in loop.aggregators.items()},
            not isinstance(loop.runner, VertexRunner) or loop.runner.compiled,
            loop.cut_short,
            time.perf_counter() - started,
            max(reply.compile_seconds for reply in replies),
            self._trace(loop.runner),
            job=job,
            into=into_name(self._plan.program),
            stopped=stopped,
            kinds={name: x.reducer.kind for name, x in loop.aggregators.items()},
        )

    def _input(self) -> PartitionHandle:
        team, data, program = self._team, self._data, self._plan.program
        if isinstance(data, Graph):
            return handle_of(data).placed_on(
                team, getattr(program, "whole_input", False), program.view
            )
        return PartitionHandle(team, lambda key: team.call(loading.keep, key, team.put(data)))

    def _attempt(self, output_key: int) -> None:
        plan, data = self._plan, self._input()
        may_restart = isinstance(plan.program, VertexProgram) and self._options.compile is None
        snapshot = Snapshot(plan.program) if may_restart else None  # type: ignore[arg-type]
        while True:
            try:
                self._loop = Loop(self._team, data, plan, self._interrupt)
                self._replies = self._loop.run(output_key)
                return
            except Uncompilable as error:
                if snapshot is None or self._options.compile is not None:
                    raise Uncompilable(
                        f"{self._name} cannot run compiled: {error}", error.reasons
                    ) from None
                reason = with_users_ids(str(error), self._data)
            snapshot.restore()
            warn(f"{self._name} is interpreted, which is slow: {reason}")
            self._options = self._options._replace(compile=False)
            plan.runner_of = _runner_of(plan.program, self._options)

    def _trace(self, runner: PartitionProgram) -> list[TraceEntry]:
        calls, entries = runner.trace if isinstance(runner, VertexRunner) else [], []
        for superstep, number, received, value, sent, halted in sorted(calls, key=lambda c: c[:2]):
            vertex, *targets = self._data.ids_of([number, *(target for target, _ in sent)])
            named = [(target, message) for target, (_, message) in zip(targets, sent, strict=True)]
            entries.append(TraceEntry(superstep, vertex, received, value, named, halted))
        return entries
