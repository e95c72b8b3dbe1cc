"""Columns from the shell: those that are read, filters, and `--into`."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pregelpy as pp
from pregelpy.cli.display import print_json
from tests.reading import written

PAYMENTS = """payer,payee,amount,time,note
ann,bob,1500,2024-01-05T10:00:00,rent
ann,bob,20,2024-02-01T09:00:00,lunch
bob,cy,3000,2024-03-01T12:00:00,car
cy,ann,,2024-03-02T12:00:00,gift
dee,eve,2000.5,2024-04-01T08:00:00,rent
"""
ACCOUNTS = "id,country,zip\nann,NL,1011\nbob,NL,2511\ncy,BE,1000\ndee,,9000\neve,NL,3011\n"
READ = "payments.csv --source-column payer --target-column payee --no-weights"
JOBS = """
import pregelpy as pp

class Spent(pp.VertexProgram[float, None]):
    column: str = "amount"

    def compute(self, v, messages):
        if v["country"] == "NL":
            for edge in v.edges:
                v.value += edge[self.column] or 0.0
        v.vote_to_halt()

class Doubled(pp.VertexProgram[float, None]):
    source: pp.VertexId

    def compute(self, v, messages):
        v.value = 2.0 * v["rank"]
        v.vote_to_halt()

class Own(pp.VertexProgram):
    into: str = ""

    def compute(self, v, messages):
        v.value = self.into
        v.vote_to_halt()

class Released(pp.VertexProgram):
    def compute(self, v, messages):
        v.value = {"time": v.degree}
        v.value = v.value["time"]
        v.vote_to_halt()
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    written(tmp_path, PAYMENTS, "payments.csv")
    written(tmp_path, ACCOUNTS, "accounts.csv")
    written(tmp_path, JOBS, "jobs.py")


@pytest.fixture
def table_of(shell):
    def run(line, output="out.csv"):
        code, _, errors = shell(f"{line} -o {output}")
        assert (code, errors) == (0, "")
        return (pd.read_csv if output.endswith(".csv") else pd.read_parquet)(output)

    return run


@pytest.mark.filterwarnings("ignore:.*without an edge")
def test_a_filter_reads_its_columns_and_several_must_all_hold(table_of):
    filters = """--where-edge "amount > 1000" --where-edge "time < '2024-04-01'" """
    found = table_of(f"convert {READ} {filters}")
    expected = pd.read_csv("payments.csv").query("amount > 1000 and time < '2024-04-01'")
    assert list(found) == ["source", "target", "amount", "time"]
    assert found.values[:, :3].tolist() == expected.values[:, :3].tolist()


@pytest.mark.filterwarnings("ignore:.*without an edge")
def test_a_filter_reads_ids_ends_and_weights_without_any_column(table_of, tmp_path):
    written(tmp_path, "1 2 0.5\n2 3 2\n3 4 2\n4 1 2\n4 5 2\n", "g.txt")
    line = "convert g.txt --where-edge 'weight > 1 and source < target' --where-vertex 'id != 5'"
    assert table_of(line).values.tolist() == [[2, 3, 2], [3, 4, 2]]


@pytest.mark.filterwarnings("ignore:.*without an edge", "ignore:.*is kept as text")
@pytest.mark.filterwarnings("ignore:.*is kept as text")
def test_dates_in_a_column_of_text_are_ordered_only_if_the_year_is_first(shell, table_of, tmp_path):
    written(
        tmp_path, "source,target,day,iso\n1,2,31/01/2024,2024-01-31\n2,3,,2024-03-01\n", "g.csv"
    )
    line = "convert g.csv --edge-columns iso:str --where-edge"
    assert table_of(f"{line} \"iso > '2024-02-01'\"")["source"].tolist() == [2]
    assert "would not sort by time" in shell(f"{line} \"day > '2024-02-01'\" -o -")[2]
    assert "expected a date such as" in shell(f"{line} \"iso > '01/02/2024'\" -o -")[2]


