"""Folding what compiled code has logged for the aggregators of objects."""

import ctypes

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Column
from pregelpy.model import kinds
from pregelpy.model.kinds import Kind
from pregelpy.model.plain_kinds import from_plain
from pregelpy.model.reducers import Aggregator
from pregelpy.model.row_kinds import row_kind
from pregelpy.model.rows import Rows
from pregelpy.model.user_errors import user_error
from pregelpy.vertex.spec import ProgramSpec


def fold_additions(spec: ProgramSpec, log: Column) -> None:
    for address, first in zip(*np.unique(log["description"], return_index=True), strict=True):
        name, plain = codec.unpack(ctypes.string_at(int(address), int(log["length"][first])))
        add = Aggregator(spec.aggregators[name]).add_partial
        added = _objects_at(from_plain(plain), log["row"][log["description"] == address])
        try:
            for value in added:
                add(value)
        except Exception as error:
            raise user_error(error, f"{spec.name}'s aggregator {name}") from error


def _objects_at(kind: Kind, addresses: Column) -> list[object]:
    """Each row is read as a tuple of one."""
    single = kinds.Collection(tuple, kind)
    rows = np.zeros(len(addresses), row_kind(single).dtype)
    rows["items"], rows["length"] = addresses, 1
    return [value for (value,) in Rows(single, rows).to_objects()]
