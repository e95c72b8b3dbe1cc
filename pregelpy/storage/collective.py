"""What storage needs from a group of workers, and the steps built on it."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from pregelpy.base.arrays import Column, Ids
from pregelpy.storage.ownership import positions_by_owner

T = TypeVar("T")


class Group(Protocol):
    """One of `count` workers, which all make the same calls in the same order."""

    index: int
    count: int

    def exchange(self, batches: Sequence[object]) -> list[Any]: ...


def share(group: Group, value: T) -> list[T]:
    """Every worker's `value`."""
    return group.exchange([value] * group.count)


def route(group: Group, cuts: Ids, ids: Column, *columns: Column | None) -> list[Any]:
    """Send each row to the owner of its id. Returns the ids and columns that came here."""
    if group.count == 1:
        return [ids, *columns]
    batches = [
        [portable(None if column is None else column[at]) for column in (ids, *columns)]
        for at in positions_by_owner(cuts, ids)
    ]
    return [joined(parts) for parts in zip(*group.exchange(batches), strict=True)]


def portable(column: Column | None) -> object:
    """A column in a form that the codec can carry. Python objects travel as a list."""
    return column.tolist() if column is not None and column.dtype.hasobject else column


def joined(parts: Sequence[Any]) -> Any:
    """One column from `portable` parts, of which any may be None. It is None if all are."""
    present = [part for part in parts if part is not None]
    if not present:
        return None
    if any(isinstance(part, list) for part in present):
        lists = (part if isinstance(part, list) else part.tolist() for part in present)
        return np.fromiter((item for items in lists for item in items), object)
    return present[0] if len(present) == 1 else np.concatenate(present)
