"""The paths to which tables are written."""

import os

from pregelpy.base.errors import PregelError
from pregelpy.io import files
from pregelpy.io.output import tables

GIRAPH = ".giraph"
TYPED = (".parquet", ".arrow", ".feather")


def is_folder(path: files.PathLike) -> bool:
    name = os.fspath(path)  # A URI's options come after its path.
    return (name.partition("?")[0] if "://" in name else name).endswith("/") or os.path.isdir(path)


def check_destination(path: files.PathLike, any_suffix: bool = False) -> None:
    """Fail before the work, not after it, if a file could not be written at `path`."""
    file = files.locate(path)
    if is_folder(path):
        return
    if not any_suffix:
        tables.check_suffix(file, (*tables.SUFFIXES, GIRAPH))
    if not file.is_local:
        return
    folder = os.path.dirname(file.path)
    if not os.path.isdir(folder):
        raise PregelError(f"cannot write {file.name}: there is no folder {folder}")
    if not os.access(file.path if os.path.exists(file.path) else folder, os.W_OK):
        raise PregelError(f"cannot write {file.name}: Permission denied")
