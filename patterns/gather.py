"""Every vertex updates its value from its neighbours', in step, until the values settle."""

import math
import typing
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

import pregelpy as pp

from .inherited_master import run_inherited_master_first
from .value_types import copier_for, is_chosen_late, members_of
from .warning import warn

T = TypeVar("T")

# Floats seldom settle exactly. Changes that have shrunk to this share are not worth a warning.
_NEGLIGIBLE = 1e-6
# Changes that stay the same may still differ by this share, through rounding.
_ROUNDING = 1e-9


class GatherResult(pp.Result):
    def __init__(self, result: pp.Result, settled: bool) -> None:
        super().__init__(result)
        self._settled = settled

    @property
    def converged(self) -> bool:
        """Whether the values had settled; not if `iterations` ran out first."""
        return self._settled


def _largest_difference(self: object, old: np.ndarray, new: np.ndarray) -> float:
    return float(np.abs(new * 1.0 - old).max())


def _number_difference(self: object, old: Any, new: Any) -> float:
    return 0.0 if new == old else abs(new - old)  # inf - inf would be NaN.


def _optional_difference(self: object, old: Any, new: Any) -> float:
    if old is None or new is None:
        return 0.0 if old is None and new is None else math.inf
    return _number_difference(self, old, new)


def _any_change(self: object, old: object, new: object) -> float:
    return 0.0 if new == old else math.inf


def _untyped_difference(self: "GatherPattern[Any]", old: Any, new: Any) -> float:
    try:
        return _number_difference(self, old, new)
    except TypeError:
        if self.tolerance > 0 and old is not None and new is not None:
            raise _needs_difference(self) from None
        return math.inf


def _needs_difference(program: object) -> pp.ParameterError:
    return pp.ParameterError(
        f"{type(program).__name__} has a tolerance, but its values are not numbers: define "
        "difference(self, old, new), which returns a float"
    )


def _default_difference(cls: "type[GatherPattern[Any]]") -> Callable[[Any, Any, Any], float]:
    declared = cls.value_type
    if typing.get_origin(declared) is typing.Annotated:
        return _largest_difference
    members = [x for x in members_of(declared) if x is not type(None)]
    classes = [int if x is pp.VertexId else typing.get_origin(x) or x for x in members]
    if is_chosen_late(cls) or declared is None:
        return _number_difference
    if not all(isinstance(x, type) and x not in (object, Any) for x in classes):
        return _untyped_difference
    if all(hasattr(x, "__abs__") and x not in (np.datetime64, np.timedelta64) for x in classes):
        return _number_difference if members == [declared] else _optional_difference
    return _any_change


class GatherPattern(pp.VertexProgram[T, T]):
    """Define `initial_value` and `update`; `merge`, `message` and `difference` are optional.

    It ends when no value changes by more than `tolerance`, or after `iterations` rounds. A round
    is one superstep. If the default `iterations` run out first, it warns.
    """

    iterations: int = 100
    tolerance: float = 0.0

    required_hooks = ("initial_value", "update")
    _copy: Callable[[T], T]  # `__init_subclass__` sets it.
    _largest_change = pp.Max(float)
    _settled = _ran_out = _count_was_given = False
    _early_change = 0.0  # the largest finite one in the first half of the rounds

    def __init__(self, *values: object, **named: object) -> None:
        super().__init__(*values, **named)
        self._count_was_given = bool(values) or "iterations" in named

    @abstractmethod
    def initial_value(self, v: pp.Vertex) -> T: ...

    @abstractmethod
    def update(self, v: pp.Vertex, gathered: Sequence[T]) -> T:
        """The new value, from the messages along the incoming edges; with `merge`, at most one."""

    def merge(self, a: T, b: T) -> T:
        """Fold two messages into one, which saves memory. Associative and commutative."""
        raise NotImplementedError

    def message(self, v: pp.Vertex) -> T:
        return v.value

    def difference(self, old: Any, new: Any) -> float:
        """By default that of numbers. Any change to another kind of value counts as infinite."""
        return _number_difference(self, old, new)

    def when_unsettled(self, shrinking: bool) -> None:
        """On the master, if the default `iterations` ran out. `shrinking`: the changes fell."""
        warn(
            f"{type(self).__name__} did not converge within iterations={self.iterations}: raise "
            "it, or give it with tolerance=0 if that many rounds are what you want"
        )

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        run_inherited_master_first(cls)
        cls._copy = copier_for(cls)  # type: ignore[assignment]
        if getattr(cls.difference, "__module__", None) == __name__:
            cls.difference = _default_difference(cls)  # type: ignore[assignment]
        if cls.merge is not GatherPattern.merge:
            cls.combiner = "merge"

    def check_parameters(self) -> None:
        for name in ("iterations", "tolerance"):
            if not getattr(self, name) >= 0:
                raise pp.ParameterError(f"{name} must be at least 0, not {getattr(self, name)}")
        if self.tolerance > 0 and type(self).difference is _any_change:
            raise _needs_difference(self)

    def compute(self, v: pp.Vertex, messages: Sequence[T]) -> None:
        if v.superstep == 0:
            v.value = self.initial_value(v)
        else:
            old = self._copy(v.value)  # `update` may change the value in place.
            v.value = self.update(v, messages)
            self._largest_change.add(self.difference(old, v.value))
        if v.superstep < self.iterations:
            v.send_to_neighbors(self.message(v))

    def master_compute(self, master: pp.Master) -> None:
        rounds, change = master.superstep - 1, self._largest_change.value
        if math.isnan(change):
            raise pp.PregelError(
                f"{type(self).__name__} diverged: a change in round {rounds} is NaN"
            )
        self._settled = rounds > 0 and change <= self.tolerance
        if 2 * rounds <= self.iterations and self._early_change < change < math.inf:
            self._early_change = change
        if self._settled or rounds >= self.iterations:
            self._ran_out = not self._settled
            master.halt()

    def _iterations_is_a_cap(self) -> bool:
        """Whether `iterations` is a cap, and not the number of rounds that the user asked for."""
        owner = next(cls for cls in type(self).__mro__ if "iterations" in vars(cls))
        default, is_shipped = vars(owner)["iterations"], owner.__module__.startswith("pregelpy.")
        if self._count_was_given or self.iterations != default:
            # Who raises a shipped job's cap still waits for its tolerance.
            return is_shipped and self.tolerance > 0 and self.iterations >= default
        return self.tolerance > 0 or is_shipped

    def make_result(self, result: pp.Result) -> GatherResult:
        settled = self._settled or not result.input.num_vertices
        if self._ran_out and not settled and self._iterations_is_a_cap():
            early, last = self._early_change, self._largest_change.value
            is_exact = self.tolerance > 0 or self.value_type in (int, pp.VertexId)
            if is_exact or last > _NEGLIGIBLE * early:
                self.when_unsettled(shrinking=not 0 < early * (1 - _ROUNDING) <= last)
        return GatherResult(result, settled)
