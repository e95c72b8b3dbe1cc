"""Edge lists and CSV as people and their tools save them."""

import bz2
import gzip
import io
import logging
import lzma
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pregelpy as pp
from tests.reading import content_of, rows_of, written

PLAIN = [(1, 2), (2, 3), (3, 1)]
WEIGHTED = [(1, 2, 0.5), (2, 3, 1234.5), (3, 1, 2.0)]
NAMES = [("ann", "bob"), ("bob", "cy d")]
MANY = "".join(f"{n},{n + 1}\n" for n in range(12))

SAVED = {
    "commas": ("1,2\n2,3\n3,1\n", PLAIN),
    "commas and spaces": ("1, 2\n 2 , 3\n3,\t1", PLAIN),
    "semicolons": ("1;2\n2;3\n3;1\n", PLAIN),
    "bars": ("1|2\n2|3\n3|1\n", PLAIN),
    "aligned tabs": ("1\t\t2\n2\t3\t\n3\t1\n", PLAIN),
    "tabs and spaces": ("1\t2\n2 3\n3\t1\n", PLAIN),
    "old Mac lines": ("1 2\r2 3\r3 1\r", PLAIN),
    "quoted numbers": ('"1","2"\n"2","3"\n"3","1"\n', PLAIN),
    "remarks": ("% a\n// b\n1 2 # first\n#2 9\n2 3\n3 1\n", PLAIN),
    "an edge commented out": ("1,2\n#7,8\n2,3\n3,1\n", PLAIN),
    "a code fence": ("```csv\n1,2\n2,3\n3,1\n```\n", PLAIN),
    "empty rows": ("source,target\n,\n1,2\n\n  \n2,3\n3,1\n,,\n", PLAIN),
    "trailing separators": ("source,target,\n1,2,\n2,3,\n3,1,\n", PLAIN),
    "Excel's separator line": ("sep=:\n1:2\n2:3\n3:1\n", PLAIN),
    "capitals": ("SOURCE , TARGET \n1,2\n2,3\n3,1\n", PLAIN),
    "reversed columns": ("weight,dst,src\n.5,2,1\n1234.5,3,2\n2,1,3\n", WEIGHTED),
    "extra columns": ('id,to,from,note\n7,2,1,x\n8,3,2,\n9,1,3,"a,\nb"\n', PLAIN),
    "a title": ("My network, 2024\n\nfrom;to\n1;2\n2;3\n3;1\n", PLAIN),
    "a title like a header": ("Edges from source to target\nsrc dst\n1 2\n2 3\n3 1\n", PLAIN),
    "a title and no header": ("A small graph\n1 2\n2 3\n3 1\n", PLAIN),
    "export details": ("Report,\nBy,Ann\nsource,target\nann,bob\nbob,cy d\n", NAMES),
    "joined files": ("source,target\n1,2\nsource,target\n2,3\n3,1\n", PLAIN),
    "SNAP": ("# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t1\n", PLAIN),
    "a header in a comment": ("# dst src time\n2 1 5\n3 2 6\n1 3 7\n", PLAIN),
    "a marked header": ("#source,target\nann,bob\nbob,cy d\n", NAMES),
    "a sentence in a comment": ("# format: src dst\n1 2 .5\n2 3 1234.5\n3 1 2\n", WEIGHTED),
    "pandas": (",source,target\n0,1,2\n1,2,3\n2,3,1\n", PLAIN),
    "pandas without names": (",0,1\n0,1,2\n1,2,3\n2,3,1\n", PLAIN),
    "R": ('"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 1\n', PLAIN),
    "Gephi": ("Source,Target,Type,Id,Label,timeset,Weight\n1,2,Directed,0,,,0.5\n", WEIGHTED[:1]),
    "Neo4j": (":TYPE,:END_ID(P),:START_ID(P),weight:float\nKNOWS,2,1,0.5\n", WEIGHTED[:1]),
    "Cytoscape": ("source,interaction,target\nann,pp,bob\nbob,pp,cy d\n", NAMES),
    "Cytoscape's table": ("SUID,interaction,name\n7,pp,ann (pp) bob\n8,pp,bob (pp) cy d\n", NAMES),
    "STRING": ("#node1\tnode2\tscore\nann\tbob\t0.9\nbob\tcy d\t0.4\n", NAMES),
    "words in names": ("hash,to_address,from_address\nx,bob,ann\ny,cy d,bob\n", NAMES),
    "twin names": ("kind,gene_b,gene_a\nx,bob,ann\ny,cy d,bob\n", NAMES),
    "usual nouns": ("person,friend\nann,bob\nbob,cy d\n", NAMES),
    "letters above numbers": ("a b\n1 2\n2 3\n3 1\n", PLAIN),
    "unknown words above many numbers": (f"von,nach\n{MANY}", [(n, n + 1) for n in range(12)]),
    "unknown words and a weight": ("von,nach,weight\nann,bob,2\n", [("ann", "bob", 2.0)]),
    "names with spaces": ("ann,bob\nbob,cy d\n", NAMES),
    "quotes between spaces": ('ann bob\nbob "cy d"\n', NAMES),
    "vertices called u and v": ("u v\nv w\n", [("u", "v"), ("v", "w")]),
    "vertices called node1": (
        "node1,node2\nnode3,node4\n",
        [("node1", "node2"), ("node3", "node4")],
    ),
    "a flow network": (
        "source a\na sink\nsource sink\n",
        [("a", "sink"), ("source", "a"), ("source", "sink")],
    ),
    "hashtags": ("#a #b\n#b c\n", [("#a", "#b"), ("#b", "c")]),
    "hashtags in CSV": ("source,target\n#a,b\n", [("#a", "b")]),
    "an unnamed weight": ("1 2 5e-1\n2 3 1234.5\n3 1 2\n", WEIGHTED),
    "decimal commas": ("1;2;0,5\n2;3;1.234,5\n3;1;2\n", WEIGHTED),
    "decimal commas between spaces": ("a b 0,5\nb c 2\n", [("a", "b", 0.5), ("b", "c", 2.0)]),
    "quoted decimal commas": ('1,2,"0,5"\n2,3,"1\u00a0234,5"\n3,1,2\n', WEIGHTED),
    "thousands": ('1,2,0.5\n2,3,"1,234.5"\n3,1,2\n', WEIGHTED),
    "a named timestamp": ("src,dst,timestamp\n1,2,1700000000\n2,3,5\n3,1,6\n", PLAIN),
    "dates": ("1 2 2024-01-31\n2 3 2024-02-01\n3 1 2024-02-02\n", PLAIN),
    "a failed cell": ("from,to\n#REF!,2\n2,3\n", [("#REF!", "2"), ("2", "3")]),
    "joined files with a mark each": (
        "\ufeffsource,target\n1,2\n\ufeffsource,target\n2,3\n\ufeff3,1\n",
        PLAIN,
    ),
    "a cost among zeros": ("1,2,0\n2,3,2000\n", [(1, 2, 0.0), (2, 3, 2000.0)]),
    "signs in order": ("1 2 -1\n" * 300 + "2 3 1\n", [(1, 2, -1.0), (2, 3, 1.0)]),
    "a late decimal comma": ("1;2;7\n" * 300 + "2;3;1,5\n", [(1, 2, 7.0), (2, 3, 1.5)]),
    "a late comment among names": ("a b\n" * 300 + "#from to\n#the last part\n", [("a", "b")]),
    "a header alone": ("source,target\n", []),
    "comments alone": ("# nothing\n#here yet\n", []),
    "nothing": ("", []),
}

