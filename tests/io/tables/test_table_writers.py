"""One small graph as each program writes tables: it is read right, or the problem is named.

pandas, NetworkX and igraph write their files here. The other texts have the form in which R
and sqlite3 wrote the graph, or which the manuals of Spark and the databases describe.
"""

import contextlib
import csv
import re
import sqlite3

import igraph
import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.io.text import fields
from tests.reading import rows_of, written

CYCLE = [(1, 2), (2, 3), (3, 1)]
NAMES = [("ann", "bob"), ("bob", "cy d")]
QUOTED = [("a,b", 'c"d'), ('c"d', "e\\f")]
TABLES = {
    "integers": {"source": [1, 2, 3], "target": [2, 3, 1]},
    "floats": {"source": [1, 2, 3], "target": [2.0, 3.0, 1.0]},
    "names": {"source": ["ann", "bob", "NA"], "target": ["bob", "NA", "ann"]},
    "weights": {"source": [1, 2, 3], "target": [2, 3, 1], "weight": [0.5, 2.0, 1.5]},
    "notes": {"source": [1, 2, 3], "target": [2, 3, 1], "note": ['a "b", c', "d\ne", "f\\"]},
    "awkward": {"source": ["a b", "c,d", 'e"f'], "target": ["c,d", 'e"f', "g\\h"]},
    "gaps": {"source": [1, 2, 3], "target": [2, 3, None]},
}
ALL = " ".join(TABLES)
# How to write, and the tables that are named instead of read.
PANDAS = {
    "csv": (lambda frame: frame.to_csv(), ""),
    "tabs": (lambda frame: frame.to_csv(sep="\t", index=False), ""),
    "semicolons": (lambda frame: frame.to_csv(sep=";", na_rep="NULL", index_label="row"), ""),
    "blanks": (lambda frame: frame.to_csv(sep=" "), "notes"),
    "all quoted": (lambda frame: frame.to_csv(quoting=csv.QUOTE_ALL), ""),
    "text quoted": (lambda frame: frame.to_csv(quoting=csv.QUOTE_NONNUMERIC), ""),
    "escapes": (lambda frame: frame.to_csv(doublequote=False, escapechar="\\"), "awkward"),
    "single quotes": (lambda frame: frame.to_csv(quotechar="'", quoting=1, index=False), ALL),
    "no index label": (lambda frame: frame.to_csv(index_label=False), ALL),
    "string": (lambda frame: frame.to_string(), "notes awkward"),
    "string without index": (lambda frame: frame.to_string(index=False), "notes awkward"),
    "parquet": (lambda frame: frame.to_parquet(), ""),
}
PANDAS_FILES = {
    "to_html": "an HTML table",
    "to_latex": "LaTeX",
    "to_stata": "a Stata file",
    "to_pickle": "pickle",
    "to_orc": "an ORC file",
}

