"""Seeded synthetic graphs, as tables of edges."""

import numpy as np

from pregelpy.base.errors import ParameterError
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable, narrowed

_CHUNK = 1 << 20
# These are Graph500's chances for the four quadrants, as thresholds on a uniform number.
_A, _AB, _ABC = 0.57, 0.76, 0.95


def _require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ParameterError(f"{name} must be between {low} and {high}, not {value}")


def rmat(scale: int, edge_factor: int = 16, seed: int = 0) -> EdgeTable:
    """`edge_factor * 2**scale` edges, repeats and loops included, with shuffled ids."""
    _require("scale", scale, 0, 31)
    _require("edge_factor", edge_factor, 0, 2**20)
    _require("seed", seed, 0, 2**63)
    random = np.random.default_rng(seed)
    labels = random.permutation(2**scale).astype(np.uint32)
    table = EdgeTable(vertices=np.arange(2**scale, dtype=np.uint32))
    for start in range(0, edge_factor << scale, _CHUNK):
        size = min(_CHUNK, (edge_factor << scale) - start)
        sources, targets = np.zeros((2, size), np.uint32)
        for _ in range(scale):
            draw = random.random(size, np.float32)
            lower = draw >= _AB
            sources += sources + lower
            targets += targets + ((draw >= _A) ^ lower ^ (draw >= _ABC))
        table.chunks.append(EdgeChunk(labels.take(sources), labels.take(targets)))
    return table


def gnp(n: int, p: float, seed: int = 0, directed: bool = False) -> EdgeTable:
    """Each pair of distinct vertices is an edge with chance `p`. Time is linear in the edges."""
    _require("n", n, 0, 2**31)
    _require("p", p, 0, 1)
    _require("seed", seed, 0, 2**63)
    random = np.random.default_rng(seed)
    table = EdgeTable(vertices=np.arange(n, dtype=np.uint32))
    cell, cells = -1, n * n
    while p > 0 and cell < cells - 1:
        # Skip from one edge of the n-by-n matrix to the next; an undirected graph keeps one half.
        size = min(_CHUNK, int((cells - cell) * p) + 64)
        chosen = cell + np.cumsum(random.geometric(p, size).clip(max=cells + 1))
        beyond = chosen >= cells
        cell = cells if beyond.any() else int(chosen[-1])
        sources, targets = np.divmod(chosen[: beyond.argmax()] if beyond.any() else chosen, n)
        keep = sources != targets if directed else sources < targets
        table.chunks.append(EdgeChunk(narrowed(sources[keep]), narrowed(targets[keep])))
    return table


def grid(rows: int, columns: int) -> EdgeTable:
    """Vertex `row * columns + column` has an edge to its right and to below it."""
    _require("rows", rows, 0, 2**31)
    _require("columns", columns, 0, 2**31 // max(rows, 1))
    ids = np.arange(rows * columns, dtype=np.uint32).reshape(rows, columns)
    across = EdgeChunk(ids[:, :-1].ravel(), ids[:, 1:].ravel())
    return EdgeTable([across, EdgeChunk(ids[:-1].ravel(), ids[1:].ravel())], ids.ravel())
