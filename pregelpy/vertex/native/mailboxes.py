"""Messages of a compiled program, from the superstep that sent them to the next one's inboxes.

A broadcast is one stored value. Few are pushed along their edges from a list, so that a superstep
costs what is active; many are pulled by their receivers, on all threads and without locks.
"""

import contextlib
import ctypes
from abc import ABC, abstractmethod

import numpy as np

from pregelpy.base.arrays import Column, Indices, Slots
from pregelpy.model.reducers import First
from pregelpy.vertex.compiler.build import Code, Kernel
from pregelpy.vertex.compiler.groups import Log
from pregelpy.vertex.compiler.schema import (
    ALL_FORMS,
    AS_IT_IS,
    BLANK,
    COLLECT,
    COUNT,
    FOLD_ROWS,
    MAKE_ROOM,
    MERGE_GHOSTS,
    PLUS_WEIGHT,
    SCATTER,
    STORE,
    TIMES_WEIGHT,
    Batch,
)
from pregelpy.vertex.native import schedule
from pregelpy.vertex.native.lanes import Lanes
from pregelpy.vertex.native.schedule import Scheduler
from pregelpy.vertex.native.topology import Topology
from pregelpy.vertex.spec import ProgramSpec

# Pushing along an arc costs about this many times what pulling along it does on one thread.
_PUSH_COST = 3
# With `First`, a pull reads few of the arcs: it stops at the first hit and skips the retired.
_PUSH_COST_IF_FIRST_WINS = 10
# A pull that applies weights reads them all, so it beats a scatter only if this share is in use.
_WEIGHTED_SHARE = 0.6
# Sorting on all threads visits a place for each thread and slot, which costs less than a message.
_PLACES_PER_SORTED_MESSAGE = 8


