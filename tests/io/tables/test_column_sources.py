"""Edge and vertex columns from typed tables, from tables of vertices, and from tools' exports."""

import datetime as dt
import io
import json

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv as pacsv
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy.api.vertex_sources import vertex_shares
from pregelpy.io import text
from pregelpy.io.formats.vertices import vertex_list
from tests.reading import written

PAYMENTS = pa.table(
    {
        "source": list(range(40)),
        "target": [at % 7 for at in range(40)],
        "amount": [None if at < 5 else at / 4 for at in range(40)],
        "note": [f"note, {at}" if at % 3 else None for at in range(40)],
        "large": [at > 9 for at in range(40)],
    }
)
ACCOUNTS = pa.table(
    {
        "account_id": list(range(41)),
        "name": [f"holder {at}" for at in range(41)],
        "country": ["NL", "NA", None, "DE"] * 10 + ["BE"],
        "age": [*range(40), None],
    }
)
EXPECTED_ACCOUNTS = ACCOUNTS.rename_columns({"account_id": "id"}).to_pydict()


def write_arrow(table, path):
    with pa.ipc.new_file(path, table.schema) as writer:
        writer.write_table(table, 7)


def write_json_lines(table, path):
    path.write_text("".join(json.dumps(row) + "\n" for row in table.to_pylist()))


WRITERS = {
    "csv": pacsv.write_csv,
    "parquet": lambda table, path: pq.write_table(table, path, row_group_size=7),
    "arrow": write_arrow,
    "ndjson": write_json_lines,
}
FRAMES = {"arrow": pa.table, "pandas": pa.Table.to_pandas, "polars": pl.DataFrame}


@pytest.mark.parametrize("suffix", WRITERS)
def test_both_tables_read_back_from_files(tmp_path, monkeypatch, engine, suffix):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 200)
    paths = [tmp_path / f"{name}.{suffix}" for name in "pa"]
    for table, path in zip((PAYMENTS, ACCOUNTS), paths, strict=True):
        WRITERS[suffix](table, path)
    graph = pp.read_graph(
        paths[0], vertices=paths[1], edge_columns=True, vertex_columns=True, engine=engine
    )
    assert graph.edges().to_pydict() == PAYMENTS.to_pydict()
    assert graph.vertex_table().to_pydict() == EXPECTED_ACCOUNTS
    assert graph.value_type is None


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_both_tables_read_back_from_frames(tmp_path, frame):
    wanted = {"vertices": frame(ACCOUNTS), "edge_columns": True, "vertex_columns": True}
    pq.write_table(PAYMENTS, path := tmp_path / "p.parquet")
    from_file = pp.read_graph(path, engine=pp.Local(partitions=2), **wanted)
    for graph in (pp.Graph.from_arrow(frame(PAYMENTS), **wanted), from_file):
        assert graph.edges().to_pydict() == PAYMENTS.to_pydict()
        assert graph.vertex_table().to_pydict() == EXPECTED_ACCOUNTS


@pytest.mark.slow
def test_both_tables_read_back_from_ray_data(ray_engine, tmp_path):
    data = pytest.importorskip("ray.data")
    payments, accounts = (data.from_arrow([x[:9], x[9:]]) for x in (PAYMENTS, ACCOUNTS))
    pacsv.write_csv(PAYMENTS, edges := tmp_path / "p.csv")
    pacsv.write_csv(ACCOUNTS, vertices := tmp_path / "a.csv")
    wanted = {"edge_columns": True, "vertex_columns": True, "engine": ray_engine}
    from_files = pp.read_graph(edges, vertices=vertices, **wanted)
    for graph in (pp.Graph.from_ray(payments, vertices=accounts, **wanted), from_files):
        assert graph.edges().to_pydict() == PAYMENTS.to_pydict()
        assert graph.vertex_table().to_pydict() == EXPECTED_ACCOUNTS


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_each_worker_reads_a_share_of_a_vertex_table_without_python_rows(
    tmp_path, monkeypatch, suffix
):
    monkeypatch.delattr(vertex_list, "rows_in")
    WRITERS[suffix](ACCOUNTS, path := tmp_path / f"a.{suffix}")
    shares = vertex_shares(path, 3, text_ids=False)
    ids = [[x for part in own for rows in part().vertex_rows for x in rows.ids] for own in shares]
    assert all(ids)
    assert [x for own in ids for x in own] == list(range(41))


