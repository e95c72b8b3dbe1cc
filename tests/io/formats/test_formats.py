"""Each format: what it can say, what it keeps of a graph, and how it is refused."""

import json
import warnings

import igraph
import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import Graphlets
from tests.reading import content_of, rows_of, written

MM = "%%MatrixMarket matrix "
GRAPHML = (
    '<graphml><key id="w" for="edge" attr.name="weight"><default>7</default></key>{}</graphml>'
)

# The text, and then its vertices, its edges and whether it is directed.
SAMPLES = {
    "general.mtx": (
        MM + "coordinate real general\n%\n3 3 2\n2 1 .5\n\n01 2 -1e1\n",
        [1, 2, 3],
        [(1, 2, -10), (2, 1, 0.5)],
        True,
    ),
    "skew.mtx": (
        MM + "coordinate integer skew-symmetric\n2 2 1\n2 1 3\n",
        [1, 2],
        [(1, 2, -3), (2, 1, 3)],
        True,
    ),
    "dense.mtx": (
        MM + "array real general\n2 2\n0\n4\n0\n5\n",
        [1, 2],
        [(2, 1, 4), (2, 2, 5)],
        True,
    ),
    "triangle.mtx": (
        MM + "array real symmetric\n2 2\n0\n4\n5\n",
        [1, 2],
        [(1, 2, 4), (2, 2, 5)],
        False,
    ),
    "blank.graph": ("% c\n4 1\n\n3\n% c\n2\n", [1, 2, 3, 4], [(2, 3)], False),
    "all.graph": ("2 1 111 2\n9 8 7 2 5\n9 8 7 1 5\n", [1, 2], [(1, 2, 5)], False),
    "out.times": (
        "% asym posweighted\n% 1 3 3\n1 2\t4\t1700000000\n",
        [1, 2, 3],
        [(1, 2, 4)],
        True,
    ),
    "out.events": ("% sym unweighted\n2 1 1 1700000000\n", [1, 2], [(1, 2)], False),
    "mixed.graphml": (
        GRAPHML.format(
            '<graph edgedefault="directed"><node id="007"/><node id="a&amp;b"/><node id="c"/>'
            '<edge source="007" target="c"><data key="w"> 2 </data></edge>'
            '<edge source="c" target="a&amp;b" directed="false"/></graph>'
        ),
        ["007", "a&b", "c"],
        [("007", "c", 2), ("a&b", "c", 7), ("c", "a&b", 7)],
        True,
    ),
    "g.gexf": (
        '<gexf><graph><nodes><node id="3"/></nodes>'
        '<edges><edge source="2" target="1" weight="4"/></edges></graph></gexf>',
        [1, 2, 3],
        [(1, 2, 4)],
        False,
    ),
    "labels.gml": (
        '# c\ngraph [ comment "two\nlines ]" directed 1 '
        'node [ id 1 label "&#90;o&euml;" graphics [ id 9 ] ]\n'
        'node [ id 2 label "R&D" ] edge [ source 2 target 1 value 3 ] ]',
        ["R&D", "Zoë"],
        [("R&D", "Zoë", 3)],
        True,
    ),
    "twins.gml": ('graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] ]', [1, 2], [], False),
    "mixed.net": (
        '*Network n\n*Vertices 3\n1 "a b" 0.1\n2 c\n3 "d"\n'
        '*Arcs :1 "x"\n1 2 5 c Red\n*Edges\n2 3 c Blue\n'
        "*Partition p\n*Vertices 3\n1\n1\n2\n",
        ["a b", "c", "d"],
        [("a b", "c", 5), ("c", "d", 1), ("d", "c", 1)],
        True,
    ),
    "lists.net": ("*vertices 4\n*Edgeslist\n1 2 3\n", [1, 2, 3, 4], [(1, 2), (1, 3)], False),
    "matrix.net": ("*Vertices 2\n*Matrix\n0 2\n0 0\n", [1, 2], [(1, 2, 2)], True),
    "numbers.adj": ("# c\n1: [2, 3]\n4:\n", [1, 2, 3, 4], [(1, 2), (1, 3)], True),
    "names.adjlist": ('a "b c" d\ne\n', ["a", "b c", "d", "e"], [("a", "b c"), ("a", "d")], True),
    "g.sif": ("a pp b c\nd\n", ["a", "b", "c", "d"], [("a", "b"), ("a", "c")], True),
    "values.gexf": (
        '<gexf><graph defaultedgetype="directed"><attributes class="edge">'
        '<attribute id="0" title="Weight"><default>7</default></attribute></attributes>\n<edges>'
        '<edge source="1" target="2"><attvalues><attvalue for="0" value="3"/></attvalues></edge>\n'
        '<edge source="2" target="3" type="mutual"/></edges></graph></gexf>',
        [1, 2, 3],
        [(1, 2, 3), (2, 3, 7), (3, 2, 7)],
        True,
    ),
    "positions.json": (
        '{"nodes": [{"name": "b"}, {"name": "a"}, {"name": "c"}],\n'
        '"links": [{"source": 0, "target": 1, "value": 4}]}',
        ["a", "b", "c"],
        [("b", "a", 4)],
        True,
    ),
    "simulated.json": (
        '{"links": [{"source": {"id": "7", "x": 1}, "target": {"id": "8"}}], "directed": false,\n'
        '"nodes": [{"id": "7"}, {"id": "8"}]}',
        ["7", "8"],
        [("7", "8")],
        False,
    ),
    "fenced.txt": (
        '```json\n// c\n{"nodes": [{"name": "b"}, {"name": "a"}],\n'
        '"links": [{"source": 0.0, "target": "1"}]}\n```\n',
        ["a", "b"],
        [("b", "a")],
        True,
    ),
    "padded.adjlist": ("a 1 \nb {} \nb 0 \n", ["a", "b"], [("a", "b")], True),
    "ids.json": (
        '{"nodes": [{"id": 1}, {"id": 0}], "edges": [{"from": 1, "to": 0}]}',
        [0, 1],
        [(1, 0)],
        True,
    ),
    "records.jsonl": (
        '{"dst":2,"src":1,"w":0.5}\n\n{"src":2,"dst":3,"w":2,"tags":["}"]}\n',
        [1, 2, 3],
        [(1, 2, 0.5), (2, 3, 2)],
        True,
    ),
    "record.txt": (
        '{"src":"2020-01-01","dst":"b"}',
        ["2020-01-01", "b"],
        [("2020-01-01", "b")],
        True,
    ),
    "records.json": (
        '[\n{"to": 1, "from": 2.0},\n{"to": 3, "from": 1}\n]',
        [1, 2, 3],
        [(1, 3), (2, 1)],
        True,
    ),
    "grammar.txt": (
        '/* c */ DiGraph "g" {\n# 1 "x"\n rankdir=LR; edge [weight=2] node [shape=box]\n'
        ' a:p:n -> "b" + "\\"" -> {c; d} [color="]"] [weight=3] // e -> f\n'
        ' subgraph s { edge [weight=5] <<i>e</i>> -> -1.5 }\n "node" -> subgraph s {} }',
        ["-1.5", "<i>e</i>", "a", 'b"', "c", "d", "node"],
        [
            ("<i>e</i>", "-1.5", 5),
            ("a", 'b"', 3),
            ('b"', "c", 3),
            ('b"', "d", 3),
            ("node", "-1.5", 2),
            ("node", "<i>e</i>", 2),
        ],
        True,
    ),
    "strict.gv": (
        "strict graph { 1 -- 2 [weight=2]; 2 -- 1 [weight=3]\n1, 3--4 }",
        [1, 2, 3, 4],
        [(1, 2, 3), (1, 4, 1), (3, 4, 1)],
        False,
    ),
    **dict.fromkeys(
        ["g.tgf", "tgf.txt"],
        (
            "1 ant\n2 bee\n3 cat\n#\n1 2\n2 3\n",
            ["ant", "bee", "cat"],
            [("ant", "bee"), ("bee", "cat")],
            True,
        ),
    ),
    "weights.tgf": ("a\nb\nc\n#\na b 2.5\n", ["a", "b", "c"], [("a", "b", 2.5)], True),
    **dict.fromkeys(
        ["g.vna", "vna.txt"],
        (
            "*node data\nID age\na 3\nb 4\nc 5\n*tie data\nfrom to strength\na b 2\n",
            ["a", "b", "c"],
            [("a", "b", 2)],
            True,
        ),
    ),
    "drawn.vna": (
        '*Node properties\nID x y\n"a b" 1 2\n*Tie data\nFROM, TO, talk, strength\n"a b", c, 1, 3\n'
        '*Tie properties\nFROM TO color\n"a b" c 255\n',
        ["a b", "c"],
        [("a b", "c", 3)],
        True,
    ),
    **dict.fromkeys(
        ["t.adjlist", "tuples.txt"],
        ("(0, 0) (0, 1)\n(0, 1)\n", ["(0, 0)", "(0, 1)"], [("(0, 0)", "(0, 1)")], True),
    ),
    "g.lgl": ("# a\nb 2\n# c\n", ["a", "b", "c"], [("a", "b", 2)], True),
    "multiline.txt": ("a 1\nb {'weight': 2}\nc 0\n", ["a", "b", "c"], [("a", "b", 2)], True),
    "giraph.json": ("[1,0,[[2,0.5]]]\n", [1, 2], [(1, 2, 0.5)], True),
    "giraph.txt": ("[1,0,[[2,0.5]]]\n[3, 1.5, []]\n", [1, 2, 3], [(1, 2, 0.5)], True),
}

