import math
import os

import pyarrow as pa
import pytest

import pregelpy as pp
from pregelpy.base import cores, threads

V1 = "37 36 0:33 {root} {mount} rw,relatime shared:9 - cgroup cgroup rw,cpu,cpuacct"
V2 = "46 36 0:42 {root} {mount} rw,relatime - cgroup2 cgroup2 rw"


def process_in(folder, membership, mounted, root, quotas):
    """A process's folder in /proc, and the control groups that it names."""
    mount = folder / "control groups"
    for group, quota in quotas.items():
        (mount / group).mkdir(parents=True, exist_ok=True)
        if mounted is V2:
            (mount / group / "cpu.max").write_text(f"{quota} 100000\n")
        else:
            (mount / group / "cpu.cfs_quota_us").write_text(f"{quota}\n")
            (mount / group / "cpu.cfs_period_us").write_text("100000\n")
    line = mounted.format(root=root, mount=str(mount).replace(" ", r"\040"))
    (folder / "mountinfo").write_text(f"22 1 8:1 / / rw - ext4 /dev/vda rw\n{line}\n")
    (folder / "cgroup").write_text(f"3:cpuset:/other\n{membership}\n")
    return folder


@pytest.mark.parametrize(
    ("membership", "mounted", "root", "quotas", "expected"),
    [
        ("0::/", V2, "/", {"": 200000}, 2),
        ("0::/", V2, "/", {"": "max"}, math.inf),
        ("0::/pod/box", V2, "/", {"pod": 150000, "pod/box": "max", "other": 1000}, 1.5),
        ("0::/pod/box", V2, "/", {"pod": 800000, "pod/box": 50000}, 0.5),
        ("0::/../outside", V2, "/", {"": 200000}, math.inf),
        ("0::/", V2, "/", {"": "no number"}, math.inf),
        ("1:cpu,cpuacct:/docker/a:b", V1, "/docker/a:b", {"": 300000}, 3),
        ("1:cpu,cpuacct:/docker/a/job", V1, "/docker/a", {"": 300000, "job": 100000}, 1),
        ("1:cpu,cpuacct:/pod/box\n0::/", V1, "/", {"": -1, "pod": 400000, "pod/box": -1}, 4),
        ("1:cpu,cpuacct:/elsewhere", V1, "/docker/a", {"": 300000}, math.inf),
    ],
)
def test_the_quota_is_the_lowest_from_the_own_group_up(
    tmp_path, membership, mounted, root, quotas, expected
):
    assert cores.cpu_quota(process_in(tmp_path, membership, mounted, root, quotas)) == expected


def test_without_control_groups_there_is_no_quota(tmp_path):
    assert cores.cpu_quota(tmp_path) == math.inf


@pytest.fixture
def large_node(monkeypatch):
    before = threads.thread_count()
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(96), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    threads.fit_arrow_to_cores.cache_clear()
    yield
    pa.set_cpu_count(before)


@pytest.mark.parametrize(("quota", "expected"), [(0.1, 1), (2, 2), (2.5, 3), (200, 96)])
def test_threads_keep_to_the_quota_and_the_affinity(large_node, monkeypatch, quota, expected):
    monkeypatch.setattr(cores, "cpu_quota", lambda _: quota)
    pa.set_cpu_count(96)
    assert (pp.Local().threads, threads.thread_count(), pa.cpu_count()) == (expected,) * 3


def test_a_chosen_number_of_threads_stays(large_node, monkeypatch):
    monkeypatch.setattr(cores, "cpu_quota", lambda _: 2)
    pa.set_cpu_count(chosen := os.cpu_count() + 97)
    assert (pp.Local(7).threads, threads.thread_count()) == (7, chosen)
