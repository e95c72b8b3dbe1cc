"""Mining on a GPU, after Toki and Ozaki: the device finds a pattern's extensions, counts their
support and grows the embeddings, and the host tests minimality and walks the search.

A subtree goes to the CPU where its root has too few embeddings to pay for the launches, or too
many for the device's memory.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.kernels import Device, DeviceKernels, kernel
from pregelpy.patterns.search import Pause

from ..arrays import DeviceArray
from .codes import Code, new_code, pop_edge, push_edge, stays_minimal
from .cpu import CpuMiner
from .index import Catalog
from .records import Words, record_of
from .stack import Rules
from .tasks import Keys, Task, code_of, task_of
from .words import LAST_VERTEX, edge_of

# An estimate: a pattern takes some twenty launches and three waits, about 0.3 ms, and in that time
# the CPU extends this many embeddings.
FEWEST_EMBEDDINGS = 8192
# This holds a key, an entry, a place in the order, their copies in the sort, flags and sums.
_BYTES_PER_EXTENSION = 64
_BYTES_PER_ITEM = 16  # a count and its sum
_MOST_ENTRIES = 2**31 - 1
_NO_WORDS = np.empty(0, np.uint32)
_Span = tuple[int, int]  # where a column starts and ends


class _Extensions(NamedTuple):
    """Those with `keys[i]` are `found[order[bounds[i] : bounds[i + 1]]]`."""

    keys: Keys
    supports: NDArray[np.int64]
    bounds: NDArray[np.int64]
    order: DeviceArray
    found: DeviceArray


class _Frame(NamedTuple):
    """A pattern on the way to the current one. Its column is `columns[start:end]`."""

    start: int
    end: int
    extensions: _Extensions


def gpu_miners(catalog: Catalog, rules: Rules, helpers: list[CpuMiner]) -> list["GpuMiner"]:
    """A miner for each thread. They share the database on the device, and split the rest."""
    device, index = Device(), catalog.index
    arrays = (index.offsets, index.arcs, index.graph_of)
    resident = sum(array.nbytes for array in arrays)
    device.require(resident, "the database")
    kernels = device.load(Path(__file__).with_name("gspan.cu"))
    database = [device.to_device(array) for array in arrays]
    budget = (device.budget - resident) // len(helpers)
    return [
        GpuMiner(_Columns(device, kernels, database, budget), catalog, rules, helper)
        for helper in helpers
    ]


class _Columns:
    """One thread's prefix tree on the device, with the extensions of each of its patterns."""

    def __init__(
        self, device: Device, kernels: DeviceKernels, database: list[DeviceArray], budget: int
    ) -> None:
        self._device, self._xp, self._launch = device, device.xp, kernels.launch
        self._offsets, self._arcs, self._graph_of = database
        self._budget = budget
        self._entries = self._xp.empty(0, np.int64)
        self.frames: list[_Frame] = []

    def load_roots(self, roots: NDArray[np.uint32]) -> _Span | None:
        """Make the first column. Returns where it lies; None if it does not fit."""
        if not self._reserve(len(roots)):
            return None
        self._entries[: len(roots)] = self._device.to_device(roots, np.int64)
        return 0, len(roots)

    def grow(self, key: int) -> _Span | None:
        """Make the column of an extension of the top frame."""
        _, start, (keys, _, bounds, order, found) = self.frames[-1]
        first, last = bounds[np.searchsorted(keys, key) :][:2].tolist()
        count = last - first
        if not self._reserve(start + count):
            return None
        self._launch("grow_embeddings", count, count, order[first:], found, self._entries[start:])
        return start, start + count

    def extend(self, span: _Span, code: np.ndarray, sources: list[int], *limits: int) -> bool:
        """Make a column the top frame. Returns False if its extensions do not fit."""
        (start, end), xp, send = span, self._xp, self._device.to_device
        items = (end - start) * len(sources)
        if items * _BYTES_PER_ITEM > self._free():
            return False
        vertices = int(code[:, :2].max(initial=0)) + 1
        pattern = (send(code, np.int32), len(code), vertices, send(sources, np.int32))
        common = (self._offsets, self._arcs, self._entries, start, end - start, *pattern, items)
        places = xp.zeros(items + 1, np.int64)
        self._launch("find_extensions", items, *common, *limits, False, places, places, places)
        places = xp.cumsum(places)
        count = int(places[-1])
        if places.nbytes + count * _BYTES_PER_EXTENSION > self._free():
            return False
        keys, found = xp.empty(count, np.int64), xp.empty(count, np.int64)
        self._launch("find_extensions", items, *common, *limits, True, places, keys, found)
        self.frames.append(_Frame(start, end, self._grouped(keys, found)))
        return True

    def graphs_of(self, span: _Span) -> NDArray[np.uint32]:
        graphs = self._graph_of[self._entries[slice(*span)] & 0xFFFFFFFF]
        return self._device.to_host(self._xp.unique(graphs))

    def roots_of(self, span: _Span, size: int) -> NDArray[np.uint32]:
        count = span[1] - span[0]
        roots = self._xp.empty(count, np.uint32)
        self._launch("trace_roots", count, count, self._entries, span[0], size, roots)
        return self._device.to_host(self._xp.unique(roots))

    def _grouped(self, keys: DeviceArray, found: DeviceArray) -> _Extensions:
        xp, fetch, count = self._xp, self._device.to_host, len(keys)
        order = xp.argsort(keys, kind="stable")
        opens_key, opens_graph = xp.empty(count, bool), xp.empty(count, bool)
        arguments = (count, order, keys, found, self._graph_of, opens_key, opens_graph)
        self._launch("mark_supports", count, *arguments)
        firsts, sums = xp.flatnonzero(opens_key), xp.cumsum(opens_graph, dtype=np.int64)
        supports = np.diff(np.append(fetch(sums[firsts]) - 1, fetch(sums[-1:])))
        bounds = np.append(fetch(firsts), count)
        return _Extensions(fetch(keys[order[firsts]]), supports, bounds, order, found)

    def _free(self) -> int:
        held = sum(2 * frame.extensions.found.nbytes for frame in self.frames)
        return self._budget - self._entries.nbytes - held

    def _reserve(self, entries: int) -> bool:
        """It leaves room for listing a column's graphs or roots, which takes as much again."""
        old, length = self._entries, min(2 * entries, _MOST_ENTRIES)
        if entries <= len(old):
            return True
        if entries > length or 2 * length * old.itemsize > self._free():
            return False
        self._entries = self._xp.empty(length, np.int64)
        self._entries[: len(old)] = old
        return True


