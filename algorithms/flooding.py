"""Each vertex takes the lowest colour that reaches it.

A colour crosses a whole shard in one superstep, which costs only as much as changes in it. So the
supersteps are the hops between shards, and not those between vertices.
"""

from abc import abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.kernels import kernel, prefetch

from .arrays import Ids, unsigned
from .condensation import Nodes, grouped

Colors = NDArray[np.integer]

# The rows of the nodes this far down the queue are loaded while the first is read.
_AHEAD = 8


class Spread(NamedTuple):
    """Colours that go one way along the arcs between nodes."""

    arcs: pp.Adjacency
    color: Colors  # of each node
    lowered: Nodes  # room for a list of all nodes


@kernel(allocates=False)
def _flood(spread: Spread, nodes: Nodes, colors: Colors) -> int:
    """The colours must rise, so that no node is lowered twice. Returns how many are."""
    arcs, count = spread.arcs, 0
    for offer, node in enumerate(nodes):
        color, done = colors[offer], count
        if color < spread.color[node]:
            spread.color[node], spread.lowered[count] = color, node
            count += 1
        while done < count:
            prefetch(arcs.offsets, spread.lowered[unsigned(min(done + 2 * _AHEAD, count - 1))])
            soon = spread.lowered[unsigned(min(done + _AHEAD, count - 1))]
            prefetch(arcs.targets, arcs.offsets[soon])
            tail = spread.lowered[unsigned(done)]
            done += 1
            for at in range(
                unsigned(arcs.offsets[tail]), unsigned(arcs.offsets[unsigned(tail + 1)])
            ):
                head = arcs.targets[at]
                if color < spread.color[head]:
                    spread.color[head], spread.lowered[unsigned(count)] = color, head
                    count += 1
    return count


def flood(spread: Spread, nodes: Nodes, colors: Colors) -> Nodes:
    """Offer each colour to its node and to all that the node reaches. Returns those lowered."""
    order = colors.argsort()
    return spread.lowered[: _flood(spread, nodes[order], colors[order])]


@kernel
def entries_of(adjacency: pp.Adjacency, rows: Nodes) -> Nodes:
    offsets, count = adjacency.offsets, 0
    for row in rows:
        count += offsets[row + 1] - offsets[row]
    entries = np.empty(count, np.uint32)
    for row in rows:
        for at in range(offsets[row], offsets[row + 1]):
            count -= 1
            entries[count] = adjacency.targets[at]
    return entries


class Borders:
    """A link is an entry of `shard.borders`: an owned vertex, and a worker that has its ghost."""

    def __init__(self, shard: pp.Shard, node: Nodes, num_nodes: int) -> None:
        self._node_of_link = node[np.concatenate(shard.borders)]
        numbers = np.arange(len(self._node_of_link), dtype=np.uint32)
        self._links = grouped(self._node_of_link, numbers, num_nodes)
        self._starts = np.cumsum([0, *map(len, shard.borders)])
        self._node_of_ghost = [node[slots] for slots in shard.slots_by_owner]

    def links_of(self, nodes: Nodes) -> Nodes:
        return entries_of(self._links, nodes)

    def batches(self, links: Nodes, color: Colors) -> list[tuple[Ids, Colors] | None]:
        """For each worker: places among its ghosts, and their colours."""
        links.sort()
        ends, colors = links.searchsorted(self._starts).tolist(), color[self._node_of_link[links]]
        return [
            (links[first:end] - start, colors[first:end]) if first < end else None
            for start, first, end in zip(self._starts, ends, ends[1:], strict=False)
        ]

    def offers(
        self, batches: list[tuple[Ids, Colors] | None], kind: np.dtype
    ) -> tuple[Nodes, Colors]:
        came = [(x, batch) for x, batch in zip(self._node_of_ghost, batches, strict=True) if batch]
        nodes = [np.empty(0, np.uint32), *(ghosts[places] for ghosts, (places, _) in came)]
        colors = [np.empty(0, kind), *(colors for _, (_, colors) in came)]
        return np.concatenate(nodes), np.concatenate(colors)


