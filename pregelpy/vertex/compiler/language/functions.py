"""A function's code, and how it is to be compiled."""

import inspect
from dataclasses import dataclass
from types import CodeType, FunctionType
from typing import ClassVar

from pregelpy.vertex.compiler.language.decoding import flow_of
from pregelpy.vertex.compiler.language.flow import Flow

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

    def is_marked(self, mark: object) -> bool:
        return mark in vars(self.host).get("marks", ())


def is_ours(thing: object) -> bool:
    return (getattr(thing, "__module__", None) or "").startswith(_OUR_PACKAGES)
