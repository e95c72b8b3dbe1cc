"""Patterns and standard jobs on two threads: `python -m benchmarks.algorithms`.

With GAP_DIR set to a folder that holds the GAP suite's binaries, its `cc`, `sssp` and `tc` run too.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import networkit
import numpy as np
from scipy.sparse import csgraph

import pregelpy as pp
from benchmarks import graphs
from benchmarks.gap import gap_seconds
from benchmarks.harness import best_of, check, report, run_named
from pregelpy import algorithms as jobs
from pregelpy.patterns import TracingPattern

THREADS = 2
Peers = dict[str, Callable[[], Any]]


class PlainReachability(pp.VertexProgram[bool, bool]):
    source: pp.VertexId
    combiner = pp.Or()

    def compute(self, v: pp.Vertex, messages: Sequence[bool]) -> None:
        if not v.value and (len(messages) > 0 or v.id == self.source):
            v.value = True
            v.send_to_neighbors(True)
        v.vote_to_halt()


class PlainShortestPaths(pp.VertexProgram[float, float]):
    source: pp.VertexId
    combiner = pp.Min(float)

    def compute(self, v: pp.Vertex, messages: Sequence[float]) -> None:
        if v.superstep == 0:
            v.value = math.inf
        distance = 0.0 if v.id == self.source else min(messages, default=math.inf)
        if distance < v.value:
            v.value = distance
            for edge in v.edges:
                message = distance + edge.weight
                v.send(edge.target, message)
        v.vote_to_halt()


class TracedReachability(jobs.Reachability):
    """A subclass runs the pattern, and not the job's partition program."""


class UnorderedShortestPaths(jobs.ShortestPaths):
    priority = TracingPattern.priority


class PlainDensest(pp.VertexProgram[bool, int]):
    view = "simple"
    memo_type = tuple[int, int]  # the remaining degree, and the rounds begun
    combiner = pp.Sum(int)
    vertices, degrees, density = pp.Sum(int), pp.Sum(int), pp.Sum(float)
    best, best_round = -1.0, 0

    def compute(self, v: pp.Vertex, messages: Sequence[int]) -> None:
        if v.superstep % 2 == 0:
            v.memo = (v.memo[0] - sum(messages) if v.superstep else v.degree, v.memo[1] + 1)
            self.vertices.add(1)
            self.degrees.add(v.memo[0])
        elif v.memo[0] <= 2 * (1 + 0.1) * self.density.value:
            v.send_to_neighbors(1)
            v.retire()

    def master_compute(self, master: pp.Master) -> None:
        if master.superstep % 2 and self.vertices.value:
            self.density.value = self.degrees.value // 2 / self.vertices.value
            if self.density.value > self.best:
                self.best, self.best_round = self.density.value, master.superstep // 2

    def result_values(self, values: Any, memos: Any) -> Any:
        return memos["f1"] > self.best_round


def timed(job: Any, graph: pp.Graph, repeats: int = 3) -> tuple[float, pp.Result]:
    engine = pp.Local(THREADS)
    return best_of(repeats, lambda: pp.run(job, graph, engine))


def source_in_rmat() -> int:
    return int(graphs.rmat_ends()[0][0])


def patterns() -> None:
    graph, source = graphs.simple_rmat(weighted=True), source_in_rmat()
    pairs = {
        "Reachability": (TracedReachability(source), PlainReachability(source)),
        "ShortestPaths, no priority": (UnorderedShortestPaths(source), PlainShortestPaths(source)),
        "DensestSubgraph": (jobs.DensestSubgraph(0.1), PlainDensest()),
    }
    for name, pair in pairs.items():
        (ours, result), (plain, expected) = (timed(job, graph, 7) for job in pair)
        check((graphs.values(result) == graphs.values(expected)).all(), name)
        report(
            f"{name}, {ours:.3f} s: against compute() ({plain:.3f} s)", ours / plain, at_most=1.1
        )
        extra = result.supersteps - expected.supersteps
        report(f"{name}: supersteps beyond its {expected.supersteps}", extra, at_most=0)


def against(name: str, ours: float, peers: Peers, agrees: Callable[[Any], Any]) -> None:
    """Each peer runs once, since none compiles. The first one's answer is checked."""
    times = {}
    for peer, work in peers.items():
        times[peer], answer = best_of(1, work, warm_up=False)
        check(len(times) > 1 or agrees(answer), name)
    shown = ", ".join(f"{peer} {seconds:.3f} s" for peer, seconds in times.items())
    report(
        f"{name}, {ours:.3f} s: times the fastest of {shown}",
        min(times.values()) / ours,
        at_least=1,
    )


def against_gap(name: str, ours: float, graph: pp.Graph, program: str, *options: str) -> None:
    if theirs := gap_seconds(graph, THREADS, program, *options):
        report(f"{name}, {ours:.3f} s: against GAP ({theirs:.3f} s)", ours / theirs, at_most=2)


def same_partition(a: Any, b: Any) -> bool:
    return len(np.unique(a)) == len(np.unique(b)) == len(np.unique(a * (b.max() + 1) + b))


