import csv
import gzip
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.io import text
from tests.reading import content_of, rows_of, written

CLQ = "c a path, and vertex 5 alone\np edge 5 3\ne 1 2\ne 3 2\ne 3 4\n"
PATH = ([1, 2, 3, 4, 5], [(1, 2), (2, 3), (3, 4)], False)


def read(folder, content, name="graph.clq"):
    return pp.read_graph(written(folder, content, name))


def binary(count, edges, stated=None):
    matrix = np.zeros((count, count), bool)
    for u, v in edges:
        matrix[max(u, v) - 1, min(u, v) - 1] = True
    preamble = f"c made for a test\np edge {count} {stated or matrix.sum()}\n"
    rows = (np.packbits(row[: at + 1]).tobytes() for at, row in enumerate(matrix))
    return f"{len(preamble)}\n{preamble}".encode() + b"".join(rows)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.clq", CLQ),
        ("g.col", CLQ.replace("edge", "col")),
        ("g.txt", CLQ),
        ("G.CLQ", CLQ.upper()),
        ("g.clq.gz", gzip.compress(CLQ.encode())),
        ("g.clq", CLQ.rstrip()),
        ("g.clq", CLQ.replace("\n", "\r\n")),
        ("g.clq", CLQ.replace("\n", "\r")),
        ("g.clq", CLQ.replace(" ", " \t").replace("\n", " \n\n ")),
        ("g.clq", CLQ.replace("e 3 2", "c between\ne 3 2")),
        ("g.clq", CLQ.encode("utf-8-sig")),
        ("g.txt", CLQ.encode("utf-16")),
        ("g.txt", CLQ.encode("utf-16-le")),
        ("g.clq", "c Brélaz\n" + CLQ),
        ("g.gr", "c PACE\np tw 5 3\n1 2\n3 2\n3 4\n"),
        ("g.clq.b", binary(5, PATH[1])),
        ("g.bin", binary(5, PATH[1])),
        ("g.col.b.gz", gzip.compress(binary(5, PATH[1]))),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_each_spelling_gives_the_same_graph(tmp_path, name, content):
    assert content_of(read(tmp_path, content, name)) == PATH


def test_a_comment_in_a_legacy_encoding_changes_no_edge(tmp_path):
    with pytest.warns(pp.PregelWarning, match="not UTF-8"):
        assert content_of(read(tmp_path, f"c Brélaz\n{CLQ}".encode("latin-1"))) == PATH


def test_an_edge_count_may_be_stated_twice_over_or_edges_listed_twice(tmp_path):
    assert content_of(read(tmp_path, CLQ.replace("5 3", "5 6"))) == PATH
    assert content_of(read(tmp_path, CLQ + "e 2 1\ne 2 3\ne 4 3\n")) == PATH
    assert content_of(read(tmp_path, binary(5, PATH[1], stated=6), "g.clq.b")) == PATH