UNCLEAR = {
    "a timestamp": ("1 2 1700000000\n2 3 1700000500\n", "timestamp.*--no-weights"),
    "some unknown times": ("1,2,0\n2,3,-1\n3,4,1600000001\n", "timestamp"),
    "unknown times first": ("1,2,0\n" * 300 + "3,4,1600000001\n", "unknown times.*--no-weights"),
    "a late hashtag": ("a b\n" * 300 + "#c d\n", "line 301.*--no-comments"),
    "a late comma beside thousands": (
        "1;2;7\n" * 300 + "2;3;1.234\n" + "1;2;7\n" * 300 + "3;1;1,5\n",
        "line 301.*1234 or 1.234.*--decimal",
    ),
    "a header among edges": ("a,b\nb,c\nsource,sink\nc,d\n", "line 3.*--no-header"),
    "neighbours after a colon": ("1: 2 3\n2: 3 4\n", "line 1.*format='adjacency'"),
    "tuples as ids": ("(0,0) (0,1)\n(0,1) (1,1)\n", "line 1.*brackets.*--separator"),
    "an edge like a header": ("# source target\nfrom to\nu v\n", "line 2.*--no-header"),
    "printed tuples": ("(1, 2)\n(2, 3)\n", "line 1.*brackets"),
    "a fractional timestamp": ("1 2 1289241911.72\n", "timestamp"),
    "a date as a number": ("1,2,20240131\n2,3,20240201\n", "timestamp"),
    "a year": ("1,2,2019\n2,3,2021\n", "timestamp"),
    "a timestamp called value": ("src,dst,value\n1,2,1700000000\n", "timestamp"),
    "two numbers": ("1 2 5 1700000000\n", "no header names the weight.*--weight-column 3"),
    "words above a few numbers": ("von,nach\n1,2\n", "line 1.*--header"),
    "names that do not tell": ("id,boss,clerk\n1,2,3\n2,3,4\n", "--source-column"),
    "triples": ("ann knows bob\nbob knows cy\n", "--source-column"),
    "a lone end": ("Source,Type,Id\nann,Directed,0\n", "--source-column"),
    "a misspelt direction": (
        "Source,Target,Type\n1,2,Undirected\n2,3,Undirected\n3,1,Undirectd\n",
        "line 4.*Undirectd",
    ),
    "a missing end": ("source,weight\n1,0.5\n", "--source-column"),
    "thousands or decimals": ("1;2;1,234\n", r"line 1.*1\.234 or 1234.*--decimal"),
    "two decimal marks": ("1;2;0,5\n" * 300 + "2;3;0.5\n", "line 301.*decimal mark"),
    "bars or blanks": ("sp|P1 sp|P2\nsp|P2 sp|P3\n", "--separator"),
    "a hashtag or a comment": ("a b\n#c d\n", "line 2.*--no-comments"),
    "one field": ("1 2\n2 3\n4\n", "line 3: expected 2 fields, found 1"),
    "one field at the top": ("7\n1 2\n2 3\n", "line 1.*--skip-rows"),
    "three fields": ("a,b\nc,d\ne,f,g\n", "line 3.*needs quotes"),
    "a total": ("source,target,weight\n1,2,3\nTotal,,3\n", "line 3: an id is missing"),
    "a word for a weight": ("1 2 3\n2 3 n/a\n", "line 2: the weight 'n/a'.*--no-weights"),
    "NaN": ("1 2 3\n2 3 nan\n", "line 2: the weight 'nan'"),
    "no weight": ("1,2,3\n2,3,\n", "line 2: a weight is missing"),
    "an open quote": ('a,b\n"c,d\ne,f\n', "line 2: a quote is not closed"),
    "a NUL": ("1 2\n2 3\0\n", "line 2.*NUL"),
    "a web page": ("<!DOCTYPE html>\n<html lang>\n", "web page"),
    "a Git LFS pointer": ("version https://git-lfs.github.com/spec/v1\nsize 5\n", "git lfs pull"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_it_was_saved_gives_the_clean_files_edges(tmp_path, name):
    text, expected = SAVED[name]
    path = written(tmp_path, text)
    assert rows_of(pp.read_graph(path)) == expected
    assert rows_of(pp.read_graph(path, engine=pp.Local(partitions=3))) == expected


@pytest.mark.parametrize("name", UNCLEAR)
def test_an_unclear_file_gets_its_cause_and_the_flag_that_settles_it(tmp_path, name):
    text, message = UNCLEAR[name]
    for engine in (None, pp.Local(partitions=3)):
        with pytest.raises(pp.PregelError, match=f"graph.txt.*{message}"):
            pp.read_graph(written(tmp_path, text), engine=engine)


def test_a_number_before_the_ends_is_not_taken_for_the_weight(tmp_path):
    with pytest.raises(pp.PregelError, match="--weight-column 1"):
        pp.read_graph(written(tmp_path, "100,1,2\n101,2,3\n"), source_column=2, target_column=3)


def test_a_folders_readme_is_no_edge(tmp_path):
    written(tmp_path, "1 2\n")
    written(tmp_path, "About this\n", "README.md")
    assert rows_of(pp.read_graph(tmp_path)) == [(1, 2)]


def test_a_row_of_totals_among_vertices_is_named(tmp_path):
    vertices = written(tmp_path, "id,value\n1,2\n2,3\nTotal,5\n", "values.csv")
    with pytest.warns(pp.PregelWarning, match=r"values\.csv.*totals"):
        pp.read_graph(written(tmp_path, "1 2\n"), vertices=vertices)


def test_a_vertex_with_two_values_is_named(tmp_path):
    vertices = written(tmp_path, "a 1\nb 2\nb 3\n", "values.txt")
    with pytest.raises(pp.PregelError, match=r"values\.txt: 'b' is listed twice"):
        pp.read_graph(written(tmp_path, "a b\n"), vertices=vertices)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1 2 1700000000\n", {"weight_column": False}, [(1, 2)]),
        ("1 2 5 1700000000\n", {"weight_column": 3}, [(1, 2, 5.0)]),
        ("von,nach\n1,2\n", {"header": True}, [(1, 2)]),
        ("source,target\n", {"header": False}, [("source", "target")]),
        ("id,boss,clerk\n1,2,3\n", {"source_column": "Clerk", "target_column": "boss"}, [(3, 2)]),
        ("ann knows bob\n", {"source_column": 1, "target_column": "3"}, [("ann", "bob")]),
        ("from,to\n1,2\n", {"source_column": "to"}, [(2, 1)]),
        ("a,b,km\nx,y,4\n", {"weight_column": "km"}, [("x", "y", 4.0)]),
        ("1;2;1,234\n", {"decimal": ","}, [(1, 2, 1.234)]),
        ("1;2;1,234\n", {"decimal": "."}, [(1, 2, 1234.0)]),
        ("1;2;1.234\n", {"decimal": ","}, [(1, 2, 1234.0)]),
        ("a|b c|d\n", {"separator": "space"}, [("a|b", "c|d")]),
        ("a b\n#c d\n", {"comments": False}, [("#c", "d"), ("a", "b")]),
        ("a,b\n#c,d\n", {"comments": True}, [("a", "b")]),
        ("7\n1 2\n", {"skip_rows": 1}, [(1, 2)]),
        ("(0,0) (0,1)\n", {"separator": " "}, [("(0,0)", "(0,1)")]),
        ("# source target\nfrom to\n", {"header": False}, [("from", "to")]),
        ("1: 2\n", {"format": "edge-list"}, [("1:", "2")]),
        ("1: 2 3\n", {"format": "adjacency"}, [(1, 2), (1, 3)]),
        ("a b\n" * 300 + "#c d\n", {"comments": True}, [("a", "b")]),
    ],
)
def test_an_option_settles_it(tmp_path, text, options, expected):
    assert rows_of(pp.read_graph(written(tmp_path, text), **options)) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"separator": "ab"},
        {"format": "svg"},
        {"encoding": "klingon"},
        {"decimal": ";"},
        {"header": 0},
        {"directed": "false"},
    ],
)
def test_a_wrong_option_is_named(tmp_path, options):
    with pytest.raises(pp.ParameterError, match=next(iter(options))):
        pp.read_graph(written(tmp_path, "1 2\n"), **options)


