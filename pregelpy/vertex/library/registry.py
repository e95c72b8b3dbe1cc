"""Which library function stands for which of CPython's. Importing a module adds its entries."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# The default of a parameter for which None is a value like any other.
MISSING: Any = object()

FUNCTIONS: dict[object, Callable[..., Any]] = {}
METHODS: dict[tuple[type, str], Any] = {}


def replaces(original: object) -> Callable[[Function], Function]:
    """Compile the decorated function or class wherever a program calls `original`."""

    def register(function: Function) -> Function:
        FUNCTIONS[original] = function
        return function

    return register


def method_of(*classes: type, name: str | None = None) -> Callable[[Function], Function]:
    """Compile the decorated function as a method of `classes`, less its trailing underscores."""

    def register(function: Function) -> Function:
        for cls in classes:
            METHODS[cls, name or function.__name__.rstrip("_")] = function
        return function

    return register
