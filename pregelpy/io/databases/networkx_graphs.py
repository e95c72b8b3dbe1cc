"""A list of NetworkX graphs. They are known by their positions in it."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.io.databases.listing import ListingBuilder
from pregelpy.storage.database import NO_LABEL, Listing

if TYPE_CHECKING:
    import networkx as nx


def read(source: Iterable["nx.Graph"], vertex_label: str | None, edge_label: str | None) -> Listing:
    graphs = list(source)
    _check(graphs)
    if not any(data for graph in graphs for _, data in graph.nodes(data=True)):
        vertex_label = None
    if not any(data for graph in graphs for *_, data in graph.edges(data=True)):
        edge_label = None
    builder = ListingBuilder()
    for number, graph in enumerate(graphs):
        position = {vertex: at for at, vertex in enumerate(graph)}
        nodes, edges = graph.nodes(data=True), graph.edges(data=True)
        builder.add(
            [_label(data, vertex_label, number, "vertex", v) for v, data in nodes],
            [
                (position[u], position[v], _label(data, edge_label, number, "edge", (u, v)))
                for u, v, data in edges
            ],
        )

    def place(graph: int, edge: int) -> str:
        return f"graph {graph}, edge {list(graphs[graph].edges())[edge]!r}"

    return builder.listing(range(len(graphs)), place)


def _check(graphs: list["nx.Graph"]) -> None:
    if not graphs:
        raise ParameterError("the list holds no graph")
    for number, graph in enumerate(graphs):
        kind = type(graph).__name__
        if not hasattr(graph, "is_directed"):
            raise ParameterError(f"item {number} is a {kind}, not a NetworkX graph")
        if graph.is_directed():
            raise PregelError(
                f"graph {number} is directed (a {kind}); a database holds undirected graphs, "
                "which to_undirected() makes"
            )


def _label(
    data: dict[str, Hashable], key: str | None, graph: int, what: str, item: object
) -> Hashable:
    if key is None:
        return NO_LABEL
    if key not in data:
        raise PregelError(
            f"graph {graph}, {what} {item!r} has no attribute {key!r}, only {list(data)}: name "
            f"the label with read_graphs({what}_label=...), or None for no labels"
        )
    label = value.item() if isinstance(value := data[key], np.generic) else value
    try:
        hash(label)
        if label == label:
            return label
    except TypeError:
        pass
    raise PregelError(f"graph {graph}, {what} {item!r}: {label!r} cannot serve as a label")
