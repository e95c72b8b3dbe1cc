"""The errors and the warning that the library raises on purpose."""

import os
import sys
import warnings
from collections.abc import Iterable

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class PregelError(Exception):
    """Base of every error that pregelpy raises on purpose."""

    #: The `v.id` of the vertex at fault, if there is one. Of several errors, the lowest is raised.
    vertex: int | None = None


class ParameterError(PregelError, ValueError):
    """An argument or a job's parameter is missing, unknown or out of range."""


class PregelWarning(UserWarning):
    """The run went on, but not as asked: it was interpreted, cut short or recovered."""


class WorkerLost(PregelError):
    """A worker died, hangs or cannot be reached. The run can be tried again."""


class Uncompilable(PregelError):
    """A program cannot run compiled. It can still be interpreted."""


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