RIGHT = {
    "write.csv": ('"","from","to"\n"1",1,2\n"2",2,3\n"3",3,1\n', CYCLE),
    "write.csv2": ('"";"from";"to";"weight"\n"1";1;2;0,5\n', [(1, 2, 0.5)]),
    "write.table, sorted": ('"from" "to"\n"3" 3 1\n"1" 1 2\n"2" 2 3\n', CYCLE),
    "write.table's quotes": ('"from" "to"\n"1" "a,b" "c\\"d"\n"2" "c\\"d" "e\\f"\n', QUOTED),
    "R's print": ("  from to\n1    1  2\n2    2  3\n3    3  1\n", CYCLE),
    "readr and fwrite": ('from,to\n"a,b","c""d"\n"c""d",e\\f\n', QUOTED),
    "Spark's notes": ('src,dst,note\n1,2,"say \\"hi\\""\n2,3,"a\\",b"\n3,1,""\n', CYCLE),
    "Spark's ids": ('"a,b","c\\"d"\n"c\\"d",e\\f\n', QUOTED),
    "Spark's lines": ('src,dst,note\n1,2,"\\"5\nx\\""\n2,3,"\\\\"\n3,1,"a\n\\"b"\n', CYCLE),
    "Spark's show": ("+---+---+\n|src|dst|\n+---+---+\n|  1|  2|\n+---+---+\n\n", CYCLE[:1]),
    "a path in quotes": ('src,dst\n"C:\\","D:\\a\\"\n', [("C:\\", "D:\\a\\")]),
    "Markdown": ("|    | a   | b    |\n|---:|:----|:-----|\n|  0 | ann | bob  |\n", NAMES[:1]),
    "psql": (" src | dst  \n-----+------\n ann | bob\n bob | cy d\n(2 rows)\n\n", NAMES),
    "psql -A": ("src|dst\n1|2\n2|3\n3|1\n(3 rows)\n", CYCLE),
    "COPY as text": ("1\t2\t\\N\n2\t3\ta\\tb\n3\t1\t\n", CYCLE),
    "MySQL": (
        "+-----+------+\n| a   | b    |\n+-----+------+\n| ann | bob  |\n| bob | cy d |\n"
        "+-----+------+\n2 rows in set (0.00 sec)\n",
        NAMES,
    ),
    "MySQL without names": ("+---+---+\n| 1 | 2 |\n| 2 | 3 |\n| 3 | 1 |\n+---+---+\n", CYCLE),
    "sqlite3's list": ("1|2\n2|3\n3|1\n", CYCLE),
    "sqlite3's columns": ("src  dst\n---  ---\n1    2  \n2    3  \n3    1  \n", CYCLE),
    "sqlite3's box": ("┌───┬───┐\n│ u │ v │\n├───┼───┤\n│ 1 │ 2 │\n└───┴───┘\n", CYCLE[:1]),
    "sqlite3's quote": ("'source','target'\n1,2\n2,3\n3,1\n", CYCLE),
    "sqlcmd": ("src dst\n--- ---\n  1   2\n  2   3\n  3   1\n\n(3 rows affected)\n", CYCLE),
    "sqlcmd -s,": ("src,dst\n---,---\nann,bob\nbob,cy d\n\n(2 rows affected)\n", NAMES),
    "an id that starts as ORC does": ("ORC\tELF\n", [("ORC", "ELF")]),
    "a late count": ("ann bob\n" * 300 + "(300 rows)\n", NAMES[:1]),
}
NAMED = {
    "R without names": ('"1" 1 2\n"2" 2 3\n', "number the rows.*--source-column"),
    "pandas without names": ("0,ann,bob\n1,bob,cy\n", "--source-column"),
    "Spark's null": ('src,dst\n1,2\n3,""\n', "line 3.*--skip-missing"),
    "psql's null": (" a | b \n---+---\n 1 | 2\n 3 |  \n(2 rows)\n", "line 4.*--skip-missing"),
    "MySQL's null": ("+---+------+\n| 1 | 2    |\n| 3 | NULL |\n", "line 3.*--skip-missing"),
    "INTO OUTFILE's null": ("1\t2\n3\t\\N\n", "line 2.*--skip-missing"),
    "COPY's escapes": ("a\tb\\\\c\n", "backslashes.*--format"),
    "psql's records": ("-[ RECORD 1 ]\nsrc | 1\ndst | 2\n", "one field on each line"),
    "sqlite3's lines": ("src = 1\ndst = 2\n\nsrc = 2\ndst = 3\n", "one field on each line"),
    "sqlite3's names": ("'ann','bob'\n", "single quotes.*--format"),
    "Stata 14": ("<stata_dta><header><release>118</release>\x02\0", "a Stata file"),
    "sqlite3's insert": ("INSERT INTO e VALUES(1,2);\n", "SQL"),
    "sqlite3's html": ("<TR><TD>1</TD>\n<TD>2</TD>\n</TR>\n", "HTML"),
    "sqlite3's ascii": ("1\x1f2\x1e2\x1f3\x1e", "record separators"),
}
OBJECTIONS = (pp.PregelError, pp.PregelWarning)


def edges_in(frame):
    ends = frame.drop(columns="note", errors="ignore").dropna()
    return sorted(ends.itertuples(index=False, name=None))


@pytest.mark.parametrize("writer", PANDAS)
def test_what_pandas_writes_is_read_right_or_named(tmp_path, writer):
    write, named = PANDAS[writer]
    for name, table in TABLES.items():
        path = written(tmp_path, write(frame := pd.DataFrame(table)))
        if name in named.split() or name == "gaps":
            with pytest.raises(OBJECTIONS, match=r"--[a-z]+|missing|quote|expected \d fields"):
                pp.read_graph(path)
        else:
            assert rows_of(pp.read_graph(path)) == edges_in(frame), name


@pytest.mark.parametrize("method", PANDAS_FILES)
def test_a_format_of_pandas_that_is_not_read_is_named(tmp_path, method):
    getattr(pd.DataFrame(TABLES["integers"]), method)(path := tmp_path / "table")
    with pytest.raises(pp.PregelError, match=PANDAS_FILES[method]):
        pp.read_graph(path)


@pytest.mark.parametrize("name", ["integers", "names", "weights"])
def test_the_edge_lists_of_networkx_and_igraph_are_read(tmp_path, name):
    frame = pd.DataFrame(TABLES[name])
    weight = "weight" if name == "weights" else None
    graph = nx.from_pandas_edgelist(frame, edge_attr=weight, create_using=nx.DiGraph)
    nx.write_edgelist(graph, tmp_path / "dictionaries")
    nx.write_weighted_edgelist(graph, tmp_path / "columns", delimiter=",")
    other = igraph.Graph.from_networkx(graph)
    other.vs["name"] = list(map(str, graph))
    other.write_ncol(str(tmp_path / "ncol"), weights=weight)
    assert [rows_of(pp.read_graph(path)) for path in tmp_path.iterdir()] == [edges_in(frame)] * 3


