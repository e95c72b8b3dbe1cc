"""`v` in compiled code, and the functions through which the kernels enter the user's code."""

import random
from typing import Any

import numpy as np

from pregelpy.model.kinds import Fixed, Kind
from pregelpy.model.vertex_program import running_vertex
from pregelpy.vertex.compiler import forms
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.rules.columns import column_named
from pregelpy.vertex.compiler.rules.lane import address_in, kind_named, note_use, the_lane
from pregelpy.vertex.compiler.rules.members import overrides
from pregelpy.vertex.compiler.rules.memory import call_state, is_like
from pregelpy.vertex.compiler.rules.packing import pack
from pregelpy.vertex.compiler.rules.unpacking import unpack
from pregelpy.vertex.compiler.runtime import requests
from pregelpy.vertex.compiler.runtime.columns import ReadOnly
from pregelpy.vertex.compiler.runtime.edges import Edges, InEdge, OutEdge, edges_in
from pregelpy.vertex.compiler.schema import IS_RETIRED
from pregelpy.vertex.library import iteration
from pregelpy.vertex.library.marks import sends, shared, unchecked
from pregelpy.vertex.library.randomness import MersenneTwister, VertexRandom
from pregelpy.vertex.library.registry import replaces
from pregelpy.vertex.state import ADD_EDGE, REMOVE_EDGE, REMOVE_VERTEX

_DRAWING = (
    "random uniform gauss normalvariate expovariate randrange randint choice choices sample "
    "shuffle getrandbits"
)


def _read(name: Any) -> Any:
    """Objects are unpacked once in a call, so that aliases see each other's changes."""
    kind, state = kind_named(name), call_state()
    if not kind.holds_objects:
        return unpack(kind, getattr(the_lane(), name), Arena.VALUES)
    if not getattr(state, "has_" + name):
        _write(name, _unpacked_value() if name == "value" else _unpacked_memo())
    return getattr(state, name)


@shared
def _unpacked_value() -> Any:
    return unpack(kind_named("value"), the_lane().value, Arena.VALUES)


@shared
def _unpacked_memo() -> Any:
    return unpack(kind_named("memo"), the_lane().memo, Arena.VALUES)


def _write(name: str, value: Any) -> None:
    if kind_named(name).holds_objects:
        setattr(call_state(), name, value)
        setattr(call_state(), "has_" + name, True)
    else:
        _store(name, value)


def _store(name: str, value: Any) -> None:
    setattr(the_lane(), name, pack(kind_named(name), value, Arena.VALUES, "v." + name))


def _packed(message: Any) -> Any:
    return pack(kind_named("message"), message, Arena.MESSAGES, "the message")


class Vertex(ReadOnly):
    shown_as = "v"
    value = property(lambda _: _read("value"), lambda _, value: _write("value", value))
    memo = property(lambda _: _read("memo"), lambda _, memo: _write("memo", memo))
    id = property(lambda _: the_lane().vertex.id)
    degree = property(lambda _: the_lane().vertex.degree)
    superstep = property(lambda _: the_lane().state.superstep)
    num_vertices = property(lambda _: the_lane().vertices.num_in_graph)
    in_degree = property(lambda _: len(edges_in(the_lane().in_edges, InEdge)))

    @property
    def edges(self) -> Edges:
        note_use("v.edges")
        return edges_in(the_lane().out_edges, OutEdge)

    @property
    def in_edges(self) -> Edges:
        note_use("v.in_edges")
        return edges_in(the_lane().in_edges, InEdge)

    @property
    def random(self) -> VertexRandom:
        state = call_state()
        if not state.has_random:
            state.random, state.has_random = _stream(the_lane().state.seed), True
        return state.random

    def __getitem__(self, name: str) -> Any:
        return column_named(forms.VERTEX, name).entry(the_lane().vertex.slot)

    @sends
    def send(self, target: int, message: Any) -> None:
        requests.send(requests.as_id(target), _packed(message))

    def send_to_neighbors(self, message: Any) -> None:
        note_use("v.send_to_neighbors")
        requests.broadcast(_packed(message))

    def vote_to_halt(self) -> None:
        the_lane().vertex.flags &= IS_RETIRED

    def retire(self) -> None:
        the_lane().vertex.flags = IS_RETIRED

    def add_edge(self, target: int, weight: float = 1.0) -> None:
        requests.request_edit(ADD_EDGE, requests.as_id(target), weight)

    def remove_edge(self, target: int) -> None:
        requests.request_edit(REMOVE_EDGE, requests.as_id(target), 0.0)

    def add_vertex(self, id: int, value: Any) -> None:
        lane = the_lane()
        if lane.vertices.are_ranks:
            raise ValueError("the ids are no plain integers")
        row = pack(kind_named("value"), value, Arena.MESSAGES, "the value")
        requests.request(lane.requests.new_vertices, (requests.as_id(id), lane.vertex.id, row))

    def remove(self) -> None:
        requests.request_edit(REMOVE_VERTEX, 0, 0.0)
        self.retire()


