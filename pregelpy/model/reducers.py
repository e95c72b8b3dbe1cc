"""Reducers: the combiner of a program's messages, and its aggregators."""

import copy
import enum
import math
import typing
from collections import Counter, deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pregelpy.base.classes import is_plain_dataclass
from pregelpy.base.copying import copied
from pregelpy.base.errors import ParameterError
from pregelpy.model import infer_kinds, kinds
from pregelpy.model.kinds import Annotation, Fixed, Kind, Record, Scalar


class _Absent(enum.Enum):
    NOTHING = enum.auto()


NOTHING: Any = _Absent.NOTHING  # an enum member, so that it is still itself after pickling


class Reducer:
    """Folds many values into one, in no particular order.

    As an aggregator: `add(x)` in one superstep, and `value` holds the total in the next. It
    starts afresh in each superstep unless `persistent`. It keeps copies of what it is given, so
    `combine` may change its first argument in place.
    """

    def __init__(self, kind: Kind, identity: Any, persistent: bool) -> None:
        self.kind = kind
        self.identity = identity
        self.persistent = persistent
        self._total = NOTHING
        self._added = NOTHING
        self._on_worker = False

    def combine(self, a: Any, b: Any) -> Any:
        raise NotImplementedError

    @property
    def value(self) -> Any:
        if self._total is not NOTHING:
            return self._total
        return copied(self.identity) if self.kind.holds_objects else self.identity

    @value.setter
    def value(self, value: Any) -> None:
        if self._on_worker:
            raise AttributeError("only master_compute() can assign an aggregator; use add()")
        self._total = self._own(self.kind.coerce(value))

    @property
    def is_empty(self) -> bool:
        """On the master: whether `value` is the identity because nothing was added."""
        return self._total is NOTHING

    def add(self, value: Any) -> None:
        own = copied(value) if self.kind.holds_objects else self.kind.coerce(value)
        self._added = self._fold(self._added, own)

    def _own(self, value: Any) -> Any:
        return copied(value) if self.kind.holds_objects else value

    def _fold(self, total: Any, value: Any) -> Any:
        if total is NOTHING or value is NOTHING:
            return value if total is NOTHING else total
        combined = self.combine(total, value)
        # What `Min` and its likes have chosen has been checked, unless it can change in place.
        is_chosen = (combined is total or combined is value) and type(combined) in _UNCHANGING
        return combined if is_chosen else self.kind.coerce(combined)


class Aggregator:
    """The engine's access to a reducer: its total, and the partial result of one superstep."""

    def __init__(self, reducer: Reducer, on_worker: bool = False) -> None:
        self.reducer = reducer
        reducer._on_worker |= on_worker

    def add_partial(self, partial: Any) -> None:
        reducer = self.reducer
        added = reducer._added
        reducer._added = partial if added is NOTHING else reducer._fold(added, partial)

    def take_partial(self) -> Any:
        """All that was added to this copy since the last time, or `NOTHING`."""
        partial, self.reducer._added = self.reducer._added, NOTHING
        return partial

    def set_total(self, total: Any) -> None:
        self.reducer._total = total

    def start_total(self) -> Any:
        """Before a superstep's partial results are added. Returns the master's, or `NOTHING`."""
        reducer = self.reducer
        if not reducer.persistent:
            reducer._total = NOTHING
        partial, reducer._added = reducer._added, NOTHING
        return partial

    def add_to_total(self, partial: Any) -> None:
        reducer = self.reducer
        if (total := reducer._total) is NOTHING:
            reducer._total = partial
        else:  # The master may have kept the total that it read.
            own = copied(total) if reducer.kind.holds_objects else total
            reducer._total = reducer._fold(own, partial)

    def save(self) -> dict[str, Any]:
        held = {"total": self.reducer._total, "added": self.reducer._added}
        return {name: value for name, value in held.items() if value is not NOTHING}

    def restore(self, state: dict[str, Any]) -> None:
        coerce = self.reducer.kind.coerce
        held = (coerce(state[key]) if key in state else NOTHING for key in ("total", "added"))
        self.reducer._total, self.reducer._added = held


