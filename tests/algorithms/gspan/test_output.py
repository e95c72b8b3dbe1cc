"""What a result gives, and the files that are written from it or as the search goes."""

import gc
import gzip
import json
import math
import os
import signal

import networkx as nx
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy.algorithms import GSpan
from pregelpy.algorithms.gspan import text
from tests.databases import database_of, graphs_in, molecules, write_tudataset

SUFFIXES = [".txt", ".jsonl", ".parquet"]


def rows_of(result):
    return [
        {"id": at, "support": p.support, "labels": p.labels, "edges": p.edges, "graphs": p.graphs}
        for at, p in enumerate(result.patterns)
    ]


def rows_in(path):
    if path.suffix == ".parquet":
        rows = pq.read_table(path).to_pylist()
        return [row | {"edges": [tuple(e.values()) for e in row["edges"]]} for row in rows]
    if path.suffix == ".jsonl":
        rows = map(json.loads, path.read_text().splitlines())
        return [row | {"edges": [tuple(edge) for edge in row["edges"]]} for row in rows]
    rows = []
    for tag, *words in filter(None, map(str.split, path.read_text().splitlines())):
        if tag == "t":
            rows.append({"id": int(words[1]), "support": int(words[3]), "labels": [], "edges": []})
        elif tag == "v":
            rows[-1]["labels"].append(int(words[1]))
        elif tag == "e":
            rows[-1]["edges"].append(tuple(map(int, words)))
        elif tag == "x:":
            rows[-1]["graphs"] = list(map(int, words))
    return rows


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_holds_the_patterns(expected, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(text, "_CHUNK_BYTES", 16)
    expected.write(tmp_path / f"out{suffix}")
    assert rows_in(tmp_path / f"out{suffix}") == rows_of(expected)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_streamed_file_holds_them_too(cramped, sample, expected, tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    path.write_text("an older and longer file\n" * 100_000)
    result = pp.run(GSpan(3, output=path), sample, pp.Local(2, 2))
    assert rows_in(path) == rows_of(expected)
    assert (result.summary(), result.examples) == (expected.summary(), expected.examples)
    with pytest.raises(pp.PregelError, match="were not kept"):
        result.patterns  # noqa: B018


def test_text_grows_while_the_search_runs(cramped, sample, tmp_path):
    path, seen = tmp_path / "out.txt", []

    def look(superstep, active, messages, status):
        seen.append((path.read_text().count("t # "), status))

    result = pp.run(GSpan(3, output=path), sample, pp.Local(threads=1), progress=look)
    assert all(status == f"{count:,} patterns" for count, status in seen)
    assert 0 < seen[len(seen) // 2][0] < result.count


def test_words_ids_and_the_layout_of_gspan_text(tmp_path):
    source = tmp_path / "in.txt"
    source.write_text(
        "t # ethanol\nv 4 C\nv 9 Ö\ne 9 4 a-rather-long-{label}\n"
        "t # other\nv 0 C\nt # 7\nv 0 Ö\nv 1 C\ne 0 1 a-rather-long-{label}\n"
    )
    pp.run(GSpan(2), pp.read_graphs(source)).write(tmp_path / "out.txt.gz")
    assert gzip.decompress((tmp_path / "out.txt.gz").read_bytes()).decode() == (
        "t # 0 * 2\nv 0 C\nv 1 Ö\ne 0 1 a-rather-long-{label}\nx: ethanol 7\n\n"
    )


def test_patterns_can_be_read_as_a_database(expected, tmp_path):
    expected.write(tmp_path / "out.gspan")
    graphs = [
        (p.labels, sorted((min(i, j), max(i, j), label) for i, j, label in p.edges))
        for p in expected.patterns
    ]
    assert graphs_in(pp.read_graphs(tmp_path / "out.gspan")) == graphs


def test_any_label_stays_text_in_json_and_is_refused_by_gspan_text(tmp_path):
    database = database_of([(['a "b"\nt # 9', (1, 2)], [(0, 1, math.inf)])])
    result = pp.run(GSpan(1), database)
    result.write(tmp_path / "out.jsonl")
    (row,) = rows_in(tmp_path / "out.jsonl")
    assert (row["labels"], row["edges"]) == (['a "b"\nt # 9', [1, 2]], [(0, 1, "inf")])
    assert result.to_arrow()["labels"].to_pylist() == [['a "b"\nt # 9', "(1, 2)"]]
    (tmp_path / "out.txt").write_text("kept")
    with pytest.raises(pp.PregelError, match=r"is not one word; write \.jsonl"):
        result.write(tmp_path / "out.txt")
    with pytest.raises(pp.PregelError, match="is not one word"):
        pp.run(GSpan(1, output=tmp_path / "out.txt"), database)
    assert (tmp_path / "out.txt").read_text() == "kept"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_that_cannot_be_written_fails_before_the_search(sample, tmp_path, suffix):
    steps, job = [], GSpan(3, output=tmp_path / "nowhere" / f"out{suffix}")
    with pytest.raises(pp.PregelError, match=r"cannot write .*out\..*No such file"):
        pp.run(job, sample, progress=lambda *step: steps.append(step))
    assert not steps


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("max_edges", [None, 1], ids=["past the buffer", "within the buffer"])
def test_a_full_disk_is_an_error(sample, max_edges):
    with pytest.raises(pp.PregelError, match="cannot write /dev/full: No space"):
        pp.run(GSpan(3, max_edges=max_edges, output="/dev/full"), sample)
    gc.collect()  # closing the stream fails too, and must not print a second error


def test_ctrl_c_while_the_last_patterns_are_written_keeps_the_file(sample, expected, tmp_path):
    class Late(GSpan):
        def make_result(self, result):
            signal.raise_signal(signal.SIGINT)
            return super().make_result(result)

    assert pp.run(Late(3, output=tmp_path / "out.parquet"), sample).converged
    assert rows_in(tmp_path / "out.parquet") == rows_of(expected)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_max_patterns_keeps_the_start_of_the_list_and_says_so(sample, expected, tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    with pytest.warns(pp.PregelWarning, match="incomplete: it reached max_patterns=100"):
        result = pp.run(GSpan(3, max_patterns=100, output=path), sample, pp.Local(2, 2))
    assert (result.count, result.converged, result.summary()["list"]) == (100, False, "incomplete")
    assert rows_in(path) == rows_of(expected)[:100]
    if suffix == ".txt":
        assert path.read_text().endswith("\n# incomplete: it reached max_patterns=100\n")
    if suffix == ".parquet":
        assert pq.read_metadata(path).metadata[b"incomplete"] == b"it reached max_patterns=100"


def test_a_list_of_just_max_patterns_is_complete(sample, expected):
    assert pp.run(GSpan(3, max_patterns=expected.count), sample).converged
    with pytest.warns(pp.PregelWarning, match="incomplete") as warned:
        result = pp.run(GSpan(3, max_patterns=expected.count - 1), sample)
    assert result.patterns == expected.patterns[:-1]
    assert warned[0].filename == __file__


@pytest.mark.parametrize(
    ("name", "limit", "reason"),
    [("out.txt", 10, "the checkpoint is past that"), ("out.txt.gz", None, "uncompressed file")],
)
def test_a_run_that_cannot_resume_says_why_and_leaves_the_file(
    sample, tmp_path, name, limit, reason
):
    path, saved = tmp_path / name, tmp_path / "checkpoints"
    with pytest.warns(pp.PregelWarning, match="incomplete"):
        pp.run(GSpan(3, max_patterns=100, output=path), sample, checkpoint=saved)
    before = path.read_bytes()
    with pytest.raises(pp.PregelError, match=reason):
        pp.run(GSpan(3, max_patterns=limit, output=path), sample, checkpoint=saved)
    assert path.read_bytes() == before


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_resumed_run_completes_its_file(cramped, sample, expected, tmp_path, suffix):
    path, saved = tmp_path / f"out{suffix}", tmp_path / "checkpoints"
    for limit in (50, 300):
        with pytest.warns(pp.PregelWarning, match="incomplete"):
            stopped = pp.run(GSpan(3, max_patterns=limit, output=path), sample, checkpoint=saved)
    steps = []
    job, engine = GSpan(3, output=path), pp.Local(3, 3)
    result = pp.run(job, sample, engine, checkpoint=saved, progress=lambda *s: steps.append(s))
    assert steps[0][0] == stopped.supersteps
    assert rows_in(path) == rows_of(expected)
    assert b"incomplete" not in path.read_bytes()
    assert result.summary() == expected.summary()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_patterns_written_after_the_last_checkpoint_are_not_repeated(
    cramped, sample, expected, tmp_path, suffix
):
    job, saved = GSpan(3, output=tmp_path / f"out{suffix}"), tmp_path / "checkpoints"
    for limit in (1, 3, 4):
        with pytest.warns(pp.PregelWarning, match="cut short"):
            part = pp.run(job, sample, pp.Local(1), checkpoint=saved, max_supersteps=limit)
        assert rows_in(tmp_path / f"out{suffix}") == rows_of(expected)[: part.count] != []
    assert pp.run(job, sample, checkpoint=saved).summary() == expected.summary()
    assert rows_in(tmp_path / f"out{suffix}") == rows_of(expected)


def test_text_resumes_after_a_crash_between_checkpoints(cramped, sample, expected, tmp_path):
    def crash(superstep, *_):
        if superstep == 5:
            raise ZeroDivisionError

    job, saved = GSpan(3, output=tmp_path / "out.jsonl"), tmp_path / "checkpoints"
    with pytest.raises(ZeroDivisionError):
        pp.run(job, sample, pp.Local(1), checkpoint=saved, checkpoint_every=3, progress=crash)
    with open(tmp_path / "out.jsonl", "a") as file:
        file.write('{"id":')
    pp.run(job, sample, checkpoint=saved)
    assert rows_in(tmp_path / "out.jsonl") == rows_of(expected)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("replaced", [False, True])
def test_a_file_that_is_gone_or_replaced_is_not_resumed(sample, tmp_path, suffix, replaced):
    path, saved = tmp_path / f"out{suffix}", tmp_path / "checkpoints"
    with pytest.warns(pp.PregelWarning, match="incomplete"):
        pp.run(GSpan(3, max_patterns=50, output=path), sample, checkpoint=saved)
    pp.run(GSpan(4), sample).write(path) if replaced else path.unlink()
    before = replaced and path.read_bytes()
    with pytest.raises(pp.PregelError, match="cannot resume: the 50 patterns"):
        pp.run(GSpan(3, output=path), sample, checkpoint=saved)
    assert (path.exists() and path.read_bytes()) == before


def test_the_sparse_matrix_has_a_row_for_each_graph(expected):
    matrix = expected.to_sparse()
    assert (matrix.format, matrix.shape) == ("csr", (40, expected.count))
    assert matrix.toarray().T.tolist() == [
        [graph in pattern.graphs for graph in range(40)] for pattern in expected.patterns
    ]


def score_of_a_tree(database):
    tree = pytest.importorskip("sklearn.tree")
    features = pp.run(GSpan(0.1, max_edges=8, closed=True), database).to_sparse()
    model = tree.DecisionTreeClassifier(random_state=0).fit(features, database.classes)
    return model.score(features, database.classes)


def test_scikit_learn_learns_from_the_matrix(data):
    database = pp.read_graphs(data / "gspan" / "MUTAG")
    assert score_of_a_tree(database) > 0.8  # the larger class is 0.66


def test_scikit_learn_learns_a_planted_group_from_the_matrix(tmp_path):
    graphs, classes = molecules(90), [1, -1, -1] * 30
    for labels, edges in graphs[::3]:
        edges.append((0, len(labels), 1))
        labels.append("S")
    assert score_of_a_tree(pp.read_graphs(write_tudataset(graphs, classes, tmp_path))) == 1


def test_a_pattern_becomes_a_networkx_graph():
    triangle = (["C", "N", "O"], [(0, 1, "single"), (0, 2, "double"), (1, 2, "triple")])
    (pattern,) = pp.run(GSpan(1, closed=True), database_of([triangle])).patterns
    graph = pattern.to_networkx()
    names = nx.get_node_attributes(graph, "label")
    bonds = {"".join(sorted(names[u] + names[v])): x for u, v, x in graph.edges(data="label")}
    assert bonds == {"CN": "single", "CO": "double", "NO": "triple"}


def test_examples_are_the_most_frequent_of_each_size(expected):
    sizes = sorted({len(pattern.edges) for pattern in expected.patterns})
    alike = ([p for p in expected.patterns if len(p.edges) == size] for size in sizes)
    assert expected.examples == [max(group, key=lambda p: p.support) for group in alike]
