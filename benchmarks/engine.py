"""The engine against a hand-written loop, NetworKit and SciPy: `python -m benchmarks.engine`.

With GAP_DIR set to a folder that holds the GAP suite's binaries, `against_gap` runs too.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import networkit
import numba
import numpy as np
from scipy.sparse import csgraph

import pregelpy as pp
from benchmarks import graphs
from benchmarks.gap import gap_seconds
from benchmarks.harness import DATA, best_of, check, report, run_named
from benchmarks.inputs import Input
from benchmarks.user_programs import (
    DAMPING,
    ITERATIONS,
    Distances,
    Hops,
    PageRank,
    SinglePageRank,
    TracedDistances,
    TracedHops,
)
from pregelpy import algorithms
from pregelpy.algorithms import BreadthFirstSearch

# GAP's widths for delta-stepping: the best on each graph, with weights from 1 to 255.
DELTAS = {"rmat": 2, "road": 500}


@numba.njit(parallel=True)
def pagerank_by_hand(offsets: Any, sources: Any, degree: Any) -> Any:
    count = len(degree)
    rank, share = np.full(count, 1 / count), np.zeros(count)
    for _ in range(ITERATIONS):
        dangling = 0.0
        for u in numba.prange(count):
            if degree[u]:
                share[u] = rank[u] / degree[u]
            else:
                dangling += rank[u]
        for u in numba.prange(count):
            inflow = dangling / count
            for arc in range(offsets[u], offsets[u + 1]):
                inflow += share[sources[arc]]
            rank[u] = (1 - DAMPING) / count + DAMPING * inflow
    return rank


def pagerank_by_networkit(graph: Any) -> Any:
    sinks = networkit.centrality.SinkHandling.DistributeSinks
    ranks = networkit.centrality.PageRank(graph, DAMPING, tol=0, distributeSinks=sinks)
    ranks.maxIterations = ITERATIONS
    return ranks.run()


def pagerank() -> None:
    graph = graphs.rmat(directed=True)
    matrix, peer = graphs.as_scipy(graph), graphs.as_networkit(graph)
    incoming = matrix.tocsc()
    arrays = incoming.indptr.astype(np.uint64), incoming.indices.astype(np.uint32)
    seconds = {}
    for threads in (1, 2):
        numba.set_num_threads(threads)
        networkit.setNumberOfThreads(threads)
        ours, result = best_of(3, partial(pp.run, PageRank(), graph, pp.Local(threads)))
        by_hand, ranks = best_of(2, partial(pagerank_by_hand, *arrays, np.diff(matrix.indptr)))
        theirs, scores = best_of(1, partial(pagerank_by_networkit, peer), warm_up=False)
        check(np.allclose(graphs.values(result), ranks, rtol=1e-9, atol=0), "ranks, by hand")
        check(np.allclose(scores.scores(), ranks, rtol=1e-4, atol=0), "ranks, by NetworKit")
        seconds[threads], name = ours, f"PageRank on {threads} thread(s), {ours:.3f} s"
        report(f"{name}: times a hand-written loop ({by_hand:.3f} s)", by_hand / ours, at_least=1.5)
        report(f"{name}: times NetworKit ({theirs:.3f} s)", theirs / ours, at_least=5)
    report("PageRank: two threads against one", seconds[1] / seconds[2], at_least=1.6)


def weighted_pagerank_by_scipy(matrix: Any) -> Any:
    count, totals = matrix.shape[0], matrix.sum(axis=1)
    inverses, sinks = np.divide(1, totals, np.zeros(count), where=totals > 0), totals == 0
    rank = np.full(count, 1 / count)
    for _ in range(ITERATIONS):
        inflow = (rank * inverses) @ matrix + rank[sinks].sum() / count
        rank = (1 - DAMPING) / count + DAMPING * inflow
    return rank


def weighted_pagerank() -> None:
    simple = graphs.simple(*graphs.rmat_ends(18), 2**18, weighted=True)
    ends = np.unique(np.stack(graphs.rmat_ends(18)), axis=1)
    weights = np.random.default_rng(0).integers(1, 256, ends.shape[1]).astype(float)
    directed = pp.Graph.from_edges(*ends, weights, vertices=np.arange(2**18))
    for name, graph in (("undirected", simple), ("directed", directed)):
        job = algorithms.PageRank(iterations=ITERATIONS)
        ours, result = best_of(3, partial(pp.run, job, graph, pp.Local(1)))
        theirs, ranks = best_of(3, partial(weighted_pagerank_by_scipy, graphs.as_scipy(graph)))
        check(np.allclose(graphs.values(result), ranks, rtol=1e-9, atol=0), "weighted ranks")
        what = f"weighted PageRank, {name} R-MAT 18, {ours:.3f} s"
        report(f"{what}: against SciPy ({theirs:.3f} s)", ours / theirs, at_most=1)


def ranks_without_sinks(matrix: Any) -> Any:
    count, degrees = matrix.shape[0], np.maximum(1, np.diff(matrix.indptr))
    rank = np.full(count, 1 / count)
    for _ in range(ITERATIONS):
        rank = (1 - DAMPING) / count + DAMPING * (matrix @ (rank / degrees))
    return rank


def race(name: str, job: Any, on: Input, answer: Any, theirs: Any, at_most: float = 1.25) -> None:
    """On one thread. Our time includes fetching the values."""
    ours, values = best_of(3, lambda: graphs.values(pp.run(job, on.graph, pp.Local(1))))
    what = f"{type(job).__name__} on {name}"
    tolerance = 1e-3 if values.dtype == np.float32 else 0
    check(np.allclose(values, answer, rtol=tolerance, atol=0), what)
    report(f"{what}, {ours:.3f} s: against GAP ({theirs:.3f} s)", ours / theirs, at_most=at_most)


def against_gap() -> None:
    for name, delta in DELTAS.items() if os.environ.get("GAP_DIR") else ():
        on = Input.named(name, "plain")
        options = "-i", str(ITERATIONS), "-t", "0", "-n", "3"
        theirs = gap_seconds(on.graph, 1, "pr_spmv", *options)
        race(name, SinglePageRank(), on, ranks_without_sinks(on.scipy), theirs, at_most=1)
        options = "-r", str(on.source), "-n", "5"
        hops = csgraph.dijkstra(on.scipy, indices=on.source, unweighted=True)
        theirs = gap_seconds(on.graph, 1, "bfs", *options)
        for job in (Hops(on.source), TracedHops(on.source)):
            race(name, job, on, hops, theirs)
        on = Input.named(name, "weighted")
        distances = csgraph.dijkstra(on.scipy, indices=on.source)
        theirs = gap_seconds(on.graph, 1, "sssp", "-d", str(delta), *options)
        for job in (Distances(on.source, delta), TracedDistances(on.source)):
            race(name, job, on, distances, theirs)


def bfs() -> None:
    graph = graphs.rmat(directed=False)
    matrix, source = graphs.as_scipy(graph), int(graphs.rmat_ends()[0][0])
    ours, result = best_of(5, lambda: pp.run(BreadthFirstSearch(source), graph, pp.Local(1)))
    theirs, (order, parents) = best_of(3, lambda: csgraph.breadth_first_order(matrix, source))
    hops = graphs.values(result)
    check(np.isfinite(hops).sum() == len(order), "the vertices reached")
    check((hops[order[1:]] == hops[parents[order[1:]]] + 1).all(), "hops")
    report(
        f"BFS on one thread, {ours:.3f} s: times SciPy ({theirs:.3f} s)", theirs / ours, at_least=3
    )


def grid() -> None:
    graph = pp.Graph.grid(1000, 1000)
    peer = graphs.as_networkit(graph)
    ours, result = best_of(5, lambda: pp.run(BreadthFirstSearch(0), graph, pp.Local(1)))
    theirs, search = best_of(5, lambda: networkit.distance.BFS(peer, 0, storePaths=False).run())
    check((graphs.values(result) == search.getDistances()).all(), "hops on the grid")
    report(
        f"BFS on a grid, {ours:.3f} s: times NetworKit ({theirs:.3f} s)", theirs / ours, at_least=1
    )


def superstep() -> None:
    path = np.arange(20_000)
    graph = pp.Graph.from_edges(path[:-1], path[1:], vertices=np.arange(1_000_000))
    seconds, result = best_of(3, lambda: pp.run(BreadthFirstSearch(0), graph))
    check(result.supersteps == len(path), "supersteps")
    # The first superstep and the set-up, which touch every vertex, are counted in.
    report(
        "a superstep with one active vertex of a million, µs", seconds / len(path) * 1e6, at_most=30
    )


def command() -> None:
    program = Path(sys.executable).with_name("pregelpy")
    arguments = ["run", "pagerank", str(DATA / "snap" / "facebook_combined.txt.gz")]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PREGELPY_CACHE_DIR": cache}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        call = partial(subprocess.run, env=environment, check=True, capture_output=True)
        first = best_of(1, partial(call, [program, *arguments]), warm_up=False)[0]
        report("pregelpy run pagerank, the first time, s", first, at_most=10)
        report(
            "the same, warm, s", best_of(3, partial(call, [program, *arguments]))[0], at_most=1.5
        )
        report("pregelpy --help, s", best_of(5, partial(call, [program, "--help"]))[0], at_most=0.3)


if __name__ == "__main__":
    run_named(
        {
            f.__name__: f
            for f in (pagerank, weighted_pagerank, against_gap, bfs, grid, superstep, command)
        }
    )
