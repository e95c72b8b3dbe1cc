"""Strong components that are first finished inside each shard. On one worker that is all.

On more, each worker shrinks the components of its shard to nodes. In each round, a node gets two
colours: the lowest of those that reach it, and the lowest of those that it reaches. Where the two
agree, it is in the component of that colour's origin. No component spans two pairs of colours, so
the arcs between them go, and as in quicksort a logarithmic number of rounds can be expected.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp

from .arrays import Ids
from .collective import Delivery, fill_ghosts, on_any_worker
from .components import ConnectedComponents
from .condensation import Nodes, arcs_between, grouped, local_components
from .flooding import Borders, Colors, Spread, flood

Mask = NDArray[np.bool_]
#: Of the owned vertices: ids, labels, whether they are open, last round's colours and this one's.
_Saved = tuple[Ids, Ids, Mask, Colors, Colors]

_NO_COLOR = 2**63 - 1
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def colors_of(ids: Ids) -> Colors:
    """Hash the ids one to one, so that no two vertices share a colour."""
    mixed = ids.view(np.uint64)
    for factor in _MIXERS:
        mixed = (mixed ^ (mixed >> np.uint64(31))) * factor
    return mixed.view(np.int64)


class StrongComponentsOfShards(pp.PartitionProgram):
    """A node is open until its component is known. Its group is its last round's colours."""

    def start(self, worker: pp.Worker) -> None:
        shard = worker.data
        self.node, self.label = local_components(shard)
        self.owned = self.node[: shard.num_owned]
        if worker.count == 1:
            return
        count, slots = len(self.label), np.arange(len(self.node), dtype=np.uint32)
        self.borders = Borders(shard, self.node, count)
        self.all_arcs = arcs_between(shard.out, self.node, grouped(self.node, slots, count))
        self.own_color = np.full(count, _NO_COLOR)
        np.minimum.at(self.own_color, self.owned, colors_of(shard.ids[: shard.num_owned]))
        self.open, self.group = np.ones(count, bool), np.zeros((2, count), np.int64)
        self.arcs = self.all_arcs
        self._begin_round(worker)

    def compute(self, worker: pp.Worker) -> None:
        if worker.count == 1:
            worker.report(active=len(self.owned))
            worker.vote_to_halt()
        elif not on_any_worker(worker, self._pass_colors_on(worker)):
            self._close_components(worker)
            if on_any_worker(worker, self.open.any()):
                self._begin_round(worker)
            else:
                worker.vote_to_halt()

    def _begin_round(self, worker: pp.Worker) -> None:
        self._drop_arcs()
        self._close_inner_nodes(worker)
        self._drop_arcs()
        nodes = np.flatnonzero(self.open).astype(np.uint32)
        self._start_colors(nodes, [self.own_color[nodes]] * 2)

    def _drop_arcs(self) -> None:
        """Keep those between the open nodes of one group, and list them in both directions."""
        tails, heads = self.arcs
        kept = self.open[tails] & self.open[heads]
        for color in self.group:
            kept &= color[tails] == color[heads]
        tails, heads = self.arcs = tails[kept], heads[kept]
        count = len(self.open)
        self.ways = grouped(tails, heads, count), grouped(heads, tails, count)

    def _blank_spreads(self) -> list[Spread]:
        count = len(self.open)
        return [Spread(x, np.full(count, _NO_COLOR), np.empty(count, np.uint32)) for x in self.ways]

    def _close_inner_nodes(self, worker: pp.Worker) -> None:
        """A node that is on no path between ghosts is a whole component."""
        ghosts = self.node[len(self.owned) :]
        for spread in self._blank_spreads():
            flood(spread, ghosts, np.zeros(len(ghosts), np.int64))
            self.open &= spread.color == 0
        self._agree(worker, self.open)

    def _agree(self, worker: pp.Worker, by_node: np.ndarray) -> None:
        """Give the nodes of ghosts the entries that their owners have."""
        by_slot = by_node[self.node]
        fill_ghosts(worker, by_slot)
        by_node[self.node] = by_slot

    def _start_colors(self, nodes: Nodes, colors: Iterable[Colors]) -> None:
        self.spreads = self._blank_spreads()
        self.unsent = [
            self.borders.links_of(flood(spread, nodes, offered))
            for spread, offered in zip(self.spreads, colors, strict=True)
        ]

    def _pass_colors_on(self, worker: pp.Worker) -> bool:
        """Returns whether that left more to pass on."""
        pairs = zip(self.unsent, self.spreads, strict=True)
        batches = [self.borders.batches(links, spread.color) for links, spread in pairs]
        arrived = worker.exchange(list(zip(*batches, strict=True)))
        for way, spread in enumerate(self.spreads):
            offers = self.borders.offers([pair[way] for pair in arrived], spread.color.dtype)
            lowered = flood(spread, *offers)
            worker.report(active=len(lowered), messages=len(self.unsent[way]))
            self.unsent[way] = self.borders.links_of(lowered)
        return any(map(len, self.unsent))

    def _close_components(self, worker: pp.Worker) -> None:
        """The nodes of a component learn its lowest id from a worker that its colour picks."""
        forward, backward = self.group = np.stack([spread.color for spread in self.spreads])
        closed = np.flatnonzero(self.open & (forward == backward))
        self.open[closed] = False
        table = np.column_stack([forward[closed], self.label[closed]])
        offers = Delivery(worker, forward[closed] % worker.count, table)
        colors, which = np.unique(offers.rows[:, 0], return_inverse=True)
        lowest = np.full(len(colors), _NO_COLOR)
        np.minimum.at(lowest, which, offers.rows[:, 1])
        self.label[closed] = offers.reply(lowest[which])

    def save(self, worker: pp.Worker) -> _Saved:
        owned = self.owned
        ids, labels = worker.data.ids[: len(owned)], self.label[owned]
        if worker.count == 1:
            blank = np.zeros((2, len(owned)), np.int64)
            return ids, labels, np.zeros(len(owned), bool), blank, blank
        colors = np.stack([spread.color[owned] for spread in self.spreads])
        return ids, labels, self.open[owned], self.group[:, owned], colors

    def restore(self, worker: pp.Worker, states: Iterable[_Saved]) -> None:
        if worker.count == 1:
            return
        shard, colors = worker.data, np.full(self.group.shape, _NO_COLOR)
        for ids, labels, is_open, group, saved_colors in states:
            mine = shard.owners(ids) == worker.index
            nodes = self.node[shard.slots_of(ids[mine])]
            np.minimum.at(self.label, nodes, labels[mine])
            self.open[nodes], self.group[:, nodes] = is_open[mine], group[:, mine]
            for color, saved in zip(colors, saved_colors, strict=True):
                np.minimum.at(color, nodes, saved[mine])
        for by_node in (self.open, *self.group):
            self._agree(worker, by_node)
        self.arcs = self.all_arcs
        self._drop_arcs()
        nodes = np.flatnonzero(self.open).astype(np.uint32)
        self._start_colors(nodes, colors[:, nodes])

    def finish(self, worker: pp.Worker) -> None:
        ids = worker.data.ids[: len(self.owned)]
        worker.set_values(ids, self.label.take(self.owned), pp.VertexId)


class UndirectedComponents(ConnectedComponents):
    """Where edges lead both ways, strong components are the connected ones."""

    def master_compute(self, master: pp.Master) -> None:
        """The workers agree on the end themselves, since the job has no aggregator for it."""

    def compute(self, worker: pp.Worker) -> None:
        worker.report(active=worker.data.num_owned)
        if worker.count == 1 or not on_any_worker(worker, self._lower_labels(worker)):
            worker.vote_to_halt()