def test_the_cases_that_broke_other_tools(tmp_path, engine):
    def read(text):
        return pp.read_graph(written(tmp_path, text), engine=engine)

    ragged = b"# c\r\n1\t2\r\n\r\n2   3 \r\n3 1"
    assert content_of(read(ragged)) == ([1, 2, 3], PLAIN, True)
    with pytest.raises(pp.PregelError, match="line 6"):
        read(ragged + b"\r\n4")
    assert content_of(read("p#1 p#2\np#2 q\n"))[:2] == (
        ["p#1", "p#2", "q"],
        [("p#1", "p#2"), ("p#2", "q")],
    )
    assert rows_of(read("source,target\n1,2\n")) == [(1, 2)]
    assert rows_of(read("alice,bob\n")) == [("alice", "bob")]


@pytest.mark.parametrize(
    "odd",
    ["007", "p#1", "+7", "-0", "0x7", "7.5", "1e3", "9223372036854775808", "\u0667"],
)
def test_ids_come_back_as_typed_even_after_many_integers(tmp_path, odd):
    graph = pp.read_graph(written(tmp_path, "1,7\n" * 500 + f"7,{odd}\n"))
    assert graph.vertices() == sorted(["1", "7", odd])


def test_a_stray_word_among_integers_is_noted(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "pregelpy"):
        pp.read_graph(written(tmp_path, "1 2\n2 3\nx 1\n"))
    assert "ids are strings, since 'x'" in caplog.text


