"""Saving a graph, and opening it again on any number of workers."""

import os
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from pregelpy.api.handle import GraphHandle, build
from pregelpy.base import codec
from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.engine import folders
from pregelpy.engine.host import Host
from pregelpy.engine.loading import GraphInfo
from pregelpy.engine.team import PartitionHandle, Team
from pregelpy.io import stored
from pregelpy.io.files import File
from pregelpy.io.options import ReadOptions
from pregelpy.io.stored import PartEntry, saved_graph
from pregelpy.storage.collective import share
from pregelpy.storage.distribute import Piece, redistribute
from pregelpy.storage.id_types import STRING, from_plain
from pregelpy.storage.shard import Shard, columns_of, vertex_columns_of

# Up to this size, comparing the checksums takes no time that anyone would notice.
_CHECKED_AT_ONCE_BYTES = 1 << 24
_COLUMN_TYPES = ("edge_types", "vertex_types")


def save(graph: GraphHandle, folder: File) -> None:
    (graph.info.id_type or STRING).require_storable()
    _require_replaceable(folder)
    team = graph.team

    def write() -> str:
        key, name = graph.shards.key(), f"shards-{os.urandom(4).hex()}"
        with folders.new_shared_folder(team, folder, name):
            entries, need_2 = zip(*team.call(_write_shard, key, folder, name), strict=True)
            parts = [entry._asdict() for entry in entries]
            info = _stored(graph.info)
            version = 2 if any(need_2) or "id_type" in info else 1
            version = 3 if info.keys() & _COLUMN_TYPES else version
            manifest = {"graph": info, "parts": parts}
            stored.write_manifest(folder, saved_graph.FORMAT, version, manifest)
        return name

    current = team.retry(write)
    for child in folder.children():
        if saved_graph.SHARDS.fullmatch(child.base_name) and child.base_name != current:
            folders.delete(folder / child.base_name)


def _stored(info: GraphInfo) -> dict[str, object]:
    """The keys of format version 1, with others only where the graph needs them."""
    plain = info._replace(merged=0)._asdict()
    for key in _COLUMN_TYPES:
        if not plain[key]:
            del plain[key]
    plain["string_ids"] = info.id_type is not None
    if (id_type := plain.pop("id_type")) not in (None, STRING):
        plain["id_type"] = id_type.to_plain()
    if info.ignored_weight is None:
        del plain["ignored_weight"]
    return plain


def _info_from(plain: dict[str, Any]) -> GraphInfo:
    id_type = from_plain(plain.get("id_type", STRING)) if plain["string_ids"] else None
    known = {name: x for name, x in plain.items() if name in GraphInfo._fields}
    known["id_type"] = id_type
    known |= {key: plain.get(key, {}) for key in _COLUMN_TYPES}
    return GraphInfo(**known)


def _require_replaceable(folder: File) -> None:
    if folder.info().is_file:
        raise PregelError(f"cannot write {folder.name}: it is a file, and a graph needs a folder")
    for name in (child.base_name for child in folder.children()):
        if not (name == stored.MANIFEST or name[0] == "." or saved_graph.SHARDS.fullmatch(name)):
            raise PregelError(f"cannot write {folder.name}: it holds {name}, not only a graph")


def _write_shard(host: Host, key: int, folder: File, name: str) -> tuple[PartEntry, bool]:
    """Also returns whether the part holds a value that needs version 2."""
    state, before = saved_graph.state_of(host.store[key]), codec.version_2_values()
    try:
        entry = stored.write_part(folder, f"{name}/part-{host.index:05}.arrow", state)
        return entry, codec.version_2_values() != before
    except codec.CannotTravel as error:
        raise PregelError(f"a starting value cannot be saved: {error}") from None


def is_saved(place: File) -> bool:
    return stored.has_manifest(place)


def open_saved(folder: File, team: Team, options: ReadOptions, has_vertices: bool) -> GraphHandle:
    """On as many workers as saved it, it is only mapped. Its first use compares the checksums.

    It has all the columns that were saved, so those that `options` name need only be among them.
    """
    manifest = stored.read_manifest(folder, saved_graph.FORMAT, saved_graph.VERSION)
    info = _info_from(manifest["graph"])
    if has_vertices and options.vertex_columns:
        raise ParameterError(
            f"{folder.name} holds a graph as it was saved: give no options, and add a table of "
            "vertices with graph.with_vertex_columns()"
        )
    options.edge_columns.among(list(info.edge_types), f"the edges of {folder.name}")
    options.vertex_columns.among(list(info.vertex_types), f"the vertices of {folder.name}")
    other_options = options.without_columns()._replace(directed=None) != ReadOptions()
    if has_vertices or other_options or options.directed not in (None, info.directed):
        kind = "a directed" if info.directed else "an undirected"
        raise ParameterError(f"{folder.name} holds {kind} graph as it was saved: give no options")
    entries = [PartEntry(**part) for part in manifest["parts"]]
    if len(entries) != team.size:
        arguments = (folder, entries, info)
        return build(team, lambda key: [info for _ in team.call(_repartition, key, *arguments)])
    mapped = PartitionHandle(team, lambda key: team.call(_map, key, folder, entries))
    shards = PartitionHandle(
        team, lambda key: team.call(_unpack, key, mapped.key(), folder, entries, info)
    )
    small = sum(entry.size for entry in entries) <= _CHECKED_AT_ONCE_BYTES
    team.retry(shards.key if small else mapped.key)
    return GraphHandle(shards, info)


def _map(host: Host, key: int, folder: File, entries: list[PartEntry]) -> None:
    host.store[key] = stored.map_part(folder, entries[host.index])


def _unpack(
    host: Host, key: int, mapped_key: int, folder: File, entries: list[PartEntry], info: GraphInfo
) -> None:
    shard = _shard_in(host.store[mapped_key], folder, entries, host.index, info)
    host.store[key] = _with_checked_count(host, shard, folder, info)


def _shard_in(
    content: pa.Buffer, folder: File, entries: list[PartEntry], index: int, info: GraphInfo
) -> Shard:
    file = (folder / entries[index].name).name
    shard = saved_graph.shard_from(stored.state_in(content, folder, entries[index]), file)
    found = shard.index, len(shard.cuts) + 1, shard.directed, shard.names and shard.names.id_type
    stated = index, len(entries), info.directed, info.id_type
    types = columns_of(shard).schema, vertex_columns_of(shard).schema.types
    if found != stated or types != (info.traits.schema, info.vertex_types):
        raise stored.Damaged(f"{file} is damaged: it is not the shard that its manifest describes")
    return shard


def _with_checked_count(host: Host, shard: Shard, folder: File, info: GraphInfo) -> Shard:
    if sum(share(host, shard.num_owned)) != info.num_vertices:
        raise stored.Damaged(f"{folder.name} is damaged: it has other vertices than it says")
    return shard


def _repartition(
    host: Host, key: int, folder: File, entries: list[PartEntry], info: GraphInfo
) -> None:
    def pieces() -> Iterator[Piece]:
        """Cut each shard into as many slices as there are workers, and give each worker a range."""
        first, end = host.index * len(entries), (host.index + 1) * len(entries)
        for number, entry in enumerate(entries):
            start = number * host.count
            if slices := range(max(first - start, 0), min(end - start, host.count)):
                shard = _shard_in(stored.map_part(folder, entry), folder, entries, number, info)
                yield Piece(shard, slices.start, slices.stop, host.count)

    host.store[key] = _with_checked_count(
        host, redistribute(host, pieces(), info.traits), folder, info
    )
