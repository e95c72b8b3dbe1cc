"""How each type lies in LLVM, and the code that turns a value of one into a wider one."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from pregelpy.base.lowering import Builder, Context, Value
from pregelpy.vertex.compiler.errors import Bailout, bail_if
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.language import allocation, types
from pregelpy.vertex.compiler.language.allocation import POINTER
from pregelpy.vertex.compiler.language.types import (
    NEVER,
    WIDE,
    Constant,
    Member,
    Native,
    Record,
    Reference,
    Run,
    Shape,
    Type,
    Union,
)
from pregelpy.vertex.compiler.values import INT64

WIDE_INT, TAG = ir.IntType(types.WIDE_BITS), ir.IntType(8)
EMPTY = ir.LiteralStructType([])
NOTHING = ir.Constant(EMPTY, None)
RUN = ir.LiteralStructType([POINTER, INT64])
_INDEX = ir.IntType(32)


@dataclass
class Unit:
    """What the functions of one program share within an LLVM module."""

    functions: dict[object, ir.Function] = field(default_factory=dict)
    data: dict[bytes, ir.GlobalVariable] = field(default_factory=dict)
    slots: list[ir.Type] = field(default_factory=list)
    #: The lane and the slots stay in registers only if all that touches them is inlined.
    lane_users: set[ir.Function] = field(default_factory=set)
    allocates: bool = False
    holds_arrays: bool = False


@dataclass
class Emitter:
    """Each function is given the lane, the thread's heap, and the table of slots."""

    context: Context
    builder: Builder
    unit: Unit
    _lane: Value
    heap: Value
    _slots: Value

    @property
    def lane(self) -> Value:
        self.unit.lane_users.add(self.builder.function)
        return self._lane

    @property
    def slots(self) -> Value:
        self.unit.lane_users.add(self.builder.function)
        return self._slots

    def type_of(self, given: Type) -> ir.Type:
        match given:
            case Native(numba=numba):
                return self.context.get_value_type(numba)
            case Record(items=items):
                return ir.LiteralStructType(list(map(self.type_of, items)))
            case Union(members=members):
                return ir.LiteralStructType([TAG, *map(self.type_of, members)])
            case Member():
                return INT64
            case Run():
                return RUN
            case Reference():
                return POINTER
        return WIDE_INT if given is WIDE else EMPTY

    def zero(self, given: Type) -> Value:
        return ir.Constant(self.type_of(given), None)

    def struct(self, *members: Value) -> Value:
        return cgutils.make_anonymous_struct(self.builder, members)

    def size_of(self, llvm_type: ir.Type, count: Value | None = None) -> Value:
        null = ir.Constant(llvm_type.as_pointer(), None)
        return self.builder.ptrtoint(self.builder.gep(null, [count or INT64(1)]), INT64)

    def allocate(self, size: Value, arena: Arena = Arena.SCRATCH) -> Value:
        self.unit.allocates = True
        return allocation.allocate(self.context, self.builder, self.heap, arena, size)

    def element(self, llvm_type: ir.Type, base: Value, index: Value) -> Value:
        typed = self.builder.bitcast(base, llvm_type.as_pointer())
        return self.builder.gep(typed, [index], inbounds=True)

    def member(self, struct: ir.Type, base: Value, index: int) -> Value:
        typed = self.builder.bitcast(base, struct.as_pointer())
        return self.builder.gep(typed, [_INDEX(0), _INDEX(index)], inbounds=True)

    def struct_of(self, shape: Shape) -> ir.Type:
        return ir.LiteralStructType([self.type_of(x.type) for x in shape.fields.values()])

    def field(self, shape: Shape, base: Value, name: str) -> Value:
        return self.member(self.struct_of(shape), base, list(shape.fields).index(name))

    def bail_if(self, condition: Value, reason: str, error: type = Bailout) -> None:
        bail_if(self.context, self.builder, condition, reason, error)

    def bail(self, reason: str) -> None:
        """It ends the current block."""
        self.context.call_conv.return_user_exc(self.builder, Bailout, (reason,))

    @contextlib.contextmanager
    def counting(self, count: Value) -> Iterator[Value]:
        with cgutils.for_range(self.builder, count) as loop:
            yield loop.index

    def switch(
        self, selector: Value, result: ir.Type, cases: Sequence[tuple[int, Callable[[], Any]]]
    ) -> Value:
        """The last case takes all other values. One that ends its block has no result."""
        builder = self.builder
        blocks, done = [builder.append_basic_block() for _ in cases], builder.append_basic_block()
        switch, results = builder.switch(selector, blocks[-1]), []
        for (case, generate), block in zip(cases, blocks, strict=True):
            if block is not blocks[-1]:
                switch.add_case(selector.type(case), block)
            builder.position_at_end(block)
            value = generate()
            if not builder.block.is_terminated:
                results.append((value, builder.block))
                builder.branch(done)
        builder.position_at_end(done)
        return self.merged(result, results)

    def merged(self, llvm_type: ir.Type, incoming: Sequence[tuple[Value, ir.Block]]) -> Value:
        if not incoming or llvm_type == EMPTY:
            return ir.Constant(llvm_type, None)
        phi = self.builder.phi(llvm_type)
        for value, block in incoming:
            phi.add_incoming(value, block)
        return phi

    def constant_data(self, content: bytes) -> Value:
        """Equal contents have the same address."""
        if content not in self.unit.data:
            data = cgutils.make_bytearray(content)
            self.unit.data[content] = cgutils.global_constant(self.builder.module, "data", data)
            self.unit.data[content].align = 8
        return self.unit.data[content].bitcast(POINTER)

    def cast(self, value: Value, given: Type, wanted: Type) -> Value:
        """`wanted` is a join with `given`, or has those members of it that can occur here."""
        if given == wanted:
            return value
        if given is NEVER or isinstance(wanted, Constant):
            return self.zero(wanted)
        if isinstance(given, Union):
            return self._cast_union(value, given, wanted)
        if isinstance(wanted, Union):
            at = list(map(types.family, wanted.members)).index(types.family(given))
            tagged = self.builder.insert_value(self.zero(wanted), TAG(at), 0)
            member = self.cast(value, given, wanted.members[at])
            return self.builder.insert_value(tagged, member, 1 + at)
        if isinstance(given, Constant):
            return self._materialized(given.value, wanted)
        if isinstance(wanted, Run):
            return self._as_run(value, given, wanted)
        if isinstance(given, Record) and isinstance(wanted, Record):
            items = cgutils.unpack_tuple(self.builder, value, len(given.items))
            return self.struct(*map(self.cast, items, given.items, wanted.items))
        if wanted is WIDE:
            return self.builder.sext(value, WIDE_INT)
        assert isinstance(given, Native) and isinstance(wanted, Native), (given, wanted)
        return self.context.cast(self.builder, value, given.numba, wanted.numba)

    def _cast_union(self, value: Value, given: Union, wanted: Type) -> Value:
        families = set(map(types.family, types.members_of(wanted)))

        def of_member(at: int, member: Type) -> Callable[[], Value]:
            return lambda: self.cast(self.builder.extract_value(value, 1 + at), member, wanted)

        members = enumerate(given.members)
        cases = [(at, of_member(at, x)) for at, x in members if types.family(x) in families]
        if len(cases) == 1:
            return cases[0][1]()
        return self.switch(self.builder.extract_value(value, 0), self.type_of(wanted), cases)

    def _materialized(self, constant: Any, wanted: Type) -> Value:
        if isinstance(wanted, Member):
            return INT64(list(wanted.cls).index(constant))
        if isinstance(wanted, Native):
            plain = constant.item() if isinstance(constant, np.generic) else constant
            return self.context.get_constant_generic(self.builder, wanted.numba, plain)
        if wanted is WIDE:
            return WIDE_INT(constant)
        is_text = isinstance(constant, str)
        content = constant.encode("utf-32-le", "surrogatepass") if is_text else constant
        return ir.Constant(RUN, [self.constant_data(content), INT64(len(constant))])

    def _as_run(self, value: Value, given: Type, wanted: Run) -> Value:
        builder, stored = self.builder, self.type_of(wanted.item)
        if isinstance(given, Record):
            count = len(given.items)
            parts = cgutils.unpack_tuple(builder, value, count)
            items = [self.cast(x, t, wanted.item) for x, t in zip(parts, given.items, strict=True)]
            return self.struct(self._array_of(stored, items), INT64(count))
        assert isinstance(given, Run)
        if given.item == wanted.item:  # They differ only in their origins.
            return value
        source, count = cgutils.unpack_tuple(builder, value, 2)
        copy = self.allocate(self.size_of(stored, count))
        with self.counting(count) as at:
            item = builder.load(self.element(self.type_of(given.item), source, at))
            builder.store(self.cast(item, given.item, wanted.item), self.element(stored, copy, at))
        return self.struct(copy, count)

    def _array_of(self, stored: ir.Type, items: list[Value]) -> Value:
        if all(isinstance(item, ir.Constant) for item in items):
            array = ir.Constant(ir.ArrayType(stored, len(items)), items)
            return cgutils.global_constant(self.builder.module, "items", array).bitcast(POINTER)
        array = self.allocate(self.size_of(stored, INT64(len(items))))
        for at, item in enumerate(items):
            self.builder.store(item, self.element(stored, array, INT64(at)))
        return array
