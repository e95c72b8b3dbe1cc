"""What the writers of tables make of values that CSV has no type for."""

import csv
import json
from decimal import Decimal
from uuid import UUID

import pyarrow as pa
import pytest

from pregelpy.io import files
from pregelpy.io.output import tables

SPELLINGS = {
    "00000000-0000-0000-0000-000000000007": pa.array([UUID(int=7).bytes], pa.uuid()),
    "12.50": pa.array([Decimal("12.50")]),
    "0x00ff": pa.array([b"\0\xff"]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_id_in_a_list_is_spelt_as_in_a_column_of_ids(tmp_path, spelling):
    table = pa.table({"value": pa.ListArray.from_arrays([0, 1], SPELLINGS[spelling])})
    tables.write_tables(files.locate(path := tmp_path / "result.csv"), [table])
    (row,) = csv.DictReader(path.read_text().splitlines())
    assert json.loads(row["value"]) == [spelling]
