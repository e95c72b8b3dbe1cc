"""Containers, dataclasses and enums in results, parameters and aggregators."""

from __future__ import annotations

import copy
import csv
import enum
import json
import pickle
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import NamedTuple
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from pregelpy.model import rows as rows_module
from pregelpy.model.infer_kinds import kind_of
from pregelpy.model.row_kinds import stored_kind
from pregelpy.model.rows import Rows


class Role(enum.Enum):
    SOURCE = 1
    SINK = 2


@dataclass
class Card:
    id: pp.VertexId
    role: Role
    targets: set[pp.VertexId]
    weights: dict[pp.VertexId, float]
    notes: list[str] = field(default_factory=list)


class Trail(NamedTuple):
    length: int
    steps: list[int]


def named_graph():
    return pp.Graph.from_edges(["a", "a", "b"], ["c", "b", "d"], directed=True)


def card_of(vertex, targets):
    role = Role.SOURCE if targets else Role.SINK
    return Card(vertex, role, set(targets), dict.fromkeys(targets, 1.0))


CARDS = {"a": card_of("a", "bc"), "b": card_of("b", "d"), "c": card_of("c", ""), "d": None}
COLUMNS = {
    "id": ["a", "b", "c", "d"],
    "value_id": ["a", "b", "c", None],
    "role": ["SOURCE", "SOURCE", "SINK", None],
    "targets": [["b", "c"], ["d"], [], None],
    "weights": [[("b", 1.0), ("c", 1.0)], [("d", 1.0)], [], None],
    "notes": [[], [], [], None],
}


class Cards(pp.VertexProgram[Card, None]):
    def compute(self, v, messages):
        if v.id < 3:
            v.value = card_of(v.id, [edge.target for edge in v.edges])
        v.vote_to_halt()


class Given(pp.PartitionProgram):
    """Gives the vertex with number i the value `values[i]`."""

    values: list
    declared: object
    as_rows: bool = False

    def compute(self, worker):
        worker.vote_to_halt()

    def finish(self, worker):
        ids = worker.data.ids[: worker.data.num_owned]
        own = np.fromiter((self.values[id] for id in ids), object, len(ids))
        if self.as_rows:
            own = Rows.of(stored_kind(kind_of(self.declared)), own)
        worker.set_values(ids, own, self.declared)


def cards_as_rows():
    return Given([card_of(0, [1, 2]), card_of(1, [3]), card_of(2, []), None], Card, True)


def run(job, graph=None, **options):
    return pp.run(job, graph or named_graph(), compile=False, **options)


def check_cards(result, folder):
    for each in (result, copy.copy(result), pickle.loads(pickle.dumps(result))):
        assert each.to_dict() == CARDS
        assert each.to_arrow().to_pydict() == COLUMNS
    assert result.summary() == {"top vertices": CARDS}
    for name in ("cards.parquet", "parts/"):
        result.write(f"{folder}/{name}")
        table = pq.read_table(folder / name)
        assert table.sort_by("id").to_pydict() == COLUMNS
        assert table["notes"].type == pa.list_(pa.string())


@pytest.mark.parametrize("make", [Cards, cards_as_rows])
def test_a_dataclass_has_the_users_ids_in_every_form(make, engine, tmp_path):
    check_cards(run(make(), engine=engine), tmp_path)


@pytest.mark.parametrize("make", [Cards, cards_as_rows])
def test_values_stay_on_rays_workers(make, ray_engine, tmp_path):
    named_graph().save(tmp_path / "graph")
    check_cards(run(make(), pp.read_graph(tmp_path / "graph", engine=ray_engine)), tmp_path)


def test_classes_of_a_function_reach_rays_workers(ray_engine):
    class Side(enum.Enum):
        LEFT = 0

    @dataclass(frozen=True)
    class Hello:
        side: Side

        def spoken(self):
            return self.side is Side.LEFT

    class Greet(pp.VertexProgram):
        def compute(self, v, messages):
            if v.id == 0:
                v.send(v.num_vertices - 1, Hello(Side.LEFT))
            v.value = [(hello.spoken(), hello) for hello in messages]
            v.vote_to_halt()

    assert run(Greet(), engine=ray_engine).to_dict()["d"] == [(True, Hello(Side.LEFT))]


def test_rows_become_objects_only_when_asked(monkeypatch):
    monkeypatch.setattr(rows_module, "objects_of", None)
    assert run(cards_as_rows()).to_arrow().to_pydict() == COLUMNS


def test_text_and_frames_hold_a_dataclass(tmp_path):
    result = run(Cards())
    result.write(tmp_path / "cards.csv")
    first = next(csv.DictReader((tmp_path / "cards.csv").read_text().splitlines()))
    assert (first["role"], json.loads(first["weights"])) == ("SOURCE", {"b": 1, "c": 1})
    result.write(tmp_path / "cards.giraph")
    second = json.loads((tmp_path / "cards.giraph").read_text().splitlines()[1])[1]
    assert second == {
        "id": "b",
        "role": "SOURCE",
        "targets": ["d"],
        "weights": {"d": 1},
        "notes": [],
    }
    assert result.to_pandas()["role"].tolist()[:3] == COLUMNS["role"][:3]
    assert result.to_polars()["targets"].to_list() == COLUMNS["targets"]
    assert "Vertices by role" in result.report()


