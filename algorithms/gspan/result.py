"""What `GSpan` returns."""

import os
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

import pregelpy as pp
from pregelpy import pictures

from . import writers
from .outlet import Harvest
from .pattern import Legend, Pattern
from .records import Batch
from .table import TableBuilder

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class FrequentSubgraphs(pp.Result):
    """The patterns, in an order that depends on the database and the parameters alone.

    If `cut_short` is set, the list is incomplete: it is the beginning of the whole one.
    """

    def __init__(
        self, result: pp.Result, legend: Legend, harvest: Harvest, threshold: int, path: str | None
    ) -> None:
        super().__init__(result)
        self._legend, self._harvest, self._path = legend, harvest, path
        #: The number of graphs that `min_support` came to.
        self.threshold = threshold
        #: The number of patterns, whether they were kept or written to `output`.
        self.count = harvest.total

    @cached_property
    def patterns(self) -> list[Pattern]:
        return [
            Pattern(self._legend, words, start)
            for words, starts in self._batches()
            for start in starts[:-1].tolist()
        ]

    @property
    def examples(self) -> list[Pattern]:
        """The most frequent pattern of each size, smallest first. It needs no kept patterns."""
        by_size = self._harvest.by_size
        return [Pattern(self._legend, by_size[size][1]) for size in sorted(by_size)]

    def to_sparse(self) -> "csr_array":
        """A SciPy CSR array with a row for each graph and a column for each pattern: 1 if held."""
        try:
            from scipy.sparse import csc_array
        except ImportError:
            raise pp.PregelError("to_sparse() needs SciPy: pip install scipy") from None
        batches = self._batches()
        ends = np.cumsum(np.concatenate([[0], *(batch.supports for batch in batches)]))
        # scikit-learn's trees take 32-bit indices only.
        dtype = np.int32 if ends[-1] < 2**31 else np.int64
        rows = np.concatenate([np.empty(0, dtype), *(b.graphs() for b in batches)], dtype=dtype)
        columns = (np.ones(len(rows), np.float32), rows, ends.astype(dtype))
        return csc_array(columns, shape=(len(self._legend.ids), self.count)).tocsr()

    def to_arrow(self) -> pa.Table:
        """A row for each pattern, with the columns id, support, labels, edges and graphs."""
        builder = TableBuilder(self._legend)
        tables, number = [builder.empty], 0
        for batch in self._batches():
            tables.append(builder.table(batch, number))
            number += batch.length
        return pa.concat_tables(tables)

    def to_dict(self) -> dict[int, Pattern]:
        """The patterns under the ids that they have in files and tables."""
        return dict(enumerate(self.patterns))

    def write(self, path: str | os.PathLike[str], *, raw: bool = False) -> None:
        """Write gSpan text (.txt, .gspan), .jsonl or .parquet, whole or not at all."""
        batches, most_edges = self._batches(), max(self._harvest.by_size, default=0)
        with writers.writing(writers.path_of(path), self._legend, most_edges) as writer:
            for batch in batches:
                writer.write(batch)
            if self.cut_short:
                writer.mark_incomplete(self.cut_short)

    def pictures(self) -> list[pictures.Picture]:
        drawings = [
            pictures.Drawing(p.labels, p.edges, f"in {p.support:,} graphs", f"size {len(p.edges)}")
            for p in self.examples
        ]
        return [pictures.Drawings("The most frequent pattern of each size, in edges", drawings)]

    def summary(self) -> dict[str, object]:
        by_size = self._harvest.by_size
        return {
            "patterns": self.count,
            "list": "incomplete" if self.cut_short else "complete",
            "threshold": self.threshold,
            "patterns by edges": {size: by_size[size][0] for size in sorted(by_size)},
        }

    def _batches(self) -> tuple[Batch, ...]:
        if self._path is not None:
            raise pp.PregelError("the patterns went to `output` as they came, and were not kept")
        return self._harvest.batches

    def __repr__(self) -> str:
        ending = f", incomplete: {self.cut_short}" if self.cut_short else ""
        return f"FrequentSubgraphs({self.count:,} patterns{ending})"
