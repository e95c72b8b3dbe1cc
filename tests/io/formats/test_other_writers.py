"""What NetworkX, igraph, NetworKit and pandas write is read right, or its format is named."""

import itertools
import json
import warnings

import igraph
import networkx as nx
import pandas as pd
import pytest

import pregelpy as pp
from tests.reading import rows_of, written

# The last vertex has no edge.
EDGES = [(0, 1, 2.5), (0, 2, 1.5), (1, 2, 3.0), (2, 3, 4.0), (3, 3, 0.5)]
IDS = {
    "integers": [0, 1, 2, 3, 4],
    "words": ["ant", "bee", "cat", "dog", "eel"],
    "awkward": ["007", "Zoë", "a,b", "<c>&", "graph"],
    "blanks": ["New York", "Los Angeles", "Rome", "San José", "Oslo"],
    "tuples": [(0, 0), (0, 1), (1, 0), (1, 1), (2, 2)],
}
VARIANTS = list(itertools.product([True, False], repeat=3))  # directed, weighted, parallel


def edges_of(weighted, parallel):
    return [edge[: 2 + weighted] for edge in EDGES + EDGES[:1] * parallel]


def in_networkx(ids, directed, weighted, parallel):
    graph = getattr(nx, "Multi" * parallel + "Di" * directed + "Graph")()
    graph.add_nodes_from(ids)
    for source, target, *weight in edges_of(weighted, parallel):
        graph.add_edge(ids[source], ids[target], **({"weight": weight[0]} if weight else {}))
    return graph


def in_igraph(ids, directed, weighted, parallel):
    graph = igraph.Graph(5, [edge[:2] for edge in edges_of(False, parallel)], directed)
    if weighted:
        graph.es["weight"] = [edge[2] for edge in edges_of(True, parallel)]
    if ids != IDS["integers"]:
        graph.vs["name"] = ids
    return graph


def check(path, ids, variant, lacks=""):
    """`lacks` names what the file does not hold."""
    directed, weighted, parallel = variant
    graph = pp.read_graph(path, directed if "direction" in lacks else None)
    names = list(map(str, ids))

    def normal(edges):
        rows = [(str(u), str(v), *(weight or [1.0])) for u, v, *weight in edges]
        return sorted(rows if directed else [(*sorted(row[:2]), row[2]) for row in rows])

    edges = edges_of(weighted and "weights" not in lacks, parallel)
    expected = normal((names[u], names[v], *weight) for u, v, *weight in edges)
    found = sorted(map(str, graph.vertices())), normal(rows_of(graph)), graph.directed
    assert found == (sorted(names), expected, directed), path.read_bytes()


def under_both_endings(folder, suffix, write):
    write(path := folder / f"g{suffix}")
    return path, written(folder, path.read_bytes(), "g.txt")


def as_json(data, **options):
    return lambda graph, path: path.write_text(json.dumps(data(graph, **options)))


NETWORKX = {
    "adjlist": (".adjlist", nx.write_adjlist, "direction weights"),
    "multiline": (".adjlist", nx.write_multiline_adjlist, "direction"),
    "gexf": (".gexf", nx.write_gexf, ""),
    "gml": (".gml", nx.write_gml, ""),
    "graphml": (".graphml", nx.write_graphml, ""),
    "pajek": (".net", nx.write_pajek, ""),
    "edges": (".json", as_json(nx.node_link_data, edges="edges"), ""),
    "links": (".json", as_json(nx.node_link_data, edges="links"), ""),
    "adjacency": (".json", as_json(nx.adjacency_data), ""),
    "cytoscape": (".cyjs", as_json(nx.cytoscape_data), ""),
}


