"""Running an object file's one function without Numba, which takes long to import.

`jit/standalone.py` makes such files. Their function follows CPython's convention for a built-in
with one argument, so a call costs what any built-in's does.
"""

import ctypes
import functools
import hashlib
import importlib.util
import os
import pickle
import struct
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numpy as np

ENTRY = "entry."

_METH_O = 8
# Of ELF's 64-bit symbols: where the name starts, and the section, which is 0 for an import.
_SYMBOL = struct.Struct("=I2xH16x")
_HARMLESS_SETTINGS = ("NUMBA_NUM_THREADS", "NUMBA_CACHE_DIR")


class ObjectCode(NamedTuple):
    content: bytes
    function: str  # Its entry from Python has `ENTRY` before this name.


class Loaded(NamedTuple):
    call: Callable[[int], None]
    #: For calls from compiled code, in Numba's convention: `status f(result*, exception**, int)`.
    address: int


class _Method(ctypes.Structure):
    """CPython's `PyMethodDef`."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class _Failure(ctypes.Structure):
    """The start of Numba's `excinfo`: a pickle of an exception's class, arguments and place."""

    _fields_ = (("address", ctypes.c_void_p), ("length", ctypes.c_int32))


_new_builtin = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.POINTER(_Method), ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))
# A built-in owns neither its definition nor its code, so these stay for good, as Numba's do.
_loaded: list[tuple[llvm.ExecutionEngine, _Method]] = []


@functools.cache
def processor() -> tuple[str, str, str]:
    """This machine's, in the form of Numba's `magic_tuple()`."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


@functools.cache
def toolchain() -> tuple[object, ...]:
    """All that machine code depends on besides its source."""
    spec = importlib.util.find_spec("numba")
    assert spec and spec.origin
    numba = hashlib.sha256(Path(spec.origin).with_name("_version.py").read_bytes()).hexdigest()
    names = (x for x in sorted(os.environ) if x.startswith("NUMBA_"))
    settings = [(name, os.environ[name]) for name in names if name not in _HARMLESS_SETTINGS]
    return processor(), sys.version, numba, llvmlite.__version__, np.__version__, settings


def load(code: ObjectCode) -> Loaded | None:
    """None if it calls a function that this process lacks, for which LLVM would abort."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(processor()[0]).create_target_machine(jit=True)
    # Each has an engine of its own, so that no name in one is ever linked to code in another.
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    file = llvm.ObjectFileRef.from_data(code.content)
    if not all(map(llvm.address_of_symbol, _imports_of(file))):
        return None
    engine.add_object_file(file)
    method = _Method(b"kernel", engine.get_function_address(ENTRY + code.function), _METH_O)
    _loaded.append((engine, method))
    return Loaded(_new_builtin(method, _raise, None), engine.get_function_address(code.function))


def _imports_of(file: llvm.ObjectFileRef) -> Iterator[str]:
    tables = {x.name(): x.data() for x in file.sections() if x.name() in (b".symtab", b".strtab")}
    names = tables[b".strtab"]
    for start, section in _SYMBOL.iter_unpack(tables[b".symtab"]):
        if start and not section:
            yield names[start : names.index(0, start)].decode()


def _raise(address: int) -> None:
    """The code calls this when it has failed, with the address of a `_Failure`."""
    failure = _Failure.from_address(address)
    cls, arguments, _ = pickle.loads(ctypes.string_at(failure.address, failure.length))
    raise cls(*arguments)
