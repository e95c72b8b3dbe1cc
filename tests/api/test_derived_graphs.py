"""Graphs made from columns and from results, checked against pandas and NetworkX."""

import copy
import math
import pickle
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import (
    ConnectedComponents,
    Graphlets,
    KCore,
    LargestComponent,
    MaxClique,
    PageRank,
    ShortestPaths,
)
from pregelpy.api.graph import handle_of
from pregelpy.storage import filters
from tests.programs import stopped_after

engines = st.builds(pp.Local, st.just(1), st.sampled_from([1, 2, 3, 8]))


def tables(seed, text_ids=False, vertices=12, edges=30):
    random = np.random.default_rng(seed)
    ids = np.array([f"a{at:02}" for at in range(vertices)]) if text_ids else np.arange(vertices)
    payments = pd.DataFrame({end: random.choice(ids, edges) for end in ("source", "target")})
    payments["amount"] = random.permutation(edges) + 1.0
    payments["kind"] = random.choice(np.array(["card", "cash", None]), edges)
    accounts = pd.DataFrame({"id": ids, "age": random.integers(20, 30, vertices)})
    return payments, accounts


def graph_of(payments, accounts, directed=True):
    return pp.Graph.from_edges(
        payments["source"],
        payments["target"],
        directed=directed,
        edge_columns=payments[["amount", "kind"]],
        vertices=accounts,
        vertex_columns=True,
    )


def placed(graph, engine, folder):
    graph.save(folder)
    return pp.read_graph(folder, engine=engine)


def column_of(graph, name):
    table = graph.vertex_table()
    return dict(zip(table["id"].to_pylist(), table[name].to_pylist(), strict=True))


# Each has a twin in pandas. `middle` is one of the ids.
EDGE_FILTERS = [
    (lambda middle: None, lambda frame, middle: frame["amount"] > 0),
    (lambda middle: pp.col("amount") > 15, lambda frame, middle: frame["amount"] > 15),
    (lambda middle: pp.col("amount") < 0, lambda frame, middle: frame["amount"] < 0),
    (lambda middle: pp.col("kind") != "cash", lambda frame, middle: frame["kind"] == "card"),
    (lambda middle: pp.col("kind").is_null(), lambda frame, middle: frame["kind"].isna()),
    (lambda middle: pp.col("source") < middle, lambda frame, middle: frame["source"] < middle),
]
VERTEX_FILTERS = [
    (lambda middle: None, lambda frame, middle: frame["age"] > 0),
    (lambda middle: pp.col("age") > 22, lambda frame, middle: frame["age"] > 22),
    (lambda middle: pp.col("id") != middle, lambda frame, middle: frame["id"] != middle),
]


@given(
    seed=st.integers(0, 99),
    text_ids=st.booleans(),
    directed=st.booleans(),
    engine=engines,
    of_edges=st.sampled_from(EDGE_FILTERS),
    of_vertices=st.sampled_from(VERTEX_FILTERS),
)
def test_a_filter_keeps_what_pandas_keeps(
    tmp_path_factory, seed, text_ids, directed, engine, of_edges, of_vertices
):
    payments, accounts = tables(seed, text_ids)
    graph = placed(graph_of(payments, accounts, directed), engine, tmp_path_factory.mktemp("g"))
    middle = accounts["id"].tolist()[5]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(filters, "_BLOCK_ROWS", 16)
        kept = graph.filter(of_vertices[0](middle), of_edges[0](middle))
    if not directed:
        payments[["source", "target"]] = np.sort(payments[["source", "target"]].to_numpy(), axis=1)
    accounts = accounts[of_vertices[1](accounts, middle)]
    inside = payments["source"].isin(accounts["id"]) & payments["target"].isin(accounts["id"])
    payments = payments[of_edges[1](payments, middle) & inside]
    expected = pa.table(payments.sort_values(["source", "target", "amount"]).to_dict("series"))
    assert kept.edges().to_pylist() == expected.to_pylist()
    assert kept.vertex_table().to_pylist() == accounts.to_dict("records")
    assert (kept.num_vertices, kept.num_edges) == (len(accounts), len(payments))
    # Broadcasts between workers need each worker's ghosts to match the others' borders.
    oracle = nx.MultiDiGraph() if directed else nx.MultiGraph()
    oracle.add_nodes_from(accounts["id"])
    oracle.add_edges_from(zip(payments["source"], payments["target"], strict=True))
    ranks = pp.run(PageRank(tolerance=1e-12, iterations=500), kept).to_dict()
    assert ranks == pytest.approx(nx.pagerank(oracle, tol=1e-13, max_iter=500))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"edges": pp.col("amout") > 1},
            "edges: there is no column 'amout'; did you mean 'amount'",
        ),
        ({"vertices": pp.col("amount") > 1}, "vertices: there is no column 'amount'.* 'age'"),
        ({"edges": pp.col("kind") > 1}, r"does not fit the columns: .*\(string, int"),
        ({"edges": pp.col("amount")}, "must be a condition, but amount is float64"),
        ({"edges": "amount > 1"}, "must be an expression such as"),
    ],
)
def test_a_bad_filter_is_refused(arguments, message):
    with pytest.raises(pp.ParameterError, match=message):
        graph_of(*tables(0)).filter(**arguments)


