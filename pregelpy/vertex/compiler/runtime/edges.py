"""`v.edges` and `v.in_edges`: ranges of the lane's arrays."""

from typing import Any

from pregelpy.vertex.compiler.forms import IN_EDGES, OUT_EDGES
from pregelpy.vertex.compiler.pointers import append, prefetch
from pregelpy.vertex.compiler.rules.columns import column_named
from pregelpy.vertex.compiler.rules.lane import note_use, the_lane
from pregelpy.vertex.compiler.rules.members import in_registers
from pregelpy.vertex.compiler.rules.memory import record
from pregelpy.vertex.compiler.runtime.columns import ReadOnly, Weights, weight_of
from pregelpy.vertex.compiler.runtime.requests import request_edit
from pregelpy.vertex.compiler.runtime.sequences import Sequence, place_in
from pregelpy.vertex.compiler.schema import AS_IT_IS, LOOK_AHEAD, TIMES_WEIGHT
from pregelpy.vertex.library.marks import unchecked
from pregelpy.vertex.state import SET_WEIGHT


def _other_end(edges: Any, arc: int) -> int:
    """`v.send(edge.target, ...)` then need not look the id up, and LLVM drops even its load."""
    lane = the_lane()
    lane.vertex.last_target = slot = edges.neighbors[arc]
    lane.vertex.last_id = id = lane.vertices.ids[slot]
    return id


def _entry(column: Any, edges: Any, arc: int) -> Any:
    if not isinstance(column, Weights) and the_lane().effects.mutates and edges.have_moved:
        arc = edges.origins[arc]
    return column.entry(arc)


@in_registers()
class OutEdge(ReadOnly):
    _arc: int
    shown_as = "an edge"

    @property
    def source(self) -> int:
        return the_lane().vertex.id

    @property
    @unchecked
    def target(self) -> int:
        lane = the_lane()
        edges = lane.out_edges
        # A loop would wait for memory at each target.
        if lane.combines and lane.effects.sends and not lane.vertex.form:
            ahead = min(self._arc + LOOK_AHEAD, edges.last_arc)
            prefetch(lane.outbox.messages, edges.neighbors[ahead])
        return _other_end(edges, self._arc)

    @property
    def weight(self) -> float:
        if (form := the_lane().vertex.form) > AS_IT_IS:
            return 1.0 if form == TIMES_WEIGHT else -0.0  # Adding 0.0 would change a -0.0.
        return weight_of(the_lane().out_edges, self._arc)

    @weight.setter
    def weight(self, weight: float) -> None:
        note_use("edge.weight=")
        row, weights = request_edit(SET_WEIGHT, self._arc, weight), the_lane().out_edges.weights
        append(the_lane().requests.overwritten, (self._arc, weights[self._arc]))
        weights[self._arc] = row

    def __getitem__(self, name: str) -> Any:
        return _entry(column_named(OUT_EDGES, name), the_lane().out_edges, self._arc)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OutEdge) and self._arc == other._arc

    def __hash__(self) -> int:
        return self._arc


@in_registers()
class InEdge(ReadOnly):
    _arc: int
    shown_as = "an incoming edge"

    @property
    def source(self) -> int:
        return _other_end(the_lane().in_edges, self._arc)

    @property
    def target(self) -> int:
        return the_lane().vertex.id

    @property
    def weight(self) -> float:
        return weight_of(the_lane().in_edges, self._arc)

    def __getitem__(self, name: str) -> Any:
        return _entry(column_named(IN_EDGES, name), the_lane().in_edges, self._arc)


@in_registers()
class Edges(Sequence):
    """The interpreter has a tuple here, so what needs more than a loop or an index makes one."""

    _edge: type
    _start: int
    _end: int
    shown_as, shown_like = "a sequence of edges", tuple

    @unchecked
    def __len__(self) -> int:
        return self._end - self._start

    @unchecked
    def item_at(self, at: int) -> Any:
        return record(self._edge, self._start + at)

    @unchecked
    def in_turns(self, form: int) -> Any:
        """The edges for a loop. With a `form`, the first may stand for all: see `edge_loops.py`."""
        if self._edge is not OutEdge:
            return self
        lane, end = the_lane(), self._end
        if form and not lane.out_edges.weight_step:  # All edges have the same weight.
            form = AS_IT_IS
        if form & lane.broadcasts.forms_of_loops and not lane.broadcasts.sent[lane.vertex.slot]:
            lane.vertex.form, end = form, min(self._start + 1, end)
        return record(Edges, OutEdge, self._start, end)

    @unchecked
    def has_item_at(self, at: int) -> bool:
        if at < self._end - self._start:
            return True
        the_lane().vertex.form = 0
        return False

    def __getitem__(self: Any, at: int | slice) -> Any:
        return tuple(self)[at] if isinstance(at, slice) else self.item_at(place_in(len(self), at))

    def __add__(self: Any, other: Any) -> Any:
        return tuple(self) + (other[:] if isinstance(other, Edges) else other)

    def __radd__(self: Any, other: Any) -> Any:
        return other + tuple(self)


@unchecked
def edges_in(edges: Any, cls: type) -> Edges:
    slot = the_lane().vertex.slot
    return record(Edges, cls, edges.starts[slot], edges.ends[slot])
