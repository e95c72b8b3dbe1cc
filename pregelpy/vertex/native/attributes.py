"""The values of a program's attributes in its lanes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Bytes, Column, Ids
from pregelpy.model.from_objects import fits
from pregelpy.model.kinds import Kind
from pregelpy.model.parameters import PerVertex
from pregelpy.model.row_kinds import row_kind
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.groups import address_of
from pregelpy.vertex.compiler.placement import BySlot, Placement, attributes_of, describe
from pregelpy.vertex.globals import changeable
from pregelpy.vertex.native.columns import rows_of
from pregelpy.vertex.native.memory import Memory
from pregelpy.vertex.native.topology import Topology
from pregelpy.vertex.spec import ProgramSpec


class Attributes:
    def __init__(
        self,
        spec: ProgramSpec,
        placement: Placement,
        effects: Effects,
        topology: Topology,
        lane: Bytes,
        memory: Memory,
    ) -> None:
        self._spec, self._fields, self._used = spec, placement.attributes, effects.members
        self._topology, self._lane, self._memory = topology, lane, memory
        self._owners: dict[str, object] = {}  # Compiled code has only their addresses.
        values = attributes_of(spec)
        for name in self._used & values.keys():
            self._store(name, values[name])
        shared = changeable(spec)
        totals = [name for name in values if name.endswith(".value")]
        #: What may change without being assigned, as it was last stored.
        self._watched = {x: _encoded(values[x]) for x in self._used & {*shared, *totals}}

    @property
    def watches(self) -> bool:
        return bool(self._watched)

    @property
    def are_shared(self) -> bool:
        """Whether code outside the run can change some in place."""
        return self.watches or any(
            isinstance(self._fields.get(x), fields.Table) for x in self._used
        )

    def refresh(self) -> bool:
        """Store the aggregators of objects and the globals that have changed. See `assign`."""
        values = attributes_of(self._spec) if self._watched else {}
        for name, before in self._watched.items():
            if (now := _encoded(values[name])) is None or now != before:
                self._watched[name] = now
                if not self.assign(name, values[name]):
                    return False
        return True

    def assign(self, name: str, value: Any) -> bool:
        """Store an attribute's new value. False if that needs other code."""
        if name not in self._used:
            return True
        field = self._fields.get(name)
        if not _fits_as_it_is(field, value):
            wanted = describe(self._spec, name, value)
            if field is None or type(wanted) is not type(field) or wanted[1:] != field[1:]:
                return False
            if isinstance(field, fields.Constant):
                return wanted == field
        self._store(name, value)
        return True

    def take_vertices(self, ids: Ids) -> None:
        """A vertex that was removed and is added again may have its entry in a parameter."""
        for name in (x for x in self._used if isinstance(self._fields.get(x), BySlot)):
            given = getattr(self._spec.program, name)
            if given and not given.by_id.keys().isdisjoint(ids.tolist()):
                self._store(name, given)

    def _store(self, name: str, value: Any) -> None:
        match self._fields[name]:
            case fields.Cell(offset=offset, declared=kind) if kind.holds_objects:
                self._owners[name] = rows = rows_of(kind, [value], f"self.{name}")
                np.ndarray(1, rows.array.dtype, self._lane, offset)[:] = rows.array
                self._memory.forget_attributes()
            case fields.Cell(offset=offset, declared=kind):
                np.ndarray(1, kind.dtype, self._lane, offset)[:] = kind.coerce(value)
            case fields.Table(offset=offset, dtype=dtype):
                self._store_array(name, offset, np.ascontiguousarray(value, dtype), value.shape)
            case BySlot(offset=offset, kind=kind):
                self._store_array(name, offset, self._by_slot(name, kind, value), [bool(value)])

    def _store_array(self, name: str, offset: int, array: Column, words: Sequence[int]) -> None:
        self._owners[name] = array
        np.ndarray(1 + len(words), np.int64, self._lane, offset)[:] = [address_of(array), *words]

    def _by_slot(self, name: str, kind: Kind, given: PerVertex | None) -> Column:
        array = np.zeros(len(self._topology.ids) + 1 if given else 1, row_kind(kind).dtype)
        if given:  # The extra entry takes the vertices of other shards.
            rows = self._owners[f"{name}[]"] = rows_of(
                kind, [*given.by_id.values()], f"self.{name}"
            )
            array[self._topology.slots_of(np.fromiter(given.by_id, np.int64))] = rows.array
        return array


def _fits_as_it_is(field: object, value: object) -> bool:
    """An empty list, say, needs no code of its own."""
    holds_objects = isinstance(field, fields.Cell) and field.declared.holds_objects
    return holds_objects and fits(field.declared, [value], ints_as_floats=False)  # type: ignore[attr-defined]


def _encoded(value: object) -> bytes | None:
    """Equality would not do: equal dicts may differ in order, and equal numbers in class."""
    try:
        return codec.pack(value)
    except codec.CannotTravel:
        return None