def test_shortest_path_files_are_directed_and_weighted(tmp_path):
    graph = read(tmp_path, "p sp 3 2\na 1 2 7\na 3 2 0.5\n", "g.gr")
    assert content_of(graph) == ([1, 2, 3], [(1, 2, 7.0), (3, 2, 0.5)], True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLQ.replace("e 3 4", "e 3 6"), "line 5: '6' is not among the header's vertices, 1 to 5"),
        (CLQ.replace("e 1 2", "e 0 2"), "line 3: '0' is not among"),
        (CLQ.replace("e 1 2", "e -1 2"), "line 3: '-1' is not among"),
        (CLQ.replace("e 1 2", "e 1.0 2"), "line 3: '1.0' is not among"),
        (CLQ.replace("e 1 2", "e 1 " + "9" * 5000), "line 3: '9+'... is not among"),
        (CLQ.removesuffix("e 3 4\n"), "line 4: the file ends after 2 edges.*cut short"),
        (CLQ.removesuffix(" 4\n"), "line 5: expected an edge 'e U V'"),
        (CLQ + "e 4 5\n", "line 6: the file ends after 4 edges, but its header states 3"),
        (CLQ + CLQ, "line 7: expected an edge"),
        (CLQ.replace("e 3 2", "e 3 2 1"), "line 4: expected an edge"),
        (CLQ.replace("e 3 2", "3 3 2"), "line 4: expected an edge"),
        ("p edge 5 3\n", "line 1: the file ends after 0 edges"),
        ("c only\nc comments\n", "line 2: the file ends before its line 'p"),
        ("", "the file ends before its line 'p|is empty"),
        ("e 1 2\np edge 2 1\n", "line 1: expected 'p FORMAT VERTICES EDGES'"),
        ("p edge 5\n", "line 1: expected 'p FORMAT"),
        ("p cnf 2 1\n1 2 0\n", "line 1: 'p cnf' is not a graph format"),
        ("p tw 3 4\n1 2\n2 3\n", "line 3: .*cut short"),
        ("p tw 3 2\n1 2\n2 4\n", "line 3: '4' is not among"),
        ("p sp 2 1\na 1 2 nan\n", "line 2: the weight 'nan' is not a number"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(pp.PregelError, match=f"graph.clq.*({message})"):
        read(tmp_path, content)


def test_a_line_is_counted_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 64)
    edges = [f"e {v} {v + 1}\n" for v in range(1, 100)]
    assert read(tmp_path, "".join(["c\n" * 50, "p edge 100 99\n", *edges])).num_edges == 99
    with pytest.raises(pp.PregelError, match="line 150: '100' is not among"):
        read(tmp_path, "".join(["c\n" * 50, "p edge 99 99\n", *edges]))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.clq", CLQ.encode()[:-1]),
        ("g.clq.b", binary(20, [(1, 20), (9, 8)])),
        ("g.clq.gz", gzip.compress(CLQ.encode())),
    ],
    ids=["text", "binary", "gzip"],
)
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, name, content):
    for length in range(len(content)):
        with pytest.raises(pp.PregelError, match=name):
            read(tmp_path, content[:length], name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (binary(5, PATH[1]) + b"\0", "goes on after its 5 rows"),
        (binary(5, PATH[1])[:-1] + b"\x01", "row 5 has a bit beyond the diagonal"),
        (binary(5, PATH[1], stated=4), "holds 3 edges, but its header states 4"),
        (binary(5, PATH[1])[:-2], "cut short in row 4 of 5"),
        (CLQ, "line 1: expected the length"),
    ],
    ids=["long", "stray-bit", "count", "short", "text"],
)
def test_a_damaged_binary_file_is_refused(tmp_path, content, message):
    with pytest.raises(pp.PregelError, match=message):
        read(tmp_path, content, "g.clq.b")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.clq", "p edge 1000000000 1\ne 1 1000000000\n"),
        ("g.clq", "p edge 1000000000 1000000000\ne 1 2\n"),
        ("g.gr", "p tw 1000000000 0\n"),
        ("g.clq.b", b"20\np edge 1000000000 1\n\0\x80"),
    ],
)
def test_a_header_that_claims_a_billion_vertices_is_refused_in_little_memory(
    tmp_path, name, content
):
    tracemalloc.start()
    try:
        with pytest.raises(pp.PregelError, match="1,000,000,000"):
            read(tmp_path, content, name)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@given(st.sets(st.tuples(st.integers(1, 19), st.integers(1, 19)).map(lambda e: (min(e), max(e)))))
def test_text_and_binary_give_back_the_edges_that_were_written(tmp_path, edges):
    lines = [f"p edge 19 {len(edges)}", *(f"e {u} {v}" for u, v in edges)]
    assert rows_of(read(tmp_path, "\n".join(lines))) == sorted(edges)
    assert rows_of(read(tmp_path, binary(19, edges), "g.clq.b")) == sorted(edges)


def test_published_files_have_their_counts_and_binary_ones_equal_their_text(data):
    rows = csv.DictReader((data / "dimacs/omega.tsv").read_text().splitlines(), delimiter="\t")
    for row in rows:
        graph = pp.read_graph(data / f"dimacs/{row['instance']}.clq.gz")
        assert (graph.num_vertices, graph.num_edges) == (int(row["vertices"]), int(row["edges"]))
        if (twin := data / f"dimacs/{row['instance']}.clq.b").exists():
            assert pp.read_graph(twin).edges() == graph.edges()


@pytest.mark.parametrize(("count", "chance"), [(125, 0.9), (256, 0.5), (301, 0.05)])
def test_generated_files_have_their_edges_as_text_and_in_binary(tmp_path, count, chance):
    edges = [(u + 1, v + 1) for u, v in nx.gnp_random_graph(count, chance, seed=1).edges]
    lines = ["c", f"c Graph Size:{count}", f"p col  {count}\t{len(edges)} "]
    lines += [f"e {v} {u}" for u, v in edges]
    graph = read(tmp_path, gzip.compress("\n".join(lines).encode()), "g.clq.gz")
    assert content_of(graph) == (list(range(1, count + 1)), edges, False)
    assert read(tmp_path, binary(count, edges), "g.clq.b").edges() == graph.edges()