@pytest.mark.parametrize("kind", IDS)
@pytest.mark.parametrize("writer", NETWORKX)
def test_what_networkx_writes_is_read(tmp_path, writer, kind):
    suffix, write, lacks = NETWORKX[writer]
    ids = IDS[kind]
    if (writer, kind) == ("gml", "tuples"):
        ids = [str(node).replace(" ", "") for node in ids]
    for variant in VARIANTS:
        graph = in_networkx(IDS[kind], *variant)
        for path in under_both_endings(tmp_path, suffix, lambda p, g=graph: write(g, p)):
            if (writer, kind) == ("adjlist", "blanks"):
                with pytest.warns(pp.PregelWarning, match="if ids hold blanks"):
                    pp.read_graph(path)
            else:
                check(path, ids, variant, lacks)


def test_a_networkx_tree_is_read(tmp_path):
    tree = nx.DiGraph([("a", "b"), ("a", "c"), ("c", "d")])
    path = written(tmp_path, json.dumps(nx.tree_data(tree, "a")))
    assert rows_of(pp.read_graph(path)) == sorted(tree.edges)


IGRAPH = itertools.product(["dot", "gml", "graphml", "graphmlz", "pajek"], list(IDS)[:4])
N0_TO_N4 = [f"n{at}" for at in range(5)]
NUMBERED = {"pajek": range(1, 6), "graphml": N0_TO_N4, "graphmlz": N0_TO_N4}


@pytest.mark.parametrize(("writer", "kind"), [*IGRAPH, ("lgl", "integers"), ("lgl", "words")])
def test_what_igraph_writes_is_read(tmp_path, writer, kind):
    ids = NUMBERED.get(writer, IDS[kind]) if kind == "integers" else IDS[kind]
    for variant in VARIANTS:
        write = getattr(in_igraph(IDS[kind], *variant), f"write_{writer}")
        for path in under_both_endings(tmp_path, f".{writer}", lambda p, w=write: w(str(p))):
            check(path, ids, variant, "direction" * (writer == "lgl"))


def by_igraph(method, *more):
    graph = in_igraph(IDS["words"], True, True, False)
    return lambda path: getattr(graph, method)(str(path), *more)


def by_networkx(write, **options):
    return lambda path: write(nx.path_graph(5), str(path), **options)


def as_bytes(content):
    return lambda path: path.write_bytes(content)


NAMED = [
    (".g6", by_networkx(nx.write_graph6), "graph6"),
    (".g6", by_networkx(nx.write_graph6, header=False), "graph6"),
    (".s6", by_networkx(nx.write_sparse6), "sparse6"),
    (".s6", by_networkx(nx.write_sparse6, header=False), "sparse6"),
    (".text", by_networkx(nx.write_network_text), "network text"),
    (".text", by_networkx(nx.write_network_text, ascii_only=True), "network text"),
    (".tex", by_networkx(nx.write_latex), "LaTeX"),
    (".tex", by_networkx(nx.write_latex, as_document=False), "LaTeX"),
    (".dimacs", by_igraph("write_dimacs", 0, 1), "flow problem.*'p sp'"),
    (".gw", by_igraph("write_leda"), "LEDA"),
    (".pickle", by_igraph("write_pickle"), "pickle"),
    (".picklez", by_igraph("write_picklez"), "pickle"),
    (".svg", by_igraph("write_svg"), "SVG"),
    # NetworKit's, of which the binary ones are cut short here.
    (".gt", as_bytes(b"\xe2\x9b\xbe gt\x01" + bytes(9) + b"\x01\x05"), "graph-tool"),
    (".nkbg", as_bytes(b"nkbg004" + bytes(9) + b"\t"), "NetworKit's binary"),
    (".mat", as_bytes(b"MATLAB 5.0 MAT-file Platform: posix" + bytes(9)), "MATLAB"),
    (".thrill", as_bytes(b"\x02\x01\0\0\0\x02\0\0\0\x01\x02\0\0\0"), "is binary"),
]


@pytest.mark.parametrize(("suffix", "write", "name"), NAMED)
def test_a_format_that_is_not_read_is_named(tmp_path, suffix, write, name):
    for path in under_both_endings(tmp_path, suffix, write):
        with pytest.raises(pp.PregelError, match=f"{path.name}.*{name}"):
            pp.read_graph(path)


