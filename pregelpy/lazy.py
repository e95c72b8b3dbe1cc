"""Modules whose names load on first use, so that `import pregelpy` and `--help` stay quick."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module


def lazy_exports(
    module: str,
) -> tuple[list[str], Callable[[str], object], Callable[[], list[str]]]:
    """A module's `__all__`, `__getattr__` and `__dir__`.

    Its exports are what it imports as `from home import Name as Name` under `if TYPE_CHECKING:`.
    Type checkers read the same lines, so each name is listed only once.
    """
    loaded = vars(sys.modules[module])
    tree = ast.parse(loaded["__loader__"].get_data(loaded["__file__"]))  # It may be in a zip.
    homes = {
        alias.name: "." * node.level + (node.module or "")
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname == alias.name
    }

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        value = getattr(import_module(homes[name], module), name)
        setattr(sys.modules[module], name, value)
        return value

    return sorted(homes), load, lambda: sorted(homes)
