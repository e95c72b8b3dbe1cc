"""Ids of any hashable type, from NetworkX and igraph."""

import copy
import csv
import dataclasses
import datetime as dt
import enum
import gc
import json
import pathlib
import pickle
import threading
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple
from uuid import UUID

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy.algorithms import (
    BreadthFirstSearch,
    ConnectedComponents,
    LargestComponent,
    MinimumSpanningForest,
    PageRank,
    ShortestPaths,
)
from pregelpy.cli.main import main


class Point(NamedTuple):
    x: int
    y: object


class Colour(enum.Enum):
    BLUE, GREEN, RED, WHITE = range(4)


@dataclasses.dataclass(frozen=True)
class Stop:
    line: str
    number: int


@dataclasses.dataclass(eq=False)
class Account:
    balance: int = 0


class Node:
    """It is hashed by identity, has no order, and cannot be pickled."""

    def __init__(self):
        self.lock = threading.Lock()


# Four ids each, in the order in which a graph has them.
STORABLE = {
    "grid": [(-1, 5), (2, 0), (2, 10), (10, 0)],
    "mixed": [1, 10, "1", "a b"],
    "numbers": [-0.5, True, Fraction(4, 3), 10**30],
    "nested": [(), (None, b"\0"), ((1,), "a, 'b'"), (frozenset({2, "x"}), 1j)],
    "classes": [Point(0, Colour.RED), Point(1, None), Colour.BLUE, Stop("a", 1)],
    "times": [Decimal("1.50"), UUID(int=1), dt.date(2020, 1, 2), dt.datetime(2020, 1, 2)],
}
OPAQUE = {
    "nodes": [Node() for _ in range(4)],
    "accounts": [Account() for _ in range(4)],
    "paths": ["a", (1, Node()), pathlib.PurePath("a"), pathlib.PurePath("b")],
}
any_ids = pytest.mark.parametrize("ids", (STORABLE | OPAQUE).values(), ids=STORABLE | OPAQUE)
storable_ids = pytest.mark.parametrize("ids", STORABLE.values(), ids=STORABLE)


def network(ids):
    """The ids a to d, and the edges d>a and b>b and c>d."""
    a, b, c, d = ids
    graph = nx.DiGraph()
    graph.add_nodes_from(ids if isinstance(a, Node | Account) else ids[::-1])
    graph.add_edges_from([(d, a), (b, b), (c, d)])
    return graph


def rows_of(graph):
    return list(zip(*graph.edges().to_pydict().values(), strict=True))


def components(graph, **options):
    return pp.run(ConnectedComponents(), graph, compile=False, **options)


def check(graph, ids):
    a, b, c, d = ids
    assert graph.vertices() == ids
    assert repr(graph.vertices()[:3]) == repr(ids[:3])
    assert rows_of(graph) == [(b, b), (c, d), (d, a)]
    assert graph.subgraph([d, a]).vertices() == [a, d]
    assert list(components(graph).to_dict().items()) == [(a, a), (b, b), (c, a), (d, a)]


@any_ids
def test_ids_come_back_as_they_went_in(ids):
    a, b, c, d = ids
    graph = pp.Graph.from_networkx(network(ids))
    check(graph, ids)
    assert all(x is y for x, y in zip(graph.vertices(), ids, strict=True))
    assert nx.utils.graphs_equal(graph.to_networkx(), network(ids))
    check(pp.Graph.from_igraph(graph.to_igraph()), ids)
    check(copy.deepcopy(graph), ids)
    assert graph.to_pandas().to_dict("list") == {"source": [b, c, d], "target": [b, d, a]}
    assert graph.vertex_table()["id"].to_pylist() == ids
    result = components(graph, engine=pp.Local(1, partitions=3))
    assert result.to_pandas().to_dict("list") == {"id": ids, "value": [a, b, a, a]}
    assert result.to_polars()["id"].n_unique() == 4
    assert "Vertices by value" in result.report()
    assert "object ids" in graph._repr_html_()
    largest = pp.run(LargestComponent(), graph, pp.Local(1, partitions=2))
    assert largest.vertices == largest.graph.vertices() == [a, c, d]
    assert largest.graph.vertex_table()["id"].to_pylist() == [a, c, d]