@pytest.mark.parametrize(
    ("declared", "values", "column"),
    [
        (Trail, [Trail(1, [2]), None], [{"length": 1, "steps": [2]}, None]),
        (list[tuple[int, float]], [[(1, 0.5)], []], [[[1.0, 0.5]], []]),
        (tuple[float, list[int]], [(0.5, [1]), None], [{"f0": 0.5, "f1": [1]}, None]),
        (int | float | None, [0.5, 1], [0.5, 1.0]),
        (set[tuple[int, ...]], [{(2,), (1, 5), ()}, set()], [[[], [1, 5], [2]], []]),
        (frozenset[str], [frozenset("cab"), None], [["a", "b", "c"], None]),
        (Counter[Role], [Counter([Role.SINK]), None], [[("SINK", 1)], None]),
        (list[int], [[0.5], [1]], [[0.5], [1.0]]),
        (object, [deque([Role.SINK]), None], [["SINK"], None]),
    ],
)
def test_the_shape_of_a_column(declared, values, column, tmp_path):
    result = run(Given(values, declared), pp.Graph.from_edges([0], [1]), engine=pp.Local(2, 2))
    assert list(result.to_dict().values()) == values
    assert result.to_arrow().to_pydict() == {"id": [0, 1], "value": column}
    for name in ("x.csv", "x.giraph", "x.parquet"):
        result.write(tmp_path / name)


def test_a_dataclass_that_misfits_keeps_its_columns_and_its_ids():
    card = Card(0, Role.SINK, {1}, {}, notes=[0.5])
    table = run(Given([card, None, None, None], Card)).to_arrow()
    assert table.column_names == list(COLUMNS)
    assert table.select(["targets", "notes"]).to_pylist()[0] == {"targets": ["b"], "notes": [0.5]}


@pytest.mark.parametrize("as_rows", [False, True])
def test_ids_of_any_type_are_keys_and_members_of_unions(as_rows, tmp_path):
    a, b = UUID(int=1), UUID(int=2)
    declared = dict[pp.VertexId, pp.VertexId | list[pp.VertexId] | str]
    job = Given([{1: 0, 0: [1]}, {0: "x"}], declared, as_rows)
    result = run(job, pp.Graph.from_edges([a], [b]))
    assert result.to_dict() == {a: {b: a, a: [b]}, b: {a: "x"}}
    assert [key for key, _ in result.to_arrow()["value"][0].as_py()] == [b, a]
    for name in ("x.csv", "x.giraph", "x.parquet"):
        result.write(tmp_path / name)


@dataclass
class Plan:
    start: pp.VertexId
    visited: deque[list[pp.VertexId]]


def test_a_run_translates_parameters_and_leaves_the_job_alone():
    class Visit(pp.VertexProgram[list[pp.VertexId], None]):
        plan: Plan
        extra: pp.PerVertex[list[pp.VertexId]]
        log: dict[str, list[int]]

        def master_compute(self, master):
            self.log["steps"].append(master.superstep)

        def compute(self, v, messages):
            if v.id == self.plan.start:
                v.value = self.plan.visited[0] + self.extra[v]
            v.vote_to_halt()

    job = Visit(Plan("b", deque([["c"]])), {"b": ["d"]}, {"steps": []})
    assert run(job).to_dict()["b"] == ["c", "d"]
    assert (job.plan, job.log) == (Plan("b", deque([["c"]])), {"steps": []})


def test_starting_values_may_be_dataclasses(tmp_path):
    class Note(pp.VertexProgram[Card, None]):
        def compute(self, v, messages):
            v.value.notes.append("seen")
            v.vote_to_halt()

    given = [card_of(0, [1]), card_of(1, [])]
    pp.Graph.from_edges([0], [1], vertices=[0, 1], values=given).save(tmp_path)
    graph = pp.read_graph(tmp_path)
    for _ in range(2):
        assert [card.notes for card in run(Note(), graph).to_dict().values()] == [["seen"]] * 2


def unite(a, b):
    a |= b
    return a


def test_aggregators_of_containers(engine):
    nothing, shared = set(), {-1}

    class Gather(pp.VertexProgram[int, None]):
        ids = pp.Sum(list[pp.VertexId])
        degrees = pp.Sum(Counter[int])
        text = pp.Sum(str)
        least = pp.Min(tuple[int, list[int]])
        longest = pp.ArgMax(str)
        seen = pp.Reduce(unite, nothing, persistent=True)

        def master_compute(self, master):
            self.seen.value.add(100 + master.superstep)
            if master.superstep == 3:
                master.halt()

        def compute(self, v, messages):
            if v.superstep:
                self.ids.add([v.id])
                self.degrees.add(Counter([v.degree]))
                self.text.add("x")
                self.least.add((v.degree, [v.id]))
                self.longest.add("x" * v.degree, v.id)
                self.seen.add(shared)
                self.seen.add({v.superstep})

    result = run(Gather(), engine=engine)
    first, second, third = (step.aggregators for step in result.stats)
    assert list(first.values()) == [[], Counter(), "", None, (None, None), set()]
    assert sorted(second["ids"]) == ["a", "b", "c", "d"]
    assert list(second.values())[1:] == [{0: 2, 1: 1, 2: 1}, "xxxx", (0, [2]), ("xx", "a"), {-1, 1}]
    assert (third["seen"], nothing, shared) == ({-1, 1, 2, 102}, set(), {-1})


def test_a_sum_of_counters_is_pythons():
    parts = [Counter(a=-1, b=1), Counter(c=2), Counter(a=1), Counter(b=-1), Counter(b=3)]

    class Count(pp.VertexProgram[int, None]):
        total = pp.Sum(Counter[str])

        def compute(self, v, messages):
            for part in parts * (v.id == 0):
                self.total.add(part)
            v.vote_to_halt()

    total = run(Count()).aggregators["total"]
    assert list(total.items()) == list(sum(parts[1:], parts[0]).items())


def test_a_sum_of_what_has_no_plus_is_refused():
    for declared in (set[int], Card):
        with pytest.raises(pp.ParameterError, match=r"has no \+: use pp.Reduce"):
            pp.Sum(declared)
