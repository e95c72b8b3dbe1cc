"""A vertex program's types, and the members of `self` that `compute()` may need."""

import functools

from pregelpy.base.errors import ParameterError
from pregelpy.model import infer_kinds, kinds, reducers
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.model.program import aggregators_of
from pregelpy.model.reducers import Reduce, Reducer
from pregelpy.model.row_kinds import row_kind, stored_kind
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.hashing import masks
from pregelpy.vertex.reach import Reach

#: A reducer, or the name of a method.
Combiner = Reducer | str


def kinds_of(program: VertexProgram) -> dict[str, Kind]:
    declared = {name: getattr(program, f"{name}_type") for name in ("value", "message", "memo")}
    return {
        n: UNIT if t in (None, type(None)) else infer_kinds.kind_of(t) for n, t in declared.items()
    }


class ProgramSpec(Reach):
    """The key of the disk cache is needed before any code is typed, so members are found by the
    names in the bytecode. No array is built on their word. A member that is missed does not
    compile, and the interpreter finds it on `self`."""

    program: VertexProgram

    def __init__(self, program: VertexProgram, seed: int = 0) -> None:
        super().__init__(program)
        self.name, self.seed = type(program).__name__, seed
        self.kinds = kinds_of(program)
        self.value, self.message, self.memo = self.kinds.values()
        #: Whether all three are of plain numbers.
        self.typed = not any(kind.holds_objects for kind in self.kinds.values())
        self.stored_kinds = {n: stored_kind(x) for n, x in self.kinds.items()}
        self.stored_kinds["message"] = self.message
        self.row_kinds = {name: row_kind(kind) for name, kind in self.stored_kinds.items()}
        self.combiner = self._visit_hooks()
        #: Messages that hold objects are combined only when their receiver runs.
        self.delivery_combiner = None if self.message.holds_objects else self.combiner
        for kind in self.kinds.values():
            self.visit_kind(kind)

    @functools.cached_property
    def hashes(self) -> bool:
        """Whether ints may pass 64 bits on the way, as long as those that are kept fit."""
        return any(masks(function, self.attributes.values()) for function in self.functions)

    def _visit_hooks(self) -> Combiner | None:
        """Returns the combiner, once it is checked."""
        self.visit_name("compute")
        combiner = self.program.combiner
        if isinstance(combiner, str) and callable(getattr(self.program, combiner, None)):
            self.visit_name(combiner)
        elif isinstance(combiner, Reduce):
            self.visit(combiner.function, ())
        elif not isinstance(combiner, Reducer | None):
            raise ParameterError(
                f"{self.name}.combiner must be a reducer such as pp.Sum(float), or the name of a "
                f"method, not {combiner!r}"
            )
        logical = isinstance(combiner, reducers.And | reducers.Or)
        adds = isinstance(combiner, reducers.Sum)
        if (logical and self.message != kinds.BOOL and not self.message.holds_objects) or (
            adds and self.message == kinds.BOOL
        ):
            name = type(combiner).__name__
            raise ParameterError(f"{self.name}: {name} cannot combine {self.message} messages")
        return combiner


class MasterSpec(ProgramSpec):
    """The members that `master_compute()` may need, on the master's copy, and all aggregators."""

    def _visit_hooks(self) -> None:
        for name in ("master_compute", *aggregators_of(self.program)):
            self.visit_name(name)
