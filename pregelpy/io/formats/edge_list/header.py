"""Where a text table starts, below any titles, and whether its first row holds names or counts."""

import re
from collections import Counter
from typing import NamedTuple

from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import Sample
from pregelpy.io.tables.selection import listed_in
from pregelpy.io.text import Block, shown
from pregelpy.io.text.fields import is_integer, is_missing, is_number, trimmed

MOST_TITLES = 30
# Words above this many rows of integers are no edge between vertices with names.
_CONVINCING_ROWS = 10
# From here on it is no chance that a row counts the edges, even if some vertices have none.
_MANY_EDGES = 100
_SEVERAL_EDGES = 10
_MISSING = ("", "na", "n/a", "nan", "null", "none", "inf", "-", "?")
_DATE_OR_BOOL = re.compile(r"\d{4}-\d\d-\d\d|(true|false)$", re.IGNORECASE)
_WORDS = re.compile(r"[A-Za-z][A-Za-z_ ]+")
_SAY_HEADER = "Say header=True or header=False (--header, --no-header)"


class Row(NamedTuple):
    block: Block
    number: int  # of its line in the block
    line: int  # its number in the file
    text: str
    fields: list[str]

    @property
    def may_go_on(self) -> bool:
        """Whether a field holds a line break. The next line may be blank or like a comment."""
        is_open = self.text.count('"') % 2 == 1 and '\\"' not in self.text
        return is_open or any("\n" in field for field in self.fields)

    def end(self) -> int:
        """An offset past the row, whatever the line ends and the byte-order mark."""
        lines = self.block.data.split(b"\n", self.number + 1)[: self.number + 1]
        return self.block.offset + sum(len(line) + 2 for line in lines) + 3

    def error(self, problem: str) -> Exception:
        return self.block.error(self.number, problem)


def fits(header: list[str], row: list[str]) -> bool:
    """Whether two rows have the same columns, but for empty ones at the end."""
    return len(row) >= len(trimmed(header)) and len(header) >= len(trimmed(row))


def names_the_ends(fields: list[str], options: ReadOptions) -> bool:
    if options.column_names:
        return set(options.column_names) <= {field.lower() for field in fields}
    return vocabulary.named_ends(fields) is not None or packed_column(fields) is not None


def packed_column(names: list[str]) -> int | None:
    """Cytoscape's edge table has both ends in one column: `A (interaction) B`."""
    lowered = [name.lower() for name in names]
    if vocabulary.named_ends(names) or not {"interaction", "shared interaction"} & set(lowered):
        return None
    return next((lowered.index(name) for name in ("name", "shared name") if name in lowered), None)


def find_start(rows: list[Row], options: ReadOptions) -> tuple[int, bool]:
    """The position of the table's first row, and whether that row is a header."""
    if options.header is False:
        return 0, False
    for at, row in enumerate(rows[:MOST_TITLES]):
        if _is_pandas_default(row.fields) or (
            names_the_ends(row.fields, options) and _is_named_header(rows, at, options)
        ):
            return at, True
        if _has_integer_ends(row.fields):
            break
    at = _first_full_row(rows)
    if options.header or options.column_names or _names_kept_columns(rows[at:], options):
        return at, True
    if _is_unnamed_header(rows[at], rows[at + 1 :]):
        return at, True
    if options.bipartite and _names_two_sides(rows[at], rows[at + 1 :]):
        return at, True
    titles_end = at and rows[at].line > rows[at - 1].line + 1
    return (at if titles_end or _has_integer_ends(rows[at].fields) else 0), False


def _names_kept_columns(rows: list[Row], options: ReadOptions) -> bool:
    """Whether the first row has a name that the user asks for, or a word above typed fields."""
    names = rows[0].fields
    if not options.edge_columns or _has_integer_ends(names):
        return False
    listed = {name for name in listed_in(options.edge_columns) if not name.isdecimal()}
    below = [row.fields for row in rows[1:]]
    return bool(listed.intersection(names)) or stands_above_values(names, below, 2)


def _names_two_sides(row: Row, rest: list[Row]) -> bool:
    """The sides of a bipartite graph are named after any two nouns: `author,paper`."""
    names = row.fields[:2]
    are_words = len(set(names)) == 2 and all(map(_WORDS.fullmatch, names))
    if not are_words or _recurs(names, _below(row, rest)):
        return False
    if any(map(vocabulary.names_a_vertex_table, names)):
        return True
    if "".join(names).islower():
        raise _header_or_edge(row)
    return False


