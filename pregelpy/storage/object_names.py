"""The ids of a graph that was made of a user's objects, which stay in the user's process."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.base.arrays import Column, Ids
from pregelpy.base.arrow import to_arrow, to_numpy
from pregelpy.storage.collective import Group
from pregelpy.storage.columns import Columns
from pregelpy.storage.csr import inverse
from pregelpy.storage.edge_table import IdColumn
from pregelpy.storage.id_types import STRING, objects, type_of
from pregelpy.storage.id_types.extension import replaced
from pregelpy.storage.id_types.spelling import spelt
from pregelpy.storage.names import Names
from pregelpy.storage.ownership import NO_CUTS


@dataclass(eq=False)
class ObjectNames(Names):
    """It gives back the very objects that it was given, and finds them as a dict does."""

    id_type: objects.ObjectIds = objects.OBJECT
    ids: list[object] = field(default_factory=list)  # in the order of their numbers

    @functools.cached_property
    def _column(self) -> pa.Array:
        texts = self.id_type.ids_of(self.text).storage
        kind = objects.extension_with(self.id_type, texts.to_pylist(), self.ids)
        return pa.ExtensionArray.from_storage(kind, texts)

    @functools.cached_property
    def _numbers(self) -> dict[object, int]:
        return {id: number for number, id in enumerate(self.ids)}

    def of(self, numbers: Column) -> pa.Array:
        return self._column.take(to_arrow(*self._places(numbers)))

    def with_objects(self, columns: Columns) -> Columns:
        def own(ids: pa.Array) -> pa.Array:
            is_own = ids.type == self.id_type.arrow_type
            return pa.ExtensionArray.from_storage(self._column.type, ids.storage) if is_own else ids

        return Columns({name: replaced(column, own) for name, column in columns.items()})

    def numbers(self, ids: list[object]) -> Ids:
        return np.fromiter((self._numbers.get(id, -1) for id in ids), np.int64, len(ids))

    def find(self, group: Group, columns: list[IdColumn]) -> list[Ids]:
        return list(map(self._found, columns))

    def _found(self, ids: IdColumn) -> Ids:
        """Text holds the ids themselves, or else their spelling, as a file of this graph's does."""
        found, kind = self.numbers(ids.tolist()), type_of(getattr(ids, "type", pa.int64()))
        if kind != STRING:
            return found
        places = pc.index_in(getattr(ids, "storage", ids), self._column.storage)
        is_spelling = places.null_count < np.count_nonzero(found < 0)
        return to_numpy(places.fill_null(-1)).astype(np.int64) if is_spelling else found

    def __getstate__(self) -> dict[str, object]:
        return {own.name: getattr(self, own.name) for own in fields(self)}


def names_of_objects(ids: Sequence[object]) -> tuple[ObjectNames, Ids]:
    """Also returns the number of each of `ids`, of which no two are equal."""
    found = spelt(ids, {})
    keys = objects.keys_in(found)
    rising = to_numpy(pc.sort_indices(keys)).astype(np.int64)
    id_type = objects.type_with(found.classes, found.opaque)
    in_order = [ids[at] for at in rising.tolist()]
    names = ObjectNames(keys.take(to_arrow(rising)), 0, NO_CUTS, id_type, in_order)
    return names, inverse(rising).astype(np.int64)