@pytest.mark.parametrize("name", RIGHT)
def test_a_programs_table_is_read(tmp_path, name):
    content, expected = RIGHT[name]
    for engine in (None, pp.Local(partitions=3)):
        assert rows_of(pp.read_graph(written(tmp_path, content), engine=engine)) == expected


@pytest.mark.parametrize("name", NAMED)
def test_a_programs_table_that_is_ambiguous_is_named(tmp_path, name):
    content, message = NAMED[name]
    with pytest.raises(OBJECTIONS, match=message):
        pp.read_graph(written(tmp_path, content))


def test_a_folder_of_sparks_is_read(tmp_path, engine):
    written(tmp_path, 'src,dst,note\n1,2,"\\"a\\""\n2,3,\n', "part-00000-c000.csv")
    written(tmp_path, 'src,dst,note\n3,1,""\n', "part-00001-c000.csv")
    written(tmp_path, "src,dst,note\n", "part-00002-c000.csv")
    written(tmp_path, b"crc\0", ".part-00000-c000.csv.crc")
    written(tmp_path, "", "_SUCCESS")
    assert rows_of(pp.read_graph(tmp_path, engine=engine)) == CYCLE


def test_a_drawn_table_of_vertices_is_read(tmp_path):
    listed = written(
        tmp_path, " id | value\n----+------\n  1 |   0.5\n  9 |     2\n(2 rows)\n", "v"
    )
    graph = pp.read_graph(written(tmp_path, "1 9\n"), vertices=listed)
    assert dict(graph.to_networkx().nodes(data="value")) == {1: 0.5, 9: 2.0}


@given(st.lists(st.text('a,"\\', min_size=1, max_size=5), min_size=2, max_size=3))
def test_doubled_quotes_are_never_taken_for_escaped_ones(row):
    line = ",".join('"' + field.replace('"', '""') + '"' for field in row)
    assert fields.split(line, ",", len(row)) == row


@given(st.text('a,"\\', max_size=6))
def test_an_escaped_note_never_changes_the_ends(note):
    line = '1,"' + re.sub(r'["\\]', r"\\\g<0>", note) + '",2'
    assert fields.split(line, ",", 3)[::2] == ["1", "2"]


def test_an_sqlite_database_is_named(tmp_path):
    with contextlib.closing(sqlite3.connect(path := tmp_path / "edges.db")) as database:
        pd.DataFrame(TABLES["integers"]).to_sql("edges", database)
    with pytest.raises(pp.PregelError, match="is an SQLite database"):
        pp.read_graph(path)


@pytest.mark.parametrize("word", ["NULL", "\\N"])
@pytest.mark.parametrize("separator", ",\t |")
@pytest.mark.parametrize("above", [1, 300])
def test_a_databases_null_among_names_is_a_missing_id(tmp_path, word, separator, above):
    content = "src dst\n" + "ann bob\n" * above + f"cy {word}\n"
    path = written(tmp_path, content.replace(" ", separator))
    with pytest.raises(pp.PregelError, match=f"line {above + 2}: .*missing id.*--skip-missing"):
        pp.read_graph(path)
    assert pp.read_graph(path, skip_missing=True).vertices() == ["ann", "bob", "cy"]
    assert word in pp.read_graph(path, text_ids=True).vertices()


@pytest.mark.parametrize("word", ["NULL", "\\N"])
def test_a_databases_null_in_a_file_of_vertices_is_a_missing_id(tmp_path, word):
    edges, listed = written(tmp_path, "ann bob\n"), written(tmp_path, f"id\ncy\n{word}\n", "v")
    with pytest.raises(pp.PregelError, match=r"line 3: .*missing id.*--text-ids"):
        pp.read_graph(edges, vertices=listed)
    assert word in pp.read_graph(edges, vertices=listed, text_ids=True).vertices()


@pytest.mark.parametrize("name", ["NULL", "\\N", "<NA>", "Null", "NA"])
@pytest.mark.parametrize("suffix", [".csv", ".txt"])
def test_an_id_that_is_spelt_as_a_missing_one_reads_back(tmp_path, name, suffix):
    pp.Graph.from_edges(["ann"], [name]).write(path := tmp_path / f"g{suffix}")
    assert rows_of(pp.read_graph(path)) == [("ann", name)]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["0.5", "n/a", "2"], [0.5, None, 2.0]),
        (["7", "", "NULL"], [7, None, None]),
        (["US", "NA", ""], ["US", "NA", ""]),
    ],
)
def test_a_missing_starting_value_among_numbers_is_none(tmp_path, values, expected):
    content = "id,value\n" + "".join(f"{id},{value}\n" for id, value in enumerate(values))
    graph = pp.read_graph(written(tmp_path, "0 1\n"), vertices=written(tmp_path, content, "v.csv"))
    found = [value for _, value in graph.to_networkx().nodes(data="value")]
    assert list(map(repr, found)) == list(map(repr, expected))
