"""The part of a lane that every program has, as groups of typed fields.

Python and compiled code use the same names, such as `lane.inbox.messages`. Only a group's owner,
which its docstring names, writes to it from Python. Two groups belong to the kernels alone.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from pregelpy.base.arrays import Bytes, Column, Floats, Ids, Mask, Offsets, Slots
from pregelpy.model.kinds import FLOAT, INT, UNIT
from pregelpy.vertex.compiler.groups import FieldGroup, Log, group, offsets_of

# A vertex's flags. It is active in a superstep if the bit of that superstep's parity is set.
ACTIVE, HAS_MESSAGES, IS_RETIRED = 0b0011, 0b0100, 0b1000

# A loop prefetches this many arcs or vertices ahead, which is enough to cover a trip to memory.
LOOK_AHEAD, VERTICES_AHEAD = 32, 8

# The forms of a broadcast: what goes along each edge is the stored value, or its product or its
# sum with the edge's weight.
AS_IT_IS, TIMES_WEIGHT, PLUS_WEIGHT = 0b001, 0b010, 0b100
ALL_FORMS = AS_IT_IS | TIMES_WEIGHT | PLUS_WEIGHT

# The stages of `Pull`: fold all threads' messages for each ghost; give the combiner's identity to
# the slots that did not broadcast; deliver the outboxes; deliver the broadcasts of one form;
# move the broadcasts into the outboxes.
MERGE_GHOSTS, BLANK, COLLECT, FOLD_ROWS, SCATTER = range(5)

# The stages of `Sorting`.
COUNT, MAKE_ROOM, STORE = range(3)

# How far a `Batch` has come with the superstep that is under way.
UNDELIVERED, DELIVERING, DELIVERED, COMPUTING, COMPUTED = range(5)
#: The place of a `Log`'s length among its words.
LOG_LENGTH = 1

# A string stands for one of the program's own types.
Messages = Annotated[Column, "message"]
Words = NDArray[np.int64]


@group
class Counters(FieldGroup):
    """What one thread's calls did in this superstep. Owner: `native.backend`."""

    calls: int
    messages: int
    awake: int  # vertices that did not vote to halt
    requests: int  # rows added to the `RequestLogs`
    running_slot: Words  # kept outside the lane, so that it outlasts a bailout


@group
class Activated(FieldGroup):
    """The vertices that one thread made active. Owner: `native.frontier`."""

    count: int
    arcs: int  # of those that are listed


@group
class Pending(FieldGroup):
    """What one thread has sent, until it is delivered. Owner: `native.mailboxes`."""

    entries: int  # the filled ones of its outbox
    senders: int  # of broadcasts
    sender_arcs: int


@group
class Outbox(FieldGroup):
    """Where one thread's `send` puts messages. Owner: `native.mailboxes`."""

    messages: Messages  # with a combiner: one for each slot
    filled: Mask
    log: Annotated[Log, {"slot": INT, "message": "message"}]  # without a combiner
    places: Words  # this thread's row of `Sorting.places`


@group
class RequestLogs(FieldGroup):
    """What one thread's calls leave for the barrier. Owner: `native.backend`."""

    remote: Annotated[Log, {"target": INT, "sender": INT, "message": "message"}]
    edits: Annotated[Log, {"action": INT, "sender": INT, "target": INT, "weight": FLOAT}]
    overwritten: Annotated[Log, {"arc": INT, "weight": FLOAT}]  # to repeat a call that failed
    new_vertices: Annotated[Log, {"id": INT, "sender": INT, "value": "value"}]


@group
class Memory(FieldGroup):
    """Owner: `native.memory`."""

    heap: Words


@group
class Running(FieldGroup):
    """The vertex whose call is under way. Only kernels use it."""

    slot: int
    id: int
    degree: int
    flags: int  # as they will be after the call
    last_target: int  # the slot of the `edge.target` that was last read
    last_id: int  # of that slot
    form: int  # of the broadcast, during a turn that stands for a whole loop over edges; else 0
    first_message: int
    end_of_messages: int


@group
class EffectFlags(FieldGroup):
    """The program's `Effects` of the same names. `load_lane` writes them as constants."""

    assigns_value: int
    assigns_memo: int
    reads_edges: int
    sends: int
    mutates: int
    allocates: int


@group
class State(FieldGroup):
    """Owner: `native.backend`."""

    superstep: int
    seed: int
    entropy: int  # the seed of the functions of `random`
    values: Annotated[Column, "value"]
    memos: Annotated[Column, "memo"]


@group
class Frontier(FieldGroup):
    """Which vertices run next. Owner: `native.frontier`."""

    flags: Bytes
    active_bit: int  # the bit of `ACTIVE` for this superstep
    slots: Slots
    is_listed: int  # whether `slots` is complete, as it is in a sparse superstep
    prefetches: int  # set where following `slots` would miss the cache


@group
class Vertices(FieldGroup):
    """Owner: `native.topology`."""

    ids: Ids
    num_owned: int
    num_slots: int
    num_in_graph: int
    are_ranks: int  # whether the ids stand for others of the user's, such as strings


