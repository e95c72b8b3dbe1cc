"""What a finished run left on its workers, and how the driver gets at it."""

import copy
import functools
import types
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.api import parts
from pregelpy.api.graph import Graph, gather, ignoring
from pregelpy.api.values import IdColumn, Values
from pregelpy.base.arrow import to_arrow, whole
from pregelpy.base.errors import PregelError
from pregelpy.engine import loading
from pregelpy.engine.host import Host
from pregelpy.engine.session import Finished
from pregelpy.engine.team import PartitionHandle
from pregelpy.io.files import File
from pregelpy.model import kinds
from pregelpy.model.id_places import holds_ids, translated
from pregelpy.storage.id_types import STRING


class Output:
    """If the graph lives on the run's workers, so does this. Otherwise it is fetched at once."""

    def __init__(
        self, data: Any, held: PartitionHandle, replies: list[Finished], declared: Any
    ) -> None:
        self._declared = declared  # the values' type, which their kind may not tell
        self._data, self._held, self._team = data, held, held.team
        self.kind = next((kinds.from_plain(x.kind) for x in replies if x.has_values), None)
        self._selected = any(reply.selected for reply in replies)
        self._changed = any(reply.changed for reply in replies)
        self.stays = isinstance(data, Graph) and data._shards.team is held.team
        if not self.stays:
            self._values, self._ids, self._places, self._mutated = self._fetch_all()
            held.release()
            held.drop_builder()

    def _fetch_all(self) -> tuple[Any, Any, Any, Any]:
        """The values, the selection, its places and the changed graph, as far as they exist."""
        return (
            self.kind and self._fetch_values(),
            self._selected and self._fetch_selection(),
            self._fetch_places() if self._selected else None,
            self._changed and self._mutated_graph(),
        )

    def __getstate__(self) -> dict[str, Any]:
        """A copy holds everything itself, and so outlives the workers."""
        state = {k: x for k, x in vars(self).items() if k not in ("_held", "_team", "graph")}
        if self.stays:
            values, ids, places, mutated = self._fetch_all()
            state |= {"_values": values, "_ids": ids, "_places": places}
            state["_mutated"] = mutated and copy.copy(mutated)
        # The declared type has served once the values are here, and pickle may not know it.
        return state | {"stays": False, "_declared": None}

    def copy_for(self, data: Any) -> "Output":
        """A copy whose input is `data`, a copy of this one's."""
        twin = copy.copy(self)
        twin._data = data
        return twin

    def _call(self, function: Any, *arguments: Any) -> list[Any]:
        team = self._team
        return team.retry(lambda: team.call(function, self._held.key(), *arguments))

    def _fetch_values(self) -> Values:
        return self._joined(self._call(_values))

    def _joined(self, parts: list[Any]) -> Values:
        """Python objects get the user's ids here; other values when they are read."""
        values = Values.join([part for part in parts if part])
        if not self.has_ids_in_objects:
            return values
        annotation = types.GenericAlias(list, self._declared)
        try:
            named = translated(annotation, values.values.tolist(), self._data.ids_of)
        except TypeError as error:
            raise PregelError(f"a vertex's value: {error}") from None
        return values._replace(values=kinds.ANYTHING.to_array(named))

    @property
    def has_names(self) -> bool:
        """Whether the user's ids are other than the vertices' numbers."""
        return isinstance(self._data, Graph) and self._data._facts.id_type is not None

    @property
    def has_ids_in_objects(self) -> bool:
        """Whether values are Python objects with numbers in them that the driver must translate."""
        return self.kind == kinds.ANYTHING and self.has_names and holds_ids(self._declared)

    def _fetch_selection(self) -> Any:
        return np.concatenate(self._call(_selection))

    def _fetch_places(self) -> Any:
        """Beside the selection, if any worker gave an order."""
        parts = self._call(_places)
        if all(places is None for _, places in parts):
            return None
        return np.concatenate([np.full(size, np.inf) if x is None else x for size, x in parts])

    def _id_column(self) -> IdColumn:
        return self._data._id_column if self.has_names else to_arrow

    def column_of(self, ids: list[Any]) -> pa.Array:
        """The user's ids, in the type that they came in."""
        id_type = self._data._facts.id_type if self.has_names else None
        return whole(pa.array(ids)) if id_type in (None, STRING) else id_type.column_of(ids)

    def _all_values(self) -> tuple[Values, kinds.Kind]:
        if self.kind is None:
            raise PregelError("this job gives its vertices no values")
        return (self._fetch_values() if self.stays else self._values), self.kind

    def to_dict(self) -> dict[Any, Any]:
        values, kind = self._all_values()
        return values.sorted().to_dict(kind, self._id_column())

    def to_arrow(self) -> pa.Table:
        values, kind = self._all_values()
        return values.sorted().to_table(kind, self._id_column())

    def top(self, count: int) -> dict[Any, Any]:
        """The vertices with the highest values, or the first ones where values have no order."""
        values = self._joined(self._call(_top, count)) if self.stays else self._all_values()[0]
        return _highest(values, count).to_dict(self.kind or kinds.ANYTHING, self._id_column())

    def tables(self) -> Iterator[pa.Table]:
        """The rows in order, a worker's share at a time where they are still spread."""
        if not self.stays or self.kind == kinds.ANYTHING or self.kind is None:
            yield self.to_arrow()
            return
        for worker in range(self._team.size):
            found = self._team.retry(functools.partial(self._owned_by, worker))
            yield Values.join(found).sorted().to_table(self.kind, self._id_column())

    def _owned_by(self, worker: int) -> list[Any]:
        """A job that sees the whole graph may have left them on any worker."""
        keys = self._held.key(), self._data._shards.key()
        return [part for part in self._team.call(_values_owned_by, *keys, worker) if part]

    def write_parts(self, folder: File) -> None:
        """Each worker writes its own rows."""
        team, kind = self._team, kinds.to_plain(self.kind or kinds.ANYTHING)

        def write(draft: File) -> list[Any]:
            keys = self._held.key(), self._data._shards.key()
            return team.call(_write_own_rows, *keys, kind, draft)

        team.retry(lambda: parts.replace(team, folder, write))

    @functools.cached_property
    def graph(self) -> Graph:
        graph = self._data
        if self._changed:
            graph = self._mutated_graph() if self.stays else self._mutated
        elif not self._selected:
            raise PregelError("this job neither selects vertices nor changes the graph")
        if not self._selected:
            return graph
        if self.stays:
            held = self._held
            return graph._induced(lambda team: [held.key()] * team.size)
        return graph._induced_by(self._ids, self._places)

    def selected(self) -> list[Any]:
        if not self._selected:
            raise PregelError("this job selects no vertices")
        ids = self._fetch_selection() if self.stays else self._ids
        return list(self._data.ids_of(np.unique(ids)))

    def _mutated_graph(self) -> Graph:
        held, team, before = self._held, self._team, self._data._facts
        graph = Graph._build(
            team, lambda key: team.call(_adopt, held.key(), key, before.multigraph)
        )
        graph = ignoring(graph, before.ignored_weight)
        if self.stays:
            return graph
        facts = graph._facts._replace(id_type=before.id_type)
        names = self._data._whole().names if before.id_type else None
        return gather(graph._shards, facts, names)


