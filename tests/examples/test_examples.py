"""The programs in examples/ compile and are right, and the commands in their docstrings work."""

import importlib
import re
import runpy
import shlex
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy.cli.main import main
from tests.examples.cases.payments import arrivals

ROOT = Path(__file__).parents[2]
# The README's tests run hops.py.
NAMES = sorted({file.stem for file in (ROOT / "examples").glob("*.py")} - {"hops"})
SITE = nx.read_edgelist(ROOT / "examples" / "links.txt", create_using=nx.DiGraph)


@pytest.mark.parametrize("name", NAMES)
def test_an_example_compiles_and_passes_its_check(name):
    example = importlib.import_module(f"tests.examples.cases.{name}")
    example.check(1, pp.run(*example.case(1), compile=True).to_dict())


def command_of(name):
    docstring = importlib.import_module(f"examples.{name}").__doc__.replace("\\\n", "")
    (command,) = re.findall(r"^ +pregelpy (run .*)", docstring, re.MULTILINE)
    return shlex.split(command)


@pytest.fixture
def output_of(tmp_path, monkeypatch):
    """Interprets the command in an example's docstring, and gives the row of each page."""
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(sys, "path", [*sys.path])

    def run(name):
        output = tmp_path / "out.parquet"
        with pytest.raises(SystemExit) as ended:
            main([*command_of(name), "--no-compile", "-o", str(output)])
        assert ended.value.code == 0
        rows = {row["id"]: row for row in pq.read_table(output).to_pylist()}
        assert rows.keys() == set(SITE)
        return rows

    return run


def test_the_command_of_betweenness_agrees_with_networkx(output_of):
    found = {page: row["value"] for page, row in output_of("betweenness").items()}
    assert found == pytest.approx(nx.betweenness_centrality_subset(SITE, ["home", "faq"], SITE))


def test_the_command_of_hyperanf_estimates_how_many_pages_lead_to_each(output_of):
    for page, row in output_of("hyperanf").items():
        balls = [nx.ego_graph(SITE.reverse(), page, radius) for radius in range(4)]
        assert row["sizes"] == pytest.approx([len(ball) for ball in balls], abs=2)


def test_the_command_of_k_truss_agrees_with_networkx(output_of):
    found = {(page, other) for page, row in output_of("k_truss").items() for other in row["value"]}
    assert found == set(nx.k_truss(SITE.to_undirected(), 3).to_directed().edges) != set()


def test_the_command_of_luby_mis_finds_a_maximal_independent_set(output_of):
    chosen = {page for page, row in output_of("luby_mis").items() if row["value"] == "IN_SET"}
    assert SITE.subgraph(chosen).size() == 0
    assert nx.is_dominating_set(SITE.to_undirected(), chosen)


def test_the_command_of_pareto_paths_charges_the_tolls_of_named_pages(output_of):
    rows = output_of("pareto_paths")
    assert rows["api"]["value"] == [{"time": 2, "toll": 5}]
    assert rows["release"]["value"] == [{"time": 2, "toll": 1}]


def test_the_command_of_sir_epidemic_names_who_infected_whom(output_of):
    rows = output_of("sir_epidemic")
    infections = {(row["infected_by"], page) for page, row in rows.items() if row["infected_by"]}
    assert rows["home"]["infected_on"] == 0
    assert infections and infections <= set(SITE.edges)


def test_the_script_and_the_command_of_payments_follow_the_money(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    runpy.run_path("examples/payments.py", run_name="__main__")
    with pytest.raises(SystemExit) as ended:
        main([*command_of("payments"), "--no-compile"])
    assert ended.value.code == 0
    large = pd.read_csv("payments.csv", parse_dates=["time"]).query("amount > 100")
    expected = arrivals(large.to_dict("records"), 0, pd.Timestamp("2024-01-01"))
    assert f"can reach {len(expected) - 1} others" in capsys.readouterr().out
    table = pd.read_csv("reached.csv", parse_dates=["reached"], index_col="id")
    assert table["reached"].dropna().to_dict() == expected
    assert table["country"].tolist() == pd.read_csv("accounts.csv")["country"].tolist()
