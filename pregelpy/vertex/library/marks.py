"""Decorators that tell the compiler how to treat one of our functions. CPython ignores them."""

from collections.abc import Callable
from typing import TypeVar

F = TypeVar("F", bound=Callable[..., object])


def _marked(function: F, mark: Callable[[F], F]) -> F:
    vars(function).setdefault("marks", []).append(mark)
    return function


def shared(function: F) -> F:
    """Typed once for each list of argument types, even if it makes objects or is given constants."""
    return _marked(function, shared)


def outlined(function: F) -> F:
    """Never inlined, because it is long or seldom runs."""
    return _marked(function, outlined)


def unchecked(function: F) -> F:
    """Its sums are of counts and places, which cannot overflow."""
    return _marked(function, unchecked)


def splits(function: F) -> F:
    """Typed for each member of a union among its arguments, so that its tests of types are free."""
    return _marked(function, splits)
