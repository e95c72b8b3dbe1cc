"""Copies of values and messages, as they would arrive at another worker, but without encoding.

Unlike `base.copying`, it refuses what cannot travel, turns ids into ints and keeps no aliases.
What cannot change, however deep one looks, is not copied: its copier returns the very same object.
"""

import dataclasses
import enum
import functools
import operator
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.ids import Id
from pregelpy.model.kinds import field_names, is_record_class

Copier = Callable[[Any], Any]
_NUMPY_NUMBERS = (np.dtype(code).type for code in "?bBhHiIlLqQefdMm")
ATOMS = frozenset((type(None), bool, int, float, complex, str, bytes, *_NUMPY_NUMBERS))
_are_atoms = ATOMS.issuperset
# Up to this length, a loop over a tuple is quicker than asking for all its types at once.
_SHORT = 6


def checked_copy(value: Any) -> Any:
    """Raises `CannotTravel` for what the codec would refuse."""
    try:
        return value if type(value) in ATOMS else _COPIERS[type(value)](value)
    except RecursionError:
        pass
    return _through_codec(value)


class Shared(functools.partial[Any]):
    """A message with many receivers. Each calls it for a copy of its own."""


def shared(message: Any) -> Any:
    """A copy of `message` as it is now: a `Shared`, unless it cannot change."""
    copy = checked_copy(message)
    cls = type(copy)
    if copy is message or cls in ATOMS:
        return copy
    if cls is list and all(map(operator.is_, copy, message)):
        return Shared(list.copy, copy)
    if cls in (list, set, dict) and _is_flat(copy):
        return Shared(cls.copy, copy)
    # The first copy may differ only in that its ids have become ints.
    return (
        copy
        if cls in (tuple, frozenset) and checked_copy(copy) is copy
        else Shared(checked_copy, copy)
    )


def _is_flat(collection: Any) -> bool:
    values = collection.values() if isinstance(collection, dict) else ()
    return _are_atoms(map(type, collection)) and _are_atoms(map(type, values))


def _through_codec(value: object) -> Any:
    try:
        return codec.unpack(codec.pack(value))
    except codec.CannotTravel as error:
        # Its traceback would pass a line of msgpack off as the user's.
        raise error.with_traceback(None) from None


def _items(collection: Any) -> list[Any]:
    return [x if type(x) in ATOMS else _COPIERS[type(x)](x) for x in collection]


def _list(value: list[Any]) -> list[Any]:
    return value.copy() if _are_atoms(map(type, value)) else _items(value)


def _tuple(value: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(value) > _SHORT and _are_atoms(map(type, value)):
        return value
    items, at = None, -1
    for item in value:
        at += 1
        if type(item) not in ATOMS and (copy := _COPIERS[type(item)](item)) is not item:
            items = items or [*value]
            items[at] = copy
    if items is None:
        return value
    return tuple(items) if type(value) is tuple else tuple.__new__(type(value), items)


def _set(value: set[Any] | frozenset[Any]) -> set[Any] | frozenset[Any]:
    """The `copy()` of a frozen set is that set."""
    if _are_atoms(map(type, value)) or all(map(operator.is_, items := _items(value), value)):
        return value.copy()
    return type(value)(items)


def _dict(value: dict[Any, Any]) -> dict[Any, Any]:
    if _are_atoms(map(type, value)) and _are_atoms(map(type, value.values())):
        return value.copy()
    return dict(zip(_items(value), _items(value.values()), strict=True))


def _counter(value: Counter[Any]) -> Counter[Any]:
    copy: Counter[Any] = Counter.__new__(Counter)
    dict.update(copy, value if _is_flat(value) else _dict(value))
    return copy


def _defaultdict(value: defaultdict[Any, Any]) -> defaultdict[Any, Any]:
    _check_factory(value.default_factory)
    return value.copy() if _is_flat(value) else defaultdict(value.default_factory, _dict(value))


@functools.lru_cache(maxsize=256)
def _check_factory(factory: Callable[[], object] | None) -> None:
    _through_codec(defaultdict(factory))


def _array(value: np.ndarray) -> Any:
    return _through_codec(value) if value.dtype.hasobject else value.copy()


def _dataclass_copier(cls: Any) -> Copier:
    """Neither `__init__` nor `__post_init__` runs again. Attributes beside the fields are kept."""
    names, frozen = field_names(cls), cls.__dataclass_params__.frozen
    new, assign = object.__new__, object.__setattr__

    def copy_dict(value: Any) -> Any:
        attributes = value.__dict__
        items = tuple(attributes.values())
        copies = _tuple(items)
        if frozen and copies is items:
            return value
        own = attributes.copy() if copies is items else dict(zip(attributes, copies, strict=True))
        assign(copy := new(cls), "__dict__", own)
        return copy

    def copy_slots(value: Any) -> Any:
        items = tuple([getattr(value, name, ...) for name in names])
        copies = _tuple(items)
        if frozen and copies is items:
            return value
        copy = new(cls)
        for name, item in zip(names, copies, strict=True):
            assign(copy, name, item)
        return copy

    if not cls.__dictoffset__:
        return copy_slots
    has_slots = any(vars(base).get("__slots__") for base in cls.__mro__)
    return _through_codec if has_slots else copy_dict


def _first_of_its_class(value: Any) -> Any:
    """The codec says whether a class can travel, and registers it on the way."""
    cls, copy = type(value), _through_codec(value)
    if is_record_class(cls):
        _COPIERS[cls] = _tuple
    elif isinstance(value, enum.Enum):
        _COPIERS[cls] = lambda member: member
    elif dataclasses.is_dataclass(cls):
        _COPIERS[cls] = _dataclass_copier(cls)
    else:
        return copy
    return _COPIERS[cls](value)


class _Copiers(dict[type, Copier]):
    def __missing__(self, cls: type) -> Copier:
        return _first_of_its_class


_COPIERS: _Copiers = _Copiers(
    {
        Id: int,
        list: _list,
        tuple: _tuple,
        set: _set,
        frozenset: _set,
        dict: _dict,
        Counter: _counter,
        defaultdict: _defaultdict,
        deque: lambda value: deque(_items(value), value.maxlen),
        np.ndarray: _array,
    }
)
