"""Copies of values that share nothing which can be changed in place."""

import copy
import itertools
from collections import deque
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from pregelpy.base import codec
from pregelpy.base.classes import is_plain_dataclass
from pregelpy.base.ids import Id

T = TypeVar("T")
_ATOMS = frozenset((type(None), bool, int, Id, float, str, bytes, frozenset))


def copied(value: T, *, arrays: bool = True, shared: Iterable[object] = ()) -> T:
    """Copy containers and dataclasses, and writable arrays if `arrays`. Other objects are shared.

    Raises `CannotTravel` for a value that is too deep for recursion and for the codec as well.
    """
    if type(value) in _ATOMS:
        return value
    try:
        return _Copier(arrays, shared).copy(value)
    except RecursionError:
        return codec.unpack(codec.pack(value))


def _attributes(instance: object) -> dict[str, object]:
    state = object.__getstate__(instance)  # It is a pair if the class has slots.
    parts: Any = state if isinstance(state, tuple) else (state,)
    return {name: x for part in parts if part for name, x in part.items()}


def _are_atoms(items: Iterable[object]) -> bool:
    return _ATOMS.issuperset(map(type, items))


class _Copier:
    def __init__(self, arrays: bool, shared: Iterable[object]) -> None:
        self._arrays = arrays
        # By the id of the original, which keeps cycles finite.
        self._copies: dict[int, Any] = {id(item): item for item in shared}

    def copy(self, value: Any) -> Any:
        if type(value) in _ATOMS:
            return value
        if id(value) in self._copies:
            return self._copies[id(value)]
        if isinstance(value, tuple):
            return self._tuple(value)
        if isinstance(value, list | deque | dict | set):
            return self._container(value)
        # The library's own dataclasses, such as a shard, are large and read-only.
        if is_plain_dataclass(type(value)) and not type(value).__module__.startswith("pregelpy."):
            return self._instance(value)
        writable = self._arrays and type(value) is np.ndarray and value.flags.writeable
        return value.copy() if writable else value

    def _tuple(self, value: tuple[object, ...]) -> object:
        items = value if _are_atoms(value) else tuple(map(self.copy, value))
        if items is value or all(a is b for a, b in zip(items, value, strict=True)):
            return value
        return tuple.__new__(type(value), items)

    def _container(self, value: Any) -> object:
        """Keys and the members of sets are hashed, so they are not changed in place."""
        new = self._copies[id(value)] = copy.copy(value)
        if isinstance(value, dict) and not _are_atoms(value.values()):
            for key, item in list(value.items()):
                if (own := self.copy(item)) is not item:
                    new[key] = own
        elif isinstance(value, list | deque) and not _are_atoms(value):
            items = list(map(self.copy, value))
            new.clear()
            new.extend(items)
        return new

    def _instance(self, value: Any) -> object:
        """A frozen one with nothing to change stays itself, since `is` may compare it."""
        new = self._copies[id(value)] = object.__new__(type(value))
        changeable = not value.__dataclass_params__.frozen
        for name, item in _attributes(value).items():
            object.__setattr__(new, name, own := self.copy(item))
            changeable |= own is not item
        self._copies[id(value)] = new if changeable else value
        return self._copies[id(value)]


def is_unchanged(original: object, copy: object) -> bool:
    """Whether what `copied` made is still like its original. Shared objects are not looked into."""
    pairs, seen = [(original, copy)], {}
    while pairs:
        a, b = pair = pairs.pop()
        if a is b or (id(a), id(b)) in seen:
            continue
        seen[id(a), id(b)] = pair  # Holding them keeps their ids from being reused.
        ours, theirs = _parts(a), _parts(b)
        if type(a) is not type(b) or len(ours or ()) != len(theirs or ()):
            return False
        if ours is None and not _have_same_bytes(a, b):
            return False
        pairs += zip(ours or (), theirs or (), strict=True)
    return True


def _parts(value: object) -> list[object] | None:
    value = _attributes(value) if is_plain_dataclass(type(value)) else value
    if isinstance(value, dict):
        return list(itertools.chain.from_iterable(value.items()))
    return list(value) if isinstance(value, list | tuple | deque) else None


def _have_same_bytes(a: object, b: object) -> bool:
    try:
        return a == b if isinstance(a, set) else codec.pack(a) == codec.pack(b)
    except codec.CannotTravel:
        return False
