"""Columns in written files, as pregelpy, NetworkX, igraph and Python's csv read them."""

import csv
import datetime
import decimal
import json
import math
import uuid
import warnings

import igraph as ig
import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.io.output import export

ALL = {"edge_columns": True, "vertex_columns": True}
WITH_ATTRIBUTES = ["graphml", "gexf", "gml", "node-link"]
TEXT_TABLES = ["csv", "tsv", "edge-list"]
TABLES = [*TEXT_TABLES, "parquet", "arrow"]


def path_of(edge_columns, vertex_columns=None, weights=None, directed=True):
    """A path with an edge for each entry of the columns, and a vertex more."""
    size = len(next(iter(edge_columns.values())))
    vertices = vertex_columns and pa.table({"node": range(size)} | vertex_columns)
    listed = {"vertices": vertices, "vertex_columns": True} if vertices else {}
    ends = list(range(size)), list(range(1, size + 1))
    return pp.Graph.from_edges(
        *ends, weights=weights, directed=directed, edge_columns=edge_columns, **listed
    )


def contents(graph):
    """As text, in which NaN equals NaN and 1 differs from 1.0."""
    tables = graph.edges(), graph.vertex_table()
    rows = [repr(table.to_pylist()) for table in tables]
    return (
        graph.directed,
        graph.edge_columns,
        graph.vertex_columns,
        [t.schema for t in tables],
        rows,
    )


def written(graph, folder, format, **options):
    graph.write(path := folder / f"graph.{format}", format, **options)
    return path


ODD_TEXT = ["", " ", "007", "12", "NA", "true", "[]", "\\N", "_x0001_", "_networkx_list_start"]
ODD_TEXT += ['a "b", c', "&amp;<?>", "x\ny", "# x", "=1+1", "{'a': 1}", "Undirected", "2020-01-01"]
TEXT = st.sampled_from(ODD_TEXT) | st.text(max_size=4) | st.text("\0\x01\r\uffff_x05F", max_size=8)
MOMENTS = st.datetimes(datetime.datetime(1700, 1, 1), datetime.datetime(2200, 1, 1))
SCALARS = [
    (pa.int64(), st.integers(-(2**63), 2**63 - 1)),
    (pa.uint64(), st.integers(0, 2**64 - 1)),
    (pa.int8(), st.integers(-128, 127)),
    (pa.float64(), st.floats()),
    (pa.float32(), st.floats(width=32)),
    (pa.bool_(), st.booleans()),
    (pa.large_string(), TEXT),
    (pa.timestamp("ns"), st.integers(-(2**62), 2**62)),
    (pa.timestamp("us", "Europe/Paris"), MOMENTS),
    (pa.date32(), st.dates()),
    (pa.time64("us"), st.times()),
    (pa.duration("ms"), st.integers(-(2**40), 2**40)),
    (pa.decimal128(20, 10), st.decimals(-(10**9), 10**9, places=10)),
    (pa.large_binary(), st.binary(max_size=3)),
    (pa.null(), st.none()),
]


def containers(inner):
    def of(typed):
        kind, entries = typed[0], typed[1] | st.none()
        return st.sampled_from(
            [
                (pa.large_list(kind), st.lists(entries, max_size=3)),
                (pa.large_list(kind), st.lists(typed[1], max_size=3)),
                (pa.struct({"a b": kind}), st.fixed_dictionaries({"a b": entries})),
                (
                    pa.map_(pa.int64(), kind),
                    st.dictionaries(st.integers(0, 5), entries, max_size=2),
                ),
            ]
        )

    return inner.flatmap(of)


SCALAR = st.sampled_from(SCALARS)
ANY_TYPE = SCALAR | containers(SCALAR) | containers(containers(SCALAR))
OWN_KEYS = "id label name source target key type weight cost w data directed self graphics INF"
NAMES = st.sampled_from([*OWN_KEYS.split(), "a b", "a_b", "edge_key", 'q"?>\\', "é", "1"]) | TEXT


