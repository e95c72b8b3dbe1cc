"""One interpreted call of `compute()`: its `v`, and what it asks for."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Floats
from pregelpy.base.errors import PregelError, vertex_label
from pregelpy.base.ids import Id
from pregelpy.model import kinds
from pregelpy.model.kinds import Kind
from pregelpy.model.user_errors import user_error
from pregelpy.storage.csr import Adjacency
from pregelpy.storage.shard import Shard
from pregelpy.vertex import state
from pregelpy.vertex.library.randomness import VertexRandom
from pregelpy.vertex.spec import ProgramSpec
from pregelpy.vertex.state import ASLEEP, AWAKE, RETIRED


def _as(kind: Kind, value: object, what: str) -> Any:
    try:
        return kind.coerce(value)
    except (TypeError, OverflowError) as error:
        raise type(error)(f"{what}: {error}") from None


def _as_id(value: object, what: str) -> int:
    if isinstance(value, str):
        raise TypeError(f"{what} is a number such as v.id, not the string {value!r}")
    return int(_as(kinds.INT, value, what))


class CallContext:
    """What the calls of one shard share, and what they have asked for in this superstep."""

    def __init__(self, spec: ProgramSpec, shard: Shard, num_vertices: int) -> None:
        self.spec, self.shard, self.num_vertices = spec, shard, num_vertices
        self.superstep = 0
        self.program = spec.program
        self.checked = lambda function: function
        self._no_messages: Callable[[], list[Any]] = list
        if spec.typed:
            from pregelpy.vertex.interpreter.checked import Checker, NoVectors

            if isinstance(spec.message, kinds.Fixed):
                self._no_messages = functools.partial(NoVectors, spec.message.zero())
            checker = Checker(spec)
            self.program, self.checked = checker.program, checker.checked
        self.clear()

    def clear(self) -> None:
        self.sent: list[tuple[int, int, Any]] = []  # target, sender, encoded message
        self.broadcasts: list[tuple[int, Any]] = []  # slot, encoded message
        self.edits: list[tuple[int, int, int, float]] = []
        self.new_vertices: list[tuple[int, int, Any]] = []

    def encode(self, message: Any) -> Any:
        """A message as it travels: the sender can no longer change it."""
        kind = self.spec.message
        return codec.pack(message) if kind.holds_objects else _as(kind, message, "the message")

    def decode(self, encoded: Any) -> Any:
        return codec.unpack(encoded) if type(encoded) is bytes else encoded

    def call(self, slot: int, value: Any, memo: Any, messages: list[Any]) -> "InterpretedVertex":
        v = InterpretedVertex(self, slot, value, memo)
        try:
            self.program.compute(v, messages or self._no_messages())
        except Exception as error:
            who = f"{self.spec.name}.compute() of vertex {vertex_label(v.id)}"
            failure = user_error(error, f"{who} in superstep {self.superstep}")
            failure.vertex = int(v.id)
            raise failure from error
        return v

    def sent_by(
        self, v: "InterpretedVertex", sent_before: int = 0, broadcasts_before: int = 0
    ) -> list[tuple[int, Any]]:
        """The target and the message of all that the last call sent."""
        sent = [(target, encoded) for target, _, encoded in self.sent[sent_before:]]
        sent += [
            (edge.target, x) for _, x in self.broadcasts[broadcasts_before:] for edge in v.edges
        ]
        return [(int(target), self.decode(encoded)) for target, encoded in sent]

    def quiet_numpy(self) -> np.errstate:
        """In compiled code NumPy's scalars wrap without a warning."""
        return np.errstate(all="ignore") if self.spec.typed else np.errstate()


class Edge:
    __slots__ = ("_arc", "_v", "_weight", "source", "target")
    source: int
    target: int

    def __init__(
        self, v: "InterpretedVertex", arc: int | None, source: int, target: int, weight: float
    ) -> None:
        self._v, self._arc, self._weight = v, arc, weight
        object.__setattr__(self, "source", Id(source))
        object.__setattr__(self, "target", Id(target))

    def __setattr__(self, name: str, value: object) -> None:
        if name in ("source", "target"):
            raise AttributeError(f"edge.{name} cannot be assigned")
        object.__setattr__(self, name, value)

    @property
    def weight(self) -> float:
        return self._weight

    @weight.setter
    def weight(self, weight: float) -> None:
        if self._arc is None:
            raise AttributeError("the weight of an incoming edge cannot be assigned")
        self._weight = _as_weight(weight)
        self._v._edit(state.SET_WEIGHT, self._arc, self._weight)

    def __repr__(self) -> str:
        return f"Edge(source={self.source}, target={self.target}, weight={self.weight})"


