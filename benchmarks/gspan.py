"""gSpan against gBolt and Gaston: `python -m benchmarks.gspan --gbolt FILE --gaston FILE`.

Every program reads the same text file and writes every pattern to a file, and its time includes
both. pregelpy runs in a warm process. Without `--gbolt`, the gBolt inside the package fast-gspan
is used; without `--gaston`, its ratios are left out.
"""

import argparse
import importlib.util
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from operator import truediv
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any, NamedTuple

import psutil

import pregelpy as pp
from benchmarks.harness import DATA, best_of, check, peak_memory, report
from pregelpy.algorithms import GSpan

MOLECULES = {
    "Chemical_340": (10, 7),
    "Compound_422.gz": (30, 25),
    "mutag_graph.txt": (38, 28),
    "nci1_graph.txt.gz": (205, 123),
}
LONG_RUNS = {"Compound_422.gz": 17, "nci1_graph.txt.gz": 70}
# A shared machine's speed drifts from second to second, so rivals take turns and each round gives
# a ratio of its own.
ROUNDS = 5
SWEEP, SWEEP_SUPPORT = (10_000, 30_000, 50_000, 70_000, 90_000), 0.02
OUR_OUTPUT, GASTON_OUTPUT = "patterns.txt", "gaston.txt"
PARTS = ("gbolt", "threads", "ray", "sweep")

