"""Compiling a function of one address into an object file that needs nothing of Numba's.

Numba's entry from Python calls its own C functions. If the rest of the code does not, it gets an
entry that calls only CPython, and `machine_code.py` can load it.
"""

import ctypes
import sys

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import StateDict

from pregelpy.base import machine_code

# A positive status comes with a pickled exception, which the entry hands to `self` to be raised.
# With -1 it has been raised already, by code that was called through its address.
_ENTRY = """
declare i64 @PyLong_AsLongLong(ptr)
declare ptr @PyErr_Occurred()
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)
declare ptr @PyObject_CallFunction(ptr, ptr, ...)
declare ptr @Py_BuildValue(ptr, ...)
declare i32 @"{function}"(ptr, ptr, i64)
@as_integer = private constant [2 x i8] c"L\\00"
@as_none = private constant [1 x i8] c"\\00"

define ptr @"{entry}"(ptr %self, ptr %argument) {{
  %result = alloca i64
  %exception = alloca ptr
  %address = call i64 @PyLong_AsLongLong(ptr %argument)
  %error = call ptr @PyErr_Occurred()
  %is_integer = icmp eq ptr %error, null
  br i1 %is_integer, label %run, label %fail
fail:
  ret ptr null
run:
  %thread = call ptr @PyEval_SaveThread()
  %status = call i32 @"{function}"(ptr %result, ptr %exception, i64 %address)
  call void @PyEval_RestoreThread(ptr %thread)
  %has_raised = icmp eq i32 %status, -1
  br i1 %has_raised, label %fail, label %check
check:
  %has_failed = icmp sgt i32 %status, 0
  br i1 %has_failed, label %raise, label %return
raise:
  %where = load i64, ptr %exception
  %raised = call ptr (ptr, ptr, ...) @PyObject_CallFunction(ptr %self, ptr @as_integer, i64 %where)
  ret ptr %raised
return:
  %value = load i64, ptr %result
  %boxed = call ptr (ptr, ...) @Py_BuildValue(ptr @{format}, i64 %value)
  ret ptr %boxed
}}
"""
_FORMATS = {types.none: "as_none", types.int64: "as_integer"}


class StandaloneLibrary(JITCodeLibrary):
    def __init__(self, state: StateDict, name: str) -> None:
        super().__init__(state.targetctx.codegen(), name)
        self.enable_object_caching()
        self._state = state
        self._function: str | None = None

    def object_code(self) -> machine_code.ObjectCode | None:
        """If there is any, it is the only way to call the function: Numba's entry is left out."""
        if self._function is None:
            return None
        return machine_code.ObjectCode(self._get_compiled_object(), self._function)

    def add_ir_module(self, module: ir.Module) -> None:
        if module.name == "wrapper":
            self._wrapper = module
        else:
            super().add_ir_module(module)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """Most of a program's hundreds of functions are inlined, so none is optimised by itself."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        if not self._can_stand_alone():
            return super().add_ir_module(self._wrapper)
        (function,) = (x.name for x in self._wrapper.functions if _is_declared_kernel(x))
        self._function, boxing = function, _FORMATS[self._state.return_type]
        text = _ENTRY.format(function=function, entry=machine_code.ENTRY + function, format=boxing)
        self.add_llvm_module(llvm.parse_assembly(text))

    def _can_stand_alone(self) -> bool:
        if sys.platform != "linux" or sys.maxsize < 2**32:  # The loader reads 64-bit ELF.
            return False
        if self._codegen.magic_tuple() != machine_code.processor() or self._reload_init:
            return False
        module, process = self._final_module, ctypes.CDLL(None)
        symbols = [*module.functions, *module.global_variables]
        imported = (x.name for x in symbols if x.is_declaration and not x.name.startswith("llvm."))
        return (
            self._state.return_type in _FORMATS
            and not any(x.name.startswith("numba.dynamic.globals") for x in symbols)
            and all(hasattr(process, name) and not _is_numbas(name) for name in imported)
        )


def _is_declared_kernel(function: ir.Function) -> bool:
    return function.is_declaration and function.name.startswith("_ZN")


def _is_numbas(name: str) -> bool:
    """Some ways of loading Numba make its symbols those of the process."""
    return name.startswith(("numba", "NRT_"))