def components_cores_labels() -> None:
    graph = graphs.simple_rmat(weighted=False)
    matrix, kit, ig = graphs.as_scipy(graph), graphs.as_networkit(graph), graphs.as_igraph(graph)
    ours, result = timed(jobs.ConnectedComponents(), graph)
    peers: Peers = {
        "SciPy": lambda: csgraph.connected_components(matrix, connection="strong")[1],
        "NetworKit": lambda: networkit.components.ConnectedComponents(kit).run(),
        "NetworKit in parallel": lambda: networkit.components.ParallelConnectedComponents(
            kit
        ).run(),
        "igraph": ig.connected_components,
    }
    against("components", ours, peers, lambda labels: same_partition(graphs.values(result), labels))
    against_gap("components", ours, graph, "cc", "-n", "5")
    ours, result = timed(jobs.CoreNumber(), graph)
    peers = {
        "igraph": ig.coreness,
        "NetworKit": lambda: networkit.centrality.CoreDecomposition(kit).run(),
    }
    against("core numbers", ours, peers, lambda cores: (graphs.values(result) == cores).all())
    ours, result = timed(jobs.LabelPropagation(iterations=1), graph)
    # NetworKit's round updates in place, so its labels differ. Ours are the lowest neighbours.
    linked = np.diff(matrix.indptr) > 0
    lowest = np.minimum.reduceat(matrix.indices, matrix.indptr[:-1][linked])
    peers = {"NetworKit": lambda: networkit.community.PLP(kit, maxIterations=1).run()}
    against(
        "a round of labels", ours, peers, lambda _: (graphs.values(result)[linked] == lowest).all()
    )


def shortest_paths() -> None:
    graph, source = graphs.simple_rmat(weighted=True), source_in_rmat()
    matrix, kit, ig = graphs.as_scipy(graph), graphs.as_networkit(graph), graphs.as_igraph(graph)
    ours, result = timed(jobs.ShortestPaths(source), graph)
    peers: Peers = {
        "SciPy": lambda: csgraph.dijkstra(matrix, indices=source),
        "NetworKit": lambda: networkit.distance.Dijkstra(kit, source, storePaths=False).run(),
        "igraph": lambda: ig.distances(source, weights="weight"),
    }
    against("shortest paths", ours, peers, lambda found: (graphs.values(result) == found).all())
    against_gap("shortest paths", ours, graph, "sssp", "-n", "5", "-d", "2", "-r", str(source))


def triangles() -> None:
    graph = graphs.simple_rmat(weighted=False)
    ours, result = timed(jobs.TriangleCount(), graph, 1)
    kit = graphs.as_networkit(graph)
    clustering = networkit.centrality.LocalClusteringCoefficient(kit, turbo=True)
    peers: Peers = {"NetworKit": clustering.run}
    degree = np.bincount(np.concatenate(graphs.columns(graph)), minlength=graph.num_vertices)
    shares = graphs.values(result) / np.maximum(degree * (degree - 1) / 2, 1)
    against("triangles", ours, peers, lambda found: np.allclose(found.scores(), shares))
    against_gap("triangles", ours, graph, "tc", "-n", "1")


def triangles_by_igraph() -> None:
    """In CPU seconds, with one thread on both sides, since igraph has no more."""
    graph = graphs.simple_rmat(weighted=False)
    peer = graphs.as_igraph(graph)
    pp.run(jobs.TriangleCount(), pp.Graph.grid(2, 2))
    started = time.process_time()
    total = pp.run(jobs.TriangleCount(), graph, pp.Local(1)).summary()["triangles"]
    ours = time.process_time() - started
    print(f"triangles on one thread: {ours:.1f} s", flush=True)
    started = time.process_time()
    share = peer.transitivity_undirected()
    theirs = time.process_time() - started
    degree = np.array(peer.degree())
    check(math.isclose(share, 6 * total / (degree * (degree - 1)).sum()), "triangles")
    report(f"triangles, {ours:.1f} s: times igraph ({theirs:.1f} s)", theirs / ours, at_least=1)


def road() -> None:
    graph = graphs.weighted_road()
    matrix = graphs.as_scipy(graph)
    ours, result = timed(jobs.ConnectedComponents(), graph)
    theirs, (_, labels) = best_of(
        3, lambda: csgraph.connected_components(matrix, connection="strong")
    )
    check(same_partition(graphs.values(result), labels), "components")
    report(
        f"road components, {ours:.3f} s: against SciPy ({theirs:.3f} s)", ours / theirs, at_most=1.5
    )
    ours, result = timed(jobs.ShortestPaths(0), graph)
    theirs, distances = best_of(3, lambda: csgraph.dijkstra(matrix, indices=0))
    check((graphs.values(result) == distances).all(), "distances")
    report(
        f"road distances, {ours:.3f} s: against SciPy ({theirs:.3f} s)", ours / theirs, at_most=1.5
    )


if __name__ == "__main__":
    networkit.setNumberOfThreads(THREADS)
    everything = patterns, components_cores_labels, shortest_paths, triangles, road
    run_named({f.__name__: f for f in (*everything, triangles_by_igraph)})
