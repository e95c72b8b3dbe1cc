"""Numba makes a variable that holds both ints and floats a float, which rounds large ints."""

from numba import types
from numba.core import ir, lowering, typed_passes
from numba.core.compiler_machinery import register_pass
from numba.extending import intrinsic

from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.vertex.compiler.errors import bail_if

_EXACT_IN_A_FLOAT = 2**53


def may_round(builder: Builder, whole: Value) -> Value:
    shifted = builder.add(whole, whole.type(_EXACT_IN_A_FLOAT))
    return builder.icmp_unsigned(">", shifted, whole.type(2 * _EXACT_IN_A_FLOAT))


def _bail_if_large(context: Context, builder: Builder, whole: Value) -> None:
    bail_if(
        context, builder, may_round(builder, whole), "a large int shares a variable with floats"
    )


@intrinsic
def require_exact(typing: Typing, chosen: Type, other: Type) -> Typed:
    """Before `chosen` goes where `other` might have gone."""

    def generate(context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        if (chosen, other) == (types.int64, types.float64):
            _bail_if_large(context, builder, args[0])
        return context.get_dummy_value()

    return types.none(chosen, other), generate


class _Lower(lowering.Lower):
    def lower_inst(self, statement: ir.Stmt) -> None:
        source = wanted = None
        if isinstance(statement, ir.Return):
            source, wanted = statement.value, self.fndesc.restype
        elif isinstance(statement, ir.Assign):
            value, wanted = statement.value, self.typeof(statement.target.name)
            source = value.value if getattr(value, "op", None) == "cast" else value
        widened = isinstance(source, ir.Var) and wanted == types.float64
        if source is not None and widened and self.typeof(source.name) == types.int64:
            _bail_if_large(self.context, self.builder, self.loadvar(source.name))
        super().lower_inst(statement)


@register_pass(mutates_CFG=True, analysis_only=False)
class ExactLowering(typed_passes.NativeLowering):
    _name = "pregelpy_exact_lowering"

    @property
    def lowering_class(self) -> type:
        return _Lower
