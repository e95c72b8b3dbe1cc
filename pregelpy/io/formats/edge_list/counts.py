"""A first row that holds the numbers of vertices and edges, and looks like an edge."""

from pregelpy.io.tables.choice import Sample
from pregelpy.io.text.fields import is_integer

# From here on it is no chance that a row counts the edges, even if some vertices have none.
_MANY_EDGES = 100
_SEVERAL_EDGES = 10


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
