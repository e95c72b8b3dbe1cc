"""Parallel edges that a file means stay parallel, and other repeats are merged."""

import json
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import PageRank
from pregelpy.io.parsing.repeats import has_repeats
from pregelpy.io.tables.columns import strings
from pregelpy.storage.edge_table import EdgeChunk
from tests.reading import content_of, rows_of, written

EDGES = [(1, 2), (1, 2), (1, 3)]
GML = "graph [ directed 1 {} node [ id 1 ] node [ id 2 ] node [ id 3 ] " + "".join(
    f"edge [ source {u} target {v} ] " for u, v in EDGES
)
LINKS = [{"source": u, "target": v} for u, v in EDGES]
MEANT = {
    "g.gml": GML.format("multigraph 1") + "]",
    "g.graphml": "<graphml><graph>"
    + "".join(f'<edge id="e{at}" source="{u}" target="{v}"/>' for at, (u, v) in enumerate(EDGES))
    + "</graph></graphml>",
    "g.dot": "digraph { 1 -> 2; 1 -> {2 3} }",
    "g.json": json.dumps({"links": LINKS}),
    "out.g": "% asym positive\n1 2\n1 2\n1 3\n",
}
MERGED = {
    "g.gml": GML.format("") + "]",
    "strict.dot": "strict digraph { 1 -> 2; 1 -> {2 3} }",
    "key.dot": "digraph { 1 -> 2 [key=a]; 1 -> {2 3} [key=a] }",
    "g.json": json.dumps({"multigraph": False, "links": LINKS}),
    "g.jsonl": "\n".join(map(json.dumps, LINKS)),
    "g.net": "*Vertices 3\n*Edgeslist\n1 2 3\n2 1\n3 1\n",
    "out.g": "% asym unweighted\n1 2\n1 2\n1 3\n",
}


@pytest.mark.parametrize("name", MEANT)
def test_parallel_edges_count_in_the_ranks(tmp_path, name):
    path = written(tmp_path, MEANT[name], name)
    assert rows_of(pp.read_graph(path, engine=pp.Local(partitions=3))) == EDGES
    ranks = pp.run(PageRank(), pp.read_graph(path), compile=False).to_dict()
    assert ranks == pytest.approx(nx.pagerank(nx.MultiDiGraph(EDGES)), abs=1e-4)


@pytest.mark.parametrize("name", MERGED)
def test_other_repeats_are_merged(tmp_path, name):
    assert rows_of(pp.read_graph(written(tmp_path, MERGED[name], name))) == [(1, 2), (1, 3)]


def test_opposite_edges_read_as_undirected_are_one(tmp_path):
    path = written(tmp_path, "digraph { 1 -> 2 -> 1 }")
    assert rows_of(pp.read_graph(path, directed=False)) == [(1, 2)]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "format", ["graphml", "gexf", "gml", "pajek", "node-link", "konect", "adjacency"]
)
def test_a_written_multigraph_reads_back_as_one(tmp_path, format, directed):
    graph = pp.Graph.from_edges(*zip(*EDGES, strict=True), directed=directed, multigraph=True)
    graph.write(path := tmp_path / "g.adj", format)
    assert content_of(pp.read_graph(path)) == ([1, 2, 3], EDGES, directed)


@given(data=st.data(), directed=st.booleans(), weighted=st.booleans())
def test_node_link_is_the_same_graph_to_networkx_and_to_us(tmp_path, data, directed, weighted):
    ids = data.draw(st.sampled_from([[-5, 0, 1, 2**53 + 1], ["0", "1"], ["", 'a"\\\n', "Zoë"]]))
    ends, weights = st.sampled_from(ids), st.floats(allow_nan=False, allow_infinity=False)
    edges = data.draw(st.lists(st.tuples(ends, ends, weights), max_size=6))
    columns = [[edge[at] for edge in edges] for at in range(2 + weighted)]
    graph = pp.Graph.from_edges(*columns, directed=directed, multigraph=True, vertices=ids)
    graph.write(path := tmp_path / "g.json", "node-link")
    assert content_of(pp.read_graph(path)) == content_of(graph)
    theirs = nx.node_link_graph(json.loads(path.read_bytes()), edges="edges")
    assert content_of(pp.Graph.from_networkx(theirs)) == content_of(graph)


@given(st.lists(st.tuples(*[st.integers(-1, 1)] * 3, st.booleans()), max_size=8), st.booleans())
def test_repeats_are_those_that_counting_finds(edges, as_text):
    counts = Counter((*(sorted((u, v)) if both else (u, v)), w, both) for u, v, w, both in edges)
    sources, targets, weights, both = np.array(edges, np.int64).reshape(-1, 4).T
    sources = strings(list(map(str, sources))) if as_text else sources
    found = has_repeats(
        EdgeChunk.weighted(sources, targets, weights.astype(float)), both.astype(bool)
    )
    assert found == (len(counts) < len(edges))


def test_repeats_are_merged_on_request(tmp_path):
    path = written(tmp_path, "*Vertices 3\n*Edges\n1 2\n2 1\n2 3\n", "g.net")
    assert [pp.read_graph(path, multigraph=x).num_edges for x in (None, True, False)] == [3, 3, 2]
