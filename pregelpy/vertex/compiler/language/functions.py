"""A function's code, and how it is to be compiled."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from types import CodeType, FunctionType
from typing import ClassVar, TypeVar

from pregelpy.vertex.compiler.language.decoding import flow_of
from pregelpy.vertex.compiler.language.flow import Flow

F = TypeVar("F", bound=Callable[..., object])
_OUR_PACKAGES = ("pregelpy.vertex.compiler.", "pregelpy.vertex.library.")


@dataclass(frozen=True)
class Function:
    """`host` has its globals: it is the function itself, or the one that it is nested in."""

    code: CodeType
    host: FunctionType
    python_class: ClassVar[type] = FunctionType

    @property
    def flow(self) -> Flow:
        return flow_of(self.code, self.code.co_filename)

    @property
    def is_ours(self) -> bool:
        """Only our own code may touch the insides of a container."""
        return is_ours(self.host)

    @property
    def has_lines(self) -> bool:
        """Whether a user can look its lines up. The methods that `dataclass` writes have none."""
        return not (self.is_ours or "__create_fn__" in self.host.__code__.co_qualname)

    @property
    def parameters(self) -> tuple[str, ...]:
        code = self.code
        stars = (code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)).bit_count()
        return code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + stars]

    def is_marked(self, mark: Callable[[F], F]) -> bool:
        return mark in vars(self.host).get("marks", ())


def is_ours(thing: object) -> bool:
    return (getattr(thing, "__module__", None) or "").startswith(_OUR_PACKAGES)


def _marked(function: F, mark: Callable[[F], F]) -> F:
    vars(function).setdefault("marks", []).append(mark)
    return function


def shared(function: F) -> F:
    """Typed once for each list of argument types, where others are typed once for each call.

    That is faster, but all the containers that such a function makes get the same type.
    """
    return _marked(function, shared)


def inlined(function: F) -> F:
    """For a shared function, which LLVM would otherwise inline only if it is short."""
    return _marked(function, inlined)


def outlined(function: F) -> F:
    """Never inlined, because it is long or seldom runs."""
    return _marked(function, outlined)


def unchecked(function: F) -> F:
    """Its sums are of counts and places, which cannot overflow."""
    return _marked(function, unchecked)


def splits(function: F) -> F:
    """Typed for each member of a union among its arguments, so that its tests of types are free."""
    return _marked(function, splits)
