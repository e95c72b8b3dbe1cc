"""Programs that were written with no knowledge of the compiler, each with its own check."""

import importlib.util
import sys

import pytest

import pregelpy as pp
from tests.conftest import DATA

FOLDER = DATA.parent / "programs"
QUICK = ("hits",)
OTHERS = (
    "bipartite_matching",
    "label_propagation",
    "semi_clustering",
    "shortest_path_lists",
    "triangle_lists",
)


@pytest.mark.skipif(not FOLDER.is_dir(), reason=f"the textbook programs are not at {FOLDER}")
@pytest.mark.parametrize(
    "name", [*QUICK, *(pytest.param(x, marks=pytest.mark.slow) for x in OTHERS)]
)
def test_it_compiles_unchanged_and_passes_its_check(name, monkeypatch):
    spec = importlib.util.spec_from_file_location(name, FOLDER / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, name, module)
    spec.loader.exec_module(module)
    for engine in (pp.Local(threads=1), pp.Local(threads=2, partitions=3)):
        module.check(1, pp.run(*module.case(1), engine, compile=True).to_dict())