@any_ids
def test_columns_of_ids_and_tables_under_ids(ids, tmp_path):
    a, b, c, d = ids
    job = ConnectedComponents().into("part") | MinimumSpanningForest()
    forest = pp.run(job, network(ids), pp.Local(1, partitions=2), compile=False).graph
    assert forest.vertex_table().to_pydict() == {"id": ids, "part": [a, b, a, a]}
    assert forest.to_networkx().nodes[d] == {"part": a}
    numbers = pp.run(BreadthFirstSearch(c), network(ids), compile=False)
    numbers.write(path := tmp_path / "r.csv")
    for table in (numbers.to_arrow(), numbers.to_pandas(), numbers.to_polars(), path):
        joined = forest.with_vertex_columns(table).vertex_table()
        assert joined["value"].to_pylist() == [2, None, 0, 1]


def test_a_table_from_another_graph_finds_its_own_objects():
    nodes = OPAQUE["nodes"]
    table = pp.run(BreadthFirstSearch(nodes[3]), nx.path_graph(nodes[2:]), compile=False).to_arrow()
    joined = pp.Graph.from_networkx(network(nodes)).with_vertex_columns(table)
    assert joined.vertex_table()["value"].to_pylist() == [None, None, 1, 0]


def test_a_filter_compares_the_text_of_a_tuple():
    graph = pp.Graph.from_networkx(nx.grid_2d_graph(2, 2))
    assert graph.filter(pp.col("id").cast("string") == "(0, 1)").vertices() == [(0, 1)]


def test_a_table_keeps_the_objects_alive_after_its_graph():
    nodes = OPAQUE["nodes"]
    table = pp.Graph.from_networkx(network(nodes)).edges().take([2])
    gc.collect()
    assert table.to_pylist() == [{"source": nodes[3], "target": nodes[0]}]


def test_the_objects_of_two_graphs_are_not_taken_for_each_other():
    tables = [pp.Graph.from_networkx(nx.path_graph([Node(), Node()])).edges() for _ in range(2)]
    with pytest.raises(pa.ArrowInvalid):
        pa.concat_tables(tables)


class Targets(pp.VertexProgram[list[pp.VertexId], int]):
    start: pp.VertexId | list[pp.VertexId]
    last = pp.Max(pp.VertexId)

    def compute(self, v, messages):
        v.value = [edge.target for edge in v.edges]
        self.last.add(v.id)
        v.vote_to_halt()


@any_ids
def test_ids_in_parameters_values_aggregates_and_traces(ids, tmp_path):
    a, b, c, d = ids
    result = pp.run(Targets(c), network(ids), trace=[c])
    assert result.to_dict() == {a: [], b: [b], c: [d], d: [a]}
    assert result.to_arrow()["value"].to_pylist() == [[], [b], [d], [a]]
    assert result.to_pandas()["value"].tolist() == [[], [b], [d], [a]]
    assert (result.aggregators["last"], result.trace[0].id) == (d, c)
    result.write(tmp_path / "r.csv", raw=True)
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert json.loads(rows[2]["value"]) == [rows[3]["id"]]
    assert pp.run(ShortestPaths(c), network(ids), compile=False).path_to(a) == [c, d, a]
    ranks = pp.run(PageRank(personalization={b: 1}), network(ids), compile=False)
    assert ranks.to_dict()[b] == pytest.approx(1, 1e-4)


@any_ids
def test_errors_name_the_users_id(ids):
    class Fails(pp.VertexProgram[int, int]):
        def compute(self, v, messages):
            v.value = 1 // (v.id - 2)

    with pytest.raises(pp.PregelError) as caught:
        pp.run(Fails(), network(ids), compile=False)
    assert repr(ids[2]) in str(caught.value)
    for stranger in ("x", -7, (2, 3), [2, 0], None, Node(), ([],)):
        with pytest.raises(pp.ParameterError, match="has no vertex"):
            pp.Graph.from_networkx(network(ids)).subgraph([stranger])


