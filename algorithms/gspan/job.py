"""The job: its parameters, its part on the workers, and the master's."""

import math
import numbers
import os
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp
from pregelpy.patterns import SearchPattern
from pregelpy.patterns.search import Pause
from pregelpy.patterns.warning import warn

from . import writers
from .cpu import CpuMiner, memory_for_each
from .gpu import GpuMiner, gpu_miners
from .index import catalog_of
from .order import Stretch, batches_of, split_due
from .outlet import NOTHING_YET, Outlet
from .records import Batch
from .result import FrequentSubgraphs
from .stack import Rules
from .tasks import Task, code_of, task_of
from .words import LAST_VERTEX, key_of

# A slice ends early when each thread has found this many words, so that memory stays bounded.
_SLICE_WORDS = 1 << 21
# So many words for each worker may wait for their turn before the earliest tasks must go first.
_MOST_WAITING_WORDS = 1 << 24


class _Found(NamedTuple):
    """What each worker emits after a slice."""

    stretches: list[Stretch]
    first_open: list[int] | None


def threshold_of(min_support: float, graphs: int) -> int:
    """A fraction is compared in floating point, as the user would: 7 / 100 >= 0.07."""
    if isinstance(min_support, int):
        return min_support
    near = max(1, math.ceil(min_support * graphs) - 1)
    return next(count for count in range(near, near + 3) if count / graphs >= min_support)