def test_a_filter_reads_weights_and_needs_no_column():
    graph = pp.Graph.from_edges([0, 1], [1, 2], [0.5, 2.0])
    assert graph.filter(edges=pp.col("weight") > 1).edges()["source"].to_pylist() == [1]
    bare = graph.with_weights(None)
    assert not bare.weighted
    assert bare.filter(pc.scalar(True), pc.scalar(True)).num_edges == 2


def test_a_column_as_weights_gives_networkx_distances_and_is_not_copied(engine, tmp_path):
    payments, accounts = tables(1)
    graph = graph_of(payments, accounts)
    weighted = placed(graph, engine, tmp_path).with_weights("amount")
    oracle = nx.from_pandas_edgelist(payments, edge_attr=True, create_using=nx.MultiDiGraph)
    distances = pp.run(ShortestPaths(0), weighted).to_dict()
    reached = {id: x for id, x in distances.items() if x != math.inf}
    assert reached == nx.single_source_dijkstra_path_length(oracle, 0, weight="amount")
    assert (weighted.weight_range, graph.weighted) == ((1.0, 30.0), False)
    old, new = (handle_of(x).whole() for x in (graph, graph.with_weights("amount")))
    assert new.out.targets is old.out.targets
    assert new.weights.ctypes.data == old.edge_columns["amount"].buffers()[1].address


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([1, None], "'x' is None on the edge from 'b' to 'c'"),
        ([math.nan, 1.0], "'x' is NaN on the edge from 'a' to 'b'"),
        (["1", "2"], "weights must be numbers, and 'x' is string"),
    ],
)
def test_a_column_that_is_no_weight_is_refused(entries, message):
    graph = pp.Graph.from_edges(["a", "b"], ["b", "c"], edge_columns={"x": entries})
    with pytest.raises(pp.ParameterError, match=message):
        graph.with_weights("x")


@given(st.integers(0, 99), st.booleans(), engines, st.sampled_from(["frame", "csv", "parquet"]))
def test_added_columns_are_a_left_join(tmp_path_factory, seed, text_ids, engine, source):
    payments, accounts = tables(seed, text_ids)
    folder = tmp_path_factory.mktemp("join")
    graph = placed(graph_of(payments, accounts), engine, folder / "graph")
    graph = graph.filter(vertices=pp.col("age") > 20)
    more = accounts.sample(9, random_state=seed).assign(age=range(9), note=list("abcdefghi"))
    table = more if source == "frame" else folder / f"more.{source}"
    if source != "frame":
        getattr(more, f"to_{source}")(table, index=False)
    rows = {row["id"]: row for row in more.to_dict("records")}
    expected = [rows.get(id, {"id": id, "age": None, "note": None}) for id in graph.vertices()]
    assert graph.with_vertex_columns(table).vertex_table().to_pylist() == expected
    assert graph.vertex_columns == ["age"]


def test_a_table_that_does_not_fit_the_graph_is_refused(engine, tmp_path):
    graph = placed(pp.Graph.grid(2, 2), engine, tmp_path)
    with pytest.raises(pp.PregelError, match=r"row 3: .* 'x' is 3 here, and 1 at .*row 1"):
        graph.with_vertex_columns(pa.table({"id": [2, 0, 2], "x": [1, 2, 3]}))
    with pytest.raises(pp.PregelError, match="table's ids are strings, and the graph's integers"):
        graph.with_vertex_columns(pa.table({"id": ["a"], "x": [1]}))
    with pytest.warns(pp.PregelWarning, match="no id of the table is a vertex"):
        graph.with_vertex_columns(pa.table({"id": [7], "x": [1]}))


