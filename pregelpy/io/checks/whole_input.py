"""The checks that no part of an input can make alone. Every worker makes them together."""

import itertools
from collections import Counter

from pregelpy.base.errors import PregelError, warn
from pregelpy.io.tables.choice import END_OPTIONS
from pregelpy.io.tables.columns import is_text
from pregelpy.io.tables.origins import Shape, origin_of
from pregelpy.storage.collective import Group, share
from pregelpy.storage.edge_table import EdgeTable


def reconcile(group: Group, tables: list[EdgeTable]) -> None:
    """`tables` are this worker's parts. Their ids may change."""
    origins = [origin_of(table) for table in tables]
    shapes: dict[Shape, str] = {}
    rows: Counter[str] = Counter()
    for table, origin in zip(tables, origins, strict=True):
        if origin.shape and table.num_edges:
            shapes.setdefault(origin.shape, origin.name)
        if origin.start is not None and origin.counted_rows:
            rows[origin.name] += table.num_edges
    spelt = any(any(map(is_text, t.id_columns())) for t in tables if origin_of(t).spelt_in)
    spaces = sorted({space for origin in origins for space in origin.spaces if space})
    listed = [(name, *shape) for shape, name in shapes.items()]
    flags = any(x.bipartite for x in origins), any(x.text_columns for x in origins)
    everyone = share(group, (listed, dict(rows), spelt, spaces, *flags))
    all_shapes, all_rows, all_spelt, all_spaces, bipartite, untyped = zip(*everyone, strict=True)
    _refuse_other_shapes({Shape(*rest): name for name, *rest in itertools.chain(*all_shapes)})
    _warn_of_counts(tables, sum(map(Counter, all_rows), Counter()))
    if any(untyped):
        from pregelpy.io.checks import column_types

        column_types.settle(group, tables)
    if any(bipartite):
        from pregelpy.io.checks import sides

        sides.keep_apart(group, tables, any(all_spelt))
        return
    if any(all_spelt):
        from pregelpy.io.checks import spelling

        spelling.resolve(group, tables)
    if len(spaces := sorted(set(itertools.chain(*all_spaces)))) > 1:
        from pregelpy.io.checks import id_spaces

        id_spaces.keep_apart(group, tables, spaces)


def _refuse_other_shapes(names: dict[Shape, str]) -> None:
    for one, other in itertools.combinations(names, 2):
        if not one.fits(other):
            weights = ", and weight_column=False (--no-weights)" * (one.weighted != other.weighted)
            raise PregelError(
                f"{names[one]} and {names[other]} have different columns, so they are not parts of "
                "one table. Name the edges' files alone, and any vertices' with vertices= "
                f"(--vertices). If all hold edges, say {END_OPTIONS}{weights}"
            )


def _warn_of_counts(tables: list[EdgeTable], rows_of_pieces: Counter[str]) -> None:
    counted = (
        origin.name
        for table, origin in zip(tables, map(origin_of, tables), strict=True)
        if not origin.start
        and origin.counted_rows == rows_of_pieces.get(origin.name, table.num_edges)
    )
    for name in counted:
        warn(
            f"{name}: the first row was read as an edge, but it matches the counts of the vertices "
            "and edges below it. Say header=True or skip_rows=1 (--header, --skip-rows 1) to skip "
            "it, or header=False (--no-header) if it is an edge"
        )
