"""Programs with lists, sets, dicts and dataclasses: `python -m benchmarks.values [--parts ...]`.

Each program's file has `case(scale)`, which gives a job and a graph, and `check(scale, values)`.
"""

import argparse
import functools
import gc
import importlib
import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import pregelpy as pp
from benchmarks import graphs, plain_pregel
from benchmarks.harness import DATA, best_of, check, peak_memory, report

NAMES = (
    "bipartite_matching",
    "hits",
    "label_propagation",
    "semi_clustering",
    "shortest_path_lists",
    "triangle_lists",
)
# The graph of this scale tells how many edges each unit of scale adds.
TRIAL_SCALE = 20
Check = Callable[[dict[int, Any]], None]


class Case(NamedTuple):
    name: str
    job: Any
    graph: pp.Graph
    check: Check


class Programs(NamedTuple):
    folder: Path
    edges: int

    def module(self, name: str) -> ModuleType:
        if str(self.folder) not in sys.path:
            sys.path.append(str(self.folder))
        return importlib.import_module(name)

    def case(self, name: str) -> Case:
        """On a graph of at least `edges` edges."""
        return _case(self.module(name), self.edges)


@functools.cache
def _case(module: ModuleType, edges: int) -> Case:
    scale = math.ceil(edges * TRIAL_SCALE / module.case(TRIAL_SCALE)[1].num_edges)
    while (made := module.case(scale))[1].num_edges < edges:
        scale += 1 + scale // 100
    return Case(module.__name__, *made, _once_for_each_answer(partial(module.check, scale)))


def _once_for_each_answer(check_values: Check) -> Check:
    """A check in plain Python can take longer than all the runs."""
    passed: list[dict[int, Any]] = []

    def check_if_new(values: dict[int, Any]) -> None:
        if values not in passed:
            check_values(values)
            passed[:] = [values]

    return check_if_new


@functools.cache
def _compiled(module: ModuleType, edges: int, threads: int) -> tuple[float, pp.Result]:
    case = _case(module, edges)
    seconds, result = best_of(3, partial(pp.run, case.job, case.graph, pp.Local(threads), True))
    case.check(result.to_dict())
    return seconds, result


def compiled_run(programs: Programs, name: str, threads: int = 1) -> tuple[float, pp.Result]:
    return _compiled(programs.module(name), programs.edges, threads)


def compiled(programs: Programs) -> None:
    ratios = []
    for case in map(programs.case, NAMES):
        fast = compiled_run(programs, case.name)[0]
        slow, result = best_of(1, partial(pp.run, case.job, case.graph, pp.Local(1), False), False)
        case.check(result.to_dict())
        ratios.append(slow / fast)
        what = f"{case.name}, {fast:.3f} s: times the interpreter ({slow:.1f} s)"
        report(what, ratios[-1], at_least=10)
    report("the geometric mean", statistics.geometric_mean(ratios), at_least=30)


def labels(programs: Programs) -> None:
    import networkit

    networkit.setNumberOfThreads(1)
    case = programs.case("label_propagation")
    ours = compiled_run(programs, case.name)[0] / case.job.rounds
    peer = graphs.as_networkit(case.graph)
    seconds, found = best_of(3, lambda: networkit.community.PLP(peer, 0, case.job.rounds).run())
    check(1 < found.getPartition().numberOfSubsets() < peer.numberOfNodes(), "PLP's communities")
    theirs = seconds / found.numberOfIterations()
    what = f"a round of label propagation, {ours:.4f} s: times NetworKit's ({theirs:.4f} s)"
    report(what, theirs / ours, at_least=1)


class Scores(NamedTuple):
    hub: float
    authority: float


