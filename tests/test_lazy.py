"""Packages list each export once, and load it on first use."""

import subprocess
import sys

import pytest

import pregelpy as pp
from pregelpy import algorithms, kernels, patterns


@pytest.mark.parametrize(
    ("package", "name"),
    [(pp, "run"), (algorithms, "KCore"), (patterns, "Rest"), (kernels, "kernel")],
)
def test_dir_and_a_star_import_give_the_exports_and_nothing_else(package, name):
    imported = {}
    exec(f"from {package.__name__} import *", imported)
    del imported["__builtins__"]
    assert sorted(imported) == dir(package) == package.__all__
    assert imported[name].__name__ == name
    assert not {"TYPE_CHECKING", "lazy_exports"} & imported.keys()
    with pytest.raises(AttributeError, match=f"'{package.__name__}' has no attribute 'Missing'"):
        _ = package.Missing


def test_importing_the_packages_loads_no_job_and_no_numpy():
    script = "import sys, pregelpy.algorithms, pregelpy.patterns; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {name for name in loaded if name.startswith(("pregelpy.", "numpy", "numba"))} == {
        "pregelpy.algorithms",
        "pregelpy.base",
        "pregelpy.base.version",
        "pregelpy.lazy",
        "pregelpy.patterns",
    }
