"""Columns from the formats with named attributes, in files as other programs write them."""

import datetime
import json
import math
import warnings

import igraph as ig
import networkx as nx
import pyarrow as pa
import pytest

import pregelpy as pp

ALL = {"edge_columns": True, "vertex_columns": True}


def saved(tmp_path, name, content):
    (path := tmp_path / name).write_text(content)
    return path


def read(tmp_path, name, content, **options):
    return pp.read_graph(saved(tmp_path, name, content), **(options or ALL))


def known(row):
    return {name: value for name, value in row.items() if value is not None}


def vertices_of(graph):
    return {row.pop("id"): known(row) for row in graph.vertex_table().to_pylist()}


def edges_of(graph):
    return [(x.pop("source"), x.pop("target"), known(x)) for x in graph.edges().to_pylist()]


def graphml(body, keys=""):
    return f'<graphml>{keys}\n<graph edgedefault="directed">\n{body}</graph></graphml>'


def gexf(declarations, nodes, edges=""):
    graph = f"{declarations}<nodes>\n{nodes}</nodes><edges>\n{edges}</edges>"
    return f'<gexf><graph defaultedgetype="directed">{graph}</graph></gexf>'


def as_json(form):
    return lambda graph, path: path.write_text(json.dumps(form(graph)))


VERTICES = {
    "ann": {"zip": "01234", "age": 31, "score": 0.5},
    "bob": {"zip": "77", "score": 2, "note": 'é <&> "x"'},
    "eve": {},
}
EDGES = [
    ("ann", "bob", {"amount": 5, "ok": True}),
    ("ann", "bob", {"amount": 2**40, "ok": False}),
    ("bob", "ann", {"memo": "NA"}),
]
BY_NETWORKX = {
    "g.graphml": nx.write_graphml,
    "g.gexf": nx.write_gexf,
    "g.gml": nx.write_gml,
    "links.json": as_json(nx.node_link_data),
    "adjacency.json": as_json(nx.adjacency_data),
}


def written_by_networkx(tmp_path, name):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(VERTICES.items())
    graph.add_edges_from(EDGES)
    BY_NETWORKX[name](graph, path := tmp_path / name)
    return path


@pytest.mark.parametrize("name", BY_NETWORKX)
def test_all_that_networkx_wrote_is_read(tmp_path, name):
    graph = pp.read_graph(written_by_networkx(tmp_path, name), **ALL)
    assert vertices_of(graph) == VERTICES
    assert sorted(edges_of(graph), key=lambda edge: edge[2].get("amount", math.inf)) == EDGES
    assert sorted(graph.vertex_columns) == ["age", "note", "score", "zip"]
    assert graph.edges().schema.field("amount").type == pa.int64()


@pytest.mark.parametrize("name", BY_NETWORKX)
def test_only_named_columns_are_kept_in_the_order_given(tmp_path, name):
    path = written_by_networkx(tmp_path, name)
    graph = pp.read_graph(path, vertex_columns=["score", "zip"], edge_columns={"amount": str})
    assert (graph.vertex_columns, graph.edge_columns) == (["score", "zip"], ["amount"])
    assert set(graph.edges()["amount"].to_pylist()) == {"5", str(2**40), None}
    assert pp.read_graph(path).edge_columns == pp.read_graph(path).vertex_columns == []
    with pytest.raises(pp.ParameterError, match=r"'amont'.*did you mean 'amount'"):
        pp.read_graph(path, edge_columns=["amont"])
    with pytest.raises(pp.ParameterError, match=r"'zpi'.*did you mean 'zip'"):
        pp.read_graph(path, vertex_columns=["zpi"])


@pytest.mark.parametrize("name", ["g.graphml", "g.gml", "links.json"])
def test_mixed_types_are_an_error_with_the_element(tmp_path, name):
    graph = nx.DiGraph([("a", "b", {"x": 1}), ("b", "c", {"x": "one"})])
    nx.set_node_attributes(graph, {"a": "two", "c": 2}, "y")
    BY_NETWORKX[name](graph, path := tmp_path / name)
    with pytest.raises(pp.PregelError, match=rf"{name}, edge 2 \('b' to 'c'\).*'x' has mixed"):
        pp.read_graph(path, edge_columns=True)
    with pytest.raises(pp.PregelError, match=rf"{name}, node 'c'.*'y' has mixed"):
        pp.read_graph(path, vertex_columns=True)
    assert pp.read_graph(path, edge_columns={"x": str}).edges()["x"].to_pylist() == ["1", "one"]