class HitsWithTuples(pp.VertexProgram[Scores, float]):
    rounds: int = 10
    combiner = pp.Sum(float)
    squares = pp.Sum(float)

    def compute(self, v: pp.Vertex, messages: Sequence[float]) -> None:
        hub, authority = v.value if v.superstep else Scores(1.0, 1.0)
        if v.superstep % 2 == 1:
            hub /= math.sqrt(self.squares.value or 1.0)
            authority = sum(messages) / math.sqrt(self.squares.value or 1.0)
            self.squares.add(authority**2)
            for edge in v.in_edges:
                v.send(edge.source, authority)
        else:
            if v.superstep > 0:
                authority /= math.sqrt(self.squares.value)
                hub = sum(messages)
                self.squares.add(hub**2)
            v.send_to_neighbors(hub)
        v.value = Scores(hub, authority)

    def master_compute(self, master: pp.Master) -> None:
        if master.superstep > 2 * self.rounds:
            master.halt()


def hits(programs: Programs) -> None:
    case = programs.case("hits")
    ours = compiled_run(programs, case.name)[0]
    twin, result = best_of(3, partial(pp.run, HitsWithTuples(), case.graph, pp.Local(1), True))
    case.check(result.to_dict())
    what = f"hits with a dataclass, {ours:.3f} s: over a NamedTuple ({twin:.3f} s)"
    report(what, ours / twin, at_most=1.2)


def triangles(programs: Programs) -> None:
    case = programs.case("triangle_lists")
    ours, result = compiled_run(programs, case.name)
    theirs, counts = best_of(1, partial(nx.triangles, case.graph.to_networkx()), warm_up=False)
    check(result.to_dict() == counts, "triangles")
    report(f"triangles, {ours:.3f} s: times NetworkX ({theirs:.2f} s)", theirs / ours, at_least=5)


def broadcast(programs: Programs) -> None:
    """Every vertex of a dense graph has many neighbours on the other worker."""
    graph, job = pp.Graph.gnp(1000, 0.2), programs.module("triangle_lists").Triangles()
    result = pp.run(job, graph, pp.Local(1, partitions=2), True)
    check(result.to_dict() == nx.triangles(graph.to_networkx()), "triangles on two workers")
    once = 2 * graph.num_edges * np.dtype(np.int64).itemsize
    sent = sum(step.bytes for step in result.stats)
    report("bytes sent, over those of each broadcast list once", sent / once, at_most=1.1)


def threads(programs: Programs) -> None:
    ratios = []
    for name in NAMES:
        one, two = (compiled_run(programs, name, count)[0] for count in (1, 2))
        ratios.append(one / two)
        report(f"{name}: two threads ({two:.3f} s) against one", one / two, at_least=1.6)
    report("the geometric mean", statistics.geometric_mean(ratios), at_least=1.6)


def in_new_process(function: Callable[..., float], *arguments: str, **variables: str) -> float:
    call = f"from benchmarks import values; print(values.{function.__name__}(*{arguments!r}))"
    command = [sys.executable, "-c", call]
    return float(subprocess.check_output(command, env=os.environ | variables).split()[-1])


def seconds_of_first_run(folder: str, name: str) -> float:
    case = Programs(Path(folder), edges=1000).case(name)
    seconds, result = best_of(1, partial(pp.run, case.job, case.graph, pp.Local(1), True), False)
    case.check(result.to_dict())
    return seconds


def first_compile(programs: Programs) -> None:
    for name in NAMES:
        with tempfile.TemporaryDirectory() as cache:
            arguments = str(programs.folder), name
            seconds = in_new_process(seconds_of_first_run, *arguments, PREGELPY_CACHE_DIR=cache)
        report(f"{name}: the first run with an empty cache, s", seconds, at_most=10)


class Churn(pp.VertexProgram[list[int], list[int]]):
    """In each superstep, every value and every message is replaced by one of another length."""

    def compute(self, v: pp.Vertex, messages: Sequence[list[int]]) -> None:
        v.value = [v.superstep] * (1 + (v.id + v.superstep) % 40)
        if v.superstep < 1000:
            v.send_to_neighbors(v.value)
        else:
            v.vote_to_halt()


