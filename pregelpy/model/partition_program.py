"""The one kind of program that the engine runs, and the worker that it runs on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from pregelpy.base.arrays import Column, Ids, Mask
from pregelpy.base.errors import PregelError
from pregelpy.model.kinds import Annotation
from pregelpy.model.program import Program
from pregelpy.model.rows import Rows
from pregelpy.storage.order import with_arcs
from pregelpy.storage.shard import Shard

T = TypeVar("T")


class Worker(ABC):
    """One of the `count` workers of a run, each with `threads` threads.

    A batch, a piece or saved state is made of NumPy arrays and plain values: None, bool, numbers,
    str, bytes, and lists, tuples, named tuples, sets and dicts of all these.
    """

    index: int
    count: int
    threads: int
    superstep: int
    #: A `Shard`: this worker's share of the graph, or all of it if the program asks for
    #: `whole_input`. Input that is not a graph arrives whole, as it was given. Read-only.
    data: Any
    #: Of the whole graph, in the program's view.
    num_vertices: int
    num_edges: int
    #: Whether the master called `wake_all()` for this superstep.
    woken: bool
    #: The attributes that the master assigned for this superstep. `self` already has them.
    #: In the first superstep after a resume, all that it has assigned so far.
    assigned: Mapping[str, Any]

    @abstractmethod
    def exchange(self, batches: Sequence[Any]) -> list[Any]:
        """Give `batches[i]` to worker i, and return what each worker gave to this one.

        Every worker must call it equally often in a hook. Do not change a batch afterwards, nor
        one that you received.
        """

    @abstractmethod
    def parallel(self, function: Callable[[int], T]) -> list[T]:
        """Call `function(thread)` on each of the threads at once, and return their results."""

    @abstractmethod
    def vote_to_halt(self) -> None:
        """The run ends after a superstep in which every worker voted."""

    @abstractmethod
    def report(self, active: int = 0, messages: int = 0) -> None:
        """Add to this superstep's counts in `result.stats`."""

    @abstractmethod
    def emit(self, piece: Any) -> None:
        """Hand a piece of the result to the master's `receive()` when this hook returns."""

    @abstractmethod
    def set_values(self, ids: Ids, values: Column | Rows, type: Annotation = None) -> None:
        """In `finish()`: give vertices their values in the result.

        Each vertex is given by one worker at most. A structured array makes a column of each
        field, and a masked entry is None. `type` names the values' type where the array does not
        tell it: a `NamedTuple`, `VertexId` to have them translated, or for an array of objects a
        type such as `list[int]`. Compiled vertex programs give `Rows`, which know their type.
        """

    @abstractmethod
    def select(self, ids: Ids, order_by: Column | None = None) -> None:
        """In `finish()`: `result.graph` is the subgraph that all the workers' ids induce.

        With `order_by`, a number for each id, it is stored by rising number and then by id.
        """

    @abstractmethod
    def set_graph(self, shard: Shard) -> None:
        """In `finish()`, on all workers or none: `shard` is this one's part of `result.graph`.

        It is not for a program with `whole_input`.
        """

    def select_arcs(self, mask: Mask) -> None:
        """Like `set_graph`, with those of `data.out.targets` that are marked, and their columns.

        All copies of an edge must agree: both its directions, and those on other workers.
        """
        mask = np.asarray(mask)
        if (mask.dtype, mask.shape) != (bool, self.data.out.targets.shape):
            raise PregelError("select_arcs() takes a bool for each of worker.data.out.targets")
        self.set_graph(with_arcs(self.data, np.flatnonzero(mask)))


class PartitionProgram(Program):
    """A job whose `compute()` runs once for each worker in each superstep.

    `start`, `compute`, `save`, `restore` and `finish` run on each worker's own copy of the
    program, and may keep state on `self`. The other hooks run on the master's copy.
    """

    required_hooks: ClassVar[tuple[str, ...]] = ("compute",)
    #: Whether every worker sees the whole graph. On Ray it is held once for each node.
    whole_input: ClassVar[bool] = False
    #: Whether Ctrl-C ends the run at the next barrier with a partial result, instead of raising.
    stoppable: ClassVar[bool] = False

    def gpus(self) -> int:
        """The number of GPUs that each worker needs."""
        return 0

    def start(self, worker: Worker) -> None:
        """Set up the state for superstep 0. It also runs before `restore()`."""

    @abstractmethod
    def compute(self, worker: Worker) -> None:
        """Do one superstep's work. Keep it short: progress, Ctrl-C and checkpoints wait for it."""

    def save(self, worker: Worker) -> Any:
        """Return this worker's state for a checkpoint, keyed by vertex id and not by slot.

        Aggregators and the attributes of the master's copy are saved by the engine.
        """
        raise NotImplementedError

    def restore(self, worker: Worker, states: Iterable[Any]) -> None:
        """Take this worker's share of what `save()` returned, perhaps on more or fewer workers.

        `states` holds those of the workers whose ids overlap this one's; with `whole_input`, all
        of them, in the same order on every worker.
        """
        raise NotImplementedError

    def finish(self, worker: Worker) -> None:
        """Hand over the result through `worker.set_values`, `select` or `emit`."""

    def receive(self, piece: Any) -> None:
        """On the master: take a piece that a worker emitted. Pieces come in worker order."""

    def during_superstep(self) -> None:
        """On the master, while the workers compute: for slow work, such as writing pieces.

        It overlaps no other hook of the master. What the last superstep emits is left for
        `make_result()`.
        """
