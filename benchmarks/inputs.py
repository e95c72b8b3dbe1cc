"""R-MAT 20, road-FLA and web-NotreDame, in each form that a job or a peer needs."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import pregelpy as pp
from benchmarks import graphs
from benchmarks.harness import DATA

#: "plain" is the simple undirected graph, but the web graph as it is; "weighted" adds weights from
#: 1 to 255 to that. "directed" is R-MAT as it is generated, and roads of which 3% are one-way.
FORMS = ("plain", "simple", "weighted", "directed")
_ONE_WAY = 0.03


def _rmat(form: str) -> pp.Graph:
    return graphs.rmat(True) if form == "directed" else graphs.simple_rmat(form == "weighted")


def _road(form: str) -> pp.Graph:
    road = graphs.weighted_road()
    if form == "weighted":
        return road
    ends = np.stack(graphs.columns(road)[:2])
    if form != "directed":
        return pp.Graph.from_edges(*ends, directed=False)
    turned, one_way = np.random.default_rng(0).random((2, road.num_edges)) < [[0.5], [_ONE_WAY]]
    ends = np.where(turned, ends[::-1], ends)
    return pp.Graph.from_edges(*np.c_[ends, ends[::-1, ~one_way]])


def _web(form: str) -> pp.Graph:
    web = pp.read_graph(DATA / "snap" / "web-NotreDame.txt.gz")
    sources, targets = graphs.columns(web)
    if form == "simple":
        return graphs.simple(sources, targets, web.num_vertices, weighted=False)
    weights = np.random.default_rng(0).integers(1, 256, web.num_edges).astype(float)
    return pp.Graph.from_edges(sources, targets, weights) if form == "weighted" else web


GRAPHS: dict[str, Callable[[str], pp.Graph]] = {"rmat": _rmat, "road": _road, "web": _web}


class Input:
    """One graph, whose ids run from 0. Each peer's copy is built on first use."""

    def __init__(self, graph: pp.Graph, source: int = 0) -> None:
        self.graph, self.source = graph, source

    @classmethod
    def named(cls, name: str, form: str) -> "Input":
        return cls(GRAPHS[name](form), int(graphs.rmat_ends()[0][0]) if name == "rmat" else 0)

    @functools.cached_property
    def scipy(self) -> Any:
        return graphs.as_scipy(self.graph)

    @functools.cached_property
    def igraph(self) -> Any:
        return graphs.as_igraph(self.graph)

    @functools.cached_property
    def networkit(self) -> Any:
        return graphs.as_networkit(self.graph)

    @functools.cached_property
    def rustworkx(self) -> Any:
        import rustworkx

        peer = rustworkx.PyDiGraph() if self.graph.directed else rustworkx.PyGraph()
        peer.add_nodes_from(range(self.graph.num_vertices))
        add = peer.add_edges_from if self.graph.weighted else peer.add_edges_from_no_data
        for batch in self.graph.edges().to_batches(1 << 20):
            add(list(zip(*(column.to_numpy().tolist() for column in batch.columns), strict=True)))
        return peer

    @functools.cached_property
    def degrees(self) -> Any:
        """In and out together."""
        ends = np.concatenate(graphs.columns(self.graph)[:2])
        return np.bincount(ends, minlength=self.graph.num_vertices)
