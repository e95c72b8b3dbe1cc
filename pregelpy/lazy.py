"""Packages whose names load on first use, so that `import pregelpy` and `--help` stay quick."""

import ast
import pkgutil
import sys
from collections.abc import Callable
from importlib import import_module


def lazy_exports(
    package: str,
) -> tuple[list[str], Callable[[str], object], Callable[[], list[str]]]:
    """A package's `__all__`, `__getattr__` and `__dir__`.

    Its exports are what it imports as `from module import Name as Name` under `if TYPE_CHECKING:`.
    Type checkers read the same lines, so each name is listed only once.
    """
    source = ast.parse(pkgutil.get_data(package, "__init__.py") or b"")
    homes = {
        alias.name: "." * node.level + (node.module or "")
        for node in ast.walk(source)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname == alias.name
    }

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(import_module(homes[name], package), name)
        setattr(sys.modules[package], name, value)
        return value

    return sorted(homes), load, lambda: sorted(homes)
