"""What a superstep costs with one active vertex of a million: `python -m benchmarks.supersteps`.

With `PREGELPY_RELEASED`, a checkout of a release, each time is also given as a share of its.
"""

import functools
import os
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

import pregelpy as pp
from benchmarks.harness import best_of, check, report, run_named
from pregelpy.algorithms import BreadthFirstSearch

VERTICES, SUPERSTEPS = 1_000_000, 50_000


class Walk(pp.VertexProgram[int, int]):
    """Counts the hops along a path."""

    combiner = pp.Min(int)

    def compute(self, v: pp.Vertex, messages: Sequence[int]) -> None:
        if messages or v.id == 0:
            v.value = min(messages, default=0)
            v.send_to_neighbors(v.value + 1)
            self.visit(v)
        v.vote_to_halt()

    def visit(self, v: pp.Vertex) -> None:
        pass


class WithAggregators(Walk):
    visited = pp.Sum(int, persistent=True)
    farthest = pp.ArgMax(float)

    def visit(self, v: pp.Vertex) -> None:
        self.visited.add(1)
        self.farthest.add(v.value, v.id)


class WithMaster(WithAggregators):
    reached = 0

    def master_compute(self, master: pp.Master) -> None:
        self.reached = self.visited.value
        if self.reached > master.num_vertices:
            master.halt()


class WithStatus(WithMaster):
    def master_compute(self, master: pp.Master) -> None:
        super().master_compute(master)
        master.status = f"{self.reached} reached"


class WithMasterInPython(WithAggregators):
    def master_compute(self, master: pp.Master) -> None:
        self._host = os.getpid()


class WithLists(pp.VertexProgram[int, list[int]]):
    def compute(self, v: pp.Vertex, messages: Sequence[list[int]]) -> None:
        if messages or v.id == 0:
            v.value = len(messages) and messages[0][0]
            v.send_to_neighbors([v.value + 1, v.id])
        v.vote_to_halt()


#: For each: the job, the options of its run, and the target for its share of the time before.
CASES: dict[str, tuple[pp.VertexProgram[Any, Any], dict[str, Any], float]] = {
    "bfs": (BreadthFirstSearch(0), {}, 0.1),
    "plain": (Walk(), {}, 0.1),
    "aggregators": (WithAggregators(), {}, 0.1),
    "master": (WithMaster(), {}, 0.1),
    "status": (WithStatus(), {}, 0.1),
    "lists": (WithLists(), {}, 0.1),
    "progress": (WithMaster(), {"progress": lambda *_: None}, 1),
    "python-master": (WithMasterInPython(), {}, 1),
    "two-partitions": (WithMaster(), {"engine": pp.Local(2, partitions=2)}, 1),
}


def microseconds(name: str) -> float:
    """The first superstep and the set-up, which touch every vertex, are counted in."""
    job, options, _ = CASES[name]
    options = {"engine": pp.Local(1)} | options
    path = np.arange(SUPERSTEPS)
    graph = pp.Graph.from_edges(path[:-1], path[1:], vertices=np.arange(VERTICES))
    seconds, result = best_of(3, lambda: pp.run(job, graph, **options))
    hops = result.to_dict()
    check(result.supersteps == SUPERSTEPS, "supersteps")
    check(all(hops[id] == id for id in range(SUPERSTEPS)), "hops")
    check(result.aggregators.get("visited", SUPERSTEPS) == SUPERSTEPS, "the total")
    return seconds / SUPERSTEPS * 1e6


def microseconds_in(checkout: str, name: str) -> float:
    code = f"import runpy; print(runpy.run_path({__file__!r})['microseconds']({name!r}))"
    environment = os.environ | {"PYTHONPATH": checkout}
    command = [sys.executable, "-c", code]
    return float(subprocess.check_output(command, cwd=checkout, env=environment))


def compare(name: str) -> None:
    ours = microseconds(name)
    report(f"{name}: a superstep, µs", ours)
    if checkout := os.environ.get("PREGELPY_RELEASED"):
        before = microseconds_in(checkout, name)
        report(f"{name}: share of {before:.1f} µs before", ours / before, at_most=CASES[name][2])


if __name__ == "__main__":
    run_named({name: functools.partial(compare, name) for name in CASES})
