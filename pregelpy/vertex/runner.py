"""A vertex program behind the hooks of a partition program."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pregelpy.base.errors import PregelError, Uncompilable
from pregelpy.model.kinds import UNIT
from pregelpy.model.partition_program import Worker
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.storage.collective import joined, portable, share
from pregelpy.storage.distribute import Traits, distribute
from pregelpy.storage.edge_table import EdgeChunk, EdgeTable
from pregelpy.storage.order import order_of
from pregelpy.storage.ownership import positions_by_owner
from pregelpy.storage.shard import Shard
from pregelpy.vertex.anatomy import Anatomy
from pregelpy.vertex.mutation import mutate, no_such_vertex
from pregelpy.vertex.starting import blank
from pregelpy.vertex.state import (
    ASLEEP,
    AWAKE,
    EDIT,
    RETIRED,
    Backend,
    Parcels,
    Requests,
    VertexState,
)

_NO_IDS = np.empty(0, np.int64)
_NO_REQUESTS = Requests(None, None, None)


class VertexRunner:
    def __init__(
        self,
        program: VertexProgram[Any, Any],
        compile: bool | None,
        traced: tuple[int, ...],
        multigraph: bool,
    ) -> None:
        self._program, self._traced = program, traced
        self._multigraph = multigraph
        self._anatomy = anatomy = Anatomy(program)
        if compile and not anatomy.typed:
            raise Uncompilable(
                "its value and message types must be bool, int, float, NumPy scalars, or tuples, "
                "NamedTuples or pp.Vectors of these, as in pp.VertexProgram[float, float]"
            )
        self.compiled = anatomy.typed and compile is not False
        self.changed_shard: Shard | None = None
        self.trace: list[Any] = []
        self._backend: Backend | None = None
        self._state: VertexState | None = None  # what the next backend starts from
        self._gone = _NO_IDS

    def start(self, worker: Worker) -> None:
        self._shard: Shard = worker.data
        self._num_vertices = worker.num_vertices
        pulls = self.compiled and "send_to_neighbors" in self._anatomy.names
        if pulls and worker.count > 1 and not self._anatomy.mutates:
            # Left to its first need, each worker might hold up the others in another superstep,
            # and the sort's memory would come on top of the run's.
            self._shard.incoming  # noqa: B018

    def _running(self, worker: Worker) -> Backend:
        """Made on first need, when the master has had its first turn to assign attributes."""
        if self._backend is None:
            setting = (self._anatomy, self._shard, self._num_vertices)
            backend: Backend
            if self.compiled:
                from pregelpy.vertex.native import Native

                backend = Native(*setting, worker)
            else:
                from pregelpy.vertex.interpreter import Interpreter

                backend = Interpreter(*setting, self._traced, self.trace)
            backend.load(self._state)
            self._backend, self._state = backend, None
        return self._backend

    def refresh(self, assigned: dict[str, Any]) -> None:
        """The master has assigned these attributes."""
        backend: Any = self._backend
        if backend is None:
            self._anatomy = Anatomy(self._program)
        elif self.compiled and not backend.assign(assigned):  # of another type: compile anew
            self._backend, self._state = None, backend.export()
            self._anatomy = Anatomy(self._program)

    def compute(self, worker: Worker) -> None:
        backend = self._backend or self._running(worker)
        if worker.woken:
            backend.wake_all()
        ran, sent, awake, requests = backend.superstep(worker.superstep)
        worker.report(ran, sent)
        if requests or worker.count > 1:
            awake += self._meet(worker, backend, requests or _NO_REQUESTS)
        if not (awake or sent):
            worker.vote_to_halt()

    def _meet(self, worker: Worker, backend: Backend, requests: Requests) -> int:
        """Exchange messages and apply changes. Returns the number of vertices added here."""
        far, changing = requests.far, bool(requests.edits is not None or requests.new_vertices)
        if worker.count > 1:
            parts = zip(backend.outgoing(), self._by_owner(far, worker.count), strict=True)
            batches = worker.exchange([[near, parcels, changing] for near, parcels in parts])
            for sender, (near, _, _) in enumerate(batches):
                if sender != worker.index:
                    backend.incoming(sender, near)
            arrived = [parcels for _, parcels, _ in batches if parcels]
            far = Parcels(*map(joined, zip(*arrived, strict=True))) if arrived else None
            changing = any(flag for _, _, flag in batches)
        strays = far and self._deliver(backend, far)
        added = self._mutate(worker, backend, requests) if changing else 0
        if strays and changing:  # to vertices that are new
            strays = self._deliver(self._running(worker), strays)
        if strays and (lost := ~np.isin(strays.targets, self._gone)).any():
            ends = strays.targets[lost], strays.senders[lost]
            raise no_such_vertex("sent a message to", *ends, worker.superstep)
        return added

    def _by_owner(self, far: Parcels | None, workers: int) -> list[Any]:
        if far is None:
            return [None] * workers
        places = positions_by_owner(self._shard.cuts, far.targets)
        return [[portable(column[at]) for column in far] if len(at) else None for at in places]

    def _deliver(self, backend: Backend, far: Parcels) -> Parcels | None:
        """Returns the messages whose targets do not exist."""
        slots = self._shard.slots_of(far.targets)
        found = slots >= 0
        backend.accept(slots[found], far.contents[found])
        return None if found.all() else Parcels(*(column[~found] for column in far))

    def _mutate(self, worker: Worker, backend: Backend, requests: Requests) -> int:
        anatomy, state = self._anatomy, backend.export()
        edits = np.empty(0, EDIT) if requests.edits is None else requests.edits
        wanted = requests.new_vertices or Parcels(_NO_IDS, _NO_IDS, blank(anatomy.value, 0))
        shard, removed, added = mutate(
            worker, self._shard, edits, wanted, self._gone, self._multigraph, worker.superstep
        )
        state = state.where(~np.isin(state.ids, removed), ~np.isin(state.mail_to, removed))
        count = len(added.targets)
        newcomers = (
            added.targets,
            added.contents,
            blank(anatomy.memo, count),
            np.full(count, AWAKE, np.uint8),
        )
        pairs: Any = zip(state, newcomers, strict=False)
        self._gone = np.setdiff1d(np.union1d(self._gone, removed), added.targets)
        self._adopt(worker, shard)
        self._state = VertexState._make([*map(np.concatenate, pairs), state.mail_to, state.mail])
        return count

    def _adopt(self, worker: Worker, shard: Shard) -> None:
        self._shard = self.changed_shard = shard
        self._num_vertices = sum(share(worker, shard.num_owned))
        self._anatomy = Anatomy(self._program)  # with what the master has assigned since
        self._backend = None

    def save(self, worker: Worker) -> Any:
        shard, state = self._shard, self._running(worker).export()
        saved = {"vertices": state.portable(), "gone": self._gone, "graph": None}
        if self.changed_shard is not None:
            saved["graph"] = {"edges": list(shard.edges()), "values": portable(shard.values)}
        return saved

    def restore(self, worker: Worker, states: Iterable[Any]) -> None:
        def mine(ids: Any) -> Any:
            return self._shard.owners(ids) == worker.index

        anatomy, table, gone, values = self._anatomy, EdgeTable(), [_NO_IDS], []
        empty = (blank(anatomy.value, 0), blank(anatomy.memo, 0), np.empty(0, np.uint8))
        parts = [VertexState(_NO_IDS, *empty, _NO_IDS, blank(anatomy.message, 0)).portable()]
        for saved in states:
            state = VertexState.join([saved["vertices"]])
            self._check_types(state)
            parts.append(state.where(mine(state.ids), mine(state.mail_to)).portable())
            gone.append(saved["gone"][mine(saved["gone"])])
            if graph := saved["graph"]:
                keep = mine(graph["edges"][0])
                table.chunks.append(
                    EdgeChunk(*(x if x is None else x[keep] for x in graph["edges"]))
                )
                if graph["values"] is not None:
                    values.append(joined([graph["values"]])[mine(state.ids)])
        self._state, self._gone = VertexState.join(parts), np.concatenate(gone)
        changed, weighted = map(
            any, zip(*share(worker, (bool(table.chunks), table.weighted)), strict=True)
        )
        if changed:
            table.vertices, table.values = self._state.ids, joined(values)
            table.order = order_of(self._shard)
            traits = Traits(self._shard.directed, True, weighted)
            shard = distribute(worker, table, traits, self._shard.cuts)
            shard.names = self._shard.names
            self._adopt(worker, shard)
        self._check_vertices(self._state)

    def _check_vertices(self, state: VertexState) -> None:
        """Compiled code checks no index, and a checksum does not show that the writer was right."""
        owned = np.sort(self._shard.ids[: self._shard.num_owned])
        if not (
            np.array_equal(np.sort(state.ids), owned)
            and np.isin(state.mail_to, owned).all()
            and np.isin(state.status, (ASLEEP, AWAKE, RETIRED)).all()
        ):
            raise PregelError(
                "the checkpoint does not hold this graph's vertices: choose another folder, or "
                "delete that one"
            )

    def _check_types(self, state: VertexState) -> None:
        anatomy = self._anatomy
        if state.ids.ndim != 1 or state.mail_to.shape != state.mail.shape[:1]:
            raise PregelError("the checkpoint's columns do not fit together: delete it")
        columns = zip(
            state[1:3] + state[5:], (anatomy.value, anatomy.memo, anatomy.message), strict=True
        )
        for saved, kind in columns:
            now = blank(kind, 0)
            if (saved.dtype, saved.shape[1:]) != (now.dtype, now.shape[1:]):
                raise PregelError(
                    f"the checkpoint holds {saved.dtype} where {anatomy.name} now has {kind}: "
                    "choose another folder, or delete that one"
                )

    def finish(self, worker: Worker) -> None:
        program, ids = self._program, self._shard.ids[: self._shard.num_owned]
        values, memos = self._running(worker).values()
        if self._anatomy.mutates:  # so that `result.graph` is there even if nothing changed
            self.changed_shard = self._shard
        chosen = program.result_vertices(values, memos)
        places = program.result_order(values, memos)
        if chosen is not None or places is not None:
            chosen = slice(None) if chosen is None else chosen
            worker.select(ids[chosen], None if places is None else np.asarray(places)[chosen])
        shaped = program.result_values(values, memos)
        if shaped is not None and (shaped is not values or self._anatomy.value != UNIT):
            unchanged = shaped.dtype == values.dtype and shaped.shape == values.shape
            worker.set_values(
                ids, shaped, program.result_type or (self._anatomy.value if unchanged else None)
            )
