"""No modules import each other in a circle, and none reads another's underscore names."""

import ast
import graphlib
from pathlib import Path

import grimp
import pytest

import pregelpy as pp

PACKAGE = Path(pp.__file__).parent
# The standard library gives these an underscore although they are public.
NOT_PRIVATE = {"_asdict", "_field_defaults", "_fields", "_make", "_replace", "_getframe"}


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = grimp.build_graph("pregelpy", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(imports) > 200 and imports["pregelpy.api.run"]
    graphlib.TopologicalSorter(imports).prepare()  # it raises, and names the circle


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NOT_PRIVATE


def defined_in(tree):
    """The underscore names that a module or its classes define."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr if is_own(node) else ""


def is_own(attribute):
    return ast.unparse(attribute.value) in ("self", "cls", "super()")


def trespasses(sources):
    """Each use of an underscore name that another of `sources` defines, and its own does not."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    defined = {name: set(filter(is_private, defined_in(tree))) for name, tree in trees.items()}
    anywhere = set().union(*defined.values())
    for name, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                used = {alias.name for alias in node.names} & anywhere
            elif isinstance(node, ast.Attribute) and not is_own(node):
                used = {node.attr} & (anywhere - defined[name])
            else:
                continue
            yield from (f"{name}:{node.lineno}: {private}" for private in used)


def test_no_module_reads_the_underscore_names_of_another():
    folders = (PACKAGE, PACKAGE / "algorithms", PACKAGE / "patterns")
    files = {file.resolve() for folder in folders for file in folder.rglob("*.py")}
    assert len(files) > 200
    assert list(trespasses({str(file): file.read_text() for file in sorted(files)})) == []


@pytest.mark.parametrize("use", ["from a import _helper", "a._helper()", "thing._state = 1"])
def test_such_a_read_would_be_found(use):
    owner = "def _helper(): pass\nclass Thing:\n    def __init__(self): self._state = 0"
    assert len(list(trespasses({"a": owner, "b": use}))) == 1