def stands_above_values(names: list[str], below: list[list[str]], first: int = 0) -> bool:
    """Whether a word stands above numbers, dates or bools, in a column from `first` on."""
    for at, name in enumerate(names[first:], first):
        values = [row[at] for row in below if at < len(row) and not is_missing(row[at])]
        if values and all(map(is_value, values)) and not (is_value(name) or is_missing(name)):
            return True
    return False


def is_value(field: str) -> bool:
    return is_number(field) or _DATE_OR_BOOL.match(field) is not None


def commented_names(
    comment: str, separator: str, first: list[str], options: ReadOptions
) -> list[str] | None:
    """The names in a header such as SNAP's and NumPy's `# FromNodeId ToNodeId`."""
    if options.header is False or names_the_ends(first, options):
        return None
    bare = comment.lstrip("#% \t")
    for names in ([name.strip(' "') for name in bare.split(separator)], bare.split()):
        if len(names) < 2 or not fits(names, first):
            continue
        if options.column_names:
            return names if names_the_ends(names, options) else None
        ends = vocabulary.named_ends(names) or (vocabulary.share_a_stem(names[:2]) and (0, 1))
        # This rules out a sentence that happens to have as many words as a row has fields.
        if ends and all(at in ends or vocabulary.is_no_end(names[at]) for at in range(max(ends))):
            return names
    return None


def refuse_two_headers(comment: Row, first: Row, last: Row) -> None:
    """Among names, and below pregelpy's own header, `from to` may be the first edge."""
    is_ours = comment.text == "# source target" and len(first.fields) == 2
    if is_ours and vocabulary.named_ends(first.fields) and not _has_integer_ends(last.fields):
        raise _header_or_edge(first)


def _header_or_edge(row: Row) -> Exception:
    return row.error(f"is {shown(row.text)} a header or an edge? {_SAY_HEADER}")


def _is_pandas_default(fields: list[str]) -> bool:
    return len(fields) > 2 and fields == ["", *map(str, range(len(fields) - 1))]


def _has_integer_ends(fields: list[str]) -> bool:
    return len(fields) > 1 and is_integer(fields[0]) and is_integer(fields[1])


def _is_full(fields: list[str], model: list[str]) -> bool:
    return fits(model, fields) and sum(map(bool, fields)) > 1


def _first_full_row(rows: list[Row]) -> int:
    widths = Counter(len(row.fields) for row in reversed(rows) if len(trimmed(row.fields)) > 1)
    width = widths.most_common(1)[0][0] if widths else 0
    model: list[str] = next((row.fields for row in reversed(rows) if len(row.fields) == width), [])
    for at, row in enumerate(rows[:MOST_TITLES]):
        if _is_full(row.fields, model) or all(map(is_number, row.fields[:1])):
            return at
    return 0


def _below(header: Row, rows: list[Row]) -> list[list[str]]:
    return [r.fields for r in rows if fits(header.fields, r.fields) and r.fields != header.fields]


def _stands_above_numbers(
    names: list[str], below: list[list[str]], places: range | list[int]
) -> bool:
    """Whether a word stands above numbers in one of these columns."""
    return any(
        names[at].lower() not in _MISSING
        and not is_number(names[at])
        and 10 * sum(is_number(row[at]) for row in below) >= 9 * len(below) > 0
        for at in places
    )


def _recurs(names: list[str], below: list[list[str]]) -> bool:
    """Whether the rows hold these words too, or words that differ only in their digits."""
    shapes = {re.sub(r"\d+", "0", name) for name in names}
    return any(re.sub(r"\d+", "0", field) in shapes for row in below for field in row)


def _ids_in(rows: list[list[str]], ends: tuple[int, int]) -> set[str]:
    return {row[end] for row in rows for end in ends if end < len(row) and row[end]}


