import csv
import functools
import itertools
import json
import signal
import time

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import pregelpy as pp
from pregelpy.algorithms import KCore, MaxClique
from pregelpy.cli.main import main
from tests.faults import worker_killed
from tests.graphs import graph_of, local_engines, samples
from tests.oracles.clique import clique_number, graph_from, is_clique, joined_matrix, random_matrix

QUICK = (
    "brock200_1", "brock200_2", "brock200_3", "brock200_4", "p_hat300-3", "p_hat700-2",
    "sanr200_0.9", "san400_0.7_1", "MANN_a27", "keller4", "hamming8-4", "C125.9", "DSJC500.5",
)  # fmt: skip
SLOW = (
    "brock400_1", "brock400_2", "brock400_3", "brock400_4", "p_hat500-3", "p_hat700-3",
    "p_hat1000-2", "sanr400_0.7", "C250.9", "DSJC1000.5", "MANN_a45",
)  # fmt: skip


class Hurried(MaxClique):
    """Many supersteps from a small graph, and no local search to find the answer first."""

    longest_slice = 0.0005

    def work(self, worker, thread, task, pause):
        if worker.superstep < 3:  # so that there are that many, however late a busy timer is
            self.end_slice()
        return super().work(worker, thread, task, pause)

    def _search_locally(self, worker):
        pass


@functools.cache
def planted(count=160, chance=0.75, size=26):
    """A graph whose largest clique is among its lowest degrees, where no greedy choice looks.

    By chance alone G(160, 0.75) has some 20, and NetworkX confirms the size in a slow test.
    """
    adjacent = random_matrix(count, chance, 0)
    adjacent[:size] &= random_matrix(count, 0.8, 1)[:size]
    adjacent[:size, :size] = ~np.eye(size, dtype=bool)
    return adjacent & adjacent.T


PLANTED = list(range(26))


@functools.cache
def endless():
    """A search of years, with a clique of 60 to bound from above."""
    adjacent = random_matrix(500, 0.9, 0)
    adjacent[:60, :60] = ~np.eye(60, dtype=bool)
    return adjacent


def proven(result):
    assert result.optimal and result.converged
    assert result.upper_bound == result.size == len(result.vertices)
    return result.vertices


def test_self_loops_do_not_count(engine):
    graph = graph_of("0-1 0-2 0-3 1-2 1-3 2-3 0-0 3-4 4-4")
    assert proven(pp.run(MaxClique(), graph, engine)) == [0, 1, 2, 3]
    assert len(proven(pp.run(MaxClique(), graph_of("0-0 1-1"), engine))) == 1


def test_no_vertices_have_the_empty_clique(engine):
    result = pp.run(MaxClique(), pp.Graph.from_edges([], []), engine)
    assert proven(result) == [] and result.graph.num_vertices == 0


@pytest.mark.parametrize("count", [64, 65, 129])
def test_a_complete_graph_is_its_own_clique(engine, count):
    graph = graph_from(~np.eye(count, dtype=bool))
    assert proven(pp.run(MaxClique(), graph, engine)) == list(range(count))


@given(samples(), local_engines)
def test_any_kind_of_graph_gives_a_largest_clique_under_the_users_ids(sample, engine):
    result, simple = pp.run(MaxClique(), sample.graph(multigraph=True), engine), sample.simple()
    assert len(proven(result)) == max(map(len, nx.find_cliques(simple)), default=0)
    assert all(simple.has_edge(*pair) for pair in itertools.combinations(result.vertices, 2))
    assert result.graph.vertices() == result.vertices


def check_word_boundaries(engine):
    for count, chance in itertools.product([63, 64, 65, 127, 128, 129], [0.08, 0.5]):
        adjacent = random_matrix(count, chance, count)
        for job in (MaxClique(), Hurried()):
            vertices = proven(pp.run(job, graph_from(adjacent), engine))
            assert len(vertices) == clique_number(adjacent) and is_clique(adjacent, vertices)


@pytest.mark.parametrize("partitions", [1, 3])
def test_graphs_at_word_boundaries_match_brute_force(partitions):
    check_word_boundaries(pp.Local(3, partitions))


def test_graphs_at_word_boundaries_match_brute_force_on_ray(ray_engine):
    check_word_boundaries(ray_engine)


def test_subtrees_move_to_idle_workers_and_none_is_lost():
    result = pp.run(Hurried(), graph_from(planted()), pp.Local(6, 3))
    assert proven(result) == PLANTED
    assert sum(step.messages for step in result.stats) > 0


@pytest.mark.slow
def test_the_planted_clique_is_the_largest():
    assert sorted(nx.max_weight_clique(nx.from_numpy_array(planted()), None)[0]) == PLANTED


def test_a_graph_that_lives_on_the_workers_gives_its_clique_as_a_graph(tmp_path, engine):
    (tmp_path / "edges.txt").write_text("a b\nb c\nc a\nc d\nd e\n")
    result = pp.run(MaxClique(), pp.read_graph(tmp_path / "edges.txt", engine=engine))
    assert proven(result) == ["a", "b", "c"] and result.graph.num_edges == 3


