"""Checkpoints: when to take them, and how they are laid out, checked and resumed.

FOLDER/step-0000000012-<random>/part-00000.arrow   each worker's state
                                master.arrow       aggregators and the master's attributes
                                manifest.msgpack   written last: without it, nothing is there
"""

import contextlib
import functools
import os
import re
import time
from collections.abc import Callable
from typing import Any

from pregelpy.base import codec
from pregelpy.base.copying import is_unchanged
from pregelpy.base.errors import PregelError, warn
from pregelpy.engine import folders
from pregelpy.engine.host import Host
from pregelpy.engine.identity import Identity, explain_difference
from pregelpy.engine.loop import Loop
from pregelpy.engine.session import Session, Updates
from pregelpy.engine.steps import Step, Steps
from pregelpy.io import stored
from pregelpy.io.files import File
from pregelpy.io.stored import PartEntry, schemas
from pregelpy.model.program import attributes_of
from pregelpy.storage.shard import Shard

FORMAT, VERSION = schemas.CHECKPOINT_FORMAT, 2
_FOLDER = re.compile(r"step-(\d{10,})-[0-9a-f]{8}")
# The newest may turn out damaged, so the one before it stays too.
_KEPT = 2
# By default at most this much work is lost, unless that would take over 1/_COST_FACTOR of the run.
_INTERVAL_SECONDS = 30.0
_COST_FACTOR = 30


class Checkpoints:
    def __init__(self, folder: File, every: int | None, identify: Callable[[], Identity]) -> None:
        self._folder, self._every = folder, every
        self._identity = functools.cache(identify)  # on first need, since it reads every edge
        self._good: list[File] = []  # newest first
        self._history: list[bytes] = []  # the records of the supersteps, each encoded only once
        self._last_superstep = 0
        self._due = 0.0
        # Version 1 is written until the run has packed a value that only version 2 has.
        self._version, self._packed_before = 1, codec.version_2_values()

    def _manifest_of(self, folder: File) -> dict[str, Any]:
        """Refuses that of another run."""
        manifest = stored.read_manifest(folder, FORMAT, VERSION)
        if difference := explain_difference(manifest["identity"], self._identity()):
            raise PregelError(
                f"{self._folder.name} holds a checkpoint of another run ({difference}): "
                "choose another folder, or delete that one"
            )
        return manifest

    def restore(self, loop: Loop) -> bool:
        """Resume `loop` from the newest sound checkpoint, if there is one."""
        # A folder that is of no use should be found out now, not at the first checkpoint.
        with folders.new_shared_folder(loop.team, self._folder, f".{os.urandom(4).hex()}") as probe:
            folders.delete(probe)
        self._good, self._history, self._last_superstep = [], [], 0
        complete = [folder for folder in _existing(self._folder) if stored.has_manifest(folder)]
        for folder in complete:
            try:
                self._restore_from(folder, loop)
            except stored.Damaged as error:
                instead = "the start" if folder is complete[-1] else "the checkpoint before it"
                warn(f"{error}; going back to {instead}")
            else:
                self._good, self._last_superstep = [folder], loop.master.superstep
                break
        self._due = time.monotonic() + _INTERVAL_SECONDS
        return bool(self._good)

    def _restore_from(self, folder: File, loop: Loop) -> None:
        manifest = self._manifest_of(folder)
        entry = PartEntry(**manifest["master"])
        state = stored.read_part(folder, entry)
        steps = _steps_in(state, (folder / entry.name).name)
        loop.team.call(_check_parts, loop.key, folder, manifest["parts"])
        _restore_master(loop, state)
        self._version = max(self._version, manifest["version"])
        self._history, loop.steps = state["steps"], Steps(steps)
        arguments = (folder, manifest["parts"], state["superstep"], loop.updates(again=True))
        loop.team.call(_restore_worker, loop.key, *arguments)

    def save_if_due(self, loop: Loop, force: bool) -> None:
        superstep = loop.master.superstep
        due = time.monotonic() >= self._due if self._every is None else not superstep % self._every
        if (due or force) and superstep > self._last_superstep:
            started = time.monotonic()
            self._save(loop)
            ended = time.monotonic()
            self._due = ended + max(_INTERVAL_SECONDS, _COST_FACTOR * (ended - started))
            self._last_superstep = superstep

    def supersteps_until_due(self, superstep: int) -> int | None:
        return self._every and self._every - superstep % self._every

    def _save(self, loop: Loop) -> None:
        self._clear_away()  # what crashes left behind may be what fills the disk
        self._history += [_packed(step) for step in loop.steps[len(self._history) :]]
        state = _master_state(loop) | {"steps": self._history}
        manifest: dict[str, Any] = {"identity": self._identity()}
        name = f"step-{loop.master.superstep:010}-{os.urandom(4).hex()}"
        with folders.new_shared_folder(loop.team, self._folder, name) as folder:
            manifest["parts"] = loop.team.call(_save_worker, loop.key, folder)
            manifest["master"] = stored.write_part(folder, "master.arrow", state)._asdict()
            stored.write_manifest(folder, FORMAT, self._version_needed(loop), manifest)
        self._good.insert(0, folder)
        while len(self._good) > _KEPT:
            _delete(self._good.pop())

    def _version_needed(self, loop: Loop) -> int:
        on_master = codec.version_2_values() != self._packed_before
        if on_master or any(loop.team.call(_has_packed_version_2, loop.key)):
            self._version = VERSION
        return self._version

    def _clear_away(self) -> None:
        """Delete old, damaged and unfinished checkpoints, but none of another run."""
        kept = [folder.path for folder in self._good]
        others = [folder for folder in _existing(self._folder) if folder.path not in kept]
        for folder in filter(stored.has_manifest, others):
            with contextlib.suppress(stored.Damaged):
                self._manifest_of(folder)
        for folder in others:
            _delete(folder)


