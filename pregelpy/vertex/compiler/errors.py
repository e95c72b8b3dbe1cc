"""How compiling and compiled code fail.

At compile time it refuses code. At run time compiled code bails out of whatever Python would
treat specially; the interpreter then repeats the call, and so finds the error and its line.
"""

import re
from typing import TYPE_CHECKING

from pregelpy.base.errors import Reason

if TYPE_CHECKING:  # It imports Numba.
    from pregelpy.base.lowering import Builder, Context, Value

#: In the text of a bailout, it comes before what to write instead.
INSTEAD = "; instead, "

CHANGES_SHARED = (
    f"it changes an attribute, an aggregator's value or a global in place{INSTEAD}"
    "change a copy, or add to an aggregator"
)


class Bailout(Exception):
    """Raised by compiled code."""


class SumOverflow(Bailout):
    """A total overflowed, which is the fault of no single call of `compute()`."""


class Refusal(Exception):
    """Code that does not compile."""

    def __init__(self, problem: str, advice: str = "", reason: Reason | None = None) -> None:
        """`reason` is given where the place is not that of the step that is being typed."""
        super().__init__(problem)
        self.problem, self.advice = problem, advice
        self.reason = reason or Reason(problem=problem, advice=advice)


def bail_if(
    context: "Context", builder: "Builder", condition: "Value", reason: str, error: type = Bailout
) -> None:
    with builder.if_then(condition, likely=False):
        context.call_conv.return_user_exc(builder, error, (reason,))


def summary_of(error: Exception) -> str:
    """Numba wraps an error's text in pages of its own."""
    lines = (line.strip() for line in re.sub(r"\x1b\[\d+m", "", str(error)).splitlines())
    useful = [line for line in lines if line and not line.startswith("Failed in ")]
    if signature := next((line for line in useful if line.startswith(">>> ")), None):
        return f"Numba cannot compile {signature[4:200]}"
    return useful[0][:200] if useful else type(error).__name__