def emptied(reducer: Reducer) -> Reducer:
    """A copy to which nothing has been added."""
    new = copy.copy(reducer)
    new._total = new._added = NOTHING
    return new


def _limit(kind: Kind, highest: bool) -> Any:
    """The highest or lowest value of a kind."""
    if isinstance(kind, Record):
        return kind.make(_limit(field, highest) for field in kind.fields)
    if isinstance(kind, Fixed):
        return kind.from_item([_limit(kind.element, highest)] * kind.length)
    if not isinstance(kind, Scalar):
        return None
    if kind.dtype.kind in "iu":
        return kind.coerce(np.iinfo(kind.dtype).max if highest else np.iinfo(kind.dtype).min)
    return kind.coerce(highest if kind.dtype == bool else math.inf if highest else -math.inf)


def _empty_sum(kind: Kind) -> Any:
    if isinstance(kind, kinds.Text | kinds.Collection | kinds.Dictionary):
        return kind.cls()
    if not isinstance(kind, kinds.Struct):
        return 0 if kind.holds_objects else kind.zero()
    if issubclass(kind.cls, tuple):
        return tuple.__new__(kind.cls, map(_empty_sum, kind.fields))
    instance: object = object.__new__(kind.cls)
    for name, field in zip(kind.names, kind.fields, strict=True):
        object.__setattr__(instance, name, _empty_sum(field))
    return instance


class Sum(Reducer):
    """The sum; of tuples and vectors, field by field. `Sum(object)` adds ints of any size.

    Lists and strings are joined, in no particular order. They and counters start empty.
    """

    def __init__(self, t: Annotation, *, persistent: bool = False) -> None:
        kind = infer_kinds.kind_of(t)
        cls: Any = typing.get_origin(t) or t
        if kind.dtype == bool:
            raise ParameterError("Sum(bool) cannot hold a count: use Sum(int), or Or()")
        if cls in (set, frozenset) or (is_plain_dataclass(cls) and not hasattr(cls, "__add__")):
            raise ParameterError(f"a {cls.__name__} has no +: use pp.Reduce(function, identity)")
        empty = cls() if cls in (list, deque, Counter) else _empty_sum(kind)
        super().__init__(kind, empty, persistent)
        self._positive: Any = None  # the last sum of counters, which has no count below 1

    def _fold(self, total: Any, value: Any) -> Any:
        """A new container for each value that is added would take quadratic time."""
        cls: Any = type(total)
        is_plain = cls is type(value) and type(self).combine is Sum.combine
        if is_plain and (cls is float or cls is int):
            return self.kind.coerce(total + value)
        if not (is_plain and cls in (list, deque, Counter)):
            return super()._fold(total, value)
        if total is self._positive and min(value.values(), default=1) > 0:
            total.update(value)
        else:
            total += value
        self._positive = total if cls is Counter else None
        return total

    def combine(self, a: Any, b: Any) -> Any:
        if isinstance(a, tuple):
            return tuple.__new__(type(a), map(self.combine, a, b))
        return a + b


class Min(Reducer):
    """The least value. Records compare as tuples, vectors element by element; NaN wins."""

    def __init__(self, t: Annotation, *, persistent: bool = False) -> None:
        kind = infer_kinds.kind_of(t)
        super().__init__(kind, _limit(kind, highest=True), persistent)

    def combine(self, a: Any, b: Any) -> Any:
        if isinstance(a, np.ndarray):
            return np.minimum(a, b)
        return b if b < a or b != b else a


class Max(Reducer):
    """The greatest value. Records compare as tuples, vectors element by element; NaN wins."""

    def __init__(self, t: Annotation, *, persistent: bool = False) -> None:
        kind = infer_kinds.kind_of(t)
        super().__init__(kind, _limit(kind, highest=False), persistent)

    def combine(self, a: Any, b: Any) -> Any:
        if isinstance(a, np.ndarray):
            return np.maximum(a, b)
        return b if b > a or b != b else a