def _existing(folder: File) -> list[File]:
    """Newest first."""
    names = (info.base_name for info in folder.children())
    return [folder / name for name in sorted(names)[::-1] if _FOLDER.fullmatch(name)]


def job_saved_in(folder: File) -> str | None:
    """The job that the newest sound manifest names. `restore` reports what is wrong here."""
    with contextlib.suppress(PregelError, OSError):
        for saved in filter(stored.has_manifest, _existing(folder)):
            with contextlib.suppress(stored.Damaged):
                return str(stored.read_manifest(saved, FORMAT, VERSION)["identity"]["job"])
    return None


def _delete(folder: File) -> None:
    """The manifest goes first, so that what a crash leaves behind is no checkpoint."""
    with contextlib.suppress(OSError):
        folder.filesystem.delete_file((folder / stored.MANIFEST).path)
    folders.delete(folder)


def _packed(step: Step) -> bytes:
    try:
        return codec.pack(list(step))
    except codec.CannotTravel as error:
        raise PregelError(f"an aggregator cannot be saved: {error}") from None


def _steps_in(state: dict[str, Any], file: str) -> list[Step]:
    """Raises `Damaged` unless `state` is a master's, before anything is taken from it."""
    stored.require(state, schemas.MASTER, file)
    try:
        rows = [codec.unpack(step) for step in state["steps"]]
    except codec.Undecodable as error:
        raise stored.Damaged(f"{file} is damaged: {error}") from None
    sound = len(rows) == state["superstep"] and all(map(schemas.is_step, rows))
    if not (sound and all(row[0] == number for number, row in enumerate(rows))):
        raise stored.Damaged(f"{file} is damaged: its records are not those of its supersteps")
    return [Step(*row) for row in rows]


def _master_state(loop: Loop) -> dict[str, Any]:
    prepared, attributes = vars(loop.plan.program), {}
    for name, value in attributes_of(loop.program).items():
        if not (name in prepared and is_unchanged(prepared[name], value)):
            try:
                codec.pack(value, [])
            except codec.CannotTravel as error:
                raise PregelError(f"the master's {name} cannot be saved: {error}") from None
            attributes[name] = value
    return {
        "superstep": loop.master.superstep,
        "wake": loop.decisions.wake_all,
        "halted": loop.decisions.halt,
        "status": loop.master.status,
        "attributes": attributes,
        "aggregators": {name: aggregator.save() for name, aggregator in loop.aggregators.items()},
    }


def _restore_master(loop: Loop, state: dict[str, Any]) -> None:
    master = loop.master
    master.superstep, loop.decisions.wake_all, master.status = (
        state[key] for key in ("superstep", "wake", "status")
    )
    loop.decisions.halt = state.get("halted", False)
    for name, value in state["attributes"].items():
        setattr(loop.program, name, value)
    for name, aggregator in loop.aggregators.items():
        try:
            aggregator.restore(state["aggregators"].get(name, {}))
        except (TypeError, OverflowError) as error:
            raise PregelError(
                f"the checkpoint's aggregator {name} is of another type ({error}): choose another "
                "folder, or delete that one"
            ) from None


def _id_range(session: Session) -> list[int]:
    """The ids that a worker owns, from the first up to but without the second."""
    cuts = session.data.cuts.tolist() if isinstance(session.data, Shard) else []
    bounds = [-(2**63), *cuts, 2**63]
    return bounds[session.index : session.index + 2] if cuts else bounds


def _overlapping(session: Session, parts: list[Any]) -> list[PartEntry]:
    low, high = _id_range(session)
    return [
        PartEntry(**part["file"])
        for part in parts
        if max(low, part["ids"][0]) < min(high, part["ids"][1])
    ]


def _save_worker(host: Host, key: int, folder: File) -> dict[str, Any]:
    session = host.store[key]
    try:
        entry = stored.write_part(folder, f"part-{host.index:05}.arrow", session.call_hook("save"))
    except codec.CannotTravel as error:
        raise PregelError(f"the state of worker {host.index} cannot be saved: {error}") from None
    return {"file": entry._asdict(), "ids": _id_range(session)}


def _has_packed_version_2(host: Host, key: int) -> bool:
    return codec.version_2_values() != host.store[key].packed_before


def _check_parts(host: Host, key: int, folder: File, parts: list[Any]) -> None:
    """Before any worker changes its state, so that all can fall back together."""
    for part in parts[host.index :: host.count]:
        stored.check_part(folder, PartEntry(**part["file"]))


def _restore_worker(
    host: Host, key: int, folder: File, parts: list[Any], superstep: int, updates: Updates
) -> None:
    session = host.store[key]
    session.superstep = superstep
    session.apply(updates)
    try:
        states = (stored.read_part(folder, entry) for entry in _overlapping(session, parts))
        session.call_hook("restore", states)
    except stored.Damaged as error:  # since it was checked: too late to fall back
        raise PregelError(str(error)) from None