def megabytes_gained() -> float:
    peaks = []
    graph = pp.Graph.grid(100, 100)
    result = pp.run(
        Churn(), graph, pp.Local(1), True, progress=lambda *_: peaks.append(peak_memory())
    )
    check(all(x == [1000] * (1 + u % 40) for u, x in result.to_dict().items()), "the last lists")
    return (peaks[1000] - peaks[100]) / 1e6


def memory(programs: Programs) -> None:
    gained = in_new_process(megabytes_gained)
    report("peak memory gained from superstep 100 to 1,000, MB", gained, at_most=5)


class PageRank(pp.VertexProgram[float, float]):
    combiner = pp.Sum(float)

    def compute(self, v: pp.Vertex, messages: Sequence[float]) -> None:
        v.value = 0.15 + 0.85 * sum(messages) if v.superstep else 1.0
        if v.superstep == 10:
            v.vote_to_halt()
        elif v.degree:
            v.send_to_neighbors(v.value / v.degree)


class Distances(pp.VertexProgram[float, float]):
    combiner = pp.Min(float)

    def compute(self, v: pp.Vertex, messages: Sequence[float]) -> None:
        if v.superstep == 0:
            v.value = math.inf
        best = min(messages, default=0.0 if v.id == 0 else math.inf)
        if best < v.value:
            v.value = best
            for edge in v.edges:
                v.send(edge.target, best + edge.weight)
        v.vote_to_halt()


def typed_cases(graph: pp.Graph) -> list[Case]:
    from scipy.sparse import csgraph

    def check_ranks(values: dict[int, float]) -> None:
        links, ranks = graphs.as_scipy(graph).sign(), np.ones(graph.num_vertices)
        for _ in range(10):
            ranks = 0.15 + 0.85 * (links.T @ (ranks / links.sum(axis=1).clip(min=1)))
        check(np.allclose([values[u] for u in range(len(ranks))], ranks), "ranks")

    def check_distances(values: dict[int, float]) -> None:
        distances = csgraph.dijkstra(graphs.as_scipy(graph), indices=0)
        check(values == dict(enumerate(distances.tolist())), "distances")

    return [
        Case("PageRank", PageRank(), graph, check_ranks),
        Case("shortest paths", Distances(), graph, check_distances),
    ]


def processor_seconds(case: Case, *rivals: Callable[[], dict[int, Any]]) -> list[float]:
    """Each one's best of three. They take turns, so that a busy machine slows them alike."""
    best = [math.inf] * len(rivals)
    for turn, (at, work) in itertools.product(range(3), enumerate(rivals)):
        gc.collect()
        started = time.process_time()
        values = work()
        best[at] = min(best[at], time.process_time() - started)
        if turn == 0:
            case.check(values)
    return best


def against_plain_dicts(case: Case) -> None:
    job, graph, plain = case.job, case.graph, plain_pregel.Graph(case.graph)
    ours, fair, bare = processor_seconds(
        case,
        lambda: pp.run(job, graph, pp.Local(1), False).to_dict(),
        lambda: plain_pregel.Run(job, plain, copies=True).values(),
        lambda: plain_pregel.Run(job, plain, copies=False).values(),
    )
    report(f"{case.name} interpreted, {ours:.2f} s: times plain dicts", fair / ours, at_least=1)
    report("    times plain dicts that never copy", bare / ours)


def interpreter(programs: Programs) -> None:
    weighted = programs.case("shortest_path_lists").graph
    for case in (*map(programs.case, NAMES), *typed_cases(weighted)):
        against_plain_dicts(case)


def main() -> None:
    measures = (compiled, labels, hits, triangles, broadcast, threads, first_compile, memory)
    parts = {part.__name__: part for part in (*measures, interpreter)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA.parent / "programs")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--edges", type=int, default=1_000_000, help="the least in each graph")
    options = parser.parse_args()
    if missing := [name for name in NAMES if not (options.folder / f"{name}.py").is_file()]:
        parser.error(f"{options.folder} has no {missing[0]}.py")
    for name in options.parts:
        parts[name](Programs(options.folder.resolve(), options.edges))


if __name__ == "__main__":
    main()
