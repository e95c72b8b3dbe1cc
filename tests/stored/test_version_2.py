"""What version 2 of each stored format wrote must open whole, for ever.

Never write the files in v2/ again. Each was written by two workers.
"""

import enum
import shutil
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import msgpack
import pytest

import pregelpy as pp
from tests.programs import chords, resumed
from tests.reading import rows_of

V2 = Path(__file__).parent / "v2"

IDS = {
    "uuid": [UUID(int=n) for n in (0, 255, 256, 2**128 - 1)],
    "decimal": [Decimal(n) for n in ("-2.50", "0.01", "9.00", "10.00")],
    "uint64": [9, 256, 2**63, 2**64 - 1],
    "binary": [b"", b"\0", b"a\0b", b"\xff"],
}


@pytest.mark.parametrize("name", IDS)
def test_a_graph_opens_with_its_type_of_ids(engine, name):
    graph = pp.read_graph(V2 / f"graph-{name}", engine=engine)
    a, b, c, d = IDS[name]
    assert [repr(id) for id in graph.vertices()] == [repr(id) for id in (a, b, c, d)]
    assert rows_of(graph) == [(b, b, 2.0), (c, d, 3.0), (d, a, 0.5)]


class Parity(enum.Enum):
    EVEN = 0
    ODD = 1


@dataclass
class Diary:
    latest: deque[int]
    parities: Counter[Parity]
    senders: defaultdict[int, list[int]]


class Diaries(pp.VertexProgram[Diary, tuple[int, Parity]]):
    seen = pp.Sum(Counter[Parity], persistent=True)

    def compute(self, v, messages):
        v.value = v.value or Diary(deque(), Counter(), defaultdict(list))
        for sender, parity in sorted(messages):
            v.value.latest.appendleft(sender)
            v.value.parities[parity] += 1
            v.value.senders[v.superstep].append(sender)
        self.seen.add(v.value.parities)
        if v.superstep < 3:
            v.send_to_neighbors((v.id, Parity(v.id % 2)))
        v.vote_to_halt()


def test_a_checkpoint_of_dataclasses_enums_and_collections_resumes(tmp_path, engine):
    source = V2 / "checkpoint-diaries"
    folder = shutil.copytree(source, tmp_path / "copy", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    result, ran = resumed(Diaries(), chords(), engine=engine, checkpoint=folder, compile=False)
    expected = pp.run(Diaries(), chords(), compile=False)
    assert ran == [2, 3]
    assert (result.to_dict(), result.aggregators) == (expected.to_dict(), expected.aggregators)


def versions_in(folder):
    manifests = [msgpack.unpackb(x.read_bytes()[32:]) for x in folder.rglob("manifest.msgpack")]
    return [(manifest["version"], len(manifest["parts"])) for manifest in manifests]


def test_each_example_is_at_version_2():
    assert versions_in(V2) == [(2, 2)] * 5


@pytest.mark.parametrize(("value", "version"), [([1], 1), ([Parity.ODD], 2)])
def test_version_2_is_written_only_for_what_needs_it(tmp_path, value, version):
    class Tell(pp.VertexProgram):
        def compute(self, v, messages):
            v.send_to_neighbors(value)

    with pytest.warns(pp.PregelWarning, match="cut short"):
        pp.run(Tell(), chords(), pp.Local(1), checkpoint=tmp_path / "run", max_supersteps=1)
    pp.Graph.from_edges([0], [0], vertices=[0], values=[value]).save(tmp_path / "graph")
    assert versions_in(tmp_path) == [(version, 1)] * 2
