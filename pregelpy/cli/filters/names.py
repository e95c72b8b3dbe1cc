"""The error for a name in a filter that is no column."""

from collections.abc import Collection, Iterator

from pregelpy.base.errors import ParameterError, nearest_columns
from pregelpy.cli.filters.syntax import COMPARISONS, Node, columns_in


def unknown_name(tree: Node, name: str, known: Collection[str], hint: str = "") -> ParameterError:
    column = next(node for node in columns_in(tree) if node.value == name)
    problem = f"there is no column {column.span.text}"
    if column in _compared_with(tree, known):
        problem += f" (if it is text, it needs quotes: '{column.span.text}')"
    elif name == "weight":
        problem = "the edges have no weights"
    return column.span.error(problem + (hint or nearest_columns(name, known)))


def _compared_with(node: Node, known: Collection[str]) -> Iterator[Node]:
    """What stands opposite a known column, as NL does in `country = NL`."""
    if node.operator in (*COMPARISONS, "like"):
        for one, other in (node.operands, node.operands[::-1]):
            if one.operator == "column" and one.value in known:
                yield other
    for operand in node.operands:
        yield from _compared_with(operand, known)
