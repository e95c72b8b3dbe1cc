import csv
import functools
import itertools
import json
import os
import subprocess
import sys
from collections import Counter
from math import comb, factorial

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import Graphlets
from pregelpy.algorithms.graphlets import catalog, hubs, stages
from tests.faults import worker_killed
from tests.gpu.fixtures import use_gpu
from tests.oracles.graphlets import (
    biclique,
    census,
    orca_counts,
    own_orbits,
    shape,
    skewed_graph,
    small_graphs,
    to_pregelpy,
)

FIVE = [f"G{number}" for number in range(9, 30)]
# Like the real graphs: overlapping cliques, streets, a few large hubs, and dense communities.
GENERATED = {
    "coauthors": lambda: nx.relaxed_caveman_graph(120, 7, 0.15, seed=1),
    "roads": lambda: nx.triangular_lattice_graph(20, 60),
    "hubs": lambda: nx.powerlaw_cluster_graph(300, 2, 0.5, seed=1),
    "friends": lambda: nx.planted_partition_graph(2, 28, 0.5, 0.02, seed=1),
}


@functools.cache
def generated(name):
    """A graph, and ORCA's induced and non-induced counts."""
    graph = nx.convert_node_labels_to_integers(GENERATED[name]())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph, *orca_counts(graph, catalog.CONNECTED)


def nonzero(counts, keys=FIVE):
    return {key: counts[key] for key in keys if counts[key]}


def assert_brute_force_agrees(result, graph, size):
    ours = (
        result.induced | result.disconnected_induced,
        result.non_induced | result.disconnected_non_induced,
    )
    patterns = [p for p in (*catalog.CONNECTED, *catalog.DISCONNECTED) if p.size <= size]
    for counts, expected in zip(ours, census(graph, size), strict=True):
        assert counts == {p.key: expected[shape(p.size, p.edges)] for p in patterns}


@pytest.fixture(params=["cpu", "shim", "real"])
def device(request):
    if request.param == "cpu":
        return "cpu"
    use_gpu(request)
    return "gpu"


@pytest.fixture
def short_supersteps(monkeypatch):
    monkeypatch.setattr(stages, "SUPERSTEP_COST", 100_000)
    monkeypatch.setattr(stages, "LEAST_PIECE_COST", 1000)


@pytest.fixture(scope="module")
def skewed():
    graph = to_pregelpy(skewed_graph(1))
    return graph, pp.run(Graphlets(), graph, pp.Local(threads=1)).non_induced


@pytest.fixture(scope="module")
def answers(data):
    return json.loads((data / "answers" / "graphlets.json").read_text())


def test_the_catalog_has_every_graph_on_2_to_5_vertices_once():
    patterns = (*catalog.CONNECTED, *catalog.DISCONNECTED)
    atlas = [shape(len(g), tuple(g.edges)) for g in nx.graph_atlas_g() if 2 <= len(g) <= 5]
    assert sorted(shape(p.size, p.edges) for p in patterns) == sorted(atlas)
    assert len({p.name for p in patterns}) == len(patterns)


def test_the_numbering_is_przuljs(answers):
    published = {
        key: shape(entry["nodes"], tuple(map(tuple, entry["edges"])))
        for key, entry in answers["graphlets"].items()
    }
    assert {p.key: shape(p.size, p.edges) for p in catalog.CONNECTED} == published


def test_the_numbering_follows_orcas_orbits():
    orbits = [orbit for p in catalog.CONNECTED for orbit in own_orbits(p.size, p.edges)]
    assert orbits == list(range(73))
    assert [p.key for p in catalog.CONNECTED] == [f"G{number}" for number in range(30)]


@pytest.mark.parametrize("hub_count", [0, 4, 64])
@given(graph=small_graphs(), partitions=st.sampled_from([1, 3]))
def test_counts_equal_brute_force(device, monkeypatch, hub_count, graph, partitions):
    monkeypatch.setattr(hubs, "HUBS", hub_count)
    result = pp.run(Graphlets(device=device), to_pregelpy(graph), pp.Local(2, partitions))
    assert_brute_force_agrees(result, graph, 5)


