"""Quicker ways to type and lower what kernels are mostly made of. The meaning is Numba's.

Each instruction that is saved here is also not printed, parsed and optimised away again.
"""

import collections
import copy
import functools
import operator
from collections.abc import Mapping, Sequence

from numba.core import cgutils, ir, lowering, types
from numba.core.typing import signature
from numba.cpython.builtins import do_minmax
from numba.np.arrayobj import load_item, store_item

from pregelpy.base.lowering import Signature, Type, Typing, Value

_SCALARS = (types.Number, types.Boolean)
_FIXED = (*_SCALARS, types.NoneType, types.CPointer, types.Record, types.RangeType)
_EXTREMES = {min: operator.lt, max: operator.gt}


@functools.cache
def quick_typing(typing: Typing, counts_references: bool) -> Typing:
    """`typing`, with a memory: inference asks about each operation in each of its rounds.

    Kernels that count references get other code from Numba, and so have a memory of their own.
    """
    known: dict[tuple[object, ...], Signature] = {}

    def resolve(function: object, args: Sequence[Type], keywords: Mapping[str, Type]) -> Signature:
        if keywords or not _are(types.Type, args):  # A constant index is given as it is.
            return typing.resolve_function_type(function, args, keywords)
        if _is_inlined(function):  # Each literal would have it compiled once more.
            args = tuple(x.literal_type if type(x) is types.IntegerLiteral else x for x in args)
        elif _extreme_of(function, args):  # Numba would compile a function for it.
            plain = [types.unliteral(x) for x in args]
            return signature(typing.unify_types(*plain), *plain)
        if found := known.get(key := (function, *args)):
            return found
        found = typing.resolve_function_type(function, args, keywords)
        if found and _is_settled(function, found):
            known[key] = found
        return found

    quick = copy.copy(typing)
    quick.resolve_function_type = resolve
    return quick


def _is_inlined(function: object) -> bool:
    options = function.dispatcher.targetoptions if isinstance(function, types.Dispatcher) else {}
    return bool(options.get("forceinline"))


def _extreme_of(function: object, args: Sequence[Type]) -> object:
    """The comparison, if this is `min` or `max` of integers."""
    if isinstance(function, types.Function) and len(args) > 1 and _are(types.Integer, args):
        return _EXTREMES.get(function.typing_key)
    return None


def _is_settled(function: object, sig: Signature) -> bool:
    """Numba's code for a call that returns or changes a container depends on who asked last."""
    if isinstance(function, types.Dispatcher):
        return True
    if sig.recvr:
        return False
    return _is_fixed(sig.return_type, ()) and all(_is_fixed(x, (types.Array,)) for x in sig.args)


def _is_fixed(kind: Type, others: tuple[type, ...]) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(_is_fixed(member, others) for member in kind)
    return isinstance(kind, (*_FIXED, *others))


def _are(classes: type | tuple[type, ...], args: Sequence[Type]) -> bool:
    return all(isinstance(x, classes) for x in args)


def _is_element(array: Type, index: Type) -> bool:
    if type(array) is not types.Array or not isinstance(array.dtype, (*_SCALARS, types.Record)):
        return False
    indices = index.types if isinstance(index, types.BaseTuple) else [index]
    return 0 < array.ndim == len(indices) and _are(types.Integer, indices)


class QuickLower(lowering.Lower):
    def init(self) -> None:
        super().init()
        if not self.context.enable_nrt:
            # A tuple of arrays is large, and would be copied from the stack for each use.
            assignments = [x for block in self.blocks.values() for x in block.find_insts(ir.Assign)]
            counts = collections.Counter(x.target.name for x in assignments)
            arguments = (x.target.name for x in assignments if isinstance(x.value, ir.Arg))
            self._singly_assigned_vars |= {name for name in arguments if counts[name] == 1}

    def lower_block(self, block: ir.Block) -> None:
        """Without a context for errors round each instruction: Numba's own compiler reports."""
        self.pre_block(block)
        for instruction in block.body:
            self.loc = instruction.loc
            self.lower_inst(instruction)
        self.post_block(block)

    def lower_expr(self, result: Type, expr: ir.Expr) -> Value:
        if expr.op in ("getitem", "static_getitem"):
            index = expr.index if expr.op == "getitem" else expr.index_var
            if index is not None and (address := self._element(expr.value, index)):
                array = self.typeof(expr.value.name)
                item = load_item(self.context, self.builder, array, address)
                return self.context.cast(self.builder, item, array.dtype, result)
        return super().lower_expr(result, expr)

    def lower_setitem(self, target: ir.Var, index: ir.Var, value: ir.Var, sig: Signature) -> None:
        if _are(_SCALARS, sig.args[2:]) and (address := self._element(target, index)):
            array = self.typeof(target.name)
            item = self._cast_var(value, sig.args[2])
            item = self.context.cast(self.builder, item, sig.args[2], array.dtype)
            store_item(self.context, self.builder, array, item, address)
        else:
            super().lower_setitem(target, index, value, sig)

    def lower_binop(self, result: Type, expr: ir.Expr, op: object) -> Value:
        """Numba first tries three ways with constant operands, which only a power has."""
        sig = self.fndesc.calltypes[expr]
        if op is operator.pow or not _are(_SCALARS, sig.args):
            return super().lower_binop(result, expr, op)
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), sig.args))
        function = self.context.typing_context.resolve_value_type(op)
        value = self.context.get_function(
            function, _exact(function, self.context.typing_context, sig.args)
        )(self.builder, operands)
        return self.context.cast(self.builder, value, sig.return_type, result)

    def _lower_call_normal(self, function: Type, expr: ir.Expr, sig: Signature) -> Value:
        if not expr.kws and (comparison := _extreme_of(function, sig.args)):
            args = self.fold_call_args(function, sig, expr.args, expr.vararg, expr.kws)
            return do_minmax(self.context, self.builder, sig.args, args, comparison)
        return super()._lower_call_normal(function, expr, sig)

    def _element(self, array: ir.Var, index: ir.Var) -> Value | None:
        """The address of `array[index]`, if that is one element."""
        context, builder = self.context, self.builder
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        if context.enable_boundscheck or not _is_element(kind, index_kind):
            return None
        given = [(self.loadvar(index.name), index_kind)]
        if isinstance(index_kind, types.BaseTuple):
            given = list(zip(cgutils.unpack_tuple(builder, given[0][0]), index_kind, strict=True))
        model, whole = context.data_model_manager[kind], self.loadvar(array.name)
        shape = cgutils.unpack_tuple(builder, model.get(builder, whole, "shape"))
        places = [self._place(*pair, extent) for pair, extent in zip(given, shape, strict=True)]
        data = model.get(builder, whole, "data")
        if kind.ndim == 1 and kind.layout == "C":
            return builder.gep(data, places)
        strides = cgutils.unpack_tuple(builder, model.get(builder, whole, "strides"))
        return cgutils.get_item_pointer2(
            context, builder, data, shape, strides, kind.layout, places
        )

    def _place(self, index: Value, kind: Type, extent: Value) -> Value:
        """A negative index counts from the end."""
        builder = self.builder
        if not kind.signed:
            return self.context.cast(builder, index, kind, types.uintp)
        index = self.context.cast(builder, index, kind, types.intp)
        is_negative = builder.icmp_signed("<", index, index.type(0))
        return builder.select(is_negative, builder.add(index, extent), index)


@functools.cache
def _exact(function: Type, typing: Typing, args: tuple[Type, ...]) -> Signature:
    return function.get_call_type(typing, args, {})
