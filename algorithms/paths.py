"""The path itself, from a result that holds distances."""

import bisect
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

import pregelpy as pp

# Added to any finite weight, a smaller distance gives a finite sum.
_MAY_OVERFLOW = 2.0**970


class _Parents(pp.VertexProgram[pp.VertexId, int]):
    """A breadth-first tree. Among shortest paths, it takes one with the fewest edges."""

    source: pp.VertexId
    combiner = pp.Min(int)

    def compute(self, v: pp.Vertex, messages: Sequence[int]) -> None:
        if messages or v.id == self.source:
            v.value = min(messages, default=v.id)
            v.send_to_neighbors(v.id)
            v.retire()
        v.vote_to_halt()


def _places_of(vertices: pa.ChunkedArray, ids: pa.ChunkedArray) -> NDArray[np.int32]:
    import pyarrow.compute as pc

    if isinstance(ids.type, pa.BaseExtensionType):  # Arrow hashes neither these nor structs.
        return _places_of(*(x.cast(ids.type.storage_type) for x in (vertices, ids)))
    if not pa.types.is_struct(ids.type):
        return np.asarray(pc.index_in(vertices, ids).to_numpy())
    # The id of a bipartite graph has a field for each side, of which one is set.
    places = np.zeros(len(vertices), np.int32)
    for side, known in zip(vertices.flatten(), ids.flatten(), strict=True):
        places[side.is_valid().to_numpy()] = _places_of(side.drop_null(), known)
    return places


class _Arcs(NamedTuple):
    """The edges of a result's input in each direction that they lead, between places in `ids`."""

    ids: pa.ChunkedArray
    distance: NDArray[np.float64]  # of each vertex in `ids`
    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    lengths: NDArray[np.float64]


def _arcs_of(result: pp.Result, weighted: bool) -> _Arcs:
    ids, values = result.to_arrow().columns
    distance = values.cast(pa.float64()).fill_null(np.inf).to_numpy()
    edges = result.input.edges()
    tails, heads = (_places_of(edges[end], ids) for end in ("source", "target"))
    weighs = weighted and result.input.weighted
    lengths = edges["weight"].to_numpy() if weighs else np.ones(len(tails))
    if result.input.directed:
        return _Arcs(ids, distance, tails, heads, lengths)
    return _Arcs(ids, distance, np.r_[tails, heads], np.r_[heads, tails], np.r_[lengths, lengths])


def refuse_overflow(result: pp.Result) -> None:
    """A distance that is too large for a float must not pass for that of an unreachable vertex."""
    farthest = pp.Result.summary(result)["top vertices"].values()
    if not any(_MAY_OVERFLOW <= distance < math.inf for distance in farthest):
        return
    ids, distance, tails, heads, lengths = _arcs_of(result, weighted=True)
    lost = np.isfinite(distance[tails]) & np.isfinite(lengths) & np.isinf(distance[heads])
    if lost.any():
        raise pp.PregelError(
            f"the distance to vertex {ids[int(heads[lost].min())].as_py()!r} is too large for a "
            "float: scale the weights down"
        )


class PathResult(pp.Result):
    def __init__(self, result: pp.Result, source: int, weighted: bool) -> None:
        super().__init__(result)
        self._source, self._weighted = source, weighted

    def path_to(self, target: object) -> list[Any] | None:
        """The ids along a shortest path from the source to `target`; None if there is none.

        The first call brings the graph's edges into this process.
        """
        (number,) = self.input.numbers_of([target])
        ids, parents = self._tree
        at = self._place_of(number, ids)
        if parents[at] < 0:
            return None
        path = [at]
        while parents[path[-1]] != path[-1]:
            path.append(parents[path[-1]])
        return list(ids.take(path[::-1]).to_pylist())

    def _place_of(self, number: int, ids: pa.ChunkedArray) -> int:
        """Ids need have no order of their own, but they stand in that of their numbers."""
        if ids.type == pa.int64():
            return bisect.bisect_left(ids, number, key=lambda id: id.as_py())
        return bisect.bisect_left(self._numbers, number)

    @functools.cached_property
    def _numbers(self) -> list[int]:
        return list(self.input.numbers_of(self.input.vertices()))

    @functools.cached_property
    def _tree(self) -> tuple[pa.ChunkedArray, NDArray[np.int64]]:
        """The ids, and for each the place of its parent among them."""
        if self.cut_short:
            raise pp.PregelError(f"the run has no paths, since it was cut short: {self.cut_short}")
        ids, distance, tails, heads, lengths = _arcs_of(self, self._weighted)
        with np.errstate(over="ignore"):
            tight = np.isfinite(distance[heads]) & (distance[tails] + lengths == distance[heads])
        source = self._place_of(self._source, ids)
        graph = pp.Graph.from_edges(tails[tight], heads[tight], vertices=[source])
        reached, parent = (c.to_numpy() for c in pp.run(_Parents(source), graph).to_arrow().columns)
        parents = np.full(len(ids), -1)
        parents[reached] = parent
        return ids, parents