@pytest.mark.parametrize("size", [3, 4])
@given(graph=small_graphs())
def test_smaller_sizes_equal_brute_force(device, size, graph):
    assert_brute_force_agrees(pp.run(Graphlets(size, device), to_pregelpy(graph)), graph, size)


@pytest.mark.parametrize("name", ["ca-GrQc", "road-NY", "soc-brightkite", "facebook_combined"])
def test_real_graphs_have_the_published_counts(data, answers, name):
    graph = pp.read_graph(next((data / "snap").glob(f"{name}.*")))
    result = pp.run(Graphlets(), graph)
    assert list(result.induced.values()) == answers["graphs"][name]["induced"]
    assert list(result.non_induced.values()) == answers["graphs"][name]["non_induced"]


def test_the_gpu_has_the_published_counts(gpu, data, answers):
    result = pp.run(Graphlets(device="gpu"), pp.read_graph(data / "snap" / "ca-GrQc.txt.gz"))
    assert list(result.induced.values()) == answers["graphs"]["ca-GrQc"]["induced"]


@pytest.mark.parametrize("name", GENERATED)
def test_generated_graphs_have_orcas_counts(name):
    graph, induced, non_induced = generated(name)
    result = pp.run(Graphlets(), to_pregelpy(graph))
    assert list(result.induced.values()) == induced
    assert list(result.non_induced.values()) == non_induced


def test_the_gpu_has_orcas_counts(gpu):
    graph, induced, _ = generated("coauthors")
    assert list(pp.run(Graphlets(device="gpu"), to_pregelpy(graph)).induced.values()) == induced


@pytest.mark.parametrize("hub_count", [0, 7])
def test_which_vertices_are_hubs_changes_nothing(skewed, monkeypatch, hub_count):
    graph, expected = skewed
    monkeypatch.setattr(hubs, "HUBS", hub_count)
    assert pp.run(Graphlets(), graph).non_induced == expected


def test_workers_and_short_supersteps_change_nothing(skewed, engine, short_supersteps):
    graph, expected = skewed
    result = pp.run(Graphlets(), graph, engine)
    assert result.non_induced == expected
    assert result.supersteps > len({step.aggregators["stage"] for step in result.stats})


def test_ray_agrees(skewed, ray_engine):
    graph, expected = skewed
    assert pp.run(Graphlets(), graph, ray_engine).non_induced == expected


def test_a_ray_worker_that_dies_loses_and_repeats_nothing(skewed, ray_engine, tmp_path):
    graph, expected = skewed
    with worker_killed(ray_engine, superstep=2):
        result = pp.run(Graphlets(), graph, ray_engine, checkpoint=tmp_path, checkpoint_every=1)
    assert result.non_induced == expected


def test_a_graph_that_ray_workers_read_is_counted_whole(data, answers, ray_engine):
    graph = pp.read_graph(data / "snap" / "ca-GrQc.txt.gz", engine=ray_engine)
    assert (
        list(pp.run(Graphlets(), graph).induced.values()) == answers["graphs"]["ca-GrQc"]["induced"]
    )


def test_a_generated_graph_that_ray_workers_read_is_counted_whole(ray_engine, tmp_path):
    graph, induced, _ = generated("coauthors")
    nx.write_edgelist(graph.to_directed(), tmp_path / "edges.txt.gz", data=False)
    read = pp.read_graph(tmp_path / "edges.txt.gz", engine=ray_engine)
    assert list(pp.run(Graphlets(), read).induced.values()) == induced


@pytest.mark.parametrize("stop", [1, 3, 6, 11])
def test_a_checkpoint_resumes_on_other_workers(device, skewed, short_supersteps, tmp_path, stop):
    (graph, expected), job = skewed, Graphlets(device=device)
    with pytest.warns(pp.PregelWarning, match="cut short"):
        part = pp.run(job, graph, pp.Local(2, 3), checkpoint=tmp_path, max_supersteps=stop)
    with pytest.raises(pp.PregelError, match="there are no counts"):
        part.to_dict()
    steps = []
    resumed = pp.run(job, graph, checkpoint=tmp_path, progress=lambda *a: steps.append(a[0]))
    assert (steps[0], resumed.non_induced) == (stop, expected)


