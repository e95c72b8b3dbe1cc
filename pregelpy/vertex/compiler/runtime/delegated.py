"""Functions that are too rare or too large for versions of our own. CPython runs them."""

import hashlib
import math
import zlib
from collections.abc import Callable
from typing import Any

from pregelpy.vertex.compiler.rules.cpython import by_cpython
from pregelpy.vertex.library import in_cpython
from pregelpy.vertex.library.registry import method_of, replaces

_METHODS = {
    str: "capitalize casefold center expandtabs format swapcase title",
    bool: "isascii isdecimal isidentifier islower isnumeric isprintable istitle isupper",
}
_FUNCTIONS: dict[type, tuple[Callable[..., object], ...]] = {
    int: (zlib.adler32, zlib.crc32),
    float: (math.cbrt, math.fmod, math.remainder, math.ulp),
    str: (oct,),
}
_DIGESTS = "blake2b blake2s md5 sha1 sha224 sha256 sha384 sha512 sha3_256 sha3_512"


def _delegate(name: str, result: type) -> None:
    original = getattr(str, name)
    method_of(str, name=name)(lambda *arguments: by_cpython(result, original, *arguments))


@method_of(str)
def splitlines(self: str) -> list[str]:
    return by_cpython(str, in_cpython.lines, self).split("\n")[:-1]


@method_of(str, bytes, name="__float__")
def float_of_text(self: str) -> float:
    return by_cpython(float, float, self)


@method_of(str, name="__mod__")
def with_percent(self: str, values: Any) -> str:
    listed = values if isinstance(values, tuple) else (values,)
    return by_cpython(str, in_cpython.with_percent, self, *listed)


def _delegate_function(function: Callable[..., object], result: type) -> None:
    replaces(function)(lambda *arguments: by_cpython(result, function, *arguments))


class Digest:
    def __init__(self, name: str, data: bytes, size: int) -> None:
        self._name, self._data, self._size = name, data, size

    def update(self, data: bytes, /) -> None:
        self._data += data

    def digest(self) -> bytes:
        return by_cpython(bytes, in_cpython.digest, self._name, self._data, self._size)

    def hexdigest(self) -> str:
        return self.digest().hex()


def _delegate_digest(name: str) -> None:
    @replaces(getattr(hashlib, name))
    def start(data: bytes = b"", /, *, digest_size: int = 0, usedforsecurity: bool = True) -> Any:
        return Digest(name, data, digest_size)


for _result, _names in _METHODS.items():
    for _name in _names.split():
        _delegate(_name, _result)
for _name in _DIGESTS.split():
    _delegate_digest(_name)
for _result, _functions in _FUNCTIONS.items():
    for _function in _functions:
        _delegate_function(_function, _result)
