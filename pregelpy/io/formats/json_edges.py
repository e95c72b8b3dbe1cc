"""A table of edges in JSON: a record on each line, an array of them, or a layout of pandas'.

Columns are chosen as in CSV. pyarrow parses each block of lines that has the fields and the types
of the first records; Python parses the rest, and finds every error.
"""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import reader_of, to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing import json_text
from pregelpy.io.parsing.json_text import Record
from pregelpy.io.tables import columnar, vocabulary
from pregelpy.io.tables.choice import END_OPTIONS, Sample
from pregelpy.io.tables.columnar import SAMPLE_ROWS, Plan
from pregelpy.io.tables.columns import as_arrow, strings, text_ids
from pregelpy.io.text import Block, Head, fields, shown
from pregelpy.storage.edge_table import EdgeTable

T = TypeVar("T")
_START = re.compile(rb'\s*+(?:(?:\[\s*+)?\{\s*+"|\[\s*+\[\s*+["\d-])')
_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.large_string(), bool: pa.bool_()}
_UNKNOWN_SHAPE = (
    "is JSON, but neither records of edges nor a node-link graph. If it is a table, say "
    f"{END_OPTIONS}; if it has nodes and links, say format='node-link' (--format)"
)


def recognises(file: File, head: Head) -> bool:
    start = json_text.start_of(head)
    return _START.match(start) is not None or (file.suffix == ".json" and start.strip() == b"[]")


def read(file: File, options: ReadOptions) -> EdgeTable:
    first = next((block for block in json_text.blocks(file) if block.data.strip()), None)
    if first is None:
        return EdgeTable()
    in_lines = json_text.is_lines(first.data) or file.suffix in (".jsonl", ".ndjson")
    if in_lines and not _is_array_of_rows(first.data):
        records = list(itertools.islice(_records_in(first), SAMPLE_ROWS))
        table = _Table(file, records, options)
        return columnar.edges_of(map(table.columns_in, json_text.blocks(file)), table.plan, options)
    records = _records_of(json_text.document(file), file, options)
    if not records:
        return EdgeTable()
    if options.source_column is None and _is_square(records):
        advice = "if its rows are edges, say source_column=1 (--source-column 1)"
        raise PregelError(f"{file.name} looks like an adjacency matrix: save it as CSV; {advice}")
    table = _Table(file, records[:SAMPLE_ROWS], options)
    return columnar.edges_of([table.columns_of(records)], table.plan, options)


def _is_square(records: list[Record]) -> bool:
    """Three weighted edges are a square of numbers too, but seldom with a diagonal of zeros."""
    size, names = len(records), list(records[0])
    if size < 3 or any(len(record) != size for record in records) or vocabulary.named_ends(names):
        return False
    rows = [list(record.values()) for record in records]
    are_numbers = all(isinstance(value, int | float) for row in rows for value in row)
    has_empty_diagonal = not any(row[at] for at, row in enumerate(rows))
    return are_numbers and (has_empty_diagonal or (size > 3 and vocabulary.are_generic(names)))


def _is_array_of_rows(data: bytes) -> bool:
    return re.match(rb"\s*+\[\s*+[\[{]", data) is not None


def _records_in(block: Block) -> Iterator[Record]:
    json_text.check_nesting(block)
    for number, line in enumerate(block.lines()):
        if line.strip():
            record = _as_record(json_text.parsed(line, block, number))
            if record is None:
                raise block.error(number, f"expected the record of an edge: {shown(line)}")
            yield record


def _as_record(row: object, names: Sequence[object] = ()) -> Record | None:
    """The items of a list go by `names`, or else by number, as pandas' unnamed columns do."""
    if isinstance(row, list) and len(names) in (0, len(row)):
        return dict(zip(map(str, names or range(len(row))), row, strict=True))
    return row if isinstance(row, dict) else None


def _records_of(document: object, file: File, options: ReadOptions) -> list[Record]:
    rows, names = document, []
    if isinstance(document, dict):
        if isinstance(document.get("data"), list) and document.keys() & {"columns", "schema"}:
            rows, names = document["data"], document.get("columns", [])
        else:
            rows = _rows_of_object(document, options)
    if not isinstance(rows, list) or not isinstance(names, list):
        raise PregelError(f"{file.name} {_UNKNOWN_SHAPE}")
    records = [_as_record(row, names) for row in rows]
    if None in records:
        raise PregelError(f"{file.name}, row {records.index(None) + 1}: expected an edge's record")
    return [record for record in records if record is not None]


