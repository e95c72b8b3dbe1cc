"""Any bytes give a graph or a `PregelError`, and a few bytes cannot cost much."""

import bz2
import contextlib
import gzip
import tracemalloc
import warnings

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from tests.io.formats.test_edge_lists import PACKERS, SAVED, zipped
from tests.io.formats.test_formats import MM, SAMPLES
from tests.reading import rows_of, written

PIECES = st.binary(max_size=3) | st.sampled_from(
    [
        *(bytes([code]) for code in b" \t\n\r,;|\"'#%*[]{}<>&:-.0e\0\xff"),
        *(b"9" * 25, b"4000000000", b"1e999", b"nan", b"-1", b"null", b"\\ud800", b"&#xD800;"),
        *("²".encode(), "\u2028".encode(), b"source", b"weight", b"*Arcs\n", b"</graph>"),
    ]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 255).map(lambda n: n / 255), st.integers(0, 6), PIECES),
    min_size=1,
    max_size=4,
)


def edited(content, edits):
    for share, length, piece in edits:
        at = int(share * len(content))
        content = content[:at] + piece + content[at + length :]
    return content


def read_or_refuse(path, **options):
    with warnings.catch_warnings(), contextlib.suppress(pp.PregelError):
        warnings.simplefilter("ignore", pp.PregelWarning)
        graph = pp.read_graph(path, **options)
        assert len(rows_of(graph)) == graph.num_edges


@pytest.mark.parametrize("name", SAMPLES)
@given(EDITS)
def test_a_damaged_sample_gives_a_graph_or_an_error(tmp_path, name, edits):
    read_or_refuse(written(tmp_path, edited(SAMPLES[name][0].encode(), edits), name))


@pytest.mark.parametrize("share", range(4))
@given(data=st.data(), edits=EDITS)
def test_a_damaged_table_gives_a_graph_or_an_error(tmp_path, share, data, edits):
    text, _ = data.draw(st.sampled_from(list(SAVED.values())[share::4]))
    path = written(tmp_path, edited(text.encode(), edits))
    read_or_refuse(path)
    read_or_refuse(written(tmp_path, "1 2", "edges.txt"), vertices=path)


@given(st.sampled_from(list(PACKERS)), EDITS)
def test_a_damaged_archive_gives_a_graph_or_an_error(tmp_path, name, edits):
    read_or_refuse(written(tmp_path, edited(PACKERS[name](b"1 2\n2 3\n"), edits), name))


@given(st.sampled_from(["g.parquet", "g.arrow"]), EDITS)
def test_a_damaged_binary_table_gives_a_graph_or_an_error(tmp_path, name, edits):
    pp.Graph.from_edges(["a", "b"], ["b", "c"], [1, 2]).write(path := tmp_path / name)
    same_size = [(share, len(piece), piece) for share, _, piece in edits]
    read_or_refuse(written(tmp_path, edited(path.read_bytes(), same_size), name))


@pytest.mark.parametrize("name", ["g.parquet", "g.arrow"])
def test_a_column_name_that_is_not_text_is_refused(tmp_path, name):
    pp.Graph.from_edges([1], [2]).write(path := tmp_path / name)
    with pytest.raises(pp.PregelError, match=name):
        pp.read_graph(written(tmp_path, path.read_bytes().replace(b"source", b"\xffource"), name))


def laughs():
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    return f'<!DOCTYPE graphml [<!ENTITY e0 "ha">{levels}]><graphml><graph><node id="&e9;"/>'


def repeated(pack, content, times):
    return pack(content * ((1 << 22) // len(content))) * times


GREEDY = {
    "vertices.mtx": (
        lambda: MM + "coordinate pattern general\n2000000000 2000000000 1\n1 2\n",
        "vertices",
    ),
    "promise.mtx": (
        lambda: MM + "coordinate pattern general\n" + "2000000000 " * 3 + "\n1 2\n",
        "cut short",
    ),
    "dense.mtx": (lambda: MM + "array real general\n2000000000 2000000000\n1\n", "cut short"),
    "vertices.graph": (lambda: "2000000000 1\n2\n1\n", "vertices"),
    "promise.graph": (lambda: "2000000000 2000000000\n2\n1\n", "neighbours"),
    "out.vertices": (
        lambda: "% sym unweighted\n% 2000000000 2000000000 2000000000\n1 2\n",
        "vertices",
    ),
    "vertices.net": (lambda: "*Vertices 2000000000\n*Arcs\n1 2\n", "vertices"),
    "nested.gml": (lambda: "graph [ " + "a [ " * 100_000, "nested over 100"),
    "nested.graphml": (lambda: "<graphml>" + "<a>" * 100_000, "nested over 100"),
    "nested.jsonl": (lambda: "[1," + "[" * 100_000, "nested over 100"),
    "deep.jsonl": (lambda: "[1," + "[" * 200 + "]" * 200 + ",[]]", "nested over 100"),
    "nested.gexf": (lambda: "<gexf>" + "<a>" * 100_000, "nested over 100"),
    "nested.json": (lambda: '{"nodes": ' + "[" * 100_000, "nested over 100"),
    "records.jsonl": (lambda: '{"u":1,"v":2}\n{"u":' + "[" * 200 + "]" * 200 + "}", "over 100"),
    "nested.dot": (lambda: "graph " + "{" * 100_000, "nested over 100"),
    "product.dot": (
        lambda: "graph { {ALL} -- {ALL} }".replace("ALL", " ".join(map(str, range(3000)))),
        "one by one",
    ),
    "nested.txt": (lambda: "1 2 {'weight': " + "[" * 5000 + "}", "attributes"),
    "laughs.graphml": (laughs, "entities are not expanded"),
    "outside.graphml": (
        lambda: (
            '<!DOCTYPE graphml SYSTEM "g.dtd"><graphml><graph><node id="a&b;"/></graph></graphml>'
        ),
        "entities are not expanded",
    ),
    "line.txt": (lambda: "1 2\n" + "1 " * 2_000_000, "line 2.*1,048,576 bytes"),
    "bomb.txt.gz": (lambda: repeated(gzip.compress, b"#" * 4095 + b"\n", 1000), "250 times"),
    "bomb.graphml.bz2": (lambda: repeated(bz2.compress, b" ", 1000), "250 times"),
    "bomb.zip": (lambda: zipped({"g.txt": (b"#" * 4095 + b"\n") * 16_000}), "250 times"),
}


@pytest.mark.parametrize("name", GREEDY)
def test_a_greedy_file_is_refused_in_little_memory(tmp_path, name):
    make, message = GREEDY[name]
    path = written(tmp_path, make(), name)
    tracemalloc.start()
    try:
        with pytest.raises(pp.PregelError, match=message):
            pp.read_graph(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_parquet_file_of_runs_cannot_ask_for_gigabytes(tmp_path):
    zeros = pa.table({"src": np.zeros(1 << 24, np.int8), "dst": np.zeros(1 << 24, np.int8)})
    options = {"compression": "zstd", "write_statistics": False, "max_rows_per_page": 1 << 24}
    with pq.ParquetWriter(path := tmp_path / "g.parquet", zeros.schema, **options) as writer:
        for _ in range(3):
            writer.write_table(zeros, 1 << 24)
    with pytest.raises(pp.PregelError, match="250 times"):
        pp.read_graph(path)
