"""How a text table is laid out, worked out from its first lines."""

from typing import Literal, NamedTuple

from pregelpy.io import text
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list import counts, header, notations
from pregelpy.io.formats.edge_list.header import Row
from pregelpy.io.formats.edge_list.opening import Opening, read_opening
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import Columns, Sample, choose_columns, counts_rows, log
from pregelpy.io.tables.origins import Origin, shape_of, spaces_of
from pregelpy.io.text import fields
from pregelpy.io.text.fields import BLANKS, MARKS, is_integer, is_marked, trimmed

_SAY_COMMENTS = "Say comments=True or comments=False (--comments, --no-comments)"

# Which lines that start with # or % are comments: all, only those like `# note`, or none.
Comments = Literal["all", "sure", "none"]


class Layout(NamedTuple):
    """If the source's column is the target's too, it holds both, as Cytoscape writes them."""

    separator: str
    num_fields: int
    columns: Columns
    skip_lines: int = 0  # titles and the header
    skip_bytes: int = 0  # at least their length
    header: str | None = None  # joined files repeat it
    integer_ids: bool = True  # in the first rows
    comments: Comments = "all"
    doubts_comments: bool = False  # a `#tag` line that fits the table may be an edge
    decimal: str | None = "."
    directed: bool | None = None  # what the file says of itself
    direction_column: int | None = None  # Gephi's Type
    node_column: int | None = None  # Neo4j's _id, in a table of both nodes and relationships
    attribute: str | None = None  # the weight's key in NetworkX's last column; "" for no weight
    bounds: tuple[int, int] | None = None  # ids count from 1 up to these
    in_one_piece: bool = False  # a line break may be inside a row, or directions differ
    is_drawn: bool = False
    never_ids: tuple[str, ...] = ()  # without quotes, these stand for a missing value
    skip_missing: bool = False
    origin: Origin | None = None


def detect(file: File, options: ReadOptions) -> Layout | None:
    """None for a file without a row."""
    return layout_of(file, read_opening(file, options), options)


def layout_of(file: File, opening: Opening, options: ReadOptions) -> Layout | None:
    if opening.is_underlined and options.header is None:
        options = options._replace(header=True)
    rows, comments = _without_comments(opening, options)
    if not rows:
        return None
    if options.format is None:
        notations.refuse_other_notations(rows)
    layout = Layout(opening.separator, 0, Columns(0, 1, None), directed=opening.directed)
    if any(fields.without_attributes(row.text, opening.separator)[1] for row in rows):
        key = "weight" if options.weight_column in (None, 3, "3") else options.weight_column
        layout = layout._replace(attribute=str(key or ""))
        options = options._replace(weight_column=False)
    layout, sample = _with_start(layout, opening, rows, options)
    layout = _with_columns(layout, sample, options)
    ends = [sample.columns[at] for at in layout.columns[:2]]
    if options.format is None:
        notations.warn_of_quoting(file.name, ends)
    integer_ids = all(is_integer(field) for column in ends for field in column)
    if comments is None:  # between commas, a later `#tag` is an id
        comments = "all" if integer_ids or opening.separator == BLANKS else "sure"
    multiline = any("\n" in field for row in rows for field in row.fields)
    return layout._replace(
        integer_ids=integer_ids,
        comments=comments,
        doubts_comments=options.comments is None and not integer_ids,
        in_one_piece=layout.in_one_piece or multiline,
        is_drawn=opening.is_drawn,
        never_ids=() if options.text_ids else _never_ids(rows[-len(ends[0]) :], layout),
        skip_missing=options.skip_missing,
        origin=_origin(file, layout, sample, opening, options),
    )


def _origin(
    file: File, layout: Layout, sample: Sample, opening: Opening, options: ReadOptions
) -> Origin:
    # Graphalytics' `.e` has nothing but edges.
    may_count = sample.names is None and options.header is None and file.suffix != ".e"
    may_count = may_count and not options.skip_rows and options.format != "graphalytics"
    return Origin(
        file.name,
        shape_of(sample, layout.columns, options),
        None if options.text_ids else file,
        layout.separator,
        layout.columns[:2],
        options.skip_missing,
        spaces_of(sample, layout.columns),
        counts.rows_if_counted(sample, opening.is_all) if may_count else None,
    )


