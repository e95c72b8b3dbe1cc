"""Warnings from patterns and jobs."""

import sys
import warnings

import pregelpy as pp


def warn(text: str) -> None:
    """Raise a `PregelWarning` at the line that called into pregelpy, however deep the hook is."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "pregelpy":
        level, frame = level + 1, frame.f_back
    warnings.warn(text, pp.PregelWarning, level)
