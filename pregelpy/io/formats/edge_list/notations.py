"""Files that would pass for edge lists, or for damaged ones, and what they are instead."""

import re

from pregelpy.base.errors import PregelError, warn
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list.header import Row
from pregelpy.io.text import shown
from pregelpy.io.text.fields import is_integer

_OTHER_TABLES = {
    rb"ORC[\x00-\x1f]|ORC.{0,60}\x00": "an ORC file",
    rb"(RD[XA][23]\n)?X\n\x00\x00\x00[\x02\x03]": "a file of R's objects",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"PGCOPY\n\xff": "PostgreSQL's binary COPY",
    rb"Obj\x01": "an Avro file",
    rb"\xd0\xcf\x11\xe0": "a workbook or a document",
    rb"(?i:\s*<(table|tr)[\s>])": "an HTML table",
    rb"INSERT INTO |CREATE TABLE |PRAGMA foreign_keys|BEGIN TRANSACTION;": "a script in SQL",
    rb"-\[ RECORD 1 \]|\*+ 1\. row \*+|( *\w+ = [^\n]*\n){2,}\r?\n": (
        "a list of records with one field on each line"
    ),
    rb"[^\n\x00]*\x1f[^\n\x00]*\x1e": "a table with ASCII's unit and record separators",
}
_OPEN_BRACKET = re.compile(r"[(\[][^)\]]*")
_SINGLE_QUOTES = re.compile(r"'.*'")
_ESCAPE = re.compile(r'\\["\\]')


def refuse_other_tables(file: File) -> None:
    head = file.head(1024)
    for mark, what in _OTHER_TABLES.items():
        if re.match(mark, head, re.DOTALL):
            raise PregelError(
                f"{file.name} is {what}: save the table as CSV or Parquet, or load it as a data "
                "frame for Graph.from_pandas. If it is an edge list, say format='edge-list' "
                "(--format)"
            )


def refuse_other_notations(rows: list[Row]) -> None:
    """Their punctuation would end up in the ids."""
    if all(row.fields[0][-1:] == ":" and is_integer(row.fields[0][:-1]) for row in rows):
        problem = "this looks like a list of neighbours: say format='adjacency' (--format)"
    elif all(_OPEN_BRACKET.fullmatch(row.fields[0]) for row in rows):
        problem = "fields are split inside brackets: remove those, say separator= (--separator)"
    else:
        return
    raise rows[0].error(f"{problem}, or say format='edge-list' if the ids are spelt so")


def warn_of_quoting(name: str, ends: list[list[str]]) -> None:
    """Some writers protect text in ways that cannot be told from the text itself."""
    slashed = [field for column in ends for field in column if "\\" in field]
    quoted = [ids[0] for ids in ends if ids and all(map(_SINGLE_QUOTES.fullmatch, ids))]
    if quoted:
        kept = f"single quotes are kept as part of the ids, as in {shown(quoted[0])}"
    elif slashed and not any("\\" in _ESCAPE.sub("", field) for field in slashed):
        kept = f"backslashes are kept as part of the ids, as in {shown(slashed[0])}"
    else:
        return
    warn(
        f"{name}: {kept}. Write CSV with double quotes, or say format='edge-list' (--format) if "
        "the ids are spelt so"
    )
