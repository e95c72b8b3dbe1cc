"""What compiled code has CPython do for it, with the GIL. These are not compiled."""

import hashlib
from typing import Any

import numpy as np

from pregelpy.model.times import UNITS


def write(text: str) -> None:
    print(text, end="")


def with_percent(text: str, *values: object) -> str:
    return text % values


def digest(name: str, data: bytes, size: int) -> bytes:
    """A size of 0 is the method's own."""
    options = {"digest_size": size} if size else {}
    return getattr(hashlib, name)(data, **options).digest()


def lines(text: str) -> str:
    """Each line followed by a newline, and by no other break."""
    return "".join(line + "\n" for line in text.splitlines())


def ticks_of_time(text: str, unit: Any) -> int:
    return int(_time(text, unit).astype(np.int64))


def unit_of_time(text: str, unit: Any) -> int:
    name, count = np.datetime_data(_time(text, unit).dtype)
    if count != 1:
        raise NotImplementedError("compiled code has no multiples of a unit")
    return UNITS[name]


def _time(text: str, unit: Any) -> np.datetime64:
    return np.datetime64(text) if unit is None else np.datetime64(text, unit)