DAMAGED = {
    "short.mtx": (MM + "coordinate pattern general\n3 3 2\n1 2\n", "cut short"),
    "zero.mtx": (MM + "coordinate pattern general\n3 3 1\n0 2\n", "line 3.*1 to 3"),
    "name.mtx": (MM + "coordinate pattern general\n3 3 1\n1 b\n", "line 3.*1 to 3"),
    "complex.mtx": (MM + "coordinate complex general\n1 1 1\n1 1 2 3\n", "--no-weights"),
    "banner.mtx": ("1 2\n", "line 1.*banner"),
    "one-way.graph": ("3 1\n2\n\n1\n", "both its ends"),
    "weights.graph": ("2 1 1\n2 5\n1 6\n", "both its ends"),
    "count.graph": ("2 2\n2\n1\n", "2 edges"),
    "range.graph": ("2 1\n% c\n3\n1\n", "line 3.*1 to 2"),
    "long.graph": ("1 0\n\n1\n", "line 3.*only 1 vertices"),
    "out.changes": ("% sym dynamic\n1 2 -1 5\n", "removes edges"),
    "short.graphml": ("<graphml>\n<graph>\n", "line 3: bad XML"),
    "end.graphml": ('<graphml><graph>\n<edge source="a"/></graph></graphml>', "line 2.*no target"),
    "two.graphml": ("<graphml><graph/><graph/></graphml>", "second graph"),
    "short.gml": ("graph [ node [ id 1 ]", "cut short"),
    "stray.gml": ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "'2'"),
    "weight.gml": ('graph [ node [ id 1 ]\nedge [ source 1 target 1 weight "x" ] ]', "line 2.*'x'"),
    "range.net": ("*Vertices 2\n*Arcs\n1 3\n", "line 3.*1 to 2"),
    "twice.jsonl": ("[1,0,[]]\n[1,0,[]]\n", "line 2.*second line"),
    "id.jsonl": ("[1,0,[[2.5,1]]]\n", "line 1.*2.5"),
    "time.gexf": (
        '<gexf><graph><edges><edge source="1" target="2"><attvalues>\n'
        '<attvalue for="weight" value="1"/><attvalue for="weight" value="2"/>',
        "line 2.*over time.*--no-weights",
    ),
    "short.json": ('{"nodes": [],\n"links": [', "line 2: bad JSON"),
    "end.json": (
        '{"links": [{"source": 1, "target": 2}, {"source": 1}]}',
        "edge 2 has no 'target'",
    ),
    "twins.json": ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "node 2 has the id of"),
    "range.json": ('{"nodes": [{}], "links": [{"source": 0, "target": 1}]}', "not positions"),
    "stray.json": ('{"nodes": [{"name": "a"}], "links": [["a", "b"]]}', "'b'.*not among the nodes"),
    "matrix.json": ("[[0, 1, 0], [0, 0, 1], [1, 0, 0]]", "adjacency matrix.*--source-column"),
    "other.json": ('{"a": [1], "b": [2], "c": [3]}', "--source-column"),
    "null.jsonl": ('{"src":1,"dst":2}\n{"src":1,"dst":null}\n', "row 2: an id is missing"),
    "bad.jsonl": ('{"src":1,"dst":2}\n{"src":1,"dst":3}\n{"src":1,\n', "line 3: bad JSON"),
    "late.jsonl": ('{"u":1,"v":2}\n' * 300 + '{"u":1,"v":2,"weight":3}\n', "a weight is missing"),
    "short.dot": ("digraph {\na -> b", "line 2.*cut short"),
    "arrow.dot": ("graph {\na -> b }", "line 2: expected '--'"),
    "word.dot": ("graph {\n1a -- b }", "line 2.*needs quotes"),
    "two.dot": ("graph {}\ngraph {}", "line 2.*file of its own"),
    "stray.tgf": ("1 a\n#\n1 2\n", "line 3.*'2'"),
    "wide.vna": ("*tie data\nfrom to\na b c\n", "line 3.*needs quotes"),
    "relations.vna": ("*tie data\nfrom to likes knows\na b 1 0\n", "--weight-column"),
    "short.adjlist": ("a 2\nb {}\n", "cut short"),
    "open.adjlist": ("(0, 0) (0, 1\n", "line 1.*brackets"),
    "g.parquet": ("1 2\n", "cannot read"),
    "g.arrow": ("1 2\n", "cannot read"),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_a_sample_has_its_graph(tmp_path, name, encoding, line_end):
    text, *content = SAMPLES[name]
    path = written(tmp_path, text.replace("\n", line_end).encode(encoding), name)
    assert list(content_of(pp.read_graph(path))) == content
    assert list(content_of(pp.read_graph(path, engine=pp.Local(partitions=3)))) == content


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, name):
    text, message = DAMAGED[name]
    with pytest.raises(pp.PregelError, match=message) as caught:
        pp.read_graph(written(tmp_path, text, name))
    assert name in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [MM + "coordinate pattern general\n2 3 2\n1 1\n2 3\n", "% bip unweighted\n% 2 2 3\n1 1\n2 3\n"],
)
def test_the_sides_of_a_bipartite_graph_stay_apart(tmp_path, text):
    with pytest.warns(pp.PregelWarning, match=r"bipartite.*2 \+ j"):
        assert content_of(pp.read_graph(written(tmp_path, text)))[:2] == (
            [1, 2, 3, 4, 5],
            [(1, 3), (2, 5)],
        )


