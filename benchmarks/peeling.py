"""`DecreasePattern` against its peers, and against rounds in which every vertex runs.

    python -m benchmarks.peeling [cores|greedy_oqc|densest]

All run on one thread. `PREGELPY_RELEASED` names a checkout of a release to compare with.
"""

import functools
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

import pregelpy as pp
from benchmarks import graphs
from benchmarks.harness import DATA, best_of, check, report, run_named
from pregelpy.algorithms import DensestSubgraph, GreedyOQC, KCore

ENGINE = pp.Local(threads=1)
IN_RELEASE = """
import sys, timeit, pregelpy as pp
from pregelpy.algorithms import *
ends = __import__("numpy").load(sys.argv[1])
graph = pp.Graph.from_edges(*ends, directed=False, vertices=range({count}))
engine = pp.Local(threads=1)
score = pp.run({job}, graph, engine).score
print(score, min(timeit.repeat(lambda: pp.run({job}, graph, engine), number=1, repeat=5)))
"""


class PlainOQC(GreedyOQC):
    def master_compute(self, master: pp.Master) -> None:
        """With a master of its own, every vertex runs in every round."""


def web() -> pp.Graph:
    graph = pp.read_graph(DATA / "snap" / "web-NotreDame.txt.gz")
    return graphs.simple(*graphs.columns(graph)[:2], graph.num_vertices, weighted=False)


def road() -> pp.Graph:
    graph = graphs.weighted_road()
    return graphs.simple(*graphs.columns(graph)[:2], graph.num_vertices, weighted=False)


GRAPHS = {
    "road-FLA": functools.cache(road),
    "web-NotreDame": functools.cache(web),
    "R-MAT 20": functools.cache(lambda: graphs.simple_rmat(weighted=False)),
}


def timed(job: Any, graph: pp.Graph) -> tuple[float, Any]:
    return best_of(5, lambda: pp.run(job, graph, ENGINE))


def against_release(name: str, job: Any, graph: pp.Graph, at_most: float) -> None:
    ours, result = timed(job, graph)
    if (checkout := os.environ.get("PREGELPY_RELEASED")) is None:
        return report(f"{name}, s (no PREGELPY_RELEASED)", ours)
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, graphs.columns(graph)[:2])
        script = IN_RELEASE.format(job=job, count=graph.num_vertices)
        command, environment = [sys.executable, "-c", script, file.name], {"PYTHONPATH": checkout}
        printed = subprocess.check_output(command, cwd=checkout, env=os.environ | environment)
    score, theirs = map(float, printed.split())
    check(score == result.score, name)
    report(
        f"{name}, {ours:.3f} s: against the release ({theirs:.3f} s)",
        ours / theirs,
        at_most=at_most,
    )


def coreness_by_peers(graph: pp.Graph) -> dict[str, Callable[[], Any]]:
    import networkit

    networkit.setNumberOfThreads(1)
    for_networkit = graphs.as_networkit(graph)
    return {
        "igraph": graphs.as_igraph(graph).coreness,
        "NetworKit": lambda: networkit.centrality.CoreDecomposition(for_networkit).run().scores(),
    }


def selected(coreness: Callable[[], Any], k: int) -> Any:
    return np.asarray(coreness()) >= k


def cores() -> None:
    for name, load in GRAPHS.items():
        peers = coreness_by_peers(load())
        for k in (2,) if name == "road-FLA" else (2, 10):
            ours, result = timed(KCore(k), load())
            times = {}
            for peer, coreness in peers.items():
                work = functools.partial(selected, coreness, k)
                times[peer], expected = best_of(2, work, warm_up=False)
                check((graphs.values(result) == expected).all(), f"the {k}-core of {name}")
            theirs, peer = min((seconds, peer) for peer, seconds in times.items())
            what = f"KCore({k}) on {name}, {ours:.3f} s: against {peer} ({theirs:.3f} s)"
            report(what, ours / theirs, at_most=1)


def greedy_oqc() -> None:
    graph = pp.Graph.gnp(10_000, 0.02)
    result = pp.run(GreedyOQC(), graph, ENGINE)
    size, edges = result.graph.num_vertices, result.graph.num_edges
    check(math.isclose(result.score, edges - size * (size - 1) / 6), "the score")
    check(result.vertices == pp.run(PlainOQC(), graph, ENGINE).vertices, "the vertices")
    against_release("GreedyOQC on a million edges", GreedyOQC(), graph, at_most=1 / 3)


def densest() -> None:
    for name, load in GRAPHS.items():
        against_release(f"DensestSubgraph on {name}", DensestSubgraph(), load(), at_most=1)


if __name__ == "__main__":
    run_named({"cores": cores, "greedy_oqc": greedy_oqc, "densest": densest})