@st.composite
def graphs(draw, types, names, with_vertex_columns=True):
    def columns(size):
        chosen = draw(st.dictionaries(names.filter(bool), types, min_size=1, max_size=3))
        entries = {
            x: st.lists(of | st.none(), min_size=size, max_size=size)
            for x, (_, of) in chosen.items()
        }
        return {x: pa.array(draw(entries[x]), kind) for x, (kind, _) in chosen.items()}

    ids = draw(st.sampled_from([[5, 1, 3], ["n0", "n1", "n2"]]))
    ends = draw(st.lists(st.tuples(*[st.sampled_from(ids)] * 2), min_size=1, max_size=4))
    graph = pp.Graph.from_edges(
        *map(list, zip(*ends, strict=True)),
        weights=draw(st.sampled_from([None, [2.5] * len(ends)])),
        directed=draw(st.booleans()),
        edge_columns=columns(len(ends)),
        **(
            {"vertices": pa.table({":ID": ids} | columns(3)), "vertex_columns": True}
            if with_vertex_columns
            else {}
        ),
    )
    return graph


@pytest.mark.filterwarnings("ignore:.*strict reader of JSON")
@pytest.mark.parametrize("format", WITH_ATTRIBUTES)
@settings(max_examples=12, derandomize=True, deadline=None)
@given(graph=graphs(ANY_TYPE, NAMES))
def test_any_columns_read_back_equal(tmp_path_factory, format, graph):
    path = written(graph, tmp_path_factory.getbasetemp(), format)
    note(path.read_text())
    assert contents(pp.read_graph(path, **ALL)) == contents(graph)
    assert ("weight" in pp.read_graph(path).edges().column_names) == graph.weighted
    assert by_networkx(path, format).number_of_edges() == graph.num_edges


def by_networkx(path, format):
    if format == "node-link":
        return nx.node_link_graph(json.loads(path.read_text()))
    return getattr(nx, f"read_{format}")(path)


PLAIN = {
    "count": [2**53 + 1, None, -3],
    "share": [1.0, -math.inf, 1e22],
    "ok": [True, False, None],
    "memo": ['é <&> "x"\n', "007", ""],
    "label": ["x", None, "z"],
}


@pytest.mark.filterwarnings("ignore:.*strict reader of JSON")
@pytest.mark.parametrize("format", WITH_ATTRIBUTES)
def test_networkx_reads_columns_with_their_types(tmp_path, format, monkeypatch):
    monkeypatch.setattr(export, "_CHUNK", 2)
    graph = by_networkx(written(path_of(PLAIN, PLAIN), tmp_path, format), format)
    nodes = [data for _, data in graph.nodes(data=True)][:3]
    edges = [data for *_, data in graph.edges(data=True)]
    for name, entries in PLAIN.items():
        if format == "gml":
            entries = [int(x) if isinstance(x, bool) else x for x in entries]
        key = "vertex_label" if (format, name) == ("gml", "label") else name
        assert repr([data.get(key) for data in nodes]) == repr(entries)
        assert repr([data.get(name) for data in edges]) == repr(entries)


@pytest.mark.parametrize("format", ["graphml", "gml"])
def test_igraph_reads_columns_with_their_types(tmp_path, format):
    columns = {"n": [1, -3], "x": [1e-7, -math.inf], "ok": [True, False], "inf": ['<&> "x"', "007"]}
    graph = ig.read(str(written(path_of(columns, columns), tmp_path, format)))
    assert {name: graph.es[name] for name in columns} == columns
    assert {name: graph.vs[name][:2] for name in columns} == columns


def test_networkx_reads_lists_from_gml(tmp_path):
    tags = [["a", "b"], ["c"], []]
    graph = nx.read_gml(written(path_of({"tags": tags}), tmp_path, "gml"))
    assert [found for *_, found in graph.edges(data="tags")] == tags


def test_gephi_gets_a_label_as_the_formats_own(tmp_path):
    path = written(path_of({"n": [1]}, {"label": ["Ann"]}), tmp_path, "gexf")
    assert '<node id="0" label="Ann"/>' in path.read_text()


def test_json_warns_of_what_a_browser_would_refuse(tmp_path):
    with pytest.warns(pp.PregelWarning, match="'x' holds NaN or Infinity"):
        written(path_of({"x": [[math.nan]], "y": [1.5]}), tmp_path, "node-link")


@pytest.mark.parametrize("format", WITH_ATTRIBUTES)
def test_a_renamed_column_is_asked_for_by_its_own_name(tmp_path, format):
    path = written(path_of({"in €": [2.5], "source": ["web"]}), tmp_path, format)
    graph = pp.read_graph(path, weight_column="in €", edge_columns=["source"])
    assert graph.edges().to_pylist() == [
        {"source": 0, "target": 1, "weight": 2.5, "edge_source": "web"}
    ]


