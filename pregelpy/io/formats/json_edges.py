"""A table of edges in JSON: a record on each line, an array of them, or a layout of pandas'.

Columns are chosen as in CSV. pyarrow parses each block of lines that has the fields and the types
of the first records; Python parses the rest, and finds every error.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import plain_values, reader_of, to_arrow, whole
from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.parsing import json_text
from pregelpy.io.parsing.json_text import Record
from pregelpy.io.tables import columnar, typed_vertices, vertex_choice, vocabulary
from pregelpy.io.tables.choice import END_OPTIONS, Sample
from pregelpy.io.tables.columnar import SAMPLE_ROWS, Plan
from pregelpy.io.tables.columns import as_arrow, strings, text_ids
from pregelpy.io.tables.records import RecordColumns
from pregelpy.io.tables.selection import as_optional, select
from pregelpy.io.text import Block, Head, fields, shown
from pregelpy.io.text.kinds import EXACT_IN_A_FLOAT
from pregelpy.storage.columns import Columns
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
    if (first := _first_lines(file)) is not None:
        table = _Table(file, first, options)
        return table.edges(map(table.columns_in, json_text.blocks(file)))
    records = _records_of(file, options)
    if not records:
        return EdgeTable()
    if options.source_column is None and _is_square(records):
        advice = "if its rows are edges, say source_column=1 (--source-column 1)"
        raise PregelError(f"{file.name} looks like an adjacency matrix: save it as CSV; {advice}")
    table = _Table(file, records[:SAMPLE_ROWS], options)
    return table.edges([table.columns_of(records)])


def read_vertices(file: File, options: ReadOptions, with_values: bool) -> EdgeTable:
    if _first_lines(file) is None:
        records = _records_of(file, options)
    else:
        records = [record for block in json_text.blocks(file) for record in _records_in(block)]
    if not records:
        return EdgeTable()
    names = _keys_in(records)
    sample = _sample_of(file, names, records[:SAMPLE_ROWS])
    plan = vertex_choice.plan_for(sample, options, with_values)
    columns = {at: [record.get(names[at]) for record in records] for at in plan.wanted}
    return typed_vertices.vertices_of(columns | {plan.ids: _ids(columns[plan.ids], file)}, plan)


def _first_lines(file: File) -> list[Record] | None:
    """The first records, if the file has one on each line."""
    first = next((block for block in json_text.blocks(file) if block.data.strip()), None)
    if first is None:
        return None
    in_lines = json_text.is_lines(first.data) or file.suffix in (".jsonl", ".ndjson")
    if not in_lines or _is_array_of_rows(first.data):
        return None
    return list(itertools.islice(_records_in(first), SAMPLE_ROWS))


def _keys_in(records: list[Record]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))


def _sample_of(file: File, names: list[str], records: list[Record]) -> Sample:
    columns = ([record.get(name) for record in records] for name in names)
    return Sample(file.name, names, [["" if x is None else str(x) for x in c] for c in columns])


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


def _records_of(file: File, options: ReadOptions) -> list[Record]:
    if not any(block.data.strip() for block in json_text.blocks(file)):
        return []
    document = json_text.document(file)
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
        self._file, self._options, self._rows = file, options, 0
        self._names = _keys_in(first)
        # A later record may bring a new key, so the columns to keep are chosen at the end.
        lenient = options._replace(edge_columns=as_optional(options.edge_columns))
        self.plan: Plan = columnar.plan_for(_sample_of(file, self._names, first), lenient)
        self._may_find_weights = options.weight_column is None and self.plan.columns.weight is None
        self._types = [_arrow_type([record.get(name) for record in first]) for name in self._names]
        weight = self.plan.columns.weight
        if weight is not None and weight not in (x.place for x in self.plan.selection.kept):
            self._types[weight] = self._types[weight] and pa.float64()
        self._kept = RecordColumns(self._wants) if options.edge_columns else None

    def _wants(self, key: str) -> bool:
        if key not in self._names:
            return self._options.edge_columns.wants(key)
        return any(self._names[column.place] == key for column in self.plan.selection.kept)

    def edges(self, batches: Iterable[list[pa.Array]]) -> EdgeTable:
        """Each batch has the columns of the plan's roles."""
        if self._kept is None:
            return columnar.edges_of(batches, self.plan, self._options)
        batches, name, choice = list(batches), self._file.name, self._options.edge_columns
        names, (source, target, weight) = self._kept.offered, self.plan.columns
        selection = select(
            *(name, names, len(names), choice, (source, target)),
            weight=weight,
            direction=self.plan.direction_column,
        )
        locate, plan = columnar.row_locator(name), self.plan._replace(selection=selection)
        kept = Columns(
            {x.name: self._kept.column(names[x.place], x, locate) for x in selection.kept}
        )
        parts, above = [], 0
        for roles in batches:
            rows = kept.take(slice(above, above + len(roles[0])))
            parts.append(columnar.rows_of(roles, rows, plan, self._options, above))
            above += len(roles[0])
        return columnar.table_from(parts, plan, self._options)

    def columns_in(self, block: Block) -> list[pa.Array]:
        table = self._regular(block)
        if table is None:
            return self.columns_of(list(_records_in(block)))
        self._rows += len(table)
        if self._kept is not None:
            self._kept.add_table(table)
        return [table.column(at) for at in self.plan.roles]

    def _regular(self, block: Block) -> pa.Table | None:
        """Returns None if the block must be parsed line by line."""
        import pyarrow.json as pajson

        data = block.data.strip()
        lines = data.count(b"\n") + 1
        # With one bracket to a line, nothing is nested.
        is_flat = data[:1] == b"{" and data.count(b"\n{") + 1 == data.count(b"{") == lines
        if not is_flat or b"[" in data or None in self._types:
            return None
        try:
            schema = pa.schema(zip(self._names, self._types, strict=True))
            table = pajson.read_json(
                reader_of(data),
                pajson.ReadOptions(use_threads=False, block_size=len(data) + 1),
                pajson.ParseOptions(schema, unexpected_field_behavior="error"),
            )
            table.validate(full=True)
        except (pa.ArrowInvalid, UnicodeError):
            return None
        return table if len(table) == lines and not self._may_be_altered(table) else None

    def _may_be_altered(self, table: pa.Table) -> bool:
        """pyarrow reads an integer in a column of floats as a float, even if that rounds it."""
        kept = (table.column(column.place) for column in self.plan.selection.kept)
        floats = (plain_values(whole(x.drop_null())) for x in kept if x.type == pa.float64())
        if any((abs(values) >= EXACT_IN_A_FLOAT).any() for values in floats):
            return True
        weight = self.plan.columns.weight
        return weight is not None and table.schema.types[weight] not in (pa.int64(), pa.float64())

    def columns_of(self, records: list[Record]) -> list[pa.Array]:
        if self._may_find_weights:
            self._refuse_late_weights(records)
        if self._kept is not None:
            self._kept.add_records(records)
        columns = []
        for at in self.plan.roles:
            values = [record.get(self._names[at]) for record in records]
            if at == self.plan.columns.weight:
                weights = _converted(_weight, values, self._file, self._rows)
                columns.append(to_arrow(np.array(weights, float)))
            elif at == self.plan.direction_column:
                columns.append(strings([ascii(value or "directed").strip("'") for value in values]))
            else:
                columns.append(_ids(values, self._file, self._rows))
        self._rows += len(records)
        return columns

    def _refuse_late_weights(self, records: list[Record]) -> None:
        """Spark leaves out a field that is null, so the first records may lack the weight."""
        for name in set().union(*records).difference(self._names):
            if vocabulary.is_surely_weight(name):
                problem = f"a weight is missing, which later rows have; {fields.NO_WEIGHTS}"
                raise PregelError(f"{self._file.name}, row 1: {problem}")


def _ids(values: list[object], file: File, above: int = 0) -> pa.Array:
    texts = _converted(json_text.id_text, values, file, above)
    return strings(texts) if str in set(map(type, values)) else as_arrow(text_ids(texts))


def _converted(
    convert: Callable[[object], T], values: list[object], file: File, above: int
) -> list[T]:
    done: list[T] = []
    try:
        done.extend(map(convert, values))
    except ValueError as error:
        raise PregelError(f"{file.name}, row {above + len(done) + 1}: {error}") from None
    return done


def _weight(value: object) -> float:
    return fields.weight("" if value is None else str(value))


def _arrow_type(sample: list[object]) -> pa.DataType | None:
    kinds = {type(value) for value in sample if value is not None} or {str}
    if kinds == {int, float}:
        return pa.float64()
    return _TYPES.get(kinds.pop()) if len(kinds) == 1 else None
