"""What version 3 of the saved graph's format wrote must open whole, for ever.

Never write the files in v3/ again. They were written by two workers.
"""

import datetime
from pathlib import Path

import pytest

import pregelpy as pp
from pregelpy.base import codec

V3 = Path(__file__).parent / "v3"
DAY = datetime.datetime(2024, 2, 29, 12)
EDGES = [
    {"source": "a", "target": "d", "weight": 0.5, "amount": -3, "time": DAY, "tags": ["x", None]},
    {"source": "c", "target": "b", "weight": 2.0, "amount": 7, "time": None, "tags": []},
    {"source": "c", "target": "b", "weight": 1.0, "amount": None, "time": DAY, "tags": None},
]
VERTICES = [
    {"id": "a", "country": "NL", "open": True},
    {"id": "b", "country": None, "open": None},
    {"id": "c", "country": "", "open": False},
    {"id": "d", "country": "日本", "open": True},
]


def test_a_graph_opens_with_its_columns(engine):
    graph = pp.read_graph(V3 / "graph-columns", engine=engine)
    assert graph.edges().to_pylist() == EDGES
    assert graph.vertex_table().to_pylist() == VERTICES


def test_only_a_graph_with_columns_is_saved_in_version_3(tmp_path):
    for graph, version in (pp.read_graph(V3 / "graph-columns"), 3), (pp.Graph.grid(2, 2), 1):
        graph.save(tmp_path)
        manifest = codec.unpack((tmp_path / "manifest.msgpack").read_bytes()[32:])
        assert manifest["version"] == version


def test_a_column_that_is_asked_for_must_have_been_saved():
    assert pp.read_graph(V3 / "graph-columns", edge_columns=["time"]).num_edges == 3
    with pytest.raises(pp.ParameterError, match="no column 'contry'; did you mean 'country'"):
        pp.read_graph(V3 / "graph-columns", vertex_columns=["contry"])
