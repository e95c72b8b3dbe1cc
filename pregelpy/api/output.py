"""What a finished run left on its workers, and how the driver fetches it."""

import copy
import dataclasses
import functools
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from pregelpy.api import into, parts
from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.handle import GraphHandle, build, from_shard, gather
from pregelpy.api.values import PortableValues, Values, dataclass_fields
from pregelpy.base.arrays import Ids
from pregelpy.base.arrow import to_arrow, whole
from pregelpy.base.errors import PregelError
from pregelpy.engine import deriving
from pregelpy.engine.host import Host
from pregelpy.engine.loading import GraphInfo, Selection, describe, selection_in
from pregelpy.engine.local import LocalTeam
from pregelpy.engine.session import Finished
from pregelpy.engine.team import PartitionHandle
from pregelpy.io.files import File
from pregelpy.model import kinds, plain_kinds
from pregelpy.model.id_places import holds_ids, translated
from pregelpy.model.rows import Rows
from pregelpy.model.to_objects import IdLookup
from pregelpy.storage.build import Traits
from pregelpy.storage.id_types import STRING
from pregelpy.storage.views import as_graph


class _Fetched(NamedTuple):
    """What the driver has of an output. While it stays on the workers, that is nothing."""

    values: Values | None = None
    selection: Selection | None = None
    changed: Graph | None = None


