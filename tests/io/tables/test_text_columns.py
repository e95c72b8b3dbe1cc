"""Kept columns of text tables: their types, whatever the parser, the blocks and the workers."""

import csv
import datetime as dt
import gzip
import io

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.io import files, text
from pregelpy.io.formats import edge_list
from pregelpy.io.formats.edge_list import irregular, regular, scanner
from pregelpy.io.formats.edge_list.kept_fields import KeptFields
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.tables import census
from pregelpy.io.tables.choice import ColumnPlaces
from pregelpy.io.tables.selection import KeptColumn
from tests.reading import written

NOON = dt.datetime(2024, 1, 2, 12)
UTC_NOON = NOON.replace(tzinfo=dt.UTC)


@pytest.fixture(params=["scanner", "pyarrow", "python"])
def parser(request, monkeypatch):
    """Each row is a block of its own, and goes to this parser first."""
    monkeypatch.setattr(text, "_BLOCK_BYTES", 4)
    monkeypatch.setattr(edge_list, "_is_worth_scanning", lambda size: request.param == "scanner")
    if request.param == "python":
        monkeypatch.setattr(regular, "parse", lambda data, layout: None)


def column_x(tmp_path, fields, wanted=True, **options):
    rows = "".join(f"{at};{at + 1};{field}\n" for at, field in enumerate(fields))
    path = written(tmp_path, "source;target;x\n" + rows)
    return pp.read_graph(path, edge_columns=wanted, **options).edges()["x"].to_pylist()


def typed(values):
    return [(type(value), value) for value in values]


def edges(tmp_path, content, wanted=True, **options):
    graph = pp.read_graph(written(tmp_path, content), edge_columns=wanted, **options)
    return graph.edges().to_pydict()


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (["1", "-2", "+3", "", "NA", "\\N", "n/a"], [1, -2, 3, None, None, None, None]),
        (["1", "2.50", "1e3", "nan", "-inf", " .5 "], [1.0, 2.5, 1000.0, None, -np.inf, 0.5]),
        ([str(2**63 - 1), "", "1"], [2**63 - 1, None, 1]),
        (["1.234", "7", "0,5", "1.234.567"], [1234.0, 7.0, 0.5, 1234567.0]),
        (["1,234", "1,234.5"], [1234.0, 1234.5]),
        (["1 200", "3"], [1200, 3]),
        (["1.234", "2"], [1.234, 2.0]),
        (["TRUE", "false", "", "NA"], [True, False, None, None]),
        (["2024-01-02", "NA"], [NOON.date(), None]),
        (["2024-01-02", "2024-01-02 12:00"], [NOON.replace(hour=0), NOON]),
        (["2024-01-02T13:00:00+01:00", "2024-01-02 12:00:00 UTC"], [UTC_NOON] * 2),
        (["NL", "NA", "", "NULL", '"NULL"', '""'], ["NL", "NA", None, None, "NULL", ""]),
        (["10001", "1.50", "NA", "007"], ["10001", "1.50", "NA", "007"]),
        (["+31612345678", "112"], ["+31612345678", "112"]),
        (["1984", "Dune", "Emma"], ["1984", "Dune", "Emma"]),
        (["192.168.100.200"] * 2, ["192.168.100.200"] * 2),
        (['"12"', "", '"true"'], ["12", None, "true"]),
        (['" a; ""b"" "', "  c  "], [' a; "b" ', "c"]),
        (["", "NULL"], [None, None]),
    ],
)
def test_the_whole_column_decides_its_type(tmp_path, parser, fields, expected):
    found = column_x(tmp_path, fields, engine=pp.Local(partitions=3))
    assert typed(found) == typed(expected)


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        (str, ["1", "2.0", "x", ""], ["1", "2.0", "x", None]),
        (int, ["007", "2.0", "NA"], [7, 2, None]),
        (float, ["1", str(10**20)], [1.0, 1e20]),
        (bool, ["1", "no", ""], [True, False, None]),
        (dt.datetime, ["2024-01-02"], [NOON.replace(hour=0)]),
    ],
)
def test_a_given_type_holds(tmp_path, parser, kind, fields, expected):
    assert typed(column_x(tmp_path, fields, {"x": kind})) == typed(expected)


@pytest.mark.parametrize(
    ("fields", "wanted", "message"),
    [
        (["1", "2", "ten", "4", "six"], True, r"line 4: .*mixed types: 'ten'.*\{\"x\": str\}"),
        (["2024-01-02", "soon"], True, "line 3: .*'soon' among ISO dates"),
        (["2024-01-02", "2024-02-30"], True, "line 3: .*'2024-02-30'"),
        (["2024-01-02T12:00", "2024-01-02T12:00Z"], True, "line 3: .*without a zone"),
        (["true", "false", "2"], True, "line 4: .*'2' among bools"),
        (["5", "1,234"], True, "line 3: .*may be 1.234 or 1234: say decimal="),
        (["0,5", "1,5", "2.5"], True, "line 4: .*lacks the decimal mark ','"),
        (["1", "2.5"], {"x": int}, "line 3: .*'2.5', but is to hold 64-bit integers"),
        (["1"], {"x": dict}, "must be str, int, float, bool, date or datetime"),
        (["1"], ["y"], "no column 'y'; the columns are 'x'"),
        (["1"], ["source"], "'source' holds ids"),
    ],
)
def test_a_field_that_does_not_fit_is_named(tmp_path, parser, fields, wanted, message):
    with pytest.raises(pp.PregelError, match=message):
        column_x(tmp_path, fields, wanted, engine=pp.Local(partitions=2))