@pytest.mark.parametrize("text_ids", [False, True])
@pytest.mark.parametrize("on_workers", [False, True])
def test_results_add_up_to_one_table(engine, tmp_path, text_ids, on_workers):
    payments, accounts = tables(2, text_ids, edges=9)
    graph = graph_of(payments, accounts)
    graph = placed(graph, engine, tmp_path / "graph") if on_workers else graph
    job = PageRank().into("rank") | ConnectedComponents().into("part") | KCore(2).into("core")
    result = pp.run(job | LargestComponent().into("largest"), graph, engine=engine)
    table = result.graph.vertex_table()
    assert table.column_names == ["id", "age", "rank", "part", "core", "largest"]
    assert result.graph.edges() == graph.edges()
    oracle = nx.from_pandas_edgelist(payments, create_using=nx.MultiDiGraph)
    oracle.add_nodes_from(accounts["id"])
    parts = list(nx.weakly_connected_components(oracle))
    assert column_of(result.graph, "rank") == pytest.approx(nx.pagerank(oracle), abs=1e-4)
    assert column_of(result.graph, "part") == {id: min(part) for part in parts for id in part}
    assert column_of(result.graph, "core") == result.stages[2].to_dict()
    largest = {id for id, inside in column_of(result.graph, "largest").items() if inside}
    assert largest in parts
    assert len(largest) == max(map(len, parts))
    for vertices in tmp_path / "table.parquet", f"{tmp_path}/parts/":
        result.graph.write(tmp_path / "edges.parquet", vertices=vertices)
        assert pq.read_table(vertices).to_pylist() == table.to_pylist()
    for same in copy.copy(result), pickle.loads(pickle.dumps(result)):
        assert same.graph.vertex_table() == table


class Pair(NamedTuple):
    degree: int
    half: float


class Describe(pp.VertexProgram[Pair, None]):
    into: str = "a parameter of its own"

    def compute(self, v, messages):
        v.value = Pair(v.degree, v.degree / 2)
        v.vote_to_halt()


class Neighbours(pp.VertexProgram[list[pp.VertexId], None]):
    def compute(self, v, messages):
        v.value = [edge.target for edge in v.edges]
        v.vote_to_halt()


def test_values_of_any_type_become_a_column(engine, tmp_path):
    graph = placed(pp.Graph.from_edges(["a", "a"], ["b", "c"]), engine, tmp_path)
    job = pp.Pipeline(Describe(into="x")).into("pair") | Neighbours().into("next")
    assert pp.run(job, graph, compile=False).graph.vertex_table().to_pylist() == [
        {"id": "a", "pair": {"degree": 2, "half": 1.0}, "next": ["b", "c"]},
        {"id": "b", "pair": {"degree": 0, "half": 0.0}, "next": []},
        {"id": "c", "pair": {"degree": 0, "half": 0.0}, "next": []},
    ]
    clique = pp.run(MaxClique().into("in"), graph)
    assert [id for id, x in column_of(clique.graph, "in").items() if x] == clique.vertices


def test_into_leaves_the_job_alone_and_refuses_what_has_no_values():
    job, graph = PageRank(), pp.Graph.grid(2, 2)
    assert repr(job.into("rank")) == f"{job!r}.into('rank')"
    with pytest.raises(pp.ParameterError, match=r"yields no graph .* with into\(NAME\)"):
        job | job
    with pytest.raises(pp.ParameterError, match="other than id"):
        job.into("id")
    with pytest.raises(pp.PregelError, match="gives its vertices no values"):
        pp.run(Graphlets().into("x"), graph).graph  # noqa: B018


def test_a_pipeline_resumes_with_its_columns(tmp_path):
    graph = graph_of(*tables(3))
    job = ConnectedComponents().into("part") | PageRank(tolerance=1e-14).into("rank")
    stopped_after(20, job, graph, checkpoint=tmp_path)
    ran = []
    resumed = pp.run(
        job, graph, pp.Local(1, 3), checkpoint=tmp_path, progress=lambda *x: ran.append(x)
    )
    assert ran[0][0] == 20
    whole = pp.run(job, graph).graph
    assert column_of(resumed.graph, "part") == column_of(whole, "part")
    assert column_of(resumed.graph, "rank") == pytest.approx(column_of(whole, "rank"))


def test_columns_are_derived_on_ray(ray_engine, tmp_path):
    graph = graph_of(*tables(4, text_ids=True))

    def table_of(graph):
        large = graph.filter(pp.col("age") > 21, pp.col("amount") > 5).with_weights("amount")
        large = large.with_vertex_columns(pa.table({"id": ["a11", "a00"], "x": [[1], None]}))
        return pp.run(ConnectedComponents().into("part"), large).graph.vertex_table()

    assert table_of(placed(graph, ray_engine, tmp_path)) == table_of(graph)


def test_a_graph_does_not_change_with_the_arrays_that_it_was_made_from():
    entries = np.array([1.0, 2.0])
    table = {"id": [0, 1], "x": entries}
    graph = pp.Graph.from_edges([0, 1], [1, 0], edge_columns={"x": entries})
    graph = graph.with_vertex_columns(pd.DataFrame(table, copy=False))
    entries[:] = 0
    assert graph.edges()["x"].to_pylist() == graph.vertex_table()["x"].to_pylist() == [1.0, 2.0]


def test_a_lone_column_is_not_taken_for_the_ids():
    with pytest.raises(pp.PregelError, match="expected a column called id beside 'z'"):
        pp.Graph.grid(2, 2).with_vertex_columns(pa.table({"z": [0, 1, 2, 3]}))
