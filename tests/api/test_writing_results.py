"""A result in a file: exact, and whole or absent."""

import csv
import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy.io import files
from pregelpy.io.output import tables

IDS = ["007", "NA", 'a "b", c', "line\nbreak", "Zoë"]


class Third(pp.VertexProgram):
    def compute(self, v, messages):
        v.value = (v.id + 1) / 3
        v.vote_to_halt()


@pytest.fixture
def result(engine):
    return pp.run(Third(), pp.Graph.from_edges(IDS[1:], IDS[:-1]), engine)


def test_each_format_holds_the_exact_ids_and_values(result, tmp_path):
    expected = {name: (rank + 1) / 3 for rank, name in enumerate(sorted(IDS))}
    for name in ("r.csv.gz", "r.parquet", "r.arrow", "parts/"):
        result.write(f"{tmp_path}/{name}")
    with gzip.open(tmp_path / "r.csv.gz", "rt", encoding="utf-8", newline="") as file:
        assert {row["id"]: float(row["value"]) for row in csv.DictReader(file)} == expected
    typed = [pq.read_table(tmp_path / name) for name in ("r.parquet", "parts")]
    for table in (*typed, pa.ipc.open_file(tmp_path / "r.arrow").read_all()):
        assert dict(zip(*table.to_pydict().values(), strict=True)) == expected


@pytest.mark.parametrize("name", ["r.csv", "r.parquet", "r.arrow"])
def test_a_write_that_fails_halfway_leaves_the_old_file_and_no_other(tmp_path, name):
    def halfway():
        yield pa.table({"id": [1]})
        raise KeyboardInterrupt

    (tmp_path / name).write_text("before")
    with pytest.raises(KeyboardInterrupt):
        tables.write_tables(files.locate(tmp_path / name), halfway())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]
