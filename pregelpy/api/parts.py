"""A result as a folder of Parquet parts. Without _SUCCESS, the folder is incomplete."""

import os
import re
from collections.abc import Callable

import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.engine import folders
from pregelpy.engine.host import Host
from pregelpy.engine.local import DRIVER
from pregelpy.engine.team import Team
from pregelpy.io import files
from pregelpy.io.files import File, uploads
from pregelpy.io.output import tables
from pregelpy.storage.collective import share

_DONE = "_SUCCESS"
# Spark and Hadoop call their files part-* too.
_OURS = re.compile(rf"part-\d{{5}}-\d{{3,}}\.parquet|{_DONE}")
# On an object store the parts are copied into place, which S3 refuses above 5 GB.
_PART_BYTES = 1 << 30


def replace(team: Team, folder: File, write: Callable[[File], list[list[str]]]) -> None:
    """`write` fills a hidden folder, and returns each worker's parts. They replace `folder`'s."""
    old = [info for info in folder.children() if not info.base_name.startswith(".")]
    if any(not (info.is_file and _OURS.fullmatch(info.base_name)) for info in old):
        raise PregelError(f"cannot write {folder.name}: it holds other files than a result's parts")
    with folders.new_shared_folder(team, folder, f".parts.{os.urandom(4).hex()}.tmp") as draft:
        names = [name for own in write(draft) for name in own]
        with files.reporting(folder, "write"):
            for info in old:  # _SUCCESS sorts first, so it is deleted first.
                folder.filesystem.delete_file(info.path)
            # Azure cannot move a file without a hierarchical namespace. The others would copy it.
            store = folder.filesystem
            transfer = store.copy_file if uploads.is_object_store(store) else store.move
            for name in names:
                transfer((draft / name).path, (folder / name).path)
        with files.writing(folder / _DONE):
            folders.delete(draft)


def write_one_part(folder: File, table: pa.Table) -> None:
    replace(DRIVER, folder, lambda draft: DRIVER.call(write_rows, draft, table))


def write_rows(host: Host, folder: File, table: pa.Table) -> list[str]:
    """Every worker calls it with its own rows."""
    table = _with_common_types(host, table)
    rows = max(1, table.num_rows * _PART_BYTES // max(1, table.nbytes))
    names = []
    for number, start in enumerate(range(0, max(1, table.num_rows), rows)):
        names.append(f"part-{host.index:05}-{number:03}.parquet")
        tables.write_tables(folder / names[-1], [table[start : start + min(rows, len(table))]])
    return names


def _with_common_types(host: Host, table: pa.Table) -> pa.Table:
    """For an untyped program, each worker has inferred a type from its own values alone."""
    if host.count == 1:
        return table
    encoded = share(host, table.schema.serialize().to_pybytes())
    try:
        schemas = [pa.ipc.read_schema(pa.py_buffer(schema)) for schema in encoded]
        return table.cast(pa.unify_schemas(schemas, promote_options="permissive"))
    except (pa.ArrowException, OSError) as error:  # OSError means a type that is nested too deep.
        raise PregelError(f"the values make no table ({error}); to_dict() has them") from None
