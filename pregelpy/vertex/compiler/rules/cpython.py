"""Calling a pure function of CPython's on numbers and texts. It takes the GIL, so it is slow."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.allocation import POINTER, call_c
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, primitive
from pregelpy.vertex.compiler.language.types import BOOL, BYTES, FLOAT, INT, NONE, STR, Type
from pregelpy.vertex.compiler.values import INT64

_RESULTS = {None: NONE, bool: BOOL, int: INT, float: FLOAT, str: STR, bytes: BYTES}
_C_INT, _CODE_POINT_BYTES = ir.IntType(32), 4


@primitive
def by_cpython(site: Site, result: Value, function: Value, *arguments: Value) -> Value:
    """`result` is the class of what it returns. An int must fit in 64 bits."""
    return site.split(_call, result, function, *arguments)


def _call(site: Site, result: Value, function: Value, *given: Value) -> Value:
    arguments, wanted = list(map(site.widened, given)), _RESULTS[result.constant]
    for odd in (x for x in arguments if x.type not in _RESULTS.values()):
        raise Refusal(f"a {types.name_of(odd.type)} does not compile here", "pass a text or an int")

    def generate(out: Emitter, *operands: Llvm) -> Llvm:
        builder, python = out.builder, out.context.get_python_api(out.builder)
        held = python.gil_ensure()
        callee = python.unserialize(python.serialize_object(function.constant))
        boxed = [_boxed(out, python, x, y.type) for x, y in zip(operands, arguments, strict=True)]
        returned = python.call_function_objargs(callee, boxed)
        python.err_clear()
        for made in (callee, *boxed):
            python.decref(made)
        python.gil_release(held)
        out.bail_if(cgutils.is_null(builder, returned), "a function of Python's raised")
        return _taken(out, python, returned, wanted)

    return site.emit(wanted, generate, *arguments)


def _boxed(out: Emitter, python: Any, value: Llvm, given: Type) -> Llvm:
    if given == NONE:
        return python.make_none()
    if given not in (STR, BYTES):
        box = {BOOL: python.bool_from_bool, INT: python.long_from_longlong}
        return box.get(given, python.float_from_double)(value)  # type: ignore[call-overload]
    units = cgutils.unpack_tuple(out.builder, value, 2)
    if given == BYTES:
        return python.bytes_from_string_and_size(*units)
    width = _C_INT(_CODE_POINT_BYTES)
    return call_c(out.builder, "PyUnicode_FromKindAndData", POINTER, width, *units)


def _taken(out: Emitter, python: Any, returned: Llvm, wanted: Type) -> Llvm:
    """Allocating may bail out, so it is done without the GIL."""
    builder = out.builder
    if wanted in (STR, BYTES):
        held = python.gil_ensure()
        length = call_c(builder, "PyObject_Size", INT64, returned)
        python.gil_release(held)
        unit = out.type_of(types.item_type(wanted))
        units = out.allocate(out.size_of(unit, length))
    held = python.gil_ensure()
    if wanted == STR:
        call_c(builder, "PyUnicode_AsUCS4", POINTER, returned, units, length, _C_INT(0))
    elif wanted == BYTES:
        content = call_c(builder, "PyBytes_AsString", POINTER, returned)
        cgutils.raw_memcpy(builder, units, content, length, 1)
    if wanted in (STR, BYTES, NONE):
        value = out.zero(NONE) if wanted == NONE else out.struct(units, length)
    elif wanted == FLOAT:
        value = python.float_as_double(returned)
    else:
        value = builder.trunc(python.long_as_longlong(returned), out.type_of(wanted))
    python.decref(returned)
    python.gil_release(held)
    return value
