"""The steps for each instruction of Python 3.11 to 3.14 that does not end a block."""

import dis
import operator
import sys
from collections.abc import Callable, Mapping
from types import CodeType

from pregelpy.vertex.compiler.language.flow import Literal, Missing, Operand, Operation, Unsupported
from pregelpy.vertex.compiler.language.stack import NULL, Stack

_BINARY = {
    "+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod", "**": "pow",
    "<<": "lshift", ">>": "rshift", "&": "and", "|": "or", "^": "xor", "@": "matmul",
}  # fmt: skip
_RELATIONS = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne", ">": "gt", ">=": "ge"}
_CONVERSIONS = (None, str, repr, ascii)
# What replaces so many entries of the stack by the result of one call.
_PLAIN: dict[str, tuple[object, int]] = {
    "UNARY_POSITIVE": (operator.pos, 1),
    "UNARY_NEGATIVE": (operator.neg, 1),
    "UNARY_INVERT": (operator.invert, 1),
    "UNARY_NOT": (operator.not_, 1),
    "TO_BOOL": (bool, 1),
    "BINARY_SUBSCR": (operator.getitem, 2),
    "GET_ITER": (Operation.START_LOOP, 1),
    "GET_YIELD_FROM_ITER": (Operation.START_LOOP, 1),
    "FORMAT_SIMPLE": (format, 1),
    "FORMAT_WITH_SPEC": (format, 2),
    "MATCH_CLASS": (Operation.MATCH_CLASS, 3),
}
# What makes one value of as many entries as its argument says.
_BUILDERS = {
    "BUILD_TUPLE": Operation.TUPLE,
    "BUILD_LIST": Operation.LIST,
    "BUILD_SET": Operation.SET,
    "BUILD_SLICE": slice,
    "BUILD_STRING": Operation.JOIN_TEXTS,
}
# What adds the top entries to a container that lies deeper: its method, and their number.
_ADDERS = {
    "SET_ADD": ("add", 1),
    "SET_UPDATE": ("update", 1),
    "MAP_ADD": ("__setitem__", 2),
    "DICT_UPDATE": ("update", 1),
}
_IGNORED = "NOP RESUME PRECALL EXTENDED_ARG COPY_FREE_VARS NOT_TAKEN"
# The bits with which the parts of a new function are named, in their order on the stack.
_DEFAULTS, _KEYWORD_DEFAULTS, _ANNOTATIONS, _CLOSURE = 1, 2, 4, 8


