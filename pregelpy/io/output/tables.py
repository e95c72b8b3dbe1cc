"""Writing tables, such as results, as CSV, Parquet, Arrow or plain text."""

import itertools
import json
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any

import pyarrow as pa

from pregelpy.base.arrow import whole
from pregelpy.base.errors import ParameterError, warn
from pregelpy.io.files import File, writing
from pregelpy.io.output import cells
from pregelpy.io.output.for_json import json_key
from pregelpy.io.tables.columns import strings
from pregelpy.io.text.fields import NEVER_IDS
from pregelpy.storage.id_types import as_text

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " ", "": ","}
SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".arrow", ".feather")
# A spreadsheet runs a cell that starts like this, unless it is a plain number.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-]?[0-9.]+([eE][+-]?[0-9]+)?$"
_PLAIN_NAME = re.compile(r"""[^\s"',;|#%{\\]+""")
# Between blanks, an empty field would not be seen.
_MISSING_BETWEEN_BLANKS = "\\N"


def check_suffix(file: File, suffixes: tuple[str, ...] = SUFFIXES) -> None:
    if file.suffix not in (*suffixes, "") or file.path.lower().endswith(".xz"):
        choice = f"{', '.join(suffixes)}, with .gz, .bz2 or .zst after it if you like"
        raise ParameterError(f"cannot write {file.name}: use one of {choice}")


def write_tables(
    file: File, tables: Iterable[pa.Table], raw: bool = False, kept: Collection[str] = ()
) -> None:
    """Write the rows of `tables`, which are at least one and alike, as one file.

    `kept` names a graph's columns, which are spelt so that they read back with their types.
    """
    check_suffix(file)
    if file.suffix == ".parquet":
        write_parquet(file, tables)
    elif file.suffix in (".arrow", ".feather"):
        write_arrow(file, tables)
    else:
        write_text(file, tables, _SEPARATORS[file.suffix], raw, kept=kept)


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
    file: File,
    tables: Iterable[pa.Table],
    separator: str,
    raw: bool,
    title: str = "",
    kept: Collection[str] = (),
) -> None:
    text = _TextTable(separator, separator != " " and not raw, kept)
    with writing(file) as stream:
        for number, table in enumerate(tables):
            if not number:
                stream.write(f"{title}{text.header(table.column_names)}\n".encode())
            stream.write(text.rows(table))
    for name in text.unreadable:
        problem = f"the column {name!r} has a line break or a NUL that will not read back"
        warn(f"{file.name}: {problem}; Parquet keeps any text")
    if text.escaped:
        warn(
            f"{file.name}: escaped {text.escaped:,} of its cells with an apostrophe, or a "
            "spreadsheet would run them as formulas; raw=True (--raw) writes them as they are"
        )


class _TextTable:
    """Spells a header and rows, and notes what the user should hear of."""

    def __init__(self, separator: str, escapes: bool, kept: Collection[str]) -> None:
        self._separator, self._escapes, self._kept = separator, escapes, kept
        self.escaped = 0
        # Readers of text refuse a NUL, and take a carriage return for the end of a line.
        self._odd = r"[\x00\r\n]" if separator == " " else r"[\x00\r]"
        self.unreadable = dict.fromkeys(name for name in kept if re.search(self._odd, name))

    def header(self, names: list[str]) -> str:
        """Between blanks it is a comment, unless text in a column might hide the separator."""
        if not all(name.isidentifier() for name in names):
            names = self._escaped(strings(names)).to_pylist()
        quoted = ['"' + name.replace('"', '""') + '"' for name in names]
        spelt = [x if _PLAIN_NAME.fullmatch(x) else y for x, y in zip(names, quoted, strict=True)]
        is_comment = self._separator == " " and not self._kept and spelt == names
        return "# " * is_comment + self._separator.join(spelt)

    def rows(self, table: pa.Table) -> pa.Buffer | memoryview:
        names = table.column_names
        own = {
            at: self._escaped(_flat(table[at])) for at, x in enumerate(names) if x not in self._kept
        }
        in_quotes = any(_needs_quotes(column, names[at]) for at, column in own.items())
        if len(own) == len(names):
            return self._by_arrow(pa.Table.from_arrays(list(own.values()), names), in_quotes)
        return self._lines(
            _own_cells(whole(own[at]), in_quotes)
            if at in own
            else self._kept_cells(whole(column), names[at])
            for at, column in enumerate(table.columns)
        )

    def _by_arrow(self, table: pa.Table, in_quotes: bool) -> pa.Buffer:
        import pyarrow.csv as pacsv

        quoting = "needed" if in_quotes else "none"
        options = pacsv.WriteOptions(
            include_header=False, delimiter=self._separator, quoting_style=quoting
        )
        with pa.BufferOutputStream() as text:
            pacsv.write_csv(table, text, options)
            return text.getvalue()

    def _kept_cells(self, column: pa.Array, name: str) -> pa.Array:
        """Text is always in quotes, which tell "007" from 7, and "" and "NA" from None."""
        import pyarrow.compute as pc

        column = cells.unwrapped(column)
        if cells.is_text(column.type):
            if pc.match_substring_regex(column, self._odd).true_count:
                self.unreadable[name] = None
            return _quoted(self._escaped(column))
        spelt = cells.texts(column)
        return spelt if cells.has_own_spelling(column.type) else _quoted(spelt)

    def _lines(self, columns: Iterable[pa.Array]) -> memoryview:
        """pyarrow's writer would put quotes round all the spelt columns or none."""
        missing = _MISSING_BETWEEN_BLANKS if self._separator == " " else ""
        pieces = [x for column in columns for x in (self._separator, column.fill_null(missing))]
        return cells.joined(*pieces[1:], "\n")

    def _escaped(self, column: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
        if not self._escapes or not cells.is_text(column.type):
            return column
        import pyarrow.compute as pc

        matches = pc.match_substring_regex
        risky = pc.and_not(matches(column, _FORMULA), matches(column, _NUMBER))
        count = pc.sum(risky).as_py() or 0
        self.escaped += count
        return (
            pc.if_else(risky, pc.utf8_replace_slice(column, 0, 0, "'"), column) if count else column
        )


def _own_cells(column: pa.Array, in_quotes: bool) -> pa.Array:
    """Ids and weights, as pyarrow's writer spells them."""
    if cells.is_text(column.type):
        return _quoted(column) if in_quotes else column
    return column.cast(cells.TEXT) if cells.is_number(column.type) else cells.texts(column)


def _quoted(column: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return cells.concatenated('"', pc.replace_substring(column, '"', '""'), '"')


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
    if not cells.is_text(column.type):
        return False
    import pyarrow.compute as pc

    words = "|".join(map(re.escape, ("", name, *NEVER_IDS)))
    odd = rf'^[#%/`]|[\s",;|{{]|^({words})$'
    return bool(pc.any(pc.match_substring_regex(column, odd)).as_py())
