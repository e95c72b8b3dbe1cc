"""Which worker owns a vertex. Each owns a range of ids, cut so that edges balance."""

import numpy as np

from pregelpy.base.arrays import Column, Ids, Indices

NO_CUTS = np.empty(0, np.int64)
# A vectorised comparison with each of a few cuts beats a binary search that mispredicts.
_FEW_CUTS, _MANY_IDS = 16, 4096


def owners_of(cuts: Ids, ids: Column) -> Indices:
    if len(cuts) > _FEW_CUTS or np.size(ids) < _MANY_IDS:
        return np.searchsorted(cuts, ids, side="right")
    ids, owners = np.asarray(ids), np.zeros(np.shape(ids), np.uint8)
    for cut in cuts.tolist():
        owners += ids >= cut
    return owners.astype(np.intp)


def balanced_cuts(ids: Column, loads: Column, workers: int) -> Ids:
    """Cut the ids into `workers` ranges of about equal load. Some may be empty."""
    if not len(ids):
        return np.zeros(workers - 1, np.int64)
    order = np.argsort(ids, kind="stable")
    before = np.cumsum(loads[order]) - loads[order] / 2
    firsts = np.searchsorted(before, loads.sum() * np.arange(1, workers) / workers)
    return ids[order[firsts.clip(max=len(ids) - 1)]].astype(np.int64)


def positions_by_owner(cuts: Ids, ids: Column) -> list[Indices]:
    """For each worker, the positions in `ids` of those that it owns, in their given order."""
    return positions_by_worker(owners_of(cuts, ids), len(cuts) + 1)


def positions_by_worker(workers: Column, count: int) -> list[Indices]:
    workers = workers.astype(np.uint16, copy=False)  # NumPy radix-sorts keys of 16 bits.
    ends = np.cumsum(np.bincount(workers, minlength=count))
    return np.split(np.argsort(workers, kind="stable"), ends[:-1])
