"""A Numba pipeline for users' functions, with one more pass that gives them Python's meaning.

The pass works on Numba's IR, which comes from bytecode, so no source is needed.
"""

import dis
import linecache
import operator
from collections.abc import Callable, Hashable
from types import FunctionType, ModuleType
from typing import Any

import numba
from numba.core import analysis, compiler, ir, ir_utils
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.dispatcher import Dispatcher
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes

from pregelpy.base.fingerprint import code_objects
from pregelpy.base.kernel import INLINED
from pregelpy.model.user_errors import source_line
from pregelpy.vertex.compiler import arithmetic, guards
from pregelpy.vertex.compiler.comprehensions import without_generators
from pregelpy.vertex.compiler.errors import Bailout, at_place, refusal
from pregelpy.vertex.compiler.rounding import ExactLowering
from pregelpy.vertex.compiler.substitutes import CONSTRUCTORS, SUBSTITUTES
from pregelpy.vertex.spec import is_helper

_UNSUPPORTED = {
    "PUSH_EXC_INFO": "`try` and `with` do not compile",
    "YIELD_VALUE": "this generator does not compile; write a loop, or a list comprehension",
    "STORE_GLOBAL": "compiled code cannot assign a global",
}


class Translator:
    """Turns the functions of one program into jitted ones."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._made: dict[Callable[..., object], Dispatcher] = {}
        self.compiling: list[FunctionType] = []

    def jitted(self, function: Callable[..., object]) -> Dispatcher:
        if function not in self._made:
            # The copy claims a module that every process has, and a name of this program's own:
            # symbols are linked by name across all the code in a process.
            scope = function.__globals__ | {"__name__": __name__}
            code = without_generators(function.__code__, scope)
            copy = FunctionType(code, scope, None, function.__defaults__, function.__closure__)
            copy.__qualname__ = f"{function.__name__}_{self._key[:12]}_{len(self._made)}"
            copy.__kwdefaults__ = function.__kwdefaults__
            vars(copy)["translator"] = self
            options = {"boundscheck": True, "pipeline_class": _Pipeline, **INLINED}
            self._made[function] = numba.njit(**options)(copy)
        return self._made[function]


def _drop_unreadable_cache(helper: Dispatcher) -> None:
    """With `cache=True`, Numba pickles the type of `v`, which another release may not unpickle."""
    if index := getattr(helper._cache, "_cache_file", None):
        try:
            index._load_index()
        except Exception:
            helper._cache.flush()


def _place(file: str, line: int | None) -> str:
    return source_line(file, line, linecache.getline(file, line or 0))


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_PythonSemantics, InlineClosureLikes)
        passes.passes = [
            (ExactLowering if step is NativeLowering else step, text)
            for step, text in passes.passes
        ]
        passes.finalize()
        return [passes]

    def compile_extra(self, function: FunctionType) -> compiler.CompileResult:
        code, compiling = function.__code__, vars(function)["translator"].compiling
        for step in (step for part in code_objects(code) for step in dis.get_instructions(part)):
            if step.opname in _UNSUPPORTED:
                line = (step.positions and step.positions.lineno) or code.co_firstlineno
                raise at_place(refusal(_UNSUPPORTED[step.opname]), _place(code.co_filename, line))
        compiling.append(function)
        try:
            return super().compile_extra(function)
        except numba.core.errors.ForceLiteralArg:
            raise
        except Exception as error:
            location = getattr(error, "loc", None)
            known = getattr(location, "filename", None) == code.co_filename
            line = location.line if location and known else code.co_firstlineno
            raise at_place(error, _place(code.co_filename, line)) from None
        finally:
            compiling.pop()


@register_pass(mutates_CFG=True, analysis_only=False)
class _PythonSemantics(FunctionPass):
    _name = "pregelpy_python_semantics"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: compiler.StateDict) -> bool:
        _Rewriter(state.func_ir).run()
        state.typingctx.refresh()  # the rewrite may have made new intrinsics
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


class _Rewriter:
    def __init__(self, function_ir: ir.FunctionIR) -> None:
        self.ir = function_ir
        self.translator: Translator = function_ir.func_id.func.translator
        self.modules: dict[str, ModuleType] = {}
        self.defaults: dict[str, type] = {}  # record classes that have some, by their variable
        self.records: dict[str, ir.Var] = {}  # by the variable that holds their `_replace`
        calls = [call for block in self.ir.blocks.values() for call in block.find_exprs("call")]
        self.passed = {x.name for call in calls for x in (*call.args, *dict(call.kws).values())}

    def run(self) -> None:
        blocks = self.ir.blocks
        for block in blocks.values():
            if isinstance(block.terminator, ir.Raise):
                # The interpreter will raise it, so the message need not compile.
                block.body = [ir.StaticRaise(Bailout, ("it raised",), block.terminator.loc)]
        flags = self._flags_for_unbound_variables()
        for label, block in blocks.items():
            self.scope, statements, self.body = block.scope, block.body, []
            self.loc = block.loc
            for flag in flags.values() if label == min(blocks) else ():
                self.body.append(ir.Assign(ir.Const(False, self.loc), flag, self.loc))
            for statement in statements:
                self.loc = statement.loc
                self._rewrite_with_flags(statement, flags)
            block.body = self.body

    def _flags_for_unbound_variables(self) -> dict[str, ir.Var]:
        """A flag for each variable that some path reads before it is assigned."""
        blocks = self.ir.blocks
        uses = analysis.compute_use_defs(blocks)
        graph = analysis.compute_cfg_from_blocks(blocks)
        live = analysis.compute_live_map(graph, blocks, uses.usemap, uses.defmap)[min(blocks)]
        entry, own = blocks[min(blocks)], self.ir.func_id.code.co_varnames
        return {
            name: entry.scope.redefine(f"{name}_is_bound", entry.loc)
            for name in live
            if name in own
        }

    def _rewrite_with_flags(self, statement: ir.Stmt, flags: dict[str, ir.Var]) -> None:
        assigns = isinstance(statement, ir.Assign)
        read = statement.value if assigns else statement
        variables = [read] if isinstance(read, ir.Var) else getattr(read, "list_vars", list)()
        for name in {variable.name for variable in variables} & flags.keys():
            self._emit(self._call(guards.require_bound, flags[name]))
        self._rewrite(statement)
        if assigns and statement.target.name in flags:
            self.body.append(
                ir.Assign(ir.Const(True, self.loc), flags[statement.target.name], self.loc)
            )

    def _emit(self, value: ir.Inst) -> ir.Var:
        variable = self.scope.redefine("$checked", self.loc)
        self.body.append(ir.Assign(value, variable, self.loc))
        return variable

    def _call(self, function: Dispatcher, *arguments: ir.Var) -> ir.Expr:
        callee = self._emit(ir.Global("checked", function, self.loc))
        return ir.Expr.call(callee, list(arguments), (), self.loc)

    def _refuse(self, reason: str) -> Exception:
        return at_place(refusal(reason), _place(self.loc.filename, self.loc.line))

    def _rewrite(self, statement: ir.Stmt) -> None:
        if isinstance(statement, ir.SetAttr):
            self._emit(
                self._call(guards.assignment(statement.attr), statement.target, statement.value)
            )
            return
        if isinstance(statement, ir.SetItem | ir.DelItem):
            self._emit(self._call(guards.require_index, statement.target, statement.index))
        elif isinstance(statement, ir.Assign):
            value, target = statement.value, statement.target.name
            if isinstance(value, ir.Global | ir.FreeVar):
                statement.value = self._constant(value.name, value.value, target)
            elif isinstance(value, ir.Expr):
                statement.value = self._expression(value, target)
        self.body.append(statement)

    def _constant(self, name: str, value: Any, target: str) -> ir.Global:
        if isinstance(value, ModuleType):
            self.modules[target] = value
        elif getattr(value, "_field_defaults", None) and isinstance(value, type):
            self.defaults[target] = value
        elif is_helper(value):
            value = self.translator.jitted(value)
            if value.py_func in self.translator.compiling:  # it could overflow the stack
                raise self._refuse(f"{name}() is recursive")
        elif isinstance(value, Dispatcher):
            _drop_unreadable_cache(value)
        elif callable(value) and isinstance(value, Hashable):
            called = {} if target in self.passed else CONSTRUCTORS
            value = SUBSTITUTES.get(value) or called.get(value) or value
        elif type(value) is int and not -(2**63) <= value < 2**64:
            raise self._refuse(f"{name} does not fit in 64 bits")
        return ir.Global(name, value, self.loc)

    def _expression(self, expression: ir.Expr, target: str) -> ir.Inst:
        match expression.op:
            case "binop" if expression.fn in arithmetic.BINARY:
                return self._call(arithmetic.binary(expression.fn), expression.lhs, expression.rhs)
            case "inplace_binop" if expression.immutable_fn in arithmetic.BINARY:
                function = arithmetic.binary(expression.immutable_fn, expression.fn)
                return self._call(function, expression.lhs, expression.rhs)
            case "unary" if expression.fn in arithmetic.UNARY:
                return self._call(arithmetic.unary(expression.fn), expression.value)
            case "binop" if expression.fn in (*guards.RELATIONS, operator.contains):
                check = guards.require_comparable(expression.fn)
                self._emit(self._call(check, expression.lhs, expression.rhs))
            case "getitem":
                self._emit(self._call(guards.require_index, expression.value, expression.index))
            case "getattr":
                return self._attribute(expression, target)
            case "call" if expression.func.name in self.records and not expression.args:
                record = self.records[expression.func.name]
                for name, value in expression.kws:
                    record = self._emit(self._call(guards.replacement(name), record, value))
                return record
            case "call" if expression.func.name in self.defaults and not expression.vararg:
                self._add_defaults(expression, self.defaults[expression.func.name])
            case "make_function":
                raise self._refuse("a function that is passed as a value does not compile")
        return expression

    def _add_defaults(self, call: ir.Expr, record: Any) -> None:
        """Numba knows nothing of a named tuple's defaults."""
        given = {*record._fields[: len(call.args)], *dict(call.kws)}
        missing = ((name, x) for name, x in record._field_defaults.items() if name not in given)
        added = [(name, self._emit(ir.Global(name, x, self.loc))) for name, x in missing]
        call.kws = [*call.kws, *added]

    def _attribute(self, expression: ir.Expr, target: str) -> ir.Inst:
        module = self.modules.get(expression.value.name)
        if module is not None and hasattr(module, expression.attr):
            return self._constant(expression.attr, getattr(module, expression.attr), target)
        if expression.attr == "_replace":
            self.records[target] = self._emit(expression.value)
            return ir.Const(None, self.loc)
        return expression
