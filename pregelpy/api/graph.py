"""A graph: a handle to its shards, which live in this process or on an engine's workers."""

import copy
import dataclasses
import numbers
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from pregelpy.api.conversions import Conversions
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.engine import loading
from pregelpy.engine.identity import stored_digest
from pregelpy.engine.loading import Facts
from pregelpy.engine.local import LocalTeam
from pregelpy.engine.team import PartitionHandle, Team, flag_argument
from pregelpy.io.files import PathLike, locate
from pregelpy.model.kinds import INT64_MAX, INT64_MIN
from pregelpy.storage import generators
from pregelpy.storage.collective import joined
from pregelpy.storage.distribute import split_up
from pregelpy.storage.edge_table import EdgeTable, Order
from pregelpy.storage.id_types import STRING
from pregelpy.storage.order import joined_orders
from pregelpy.storage.ownership import NO_CUTS
from pregelpy.storage.shard import Shard
from pregelpy.storage.views import view_of

# The team of one that holds the graphs that live in this process.
HERE = LocalTeam(1, 1)
_ORDERS = ("id", "degree")


class Graph(Conversions):
    """Immutable. Make one with `read_graph`, `from_edges` or a generator."""

    def __init__(self, shards: PartitionHandle, facts: Facts) -> None:
        self._shards = shards
        self._facts = facts
        self._copies: dict[bool, tuple[str, PartitionHandle]] = {}

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        weights: Any = None,
        *,
        directed: bool = True,
        multigraph: bool = False,
        vertices: Any = None,
        values: Any = None,
    ) -> "Graph":
        """From sequences or arrays of ids: integers, strings, UUIDs, decimals or bytes.

        `vertices` lists ids, isolated ones too; `values` gives their starting `v.value`.
        Either may be a table with the columns id and value, and `values` a mapping from ids.
        """
        from pregelpy.api.columns import table_from

        if directed is None:
            raise ParameterError("directed must be True or False, not None")
        table = table_from(sources, targets, weights, vertices, values)
        return cls._from_table(table, directed, multigraph)

    @classmethod
    def rmat(
        cls, scale: int, edge_factor: int = 16, *, seed: int = 0, directed: bool = True
    ) -> "Graph":
        """Graph500's R-MAT graph: 2**scale vertices with shuffled ids, repeated edges merged."""
        return cls._from_table(generators.rmat(scale, edge_factor, seed), directed)

    @classmethod
    def gnp(cls, n: int, p: float, *, seed: int = 0, directed: bool = False) -> "Graph":
        """A random graph in which each pair of `n` vertices is an edge with chance `p`."""
        return cls._from_table(generators.gnp(n, p, seed, directed), directed)

    @classmethod
    def grid(cls, rows: int, columns: int) -> "Graph":
        """An undirected grid, numbered row by row."""
        return cls._from_table(generators.grid(rows, columns), False)

    @property
    def num_vertices(self) -> int:
        return self._facts.num_vertices

    @property
    def num_edges(self) -> int:
        """An undirected edge counts once."""
        return self._facts.num_edges

    @property
    def directed(self) -> bool:
        return self._facts.directed

    @property
    def weighted(self) -> bool:
        return self._facts.weighted

    @property
    def weight_range(self) -> tuple[float, float]:
        """The lowest and the highest weight."""
        return self._facts.lowest_weight, self._facts.highest_weight

    @property
    def ignored_weight(self) -> str | None:
        """An attribute of the source's edges that looks like their weight, but was not read."""
        return self._facts.ignored_weight

    @property
    def value_type(self) -> type | None:
        """Of the starting values: bool, int, float or object; None if there are none."""
        family = self._facts.value_dtype
        return family and {"b": bool, "i": int, "u": int, "f": float}.get(family, object)  # type: ignore[return-value]

    def vertices(self) -> list[Any]:
        """The ids, in rising order."""
        return self.ids_of(np.sort(np.concatenate(self._call(loading.owned_ids))))

    def edges(self) -> pa.Table:
        """The columns source, target and, if there is one, weight, in order of ids."""
        shard = self._whole()
        sources, targets, weights = shard.edges()
        order = np.argsort(sources, kind="stable")
        as_ids = to_arrow if shard.names is None else shard.names.of
        columns = {"source": as_ids(sources[order]), "target": as_ids(targets[order])}
        return pa.table(columns | ({} if weights is None else {"weight": to_arrow(weights[order])}))

    def subgraph(self, vertices: Iterable[Any]) -> "Graph":
        """These vertices and the edges between them. They keep their numbers."""
        return self._induced_by(np.array(self.numbers_of(vertices), np.int64), None)

    def reordered(self, order: Literal["id", "degree"] | Iterable[Any]) -> "Graph":
        """The same graph, stored in an order that the engine keeps. No result depends on it.

        `order` lists every id once, the first to be stored first. "id" is the order of the ids as
        they were given, and "degree" that of falling degree.
        """
        if not isinstance(order, Iterable) or (isinstance(order, str) and order not in _ORDERS):
            raise ParameterError(f'order must be "id", "degree" or a list of ids, not {order!r}')
        if isinstance(order, str):
            parent, team = self._shards, self._shards.team
            rest = (order == "degree", self._facts.traits)
            return self._derived(lambda key: team.call(loading.reorder, key, parent.key(), *rest))
        ids = np.array(self.numbers_of(order), np.int64)
        ranked = np.sort(ids)
        if len(twice := ranked[1:][ranked[1:] == ranked[:-1]]):
            raise ParameterError(f"order lists the vertex {self.ids_of(twice[:1])[0]!r} twice")
        if len(ids) < self.num_vertices:
            raise ParameterError(f"order lists {len(ids):,} of the {self.num_vertices:,} vertices")
        return self._induced_by(ids, np.arange(len(ids), dtype=float))

    def stored_order(self) -> list[Any] | None:
        """The ids in the order that a job or `reordered` chose; None if the engine chooses."""
        order = joined_orders(self._call(loading.stored_order))
        return None if order is None else self.ids_of(order.ids[np.lexsort(order)])

    def save(self, path: PathLike) -> None:
        """Store it in a folder, which `read_graph` opens without parsing or sorting.

        A graph that was saved there before is replaced, whole or not at all.
        """
        from pregelpy.api import saved

        saved.save(self, locate(path))

    def ids_of(self, numbers: Any) -> list[Any]:
        """The user's ids for numbers such as `v.id`. Integers of 64 bits are their own numbers."""
        numbers = np.asarray(numbers, np.int64)
        if self._facts.id_type is None:
            return list(numbers.tolist())
        return list(self._id_column(numbers).to_pylist())

    def numbers_of(self, ids: Iterable[Any]) -> list[int]:
        """The `v.id` of each of the user's ids. One that is not in the graph is an error."""
        if isinstance(ids, str | bytes) or not isinstance(ids, Iterable):
            raise ParameterError(f"expected a list of ids, not {ids!r}")
        ids = list(ids)
        for vertex in ids:
            if not self._could_hold(vertex):
                kind = self._facts.id_type.plural if self._facts.id_type else "64-bit integers"
                raise ParameterError(f"the graph has no vertex {vertex!r}: its ids are {kind}")
        found = _first_answers(self._call(loading.numbers_of, ids))
        if None in found:
            raise ParameterError(f"the graph has no vertex {ids[found.index(None)]!r}")
        return found

    def __repr__(self) -> str:
        kind = ("directed" if self.directed else "undirected") + ", weighted" * self.weighted
        return f"Graph({self.num_vertices:,} vertices, {self.num_edges:,} edges, {kind})"

    def __reduce__(self) -> Any:
        shard = dataclasses.replace(self._whole(), views={})
        return Graph._from_shard, (shard, self._facts)

    def __deepcopy__(self, memo: dict[int, object]) -> "Graph":
        """A copy lives in this process. It may share the arrays, since nothing changes them."""
        return copy.copy(self)

    def _id_column(self, numbers: Any) -> pa.Array:
        if (id_type := self._facts.id_type) is None:
            return to_arrow(numbers)
        if self._is_here:
            return self._whole().names.of(numbers)  # type: ignore[union-attr]
        from pregelpy.storage.names import Names, joined_keys

        distinct, places = np.unique(numbers, return_inverse=True)
        starts, texts = zip(*self._call(loading.names_of, distinct), strict=True)
        return Names(joined_keys(texts, id_type), starts[0], NO_CUTS, id_type).of(places)

    def _could_hold(self, vertex: Any) -> bool:
        if self._facts.id_type is not None:
            return self._facts.id_type.holds(vertex)
        return isinstance(vertex, numbers.Integral) and INT64_MIN <= int(vertex) <= INT64_MAX

    @classmethod
    def _build(cls, team: Team, make: Callable[[int], list[Facts]]) -> "Graph":
        """`make(key)` stores a shard on each worker. It runs again if they are lost."""
        facts: list[Facts] = []

        def make_again(key: int) -> None:
            facts.append(make(key)[0])
            if facts[-1] != facts[0]:
                raise PregelError("the graph must be read again, but its files have changed")

        shards = PartitionHandle(team, make_again)
        team.retry(shards.key)
        if team is HERE:
            shards.drop_builder()
        return cls(shards, facts[0])

    @classmethod
    def _from_table(cls, table: EdgeTable, directed: bool, multigraph: bool = False) -> "Graph":
        flags = flag_argument("directed", directed), flag_argument("multigraph", multigraph)
        arguments = ([lambda: table], *flags)
        return cls._build(HERE, lambda key: HERE.call(loading.load, key, *arguments))

    @classmethod
    def _from_shard(cls, shard: Shard, facts: Facts) -> "Graph":
        shard = dataclasses.replace(shard)  # This locks the arrays, which pickle leaves writable.
        return cls._build(HERE, lambda key: [facts for _ in HERE.call(loading.keep, key, shard)])

    @property
    def _is_here(self) -> bool:
        return self._shards.team is HERE

    def _call(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        team = self._shards.team
        return team.retry(lambda: team.call(function, self._shards.key(), *arguments))

    def _induced_by(self, ids: Any, places: Any) -> "Graph":
        return self._induced(lambda team: [(ids, places)] + [(ids[:0], None)] * (team.size - 1))

    def _induced(self, ids_for: Callable[[Team], list[Any]]) -> "Graph":
        """`ids_for` gives each worker some ids and their places, or the key of a run's output."""
        parent, team, traits = self._shards, self._shards.team, self._facts.traits

        def make(key: int) -> list[Facts]:
            arguments = [(key, parent.key(), ids, traits) for ids in ids_for(team)]
            return team.scatter(loading.induce, arguments)

        return self._derived(make)

    def _derived(self, make: Callable[[int], list[Facts]]) -> "Graph":
        """A graph with some of these edges, on the same workers."""
        return ignoring(Graph._build(self._shards.team, make), self.ignored_weight)

    def _whole(self) -> Shard:
        """The graph as one shard in this process."""
        if self._is_here:
            return HERE.hosts[0].store[self._shards.key()]
        return gather(self._shards, self._facts)._whole()

    def _digest(self) -> list[Any]:
        total = sum(self._call(stored_digest)) % 2**64
        # Equal keys stand for other ids in another type. Stored digests name none for strings.
        id_type = () if self._facts.id_type == STRING else self._facts.id_type or ()
        return [total, self.num_vertices, self.num_edges, self.directed, *id_type]

    def _on(self, team: Team, whole: bool, view: str) -> PartitionHandle:
        """The graph on the workers of `team`: a shard on each, or all of it on each."""
        if team is self._shards.team and not whole:
            return self._shards
        if isinstance(team, LocalTeam) and self._is_here and (whole or team.size == 1):
            shard = view_of(self._whole(), view) if whole else self._whole()
            return PartitionHandle(team, lambda key: team.call(loading.keep, key, shard))
        view = view if whole else ""
        kept_view, copy = self._copies.get(whole, (None, None))
        if copy is None or copy.team is not team or kept_view != view:
            # The recipe must not refer to this graph, or a cycle would keep its memory alive.
            source = Graph(self._shards, self._facts)
            send = source._send_whole if whole else source._send_shards
            copy = PartitionHandle(team, lambda key: send(team, key, view))
            self._copies[whole] = view, copy
        return copy

    def _send_whole(self, team: Team, key: int, view: str) -> None:
        shard = dataclasses.replace(view_of(self._whole(), view), views={}, names=None)
        team.call(loading.keep, key, team.share(shard))

    def _send_shards(self, team: Team, key: int, _: str) -> None:
        shard = self._whole()
        cuts, tables = split_up(shard, team.size)
        rest = (self._facts.traits, cuts, self._facts.id_type)
        team.scatter(loading.rebuild, [(key, table, *rest) for table in tables])


def _first_answers(answers: list[list[Any]]) -> list[Any]:
    """For each question, the answer of the worker that had one."""
    if len(answers) == 1:
        return answers[0]
    return [next((x for x in xs if x is not None), None) for xs in zip(*answers, strict=True)]


def gather(shards: PartitionHandle, facts: Facts, names: Any = None) -> Graph:
    """Bring a graph from the workers into this process, one worker's part at a time."""
    team = shards.team
    parts = [
        team.retry(lambda i=i: team.call(loading.export, shards.key(), i)[i])  # type: ignore[misc]
        for i in range(team.size)
    ]
    edges, ids, values, places, texts = zip(*parts, strict=True)
    table = EdgeTable(list(edges), joined(ids), joined(values))
    if places[0] is not None:
        table.order = Order(table.vertices, joined(places))
    del parts, edges
    if names is None and facts.id_type is not None:
        from pregelpy.storage.names import Names, joined_keys

        names = Names(joined_keys(texts, facts.id_type), 0, NO_CUTS, facts.id_type)
    # Repeats were merged on loading: any that are left are meant.
    shard = Graph._from_table(table, facts.directed, multigraph=True)._whole()
    shard.names = names
    return Graph._from_shard(shard, facts)


def ignoring(graph: Graph, weight: str | None) -> Graph:
    """The same graph, with this `ignored_weight`."""
    return Graph(graph._shards, graph._facts._replace(ignored_weight=weight))
