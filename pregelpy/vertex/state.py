"""What the compiled and the interpreted backend have in common, so either can take over."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from pregelpy.base.arrays import Bytes, Column, Floats, Ids, Indices, Mask
from pregelpy.model.batches import Batch, BatchRequest
from pregelpy.model.rows import Rows
from pregelpy.storage.collective import joined, portable

if TYPE_CHECKING:
    from pregelpy.storage.editable import EditableShard

NO_IDS = np.empty(0, np.int64)
# These are stored in checkpoints, so they must never be renumbered.
ASLEEP, AWAKE, RETIRED = range(3)

SET_WEIGHT, REMOVE_EDGE, ADD_EDGE, REMOVE_VERTEX, ADD_VERTEX = range(5)
# A request to change the graph. For SET_WEIGHT, `target` is the arc's place in the shard.
EDIT = np.dtype([("action", "i8"), ("sender", "i8"), ("target", "i8"), ("weight", "f8")])
# What checkpoints call the fields of a `VertexState`.
_STORED_NAMES = ("ids", "values", "memos", "status", "mail_to", "mail")


class VertexState(NamedTuple):
    """Vertices between two supersteps, with their messages delivered. Keyed by id."""

    ids: Ids
    values: Column
    memos: Column
    status: Bytes
    receivers: Ids
    messages: Column

    def where(self, vertices: Column | slice, messages: Mask | slice) -> "VertexState":
        kept = (column[vertices] for column in (self.ids, self.values, self.memos, self.status))
        return VertexState._make([*kept, self.receivers[messages], self.messages[messages]])

    def extended(self, added: "NewVertices", memos: Column) -> "VertexState":
        old: list[Column] = [self.ids, self.values, self.memos, self.status]
        new: list[Column] = [added.ids, added.values, memos, np.full(len(memos), AWAKE, np.uint8)]
        columns = (np.concatenate(pair) for pair in zip(old, new, strict=True))
        return VertexState._make([*columns, self.receivers, self.messages])

    def portable(self) -> dict[str, object]:
        return dict(zip(_STORED_NAMES, map(portable, self), strict=True))

    @classmethod
    def join(cls, parts: Sequence[Mapping[str, object]]) -> "VertexState":
        return cls(*(joined([part[name] for part in parts]) for name in _STORED_NAMES))


class MessageBatch(NamedTuple):
    """Messages that are addressed by id."""

    targets: Ids
    senders: Ids
    messages: Column | Rows

    def where(self, chosen: Indices | Mask) -> "MessageBatch":
        return MessageBatch(self.targets[chosen], self.senders[chosen], self.messages[chosen])


class NewVertices(NamedTuple):
    ids: Ids
    senders: Ids
    values: Column

    def where(self, chosen: Indices | Mask) -> "NewVertices":
        return NewVertices(self.ids[chosen], self.senders[chosen], self.values[chosen])


class Additions(NamedTuple):
    """What one worker has to add."""

    vertices: NewVertices  # by rising id
    ghosts: Ids  # rising
    sources: Ids
    targets: Ids
    weights: Floats


class Requests(NamedTuple):
    """What a superstep's calls asked for that the backend cannot do by itself."""

    remote: MessageBatch | None  # messages to vertices that the backend could not find
    edits: Column | None
    new_vertices: NewVertices | None


class TracedCall(NamedTuple):
    superstep: int
    id: int
    received: list[Any]
    value: Any
    sent: list[tuple[int, Any]]
    halted: bool


class Follower(Protocol):
    """The part of a backend that keeps it running on a shard that changes in place."""

    def before_changes(self, graph: "EditableShard", returning: Ids) -> None:
        """`returning` are removed vertices that are about to be added again."""

    def can_follow(self, graph: "EditableShard", added: Additions) -> bool: ...

    def follow(self, graph: "EditableShard", num_vertices: int) -> None: ...

    def take_additions(self, added: Additions, slots: Indices) -> None:
        """After `follow`. `slots` are those of the new vertices."""


class Backend(Protocol):
    """Runs `compute()` over one shard."""

    #: Whether `assign` must be called before each superstep, even with nothing assigned.
    watches: bool

    def load(self, saved: VertexState | None) -> None:
        """None starts every vertex awake, with its starting value."""

    def export(self) -> VertexState: ...

    def values(self) -> tuple[Column, Column]:
        """The values and the memos, by slot."""

    def value_rows(self) -> Rows | None:
        """The values by slot, if they hold objects and can be had without making those."""

    def assign(self, attributes: Mapping[str, Any]) -> bool:
        """Take on what the master assigned. False if that needs a new backend."""

    def wake_all(self) -> None: ...

    def follower(self) -> Follower | None:
        """None if a mutation needs a new backend."""

    def superstep(self, superstep: int) -> tuple[int, int, int, Requests | None]:
        """Returns how many vertices ran, messages they sent, and vertices are still awake."""

    def run_batch(self, request: BatchRequest) -> Batch | None:
        """See `RunsBatches`."""

    def outgoing(self) -> Sequence[object]:
        """For each worker, a batch of the messages that went along edges into its shard."""

    def incoming(self, worker: int, batch: Any) -> None:
        """Take the batch that the backend of another worker made for this one."""

    def packed(self, messages: Any) -> object:
        """The messages of a `MessageBatch` in a form that the codec can carry."""

    def joined(self, parts: Sequence[Any]) -> Any:
        """The messages in what other workers' backends have `packed`."""

    def accept(self, slots: Indices, messages: Any) -> None:
        """Take messages for owned vertices."""
