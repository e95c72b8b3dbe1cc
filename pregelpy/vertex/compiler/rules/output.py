"""Turning values into text, and printing it."""

from llvmlite import ir
from numba.core import cgutils

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.language.allocation import POINTER, call_c
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive
from pregelpy.vertex.compiler.language.types import NONE
from pregelpy.vertex.compiler.rules.members import method_of

_FOUR_BYTE_UNITS = ir.IntType(32)(4)


@primitive
def defines(site: Site, value: Value, name: Value) -> Value:
    return known(method_of(value.type, name.type.value) is not None)  # type: ignore[attr-defined]


@primitive
def write_text(site: Site, text: Value) -> Value:
    """To `sys.stdout`, with the GIL."""

    def generate(out: Emitter, run: Llvm) -> None:
        builder, python = out.builder, out.context.get_python_api(out.builder)
        held = python.gil_ensure()
        units = cgutils.unpack_tuple(builder, run, 2)
        made = call_c(builder, "PyUnicode_FromKindAndData", POINTER, _FOUR_BYTE_UNITS, *units)
        with builder.if_then(cgutils.is_not_null(builder, made)):
            python.sys_write_stdout("%U", made)
            python.decref(made)
        python.gil_release(held)

    return site.emit(NONE, generate, site.widened(text))