@pytest.mark.parametrize("text", ["Zo\u00eb,Zoe\u0308\n", "a b,a\u00a0b\n"])
def test_ids_that_only_look_the_same_stay_apart_with_a_warning(tmp_path, text):
    with pytest.warns(pp.PregelWarning, match="look the same"):
        assert pp.read_graph(written(tmp_path, text)).num_vertices == 2


def test_large_and_negative_integers_stay_integers(tmp_path):
    graph = pp.read_graph(written(tmp_path, "9007199254740993 -9223372036854775808\n"))
    assert graph.vertices() == [-(2**63), 2**53 + 1]


def test_blanks_between_quotes_are_part_of_an_id(tmp_path):
    graph = pp.read_graph(written(tmp_path, '" a",a\n"say ""b""", "a "\n'))
    assert rows_of(graph) == [(" a", "a"), ('say "b"', "a ")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_in_each_encoding(tmp_path, engine, encoding):
    path = written(tmp_path, "Source\tTarget\r\nZoë\t李\r\n".encode(encoding))
    assert rows_of(pp.read_graph(path, engine=engine)) == [("Zoë", "李")]


def test_a_code_page_is_never_guessed_in_silence(tmp_path):
    path = written(tmp_path, "Zoë,Renée\n".encode("cp1252"))
    with pytest.warns(pp.PregelWarning, match="Windows-1252.*--encoding"):
        assert rows_of(pp.read_graph(path)) == [("Zoë", "Renée")]
    path = written(tmp_path, "Иван,Ольга\n".encode("cp1251"))
    assert rows_of(pp.read_graph(path, encoding="cp1251")) == [("Иван", "Ольга")]
    with pytest.raises(pp.PregelError, match=r"line 2.*--encoding"):
        pp.read_graph(written(tmp_path, "Zoë,a\n".encode() + "Zoë,b\n".encode("cp1252")))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name in ("g/README.g", "g/meta.g", "g/out.g"):
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "g.txt.gz": gzip.compress,
    "named-wrongly.txt": gzip.compress,
    "g.bz2": bz2.compress,
    "g.xz": lzma.compress,
    "g.zst": lambda content: pa.compress(content, "zstd", asbytes=True),
    "g.zip": lambda content: zipped({"readme.html": "hi", "__MACOSX/._g": "", "g.txt": content}),
    "g.tar.bz2": tarred,
}


