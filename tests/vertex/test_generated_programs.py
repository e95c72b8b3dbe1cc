"""Random programs give the same result or the same error, compiled and interpreted."""

import os
import signal
from collections import Counter

import pytest
from hypothesis import settings

from tests.vertex.generator import __main__ as long_run
from tests.vertex.generator.columns import COLUMNS
from tests.vertex.generator.constructs import COMBINING, READING_MESSAGES, REDUCERS
from tests.vertex.generator.programs import CONSTRUCTS, ROLES, ROUND, program
from tests.vertex.generator.runs import compare
from tests.vertex.generator.types import TYPES

# Each takes seconds to compile, and a run takes milliseconds.
PROGRAMS, RUNS_OF_EACH = max(2, settings().max_examples // 7), 25


def test_compiled_and_interpreted_runs_agree():
    endings = Counter()
    first = next(seed for seed in range(ROUND) if set(program(seed).used) & set(COLUMNS))
    for seed in range(first, first + PROGRAMS):
        endings.update(compare(program(seed), RUNS_OF_EACH))
    assert endings["bailout"] <= 0.1 * endings.total(), endings
    assert endings["result"] >= 0.6 * endings.total(), endings


def test_the_programs_use_every_construct_every_reducer_and_each_type_in_each_role():
    many = [program(seed) for seed in range(700)]
    assert set(CONSTRUCTS).difference(*(each.used for each in many[:ROUND])) == set()
    reading = set().union(*READING_MESSAGES.values())
    assert reading.difference(*(each.used for each in many)) == set()
    roles = {role for each in many for role in each.roles.items()}
    assert roles == {(role, name) for role in ROLES for name in TYPES}
    source = "".join(each.source for each in many)
    for reducer in REDUCERS:
        start = reducer.source.partition("{")[0]
        assert f"aggregator = {start}" in source
        assert reducer.reading or f"combiner = {start}" in source
    assert [body for body in COMBINING.values() if body.splitlines()[0] not in source] == []


def _disagree():
    raise AssertionError("1 is not 2")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    ("fault", "timeout", "cause"),
    [
        (_disagree, "60", "AssertionError: 1 is not 2"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "60", "crash: the exit code is -9"),
        (signal.pause, "0.2", "hang"),
    ],
)
def test_the_long_run_outlives_a_failure(fault, timeout, cause, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(long_run, "compare", lambda *_: fault())
    options = ["--minutes", "0", "--seed", "7", "--timeout", timeout, "--failures", str(tmp_path)]
    assert long_run.main(options) == 1
    failure, totals = capsys.readouterr().out.splitlines()
    assert failure.startswith(f"seed 7: {cause}")
    assert totals == "programs 1, runs 0, results 0, errors 0, bailouts 0, failures 1"
    assert (tmp_path / "generated_7.py").read_text() == program(7).source
