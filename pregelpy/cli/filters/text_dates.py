"""Dates in a column of text. Only those that start with the year sort as the times do."""

import re
from collections.abc import Callable, Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.cli.filters.syntax import ORDERINGS, Node

_ISO_DATE = r"^\d{4}-\d\d"
_ANY_DATE = re.compile(rf"{_ISO_DATE}|\d{{1,2}}[-/.]\d{{1,2}}[-/.]\d{{4}}\b")


def refuse_unordered(
    tree: Node, types: Mapping[str, pa.DataType], count: Callable[[pc.Expression], int]
) -> None:
    """`count` gives the number of rows for which a condition holds."""
    for column, date in _ordered_against_dates(tree):
        if types[str(column.value)] != pa.large_string():
            continue
        is_odd = ~pc.match_substring_regex(pc.field(column.value), f"^$|{_ISO_DATE}")
        if odd := count(is_odd):
            raise column.span.error(
                f"{column.span.text} is text, and {odd:,} of its entries would not sort by time: "
                "the dates in the file must be written as 2024-01-31"
            )
        if not re.match(_ISO_DATE, str(date.value)):
            raise date.span.error("expected a date such as '2024-01-31'")


def _ordered_against_dates(node: Node) -> Iterator[tuple[Node, Node]]:
    if node.operator in ORDERINGS:
        for column, date in (node.operands, node.operands[::-1]):
            is_date = date.operator == "constant" and _ANY_DATE.match(str(date.value))
            if column.operator == "column" and is_date:
                yield column, date
    for operand in node.operands:
        yield from _ordered_against_dates(operand)