def test_equal_objects_find_the_same_vertex(tmp_path):
    graph = pp.Graph.from_networkx(nx.path_graph([(0, 1), 1, "a"]))
    graph.save(tmp_path)
    equals = [1.0, True, np.int64(1), Decimal(1), (0.0, np.int8(1)), Point(0, 1), np.str_("a")]
    for either in (graph, pp.read_graph(tmp_path, engine=pp.Local(1, partitions=2))):
        assert either.numbers_of(equals) == [0, 0, 0, 0, 2, 2, 1]
    assert pp.Graph.grid(2, 2).numbers_of(equals[:4]) == [1] * 4
    assert pp.run(BreadthFirstSearch(1.0), nx.path_graph(2), compile=False).to_dict()[0] == 1
    assert rows_of(pp.Graph.from_networkx(nx.DiGraph([(1, 2), (2.0, True)]))) == [(1, 2), (2, 1)]


def test_equal_ids_in_two_files_are_one_vertex(tmp_path, engine):
    for name, ends in {"a": [(0, 1), (2, 2)], "b": [(0.0, True), (3, 3)]}.items():
        pp.Graph.from_networkx(nx.DiGraph([ends])).write(tmp_path / f"{name}.parquet")
    graph = pp.read_graph(tmp_path, engine=engine)
    assert graph.vertices() == [(0, 1), (2, 2), (3, 3)]
    assert rows_of(graph) == [((0, 1), (2, 2)), ((0, 1), (3, 3))]


@pytest.mark.parametrize(
    ("nodes", "kind"),
    [
        ([1, np.int32(2)], pa.int64()),
        ([1, 2**63], pa.uint64()),
        (["a", "b"], pa.large_string()),
        ([UUID(int=1), UUID(int=2)], pa.uuid()),
    ],
)
def test_ids_of_one_plain_type_keep_their_column(nodes, kind):
    assert pp.Graph.from_networkx(nx.path_graph(nodes)).edges()["source"].type == kind


@pytest.mark.parametrize(
    "nodes",
    [[-1, 2**63], [1, 10**5000], [False, True], ["a", "\ud800"], [Decimal(1), Decimal("inf")]],
    ids=range(5),
)
def test_ids_of_one_type_that_no_column_holds_are_saved(nodes, tmp_path):
    pp.Graph.from_networkx(nx.path_graph(nodes)).save(tmp_path)
    back = pp.read_graph(tmp_path).vertices()
    assert [(type(x), x) for x in back] == [(type(x), x) for x in nodes]


@storable_ids
def test_ids_come_back_from_files_and_pickles(ids, tmp_path):
    graph, engine = pp.Graph.from_networkx(network(ids)), pp.Local(1, partitions=3)
    check(pickle.loads(pickle.dumps(graph)), ids)
    assert pickle.loads(pickle.dumps(components(graph))).to_dict() == components(graph).to_dict()
    assert pickle.loads(pickle.dumps(graph.edges())).to_pylist() == graph.edges().to_pylist()
    check(pp.Graph.from_arrow(graph.to_arrow()), ids)
    graph.save(tmp_path / "saved")
    graph.write(tmp_path / "g.parquet")
    graph.write(tmp_path / "g.arrow")
    for name in ("g.parquet", "g.arrow", "saved"):
        check(spread := pp.read_graph(tmp_path / name, engine=engine), ids)
    components(spread).write(f"{tmp_path}/parts/")
    assert pq.read_table(tmp_path / "parts")["value"].to_pylist() == [ids[0], ids[1], *ids[:1] * 2]


def test_other_tools_read_the_ids_in_parquet_as_text(tmp_path):
    components(network(STORABLE["grid"])).write(tmp_path / "r.parquet")
    assert pq.ParquetFile(tmp_path / "r.parquet").schema.column(0).logical_type.type == "STRING"
    assert pd.read_parquet(tmp_path / "r.parquet")["id"].tolist() == [*map(str, STORABLE["grid"])]


