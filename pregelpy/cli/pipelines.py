"""Pipelines from the shell: `pregelpy run "k-core --k 10 | max-clique" FILE`.

A stage's flags stand beside its name, or outside the quotes if no other stage has them. Each
function here takes a single job too.
"""

import re
import shlex
from collections.abc import Callable
from typing import NamedTuple

from pregelpy.api.result import Result
from pregelpy.base.errors import ParameterError, suggestion
from pregelpy.cli import display, jobs
from pregelpy.model.parameters import parameters_of
from pregelpy.model.program import Pipeline, Program, stages_of

_QUOTED_OR_BAR = re.compile(r"""'[^']*'|"[^"]*"|\|""")
_STAGE_FLAGS = {"-p", "--param", "--into"}


def is_bare_name(text: str) -> bool:
    """Whether it is neither a pipeline, nor one job with its flags inside the quotes."""
    return not any(mark in text for mark in ("|", " --", " -p "))


def _split(text: str) -> list[list[str]]:
    """The words of each stage, quoted as in a shell. A backslash is an ordinary character."""
    stages = []
    for part in _QUOTED_OR_BAR.sub(lambda m: "\0" if m[0] == "|" else m[0], text).split("\0"):
        words = shlex.shlex(part, posix=True)
        words.whitespace_split, words.commenters, words.escape = True, "", ""
        try:
            stages.append(list(words))
        except ValueError:
            raise ParameterError(f"a quote is not closed in {text!r}") from None
        if not stages[-1] or stages[-1][0].startswith("-"):
            raise ParameterError(f"stage {len(stages)} of {text!r} must start with a job's name")
    return stages


def as_plain_flags(arguments: list[str], flags_with_values: set[str]) -> list[str]:
    """Rewrite the flags of every stage that stand outside the quotes, as for a single job."""
    text = jobs.job_name(arguments, flags_with_values)
    if text is None or is_bare_name(text):
        return jobs.as_plain_flags(arguments, flags_with_values)
    rest = list(arguments)
    rest.remove(text)
    for name, *_ in _split(text):
        rest = jobs.as_plain_flags([name, *rest], flags_with_values)[1:]
    return [text, *rest]


class _Stage(NamedTuple):
    cls: type[Program]
    assignments: list[str]
    intos: list[str]  # More than one is an error.

    def built(self) -> Program:
        job = jobs.build(self.cls, self.assignments)
        if len(self.intos) > 1:
            raise ParameterError(f"{self.cls.__name__} got --into twice")
        # An attribute of the job's own may hide the method.
        return Program.into(job, self.intos[0]) if self.intos else job


def build(
    text: str,
    assignments: list[str],
    into: str | None = None,
    find: Callable[[str], type[Program]] = jobs.find,
) -> Program | Pipeline:
    """`assignments` and `into` stood outside the quotes. The latter is for the last stage."""
    if is_bare_name(text):
        stages = [_Stage(find(text), assignments, [])]
    else:
        stages = [_stage_of(find(words[0]), words) for words in _split(text)]
        for assignment in assignments:
            _owner_of(assignment, stages).assignments.append(assignment)
    stages[-1].intos.extend([] if into is None else [into])
    built = [stage.built() for stage in stages]
    return Pipeline(*built) if len(built) > 1 else built[0]


def _owner_of(assignment: str, stages: list[_Stage]) -> _Stage:
    key = assignment.partition("=")[0].replace("-", "_")
    owners = [stage for stage in stages if key in parameters_of(stage.cls)]
    if not owners:
        hint = suggestion(key, [name for stage in stages for name in parameters_of(stage.cls)])
        raise ParameterError(f"no stage has a parameter {key}{hint}")
    if len(owners) > 1:
        raise ParameterError(f"several stages have {key}: give it beside the stage's name")
    return owners[0]


def _stage_of(cls: type[Program], words: list[str]) -> _Stage:
    stage, plain = _Stage(cls, [], []), iter(jobs.as_plain_flags(words, _STAGE_FLAGS)[1:])
    for word in plain:
        flag, equals, value = word.partition("=")
        if flag not in _STAGE_FLAGS:
            hint = suggestion(flag, [*jobs.flags_of(cls), "--into"])
            hint = hint or "; the command's own go outside the quotes"
            raise ParameterError(f"{words[0]} has no flag {flag}{hint}")
        values = stage.intos if flag == "--into" else stage.assignments
        values.append(value if equals else next(plain))
    return stage


def name_of(job: Program | Pipeline) -> str:
    return " | ".join(type(stage).__name__ for stage in stages_of(job))


def reached_last_stage(job: Program | Pipeline, result: Result) -> bool:
    return len(result.stages) == len(stages_of(job))


def summary_of(job: Program | Pipeline, result: Result) -> display.JsonObject:
    """What a pipeline adds to the summary of a run."""
    if not isinstance(job, Pipeline):
        return {}
    stages = [
        display.report_of(stage, its_result, 0.0, None)
        for stage, its_result in zip(job.stages, result.stages, strict=False)
    ]
    for stage in stages:
        del stage["output"], stage["seconds"]["load"]
    return {"job": name_of(job), "input": stages[0]["input"], "stages": stages}