class And(Reducer):
    """Whether all values are true."""

    def __init__(self, *, persistent: bool = False) -> None:
        super().__init__(kinds.BOOL, True, persistent)

    def combine(self, a: bool, b: bool) -> bool:
        return a and b


class Or(Reducer):
    """Whether any value is true."""

    def __init__(self, *, persistent: bool = False) -> None:
        super().__init__(kinds.BOOL, False, persistent)

    def combine(self, a: bool, b: bool) -> bool:
        return a or b


class First(Reducer):
    """Any one of the values. As a combiner, it lets delivery stop at the first message."""

    def __init__(self, t: Annotation, *, persistent: bool = False) -> None:
        kind = infer_kinds.kind_of(t)
        super().__init__(kind, kind.zero(), persistent)

    def combine(self, a: Any, b: Any) -> Any:
        return a


class Keyed(NamedTuple):
    """The value of an `ArgMin` or `ArgMax`."""

    key: Any
    id: int


_UNCHANGING = frozenset((bool, int, float, Keyed))


class KeyedReducer(Reducer):
    """Picks a vertex by a key. Until something is added, `value.id` is 2**63 - 1."""

    def __init__(self, t: Annotation, lowest: bool, persistent: bool) -> None:
        key = infer_kinds.kind_of(t)
        kind = kinds.record_kind(Keyed, [key, kinds.ID])
        super().__init__(kind, Keyed(_limit(key, highest=lowest), kinds.INT64_MAX), persistent)

    def add(self, key: Any, id: int) -> None:  # type: ignore[override]
        if key != key:
            raise ValueError("the key is NaN")
        super().add(Keyed(key, id))


class ArgMin(KeyedReducer):
    """`add(key, v.id)`; `value.id` has the least `value.key`, and the lowest id among equals."""

    def __init__(self, t: Annotation, *, persistent: bool = False) -> None:
        super().__init__(t, True, persistent)

    def combine(self, a: Any, b: Any) -> Any:
        return b if b[0] < a[0] or (b[0] == a[0] and b[1] < a[1]) else a


class ArgMax(KeyedReducer):
    """`add(key, v.id)`; `value.id` has the greatest `value.key`, and the lowest id among equals."""

    def __init__(self, t: Annotation, *, persistent: bool = False) -> None:
        super().__init__(t, False, persistent)

    def combine(self, a: Any, b: Any) -> Any:
        return b if b[0] > a[0] or (b[0] == a[0] and b[1] < a[1]) else a


class Reduce(Reducer):
    """A reducer of your own. `function(a, b)` must be associative and commutative.

    Values have the type of `identity`, or as a combiner the program's message type. `function` may
    change `a` in place and return it.
    """

    def __init__(
        self, function: Callable[[Any, Any], Any], identity: Any, *, persistent: bool = False
    ) -> None:
        if not callable(function):
            raise ParameterError(f"Reduce takes a function first, not {function!r}")
        kind = infer_kinds.kind_of_value(identity)
        if isinstance(identity, np.ndarray) and identity.ndim == 1:
            kind = infer_kinds.kind_of_dtype(np.dtype((identity.dtype, identity.shape)))
        elif (
            isinstance(identity, tuple) and not infer_kinds.kind_of(type(identity)).holds_objects
        ) or kind.holds_objects:
            kind = infer_kinds.kind_of(type(identity))
        super().__init__(kind, kind.coerce(copied(identity)), persistent)
        self.function = function

    def combine(self, a: Any, b: Any) -> Any:
        return self.function(a, b)


def function_of(reducer: object) -> Callable[..., object] | None:
    """That of a plain `Reduce`. A subclass may combine in another way."""
    return reducer.function if type(reducer) is Reduce else None
