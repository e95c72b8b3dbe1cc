"""Ids that are UUIDs, decimals, large unsigned integers or bytes."""

import json
import pickle
from decimal import Decimal
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import (
    ConnectedComponents,
    LargestComponent,
    MaxValue,
    PageRank,
    ShortestPaths,
)
from pregelpy.base import codec
from pregelpy.cli.main import main
from tests.reading import rows_of

# Four ids in rising order, which is not that of their text or of their bytes in memory.
IDS = {
    "uuid": (pa.uuid(), [UUID(int=n) for n in (0, 255, 256, 2**128 - 1)]),
    "decimal": (pa.decimal128(38, 0), [Decimal(n) for n in (1 - 10**38, -1, 9, 10**37)]),
    "fraction": (pa.decimal256(50, 2), [Decimal(n) for n in ("-2.50", "0.01", "9.00", "10.00")]),
    "uint64": (pa.uint64(), [9, 256, 2**63, 2**64 - 1]),
    "binary": (pa.large_binary(), [b"", b"\0", b"a\0b", b"\xff"]),
    "fixed": (pa.binary(2), [b"\0\0", b"\0\xff", b"a\0", b"\xff\0"]),
}


@pytest.fixture(params=IDS)
def case(request):
    """The ids a to d, and the edges d>a and b>b and c>d."""
    kind, ids = IDS[request.param]
    column = pa.array([x.bytes for x in ids], pa.binary(16)) if kind == pa.uuid() else ids
    column = column.cast(kind) if kind == pa.uuid() else pa.array(ids, kind)
    return ids, pa.table({"source": column.take([3, 1, 2]), "target": column.take([0, 1, 3])})


def components(graph, **options):
    return pp.run(ConnectedComponents(), graph, compile=False, **options)


def check(graph, ids):
    a, b, c, d = ids
    assert [(type(x), x) for x in graph.vertices()] == [(type(x), x) for x in ids]
    assert rows_of(graph) == [(b, b), (c, d), (d, a)]
    assert graph.ids_of(graph.numbers_of([d, a])) == [d, a]
    assert list(components(graph).to_dict().items()) == [(a, a), (b, b), (c, a), (d, a)]


def test_ids_come_back_from_each_source(case):
    ids, table = case
    lists = table.to_pydict()
    graph = pp.Graph.from_arrow(table)
    assert graph.edges().schema == table.schema
    check(graph, ids)
    check(pp.Graph.from_edges(*lists.values()), ids)
    check(pp.Graph.from_pandas(pd.DataFrame(lists)), ids)
    check(pp.Graph.from_pandas(graph.to_pandas()), ids)
    check(pp.Graph.from_polars(pl.DataFrame(lists, dict.fromkeys(lists, pl.Object))), ids)
    check(pp.Graph.from_networkx(nx.DiGraph(zip(*lists.values(), strict=True))), ids)
    check(pp.Graph.from_networkx(graph.to_networkx()), ids)
    check(pp.Graph.from_igraph(graph.to_igraph()), ids)
    check(pickle.loads(pickle.dumps(graph)), ids)


@pytest.mark.parametrize("workers", [1, 3, 8])
def test_ids_keep_their_type_on_workers_and_in_files(case, workers, tmp_path):
    (ids, table), engine = case, pp.Local(1, partitions=workers)
    (tmp_path / "in").mkdir()
    for row in range(3):
        pq.write_table(table[row : row + 1], tmp_path / "in" / f"{row}.parquet")
    graph = pp.read_graph(tmp_path / "in", engine=engine)
    check(graph, ids)
    assert graph.subgraph(ids[2:]).vertices() == ids[2:]
    result = components(graph)
    for name in ("r.parquet", "parts/"):
        result.write(f"{tmp_path}/{name}")
        written = pq.read_table(tmp_path / name)
        assert written.schema.types == table.schema.types
        assert dict(zip(*written.to_pydict().values(), strict=True)) == result.to_dict()
    for name in ("g.parquet", "g.arrow"):
        graph.write(tmp_path / name)
        assert pp.read_graph(tmp_path / name).edges() == graph.edges()
    graph.save(tmp_path / "saved")
    for other in (engine, pp.Local(1, partitions=2)):
        check(pp.read_graph(tmp_path / "saved", engine=other), ids)


def test_a_selection_and_a_report_have_the_ids(case):
    ids, table = case
    graph = pp.Graph.from_arrow(table)
    result = pp.run(LargestComponent(), graph, pp.Local(1, partitions=2))
    assert result.vertices == result.graph.vertices() == [ids[0], *ids[2:]]
    assert result.to_arrow()["id"].type == table["source"].type
    assert "Vertices by value" in components(graph).report()


