"""The user's named tuples, dataclasses and enums, by the keys under which they travel.

A class is found among those registered in this process, or else in a module that is loaded already.
"""

import collections
import dataclasses
import enum
import functools
import sys
from typing import Any, TypeGuard

from pregelpy.base.errors import PregelError

#: Its module, its qualified name and the names of its fields. For an enum these are None.
ClassKey = tuple[str, str, tuple[str, ...] | None]
_HEAP_TYPE = 1 << 9  # This flag is set for a class that a `class` statement made.

_records: dict[ClassKey, type] = {}
_others: dict[ClassKey, type] = {}


class UnknownClass(PregelError):
    """A value is of a dataclass or an enum that this process does not have."""


def is_record_class(cls: object) -> TypeGuard[Any]:
    return isinstance(cls, type) and issubclass(cls, tuple) and hasattr(cls, "_fields")


def is_plain_dataclass(cls: object) -> TypeGuard[Any]:
    """Whether its attributes are all of an instance, which they are not for an exception."""
    if not (isinstance(cls, type) and dataclasses.is_dataclass(cls)) or issubclass(cls, enum.Enum):
        return False
    return all(base.__flags__ & _HEAP_TYPE for base in cls.__mro__[:-1])


@functools.lru_cache(1024)
def key_of(cls: Any) -> ClassKey | None:
    """None for a class of any other sort."""
    if is_record_class(cls):
        return cls.__module__, cls.__qualname__, cls._fields
    if is_plain_dataclass(cls):
        return cls.__module__, cls.__qualname__, tuple(x.name for x in dataclasses.fields(cls))
    return (cls.__module__, cls.__qualname__, None) if issubclass(cls, enum.Enum) else None


def register_class(cls: type) -> ClassKey | None:
    """Make a named tuple, dataclass or enum known in this process. Other classes are ignored."""
    if key := key_of(cls):
        (_records if issubclass(cls, tuple) and key[2] is not None else _others)[key] = cls
    return key


def register_shipped(cls: type, qualified_name: str) -> None:
    """cloudpickle keeps only the last part of a class's name, and so changes its key."""
    register_class(cls)  # Checkpoints may hold named tuples under the short name.
    if cls.__qualname__ != qualified_name:
        cls.__qualname__ = qualified_name
        key_of.cache_clear()
        register_class(cls)


def _in_module(key: ClassKey) -> Any:
    """Reading `vars` runs no module's `__getattr__`, which might import something."""
    found: Any = sys.modules.get(key[0])
    for name in key[1].split("."):
        found = getattr(found, "__dict__", {}).get(name)
    known = key_of(found) if isinstance(found, type) else None
    return found if known and known[2] == key[2] else None


def record_class(module: str, name: str, fields: tuple[str, ...]) -> type:
    """A plain named tuple stands in for one that is not found."""
    key = (module, name, fields)
    if key not in _records:
        cls = _in_module(key)
        known = is_record_class(cls)
        _records[key] = cls if known else collections.namedtuple(name.rpartition(".")[2], fields)
    return _records[key]


def other_class(module: str, name: str, fields: tuple[str, ...] | None) -> Any:
    """A dataclass or an enum. Nothing stands in, since it would be unequal to the real one."""
    key = (module, name, fields)
    cls = _others.get(key) or _in_module(key)
    if cls is None or is_record_class(cls):
        # One file is `__main__` as a script, and has other names when it is imported.
        cls = next((x for known, x in reversed(_others.items()) if known[1:] == key[1:]), None)
    if cls is None:
        what = f"enum {name}" if fields is None else f"dataclass {name}({', '.join(fields)})"
        raise UnknownClass(
            f"a value is of the {what} from the module {module}, and this process has no such "
            "class: define it at the top level of a module, and import that first"
        )
    return cls
