"""The errors and the warning that the library raises on purpose."""

import os
import re
import sys
import warnings
from collections.abc import Iterable
from typing import NamedTuple

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_PLACED = re.compile(r"(.*)\n\s*at (.+?), line (\d+)(?:: (.*))?", re.DOTALL)
_LISTED_COLUMNS = 12


class PregelError(Exception):
    """Base of every error that pregelpy raises on purpose."""

    #: The `v.id` of the vertex at fault, if there is one. Of several errors, the lowest is raised.
    vertex: int | None = None


class ParameterError(PregelError, ValueError):
    """An argument or a job's parameter is missing, unknown or out of range."""


class UnknownColumn(ParameterError, KeyError):
    """It is a `KeyError` too, as a mapping of columns must raise."""

    __str__ = ParameterError.__str__  # A KeyError would show its text in quotes.

    name: str = ""
    available: tuple[str, ...] = ()

    @classmethod
    def among(cls, name: object, known: Iterable[str], origin: str = "") -> "UnknownColumn":
        available = tuple(known)
        problem = f"there is no column {name!r}{nearest_columns(str(name), available)}"
        error = cls(f"{origin}: {problem}" if origin else problem)
        error.name, error.available = str(name), available
        return error


class PregelWarning(UserWarning):
    """The run went on, but not as asked: it was interpreted, cut short or recovered."""


class WorkerLost(PregelError):
    """A worker died, hangs or cannot be reached. The run can be tried again."""


class Reason(NamedTuple):
    """One thing that keeps a program from compiling."""

    file: str | None = None
    line: int | None = None
    text: str = ""  # of the source line
    problem: str = ""
    advice: str = ""  # what to write instead

    def __str__(self) -> str:
        place = f"\n  at {self.file}, line {self.line}" + (f": {self.text}" if self.text else "")
        advice = f"\n  instead: {self.advice}" if self.advice else ""
        return self.problem + (place if self.file else "") + advice


class Uncompilable(PregelError):
    """A program cannot run compiled. It can still be interpreted.

    Give it a text or reasons: the one that is left out is made from the other.
    """

    def __init__(self, text: str = "", reasons: Iterable[Reason] = ()) -> None:
        self.reasons = tuple(reasons) or (_reason_in(text),)
        super().__init__(text or "\n".join(map(str, self.reasons)))


def _reason_in(text: str) -> Reason:
    if placed := _PLACED.fullmatch(text):
        return Reason(placed[2], int(placed[3]), placed[4] or "", placed[1])
    return Reason(problem=text)


def warn(text: str) -> None:
    """Raise a `PregelWarning` at the line that called into pregelpy."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, PregelWarning, level)


def vertex_label(number: int) -> str:
    """Stands for a vertex in an error's text, until `run` puts the user's own id in its place."""
    return f"\0{number}\0"


def suggestion(name: str, known: Iterable[str]) -> str:
    """'; did you mean ...?' if `name` looks like a misspelling of one of `known`."""
    import difflib  # Only an error needs it, so it stays out of start-up.

    close = difflib.get_close_matches(name, list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def nearest_columns(name: str, known: Iterable[str]) -> str:
    """The end of an error's text: the names that are like `name`, or else the first few."""
    import difflib

    names = list(known)
    lowered = [other.lower() for other in names]
    close = dict.fromkeys(difflib.get_close_matches(name.lower(), lowered))
    if alike := [other for key in close for other in names if other.lower() == key]:
        return f"; did you mean {' or '.join(map(repr, alike))}?"
    more = f" and {len(names) - _LISTED_COLUMNS} more" * (len(names) > _LISTED_COLUMNS)
    listed = ", ".join(map(repr, names[:_LISTED_COLUMNS]))
    return f"; the columns are {listed}{more}" if names else "; there are none"