@group
class Edges(FieldGroup):
    """The edges of one direction. Owner: `native.topology`."""

    starts: Offsets
    ends: Offsets
    neighbors: Slots
    last_arc: int
    weights: Annotated[Floats, FLOAT]
    weight_step: int  # 0 in a graph without weights, whose arcs all share a single 1.0
    have_moved: (
        int  # whether a mutation has left the arcs in other places than their columns' entries
    )
    origins: Words  # if so, the place of each arc's entries


@group
class IdIndex(FieldGroup):
    """Finds the slot of an id. Owner: `native.topology`."""

    slots: Slots  # by rising id
    ids: Ids  # rising; not needed if they are consecutive
    last: int  # the place of the highest
    lowest: int
    highest: int
    is_consecutive: int


@group
class Chunks(FieldGroup):
    """Ranges of slots, which threads take one after another. Owner: `native.schedule`."""

    bounds: Offsets
    count: int
    next: Words


@group
class Inbox(FieldGroup):
    """The delivered messages. Owner: `native.mailboxes`."""

    messages: Messages
    starts: Offsets  # without a combiner: where each vertex's messages are
    counts: Words
    first_free: int  # the place of the first message that a push stores


@group
class Broadcasts(FieldGroup):
    """What vertices sent along all their edges. Owner: `native.mailboxes`."""

    messages: Messages  # one more than there are slots: the last is for the combiner's identity
    sent: Bytes  # each slot's form, or 0
    senders: Slots  # complete after a sparse superstep
    forms_of_loops: int  # those in which a loop over edges may be stored


@group
class Outboxes(FieldGroup):
    """All threads' outboxes, end to end. Owner: `native.mailboxes`."""

    messages: Messages
    filled: Mask
    entries: Words  # the filled ones; complete after a sparse superstep
    logs: Words  # without a combiner: the address of each thread's log
    num_logs: int  # of those that may hold messages


@group
class Pull(FieldGroup):
    """What a dense delivery reads. Owner: `native.mailboxes`."""

    stage: int
    num_outboxes: int
    form: int  # of the broadcasts that it reads
    is_only_form: int
    all_broadcast: int  # whether `broadcasts.sent` need not be looked at
    starts: Offsets
    ends: Offsets
    sources: Slots
    weights: Annotated[Floats, FLOAT]
    last_arc: int


@group
class Sorting(FieldGroup):
    """A counting sort of all threads' logs into the inbox. Owner: `native.mailboxes`."""

    stage: int
    places: Words  # for each thread and slot: first a count, then where the next message goes
    num_threads: int
    room_taken: Words


@group
class ColumnBuffers(FieldGroup):
    """Of a column or its lists' items. They follow the header. Owner: `native.graph_columns`."""

    valid: Bytes  # a bit for each entry, if some are missing
    data: Annotated[Column, UNIT]  # numbers, bits, codes or offsets: see `readers.py`
    texts: Words  # for each code, an address and a length
    comparands: Words  # for each of the effects' `comparands`, its address in `texts`, or 0


@group
class Batch(FieldGroup):
    """The loop over sparse supersteps. Each list ends with a 0. Owner: `native.batches`."""

    first: int  # superstep
    most: int
    done: int
    stage: int
    has_returned: int  # and not raised
    clock: int
    nanoseconds: int  # after which no further superstep starts
    started: int
    now: int
    push: int  # the addresses of kernels
    compute: int
    turn: int  # 0 if there is neither a master nor an aggregator
    masters_lane: int
    log: int  # the address of the outbox's
    most_pushed: int
    inbox_room: int
    most_listed: int
    arcs_per_call: int  # 0 if calls walk no edges
    sent_arena: int  # the addresses of the arenas of messages, or 0
    read_arena: int
    watched: Words  # pairs of an address and a word; Python takes over once another is there
    to_master: Words  # pairs of the addresses of a word and of its copy
    from_master: Words
    to_record: Words  # the same, for the first record
    record_bytes: int


class Lane:
    """The groups in their order in memory."""

    # Kernels change these, and copy them back.
    counters: Counters
    activated: Activated
    pending: Pending
    # Each thread has its own of these too.
    outbox: Outbox
    requests: RequestLogs
    memory: Memory
    vertex: Running
    effects: EffectFlags
    # These are the same for all threads.
    state: State
    frontier: Frontier
    vertices: Vertices
    out_edges: Edges
    in_edges: Edges
    id_index: IdIndex
    chunks: Chunks
    inbox: Inbox
    broadcasts: Broadcasts
    outboxes: Outboxes
    pull: Pull
    sorting: Sorting
    batch: Batch

    def __init__(self, memory: Bytes) -> None:
        for name, (cls, offset) in GROUPS.items():
            setattr(self, name, cls.from_buffer(memory.data, offset))


class CompiledLane(Lane):
    """What kernels see besides the groups. It depends on the program."""

    value: Any  # of the running vertex, packed
    memo: Any
    combines: bool
    first_wins: bool  # whether the combiner is `pp.First`
    fold: Callable[[Any, Any], Any]  # the combiner
    compute: Callable[[], None]  # on the running vertex


GROUPS, HEADER_BYTES = offsets_of(Lane)
CHANGED_BYTES, SHARED_FROM = GROUPS["outbox"][1], GROUPS["state"][1]
