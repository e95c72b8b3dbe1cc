"""Whether writing an output would replace a file that is being read."""

import contextlib
import os
import posixpath
import stat
from collections.abc import Hashable

from pregelpy.base.errors import PregelError
from pregelpy.io import files
from pregelpy.io.files import File, sources
from pregelpy.io.output.export import id_table_of


def input_under(output: str, source: str) -> str | None:
    """The name of a file of `source` that is `output`, lies in it, or is written along with it."""
    place = files.locate(output)
    written = [place, id_table_of(place)]
    if place.suffix in sources.OTHER_HALF:
        written.append(sources.renamed(place, sources.OTHER_HALF[place.suffix], True))
    taken = {_identity(file) for file in written} - {None}
    if source == "-":
        return output if _on_disk(0) in taken else None
    # A job that reads its own input need not be given a file, and any reader reports a missing one.
    with contextlib.suppress(PregelError):
        for file in sources.find(source) if taken else ():
            folder = file._replace(path=posixpath.dirname(file.path))
            if taken & {_identity(file), _identity(folder)}:
                return file.name
    return None


def _identity(file: File) -> Hashable:
    return _on_disk(file.path) if file.is_local else (file.filesystem.type_name, file.path)


def _on_disk(path: str | int) -> Hashable:
    """A file's device and inode; None for a missing file, a device or a pipe."""
    try:
        facts = os.stat(path)
    except (OSError, ValueError):
        return None
    is_stored = stat.S_ISREG(facts.st_mode) or stat.S_ISDIR(facts.st_mode)
    return (facts.st_dev, facts.st_ino) if is_stored else None