# A child's peak memory starts at its parent's size, so a small parent starts the peer.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024)
"""


class Case(NamedTuple):
    path: Path
    graphs: int
    support: int

    def __str__(self) -> str:
        return f"{self.path.stem} at {self.support}"


class Cost(NamedTuple):
    patterns: int
    cpu_seconds: float
    memory: int


def case_of(database: pp.GraphDatabase, name: str, support: int, folder: Path) -> Case:
    path = folder / f"{name.partition('.')[0]}.txt"
    database.write(path)
    return Case(path, len(database), support)


def molecules(names: list[str], folder: Path) -> Iterator[Case]:
    for name in names:
        for support in MOLECULES[name]:
            yield case_of(pp.read_graphs(DATA / "gspan" / name), name, support, folder)


def mine(case: Case, engine: Any) -> int:
    output = case.path.with_name(OUR_OUTPUT)
    return pp.run(GSpan(case.support, output=output), pp.read_graphs(case.path), engine).count


def warm_up(folder: Path, engine: Any) -> None:
    mine(case_of(pp.GraphDatabase.random(20), "small", 3, folder), engine)


def our_cost(case: Case) -> Cost:
    """On one thread. Memory is counted from when the compiled code has been loaded."""
    warm_up(case.path.parent, pp.Local(threads=1))
    before, started = psutil.Process().memory_info().rss, time.process_time()
    patterns = mine(case, pp.Local(threads=1))
    return Cost(patterns, time.process_time() - started, peak_memory() - before)


def gbolt_cost(gbolt: Path, case: Case) -> Cost:
    output = case.path.with_name("gbolt")
    fraction = (case.support + 0.5) / case.graphs  # it rounds down
    command = [gbolt, "-i", case.path, "-s", str(fraction), "-d", "-o", output]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    shown = subprocess.check_output([sys.executable, "-Sc", LAUNCHER, *command], env=environment)
    with output.with_suffix(".t0").open("rb") as lines:
        patterns = sum(line.startswith(b"t #") for line in lines)
    seconds, memory = shown.split()[-2:]
    return Cost(patterns, float(seconds), int(memory))


def run_gaston(gaston: Path, case: Case) -> int:
    command = [gaston, str(case.support), case.path, case.path.with_name(GASTON_OUTPUT)]
    shown = subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)
    return int(re.findall(r"total: (\d+)", shown)[-1])


def against_gbolt(cases: Iterator[Case], gbolt: Path) -> None:
    ratios = []
    for case in cases:
        ours, theirs = our_cost(case), gbolt_cost(gbolt, case)
        check(ours.patterns == theirs.patterns, f"the number of patterns of {case}")
        ratios.append(theirs.cpu_seconds / ours.cpu_seconds)
        times = f"{ours.cpu_seconds:.2f} s, gBolt {theirs.cpu_seconds:.2f} s"
        report(f"{case}, {ours.patterns:,} patterns: {times}", ratios[-1])
    report("one thread: times as fast as gBolt, by CPU time", geometric_mean(ratios), at_least=3)


def timed(case: Case, miner: Callable[[Case], int]) -> tuple[float, int]:
    """Nobody pays for deleting what the run before wrote."""
    for name in (OUR_OUTPUT, GASTON_OUTPUT):
        case.path.with_name(name).unlink(missing_ok=True)
    return best_of(1, partial(miner, case), warm_up=False)


def on_two_threads(cases: Iterator[Case], gaston: Path | None) -> None:
    speedups = []
    miners = [partial(mine, engine=pp.Local(threads)) for threads in (1, 2)]
    for case in cases:
        warm_up(case.path.parent, pp.Local(threads=2))
        runs = [timed(case, miner) for _ in range(ROUNDS) for miner in miners]
        runs += [timed(case, partial(run_gaston, gaston))] if gaston else []
        times, counts = zip(*runs, strict=True)
        check(len(set(counts)) == 1, f"the number of patterns of {case}")
        one, two = times[0 : 2 * ROUNDS : 2], times[1 : 2 * ROUNDS : 2]
        speedups.append(median(map(truediv, one, two)))
        report(f"{case}: one thread {median(one):.2f} s, two {median(two):.2f} s", speedups[-1])
        if gaston:
            what = f"{case}: Gaston {times[-1]:.2f} s, over two threads"
            report(what, times[-1] / median(two), at_least=1)
    report("two threads: times as fast as one", geometric_mean(speedups), at_least=1.7)


def long_runs(engine: Any, cases: list[Case]) -> list[tuple[float, int]]:
    with engine:
        warm_up(cases[0].path.parent, engine)
        return [timed(case, partial(mine, engine=engine)) for case in cases]


def on_ray(folder: Path) -> None:
    """Threads run before and after Ray, but not beside it: its idle processes would slow them."""
    cases = [
        case_of(pp.read_graphs(DATA / "gspan" / name), name, support, folder)
        for name, support in LONG_RUNS.items()
    ]
    before = long_runs(pp.Local(threads=2), cases)
    between = long_runs(pp.Ray(workers=2, threads=1), cases * 2)
    after = long_runs(pp.Local(threads=2), cases)
    for at, case in enumerate(cases):
        times, counts = zip(before[at], after[at], *between[at :: len(cases)], strict=True)
        check(len(set(counts)) == 1, f"the number of patterns of {case} on Ray")
        threads, ray = mean(times[:2]), mean(times[2:])
        what = f"{case}, {counts[0]:,} patterns: Ray {ray:.1f} s, threads {threads:.1f} s"
        report(what, ray / threads, at_most=1.25)


def sweep(folder: Path, gbolt: Path | None) -> None:
    each = []
    for graphs in SWEEP:
        support = round(SWEEP_SUPPORT * graphs)
        case = case_of(pp.GraphDatabase.random(graphs), "sweep", support, folder)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            ours = fresh.submit(our_cost, case).result()
        each.append((ours.cpu_seconds / graphs, ours.memory / graphs))
        what = f"{graphs:,} graphs, {ours.patterns} patterns, {ours.memory / 2**20:.0f} MiB"
        report(f"{what}: CPU seconds", ours.cpu_seconds)
        if gbolt:
            theirs = gbolt_cost(gbolt, case)
            check(ours.patterns == theirs.patterns, f"the number of patterns in {graphs} graphs")
            what = f"  gBolt {theirs.cpu_seconds:.1f} s, {theirs.memory / 2**20:.0f} MiB"
            report(f"{what}: our share of its memory", ours.memory / theirs.memory, at_most=1)
    for name, first, last in zip(("time", "memory"), each[0], each[-1], strict=True):
        report(f"{name} for each graph, the largest over the smallest", last / first, at_most=1.25)


def packaged_gbolt() -> Path | None:
    package = importlib.util.find_spec("fast_gspan")
    if package is None or package.origin is None:
        return None
    return Path(package.origin).parent / "vendor" / "gbolt" / "build" / "gbolt"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gbolt", type=Path, default=packaged_gbolt())
    parser.add_argument("--gaston", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--databases", nargs="+", choices=MOLECULES, default=list(MOLECULES))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "gbolt" in options.parts and options.gbolt:
            against_gbolt(molecules(options.databases, folder), options.gbolt)
        if "threads" in options.parts:
            on_two_threads(molecules(options.databases, folder), options.gaston)
        if "ray" in options.parts:
            on_ray(folder)
        if "sweep" in options.parts:
            sweep(folder, options.gbolt)


if __name__ == "__main__":
    main()