def test_convert_keeps_only_the_columns_that_are_asked_for(table_of):
    assert table_of(f"convert {READ}").shape == (4, 2)
    assert list(table_of(f"convert {READ} --edge-columns note,amount"))[2:] == ["note", "amount"]
    found = table_of(f"convert {READ} --edge-columns all --edge-columns amount:str", "out.parquet")
    assert list(found)[2:] == ["amount", "time", "note"]
    assert set(found["amount"].dropna()) == {"1500", "20", "3000", "2000.5"}


def test_convert_writes_the_vertices_to_a_second_file(shell, table_of):
    line = f"convert {READ} --vertices accounts.csv --vertex-columns all --vertices-to"
    table_of(f"{line} people.csv")
    assert pd.read_csv("people.csv").equals(pd.read_csv("accounts.csv"))
    assert "the input too" in shell(f"{line} accounts.csv -o out.csv")[2]


def test_json_spells_a_time_that_has_nanoseconds(capsys):
    print_json({"at": np.datetime64(1, "ns")})
    assert json.loads(capsys.readouterr().out) == {"at": "1970-01-01T00:00:00.000000001"}


@pytest.mark.parametrize("partitions", [1, 3])
def test_a_job_gets_the_columns_that_it_names(table_of, partitions):
    line = (
        f"run jobs.py:Spent {READ} --vertices accounts.csv --no-compile --partitions {partitions}"
    )
    assert table_of(line)["value"].tolist() == [1520, 3000, 0, 0, 0]


def test_a_key_of_a_jobs_own_dict_is_not_taken_for_a_column(table_of):
    assert table_of(f"run jobs.py:Released {READ}")["value"].tolist() == [1, 1, 1, 1, 0]


def check_ranks_and_parts(table):
    network = nx.from_pandas_edgelist(
        pd.read_csv("payments.csv"), "payer", "payee", create_using=nx.DiGraph
    )
    assert table["id"].tolist() == sorted(network)
    assert table["rank"].tolist() == pytest.approx(
        [rank for _, rank in sorted(nx.pagerank(network).items())], abs=1e-4
    )
    assert table.iloc[:, -1].tolist() == ["ann", "ann", "ann", "dee", "dee"]


@pytest.mark.parametrize(
    ("job", "last", "output"),
    [
        ("'pagerank --into rank | components --into part'", "part", "out.csv"),
        ("'pagerank --into=rank | components' --into part --partitions 3", "part", "out/"),
        ("'pagerank --into rank | components' --partitions 2", "value", "out.parquet"),
    ],
)
def test_the_stages_results_add_up_to_one_table(table_of, job, last, output):
    table = table_of(f"run {job} {READ} --no-compile", output)
    assert list(table) == ["id", "rank", last]
    check_ranks_and_parts(table)


@pytest.mark.slow
def test_filters_and_into_work_on_ray(table_of):
    job = "'pagerank --into rank | components --into part' --workers 2 --no-compile"
    filter = "--vertices accounts.csv --where-vertex 'zip > 0'"
    check_ranks_and_parts(table_of(f"run {job} {READ} {filter}"))


def test_a_later_stage_reads_the_column_of_an_earlier_one(table_of):
    job = "'pagerank --into rank | jobs.py:Doubled --source ann --into twice'"
    table = table_of(f"run {job} {READ} --no-compile")
    assert table["twice"].tolist() == pytest.approx((2 * table["rank"]).tolist())


def test_a_last_stage_that_only_selects_chooses_the_rows(table_of):
    table = table_of(f"run 'pagerank --into rank | max-clique' {READ} --no-compile")
    assert (list(table), table["id"].tolist()) == (["id", "rank"], ["ann", "bob", "cy"])