PAIRS = edges_of(False, True)
NODES = "".join(f'<node id="{at}" />' for at in range(5))
# The undirected, unweighted graph with a parallel edge, as NetworKit 11 and pydot 4 lay it out.
SPELT = {
    "networkit.dot": "graph {\n" + "".join(f"{v} -- {u};\n" for u, v in PAIRS) + "4;\n}\n",
    "pydot.dot": "graph {\n0;\n1;\n2;\n3;\n4;\n"
    + "".join(f"{u} -- {v} [key={at // 5}];\n" for at, (u, v) in enumerate(PAIRS))
    + "}\n",
    "networkit.gml": "graph [\n"
    + "".join(f"  node [\n    id {at}\n  ]\n" for at in range(5))
    + "".join(f"  edge [\n    source {v}\n    target {u}\n  ]\n" for u, v in PAIRS)
    + "]\n",
    "networkit.gexf": f'<gexf><graph defaultedgetype="undirected"><nodes>{NODES}</nodes><edges>'
    + "".join(f'<edge source="{u}" target="{v}" id="{at}" />' for at, (u, v) in enumerate(PAIRS))
    + "</edges></graph></gexf>",
    "networkit.graphml": f'<graphml><graph edgedefault="undirected">{NODES}'
    + "".join(
        f'<edge directed="false" target="{u}" source="{v}" id="e{at}" />'
        for at, (u, v) in enumerate(PAIRS)
    )
    + "</graph></graphml>",
}


@pytest.mark.parametrize("name", SPELT)
def test_what_networkit_and_pydot_write_is_read(tmp_path, name):
    for path in (written(tmp_path, SPELT[name], name), written(tmp_path, SPELT[name])):
        check(path, IDS["integers"], (False, False, True))


@pytest.mark.parametrize("suffix", [".graph", ".txt"])
@pytest.mark.parametrize(
    ("text", "variant"),
    [
        ("5 5 0\n2 3 \n1 3 \n1 2 4 \n3 4 \n\n", (False, False, False)),
        ("5 6 0\n2 3 2 \n1 3 1 \n1 2 4 \n3 4 \n\n", (False, False, True)),
        ("5 5 1\n2 2.5 3 1.5\n1 2.5 3 3\n1 1.5 2 3 4 4\n3 4 4 0.5\n\n", (False, True, False)),
    ],
)
def test_networkits_metis_is_read(tmp_path, suffix, text, variant):
    check(written(tmp_path, text, f"g{suffix}"), [1, 2, 3, 4, 5], variant)


@pytest.mark.parametrize("kind", ["integers", "awkward"])
@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table", "values", ""])
def test_each_layout_of_pandas_json_is_read(tmp_path, orient, kind):
    edges = [(IDS[kind][u], IDS[kind][v], weight) for u, v, weight in EDGES]
    frame = pd.DataFrame(edges, columns=["src", "dst", "weight"])
    text = frame.to_json(orient=orient or "records", lines=not orient)
    for name in ("g.json", "g.txt"):
        assert rows_of(pp.read_graph(written(tmp_path, text, name))) == sorted(edges)


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n3 1\n#\n1 3\n",
        "a b\nb c\nc a\n#\na c\n",
        "# edges\n#\n1 2\n",
        "# first\n1 2\n# second\n2 3\n",
        "# 1\n1 2\n1 3\n# 2\n2 3\n",
        "# users\nann 1\n# guests\nbob 2\n",
        "0 a\n1 b\n2 c\n",
        "graph theory\ndigraph graph\n",
        "1 2 {}\n2 3 {}\n",
        "a 1 {}\nb 2 {}\n",
        "3 2\n1 2\n2 3\n3 1\n",
    ],
)
def test_an_edge_list_is_not_taken_for_another_format(tmp_path, text):
    lines = [line.split()[:2] for line in text.splitlines() if line[0] != "#"]
    found = rows_of(pp.read_graph(written(tmp_path, text)))
    assert sorted([str(u), str(v)] for u, v in found) == sorted(lines)


