"""The methods of `v` and of the aggregators, in compiled code."""

import operator
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic, overload

from pregelpy.base.kernel import INLINED
from pregelpy.base.lowering import Type, Typed, Typing
from pregelpy.model.kinds import FLOAT, INT, Kind
from pregelpy.vertex.compiler.errors import Bailout
from pregelpy.vertex.compiler.handles import LANE, SELF, VERTEX, Handle, switch_to
from pregelpy.vertex.compiler.pointers import append
from pregelpy.vertex.compiler.schema import IS_RETIRED, CompiledLane
from pregelpy.vertex.compiler.sequences import Edge, parts_of
from pregelpy.vertex.compiler.values import Packed, pack, packed_like, require_fit, unpacked
from pregelpy.vertex.state import ADD_EDGE, REMOVE_EDGE, REMOVE_VERTEX, SET_WEIGHT

#: The role that shows an aggregator's or a parameter's fields to the engine alone.
STORAGE = "storage_of_{}"

inlined = numba.njit(**INLINED)
lane_of: Callable[[Handle], CompiledLane] = switch_to(LANE)
self_of, vertex_of, storage_of = map(switch_to, (SELF, VERTEX, STORAGE))


def _converter(kind: Kind | str, what: str) -> Dispatcher:
    """An intrinsic that packs a user's value as `kind`, or as the program's type of that name."""

    def converted(typing: Typing, lane: Handle, value: Type) -> Typed:
        wanted = lane.layout.kinds[kind] if isinstance(kind, str) else kind
        require_fit(wanted, value, what)
        signature = (types.int64 if kind == INT else Packed(wanted))(lane, value)
        return signature, lambda c, b, _, args: pack(c, b, wanted, args[1], value)

    return intrinsic(converted)


as_message, as_value = _converter("message", "the message"), _converter("value", "the value")
as_id, as_weight = _converter(INT, "the target"), _converter(FLOAT, "the weight")


@inlined
def combine_into_outbox(lane: CompiledLane, slot: int, message: Packed) -> None:
    """Each thread has an outbox of its own, so none needs a lock."""
    outbox = lane.outbox
    if outbox.filled[slot]:
        outbox.messages[slot] = lane.fold(outbox.messages[slot], message)
        return
    outbox.messages[slot] = message
    outbox.filled[slot] = 1
    if lane.frontier.is_listed:
        lane.outboxes.entries[lane.pending.entries] = slot
    lane.pending.entries += 1


@inlined
def append_to_outbox(lane: CompiledLane, slot: int, message: Packed) -> None:
    append(lane.outbox.log, (slot, message))


@inlined
def find_slot(lane: CompiledLane, target: int) -> int:
    """-1 if this shard does not know the id."""
    index, low, high = lane.id_index, 0, lane.vertices.num_slots - 1
    if not index.lowest <= target <= index.highest:
        return -1
    if index.is_consecutive:
        return index.slots[target - index.lowest]
    while low < high:
        middle = (low + high) >> 1
        if index.ids[middle] < target:
            low = middle + 1
        else:
            high = middle
    return index.slots[low] if index.ids[low] == target else -1


@inlined
def send(v: Handle, target: int, message: Any) -> None:
    lane = lane_of(v)
    receiver, packed, slot = as_id(lane, target), as_message(lane, message), lane.vertex.last_target
    lane.counters.messages += 1
    if lane.vertices.ids[slot] != receiver:
        slot = find_slot(lane, receiver)
    if slot >= 0:
        lane.put_in_outbox(slot, packed)
    else:
        append(lane.requests.remote, (receiver, lane.vertex.id, packed))
        lane.counters.requests += 1


@inlined
def send_to_neighbors(v: Handle, message: Any) -> None:
    """Store one value, for delivery to push or for the neighbours to pull."""
    lane = lane_of(v)
    slot, degree, packed = lane.vertex.slot, lane.vertex.degree, as_message(lane, message)
    broadcasts, edges, pending = lane.broadcasts, lane.out_edges, lane.pending
    lane.counters.messages += degree
    if broadcasts.sent[slot]:  # there is room for one broadcast only
        for arc in range(edges.offsets[slot], edges.offsets[slot + 1]):
            lane.put_in_outbox(edges.neighbors[arc], packed)
    elif degree:
        broadcasts.messages[slot] = packed
        broadcasts.sent[slot] = 1
        pending.sender_arcs += degree
        if lane.frontier.is_listed:
            broadcasts.senders[pending.senders] = slot
        pending.senders += 1


