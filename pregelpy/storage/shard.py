"""A shard: the vertices of one range of ids, and every edge that touches them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Column, Floats, Ids, Indices, Mask, Slots
from pregelpy.base.errors import PregelError, vertex_label
from pregelpy.storage.collective import Group
from pregelpy.storage.columns import NO_COLUMNS, Columns, LazyColumns
from pregelpy.storage.csr import Adjacency, blocks, rows_at, rows_of
from pregelpy.storage.directions import both_ways, repeated_arcs, transpose, transposed_places
from pregelpy.storage.edge_table import EdgeChunk, VertexRows, concatenated
from pregelpy.storage.ownership import owners_of
from pregelpy.storage.permutations import Permutation, permuted, permuted_array

if TYPE_CHECKING:
    from pregelpy.storage.names import Names

# What a shard builds on first use.
_OF_THE_ARCS = ("incoming", "sorted_ids", "slots_by_owner", "borders", "num_edges")
_OF_THEIR_DATA = ("incoming_weights", "_incoming_columns", "_merged_columns")


class EdgeArrays(NamedTuple):
    sources: Ids
    targets: Ids
    weights: Floats | None


class Unmerged(NamedTuple):
    """The arcs and columns from which a view that merges edges was made."""

    out: Adjacency
    columns: Columns
    directed: bool


@dataclass(eq=False, repr=False)
class Shard:
    """Vertices are addressed by slot: their place in storage, which no result may depend on.

    Slots below `num_owned` are this worker's vertices. The others are ghosts: vertices of other
    workers that share an edge, in either direction, with an owned one. Arrays are read-only.
    """

    ids: Ids  # of each slot
    num_owned: int
    by_id: Slots  # the slots, in rising order of id
    out: Adjacency  # a row for each slot, in rising order of the target's id, then of the columns
    weights: Floats | None  # for each of `out.targets`
    directed: bool  # If not, `out` holds an edge in both directions, and a self-loop once.
    cuts: Ids  # Worker i owns the ids from cuts[i - 1] up to, but not including, cuts[i].
    index: int = 0  # of the worker that owns this shard
    values: Column | None = None  # starting values of the owned slots
    names: "Names | None" = None  # where ids are not 64-bit integers
    views: dict[str, "Shard"] = field(default_factory=dict)
    places: Floats | None = None  # of the owned slots, if the graph has a stored order
    _edge_columns: Columns = field(default_factory=lambda: NO_COLUMNS)
    _vertex_columns: Columns = field(default_factory=lambda: NO_COLUMNS)
    _unmerged: Unmerged | None = None  # in a view that merges edges, in place of their columns

    def __post_init__(self) -> None:
        if any(len(column) != len(self.out.targets) for column in self._edge_columns.values()):
            raise PregelError("a shard's edge columns must have an entry for each of its arcs")
        if any(len(column) != self.num_owned for column in self._vertex_columns.values()):
            raise PregelError("a shard's vertex columns must have an entry for each owned vertex")
        for array in (self.ids, self.by_id, *self.out, self.weights, self.values, self.places):
            if array is not None:
                array.flags.writeable = False
        self._merged_columns: dict[str, pa.Array] = {}
        self._incoming_columns: dict[str, pa.Array] = {}

    @property
    def vertex_columns(self) -> Mapping[str, pa.Array]:
        """Arrow arrays by name, with an entry for each owned slot."""
        return self._vertex_columns

    @property
    def edge_columns(self) -> Mapping[str, pa.Array]:
        """Arrow arrays by name, with an entry for each of `out.targets`.

        In the "simple" view, reading one is an error if edges that were merged differ in it.
        """
        if self._unmerged is None:
            return self._edge_columns
        return LazyColumns(self._unmerged.columns, self._merged_column, self._merged_columns)

    def _merged_column(self, name: str) -> pa.Array:
        assert self._unmerged is not None
        arcs, columns, directed = self._unmerged
        out, merged = both_ways(arcs, columns.select([name]), self.by_id, directed, simple=True)
        if len(out.targets) == len(self.out.targets):
            return merged[name]
        sources, targets = (self.ids[slots].tolist() for slots in repeated_arcs(out))
        source, target = min(zip(sources, targets, strict=True), default=(0, 0))
        error = PregelError(
            f'the edge column {name!r} cannot be read in the "simple" view, which merges the edges '
            f"between {vertex_label(source)} and {vertex_label(target)}: they differ in it. Use "
            'the "undirected" view, or filter the graph first'
        )
        error.vertex = source
        raise error

    @cached_property
    def incoming(self) -> Adjacency:
        """For each owned slot, the sources of its edges, in rising order of their ids."""
        return transpose(self.out, self.by_id, self.num_owned) if self.directed else self.out

    @cached_property
    def incoming_weights(self) -> Floats | None:
        if self.weights is None or not self.directed:
            return self.weights
        weights = permuted(self.weights, self._incoming_places())
        weights.flags.writeable = False
        return weights

    @property
    def incoming_edge_columns(self) -> Mapping[str, pa.Array]:
        """As `edge_columns`, for each of `incoming.targets`. Each is built on first use."""
        if not self.directed:
            return self.edge_columns
        return LazyColumns(
            self._edge_columns,
            lambda name: permuted_array(self._edge_columns[name], self._incoming_places()),
            self._incoming_columns,
        )

    def _incoming_places(self) -> Permutation:
        """They are not kept, since they take half the memory of a column of floats."""
        return transposed_places(self.out, self.by_id, self.num_owned)

    @cached_property
    def sorted_ids(self) -> Ids:
        return self.ids[self.by_id]

    def slots_of(self, ids: Ids) -> Indices:
        """The slot of each id, or -1 where this shard holds it neither owned nor as a ghost."""
        known = self.sorted_ids
        if not len(known):
            return np.full(len(ids), -1)
        if int(known[-1]) - int(known[0]) == len(known) - 1:
            ranks = np.minimum(np.maximum(ids, known[0]), known[-1]) - known[0]
        else:
            ranks = np.minimum(known.searchsorted(ids), len(known) - 1)
        return np.where(known[ranks] == ids, self.by_id[ranks].astype(np.int64), -1)

    def owners(self, ids: Ids) -> Indices:
        """The worker that owns each id, or would own it."""
        return owners_of(self.cuts, ids)

    @cached_property
    def slots_by_owner(self) -> list[Slots]:
        """For each worker, the slots here of the vertices that it owns, in order of id."""
        return np.split(self.by_id, self.ids[self.by_id].searchsorted(self.cuts))

    @cached_property
    def borders(self) -> list[Slots]:
        """For each other worker, the owned slots that it holds as ghosts, in order of id.

        `borders[j]` on worker i lines up with `slots_by_owner[i]` on worker j, so values travel
        between the two without ids.
        """
        owned, targets = self.num_owned, self.out.targets
        owner = self.owners(self.ids)
        # There is one bit for each pair of an owned slot and a worker.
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

    def edges(self, among: Mask | None = None) -> EdgeArrays:
        """This shard's part of the graph's edges: over all shards, each comes exactly once.

        An undirected edge starts at its lower id. `among` keeps the edges between marked slots.
        """
        edges = edges_of(self, among)
        return EdgeArrays(edges.sources, edges.targets, edges.weights)


def columns_of(shard: Shard) -> Columns:
    """The weights and the columns, for each of `shard.out.targets`. The "simple" view has none."""
    return shard._edge_columns.with_weights(shard.weights)


def vertex_columns_of(shard: Shard) -> Columns:
    return shard._vertex_columns


def vertex_rows_of(shard: Shard, owned: slice | Column = slice(None)) -> list[VertexRows]:
    """The vertex columns of some owned slots, for the table of another shard."""
    if not shard._vertex_columns:
        return []
    return [VertexRows(shard.ids[: shard.num_owned][owned], shard._vertex_columns.take(owned))]


def with_columns(shard: Shard, columns: Columns, out: Adjacency | None = None) -> Shard:
    """A copy with these weights and edge columns and, if `out` is given, with those arcs."""
    weights, named = columns.weights, columns.with_weights(None)
    new = replace(
        shard, out=out or shard.out, weights=weights, views={}, _edge_columns=named, _unmerged=None
    )
    return new if out else _sharing(shard, new, _OF_THE_ARCS)


def with_vertex_columns(shard: Shard, columns: Columns) -> Shard:
    views = {name: with_vertex_columns(view, columns) for name, view in shard.views.items()}
    new = replace(shard, views=views, _vertex_columns=columns)
    return _sharing(shard, new, _OF_THE_ARCS + _OF_THEIR_DATA)


def _sharing(old: Shard, new: Shard, names: tuple[str, ...]) -> Shard:
    """`new`, with those of the named arrays that `old` has built so far."""
    vars(new).update({name: vars(old)[name] for name in names if name in vars(old)})
    return new


def merged_view(shard: Shard, out: Adjacency) -> Shard:
    """`out` has the shard's edges both ways, without self-loops and repeats."""
    columns = shard._edge_columns
    unmerged = Unmerged(shard.out, columns, shard.directed) if columns else None
    return replace(with_columns(shard, NO_COLUMNS, out), directed=False, _unmerged=unmerged)


def edges_of(shard: Shard, among: Mask | None = None) -> EdgeChunk:
    """What `shard.edges` returns, with all columns."""
    arcs = int(shard.out.offsets[shard.num_owned])
    return concatenated([edges_at(shard, at, among) for at in blocks(arcs)])


def edges_at(shard: Shard, at: slice, among: Mask | None = None) -> EdgeChunk:
    """A copy of those of `edges_of` that are stored in `out.targets[at]`."""
    rows, heads = rows_at(shard.out, at), shard.out.targets[at]
    edges = EdgeChunk(shard.ids.take(rows), shard.ids.take(heads), columns_of(shard).take(at))
    keep = np.ones(len(rows), bool) if shard.directed else edges.sources <= edges.targets
    return edges.take(keep if among is None else keep & among.take(rows) & among.take(heads))


def fill_ghosts(group: Group, shard: Shard, by_slot: Column) -> None:
    """Fill the ghosts' entries of an array with what their owners have."""
    if group.count > 1:
        theirs = group.exchange([by_slot[border] for border in shard.borders])
        for worker, entries in enumerate(theirs):
            if worker != group.index:
                by_slot[shard.slots_by_owner[worker]] = entries
