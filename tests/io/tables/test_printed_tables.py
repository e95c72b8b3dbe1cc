"""A table that was printed for display is read whole or refused, and dashes may be ids."""

import polars as pl
import pytest

import pregelpy as pp
from tests.reading import rows_of, written


@pytest.mark.parametrize(
    ("header", "rows", "separator"),
    [
        ("", ["a,b", "--,--", "b,c"], ","),
        ("", ["1,2", "--,--", "2,3"], ","),
        ("", ["if\tx", "x\t==", "==\t-", "-\t1"], "\t"),
        ("source,target\n", ["-,--", "--,---", "-,-.", ".,.."], ","),
        ("", ["--- ---", "--- a"], " "),
    ],
)
def test_ids_that_are_dashes_are_no_rule(tmp_path, header, rows, separator):
    graph = pp.read_graph(written(tmp_path, header + "\n".join(rows) + "\n"))
    assert rows_of(graph) == sorted(tuple(row.split(separator)) for row in rows)


@pytest.mark.parametrize(
    "printed",
    [
        str(pl.DataFrame({"src": [1], "dst": [2]})),
        str(pl.DataFrame({"src": range(100), "dst": range(100)})),
        "┌───────┬───────┐\n│  src  │  dst  │\n│ int32 │ int32 │\n├───────┼───────┤\n"
        "│     1 │     2 │\n│     2 │     3 │\n└───────┴───────┘\n",
        "+------+------+\n|   src|   dst|\n+------+------+\n|htt...|htt...|\n+------+------+\n",
        " src | dst\n-----+-----\n a  +| b  +\n x   | y\n",
        "src | 1\ndst | 2\n----+--\nsrc | 2\ndst | 3\n",
    ],
    ids=["polars", "abridged", "types", "cut", "continued", "expanded"],
)
def test_a_table_with_less_or_more_than_its_edges_is_refused(tmp_path, printed):
    with pytest.raises(pp.PregelError, match=r"line \d.*export (it|the table) as CSV"):
        pp.read_graph(written(tmp_path, printed))


def test_sparks_backslashes_are_named_where_they_cannot_be_told(tmp_path):
    path = written(tmp_path, 'src,dst\n"x\\\\y, z",b\nb,"p\\\\q \\"r\\""\n')
    with pytest.warns(pp.PregelWarning, match="backslashes are kept"):
        assert 'p\\q "r"' in pp.read_graph(path).vertices()
