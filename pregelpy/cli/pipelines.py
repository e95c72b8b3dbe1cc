"""Pipelines from the shell: `pregelpy run "k-core --k 10 | max-clique" FILE`.

A stage's flags stand beside its name, or outside the quotes if no other stage has them. Each
function here takes a single job too.
"""

import re
import shlex
from collections.abc import Callable

from pregelpy.api.result import Result
from pregelpy.base.errors import ParameterError, suggestion
from pregelpy.cli import display, jobs
from pregelpy.model.parameters import parameters_of
from pregelpy.model.program import Pipeline, Program, stages_of

_QUOTED_OR_BAR = re.compile(r"""'[^']*'|"[^"]*"|\|""")
_PARAM_FLAGS = {"-p", "--param"}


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


def build(
    text: str, assignments: list[str], find: Callable[[str], type[Program]] = jobs.find
) -> Program | Pipeline:
    if is_bare_name(text):
        return jobs.build(find(text), assignments)
    stages = [(find(words[0]), _assignments_in(words)) for words in _split(text)]
    for assignment in assignments:
        key = assignment.partition("=")[0].replace("-", "_")
        owners = [own for cls, own in stages if key in parameters_of(cls)]
        if not owners:
            hint = suggestion(key, [name for cls, _ in stages for name in parameters_of(cls)])
            raise ParameterError(f"no stage has a parameter {key}{hint}")
        if len(owners) > 1:
            raise ParameterError(f"several stages have {key}: give it beside the stage's name")
        owners[0].append(assignment)
    built = [jobs.build(cls, own) for cls, own in stages]
    return Pipeline(*built) if len(built) > 1 else built[0]


def _assignments_in(words: list[str]) -> list[str]:
    assignments, plain = [], iter(jobs.as_plain_flags(words, _PARAM_FLAGS)[1:])
    for word in plain:
        flag, equals, assignment = word.partition("=")
        if flag not in _PARAM_FLAGS:
            flags = jobs.flags_of(jobs.find(words[0]))
            hint = suggestion(flag, flags) or "; the command's own go outside the quotes"
            raise ParameterError(f"{words[0]} has no flag {flag}{hint}")
        assignments.append(assignment if equals else next(plain))
    return assignments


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