@pytest.mark.parametrize(
    ("text", "format"), [("a x\nb y\n#\na b\n", "tgf"), ("# 0\n1 5\n2 7\n# 1\n2 4\n", "lgl")]
)
def test_a_file_that_fits_two_formats_says_so(tmp_path, text, format):
    with pytest.warns(pp.PregelWarning, match=f"format='{format}'"):
        assert pp.read_graph(path := written(tmp_path, text)).num_edges == 3
    with warnings.catch_warnings(action="error"):
        assert pp.read_graph(path, format="edge-list").num_edges == 3


@pytest.mark.parametrize(
    ("ids", "ends", "edge", "message"),
    [([1, 2], [1, 7], (1, 7), "'7'.*added"), ([1, 2], [0, 1], (1, 2), "read as positions")],
)
def test_ends_that_are_not_all_ids_of_nodes_are_pointed_out(tmp_path, ids, ends, edge, message):
    document = {
        "nodes": [{"id": x} for x in ids],
        "links": [{"source": ends[0], "target": ends[1]}],
    }
    with pytest.warns(pp.PregelWarning, match=message):
        assert rows_of(pp.read_graph(written(tmp_path, json.dumps(document)))) == [edge]


def test_json_lines_are_the_same_to_both_parsers(tmp_path):
    """The nested field in the last record sends only the last block to Python."""
    edges = [(at, at + 1, at / 2) for at in range(30_000)]
    lines = [f'{{"src": {u}, "dst": {v}, "weight": {w}}}' for u, v, w in edges]
    lines[-1] = lines[-1].replace("}", ', "tags": []}')
    assert rows_of(pp.read_graph(written(tmp_path, "\n".join(lines)))) == edges
    with pytest.raises(pp.PregelError, match="row 30001: an id is missing"):
        pp.read_graph(written(tmp_path, "\n".join([*lines, '{"src": 1, "weight": 1}'])))


def test_a_title_is_not_taken_for_graph6(tmp_path):
    assert rows_of(pp.read_graph(written(tmp_path, "Edge\n1,2\n"), skip_rows=1)) == [(1, 2)]


def test_lists_of_neighbours_that_count_down_are_not_taken_for_metis(tmp_path):
    rows = [range(v, v - 2 - v % 3, -1) for v in range(99_999, 90_000, -1)]
    graph = pp.read_graph(written(tmp_path, "\n".join(" ".join(map(str, row)) for row in rows)))
    assert rows_of(graph) == sorted((row[0], v) for row in rows for v in row[1:])


def test_tgf_is_told_by_a_divider_far_from_its_start(tmp_path):
    text = "".join(f"{at} vertex{at}\n" for at in range(1, 6000)) + "#\n1 2\n"
    graph = pp.read_graph(written(tmp_path, text))
    assert (graph.num_vertices, rows_of(graph)) == (5999, [("vertex1", "vertex2")])


def test_networkits_snap_file_is_read_with_its_isolated_vertices(tmp_path):
    """NetworKit 11 writes `u` for a directed graph too, so the file tells no direction."""
    path = written(tmp_path, "p 5 5 u u 0\n0 1\n0 2\n1 2\n2 3\n3 3\n")
    for directed in (True, False):
        check(path, IDS["integers"], (directed, False, False), "direction")
    assert pp.read_graph(path).directed
    with pytest.raises(pp.PregelError, match="4 edges, but its header states 5"):
        pp.read_graph(written(tmp_path, path.read_bytes()[:-4]))


def test_a_snap_file_whose_ids_have_gaps_gains_no_vertex(tmp_path):
    assert pp.read_graph(written(tmp_path, "p 3 2 u u 0\n0 2\n2 3\n")).vertices() == [0, 2, 3]
