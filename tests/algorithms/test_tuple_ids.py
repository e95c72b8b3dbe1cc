"""Every shipped job on a grid whose ids are tuples, against NetworkX and the grid's numbers."""

import networkx as nx
import pytest

import pregelpy as pp
from pregelpy import algorithms as jobs
from tests.oracles import standard

# With more than ten columns, the ids' texts would sort otherwise than they do.
GRID = nx.grid_2d_graph(range(-1, 2), range(12))
GRID.remove_nodes_from((row, 8) for row in range(-1, 2))
GRID.add_edges_from([((0, 0), (1, 1)), ((0, 1), (1, 0)), ((0, 10), (1, 11))])
nx.set_edge_attributes(
    GRID, {edge: 1 + at * 7 % 61 for at, edge in enumerate(GRID.edges)}, "weight"
)
START = (0, 2)
HOPS = nx.single_source_shortest_path_length(GRID, START)
LOWEST = standard.label_by_lowest(nx.connected_components(GRID))
LENGTHS = nx.single_source_dijkstra_path_length(GRID, START)
VALUES = {
    jobs.BreadthFirstSearch(START): {vertex: HOPS.get(vertex) for vertex in GRID},
    jobs.Reachability(START): {vertex: vertex in HOPS for vertex in GRID},
    jobs.NReachability(START, 3): {vertex: HOPS.get(vertex, 9) <= 1 for vertex in GRID},
    jobs.ShortestPaths(START): {vertex: LENGTHS.get(vertex, float("inf")) for vertex in GRID},
    jobs.ConnectedComponents(): LOWEST,
    jobs.StronglyConnectedComponents(): LOWEST,
    jobs.MaxValue(): {x: max(nx.node_connected_component(GRID, x)) for x in GRID},
    jobs.LabelPropagation(3): standard.label_propagation(GRID, 3),
    jobs.TriangleCount(): nx.triangles(GRID),
    jobs.CoreNumber(): nx.core_number(GRID),
}
ROUNDED = {
    jobs.PageRank(tolerance=1e-9): nx.pagerank(GRID, tol=1e-12, max_iter=999),
    jobs.KatzCentrality(alpha=0.1): nx.katz_centrality_numpy(GRID, 0.1, normalized=False),
    jobs.ClusteringCoefficient(): nx.clustering(GRID),
}
SELECTIONS = {
    jobs.LargestComponent(): HOPS,
    jobs.KCore(3): nx.k_core(GRID, 3),
    jobs.MaxClique(): max(nx.find_cliques(GRID), key=len),
    jobs.DensestSubgraph(0.1): standard.densest_subgraph(GRID, 0.1)[0],
    jobs.GreedyOQC(0.1): standard.greedy_oqc(GRID, 0.1)[0],
}
ORDERS = [jobs.Gorder(), jobs.WalkOrder(), jobs.RandomWalkSample()]
GRAPHLETS = [jobs.Graphlets(3), jobs.GraphletDegrees()]


def run(job, graph=GRID):
    result = pp.run(job, graph, pp.Local(1, partitions=2), compile=False)
    assert result.summary() and "<svg" in result.report()
    return result


def each(cases):
    return pytest.mark.parametrize("job", cases, ids=lambda job: type(job).__name__)


def test_every_job_on_a_graph_is_here():
    tested = {type(x).__name__ for x in (*VALUES, *ROUNDED, *SELECTIONS, *ORDERS, *GRAPHLETS)}
    assert set(jobs.__all__) - tested == {"GSpan", "MinimumSpanningForest"}


@each(VALUES | ROUNDED)
def test_values(job):
    expected = VALUES.get(job) or pytest.approx(ROUNDED[job], abs=1e-5)
    result = run(job)
    assert result.to_dict() == expected
    assert dict(result.to_pandas().dropna().itertuples(index=False)).keys() <= set(GRID)


@each(SELECTIONS)
def test_selections(job):
    result = run(job)
    assert result.vertices == result.graph.vertices() == sorted(SELECTIONS[job])
    assert set(result.vertices) <= set(result.to_arrow()["id"].to_pylist())


def test_the_spanning_forest():
    forest = run(jobs.MinimumSpanningForest()).graph.to_networkx()
    assert nx.utils.graphs_equal(forest, nx.minimum_spanning_tree(GRID))


@each(ORDERS + GRAPHLETS)
def test_tuples_give_what_their_ranks_give(job):
    ids, numbered = sorted(GRID), nx.convert_node_labels_to_integers(GRID, ordering="sorted")
    found, expected = (run(job, graph).to_arrow().to_pydict() for graph in (GRID, numbered))
    if "id" in expected:
        expected["id"] = [ids[number] for number in expected["id"]]
    assert found == expected
