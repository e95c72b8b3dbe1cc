"""How a text table is laid out, worked out from its first lines."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from pregelpy.base.errors import warn
from pregelpy.io.files import File
from pregelpy.io.formats.edge_list import first_rows, header
from pregelpy.io.formats.edge_list.first_rows import FirstRows
from pregelpy.io.formats.edge_list.header import Row
from pregelpy.io.formats.edge_list.kept_fields import KeptFields, kept_fields
from pregelpy.io.options import ColumnChoice, ReadOptions
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import (
    END_OPTIONS,
    ColumnPlaces,
    Sample,
    choose_columns,
    counts_rows,
    log,
)
from pregelpy.io.tables.origins import Origin, origin_from
from pregelpy.io.tables.selection import as_optional, select
from pregelpy.io.text import fields, shown
from pregelpy.io.text.fields import BLANKS, MARKS, is_integer, is_marked, trimmed

_SAY_COMMENTS = "Say comments=True or comments=False (--comments, --no-comments)"

# Which lines that start with # or % are comments: all, only those like `# note`, or none.
Comments = Literal["all", "sure", "none"]


class Layout(NamedTuple):
    """If the source's column is the target's too, it holds both, as Cytoscape writes them."""

    separator: str
    num_fields: int
    columns: ColumnPlaces
    skip_lines: int = 0  # titles and the header
    skip_bytes: int = 0  # at least their length
    header: str | None = None  # joined files repeat it
    integer_ids: bool = True  # in the first rows
    comments: Comments = "all"
    checks_comments: bool = False  # a `#tag` line that fits the table may be an edge
    decimal: str | None = "."
    directed: bool | None = None  # as the file declares it
    direction_column: int | None = None  # Gephi's Type
    node_column: int | None = None  # Neo4j's _id, in a table of both nodes and relationships
    attribute: str | None = None  # the weight's key in NetworkX's last column; "" for no weight
    bounds: tuple[int, int] | None = None  # ids count from 1 up to these
    in_one_piece: bool = False  # a line break may be inside a row, or directions differ
    is_drawn: bool = False
    never_ids: tuple[str, ...] = ()  # without quotes, these stand for a missing value
    skip_missing: bool = False
    origin: Origin | None = None
    kept: KeptFields = KeptFields()
    kept_of_nodes: KeptFields = KeptFields()
    keeps_attributes: bool = False  # of NetworkX's last column


def layout_of(file: File, start: FirstRows, options: ReadOptions) -> Layout | None:
    if start.is_underlined and options.header is None:
        options = options._replace(header=True)
    rows, comments = _without_comments(start, options)
    if not rows:
        return None
    if options.format is None:
        first_rows.refuse_other_notations(rows)
    layout = Layout(start.separator, 0, ColumnPlaces(0, 1, None), directed=start.directed)
    if any(fields.without_attributes(row.text, start.separator)[1] for row in rows):
        key = "weight" if options.weight_column in (None, 3, "3") else options.weight_column
        layout = layout._replace(attribute=str(key or ""))
        options = options._replace(weight_column=False)
    layout, sample = _with_start(layout, start, rows, options)
    layout = _with_columns(layout, sample, options)
    layout = _with_kept(layout, sample, rows, options)
    ends = [sample.columns[at] for at in layout.columns[:2]]
    if options.format is None:
        first_rows.warn_of_quoting(file.name, ends)
    integer_ids = all(is_integer(field) for column in ends for field in column)
    if comments is None:  # between commas, a later `#tag` is an id
        comments = "all" if integer_ids or start.separator == BLANKS else "sure"
    multiline = any(row.may_go_on for row in rows)
    return layout._replace(
        integer_ids=integer_ids,
        comments=comments,
        checks_comments=options.comments is None and not integer_ids,
        in_one_piece=layout.in_one_piece or multiline or layout.keeps_attributes,
        is_drawn=start.is_drawn,
        never_ids=() if options.text_ids else _never_ids(rows[-len(ends[0]) :], layout),
        skip_missing=options.skip_missing,
        origin=_origin(file, layout, sample, start, options),
    )


def _origin(
    file: File, layout: Layout, sample: Sample, start: FirstRows, options: ReadOptions
) -> Origin:
    # Graphalytics' `.e` has nothing but edges.
    may_count = sample.names is None and options.header is None and file.suffix != ".e"
    may_count = may_count and not options.skip_rows and options.format != "graphalytics"
    return origin_from(sample, layout.columns, options)._replace(
        spelt_in=None if options.text_ids or _floats_are_names(layout, sample, start) else file,
        separator=layout.separator,
        id_places=layout.columns[:2],
        skip_missing=options.skip_missing,
        counted_rows=header.rows_if_counted(sample, start.is_all) if may_count else None,
    )


def _floats_are_names(layout: Layout, sample: Sample, start: FirstRows) -> bool:
    """Whether ids such as `1.0` are versions or the like, which must stay as they are spelt."""
    ends = [set(sample.columns[at]) for at in layout.columns[:2]]
    floats = [{x for x in ids if x.endswith(".0")} for ids in ends]
    if not any(floats) or not all(is_integer(x.removesuffix(".0")) for ids in ends for x in ids):
        return False
    # A program writes all the numbers of one column in one way.
    twice = sorted(x for ids, some in zip(ends, floats, strict=True) for x in some if x[:-2] in ids)
    are_quoted = any(f'"{x}"' in row.text for x in twice[:1] or floats[0] for row in start.rows)
    if twice and not are_quoted:
        warn(
            f"{sample.origin}: one column has both {twice[0][:-2]} and {twice[0]}, which are read "
            f"as two vertices: spell them alike, or {fields.SAY_TEXT_IDS}"
        )
    return bool(twice) or (floats == ends and are_quoted)


def _never_ids(data: list[Row], layout: Layout) -> tuple[str, ...]:
    """R, and databases that are told to, put quotes round every name and none round `NA`."""
    quoted = [
        f'"{field}"' in row.text
        for row in data
        for at in layout.columns[:2]
        for field in row.fields[at : at + 1]
        if field not in ("NA", *fields.NEVER_IDS) and '"' not in field
    ]
    # Quotes show the writer's habit only around a field that does not need them.
    by_choice = any(f'"{x}"' in row.text for row in data for x in row.fields if x.isalnum())
    return fields.NEVER_IDS + (("NA",) if quoted and all(quoted) and by_choice else ())


def could_be_an_edge(marked: list[str], width: int, options: ReadOptions) -> bool:
    """Whether the fields of a line that starts with # or % fit the table."""
    return (
        len(marked) == width > 1
        and not header.names_the_ends(marked, options)
        and not vocabulary.share_a_stem([marked[0].lstrip("#%"), marked[1]])
    )


