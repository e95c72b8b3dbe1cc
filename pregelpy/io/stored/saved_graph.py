"""pregelpy's own graph format: shards as they lie in memory, so that opening parses nothing.

FOLDER/shards-<random>/part-00000.arrow   one shard
       manifest.msgpack                   replaced last, so the folder always holds one whole graph
"""

import re
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base.arrow import text_from_plain, text_to_plain
from pregelpy.io.stored import Damaged, require, schemas
from pregelpy.storage.collective import joined, portable
from pregelpy.storage.columns import Columns
from pregelpy.storage.csr import Adjacency
from pregelpy.storage.id_types import STRING, IdType, from_plain
from pregelpy.storage.shard import Shard, with_columns, with_vertex_columns

# Version 2 adds ids that are neither integers nor strings, and the values of
# `codec.needs_version_2`. Version 3 adds columns. A graph is saved in the lowest that holds it.
FORMAT, VERSION = schemas.GRAPH_FORMAT, 3
SHARDS = re.compile(r"shards-[0-9a-f]{8}")


def state_of(shard: Shard) -> dict[str, object]:
    names = shard.names and {
        "text": list(text_to_plain(shard.names.text)),
        "first": int(shard.names.first),
        "cuts": shard.names.cuts,
    }
    if names and shard.names and shard.names.id_type != STRING:
        names["id_type"] = shard.names.id_type.to_plain()
    columns = {"edge_columns": shard.edge_columns, "vertex_columns": shard.vertex_columns}
    return {
        "ids": shard.ids,
        "num_owned": shard.num_owned,
        "by_id": shard.by_id,
        "offsets": shard.out.offsets,
        "targets": shard.out.targets,
        "weights": shard.weights,
        "directed": shard.directed,
        "cuts": shard.cuts,
        "index": shard.index,
        "values": portable(shard.values),
        "names": names,
        "places": shard.places,
    } | {key: dict(arrays) for key, arrays in columns.items() if arrays}


def shard_from(state: dict[str, Any], file: str) -> Shard:
    require(state, schemas.SHARD, file)
    plain = ("ids", "num_owned", "by_id", "weights", "directed", "cuts", "index")
    shard = Shard(
        **{name: state[name] for name in plain},
        out=Adjacency(state["offsets"], state["targets"]),
        values=joined([state["values"]]),
        places=state["places"],
    )
    of_edges = Columns(state.get("edge_columns", {}), shard.weights)
    of_vertices = Columns(state.get("vertex_columns", {}))
    if not (_in_bounds(shard, of_edges, of_vertices) and _ids_in_order(shard)):
        raise Damaged(f"{file} is damaged: its arrays do not fit together")
    if names := state["names"]:
        from pregelpy.storage.names import Names

        id_type = from_plain(names.get("id_type", STRING))
        keys = _keys_in(names["text"], id_type, file)
        shard.names = Names(keys, names["first"], names["cuts"], id_type)
        numbers = shard.ids[: shard.num_owned]
        if not len(shard.cuts) and (
            names["first"] or ((numbers < 0) | (numbers >= len(keys))).any()
        ):
            raise Damaged(f"{file} is damaged: a vertex has no name")
    return with_vertex_columns(with_columns(shard, of_edges), of_vertices)


def _keys_in(plain: list[NDArray[np.int64 | np.uint8]], id_type: IdType, file: str) -> pa.Array:
    try:
        ends, content = plain
        if (ends.dtype, content.dtype, ends[0], ends[-1]) != (np.int64, np.uint8, 0, len(content)):
            raise ValueError("their offsets do not span their bytes")
        keys = text_from_plain((ends.view(np.int64), content.view(np.uint8)), id_type.key_type)
        keys.validate(full=True)
        id_type.check_keys(keys)
    except (pa.ArrowException, IndexError, ValueError) as error:
        raise Damaged(f"{file} is damaged: its ids cannot be read ({error})") from None
    return keys


def _ids_in_order(shard: Shard) -> bool:
    """`by_id` sorts the ids, and the owned ones are those between this worker's cuts."""
    ids, cuts = shard.ids[shard.by_id], shard.cuts
    if shard.index > len(cuts) or (ids[1:] <= ids[:-1]).any() or (cuts[1:] < cuts[:-1]).any():
        return False
    owned = shard.slots_by_owner[shard.index]
    return len(owned) == shard.num_owned and bool((owned < shard.num_owned).all())


def _in_bounds(shard: Shard, of_edges: Columns, of_vertices: Columns) -> bool:
    """Kernels check no index, and a checksum does not show that the writer was right."""
    slots, (offsets, targets) = len(shard.ids), shard.out
    return bool(
        shard.num_owned <= slots == len(shard.by_id) == len(offsets) - 1
        and (offsets[0], offsets[-1]) == (0, len(targets))
        and (offsets[1:] >= offsets[:-1]).all()
        and all(not len(indices) or indices.max() < slots for indices in (targets, shard.by_id))
        and all(len(column) == len(targets) for column in of_edges.values())
        and all(len(column) == shard.num_owned for column in of_vertices.values())
        and (shard.weights is None or len(shard.weights) == len(targets))
        and (shard.values is None or len(shard.values) == shard.num_owned)
        and (shard.places is None or shard.places.shape == (shard.num_owned,))
    )