def test_it_follows_a_k_core():
    assert proven(pp.run(KCore(k=10) | MaxClique(), graph_from(planted()))) == PLANTED


def test_a_large_sparse_graph_needs_no_matrix_of_all_its_vertices():
    """A ring with chords, whose matrix would take 11 GB; five far-apart vertices are a clique."""
    ring, clique = np.arange(300_000), [7, 60_000, 120_000, 180_000, 240_000]
    edges = [(ring, (ring + step) % len(ring)) for step in (1, 3, 5, 7)]
    sources, targets = np.hstack([*edges, np.transpose(list(itertools.combinations(clique, 2)))])
    graph = pp.Graph.from_edges(sources, targets, directed=False)
    assert proven(pp.run(MaxClique(), graph)) == clique


@pytest.mark.parametrize("limit", [0, 0.2])
def test_a_time_limit_gives_the_best_so_far_and_a_true_bound(engine, limit):
    result = pp.run(MaxClique(time_limit=limit), graph_from(endless()), engine)
    assert not result.optimal and "time_limit" in result.cut_short
    assert is_clique(endless(), result.vertices)
    assert 30 < len(result.vertices) < result.upper_bound and 60 <= result.upper_bound < 200


def test_a_limit_that_is_not_reached_changes_nothing():
    assert proven(pp.run(MaxClique(time_limit=float("inf")), graph_from(planted()))) == PLANTED


@pytest.mark.parametrize("supersteps", [0, 1, 3])
@pytest.mark.filterwarnings("ignore:.*cut short")
def test_the_bound_covers_a_clique_that_was_not_found(engine, supersteps):
    sparse = random_matrix(3000, 0.03, 0)
    sparse[:160, :160] = planted()
    for adjacent in (planted(), sparse):
        result = pp.run(Hurried(), graph_from(adjacent), engine, max_supersteps=supersteps)
        assert result.upper_bound >= len(PLANTED)
        assert result.vertices == PLANTED or not result.optimal


@pytest.mark.filterwarnings("ignore:.*cut short")
def test_ctrl_c_gives_the_best_so_far_and_progress_shows_it():
    shown = []

    def press(superstep, active, messages, status):
        shown.append(status)
        if superstep == 2:
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.01)

    result = pp.run(MaxClique(), graph_from(endless()), progress=press)
    assert (result.cut_short, result.optimal) == ("interrupted", False)
    assert is_clique(endless(), result.vertices) and result.upper_bound >= 60
    totals = result.stats[1].aggregators
    assert shown[2] == f"best clique {totals['best_size']}, {totals['nodes']:,} nodes searched"


@pytest.mark.parametrize(("before", "after"), [(1, 3), (3, 1)])
def test_a_stopped_search_resumes_on_other_workers_and_another_storage_order(
    tmp_path, before, after
):
    from pregelpy.algorithms import Gorder

    graph = graph_from(planted())
    with pytest.warns(pp.PregelWarning, match="cut short"):
        first = pp.run(Hurried(60), graph, pp.Local(1, before), None, tmp_path, max_supersteps=2)
    assert not first.optimal
    resumed = pp.run(Hurried(), pp.run(Gorder(), graph).graph, pp.Local(1, after), None, tmp_path)
    assert proven(resumed) == PLANTED
    assert resumed.stats[:2] == first.stats


def test_each_resumed_run_gets_its_own_time_limit(tmp_path):
    graph = graph_from(endless())
    first, second = (pp.run(MaxClique(0.1), graph, checkpoint=tmp_path) for _ in range(2))
    assert second.nodes > first.nodes and second.size >= first.size


@pytest.mark.parametrize("worker", [0, 1])
def test_a_killed_worker_changes_no_answer(ray_engine, tmp_path, worker):
    graph, checkpoint = graph_from(planted()), tmp_path if worker else None
    with worker_killed(ray_engine, superstep=2, worker=worker):
        result = pp.run(Hurried(), graph, ray_engine, None, checkpoint, checkpoint and 1)
    assert proven(result) == PLANTED


def test_vertices_that_are_no_clique_are_never_returned():
    class Faulty(MaxClique):
        def first_tasks(self, worker):
            worker.emit(("clique", np.array([0, 1, 2])))
            return []

    with pytest.raises(pp.PregelError, match="no clique"):
        pp.run(Faulty(), graph_of("0-1 0-1 1-2 2-2 0-0", multigraph=True))


@pytest.mark.parametrize("limit", [-1, float("nan"), "soon"])
def test_a_time_limit_that_is_no_time_is_refused(limit):
    with pytest.raises(pp.ParameterError, match="time_limit"):
        MaxClique(time_limit=limit)


def test_input_that_is_no_graph_is_refused():
    with pytest.raises(pp.PregelError, match=r"MaxClique runs on a pp\.Graph"):
        pp.run(MaxClique(), "edges.txt")


