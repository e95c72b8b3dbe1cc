"""Checkpoints and saved graphs that are damaged behind checksums which were computed anew."""

import contextlib
import hashlib
import shutil
import warnings
import zlib
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.base import codec
from pregelpy.io import files
from pregelpy.io.stored import MANIFEST, PartEntry, read_part, write_part
from tests.graphs import edges_of
from tests.programs import Doubling, Gossip, chords, outcome, stopped_after

REMOVED, SHORTER = "removed", "shorter"
STRANGERS = [(1, 2), 1j, b"\xc1", {1}, np.zeros((2, 2), np.int8), np.zeros((), np.int64)]
damages = st.sampled_from([REMOVED, SHORTER, *STRANGERS])


def places_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places_in(value[key], (*path, key))


def damaged(value, path, damage):
    if not path:
        shortens = damage is SHORTER and isinstance(value, list | np.ndarray | bytes)
        return value[:-1] if shortens else STRANGERS[0] if isinstance(damage, str) else damage
    copy = value.copy()
    if len(path) == 1 and damage is REMOVED:
        del copy[path[0]]
    else:
        copy[path[0]] = damaged(value[path[0]], path[1:], damage)
    return copy


class Stored:
    """A copy of a folder with a manifest, to be changed and given new checksums."""

    def __init__(self, original, tmp_path_factory):
        self.root = shutil.copytree(original, tmp_path_factory.mktemp("copy") / "stored")
        (self._file,) = self.root.rglob(MANIFEST)
        self._folder = files.locate(self._file.parent)
        self.manifest = codec.unpack(self._file.read_bytes()[32:])
        self.entries = [part.get("file", part) for part in self.manifest["parts"]]
        self.entries += [self.manifest["master"]] if "master" in self.manifest else []

    def write_manifest(self, body):
        self._file.write_bytes(hashlib.sha256(body).digest() + body)

    def state(self, entry):
        return read_part(self._folder, PartEntry(**entry))

    def write_state(self, entry, state):
        entry |= write_part(self._folder, entry["name"], state)._asdict()
        self.write_manifest(codec.pack(self.manifest))

    def damage_structure(self, data, entries, spared=()):
        entry = data.draw(st.sampled_from([None, *entries]))
        value = self.manifest if entry is None else self.state(entry)
        places = [path for path in places_in(value) if not {*path} & {*spared}]
        value = damaged(value, data.draw(st.sampled_from(places)), data.draw(damages))
        self.write_state(entry, value) if entry else self.write_manifest(codec.pack(value))

    def damage_bytes(self, data):
        entry = data.draw(st.sampled_from([None, *self.entries]))
        file = self._file.parent / entry["name"] if entry else self._file
        content = bytearray(file.read_bytes()[0 if entry else 32 :])
        random = data.draw(st.randoms(use_true_random=True))
        for _ in range(random.randint(1, 3)):
            content[random.randrange(len(content))] = random.randrange(256)
        if entry:
            file.write_bytes(content)
            entry["crc32"] = zlib.crc32(content)
        self.write_manifest(codec.pack(self.manifest) if entry else bytes(content))


@pytest.fixture(scope="module", params=[str, Decimal])
def original(request):
    return chords(name=request.param)


@pytest.fixture(scope="module")
def saved(original, tmp_path_factory):
    folder = tmp_path_factory.mktemp("graph")
    original.save(folder / "one")
    pp.read_graph(folder / "one", engine=pp.Local(1, 2)).save(folder / "two")
    return folder / "two"


def contents(graph):
    values = pp.run(Doubling(1), graph).to_dict()
    return graph.num_vertices, graph.num_edges, graph.vertices(), edges_of(graph), values


@given(st.data(), st.integers(1, 3))
def test_a_saved_graph_of_another_structure_is_right_or_refused(
    original, saved, tmp_path_factory, data, workers
):
    stored = Stored(saved, tmp_path_factory)
    stored.damage_structure(data, stored.entries)
    with contextlib.suppress(pp.PregelError):
        graph = pp.read_graph(stored.root, engine=pp.Local(1, workers))
        assert contents(graph) == contents(original)


@given(st.data(), st.integers(1, 3))
def test_a_saved_graph_with_other_bytes_is_a_graph_or_refused(
    saved, tmp_path_factory, data, workers
):
    """Nothing could tell another weight or name from the one that was saved."""
    stored = Stored(saved, tmp_path_factory)
    stored.damage_bytes(data)
    with contextlib.suppress(pp.PregelError):
        graph = pp.read_graph(stored.root, engine=pp.Local(1, workers))
        *_, vertices, _, values = contents(graph)
        assert set(values) == set(vertices)


@pytest.fixture(scope="module")
def checkpoint(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steps")
    stopped_after(2, Gossip("3"), chords(name=str), engine=pp.Local(1, 2), checkpoint=folder)
    return folder


def resume(stored, workers):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(is damaged|cut short)")
        engine, graph = pp.Local(1, workers), chords(name=str)
        return pp.run(Gossip("3"), graph, engine, checkpoint=stored.root, max_supersteps=50)


@given(st.data(), st.integers(1, 3))
def test_a_checkpoint_of_another_structure_is_right_or_refused(
    checkpoint, tmp_path_factory, data, workers
):
    stored = Stored(checkpoint, tmp_path_factory)
    # The job's own values may be of any type.
    own = ("attributes", "aggregators", "values", "memos", "mail")
    stored.damage_structure(data, stored.entries, spared=own)
    with contextlib.suppress(pp.PregelError):
        result = resume(stored, workers)
        assert outcome(result) == outcome(pp.run(Gossip("3"), chords(name=str)))
        assert [step.superstep for step in result.stats] == list(range(result.supersteps))


@given(st.data(), st.integers(1, 3))
def test_a_checkpoint_with_other_bytes_resumes_or_is_refused(
    checkpoint, tmp_path_factory, data, workers
):
    stored = Stored(checkpoint, tmp_path_factory)
    stored.damage_bytes(data)
    with contextlib.suppress(pp.PregelError):
        result = resume(stored, workers)
        assert sorted(result.to_dict()) == chords(name=str).vertices()
        assert len(result.stats) == result.supersteps
