"""A GPU: its arrays, its memory budget and the kernels of `.cu` files.

CuPy is imported when a `Device` is opened, not before.
"""

import os
import re
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pregelpy.base.errors import ParameterError, PregelError

COMPILE_OPTIONS = ("--std=c++17",)
BUDGET_VARIABLE = "PREGELPY_GPU_MEMORY"

_BLOCK_THREADS = 256  # With eight warps, every architecture can fill a multiprocessor.
_BLOCKS_PER_PROCESSOR = 8  # So many can be resident; grid-stride loops do the rest.
_USABLE_SHARE = 0.8  # of free memory; the rest is for CuPy's scratch space and fragmentation

_TYPES = {
    "bool": "bool", "u8": "uint8", "u16": "uint16", "i32": "int32", "int": "int32", "u32": "uint32",
    "i64": "int64", "u64": "uint64", "float": "float32", "double": "float64",
}  # fmt: skip


class Argument(NamedTuple):
    """A parameter of a kernel, as its source declares it."""

    name: str
    dtype: np.dtype
    is_array: bool


def source_of(path: str | Path) -> str:
    """What is compiled for a `.cu` file: the prelude, then the file under its own line numbers."""
    prelude = Path(__file__).with_name("prelude.cuh").read_text()
    return f'{prelude}#line 1 "{Path(path).name}"\n{Path(path).read_text()}'


def signatures(source: str) -> dict[str, list[Argument]]:
    """The parameters of each `KERNEL name(...)`."""
    code = re.sub(r"//[^\n]*|/\*.*?\*/", "", source, flags=re.DOTALL)
    return {
        name: [_argument(name, declaration) for declaration in declarations.split(",")]
        for name, declarations in re.findall(r"^KERNEL\s+(\w+)\s*\(([^)]*)\)", code, re.MULTILINE)
    }


def _argument(kernel: str, declaration: str) -> Argument:
    words = [w for w in re.findall(r"\w+", declaration) if w not in ("const", "__restrict__")]
    if len(words) != 2 or words[0] not in _TYPES or declaration.count("*") > 1:
        raise PregelError(
            f"kernel {kernel}: the parameter {declaration.strip()!r} must be one of "
            f"{', '.join(_TYPES)}, or a pointer to one"
        )
    return Argument(words[1], np.dtype(_TYPES[words[0]]), "*" in declaration)


def _import_cupy() -> ModuleType:
    try:
        return import_module("cupy")
    except ImportError as error:
        raise PregelError(
            f'device="gpu" needs CuPy, which cannot be imported ({error}): '
            "pip install 'pregelpy[gpu]'"
        ) from error


def _require_gpu(cupy: ModuleType) -> None:
    try:
        count, reason = cupy.cuda.runtime.getDeviceCount(), "none is visible"
    except RuntimeError as error:
        count, reason = 0, str(error)
    if not count:
        raise PregelError(
            f'device="gpu" needs an NVIDIA GPU and its driver, and CuPy found none ({reason}); '
            'use device="cpu"'
        )


def _budget(free: int) -> int:
    usable = int(free * _USABLE_SHARE)
    text = os.environ.get(BUDGET_VARIABLE)
    if text is None:
        return usable
    if not text.isdecimal() or not int(text):
        raise ParameterError(f"{BUDGET_VARIABLE} must be a positive number of bytes, not {text!r}")
    return min(usable, int(text))


class Device:
    """The current GPU, which on Ray is the worker's own. Raises if CuPy or a GPU is missing."""

    def __init__(self) -> None:
        #: CuPy, for arrays on the device: `device.xp.zeros(...)`, `device.xp.cumsum(...)`.
        self.xp = _import_cupy()
        _require_gpu(self.xp)
        hardware = self.xp.cuda.Device()
        reusable = self.xp.get_default_memory_pool().free_bytes()
        #: The bytes that a job may hold on the device. Larger work is done in chunks.
        self.budget = _budget(hardware.mem_info[0] + reusable)
        self._blocks = hardware.attributes["MultiProcessorCount"] * _BLOCKS_PER_PROCESSOR

    def load(self, path: str | Path) -> "DeviceKernels":
        """The kernels of a `.cu` file. CuPy compiles them once and caches them on disk."""
        return DeviceKernels(self, source_of(path))

    def to_device(self, array: ArrayLike, dtype: DTypeLike | None = None) -> Any:
        """A contiguous copy on the device."""
        return self.xp.asarray(np.ascontiguousarray(array, dtype))

    def to_host(self, array: object) -> np.ndarray:
        """A NumPy copy, once the kernels launched so far have ended."""
        return self.xp.asnumpy(array)

    def require(self, size: int, what: str) -> None:
        """Raise unless `size` bytes, which cannot be split into chunks, fit in the budget."""
        if size > self.budget:
            raise PregelError(
                f"{what} needs {size:,} bytes on the GPU, but the budget is {self.budget:,} "
                f'(free memory, or {BUDGET_VARIABLE}); use device="cpu"'
            )

    def threads_for(self, items: int) -> int:
        """The `THREAD_COUNT` of a launch over `items` items."""
        return min(-(-items // _BLOCK_THREADS), self._blocks) * _BLOCK_THREADS


class DeviceKernels:
    """The kernels of one `.cu` file."""

    def __init__(self, device: Device, source: str) -> None:
        self._device = device
        self._signatures = signatures(source)
        self._module = device.xp.RawModule(code=source, options=COMPILE_OPTIONS)

    def launch(self, name: str, items: int, *arguments: object) -> None:
        """Run a kernel with a thread for each of `items`, as far as the device has threads.

        `items` only sizes the grid. Numbers are converted to the declared types and arrays are
        checked against them, because CUDA would silently read the bytes as something else.
        """
        declared = self._signatures[name]
        if len(arguments) != len(declared):
            raise TypeError(f"kernel {name} takes {len(declared)} arguments, not {len(arguments)}")
        values = tuple(self._accept(name, *pair) for pair in zip(declared, arguments, strict=True))
        if blocks := self._device.threads_for(int(items)) // _BLOCK_THREADS:
            self._module.get_function(name)((blocks,), (_BLOCK_THREADS,), values)

    def _accept(self, kernel: str, declared: Argument, value: Any) -> object:
        if not declared.is_array:
            number = float(value) if declared.dtype.kind == "f" else int(value)
            return declared.dtype.type(number)
        on_device = isinstance(value, self._device.xp.ndarray)
        if not (on_device and value.dtype == declared.dtype and value.flags.c_contiguous):
            raise TypeError(
                f"kernel {kernel}: {declared.name} must be a contiguous {declared.dtype} array "
                "on the device"
            )
        return value