def comment_or_edge(line: str) -> str:
    return f"is {shown(line)} a comment or an edge? {_SAY_COMMENTS}"


def _without_comments(start: FirstRows, options: ReadOptions) -> tuple[list[Row], Comments | None]:
    """Decide whether lines such as `#tag name` are edges; None if there is no such line."""
    if options.comments is False:
        return start.rows, "none"
    plain = [row for row in start.rows if not is_marked(row.text)]
    if start.separator == BLANKS:
        plain = [row._replace(fields=fields.without_remark(row.fields)) for row in plain]
    if options.comments:
        return plain, "all"
    width = len((plain or start.rows)[-1].fields) if start.rows else 0
    marked = (row for row in start.rows if is_marked(row.text))
    ambiguous = [row for row in marked if could_be_an_edge(row.fields, width, options)]
    if _marks_are_ids(start, plain, ambiguous, options):
        return sorted(plain + ambiguous, key=lambda row: row.line), "sure"
    if not plain and not start.is_all:
        raise start.rows[0].error(f"are all these lines comments? {_SAY_COMMENTS}")
    return plain, "all" if ambiguous else None


def _marks_are_ids(
    start: FirstRows, plain: list[Row], ambiguous: list[Row], options: ReadOptions
) -> bool:
    if any(len(row.fields) > 1 and row.fields[1].startswith(MARKS) for row in plain + ambiguous):
        return True
    if not ambiguous or (plain and all(map(is_integer, plain[-1].fields[:2]))):
        return False
    between_blanks = start.separator == BLANKS
    if not plain:
        if between_blanks and len(ambiguous) == 1:
            return False
    elif ambiguous[-1].line > plain[0].line:
        if not between_blanks:
            return True
    elif between_blanks or header.find_start(plain, options)[1]:
        return False
    raise ambiguous[-1].error(comment_or_edge(ambiguous[-1].text))