@pytest.mark.parametrize("format", ["graphml", "gml", "dot"])
def test_attributes_follow_igraphs_names(tmp_path, format):
    graph = ig.Graph([(0, 1), (1, 2)], directed=True)
    graph.vs["age"], graph.vs["city"] = [3, None, 2.5], ["x y", "z", "z"]
    graph.vs["name"], graph.es["weight"], graph.es["year"] = list("cab"), [2, 3], [1999, None]
    graph.write(str(path := tmp_path / f"g.{format}"), format)
    found = pp.read_graph(path, **ALL)
    assert vertices_of(found) == {
        "a": {"city": "z"},
        "b": {"age": 2.5, "city": "z"},
        "c": {"age": 3, "city": "x y"},
    }
    assert found.edge_columns == ["year"]
    assert edges_of(found) == [("a", "b", {"weight": 3}), ("c", "a", {"weight": 2, "year": 1999})]


def test_a_vertex_file_may_supply_what_the_graph_file_lacks(tmp_path):
    path = written_by_networkx(tmp_path, "g.graphml")
    more = saved(tmp_path, "more.csv", "id,country\nann,NL\nzed,BE\n")
    graph = pp.read_graph(path, vertices=more, vertex_columns=["age", "country"])
    expected = {"ann": {"age": 31, "country": "NL"}, "bob": {}, "eve": {}, "zed": {"country": "BE"}}
    assert vertices_of(graph) == expected


def test_columns_reach_every_partition(tmp_path, engine):
    graph = pp.read_graph(written_by_networkx(tmp_path, "g.gml"), engine=engine, **ALL)
    assert (vertices_of(graph), edges_of(graph)) == (VERTICES, EDGES)


def test_rows_that_differ_in_a_kept_column_are_parallel_edges(tmp_path):
    edges = "".join(f"edge [ source 1 target 2 n {n} ]" for n in (1, 2, 2))
    content = f"graph [ directed 1 node [ id 1 ] node [ id 2 ] {edges} ]"
    assert read(tmp_path, "g.gml", content, edge_columns=False).num_edges == 1
    assert edges_of(read(tmp_path, "g.gml", content)) == [(1, 2, {"n": 1}), (1, 2, {"n": 2})]


def test_an_undirected_edge_among_directed_ones_has_its_columns_both_ways(tmp_path):
    body = '<edge source="a" target="b" directed="false"><data key="n">7</data></edge>'
    graph = read(tmp_path, "g.graphml", graphml(body + '<edge source="b" target="c"/>'))
    assert edges_of(graph) == [("a", "b", {"n": 7}), ("b", "a", {"n": 7}), ("b", "c", {})]


def test_graphml_keys_have_types_and_defaults(tmp_path):
    keys = """
    <key id="c" for="node" attr.name="colour" attr.type="string"><default>red</default></key>
    <key id="k" for="all" attr.name="known" attr.type="boolean"><default>false</default></key>
    <key id="u" for="edge" attr.name="unused" attr.type="int"/>
    <key id="g" for="graph" attr.name="title" attr.type="string"/>"""
    body = """<data key="g">t</data><node id="a"><data key="c"/></node>
    <node id="b"><graph><node id="c"/></graph><data key="k"> True </data></node>
    <edge source="a" target="b"><data key="u"></data></edge>"""
    graph = read(tmp_path, "g.graphml", graphml(body, keys))
    assert vertices_of(graph) == {
        "a": {"colour": "", "known": False},
        "b": {"colour": "red", "known": True},
        "c": {"colour": "red", "known": False},
    }
    assert edges_of(graph) == [("a", "b", {"known": False})]
    assert graph.edges().schema.field("unused").type == pa.int64()


def test_yeds_labels_are_kept_and_its_drawing_is_not(tmp_path):
    keys = """<key for="node" id="d6" yfiles.type="nodegraphics"/>
    <key attr.name="url" attr.type="string" for="node" id="d4"/>
    <key for="edge" id="d10" yfiles.type="edgegraphics"/>"""
    body = """<node id="n0"><data key="d4"><![CDATA[x&y]]></data><data key="d6"><y:ShapeNode>
    <y:Geometry x="1"/><y:NodeLabel hasText="false"/><y:NodeLabel>Start<y:LabelModel>
    <y:SmartNodeLabelModel/></y:LabelModel></y:NodeLabel><y:NodeLabel>other</y:NodeLabel>
    </y:ShapeNode></data></node><node id="n1"/><edge source="n0" target="n1"><data key="d10">
    <y:PolyLineEdge><y:EdgeLabel>007</y:EdgeLabel></y:PolyLineEdge></data></edge>"""
    graph = read(tmp_path, "g.graphml", graphml(body, keys))
    assert vertices_of(graph) == {"n0": {"url": "x&y", "label": "Start"}, "n1": {}}
    assert edges_of(graph) == [("n0", "n1", {"label": "007"})]