@pytest.mark.parametrize("fields", [["1", str(2**64)], ["0.5", str(2**53 + 1)], ["01/02/2024"]])
def test_what_a_type_would_alter_stays_text_with_a_warning(tmp_path, parser, fields):
    with pytest.warns(pp.PregelWarning, match="kept as text"):
        assert column_x(tmp_path, fields) == fields


def test_decimal_commas_in_one_column_make_a_point_in_another_unclear(tmp_path):
    content = "source;target;x;y\n1;2;1.234;0,5\n"
    with pytest.raises(pp.PregelError, match=r"line 2: .*say decimal="):
        edges(tmp_path, content, ["x"])
    assert edges(tmp_path, content, ["x"], decimal=",")["x"] == [1234]


NUMBERS = st.integers(-(2**64), 2**64).map(str) | st.floats().map(repr)
SPELLINGS = st.text("0123456789.-+eE", max_size=6) | st.from_regex(
    r"-?[0-9]{1,4}\.[0-9]{3}", fullmatch=True
)
WORDS = st.sampled_from(["", "NA", "NULL", '"NULL"', '""', " 5", "a ", '" a"', "\\N", "#1", "é"])


@settings(max_examples=300)
@given(
    st.lists(st.one_of(NUMBERS, SPELLINGS, WORDS), max_size=3),
    st.sampled_from(" \t,"),
    st.sampled_from([None, 1]),
    st.booleans(),
)
def test_a_quick_parser_gives_the_careful_ones_column_or_declines(
    tmp_path, fields, separator, weight, quotes_all
):
    data = "\n".join(separator.join(["1", field, "2"]) for field in fields).encode()
    kept = KeptFields((KeptColumn("x", 1),), quotes_all=quotes_all)
    layout = Layout(separator, 3, ColumnPlaces(0, 2, weight), kept=kept)
    parsed, scanned = regular.parse(data, layout), scanner.parse(data, layout)
    if not (parsed or scanned):
        return
    careful = irregular.parse(text.Block(files.locate(tmp_path), 0, data), layout).edges
    texts = careful.columns["x"]
    for quick in filter(None, (parsed, scanned)):
        assert np.array_equal(quick.edges.weights, careful.weights)
    if parsed:
        assert parsed.edges.columns["x"].equals(texts)
    if scanned:
        assert scanned.censuses["x"].tolist() == census.census_of(texts).tolist()
        number = int if scanned.edges.columns["x"].type == pa.int64() else float
        expected = [None if x in (None, "NA", "nan") else number(x) for x in texts.to_pylist()]
        assert scanned.edges.columns["x"].to_pylist() == expected


def test_the_scanner_alone_reads_numeric_columns_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(edge_list, "SCANNED_FROM_BYTES", 0)
    monkeypatch.delattr(regular, "parse")
    random = np.random.default_rng(0)
    floats = [*random.integers(0, 0x7FF << 52, 2000).view(float).tolist(), 2, None]
    integers = [*random.integers(-(2**62), 2**62, 2001).tolist(), None]
    rows = (f"{at},{x},0,{n}\n" for at, (x, n) in enumerate(zip(floats, integers, strict=True)))
    found = edges(tmp_path, "source,cost,target,n\n" + "".join(rows), weight_column=False)
    assert (found["cost"], found["n"]) == (floats, integers)


TEXTS = st.text('ab ,"\n#é', min_size=1, max_size=5).map("x{}x".format)
ROWS = st.tuples(*(st.none() | x for x in (st.integers(-99, 99), st.floats(-1e9, 1e9), TEXTS)))


@given(
    st.lists(ROWS, min_size=1, max_size=8),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.integers(1, 60),
    st.integers(1, 3),
)
@example([(None, None, "x\n##x"), (1, None, "x\n\nx")], csv.QUOTE_MINIMAL, 1, 2)
def test_what_the_csv_module_writes_reads_back(tmp_path, monkeypatch, rows, quoting, size, workers):
    monkeypatch.setattr(text, "_BLOCK_BYTES", size)
    content = io.StringIO()
    writer = csv.writer(content, quoting=quoting)
    writer.writerows(
        [("source", "target", "n", "x", "s"), *((i, 0, *r) for i, r in enumerate(rows))]
    )
    found = edges(tmp_path, content.getvalue(), engine=pp.Local(partitions=workers))
    assert list(zip(found["n"], found["x"], found["s"], strict=True)) == rows