@pytest.mark.parametrize("name", PACKERS)
def test_packed_files_are_read_and_refused_when_cut_short(tmp_path, name):
    packed = PACKERS[name](b"1 2\n2 3\n3 1\n")
    path = written(tmp_path, packed, name)
    assert rows_of(pp.read_graph(path, engine=pp.Local(partitions=2))) == PLAIN
    with pytest.raises(pp.PregelError, match=f"cannot read .*{name}"):
        pp.read_graph(written(tmp_path, packed[: len(packed) * 2 // 3], name))


def test_an_archive_of_several_files_asks_for_one(tmp_path):
    path = written(tmp_path, zipped({"edges.csv": "1,2\n", "nodes.csv": "id\n3\n"}), "g.zip")
    with pytest.raises(pp.PregelError, match=r"g\.zip/edges\.csv"):
        pp.read_graph(path)
    assert pp.read_graph(path / "edges.csv", vertices=path / "nodes.csv").vertices() == [1, 2, 3]
    with pytest.raises(pp.PregelError, match="save its sheet as CSV"):
        pp.read_graph(written(tmp_path, zipped({"[Content_Types].xml": ""}), "g.xlsx"))


def test_open_files_are_read():
    assert rows_of(pp.read_graph(io.StringIO("Zoë b\n"))) == [("Zoë", "b")]
    assert rows_of(pp.read_graph(io.BytesIO(gzip.compress(b"1 2\n")))) == [(1, 2)]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_networkx_attributes_give_the_weight(tmp_path, delimiter):
    graph = nx.DiGraph()
    graph.add_edge(1, 2, weight=np.float64(0.5))
    graph.add_edge(2, 3, note="'weight': 9, {", weight=1234.5, km=7)
    graph.add_edge(3, 1)
    nx.write_edgelist(graph, path := tmp_path / "g.edgelist", delimiter=delimiter)
    assert rows_of(pp.read_graph(path)) == [*WEIGHTED[:2], (3, 1, 1.0)]
    assert rows_of(pp.read_graph(path, weight_column="km"))[1] == (2, 3, 7.0)
    nx.write_edgelist(nx.DiGraph(PLAIN), path, delimiter=delimiter)
    assert rows_of(pp.read_graph(path)) == PLAIN


def test_what_pandas_and_numpy_write_by_default_is_read(tmp_path):
    pd.DataFrame(WEIGHTED).to_csv(tmp_path / "a.csv")
    pd.DataFrame(WEIGHTED, columns=["u", "v", "w"]).to_csv(tmp_path / "b.csv", sep=";", decimal=",")
    np.savetxt(tmp_path / "c.txt", WEIGHTED, "%d %d %.18e", header="source target weight")
    assert [rows_of(pp.read_graph(path)) for path in tmp_path.iterdir()] == [WEIGHTED] * 3


def test_a_neo4j_export_gives_its_nodes_and_relationships(tmp_path):
    text = (
        '_id,_labels,name,_start,_end,_type\n"0",":P","a",,,\n"5",":P","b",,,\n,,,"0","1","KNOWS"\n'
    )
    assert content_of(pp.read_graph(written(tmp_path, text))) == ([0, 1, 5], [(0, 1)], True)


def test_a_file_can_say_that_edges_are_undirected(tmp_path, engine):
    def read(text, **options):
        return content_of(pp.read_graph(written(tmp_path, text), engine=engine, **options))[1:]

    assert read("# Undirected graph: amazon\n2 1\n") == ([(1, 2)], False)
    assert read("Source,Target,Type\n2,1,Undirected\n") == ([(1, 2)], False)
    mixed = "Source,Target,Type\n1,2,Undirected\n2,3,Directed\n"
    assert read(mixed) == ([(1, 2), (2, 1), (2, 3)], True)
    assert read(mixed, directed=False, multigraph=True) == ([(1, 2), (2, 3)], False)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1\n9\n", None),
        ("1 0.5\n9 2\n", [0.5, 2.0]),
        ("Id,Label\n1,one\n9,nine\n", None),
        ("People,2024\n\nDetails,\nid,value\n1,0.5\n9,2\n", [0.5, 2.0]),
        ("Label;Id;value\nx;1;0,5\ny;9;2\n", [0.5, 2.0]),
    ],
)
def test_a_file_of_vertices_adds_ids_and_values(tmp_path, text, values):
    graph = pp.read_graph(written(tmp_path, "1 9\n"), vertices=written(tmp_path, text, "v.csv"))
    listed = [value for _, value in graph.to_networkx().nodes(data="value")]
    assert (graph.vertices(), listed) == ([1, 9], values or [None, None])


def test_the_library_logs_how_it_read_a_table_and_prints_nothing(tmp_path, caplog, capsys):
    with caplog.at_level(logging.INFO, "pregelpy"):
        pp.read_graph(written(tmp_path, "from,to,cost,km\n1,2,3,4\n"))
    assert "edges go from 'from' to 'to'; weights are 'cost'; ignored: 'km'" in caplog.text
    assert capsys.readouterr() == ("", "")