class Output:
    """If the graph lives on the run's workers, so does this. Otherwise it is fetched at once."""

    def __init__(
        self,
        data: Any,
        stored: PartitionHandle,
        replies: list[Finished],
        declared: kinds.Annotation,
    ) -> None:
        self._data, self._stored = data, stored
        self.kind = next((plain_kinds.from_plain(x.kind) for x in replies if x.has_values), None)
        # The values' kind may not tell where their type has ids, or that it is a dataclass.
        self._declared = declared if self.kind == kinds.ANYTHING else self.kind
        self._fields = dataclass_fields(self._declared)
        # Values that a program without a value type gives all the same are not None.
        if self.kind == kinds.UNIT or not all(reply.fits for reply in replies):
            self.kind = kinds.ANYTHING
        self.has_selection = any(reply.selected for reply in replies)
        self.has_changed_graph = any(reply.changed for reply in replies)
        if self.has_changed_graph and not all(reply.changed for reply in replies):
            raise PregelError("set_graph() must be called on every worker, or on none")
        self.on_workers = isinstance(data, Graph) and handle_of(data).team is stored.team
        self._fetched = _Fetched()
        if not self.on_workers:
            self._fetched = self._fetch_all()
            stored.release()
            stored.drop_builder()

    def _fetch_all(self) -> _Fetched:
        return _Fetched(
            self._values() if self.kind else None,
            self._selection() if self.has_selection else None,
            self._changed_graph() if self.has_changed_graph else None,
        )

    def __getstate__(self) -> dict[str, object]:
        """A copy holds everything itself, and so outlives the workers."""
        state = {name: x for name, x in vars(self).items() if name not in ("_stored", "graph")}
        if self.on_workers:
            fetched = self._fetch_all()
            state["_fetched"] = fetched._replace(changed=copy.copy(fetched.changed))
        # Fetched values need no declared type, and pickle may not be able to name it.
        return state | {"on_workers": False, "_declared": None}

    def copy_for(self, data: object) -> "Output":
        """A copy whose input is `data`, a copy of this one's."""
        copied = copy.copy(self)
        copied._data = data
        return copied

    @property
    def has_names(self) -> bool:
        """Whether the user's ids are other than the vertices' numbers."""
        return isinstance(self._data, Graph) and handle_of(self._data).info.id_type is not None

    @property
    def has_ids_in_objects(self) -> bool:
        """Whether values are Python objects with numbers in them that the driver must translate."""
        return self.kind == kinds.ANYTHING and self.has_names and holds_ids(self._declared)

    def column_of(self, ids: list[object]) -> pa.Array:
        """The user's ids, in the type that they came in."""
        id_type = handle_of(self._data).info.id_type if self.has_names else None
        if id_type is None or id_type == STRING:
            return whole(pa.array(ids))
        return self._id_lookup()(np.array(self._data.numbers_of(ids), np.int64))

    def to_dict(self) -> dict[object, object]:
        kind = self._required_kind()
        return self._values().sorted().to_dict(kind, self._id_lookup())

    def to_arrow(self) -> pa.Table:
        kind = self._required_kind()
        return self._values().sorted().to_table(kind, self._id_lookup(), self._fields)

    def top(self, count: int) -> dict[object, object]:
        """The vertices with the highest values, or the first ones where values have no order."""
        kind = self._required_kind()
        values = self._fetched.values or self._joined(self._stored.call(_top, count))
        return _highest(values, count).to_dict(kind, self._id_lookup())

    def tables(self) -> Iterator[pa.Table]:
        """The rows in order, a worker's share at a time where they are still spread."""
        if not self.on_workers or self.kind == kinds.ANYTHING or self.kind is None:
            yield self.to_arrow()
            return
        team = self._stored.team
        for worker in range(team.size):
            found = team.retry(functools.partial(self._owned_by, worker))
            yield Values.join(found).sorted().to_table(self.kind, self._id_lookup(), self._fields)

    def write_parts(self, folder: File) -> None:
        """Each worker writes its own rows."""
        team, kind = self._stored.team, plain_kinds.to_plain(self._required_kind())

        def write(draft: File) -> list[list[str]]:
            return team.call(_write_own_rows, *self._keys(), kind, self._fields, draft)

        team.retry(lambda: parts.replace(team, folder, write))

    @functools.cached_property
    def graph(self) -> Graph:
        if not (self.has_changed_graph or self.has_selection):
            raise PregelError("this job neither selects vertices nor changes the graph")
        graph = self._changed_graph() if self.has_changed_graph else self._data
        if not self.has_selection:
            return graph
        if self.on_workers:
            return Graph(handle_of(graph).selected_in(self._stored))
        return Graph(handle_of(graph).subgraph(self._selection()))

    def as_column(self, name: str) -> GraphHandle:
        """The input, with a vertex column of the values, or else of who was selected."""
        graph = handle_of(self._data)
        if self.kind is None and self.has_selection:
            if self.on_workers:
                return graph.derived(deriving.mark, self._stored, name)
            ids = self._selection().ids
            return graph.derived_from(deriving.mark, ids, ids[:0], name)
        kind = self._required_kind()
        if self.on_workers and not self.has_ids_in_objects:
            plain = plain_kinds.to_plain(kind)
            return graph.derived(_add_own_values, self._stored, plain, self._fields, name)
        values = self._values()
        table = values.to_table(kind, self._id_lookup(), self._fields)
        return graph.derived_from(deriving.add_columns, [into.rows_of(values.ids, table, name)], [])

    def selected(self) -> list[object]:
        if not self.has_selection:
            raise PregelError("this job selects no vertices")
        return list(self._data.ids_of(np.unique(self._selection().ids)))

    def _required_kind(self) -> kinds.Kind:
        if self.kind is None:
            raise PregelError("this job gives its vertices no values")
        return self.kind

    def _id_lookup(self) -> IdLookup:
        return handle_of(self._data).id_column if self.has_names else to_arrow

    def _keys(self) -> tuple[int, int]:
        """Under which the workers store this output, and the graph."""
        return self._stored.key(), handle_of(self._data).shards.key()

    def _values(self) -> Values:
        return self._fetched.values or self._joined(self._stored.call(_all_values))

    def _owned_by(self, worker: int) -> list[PortableValues | None]:
        """All workers are asked, since a job that sees the whole graph may leave values on any."""
        return self._stored.team.call(_values_owned_by, *self._keys(), worker)

    def _joined(self, replies: list[PortableValues | None]) -> Values:
        """Values that fit no kind get the user's ids here. Others get them when they are read."""
        values = Values.join(replies)
        if not self.has_ids_in_objects:
            return values
        annotation = types.GenericAlias(list, (self._declared,))
        try:
            named = translated(
                annotation, values.objects(kinds.ANYTHING, to_arrow), self._data.ids_of
            )
        except TypeError as error:
            raise PregelError(f"a vertex's value: {error}") from None
        return values._replace(values=kinds.ANYTHING.to_array(named))

    def _selection(self) -> Selection:
        if self._fetched.selection:
            return self._fetched.selection
        replies = self._stored.call(selection_in)
        ids = np.concatenate([reply.ids for reply in replies])
        if all(reply.places is None for reply in replies):
            return Selection(ids, None)
        places = [np.full(len(x.ids), np.inf) if x.places is None else x.places for x in replies]
        return Selection(ids, np.concatenate(places))

    def _changed_graph(self) -> Graph:
        if self._fetched.changed is not None:
            return self._fetched.changed
        stored, team, source = self._stored, self._stored.team, handle_of(self._data)
        multigraph = source.info.multigraph
        changed = build(team, lambda key: team.call(_adopt, stored.key(), key, multigraph))
        changed = changed.with_ignored_weight(source.info.ignored_weight)
        if self.on_workers:
            return Graph(changed)
        if isinstance(team, LocalTeam) and team.size == 1:
            shard = dataclasses.replace(team.hosts[0].store[changed.shards.key()])
        else:  # These workers were sent the graph without the user's ids.
            shard = gather(GraphHandle(changed.shards, changed.info._replace(id_type=None)))
        shard.names = source.whole().names if source.info.id_type else None
        return Graph(from_shard(shard, changed.info._replace(id_type=source.info.id_type)))


