"""The largest connected component, as a graph for the next stage of a pipeline."""

import numpy as np

import pregelpy as pp

from .arrays import Ids
from .components import ConnectedComponents


class ComponentResult(pp.Result):
    """`vertices` and `graph` are the component's. A value says whether a vertex is in it."""

    def summary(self) -> dict[str, object]:
        return {"size": self.graph.num_vertices, "edges": self.graph.num_edges}


class LargestComponent(ConnectedComponents):
    """The component with the most vertices, ignoring direction; of equals, the lowest id's."""

    def finish(self, worker: pp.Worker) -> None:
        ids, labels = self.save(worker)
        inside = labels == _commonest(worker, labels)
        worker.select(ids[inside])
        worker.set_values(ids, inside)

    def make_result(self, result: pp.Result) -> ComponentResult:
        return ComponentResult(result)


def _commonest(worker: pp.Worker, labels: Ids) -> int:
    """The commonest label on all workers. The owner of the vertex that a label names counts it."""
    distinct, counts = np.unique(labels, return_counts=True)
    ends = np.searchsorted(worker.data.owners(distinct), np.arange(1, worker.count))
    batches = list(zip(np.split(distinct, ends), np.split(counts, ends), strict=True))
    distinct, counts = map(np.concatenate, zip(*worker.exchange(batches), strict=True))
    distinct, which = np.unique(distinct, return_inverse=True)
    sizes = np.bincount(which, counts)
    best = (-int(sizes.max()), int(distinct[sizes.argmax()])) if len(sizes) else (0, 0)
    return int(min(worker.exchange([best] * worker.count))[1])
