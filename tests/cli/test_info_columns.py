"""`pregelpy info` lists columns, and counts as if there were none."""

import gzip
import io
import json
import sys

import networkx as nx
import pandas as pd
import pytest

import pregelpy as pp
from pregelpy.cli import samples
from tests.reading import written

EDGES = 'source,target,amount,note\n1,2,5,"a\nb"\n1,2,6.5,c\n2,3,7,d\n'
TYPES = {"amount": "float64", "note": "string"}


@pytest.fixture
def info(shell):
    def run(line):
        code, out, errors = shell(f"info {line} --json")
        assert (code, errors) == (0, "")
        return json.loads(out)

    return run


@pytest.mark.parametrize("path", ["g.csv", "-", "g.parquet", "g.arrow"])
@pytest.mark.parametrize("is_large", [False, True])
def test_rows_that_differ_only_in_a_listed_column_count_once(
    info, tmp_path, monkeypatch, path, is_large
):
    table = pd.read_csv(written(tmp_path, EDGES, "g.csv"))
    table.to_parquet("g.parquet")
    table.to_feather("g.arrow")
    written(tmp_path, "id,age\n1,30\n9,40\n", "v.csv")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(EDGES.encode())))
    if is_large:
        monkeypatch.setattr(samples, "SMALL_BYTES", 100)
    facts = info(f"{path} --vertices v.csv --no-weights")
    assert (facts["vertices"], facts["edges"], facts["merged_edges"]) == (4, 2, 1)
    assert (facts["edge_columns"], facts["vertex_columns"]) == (TYPES, {"age": "int64"})
    assert len(facts["notes"]) == len(set(facts["notes"]))


def test_of_a_large_table_only_the_first_rows_are_typed(info, tmp_path):
    rows = "".join(f'{n},{n + 1},{n},"{n:0100}\nx"\n' for n in range(30_000))
    written(tmp_path, gzip.compress(f"source,target,n,note\n{rows}0,0,late,x\n".encode()), "g.gz")
    facts = info("g.gz")
    assert (facts["edges"], facts["edge_columns"]) == (30_001, {"n": "int64", "note": "string"})
    assert "first rows" in facts["notes"][-1]


def test_a_column_of_mixed_types_is_listed_as_such(info, tmp_path):
    written(tmp_path, "source,target,a,b,c\n1,2,1,1,x\n2,3,2,two,y\n3,4,3,3,z\n", "g.csv")
    facts = info("g.csv")
    assert facts["edge_columns"] == {"a": "int64", "b": "mixed", "c": "string"}
    assert "line 3" in facts["notes"][-1]
    assert info("g.csv --edge-columns b:str")["edge_columns"]["b"] == "string"


@pytest.mark.parametrize("flags", ["", "--no-multigraph"])
@pytest.mark.parametrize("small_bytes", [100, 10**6])
def test_a_document_is_counted_as_without_columns(info, monkeypatch, flags, small_bytes):
    network = nx.MultiDiGraph([("a", "b", {"year": 1}), ("a", "b", {"year": 2})])
    network.add_node("c", colour="red")
    nx.write_graphml(network, "g.graphml")
    monkeypatch.setattr(samples, "SMALL_BYTES", small_bytes)
    facts = info(f"g.graphml {flags}")
    assert facts["edges"] == (1 if flags else 2)
    assert facts["edge_columns"]["year"] == "int64"
    assert facts["vertex_columns"] == {"colour": "string"}


def test_a_saved_graph_lists_its_columns_and_a_name_cannot_steer_the_terminal(shell, tmp_path):
    pp.Graph.from_edges([1], [2], edge_columns={"[red]\x1b[2J\n": [True]}).save(tmp_path / "g")
    assert shell("info g")[1].splitlines()[1:] == ["edge columns:", "  [red]\\x1b[2J\\n  bool"]


@pytest.mark.parametrize("text", ["", "1 2 0.5\n", ",a,b\na,0,1\nb,0,0\n"])
def test_a_file_without_columns_lists_none(info, tmp_path, text):
    written(tmp_path, text, "g.csv")
    facts = info("g.csv")
    assert facts["edge_columns"] == facts["vertex_columns"] == {}
    assert not any("column" in note for note in facts["notes"][1:])


def test_a_large_matrix_is_not_cut(info, tmp_path):
    written(tmp_path, ("0," * 1199 + "1\n") * 1200, "g.csv")
    facts = info("g.csv --matrix")
    assert (facts["edges"], facts["edge_columns"], len(facts["notes"])) == (1200, {}, 1)