def test_neo4j_shares_keys_and_has_lists_and_keys_without_a_type(tmp_path):
    keys = """<key id="born" for="node" attr.name="born"/>
    <key id="rank" for="node" attr.name="rank" attr.type="string"/>
    <key id="rank" for="edge" attr.name="rank" attr.type="long"/>
    <key id="roles" for="edge" attr.name="roles" attr.type="string" attr.list="string"/>"""
    body = """<node id="n188" labels=":Person"><data key="labels">:Person</data>
    <data key="born">1964</data><data key="rank">1</data></node><node id="n189"/>
    <edge id="e2" source="n188" target="n189" label="ACTED_IN"><data key="label">ACTED_IN</data>
    <data key="roles">["Neo", "a, b"]</data><data key="rank">1</data></edge>"""
    graph = read(tmp_path, "g.graphml", graphml(body, keys))
    assert vertices_of(graph)["n188"] == {"labels": ":Person", "born": 1964, "rank": "1"}
    assert edges_of(graph)[0][2] == {"label": "ACTED_IN", "roles": ["Neo", "a, b"], "rank": 1}


GEPHI = """<attributes class="node" mode="static">
<attribute id="modularity_class" title="Modularity Class" type="integer"><default>0</default>
</attribute><attribute id="1" title="tags" type="liststring"/>
<attribute id="2" title="sizes" type="listdouble"/></attributes>"""


def test_gephis_labels_lists_and_times(tmp_path):
    nodes = """<node id="0" label="Myriel"><attvalues><attvalue for="modularity_class" value="3"/>
    <attvalue for="1" value="[a, 'b, c']"/><attvalue for="2" value="[1.5, 2]"/></attvalues>
    <viz:size value="2"/></node><node id="1" label="007"><attvalues><attvalue for="1" value="d|e"/>
    <attvalue for="2" value="[]"/></attvalues></node>"""
    edges = '<edge id="0" source="0" target="1" label="knows" weight="2" start="2020-01-31"/>'
    graph = read(tmp_path, "g.gexf", gexf(GEPHI, nodes, edges))
    assert vertices_of(graph) == {
        0: {"label": "Myriel", "Modularity Class": 3, "tags": ["a", "b, c"], "sizes": [1.5, 2]},
        1: {"label": "007", "Modularity Class": 0, "tags": ["d", "e"], "sizes": []},
    }
    assert graph.edge_columns == ["label", "start"]
    assert edges_of(graph)[0][2]["start"] == datetime.date(2020, 1, 31)


def values(*texts):
    listed = "".join(f'<attvalue for="modularity_class" value="{text}"/>' for text in texts)
    return gexf(GEPHI, f'<node id="a"><attvalues>{listed}</attvalues></node>')


BAD_FILES = {
    "line 5: 'x' in the column 'Modularity Class' is not a number": ("g.gexf", values("x")),
    "line 5: '1_0' in the column": ("g.gexf", values("1_0")),
    "line 5: .* only one of 1 and 2": ("g.gexf", values(1, 2)),
    "node 'a': .* cannot hold 9999": ("g.gexf", values("9" * 30)),
    "line 3: 'maybe' .* neither true nor false": (
        "g.graphml",
        graphml(
            '<node id="a"><data key="k">maybe</data></node>', '<key id="k" attr.type="boolean"/>'
        ),
    ),
    "node 'a': .* only one of '1' and '2'": ("g.vna", "*node data\nid n\na 1\na 2\n"),
    "the name .* is not text": ("g.json", r'{"nodes": [{"id": 1, "\ud800": 1}], "edges": []}'),
    "node '1': .*'x' cannot hold": (
        "g.json",
        r'{"nodes": [{"id": 1, "x": "\ud800"}], "edges": []}',
    ),
    "nearly all None": ("g.dot", "graph {" + "".join(f"{n} [k{n}=1]" for n in range(5000)) + "}"),
}