@inlined
def vote_to_halt(v: Handle) -> None:
    lane_of(v).vertex.flags &= IS_RETIRED


@inlined
def retire(v: Handle) -> None:
    lane_of(v).vertex.flags = IS_RETIRED


@inlined
def in_degree(v: Handle) -> int:
    offsets, slot = lane_of(v).in_edges.offsets, lane_of(v).vertex.slot
    return offsets[slot + 1] - offsets[slot]


@inlined
def _edit(lane: CompiledLane, action: int, target: int, weight: float) -> Packed:
    packed = as_weight(lane, weight)
    if unpacked(packed) != unpacked(packed):
        raise Bailout("a weight is NaN")
    append(lane.requests.edits, (action, lane.vertex.id, target, packed))
    lane.counters.requests += 1
    return packed


@inlined
def set_weight(edge: Edge, weight: float) -> None:
    lane, arc = parts_of(edge)
    lane.out_edges.weights[arc] = _edit(lane, SET_WEIGHT, arc, weight)


@inlined
def add_edge(v: Handle, target: int, weight: float = 1.0) -> None:
    _edit(lane_of(v), ADD_EDGE, as_id(v, target), weight)


@inlined
def remove_edge(v: Handle, target: int) -> None:
    _edit(lane_of(v), REMOVE_EDGE, as_id(v, target), 0.0)


@inlined
def add_vertex(v: Handle, id: int, value: Any) -> None:
    lane = lane_of(v)
    if lane.vertices.are_ranks:
        raise Bailout("the ids are no plain integers")
    append(lane.requests.new_vertices, (as_id(lane, id), lane.vertex.id, as_value(lane, value)))
    lane.counters.requests += 1


@inlined
def remove(v: Handle) -> None:
    _edit(lane_of(v), REMOVE_VERTEX, 0, 0.0)
    retire(v)


@inlined
def add(aggregator: Handle, value: Any) -> None:
    partial = storage_of(aggregator)
    packed = packed_like(partial.added, value, "what is added to an aggregator")
    partial.added = partial.fold(partial.added, packed) if partial.filled else packed
    partial.filled = 1


@inlined
def add_keyed(aggregator: Handle, key: Any, id: int) -> None:
    if key != key:
        raise Bailout("a key is NaN")
    add(aggregator, (key, id))


def fold_with(function: Dispatcher, is_method: bool) -> Dispatcher:
    """A user's own reducing function, as a method that takes and returns packed values."""

    def by_function(handle: Handle, a: Packed, b: Packed) -> Packed:
        return packed_like(a, function(unpacked(a), unpacked(b)), "the reducer's result")

    def by_method(handle: Handle, a: Packed, b: Packed) -> Packed:
        combined = function(self_of(handle), unpacked(a), unpacked(b))
        return packed_like(a, combined, "the combiner's result")

    fold = by_method if is_method else by_function
    fold.__qualname__ = f"fold_{function.py_func.__qualname__}"
    return inlined(fold)


@overload(operator.getitem, jit_options=INLINED, strict=False)
def _per_vertex_value(parameter: Type, v: Type) -> Callable[..., object] | None:
    def value(parameter: Handle, v: Handle) -> object:
        vertex, stored = lane_of(parameter).vertex, storage_of(parameter)
        if v.id != vertex.id:
            raise Bailout("a PerVertex parameter is read for another vertex")
        return unpacked(stored.by_slot[vertex.slot * stored.is_given])

    return value if _is_per_vertex(parameter) else None


@overload(bool, jit_options=INLINED, strict=False)
def _per_vertex_is_given(parameter: Type) -> Callable[..., bool] | None:
    def is_given(parameter: Handle) -> bool:
        return storage_of(parameter).is_given != 0

    return is_given if _is_per_vertex(parameter) else None


def _is_per_vertex(handle: Type) -> bool:
    roles = handle.layout.roles if isinstance(handle, Handle) else {}
    return bool(roles) and "by_slot" in roles.get(STORAGE.format(handle.role), ())
