"""What a hook of a `DecreasePattern` reads and adds to, going by its syntax tree.

Only constructs that are known to change nothing are accepted. Any other raises `Unknown`.
"""

import ast
import builtins
import enum
import inspect
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from types import FunctionType, ModuleType

import numpy as np

import pregelpy as pp

from .source import definition_of

_SCALARS = (type(None), bool, int, float, str, bytes)
_CONSTANTS = (*_SCALARS, tuple, frozenset, range)
# A run has its own copy of these if they are attributes, but not if they are globals.
_CONTAINERS = (list, set, dict, np.ndarray, pp.PerVertex)
_FUNCTIONS = (abs, bool, divmod, float, int, len, max, min, pow, round, sum)
_METHODS = ("count", "endswith", "get", "index", "lower", "startswith", "upper")
_OF_REST = ("num_vertices", "num_edges", "score")
_FIELDS = ("id", "degree", "value", "key", *_OF_REST)
_ORDERS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
# These do no more than their parts do.
_COMPOUNDS = (
    *(ast.Return, ast.If, ast.Assign, ast.Expr, ast.Pass, ast.Constant, ast.Tuple, ast.List),
    *(ast.Set, ast.BinOp, ast.UnaryOp, ast.IfExp, ast.Compare, ast.Slice, ast.Load),
    *(ast.Store, ast.operator, ast.unaryop, ast.cmpop),
)
_MISSING = object()


class Unknown(Exception):
    """Nothing can be shown of the hook."""


class Role(enum.Enum):
    PROGRAM = enum.auto()
    VERTEX = enum.auto()
    REST = enum.auto()


@dataclass
class Reading:
    """What has been found in a hook and in the functions that it calls."""

    program: object
    #: The attributes that may change during a run, besides the aggregators.
    changing: Collection[str]
    #: The `ArgMin` or `ArgMax` whose id the hook may compare with `v.id`.
    selector: str | None = None
    #: Whether it reads what may differ between rounds for a vertex that is not selected.
    varies: bool = False
    #: The functions and constants, as text.
    parts: list[str] = field(default_factory=list)


