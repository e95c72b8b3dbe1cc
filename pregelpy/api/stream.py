"""Output for jobs whose results have a format of their own."""

from contextlib import AbstractContextManager

import pyarrow as pa

from pregelpy.io import files


def open_output(path: files.PathLike) -> AbstractContextManager[pa.NativeFile]:
    """A binary stream whose content appears at `path`, whole, only if the `with` block succeeds.

    The path may be a URI, and an ending such as .gz compresses.
    """
    return files.writing(files.locate(path))
