"""What a checkpoint holds of a vertex program on one worker. The keys are part of its format."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Ids, Mask
from pregelpy.base.errors import PregelError
from pregelpy.model.partition_program import Worker
from pregelpy.storage.build import Traits
from pregelpy.storage.collective import joined, portable, share
from pregelpy.storage.columns import Columns
from pregelpy.storage.distribute import agree_on_schema, distribute
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, VertexRows
from pregelpy.storage.order import order_of
from pregelpy.storage.shard import Shard, edges_of, vertex_columns_of
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.starting import blank
from pregelpy.vertex.state import ASLEEP, AWAKE, NO_IDS, RETIRED, VertexState

_ADVICE = "choose another folder, or delete that one"


def saved(state: VertexState, removed: Ids, mutated: Shard | None) -> dict[str, object]:
    if mutated:  # Its starting values and its columns are stored beside the state's ids.
        state = state.where(np.argsort(mutated.slots_of(state.ids)), slice(None))
    graph = mutated and {"edges": edges_of(mutated).to_plain(), "values": portable(mutated.values)}
    if mutated and graph and mutated.vertex_columns:
        graph["vertex_columns"] = dict(mutated.vertex_columns)
    return {"vertices": state.portable(), "gone": removed, "graph": graph}


def restored(
    worker: Worker, spec: ProgramSpec, states: Iterable[Mapping[str, Any]]
) -> tuple[VertexState, Ids, Shard | None]:
    """This worker's share of what any number of workers `saved`."""

    def mine(ids: Ids) -> Mask:
        return worker.data.owners(ids) == worker.index

    table, removed, values = EdgeTable(), [NO_IDS], []
    empty = (blank(spec.value, 0), blank(spec.memo, 0), np.empty(0, np.uint8))
    parts = [VertexState(NO_IDS, *empty, NO_IDS, blank(spec.message, 0)).portable()]
    for part in states:
        state = VertexState.join([part["vertices"]])
        _check_types(spec, state)
        parts.append(state.where(mine(state.ids), mine(state.receivers)).portable())
        removed.append(part["gone"][mine(part["gone"])])
        if graph := part["graph"]:
            edges = EdgeChunk.from_plain(graph["edges"])
            table.chunks.append(edges.take(mine(edges.sources)))
            if graph["values"] is not None:
                values.append(joined([graph["values"]])[mine(state.ids)])
            if arrays := graph.get("vertex_columns"):
                table.vertex_rows.append(_rows_among(state.ids, arrays, mine(state.ids)))
    state = VertexState.join(parts)
    table.vertices, table.values = state.ids, joined(values)
    mutated = _mutated_shard(worker, table)
    _check_vertices(state, mutated or worker.data)
    return state, np.concatenate(removed), mutated


def _rows_among(ids: Ids, arrays: Mapping[str, pa.Array], chosen: Mask) -> VertexRows:
    if any(len(array) != len(ids) for array in arrays.values()):
        raise PregelError("the checkpoint's columns do not fit together: delete it")
    return VertexRows(ids[chosen], Columns(arrays).take(chosen))


def _mutated_shard(worker: Worker, table: EdgeTable) -> Shard | None:
    if not any(share(worker, bool(table.chunks))):
        return None
    given: Shard = worker.data
    table.order = order_of(given)
    vertex_types = vertex_columns_of(given).schema.types
    traits = Traits(given.directed, True, agree_on_schema(worker, table), vertex_types)
    shard = distribute(worker, table, traits, given.cuts)
    shard.names = given.names
    return shard


def _check_types(spec: ProgramSpec, state: VertexState) -> None:
    if state.ids.ndim != 1 or state.receivers.shape != state.messages.shape[:1]:
        raise PregelError("the checkpoint's columns do not fit together: delete it")
    columns = (state.values, state.memos, state.messages)
    for column, kind in zip(columns, (spec.value, spec.memo, spec.message), strict=True):
        now = blank(kind, 0)
        if (column.dtype, column.shape[1:]) != (now.dtype, now.shape[1:]):
            raise PregelError(
                f"the checkpoint holds {column.dtype} where {spec.name} now has {kind}: {_ADVICE}"
            )


def _check_vertices(state: VertexState, shard: Shard) -> None:
    """Compiled code checks no index, and a checksum does not show that the writer was right."""
    owned = np.sort(shard.ids[: shard.num_owned])
    if not (
        np.array_equal(np.sort(state.ids), owned)
        and np.isin(state.receivers, owned).all()
        and np.isin(state.status, (ASLEEP, AWAKE, RETIRED)).all()
    ):
        raise PregelError(f"the checkpoint does not hold this graph's vertices: {_ADVICE}")
