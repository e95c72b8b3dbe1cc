"""The passes that compile a kernel. What they cannot handle is left to Numba's own."""

import functools
import importlib.util
import inspect
import sys
from types import CodeType, FunctionType, ModuleType

from numba.core import compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import CompilerPass, PassManager, register_pass
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError

from pregelpy.base.fingerprint import is_library, module_attributes, names_in, referents_of
from pregelpy.base.jit.libraries import KernelLibrary, StepLibrary, WholeLibrary
from pregelpy.base.jit.shortcuts import QuickLower, quick_typing
from pregelpy.base.jit.steps import StepLowering

# These find nothing to do in a plain function.
_IDLE = (
    untyped_passes.WithLifting,
    untyped_passes.MakeFunctionToJitFunction,
    typed_passes.DumpParforDiagnostics,
)
# These rewrite expressions that make arrays, and mark where references end.
_FOR_ALLOCATING = (
    untyped_passes.InlineClosureLikes,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,
)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "pregelpy_lowering"
    lowering_class = QuickLower


class _UncheckedPasses(PassManager):
    """Numba's manager analyses the function again after each pass, to check that pass."""

    def _runPass(self, index: int, step: CompilerPass, state: compiler.StateDict) -> None:
        step.analysis = self._analysis
        step.run_pass(state)


@functools.cache
def import_numpy_support() -> None:
    """Numba would import all of SciPy's linear algebra, only to learn whether it is installed.

    A function that calls BLAS still imports it when it is compiled.
    """
    from numba.np import linalg

    if "numba.np.arraymath" not in sys.modules and importlib.util.find_spec("scipy"):
        check, linalg.ensure_blas = linalg.ensure_blas, lambda: None
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            linalg.ensure_blas = check


class KernelCompiler(compiler.Compiler):
    def __init__(self, *settings: object) -> None:
        import_numpy_support()
        super().__init__(*settings)

    def compile_extra(self, function: FunctionType) -> compiler.CompileResult:
        state = self.state
        typing, flags = state.typingctx, state.flags
        usual = (typing, state.targetctx, None, state.args, state.return_type, flags, state.locals)
        if _is_plain(function.__code__) and not (flags.debuginfo or _is_recursive(function)):
            state.library = self._library()(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            state.typingctx = quick_typing(typing, flags.nrt)
            try:
                return super().compile_extra(function)
            except (NumbaError, NotImplementedError):
                pass  # Numba compiles it after all, or says in its usual words why it cannot.
        return compiler.Compiler(*usual).compile_extra(function)

    def _library(self) -> type[KernelLibrary]:
        return _library_for(self.state.flags)

    def define_pipelines(self) -> list[PassManager]:
        state = self.state
        left_out = _IDLE if state.flags.nrt else _IDLE + _FOR_ALLOCATING
        lowering = StepLowering if isinstance(state.library, StepLibrary) else _Lowering
        passes = _UncheckedPasses("nopython")
        for step, purpose in super().define_pipelines()[0].passes:
            if step not in left_out:
                passes.add_pass(lowering if step is typed_passes.NativeLowering else step, purpose)
        passes.finalize()
        return [passes]


class StepCompiler(KernelCompiler):
    """For steps that may run code which counts references. Their callers prune the counts."""

    def _library(self) -> type[KernelLibrary]:
        return StepLibrary


def _is_plain(code: CodeType) -> bool:
    """Whether it has no `yield`, `try`, `with` or inner function."""
    has_inner = any(isinstance(constant, CodeType) for constant in code.co_consts)
    return not (has_inner or code.co_exceptiontable or code.co_flags & inspect.CO_GENERATOR)


def _is_recursive(function: FunctionType) -> bool:
    reached = [function]
    for caller in reached:
        things = referents_of(caller)
        for module in [x for x in things if isinstance(x, ModuleType) and not is_library(x)]:
            things += module_attributes(module, names_in(caller.__code__)).values()
        for callee in (x.py_func for x in things if isinstance(x, Dispatcher)):
            if callee is function:
                return True
            if callee not in reached:
                reached.append(callee)
    return False


def _library_for(flags: compiler.Flags) -> type[KernelLibrary]:
    """A function inherits from its first caller the flags that it does not set itself."""
    if flags.nrt:
        return KernelLibrary
    return StepLibrary if flags.forceinline and flags.no_cpython_wrapper else WholeLibrary