def test_a_frame_of_mixed_types_names_the_row_and_may_be_read_as_text():
    frame = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4], "zip": [10001, None, "B2"]})
    with pytest.raises(pp.PregelError, match="row 3: the column 'zip' has mixed types"):
        pp.Graph.from_pandas(frame, edge_columns=True)
    graph = pp.Graph.from_pandas(frame, edge_columns={"zip": str})
    assert graph.edges()["zip"].to_pylist() == ["10001", None, "B2"]


def test_skipping_a_row_of_parquet_skips_its_columns(tmp_path):
    table = pa.table({"source": [1, None], "target": [2, 3], "cost": [5, 6]})
    pq.write_table(table, path := tmp_path / "p.parquet")
    found = pp.read_graph(path, edge_columns=True, skip_missing=True).edges().to_pylist()
    assert found == [{"source": 1, "target": 2, "weight": 5, "cost": 5}]


def test_json_lines_keep_late_keys_and_name_a_row_of_another_type(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 30)
    rows = [{"n": 1, "x": 0.5}, {"n": 2, "x": 2**53 + 1}, {"n": "z", "on": "2024-01-02"}]
    lines = (json.dumps({"source": at, "target": 9} | row) for at, row in enumerate(rows))
    path = written(tmp_path, "\n".join(lines), "graph.ndjson")
    found = pp.read_graph(path, edge_columns={"on": dt.date}).edges()["on"].to_pylist()
    assert found == [None, None, dt.date(2024, 1, 2)]
    with pytest.raises(pp.PregelError, match="row 3: the column 'n' has mixed types"):
        pp.read_graph(path, edge_columns=["n"])
    with pytest.raises(pp.PregelError, match="row 2: the column 'x' cannot hold"):
        pp.read_graph(path, edge_columns=["x"])


def with_vertices(tmp_path, content, wanted=True, edges="1,2\n", **options):
    (tmp_path / "e.csv").write_text(edges)
    if isinstance(content, str):
        (tmp_path / "v.csv").write_text(content)
        content = tmp_path / "v.csv"
    return pp.read_graph(tmp_path / "e.csv", vertices=content, vertex_columns=wanted, **options)


@pytest.mark.parametrize(
    ("content", "wanted", "expected"),
    [
        ("Id,Label\n1,a\n", True, {"Label": ["a", None]}),
        ("id,age\n1,30\n1,30\n", True, {"age": [30, None]}),
        ("account,name\n1,a\n2,b\n", True, {"name": ["a", "b"]}),
        ("country,account_id\nNL,2\nDE,1\n", True, {"country": ["DE", "NL"]}),
        ("account_id,branch_id\n1,7\n2,8\n", True, {"branch_id": [7, 8]}),
        ("age,nr\n30,2\n40,1\n", ["age"], {"age": [40, 30]}),
        (",shop,age\n0,1,30\n1,2,40\n", True, {"age": [30, 40]}),
        ("Accounts\n\nid;x\n1;0,5\n# note\nid;x\n2;NA\n", True, {"x": [0.5, None]}),
        ("# id country\n1 NL\n", True, {"country": ["NL", None]}),
        ("1,NL\n2,DE\n", True, {"column2": ["NL", "DE"]}),
        ("id,zip\n1.0,007\n2.0,10\n", True, {"zip": ["007", "10"]}),
        ("id\ta\tb\n1\t5\t\n2\t\t4\n", True, {"a": [5, None], "b": [None, 4]}),
        ("id,x\n", True, {"x": [None, None]}),
        ("account\n1\n", True, {}),
        (pd.DataFrame({"x": [5]}, pd.Index([2], name="nr")), True, {"x": [None, 5]}),
        ({"account": [2], "x": [5]}, True, {"x": [None, 5]}),
        (io.BytesIO(b"id,x\n2,5\n"), True, {"x": [None, 5]}),
        (None, True, {}),
    ],
)
def test_a_vertex_table_has_a_column_of_ids(tmp_path, content, wanted, expected):
    graph = with_vertices(tmp_path, content, wanted)
    assert graph.vertex_table().to_pydict() == {"id": [1, 2], **expected}
    assert graph.value_type is None


