"""`bipartite=True`: sources and targets are different vertices."""

import json
import pickle
from uuid import UUID

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import BreadthFirstSearch, ConnectedComponents
from pregelpy.cli.main import main
from tests.reading import rows_of

ENDS = {"source_column": "user", "target_column": "film", "bipartite": True}
RATINGS = {"user": [1, 1, 10, -2], "film": ["1", "Up, Down", "1", "Heat"]}
EDGES = sorted((("user", u), ("film", f)) for u, f in zip(*RATINGS.values(), strict=True))
COLUMNS = st.sampled_from(
    [st.integers(-3, 3), st.integers(0, 2**64 - 1), st.text(max_size=2), st.uuids(), st.binary()]
)


def read(tmp_path, text, **options):
    (tmp_path / "e.csv").write_text(text)
    return pp.read_graph(tmp_path / "e.csv", **ENDS | options)


@given(st.tuples(COLUMNS, COLUMNS).flatmap(lambda ids: st.lists(st.tuples(*ids), min_size=1)))
def test_each_side_keeps_its_own_ids(rows):
    graph = pp.Graph.from_pandas(pd.DataFrame(rows, columns=["user", "film"], dtype=object), **ENDS)
    expected = nx.DiGraph((("user", user), ("film", film)) for user, film in rows)
    assert graph.vertices() == sorted(expected)
    assert rows_of(graph) == sorted(expected.edges)
    assert graph.numbers_of(graph.vertices()) == list(range(len(expected)))


def test_every_table_gives_the_pairs(tmp_path, engine):
    pd.DataFrame(RATINGS).to_csv(tmp_path / "e.csv", index=False)
    pq.write_table(pa.table(RATINGS), tmp_path / "e.parquet", row_group_size=1)
    for name in ("e.csv", "e.parquet"):
        assert rows_of(pp.read_graph(tmp_path / name, engine=engine, **ENDS)) == EDGES
    assert rows_of(pp.Graph.from_polars(pl.DataFrame(RATINGS), bipartite=True)) == EDGES


def test_results_files_and_copies_have_the_pairs(tmp_path, engine):
    pq.write_table(pa.table(RATINGS), tmp_path / "e.parquet", row_group_size=1)
    graph = pp.read_graph(tmp_path / "e.parquet", engine=engine, directed=False, **ENDS)
    groups = nx.connected_components(nx.Graph(EDGES))
    lowest = {vertex: min(group) for group in groups for vertex in group}
    result = pp.run(ConnectedComponents(), graph, compile=False)
    assert result.to_dict() == dict(result.to_pandas().itertuples(index=False)) == lowest
    assert "Vertices by value" in result.report()
    path = pp.run(BreadthFirstSearch(("user", 10.0)), graph, compile=False).path_to(EDGES[2][1])
    assert path == [("user", 10), ("film", "1"), ("user", 1), ("film", "Up, Down")]
    result.write(f"{tmp_path}/parts/")
    assert dict(zip(*pq.read_table(tmp_path / "parts").to_pydict().values(), strict=True)) == lowest
    result.write(tmp_path / "r.parquet")
    assert pd.read_parquet(tmp_path / "r.parquet")["id"][0] == {"film": "1", "user": None}
    result.write(tmp_path / "r.csv")
    assert pd.read_csv(tmp_path / "r.csv")["id"].tolist() == [*map(str, sorted(lowest))]
    graph.save(tmp_path / "saved")
    graph.write(tmp_path / "g.parquet")
    copies = [pp.read_graph(tmp_path / name) for name in ("saved", "g.parquet")]
    copies += [pickle.loads(pickle.dumps(graph)), pp.Graph.from_networkx(graph.to_networkx())]
    assert [rows_of(copy) for copy in copies] == [rows_of(graph)] * 4


def test_one_part_with_a_name_makes_strings_of_its_side_alone(tmp_path, engine):
    (tmp_path / "a.csv").write_text("user,film\n1,1\n")
    (tmp_path / "b.csv").write_text("user,film\n2,Heat\n")
    graph = pp.read_graph(tmp_path, engine=engine, **ENDS)
    assert graph.vertices() == [("film", "1"), ("film", "Heat"), ("user", 1), ("user", 2)]


def test_floats_and_missing_ids_are_judged_on_each_side(tmp_path):
    text = "user,film\n1.0,Heat\nnan,Up\n2.0,nan\n3.0,\n"
    with pytest.raises(pp.PregelError, match="line"):
        read(tmp_path, text)
    graph = read(tmp_path, text, skip_missing=True)
    assert rows_of(graph) == [(("user", 1), ("film", "Heat")), (("user", 2), ("film", "nan"))]
    assert {("film", "Up"), ("user", 3)} < set(graph.vertices()) and graph.num_vertices == 6


def test_an_undirected_row_leads_back_to_its_own_side(tmp_path):
    graph = read(tmp_path, "user,film,type\n1,1,Undirected\n1,2,Directed\n")
    user, one, two = ("user", 1), ("film", 1), ("film", 2)
    assert rows_of(graph) == [(one, user), (user, one), (user, two)]


