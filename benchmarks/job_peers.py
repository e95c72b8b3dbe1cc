"""Each shipped job, with the calls that do the same in SciPy, igraph, NetworKit and rustworkx."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import networkit as nk
import numpy as np
import rustworkx as rx
from scipy.sparse import csgraph

import pregelpy as pp
from benchmarks.graphs import values
from benchmarks.inputs import Input
from pregelpy import algorithms as jobs

Convert = Callable[[Any], Any]


class Peer(NamedTuple):
    library: str  # an attribute of `Input`
    run: Convert  # It gets the library's graph.
    answer: Convert | None = None  # in the job's terms; None if the peer defines it otherwise


class Case(NamedTuple):
    job: Any
    peers: tuple[Peer, ...] = ()
    answer: Callable[[pp.Result], Any] = values
    agree: Callable[[Any, Any], Any] = np.array_equal
    expected: Callable[[], Any] | None = None  # the answer, where no peer gives it
    with_graph: bool = False  # whether `result.graph` is timed too


#: The form of the input, and the case on an input, by a name that starts with the job's class.
CASES: dict[str, tuple[str, Callable[[Input], Case]]] = {}


def case(name: str, form: str) -> Convert:
    return lambda make: CASES.setdefault(name, (form, make))[1]


def scores(algorithm: Any) -> Any:
    return np.array(algorithm.scores())


def by_vertex(mapping: Any, on: Input, missing: float = math.inf) -> Any:
    array = np.full(on.graph.num_vertices, missing)
    array[list(mapping.keys())] = list(mapping.values())
    return array


def finite(distances: Any) -> Any:
    """NetworKit gives the largest float where there is no path."""
    return np.where(np.array(distances) > 1e300, math.inf, distances)


def lowest_in_group(labels: Any) -> Any:
    _, first, group = np.unique(labels, return_index=True, return_inverse=True)
    return first[group]


def sums_agree(a: Any, b: Any) -> bool:
    """After both are scaled to add up to 1."""
    return bool(np.abs(a / a.sum() - b / b.sum()).sum() < 1e-4)


def power_iteration(matrix: Any) -> Any:
    count, totals = matrix.shape[0], matrix.sum(axis=1)
    sinks, scale = np.flatnonzero(totals == 0), 0.85 / np.maximum(totals, 1)
    ranks, change = np.full(count, 1 / count), 1.0
    while change >= 1e-6:
        new = (ranks * scale) @ matrix + (0.15 + 0.85 * ranks[sinks].sum()) / count
        ranks, change = new, np.abs(new - ranks).sum()
    return ranks


@case("PageRank, weighted", "weighted")
@case("PageRank", "plain")
def pagerank(on: Input) -> Case:
    def in_networkit(graph: Any) -> Any:
        sinks = nk.centrality.SinkHandling.DistributeSinks
        ranks = nk.centrality.PageRank(graph, tol=1e-6, distributeSinks=sinks)
        ranks.norm = nk.centrality.Norm.L1_NORM
        return ranks.run()

    def in_rustworkx(graph: Any) -> Any:
        weight, tolerance = float if on.graph.weighted else None, 1e-6 / len(graph)
        return rx.pagerank(graph, weight_fn=weight, tol=tolerance, max_iter=999)

    peers = (
        Peer("scipy", power_iteration, np.array),
        Peer("networkit", in_networkit, scores),
        Peer(
            "igraph", lambda g: g.pagerank(weights=next(iter(g.edge_attributes()), None)), np.array
        ),
        *[Peer("rustworkx", in_rustworkx, lambda x: by_vertex(x, on))] * on.graph.directed,
    )
    return Case(jobs.PageRank(), peers, agree=sums_agree)


@case("KatzCentrality", "plain")
def katz(on: Input) -> Case:
    alpha = 1 / (1 + int(on.degrees.max()))

    def in_scipy(matrix: Any) -> Any:
        walks, change = np.ones(matrix.shape[0]), 1.0
        while change > 1e-9:
            new = 1 + alpha * (walks @ matrix)
            walks, change = new, np.abs(new - walks).max()
        return walks

    peers = (
        Peer("scipy", in_scipy, np.array),
        # NetworKit's own Katz centrality rescales in each round, so it is another measure.
        Peer(
            "rustworkx",
            lambda g: rx.katz_centrality(g, alpha, tol=1e-9),
            lambda x: by_vertex(x, on),
        ),
    )
    return Case(jobs.KatzCentrality(alpha=alpha), peers, agree=sums_agree)


@case("BreadthFirstSearch", "plain")
def breadth_first_search(on: Input) -> Case:
    peers = (
        Peer(
            "networkit",
            lambda g: nk.distance.BFS(g, on.source, False).run(),
            lambda x: finite(x.getDistances()),
        ),
        Peer("scipy", lambda m: csgraph.breadth_first_order(m, on.source)),
        Peer("igraph", lambda g: g.distances(on.source), lambda rows: rows[0]),
        Peer("rustworkx", lambda g: rx.bfs_layers(g, [on.source])),
    )
    return Case(
        jobs.BreadthFirstSearch(on.source), peers, lambda x: np.nan_to_num(values(x), nan=math.inf)
    )


@case("ShortestPaths", "weighted")
def shortest_paths(on: Input) -> Case:
    peers = (
        Peer("scipy", lambda m: csgraph.dijkstra(m, indices=on.source), np.array),
        Peer("networkit", lambda g: nk.distance.Dijkstra(g, on.source, False).run()),
        Peer("igraph", lambda g: g.distances(on.source, weights="weight"), lambda rows: rows[0]),
        Peer("rustworkx", lambda g: rx.dijkstra_shortest_path_lengths(g, on.source, float)),
    )
    return Case(jobs.ShortestPaths(on.source), peers)


def marked(result: pp.Result) -> Any:
    return np.flatnonzero(values(result))


@case("Reachability", "plain")
def reachability(on: Input) -> Case:
    reach = rx.descendants if on.graph.directed else rx.node_connected_component
    peers = (
        Peer("scipy", lambda m: csgraph.breadth_first_order(m, on.source, True, False), np.sort),
        Peer("igraph", lambda g: g.subcomponent(on.source, "out"), np.sort),
        Peer("rustworkx", lambda g: reach(g, on.source)),
    )
    return Case(jobs.Reachability(on.source), peers, marked)


@case("NReachability", "plain")
def n_reachability(on: Input) -> Case:
    count = on.graph.num_vertices // 10

    def expected() -> Any:
        hops = csgraph.dijkstra(on.scipy, indices=on.source, unweighted=True)
        return np.flatnonzero(hops <= np.sort(hops)[count - 1])

    return Case(jobs.NReachability(on.source, count), answer=marked, expected=expected)


@case("MaxValue", "simple")
def max_value(on: Input) -> Case:
    def expected() -> Any:
        labels = csgraph.connected_components(on.scipy)[1]
        return len(labels) - 1 - lowest_in_group(labels[::-1])[::-1]

    return Case(jobs.MaxValue(), expected=expected)


def scipy_labels(matrix: Any, strong: bool) -> Any:
    """On a symmetric matrix, "strong" gives the same and is faster."""
    return csgraph.connected_components(matrix, connection="strong" if strong else "weak")[1]


@case("ConnectedComponents", "simple")
def components(on: Input) -> Case:
    peers = (
        Peer("scipy", lambda m: scipy_labels(m, strong=True), lowest_in_group),
        Peer("networkit", lambda g: nk.components.ConnectedComponents(g).run()),
        Peer("networkit", lambda g: nk.components.ParallelConnectedComponents(g).run()),
        Peer("igraph", lambda g: g.connected_components()),
        Peer("rustworkx", rx.connected_components),
    )
    return Case(jobs.ConnectedComponents(), peers)


@case("StronglyConnectedComponents", "directed")
def strong_components(on: Input) -> Case:
    peers = (
        Peer("scipy", lambda m: scipy_labels(m, strong=True), lowest_in_group),
        Peer("networkit", lambda g: nk.components.StronglyConnectedComponents(g).run()),
        Peer("igraph", lambda g: g.connected_components()),
        Peer("rustworkx", rx.strongly_connected_components),
    )
    return Case(jobs.StronglyConnectedComponents(), peers)


@case("LargestComponent", "simple")
def largest_component(on: Input) -> Case:
    def in_scipy(matrix: Any) -> Any:
        labels = scipy_labels(matrix, strong=True)
        inside = np.flatnonzero(labels == np.bincount(labels).argmax())
        return matrix[inside][:, inside]

    extract = nk.components.ConnectedComponents.extractLargestConnectedComponent
    peers = (
        Peer("scipy", in_scipy, lambda m: (m.shape[0], m.nnz // 2)),
        Peer("networkit", extract, lambda g: (g.numberOfNodes(), g.numberOfEdges())),
        Peer("igraph", lambda g: g.connected_components().giant()),
    )
    return Case(
        jobs.LargestComponent(),
        peers,
        lambda x: (x.graph.num_vertices, x.graph.num_edges),
        with_graph=True,
    )


@case("MinimumSpanningForest", "weighted")
def spanning_forest(on: Input) -> Case:
    undirected = (
        Peer("networkit", lambda g: nk.graph.KruskalMSF(g).run()),
        Peer("rustworkx", lambda g: rx.minimum_spanning_edges(g, float)),
    )
    peers = (
        Peer("scipy", csgraph.minimum_spanning_tree, lambda tree: tree.sum()),
        Peer(
            "igraph",
            lambda g: g.spanning_tree("weight", return_tree=False),
            lambda edges: sum(on.igraph.es[edges]["weight"]),
        ),
        *(() if on.graph.directed else undirected),
    )
    return Case(jobs.MinimumSpanningForest(), peers, lambda x: x.weight, with_graph=True)


@case("LabelPropagation", "simple")
def label_propagation(on: Input) -> Case:
    """The peers update in place, so their labels differ. `benchmarks.graphalytics` checks ours."""
    peers = (
        Peer("networkit", lambda g: nk.community.PLP(g, updateThreshold=0, maxIterations=10).run()),
        Peer("igraph", lambda g: g.community_label_propagation()),
    )
    return Case(jobs.LabelPropagation(10), peers)


def clustering_peers(scale: Any) -> tuple[Peer, ...]:
    return (
        Peer(
            "networkit",
            lambda g: nk.centrality.LocalClusteringCoefficient(g, True).run(),
            lambda x: scale * scores(x),
        ),
        Peer(
            "igraph",
            lambda g: g.transitivity_local_undirected(mode="zero"),
            lambda x: scale * np.array(x),
        ),
    )


@case("TriangleCount", "simple")
def triangles(on: Input) -> Case:
    peers = clustering_peers(on.degrees * (on.degrees - 1) / 2)
    return Case(
        jobs.TriangleCount(), (*peers, Peer("rustworkx", rx.transitivity)), agree=np.allclose
    )


@case("ClusteringCoefficient", "simple")
def clustering(on: Input) -> Case:
    return Case(jobs.ClusteringCoefficient(), clustering_peers(1), agree=np.allclose)


def core_peers(on: Input, answer: Convert) -> tuple[Peer, ...]:
    return (
        Peer("igraph", lambda g: g.coreness(), lambda x: answer(np.array(x))),
        Peer(
            "networkit",
            lambda g: nk.centrality.CoreDecomposition(g).run(),
            lambda x: answer(scores(x)),
        ),
        Peer("rustworkx", rx.core_number, lambda x: answer(by_vertex(x, on))),
    )


@case("CoreNumber", "simple")
def core_number(on: Input) -> Case:
    return Case(jobs.CoreNumber(), core_peers(on, np.array))


@case("KCore", "simple")
def k_core(on: Input) -> Case:
    peers = core_peers(on, lambda cores: np.flatnonzero(cores >= 2))
    return Case(jobs.KCore(2), peers, lambda x: np.array(x.vertices))


def scored(job: Any, score: Callable[[int, int], float]) -> Case:
    """The answer is how far the job's score is from that of the subgraph that it returns."""

    def error(result: Any) -> float:
        return float(result.score - score(result.graph.num_vertices, result.graph.num_edges))

    return Case(job, answer=error, agree=np.allclose, expected=float)