def test_only_a_column_called_value_starts_the_vertices(tmp_path, engine):
    graph = with_vertices(tmp_path, "id,x,value\n1,a,0.5\n2,b,2\n", ["x"], engine=engine)
    assert (graph.vertex_columns, graph.value_type) == (["x"], float)


def test_the_ids_of_vertices_are_spelt_as_those_of_the_edges(tmp_path, engine):
    graph = with_vertices(tmp_path, "id,x\n7,a\n8,b\n", edges="007,7\n", engine=engine)
    assert graph.vertex_table().to_pydict() == {"id": ["007", "7", "8"], "x": [None, "a", "b"]}


@pytest.mark.parametrize(
    ("content", "wanted", "message"),
    [
        ("id,x\n1,a\n\n2,b\n1,c\n", True, "v.csv, line 5: .*disagree.*v.csv, line 2"),
        ('id,x\n1,"a\nb"\n1,c\n', True, "v.csv, line 4: .*disagree"),
        ("id,x\n1,1\n2,2\n3,z\n", True, r'line 4: .*mixed types.*vertex_columns=\{"x": str\}'),
        ("id,x\n1,a\nNA,b\n", True, "line 3: 'NA' stands for a missing id"),
        ("id,x\n1,a\n2\n", True, "line 3: expected 2 fields"),
        ("age,score\n30,1\n20,2\n", True, "which of 'age', 'score' holds the vertices' ids"),
        ("pop,score\n10,1\n20,2\n", True, "which of 'pop', 'score'"),
        ("name,account_id\na,1\nb,2\n", True, "which of 'name', 'account_id'"),
        ("ann,NL\nbob,DE\n", True, "line 1: is 'ann,NL' a header or a vertex"),
        ("id,country\n1,NL\n", ["contry"], "there is no column 'contry'; did you mean"),
        (None, ["country"], "there is no column 'country'"),
    ],
)
def test_a_bad_vertex_table_is_refused(tmp_path, content, wanted, message):
    with pytest.raises(pp.PregelError, match=message):
        with_vertices(tmp_path, content, wanted, engine=pp.Local(partitions=2))


def test_a_neo4j_folder_gives_typed_properties_labels_and_types(tmp_path, engine):
    contents = {
        "people_header.csv": "pid:ID(Person),name,born:int,tags:string[],x:IGNORE,:LABEL",
        "people_0.csv": "1,Tom,1956,a;b,x,Person\n2,1984,,,x,Person",
        "films_header.csv": ":ID(Film),code:string,seen:date,marks:float[],:LABEL",
        "films_0.csv": "1,12,2024-01-02,1;2.5,Film",
        "roles_header.csv": ":START_ID(Person),:END_ID(Film),lead:boolean,weight:float,:TYPE",
        "roles_0.csv": "1,1,true,2,ACTED_IN",
    }
    for name, content in contents.items():
        (tmp_path / name).write_text(content + "\n")
    graph = pp.read_graph(tmp_path, edge_columns=True, vertex_columns=True, engine=engine)
    assert graph.edges().to_pylist() == [
        {"source": "Person:1", "target": "Film:1", "weight": 2, "lead": True, "type": "ACTED_IN"}
    ]
    assert graph.vertex_table().to_pydict() == {
        "id": ["Film:1", "Person:1", "Person:2"],
        "code": ["12", None, None],
        "seen": [dt.date(2024, 1, 2), None, None],
        "marks": [[1, 2.5], None, None],
        "label": ["Film", "Person", "Person"],
        "name": [None, "Tom", "1984"],
        "born": [None, 1956, None],
        "tags": [None, ["a", "b"], None],
    }
    assert pp.read_graph(tmp_path, vertex_columns=["born"]).vertex_columns == ["born"]


def test_apocs_one_table_gives_the_properties_of_nodes_and_of_relationships(tmp_path, engine):
    content = (
        '"_id","_labels","born","name","_start","_end","_type","name"\n'
        '"0",":Person","1956","Tom",,,,\n"1",":Film","","",,,,\n,,,,"0","1","ACTED_IN","Woody"\n'
    )
    path = written(tmp_path, content)
    graph = pp.read_graph(path, edge_columns=True, vertex_columns=["name", "born"], engine=engine)
    expected = {"id": [0, 1], "name": ["Tom", None], "born": [1956, None]}
    assert graph.vertex_table().to_pydict() == expected
    assert graph.edges().to_pylist() == [
        {"source": 0, "target": 1, "_type": "ACTED_IN", "name": "Woody"}
    ]


