"""Values that spread along edges until nothing changes (Komamura and Iwasaki's tracing pattern)."""

import inspect
import math
import typing
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

import pregelpy as pp

from .inherited_master import run_inherited_master_first
from .threshold import CLOSED, Effort, Threshold, add_efforts, raised
from .value_types import copier_for

T = TypeVar("T")

# The bits of a vertex's memo.
_UNSENT, _HAS_SENT = 1, 2


class TracingPattern(pp.VertexProgram[T, T]):
    """A vertex merges what it receives into its value, and passes the value on if it changed.

    Define `initial_value` and `merge`. Optional: `message`, `priority`, `aggregate`, `finished`,
    `keep_active`, and `unreached`: a vertex that holds this value sends nothing.
    A round is one superstep, or two if there is both an `aggregate` and a `message` to read it.
    """

    required_hooks = ("initial_value", "merge")
    combiner = "merge"
    #: Whether `aggregate` sees every vertex in every round, not only those that changed.
    keep_active: ClassVar[bool] = False
    unreached: ClassVar[Any]

    # `__init_subclass__` sets these. An aggregator costs time, so it is None unless it is needed.
    _changed: pp.Reducer
    _effort: pp.Reducer
    _note_change: Callable[[pp.Vertex], object]
    _copy: Callable[[T], T]
    _differ: Callable[[T, T], bool]
    _may_send: Callable[[pp.Vertex], bool]
    _send: Callable[[pp.Vertex], None]
    _waits: ClassVar[bool]
    _ordered: ClassVar[bool]
    _threshold: Threshold = CLOSED

    @abstractmethod
    def initial_value(self, v: pp.Vertex) -> T: ...

    @abstractmethod
    def merge(self, a: T, b: T) -> T:
        """Associative and commutative, since it is also the combiner. It may change `a`."""

    def message(self, v: pp.Vertex, edge: pp.Edge) -> T:
        """What goes along `edge`. It may read the aggregators of this round."""
        return v.value

    def priority(self, v: pp.Vertex) -> float:
        """Low ones send first. It affects only speed, and is ignored if hooks can see rounds."""
        return 0.0

    def aggregate(self, v: pp.Vertex) -> None:
        """Add to your aggregators: for each initial value, and then for each that changed."""

    def finished(self) -> bool:
        """On the master, after each round: whether to stop early."""
        return False

    def __init_subclass__(cls, **options: object) -> None:
        """Pick the steps that the hooks call for, so that one left out costs nothing."""
        super().__init_subclass__(**options)
        run_inherited_master_first(cls)

        def defines(hook: str) -> bool:
            return getattr(cls, hook) is not getattr(TracingPattern, hook)

        cls._waits = defines("aggregate") and defines("message")
        counts_rounds = defines("aggregate") or defines("finished") or cls.keep_active
        cls._ordered = defines("priority") and not counts_rounds
        has_unreached = hasattr(cls, "unreached") or _is_parameter(cls, "unreached")
        is_vector = typing.get_origin(cls.value_type) is typing.Annotated
        cls.memo_type = int if cls._waits or cls._ordered else None
        one_step = _round_in_order if cls._ordered else _round_at_once
        members = {
            "_changed": pp.Or() if cls.keep_active else None,
            "_effort": pp.Reduce(add_efforts, Effort()) if cls._ordered else None,
            "_note_change": _count_change if cls.keep_active else _always,
            "_copy": copier_for(cls),
            "_differ": _vectors_differ if is_vector else _values_differ,
            "_may_send": _unless_unreached if has_unreached else _always,
            "_send": _send_along_each_edge if defines("message") else _broadcast,
            "compute": _round_in_two_steps if cls._waits else one_step,
        }
        for name, member in members.items():
            if not (name == "compute" and cls.compute.__module__ != __name__):
                setattr(cls, name, member)

    def compute(self, v: pp.Vertex, messages: Sequence[T]) -> None:
        """`__init_subclass__` replaces it with the round that the hooks call for."""

    def master_compute(self, master: pp.Master) -> None:
        if self._ordered:
            self._threshold = threshold = raised(self._threshold, self._effort.value)
            self._effort.value = threshold[0], 0, 0
        round_ended = master.superstep % 2 if self._waits else master.superstep
        if round_ended and (self.finished() or (self.keep_active and not self._changed.value)):
            master.halt()


def _is_parameter(cls: type, name: str) -> bool:
    declared = (inspect.get_annotations(base).get(name) for base in cls.__mro__)
    return any(x is not None and "ClassVar" not in str(x) for x in declared)


def _merge_messages(self: TracingPattern[T], v: pp.Vertex, messages: Sequence[T]) -> bool:
    """Returns whether there is a new value to pass on."""
    changed = v.superstep == 0
    if changed:
        v.value = self.initial_value(v)
    for message in messages:
        merged = self.merge(self._copy(v.value), message)
        if self._differ(merged, v.value):
            v.value, changed = merged, True
    if changed or self.keep_active:
        self.aggregate(v)
    if changed:
        self._note_change(v)
    return bool(changed and self._may_send(v))


def _count_change(self: TracingPattern[T], v: pp.Vertex) -> None:
    self._changed.add(True)


def _round_at_once(self: TracingPattern[T], v: pp.Vertex, messages: Sequence[T]) -> None:
    if _merge_messages(self, v, messages):
        self._send(v)
    if not self.keep_active:
        v.vote_to_halt()


def _round_in_order(self: TracingPattern[T], v: pp.Vertex, messages: Sequence[T]) -> None:
    if _merge_messages(self, v, messages):
        v.memo |= _UNSENT
    if v.memo & _UNSENT:
        _send_in_order(self, v)
    if not v.memo & _UNSENT:
        v.vote_to_halt()


def _round_in_two_steps(self: TracingPattern[T], v: pp.Vertex, messages: Sequence[T]) -> None:
    if v.superstep % 2 == 0:
        if _merge_messages(self, v, messages):
            v.memo |= _UNSENT
    elif v.memo & _UNSENT:
        _send_now(self, v)
    if not (v.memo & _UNSENT or self.keep_active):
        v.vote_to_halt()


def _send_now(self: TracingPattern[T], v: pp.Vertex) -> None:
    self._send(v)
    v.memo = _HAS_SENT


def _send_in_order(self: TracingPattern[T], v: pp.Vertex) -> None:
    """The master reads `_effort`, and then assigns the threshold to its `lowest`."""
    priority = float(self.priority(v))
    if priority > self._effort.value.lowest:
        self._effort.add((priority, 1, 0))
    else:
        repeated = v.degree + 1 if v.memo & _HAS_SENT else 0
        self._effort.add((priority if priority == priority else math.inf, 0, repeated))
        _send_now(self, v)


def _broadcast(self: TracingPattern[T], v: pp.Vertex) -> None:
    v.send_to_neighbors(v.value)


def _send_along_each_edge(self: TracingPattern[T], v: pp.Vertex) -> None:
    for edge in v.edges:
        message = self.message(v, edge)
        v.send(edge.target, message)


def _always(self: TracingPattern[T], v: pp.Vertex) -> bool:
    return True


def _unless_unreached(self: TracingPattern[T], v: pp.Vertex) -> bool:
    return self._differ(v.value, self.unreached)


def _values_differ(self: TracingPattern[T], a: T, b: T) -> bool:
    return a != b and (a == a or b == b)  # Otherwise a NaN would be sent for ever.


def _vectors_differ(self: TracingPattern[T], a: np.ndarray, b: np.ndarray) -> bool:
    return not np.all((a == b) | ((a != a) & (b != b)))
