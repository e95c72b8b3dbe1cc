"""The values that vertices start with."""

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Column
from pregelpy.base.errors import PregelError, vertex_label
from pregelpy.model import kinds
from pregelpy.model.kinds import Kind, Scalar
from pregelpy.storage.shard import Shard
from pregelpy.vertex.spec import ProgramSpec


def blank(kind: Kind, count: int) -> Column:
    return np.full(count, None) if kind.holds_objects else np.zeros(count, kind.dtype)


def starting_values(spec: ProgramSpec, shard: Shard) -> Column:
    """A new array, by slot: the graph's values in the program's type, or zeros."""
    kind, given = spec.value, shard.values
    if given is None or kind == kinds.UNIT or not spec.program.reads_starting_values:
        return blank(kind, shard.num_owned)
    plain = isinstance(kind, Scalar) and given.ndim == 1 and given.dtype != np.uint64
    if plain and kinds.widens(given.dtype.kind, kind.dtype.kind):
        return given.astype(kind.dtype)
    values, items = [], list(given) if given.dtype.kind in "mM" else given.tolist()
    for vertex, value in zip(shard.ids.tolist(), items, strict=False):
        try:
            if kind.holds_objects:  # a copy, since the program may change it in place
                values.append(codec.unpack(codec.pack(value)))
            else:
                values.append(kind.zero() if value is None else kind.coerce(value))
        except (TypeError, OverflowError, codec.CannotTravel) as error:
            failure = PregelError(f"the starting value of vertex {vertex_label(vertex)}: {error}")
            raise failure from None
    return kind.to_array(values)
