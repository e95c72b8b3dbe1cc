"""Sharing out the parts of an input among workers."""

import functools
from collections.abc import Sequence

from pregelpy.io import formats
from pregelpy.io.folders import Member
from pregelpy.io.formats import Part

#: The parts that each worker reads.
Shares = list[list[Part]]

# Several parts for each worker even out files of unequal size.
_PARTS_PER_WORKER = 4


def of_files(members: list[Member], workers: int, with_values: bool = True) -> Shares:
    """Give each worker about the same number of bytes, in order."""
    total = sum(member.file.size for member in members)
    size = max(1, total // (workers * _PARTS_PER_WORKER))
    shares: Shares = [[] for _ in range(workers)]
    done = 0.0
    for member in members:
        is_large = workers > 1 and member.file.size > size
        parts = _parts_of(member, size if is_large else None, with_values)
        for part in parts:
            weight = member.file.size / len(parts)
            worker = int((done + weight / 2) * workers / max(total, 1))
            shares[min(workers - 1, worker)].append(part)
            done += weight
    return shares


def _parts_of(member: Member, size: int | None, with_values: bool) -> list[Part]:
    """Without a `size` the worker inspects the file, since there may be thousands of them."""
    file, options, holds_vertices = member
    if not holds_vertices:
        whole = functools.partial(formats.read, file, options)
        return [whole] if size is None else formats.parts_of(file, options, size)
    from pregelpy.io.formats import vertices

    whole = functools.partial(vertices.read, file, options, with_values)
    return [whole] if size is None else vertices.parts(file, options, size, with_values)


def in_turn(parts: Sequence[Part], workers: int) -> Shares:
    return [list(parts[worker::workers]) for worker in range(workers)]


def together(one: Shares, other: Shares) -> Shares:
    return [[*first, *second] for first, second in zip(one, other, strict=True)]
