"""An LLVM function for each specialization. It returns a status, as Numba's functions do.

A generator's function runs it up to its next `yield`. Its frame has the place to go on from, the
last item, and the live registers at its start and after each `yield`.
"""

import functools
from collections.abc import Sequence

from llvmlite import ir
from numba.core import callconv, cgutils

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler import heap
from pregelpy.vertex.compiler.language import allocation, slots
from pregelpy.vertex.compiler.language.allocation import POINTER, WORDS
from pregelpy.vertex.compiler.language.emitter import EMPTY, NOTHING, Emitter
from pregelpy.vertex.compiler.language.flow import Ending
from pregelpy.vertex.compiler.language.inference import Edge, Specialization, TypedBlock, TypedExit
from pregelpy.vertex.compiler.language.reasons import reachable_blocks
from pregelpy.vertex.compiler.language.site import Action, Arm, Choice, Emit, Value
from pregelpy.vertex.compiler.language.specializing import structure_of
from pregelpy.vertex.compiler.language.types import BOOL, Constant, Union
from pregelpy.vertex.compiler.values import INT64
from pregelpy.vertex.library.marks import outlined

_OK = callconv.RETCODE_OK
# A frame's first members. The state is the place of the member that holds the live registers.
_STATE, _ITEM, _START = range(3)
_FINISHED = 0


def passed(out: Emitter, edge: Edge, values: Sequence[Llvm]) -> list[Llvm]:
    """The values on an edge, in the types of its target's inputs."""
    triples = zip(values, edge.values, edge.target.inputs.values(), strict=True)
    return [
        out.cast(out.cast(llvm, value.type, narrowed), narrowed, wanted.type)
        for llvm, (value, narrowed), wanted in triples
    ]


def call(out: Emitter, callee: Specialization, arguments: Sequence[Llvm]) -> Llvm:
    """For a generator, the argument is its frame, and the result whether it has yielded."""
    builder, function = out.builder, function_for(out, callee)
    result = cgutils.alloca_once(builder, _result_type(out, callee))
    lane, table = (out.lane, out.slots) if function in out.unit.lane_users else [POINTER(None)] * 2
    given = result, builder.function.args[1], lane, out.heap, table, *arguments
    status = builder.call(function, given)
    with builder.if_then(builder.icmp_signed("!=", status, _OK), likely=False):
        builder.ret(status)
    return builder.load(result)


def new_frame(out: Emitter, generator: Specialization, inputs: Sequence[Llvm]) -> Llvm:
    layout = _frame_type(out, generator)
    frame = slots.room_for(out, generator.called_from, generator.frame, layout)
    out.builder.store(INT64(_START), out.member(layout, frame, _STATE))
    out.builder.store(out.struct(*inputs), out.member(layout, frame, _START))
    return frame


def yielded(out: Emitter, generator: Specialization, frame: Llvm) -> Llvm:
    return out.builder.load(out.member(_frame_type(out, generator), frame, _ITEM))


def _starts_of(generator: Specialization) -> list[TypedBlock]:
    exits = (block.exit for block in reachable_blocks(generator) if block.exit)
    resumed = (x.edges[0].target for x in exits if x.ending is Ending.YIELD)
    return [generator.entry, *dict.fromkeys(resumed)]


def _input_types(out: Emitter, block: TypedBlock) -> list[ir.Type]:
    return [out.type_of(variable.type) for variable in block.inputs.values()]


def _frame_type(out: Emitter, generator: Specialization) -> ir.Type:
    saved = (ir.LiteralStructType(_input_types(out, block)) for block in _starts_of(generator))
    return ir.LiteralStructType([INT64, out.type_of(generator.result.type), *saved])


def _result_type(out: Emitter, callee: Specialization) -> ir.Type:
    return out.type_of(BOOL if callee.flow.is_generator else callee.result.type)


def function_for(out: Emitter, callee: Specialization) -> ir.Function:
    if callee not in out.unit.functions:
        structure = structure_of(callee)
        out.unit.functions[callee] = out.unit.functions.get(structure) or _generated(out, callee)
        out.unit.functions[structure] = out.unit.functions[callee]
    return out.unit.functions[callee]


def _generated(out: Emitter, callee: Specialization) -> ir.Function:
    own = [POINTER] if callee.flow.is_generator else _input_types(out, callee.entry)
    common = [_result_type(out, callee).as_pointer(), callconv.excinfo_ptr_t.as_pointer()]
    signature = ir.FunctionType(callconv.errcode_t, [*common, POINTER, WORDS, POINTER, *own])
    module, source = out.builder.module, callee.function
    name = module.get_unique_name(f"{source.code.co_name}.{len(out.unit.functions)}")
    function = ir.Function(module, signature, name)
    function.linkage = "internal"
    builder = ir.IRBuilder(function.append_basic_block())
    _Body(Emitter(out.context, builder, out.unit, *function.args[2:5]), callee).generate()
    if source.is_marked(outlined):
        function.attributes.add("noinline")
    elif not callee.is_shared or function in out.unit.lane_users:
        function.attributes.add("alwaysinline")
    return function


