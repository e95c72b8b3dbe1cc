"""Which vertices and edges of a shard satisfy a pyarrow expression."""

from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.base.arrays import Ids, Mask, Slots
from pregelpy.base.arrow import flags_in, to_arrow
from pregelpy.base.errors import PregelError
from pregelpy.base.threads import map_threads
from pregelpy.storage.collective import Group
from pregelpy.storage.csr import rows_at
from pregelpy.storage.evaluation import evaluated, problem_in
from pregelpy.storage.order import with_arcs
from pregelpy.storage.shard import Shard, columns_of

# Setting up an evaluation takes as long as comparing some ten thousand rows.
_BLOCK_ROWS = 1 << 19


def _needs_ids(expression: pc.Expression, columns: Mapping[str, pa.Array]) -> bool:
    """An expression does not list its columns, but it fails without one that it reads."""
    try:
        evaluated(expression, {name: column[:0] for name, column in columns.items()})
    except pa.ArrowInvalid:
        return True
    return not columns  # A table without columns has no rows either.


def _matches(expression: pc.Expression, columns: Mapping[str, pa.Array]) -> Mask:
    """A row for which the expression is null does not match."""
    try:
        chunks = evaluated(expression, columns).cast(pa.bool_()).chunks
    except pa.ArrowException as error:
        raise PregelError(f"the filter {expression} failed: {problem_in(error)}") from None
    return np.concatenate([np.empty(0, bool), *map(flags_in, chunks)])


def _users_ids(group: Group, shard: Shard, numbers: Ids) -> pa.Array:
    if shard.names is None:
        return to_arrow(numbers)
    return shard.names.of(numbers) if group.count == 1 else shard.names.fetch(group, numbers)


def matching_vertices(group: Group, shard: Shard, expression: pc.Expression) -> Ids:
    owned, columns = shard.ids[: shard.num_owned], dict(shard.vertex_columns)
    if _needs_ids(expression, columns):
        columns = {"id": _users_ids(group, shard, owned)} | columns
    return owned[_matches(expression, columns)]


def with_matching_edges(group: Group, shard: Shard, expression: pc.Expression) -> Shard:
    """Each worker that holds an edge decides for itself, so no edge moves."""
    data, num_arcs = columns_of(shard), len(shard.out.targets)
    columns = ({} if data.weights is None else {"weight": to_arrow(data.weights)}) | dict(data)
    ends_at = _ends_of(group, shard) if _needs_ids(expression, columns) else lambda at: {}
    dtype = np.uint32 if num_arcs < 2**32 else np.int64

    def places_in(start: int) -> Slots:
        at = slice(start, min(start + _BLOCK_ROWS, num_arcs))
        rows = ends_at(at) | {name: column[at] for name, column in columns.items()}
        return np.add(
            np.flatnonzero(_matches(expression, rows)), start, dtype=dtype, casting="unsafe"
        )

    found = map_threads(places_in, range(0, num_arcs, _BLOCK_ROWS))
    return with_arcs(shard, np.concatenate([np.empty(0, dtype), *found]))


def _ends_of(group: Group, shard: Shard) -> Callable[[slice], dict[str, pa.Array]]:
    """Both arcs of an undirected edge have its lower id as their source, as in `edges()`."""
    ids = _users_ids(group, shard, shard.ids)

    def ends_at(at: slice) -> dict[str, pa.Array]:
        sources, targets = rows_at(shard.out, at), shard.out.targets[at]
        if not shard.directed:
            turned = shard.ids.take(sources) > shard.ids.take(targets)
            sources, targets = (
                np.where(turned, targets, sources),
                np.where(turned, sources, targets),
            )
        return {"source": ids.take(to_arrow(sources)), "target": ids.take(to_arrow(targets))}

    return ends_at
