import pytest

import pregelpy as pp
from pregelpy.algorithms import GSpan
from pregelpy.algorithms.gspan import cpu, job, order


@pytest.fixture
def cramped(monkeypatch):
    """Buffers that must grow all the time, tasks that split at each pattern, and short slices."""
    monkeypatch.setattr(cpu, "_FIRST_WORDS", 1)
    monkeypatch.setattr(cpu, "_FIRST_LEGS", 1)
    monkeypatch.setattr(cpu, "_BUFFER_WORDS", 1)
    monkeypatch.setattr(job, "_SLICE_WORDS", 1000)
    monkeypatch.setattr(job, "_MOST_WAITING_WORDS", 1000)
    monkeypatch.setattr(order, "_BATCH_WORDS", 200)


@pytest.fixture(scope="session")
def sample():
    return pp.GraphDatabase.random(40, edges=14, vertex_labels=3, edge_labels=2, seed=1)


@pytest.fixture(scope="session")
def expected(sample):
    """What one thread finds in `sample` at a support of 3."""
    result = pp.run(GSpan(3), sample, pp.Local(threads=1))
    assert 500 < result.count < 3000
    return result