class _Body:
    def __init__(self, out: Emitter, specialization: Specialization) -> None:
        self._out, self._builder, self._specialization = out, out.builder, specialization
        self._result, *_ = self._arguments = out.builder.function.args
        self._values: dict[Value, Llvm] = {}
        self._starts: dict[TypedBlock, tuple[ir.Block, list[Llvm]]] = {}
        self._reached: list[TypedBlock] = []

    def generate(self) -> None:
        if self._specialization.flow.is_generator:
            self._resume()
        else:
            self._jump(self._specialization.entry, self._arguments[5:])
        for block in self._reached:  # It grows meanwhile.
            self._block(block)

    def _in_frame(self, member: int) -> Llvm:
        return self._out.member(self._frame_type, self._arguments[5], member)

    @functools.cached_property
    def _frame_type(self) -> ir.Type:
        return _frame_type(self._out, self._specialization)

    def _resume(self) -> None:
        builder = self._builder

        def go_on(state: int, block: TypedBlock) -> None:
            saved = builder.load(self._in_frame(state))
            self._jump(block, cgutils.unpack_tuple(builder, saved, len(block.inputs)))

        starts = enumerate(_starts_of(self._specialization), _START)
        cases = [(state, functools.partial(go_on, state, block)) for state, block in starts]
        finished = _FINISHED, lambda: self._return(cgutils.false_bit)
        self._out.switch(builder.load(self._in_frame(_STATE)), EMPTY, [*cases, finished])
        builder.unreachable()

    def _jump(self, target: TypedBlock, values: Sequence[Llvm]) -> None:
        if target not in self._starts:
            builder = ir.IRBuilder(self._builder.append_basic_block())
            inputs = [
                NOTHING if x == EMPTY else builder.phi(x) for x in _input_types(self._out, target)
            ]
            self._starts[target] = builder.block, inputs
            self._reached.append(target)
        start, phis = self._starts[target]
        for phi, value in zip(phis, values, strict=True):
            if phi is not NOTHING:
                phi.add_incoming(value, self._builder.block)
        self._builder.branch(start)

    def _return(self, value: Llvm) -> None:
        self._builder.store(value, self._result)
        self._builder.ret(_OK)

    def _block(self, block: TypedBlock) -> None:
        start, phis = self._starts[block]
        self._builder.position_at_end(start)
        self._values.update(zip(block.values, phis, strict=True))
        for offset, actions in block.steps:
            blocks = self._builder.function.blocks
            current, count = self._builder.block, len(blocks)
            self._run(actions)
            if block.function.has_lines:
                self._note_place([current, *blocks[count:]], offset)
        if block.exit:
            self._leave(block.exit)
        elif not self._builder.block.is_terminated:
            self._builder.unreachable()

    def _note_place(self, blocks: list[ir.Block], offset: int) -> None:
        """Each return within a step is a bailout. The innermost place of the user's is kept."""
        specialization = self._specialization
        place = specialization.program.environment.place_of(specialization.function.code, offset)
        for block in (block for block in blocks if isinstance(block.terminator, ir.Ret)):
            builder = ir.IRBuilder(block)
            builder.position_before(block.terminator)
            noted = allocation.word(builder, self._out.heap, heap.FAILED_AT)
            inner = builder.load(noted)
            builder.store(
                builder.select(cgutils.is_null(builder, inner), INT64(place), inner), noted
            )

    def _llvm(self, value: Value) -> Llvm:
        return NOTHING if isinstance(value.type, Constant) else self._values[value]

    def _run(self, actions: list[Action]) -> None:
        for action in actions:
            if isinstance(action, Emit):
                operands = map(self._llvm, action.operands)
                self._values[action.result] = action.generate(self._out, *operands)
            elif isinstance(action, Choice):
                self._values[action.result] = self._choose(action)
            else:
                self._out.bail(action.reason)

    def _choose(self, choice: Choice) -> Llvm:
        out, selector, wanted = self._out, self._llvm(choice.selector), choice.result.type

        def run(arm: Arm) -> Llvm | None:
            self._run(arm.actions)
            if arm.result:
                return out.cast(self._llvm(arm.result), arm.result.type, wanted)
            return None if self._builder.block.is_terminated else self._builder.unreachable()

        cases = [1, 0]
        if isinstance(choice.selector.type, Union):
            selector, cases = self._builder.extract_value(selector, 0), [*range(len(choice.arms))]
        arms = [functools.partial(run, arm) for arm in choice.arms]
        return out.switch(selector, out.type_of(wanted), list(zip(cases, arms, strict=True)))

    def _passed(self, edge: Edge) -> list[Llvm]:
        return passed(self._out, edge, [self._llvm(value) for value, _ in edge.values])

    def _leave(self, exit: TypedExit) -> None:
        builder, specialization = self._builder, self._specialization
        operand, result = self._llvm(exit.operand), specialization.result.type
        if exit.ending is Ending.RETURN and specialization.flow.is_generator:
            builder.store(INT64(_FINISHED), self._in_frame(_STATE))
            self._return(cgutils.false_bit)
        elif exit.ending is Ending.RETURN:
            self._return(self._out.cast(operand, exit.operand.type, result))
        elif exit.ending is Ending.YIELD:
            self._yield(self._out.cast(operand, exit.operand.type, result), *exit.edges)
        elif exit.ending is Ending.JUMP or isinstance(operand, ir.Constant):
            # Some tests are decided only now that the types are final.
            edge = exit.edges[exit.ending is Ending.BRANCH and not operand.constant]
            self._jump(edge.target, self._passed(edge))
        else:
            sides = [builder.append_basic_block() for _ in exit.edges]
            builder.cbranch(operand, *sides)
            for side, edge in zip(sides, exit.edges, strict=True):
                builder.position_at_end(side)
                self._jump(edge.target, self._passed(edge))

    def _yield(self, item: Llvm, edge: Edge) -> None:
        builder, state = self._builder, _START + _starts_of(self._specialization).index(edge.target)
        builder.store(item, self._in_frame(_ITEM))
        builder.store(self._out.struct(*self._passed(edge)), self._in_frame(state))
        builder.store(INT64(state), self._in_frame(_STATE))
        self._return(cgutils.true_bit)
