"""Exchanges that several jobs make. Every worker must make the same call."""

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp

from .arrays import Ids

Column = NDArray[np.generic]


def on_any_worker(worker: pp.Worker, holds: object) -> bool:
    return any(worker.exchange([bool(holds)] * worker.count))


def fill_ghosts(worker: pp.Worker, by_slot: Column) -> None:
    """Give each ghost the entry that its owner has."""
    shard = worker.data
    for sender, entries in enumerate(worker.exchange([by_slot[x] for x in shard.borders])):
        if sender != worker.index:
            by_slot[shard.slots_by_owner[sender]] = entries


class Delivery:
    """Sends each row of `table` to its worker in `receivers`. `rows` are those that came here."""

    def __init__(self, worker: pp.Worker, receivers: Ids, table: np.ndarray) -> None:
        # NumPy sorts narrow integers by radix.
        narrow = receivers.astype(np.min_scalar_type(worker.count))
        self._worker, self._order = worker, np.argsort(narrow, kind="stable")
        ends = np.cumsum(np.bincount(receivers, minlength=worker.count))[:-1]
        batches = worker.exchange(np.split(table.take(self._order, axis=0), ends))
        self._ends = np.cumsum([len(batch) for batch in batches])[:-1]
        self.rows: np.ndarray = np.concatenate(batches)

    def reply(self, answers: Ids) -> Ids:
        """Give an answer for each of `rows`, and get one for each row that this worker sent."""
        replies = np.empty(len(self._order), np.int64)
        replies[self._order] = np.concatenate(self._worker.exchange(np.split(answers, self._ends)))
        return replies


def look_up(worker: pp.Worker, by_owned_slot: Ids, ids: Ids) -> Ids:
    """For each id, the entry that the vertex's owner has."""
    asked = Delivery(worker, worker.data.owners(ids), ids)
    return asked.reply(by_owned_slot[worker.data.slots_of(asked.rows)])
