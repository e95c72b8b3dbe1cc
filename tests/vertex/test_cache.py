"""The disk cache of machine code is never stale, and its troubles cost a compile at worst."""

import os
import subprocess
import sys

import pytest

import pregelpy as pp
from tests.graphs import graph_of

PROGRAM = """
import pregelpy as pp
from helpers import helper
K = {k}

class Stores(pp.VertexProgram[int, None]):
    def compute(self, v, messages):
        v.value = helper() + K
        v.vote_to_halt()

result = pp.run(Stores(), pp.Graph.from_edges([0], [0]), compile=True)
print(result.to_dict()[0])
"""


class Workshop:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        self.environment = os.environ | {
            "PREGELPY_CACHE_DIR": str(self.cache),
            "PYTHONDONTWRITEBYTECODE": "1",
        }

    def write(self, returned, k):
        (self.folder / "helpers.py").write_text(f"def helper():\n    return {returned}\n")
        (self.folder / "job.py").write_text(PROGRAM.format(k=k))

    def start(self, *arguments):
        command = [sys.executable, *(arguments or ["job.py"])]
        return subprocess.Popen(
            command, cwd=self.folder, env=self.environment, stdout=subprocess.PIPE, text=True
        )

    def run(self, *arguments):
        return int(self.start(*arguments).communicate()[0])

    def entries(self):
        return {path.name: path.stat().st_ino for path in self.cache.iterdir()}


@pytest.fixture
def shop(tmp_path):
    return Workshop(tmp_path)


def test_each_new_process_sees_an_edit_to_a_helper_or_a_global(shop):
    shop.write(1, 10)
    assert shop.run() == 11
    shop.write(2, 10)
    assert shop.run() == 12
    shop.write(2, 20)
    assert shop.run() == 22


def test_entries_are_shared_by_writers_reused_without_a_file_and_replaced_if_damaged(shop):
    shop.write(1, 10)
    writers = [shop.start() for _ in range(2)]
    assert [int(writer.communicate()[0]) for writer in writers] == [11, 11]
    written = shop.entries()
    assert written and all(name.endswith(".bin") for name in written)
    assert shop.run("-c", PROGRAM.format(k=10)) == 11
    assert shop.entries() == written
    for name in written:
        (shop.cache / name).write_bytes(b"")
    assert shop.run() == 11
    assert all((shop.cache / name).stat().st_size for name in written)


def test_without_a_writable_home_it_caches_in_a_private_temporary_folder(shop):
    shop.write(1, 10)
    del shop.environment["PREGELPY_CACHE_DIR"]
    # Not even root can make a folder inside a file.
    unwritable = str(shop.folder / "job.py")
    shop.environment |= {"HOME": unwritable, "XDG_CACHE_HOME": "", "TMPDIR": str(shop.folder)}
    assert shop.run() == 11
    (private,) = shop.folder.glob("pregelpy-cache-*")
    assert private.stat().st_mode & 0o777 == 0o700
    assert list(private.glob("*.bin"))


def test_a_class_defined_again_as_in_a_notebook_sees_a_changed_global():
    cell = PROGRAM.partition("K = {k}")[2].partition("result =")[0]
    notebook = {"pp": pp, "helper": lambda: 1, "__name__": "__main__"}
    for k in (10, 20):
        notebook["K"] = k
        exec(cell, notebook)
        assert pp.run(notebook["Stores"](), graph_of("0>0"), compile=True).to_dict() == {0: k + 1}


def test_a_jitted_helpers_own_cache_may_be_unreadable(shop):
    """Numba stores the type of `v` in its index, and that type differs between releases."""
    shop.write(1, 10)
    helper = "import numba\n@numba.njit(cache=True)\ndef helper():\n    return 1\n"
    (shop.folder / "helpers.py").write_text(helper)
    assert shop.run() == 11
    (index,) = (shop.folder / "__pycache__").glob("*.nbi")
    index.write_bytes(index.read_bytes()[:-5])
    (shop.folder / "job.py").write_text(PROGRAM.format(k=20))
    assert shop.run() == 21
