"""Every shipped job gives the same answer before and after a full reordering."""

import numpy as np
import pytest

import pregelpy as pp
from pregelpy import algorithms
from pregelpy.algorithms import Gorder, WalkOrder
from pregelpy.model.parameters import parameters_of

REQUIRED = {"source": 7, "n": 20, "k": 3}
# The miners' kernels, and those of every vertex program, take long to compile.
HEAVY = {"GraphletDegrees", "Graphlets", "MaxClique", "TriangleCount", "ClusteringCoefficient"}
JOBS = [name for name in algorithms.__all__ if getattr(algorithms, name).read_input is None]
CASES = [pytest.param(name, False, id=name) for name in JOBS if name not in HEAVY]
CASES += [pytest.param(name, None, id=f"{name}-compiled", marks=pytest.mark.slow) for name in JOBS]


@pytest.fixture(scope="module", params=[True, False], ids=["directed", "undirected"])
def graph(request):
    """With weights, repeats, self-loops, isolated vertices, and one largest clique."""
    random = np.random.default_rng(3)
    ends = np.hstack([random.integers(0, 40, (2, 110)), np.triu_indices(7)])
    weights = random.integers(1, 9, ends.shape[1])
    return pp.Graph.from_edges(*ends, weights, directed=request.param, vertices=range(44))


@pytest.mark.parametrize(("name", "compile"), CASES)
def test_a_job_gives_the_same_answer_after_reordering(graph, name, compile):
    cls = getattr(algorithms, name)
    job = cls(**{key: x for key, x in REQUIRED.items() if key in parameters_of(cls)})
    before = pp.run(job, graph, compile=compile).to_arrow().to_pydict()
    for reorder, partitions in (Gorder(), 1), (WalkOrder(1, 3), 3):
        result = pp.run(reorder | job, graph, pp.Local(2, partitions), compile)
        assert result.input.stored_order() != graph.vertices()
        after = result.to_arrow().to_pydict()
        assert after.keys() == before.keys()
        for column, values in before.items():
            rounded = any(isinstance(value, float) for value in values)
            assert after[column] == (pytest.approx(values) if rounded else values)
