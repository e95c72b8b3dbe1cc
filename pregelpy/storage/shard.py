"""A shard: the vertices of one range of ids, and every edge that touches them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.storage.arcs import transpose
from pregelpy.storage.csr import Adjacency, rows_of
from pregelpy.storage.ownership import owners_of

if TYPE_CHECKING:
    from pregelpy.storage.names import Names

Ids = NDArray[np.int64]


class EdgeArrays(NamedTuple):
    sources: Ids
    targets: Ids
    weights: NDArray[np.float64] | None


@dataclass(eq=False, repr=False)
class Shard:
    """Vertices are addressed by slot: their place in storage, which no result may depend on.

    Slots below `num_owned` are this worker's vertices. The others are ghosts: vertices of other
    workers that share an edge, in either direction, with an owned one. Arrays are read-only.
    """

    ids: Ids  # of each slot
    num_owned: int
    by_id: NDArray[np.uint32]  # the slots, in rising order of id
    out: Adjacency  # a row for each slot, in rising order of the target's id, then of weight
    weights: NDArray[np.float64] | None  # beside `out.targets`
    directed: bool  # if not, `out` holds an edge in both directions, and a self-loop once
    cuts: Ids  # worker i owns the ids from cuts[i - 1] up to, but without, cuts[i]
    index: int = 0  # of the worker that owns this shard
    values: NDArray[Any] | None = None  # starting values of the owned slots
    names: "Names | None" = None  # where ids are not 64-bit integers
    views: dict[str, "Shard"] = field(default_factory=dict)
    places: NDArray[np.float64] | None = None  # of the owned slots, if the graph has a stored order

    def __post_init__(self) -> None:
        for array in (self.ids, self.by_id, *self.out, self.weights, self.values, self.places):
            if array is not None:
                array.flags.writeable = False

    @cached_property
    def incoming(self) -> Adjacency:
        """For each owned slot, the sources of its edges, in rising order of their ids."""
        if not self.directed:
            return self.out
        return transpose(self.out, None, self.by_id, self.num_owned)[0]

    @cached_property
    def incoming_weights(self) -> NDArray[np.float64] | None:
        if self.weights is None or not self.directed:
            return self.weights
        weights = transpose(self.out, self.weights, self.by_id, self.num_owned)[1]
        weights.flags.writeable = False  # type: ignore[union-attr]
        return weights

    @cached_property
    def sorted_ids(self) -> Ids:
        return self.ids[self.by_id]

    def slots_of(self, ids: Ids) -> NDArray[np.int64]:
        """The slot of each id, or -1 where this shard holds it neither owned nor as a ghost."""
        known = self.sorted_ids
        if not len(known):
            return np.full(len(ids), -1)
        if int(known[-1]) - int(known[0]) == len(known) - 1:
            ranks = np.clip(ids, known[0], known[-1]) - known[0]
        else:
            ranks = np.searchsorted(known, ids).clip(max=len(known) - 1)
        return np.where(known[ranks] == ids, self.by_id[ranks].astype(np.int64), -1)

    def owners(self, ids: Ids) -> NDArray[np.intp]:
        """The worker that owns each id, or would own it."""
        return owners_of(self.cuts, ids)

    @cached_property
    def slots_by_owner(self) -> list[NDArray[np.uint32]]:
        """For each worker, the slots here of the vertices that it owns, in order of id."""
        return np.split(self.by_id, np.searchsorted(self.ids, self.cuts, sorter=self.by_id))

    @cached_property
    def borders(self) -> list[NDArray[np.uint32]]:
        """For each other worker, the owned slots that it holds as ghosts, in order of id.

        `borders[j]` on worker i lines up with `slots_by_owner[i]` on worker j, so values travel
        between the two without ids.
        """
        owned, targets = self.num_owned, self.out.targets
        owner = self.owners(self.ids)
        # One bit for each pair of an owned slot and a worker.
        touches = np.zeros((len(self.cuts) // 8 + 1, owned), np.uint8)
        for rows, at in rows_of(self.out, len(self.ids) if self.directed else owned):
            cut = (rows >= owned) | (targets[at] >= owned)
            ends = rows[cut], targets[at][cut]
            other = owner[np.maximum(*ends)]
            bits = (1 << (other % 8)).astype(np.uint8)
            np.bitwise_or.at(touches, (other // 8, np.minimum(*ends)), bits)
        mine = self.slots_by_owner[self.index]
        workers = range(len(self.cuts) + 1)
        return [mine[touches[j // 8, mine] & (1 << j % 8) != 0] for j in workers]

    @cached_property
    def num_edges(self) -> int:
        """The number of edges that `edges()` returns."""
        if self.directed:
            return int(self.out.offsets[self.num_owned])
        if self.num_owned == len(self.ids):
            walk = rows_of(self.out, self.num_owned)
            loops = sum(int(np.count_nonzero(rows == self.out.targets[at])) for rows, at in walk)
            return (len(self.out.targets) + loops) // 2
        return sum(
            int(np.count_nonzero(self.ids.take(rows) <= self.ids.take(self.out.targets[at])))
            for rows, at in rows_of(self.out, self.num_owned)
        )

    def edges(self, among: NDArray[np.bool_] | None = None) -> EdgeArrays:
        """This shard's part of the graph's edges: over all shards, each comes exactly once.

        An undirected edge starts at its lower id. `among` keeps the edges between marked slots.
        """
        sources, targets, weights = [], [], []
        for rows, at in rows_of(self.out, self.num_owned):
            heads = self.out.targets[at]
            ends = self.ids.take(rows), self.ids.take(heads)
            keep = np.ones(len(rows), bool) if self.directed else ends[0] <= ends[1]
            if among is not None:
                keep &= among.take(rows) & among.take(heads)
            sources.append(ends[0][keep])
            targets.append(ends[1][keep])
            if self.weights is not None:
                weights.append(self.weights[at][keep])
        joined = np.concatenate(weights) if weights else None
        return EdgeArrays(np.concatenate(sources), np.concatenate(targets), joined)
