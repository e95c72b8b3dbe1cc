"""Testing ids that Arrow cannot compare: tuples, those of mixed types, and a bipartite graph's."""

import functools
from fractions import Fraction

import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.cli.filters import constants
from pregelpy.cli.filters.syntax import Node
from pregelpy.storage.id_types.extension import IdExtension


def is_among(column: pc.Expression, kind: IdExtension, nodes: tuple[Node, ...]) -> pc.Expression:
    listed = kind.id_type.column_of([_id_in(node, kind) for node in nodes]).storage
    stored = column.cast(kind.storage_type)
    if not pa.types.is_struct(kind.storage_type):
        return constants.if_known(stored, stored.isin(listed))
    sides = (
        _is_on_side(pc.struct_field(stored, at), ids) for at, ids in enumerate(listed.flatten())
    )
    return constants.if_known(stored, functools.reduce(pc.or_kleene, sides))


def _is_on_side(side: pc.Expression, ids: pa.Array) -> pc.Expression:
    ids = getattr(ids, "storage", ids)
    return side.cast(ids.type).isin(ids.drop_null())


def _id_in(node: Node, kind: IdExtension) -> object:
    id: object = kind.id_type.parse(node.value) if isinstance(node.value, str) else node.value
    if isinstance(id, Fraction):
        id = int(id) if id.denominator == 1 else float(id)
    if id is None or not kind.id_type.holds(id):
        first = kind.storage_type.field(0).name if kind.storage_type.num_fields else 0
        raise node.span.error(f"the ids are {kind.id_type.plural}: write one as '({first}, 1)'")
    return id