class GpuMiner:
    def __init__(self, columns: _Columns, catalog: Catalog, rules: Rules, cpu: CpuMiner) -> None:
        self._columns, self._catalog, self._rules, self._cpu = columns, catalog, rules, cpu
        self._code = new_code(min(catalog.most_edges, rules.max_edges) + 1)
        self._path: list[int] = []  # the keys of the frames
        # The root of the subtree that the CPU is at, and where its embeddings start.
        self._on_cpu: list[int] = []
        self._roots: NDArray[np.uint32] | None = None

    def mine(self, task: Task, pause: Pause) -> tuple[Words, list[Task]]:
        """As `CpuMiner.mine`, but a pattern on the device is a task of its own."""
        first, end = task[-1], task[0]
        alone = end == first + 1
        code = code_of(task) if alone else code_of(task)[:-1]
        if not (self._on_cpu and code[: len(self._on_cpu)] == self._on_cpu):
            if self._reach(code):
                keys = [key for key in self._legs(code) if alone or first <= key < end]
                words = self._record(code) if alone else _NO_WORDS
                return words, [task_of([*code, key]) for key in keys]
            self._cpu.clear_frames()
        return self._cpu.mine(task, pause, self._roots)

    def _reach(self, keys: list[int]) -> bool:
        """Make the frames up to that of `keys`, or else settle which subtree is left to the CPU."""
        columns, shared = self._columns, 0
        while (
            shared < min(len(columns.frames), len(keys)) - 1 and keys[shared] == self._path[shared]
        ):
            shared += 1
        del columns.frames[shared + 1 if shared else 0 :]  # Frame 0 depends on the first edge.
        self._path = keys
        for size in range(len(columns.frames), len(keys) + 1):
            if size:
                span = columns.grow(keys[size - 1])
            else:
                roots = self._catalog.roots_of(edge_of(keys[0])[2])
                span = columns.load_roots(roots) if len(roots) >= FEWEST_EMBEDDINGS else None
            if not (span and span[1] - span[0] >= FEWEST_EMBEDDINGS and self._extend(span, size)):
                self._on_cpu = keys[: max(size, 1)]
                self._roots = columns.roots_of(span, size) if span else None
                return False
        return True

    def _extend(self, span: _Span, size: int) -> bool:
        """To tell whether a pattern is closed takes all extensions, not only the rightmost."""
        if size + 2 >= LAST_VERTEX:
            return False  # The CPU raises the error.
        sources, targets, kinds = edge_of(np.array(self._path[:size], np.int64))
        code = np.stack([sources, targets, kinds, self._catalog.index.mirror[kinds]], axis=1)
        path = _rightmost_path(self._path[:size])
        if self._rules.closed:
            return self._columns.extend(span, code, list(range(path[0] + 1)), 0, 0)
        path = path if size < self._rules.max_edges else []
        return self._columns.extend(
            span, code, path, edge_of(self._path[0])[2], max(path, default=0)
        )

    def _record(self, code: list[int]) -> Words:
        start, end, extensions = self._columns.frames[-1]
        if len(code) < self._rules.min_edges:
            return _NO_WORDS
        graphs = self._columns.graphs_of((start, end))
        absorbed = self._rules.closed and len(graphs) in extensions.supports
        return _NO_WORDS if absorbed else record_of(np.array(code, np.int64), graphs)

    def _legs(self, code: list[int]) -> list[int]:
        """The keys of the top frame's children in the search."""
        if len(code) == self._rules.max_edges:
            return []
        (keys, supports, *_), path = self._columns.frames[-1].extensions, _rightmost_path(code)
        sources, targets, kinds = edge_of(keys)
        forward = (targets > path[0]) & np.isin(sources, path)
        backward = (sources == path[0]) & np.isin(targets, path)
        allowed = (supports >= self._rules.threshold) & (kinds >= edge_of(code[0])[2])
        keys, mirrors = keys[(forward | backward) & allowed], self._catalog.index.mirror
        return keys[: _keep_minimal(self._code, mirrors, np.array(code, np.int64), keys)].tolist()


def _rightmost_path(keys: list[int]) -> list[int]:
    """The vertices of the rightmost path, from the newest up to the first."""
    parents = {target: source for source, target, _ in map(edge_of, keys) if target > source}
    path = [len(parents)]
    while path[-1]:
        path.append(parents[path[-1]])
    return path


@kernel(allocates=False)
def _keep_minimal(code: Code, mirrors: NDArray[np.int32], parent: Keys, keys: Keys) -> int:
    """Move the extensions that leave the code minimal to the front, and count them."""
    for size in range(len(parent)):
        push_edge(code, size, parent[size], mirrors)
    count = 0
    for key in keys:
        keys[count] = key
        count += stays_minimal(code, len(parent), key, mirrors)
    for size in range(len(parent) - 1, -1, -1):
        pop_edge(code, size)
    return count