def run_command(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main(["run", "max-clique", *map(str, arguments), "--json"])
    return ending.value.code, json.loads(capsys.readouterr().out)["result"]


def test_the_command_prints_and_writes_the_clique(tmp_path, capsys):
    (tmp_path / "g.clq").write_text("p edge 5 4\ne 1 2\ne 2 4\ne 4 1\ne 4 5\n")
    code, result = run_command(capsys, tmp_path / "g.clq", "-o", tmp_path / "clique.csv")
    assert (code, result["vertices"], result["optimal"]) == (0, [1, 2, 4], True)
    assert (tmp_path / "clique.csv").read_text().split()[1:] == ["1", "2", "4"]


def test_the_command_says_when_its_time_ran_out(tmp_path, capsys):
    np.savetxt(tmp_path / "edges.txt", np.argwhere(np.triu(endless())), "%d")
    code, result = run_command(capsys, tmp_path / "edges.txt", "--time-limit", 0.05)
    assert (code, result["optimal"]) == (3, False) and result["upper_bound"] > result["size"]


def published_size(data, name):
    rows = csv.DictReader((data / "dimacs/omega.tsv").read_text().splitlines(), delimiter="\t")
    return next(int(row["omega"]) for row in rows if row["instance"] == name)


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(x, marks=pytest.mark.slow) for x in SLOW)])
def test_dimacs_graphs_have_their_published_sizes(data, name):
    result = pp.run(MaxClique(), pp.read_graph(data / f"dimacs/{name}.clq.gz"))
    assert len(proven(result)) == published_size(data, name)


@pytest.mark.parametrize("name", ["brock800_1", "brock800_4"])
def test_the_hardest_published_sizes_lie_between_the_clique_and_the_bound(data, name):
    result = pp.run(MaxClique(0.1), pp.read_graph(data / f"dimacs/{name}.clq.gz"))
    assert result.size <= published_size(data, name) <= result.upper_bound


def test_real_graphs_have_their_known_sizes(data):
    known = json.loads((data / "answers/clique.json").read_text())["graphs"]
    graphs = {name: pp.read_graph(next(data.glob(f"snap/{name}.*"))) for name in known}
    assert {name: len(proven(pp.run(MaxClique(), g))) for name, g in graphs.items()} == known


def hamming(bits, distance):
    words = range(2**bits)
    return np.array([[(a ^ b).bit_count() >= distance for a in words] for b in words])


def johnson(count, chosen):
    """Subsets, joined if they are disjoint."""
    subsets = list(map(set, itertools.combinations(range(count), chosen)))
    return np.array([[not a & b for a in subsets] for b in subsets])


def by_igraph(adjacent):
    return adjacent, igraph.Graph.Adjacency(adjacent.tolist(), "undirected").clique_number()


# DIMACS's own families, each with its clique number.
FAMILIES = {
    "hamming8-4": lambda: (hamming(8, 4), 16),  # the extended Hamming code
    "hamming6-2": lambda: (hamming(6, 2), 32),  # the words of even weight
    "johnson12-2-4": lambda: (johnson(12, 2), 6),  # a perfect matching
    "hidden": lambda: (planted(), len(PLANTED)),
    "dense": lambda: joined_matrix(90, 30, 0),
    "random": lambda: by_igraph(random_matrix(150, 0.5, 2)),
}


def through_dimacs(adjacent, folder):
    edges = [f"e {u + 1} {v + 1}" for u, v in np.argwhere(np.tril(adjacent)).tolist()]
    (folder / "graph.clq").write_text("\n".join([f"p edge {len(adjacent)} {len(edges)}", *edges]))
    return pp.read_graph(folder / "graph.clq")


@pytest.mark.parametrize("name", FAMILIES)
def test_generated_dimacs_graphs_have_their_known_sizes(name, tmp_path):
    adjacent, size = FAMILIES[name]()
    clique = proven(pp.run(MaxClique(), through_dimacs(adjacent, tmp_path)))
    assert len(clique) == size and is_clique(adjacent, [vertex - 1 for vertex in clique])


def test_a_known_size_that_is_too_hard_to_prove_lies_between_the_clique_and_the_bound():
    adjacent, size = joined_matrix(600, 40, 0)
    result = pp.run(MaxClique(0.1), graph_from(adjacent))
    assert result.size <= size <= result.upper_bound and not result.optimal
    assert is_clique(adjacent, result.vertices)


@pytest.mark.parametrize(
    "generate",
    [
        lambda: nx.powerlaw_cluster_graph(3000, 8, 0.8, seed=1),
        lambda: nx.random_geometric_graph(1500, 0.06, seed=1),
        lambda: nx.gnm_random_graph(2000, 30_000, seed=1, directed=True),
    ],
    ids=["hubs", "communities", "directed"],
)
def test_large_sparse_graphs_have_the_sizes_that_igraph_finds(generate):
    graph = generate()
    size = igraph.Graph(list(graph.edges)).simplify().clique_number()
    assert len(proven(pp.run(MaxClique(), graph))) == size
