import hashlib
import os
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import ConnectedComponents
from pregelpy.api import saved
from pregelpy.api.graph import handle_of
from pregelpy.base import codec
from pregelpy.io.stored import saved_graph
from tests.graphs import edges_of, graph_of, samples


class Inspect(pp.VertexProgram):
    """All that a vertex can see of the graph."""

    def compute(self, v, messages):
        v.value = (int(v.id), v.value, [(int(edge.target), edge.weight) for edge in v.edges])
        v.vote_to_halt()


class Place(NamedTuple):
    name: str
    tags: frozenset


def seen(graph):
    return repr(graph), graph.vertices(), edges_of(graph), pp.run(Inspect(), graph).to_dict()


def on(partitions):
    return pp.Local(1, partitions) if partitions else None


@given(samples(), st.booleans(), st.lists(st.sampled_from([0, 1, 2, 3, 8]), min_size=2, max_size=3))
def test_a_graph_is_the_same_on_any_number_of_workers(tmp_path_factory, sample, multi, counts):
    folder = tmp_path_factory.mktemp("saved")
    graph = original = sample.graph(multigraph=multi, values=np.arange(len(sample.vertices)))
    for count in counts:
        graph.save(folder)
        graph = pp.read_graph(folder, engine=on(count))
        assert seen(graph) == seen(original)


def test_isolated_vertices_are_kept(tmp_path, engine):
    graph_of("1-2", vertices=range(5)).save(tmp_path / "g")
    labels = pp.run(ConnectedComponents(), pp.read_graph(tmp_path / "g", engine=engine)).to_dict()
    assert labels == {0: 0, 1: 1, 2: 1, 3: 3, 4: 4}


def test_a_subgraph_keeps_its_parents_numbers_and_any_values(tmp_path, engine):
    values = [Place("x", frozenset({1})), None, 2**70, (1.5, "é")]
    part = graph_of("a>b b>d d>c", vertices=list("abcd"), values=values).subgraph(list("acd"))
    part.save(tmp_path)
    assert pp.run(Inspect(), pp.read_graph(tmp_path, engine=engine)).to_dict() == {
        "a": (0, values[0], []),
        "c": (2, 2**70, []),
        "d": (3, values[3], [(2, 1.0)]),
    }


def test_its_arrays_are_mapped_and_outlive_a_newer_graph_in_its_place(tmp_path):
    grid = pp.Graph.grid(30, 30)
    grid.save(tmp_path)
    opened = pp.read_graph(tmp_path)
    if os.path.exists("/proc/self/maps"):
        with open("/proc/self/maps") as maps:
            (span,) = [line.split()[0] for line in maps if str(tmp_path) in line]
        low, high = (int(end, 16) for end in span.split("-"))
        assert low < handle_of(opened).whole().out.targets.ctypes.data < high
    graph_of("0>1").save(tmp_path)
    assert edges_of(opened) == edges_of(grid)
    assert edges_of(pp.read_graph(tmp_path)) == [(0, 1)]
    assert len(list(tmp_path.glob("shards-*"))) == 1


def test_a_failed_save_leaves_the_graph_before_it(tmp_path):
    graph_of("0>1").save(tmp_path)
    with pytest.raises(pp.PregelError, match="a starting value cannot be saved"):
        graph_of("5>6", vertices=[5], values=[object()]).save(tmp_path)
    assert edges_of(pp.read_graph(tmp_path)) == [(0, 1)]
    assert len(list(tmp_path.glob("shards-*"))) == 1


def test_other_files_are_never_replaced(tmp_path):
    (tmp_path / "edges.txt").write_text("0 1\n")
    for place in (tmp_path, tmp_path / "edges.txt"):
        with pytest.raises(pp.PregelError, match="cannot write"):
            graph_of("2>3").save(place)
    assert edges_of(pp.read_graph(tmp_path)) == [(0, 1)]


@given(st.sampled_from(["manifest.msgpack", "*/*.arrow"]), st.floats(0, 0.999), st.booleans())
def test_a_file_that_is_cut_or_altered_anywhere_is_named(tmp_path_factory, pattern, place, cut):
    folder = tmp_path_factory.mktemp("saved")
    pp.Graph.grid(12, 12).save(folder)
    (file,) = folder.glob(pattern)
    content = bytearray(file.read_bytes())
    at = int(place * len(content))
    content[at] ^= 1
    file.write_bytes(content[:at] if cut else content)
    with pytest.raises(pp.PregelError, match=f"{file.name} is damaged"):
        pp.read_graph(folder)


def test_a_large_graph_is_checked_before_its_first_use(tmp_path, monkeypatch):
    monkeypatch.setattr(saved, "_CHECKED_AT_ONCE_BYTES", 0)
    pp.Graph.grid(12, 12).save(tmp_path)
    (file,) = tmp_path.glob("*/*.arrow")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    graph = pp.read_graph(tmp_path)
    assert graph.num_vertices == 144
    with pytest.raises(pp.PregelError, match="checksum does not match"):
        pp.run(Inspect(), graph)


def test_an_edge_that_leads_outside_is_refused_though_its_checksum_is_right(tmp_path, monkeypatch):
    state_of, beyond = saved_graph.state_of, {"targets": np.array([2], np.uint32)}
    monkeypatch.setattr(saved_graph, "state_of", lambda shard: state_of(shard) | beyond)
    graph_of("0>1").save(tmp_path)
    with pytest.raises(pp.PregelError, match="do not fit together"):
        pp.read_graph(tmp_path)


def test_a_later_format_version_asks_for_an_upgrade(tmp_path):
    graph_of("0>1").save(tmp_path)
    manifest = tmp_path / "manifest.msgpack"
    body = codec.pack(codec.unpack(manifest.read_bytes()[32:]) | {"version": 4})
    manifest.write_bytes(hashlib.sha256(body).digest() + body)
    with pytest.raises(pp.PregelError, match=r"format version 4.*upgrade"):
        pp.read_graph(tmp_path)


def test_options_that_would_change_it_are_refused(tmp_path):
    graph_of("0>1").save(tmp_path)
    assert pp.read_graph(tmp_path, directed=True).directed
    for options in ({"directed": False}, {"separator": ","}, {"vertices": "ids.txt"}):
        with pytest.raises(pp.ParameterError, match="a directed graph as it was saved"):
            pp.read_graph(tmp_path, **options)
