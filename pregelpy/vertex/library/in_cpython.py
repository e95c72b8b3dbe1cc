"""What compiled code has CPython do for it, with the GIL. These are not compiled."""

import hashlib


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
