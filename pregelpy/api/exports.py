"""A graph in the form that writers and other libraries take."""

import numpy as np
import pyarrow as pa

from pregelpy.api.handle import GraphHandle
from pregelpy.base.arrow import to_arrow
from pregelpy.io import formats
from pregelpy.io.files import File
from pregelpy.io.output.export import Export
from pregelpy.storage.csr import arcs_of_rows, inverse
from pregelpy.storage.id_types import as_texts
from pregelpy.storage.id_types.extension import has_extension, replaced
from pregelpy.storage.shard import columns_of, vertex_columns_of


def export_of(graph: GraphHandle) -> Export:
    shard = graph.whole()
    offsets, by_id = shard.out.offsets, shard.by_id
    degrees, arcs = np.diff(offsets)[by_id], arcs_of_rows(offsets, by_id)
    sources = np.repeat(np.arange(len(by_id), dtype=np.uint32), degrees)
    targets = inverse(by_id).take(shard.out.targets.take(arcs))
    if not graph.directed:
        once = sources <= targets
        sources, targets, arcs = sources[once], targets[once], arcs[once]
    ids = to_arrow(shard.sorted_ids) if shard.names is None else shard.names.of(shard.sorted_ids)
    columns = columns_of(shard).take(arcs)
    values = None if shard.values is None else shard.values[by_id]
    of_vertices = vertex_columns_of(shard).take(by_id)
    of_vertices = of_vertices if shard.names is None else shard.names.with_objects(of_vertices)
    return Export(ids, sources, targets, columns.weights, graph.directed, values)._replace(
        edge_columns=columns.with_weights(None), vertex_columns=of_vertices
    )


def write(
    graph: GraphHandle,
    file: File,
    format: str | None,
    raw: bool = False,
    has_vertex_file: bool = False,
) -> None:
    format = formats.written_as(file, format)
    export = export_of(graph)._replace(raw=raw, has_vertex_file=has_vertex_file)
    formats.write(file, export if format in ("parquet", "arrow") else with_text_ids(export), format)


def with_text_ids(graph: Export) -> Export:
    """For the formats whose ids are 64-bit integers or text."""
    plain = graph.ids.type in (pa.int64(), pa.large_string())
    return graph if plain else graph._replace(ids=as_texts(graph.ids))


def for_text(table: pa.Table) -> pa.Table:
    """With the ids spelt out that Arrow's writer of CSV does not know."""
    for at, field in enumerate(table.schema):
        kind = field.type
        if kind in (pa.uuid(), pa.large_binary()) or pa.types.is_fixed_size_binary(kind):
            table = table.set_column(at, field.name, as_texts(table.column(at)))
        elif has_extension(kind):
            table = table.set_column(at, field.name, replaced(table.column(at), as_texts))
    return table