@pytest.mark.parametrize("problem", BAD_FILES)
def test_a_bad_value_is_an_error_only_if_its_column_is_kept(tmp_path, problem):
    name, content = BAD_FILES[problem]
    with pytest.raises(pp.PregelError, match=f"{name}.* {problem}"):
        read(tmp_path, name, content)
    assert read(tmp_path, name, content, edge_columns=True).num_vertices


def test_gml_has_lists_and_records_as_networkx_writes_them(tmp_path):
    rows = {
        "a": {"tags": [], "at": {"x": 1.5, "ns": [1, 2]}, "far": math.inf},
        "b": {"tags": ["x"], "at": {"x": 2.0, "ns": [2**40]}},
        "c": {"tags": ["x", "y"], "far": -math.inf},
    }
    graph = nx.Graph()
    graph.add_nodes_from(rows.items())
    nx.write_gml(graph, path := tmp_path / "g.gml")
    assert vertices_of(pp.read_graph(path, **ALL)) == rows


def test_gml_keeps_labels_that_are_no_ids_and_its_drawing_only_by_name(tmp_path):
    content = """graph [ node [ id 1 label "x" n 1 n 2 zip 007 graphics [ w 1.0 ] ]
    node [ id 2 label "x" n 3 ] ]"""
    expected = {1: {"label": "x", "n": [1, 2], "zip": 7}, 2: {"label": "x", "n": [3]}}
    assert vertices_of(read(tmp_path, "g.gml", content)) == expected
    graph = read(tmp_path, "g.gml", content, vertex_columns=["graphics"])
    assert vertices_of(graph)[1] == {"graphics": {"w": 1.0}}
    graph = read(tmp_path, "g.gml", content, vertex_columns={"zip": str})
    assert vertices_of(graph)[1] == {"zip": "007"}


JSON_FORMS = {
    "d3": {
        "nodes": [{"name": "a", "n": 1}, {"name": "b"}],
        "links": [{"source": 0, "target": 1, "m": 2}],
    },
    "cytoscape": {
        "elements": {
            "nodes": [{"data": {"id": "a", "n": 1}}, {"data": {"id": "b"}}],
            "edges": [{"data": {"source": "a", "target": "b", "m": 2}}],
        }
    },
    "graphology": {
        "nodes": [{"key": "a", "attributes": {"n": 1}}, {"key": "b"}],
        "edges": [{"source": "a", "target": "b", "undirected": False, "attributes": {"m": 2}}],
    },
    "by id": {"nodes": {"a": {"n": 1}, "b": {}}, "edges": [["a", "b", {"m": 2}]]},
}


@pytest.mark.parametrize("form", JSON_FORMS)
def test_each_form_of_json_gives_its_attributes_and_not_its_structure(tmp_path, form):
    graph = read(tmp_path, "g.json", json.dumps(JSON_FORMS[form]))
    assert vertices_of(graph) == {"a": {"n": 1}, "b": {}}
    assert edges_of(graph) == [("a", "b", {"m": 2})]


def test_a_json_tree_keeps_its_nodes_attributes(tmp_path):
    tree = {"id": 1, "n": "x", "children": [{"id": 2, "n": "y"}]}
    assert vertices_of(read(tmp_path, "g.json", json.dumps(tree))) == {1: {"n": "x"}, 2: {"n": "y"}}


def test_dots_defaults_hold_from_where_they_stand_and_in_their_subgraph(tmp_path):
    content = """strict digraph { a; node [shape=box]; edge [n=1]; a -> b
    { node [shape=egg]; edge [n=2]; b -> c }  c -> d [n=""];  a -> b [n=4];  d, e [label=1]
    b [label=x, shape=""] }"""
    graph = read(tmp_path, "g.dot", content)
    box = {"shape": "box", "label": "1"}
    assert vertices_of(graph) == {
        "a": {},
        "b": {"label": "x"},
        "c": {"shape": "egg"},
        "d": box,
        "e": box,
    }
    assert edges_of(graph) == [("a", "b", {"n": 4}), ("b", "c", {"n": 2}), ("c", "d", {})]


def test_dots_defaults_cannot_stand_for_any_number_of_values(tmp_path, monkeypatch):
    monkeypatch.setattr("pregelpy.io.formats.dot.MAX_IMPLIED_VALUES", 100)
    defaults, nodes = " ".join(f"k{n}=1" for n in range(50)), " ".join(map(str, range(50)))
    with pytest.raises(pp.PregelError, match="line 1: defaults and lists stand for over 100"):
        read(tmp_path, "g.dot", f"graph {{ node [{defaults}] {nodes} }}")