def _with_start(
    layout: Layout, start: FirstRows, rows: list[Row], options: ReadOptions
) -> tuple[Layout, Sample]:
    """Find the header, the first row of data and the number of fields."""
    names = list(options.names) or _names_in_a_comment(start, rows[0], options)
    at, has_header = (0, False) if names else header.find_start(rows, options)
    first, file = rows[at], rows[at].block.file
    data = [row.fields for row in rows[at:] if not has_header or row.text != first.text]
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
        raise first.error(f"expected a source and a target, found {shown(first.text)}; {hint}")
    width = max(len(trimmed(row, 2)) for row in [model, *data] if len(row) == len(model))
    whole = [row for row in data if len(trimmed(row, width)) == width]
    names = names and [*map(str, names), *[""] * width][:width]
    sample = Sample(file.name, names, [[row[at] for row in whole] for at in range(width)])
    skip_lines = first.line + (has_header and 1 + sum(name.count("\n") for name in model))
    layout = layout._replace(num_fields=width, skip_lines=skip_lines, skip_bytes=first.end())
    return layout, sample


def _names_in_a_comment(start: FirstRows, first: Row, options: ReadOptions) -> list[str] | None:
    above = [row for row in (*start.rows, start.comment) if row and row.line < first.line]
    last = max(above, key=lambda row: row.line, default=None)
    if last is not None and options.header is None:
        header.refuse_two_headers(last, first, start.rows[-1])
    return last and header.commented_names(last.text, start.separator, first.fields, options)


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
        and not (is_integer(row.fields[1]) and f'"{row.fields[1]}"' in row.text[1:])
        for row in rows
    )
    return (is_indented or are_quoted) and len(set(labels)) == len(labels)


def _refuse_quoted_row_numbers(rows: list[Row]) -> None:
    are_quoted = all(row.text.startswith('"') and len(row.fields) > 2 for row in rows)
    is_alone = are_quoted and all(row.text.count('"') == 2 for row in rows)
    if is_alone and counts_rows([row.fields[0] for row in rows]):
        question = "does the first column number the rows, as R's does?"
        raise rows[0].error(f"{question} Say {END_OPTIONS}")


def _with_columns(layout: Layout, sample: Sample, options: ReadOptions) -> Layout:
    names = [name.lower() for name in sample.names or ()]
    direction = sample.direction_column()
    packed = None if options.source_column else header.packed_column(names)
    columns = choose_columns(sample, options, None if packed is None else (packed, packed))
    is_export = {"_id", "_labels"} <= set(names) and vocabulary.named_ends(names)
    return layout._replace(
        columns=columns,
        decimal=options.decimal or _decimal_mark(sample, columns.weight),
        direction_column=direction,
        node_column=names.index("_id") if is_export else None,
        in_one_piece=direction is not None and len(set(sample.columns[direction])) > 1,
    )


def _with_kept(layout: Layout, sample: Sample, rows: list[Row], options: ReadOptions) -> Layout:
    below = [row for row in rows if row.line >= layout.skip_lines]

    def kept(choice: ColumnChoice, ids: Sequence[int], within: range | None) -> KeptFields:
        found = select(
            *(sample.origin, sample.names, layout.num_fields, choice, ids),
            weight=layout.columns.weight,
            direction=layout.direction_column,
            within=within,
        )
        return kept_fields(found, sample, layout.header, below, layout.separator, options.decimal)

    ends, choice = layout.columns[:2], options.edge_columns
    if layout.attribute is not None:  # Any later row may bring a new key.
        found = kept(as_optional(choice), ends, None)
        return layout._replace(kept=found, keeps_attributes=bool(choice))
    if layout.node_column is None:
        return layout._replace(kept=kept(choice, ends, None))
    # APOC writes the properties of nodes before the ends, and those of relationships after them.
    of_nodes = kept(as_optional(options.vertex_columns), [layout.node_column], range(min(ends)))
    of_edges = kept(choice, ends, range(min(ends), layout.num_fields))
    return layout._replace(kept=of_edges, kept_of_nodes=of_nodes)


def _decimal_mark(sample: Sample, weight: int | None) -> str | None:
    """The mark that a weight which can be read in only one way has, if all such agree."""
    found = [fields.readings(value) for value in (() if weight is None else sample.columns[weight])]
    marks = {next(iter(readings)) for readings in found if len(readings) == 1}
    return marks.pop() if len(marks) == 1 else None