def _as_weight(value: object) -> float:
    weight = _as(kinds.FLOAT, value, "the weight")
    if weight != weight:
        raise ValueError("the weight is NaN")
    return float(weight)


class InterpretedVertex:
    """See `pp.Vertex`."""

    __slots__ = ("_context", "_edges", "_id", "_memo", "_random", "_slot", "_status", "_value")

    def __init__(self, context: CallContext, slot: int, value: Any, memo: Any) -> None:
        self._context, self._slot, self._value, self._memo = context, slot, value, memo
        self._id = Id(context.shard.ids[slot])
        self._status = AWAKE
        self._edges: tuple[Edge, ...] | None = None
        self._random: VertexRandom | None = None

    id = property(lambda self: self._id)
    superstep = property(lambda self: self._context.superstep)
    num_vertices = property(lambda self: self._context.num_vertices)
    degree = property(lambda self: len(self._arcs(self._context.shard.out)))
    in_degree = property(lambda self: len(self._arcs(self._context.shard.incoming)))

    def __repr__(self) -> str:
        return f"Vertex(id={self._id}, value={self._value!r}, superstep={self.superstep})"

    @property
    def value(self) -> Any:
        return self._value

    @value.setter
    def value(self, value: Any) -> None:
        self._value = _as(self._context.spec.value, value, "v.value")

    @property
    def memo(self) -> Any:
        return self._memo

    @memo.setter
    def memo(self, memo: Any) -> None:
        self._memo = _as(self._context.spec.memo, memo, "v.memo")

    @property
    def random(self) -> VertexRandom:
        if self._random is None:
            self._random = VertexRandom(self._context.spec.seed, int(self._id), self.superstep)
        return self._random

    def _arcs(self, adjacency: Adjacency) -> range:
        return range(*adjacency.offsets[self._slot : self._slot + 2].tolist())

    def _row(
        self, adjacency: Adjacency, weights: Floats | None
    ) -> Iterator[tuple[int, int, float]]:
        arcs = self._arcs(adjacency)
        at = slice(arcs.start, arcs.stop)
        ends = self._context.shard.ids[adjacency.targets[at]].tolist()
        return zip(
            arcs, ends, [1.0] * len(arcs) if weights is None else weights[at].tolist(), strict=True
        )

    @property
    def edges(self) -> tuple[Edge, ...]:
        if self._edges is None:  # kept, so that an assigned weight is read back
            row = self._row(self._context.shard.out, self._context.shard.weights)
            self._edges = tuple(Edge(self, arc, self._id, end, w) for arc, end, w in row)
        return self._edges

    @property
    def in_edges(self) -> tuple[Edge, ...]:
        row = self._row(self._context.shard.incoming, self._context.shard.incoming_weights)
        return tuple(Edge(self, None, end, self._id, weight) for _, end, weight in row)

    def send(self, target: int, message: Any) -> None:
        target = _as_id(target, "the target")
        self._context.sent.append((target, int(self._id), self._context.encode(message)))

    def send_to_neighbors(self, message: Any) -> None:
        self._context.broadcasts.append((self._slot, self._context.encode(message)))

    def vote_to_halt(self) -> None:
        if self._status == AWAKE:
            self._status = ASLEEP

    def retire(self) -> None:
        self._status = RETIRED

    def _edit(self, action: int, target: int, weight: float = 0.0) -> None:
        self._context.edits.append((action, int(self._id), target, weight))

    def add_edge(self, target: int, weight: float = 1.0) -> None:
        self._edit(state.ADD_EDGE, _as_id(target, "the target"), _as_weight(weight))

    def remove_edge(self, target: int) -> None:
        self._edit(state.REMOVE_EDGE, _as_id(target, "the target"))

    def add_vertex(self, id: int, value: Any) -> None:
        if self._context.shard.names is not None:
            raise PregelError(
                "add_vertex() needs integer ids, and this graph's are of another type"
            )
        kind = self._context.spec.value
        value = (
            codec.unpack(codec.pack(value)) if kind.holds_objects else _as(kind, value, "the value")
        )
        self._context.new_vertices.append((_as_id(id, "the id"), int(self._id), value))

    def remove(self) -> None:
        self._edit(state.REMOVE_VERTEX, 0)
        self.retire()


def status_of(v: InterpretedVertex) -> int:
    """A function, since every public member of `v` is one that users can call."""
    return v._status