class Mailboxes(ABC):
    def __init__(
        self, spec: ProgramSpec, topology: Topology, lanes: Lanes, scheduler: Scheduler, code: Code
    ) -> None:
        self._topology, self._lanes, self._scheduler, self._code = topology, lanes, scheduler, code
        self._dtype, first, slots = spec.row_kinds["message"].dtype, lanes.first, len(topology.ids)
        self._inbox, self._outboxes, self._pull = first.inbox, first.outboxes, first.pull
        self.pending, self.broadcasts = first.pending, first.broadcasts
        self.broadcasts.messages = np.zeros(slots + 1, self._dtype)
        self.broadcasts.sent = np.zeros(slots + 1, np.uint8)
        self.broadcasts.senders = np.empty(slots, np.uint32)
        self._outboxes.entries = np.empty(slots, np.int64)
        for lane in lanes.all:
            lane.outbox.make_logs(spec.row_kinds)
        self._log = first.outbox.log
        self._other_logs: list[Log] = []  # the other threads', after a dense superstep
        self._outboxes.logs = np.array([ctypes.addressof(lane.outbox.log) for lane in lanes.all])
        self._outboxes.num_logs = 1
        # Whether the lists of senders and entries are complete. A dense superstep keeps only flags.
        self._is_listed = True
        cost = _PUSH_COST_IF_FIRST_WINS if isinstance(spec.delivery_combiner, First) else _PUSH_COST
        whole = topology.num_arcs + topology.num_owned
        self._most_pushed = max(whole // (cost * len(lanes.all)), schedule.SPARSE_WORK)
        #: The number of threads that may call `compute()`.
        self.sending_threads = len(lanes.all)
        self._inbox_filled = 0  # without a combiner: up to where the last delivery filled it
        self._combines = bool(spec.delivery_combiner)
        self._allocate()

    @property
    def has_direct_messages(self) -> bool:
        return bool(self.pending.entries or self._log.length or self._other_logs)

    def has_messages(self) -> bool:
        if self.pending.senders or self.pending.entries or self._log.length or self._other_logs:
            return True
        self._is_listed = True  # empty lists are complete
        self._inbox_filled = 0
        return False

    def prepare_batch(self, batch: Batch) -> bool:
        """Tell the native loop when it may push. False if what waits is not all in lists."""
        batch.log, batch.most_pushed = ctypes.addressof(self._log), self._most_pushed
        batch.inbox_room = np.iinfo(np.int64).max
        return not self.has_messages() or (self._is_listed and not self._other_logs)

    def keep_delivered(self) -> None:
        """Let the next delivery add to the last one. Its receivers must be others."""
        self._inbox.first_free = self._inbox_filled

    def merge_lanes(self) -> None:
        """After a dense superstep: gather the counts in the first lane."""
        self.pending.add_up([lane.pending for lane in self._lanes.others])
        logs = (lane.outbox.log for lane in self._lanes.others)
        self._other_logs = [log for log in logs if log.length]
        self._outboxes.num_logs = len(self._lanes.all) if self._other_logs else 1
        self._is_listed = False

    def restart_lists(self) -> None:
        """For calls that are repeated to explain a failure: what they send is never delivered."""
        self.pending.entries = self.pending.senders = 0

    def add_messages(self, slots: Indices, messages: Column) -> None:
        if len(slots):
            rows = self._log.grow(len(slots))
            rows["slot"], rows["message"] = slots, messages

    def add_broadcasts(self, ghosts: Indices, messages: Column, arcs: int) -> None:
        """`arcs` counts the edges of all these ghosts."""
        broadcasts, pending = self.broadcasts, self.pending
        broadcasts.messages[ghosts], broadcasts.sent[ghosts] = messages, AS_IT_IS
        if self._is_listed:
            broadcasts.senders[pending.senders : pending.senders + len(ghosts)] = ghosts
        pending.senders += len(ghosts)
        pending.sender_arcs += arcs

    def list_senders(self) -> Slots:
        senders = self.broadcasts.senders[: self.pending.senders]
        if not self._is_listed and len(senders):
            senders[:] = np.flatnonzero(self.broadcasts.sent != 0)
        return senders

    @abstractmethod
    def _allocate(self) -> None: ...

    @abstractmethod
    def is_dense(self) -> bool:
        """Whether delivery will run on all threads, and so keep no list of active vertices."""

    @abstractmethod
    def deliver(self, dense: bool) -> None: ...

    @abstractmethod
    def messages_to_ghosts(self) -> tuple[Indices, Column]:
        """The slots and the messages that `send` addressed to ghosts."""

    @abstractmethod
    def inbox_of(self, slots: Indices) -> tuple[Indices, Column]:
        """The delivered messages of slots that have some: a slot for each, and the message."""

    def _push_listed(self) -> None:
        pending = self.pending
        self._code.push(self._lanes.addresses[0])
        pending.entries = pending.senders = pending.sender_arcs = 0
        self._empty_logs()
        self._is_listed = True

    def _empty_logs(self) -> None:
        self._log.length = 0
        while self._other_logs:
            self._other_logs.pop().length, self._outboxes.num_logs = 0, 1

    def _run_on_threads(self, kernel: Kernel, threads: int | None = None) -> None:
        for error in self._scheduler.run(kernel, threads or len(self._lanes.all)).values():
            raise error

    def _pull_stage(self, stage: int) -> None:
        self._pull.stage = stage
        self._run_on_threads(self._code.pull)

    def _pull_broadcasts(self, forms: int) -> None:
        """It takes a pass for each of their forms, of which there is seldom more than one."""
        pull, pending, topology = self._pull, self.pending, self._topology
        pull.starts, pull.ends, pull.sources = topology.incoming()
        pull.last_arc, pull.is_only_form = len(pull.sources) - 1, forms.bit_count() == 1
        if forms != AS_IT_IS:
            assert topology.shard.incoming_weights is not None
            pull.weights = topology.shard.incoming_weights
        pull.all_broadcast = pull.is_only_form and pending.sender_arcs == topology.num_arcs
        if self._combines and pull.is_only_form and not pull.all_broadcast:
            self._pull_stage(BLANK)
        for pull.form in (x for x in (AS_IT_IS, TIMES_WEIGHT, PLUS_WEIGHT) if x & forms):
            self._pull_stage(FOLD_ROWS)
        self._forget_broadcasts()

    def _forget_broadcasts(self) -> None:
        self.broadcasts.sent[:] = 0
        self.pending.senders = self.pending.sender_arcs = 0


class CombiningMailboxes(Mailboxes):
    """One message for each vertex, and an outbox for each sending thread."""

    def _allocate(self) -> None:
        topology, outboxes = self._topology, self._outboxes
        if self._code.effects.sends:  # all outboxes together may have twice as many places as edges
            most = max(4, 2 * topology.num_arcs // max(1, len(topology.ids)))
            self.sending_threads = min(self.sending_threads, most)
            self.broadcasts.forms_of_loops = self._forms_of_loops()
        self._pull.num_outboxes = self.sending_threads
        self._inbox.messages = np.zeros(topology.num_owned, self._dtype)
        # Pages that no `send` touches take no memory.
        outboxes.messages = np.zeros((self.sending_threads, len(topology.ids)), self._dtype)
        outboxes.filled = np.zeros((self.sending_threads, len(topology.ids)), bool)
        for thread, lane in enumerate(self._lanes.all[: self.sending_threads]):
            lane.outbox.messages = outboxes.messages[thread]
            lane.outbox.filled = outboxes.filled[thread]
        many = max(topology.num_owned // 16, schedule.SPARSE_WORK // 8)
        self._most_entries = min(many, len(outboxes.entries))

    def _forms_of_loops(self) -> int:
        """Between workers a broadcast travels without its form, and a mutation may change weights
        before it is delivered. Neither has a scatter to fall back on."""
        if self._topology.is_whole_and_fixed:
            return ALL_FORMS
        return 0 if self._topology.shard.directed else AS_IT_IS

    def is_dense(self) -> bool:
        pending = self.pending
        if pending.sender_arcs > self._most_pushed:
            return True
        return not self._is_listed and (pending.entries > self._most_entries or self._may_scatter())

    def _may_scatter(self) -> bool:
        """It visits each place of the outboxes, which pays if there are as many messages."""
        fewest = min(max(len(self._topology.ids), schedule.SPARSE_WORK), self._most_pushed)
        return self.broadcasts.forms_of_loops == ALL_FORMS and self.pending.sender_arcs > fewest

    def _forms_worth_pulling(self) -> int:
        """Those of all the broadcasts, or 0 if these are better sent along outgoing edges."""
        arcs, topology = self.pending.sender_arcs, self._topology
        if arcs <= self._most_pushed:
            return 0
        if self.broadcasts.forms_of_loops != ALL_FORMS:
            return AS_IT_IS
        forms = int(np.bitwise_or.reduce(self.broadcasts.sent))
        pays = forms == AS_IT_IS or arcs >= _WEIGHTED_SHARE * topology.num_arcs
        return forms if pays and not forms & ~topology.forms_to_pull() else 0

    def _scatter_broadcasts(self) -> None:
        self._pull.stage = SCATTER
        self._run_on_threads(self._code.pull, self.sending_threads)
        self._forget_broadcasts()
        self._pull_stage(COLLECT)

    def _deliver_densely(self) -> None:
        """In this order, since a pull needs empty inboxes and a scatter empty outboxes."""
        if forms := self._forms_worth_pulling():
            self._pull_broadcasts(forms)
        if self.pending.entries:
            self._pull_stage(COLLECT)
            self._outboxes.filled[:, self._topology.num_owned :] = False
            self.pending.entries = 0
        if self._may_scatter():
            self._scatter_broadcasts()

    def deliver(self, dense: bool) -> None:
        pending, outboxes = self.pending, self._outboxes
        if dense:
            self._deliver_densely()
        if not self._is_listed:
            self.list_senders()
            entries = np.flatnonzero(outboxes.filled) if pending.entries else ()
            outboxes.entries[: len(entries)], pending.entries = entries, len(entries)
        self._push_listed()

    def messages_to_ghosts(self) -> tuple[Indices, Column]:
        owned, count, outboxes = self._topology.num_owned, self.pending.entries, self._outboxes
        if self._is_listed or not count:
            slots = outboxes.entries[:count]
            slots = slots[slots >= owned]
            return slots, outboxes.messages[0][slots]
        if self.sending_threads > 1:
            # What the combiner fails on travels apart, and its receiver reports the failure.
            with contextlib.suppress(Exception):
                self._pull_stage(MERGE_GHOSTS)
        threads, ghosts = np.nonzero(outboxes.filled[:, owned:])
        return ghosts + owned, outboxes.messages[threads, ghosts + owned]

    def inbox_of(self, slots: Indices) -> tuple[Indices, Column]:
        return slots, self._inbox.messages[slots]


class SeparateMailboxes(Mailboxes):
    """Without a combiner: the inbox holds every message, each vertex's side by side."""

    def _allocate(self) -> None:
        self._inbox.messages = np.zeros(0, self._dtype)
        self._inbox.starts, self._inbox.counts = np.zeros((2, self._topology.num_owned), np.int64)

    def prepare_batch(self, batch: Batch) -> bool:
        is_listed, batch.inbox_room = super().prepare_batch(batch), len(self._inbox.messages)
        return is_listed and not self._inbox.first_free

    def _count_logged(self) -> int:
        return self._log.length + sum(log.length for log in self._other_logs)

    def is_dense(self) -> bool:
        if not self.has_direct_messages:
            return self.pending.sender_arcs > self._most_pushed
        places = len(self._lanes.all) * len(self._topology.ids)
        fewest = max(places // _PLACES_PER_SORTED_MESSAGE, schedule.SPARSE_WORK)
        return bool(self._other_logs) and not self.pending.senders and self._count_logged() > fewest

    def deliver(self, dense: bool) -> None:
        pulls = dense and not self.has_direct_messages
        kept = self._inbox.messages[: self._inbox.first_free]
        sent = len(kept) + self.pending.sender_arcs + self._count_logged()
        needed = len(self._topology.incoming().targets) if pulls else sent
        if needed > len(self._inbox.messages):
            self._inbox.messages = np.empty(needed + needed // 4, self._dtype)
            self._inbox.messages[: len(kept)] = kept
        self._inbox_filled = needed
        if dense:
            self._pull_broadcasts(AS_IT_IS) if pulls else self._sort_logs()
            self._is_listed = True
            return
        if not self._is_listed:
            self.list_senders()
        self._push_listed()
        self._inbox.first_free = 0

    def _sort_logs(self) -> None:
        lanes, sorting = self._lanes.all, self._lanes.first.sorting
        if not sorting.num_threads:
            sorting.places = np.empty((len(lanes), len(self._topology.ids)), np.int64)
            for lane, row in zip(lanes, sorting.places, strict=True):
                lane.outbox.places = row
        sorting.num_threads, sorting.room_taken = len(lanes), np.zeros(1, np.int64)
        assert self._code.sort_logs is not None
        for sorting.stage in (COUNT, MAKE_ROOM, STORE):
            self._run_on_threads(self._code.sort_logs)
        self._empty_logs()

    def messages_to_ghosts(self) -> tuple[Indices, Column]:
        logged = (log.rows() for log in (self._log, *self._other_logs))
        rows = np.concatenate([x[x["slot"] >= self._topology.num_owned] for x in logged])
        return rows["slot"], rows["message"]

    def inbox_of(self, slots: Indices) -> tuple[Indices, Column]:
        counts = self._inbox.counts[slots]
        shifts = np.repeat(self._inbox.starts[slots] - (np.cumsum(counts) - counts), counts)
        return np.repeat(slots, counts), self._inbox.messages[np.arange(len(shifts)) + shifts]