VERTEX = Vertex()
replaces(running_vertex)(lambda: VERTEX)


@shared
def _stream(seed: int) -> VertexRandom:
    return VertexRandom(seed, the_lane().vertex.id, the_lane().state.superstep)


def _modules_stream() -> Any:
    """The functions of `random` draw from a stream for each call, so threads share nothing."""
    state = call_state()
    if not state.has_modules_stream:
        state.modules_stream, state.has_modules_stream = _stream(the_lane().state.entropy), True
    return state.modules_stream


def _draw_by(name: str) -> None:
    @replaces(getattr(random, name))
    def draw(*arguments: Any, **named: Any) -> Any:
        return getattr(_modules_stream(), name)(*arguments, **named)


for _name in _DRAWING.split():
    _draw_by(_name)


@replaces(random.seed)
def _seed(a: int | None = None) -> None:
    call_state().modules_stream, call_state().has_modules_stream = MersenneTwister(a), True


@overrides(sum)
def _sum(iterable: Any, /, start: Any = 0) -> Any:
    """The sum of an empty inbox of vectors is a vector, as in the interpreter."""
    kind = kind_named("message")
    if not is_like(iterable, call_state().messages):
        return iteration.sum_(iterable, start)
    if not isinstance(kind, Fixed):  # Their order is not fixed, so neither is the rounding.
        return iteration.plain_sum(iterable, start)
    total = np.zeros(kind.length, kind.element.dtype) + start
    for vector in iterable:
        total += vector
    return total


def start_call() -> None:
    state = call_state()
    state.messages = None
    state.has_value = state.has_memo = state.has_random = state.has_modules_stream = False


@unchecked
def run_compute(program: Any, combine: Any) -> None:
    """`combine` is given if the messages hold objects, which delivery leaves as they are."""
    start_call()
    lane, state = the_lane(), call_state()
    first, end = lane.vertex.first_message, lane.vertex.end_of_messages
    rows = address_in(lane.inbox.messages, first)
    messages = list.from_row(kind_named("message"), rows, end - first, Arena.MESSAGES)
    if combine is not None:
        messages = _combined(messages, combine)
    state.messages = messages
    program.compute(VERTEX, messages)
    if state.has_value:
        _store("value", state.value)
    if state.has_memo:
        _store("memo", state.memo)


def _combined(messages: list[Any], combine: Any) -> list[Any]:
    if len(messages) < 2:
        return messages
    total = messages[0]
    for at in range(1, len(messages)):
        total = combine(total, messages[at])
    return [total]


def run_fold(kind: Kind, combine: Any, a: Any, b: Any) -> Any:
    """For rows of plain numbers."""
    start_call()
    total = combine(unpack(kind, a, Arena.SCRATCH), unpack(kind, b, Arena.SCRATCH))
    return pack(kind, total, Arena.SCRATCH, "the reducer's result")
