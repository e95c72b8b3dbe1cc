"""A search whose open tasks split, and move between threads and workers.

Each superstep is a slice of time. Within it, an idle thread takes a task from another, or
asks the others to pause and split theirs. Between slices, idle workers receive a share of the
other workers' tasks. The open tasks are the whole state, so any barrier can be a checkpoint.
"""

import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pregelpy as pp

Task = np.ndarray  # The subclass chooses the dtype.
Pause = NDArray[np.int64]
_Packed = tuple[Task, NDArray[np.int64]]

# An idle worker waits for the barrier, so slices start this short whenever tasks had to
# move, and double while none do. It is about twice the cost of a barrier on Ray.
_SHORTEST_SLICE = 0.005
# An idle thread waits this long before it asks for a split, and twice as long each time that none
# came, so that a task that cannot split still makes progress.
_FIRST_WAIT = 0.0001
_CACHE_LINE_WORDS = 8


class SearchPattern(pp.PartitionProgram):
    """Define `first_tasks()` and `work()`; the run ends when no task is open.

    A task is a 1-D NumPy array that means the same on every worker. All have one dtype. Tasks
    are listed in the order in which one thread should do them; other threads take from the end.
    Set up what `work()` needs in `start()`, which also runs before a resumed search.
    """

    whole_input = True
    stoppable = True
    required_hooks = ("first_tasks", "work")

    #: Seconds after which `pause` is raised at the latest. `before_slice()` may assign it.
    longest_slice = 0.25

    _open: list[Task] | None = None
    _slice: "_Slice | None" = None
    _seconds = _SHORTEST_SLICE

    @abstractmethod
    def first_tasks(self, worker: pp.Worker) -> list[Task]:
        """The whole search. It runs on worker 0 alone, in superstep 0, before `before_slice()`."""

    @abstractmethod
    def work(self, worker: pp.Worker, thread: int, task: Task, pause: Pause) -> list[Task]:
        """Search until `task` is done or `pause[0]` is set; return what remains, split in pieces.

        It runs on all threads at once. Kernels poll `pause` with `atomic_load`. Make some progress
        even if it is set from the start. Returning early, unasked, is fine.
        """

    def before_slice(self, worker: pp.Worker) -> None:
        """Runs on every worker in each superstep, after tasks have moved and before any work."""

    def after_slice(self, worker: pp.Worker) -> None:
        """Runs on every worker in each superstep, when its threads have stopped."""

    @property
    def open_tasks(self) -> list[Task]:
        """This worker's tasks, between slices. The list may be changed in place."""
        if self._open is None:
            self._open = []
        return self._open

    def end_slice(self) -> None:
        """From `work()`: end this worker's slice early, say because a buffer is full."""
        if self._slice is not None:
            self._slice.end()

    def compute(self, worker: pp.Worker) -> None:
        if worker.superstep == 0 and worker.index == 0:
            self._open = _checked(self.first_tasks(worker), "first_tasks")
        moved = worker.count > 1 and self._share_with_idle_workers(worker)
        self.before_slice(worker)
        self._seconds = min(_SHORTEST_SLICE if moved else 2 * self._seconds, self.longest_slice)
        if self.open_tasks:
            self._search(worker)
        self.after_slice(worker)
        worker.report(active=len(self.open_tasks))
        if not self.open_tasks:
            worker.vote_to_halt()

    def save(self, worker: pp.Worker) -> Any:
        """To save more, return `(super().save(worker), more)`, and undo that in `restore()`."""
        return _packed(self.open_tasks)

    def restore(self, worker: pp.Worker, states: Iterable[Any]) -> None:
        tasks = [task for state in states for task in _unpacked(state)]
        self._open = tasks[worker.index :: worker.count]

    def _search(self, worker: pp.Worker) -> None:
        def work(thread: int, task: Task, pause: Pause) -> list[Task]:
            return _checked(self.work(worker, thread, task, pause), "work")

        self._slice = current = _Slice(self.open_tasks, worker.threads, work)
        timer = threading.Timer(self._seconds, current.end)
        timer.start()
        try:
            worker.parallel(current.run)
        finally:
            timer.cancel()
            self._slice = None
        self._open = current.remaining()

    def _share_with_idle_workers(self, worker: pp.Worker) -> bool:
        """Returns whether any worker was idle."""
        counts = worker.exchange([len(self.open_tasks)] * worker.count)
        idle = [index for index, count in enumerate(counts) if not count]
        senders = sorted((i for i, n in enumerate(counts) if n > 1), key=lambda i: -counts[i])
        if not (idle and senders):
            return bool(idle)
        batches: list[_Packed | None] = [None] * worker.count
        if worker.index in senders:
            # Neighbours in the list are of similar size, so round-robin shares are about equal.
            receivers = idle[senders.index(worker.index) :: len(senders)]
            shares = len(receivers) + 1
            for share, receiver in enumerate(receivers, 1):
                tasks = self.open_tasks[share::shares]
                batches[receiver] = _packed(tasks)
                worker.report(messages=len(tasks))
            self._open = self.open_tasks[::shares]
        for batch in worker.exchange(batches):
            if batch is not None:
                self.open_tasks.extend(_unpacked(batch))
        return True


