"""Whether a file lists an edge twice, so that the loader would merge the two."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrays import Mask
from pregelpy.base.arrow import to_numpy
from pregelpy.io.tables.columns import as_strings
from pregelpy.storage.edge_table import EdgeChunk

_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def has_repeats(edges: EdgeChunk, undirected: Mask | None = None) -> bool:
    """Whether two edges agree in ends, columns and direction. `undirected` marks edges."""
    sources, targets = _numbered_ends(edges)
    if undirected is not None:
        turned = undirected & (sources > targets)
        sources, targets = np.where(turned, targets, sources), np.where(turned, sources, targets)
    # Most files have no repeats, which one quick sort of hashes shows.
    hashes = np.sort(sources * _ODD_MULTIPLIER + targets)
    if (hashes[1:] != hashes[:-1]).all():
        return False
    keys = [sources, targets, *edges.columns.sort_keys()]
    keys += [] if undirected is None else [undirected]
    order = np.lexsort(keys)
    return bool(np.all([key[order[1:]] == key[order[:-1]] for key in keys], axis=0).any())


def _numbered_ends(edges: EdgeChunk) -> list[NDArray[np.uint64]]:
    ends = list(edges[:2])
    if any(isinstance(ids, pa.Array) for ids in ends):
        names = pa.concat_arrays([as_strings(ids) for ids in ends])
        ends = np.split(to_numpy(names.dictionary_encode().indices), 2)
    return [ids.astype(np.uint64) for ids in ends]
