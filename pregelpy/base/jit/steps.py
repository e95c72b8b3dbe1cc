"""Calls of steps: functions that count no references and are merged into their callers.

Numba takes arguments apart into words at each call, to suit the machine's calling convention. A
step is never really called, so it takes them whole.
"""

from collections.abc import Sequence

from numba import _dynfunc
from numba.core import imputils
from numba.core.compiler import StateDict
from numba.core.compiler_machinery import register_pass
from numba.core.errors import UnsupportedError
from numba.core.funcdesc import FunctionDescriptor
from numba.core.typed_passes import NativeLowering

from pregelpy.base.jit.shortcuts import QuickLower
from pregelpy.base.lowering import Builder, Context, Signature, Type, Value, Values


class _WholeArguments:
    """Takes the place of Numba's `ArgPacker`."""

    def __init__(self, context: Context, kinds: Sequence[Type]) -> None:
        self.argument_types = [context.get_value_type(kind) for kind in kinds]

    def as_arguments(self, builder: Builder, values: Values) -> Values:
        return values

    def assign_names(self, values: Values, names: Sequence[str]) -> None:
        pass


def _with_whole_arguments(context: Context) -> Context:
    return context.subtarget(get_arg_packer=lambda kinds: _WholeArguments(context, kinds))


class _StepLower(QuickLower):
    context: Context

    def setup_function(self, description: FunctionDescriptor) -> None:
        usual, self.context = self.context, _with_whole_arguments(self.context)
        super().setup_function(description)
        self.context = usual

    def extract_function_arguments(self) -> Values:
        self.fnargs = self.call_conv.get_arguments(self.function)
        return self.fnargs

    def lower_normal_function(self, description: FunctionDescriptor) -> None:
        super().lower_normal_function(description)
        if "numba_gil_ensure" in self.module.globals:
            raise UnsupportedError("a function that calls Python needs an environment of its own")


@register_pass(mutates_CFG=True, analysis_only=False)
class StepLowering(NativeLowering):
    _name = "pregelpy_step_lowering"
    lowering_class = _StepLower

    def run_pass(self, state: StateDict) -> bool:
        state.flags = state.flags.copy()
        state.flags.no_compile = True
        super().run_pass(state)
        description, environment = state.cr.fndesc, state.cr.env
        # Numba finds the code for a call by the callee's entry point, even one with no address.
        entry = _dynfunc.make_function(description.lookup_module(), "step", "", 0, environment, ())
        state.cr = state.cr._replace(cfunc=entry)
        usual_call = imputils.user_function(description, ())

        def call(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
            context.add_linking_libs([library])
            return usual_call(_with_whole_arguments(context), builder, sig, args)

        library = state.library
        state.targetctx.insert_func_defn([(call, entry, description.argtypes)])
        return True
