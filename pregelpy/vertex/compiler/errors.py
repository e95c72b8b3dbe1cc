"""How compiling and compiled code fail.

At compile time it refuses code. At run time compiled code bails out of whatever Python would
treat specially; the interpreter then repeats the call, and so finds the error and its line.
"""

import re

from numba.core.errors import TypingError

from pregelpy.base.lowering import Builder, Context, Value

# Numba wraps an error's text in pages of its own. These marks find ours in there.
_REASON, _DIAGNOSIS = "<reason>", "<diagnosis>"


class Bailout(Exception):
    """Raised by compiled code."""


class SumOverflow(Bailout):
    """A total overflowed, which is the fault of no single call of `compute()`."""


def refusal(reason: str) -> Exception:
    return TypingError(f"{_REASON}{reason}{_REASON}")


def bail_if(
    context: Context, builder: Builder, condition: Value, reason: str, error: type = Bailout
) -> None:
    with builder.if_then(condition, likely=False):
        context.call_conv.return_user_exc(builder, error, (reason,))


def at_place(error: Exception, place: str) -> Exception:
    """Give `error` a place in the user's code, unless it has one in a function called there."""
    if _DIAGNOSIS in str(error):
        return error
    return TypingError(f"{_DIAGNOSIS}{_reason_in(error)}\n  at {place}{_DIAGNOSIS}")


def diagnosis_of(error: Exception) -> str:
    return _between(_DIAGNOSIS, error) or _reason_in(error)


def _between(mark: str, error: Exception) -> str | None:
    parts = str(error).split(mark)
    return re.sub(r"\n\s+", "\n  ", parts[1]) if len(parts) > 2 else None


def _reason_in(error: Exception) -> str:
    if reason := _between(_REASON, error):
        return reason
    lines = (line.strip() for line in re.sub(r"\x1b\[\d+m", "", str(error)).splitlines())
    useful = [line for line in lines if line and not line.startswith("Failed in ")]
    if signature := next((line for line in useful if line.startswith(">>> ")), None):
        return f"Numba cannot compile {re.sub(r'_of_lane_[0-9a-f]+', '', signature)[4:200]}"
    return useful[0][:200] if useful else type(error).__name__
