"""The fields of a text table that the user keeps, and what its quotes say of them."""

from typing import NamedTuple

from pregelpy.io.formats.edge_list.header import Row
from pregelpy.io.tables.choice import Sample
from pregelpy.io.tables.selection import KeptColumn, Selection
from pregelpy.io.text import fields
from pregelpy.io.text.fields import Quoted


class KeptFields(NamedTuple):
    """A parser gives each column as text, with a null for each field that is absent."""

    columns: tuple[KeptColumn, ...] = ()
    offered: tuple[str, ...] = ()
    absent: tuple[str, ...] = ("", *fields.NEVER_IDS)  # without quotes
    quotes_all: bool = False  # The writer quotes every field, so "" is absent too.
    quoted: tuple[str, ...] = ()  # the columns that their quotes show to be text
    decimal: str | None = None  # as the user gave it
    has_commas: bool = False  # Some column of the first rows has decimal commas.

    def __bool__(self) -> bool:
        return bool(self.columns)

    def text_of(self, field: str) -> str | None:
        if isinstance(field, Quoted):
            return None if self.quotes_all and not field else field
        return None if field in self.absent else field


def kept_fields(
    selection: Selection,
    sample: Sample,
    header: str | None,
    rows: list[Row],
    separator: str,
    decimal: str | None,
) -> KeptFields:
    """`header` is the line of the names, and `rows` are the first rows below it."""
    kept = KeptFields(*selection, decimal=decimal)
    if not kept:
        return kept
    kept = kept._replace(has_commas=any(map(_has_decimal_commas, sample.columns)))
    split = (_with_quotes(row.text, separator) for row in rows if row.text != header)
    data = [row for row in split if len(row) >= len(sample.columns)]
    names = _with_quotes(header or "", separator)
    has_bare = any(field and not isinstance(field, Quoted) for row in data for field in row)
    if _are_quoted_by_choice(names):  # R writes a missing value as NA, and quotes the text "NA".
        return kept._replace(absent=(*kept.absent, "NA"), quotes_all=not has_bare)
    quotes_integers = not has_bare and all(fields.is_integer(row[0]) for row in data)
    if sample.names is None or quotes_integers:
        return kept._replace(quotes_all=bool(data) and not has_bare)
    quoted = (
        column.name
        for column in kept.columns
        if _are_quoted_by_choice([row[column.place] for row in data], separator, kept.absent)
    )
    return kept._replace(quoted=tuple(quoted))


def _with_quotes(line: str, separator: str) -> list[str]:
    try:
        return fields.split(line, separator, quoted=Quoted)
    except ValueError:  # The row goes on in the next line, or gets its error when it is parsed.
        return []


def _are_quoted_by_choice(
    values: list[str], separator: str = ",", absent: tuple[str, ...] = ("",)
) -> bool:
    """Whether all have quotes, although one would not need them."""
    if any(not isinstance(value, Quoted) and value not in absent for value in values):
        return False
    return any(isinstance(x, Quoted) and x and separator not in x for x in values)


def _has_decimal_commas(values: list[str]) -> bool:
    found = [fields.readings(value) for value in values if not fields.is_missing(value)]
    marks = {next(iter(readings)) for readings in found if len(readings) == 1}
    return all(found) and marks == {","} and any("," in value for value in values)
