"""The first rows of a text table, and how their fields are separated and quoted."""

import re
from collections import Counter
from typing import NamedTuple

from pregelpy.base.errors import warn
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list import header
from pregelpy.io.formats.edge_list.header import Row
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables.choice import SAMPLE_ROWS
from pregelpy.io.text import Lines, drawn, fields, shown
from pregelpy.io.text.fields import BLANKS, is_integer, is_marked, is_number

# The earlier wins a tie: where ; separates, a comma is often the decimal mark.
_SEPARATORS = ("\t", ";", ",", "|", BLANKS)
_SAMPLE_BYTES = 1 << 18
_MOST_MARKED_ROWS = 2000
_MOST_ABOVE_A_RULE = 5
_EXCEL_SEPARATOR = re.compile(r'"?sep=([!#-~\t])"?\W*')
_SAYS_UNDIRECTED = re.compile(r"[#%]+\s*undirected graph", re.IGNORECASE)
_OPEN_BRACKET = re.compile(r"[(\[][^)\]]*")
_SINGLE_QUOTES = re.compile(r"'.*'")
_ESCAPE = re.compile(r'\\["\\]')

Tables = dict[str, list[list[str]]]  # the rows as each separator splits them


class FirstRows(NamedTuple):
    rows: list[Row]  # neither blank nor surely comments
    comment: Row | None  # the last one above the first row
    separator: str
    directed: bool | None  # as a comment says
    is_all: bool  # the file has no more rows
    is_drawn: bool = False  # with rules, and perhaps a frame
    is_underlined: bool = False  # a rule follows the first row, which is then the header


def read_first_rows(file: File, options: ReadOptions) -> FirstRows:
    rows: list[Row] = []
    separator, comment, directed, is_all = options.separator, None, None, True
    plain = size = 0
    for line, content in enumerate(lines := Lines(file, longest=MAX_ROW_BYTES)):
        if line < options.skip_rows or not content.strip(" \t,;") or drawn.is_row_count(content):
            continue
        row = Row(lines.block, lines.number, line, content, [])
        if not rows and (declared := _EXCEL_SEPARATOR.fullmatch(content)):
            separator = separator or declared[1]
        elif options.comments is False or not fields.is_sure_comment(content):
            rows.append(row)
            plain, size = plain + (not is_marked(content)), size + len(content)
            if plain == SAMPLE_ROWS or len(rows) == _MOST_MARKED_ROWS or size > _SAMPLE_BYTES:
                is_all = False
                break
        elif not plain:
            comment = row
            directed = False if _SAYS_UNDIRECTED.match(content) else directed
    texts = [row.text for row in rows]
    rules = [at for at in drawn.rules_among(texts) if at < _MOST_ABOVE_A_RULE]
    is_drawn = bool(rules) and options.format != "edge-list"
    is_underlined = is_drawn and (rules[0] == 1 or (rules[:2] == [0, 2] and len(rows) > 3))
    if is_drawn and not drawn.has_plain_layout(texts):
        raise rows[0].error("this printed table has more than names and edges: export it as CSV")
    if is_drawn:
        rows = [row._replace(text=bare) for row in rows if (bare := drawn.content(row.text))]
        separator = separator or ("|" if rows and "|" in rows[-1].text else None)
    separator = separator or (_guess_separator(rows, options) if rows else BLANKS)
    rows = _with_fields(rows, separator)
    is_underlined = is_underlined and bool(rows) and len(rows[0].fields) == len(rows[-1].fields)
    return FirstRows(rows, comment, separator, directed, is_all, is_drawn, is_underlined)


def _with_fields(rows: list[Row], separator: str) -> list[Row]:
    found, later = [], ((at, row.text) for at, row in enumerate(rows))
    for at, line in later:
        try:
            bare = fields.without_attributes(line, separator)[0]
            quoted = fields.Quoted if '"#' in line else str  # Between quotes, # starts no remark.
            row = fields.split_row(
                bare, separator, iter(()) if is_marked(line) else later, None, quoted
            )
        except ValueError:
            row = fields.tentative_split(line, separator)
        if separator == "\t" and not any(row[1:2]) and all(map(is_number, line.split())):
            row = line.split()
        if any(row):
            found.append(rows[at]._replace(fields=row))
    return found


def _guess_separator(rows: list[Row], options: ReadOptions) -> str:
    lines = [row.text for row in rows if not is_marked(row.text)] or [row.text for row in rows]
    present = [s for s in _SEPARATORS if s == BLANKS or any(s in line for line in lines)]
    tables = {s: [fields.tentative_split(line, s) for line in lines] for s in present}
    by_header = None if options.header is False else _by_header(tables, options)
    return by_header or _by_integers(tables) or _by_regularity(tables, rows[0])


def _by_header(tables: Tables, options: ReadOptions) -> str | None:
    for at in range(min(header.MOST_TITLES, len(tables[BLANKS]))):
        for separator, table in tables.items():
            names, below = table[at], table[at + 1 : at + 4]
            if len(names) < 2 or is_integer(names[0]):
                continue
            fitting = not below or any(header.fits(names, row) for row in below)
            if fitting and header.names_the_ends(names, options):
                return separator
    return None


def _mostly(tests: list[bool]) -> bool:
    """A majority is enough: a damaged line must get its own error, not change the reading."""
    return 2 * sum(tests) > len(tests)


def _by_integers(tables: Tables) -> str | None:
    for separator, table in tables.items():
        if _mostly([len(row) > 1 and is_integer(row[0]) and is_integer(row[1]) for row in table]):
            return separator
    return None


def _by_regularity(tables: Tables, first: Row) -> str:
    """Names hold blanks more often than they hold the other separators."""
    by_blanks = tables[BLANKS]
    regular = {
        separator: max(Counter(len(row) for row in table if len(row) > 1).values(), default=0)
        for separator, table in tables.items()
    }
    if all(map(_commas_are_decimal, by_blanks)):
        regular.pop(",", None)
    usual = [s for s in regular if s != BLANKS and _mostly([len(row) > 1 for row in tables[s]])]
    if not usual:
        in_csv = first.block.file.suffix == ".csv" and regular.get(",")
        return "," if in_csv else max(reversed(regular), key=regular.__getitem__)
    best = max(usual, key=regular.__getitem__)
    if best == "|" and regular[BLANKS] >= regular[best] and "|" not in by_blanks[-1]:
        raise first.error("do blanks or | separate the fields? Say separator= (--separator)")
    return best


def _commas_are_decimal(row: list[str]) -> bool:
    """Whether commas occur only in numbers after the ends, as in `a b 0,5`."""
    with_commas = [at for at, field in enumerate(row) if "," in field]
    return len(row) > 2 and all(at > 1 and is_number(row[at]) for at in with_commas)


def refuse_other_notations(rows: list[Row]) -> None:
    """Refuse `1: 2` and `(1, 2)`, whose punctuation would end up in the ids."""
    if all(row.fields[0][-1:] == ":" and is_integer(row.fields[0][:-1]) for row in rows):
        problem = "this looks like a list of neighbours: say format='adjacency' (--format)"
    elif all(_OPEN_BRACKET.fullmatch(row.fields[0]) for row in rows):
        problem = "fields are split inside brackets: remove those, say separator= (--separator)"
    else:
        return
    raise rows[0].error(f"{problem}, or say format='edge-list' if the ids are spelt so")


def warn_of_quoting(name: str, ends: list[list[str]]) -> None:
    """Some writers protect text in ways that cannot be told from the text itself."""
    # A field with a quote in it has lost its escapes already.
    slashed = [field for column in ends for field in column if "\\" in field and '"' not in field]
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