def test_the_parts_of_a_folder_agree_on_a_type_and_may_lack_a_column(tmp_path, parser, engine):
    (tmp_path / "a.csv").write_text("source,target,zip\n1,2,10001\n")
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(b"source,target,n,zip\n2,3,5,02134\n"))
    found = pp.read_graph(tmp_path, edge_columns=["zip", "n"], engine=engine).edges().to_pydict()
    assert (found["zip"], found["n"]) == (["10001", "02134"], [None, 5])
    with pytest.raises(pp.PregelError, match="no column 'zipp'; did you mean 'zip'"):
        pp.read_graph(tmp_path, edge_columns=["zipp"], engine=engine)


@pytest.mark.parametrize(
    ("content", "wanted", "expected"),
    [
        ("source,target,Weight,n\n1,2,3,4\n", True, {"weight": [3], "n": [4]}),
        ("source,target,cost\n1,2,3\n", True, {"weight": [3], "cost": [3]}),
        ("source,target,cost\n1,2,3\n1,3,\n", True, {"cost": [3, None]}),
        ("source,target,w\n1,2,wet\n", True, {"w": ["wet"]}),
        ('source,target,"a,b",zip\n1,2,1,"12"\n', True, {"a,b": [1], "zip": ["12"]}),
        ("source,target,value\n1,2,1600000000\n", True, {"value": [1600000000]}),
        (",source,target,n\n0,1,2,3\n1,1,2,3\n", True, {"n": [3]}),
        ("source,target,n\n1,2,3\n1,2,4\n", ["n"], {"n": [3, 4]}),
        ("source,target,n,n,m\n1,2,3,4,5\n", ["m"], {"m": [5]}),
        ("1 2 0.5 x\n", True, {"weight": [0.5], "column4": ["x"]}),
        ("1 2 0.5 7\n", True, {"column3": [0.5], "column4": [7]}),
        ("1 2 1600000000\n", [3], {"3": [1600000000]}),
        ("payer,payee,kind\na,b,c\n", ["kind"], {"kind": ["c"]}),
        ("payer,payee,paid\na,b,2024-01-02\n", True, {"paid": [NOON.date()]}),
        ('"from","to","n","c"\n1,2,NA,"NA"\n1,3,5,NA\n', True, {"n": [None, 5], "c": ["NA", None]}),
        ('# source target c\n1 2 "#1"\n1 3 \\N\n', True, {"c": ["#1", None]}),
        ("% asym positive\n1 2 3 99\n", True, {"weight": [3], "timestamp": [99]}),
        ("source,target,n\n", True, {"n": []}),
    ],
)
def test_which_columns_are_kept(tmp_path, content, wanted, expected):
    found = edges(tmp_path, content, wanted)
    assert {name: found[name] for name in list(found)[2:]} == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,n,n\n1,2,3,4\n", "two columns are called 'n'"),
        ("source,target,n\n1,2,3\n4,5\n", "line 3: expected 3 fields"),
        (",a,b\na,0,1\nb,1,0\n", "adjacency matrix, which has no column 'n'"),
        ("1 2 {'n': 1}\n\n2 3 {'n': 'x'}\n", "line 3: the column 'n' has mixed types"),
    ],
)
def test_a_table_that_cannot_give_the_column_is_refused(tmp_path, content, message):
    with pytest.raises(pp.PregelError, match=message):
        edges(tmp_path, content, ["n"])


def test_columns_stay_with_their_rows_when_others_are_skipped(tmp_path, parser):
    content = "source,target,n\n1,,10\nNA,2,20\n3,4,30\n"
    assert edges(tmp_path, content, skip_missing=True) == {"source": [3], "target": [4], "n": [30]}


def test_an_undirected_row_among_directed_ones_has_its_columns_both_ways(tmp_path, engine):
    content = "Source,Target,Type,Label\n1,2,Directed,a\n3,4,Undirected,b\n"
    found = edges(tmp_path, content, engine=engine)
    assert found == {"source": [1, 3, 4], "target": [2, 4, 3], "Label": ["a", "b", "b"]}


def test_the_attributes_in_an_edge_list_of_networkx_are_columns(tmp_path, parser, engine):
    graph = nx.DiGraph()
    graph.add_edge(1, 2, weight=0.5, n=np.int64(1), zip="007")
    graph.add_edge(2, 3)
    graph.add_edge(3, 4, n=2.5, tags=["a b", "c"], on=NOON.date(), ok=True)
    nx.write_edgelist(graph, tmp_path / "edges")
    found = pp.read_graph(tmp_path / "edges", edge_columns=True, engine=engine)
    assert found.edge_columns == ["n", "zip", "tags", "on", "ok"]
    for name in found.edge_columns:
        assert found.edges()[name].to_pylist() == [x for *_, x in graph.edges(data=name)]
