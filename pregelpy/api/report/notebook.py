"""A graph as a notebook shows it."""

from xml.etree.ElementTree import Element

import numpy as np

from pregelpy.api.handle import GraphHandle
from pregelpy.api.report.charts import histogram
from pregelpy.api.report.drawings import MOST_VERTICES, gallery
from pregelpy.api.report.markup import figure, notebook_cell, table, tag, tiles_of
from pregelpy.pictures import Distribution, Drawing, Drawings

_SHOWN_EDGES = 5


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
    return notebook_cell(*parts)


def _first_edges(graph: GraphHandle) -> Element:
    shard = graph.whole()
    offsets, rows = shard.out.offsets, []
    for slot in shard.by_id[np.flatnonzero(np.diff(offsets)[shard.by_id])[:_SHOWN_EDGES]]:
        for arc in range(offsets[slot], offsets[slot + 1])[:_SHOWN_EDGES]:
            ends = shard.ids[[slot, shard.out.targets[arc]]]
            weight = [] if shard.weights is None else [float(shard.weights[arc])]
            if graph.directed or ends[0] <= ends[1]:
                rows.append([*graph.ids_of(ends), *weight])
    names = ("source", "target", "weight")[: 2 + graph.info.weighted]
    return figure("First edges", table(names, rows[:_SHOWN_EDGES], "pairs"), kind="list")