@pytest.mark.parametrize("suffix", ["csv", "txt", "graphml", "gml", "net", "giraph", "adj"])
def test_text_files_spell_the_ids(case, suffix, tmp_path):
    ids, table = case
    a, b, c, d = ("0x" + x.hex() if isinstance(x, bytes) else str(x) for x in ids)
    graph = pp.Graph.from_arrow(table)
    graph.write(tmp_path / f"g.{suffix}")
    assert set(rows_of(pp.read_graph(tmp_path / f"g.{suffix}"))) in (
        {(b, b), (c, d), (d, a)},
        {(b, b, 1), (c, d, 1), (d, a, 1)},
    )
    if suffix == "csv":
        components(graph).write(tmp_path / "r.csv")
        assert (tmp_path / "r.csv").read_text().split()[-1] == f"{d},{a}"
    if suffix == "giraph":
        components(graph).write(tmp_path / "r.giraph")
        assert json.loads((tmp_path / "r.giraph").read_text().split()[-1])[:2] == [d, a]


def test_ids_inside_values_come_back_too(case, tmp_path):
    class Targets(pp.VertexProgram[list[pp.VertexId] | None, int]):
        def compute(self, v, messages):
            v.value = [edge.target for edge in v.edges]
            v.vote_to_halt()

    (a, b, c, d), table = case
    pq.write_table(table, tmp_path / "g.parquet")
    graph = pp.read_graph(tmp_path / "g.parquet", engine=pp.Local(1, partitions=2))
    result = pp.run(Targets(), graph, compile=False)
    assert result.to_dict() == {a: [], b: [b], c: [d], d: [a]}
    assert result.to_arrow()["value"].to_pylist() == [[], [b], [d], [a]]
    result.write(f"{tmp_path}/parts/")
    assert pq.read_table(tmp_path / "parts")["value"].to_pylist() == [[], [b], [d], [a]]


def test_parameters_take_the_ids(case, tmp_path, capfd):
    (a, b, c, d), table = case
    graph = pp.Graph.from_arrow(table)
    options = {"compile": False, "checkpoint": tmp_path / "c"}
    with pytest.warns(pp.PregelWarning, match="cut short"):
        pp.run(ShortestPaths(c), graph, max_supersteps=1, **options)
    assert pp.run(ShortestPaths(c), graph, **options).path_to(a) == [c, d, a]
    assert pp.run(PageRank(personalization={b: 1}), graph).to_dict()[b] == pytest.approx(1, 1e-4)
    pq.write_table(table, tmp_path / "g.parquet")
    spelt = ["0x" + x.hex() if isinstance(x, bytes) else str(x) for x in (a, c)]
    with pytest.raises(SystemExit) as ended:
        main(["run", "bfs", str(tmp_path / "g.parquet"), f"--source={spelt[1]}", "--json"])
    assert ended.value.code == 0
    assert json.loads(capfd.readouterr().out)["result"]["top vertices"][spelt[0]] == 2


def test_a_file_of_vertices_and_a_column_of_directions_take_the_ids(case, tmp_path):
    (a, b, c, d), table = case
    edges, vertices = tmp_path / "e.parquet", tmp_path / "v.parquet"
    pq.write_table(table.append_column("type", [["Directed", "Undirected", "Undirected"]]), edges)
    pq.write_table(pa.table({"id": table["source"], "value": [4, 2, 3]}), vertices)
    graph = pp.read_graph(edges, vertices=vertices)
    assert rows_of(graph) == [(b, b), (c, d), (d, a), (d, c)]
    assert graph.to_networkx().nodes[d]["value"] == 4


def test_errors_name_the_users_id(case):
    class Fails(pp.VertexProgram[int, int]):
        def compute(self, v, messages):
            v.value = 1 // (v.id - 2)

    ids, table = case
    graph = pp.Graph.from_arrow(table)
    with pytest.raises(pp.PregelError) as caught:
        pp.run(Fails(), graph, compile=False)
    assert repr(ids[2]) in str(caught.value)
    for stranger in ("x", -7, 10**90, 1.5, b"xyz", UUID(int=7), Decimal("0.001"), Decimal("NaN")):
        with pytest.raises(pp.ParameterError, match="has no vertex"):
            graph.numbers_of([stranger])


def test_one_part_with_a_large_id_settles_the_type_of_all(tmp_path, engine):
    for name, ends in {"a": [1, 2], "b": [2, 2**63 + 5], "c": [3, 1]}.items():
        table = pa.table([pa.array([end], pa.uint64()) for end in ends], ["src", "dst"])
        pq.write_table(table, tmp_path / f"{name}.parquet")
    assert rows_of(pp.read_graph(tmp_path, engine=engine)) == [(1, 2), (2, 2**63 + 5), (3, 1)]
    pq.write_table(pa.table({"src": [-1], "dst": [1]}), tmp_path / "d.parquet")
    with pytest.raises(pp.PregelError, match="both the id -1 and"):
        pp.read_graph(tmp_path, engine=engine)


