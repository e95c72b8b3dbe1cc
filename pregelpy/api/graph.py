"""`pp.Graph`: the public face of a graph handle.

Methods for files, other libraries and notebooks import their code on first use, to start quickly.
"""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from pregelpy.api import derived
from pregelpy.api.handle import GraphHandle, from_shard, from_table
from pregelpy.base.errors import ParameterError
from pregelpy.engine.loading import GraphInfo, Selection
from pregelpy.engine.team import Engine
from pregelpy.io.files import PathLike, locate
from pregelpy.io.options import Column, ReadOptions, WantedColumns
from pregelpy.storage import generators
from pregelpy.storage.shard import Shard

if TYPE_CHECKING:
    import igraph
    import networkx as nx
    import pandas as pd
    import pyarrow.compute as pc
    from scipy import sparse

_ORDERS = ("id", "degree")
_VALUE_TYPES: dict[str, type] = {"b": bool, "i": int, "u": int, "f": float}


class Graph:
    """Immutable. Make one with `read_graph`, `from_edges` or a generator.

    A conversion that numbers the vertices does so in the order of `vertices()`.
    """

    def __init__(self, handle: GraphHandle) -> None:
        self._handle = handle

    @classmethod
    def from_edges(
        cls,
        sources: Iterable[object],
        targets: Iterable[object],
        weights: Iterable[object] | None = None,
        *,
        directed: bool = True,
        multigraph: bool = False,
        vertices: object = None,
        values: object = None,
        edge_columns: Mapping[str, Iterable[object]] | None = None,
        vertex_columns: WantedColumns = None,
    ) -> "Graph":
        """From sequences or arrays of ids: integers, strings, UUIDs, decimals or bytes.

        `vertices` lists ids, isolated ones too; `values` gives their starting `v.value`.
        Either may be a table with the columns id and value, and `values` a mapping from ids.
        `edge_columns` maps names to sequences. `vertex_columns` lists the columns to keep of the
        table or the file `vertices`, or is True for all.
        """
        from pregelpy.api.columns import from_edges

        parts, options = [], ReadOptions().with_columns(None, vertex_columns)
        if options.vertex_columns and values is None:
            from pregelpy.api.vertex_sources import parts_elsewhere

            parts = parts_elsewhere(vertices, options)
        rest = None if parts else vertices, values, edge_columns, options, parts
        return cls(from_edges(sources, targets, weights, directed, multigraph, *rest))

    @staticmethod
    def from_arrow(
        table: object,
        source_column: Column | None = None,
        target_column: Column | None = None,
        weight_column: Column | Literal[False] | None = None,
        *,
        directed: bool | None = None,
        multigraph: bool = False,
        vertices: object = None,
        values: object = None,
        edge_columns: WantedColumns = None,
        vertex_columns: WantedColumns = None,
        bipartite: bool = False,
    ) -> "Graph":
        """From a table or a data frame with an edge in each row.

        Columns that are not given are chosen as in a CSV file. `vertices` and `values` are as in
        `from_edges`, and the last three as in `read_graph`.
        """
        from pregelpy.api import frames

        options = ReadOptions(None, None, None, source_column, target_column, weight_column)
        options = options._replace(directed=directed, bipartite=bipartite)
        options = options.with_columns(edge_columns, vertex_columns)
        return Graph(frames.graph_from(table, options, multigraph, vertices, values))

    from_pandas = from_polars = from_arrow

    @staticmethod
    def from_ray(
        dataset: object,
        source_column: Column | None = None,
        target_column: Column | None = None,
        weight_column: Column | Literal[False] | None = None,
        *,
        directed: bool | None = None,
        multigraph: bool = False,
        engine: Engine | None = None,
        vertices: object = None,
        edge_columns: WantedColumns = None,
        vertex_columns: WantedColumns = None,
        bipartite: bool = False,
    ) -> "Graph":
        """From a Ray Dataset. With an `engine`, its blocks go straight to the workers."""
        from pregelpy.api import frames

        options = ReadOptions(None, None, None, source_column, target_column, weight_column)
        options = options._replace(directed=directed, bipartite=bipartite)
        options = options.with_columns(edge_columns, vertex_columns)
        return Graph(frames.from_ray(dataset, options, multigraph, engine, vertices))

    @staticmethod
    def from_scipy(matrix: "sparse.sparray", *, directed: bool = True) -> "Graph":
        """Each stored entry is an edge from its row to its column. Booleans are no weights."""
        from pregelpy.api import libraries

        return Graph(libraries.from_scipy(matrix, directed))

    @staticmethod
    def from_networkx(
        graph: "nx.Graph",
        weight: str | None = "weight",
        value: str | None = None,
        *,
        edge_columns: WantedColumns = None,
        vertex_columns: WantedColumns = None,
    ) -> "Graph":
        """`weight` names an attribute of edges, and `value` one of nodes to start them with."""
        from pregelpy.api import libraries

        options = ReadOptions().with_columns(edge_columns, vertex_columns)
        return Graph(libraries.from_networkx(graph, weight, value, options))

    @staticmethod
    def from_igraph(
        graph: "igraph.Graph",
        weight: str | None = "weight",
        value: str | None = None,
        *,
        edge_columns: WantedColumns = None,
        vertex_columns: WantedColumns = None,
    ) -> "Graph":
        """Ids are the attribute `name`, or else igraph's indices."""
        from pregelpy.api import libraries

        options = ReadOptions().with_columns(edge_columns, vertex_columns)
        return Graph(libraries.from_igraph(graph, weight, value, options))

    @classmethod
    def rmat(
        cls, scale: int, edge_factor: int = 16, *, seed: int = 0, directed: bool = True
    ) -> "Graph":
        """Graph500's R-MAT graph: 2**scale vertices with shuffled ids, repeated edges merged."""
        return cls(from_table(generators.rmat(scale, edge_factor, seed), directed))

    @classmethod
    def gnp(cls, n: int, p: float, *, seed: int = 0, directed: bool = False) -> "Graph":
        """A random graph in which each pair of `n` vertices is an edge with chance `p`."""
        return cls(from_table(generators.gnp(n, p, seed, directed), directed))

    @classmethod
    def grid(cls, rows: int, columns: int) -> "Graph":
        """An undirected grid, numbered row by row."""
        return cls(from_table(generators.grid(rows, columns), False))

    @property
    def num_vertices(self) -> int:
        return self._handle.info.num_vertices

    @property
    def num_edges(self) -> int:
        """An undirected edge counts once."""
        return self._handle.info.num_edges

    @property
    def directed(self) -> bool:
        return self._handle.info.directed

    @property
    def weighted(self) -> bool:
        return self._handle.info.weighted

    @property
    def weight_range(self) -> tuple[float, float]:
        """The lowest and the highest weight."""
        return self._handle.info.lowest_weight, self._handle.info.highest_weight

    @property
    def ignored_weight(self) -> str | None:
        """An attribute of the source's edges that looks like their weight, but was not read."""
        return self._handle.info.ignored_weight

    @property
    def value_type(self) -> type | None:
        """Of the starting values: bool, int, float or object; None if there are none."""
        family = self._handle.info.value_dtype
        return None if family is None else _VALUE_TYPES.get(family, object)

    @property
    def vertex_columns(self) -> list[str]:
        return list(self._handle.info.vertex_types)

    @property
    def edge_columns(self) -> list[str]:
        return list(self._handle.info.edge_types)

    def vertices(self) -> list[Any]:
        """The ids, in rising order."""
        return self._handle.vertices()

    def edges(self) -> pa.Table:
        """Source, target, the weight if there is one, and the edge columns, in order of ids."""
        return self._handle.edges()

    def vertex_table(self) -> pa.Table:
        """The column id and the vertex columns, in order of ids."""
        return self._handle.vertex_table()

    def subgraph(self, vertices: Iterable[object]) -> "Graph":
        """These vertices and the edges between them. They keep their numbers."""
        ids = np.array(self.numbers_of(vertices), np.int64)
        return Graph(self._handle.subgraph(Selection(ids, None)))

    def filter(
        self, vertices: "pc.Expression | None" = None, edges: "pc.Expression | None" = None
    ) -> "Graph":
        """The vertices and edges for which these are true, such as `pp.col("amount") > 1000`.

        An edge goes when either of its ends does. Beside the columns, `vertices` may read id, and
        `edges` source, target and weight. A condition on a missing entry is not true.
        """
        return Graph(derived.filtered(self._handle, vertices, edges))

    def with_weights(self, name: str | None) -> "Graph":
        """The same graph with an edge column as its weights, or with None, without weights."""
        return Graph(derived.with_weights(self._handle, name))

    def with_vertex_columns(self, table: object) -> "Graph":
        """The same graph with the columns of a table, a data frame or a file that has a column id.

        A vertex without a row gets None, and a row whose id is no vertex is left out. A column
        replaces an old one of its name.
        """
        return Graph(derived.with_vertex_columns(self._handle, table))

    def reordered(self, order: Literal["id", "degree"] | Iterable[object]) -> "Graph":
        """The same graph, stored in an order that the engine keeps. No result depends on it.

        `order` lists every id once, the first to be stored first. "id" is the order of the ids as
        they were given, and "degree" that of falling degree.
        """
        if not isinstance(order, Iterable) or (isinstance(order, str) and order not in _ORDERS):
            raise ParameterError(f'order must be "id", "degree" or a list of ids, not {order!r}')
        if isinstance(order, str):
            return Graph(self._handle.reordered(by_degree=order == "degree"))
        ids = np.array(self.numbers_of(order), np.int64)
        ranked = np.sort(ids)
        if len(twice := ranked[1:][ranked[1:] == ranked[:-1]]):
            raise ParameterError(f"order lists the vertex {self.ids_of(twice[:1])[0]!r} twice")
        if len(ids) < self.num_vertices:
            raise ParameterError(f"order lists {len(ids):,} of the {self.num_vertices:,} vertices")
        return Graph(self._handle.subgraph(Selection(ids, np.arange(len(ids), dtype=float))))

    def stored_order(self) -> list[Any] | None:
        """The ids in the order that a job or `reordered` chose; None if the engine chooses."""
        order = self._handle.stored_order()
        return None if order is None else self.ids_of(order)

    def save(self, path: PathLike) -> None:
        """Store it in a folder, which `read_graph` opens without parsing or sorting.

        A graph that was saved there before is replaced, whole or not at all.
        """
        from pregelpy.api import saved

        saved.save(self._handle, locate(path))

    def write(
        self,
        path: PathLike,
        format: str | None = None,
        *,
        raw: bool = False,
        vertices: PathLike | None = None,
    ) -> None:
        """Write one file, whole or not at all, in `format` or as its name ends.

        A warning says what the format cannot hold. In CSV, text that a spreadsheet would run as a
        formula gets a leading apostrophe, unless `raw`. `vertices` is a second file, for
        `vertex_table()`, where the format holds only edges.
        """
        from pregelpy.api import exports
        from pregelpy.api.destinations import check_destination
        from pregelpy.api.vertex_table import write_vertex_table

        if vertices is not None:
            check_destination(vertices)
            if locate(vertices).path == locate(path).path:
                raise ParameterError(
                    f"the edges and the vertices cannot both be in {locate(path).name}"
                )
        exports.write(self._handle, locate(path), format, raw, vertices is not None)
        if vertices is not None:
            write_vertex_table(self._handle, vertices, raw)

    def ids_of(self, numbers: ArrayLike) -> list[Any]:
        """The user's ids for numbers such as `v.id`. Integers of 64 bits are their own numbers."""
        return self._handle.ids_of(np.asarray(numbers, np.int64))

    def numbers_of(self, ids: Iterable[object]) -> list[int]:
        """The `v.id` of each of the user's ids. One that is not in the graph is an error."""
        if isinstance(ids, str | bytes) or not isinstance(ids, Iterable):
            raise ParameterError(f"expected a list of ids, not {ids!r}")
        return self._handle.numbers_of(list(ids))

    def to_arrow(self) -> pa.Table:
        """`edges()`, with a note in its schema of whether they are directed."""
        from pregelpy.io.tables.columnar import metadata

        return self.edges().replace_schema_metadata(metadata(self.directed))

    def to_pandas(self) -> "pd.DataFrame":
        """`edges()` as a data frame."""
        from pregelpy.api import to_frames

        return to_frames.to_pandas(self.edges())

    def to_polars(self) -> Any:
        from pregelpy.api import to_frames

        return to_frames.to_polars(self.edges())

    def to_ray(self) -> Any:
        from pregelpy.api import to_frames

        return to_frames.to_ray([self.edges()])

    def to_scipy(self) -> "sparse.csr_array":
        """The adjacency matrix as a `csr_array`. Parallel edges add up."""
        from pregelpy.api import libraries

        return libraries.to_scipy(self._handle)

    def to_networkx(self) -> "nx.Graph":
        """A `Graph` or a `DiGraph`; with parallel edges, a multigraph."""
        from pregelpy.api import libraries

        return libraries.to_networkx(self._handle)

    def to_igraph(self) -> "igraph.Graph":
        """Ids other than 0 to n - 1 are in the attribute `name`."""
        from pregelpy.api import libraries

        return libraries.to_igraph(self._handle)

    def _repr_html_(self) -> str:
        from pregelpy.api.report import notebook

        return notebook.cell_of(self._handle)

    def __repr__(self) -> str:
        return repr(self._handle)

    def __reduce__(self) -> tuple[Callable[[Shard, GraphInfo], "Graph"], tuple[Shard, GraphInfo]]:
        shard = dataclasses.replace(self._handle.whole(), views={})
        return _restored, (shard, self._handle.info)

    def __deepcopy__(self, memo: dict[int, object]) -> "Graph":
        """A copy lives in this process. It may share the arrays, since nothing changes them."""
        return copy.copy(self)


def handle_of(graph: Graph) -> GraphHandle:
    return graph._handle


def _restored(shard: Shard, info: GraphInfo) -> Graph:
    return Graph(from_shard(shard, info))
