"""The three parsers of edge lists agree, wherever blocks and workers' shares are cut."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.io import files, text
from pregelpy.io.formats import edge_list
from pregelpy.io.formats.edge_list import irregular, regular, scanner
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.tables.choice import ColumnPlaces
from pregelpy.storage import dictionary
from tests.reading import rows_of, written

INTEGERS = st.integers(-(2**63) + 1, 2**63 - 1).map(str) | st.integers(0, 999).map(str)
ODD = st.sampled_from(
    [
        "007",
        "-0",
        "+1",
        "1.0",
        "",
        " 5",
        "6 ",
        '"7"',
        '" 8"',
        'a"b',
        "#9",
        "9" * 19,
        "1e",
        ".",
        "nan",
        "0x1",
        "1_0",
    ]
)
ROWS = st.lists(st.lists(st.one_of(*[INTEGERS] * 6, ODD), min_size=3, max_size=3), max_size=3)
WEIGHTED = Layout(" ", 3, ColumnPlaces(0, 1, 2))


def listed(rows):
    return [
        None
        if column is None
        else column.to_pylist()
        if isinstance(column, pa.Array)
        else column.tolist()
        for column in (*rows.edges[:2], rows.edges.weights)
    ]


@settings(max_examples=300)
@given(
    ROWS,
    st.sampled_from(" \t,"),
    st.sampled_from([ColumnPlaces(0, 1, 2), ColumnPlaces(2, 1, None)]),
)
def test_a_quick_parser_gives_what_the_careful_one_gives_or_declines(
    tmp_path, rows, separator, columns
):
    data, layout = "\n".join(map(separator.join, rows)).encode(), Layout(separator, 3, columns)
    block = text.Block(files.locate(written(tmp_path, data)), 0, data)
    for quick in (scanner.parse(data, layout), regular.parse(data, layout)):
        if quick is not None:
            assert listed(quick) == listed(irregular.parse(block, layout))


def test_the_scanner_rounds_every_weight_as_python_does():
    random = np.random.default_rng(0)
    floats = (
        random.integers(0, 0x7FF << 52, 20_000).view(float).tolist()
        + random.random(20_000).tolist()
    )
    fields = [form % x for x in floats for form in ("%r", "%.18e", "%.6g")]
    fields += [f"{2**53 + n}" for n in range(-9, 99)] + [
        f"{2**52 + n}.5" for n in range(99)
    ]  # ties
    fields += [
        f"{digits}e{power}" for digits in (1, 10**19 - 1, 2**64) for power in range(-330, 310)
    ]
    fields += [
        "0",
        "-0.0",
        ".5",
        "5.",
        "0.000000000000000000000001234567890123456789",
        "00.10",
        "1E+2",
    ]
    found = scanner.parse("".join(f"1 2 {field}\n" for field in fields).encode(), WEIGHTED)
    assert found.edges.weights.tobytes() == np.array([float(field) for field in fields]).tobytes()


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n" * 9,
        "# SNAP\r\n1\t2\r\n",
        'source,target,weight\n"a b",c,0.5\n',
        "a;b;0,5\n",
        "1,2,\n",
    ],
)
def test_a_clean_file_is_never_read_line_by_line(tmp_path, monkeypatch, content):
    monkeypatch.delattr(irregular, "parse")
    assert pp.read_graph(written(tmp_path, content)).num_edges == 1


def test_a_large_file_of_integers_needs_only_the_scanner(tmp_path, monkeypatch):
    monkeypatch.setattr(edge_list, "SCANNED_FROM_BYTES", 0)
    monkeypatch.delattr(regular, "parse")
    path = written(tmp_path, "note,dst,src,weight\r\nx, 2 ,-1,0.5\r\n\r\n,3,4000000000000,2")
    assert rows_of(pp.read_graph(path)) == [(-1, 2, 0.5), (4 * 10**12, 3, 2)]


@given(st.integers(1, 40), st.integers(1, 4), st.sampled_from(["\n", "\r\n", "\r"]))
def test_no_cut_loses_or_repeats_a_row_or_shifts_a_line_number(
    tmp_path, monkeypatch, size, workers, end
):
    monkeypatch.setattr(text, "_BLOCK_BYTES", size)
    edges, engine = [(n, n * n) for n in range(15)], pp.Local(partitions=workers)
    lines = ["\ufeffA title", "# and a comment", "to,from", *(f"{v},{u}" for u, v in edges)]
    path = written(tmp_path, end.join(lines))
    assert rows_of(pp.read_graph(path, multigraph=True, engine=engine)) == edges
    with pytest.raises(pp.PregelError, match="line 19:"):
        pp.read_graph(written(tmp_path, end.join([*lines, "7", "1,2"])), engine=engine)


@given(st.integers(1, 40))
def test_a_quoted_line_break_survives_any_cut(tmp_path, monkeypatch, size):
    monkeypatch.setattr(text, "_BLOCK_BYTES", size)
    content = "source,target,note\n" + '1,2,"a\n3,4,""b""\nc"\n' * 3
    graph = pp.read_graph(
        written(tmp_path, content), multigraph=True, engine=pp.Local(partitions=2)
    )
    assert rows_of(graph) == [(1, 2)] * 3
    with pytest.raises(pp.PregelError, match="line 11:"):
        pp.read_graph(written(tmp_path, content + "5\n"))


def test_strings_hashed_on_several_threads_keep_their_edges(monkeypatch):
    monkeypatch.setattr(dictionary, "_IDS_PER_THREAD", 1)
    monkeypatch.setattr(dictionary, "thread_count", lambda: 3)
    sources, targets = np.random.default_rng(0).integers(0, 50, (2, 100)).astype(str).tolist()
    graph = pp.Graph.from_edges(sources, targets, multigraph=True, vertices=["z"])
    assert rows_of(graph) == sorted(zip(sources, targets, strict=True))
    assert graph.vertices() == sorted({*sources, *targets, "z"})