def test_a_vertex_table_names_its_side_of_a_bipartite_graph(tmp_path, engine):
    ratings = "user,film,stars\n1,1,5\n,2,3\n"
    wanted = {"edge_columns": ["stars"], "bipartite": True, "skip_missing": True, "engine": engine}
    graph = with_vertices(tmp_path, "age,user\n30,1\n", edges=ratings, **wanted)
    ages = dict(zip(graph.vertices(), graph.vertex_table()["age"].to_pylist(), strict=True))
    assert ages == {("user", 1): 30, ("film", 1): None, ("film", 2): None}


@pytest.mark.parametrize("vertices", [["a.csv", "b.csv"], {"account": [1]}])
def test_what_might_be_misread_as_ids_is_no_table_of_vertices(tmp_path, vertices):
    with pytest.raises(pp.ParameterError, match="expected a"):
        with_vertices(tmp_path, vertices, None)


def test_the_rows_and_columns_of_a_matrix_may_be_two_sides(tmp_path):
    matrix = written(tmp_path, ",a,b\na,1,1\nb,0,0\n")
    targets = pp.read_graph(matrix, bipartite=True, matrix=True).edges()["target"].to_pylist()
    assert targets == [("target", "a"), ("target", "b")]


def test_a_header_of_two_nouns_names_the_sides_of_a_bipartite_graph(tmp_path):
    graph = pp.read_graph(written(tmp_path, "author,paper\nann,Heat\n"), bipartite=True)
    assert graph.vertices() == [("author", "ann"), ("paper", "Heat")]
    with pytest.raises(pp.PregelError, match="a header or an edge"):
        pp.read_graph(written(tmp_path, "bee,flower\nann,rose\n"), bipartite=True)


@pytest.mark.parametrize(
    "header", ["id,payer,payee,note", "step,nameOrig,nameDest,note", "n,buyer_id,seller_id,note"]
)
def test_the_parties_to_a_payment_are_its_ends(tmp_path, header):
    (path := tmp_path / "payments.csv").write_text(f"{header}\n1,ann,bob,rent\n")
    edges = pp.read_graph(path, edge_columns=["note"]).edges()
    assert edges.to_pylist() == [{"source": "ann", "target": "bob", "note": "rent"}]


def test_from_edges_takes_a_file_of_vertices(tmp_path):
    (path := tmp_path / "accounts.csv").write_text("id,country\n1,NL\n3,DE\n")
    graph = pp.Graph.from_edges([1], [2], vertices=path, vertex_columns=["country"])
    assert graph.vertex_table().to_pydict() == {"id": [1, 2, 3], "country": ["NL", None, "DE"]}
    graph.save(tmp_path / "saved")
    with pytest.raises(pp.ParameterError, match="with_vertex_columns"):
        pp.read_graph(tmp_path / "saved", vertices=path, vertex_columns=["age"])


@pytest.mark.parametrize(
    "text",
    ["account,country\n1,NL\n3,DE\n", "user,risk\n1,5\n3,6\n", "iban_id,a,b\n1,x,y\n3,x,y\n"],
)
def test_a_vertex_table_has_the_same_ids_whether_or_not_columns_are_kept(tmp_path, text):
    (edges := tmp_path / "e.csv").write_text("1,2\n")
    (path := tmp_path / "v.csv").write_text(text)
    pd.read_csv(path).to_parquet(tmp_path / "v.parquet")
    for vertices in (path, tmp_path / "v.parquet", pd.read_csv(path)):
        for wanted in (None, True):
            graph = pp.read_graph(edges, vertices=vertices, vertex_columns=wanted)
            assert graph.vertices() == [1, 2, 3]


def test_a_first_vertex_that_is_called_like_a_column_stays(tmp_path):
    (edges := tmp_path / "e.csv").write_text("page,home\n")
    (path := tmp_path / "v.csv").write_text("user,red\nhome,blue\npage,red\n")
    assert pp.read_graph(edges, vertices=path).vertices() == ["home", "page", "user"]
