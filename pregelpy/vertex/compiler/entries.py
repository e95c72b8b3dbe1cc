"""The intrinsics through which Numba's kernels call what this compiler makes of the user's code."""

import functools
import importlib
import pkgutil
from collections.abc import Sequence
from types import CodeType, FunctionType
from typing import Any

from numba import types as numba_types
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic

from pregelpy.base.errors import Uncompilable
from pregelpy.base.fingerprint import names_in
from pregelpy.base.lowering import Builder, Context, Signature, Type, Typed, Typing, Value, Values
from pregelpy.model.kinds import Kind
from pregelpy.vertex import library
from pregelpy.vertex.assignments import placed_in_compute
from pregelpy.vertex.compiler import handles, heap, rules, runtime
from pregelpy.vertex.compiler.fields import Layout
from pregelpy.vertex.compiler.language import allocation, generation, site, slots, types
from pregelpy.vertex.compiler.language.emitter import NOTHING, Emitter, Unit
from pregelpy.vertex.compiler.language.functions import Function
from pregelpy.vertex.compiler.language.inference import Program, Specialization
from pregelpy.vertex.compiler.language.reasons import reasons_in
from pregelpy.vertex.compiler.runtime.attributes import read_attribute
from pregelpy.vertex.compiler.runtime.master import run_turn
from pregelpy.vertex.compiler.runtime.vertex import run_compute, run_fold
from pregelpy.vertex.hashing import masks
from pregelpy.vertex.spec import MasterSpec, ProgramSpec

# Importing a module adds its rules and its functions.
for _package in (library, rules, runtime):
    for _module in pkgutil.iter_modules(_package.__path__, f"{_package.__name__}."):
        importlib.import_module(_module.name)


class Environment:
    """What the rules know of the program. Each entry has its own words for unpacked attributes."""

    def __init__(self, spec: ProgramSpec, layout: Layout, first_unpacked: int) -> None:
        self.spec, self.layout, self.first_unpacked = spec, layout, first_unpacked
        self.read_attribute = read_attribute
        #: In the master, what is refused bails out, which leaves that one turn to Python.
        self.is_master = isinstance(spec, MasterSpec)
        self._numbers = {code: number for number, code in enumerate(spec.codes, 1)}
        self._masks: dict[FunctionType, bool] = {}

    def place_of(self, code: CodeType, offset: int) -> int:
        number = self._numbers.get(code)
        return number * heap.OFFSETS + offset if number else 0

    def masks(self, function: Function) -> bool:
        host = function.host
        if host not in self._masks:
            named = (
                x for name, x in self.spec.attributes.items() if name in names_in(host.__code__)
            )
            is_runtime = (host.__module__ or "").startswith("pregelpy.vertex.compiler.")
            self._masks[host] = not is_runtime and masks(host, named)
        return self._masks[host]


class _Entry:
    """One of the runtime's functions, typed for some constants and then the kernel's arguments."""

    def __init__(
        self, environment: Environment, function: Any, constants: Sequence[object]
    ) -> None:
        self._environment, self._function, self._constants = environment, function, constants

    @functools.cache  # noqa: B019
    def typed(self, *arguments: Type) -> Specialization:
        self._program = program = Program(self._environment)
        root = Specialization(program, Function(self._function.__code__, self._function), None)
        given = [
            *map(site.known, self._constants),
            *(site.Value(types.Native(x)) for x in arguments),
        ]
        self._edge = root.edge_from_caller(given)
        self._arguments = given[len(self._constants) :]
        program.settle()
        if not self._environment.is_master and (reasons := reasons_in(root)):
            raise Uncompilable(
                reasons=[placed_in_compute(self._environment.spec, x) for x in reasons]
            )
        return root

    def generate(self, context: Context, builder: Builder, sig: Signature, args: Values) -> Value:
        root, (lane, *rows) = self.typed(*sig.args[1:]), args
        words = handles.read_field(context, builder, sig.args[0].as_role("memory"), lane, "heap")
        context = context.subtarget(enable_boundscheck=True)
        out = Emitter(
            context, builder, Unit(), lane, builder.bitcast(words, allocation.WORDS), None
        )
        generation.function_for(out, root)
        table = slots.make_slots(out, out.struct_of(self._program.call_state))
        out = Emitter(context, builder, out.unit, lane, out.heap, table)
        given = dict(zip(self._arguments, rows, strict=True))
        passed = [given.get(value, NOTHING) for value, _ in self._edge.values]
        mark = allocation.Mark(builder, out.heap)
        result = generation.call(out, root, generation.passed(out, self._edge, passed))
        if out.unit.holds_arrays:
            mark.release_arrays()
        if out.unit.allocates:
            mark.rewind()
            sig.args[0].layout.uses.add("memory.allocate")
        returns_row = rows and root.result.type is not types.NEVER
        return result if returns_row else rows[0] if rows else context.get_dummy_value()


def compute_entry(environment: Environment, combine: object) -> Dispatcher:
    return _without_arguments(_Entry(environment, run_compute, (environment.spec.program, combine)))


def turn_entry(environment: Environment, totals: object) -> Dispatcher:
    return _without_arguments(_Entry(environment, run_turn, (environment.spec.program, totals)))


def _without_arguments(entry: _Entry) -> Dispatcher:
    def compute(typing: Typing, lane: Type) -> Typed:
        entry.typed()
        return numba_types.none(lane), entry.generate

    return intrinsic(compute)


def fold_entry(environment: Environment, kind: Kind, combine: object) -> Dispatcher:
    entry = _Entry(environment, run_fold, (kind, combine))

    def fold(typing: Typing, handle: Type, a: Type, b: Type) -> Typed:
        entry.typed(a, b)
        return a(handle, a, b), entry.generate

    return intrinsic(fold)
