"""Graphs and results as a notebook shows them."""

from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

from pregelpy.api.graph import Graph
from pregelpy.api.report import page
from pregelpy.api.report.drawings import MOST_VERTICES
from pregelpy.api.report.markup import figure, serialised, style, table, tag
from pregelpy.pictures import Distribution, Drawing, Drawings

if TYPE_CHECKING:
    from pregelpy.api.result import Result

# Showing a value must be quick, and must not bring a cluster's data here.
_MOST_PICTURED_VERTICES = 2_000_000
_SHOWN_EDGES = 5


def _cell(*parts: Element) -> str:
    return serialised(tag("div", style(), *parts, class_="pregelpy"))


def of_result(result: "Result") -> str:
    small = getattr(result.input, "num_vertices", 0) <= _MOST_PICTURED_VERTICES
    return _cell(*page.overview(result), page.outcome(result, with_pictures=small))


def of_graph(graph: Graph) -> str:
    traits = ["directed" if graph.directed else "undirected", *["weighted"] * graph.weighted]
    traits.append(f"{graph._facts.id_type.family if graph._facts.id_type else 'integer'} ids")
    sizes = {"vertices": f"{graph.num_vertices:,}", "edges": f"{graph.num_edges:,}"}
    parts = [tag("p", f"Graph: {', '.join(traits)}", class_="note"), page.tiles_of(sizes)]
    if graph._is_here and graph.num_edges:
        degrees = np.diff(graph._whole().out.offsets)
        if graph.num_vertices <= MOST_VERTICES:
            picture = page.painted(Drawings("", [Drawing.of(graph)]))
        else:
            picture = page.painted(
                Distribution("Out-degrees" if graph.directed else "Degrees", degrees)
            )
        parts.append(tag("div", picture, _first_edges(graph), class_="row"))
    return _cell(*parts)


def _first_edges(graph: Graph) -> Element:
    shard = graph._whole()
    offsets, rows = shard.out.offsets, []
    for slot in shard.by_id[np.flatnonzero(np.diff(offsets)[shard.by_id])[:_SHOWN_EDGES]]:
        for arc in range(offsets[slot], offsets[slot + 1])[:_SHOWN_EDGES]:
            ends = shard.ids[[slot, shard.out.targets[arc]]]
            weight = [] if shard.weights is None else [float(shard.weights[arc])]
            if graph.directed or ends[0] <= ends[1]:
                rows.append([*graph.ids_of(ends), *weight])
    names = ("source", "target", "weight")[: 2 + graph.weighted]
    return figure("First edges", table(names, rows[:_SHOWN_EDGES], "pairs"), kind="list")
