"""Jobs that stop at their cap. A PregelWarning that a test does not expect is an error."""

import networkx as nx
import pytest

import pregelpy as pp
from pregelpy.algorithms import KatzCentrality, LabelPropagation, LargestComponent
from pregelpy.patterns import GatherPattern
from tests.graphs import graph_of


class Lowest(GatherPattern[int]):
    def initial_value(self, v):
        return v.id

    def update(self, v, gathered):
        return min(v.value, *gathered)


class Ranks(GatherPattern[float]):
    def initial_value(self, v):
        return float(v.id)

    def update(self, v, gathered):
        return 0.15 + 0.85 * sum(gathered)


class TenRounds(Lowest):
    iterations: int = 10


def run(job, graph):
    return pp.run(job, graph, compile=False)


@pytest.mark.parametrize(
    "graph", [nx.complete_graph(12), nx.complete_graph(11), nx.star_graph(101)]
)
def test_katz_names_alpha_where_it_diverges(graph):
    with pytest.raises(pp.ParameterError, match=r"alpha=0\.1 is too large"):
        pp.run(KatzCentrality(), graph)


@pytest.mark.parametrize("iterations", [1000, 2000])
def test_katz_names_alpha_also_where_the_cap_was_raised(iterations):
    with pytest.raises(pp.ParameterError, match=r"alpha=0\.1 is too large"):
        pp.run(KatzCentrality(iterations=iterations), nx.complete_graph(12))


def test_katz_warns_where_it_converges_too_slowly():
    graph = nx.complete_graph(11)
    with pytest.warns(pp.PregelWarning, match="iterations=1000.*alpha") as caught:
        pp.run(KatzCentrality(alpha=0.0999), graph)
    assert caught[0].filename == __file__
    settled = pp.run(KatzCentrality(iterations=30_000, alpha=0.0999), graph)
    assert settled.to_dict()[0] == pytest.approx(1 / (1 - 0.999))


@pytest.mark.parametrize(
    ("job", "graph"),
    [
        (LabelPropagation(), nx.path_graph(2)),
        (Lowest(), nx.path_graph(110)),
        (Ranks(tolerance=1e-12), nx.path_graph(2)),
    ],
)
def test_the_default_cap_is_not_reached_without_a_word(job, graph):
    with pytest.warns(pp.PregelWarning, match="did not converge within iterations="):
        assert not run(job, graph).converged


@pytest.mark.parametrize(
    ("job", "graph"),
    [
        (LabelPropagation(20), nx.path_graph(2)),
        (KatzCentrality(iterations=3), nx.complete_graph(12)),
        (Lowest(iterations=100), nx.path_graph(110)),
        (TenRounds(), nx.path_graph(20)),
        (Ranks(), nx.path_graph(2)),
    ],
)
def test_rounds_that_were_asked_for_or_were_enough_give_no_warning(job, graph):
    assert not run(job, graph).converged


def test_a_run_that_is_cut_short_warns_only_of_that():
    with pytest.warns(pp.PregelWarning) as caught:
        pp.run(LabelPropagation(), graph_of("0-1"), compile=False, max_supersteps=3)
    assert ["cut short" in str(warning.message) for warning in caught] == [True]


@pytest.mark.parametrize(
    "job",
    [
        KatzCentrality(alpha=0.4999),
        LargestComponent() | KatzCentrality(alpha=0.4999),
    ],
    ids=["alone", "in a pipeline"],
)
def test_a_jobs_warning_names_the_line_that_called_run(job):
    triangle = pp.Graph.from_edges([0, 1, 2], [1, 2, 0], directed=False)
    with pytest.warns(pp.PregelWarning, match="did not converge") as caught:
        pp.run(job, triangle, compile=False)
    assert [warning.filename for warning in caught] == [__file__]
