"""The values of a program's attributes in its lanes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pregelpy.base.arrays import Bytes, Column
from pregelpy.model.kinds import Kind
from pregelpy.model.parameters import PerVertex, parameters_of
from pregelpy.storage.shard import Shard
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.groups import address_of
from pregelpy.vertex.compiler.placement import BySlot, Placement, as_stored, describe
from pregelpy.vertex.spec import ProgramSpec


class Attributes:
    def __init__(
        self, spec: ProgramSpec, placement: Placement, effects: Effects, shard: Shard, lane: Bytes
    ) -> None:
        self._fields, self._used = placement.attributes, effects.members
        self._parameters, self._shard, self._lane = parameters_of(spec.program), shard, lane
        self._arrays: dict[str, Column] = {}  # compiled code has only their addresses
        for name in self._used & spec.attributes.keys():
            self._store(name, spec.attributes[name])

    def assign(self, name: str, value: Any) -> bool:
        """Store an attribute's new value. False if that needs other code."""
        if name not in self._used:
            return True
        field, wanted = self._fields.get(name), describe(name, value, self._parameters.get(name))
        if field is None or type(wanted) is not type(field) or wanted[1:] != field[1:]:
            return False
        self._store(name, value)
        return not isinstance(field, fields.Constant) or wanted == field

    def _store(self, name: str, value: Any) -> None:
        match self._fields[name]:
            case fields.Cell(offset=offset, kind=kind):
                self._lane[offset + kind.dtype.itemsize] = value is not None
                if value is not None:
                    np.ndarray(1, kind.dtype, self._lane, offset)[:] = kind.coerce(as_stored(value))
            case fields.Table(offset=offset, dtype=dtype):
                self._store_array(name, offset, np.ascontiguousarray(value, dtype), value.shape)
            case BySlot(offset=offset, kind=kind):
                self._store_array(name, offset, self._by_slot(kind, value), [bool(value)])

    def _store_array(self, name: str, offset: int, array: Column, words: Sequence[int]) -> None:
        self._arrays[name] = array
        np.ndarray(1 + len(words), np.int64, self._lane, offset)[:] = [address_of(array), *words]

    def _by_slot(self, kind: Kind, given: PerVertex | None) -> Column:
        array = np.zeros(len(self._shard.ids) + 1 if given else 1, kind.dtype)
        if given:  # the extra entry takes the vertices of other shards
            slots = self._shard.slots_of(np.fromiter(given.by_id, np.int64))
            array[slots] = kind.to_array(list(given.by_id.values()))
        return array