class Reader(ast.NodeVisitor):
    """Reads one call of a function, whose arguments have `roles`."""

    def __init__(
        self,
        reading: Reading,
        function: object,
        roles: Sequence[Role | None],
        callers: tuple[object, ...] = (),
    ) -> None:
        if not isinstance(function, FunctionType) or function in callers:
            raise Unknown
        code = function.__code__
        has_stars = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
        if has_stars or code.co_kwonlyargcount or code.co_argcount != len(roles):
            raise Unknown
        if (definition := definition_of(code)) is None:
            raise Unknown
        self.reading, self.function, self.definition = reading, function, definition
        #: The values of the names that are not local.
        self.scope: dict[str, object] = {}
        self._roles = dict(zip(code.co_varnames, roles, strict=False))
        self._locals = {*code.co_varnames, *code.co_cellvars}
        self._callers = (*callers, function)

    def read(self) -> None:
        for statement in self.definition.body:
            self.visit(statement)
            self.reading.parts.append(ast.unparse(statement))

    def role_of(self, node: ast.AST) -> Role | None:
        return self._roles.get(node.id) if isinstance(node, ast.Name) else None

    def is_field(self, node: ast.AST, name: str) -> bool:
        """Whether it is that field of `v`."""
        is_named = isinstance(node, ast.Attribute) and node.attr == name
        return is_named and self.role_of(node.value) is Role.VERTEX  # type: ignore[attr-defined]

    def aggregator_in(self, node: ast.AST, *path: str) -> str | None:
        """The aggregator's name, if `node` is `self.<aggregator>` followed by `path`."""
        for name in reversed(path):
            if not (isinstance(node, ast.Attribute) and node.attr == name):
                return None
            node = node.value
        if not (isinstance(node, ast.Attribute) and self.role_of(node.value) is Role.PROGRAM):
            return None
        return node.attr if isinstance(self._member(node.attr), pp.Reducer) else None

    def generic_visit(self, node: ast.AST) -> None:
        if not isinstance(node, _COMPOUNDS):
            raise Unknown
        super().generic_visit(node)

    def visit_Raise(self, node: ast.Raise) -> None:
        """It ends the run, whatever it reads."""

    def visit_Name(self, node: ast.Name) -> None:
        role = self.role_of(node)
        if role is Role.PROGRAM or (role and isinstance(node.ctx, ast.Store)):
            raise Unknown
        self.reading.varies |= role is Role.REST
        if node.id not in self._locals:
            self._require_data(self._outer(node), _CONSTANTS)

    def visit_Subscript(self, node: ast.Subscript) -> None:
        if not isinstance(node.ctx, ast.Load):
            raise Unknown
        super().generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> None:
        if not isinstance(node.ctx, ast.Load):
            raise Unknown
        if self.aggregator_in(node, "value"):
            self.reading.varies = True
        elif self.role_of(node.value) is Role.PROGRAM:
            self._read_attribute(node.attr)
        elif (constant := self._outer(node)) is not _MISSING:
            self._require_data(constant, _CONSTANTS)
        elif node.attr in _FIELDS:
            self.visit(node.value)
        else:
            raise Unknown

    def visit_Compare(self, node: ast.Compare) -> None:
        if not self._is_selected(node):
            self.generic_visit(node)

    def visit_BoolOp(self, node: ast.BoolOp) -> None:
        """After `v.id == self.<selector>.value.id and`, only the selected vertex goes on."""
        selects = [isinstance(node.op, ast.And) and self._is_selected(x) for x in node.values]
        guard = selects.index(True) if any(selects) else len(selects)
        while any(selects) and guard and self._cannot_fail(node.values[guard - 1]):
            guard -= 1  # Such a test may as well come after it.
        for operand in node.values[:guard]:
            self.visit(operand)
        varies = self.reading.varies
        for operand in node.values[guard:]:
            self.visit(operand)
        self.reading.varies = varies

    def visit_Call(self, node: ast.Call) -> None:
        callee = node.func
        if node.keywords:
            raise Unknown
        if isinstance(callee, ast.Attribute) and (method := self._method(callee)) is not _MISSING:
            if isinstance(method, staticmethod):
                return self._read_call(method.__func__, [], node.args)
            return self._read_call(method, [Role.PROGRAM], node.args)
        if isinstance(function := self._outer(callee), FunctionType):
            return self._read_call(function, [], node.args)
        if function is _MISSING and isinstance(callee, ast.Attribute) and callee.attr in _METHODS:
            self.visit(callee.value)
        elif not _is_pure(function, len(node.args)):
            raise Unknown
        for argument in node.args:
            self.visit(argument)

    def _is_selected(self, node: ast.AST) -> bool:
        if not (isinstance(node, ast.Compare) and [*map(type, node.ops)] == [ast.Eq]):
            return False
        sides, selector = (node.left, node.comparators[0]), self.reading.selector
        return selector is not None and any(
            self.is_field(own, "id") and self.aggregator_in(other, "value", "id") == selector
            for own, other in (sides, sides[::-1])
        )

    def _cannot_fail(self, node: ast.AST) -> bool:
        """Whether it only compares numbers: literals, attributes and the fields of `rest`."""

        def is_number(side: ast.AST) -> bool:
            if not isinstance(side, ast.Attribute):
                return isinstance(side, ast.Constant) and type(side.value) in (int, float)
            if self.role_of(side.value) is Role.PROGRAM:
                return type(self._member(side.attr)) in (int, float)
            return self.role_of(side.value) is Role.REST and side.attr in _OF_REST

        if not (isinstance(node, ast.Compare) and all(isinstance(x, _ORDERS) for x in node.ops)):
            return False
        return all(map(is_number, (node.left, *node.comparators)))

    def _read_call(
        self, function: object, bound: list[Role | None], arguments: Sequence[ast.expr] = ()
    ) -> None:
        roles = [self.role_of(argument) for argument in arguments]
        for argument, role in zip(arguments, roles, strict=True):
            if role is None:
                self.visit(argument)
        Reader(self.reading, function, bound + roles, self._callers).read()

    def _read_attribute(self, name: str) -> None:
        if isinstance(member := self._member(name), property):
            self._read_call(member.fget, [Role.PROGRAM])
        elif name in self.reading.changing:
            self.reading.varies = True
        else:
            self._require_data(member, _CONSTANTS + _CONTAINERS)

    def _require_data(self, value: object, classes: tuple[type, ...]) -> None:
        """A subclass will not do: a `defaultdict`, for one, changes when it is read."""
        if type(value) not in classes and not isinstance(value, np.generic):
            raise Unknown
        if type(value) in _SCALARS:
            self.reading.parts.append(repr(value))

    def _member(self, name: str) -> object:
        if name.startswith("__"):  # Python gives it another name.
            raise Unknown
        return inspect.getattr_static(self.reading.program, name, _MISSING)

    def _method(self, node: ast.Attribute) -> object:
        """What `self.name` or `super().name` stands for in the class."""
        program, owner = self.reading.program, node.value
        if self.role_of(owner) is Role.PROGRAM and node.attr not in vars(program):
            return self._member(node.attr)
        if not (isinstance(owner, ast.Call) and self._outer(owner.func) is super):
            return _MISSING
        order, home = type(program).__mro__, self._outer(ast.Name("__class__"))
        is_bound = next(iter(self._roles.values()), None) is Role.PROGRAM
        if owner.args or not is_bound or home not in order or node.attr.startswith("__"):
            raise Unknown
        scopes = map(vars, order[order.index(home) + 1 :])
        return next((scope[node.attr] for scope in scopes if node.attr in scope), None)

    def _outer(self, node: ast.expr) -> object:
        """The value of a name that is not local, or of an attribute of a module."""
        if isinstance(node, ast.Attribute):
            module = self._outer(node.value)
            is_module = isinstance(module, ModuleType)
            return vars(module).get(node.attr, _MISSING) if is_module else _MISSING
        if not isinstance(node, ast.Name) or node.id in self._locals:
            return _MISSING
        function, name = self.function, node.id
        if name.startswith("__") and not name.endswith("__"):
            raise Unknown
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        try:
            scope = function.__globals__ if name in function.__globals__ else vars(builtins)
            self.scope[name] = cells[name].cell_contents if name in cells else scope[name]
        except (KeyError, ValueError):  # It is not bound.
            raise Unknown from None
        return self.scope[name]


def _is_pure(function: object, num_arguments: int) -> bool:
    if isinstance(function, np.ufunc):
        return num_arguments == function.nin  # A further one would be written to.
    is_math = inspect.isbuiltin(function) and function.__self__ is math
    return is_math or any(function is known for known in _FUNCTIONS)
