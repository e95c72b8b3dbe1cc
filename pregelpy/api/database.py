"""A database of small labelled graphs, and reading one."""

import os
from collections.abc import Iterable
from typing import Self

from pregelpy.base.errors import ParameterError
from pregelpy.engine.team import count_argument
from pregelpy.io import databases, files
from pregelpy.io.databases import gspan_text, networkx_graphs, tudataset
from pregelpy.io.files import sources
from pregelpy.storage.database import Database, Listing, assemble
from pregelpy.storage.database_generator import random_listing


class GraphDatabase(Database):
    """Undirected graphs with a label on each vertex and edge, made by `read_graphs`.

    `ids` names the graphs, and `classes` holds a class for each where the source has them. For
    kernels, all graphs form one CSR: `starts`, `offsets`, `targets`, and the `codes` and `names`
    of `vertex_labels` and `arc_labels`.
    """

    @classmethod
    def _of(cls, listing: Listing) -> Self:
        return cls(**vars(assemble(listing)))

    @classmethod
    def random(
        cls,
        graphs: int = 10_000,
        *,
        edges: int = 20,
        density: float = 0.3,
        vertex_labels: int = 20,
        edge_labels: int = 20,
        skew: float = 1.0,
        seed: int = 0,
    ) -> Self:
        """Connected graphs with `edges` edges on average, joining about `density` of all pairs.

        Label k, from 0, is drawn with the weight `(k + 1) ** -skew`. With a skew of 0 and many
        labels, hardly a single edge is frequent.
        """
        counts = {"graphs": graphs, "edges": edges}
        counts |= {"vertex_labels": vertex_labels, "edge_labels": edge_labels}
        for name, count in counts.items():
            count_argument(name, count or 0)
        count_argument("seed", seed, least=0)
        if not (isinstance(density, int | float) and 0 < density <= 1):
            raise ParameterError(f"density must be above 0 and at most 1, not {density!r}")
        if not (isinstance(skew, int | float) and skew >= 0):
            raise ParameterError(f"skew must be a number of at least 0, not {skew!r}")
        labels = (vertex_labels, edge_labels)
        return cls._of(random_listing(graphs, edges, density, labels, skew, seed))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def num_vertices(self) -> int:
        return len(self.offsets) - 1

    @property
    def num_edges(self) -> int:
        return len(self.targets) // 2

    def write(self, path: files.PathLike) -> None:
        """Write gSpan text, whole or not at all."""
        gspan_text.write(files.locate(path), self)

    def __repr__(self) -> str:
        counts = f"{len(self):,} graphs, {self.num_vertices:,} vertices, {self.num_edges:,} edges"
        return f"GraphDatabase({counts})"


def read_graphs(
    path: files.PathLike | Iterable[object],
    *,
    format: str | None = None,
    encoding: str | None = None,
    vertex_label: str | None = "label",
    edge_label: str | None = "label",
) -> GraphDatabase:
    """Read gSpan text, a TUDataset folder, an SDF or SMILES file, or a list of NetworkX graphs.

    `format` is "gspan", "tudataset", "sdf" or "smiles"; by default the name tells. `vertex_label`
    and `edge_label` name the attributes of NetworkX graphs that hold labels; None is for no labels.
    """
    if format is not None and format not in databases.READERS:
        raise ParameterError(
            f"format must be one of {', '.join(databases.READERS)}, not {format!r}"
        )
    if isinstance(path, str | os.PathLike):
        place = files.locate(path)
        if format == "tudataset" or (format is None and tudataset.is_one(place)):
            return GraphDatabase._of(tudataset.read(place))
        with sources.opened(path, encoding) as found:
            if len(found) > 1:
                raise ParameterError(f"{place.name} names {len(found)} files; a database is one")
            return GraphDatabase._of(databases.read(found[0], format))
    if not isinstance(path, Iterable) or hasattr(path, "is_directed"):
        raise ParameterError(
            f"expected a path or a list of NetworkX graphs, not a {type(path).__name__}"
        )
    return GraphDatabase._of(networkx_graphs.read(path, vertex_label, edge_label))
