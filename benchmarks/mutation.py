"""What a few changes to a large graph cost: `python -m benchmarks.mutation`.

In each of 1,000 supersteps, ten vertices of R-MAT change one edge each. They are the sources of
random edges, so most are hubs.
"""

from collections.abc import Sequence

import numpy as np

import pregelpy as pp
from benchmarks import graphs
from benchmarks.harness import best_of, check, report, run_named

_SUPERSTEPS, _CHANGES = 1000, 10


class Changes(pp.VertexProgram[int, int]):
    """The chosen vertices form chains: each tells the next when its turn has come."""

    senders: np.ndarray  # by superstep and chain
    others: np.ndarray

    def compute(self, v: pp.Vertex, messages: Sequence[int]) -> None:
        step = v.superstep
        if step == 0:
            messages = [chain for chain in range(_CHANGES) if self.senders[0, chain] == v.id]
        for chain in messages:
            self.change(v, int(self.others[step, chain]))
            if step + 1 < _SUPERSTEPS:
                v.send(self.senders[step + 1, chain], chain)
        v.vote_to_halt()

    def change(self, v: pp.Vertex, other: int) -> None:
        raise NotImplementedError


class RemovesEdges(Changes):
    def change(self, v: pp.Vertex, other: int) -> None:
        v.remove_edge(other)


class AddsVertices(Changes):
    def change(self, v: pp.Vertex, other: int) -> None:
        v.add_vertex(-1 - other, 0)
        v.add_edge(-1 - other)


def changes() -> None:
    graph = graphs.rmat(directed=True)
    sources, targets = graphs.columns(graph)
    chosen = np.random.default_rng(0).choice(len(sources), (_SUPERSTEPS, _CHANGES), replace=False)
    ends = sources[chosen], targets[chosen]
    for partitions in (1, 2):
        engine, where = pp.Local(2, partitions), f"{partitions} partitions"
        seconds, changed = best_of(2, lambda: pp.run(RemovesEdges(*ends), graph, engine).graph)  # noqa: B023
        left = np.delete(np.arange(len(sources)), chosen.ravel())
        check(np.array_equal(graphs.columns(changed), [sources[left], targets[left]]), "the edges")
        what = f"1,000 supersteps that each remove ten edges, {where}: seconds"
        report(what, seconds, at_most=1 if partitions == 1 else None)
        seconds, changed = best_of(2, lambda: pp.run(AddsVertices(*ends), graph, engine).graph)  # noqa: B023
        check(changed.num_edges == graph.num_edges + chosen.size, "the added edges")
        report(f"the same, adding ten vertices and edges, {where}: seconds", seconds)


if __name__ == "__main__":
    run_named({"changes": changes})