@pytest.mark.parametrize("ids", OPAQUE.values(), ids=OPAQUE)
def test_objects_that_no_text_gives_back_are_not_saved(ids, tmp_path):
    graph = pp.Graph.from_networkx(network(ids))
    ends = graph.edges().columns
    for store in (lambda: graph.save(tmp_path / "g"), lambda: pp.Graph.from_edges(*ends)):
        with pytest.raises(
            pp.PregelError, match=r"a (Node|Account|PurePosixPath) cannot be stored"
        ):
            store()
    assert not (tmp_path / "g").exists()
    graph.write(tmp_path / "g.parquet")
    assert [type(id) for id in pp.read_graph(tmp_path / "g.parquet").vertices()] == [str] * 4


def test_a_pickle_keeps_a_graph_and_its_nodes_together():
    ids = OPAQUE["accounts"]
    graph = pp.Graph.from_networkx(network(ids))
    check(graph, ids)
    check(*pickle.loads(pickle.dumps((graph, ids))))


@pytest.mark.filterwarnings("ignore::pregelpy.PregelWarning")
@pytest.mark.parametrize("suffix", ["csv", "txt", "graphml", "gexf", "gml", "net", "json"])
@pytest.mark.parametrize("case", ["grid", "mixed", "nodes", "paths"])
def test_no_two_ids_become_one_in_text(case, suffix, tmp_path):
    given = network((STORABLE | OPAQUE)[case])
    pp.Graph.from_networkx(given).write(tmp_path / f"g.{suffix}")
    back = pp.read_graph(tmp_path / f"g.{suffix}")
    assert nx.is_isomorphic(back.to_networkx(), given)
    if case == "mixed":
        assert back.vertices() == ["'1'", "1", "10", "a b"]


@pytest.mark.parametrize("case", ["grid", "nodes", "accounts"])
def test_a_checkpoint_resumes_from_the_same_source_alone(case, tmp_path):
    ids = a, b, c, d = (STORABLE | OPAQUE)[case]
    options = {"compile": False, "checkpoint": tmp_path}
    with pytest.warns(pp.PregelWarning, match="cut short"):
        pp.run(BreadthFirstSearch(c), network(ids), max_supersteps=1, **options)
    with pytest.raises(pp.PregelError, match="its source"):
        pp.run(BreadthFirstSearch(b), network(ids), **options)
    resumed = pp.run(BreadthFirstSearch(c), network(ids), **options)
    assert resumed.path_to(a) == [c, d, a]


def test_the_shell_parses_an_id_and_evaluates_nothing(tmp_path, capfd):
    pp.Graph.from_networkx(nx.grid_2d_graph(2, 2)).save(tmp_path / "g")

    def bfs(source):
        with pytest.raises(SystemExit) as ended:
            main(["run", "bfs", str(tmp_path / "g"), "--source", source, "--json"])
        return ended.value.code, capfd.readouterr()

    code, printed = bfs("(0,1)")
    assert (code, json.loads(printed.out)["result"]["top vertices"]["(1, 0)"]) == (0, 2)
    code, printed = bfs("(0, 0 + 1)")
    assert code and "has no vertex '(0, 0 + 1)'" in printed.err


@pytest.mark.parametrize(
    ("names", "message"), [([(1,), None], "vertex 1 has no name"), ([[1], [2]], "unhashable")]
)
def test_igraphs_names_must_be_ids(names, message):
    with pytest.raises(pp.ParameterError, match=message):
        pp.Graph.from_igraph(igraph.Graph(2, vertex_attrs={"name": names}))


@pytest.mark.slow
def test_ids_on_ray(ray_engine, tmp_path):
    for ids in (OPAQUE["nodes"], STORABLE["classes"]):
        a, _, c, d = ids
        job = ConnectedComponents().into("part") | ShortestPaths(c)
        found = pp.run(job, network(ids), ray_engine, compile=False)
        assert found.path_to(a) == [c, d, a]
    graph = pp.Graph.from_networkx(network(ids := STORABLE["grid"]))
    graph.save(tmp_path)
    check(pp.read_graph(tmp_path, engine=ray_engine), ids)
    check(pp.Graph.from_ray(graph.to_ray(), engine=ray_engine), ids)
