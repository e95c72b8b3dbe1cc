"""Constants, globals, and variables that may be unbound or that closures share."""

import builtins
import importlib
import sys
from types import CellType
from typing import Any

import numpy as np

from pregelpy.model.kinds import TIMES
from pregelpy.model.times import unit_of
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.site import Site, Value, constant_in, known, primitive, rule
from pregelpy.vertex.compiler.language.types import UNBOUND, Constant, Record
from pregelpy.vertex.compiler.rules import memory, native, program
from pregelpy.vertex.compiler.rules.records import item_of, record_of
from pregelpy.vertex.library.registry import FUNCTIONS

_CONTENT = "content"


@rule(Operation.CONSTANT)
def _constant(site: Site, value: Any) -> Value:
    if type(value) is int and value.bit_length() > types.WIDE_BITS - 4:
        raise Refusal("an int constant is too large", "keep ints within 64 bits")
    if (name := site.owner.program.environment.spec.constant_names.get(id(value))) is not None:
        return program.program_attribute(site, known(name))
    if isinstance(value, tuple):
        items = [_constant(site, item) for item in value]
        return record_of(site, type(value), items)
    if isinstance(value, TIMES) and (unit := unit_of(value.dtype)) is not None:
        return record_of(site, type(value), [known(int(value.astype(np.int64))), known(unit)])
    if isinstance(value, slice | range):
        return site.call(type(value), value.start, value.stop, value.step)
    return native.native_constant(site, value) if isinstance(value, np.ndarray) else known(value)


@primitive
def bail(site: Site, reason: Value) -> Value:
    """For a reason that is not written out, as that of a `raise` must be."""
    site.bail(constant_in(reason, "the reason"))


@rule(Operation.COPY)
def _copy(site: Site, value: Value) -> Value:
    return value


@rule(Operation.READ)
def _read(site: Site, variable: Value) -> Value:
    def if_bound(site: Site, value: Value) -> Value:
        return site.bail("a variable has no value") if value.type == UNBOUND else value

    return (
        site.split(if_bound, variable) if UNBOUND in types.members_of(variable.type) else variable
    )


@rule(Operation.GLOBAL)
def _global(site: Site, named: Value) -> Value:
    name, scope = named.constant, site.owner.function.host.__globals__
    if name == "print" and name not in scope:  # Ray puts a function of its own in the built-ins.
        return known(FUNCTIONS[name])
    if name not in scope and not hasattr(builtins, name):
        raise Refusal(f"the name {name} is not defined", "define or import it")
    return site.value_of(scope[name] if name in scope else getattr(builtins, name))


@rule(Operation.IMPORT)
def _import(site: Site, level: Value, names: Value, named: Value) -> Value:
    """The content of any other module would be missing from the key of the disk cache."""
    name: str = named.constant
    package = name.partition(".")[0]
    if level.type != Constant(0) or package not in {*sys.stdlib_module_names, "numpy"}:
        raise Refusal(f"`import {name}` does not compile here", "import it at the top of the file")
    module = importlib.import_module(name)
    return known(sys.modules[package] if names.type == types.NONE else module)


@rule(Operation.CAPTURED)
def _captured(site: Site, content: Value) -> Value:
    return record_of(site, CellType, [content])


@rule(Operation.NEW_CELL)
def _new_cell(site: Site, content: Value) -> Value:
    cell = memory.new_object(site, CellType)
    memory.write_field(site, cell, _CONTENT, content)
    return cell


@rule(Operation.READ_CELL, splits=True)
def _read_cell(site: Site, cell: Value) -> Value:
    if cell.type == UNBOUND:
        return _read(site, cell)
    if not isinstance(cell.type, Constant):
        is_copied = isinstance(cell.type, Record)
        content = item_of(site, cell, 0) if is_copied else memory.read_field(site, cell, _CONTENT)
        return _read(site, content)
    try:
        content = cell.constant.cell_contents
    except ValueError:
        site.bail("a variable has no value")
    return site.value_of(content)


@rule(Operation.WRITE_CELL)
def _write_cell(site: Site, cell: Value, content: Value) -> Value:
    if isinstance(cell.type, Constant):
        problem = "compiled code cannot assign a variable that all calls share"
        raise Refusal(problem, "add to an aggregator, or use v.memo")
    return memory.write_field(site, cell, _CONTENT, content)