def _highest(values: Values, count: int) -> Values:
    column = values.values
    if isinstance(column, Rows) or column.dtype.kind not in "biuf" or column.ndim > 1:
        return values.take(np.argsort(values.ids)[:count])
    key = -column.astype(np.float64)
    if values.missing is not None:
        key[values.missing] = np.nan
    key[np.isinf(key)] = np.nan  # Infinity means unreachable, and NaN sorts last.
    rows = np.arange(len(key))
    if len(key) > count > 0 and not np.isnan(bound := np.partition(key, count - 1)[count - 1]):
        rows = np.flatnonzero(key <= bound)
    return values.take(rows[np.lexsort((values.ids[rows], key[rows]))[:count]])


def _own_values(host: Host, key: int) -> Values | None:
    output = host.store[key]
    return None if output.ids is None else Values.of(output.ids, output.values)


def _all_values(host: Host, key: int) -> PortableValues | None:
    values = _own_values(host, key)
    return values and values.portable()


def _values_owned_by(host: Host, key: int, graph_key: int, worker: int) -> PortableValues | None:
    values, owners = _own_values(host, key), host.store[graph_key].owners
    return values and values.take(owners(values.ids) == worker).portable()


def _top(host: Host, key: int, count: int) -> PortableValues | None:
    values = _own_values(host, key)
    return values and _highest(values, count).portable()


def _adopt(host: Host, output_key: int, key: int, multigraph: bool) -> GraphInfo:
    shard = host.store[key] = as_graph(host, host.store[output_key].changed)
    return describe(host, shard, multigraph)


def _own_table(
    host: Host, key: int, graph_key: int, plain: object, fields: tuple[str, ...]
) -> tuple[Ids, pa.Table]:
    """This worker's rows of the result, and their vertices' numbers."""
    kind, names = plain_kinds.from_plain(plain), host.store[graph_key].names
    values = _own_values(host, key) or Values(np.empty(0, np.int64), np.empty(0, kind.dtype), None)
    id_lookup = to_arrow if names is None else functools.partial(names.fetch, host)
    values = values.sorted()
    return values.ids, values.to_table(kind, id_lookup, fields)


def _write_own_rows(
    host: Host, key: int, graph_key: int, plain: object, fields: tuple[str, ...], folder: File
) -> list[str]:
    return parts.write_rows(host, folder, _own_table(host, key, graph_key, plain, fields)[1])


def _add_own_values(
    host: Host,
    key: int,
    graph_key: int,
    traits: Traits,
    output_key: int,
    plain: object,
    fields: tuple[str, ...],
    name: str,
) -> GraphInfo:
    rows = into.rows_of(*_own_table(host, output_key, graph_key, plain, fields), name)
    return deriving.add_columns(host, key, graph_key, traits, [rows])