def _never_ids(data: list[Row], layout: Layout) -> tuple[str, ...]:
    """R, and databases that are told to, put quotes round every name and none round `NA`."""
    quoted = [
        f'"{field}"' in row.text
        for row in data
        for at in layout.columns[:2]
        for field in row.fields[at : at + 1]
        if field not in ("NA", *fields.NEVER_IDS) and '"' not in field
    ]
    # Where each id needs its quotes, they tell nothing of the writer.
    by_choice = any(f'"{x}"' in row.text for row in data for x in row.fields if x.isalnum())
    return fields.NEVER_IDS + (("NA",) if quoted and all(quoted) and by_choice else ())


def could_be_an_edge(marked: list[str], width: int, options: ReadOptions) -> bool:
    """Of the fields of a line that starts with # or %."""
    return (
        len(marked) == width > 1
        and not header.names_the_ends(marked, options)
        and not vocabulary.are_twins([marked[0].lstrip("#%"), marked[1]])
    )


def comment_or_edge(line: str) -> str:
    return f"is {text.shown(line)} a comment or an edge? {_SAY_COMMENTS}"


def _without_comments(opening: Opening, options: ReadOptions) -> tuple[list[Row], Comments | None]:
    """Settle whether lines such as `#tag name` are edges; None if there is no such line."""
    if options.comments is False:
        return opening.rows, "none"
    plain = [row for row in opening.rows if not is_marked(row.text)]
    if opening.separator == BLANKS:
        plain = [row._replace(fields=fields.without_remark(row.fields)) for row in plain]
    if options.comments:
        return plain, "all"
    width = len((plain or opening.rows)[-1].fields) if opening.rows else 0
    doubtful = [
        row
        for row in opening.rows
        if is_marked(row.text) and could_be_an_edge(row.fields, width, options)
    ]
    if _marks_are_ids(opening, plain, doubtful, options):
        return sorted(plain + doubtful, key=lambda row: row.line), "sure"
    if not plain and not opening.is_all:
        raise opening.rows[0].error(f"are all these lines comments? {_SAY_COMMENTS}")
    return plain, "all" if doubtful else None


def _marks_are_ids(
    opening: Opening, plain: list[Row], doubtful: list[Row], options: ReadOptions
) -> bool:
    if any(len(row.fields) > 1 and row.fields[1].startswith(MARKS) for row in plain + doubtful):
        return True
    if not doubtful or (plain and all(map(is_integer, plain[-1].fields[:2]))):
        return False
    between_blanks = opening.separator == BLANKS
    if not plain:
        if between_blanks and len(doubtful) == 1:
            return False
    elif doubtful[-1].line > plain[0].line:
        if not between_blanks:
            return True
    elif between_blanks or header.find_start(plain, options)[1]:
        return False
    raise doubtful[-1].error(comment_or_edge(doubtful[-1].text))


def _with_start(
    layout: Layout, opening: Opening, rows: list[Row], options: ReadOptions
) -> tuple[Layout, Sample]:
    """Find the header, the first row of data and the number of fields."""
    names = list(options.names) or _names_in_a_comment(opening, rows[0], options)
    at, has_header = (0, False) if names else header.find_start(rows, options)
    first, file = rows[at], rows[at].block.file
    data = [
        row.fields for row in rows[at + has_header :] if not has_header or row.text != first.text
    ]
    if at:
        log.info("%s: the table starts in line %d", file.name, first.line + 1)
    model = first.fields
    if has_header:
        names = model = [""] * _has_row_names(first, rows[at + 1 :]) + model
        layout = layout._replace(header=first.text)
    elif not names and options.source_column is None:
        _refuse_quoted_row_numbers(rows[at:])
    if len(model) < 2:
        hint = "say separator= (--separator), or skip_rows= (--skip-rows) if it is a title"
        raise first.error(f"expected a source and a target, found {text.shown(first.text)}; {hint}")
    width = max(len(trimmed(row, 2)) for row in [model, *data] if len(row) == len(model))
    whole = [row for row in data if len(trimmed(row, width)) == width]
    names = names and (names + [""] * width)[:width]
    sample = Sample(file.name, names, [[row[at] for row in whole] for at in range(width)])
    skip_lines = first.line + (has_header and 1 + sum(name.count("\n") for name in model))
    layout = layout._replace(num_fields=width, skip_lines=skip_lines, skip_bytes=_end_of(first))
    return layout, sample


