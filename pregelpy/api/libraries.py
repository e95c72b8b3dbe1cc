"""To and from the graphs of SciPy, NetworkX and igraph."""

import decimal
import itertools
import uuid
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from pregelpy.api.columns import from_edges
from pregelpy.api.exports import export_of
from pregelpy.api.handle import GraphHandle
from pregelpy.api.sequences import CANNOT_CONVERT, ID_CHOICE, array_of
from pregelpy.api.to_frames import library
from pregelpy.base.arrays import Ids
from pregelpy.base.arrow import decoded, to_arrow
from pregelpy.base.errors import ParameterError
from pregelpy.io.options import ReadOptions
from pregelpy.io.output.export import Export
from pregelpy.io.tables import vocabulary
from pregelpy.io.text import fields

if TYPE_CHECKING:
    import igraph
    import networkx as nx
    from scipy import sparse

_ID_CLASSES = (int | np.integer, str, uuid.UUID, decimal.Decimal, bytes)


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


def _weights(listed: list[object], name: str | None) -> list[object] | None:
    """An edge without the weight that others have weighs 1, as both libraries' users expect."""
    if any(weight is not None for weight in listed):
        return [1.0 if weight is None else weight for weight in listed]
    if listed and name not in ("weight", None):
        raise ParameterError(f"weight: no edge has the attribute {name!r}")
    return None


def _values(listed: list[object], name: str | None) -> list[object] | None:
    if name is not None and listed and all(value is None for value in listed):
        raise ParameterError(f"value: no vertex has the attribute {name!r}")
    return None if name is None else listed


def _ids(ids: list[object], advice: str) -> pa.Array:
    kinds = set(map(type, ids))
    if bool in kinds or not any(all(issubclass(k, cls) for k in kinds) for cls in _ID_CLASSES):
        found = ", ".join(sorted(kind.__name__ for kind in kinds))
        raise ParameterError(f"ids must be {ID_CHOICE}, not {found}: {advice}")
    try:
        return array_of(ids)
    except CANNOT_CONVERT as error:
        raise ParameterError(f"ids must be {ID_CHOICE} ({error}): {advice}") from None


def _ignored_weight(
    names: Iterable[str], values_of: Callable[[str], Iterable[object]]
) -> str | None:
    """The first attribute of edges that has the name of a weight, and a number other than 1."""
    for name in sorted(x for x in names if isinstance(x, str) and vocabulary.may_be_length(x)):
        if fields.are_lengths(map(str, values_of(name))):
            return str(name)
    return None


def from_networkx(
    graph: "nx.Graph", weight: str | None, value: str | None, options: ReadOptions
) -> GraphHandle:
    _require(graph, "is_multigraph", "a NetworkX graph")
    nodes = list(graph)
    ids = _ids(nodes, "use networkx.relabel_nodes(graph, str)")
    edges = list(graph.edges(data=True))
    converted = from_edges(
        [edge[0] for edge in edges],
        [edge[1] for edge in edges],
        _weights([edge[2].get(weight) for edge in edges], weight),
        directed=graph.is_directed(),
        multigraph=graph.is_multigraph(),
        vertices=ids,
        values=_values([graph.nodes[node].get(value) for node in nodes], value),
    )
    if weight is None or converted.info.weighted:
        return converted
    names = set().union(*(edge[2] for edge in edges))
    return converted.with_ignored_weight(
        _ignored_weight(names, lambda name: (e[2].get(name) for e in edges))
    )


def to_networkx(graph: GraphHandle) -> "nx.Graph":
    nx, export = library("networkx"), export_of(graph)
    name = "Multi" * export.has_parallel_edges() + "Di" * graph.directed + "Graph"
    result, ids = getattr(nx, name)(), export.ids.to_pylist()
    result.add_nodes_from(ids)
    if export.values is not None:
        nx.set_node_attributes(result, dict(zip(ids, _listed(export), strict=True)), "value")
    add = result.add_edges_from if export.weights is None else result.add_weighted_edges_from
    for columns in export.columns():
        add(zip(*(column.to_pylist() for column in columns), strict=True))
    return result


def _listed(export: Export) -> list[object]:
    return list(np.asarray(export.values).tolist())


def from_igraph(
    graph: "igraph.Graph", weight: str | None, value: str | None, options: ReadOptions
) -> GraphHandle:
    _require(graph, "get_edgelist", "an igraph.Graph")
    flat = itertools.chain.from_iterable(graph.get_edgelist())
    sources, targets = np.fromiter(flat, np.int64, 2 * graph.ecount()).reshape(-1, 2).T
    ids: Ids | pa.Array = np.arange(graph.vcount())
    if "name" in graph.vs.attributes():
        names = graph.vs["name"]
        ids = _ids(names, "change or delete the attribute name")
        if len(set(names)) < len(names):
            raise ParameterError("two vertices have the same name: change or delete that attribute")
        ids = decoded(ids)
        sources, targets = ids.take(to_arrow(sources)), ids.take(to_arrow(targets))

    def attribute(sequence: "igraph.VertexSeq | igraph.EdgeSeq", name: str | None) -> list[object]:
        return sequence[name] if name in sequence.attributes() else [None] * bool(len(sequence))

    converted = from_edges(
        sources,
        targets,
        _weights(attribute(graph.es, weight), weight),
        directed=graph.is_directed(),
        multigraph=graph.has_multiple(),
        vertices=ids,
        values=_values(attribute(graph.vs, value), value) or None,
    )
    if weight is None or converted.info.weighted:
        return converted
    return converted.with_ignored_weight(
        _ignored_weight(graph.es.attributes(), graph.es.__getitem__)
    )


def to_igraph(graph: GraphHandle) -> "igraph.Graph":
    export = export_of(graph)
    ends = np.column_stack([export.sources, export.targets]).astype(np.int64)
    result = library("igraph").Graph(len(export.ids), ends if len(ends) else [], graph.directed)
    if not export.ids.equals(to_arrow(np.arange(len(export.ids)))):
        result.vs["name"] = export.ids.to_pylist()
    if export.weights is not None:
        result.es["weight"] = export.weights.tolist()
    if export.values is not None:
        result.vs["value"] = _listed(export)
    return result
