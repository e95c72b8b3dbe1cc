"""The report and the notebook displays."""

import base64
import io
import math
import re
from html.parser import HTMLParser

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import pregelpy as pp
from pregelpy import algorithms, pictures
from pregelpy.api.report.page import painted

HOSTILE = '</title><script>alert("x")</script>'


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(page)

    def handle_starttag(self, name, attributes):
        self.tags.append((name, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)

    def count(self, name, kind):
        return sum(tag == name and about.get("class") == kind for tag, about in self.tags)


class Relay(pp.VertexProgram):
    note: str = ""
    hops = pp.Sum(int)

    def compute(self, v, messages):
        if v.superstep == 0 or messages:
            v.value = v.superstep
            self.hops.add(v.degree)
            v.send_to_neighbors(1)
        v.vote_to_halt()


def path(*ids):
    return pp.Graph.from_edges(ids[:-1], ids[1:])


def test_the_page_has_each_supersteps_figures_each_worker_and_each_aggregator(tmp_path):
    result = pp.run(Relay(), path(1, 2, 3, 4), pp.Local(partitions=3))
    page = result.report(tmp_path / "run.html")
    assert (tmp_path / "run.html").read_text("utf-8") == page
    parsed = Parsed(page)
    assert {"Time", "Active vertices", "Messages", "hops", "waiting"} <= set(parsed.texts)
    active = page[page.index("Active vertices") : page.index(">Messages")]
    assert re.findall(r"superstep (\d): (\d)", active) == [
        ("0", "4"),
        ("1", "3"),
        ("2", "2"),
        ("3", "1"),
    ]
    assert parsed.count("span", "share") == 3


def test_a_label_stays_text_and_the_page_fetches_nothing():
    graph = path(HOSTILE, "b")
    result = pp.run(Relay(HOSTILE), graph)
    for page in (result.report(title=HOSTILE), result._repr_html_(), graph._repr_html_()):
        parsed = Parsed(page)
        assert HOSTILE in parsed.texts
        assert not {name for name, _ in parsed.tags} & {"script", "link", "iframe"}
        assert not re.search(r"https?:|url\(|@import", page)
    (frame,) = Parsed(result.report()._repr_html_()).tags
    assert frame[1]["srcdoc"] == result.report()


def test_a_long_run_that_was_cut_short_says_so_and_stays_small():
    class Endless(pp.VertexProgram):
        def compute(self, v, messages):
            v.value = {"odd": {v.id}} if v.id % 2 else "even"

    with pytest.warns(pp.PregelWarning):
        page = pp.run(Endless(), path(1, 2), max_supersteps=3000).report()
    assert "max_supersteps=3000" in page
    assert len(page) < 150_000


def test_an_empty_graph_has_a_report():
    graph = pp.Graph.from_edges([], [])
    assert "<b>0</b>vertices" in pp.run(Relay(), graph).report()
    assert "<b>0</b>edges" in graph._repr_html_()


@given(st.lists(st.floats() | st.integers(-9, 10**6) | st.floats(0, 1)))
def test_a_histogram_accounts_for_every_value(values):
    figure = painted(pictures.Distribution("", values))
    counts = re.findall(r"([\d,]+) vertices", "|".join(figure.itertext()))
    assert sum(int(count.replace(",", "")) for count in counts) == len(values)
    assert all(math.isfinite(float(bar.get(key))) for bar in figure.iter("rect") for key in "xy")


def test_a_matrix_shows_the_edges_in_the_given_order():
    image = painted(pictures.Matrix("", path("a", "b", "c", "d"), ["c", "a", "b"])).find("img")
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(image.get("src").split(",")[1]))))
    assert np.argwhere(pixels[..., 0] < 255).tolist() == [[1, 2], [2, 0]]


def test_a_notebook_draws_a_small_graph_and_the_degrees_of_a_large_one():
    small = Parsed(pp.Graph.grid(3, 4)._repr_html_())
    assert (small.count("circle", "dot"), small.count("line", "edge")) == (12, 17)
    assert "4: 784 vertices" in Parsed(pp.Graph.grid(30, 30)._repr_html_()).texts


def test_values_that_are_ids_are_shown_as_groups():
    result = pp.run(algorithms.LabelPropagation(5), path("a", "b"), compile=False)
    (bars,) = result.pictures()
    assert sum(bars.heights.values()) == 2
    assert set(bars.heights) <= {"a", "b"}


@pytest.mark.slow
def test_the_miners_draw_what_they_found(tmp_path):
    graph = pp.Graph.from_edges([0, 0, 1, 2], [1, 2, 2, 3], directed=False)
    both = Parsed(pp.run(algorithms.Gorder() | algorithms.MaxClique(), graph).report())
    assert sum(name == "img" for name, _ in both.tags) == 2
    assert (both.count("circle", "dot"), both.count("line", "edge")) == (3, 3)
    (graphlets,) = pp.run(algorithms.Graphlets(size=3), graph).pictures()
    assert [(len(item.edges), item.caption) for item in graphlets.items] == [
        (1, "4"),
        (2, "2"),
        (3, "1"),
    ]
    (tmp_path / "db").write_text("t # 0\nv 0 C\nv 1 O\ne 0 1 2\n")
    mined = Parsed(pp.run(algorithms.GSpan(1), pp.read_graphs(tmp_path / "db")).report())
    assert {"C", "O"} <= set(mined.texts)


def with_columns():
    people = {"id": [1, 2, 3], HOSTILE: ["<b>one", "two\x1b", None], "age": [31, 32, 33]}
    amounts = {"amount": [1234567.25, None, 5.0]}
    return pp.Graph.from_edges(
        [3, 3, 2], [1, 2, 1], edge_columns=amounts, vertices=pa.table(people), vertex_columns=True
    )


def has_run(texts, *run):
    return any(tuple(texts[at : at + len(run)]) == run for at in range(len(texts)))


def test_a_notebook_shows_a_graphs_columns_as_text():
    parsed = Parsed(with_columns()._repr_html_())
    assert has_run(parsed.texts, "Vertex columns", HOSTILE, "string", "age", "int64")
    assert has_run(parsed.texts, "3", "1", "1234567.25")
    assert has_run(parsed.texts, "1", "<b>one", "31", "2", "two\\x1b", "32", "3", "33")
    assert "script" not in dict(parsed.tags)


class Degree(pp.VertexProgram[int, None]):
    def compute(self, v, messages):
        v.value = v.degree
        v.vote_to_halt()


def test_the_page_shows_the_top_vertices_with_their_columns(tmp_path, engine):
    with_columns().save(tmp_path / "saved")
    graph = pp.read_graph(tmp_path / "saved", engine=engine)
    parsed = Parsed(pp.run(Degree(), graph, compile=False).report())
    rows = ("3", "2", "33", "2", "1", "two\\x1b", "32", "1", "0", "<b>one", "31")
    assert has_run(parsed.texts, "Top vertices", "id", "value", HOSTILE, "age", *rows)
    assert has_run(parsed.texts, "Edge columns", "amount", "float64")
    assert "script" not in dict(parsed.tags)
