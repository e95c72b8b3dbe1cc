"""Runs with batches of supersteps from their start, and runs with none."""

import contextlib
import math

import pytest

from pregelpy.engine import pacing
from pregelpy.vertex.compiler import build_batches


@contextlib.contextmanager
def batching(wanted=True):
    """Yields the lengths of the batches that run meanwhile. Each chance of one is taken."""
    lengths = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pacing, "FIRST_TRY", 0 if wanted else math.inf)
        patch.setattr(pacing.Pacing, "note", lambda _, count: lengths.append(count))
        patch.setattr(build_batches, "COMPILED_AFTER", 0)
        yield lengths