class Flood(pp.PartitionProgram):
    """Here a node is a slot. A subclass offers the first colours, and reads the last."""

    @abstractmethod
    def first_colors(self, shard: pp.Shard) -> tuple[Nodes, Colors]:
        """Some owned slots, and a colour for each. The others get the highest of that type."""

    def start(self, worker: pp.Worker) -> None:
        shard, count = worker.data, len(worker.data.ids)
        slots, colors = self.first_colors(shard)
        blank = np.full(count, np.iinfo(colors.dtype).max, colors.dtype)
        self.spread = Spread(shard.out, blank, np.empty(count, np.uint32))
        lowered = flood(self.spread, slots, colors)
        self.num_first = len(lowered)
        if worker.count > 1:
            self.borders = Borders(shard, np.arange(count, dtype=np.uint32), count)
            self.unsent = self.borders.links_of(lowered)

    def compute(self, worker: pp.Worker) -> None:
        worker.report(active=0 if worker.superstep else self.num_first)
        if worker.count > 1:
            color = self.spread.color
            arrived = worker.exchange(self.borders.batches(self.unsent, color))
            lowered = flood(self.spread, *self.borders.offers(arrived, color.dtype))
            worker.report(active=len(lowered), messages=len(self.unsent))
            self.unsent = self.borders.links_of(lowered)
        if worker.count == 1 or not len(self.unsent):
            worker.vote_to_halt()

    def save(self, worker: pp.Worker) -> tuple[Ids, Colors]:
        owned = slice(worker.data.num_owned)
        return worker.data.ids[owned], self.spread.color[owned]

    def restore(self, worker: pp.Worker, states: Iterable[tuple[Ids, Colors]]) -> None:
        if worker.count == 1:
            return
        for ids, colors in states:
            mine = worker.data.owners(ids) == worker.index
            flood(self.spread, worker.data.slots_of(ids[mine]).astype(np.uint32), colors[mine])
        self.unsent = self.borders.links_of(np.arange(worker.data.num_owned, dtype=np.uint32))


class ReachabilityOfShards(Flood):
    def __init__(self, source: int) -> None:
        super().__init__()
        self._source = source

    def first_colors(self, shard: pp.Shard) -> tuple[Nodes, Colors]:
        slots = np.flatnonzero(shard.ids[: shard.num_owned] == self._source).astype(np.uint32)
        return slots, np.zeros(len(slots), np.uint8)

    def finish(self, worker: pp.Worker) -> None:
        ids, colors = self.save(worker)
        worker.set_values(ids, colors == 0)


def _reflect_negatives(bits: Ids) -> Ids:
    """Between the bits of floats and integers in the same order, either way."""
    return bits ^ ((bits >> 63) & (2**63 - 1))


class MaxValueOfShards(Flood):
    """A higher value is a lower colour. `kind` is `int`, `float`, or `VertexId` for the ids."""

    def __init__(self, kind: object) -> None:
        super().__init__()
        self._kind = kind

    def first_colors(self, shard: pp.Shard) -> tuple[Nodes, Colors]:
        values = shard.ids[: shard.num_owned] if shard.values is None else shard.values
        if values.ndim > 1 or (values.dtype == np.uint64 and (values >= 2**63).any()):
            raise pp.PregelError("MaxValue needs starting values that are floats or 64-bit ints")
        if self._kind is float:  # NaN is the highest, but only if its sign is positive.
            values = np.where(np.isnan(values), np.nan, values).astype(np.float64)
            values = _reflect_negatives(values.view(np.int64))
        return np.arange(shard.num_owned, dtype=np.uint32), ~values.astype(np.int64)

    def finish(self, worker: pp.Worker) -> None:
        ids, colors = self.save(worker)
        values = ~colors.view(np.int64)
        if self._kind is float:
            worker.set_values(ids, _reflect_negatives(values).view(np.float64))
        else:
            worker.set_values(ids, values, self._kind)