def _names_in_a_comment(opening: Opening, first: Row, options: ReadOptions) -> list[str] | None:
    above = [row for row in (*opening.rows, opening.comment) if row and row.line < first.line]
    last = max(above, key=lambda row: row.line, default=None)
    if last is not None and options.header is None:
        header.refuse_rival_headers(last, first, opening.rows[-1])
    return last and header.commented_names(last.text, opening.separator, first.fields, options)


def _has_row_names(first: Row, below: list[Row]) -> bool:
    """R's write.table and pandas' to_string name the rows, in a column without a header."""
    rows = [row for row in below if row.text != first.text]
    if not rows or not all(len(r.fields) == len(first.fields) + 1 and r.fields[-1] for r in rows):
        return False
    labels = [row.fields[0] for row in rows]
    if counts_rows(labels) and labels[0] == "1":
        return True
    is_indented = first.text.startswith(" ") and not rows[0].text.startswith(" ")
    # R quotes the numbers of rows, and no other numbers.
    are_quoted = all(
        is_integer(row.fields[0])
        and row.text.startswith('"')
        and not (is_integer(row.fields[1]) and _is_quoted(row, 1))
        for row in rows
    )
    return (is_indented or are_quoted) and len(set(labels)) == len(labels)


def _is_quoted(row: Row, at: int) -> bool:
    return f'"{row.fields[at]}"' in row.text[1:]


def _refuse_quoted_row_numbers(rows: list[Row]) -> None:
    are_quoted = all(row.text.startswith('"') and len(row.fields) > 2 for row in rows)
    is_alone = are_quoted and all(row.text.count('"') == 2 for row in rows)
    if is_alone and counts_rows([row.fields[0] for row in rows]):
        raise rows[0].error(
            "does the first column number the rows, as R's does? Say source_column= and "
            "target_column= (--source-column, --target-column)"
        )


def _end_of(row: Row) -> int:
    """An offset past `row`, whatever the line ends and the byte-order mark."""
    lines = row.block.data.split(b"\n", row.number + 1)[: row.number + 1]
    return row.block.offset + sum(len(line) + 2 for line in lines) + 3


def _with_columns(layout: Layout, sample: Sample, options: ReadOptions) -> Layout:
    names = [name.lower() for name in sample.names or ()]
    direction = sample.direction_column()
    used = () if direction is None else (direction,)
    packed = None if options.source_column else header.packed_column(names)
    columns = choose_columns(sample, options, used, None if packed is None else (packed, packed))
    is_export = {"_id", "_labels"} <= set(names) and vocabulary.named_ends(names)
    return layout._replace(
        columns=columns,
        decimal=options.decimal or _decimal_mark(sample, columns.weight),
        direction_column=direction,
        node_column=names.index("_id") if is_export else None,
        in_one_piece=any(len(set(sample.columns[at])) > 1 for at in used),
    )


def _decimal_mark(sample: Sample, weight: int | None) -> str | None:
    """The mark that a weight which can be read in only one way has, if all such agree."""
    found = [fields.readings(value) for value in (() if weight is None else sample.columns[weight])]
    marks = {next(iter(readings)) for readings in found if len(readings) == 1}
    return marks.pop() if len(marks) == 1 else None