@pytest.mark.parametrize("format", WITH_ATTRIBUTES)
def test_an_edited_file_is_an_error_that_says_where(tmp_path, format):
    days = [datetime.date(2020, 1, day) for day in (1, 2, 3)]
    path = written(path_of({"on": days}), tmp_path, format)
    content = path.read_text()
    edits = {
        ("2020-01-02", "soon"): r"edge 2 \('1' to '2'\): .* written as date32.*'soon'",
        ("date32", "nonsense"): "the note 'pregelpy' on the columns is damaged",
        ('"version": 1', '"version": 2'): "another pregelpy wrote this file, in version 2",
    }
    for edit, problem in edits.items():
        path.write_text(content.replace(*edit))
        with pytest.raises(pp.PregelError, match=problem):
            pp.read_graph(path, **ALL)


TABLE_TEXT = (st.sampled_from(ODD_TEXT) | st.text("ab,;|\t\"' #\\é", max_size=4)).filter(
    lambda x: "\n" not in x
)
IN_TEXT = [
    (pa.int64(), st.integers(-(2**63), 2**63 - 1)),
    (pa.float64(), st.floats(allow_nan=False)),
    (pa.bool_(), st.booleans()),
    (pa.large_string(), TABLE_TEXT),
    (pa.timestamp("us"), MOMENTS),
    (pa.date32(), st.dates()),
]
TABLE_NAMES = st.sampled_from(
    ["type", "direction", "Type", "src", "id", "label", "a b", "a,b", 'q"', "=x", "#n", "a;b", " x"]
)


@pytest.mark.parametrize("format", TABLES)
@settings(max_examples=12, derandomize=True, deadline=None)
@given(data=st.data())
def test_edge_columns_read_back_from_a_table(tmp_path_factory, format, data):
    types = st.sampled_from(IN_TEXT) if format in TEXT_TABLES else SCALAR
    graph = data.draw(graphs(types, TABLE_NAMES, with_vertex_columns=False))
    path = written(graph, tmp_path_factory.getbasetemp(), format, raw=True)
    note(repr(path.read_bytes()[:500]))
    found = pp.read_graph(path, edge_columns=True, multigraph=True)
    assert found.directed == graph.directed
    assert repr(found.edges().to_pylist()) == repr(graph.edges().to_pylist())


@pytest.mark.parametrize("format", TABLES)
@pytest.mark.parametrize("directed", [True, False])
def test_a_column_is_not_taken_for_the_direction(tmp_path, format, directed):
    graph = path_of(
        {"type": ["Undirected", "Directed"], "direction": ["up", "down"]}, directed=directed
    )
    assert contents(pp.read_graph(written(graph, tmp_path, format), **ALL)) == contents(graph)


@pytest.mark.parametrize("format", TABLES)
def test_a_table_warns_of_a_column_that_would_be_taken_for_the_weight(tmp_path, format):
    graph = path_of({"cost": [3, 4]})
    with pytest.warns(pp.PregelWarning, match="no weights, but 'cost' .* weight_column=False"):
        path = written(graph, tmp_path, format)
    assert contents(pp.read_graph(path, weight_column=False, **ALL)) == contents(graph)
    for harmless in (path_of({"cost": [3]}, weights=[2]), path_of({"amount": [3], "value": ["x"]})):
        with warnings.catch_warnings(action="error"):
            found = pp.read_graph(written(harmless, tmp_path, format), **ALL)
        assert contents(found) == contents(harmless)


@pytest.mark.parametrize("format", TEXT_TABLES)
def test_text_that_looks_like_numbers_stays_text_under_a_name_in_quotes(tmp_path, format):
    graph = path_of({"post code": ["12", "1,5"], "n": [1, None]})
    assert contents(pp.read_graph(written(graph, tmp_path, format), **ALL)) == contents(graph)


def test_a_header_that_looks_like_an_edge_is_warned_of(tmp_path):
    graph = pp.Graph.from_edges(["a"], ["b"], edge_columns={"2020": [5]})
    with pytest.warns(pp.PregelWarning, match="called '2020'.*header=True"):
        path = written(graph, tmp_path, "csv")
    assert contents(pp.read_graph(path, header=True, **ALL)) == contents(graph)
    numbered = path_of({"2020": [5]})
    assert contents(pp.read_graph(written(numbered, tmp_path, "csv"), **ALL)) == contents(numbered)


