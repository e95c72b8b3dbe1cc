"""The steps with which pushes and pulls put a message into an inbox."""

from pregelpy.vertex.compiler.handles import inlined
from pregelpy.vertex.compiler.schema import HAS_MESSAGES, IS_RETIRED, CompiledLane
from pregelpy.vertex.compiler.values import Packed


@inlined
def activate(lane: CompiledLane, slot: int, flags: int, is_listed: int) -> None:
    """For a vertex's first message of the superstep. One that was awake is not counted again."""
    frontier, activated = lane.frontier, lane.activated
    frontier.flags[slot] = HAS_MESSAGES | frontier.active_bit
    if is_listed:
        frontier.slots[activated.count] = slot
    activated.count += flags == 0


@inlined
def combine_into_inbox(lane: CompiledLane, slot: int, message: Packed, is_listed: int) -> None:
    flags, inbox = lane.frontier.flags[slot], lane.inbox.messages
    if flags < HAS_MESSAGES:
        inbox[slot] = message
        activate(lane, slot, flags, is_listed)
    elif not (lane.first_wins or flags & IS_RETIRED):
        inbox[slot] = lane.fold(inbox[slot], message)
