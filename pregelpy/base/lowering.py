"""The types that code which extends Numba works with."""

from collections.abc import Callable, Sequence

from llvmlite.ir import IRBuilder as Builder
from llvmlite.ir import Value
from numba.core.base import BaseContext as Context
from numba.core.types import Type
from numba.core.typing import Context as Typing
from numba.core.typing import Signature

__all__ = ["Builder", "Context", "Signature", "Type", "Typed", "Typing", "Value", "Values"]

Values = Sequence[Value]
#: What an intrinsic returns: its signature, and the function that generates its code.
Typed = tuple[Signature, Callable[[Context, Builder, Signature, Values], Value]]