def test_vna_has_tables_of_attributes(tmp_path):
    content = """*node data\nID role age\na "head cook" 41\nb clerk\n*node properties\nID x\na 5
*tie data\nfrom to friends talks\na b 1 0\nb a 0 3\n"""
    graph = read(tmp_path, "g.vna", content)
    assert vertices_of(graph) == {"a": {"role": "head cook", "age": 41}, "b": {"role": "clerk"}}
    assert edges_of(graph) == [
        ("a", "b", {"friends": 1, "talks": 0}),
        ("b", "a", {"friends": 0, "talks": 3}),
    ]
    graph = read(tmp_path, "g.vna", content, vertex_columns=["x"], weight_column=False)
    assert vertices_of(graph) == {"a": {"x": 5}, "b": {}}


def test_a_multiline_adjacency_list_has_networkxs_attributes(tmp_path):
    edges = [("a", "b", {"weight": 2.0, "tags": ["x"], "ok": True}), ("b", "c", {"weight": 1.0})]
    nx.write_multiline_adjlist(nx.DiGraph(edges), path := tmp_path / "g.txt")
    graph = pp.read_graph(path, **ALL)
    assert (edges_of(graph), graph.edge_columns) == (edges, ["tags", "ok"])


def test_labels_and_interactions_are_columns(tmp_path):
    graph = read(tmp_path, "g.txt", "1 Ann\n2 Ann\n#\n1 2 likes\n1 2 7\n2 1\n")
    assert vertices_of(graph) == {1: {"label": "Ann"}, 2: {"label": "Ann"}}
    assert edges_of(graph) == [(1, 2, {"label": "7"}), (1, 2, {"label": "likes"}), (2, 1, {})]
    graph = read(tmp_path, "g.net", '*Vertices 2\n1 "x"\n2 "x"\n*Arcs\n1 2\n')
    assert vertices_of(graph) == {1: {"label": "x"}, 2: {"label": "x"}}
    graph = read(tmp_path, "g.sif", "a pp b c\nd\na pd b\n", edge_columns=["interaction"])
    assert [(*ends, x["interaction"]) for *ends, x in edges_of(graph)] == [
        ("a", "b", "pd"),
        ("a", "b", "pp"),
        ("a", "c", "pp"),
    ]


def links(name, *entries):
    edges = [{"source": n, "target": n + 1, name: x} for n, x in enumerate(entries)]
    return json.dumps({"edges": edges})


@pytest.mark.parametrize("entries", [(1700000000, 1700000001), (1.5, math.nan)])
def test_a_kept_column_is_not_guessed_to_be_a_weight_that_would_be_refused(tmp_path, entries):
    with pytest.raises(pp.PregelError, match="weight_column"):
        read(tmp_path, "g.json", links("value", *entries), vertex_columns=True)
    assert read(tmp_path, "g.json", links("value", *entries)).edges().column_names[2:] == ["value"]


def test_asking_for_columns_leaves_the_weight_as_it_is(tmp_path):
    assert edges_of(read(tmp_path, "g.json", links("cost", 3)))[0][2] == {"weight": 3, "cost": 3}
    assert read(tmp_path, "g.json", links("weight", 3)).edge_columns == []
    for options in ({"edge_columns": ["weight"]}, {"edge_columns": True, "weight_column": False}):
        assert read(tmp_path, "g.json", links("weight", 3), **options).edge_columns == ["weight"]


WITHOUT_COLUMNS = {
    "g.lgl": "# a\nb\n",
    "g.adjlist": "1 2 3\n",
    "g.graph": "2 1\n2\n1\n",
    "g.mtx": "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n",
}


@pytest.mark.parametrize("name", WITHOUT_COLUMNS)
def test_a_format_without_columns_says_so_if_one_is_named(tmp_path, name):
    path = saved(tmp_path, name, WITHOUT_COLUMNS[name])
    with warnings.catch_warnings(action="error"):
        graph = pp.read_graph(path, **ALL)
    assert graph.edge_columns == graph.vertex_columns == []
    with pytest.raises(pp.ParameterError, match=f"{name}: .*'x'; the .* format has no columns"):
        pp.read_graph(path, edge_columns=["x"])
    with pytest.raises(pp.ParameterError, match="no column 'x'; there are none"):
        pp.read_graph(path, vertex_columns=["x"])
    with pytest.raises(pp.ParameterError, match=r"bipartite=True .* is for tables"):
        pp.read_graph(path, bipartite=True)