def test_parquets_own_uuids_join_a_text_file_of_vertices(tmp_path):
    a, b, c, _ = IDS["uuid"][1]
    table = pp.Graph.from_edges([a], [b]).edges()
    pq.write_table(table, tmp_path / "e.parquet", store_schema=False)
    (tmp_path / "v.csv").write_text(f"id\n{c}\n{a}\n")
    assert pp.read_graph(tmp_path / "e.parquet", vertices=tmp_path / "v.csv").vertices() == [
        a,
        b,
        c,
    ]


@pytest.mark.parametrize(
    ("sources", "targets"),
    [
        (["a", b"a"], ["a", "a"]),
        ([b"a"], ["a"]),
        ([UUID(int=1), bytes(16)], [UUID(int=1)] * 2),
        ([UUID(int=1)], [1]),
        ([2**63, -1], [1, 1]),
    ],
)
def test_ids_of_different_types_are_never_merged(sources, targets):
    with pytest.raises(pp.PregelError, match="all"):
        pp.Graph.from_edges(sources, targets)


def test_numpys_bytes_keep_a_zero_within():
    assert rows_of(pp.Graph.from_edges(np.array([b"a\0b"]), np.array([b"a\0c"]))) == [
        (b"a\0b", b"a\0c")
    ]


@given(
    st.one_of(
        st.lists(ids, min_size=1)
        for ids in (
            st.uuids(),
            st.binary(),
            st.integers(0, 2**64 - 1),
            st.decimals(-(10**30), 10**30, places=3),
        )
    )
)
def test_vertices_rise_as_python_sorts_them(ids):
    assert pp.Graph.from_edges(ids, ids[::-1]).vertices() == sorted(set(ids))


@pytest.mark.parametrize(("ids", "version"), [([1], 1), (["a"], 1), ([b"a"], 2), ([2**63], 2)])
def test_only_new_types_of_ids_need_a_new_version(ids, version, tmp_path):
    pp.Graph.from_edges(ids, ids).save(tmp_path)
    manifest = codec.unpack((tmp_path / "manifest.msgpack").read_bytes()[32:])
    assert manifest["version"] == version
    assert manifest["graph"]["string_ids"] == (ids != [1])
    assert ("id_type" in manifest["graph"]) == (version == 2)


def test_a_checkpoint_tells_bytes_from_the_string_that_they_spell(tmp_path):
    graph = pp.Graph.from_edges([b"b", b"a"], [b"a", b"c"])
    options = {"compile": False, "checkpoint": tmp_path}
    with pytest.warns(pp.PregelWarning, match="cut short"):
        pp.run(MaxValue(), graph, max_supersteps=1, **options)
    with pytest.raises(pp.PregelError, match="input differs"):
        pp.run(MaxValue(), pp.Graph.from_edges(["b", "a"], ["a", "c"]), **options)
    resumed = pp.run(MaxValue(), graph, **options).to_dict()
    assert resumed == pp.run(MaxValue(), graph, compile=False).to_dict()


def test_dictionaries_whose_indices_cannot_hold_them_all_are_joined():
    kind = pa.dictionary(pa.int8(), pa.string())
    column = pa.chunked_array([pa.array([f"{c}{n}" for n in range(100)], kind) for c in "ab"])
    assert pp.Graph.from_edges(column, column).num_vertices == 200


@pytest.mark.slow
@pytest.mark.parametrize("form", ["chunks", "binary", "dictionary", "pandas"])
def test_a_column_of_over_2_gb_is_read(form):
    name, rows = "x" * 2**20, 2100
    chunk = pa.array([name] * 100, pa.binary() if form == "binary" else pa.string())
    column = pa.chunked_array([chunk] * (rows // 100))
    if form == "dictionary":
        column = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), chunk[:1])
    targets = pa.array(["y"] * rows).cast(chunk.type)
    table = pa.table({"source": column, "target": targets})
    if form == "pandas":
        table = pd.DataFrame({"source": [name] * rows, "target": "y"}, dtype=object)
    assert [len(id) for id in pp.Graph.from_arrow(table).vertices()] == [2**20, 1]


@pytest.mark.slow
def test_ids_keep_their_type_in_ray_data(case, ray_engine):
    import ray.data

    ids, table = case
    graph = pp.Graph.from_ray(ray.data.from_arrow([table[:1], table[1:]]), engine=ray_engine)
    check(graph, ids)
    check(pp.Graph.from_ray(graph.to_ray()), ids)
