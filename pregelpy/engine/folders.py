"""Folders in which every worker writes a part."""

import contextlib
from collections.abc import Iterator

from pregelpy.base.errors import PregelError
from pregelpy.engine.host import Host
from pregelpy.engine.team import Team
from pregelpy.io.files import File, reporting


@contextlib.contextmanager
def new_shared_folder(team: Team, parent: File, name: str) -> Iterator[File]:
    """Make a folder, under a name that is new. It is deleted again if the block fails."""
    folder = parent / name
    with reporting(parent, "write"):
        folder.filesystem.create_dir(folder.path)
    try:
        if folder.is_local and not all(seen := team.call(_sees, folder)):
            raise PregelError(
                f"worker {seen.index(False)} cannot see {parent.name}: use a folder that all nodes "
                "share, or a URI such as s3://bucket/folder"
            )
        yield folder
    except BaseException:
        delete(folder)
        raise


def _sees(host: Host, folder: File) -> bool:
    return bool(folder.info().type.name == "Directory")


def delete(folder: File) -> None:
    """A failure is ignored, since a folder that is left behind does no harm."""
    with contextlib.suppress(OSError):
        folder.filesystem.delete_dir(folder.path)
