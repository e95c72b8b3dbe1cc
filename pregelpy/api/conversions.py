"""A graph's methods for files, other libraries and notebooks. Each loads its code on first use."""

from typing import TYPE_CHECKING, Any, Literal, cast

from pregelpy.io.files import PathLike, locate
from pregelpy.io.options import Column, ReadOptions

if TYPE_CHECKING:
    from pregelpy.api.graph import Graph
    from pregelpy.engine.team import Engine


class Conversions:
    """Part of `Graph`. Whatever numbers vertices does so in the order of `vertices()`."""

    @property
    def _graph(self) -> "Graph":
        return cast("Graph", self)

    def write(self, path: PathLike, format: str | None = None, *, raw: bool = False) -> None:
        """Write one file, whole or not at all, in `format` or as its name ends.

        A warning says what the format cannot hold. In CSV, text that a spreadsheet would run as a
        formula gets a leading apostrophe, unless `raw`.
        """
        from pregelpy.api.exports import export_of, with_text_ids
        from pregelpy.io import formats

        file = locate(path)
        format = formats.written_as(file, format)
        export = export_of(self._graph)._replace(raw=raw)
        typed = format in ("parquet", "arrow")
        formats.write(file, export if typed else with_text_ids(export), format)

    @staticmethod
    def from_arrow(
        table: Any,
        source_column: Column | None = None,
        target_column: Column | None = None,
        weight_column: Column | Literal[False] | None = None,
        *,
        directed: bool | None = None,
        multigraph: bool = False,
        vertices: Any = None,
        values: Any = None,
    ) -> "Graph":
        """From a table or a data frame with an edge in each row.

        Columns that are not given are chosen as in a CSV file. `vertices` and `values` are as in
        `from_edges`.
        """
        from pregelpy.api import frames

        options = ReadOptions(None, None, None, source_column, target_column, weight_column)
        options = options._replace(directed=directed)
        return frames.graph_from(table, options, multigraph, vertices, values)

    from_pandas = from_polars = from_arrow

    @staticmethod
    def from_ray(
        dataset: Any,
        source_column: Column | None = None,
        target_column: Column | None = None,
        weight_column: Column | Literal[False] | None = None,
        *,
        directed: bool | None = None,
        multigraph: bool = False,
        engine: "Engine | None" = None,
    ) -> "Graph":
        """From a Ray Dataset. With an `engine`, its blocks go straight to the workers."""
        from pregelpy.api import ray_data

        options = ReadOptions(None, None, None, source_column, target_column, weight_column)
        return ray_data.from_ray(dataset, options._replace(directed=directed), multigraph, engine)

    @staticmethod
    def from_scipy(matrix: Any, *, directed: bool = True) -> "Graph":
        """Each stored entry is an edge from its row to its column. Booleans are no weights."""
        from pregelpy.api import libraries

        return libraries.from_scipy(matrix, directed)

    @staticmethod
    def from_networkx(
        graph: Any, weight: str | None = "weight", value: str | None = None
    ) -> "Graph":
        """`weight` names an attribute of edges, and `value` one of nodes to start them with."""
        from pregelpy.api import libraries

        return libraries.from_networkx(graph, weight, value)

    @staticmethod
    def from_igraph(graph: Any, weight: str | None = "weight", value: str | None = None) -> "Graph":
        """Ids are the attribute `name`, or else igraph's indices."""
        from pregelpy.api import libraries

        return libraries.from_igraph(graph, weight, value)

    def to_arrow(self) -> Any:
        """`edges()`, with a note in its schema of whether they are directed."""
        from pregelpy.io.tables.columnar import metadata

        return self._graph.edges().replace_schema_metadata(metadata(self._graph.directed))

    def to_pandas(self) -> Any:
        """The columns source, target and, if there is one, weight."""
        from pregelpy.api import frames

        return frames.to_pandas(self._graph.edges())

    def to_polars(self) -> Any:
        from pregelpy.api import frames

        return frames.to_polars(self._graph.edges())

    def to_ray(self) -> Any:
        from pregelpy.api import ray_data

        return ray_data.to_ray([self._graph.edges()])

    def to_scipy(self) -> Any:
        """The adjacency matrix as a `csr_array`. Parallel edges add up."""
        from pregelpy.api import libraries

        return libraries.to_scipy(self._graph)

    def to_networkx(self) -> Any:
        """A `Graph` or a `DiGraph`; with parallel edges, a multigraph."""
        from pregelpy.api import libraries

        return libraries.to_networkx(self._graph)

    def to_igraph(self) -> Any:
        """Ids other than 0 to n - 1 are in the attribute `name`."""
        from pregelpy.api import libraries

        return libraries.to_igraph(self._graph)

    def _repr_html_(self) -> str:
        from pregelpy.api.report import notebook

        return notebook.of_graph(self._graph)
