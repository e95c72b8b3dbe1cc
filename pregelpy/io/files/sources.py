"""From the path that a user gives to the files to read: standard input, pipes and archives too."""

import contextlib
import functools
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from typing import IO, Any, cast

from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.io import files
from pregelpy.io.files import File, PathLike, packing, reporting

_IN_ARCHIVE = re.compile(r"(.*?\.(?:zip|tar|tar\.\w+|tgz))/(.+)", re.IGNORECASE)
_ABOUT_THE_DATA = re.compile(r"/(readme|licen[cs]e)(\.(md|txt|rst))?$", re.IGNORECASE)
# A Graphalytics graph is two files, and naming either means both.
OTHER_HALF = {".e": ".v", ".v": ".e"}


def is_stream(source: object) -> bool:
    """Whether `source` can be read only once, and only by this process."""
    if not isinstance(source, str | os.PathLike):
        return hasattr(source, "read")
    name = os.fspath(source)
    if name in ("-", "/dev/stdin") or name.startswith("/dev/fd/"):
        return True
    try:
        return stat.S_ISFIFO(os.stat(name).st_mode)
    except (OSError, ValueError):
        return False


@contextlib.contextmanager
def opened(
    source: PathLike | IO[bytes] | IO[str], encoding: str | None = None
) -> Iterator[list[File]]:
    """The files that `source` names. A stream is kept in a temporary file for the block."""
    if encoding is not None:
        try:
            b"a".decode(encoding, "ignore")
        except (LookupError, TypeError, UnicodeError):
            raise ParameterError(f"encoding: there is no text encoding {encoding!r}") from None
    if not is_stream(source):
        yield [file._replace(encoding=encoding) for file in find(cast(PathLike, source))]
        return
    with tempfile.TemporaryDirectory(prefix="pregelpy-") as folder:
        yield [_spooled(source, folder, encoding)]


def _spooled(source: Any, folder: str, encoding: str | None) -> File:
    is_path = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_path else str(getattr(source, "name", "the stream"))
    file = files.locate(os.path.join(folder, "input-" + os.path.basename(name)))
    file = file._replace(name="standard input" if name == "-" else name, encoding=encoding)
    with reporting(file, "read"), contextlib.ExitStack() as stack:
        if is_path:
            source = sys.stdin if name == "-" else stack.enter_context(open(name, "rb"))
            source = getattr(source, "buffer", source)
        if isinstance(source.read(0), str):
            file = file._replace(encoding="utf-8")
            copy: Any = stack.enter_context(open(file.path, "w", encoding="utf-8", newline=""))
        else:
            copy = stack.enter_context(open(file.path, "wb"))
        shutil.copyfileobj(source, copy)
    return file._replace(size=os.path.getsize(file.path))


def find(path: PathLike) -> list[File]:
    place = files.locate(path)
    inside = _IN_ARCHIVE.fullmatch(place.path)
    if inside and (info := place._replace(path=inside[1]).info()).is_file:
        return [place._replace(path=inside[1], size=info.size, member=inside[2])]
    found = files.expand(place)
    if any(file.suffix == ".e" for file in found):
        found = [file for file in found if file.suffix != ".properties"]
    if found[0].path != place.path:
        found = [file for file in found if not _ABOUT_THE_DATA.search(file.path)] or found
    elif place.suffix in OTHER_HALF:
        other = beside(place, OTHER_HALF[place.suffix], keep_compression=True)
        found += [other] if other else []
    return found


def renamed(file: File, suffix: str, keep_compression: bool = False) -> File:
    """The file whose name has `suffix` in place of this one's."""

    def rename(name: str) -> str:
        cut = name.lower().rfind(file.suffix)
        return name[:cut] + suffix + name[cut + len(file.suffix) :] * keep_compression

    return File(file.filesystem, rename(file.path), rename(file.name), encoding=file.encoding)


def beside(file: File, suffix: str, keep_compression: bool = False) -> File | None:
    """The `renamed` file, if it exists."""
    other = renamed(file, suffix, keep_compression)
    return other._replace(size=info.size) if (info := other.info()).is_file else None


def entered(file: File) -> File:
    """`file`, or if it is an archive, the file in it that is meant."""
    if file.member is None and not file.compression():
        return file
    opened = functools.partial(file.filesystem.open_input_file, file.path)
    with reporting(file, "read"):
        with opened() as raw:
            names = packing.members(raw, file.path if file.member else file.name)
        if file.member is not None and file.member not in (names or ()):
            raise PregelError(f"cannot read {file.name}: the archive holds no such file")
        if names is not None and file.member is None:
            member = packing.only_member(names, file.name)
            file = file._replace(member=member, name=f"{file.name}/{member}")
        with opened() as raw:
            packing.refuse_bomb(raw, file.name, file.member)
    return file