def _is_named_header(rows: list[Row], at: int, options: ReadOptions) -> bool:
    """Vertices too may be called `start` and `end`, or `u` and `v`."""
    names, below = rows[at].fields, _below(rows[at], rows[at + 1 :])
    ends = vocabulary.named_ends(names)
    if options.column_names or ends is None:
        return True
    following = [row.fields for row in rows[at + 1 : at + 4]]
    if following and not any(fits(names, row) or fits(names, row[1:]) for row in following):
        # This is a title that mentions a source and a target, or a header above damaged rows.
        return at == 0 and len(names) <= len(following[0]) + 1 and ends == (0, 1)
    if options.header and not at:
        return True
    if _stands_above_numbers(names, below, range(len(trimmed(names)))):
        return True
    if any(map(is_number, names)):
        return False
    sure = vocabulary.is_a_source(names[ends[0]])
    above = [row.fields for row in rows[:at] if _is_full(row.fields, names)]
    recurs = _recurs([names[end] for end in ends], above + below)
    if above:
        is_header = sure and not recurs
        if is_header and not options.header and _ids_in(above, ends) & _ids_in(below, ends):
            raise _header_or_edge(rows[at])
        return is_header
    if all(len(names[end]) == 1 for end in ends):
        return bool(below) and all(len(row[end]) > 1 for row in below for end in ends)
    if recurs and not sure:
        raise _header_or_edge(rows[at])
    return True


def _is_unnamed_header(row: Row, rest: list[Row]) -> bool:
    names, below = trimmed(row.fields), _below(row, rest)
    if len(names) < 2 or any(map(is_number, names[:2])):
        return False
    if _recurs([name for name in names[:2] if name], below):
        return False
    words = [vocabulary.names_vertices(name) for name in names[:2]]
    if _stands_above_numbers(names, below, range(2, len(names))):
        return True
    if any(map(is_number, names)) or not below:
        return False
    if all(words) or _has_typical_names(names, below):
        return True
    integers = [at for at in (0, 1) if 10 * sum(is_integer(r[at]) for r in below) >= 9 * len(below)]
    if not integers:
        return False
    if len(below) >= _CONVINCING_ROWS:
        _refuse_second_title(rest[0], integers)
        return True
    if any(words) or (len(integers) == 2 and all(len(name) == 1 for name in names[:2])):
        return True
    if len(integers) == 1:
        return False
    raise _header_or_edge(row)


def _has_typical_names(names: list[str], below: list[list[str]]) -> bool:
    """Whether the names are like `from_address,to_address` or `gene_a,gene_b`, not `a1,a2`."""
    typical = [name for name in names if vocabulary.marks_a_header(name)]
    if ends := vocabulary.hinted_ends(names):
        pair = [names[at] for at in ends]
        if vocabulary.share_a_stem(pair) or vocabulary.stem(pair[0]) != vocabulary.stem(pair[1]):
            typical += pair
    return bool(typical) and not _recurs(typical, below)


def _refuse_second_title(row: Row, integers: list[int]) -> None:
    if len(row.fields) > 1 and not any(is_number(row.fields[at]) for at in integers):
        raise row.error(
            f"is {shown(row.text)} an edge? Say skip_rows= (--skip-rows) to skip the lines above "
            "the table, or header=False (--no-header) if all of them are edges"
        )


def rows_if_counted(sample: Sample, is_all: bool) -> int | None:
    """How many rows the file has if its first one holds counts; None if that row cannot."""
    first = [column[0] for column in sample.columns if column]
    if len(first) not in (2, 3) or not all(map(is_integer, first)):
        return None
    if len(first) == 3 and first[0] != first[1]:  # a matrix's rows, columns and entries
        return None
    ids = {field for column in sample.columns[:2] for field in column[1:]}
    vertices, edges = map(int, first[-2:])
    if ids and _could_count(vertices, edges, ids, is_all):
        return edges + 1
    if len(first) == 2 and vertices >= _MANY_EDGES and _could_count(edges, vertices, ids, is_all):
        return vertices + 1
    return None


def _could_count(vertices: int, edges: int, ids: set[str], is_all: bool) -> bool:
    if is_all and vertices == len(ids):
        return edges > 1  # `2 1` above `1 2` is the smallest cycle
    if vertices < len(ids) or edges < (_SEVERAL_EDGES if edges > vertices else _MANY_EDGES):
        return False
    are_sparse = not is_all and vertices <= 2 * edges and _any_above(2 * edges, ids)
    return are_sparse or not _any_above(vertices, ids)


def _any_above(bound: int, ids: set[str]) -> bool:
    return any(is_integer(field) and int(field) > bound for field in ids)