def _highest(values: Values, count: int) -> Values:
    column = values.values
    if column.dtype.kind not in "biuf" or column.ndim > 1:
        return values.take(np.argsort(values.ids)[:count])
    key = -column.astype(np.float64)
    if values.missing is not None:
        key[values.missing] = np.nan
    key[np.isinf(key)] = np.nan  # unreachable, and NaN sorts last
    rows = np.arange(len(key))
    if len(key) > count > 0 and not np.isnan(bound := np.partition(key, count - 1)[count - 1]):
        rows = np.flatnonzero(key <= bound)
    return values.take(rows[np.lexsort((values.ids[rows], key[rows]))[:count]])


def _own_values(host: Host, key: int) -> Values | None:
    output = host.store[key]
    return None if output.ids is None else Values.of(output.ids, output.values)


def _values(host: Host, key: int) -> list[Any] | None:
    values = _own_values(host, key)
    return values and values.portable()


def _values_owned_by(host: Host, key: int, graph_key: int, worker: int) -> list[Any] | None:
    values, owners = _own_values(host, key), host.store[graph_key].owners
    return values and values.take(owners(values.ids) == worker).portable()


def _top(host: Host, key: int, count: int) -> list[Any] | None:
    values = _own_values(host, key)
    return values and _highest(values, count).portable()


def _selection(host: Host, key: int) -> Any:
    return loading.selection_in(host.store[key])


def _places(host: Host, key: int) -> tuple[int, Any]:
    return len(_selection(host, key)), host.store[key].places


def _adopt(host: Host, output_key: int, key: int, multigraph: bool) -> loading.Facts:
    shard = host.store[key] = host.store[output_key].changed
    return loading.describe(host, shard, multigraph)


def _write_own_rows(host: Host, key: int, graph_key: int, plain_kind: Any, folder: File) -> Any:
    kind, names = kinds.from_plain(plain_kind), host.store[graph_key].names
    values = _own_values(host, key) or Values(np.empty(0, np.int64), np.empty(0, kind.dtype), None)
    id_column = to_arrow if names is None else functools.partial(names.fetch, host)
    return parts.write_rows(host, folder, values.sorted().to_table(kind, id_column))
