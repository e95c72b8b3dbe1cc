"""Sorting and permuting large arrays with NumPy, on all threads."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrays import Column, Slots
from pregelpy.base.arrow import flat_array, is_flat, nulls_in, plain_values, to_arrow
from pregelpy.base.threads import map_threads, thread_count
from pregelpy.storage.csr import BLOCK, blocks

Keys = NDArray[np.uint64]
Permutation = NDArray[np.integer]


def sort_in_place(keys: Keys) -> None:
    """Split at medians until each thread has a part to sort."""
    parts = [keys]
    while len(parts) < thread_count() and len(parts[0]) > BLOCK:
        map_threads(lambda part: part.partition(len(part) // 2), parts)
        parts = [half for part in parts for half in np.split(part, [len(part) // 2])]
    map_threads(np.ndarray.sort, parts)


def stable_order(slots: Slots, places: Permutation) -> Permutation:
    """`places` by rising `slots[places]`, and among equals in the order that they have.

    A direct sort of keys that end in their index is several times faster than an indirect one.
    """
    if len(places) >= 2**32:
        return places[np.argsort(slots[places], kind="stable")]
    keys, order = np.empty(len(places), np.uint64), np.empty_like(places)

    def tag(at: slice) -> None:
        np.left_shift(slots.take(places[at]), 32, out=keys[at], dtype=np.uint64)
        keys[at] |= np.arange(at.start, at.stop, dtype=np.uint64)

    def untag(at: slice) -> None:
        places.take((keys[at] & (2**32 - 1)).view(np.intp), out=order[at], mode="wrap")

    map_threads(tag, blocks(len(places)))
    sort_in_place(keys)
    map_threads(untag, blocks(len(places)))
    return order


def permuted(column: Column, order: Permutation, spent: Column | None = None) -> Column:
    """In blocks, because NumPy widens its indices to 64 bits. "wrap" is its fastest mode.

    The result takes the memory of `spent` if that is of its size, since new pages are slow.
    """
    if spent is not None and spent.nbytes == len(order) * column.itemsize:
        result = spent.view(column.dtype)
    else:
        result = np.empty(len(order), column.dtype)
    map_threads(lambda at: column.take(order[at], out=result[at], mode="wrap"), blocks(len(order)))
    return result


def permuted_array(array: pa.Array, order: Permutation, spent: Column | None = None) -> pa.Array:
    if not is_flat(array.type):
        return array.take(to_arrow(order))
    missing = permuted(nulls_in(array), order) if array.null_count else None
    return flat_array(permuted(plain_values(array), order, spent), array.type, missing)