class _Slice:
    """One worker's threads and their queues of tasks, for one superstep."""

    def __init__(
        self, tasks: list[Task], threads: int, work: Callable[[int, Task, Pause], list[Task]]
    ) -> None:
        self._work = work
        self._queues = [deque(tasks[thread::threads]) for thread in range(threads)]
        self._pauses = np.zeros((threads, _CACHE_LINE_WORDS), np.int64)
        self._changed = threading.Condition()
        self._busy = 0
        self._begun = self._over = False

    def run(self, thread: int) -> None:
        try:
            while (task := self._take(thread)) is not None:
                pieces = self._work(thread, task, self._pauses[thread])
                with self._changed:
                    self._queues[thread].extendleft(reversed(pieces))
                    self._busy -= 1
                    if len(pieces) != 1:
                        self._changed.notify_all()
        finally:  # After an error, the other threads would otherwise wait for this one.
            self.end()

    def end(self) -> None:
        with self._changed:
            self._over = True
            self._pauses[:, 0] = 1
            self._changed.notify_all()

    def remaining(self) -> list[Task]:
        """Interleave the queues, so that each thread gets much the same one in the next slice."""
        longest = max(map(len, self._queues))
        queues = [list(queue) for queue in self._queues]
        return [queue[at] for at in range(longest) for queue in queues if at < len(queue)]

    def _take(self, thread: int) -> Task | None:
        """The next task, or None once the slice is over or all is done."""
        own, wait = self._queues[thread], _FIRST_WAIT
        with self._changed:
            # However short the slice, one task is begun, so the search always moves on.
            while not (self._over and self._begun):
                if queue := own or max(self._queues, key=len):
                    self._busy += 1
                    self._begun = True
                    self._pauses[thread, 0] = self._over
                    return own.popleft() if own else queue.pop()
                if not self._busy:
                    break
                if not self._changed.wait(wait):
                    self._pauses[:, 0] = 1
                    wait *= 2
        return None


def _checked(tasks: object, hook: str) -> list[Task]:
    if not isinstance(tasks, list) or not all(
        isinstance(task, np.ndarray) and task.ndim == 1 for task in tasks
    ):
        raise pp.PregelError(f"{hook}() must return a list of 1-D NumPy arrays")
    return list(tasks)


def _packed(tasks: list[Task]) -> _Packed:
    """All tasks end to end, and where each ends: two arrays travel faster than thousands."""
    if len(dtypes := {str(task.dtype) for task in tasks}) > 1:
        raise pp.PregelError(f"tasks must have one dtype, not {' and '.join(sorted(dtypes))}")
    ends = np.cumsum([len(task) for task in tasks], dtype=np.int64)
    return np.concatenate(tasks) if tasks else np.empty(0), ends


def _unpacked(packed: _Packed) -> list[Task]:
    joined, ends = packed
    return [task.copy() for task in np.split(joined, ends)[:-1]]
