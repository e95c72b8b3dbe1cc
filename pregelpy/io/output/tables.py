"""Writing tables, such as results, as CSV, Parquet, Arrow or plain text."""

import itertools
import json
import re
from collections.abc import Callable, Iterable
from typing import Any

import pyarrow as pa

from pregelpy.base.errors import ParameterError, warn
from pregelpy.io.files import File, writing
from pregelpy.io.output.for_json import json_key
from pregelpy.io.text.fields import NEVER_IDS
from pregelpy.storage.id_types import as_text

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " ", "": ","}
SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".arrow", ".feather")
# A spreadsheet runs a cell that starts like this, unless it is a plain number.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-]?[0-9.]+([eE][+-]?[0-9]+)?$"
_TEXT = (pa.string(), pa.large_string())


def check_suffix(file: File, suffixes: tuple[str, ...] = SUFFIXES) -> None:
    if file.suffix not in (*suffixes, "") or file.path.lower().endswith(".xz"):
        choice = f"{', '.join(suffixes)}, with .gz, .bz2 or .zst after it if you like"
        raise ParameterError(f"cannot write {file.name}: use one of {choice}")


def write_tables(file: File, tables: Iterable[pa.Table], raw: bool = False) -> None:
    """Write the rows of `tables`, which are at least one and alike, as one file."""
    check_suffix(file)
    if file.suffix == ".parquet":
        write_parquet(file, tables)
    elif file.suffix in (".arrow", ".feather"):
        write_arrow(file, tables)
    else:
        write_text(file, tables, _SEPARATORS[file.suffix], raw)


def write_parquet(file: File, tables: Iterable[pa.Table]) -> None:
    import pyarrow.parquet as pq

    _write_with(pq.ParquetWriter, file, tables)


def write_arrow(file: File, tables: Iterable[pa.Table]) -> None:
    _write_with(pa.ipc.new_file, file, tables)


def _write_with(
    make_writer: Callable[..., pa.RecordBatchFileWriter], file: File, tables: Iterable[pa.Table]
) -> None:
    remaining = iter(tables)
    first = next(remaining)
    with writing(file) as stream, make_writer(stream, first.schema) as writer:
        for table in itertools.chain([first], remaining):
            writer.write_table(table)


def write_text(
    file: File, tables: Iterable[pa.Table], separator: str, raw: bool, title: str = ""
) -> None:
    import pyarrow.csv as pacsv

    escaped = 0
    with writing(file) as stream:
        for number, table in enumerate(tables):
            if not number:  # between blanks, a header is a comment
                comment = "# " if separator == " " else ""
                stream.write(f"{title}{comment}{separator.join(table.column_names)}\n".encode())
            columns = [_flat(column) for column in table.columns]
            if separator != " " and not raw:
                columns, counts = map(list, zip(*map(_escape_formulas, columns), strict=True))
                escaped += sum(counts)
            quoting = "needed" if any(map(_needs_quotes, columns, table.column_names)) else "none"
            options = pacsv.WriteOptions(
                include_header=False, delimiter=separator, quoting_style=quoting
            )
            with pa.BufferOutputStream() as text:
                pacsv.write_csv(pa.Table.from_arrays(columns, table.column_names), text, options)
                stream.write(text.getvalue())
    if escaped:
        warn(
            f"{file.name}: escaped {escaped:,} of its cells with an apostrophe, or a spreadsheet "
            "would run them as formulas; raw=True (--raw) writes them as they are"
        )


def _flat(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Turn lists, records and bytes into JSON text."""
    if not (pa.types.is_nested(column.type) or pa.types.is_binary(column.type)):
        return column
    spell = as_text if pa.types.is_nested(column.type) else repr
    values = column.to_pylist()
    if "map<" in str(column.type):
        values = [_with_dicts(column.type, value) for value in values]
    return pa.array([x if x is None else json.dumps(x, default=spell) for x in values], pa.string())


def _with_dicts(kind: pa.DataType, value: Any) -> object:
    """Arrow gives a map as a list of pairs."""
    if value is None or not pa.types.is_nested(kind):
        return value
    if pa.types.is_map(kind):
        return {json_key(key): _with_dicts(kind.item_type, item) for key, item in value}
    if pa.types.is_struct(kind):
        return {field.name: _with_dicts(field.type, value[field.name]) for field in kind}
    return [_with_dicts(kind.value_type, item) for item in value]


def _needs_quotes(column: pa.ChunkedArray, name: str) -> bool:
    """pyarrow quotes all text or none. Unquoted, a column's name would read as a header."""
    if column.type not in _TEXT:
        return False
    import pyarrow.compute as pc

    words = "|".join(map(re.escape, ("", name, *NEVER_IDS)))
    odd = rf'^[#%/`]|[\s",;|{{]|^({words})$'
    return bool(pc.any(pc.match_substring_regex(column, odd)).as_py())


def _escape_formulas(column: pa.ChunkedArray) -> tuple[pa.ChunkedArray, int]:
    if column.type not in _TEXT:
        return column, 0
    import pyarrow.compute as pc

    matches = pc.match_substring_regex
    risky = pc.and_not(matches(column, _FORMULA), matches(column, _NUMBER))
    count = pc.sum(risky).as_py() or 0
    if count:
        column = pc.if_else(risky, pc.utf8_replace_slice(column, 0, 0, "'"), column)
    return column, count
