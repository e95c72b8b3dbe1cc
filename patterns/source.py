"""The syntax tree of a function, where its source can be shown to be what runs."""

import ast
import functools
import linecache
import warnings
from collections.abc import Iterator
from types import CodeType


@functools.lru_cache(maxsize=256)
def definition_of(code: CodeType) -> ast.FunctionDef | None:
    """None if there is no source, or if it has changed since. Do not change the tree."""
    source = "".join(linecache.getlines(code.co_filename))
    try:
        with warnings.catch_warnings(action="ignore"):  # The first compilation has shown them.
            return _definition_in(_parsed(source), code)
    except (SyntaxError, ValueError, RecursionError):
        return None


@functools.lru_cache(maxsize=4)
def _parsed(source: str) -> ast.Module:
    return ast.parse(source)


def _definition_in(module: ast.Module, code: CodeType) -> ast.FunctionDef | None:
    line = code.co_firstlineno
    statement = next((x for x in module.body if line <= (x.end_lineno or 0)), None)
    if statement is None:
        return None
    # Imports affect the bytecode of a file, while a notebook compiles each statement alone.
    imports = [x for x in module.body if isinstance(x, ast.Import | ast.ImportFrom)]
    units = ([*imports, statement], [statement], module.body)
    if not any(code in _codes_in(_compiled(unit)) for unit in units):
        return None
    functions = (x for x in ast.walk(statement) if isinstance(x, ast.FunctionDef))
    return next((x for x in functions if (x.name, _first_line(x)) == (code.co_name, line)), None)


def _compiled(statements: list[ast.stmt]) -> CodeType:
    return compile(ast.Module(statements, []), "<source>", "exec", dont_inherit=True)


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def _first_line(function: ast.FunctionDef) -> int:
    return min([function.lineno, *(node.lineno for node in function.decorator_list)])