def test_the_gpu_works_in_chunks_within_its_budget(host_gpu):
    graph = to_pregelpy(nx.powerlaw_cluster_graph(600, 8, 0.8, seed=5))
    expected = pp.run(Graphlets(), graph).non_induced
    assert pp.run(Graphlets(device="gpu"), graph).non_induced == expected
    roomy, host_gpu.launches = host_gpu.launches, Counter()
    host_gpu.free_memory, host_gpu.peak = 400_000, 0
    assert pp.run(Graphlets(device="gpu"), graph).non_induced == expected
    assert 0 < host_gpu.peak <= host_gpu.free_memory * 0.8
    for kernel in ("count_cliques", "close_5_cycles", "fill_diamonds"):
        assert host_gpu.launches[kernel] > roomy[kernel]


@pytest.mark.parametrize(
    ("free", "what"), [(1000, "the graph needs"), (210_000, "tables of one vertex needs")]
)
def test_a_gpu_that_is_too_small_is_refused(skewed, host_gpu, free, what):
    host_gpu.free_memory = free
    with pytest.raises(pp.PregelError, match=what):
        pp.run(Graphlets(device="gpu"), skewed[0])


def test_without_a_gpu_the_error_says_what_is_missing(skewed, host_gpu):
    host_gpu.cuda.runtime.getDeviceCount = lambda: 0
    with pytest.raises(pp.PregelError, match="needs an NVIDIA GPU"):
        pp.run(Graphlets(device="gpu"), skewed[0])


def test_ray_workers_ask_for_a_gpu(skewed, ray_engine):
    import ray

    pp.run(Graphlets(size=3), skewed[0], ray_engine)
    if ray.cluster_resources().get("GPU"):
        pytest.skip("this cluster has a GPU")
    with pytest.raises(pp.PregelError, match="GPU"):
        pp.run(Graphlets(device="gpu"), skewed[0], ray_engine)
    assert pp.run(Graphlets(size=3), skewed[0], ray_engine).induced["G2"] == skewed[1]["G2"]


_ON_DECLARED_GPUS = """
import os, networkx, ray, pregelpy as pp
from pregelpy.algorithms import Graphlets
from pregelpy.base import device
from tests.gpu.shim import HostCupy
from tests.oracles.graphlets import to_pregelpy

class OnTheShim(Graphlets):
    devices = pp.Reduce(lambda a, b: a + b, [], persistent=True)

    def start(self, worker):
        device._import_cupy = HostCupy
        self.devices.add([os.environ["CUDA_VISIBLE_DEVICES"]])
        super().start(worker)

ray.init("local", num_cpus=2, num_gpus=2, include_dashboard=False)
with pp.Ray(workers=2) as cluster:
    result = pp.run(OnTheShim(device="gpu"), to_pregelpy(networkx.wheel_graph(6)), cluster)
print(sorted(result.aggregators["devices"]), result.induced["G24"])
"""