@case("DensestSubgraph", "simple")
def densest_subgraph(on: Input) -> Case:
    return scored(jobs.DensestSubgraph(), lambda size, edges: edges / size)


@case("GreedyOQC", "simple")
def greedy_oqc(on: Input) -> Case:
    return scored(jobs.GreedyOQC(), lambda size, edges: edges - size * (size - 1) / 6)


@case("MaxClique", "simple")
def max_clique(on: Input) -> Case:
    peers = (
        Peer(
            "networkit",
            lambda g: nk.clique.MaximalCliques(g, True).run(),
            lambda x: len(x.getCliques()[0]),
        ),
        Peer("igraph", lambda g: g.clique_number(), int),
    )
    return Case(jobs.MaxClique(), peers, lambda x: len(x.vertices))


@case("Graphlets", "simple")
def graphlets(on: Input) -> Case:
    def connected(counts: Any) -> list[int]:
        return sorted(int(count) for count in counts if not math.isnan(count))

    peer = Peer("igraph", lambda g: g.motifs_randesu(4), connected)
    return Case(jobs.Graphlets(4), (peer,), lambda x: sorted([*x.to_dict().values()][-6:]))


@case("GraphletDegrees", "simple")
def graphlet_degrees(on: Input) -> Case:
    return Case(
        jobs.GraphletDegrees(4),
        answer=lambda x: x.to_arrow()["orbit0"].to_numpy(),
        expected=lambda: on.degrees,
    )


def ordering(job: Any, on: Input) -> Case:
    return Case(
        job, answer=lambda x: np.sort(x.order), expected=lambda: np.arange(on.graph.num_vertices)
    )


@case("Gorder", "plain")
def gorder(on: Input) -> Case:
    return ordering(jobs.Gorder(), on)


@case("WalkOrder", "plain")
def walk_order(on: Input) -> Case:
    return ordering(jobs.WalkOrder(fraction=1), on)


@case("RandomWalkSample", "plain")
def random_walk_sample(on: Input) -> Case:
    return Case(
        jobs.RandomWalkSample(0.2),
        answer=lambda x: len(x.vertices) / on.graph.num_vertices,
        agree=lambda a, b: abs(a - b) < 0.01,
        expected=lambda: 0.2,
    )