def test_columns_without_names_are_source_and_target(tmp_path):
    (tmp_path / "e.txt").write_text("1 1\n")
    graph = pp.read_graph(tmp_path / "e.txt", bipartite=True)
    assert rows_of(graph) == [(("source", 1), ("target", 1))]


@pytest.mark.parametrize(
    "table", ["user,age\n1,30\n2,40\n", 'id,age\n"(user, 1)",30\n"(\'user\', 2)",40\n']
)
def test_a_vertex_table_names_its_side_or_holds_pairs(table, tmp_path, engine):
    (tmp_path / "v.csv").write_text(table)
    options = {"vertices": tmp_path / "v.csv", "vertex_columns": True, "engine": engine}
    found = read(tmp_path, "user,film\n1,1\n", **options).vertex_table().to_pydict()
    joined = read(tmp_path, "user,film\n1,1\n2,1\n", engine=engine)
    assert joined.with_vertex_columns(tmp_path / "v.csv").vertex_table().to_pydict() == found
    assert found == {"id": [("film", 1), ("user", 1), ("user", 2)], "age": [None, 30, 40]}


def test_a_frame_of_vertices_may_hold_the_pairs():
    rows = pd.DataFrame({"id": [("film", "Heat"), ("user", 1)], "x": [1, 2]})
    loaded = pp.Graph.from_arrow(pa.table(RATINGS), vertices=rows, vertex_columns=True, **ENDS)
    joined = pp.Graph.from_arrow(pa.table(RATINGS), **ENDS).with_vertex_columns(rows)
    for graph in (loaded, joined):
        assert graph.vertex_table()["x"].to_pylist() == [None, 1, None, None, 2, None]


def test_what_is_on_no_side_is_refused(tmp_path):
    (tmp_path / "v.txt").write_text("id\n1\n")
    with pytest.raises(pp.PregelError, match=r"v.txt: its ids are on no side.*'user' or 'film'"):
        read(tmp_path, "user,film\n1,1\n", vertices=tmp_path / "v.txt")
    graph = read(tmp_path, "user,film\n1,1\n")
    for ids in (["x"], [UUID(int=1)]):
        with pytest.raises(pp.PregelError, match="not those of their side"):
            graph.with_vertex_columns(pd.DataFrame({"user": ids, "age": [1]}))
    for stranger in (1, ("user", "1"), ("actor", 1), ("user", 2), ("user", 1, 1), ([], 1)):
        with pytest.raises(pp.ParameterError, match="has no vertex"):
            graph.subgraph([stranger])


@pytest.mark.parametrize(
    ("text", "id"),
    [
        ("('film', 'Up, Down')", ("film", "Up, Down")),
        ("(film, Up, Down)", ("film", "Up, Down")),
        ("(film,1)", ("film", "1")),
        (f"(user, {UUID(int=1)})", ("user", UUID(int=1))),
    ],
)
def test_the_shell_spells_a_pair(text, id, tmp_path, capfd):
    table = pd.DataFrame({"user": UUID(int=1), "film": ["1", "Up, Down"]})
    pp.Graph.from_pandas(table, **ENDS).save(tmp_path)
    with pytest.raises(SystemExit):
        main(["run", "bfs", str(tmp_path), "--source", text, "--json"])
    assert json.loads(capfd.readouterr().out)["result"]["top vertices"][str(id)] == 0


@pytest.mark.slow
def test_ray_datas_blocks_give_the_pairs(ray_engine):
    import ray.data

    table = pa.table(RATINGS)
    dataset = ray.data.from_arrow([table[:1], table[1:]])
    graph = pp.Graph.from_ray(dataset, engine=ray_engine, **ENDS)
    assert rows_of(graph) == rows_of(pp.Graph.from_ray(graph.to_ray())) == EDGES


@pytest.mark.parametrize("row", ["1,1,5", "ann,1,5", "1,Heat,good"])
@pytest.mark.parametrize("edge_columns", [None, True])
def test_the_first_two_columns_are_the_sides(tmp_path, row, edge_columns):
    (path := tmp_path / "e.csv").write_text(f"user,film,stars\n{row}\n")
    options = {"bipartite": True, "edge_columns": edge_columns}
    expected = pp.read_graph(path, **ENDS | options).edges()
    assert pp.read_graph(path, **options).edges() == expected
    assert pp.Graph.from_pandas(pd.read_csv(path), **options).edges() == expected


@pytest.mark.parametrize("header", ["id,fan,band", "order_id,customer,product", "user,age,song"])
def test_names_that_speak_against_the_first_two_columns_raise_the_question(tmp_path, header):
    (path := tmp_path / "e.csv").write_text(f"{header}\n1,2,3\n")
    with pytest.raises(pp.PregelError, match="are the source and the target"):
        pp.read_graph(path, bipartite=True)
