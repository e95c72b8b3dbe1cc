"""How many cores this process may keep busy."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def usable_cores() -> int:
    """Those that it may run on, or its container's CPU quota, rounded up, if that is less."""
    return math.ceil(min(allowed_cores(), cpu_quota(_PROCESS)))


def allowed_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cpu_quota(process: Path) -> float:
    """The lowest quota among the control groups of the process whose folder in /proc this is."""
    try:
        return min(map(_quota_of, control_groups(process, "cpu")), default=math.inf)
    except (OSError, ValueError):  # This is not Linux, or a sandbox hides these files.
        return math.inf


def control_groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of its groups and of those above them, as far up as they are mounted."""
    memberships = [line.split(":", 2) for line in _lines(process / "cgroup")]
    paths = {name: path for _, names, path in memberships for name in names.split(",")}
    for root, mount_point, name in _mounts(process, controller):
        group = PurePosixPath(paths.get(name, ".."))
        if group.is_relative_to(root) and ".." not in group.parts:
            own = group.relative_to(root)
            yield from (Path(mount_point, folder) for folder in (own, *own.parents))


def _mounts(process: Path, controller: str) -> Iterator[tuple[str, str, str]]:
    """Of each hierarchy with `controller`: the mounted group, its place, its name in `cgroup`."""
    for line in _lines(process / "mountinfo"):
        mount, _, filesystem = (part.split(" ") for part in line.partition(" - "))
        kind, options = filesystem[0], filesystem[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and controller in options):
            root, mount_point = map(_unescaped, mount[3:5])
            yield root, mount_point, "" if kind == "cgroup2" else controller


def _lines(file: Path) -> list[str]:
    return os.fsdecode(file.read_bytes()).splitlines()


def _unescaped(path: str) -> str:
    """The kernel writes a blank or a backslash in octal."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _quota_of(group: Path) -> float:
    """Without a quota, cgroup version 2 has "max" and version 1 has -1."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / name).read_text() for name in files).split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