class Instructions:
    """Each method is named after the instructions that it decodes."""

    def __init__(self, code: CodeType, copied: set[str], stack: Stack) -> None:
        self._code, self._copied, self._stack = code, copied, stack
        self._keywords: tuple[str, ...] = ()

    def decode(self, instruction: dis.Instruction) -> None:
        name, stack, count = instruction.opname, self._stack, instruction.arg or 0
        if name in _PLAIN:
            stack.apply(*_PLAIN[name], *[count] * (name == "MATCH_CLASS"))
        elif name in _BUILDERS:
            stack.apply(_BUILDERS[name], count)
        elif name in _ADDERS:
            method, taken = _ADDERS[name]
            added = stack.take(taken)
            stack.emit_call(stack.emit(getattr, stack.entries[-count], Literal(method)), added)
        elif method_ := _METHODS.get(name):
            method_(self, instruction)
        elif name not in _IGNORED.split():
            raise Unsupported(stack.offset, *_why_not(name))

    def push_null(self, _: dis.Instruction) -> None:
        self._stack.push(NULL)

    def pop_top(self, _: dis.Instruction) -> None:
        self._stack.pop()

    def end_send(self, _: dis.Instruction) -> None:
        del self._stack.entries[-2]

    def end_for(self, _: dis.Instruction) -> None:
        self._stack.take(2 if sys.version_info[:2] == (3, 12) else 1)

    def return_generator(self, _: dis.Instruction) -> None:
        self._stack.push(Literal(None))

    def copy(self, instruction: dis.Instruction) -> None:
        self._stack.push(self._stack.entries[-instruction.argval])

    def swap(self, instruction: dis.Instruction) -> None:
        entries, other = self._stack.entries, -instruction.argval
        entries[-1], entries[other] = entries[other], entries[-1]

    def load_const(self, instruction: dis.Instruction) -> None:
        self._stack.push(Literal(instruction.argval))

    def load_assertion_error(self, _: dis.Instruction) -> None:
        self._stack.push(Literal(AssertionError))

    def load_common_constant(self, instruction: dis.Instruction) -> None:
        self._stack.push(Literal(dis._common_constants[instruction.arg]))  # type: ignore[attr-defined]

    def load_fast(self, instruction: dis.Instruction) -> None:
        names = instruction.argval
        for name in names if isinstance(names, tuple) else [names]:
            self._stack.push(self._stack.emit(Operation.READ, name))

    def load_fast_and_clear(self, instruction: dis.Instruction) -> None:
        self._stack.push(self._stack.emit(Operation.COPY, instruction.argval))
        self.delete_fast(instruction)

    def store_fast(self, instruction: dis.Instruction) -> None:
        names = instruction.argval
        for name in names if isinstance(names, tuple) else [names]:
            self._stack.assign(name, self._stack.pop())

    def store_fast_load_fast(self, instruction: dis.Instruction) -> None:
        stored, loaded = instruction.argval
        self._stack.assign(stored, self._stack.pop())
        self._stack.push(self._stack.emit(Operation.READ, loaded))

    def delete_fast(self, instruction: dis.Instruction) -> None:
        if instruction.opname == "DELETE_FAST":
            self._stack.emit(Operation.READ, instruction.argval)
        self._stack.assign(instruction.argval, Literal(Missing.UNBOUND))

    def load_global(self, instruction: dis.Instruction) -> None:
        self._push_beside_null(instruction, Operation.GLOBAL, Literal(instruction.argval))

    def _push_beside_null(
        self, instruction: dis.Instruction, callee: object, *arguments: Operand
    ) -> None:
        """A call drops the placeholder, so its side, which Python 3.13 changed, does not matter."""
        if "NULL" in instruction.argrepr.split(" + ") or "NULL|self" in instruction.argrepr:
            self._stack.push(NULL)
        self._stack.push(self._stack.emit(callee, *arguments))

    def import_name(self, instruction: dis.Instruction) -> None:
        self._stack.apply(Operation.IMPORT, 2, instruction.argval)

    def import_from(self, instruction: dis.Instruction) -> None:
        stack = self._stack
        stack.push(stack.emit(getattr, stack.entries[-1], Literal(instruction.argval)))

    def make_cell(self, instruction: dis.Instruction) -> None:
        name = instruction.argval
        maker = Operation.CAPTURED if name in self._copied else Operation.NEW_CELL
        self._stack.assign(name, self._stack.emit(maker, name))

    def load_deref(self, instruction: dis.Instruction) -> None:
        self._stack.push(self._stack.emit(Operation.READ_CELL, instruction.argval))

    def store_deref(self, instruction: dis.Instruction) -> None:
        name, stack = instruction.argval, self._stack
        if name in self._copied:
            stack.assign(name, stack.emit(Operation.CAPTURED, stack.pop()))
        else:
            stack.emit(Operation.WRITE_CELL, name, stack.pop())

    def load_attr(self, instruction: dis.Instruction) -> None:
        owner = self._stack.pop()
        if instruction.opname == "LOAD_METHOD":
            self._stack.push(NULL)
        self._push_beside_null(instruction, getattr, owner, Literal(instruction.argval))

    def load_super_attr(self, instruction: dis.Instruction) -> None:
        function, *arguments = self._stack.take(3)
        self._stack.push(self._stack.emit_call(function, arguments))
        self.load_attr(instruction)

    def store_attr(self, instruction: dis.Instruction) -> None:
        value, owner = self._stack.take(2)
        self._stack.emit(setattr, owner, Literal(instruction.argval), value)

    def store_subscr(self, _: dis.Instruction) -> None:
        value, container, index = self._stack.take(3)
        self._stack.emit(operator.setitem, container, index, value)

    def delete_subscr(self, _: dis.Instruction) -> None:
        self._stack.emit(operator.delitem, *self._stack.take(2))

    def binary_slice(self, _: dis.Instruction) -> None:
        self._stack.apply(slice, 2)
        self._stack.apply(operator.getitem, 2)

    def store_slice(self, instruction: dis.Instruction) -> None:
        self._stack.apply(slice, 2)
        self.store_subscr(instruction)

    def binary_op(self, instruction: dis.Instruction) -> None:
        symbol = instruction.argrepr
        prefix = "i" if symbol.endswith("=") else ""
        name = "getitem" if symbol == "[]" else prefix + _BINARY[symbol.removesuffix("=")]
        self._stack.apply(getattr(operator, f"__{name}__"), 2)

    def compare_op(self, instruction: dis.Instruction) -> None:
        self._stack.apply(getattr(operator, _RELATIONS[instruction.argval]), 2)
        if instruction.argrepr.startswith("bool"):
            self._stack.apply(bool, 1)

    def is_op(self, instruction: dis.Instruction) -> None:
        self._stack.apply(operator.is_not if instruction.arg else operator.is_, 2)

    def contains_op(self, instruction: dis.Instruction) -> None:
        self._stack.push(self._stack.emit(operator.contains, *self._stack.take(2)[::-1]))
        if instruction.arg:
            self._stack.apply(operator.not_, 1)

    def build_map(self, instruction: dis.Instruction) -> None:
        self._stack.apply(Operation.DICT, 2 * instruction.argval)

    def build_const_key_map(self, instruction: dis.Instruction) -> None:
        keys, values = _literal(self._stack.pop()), self._stack.take(instruction.argval)
        pairs = zip(map(Literal, keys), values, strict=True)
        self._stack.push(self._stack.emit(Operation.DICT, *(x for pair in pairs for x in pair)))

    def list_extend(self, instruction: dis.Instruction) -> None:
        stack, at = self._stack, -instruction.argval
        if instruction.opname == "LIST_APPEND":
            stack.apply(Operation.TUPLE, 1)
        added = stack.pop()
        stack.entries[at] = stack.emit(Operation.EXTEND_LIST, stack.entries[at], added)

    def list_to_tuple(self, _: dis.Instruction) -> None:
        """`(a, *b)` is built as a list, which would lose the length and the types of the items."""
        stack, steps = self._stack, []
        operand = stack.entries[-1]
        while (step := stack.maker_of(operand)) and _literal(step.callee) is Operation.EXTEND_LIST:
            steps.append(step)
            operand = step.arguments[0]
        if step is None or _literal(step.callee) is not Operation.LIST:
            stack.apply(tuple, 1)
            return
        step.callee = Literal(Operation.TUPLE)
        for step in steps:
            step.callee = Literal(Operation.EXTEND_TUPLE)

    def call_intrinsic_1(self, instruction: dis.Instruction) -> None:
        if instruction.argrepr == "INTRINSIC_LIST_TO_TUPLE":
            self.list_to_tuple(instruction)
        elif instruction.argrepr == "INTRINSIC_UNARY_POSITIVE":
            self._stack.apply(operator.pos, 1)
        else:
            raise Unsupported(self._stack.offset, *_why_not(instruction.argrepr))

    def dict_merge(self, _: dis.Instruction) -> None:
        more, keywords = self._stack.pop(), self._as_keywords(self._stack.pop())
        self._stack.push(self._stack.emit(Operation.MERGE_KEYWORDS, keywords, more))

    def _as_keywords(self, operand: Operand) -> Operand:
        """A dict that is built for a call keeps the type of each value."""
        step = self._stack.maker_of(operand)
        if step and _literal(step.callee) is Operation.DICT:
            step.callee = Literal(Operation.KEYWORDS)
        return operand

    def unpack_sequence(self, instruction: dis.Instruction) -> None:
        self._stack.apply(Operation.UNPACK, 1, instruction.argval)
        self._spread(instruction.argval)

    def unpack_ex(self, instruction: dis.Instruction) -> None:
        after, before = divmod(instruction.argval, 256)
        self._stack.apply(Operation.UNPACK_STARRED, 1, before, after)
        self._spread(before + 1 + after)

    def _spread(self, count: int) -> None:
        stack, items = self._stack, self._stack.pop()
        stack.push(*(stack.emit(operator.getitem, items, Literal(at)) for at in range(count)[::-1]))

    def format_value(self, instruction: dis.Instruction) -> None:
        flags = instruction.arg or 0
        spec = self._stack.take(1 if flags & 4 else 0)
        self.convert_value(instruction)
        self._stack.push(self._stack.emit(format, self._stack.pop(), *spec))

    def convert_value(self, instruction: dis.Instruction) -> None:
        if conversion := _CONVERSIONS[(instruction.arg or 0) & 3]:
            self._stack.apply(conversion, 1)

    def get_len(self, _: dis.Instruction) -> None:
        self._stack.push(self._stack.emit(len, self._stack.entries[-1]))

    def match_sequence(self, _: dis.Instruction) -> None:
        self._stack.push(self._stack.emit(Operation.IS_SEQUENCE, self._stack.entries[-1]))

    def match_mapping(self, _: dis.Instruction) -> None:
        self._stack.push(self._stack.emit(isinstance, self._stack.entries[-1], Literal(Mapping)))

    def match_keys(self, _: dis.Instruction) -> None:
        self._stack.push(self._stack.emit(Operation.MATCH_KEYS, *self._stack.entries[-2:]))

    def kw_names(self, instruction: dis.Instruction) -> None:
        self._keywords = self._code.co_consts[instruction.arg or 0]

    def call(self, instruction: dis.Instruction) -> None:
        stack, keywords, self._keywords = self._stack, self._keywords, ()
        if instruction.opname == "CALL_KW":
            keywords = _literal(stack.pop())
        callee, *arguments = (x for x in stack.take(instruction.argval + 2) if x is not NULL)
        maker = stack.maker_of(callee)
        if not arguments and maker and [*map(_literal, maker.arguments)] == ["super"]:
            arguments = self._arguments_of_super()
        stack.push(stack.emit_call(callee, arguments, keywords))

    def _arguments_of_super(self) -> list[Operand]:
        code, emit = self._code, self._stack.emit
        if "__class__" not in code.co_freevars or not code.co_argcount:
            return []
        first = code.co_varnames[0]
        read = Operation.READ_CELL if first in code.co_cellvars else Operation.READ
        return [emit(Operation.READ_CELL, "__class__"), emit(read, first)]

    def call_function_ex(self, instruction: dis.Instruction) -> None:
        has_keywords = instruction.arg is None or instruction.arg & 1
        taken = (x for x in self._stack.take(4 if has_keywords else 3) if x is not NULL)
        callee, arguments, *keywords = taken
        keywords = list(map(self._as_keywords, keywords))
        self._stack.push(self._stack.emit(Operation.SPREAD_CALL, callee, arguments, *keywords))

    def make_function(self, instruction: dis.Instruction) -> None:
        stack, code = self._stack, self._stack.pop()
        stack.push(stack.emit(Operation.FUNCTION, code, Literal(()), Literal(()), Literal(())))
        for part in (_CLOSURE, _ANNOTATIONS, _KEYWORD_DEFAULTS, _DEFAULTS):
            if (instruction.arg or 0) & part:
                self._set_part_of_function(part)

    def set_function_attribute(self, instruction: dis.Instruction) -> None:
        self._set_part_of_function(instruction.argval)

    def _set_part_of_function(self, part: int) -> None:
        given, function = self._stack.take(2)
        self._stack.push(function)
        step = self._stack.maker_of(function)
        assert step is not None
        code, defaults, keyword_defaults, cells = step.arguments
        step.arguments = (
            code,
            given if part == _DEFAULTS else defaults,
            self._as_keywords(given) if part == _KEYWORD_DEFAULTS else keyword_defaults,
            given if part == _CLOSURE else cells,
        )
        if part == _ANNOTATIONS and (annotations := self._stack.maker_of(given)):
            annotations.arguments = ()