@pytest.mark.slow
def test_each_ray_worker_counts_on_a_gpu_of_its_own(host_gpu, pytestconfig):
    """Ray hands out GPUs that are only declared, and the shim stands in for them."""
    root = str(pytestconfig.rootpath)
    settings = {"PYTHONPATH": root, "CUDA_VISIBLE_DEVICES": "0,1", "RAY_USAGE_STATS_ENABLED": "0"}
    settings["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # Ray then keeps to the loopback address
    command = [sys.executable, "-c", _ON_DECLARED_GPUS]
    printed = subprocess.check_output(command, env=os.environ | settings, text=True)
    assert printed.splitlines()[-1] == "['0', '1'] 5"


@pytest.mark.parametrize(
    ("leaves", "stars"), [(500, 2_573_031_125), (130_000, 11_899_867_424_412_467_500)]
)
def test_a_star_holds_only_stars_even_beyond_int64(device, leaves, stars):
    result = pp.run(Graphlets(device=device), biclique(1, leaves))
    assert nonzero(result.induced) == {"G11": stars}
    assert result.disconnected_induced["5 vertices"] == comb(leaves, 5)


@pytest.mark.parametrize("hub_count", [2, 3, 8])
def test_hubs_that_share_100000_leaves_are_quick_and_exact(device, hub_count):
    h, n = hub_count, 100_000
    expected = {
        "G11": h * comb(n, 4) + n * comb(h, 4),
        "G20": comb(h, 2) * comb(n, 3) + comb(h, 3) * comb(n, 2),
    }
    assert nonzero(pp.run(Graphlets(device=device), biclique(h, n)).induced) == expected


def test_the_leaves_of_stars_that_are_no_hubs_are_never_paired(device, monkeypatch):
    monkeypatch.setattr(hubs, "HUBS", 0)
    result = pp.run(Graphlets(device=device), biclique(2, 200_000))
    assert nonzero(result.induced) == {"G11": 2 * comb(200_000, 4), "G20": comb(200_000, 3)}
    assert result.supersteps < 10


def test_sums_beyond_64_bits_are_exact():
    pages = 3_500_000  # 3 * C(pages, 3) exceeds 2**64
    leaves = np.arange(pages) + 2
    sources = np.concatenate([[0], np.repeat([0, 1], pages)])
    book = pp.Graph.from_edges(sources, np.concatenate([[1], leaves, leaves]), directed=False)
    expected = {"G11": 2 * comb(pages, 4), "G22": comb(pages, 3)}
    assert nonzero(pp.run(Graphlets(), book).induced) == expected


def test_a_wheel_with_a_long_rim_is_quick_and_exact(device):
    n = 100_000
    induced = pp.run(Graphlets(device=device), to_pregelpy(nx.wheel_graph(n + 1))).induced
    assert nonzero(induced) == {
        "G9": n,
        "G11": n * comb(n - 4, 4) // (n - 4),
        "G14": n * comb(n - 5, 2),
        "G17": n * (n - 5),
        "G18": n * (n - 5) // 2,
        "G24": n,
    }


def test_a_clique_of_several_words_holds_every_pattern_as_often_as_it_can():
    n = 140
    result = pp.run(Graphlets(), to_pregelpy(nx.complete_graph(n)))
    assert nonzero(result.induced) == {"G29": comb(n, 5)}
    assert result.non_induced["G15"] == comb(n, 5) * factorial(4) // 2


@pytest.mark.parametrize("vertices", [0, 1, 4])
def test_fewer_than_five_vertices_hold_no_five_vertex_graphlet(device, engine, vertices):
    graph = nx.complete_graph(vertices)
    result = pp.run(Graphlets(device=device), to_pregelpy(graph), engine)
    assert nonzero(result.non_induced) == {}
    assert_brute_force_agrees(result, graph, 5)


def test_a_hub_on_a_5_cycle_makes_five_gems():
    result = pp.run(Graphlets(), to_pregelpy(nx.wheel_graph(6)))
    named = {result.names[key]: count for key, count in nonzero(result.induced).items()}
    assert named == {"5-cycle": 1, "gem": 5}


def test_direction_repeats_and_self_loops_are_dropped_and_the_summary_says_so():
    graph = pp.Graph.from_edges(list("aabbcca"), list("bbacaca"), multigraph=True)
    result = pp.run(Graphlets(size=3), graph)
    assert result.induced == {"G0": 3, "G1": 0, "G2": 1}
    note = "direction, repeated edges and self-loops are dropped, which leaves 3 of 7 edges"
    assert result.summary()["note"] == note


@pytest.mark.parametrize("wrong", [{"size": 6}, {"size": 2}, {"size": 4.5}, {"device": "tpu"}])
def test_a_wrong_parameter_is_named(wrong):
    with pytest.raises(pp.ParameterError, match=next(iter(wrong))):
        Graphlets(**wrong)


def test_input_that_is_no_graph_is_refused():
    with pytest.raises(pp.PregelError, match=r"runs on a pp\.Graph, not on a list"):
        pp.run(Graphlets(), [(1, 2)])


def test_tables_keep_every_digit(tmp_path):
    result = pp.run(Graphlets(), biclique(1, 130_000))
    expected = list(itertools.chain(result.induced.values(), result.disconnected_induced.values()))
    result.write(tmp_path / "counts.csv")
    result.write(tmp_path / "counts.parquet")
    rows = csv.DictReader((tmp_path / "counts.csv").read_text().splitlines())
    assert [int(row["induced"]) for row in rows] == expected
    assert pq.read_table(tmp_path / "counts.parquet")["induced"].to_pylist() == expected
