"""What a compiled master must not call.

Python may repeat its turn, and takes the turns of a run until the master is compiled. So a turn
must have no effect outside its lane, and must give the very bits that Python gives.
"""

import math
import random
from collections.abc import Sequence

import numpy as np

from pregelpy.base.fingerprint import without_cache
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import Site, Value
from pregelpy.vertex.library.registry import FUNCTIONS

_MODULES_STREAM = random.random.__self__  # type: ignore[attr-defined]
# CPython computes these itself, while compiled code calls the C library.
_PYTHONS_OWN = (math.gamma, math.lgamma)


def require_repeatable(site: Site, callee: object) -> None:
    if not site.owner.program.environment.is_master:
        return
    owner = getattr(callee, "__self__", None)
    draws = owner is _MODULES_STREAM or isinstance(owner, np.random.RandomState)
    keeps_state = hasattr(callee, "py_func") or without_cache(callee) is not callee
    if draws or keeps_state or callee is FUNCTIONS["print"] or callee is print:
        raise Refusal("the call may have an effect outside the master")


def require_same_rounding(site: Site, values: Sequence[Value]) -> None:
    """For a call that Numba compiles, whose callee comes first. NumPy sums in another order."""
    if not site.owner.program.environment.is_master:
        return
    callee = values[0].constant
    home = getattr(callee, "__module__", None) or type(callee).__module__
    has_arrays = any(types.class_of(x.type) is np.ndarray for x in values)
    is_pure = home in ("math", "_operator", "builtins") and not has_arrays
    is_trusted = site.owner.function.is_ours or (callee is not None and is_pure)
    if not is_trusted or any(callee is function for function in _PYTHONS_OWN):
        raise Refusal("compiled code may round this otherwise")
