"""Decorators that tell the compiler how to treat one of our functions. CPython ignores them."""

from collections.abc import Callable
from types import FunctionType
from typing import TypeVar

F = TypeVar("F", bound=Callable[..., object])


def _marked(function: F, mark: Callable[[F], F]) -> F:
    vars(function).setdefault("marks", []).append(mark)
    return function


def shared(function: F) -> F:
    """Typed once for each list of types, even if it makes objects or is given constants."""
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


def sends(function: F) -> F:
    """It is `v.send`, which the search in `compiler/edge_loops.py` looks for."""
    return _marked(function, sends)


def share_all(module: dict[str, object]) -> None:
    """For a module of long functions that call each other often, and take no functions."""
    classes = (vars(x) for x in module.values() if isinstance(x, type))
    for member in (member for scope in (module, *classes) for member in scope.values()):
        if isinstance(member, FunctionType) and member.__module__ == module["__name__"]:
            shared(member)
