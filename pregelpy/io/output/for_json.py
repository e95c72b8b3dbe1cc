"""A user's values in the terms of JSON."""

import dataclasses
import enum
import json
from collections import deque
from typing import Any

from pregelpy.base.classes import is_plain_dataclass
from pregelpy.storage.id_types import as_text

_SCALARS = frozenset((type(None), bool, int, float, str))


def fields_of(instance: Any) -> dict[str, object]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def key_text(key: object) -> str:
    return key.name if isinstance(key, enum.Enum) else str(key)


def for_json(value: Any) -> object:
    """A dataclass becomes an object and an enum its name. What is unknown stays as it is."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, enum.Enum):
        return value.name
    value = fields_of(value) if is_plain_dataclass(type(value)) else value
    if isinstance(value, dict):
        return dict(zip(map(json_key, value), map(for_json, value.values()), strict=True))
    if isinstance(value, list | tuple | set | frozenset | deque):
        return list(map(for_json, value))
    return value.tolist() if hasattr(value, "tolist") else value


def json_key(key: object) -> object:
    """A key that JSON does not allow becomes text: a tuple, for example, its own JSON."""
    plain = for_json(key)
    if isinstance(plain, list | dict):
        return json.dumps(plain, default=as_text, separators=(",", ":"))
    return plain if type(plain) in _SCALARS else as_text(plain)
