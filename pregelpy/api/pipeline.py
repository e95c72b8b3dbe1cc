"""Running a pipeline's stages in turn, on one team of workers.

With a checkpoint folder, each stage has a folder of its own in it, and ends with a checkpoint of
its final state. Run again, a finished stage only restores that and hands over its result.
"""

import dataclasses
import time
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from pregelpy.api.graph import Graph
from pregelpy.api.result import Result, record_of, with_record, yielded_graph
from pregelpy.base.errors import PregelError
from pregelpy.engine.loop import INTERRUPTED
from pregelpy.io.files import File
from pregelpy.model.program import Pipeline, Program


class Stage(NamedTuple):
    job: Program
    checkpoint: File | None
    title: str = ""  # empty for a job that runs alone
    is_last: bool = True


def run_stages(
    pipeline: Pipeline,
    data: object,
    checkpoint: File | None,
    run: Callable[[Stage, object], Result],
) -> Result:
    results: list[Result] = []
    count, cut_short = len(pipeline.stages), None
    for number, job in enumerate(pipeline.stages, start=1):
        title = f"stage {number} of {count}, {type(job).__name__}"
        # After a stage that was cut short, checkpoints would be stale once that stage is resumed.
        folder = None if checkpoint is None or cut_short else checkpoint / f"stage-{number}"
        stage = Stage(job, folder, title, number == count)
        try:
            result = run(stage, data)
            results.append(result)
            if result.cut_short == INTERRUPTED:
                cut_short = INTERRUPTED
            elif result.cut_short:
                cut_short = cut_short or f"{title}: {result.cut_short}"
            if stage.is_last or record_of(result).stopped:
                break
            data = _graph_of(result)
        except PregelError as error:
            error.args = (f"{title}: {error}",)
            raise
    return _combined(results, cut_short, None if stage.is_last else stage.title)


def _graph_of(result: Result) -> Graph:
    """Building the graph counts towards the stage's time."""
    started = time.perf_counter()
    graph = yielded_graph(result)
    if not isinstance(graph, Graph):
        raise PregelError(f"its result's graph is a {type(graph).__name__}, not a pp.Graph")
    record_of(result).seconds += time.perf_counter() - started
    return graph


def _combined(results: list[Result], cut_short: str | None, stopped_in: str | None) -> Result:
    """The last stage's result, of its own class, that also knows the others."""
    last = results[-1]
    record = dataclasses.replace(
        record_of(last),
        cut_short=cut_short,
        seconds=sum(result.seconds for result in results),
        compile_seconds=sum(record_of(result).compile_seconds for result in results),
        stages=results,
    )
    if stopped_in is not None:
        return Result(dataclasses.replace(record, output=_NoOutput(stopped_in), into=None))  # type: ignore[arg-type]
    return with_record(last, record)


class _NoOutput:
    """The output of a stopped pipeline. An earlier stage's values must not pass for the last's."""

    kind, has_selection = None, False

    def __init__(self, stopped_in: str) -> None:
        self._stopped_in = stopped_in

    def copy_for(self, data: object) -> "_NoOutput":
        return self

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise PregelError(f"the pipeline was stopped in {self._stopped_in}: see result.stages")