def test_a_single_job_writes_its_column_beside_those_that_were_read(shell):
    read = f"{READ} --vertices accounts.csv --where-vertex \"country = 'NL'\""
    code, out, _ = shell(f"run components {read} --into part --no-compile -o -")
    rows = ["id,country,part", "ann,NL,ann", "bob,NL,ann", "eve,NL,eve"]
    assert (code, out.replace('"', "").split()) == (0, rows)


@pytest.mark.parametrize("job", ["jobs.py:Own --into mine", "'jobs.py:Own --into mine'"])
def test_a_job_keeps_its_own_parameter_into(table_of, job):
    assert table_of(f"run {job} {READ}").iloc[0].to_dict() == {"id": "ann", "value": "mine"}


def test_explain_takes_the_types_of_columns_from_a_file(shell):
    line = f"explain jobs.py:Spent {READ} --vertices accounts.csv"
    assert shell(line)[:2] == (0, "Spent compiles.\n")
    assert shell(f"{line} --column nots")[0] == 2
    assert shell(f"explain 'pagerank --into rank | jobs.py:Doubled' {READ}")[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info missing.csv --where-edge 'amount >'", "the filter ends\n  amount >\n          ^"),
        (
            f"info {READ} --where-edge 'amuont > 1'",
            "did you mean 'amount'?\n  amuont > 1\n  ^^^^^^",
        ),
        (f"info {READ} --where-edge 'note = rent'", "needs quotes: 'rent'"),
        (f"info {READ} --where-edge 'note = rent' --edge-columns all", "needs quotes: 'rent'"),
        (f"info {READ} --where-edge \"payer = 'ann'\"", "'source', 'target'"),
        (f"info {READ} --where-edge 'weight > 1'", "no weights"),
        (f"info {READ} --where-edge 'note > 1'", "note is text, but 1 is a number"),
        (f"info {READ} --where-vertex 'zip > 1'", "--vertices FILE"),
        (f"info {READ} --edge-columns a,,b", "--edge-columns takes names"),
        (f"run jobs.py:Spent {READ}", "--vertices FILE"),
        (f"run jobs.py:Spent {READ} --vertices accounts.csv --column amont", "mean 'amount'"),
        (f"run 'pagerank --into a' {READ} --into b", "--into twice"),
        (f"run 'pagerank --into | components' {READ}", "--into needs a value"),
        (f"run pagerank {READ} --into id", "other than id"),
        (f"run pagerank {READ} --into rank -o out.giraph", "makes a table"),
        ("run gspan payments.csv --min-support 1 --where-edge true", "not take --where-edge"),
        ("explain pagerank --undirected", "needs a FILE"),
    ],
)
def test_wrong_usage_is_explained(shell, line, message):
    code, _, errors = shell(line)
    assert code == 2 and message in errors


def test_the_ids_of_a_bipartite_graph_are_printed_given_and_filtered(shell, tmp_path):
    written(tmp_path, "user,film\n1,1\n1,2\n2,2\n", "g.csv")
    line = "run bfs g.csv --bipartite --undirected --no-compile --source '(user, 1)'"
    line += """ --where-vertex "id != '(film, 1)'" """
    hops = {"('user', 2)": 2, "('film', 2)": 1, "('user', 1)": 0}
    assert json.loads(shell(f"{line} --json")[1])["result"]["top vertices"] == hops
    assert "  ('film', 2)  1\n" in shell(line)[1]
    assert "write one as '(film, 1)'" in shell(f"{line} --where-vertex 'id = 1'")[2]


def test_ids_of_mixed_types_stay_apart(shell, tmp_path):
    pp.Graph.from_networkx(nx.path_graph([1, "1", (0, 1), "a", 2.5])).save(tmp_path / "saved")
    line = """run components saved --no-compile --json --where-vertex "id not in ('a', 2.5)" """
    found = json.loads(shell(line)[1])["result"]["top vertices"]
    assert found == {"1": 1, "'1'": 1, "(0, 1)": 1}