def _rows_of_object(document: Record, options: ReadOptions) -> Sequence[object] | None:
    """Only names tell an object of columns or of rows from one of each vertex's neighbours."""

    def name_the_ends(names: list[str]) -> bool:
        if options.column_names:
            return set(options.column_names) <= {name.lower() for name in names}
        return bool(vocabulary.named_ends(names) or vocabulary.hinted_ends(names))

    values = list(document.values())
    objects = [value for value in values if isinstance(value, dict)]
    lists = [value for value in values if isinstance(value, list)]
    if len(objects) + len(lists) < len(values):
        return [document] if name_the_ends(list(document)) or not objects + lists else None
    if not name_the_ends(list(document)[:SAMPLE_ROWS]):
        return values if objects and name_the_ends(list(objects[0])) else None
    if lists and objects:
        return None
    keys = dict.fromkeys(key for column in objects for key in column)
    columns = lists or [[column.get(key) for key in keys] for column in objects]
    return [dict(zip(document, row, strict=True)) for row in itertools.zip_longest(*columns)]


class _Table:
    """Takes the columns that the first records call for from each batch of records."""

    def __init__(self, file: File, first: list[Record], options: ReadOptions) -> None:
        self._file, self._rows = file, 0
        self._names = list(dict.fromkeys(name for record in first for name in record))
        samples = [[record.get(name) for record in first] for name in self._names]
        texts = [["" if x is None else str(x) for x in sample] for sample in samples]
        self.plan: Plan = columnar.plan_for(Sample(file.name, self._names, texts), options)
        self._may_find_weights = options.weight_column is None and self.plan.columns.weight is None
        self._types = [_arrow_type(sample) for sample in samples]

    def columns_in(self, block: Block) -> list[pa.Array]:
        table = self._regular(block)
        if table is None:
            return self.columns_of(list(_records_in(block)))
        self._rows += len(table)
        return [table.column(at) for at in self.plan.wanted]

    def _regular(self, block: Block) -> pa.Table | None:
        """Returns None if the block must be parsed line by line."""
        import pyarrow.json as pajson

        data, weight = block.data.strip(), self.plan.columns.weight
        lines = data.count(b"\n") + 1
        # With one bracket to a line, nothing is nested.
        is_flat = data[:1] == b"{" and data.count(b"\n{") + 1 == data.count(b"{") == lines
        if not is_flat or b"[" in data or None in self._types:
            return None
        types = [pa.float64() if at == weight else kind for at, kind in enumerate(self._types)]
        try:
            schema = pa.schema(zip(self._names, types, strict=True))
            table = pajson.read_json(
                reader_of(data),
                pajson.ReadOptions(use_threads=False, block_size=len(data) + 1),
                pajson.ParseOptions(schema, unexpected_field_behavior="error"),
            )
            table.validate(full=True)
        except (pa.ArrowInvalid, UnicodeError):
            return None
        return table if len(table) == lines else None

    def columns_of(self, records: list[Record]) -> list[pa.Array]:
        if self._may_find_weights:
            self._refuse_late_weights(records)
        columns = []
        for at in self.plan.wanted:
            values = [record.get(self._names[at]) for record in records]
            if at == self.plan.columns.weight:
                columns.append(to_arrow(np.array(self._converted(_weight, values), float)))
            elif at == self.plan.direction_column:
                columns.append(strings([ascii(value or "directed").strip("'") for value in values]))
            else:
                texts = self._converted(json_text.id_text, values)
                has_text = str in set(map(type, values))
                columns.append(strings(texts) if has_text else as_arrow(text_ids(texts)))
        self._rows += len(records)
        return columns

    def _refuse_late_weights(self, records: list[Record]) -> None:
        """Spark leaves out a field that is null, so the first records may lack the weight."""
        for name in set().union(*records).difference(self._names):
            if vocabulary.is_surely_weight(name):
                problem = f"a weight is missing, which later rows have; {fields.NO_WEIGHTS}"
                raise PregelError(f"{self._file.name}, row 1: {problem}")

    def _converted(self, convert: Callable[[object], T], values: list[object]) -> list[T]:
        done: list[T] = []
        try:
            done.extend(map(convert, values))
        except ValueError as error:
            row = self._rows + len(done) + 1
            raise PregelError(f"{self._file.name}, row {row}: {error}") from None
        return done


def _weight(value: object) -> float:
    return fields.weight("" if value is None else str(value))


def _arrow_type(sample: list[object]) -> pa.DataType | None:
    kinds = {type(value) for value in sample if value is not None} or {str}
    if kinds == {int, float}:
        return pa.float64()
    return _TYPES.get(kinds.pop()) if len(kinds) == 1 else None
