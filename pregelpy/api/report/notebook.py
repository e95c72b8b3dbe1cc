"""A graph as a notebook shows it."""

from xml.etree.ElementTree import Element

import numpy as np

from pregelpy.api.handle import GraphHandle
from pregelpy.api.report.charts import histogram
from pregelpy.api.report.columns import listings_of, rows_figure
from pregelpy.api.report.drawings import MOST_VERTICES, gallery
from pregelpy.api.report.markup import notebook_cell, tag, tiles_of
from pregelpy.pictures import Distribution, Drawing, Drawings
from pregelpy.storage.shard import columns_of, vertex_columns_of

_SHOWN_ROWS = 5


def cell_of(graph: GraphHandle) -> str:
    info = graph.info
    traits = ["directed" if info.directed else "undirected", *["weighted"] * info.weighted]
    traits.append(f"{info.id_type.family if info.id_type else 'integer'} ids")
    sizes = {"vertices": f"{info.num_vertices:,}", "edges": f"{info.num_edges:,}"}
    parts = [tag("p", f"Graph: {', '.join(traits)}", class_="note"), tiles_of(sizes)]
    if graph.on_driver and info.num_edges:  # Showing a graph must not fetch it from a cluster.
        if info.num_vertices <= MOST_VERTICES:
            picture = gallery(Drawings("", [Drawing.of(graph)]))
        else:
            degrees = np.diff(graph.whole().out.offsets)
            picture = histogram(
                Distribution("Out-degrees" if info.directed else "Degrees", degrees)
            )
        parts.append(tag("div", picture, _first_edges(graph), class_="row"))
    if listings := listings_of(graph):
        first = _first_vertices(graph) if graph.on_driver and info.vertex_types else None
        parts.append(tag("div", *listings, first, class_="row"))
    return notebook_cell(*parts)


def _first_edges(graph: GraphHandle) -> Element:
    shard = graph.whole()
    offsets, found = shard.out.offsets, []
    for slot in shard.by_id[np.flatnonzero(np.diff(offsets)[shard.by_id])[:_SHOWN_ROWS]]:
        for arc in range(offsets[slot], offsets[slot + 1])[:_SHOWN_ROWS]:
            source, target = shard.ids[[slot, shard.out.targets[arc]]]
            if graph.directed or source <= target:
                found.append((source, target, arc))
    sources, targets, arcs = np.array(found[:_SHOWN_ROWS], np.int64).reshape(-1, 3).T.copy()
    own = {"source": graph.ids_of(sources), "target": graph.ids_of(targets)}
    columns = columns_of(shard).take(arcs)
    weights = {} if columns.weights is None else {"weight": columns.weights.tolist()}
    return rows_figure("First edges", own | weights, columns)


def _first_vertices(graph: GraphHandle) -> Element:
    shard = graph.whole()
    slots = shard.by_id[:_SHOWN_ROWS]
    ids = {"id": graph.ids_of(shard.ids[slots])}
    return rows_figure("First vertices", ids, vertex_columns_of(shard).take(slots))