class GSpan(SearchPattern):
    """The frequent connected subgraphs of a database of labelled graphs.

    A graph holds a pattern if it has a subgraph, not necessarily induced, with the same labels.
    `min_support` is a number of graphs if it is an int, and a fraction, rounded up, if a float.
    `closed` drops the patterns that one more edge would leave in the same graphs. With `output`,
    patterns go to that file as they are found, and are not kept.

        result = pp.run(GSpan(0.05, max_edges=10), pp.read_graphs("molecules.sdf"))
    """

    min_support: int | float
    max_edges: int | None = None
    device: Literal["cpu", "gpu"] = "cpu"
    min_edges: int = 1
    closed: bool = False
    max_patterns: int | None = None
    output: str | os.PathLike[str] | None = None

    budgets = ("max_patterns", "device")
    output_parameter = "output"
    in_order = False

    @staticmethod
    def read_input(
        path: str, format: str | None = None, encoding: str | None = None, directed: bool = False
    ) -> pp.GraphDatabase:
        if directed:
            raise pp.ParameterError("GSpan mines undirected graphs: leave out --directed")
        return pp.read_graphs(path, format=format, encoding=encoding)

    def check_parameters(self) -> None:
        support: Any = self.min_support
        whole = isinstance(support, numbers.Integral)
        is_number = isinstance(support, numbers.Real) and not isinstance(support, bool)
        if not (is_number and support > 0 and (whole or support <= 1)):
            raise pp.ParameterError(
                "min_support must be a number of graphs, from 1, or a fraction above 0 and up to "
                f"1.0, not {support!r}"
            )
        # It is converted through its text, so that a float32 of 0.07 is 0.07.
        self.min_support = int(support) if whole else float(str(support + 0.0))
        for name in ("min_edges", "max_edges", "max_patterns"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise pp.ParameterError(f"{name} must be at least 1, not {value}")
        if self.max_edges is not None and self.min_edges > self.max_edges:
            raise pp.ParameterError(f"min_edges is {self.min_edges}, which is above max_edges")
        if self.output is not None:
            self.output = writers.path_of(self.output)

    def gpus(self) -> int:
        return int(self.device == "gpu")

    def prepare(self, data: object) -> None:
        if not isinstance(data, pp.GraphDatabase):
            kind = "directed " * (getattr(data, "directed", None) is True) + type(data).__name__
            raise pp.ParameterError(
                f"GSpan takes a database of undirected graphs from pp.read_graphs(), not a {kind}"
            )
        self._threshold = threshold_of(self.min_support, len(data))
        self._outlet = Outlet(None if self.output is None else str(self.output), data)
        self._harvest = NOTHING_YET
        self._held: list[Stretch] = []
        self._first_open: list[list[int]] = []
        # The patterns that have their place in the list, and those among them still to be stored.
        self._handed = 0
        self._unstored: list[tuple[Batch, int]] = []

    # On the workers.

    def start(self, worker: pp.Worker) -> None:
        graphs = len(worker.data)
        threshold = min(self._threshold, graphs + 1)  # It must fit 64 bits.
        self._catalog = catalog = catalog_of(worker.data, threshold)
        max_edges = min(self.max_edges or LAST_VERTEX, LAST_VERTEX)
        rules = Rules(threshold, self.min_edges, max_edges, True if self.closed else None)
        memory = memory_for_each(worker.threads)
        miners = [CpuMiner(catalog, rules, graphs, memory) for _ in range(worker.threads)]
        self._miners: Sequence[CpuMiner | GpuMiner] = miners
        if self.device == "gpu":
            self._miners = gpu_miners(catalog, rules, miners)
        if worker.index == 0:
            worker.emit((catalog.labels, min(catalog.most_edges, max_edges)))

    def first_tasks(self, worker: pp.Worker) -> list[Task]:
        return [task_of([key_of(0, 1, kind)]) for kind in range(0, len(self._catalog.labels), 2)]

    def before_slice(self, worker: pp.Worker) -> None:
        """Tasks stay with the thread that has their embeddings, unless the earliest are needed."""
        tasks = self.open_tasks
        if self.in_order:
            batches = worker.exchange([[(code_of(t), int(t[0])) for t in tasks]] * worker.count)
            pooled = sorted(task for batch in batches for task in batch)
            tasks[:] = [task_of(*task) for task in pooled[worker.index :: worker.count]]
        self._found: list[Stretch] = []
        self._words = [0] * worker.threads

    def work(self, worker: pp.Worker, thread: int, task: Task, pause: Pause) -> list[Task]:
        words, rest = self._miners[thread].mine(task, pause)
        if len(words):
            self._found.append(Stretch(code_of(task), words))
            self._words[thread] += len(words)
            if sum(self._words) > _SLICE_WORDS * worker.threads:
                self.end_slice()
        return rest

    def after_slice(self, worker: pp.Worker) -> None:
        first = min(map(code_of, self.open_tasks), default=None)
        worker.emit(_Found(self._found, first))
        self._found = []

    def finish(self, worker: pp.Worker) -> None:
        del self._miners, self._catalog

    # On the master.

    def receive(self, piece: _Found | tuple[NDArray[np.int64], int]) -> None:
        if not isinstance(piece, _Found):
            self._outlet.set_kinds(*piece)
            return
        self._held += piece.stretches
        if piece.first_open is not None:
            self._first_open.append(piece.first_open)

    def master_compute(self, master: pp.Master) -> None:
        if self._number_due_patterns():
            self._store()  # Otherwise the last checkpoint would carry these patterns too.
            master.cut_short(f"it reached max_patterns={self.max_patterns}")
        waiting = sum(len(words) for _, words in self._held)
        too_many = self.output is not None and waiting > _MOST_WAITING_WORDS * master.workers
        self.in_order = too_many or self.max_patterns is not None
        master.status = f"{self._handed:,} patterns"

    def when_idle(self, master: pp.Master) -> None:
        if self._number_due_patterns():
            master.wake_all()  # Only `master_compute()` can cut the run short.

    def _number_due_patterns(self) -> bool:
        """Number the patterns that are due. Returns whether they exceed `max_patterns`."""
        self._open_outlet()
        due, self._held = split_due(self._held, min(self._first_open, default=None))
        self._first_open = []
        surplus = []
        for batch in batches_of(due):
            room = batch.length if self.max_patterns is None else self.max_patterns - self._handed
            allowed, rest = batch.cut(room)
            self._unstored.append((allowed, self._handed))
            self._handed += allowed.length
            surplus += [Stretch([], rest.words)] * bool(rest.length)
        self._held = surplus + self._held  # A run may resume with a higher limit.
        return bool(surplus)

    def _open_outlet(self) -> None:
        if self.max_patterns is not None and self._handed > self.max_patterns:
            raise pp.ParameterError(
                f"max_patterns is {self.max_patterns}, but the checkpoint is past that, at "
                f"{self._handed:,} patterns: raise it, or choose another checkpoint folder"
            )
        self._outlet.open(self._harvest)

    def during_superstep(self) -> None:
        self._store()

    def _store(self) -> None:
        self._open_outlet()
        for batch, number in self._unstored:
            self._outlet.take(batch, number)
        self._harvest, self._unstored = self._outlet.harvest, []

    def make_result(self, result: pp.Result) -> FrequentSubgraphs:
        outlet = self._outlet
        self._store()
        outlet.close(result.cut_short)
        if result.cut_short and "max_patterns" in result.cut_short:
            warn(f"GSpan's list of patterns is incomplete: {result.cut_short}")
        return FrequentSubgraphs(
            result, outlet.legend, outlet.harvest, self._threshold, outlet.path
        )
