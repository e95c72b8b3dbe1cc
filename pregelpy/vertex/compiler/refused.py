"""Remembering on disk why a program does not compile, so that the next run need not try."""

import contextlib
import json
import linecache
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from pregelpy.base.cache import entry_path, read_entry, write_entry
from pregelpy.base.errors import Reason, Uncompilable
from pregelpy.base.machine_code import toolchain
from pregelpy.vertex.spec import ProgramSpec


@contextlib.contextmanager
def remembered_refusal(key: str, spec: ProgramSpec) -> Iterator[None]:
    """Raise what compiling the program raised before, or else store what it raises now."""
    # A process that has imported Numba may have taught it new functions, so it tries again.
    path = None if "numba" in sys.modules else _path(key, spec)
    if path and (stored := read_entry(path)):
        raise Uncompilable(reasons=[_with_text(Reason(*fields)) for fields in json.loads(stored)])
    try:
        yield
    except Uncompilable as error:
        if _follows_from_key(error, spec) and (path := _path(key, spec)):
            write_entry(path, json.dumps(error.reasons).encode())
        raise


def _follows_from_key(error: Uncompilable, spec: ProgramSpec) -> bool:
    """One with a cause, such as a full disk or a fault of the compiler's, may not happen again."""
    lines = {(code.co_filename, line) for code in spec.codes for *_, line in code.co_lines()}
    places = {(reason.file, reason.line) for reason in error.reasons if reason.file}
    return error.__cause__ is None and places <= lines


def _path(key: str, spec: ProgramSpec) -> Path | None:
    """Reasons have names and lines, which machine code has not, and so its key leaves them out."""
    places = [(x.co_filename, x.co_qualname, [*x.co_lines()]) for x in spec.codes]
    return entry_path((key, toolchain(), spec.name, places, _last_installs()), ".refused")


def _last_installs() -> list[int]:
    """Numba compiles more with SciPy, and with packages that extend it."""
    folders = (x for x in map(str, sys.path) if x.endswith("-packages") and os.path.isdir(x))
    return [os.stat(folder).st_mtime_ns for folder in folders]


def _with_text(reason: Reason) -> Reason:
    """A line's comment may have changed."""
    if not (reason.file and reason.line):
        return reason
    return reason._replace(text=linecache.getline(reason.file, reason.line).strip())
