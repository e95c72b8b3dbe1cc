"""Shards and their views, against plain sorted lists of arcs."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.storage import arcs, build, csr
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.views import view_of

ID_POOLS = [range(9), range(-4, 5), [-(2**63), -7, 0, 5, 2**32, 2**53 + 1, 2**63 - 1]]


@st.composite
def edge_lists(draw):
    ids = st.sampled_from(draw(st.sampled_from(ID_POOLS)))
    return draw(st.lists(st.tuples(ids, ids, st.sampled_from([0.5, 1.0, 2.0])), max_size=60))


def arcs_in(shard, adjacency, weights):
    """By the rows' ids; within a row, as stored."""
    ids, (offsets, targets) = shard.ids.tolist(), adjacency
    return [
        (ids[slot], ids[targets[at]], 1.0 if weights is None else weights[at])
        for slot in shard.by_id
        for at in range(offsets[slot], offsets[slot + 1])
    ]


def both_ways(edges):
    return edges + [(v, u, w) for u, v, w in edges if u != v]


@pytest.mark.parametrize("block", [3, csr.BLOCK])
@pytest.mark.parametrize("weighted", [False, True])
@given(edges=edge_lists(), directed=st.booleans(), multigraph=st.booleans())
def test_rows_and_views_hold_exactly_the_edges(block, weighted, edges, directed, multigraph):
    edges = edges if weighted else [(u, v, 1.0) for u, v, _ in edges]
    sources, targets = (np.array([edge[end] for edge in edges], np.int64) for end in (0, 1))
    weights = np.array([w for _, _, w in edges], float) if weighted else None
    expected = edges if directed else both_ways(edges)
    expected = sorted(expected if multigraph else set(expected))
    with (
        mock.patch.object(csr, "BLOCK", block),
        mock.patch.object(arcs, "BLOCK", block),
        mock.patch.multiple(build, BLOCK=block, _HUB_DEGREE=2),
    ):
        table = EdgeTable([EdgeChunk.weighted(sources, targets, weights)])
        shard = build.build_shard(table, build.Traits(directed, multigraph, table.schema, {}))
        assert arcs_in(shard, shard.out, shard.weights) == expected
        assert shard.num_edges == sum(directed or u <= v for u, v, _ in expected)
        reversed_arcs = sorted((v, u, w) for u, v, w in expected)
        assert arcs_in(shard, shard.incoming, shard.incoming_weights) == reversed_arcs
        view = view_of(shard, "undirected")
        undirected = sorted(both_ways(expected)) if directed else expected
        assert arcs_in(view, view.out, view.weights) == undirected
        view = view_of(shard, "simple")
        simple = sorted({(u, v, 1.0) for u, v, _ in undirected if u != v})
        assert arcs_in(view, view.out, view.weights) == simple


def test_generators_are_seeded():
    for make in (lambda s: pp.Graph.rmat(8, seed=s), lambda s: pp.Graph.gnp(90, 0.1, seed=s)):
        assert make(1).edges().equals(make(1).edges())
        assert not make(1).edges().equals(make(2).edges())


def test_generators_make_the_stated_sizes():
    assert pp.Graph.rmat(8).num_vertices == 256
    assert pp.Graph.grid(3, 4).num_edges == 3 * 3 + 2 * 4
    assert pp.Graph.gnp(20, 1).num_edges == 190
    assert pp.Graph.gnp(20, 1, directed=True).num_edges == 380
    assert pp.Graph.gnp(20, 0).num_edges == 0
    # The mean is 49,950, and the standard deviation 212.
    assert abs(pp.Graph.gnp(1000, 0.1).num_edges - 49_950) < 4 * 212


def test_a_generator_names_a_parameter_out_of_range():
    with pytest.raises(pp.ParameterError, match="p must be between 0 and 1"):
        pp.Graph.gnp(5, 1.5)
