"""Filters that pyarrow alone would refuse."""

from decimal import Decimal
from uuid import UUID

import networkx as nx
import pyarrow as pa
import pytest

import pregelpy as pp

X = pp.col("x")


def kept(entries, condition):
    ids = range(len(entries))
    graph = pp.Graph.from_edges(ids, ids, edge_columns={"x": entries})
    return graph.filter(edges=condition).edges()["x"].to_pylist()


def test_large_integers_compare_with_a_round_float():
    times = [1_699_999_999, 1_700_000_000, 1_700_000_001, None]
    assert kept(times, X > 1.7e9) == [1_700_000_001]
    assert kept(times, (X * 0.5 < 8.5e8) | X.isin([1_700_000_001])) == times[::2]


def test_decimals_compare_with_an_integer():
    amounts = [Decimal("999.99"), Decimal("1000.00"), Decimal("1000.01"), None]
    assert kept(amounts, X > 1000) == amounts[2:3]
    assert kept(amounts, (X >= 1000) & (Decimal("1000.01") != X)) == amounts[1:2]


@pytest.mark.parametrize(
    ("entries", "condition"),
    [
        ([2**60 + 1], X > 1.5),
        ([2**30 + 1], X / 2 > 1.5),
        ([Decimal("1.10")], X * 100 == 110),
        ([Decimal("1000.00000000000000000001")], X > 1000),
    ],
)
def test_floats_never_stand_in_where_they_would_change_the_answer(entries, condition):
    with pytest.raises(pp.PregelError, match="give constants the column's type"):
        kept(entries, condition)


def test_a_struct_without_the_field_is_no_unknown_column():
    with pytest.raises(pp.ParameterError, match="'x' has no such field, since it is struct<a"):
        kept([{"a": 1}], pp.col("x", "b") == 1)


def test_a_side_of_a_bipartite_graph_is_a_field_of_the_id():
    graph = pp.Graph.from_arrow(pa.table({"user": [1, 2], "film": [2, 1]}), bipartite=True)
    assert graph.filter(pp.col("id", "user") == 1).vertices() == [("user", 1)]
    assert graph.filter(pp.col("id", "film").is_valid()).vertices() == [("film", 1), ("film", 2)]
    edges = graph.filter(edges=pp.col("target", "film") == 1).edges()
    assert edges.to_pylist() == [{"source": ("user", 2), "target": ("film", 1)}]
    with pytest.raises(pp.ParameterError, match=r"as in pp.col\('id', 'film'\) == 1"):
        graph.filter(pp.col("id") == 1)


def test_the_advice_for_tuples_and_uuids_works():
    grid = pp.Graph.from_networkx(nx.grid_2d_graph(2, 2))
    with pytest.raises(pp.ParameterError, match=r"pp.col\('id'\).cast\('string'\) == '\(0, 1\)'"):
        grid.filter(pp.col("id") == (0, 1))
    assert grid.filter(pp.col("id").cast("string") == "(0, 1)").vertices() == [(0, 1)]
    graph = pp.Graph.from_edges([one := UUID(int=1)], [UUID(int=2)])
    with pytest.raises(pp.ParameterError, match=r"cast\(pyarrow.binary\(16\)\) == uuid.bytes"):
        graph.filter(pp.col("id") == one)
    assert graph.filter(pp.col("id").cast(pa.binary(16)) == one.bytes).vertices() == [one]
