"""Turning a bailout of compiled code into the user's error, or into a reason to interpret."""

from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from pregelpy.base.errors import PregelError, Reason, Uncompilable, vertex_label
from pregelpy.model.user_errors import reason_at
from pregelpy.vertex.assignments import placed_in_compute
from pregelpy.vertex.compiler.build import Kernel
from pregelpy.vertex.compiler.errors import CHANGES_SHARED, INSTEAD, Bailout, SumOverflow
from pregelpy.vertex.compiler.heap import OFFSETS
from pregelpy.vertex.native.columns import column_of
from pregelpy.vertex.native.frontier import ActiveSet
from pregelpy.vertex.native.lanes import Lanes
from pregelpy.vertex.native.mailboxes import Mailboxes
from pregelpy.vertex.native.memory import Memory
from pregelpy.vertex.native.topology import Topology
from pregelpy.vertex.native.variables import Variables
from pregelpy.vertex.spec import ProgramSpec

_OUT_OF_MEMORY = "memory is running out: do values, memos or messages grow without bound?"
_KEEPS_GARBAGE = (
    f"it frees nothing until a call ends, and this call filled the memory{INSTEAD}"
    "change a container in place, and do not copy it in each turn of a loop"
)
_AVOID = "test for this case beforehand, or pass compile=False"


class _Failure(NamedTuple):
    slot: int
    error: Exception
    place: int  # see `FAILED_AT`


@dataclass
class Failures:
    _spec: ProgramSpec
    _topology: Topology
    _lanes: Lanes
    _compute: Kernel
    _active: ActiveSet
    _mailboxes: Mailboxes
    _variables: Variables
    _memory: Memory

    def raise_if_final(self, error: Exception) -> None:
        """Raise the errors that an interpreted run would meet too."""
        if isinstance(error, MemoryError):
            raise error
        if isinstance(error, SumOverflow):
            problem = "OverflowError: the int does not fit in 64 bits"
            raise PregelError(f"{self._spec.name}'s combiner or aggregator: {problem}") from None

    def raise_for_delivery(self, error: Exception) -> NoReturn:
        self.raise_if_final(error)
        raise Uncompilable(f"its combiner met what compiled code cannot do: {error}") from None

    def raise_for(self, errors: dict[int, Exception]) -> NoReturn:
        """Raise what the interpreter raises for the lowest id that fails."""
        slot, error, place = self._lowest_failure(errors)
        vertex = vertex_label(self._topology.ids[slot])
        who = f"vertex {vertex} in superstep {self._lanes.first.state.superstep}"
        if isinstance(error, MemoryError) and self._memory.drop_scratch():
            error = Bailout(_KEEPS_GARBAGE)
        if isinstance(error, MemoryError):  # The interpreter might take all that is left.
            reason = self._placed(place, _OUT_OF_MEMORY, "")
            raise PregelError(f"{self._spec.name}.compute() of {who}: {reason}")
        # The first would change a global once too often, and the second may take long.
        if str(error) not in (CHANGES_SHARED, _KEEPS_GARBAGE):
            self._repeat(slot)
        self.raise_if_final(error)
        cause, _, advice = str(error).partition(INSTEAD)
        problem = f"for {who}, compiled code would differ from Python, since {cause}"
        raise Uncompilable(reasons=[self._placed(place, problem, advice or _AVOID)])

    def _placed(self, place: int, problem: str, advice: str) -> Reason:
        number, offset = divmod(place, OFFSETS)
        if not number:
            return placed_in_compute(self._spec, Reason(problem=problem, advice=advice))
        return reason_at(self._spec.codes[number - 1], offset, problem, advice)

    def _repeat(self, slot: int) -> None:
        from pregelpy.vertex.interpreter.backend import repeat_call
        from pregelpy.vertex.interpreter.vertex import CallContext

        spec, receivers = self._spec, self._active.receivers()
        inbox = column_of(spec.message, self._mailboxes.inbox_of(receivers[receivers == slot])[1])
        values, memos = self._variables.columns(slice(slot, slot + 1))
        given = *spec.value.to_list(values), *spec.memo.to_list(memos), spec.message.to_list(inbox)
        self._restore_weights()
        shard, vertex = self._topology.as_shard(), self._topology.ids[slot : slot + 1]
        context = CallContext(spec, shard, self._lanes.first.vertices.num_in_graph)
        context.superstep = self._lanes.first.state.superstep
        repeat_call(context, int(shard.slots_of(vertex)[0]), *given)

    def _restore_weights(self) -> None:
        """A call reads back the weights that it assigns, so they are stored before it ends."""
        for log in (lane.requests.overwritten for lane in self._lanes.all):
            if log.length:
                arcs, firsts = np.unique(log.rows()["arc"], return_index=True)
                self._lanes.first.out_edges.weights[arcs] = log.rows()["weight"][firsts]

    def _failure_of(self, thread: int, error: Exception) -> _Failure:
        slot = int(self._lanes.all[thread].counters.running_slot[0])
        return _Failure(slot, error, self._memory.failed_at(thread))

    def _lowest_failure(self, errors: dict[int, Exception]) -> _Failure:
        """Threads and storage order decide who fails first, so try the lower ids that are left."""
        ids = self._topology.ids
        first = min(map(self._failure_of, errors, errors.values()), key=lambda x: ids[x.slot])
        if isinstance(first.error, MemoryError):
            return first
        left = self._active.not_yet_run()
        left = left[ids[left] < ids[first.slot]]
        self._active.list_only(left[np.argsort(ids[left])])
        self._lanes.first.counters.awake = 0
        self._mailboxes.restart_lists()
        try:
            self._compute(self._lanes.addresses[0])
        except Exception as lower:
            return self._failure_of(0, lower)
        return first
