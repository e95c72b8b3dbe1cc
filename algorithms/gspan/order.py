"""Putting the threads' patterns into the order of one sequential search.

A call of `work()` yields a stretch of that order, which begins at its task. Tasks compare as their
subtrees do, so a stretch is due once no open task comes before its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .records import Batch, Words

# Shorter stretches are joined, since a batch costs the master some 100 microseconds.
_BATCH_WORDS = 1 << 16


class Stretch(NamedTuple):
    code: list[int]  # of its task
    words: Words


def split_due(
    held: list[Stretch], first_open: list[int] | None
) -> tuple[list[Stretch], list[Stretch]]:
    """The stretches that are due, in order, and the others."""
    held = sorted(held, key=lambda stretch: stretch.code)
    count = sum(first_open is None or stretch.code < first_open for stretch in held)
    return held[:count], held[count:]


def batches_of(stretches: list[Stretch]) -> Iterator[Batch]:
    short: list[Words] = []
    length = 0
    for _, words in stretches:
        if short and length + len(words) > _BATCH_WORDS:
            yield _joined(short)
            short, length = [], 0
        short.append(words)
        length += len(words)
    if short:
        yield _joined(short)


def _joined(parts: list[Words]) -> Batch:
    return Batch.of(parts[0] if len(parts) == 1 else np.hstack(parts))