def test_a_symmetric_matrix_read_as_directed_has_both_halves(tmp_path):
    path = written(tmp_path, MM + "coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n")
    assert rows_of(pp.read_graph(path, True, multigraph=True)) == [(1, 2), (2, 1), (2, 2)]


def test_giraphs_values_start_a_job_and_a_result_goes_back(tmp_path):
    class Double(pp.VertexProgram):
        def compute(self, v, messages):
            v.value *= 2
            v.vote_to_halt()

    graph = pp.read_graph(written(tmp_path, "[1,4,[[2,0.5]]]\n[2,1.5,[]]\n"))
    pp.run(Double(), graph).write(path := tmp_path / "out.giraph")
    assert list(map(json.loads, path.read_text().splitlines())) == [[1, 8, [[2, 0.5]]], [2, 3, []]]


WITH_IDS = [
    ".txt",
    ".csv",
    ".tsv.gz",
    ".parquet",
    ".arrow",
    ".graphml",
    ".gexf",
    ".gml",
    ".net",
    ".adj",
    ".jsonl",
]
NUMBERED = [".mtx", ".konect", ".gr", ".graph", ".e"]
AWKWARD = [
    "007",
    "a b",
    " c",
    "#d",
    "%e",
    "f,g",
    "h;i",
    "<j>&amp;",
    "Zoë",
    "source",
    "target",
    "k:",
    "{}",
]
WEIGHTS = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([2020.0, 1.7e9])


