"""The GPU path, through the host shim and on a real device where there is one."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import GSpan
from pregelpy.algorithms.gspan import cpu
from pregelpy.algorithms.gspan import gpu as gpu_path
from tests.databases import by_form, database_of, molecules, plain, small_databases
from tests.oracles.gspan import frequent_subgraphs


@pytest.fixture
def all_on_device(monkeypatch):
    monkeypatch.setattr(gpu_path, "FEWEST_EMBEDDINGS", 1)
    monkeypatch.delattr(cpu.CpuMiner, "mine")


@pytest.fixture
def cpu_tasks(monkeypatch):
    tasks, mine = [], cpu.CpuMiner.mine

    def noted(miner, task, *arguments):
        tasks.append(task)
        return mine(miner, task, *arguments)

    monkeypatch.setattr(cpu.CpuMiner, "mine", noted)
    return tasks


@given(case=small_databases(), closed=st.booleans(), most=st.sampled_from([2, 4, 99]))
def test_the_device_alone_finds_what_brute_force_does(gpu, all_on_device, case, closed, most):
    graphs, threshold = case
    result = pp.run(GSpan(threshold, most, "gpu", closed=closed), database_of(graphs))
    whole = frequent_subgraphs(graphs, threshold, closed)
    assert by_form(result) == {form: held for form, held in whole.items() if len(form[1]) <= most}


def test_two_copies_of_k4_hold_nine_patterns(gpu, all_on_device, engine):
    database = database_of([plain(nx.complete_graph(4))] * 2)
    assert pp.run(GSpan(2, device="gpu"), database, engine).count == 9


@pytest.mark.parametrize("options", [{}, {"closed": True, "min_edges": 2}])
def test_subtrees_with_few_embeddings_go_to_the_cpu(
    host_gpu, cpu_tasks, monkeypatch, sample, options
):
    wanted = pp.run(GSpan(3, **options), sample).patterns
    cpu_tasks.clear()
    monkeypatch.setattr(gpu_path, "FEWEST_EMBEDDINGS", 25)
    assert pp.run(GSpan(3, device="gpu", **options), sample, pp.Local(4, 2)).patterns == wanted
    kernels = {"find_extensions", "mark_supports", "grow_embeddings", "trace_roots"}
    assert set(host_gpu.launches) == kernels
    assert {1, 2, 3, 4} <= {len(task) - 1 for task in cpu_tasks}


def test_the_gpu_resumes_what_the_cpu_began(gpu, cramped, monkeypatch, sample, expected, tmp_path):
    with pytest.warns(pp.PregelWarning, match="incomplete"):
        pp.run(GSpan(3, max_patterns=expected.count // 2), sample, checkpoint=tmp_path)
    monkeypatch.setattr(gpu_path, "FEWEST_EMBEDDINGS", 8)
    assert pp.run(GSpan(3, device="gpu"), sample, checkpoint=tmp_path).patterns == expected.patterns


def test_a_small_database_pays_for_no_launch(host_gpu, sample, expected):
    assert pp.run(GSpan(3, device="gpu"), sample).patterns == expected.patterns
    assert not host_gpu.launches


@pytest.mark.parametrize("free", [18_000, 40_000])
def test_what_the_device_cannot_hold_goes_to_the_cpu(
    host_gpu, cpu_tasks, monkeypatch, sample, expected, free
):
    monkeypatch.setattr(gpu_path, "FEWEST_EMBEDDINGS", 1)
    host_gpu.free_memory = free
    cpu_tasks.clear()
    result = pp.run(GSpan(3, device="gpu"), sample, pp.Local(threads=1))
    assert result.patterns == expected.patterns
    assert cpu_tasks
    assert host_gpu.launches
    assert host_gpu.peak <= free


def test_a_database_that_does_not_fit_is_refused(host_gpu, sample):
    host_gpu.free_memory = 1000
    with pytest.raises(pp.PregelError, match=r"the database needs [\d,]+ bytes on the GPU"):
        pp.run(GSpan(3, device="gpu"), sample)


def assert_the_same_list_on_both(database, support):
    on_cpu, on_gpu = (pp.run(GSpan(support, device=where), database) for where in ("cpu", "gpu"))
    assert on_gpu.count > 50
    assert on_gpu.to_arrow() == on_cpu.to_arrow()
    return on_gpu


def test_molecules_yield_the_same_list_on_both(gpu, data):
    assert_the_same_list_on_both(pp.read_graphs(data / "gspan" / "nci1_graph.txt.gz"), 0.4)


def test_generated_molecules_yield_the_same_list_on_both(gpu):
    """So many copies have enough embeddings for the device, and brute force needs only one."""
    graphs, copies = molecules(6, most_in_branches=2), 200
    result = assert_the_same_list_on_both(database_of(graphs * copies), copies)
    expected = {form: len(held) * copies for form, held in frequent_subgraphs(graphs, 1).items()}
    assert {form: len(held) for form, held in by_form(result).items()} == expected
