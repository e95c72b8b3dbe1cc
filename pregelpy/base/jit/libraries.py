"""How a kernel's LLVM modules are linked and optimised.

Left to itself, Numba optimises each function three times and translates it, and does so again in
each of its callers. Here a kernel and its steps are optimised once, together. So loops are also
vectorised only when the constants that their callers pass are known.
"""

from collections.abc import Iterable

from llvmlite import ir
from llvmlite.binding import Linkage, ModuleRef
from numba.core.codegen import CodeLibrary, JITCodeLibrary


class KernelLibrary(JITCodeLibrary):
    """A kernel that counts references, which takes all of Numba's rounds to prune."""

    def add_ir_module(self, module: ir.Module) -> None:
        if module.name == "wrapper":
            # The entry from Python is often longer than the kernel, and only calls CPython.
            for function in module.functions:
                if function.name.startswith("_ZN7cpython"):
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class WholeLibrary(KernelLibrary):
    """A kernel that counts no references."""

    _linking_libraries: list[CodeLibrary]
    _shared_module: ModuleRef | None

    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._linking_libraries = _link_steps(self._final_module, self._linking_libraries)
        super().finalize()

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class StepLibrary(WholeLibrary):
    """Code that is optimised and translated as a part of its callers, and never by itself."""

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _get_module_for_linking(self) -> ModuleRef:
        """For callers of Numba's own making, which expect the callees to be included."""
        if self._shared_module is None:
            module = self._final_module.clone()
            own = _exported(module)
            for library in _link_steps(module, self._linking_libraries):
                module.link_in(library._get_module_for_linking(), preserve=True)
            for name in own:
                module.get_function(name).linkage = "linkonce_odr"
            self._shared_module = module
        return self._shared_module


def _exported(module: ModuleRef) -> list[str]:
    """Internal functions must stay so: another program's may have the same names."""
    hidden = (Linkage.internal, Linkage.private)
    return [x.name for x in module.functions if not (x.is_declaration or x.linkage in hidden)]


def _link_steps(module: ModuleRef, callees: Iterable[CodeLibrary]) -> list[CodeLibrary]:
    """Link in each step that `callees` lead to, once. Returns the other libraries."""
    reached = list(dict.fromkeys(callees))
    names = []
    for library in reached:
        if isinstance(library, StepLibrary):
            reached += (x for x in dict.fromkeys(library._linking_libraries) if x not in reached)
            names += _exported(library._final_module)
            module.link_in(library._final_module, preserve=True)
    for name in names:
        try:
            module.get_function(name).linkage = "linkonce_odr"
        except NameError:  # a helper that the linker found no use for
            continue
    return [library for library in reached if not isinstance(library, StepLibrary)]