def round_trip(graph, path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        graph.write(path)
    return pp.read_graph(path, multigraph=True), " ".join(str(w.message) for w in caught)


@pytest.mark.parametrize("suffix", WITH_IDS + NUMBERED)
@given(data=st.data(), directed=st.booleans(), weighted=st.booleans())
def test_a_written_graph_reads_back_or_its_loss_is_told(tmp_path, suffix, data, directed, weighted):
    pools = [[1, 2, 3, 4]] + [[-5, 0, 2**53 + 1], AWKWARD] * (suffix in WITH_IDS)
    pool = data.draw(st.sampled_from(pools))
    ends = st.sampled_from(pool)
    edges = data.draw(st.lists(st.tuples(ends, ends, WEIGHTS), min_size=1, max_size=6))
    directed = directed and suffix != ".graph"
    columns = list(map(list, zip(*edges, strict=True)))[: 2 + weighted]
    graph = pp.Graph.from_edges(*columns, directed=directed, multigraph=True, vertices=pool)
    back, told = round_trip(graph, tmp_path / f"g{suffix}")
    expected, found = rows_of(graph), rows_of(back)
    if "that it is undirected" in told:
        expected = sorted(expected + [(v, u, *w) for u, v, *w in expected if u != v])
    else:
        assert back.directed == directed
    if "its weights" in told:
        expected = [edge[:2] for edge in expected]
    elif not weighted and back.weighted:  # the format has no edge without a weight
        expected = [(*edge, 1.0) for edge in expected]
    assert found == expected
    assert back.vertices() == graph.vertices() or "without an edge" in told


@pytest.mark.parametrize("suffix", WITH_IDS + NUMBERED)
def test_a_graph_without_vertices_reads_back(tmp_path, suffix):
    back, _ = round_trip(pp.Graph.from_edges([], [], directed=False), tmp_path / f"g{suffix}")
    assert (back.num_vertices, back.num_edges) == (0, 0)


def test_a_format_that_numbers_vertices_keeps_the_ids_beside_it(tmp_path):
    back, told = round_trip(pp.Graph.from_edges(["b"], ["a"]), tmp_path / "g.mtx")
    assert rows_of(back) == [(2, 1)]
    assert "g.mtx.ids.csv" in told
    assert (tmp_path / "g.mtx.ids.csv").read_text() == "number,id\n1,a\n2,b\n"
    assert "raised by 1" in round_trip(pp.Graph.grid(2, 2), tmp_path / "h.mtx")[1]


@pytest.mark.parametrize(
    ("suffix", "read", "write"),
    [
        (".graphml", nx.read_graphml, nx.write_graphml),
        (".gexf", nx.read_gexf, nx.write_gexf),
        (".gml", nx.read_gml, nx.write_gml),
        (".net", nx.read_pajek, nx.write_pajek),
    ],
)
def test_networkx_reads_our_files_and_we_read_its(tmp_path, suffix, read, write):
    edges = [("a b", "Zoë", 1e20), ("c&d", "a b", 0.25)]
    pp.Graph.from_edges(*zip(*edges, strict=True)).write(path := tmp_path / f"g{suffix}")
    assert sorted(read(path).edges(data="weight")) == edges
    write(nx.DiGraph([(u, v, {"weight": w}) for u, v, w in edges]), path)
    assert rows_of(pp.read_graph(path)) == edges


@pytest.mark.parametrize("format", ["graphml", "gml"])
def test_igraphs_files_keep_their_names(tmp_path, format):
    igraph.Graph.TupleList([("b", "a")], directed=True).write(str(path := tmp_path / "g"), format)
    assert rows_of(pp.read_graph(path)) == [("b", "a")]


def test_scipy_reads_our_matrices(tmp_path):
    pp.Graph.from_edges([1, 2], [2, 2], [0.1, 3], directed=False).write(path := tmp_path / "g.mtx")
    assert scipy.io.mmread(path).toarray().tolist() == [[0, 0.1], [0.1, 3]]


def test_typed_tables_are_read_by_name_in_any_layout(tmp_path, engine):
    names = pa.array(["b", "c", "a"]).dictionary_encode()
    table = pa.table(
        {"at": pa.array([1, 2, 3], pa.timestamp("s")), "to": names, "from": ["a", "b", "c"]}
    )
    pq.write_table(table, tmp_path / "groups", row_group_size=1)
    with pa.ipc.new_stream(str(tmp_path / "stream"), table.schema) as stream:
        stream.write_table(table, max_chunksize=2)
    for path in tmp_path.iterdir():
        assert rows_of(pp.read_graph(path, engine=engine)) == [("a", "b"), ("b", "c"), ("c", "a")]


def test_a_missing_id_in_parquet_is_told_by_its_row(tmp_path, engine):
    pq.write_table(
        pa.table({"src": [1, 2, 3], "dst": [2, 3, None]}), path := tmp_path / "g", row_group_size=1
    )
    with pytest.raises(pp.PregelError, match="row 3: an id is missing"):
        pp.read_graph(path, engine=engine)


def test_a_table_of_ids_from_an_earlier_graph_is_pointed_out(tmp_path):
    with pytest.warns(pp.PregelWarning, match="has the id of each number"):
        pp.Graph.from_edges(["a"], ["b"]).write(tmp_path / "m.mtx")
    with pytest.warns(pp.PregelWarning, match=r"m\.mtx\.ids\.csv is left from an earlier graph"):
        pp.Graph.from_edges([1], [2]).write(tmp_path / "m.mtx")


@pytest.mark.parametrize("name", ["out.csv", "out.tsv"])
def test_an_edge_that_is_spelt_like_the_header_reads_back(tmp_path, name):
    graph = pp.Graph.from_edges(["source", "a"], ["target", "source"])
    graph.write(tmp_path / name)
    assert rows_of(pp.read_graph(tmp_path / name)) == rows_of(graph)


@pytest.mark.parametrize(("odd", "name"), [("a\nb", "g.txt"), ("a\rb", "g.csv"), ("", "g.csv")])
def test_an_id_that_text_cannot_hold_is_named(tmp_path, odd, name):
    with pytest.warns(pp.PregelWarning, match="will not read back"):
        pp.Graph.from_edges([odd], ["c"]).write(tmp_path / name)


def test_metis_names_an_edge_that_is_listed_at_one_end(tmp_path):
    with pytest.raises(pp.PregelError, match="the edge from 2 to 4 is not listed alike"):
        pp.read_graph(written(tmp_path, "4 2\n2\n1 4\n\n3\n", "g.graph"))


def test_counts_are_not_written_as_giraphs_vertex_values(tmp_path):
    result = pp.run(Graphlets(3), pp.Graph.grid(2, 2))
    with pytest.raises(pp.PregelError, match="no value for each vertex"):
        result.write(tmp_path / "out.giraph")
