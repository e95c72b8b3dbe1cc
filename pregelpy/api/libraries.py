"""To and from the graphs of SciPy, NetworkX and igraph."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pregelpy.api.attributes import Attributes, graph_from
from pregelpy.api.columns import from_edges
from pregelpy.api.exports import export_of
from pregelpy.api.handle import GraphHandle
from pregelpy.api.to_frames import library
from pregelpy.base.arrow import to_arrow
from pregelpy.base.errors import ParameterError
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export
from pregelpy.storage.columns import beside

if TYPE_CHECKING:
    import igraph
    import networkx as nx
    from scipy import sparse


def _require(value: object, attribute: str, wanted: str) -> None:
    if not hasattr(value, attribute):
        raise ParameterError(f"expected {wanted}, not {type(value).__name__}")


def from_scipy(matrix: "sparse.sparray", directed: bool) -> GraphHandle:
    if isinstance(matrix, np.ndarray) and matrix.ndim == 2:
        matrix = library("scipy.sparse").coo_array(matrix)
    _require(matrix, "tocoo", "a SciPy sparse matrix")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ParameterError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    if matrix.dtype.kind == "c":
        raise ParameterError("weights cannot be complex: pass abs(matrix), or matrix != 0")
    rows = matrix.tocsr()
    if not rows.has_canonical_format:  # In SciPy, repeated entries stand for their sum.
        rows = rows.copy()
        rows.sum_duplicates()
    entries = rows.tocoo()
    ends, weights = (entries.row, entries.col), entries.data.astype(float, copy=False)
    if matrix.dtype == bool:
        ends, weights = (entries.row[entries.data], entries.col[entries.data]), None
    return from_edges(*ends, weights, directed=directed, vertices=np.arange(matrix.shape[0]))


def to_scipy(graph: GraphHandle) -> "sparse.csr_array":
    arcs = export_of(graph).with_weights().both_ways()
    size = len(arcs.ids)
    entries = (arcs.weights, (arcs.sources, arcs.targets))
    return library("scipy.sparse").csr_array(entries, shape=(size, size))


def from_networkx(
    graph: "nx.Graph", weight: str | None, value: str | None, options: ReadOptions
) -> GraphHandle:
    _require(graph, "is_multigraph", "a NetworkX graph")
    nodes, edges = list(graph), list(graph.edges(data=True))
    places = {node: place for place, node in enumerate(nodes)}
    sources, targets = (
        np.fromiter((places[edge[end]] for edge in edges), np.int64, len(edges)) for end in (0, 1)
    )
    of_nodes = _in_dicts([attributes for _, attributes in graph.nodes(data=True)], value)
    of_edges = _in_dicts([edge[2] for edge in edges], weight)
    options = options._replace(directed=graph.is_directed())
    return graph_from(nodes, (sources, targets), of_nodes, of_edges, graph.is_multigraph(), options)


def _in_dicts(rows: list[dict[Any, object]], chosen: str | None) -> Attributes:
    return Attributes(
        lambda: list(dict.fromkeys(itertools.chain.from_iterable(rows))),
        lambda name: [row.get(name) for row in rows],
        chosen,
    )


def to_networkx(graph: GraphHandle) -> "nx.Graph":
    nx, export = library("networkx"), export_of(graph)
    name = "Multi" * export.has_parallel_edges() + "Di" * graph.directed + "Graph"
    result, ids = getattr(nx, name)(), export.ids.to_pylist()
    result.add_nodes_from(ids)
    for name, entries in _of_vertices(export, {}).items():
        is_value = name == "value" and export.values is not None
        pairs = zip(ids, entries, strict=True)
        nx.set_node_attributes(
            result, {id: x for id, x in pairs if is_value or x is not None}, name
        )
    ends = [map(ids.__getitem__, end.tolist()) for end in (export.sources, export.targets)]
    attributes = _of_edges(export)
    result.add_edges_from(zip(*ends, *[_rows(attributes)] * bool(attributes), strict=True))
    return result


def _rows(attributes: dict[str, list[object]]) -> Iterator[dict[str, object]]:
    """A missing entry is an absent attribute."""
    for row in zip(*attributes.values(), strict=True):
        yield {name: x for name, x in zip(attributes, row, strict=True) if x is not None}


def _of_vertices(export: Export, own: dict[str, list[object]]) -> dict[str, list[object]]:
    values = {} if export.values is None else {"value": np.asarray(export.values).tolist()}
    own = own | values
    named = beside(own, export.vertex_columns, "vertex")
    return {name: own[name] if name in own else x.to_pylist() for name, x in named.items()}


def _of_edges(export: Export) -> dict[str, list[object]]:
    weights = {} if export.weights is None else {"weight": to_arrow(export.weights)}
    return {name: x.to_pylist() for name, x in beside(weights, export.edge_columns, "edge").items()}


def from_igraph(
    graph: "igraph.Graph", weight: str | None, value: str | None, options: ReadOptions
) -> GraphHandle:
    _require(graph, "get_edgelist", "an igraph.Graph")
    flat = itertools.chain.from_iterable(graph.get_edgelist())
    sources, targets = np.fromiter(flat, np.int64, 2 * graph.ecount()).reshape(-1, 2).T
    ids = _checked(graph.vs["name"]) if "name" in graph.vs.attributes() else range(graph.vcount())
    of_vertices = _in_sequence(graph.vs, value)._replace(holds_ids="name")
    of_edges, options = (
        _in_sequence(graph.es, weight),
        options._replace(directed=graph.is_directed()),
    )
    return graph_from(ids, (sources, targets), of_vertices, of_edges, graph.has_multiple(), options)


def _checked(names: list[object]) -> list[object]:
    advice = "change or delete the attribute name"
    try:
        distinct = set(names)
    except TypeError as error:
        raise ParameterError(f"a vertex's name is no id ({error}): {advice}") from None
    if None in distinct:
        unnamed = next(at for at, name in enumerate(names) if name is None)
        raise ParameterError(f"vertex {unnamed} has no name: {advice}")
    if len(distinct) < len(names):
        raise ParameterError("two vertices have the same name: change or delete that attribute")
    return names


def _in_sequence(sequence: "igraph.VertexSeq | igraph.EdgeSeq", chosen: str | None) -> Attributes:
    def entries(name: object) -> list[object]:
        return sequence[name] if name in sequence.attributes() else [None] * len(sequence)

    return Attributes(sequence.attributes, entries, chosen)


def to_igraph(graph: GraphHandle) -> "igraph.Graph":
    export = export_of(graph)
    ends = np.column_stack([export.sources, export.targets]).astype(np.int64)
    result = library("igraph").Graph(len(export.ids), ends if len(ends) else [], graph.directed)
    are_indices = export.ids.equals(to_arrow(np.arange(len(export.ids))))
    names = {} if are_indices else {"name": export.ids.to_pylist()}
    for name, entries in _of_vertices(export, names).items():
        result.vs[name] = entries
    for name, entries in _of_edges(export).items():
        result.es[name] = entries
    return result
