import sys

import pytest

from pregelpy.base.memory import available_bytes

VERSIONS = {
    "0::/job": ("cgroup2 cgroup2 rw", "memory.max", "memory.current", "inactive_file"),
    "4:memory:/job": (
        "cgroup cgroup rw,memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_inactive_file",
    ),
}


@pytest.mark.parametrize("membership", VERSIONS)
@pytest.mark.parametrize(("limit", "left"), [(5000, 2100), (10**9, 10 * 1024), ("max", 10 * 1024)])
def test_the_machine_or_the_control_group_decides(tmp_path, membership, limit, left):
    filesystem, limit_file, usage_file, cached = VERSIONS[membership]
    files = {
        "meminfo": "MemTotal: 99 kB\nMemAvailable: 8 kB\nSwapFree: 2 kB",
        "self/cgroup": membership,
        "self/mountinfo": f"46 36 0:42 / {tmp_path}/groups rw - {filesystem}",
        f"groups/job/{limit_file}": limit,
        f"groups/job/{usage_file}": 3000,
        "groups/job/memory.stat": f"anon 2900\n{cached} 100",
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert available_bytes(tmp_path) == left


def test_without_these_files_there_is_no_limit(tmp_path):
    assert available_bytes(tmp_path) == sys.maxsize
