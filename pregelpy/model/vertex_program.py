"""A program for one vertex, and the vertex as it sees it."""

import typing
from abc import abstractmethod
from collections.abc import MutableSequence, Sequence
from contextvars import ContextVar
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from pregelpy.base.arrays import Column
from pregelpy.base.errors import PregelError
from pregelpy.model.infer_kinds import substituted
from pregelpy.model.kinds import Annotation
from pregelpy.model.partition_program import PartitionProgram
from pregelpy.model.program import Program
from pregelpy.model.reducers import Reducer

V = TypeVar("V")
M = TypeVar("M")
T = TypeVar("T")


class Edge(Protocol):
    """An edge of the running vertex. It lasts until `compute()` returns."""

    #: 1.0 where the graph has none. An assignment reaches the other end at the barrier.
    weight: float

    @property
    def target(self) -> int: ...
    @property
    def source(self) -> int: ...
    def __getitem__(self, name: str) -> Any:
        """Its entry in an edge column, or None. Without a column "weight", that is the weight."""


class Random(Protocol):
    """`v.random`. The methods mean what those of Python's `random` do, but draw other numbers."""

    def random(self) -> float: ...
    def uniform(self, a: float, b: float) -> float: ...
    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float: ...
    def randrange(self, start: int, stop: int | None = None, step: int = 1) -> int: ...
    def randint(self, a: int, b: int) -> int: ...
    def choice(self, seq: Sequence[T]) -> T: ...
    def shuffle(self, x: MutableSequence[T]) -> None: ...


class Vertex(Protocol):
    """The `v` of `compute()`."""

    value: Any
    #: A second variable, of the program's `memo_type`, that is no part of the result.
    memo: Any

    @property
    def id(self) -> int: ...
    @property
    def superstep(self) -> int: ...
    @property
    def num_vertices(self) -> int: ...
    @property
    def degree(self) -> int:
        """The number of outgoing edges."""

    @property
    def in_degree(self) -> int: ...
    @property
    def edges(self) -> Sequence[Edge]:
        """The outgoing edges, in order of their targets' ids."""

    @property
    def in_edges(self) -> Sequence[Edge]:
        """The incoming edges, in order of their sources' ids."""

    @property
    def random(self) -> Random:
        """Random numbers that depend on the run's `seed`, `id` and `superstep` alone."""

    def __getitem__(self, name: str) -> Any:
        """Its entry in a vertex column, or None."""

    def send(self, target: int, message: Any) -> None:
        """The message arrives in the next superstep."""

    def send_to_neighbors(self, message: Any) -> None:
        """Send along every outgoing edge. Much cheaper than a `send` for each."""

    def vote_to_halt(self) -> None:
        """Sleep until a message comes."""

    def retire(self) -> None:
        """Sleep for good, keeping the value. Messages to this vertex are dropped."""

    def add_edge(self, target: int, weight: float = 1.0) -> None:
        """At the barrier, after the removals and the new vertices."""

    def remove_edge(self, target: int) -> None:
        """At the barrier: remove every edge from this vertex to `target`."""

    def add_vertex(self, id: int, value: Any) -> None:
        """At the barrier, unless it exists. It runs in the next superstep."""

    def remove(self) -> None:
        """At the barrier: remove this vertex and its edges. Messages to it are dropped."""


#: The interpreter sets it while it makes calls.
RUNNING: ContextVar[Vertex] = ContextVar("running_vertex")


def running_vertex() -> Vertex:
    """The `v` of the call that is under way, for a pattern whose hooks get a stand-in for it."""
    try:
        return RUNNING.get()
    except LookupError:
        raise PregelError("no vertex is running: this works only within compute()") from None


class VertexProgram(Program, Generic[V, M]):
    """Subclass `VertexProgram[value type, message type]` and define `compute()`."""

    required_hooks: ClassVar[tuple[str, ...]] = ("compute",)
    #: Folds the messages to a vertex into one: a reducer, or the name of a method `(a, b)`.
    combiner: ClassVar[Reducer | str | None] = None
    #: Taken from the type arguments. `prepare()` may assign others.
    value_type: Annotation = V  # type: ignore[misc]
    message_type: Annotation = M  # type: ignore[misc]
    #: The type of `v.memo`.
    memo_type: Annotation = None
    #: The type of what `result_values()` returns, where the array does not tell it.
    result_type: ClassVar[Annotation] = None
    #: Whether `v.value` starts as the graph's starting value, if it has one. If not, as zero.
    reads_starting_values: bool = True

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        for base in vars(cls).get("__orig_bases__", ()):
            origin = typing.get_origin(base)
            if isinstance(origin, type) and issubclass(origin, VertexProgram):
                bound = dict(zip(origin.__parameters__, typing.get_args(base), strict=True))  # type: ignore[attr-defined]
                for name in ("value_type", "message_type", "memo_type"):
                    if name not in vars(cls):
                        setattr(cls, name, substituted(getattr(origin, name), bound))

    @abstractmethod
    def compute(self, v: Vertex, messages: Sequence[M]) -> None:
        """Runs in each superstep for every vertex that is awake or has messages."""

    def as_partition_program(self) -> PartitionProgram | None:
        """A program that reaches the same result faster, and runs in place of `compute()`.

        It adds to this job's aggregators. It is not inherited, since a subclass may change the
        result, and it is not used with `compile=False`, `trace` or `max_supersteps`.
        """
        return None

    def result_values(self, values: Column, memos: Column) -> Column | None:
        """Shape the result: from one worker's arrays of values and memos, an array of as many.

        A record is a row of a structured array. A masked entry becomes None.
        """
        return values

    def result_vertices(self, values: Column, memos: Column) -> Column | None:
        """A mask of those that are `result.vertices` and induce `result.graph`; or None."""
        return None

    def result_order(self, values: Column, memos: Column) -> Column | None:
        """A number for each vertex: `result.graph` is stored by these, rising. Or None."""
        return None