def _literal(operand: Operand) -> tuple:
    """The value of a literal. It is typed for the usual one, a tuple of names."""
    return operand.value if isinstance(operand, Literal) else None  # type: ignore[return-value]


def _why_not(instruction: str) -> tuple[str, str]:
    if instruction in ("STORE_GLOBAL", "DELETE_GLOBAL"):
        return "compiled code cannot assign a global", "add to an aggregator, or use v.memo"
    if instruction == "LOAD_BUILD_CLASS":
        return "a class statement does not compile", "define the class outside the function"
    if instruction == "DELETE_ATTR":
        return "compiled code cannot delete an attribute", "assign None to it"
    return f"the instruction {instruction} does not compile", "write the line in a simpler way"


_ALIASES = {
    "pop_top": "POP_ITER",
    "load_const": "LOAD_SMALL_INT",
    "load_fast": "LOAD_FAST_CHECK LOAD_FAST_BORROW LOAD_FAST_LOAD_FAST LOAD_CLOSURE "
    "LOAD_FAST_BORROW_LOAD_FAST_BORROW",
    "store_fast": "STORE_FAST_STORE_FAST",
    "load_attr": "LOAD_METHOD",
    "list_extend": "LIST_APPEND",
    "call": "CALL_KW",
}
_METHODS: dict[str, Callable[[Instructions, dis.Instruction], None]] = {
    opname: method
    for name, method in vars(Instructions).items()
    for opname in (name.upper(), *_ALIASES.get(name, "").split())
    if opname in dis.opmap
}
