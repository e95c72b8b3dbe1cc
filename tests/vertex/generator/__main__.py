"""The long run: `python -m tests.vertex.generator --minutes 60 --seed 0 --failures FOLDER`."""

import argparse
import itertools
import multiprocessing
import sys
import time
import traceback
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from tests.vertex.generator.programs import program
from tests.vertex.generator.runs import compare


class Report(NamedTuple):
    endings: Counter
    case: str = ""  # the last that was started
    failure: str = ""  # its first line is the cause


def _work(generated, runs, pipe):
    """Each case is sent before it runs, since a crash leaves no later chance."""
    try:
        pipe.send(compare(generated, runs, lambda case: pipe.send(repr(case))))
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        pipe.send(Report(Counter(), failure=f"{cause}\n{traceback.format_exc()}"))


def in_child(generated, runs, seconds):
    context = multiprocessing.get_context("fork")
    reading, writing = context.Pipe(duplex=False)
    child = context.Process(target=_work, args=(generated, runs, writing))
    child.start()
    writing.close()
    case = ""
    try:
        while reading.poll(seconds):
            match reading.recv():
                case str(started):
                    case = started
                case Report(failure=failure):
                    return Report(Counter(), case, failure)
                case endings:
                    return Report(endings)
        return Report(Counter(), case, f"hang: a run took more than {seconds} s")
    except EOFError:
        child.join()
        return Report(Counter(), case, f"crash: the exit code is {child.exitcode}")
    finally:
        child.kill()
        child.join()


def _record(generated, report, folder):
    print(f"seed {generated.seed}: {report.failure.splitlines()[0][:300]}", flush=True)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"generated_{generated.seed}.py").write_text(generated.source)
        (folder / f"generated_{generated.seed}.txt").write_text(f"{report.case}\n{report.failure}")


def _options(arguments):
    parser = argparse.ArgumentParser(description="Compare compiled and interpreted programs.")
    parser.add_argument("--minutes", type=float, default=1, help="0 runs a single program")
    parser.add_argument("--seed", type=int, default=0, help="of the first program; they count up")
    parser.add_argument("--failures", type=Path, help="a folder for failing sources and cases")
    parser.add_argument("--runs", type=int, default=30, help="of each program")
    parser.add_argument("--timeout", type=float, default=180, help="seconds for a single run")
    return parser.parse_args(arguments)


def main(arguments=None):
    options = _options(arguments)
    end, totals = time.monotonic() + 60 * options.minutes, Counter()
    for generated in map(program, itertools.count(options.seed)):
        report = in_child(generated, options.runs, options.timeout)
        totals.update(report.endings, program=1, run=report.endings.total())
        if report.failure:
            totals["failure"] += 1
            _record(generated, report, options.failures)
        if time.monotonic() >= end:
            break
    names = ["program", "run", "result", "error", "bailout", "failure"]
    print(", ".join(f"{name}s {totals[name]}" for name in names))
    return 1 if totals["failure"] else 0


if __name__ == "__main__":
    sys.exit(main())
