"""The edges that an interpreted call sees."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pregelpy.base.arrays import Floats
from pregelpy.base.ids import Id
from pregelpy.storage.csr import Adjacency
from pregelpy.vertex.interpreter.conversions import as_weight
from pregelpy.vertex.interpreter.entries import Readers, items_of, refuse_change

#: It is told an arc's place in the shard, and its new weight.
WeightSetter = Callable[[int, float], None]
# Edges are kept for later calls up to this number, which takes some 400 MB.
_MOST_KEPT = 3_000_000


class _Fields:
    """An edge while it is filled in, since assigning through `Edge.__setattr__` is slow."""

    __slots__ = ("_place", "_row", "source", "target", "weight")
    _place: int
    _row: tuple[
        WeightSetter | None, int, Readers
    ]  # The second is the place of the row's first arc.
    source: int
    target: int
    weight: float


class Edge(_Fields):
    __slots__ = ()

    def __setattr__(self, name: str, value: object) -> None:
        if name in ("source", "target"):
            raise AttributeError(f"edge.{name} cannot be assigned")
        if name == "weight":
            set_weight, first, _ = self._row
            if set_weight is None:
                raise AttributeError("the weight of an incoming edge cannot be assigned")
            value = as_weight(value)
            set_weight(first + self._place, value)
        object.__setattr__(self, name, value)

    def __getitem__(self, name: str) -> Any:
        _, first, readers = self._row
        read = readers[name]
        return read(first + self._place) if read else self.weight

    __setitem__ = __delitem__ = refuse_change
    __iter__ = None  # Python would otherwise iterate by asking for [0].

    def __repr__(self) -> str:
        return f"Edge(source={self.source}, target={self.target}, weight={self.weight})"


class Rows(dict[int, tuple[Edge, ...]]):
    """The edges of each slot, made on first use: the incoming ones if `set_weight` is None.

    An assigned weight leads to a new shard at the barrier, so no kept edge is ever out of date.
    """

    def __init__(
        self,
        adjacency: Adjacency,
        weights: Floats | None,
        readers: Readers,
        ids: Sequence[int],
        guards_ids: bool,
        set_weight: WeightSetter | None,
    ) -> None:
        self._offsets, self._ends = items_of(adjacency.offsets), items_of(adjacency.targets)
        self._weights = None if weights is None else items_of(weights)
        self._ids, self._guards_ids, self._set_weight = ids, guards_ids, set_weight
        self._readers, self._room = readers, _MOST_KEPT

    def __missing__(self, slot: int) -> tuple[Edge, ...]:
        first, last, ids = self._offsets[slot], self._offsets[slot + 1], self._ids
        own, others = ids[slot], map(ids.__getitem__, self._ends[first:last])
        if self._guards_ids:
            own, others = Id(own), map(Id, others)
        ends: tuple[Iterable[int], Iterable[int]] = itertools.repeat(own), others
        sources, targets = ends if self._set_weight else ends[::-1]
        weights = itertools.repeat(1.0) if self._weights is None else self._weights[first:last]
        row, made = (self._set_weight, first, self._readers), list[Any]()
        for source, target, weight in zip(sources, targets, weights):  # noqa: B905
            edge = _Fields()
            edge.source, edge.target, edge.weight = source, target, weight
            edge._row, edge._place = row, len(made)
            edge.__class__ = Edge
            made.append(edge)
        edges = tuple(made)
        if len(edges) < self._room:
            self[slot], self._room = edges, self._room - len(edges) - 1
        return edges