LOSSES = {
    "csv": r"vertex columns 'a', 'b' or the type of its column 'tags'; say vertices= ",
    "parquet": r"cannot keep its vertex columns 'a', 'b'; say vertices= ",
    "pajek": r"cannot keep its edge columns 'n', 'tags' or its vertex columns 'a', 'b'",
}


@pytest.mark.parametrize("format", LOSSES)
def test_what_a_format_cannot_hold_is_named(tmp_path, format):
    graph = path_of({"n": [1], "tags": [["x"]]}, {"a": [1], "b": [2]})
    with pytest.warns(pp.PregelWarning, match=LOSSES[format]):
        written(graph, tmp_path, format)


@pytest.mark.parametrize(
    ("format", "text"), [("csv", "a\rb"), ("edge-list", "a\nb"), ("tsv", "\0")]
)
def test_text_that_will_not_read_back_is_warned_of(tmp_path, format, text):
    with pytest.warns(pp.PregelWarning, match="'memo' has a line break or a NUL"):
        written(path_of({"memo": [text]}), tmp_path, format)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_second_file_takes_the_vertices_and_nothing_is_lost(tmp_path, suffix):
    vertices = pa.table({"id": [0, 1, 9], "zip": ["12", "", None], "x": [1.0, 2.0, None]})
    graph = pp.Graph.from_edges(
        [0], [1], edge_columns={"n": [1]}, vertices=vertices, vertex_columns=True
    )
    edges, listed = tmp_path / f"edges.{suffix}", tmp_path / f"vertices.{suffix}"
    with warnings.catch_warnings(action="error"):
        graph.write(edges, vertices=listed)
    assert contents(pp.read_graph(edges, vertices=listed, **ALL)) == contents(graph)


def test_text_stays_text_in_the_cells_and_the_header_of_a_csv(tmp_path):
    names = ["=cmd()", 'a,"b"', "two\nlines"]
    graph = path_of({name: ["@x", "-5", "", None] for name in names})
    with pytest.warns(pp.PregelWarning, match="escaped 4 of its cells"):
        path = written(graph, tmp_path, "csv")
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["source", "target", "'=cmd()", *names[1:]]
    assert [row[2:] for row in rows[:2]] == [["'@x"] * 3, ["-5"] * 3]
    assert path.read_text().endswith('2,3,"","",""\n3,4,,,\n')
    assert contents(pp.read_graph(written(graph, tmp_path, "csv", raw=True), **ALL)) == contents(
        graph
    )


MOMENT = datetime.datetime(2020, 1, 2, 3, 4, 5, tzinfo=datetime.UTC)
CELLS = {
    "2020-01-02T03:04:05Z": pa.array([MOMENT], pa.timestamp("s", "Asia/Tokyo")),
    "03:04:05": pa.array([MOMENT.time()], pa.time32("s")),
    "-PT90.5S": pa.array([-90500], pa.duration("ms")),
    "0.0000000001": pa.array([decimal.Decimal("1e-10")]),
    "0x3d2c": pa.array([b"=,"]),
    "00000000-0000-0000-0000-000000000007": pa.array([uuid.UUID(int=7).bytes], pa.uuid()),
    '["=é", null]': pa.array([["=é", None]]),
    '{"at": ["2020-01-02"]}': pa.array([{"at": [MOMENT.date()]}]),
    '{"1": 2.0}': pa.array([{1: 2.0}], pa.map_(pa.int8(), pa.float64())),
    "": pa.nulls(1),
}


@pytest.mark.filterwarnings("ignore:.*cannot keep the type")
def test_each_type_has_a_spelling_in_csv(tmp_path):
    graph = path_of({f"c{number}": column for number, column in enumerate(CELLS.values())})
    _, row = csv.reader(written(graph, tmp_path, "csv").read_text().splitlines())
    assert row[2:] == list(CELLS)
    assert pd.Timedelta(row[4]).total_seconds() == -90.5


def test_the_warning_for_json_names_the_format_that_keeps_columns(tmp_path):
    graph = pp.Graph.from_edges([1], [2], edge_columns={"amount": [5]})
    with pytest.warns(pp.PregelWarning, match='format="node-link"'):
        graph.write(tmp_path / "g.json")
