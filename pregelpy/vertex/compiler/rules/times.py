"""NumPy's times and durations. Each is a record of ticks and a unit, as in `model/times.py`.

The unit of a literal or of a column's entry is a constant, so its tests cost nothing.
"""

from typing import Any

import numpy as np

from pregelpy.model import times
from pregelpy.model.kinds import TIMES
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import Site, Value, constant_in, primitive

_ADVICE = "use np.datetime64 and np.timedelta64, in units from days to nanoseconds"


def is_time(given: types.Type) -> bool:
    return isinstance(given, types.Record) and given.cls in TIMES


@primitive
def class_and_unit(site: Site, dtype: Value) -> Value:
    """What `astype` converts to. The unit of a number is None."""
    try:
        wanted = np.dtype(constant_in(dtype, "the dtype"))
    except TypeError as error:
        site.bail(str(error))
    if wanted in (np.int64, np.float64):
        return site.value_of((wanted.type, None))
    if wanted.kind not in "mM" or (unit := times.unit_of(wanted)) is None:
        raise Refusal(f"a time as {wanted} does not compile", _ADVICE)
    return site.value_of((wanted.type, unit))


@primitive
def written_out(site: Site, cls: Value, *arguments: Value) -> Value:
    """The time, if all its arguments are constants. Otherwise None."""
    if not all(isinstance(x.type, types.Constant) for x in arguments):
        return site.value_of(None)
    given: list[Any] = [x.constant for x in arguments if x.type != types.NONE]
    if given and str(given[0]).strip().lower() in ("now", "today"):
        raise Refusal("the present time does not compile", "give it to the job as a parameter")
    try:
        time = cls.constant(*given)
    except (TypeError, ValueError, OverflowError) as error:
        site.bail(str(error))
    if times.unit_of(time.dtype) is None:
        raise Refusal(f"a {time.dtype} does not compile", _ADVICE)
    return site.value_of(time)


@primitive
def refuse_operand(site: Site, time: Value, other: Value) -> Value:
    """NumPy converts some objects and not others, so the interpreter decides."""
    shown = " and ".join(types.name_of(x.type) for x in (time, other))
    raise Refusal(f"an operation on {shown} does not compile", _ADVICE)
