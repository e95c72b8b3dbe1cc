"""Ids other than 64-bit integers. A vertex's number is its id's rank; no worker needs them all."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.base.arrays import Column, Ids, Indices, Mask
from pregelpy.base.arrow import (
    PlainText,
    flags_in,
    text_from_plain,
    text_to_plain,
    to_arrow,
    to_numpy,
)
from pregelpy.base.errors import PregelError
from pregelpy.storage.collective import Group, share
from pregelpy.storage.columns import Columns
from pregelpy.storage.csr import inverse
from pregelpy.storage.dictionary import map_ids, rank_table
from pregelpy.storage.edge_table import EdgeTable, IdColumn, narrowed
from pregelpy.storage.id_types import STRING, IdType, common_type, types_in
from pregelpy.storage.id_types.extension import with_nulls
from pregelpy.storage.ownership import NO_CUTS, positions_by_owner, positions_by_worker

# So many samples from each worker cut the keys into ranges within a few percent of equal.
_SAMPLES = 1024


@dataclass(eq=False)
class Names:
    """The ids numbered from `first` on. `cuts` tells which worker holds the others."""

    text: pa.Array  # the ids' keys
    first: int
    cuts: Ids
    id_type: IdType = STRING

    def of(self, numbers: Column) -> pa.Array:
        """The id of each number; null for one that is not held here."""
        if self.id_type == STRING:
            return self.text.take(to_arrow(*self._places(numbers)))
        keys, absent = self.keys_of(numbers)
        return with_nulls(self.id_type.ids_of(keys), absent)

    def with_objects(self, columns: Columns) -> Columns:
        """With the user's own objects, if these names keep them, in the columns that hold ids."""
        return columns

    def keys_of(self, numbers: Column) -> tuple[pa.Array, Mask]:
        """The keys of the numbers that are held here, and which numbers are not."""
        places, absent = self._places(numbers)
        return self.text.take(to_arrow(places[~absent])), absent

    def _places(self, numbers: Column) -> tuple[Indices, Mask]:
        places = numbers.astype(np.int64) - self.first
        return places, (places < 0) | (places >= len(self.text))

    def numbers(self, ids: list[object]) -> Ids:
        """The number of each id; -1 for one that is not held here."""
        return self.numbers_of_keys(self.id_type.keys_of(self.id_type.column_of(ids)))

    def find(self, group: Group, columns: list[IdColumn]) -> list[Ids]:
        """Like `numbers`, for columns of ids, but asks the workers that hold them."""
        keys = pa.concat_arrays([self.text[:0], *map(self._keys_in, columns)])
        lowest = share(
            group, self.id_type.comparable(self.text[:1]).view(pa.large_binary()).to_pylist()
        )
        holders = np.zeros(len(keys), np.uint16)
        for worker in (worker for worker, first in enumerate(lowest) if worker and first):
            is_above = pc.greater_equal(keys.view(pa.large_binary()), lowest[worker][0])
            holders[flags_in(is_above)] = worker
        places = positions_by_worker(holders, group.count)
        asked = group.exchange([keys.take(to_arrow(at)) for at in places])
        found = self.numbers_of_keys(pa.concat_arrays(asked))
        replies = group.exchange(np.split(found, np.cumsum([*map(len, asked)])[:-1]))
        numbers = np.concatenate(replies)[inverse(np.concatenate(places))]
        return np.split(numbers, np.cumsum([*map(len, columns)], dtype=int))[:-1]

    def _keys_in(self, ids: IdColumn) -> pa.Array:
        kinds = types_in([ids])
        try:
            common_type({self.id_type, *kinds})
            return self.id_type.keys_of(ids)
        except pa.ArrowException:
            given = " and ".join(kind.plural if kind else "integers" for kind in kinds)
            raise PregelError(
                f"the table's ids are {given}, and the graph's {self.id_type.plural}"
            ) from None

    def numbers_of_keys(self, keys: pa.Array) -> Ids:
        wanted, held = map(self.id_type.comparable, (keys, self.text))
        found = to_numpy(pc.index_in(wanted, held).fill_null(-1)).astype(np.int64)
        return np.where(found < 0, -1, found + self.first)

    def fetch(self, group: Group, numbers: Column) -> pa.Array:
        """Like `of`, but asks the workers that hold them."""
        places = positions_by_owner(self.cuts, numbers)
        replies = map(self.keys_of, group.exchange([numbers[at] for at in places]))
        got = group.exchange([(text_to_plain(keys), absent) for keys, absent in replies])
        ids = self.id_type.ids_of(joined_keys([plain for plain, _ in got], self.id_type))
        ids = with_nulls(ids, np.concatenate([absent for _, absent in got]))
        return ids.take(to_arrow(inverse(np.concatenate(places))))


def joined_keys(plains: Iterable[PlainText], id_type: IdType) -> pa.Array:
    return pa.concat_arrays([text_from_plain(plain, id_type.key_type) for plain in plains])


def number_keys(group: Group, table: EdgeTable, id_type: IdType) -> Names:
    """Replace the keys in every worker's table by their ranks among all workers' keys."""
    mine = rank_table(table, id_type.key_type)
    if group.count == 1:
        names = Names(_without_equals(mine, id_type), 0, NO_CUTS, id_type)
        if len(names.text) < len(mine):
            map_ids(table, narrowed(names.numbers_of_keys(mine)).take)
        return names
    pieces = _split_sorted(group, mine, id_type)
    plains = group.exchange([text_to_plain(piece) for piece in pieces])
    asked = joined_keys(plains, id_type)  # Separate look-ups would each hash the keys again.
    names = names_in_order(group, [_without_equals(asked.unique().sort(), id_type)], id_type)
    numbers = names.numbers_of_keys(asked)
    replies = np.split(numbers, np.cumsum([len(ends) - 1 for ends, _ in plains[:-1]]))
    map_ids(table, narrowed(np.concatenate(group.exchange(replies))).take)
    return names


def _without_equals(keys: pa.Array, id_type: IdType) -> pa.Array:
    """Of sorted keys, one for ids that are equal but spelt differently: (1, 2) and (1.0, 2)."""
    if (starts := id_type.comparable(keys)) is keys or not len(keys):
        return keys
    return keys.filter(to_arrow(np.r_[True, flags_in(pc.not_equal(starts[1:], starts[:-1]))]))


def names_in_order(group: Group, texts: list[pa.Array], id_type: IdType) -> Names:
    """Number keys that rise from array to array, and from worker to worker."""
    held = pa.concat_arrays(texts)
    starts = np.cumsum([0, *share(group, len(held))])
    return Names(held, int(starts[group.index]), starts[1:-1], id_type)


def _split_sorted(group: Group, text: pa.Array, id_type: IdType) -> list[pa.Array]:
    """Cut this worker's sorted keys at splitters that all workers agree on."""
    text = text.view(pa.large_binary())
    picks = np.arange(0, len(text), max(1, len(text) // _SAMPLES))
    picked = id_type.comparable(text.take(picks)).to_pylist()
    samples = sorted(x for part in share(group, picked) for x in part)
    splitters = [
        samples[len(samples) * i // group.count] if samples else b"" for i in range(1, group.count)
    ]
    bounds = [bisect.bisect_left(text, s, key=lambda item: item.as_py()) for s in splitters]
    return [text[a:b] for a, b in zip([0, *bounds], [*bounds, len(text)], strict=True)]
