"""`v["name"]` and `edge["name"]`, on both paths."""

import datetime
import decimal
import uuid
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import PageRank
from pregelpy.api.graph import handle_of
from pregelpy.patterns import DecreasePattern, GatherPattern, Member, PhasePattern, TracingPattern
from pregelpy.testing import call_compute
from pregelpy.vertex.compiler import build, compiling
from pregelpy.vertex.native import graph_columns
from tests.graphs import local_engines

both_paths = pytest.mark.parametrize("compile", [True, False], ids=["compiled", "interpreted"])
COUNTRY = "country"


def bank(**options):
    """Account 4 has no row."""
    accounts = pa.table(
        {"id": [0, 1, 2, 3], "country": ["NL", "DE", "NL", None], "age": [5, 6, 7, 8]}
    )
    payments = {
        "amount": [10.0, 20.0, 40.0, 80.0, 160.0],
        "fee": [1.0, 2.0, 3.0, 4.0, 5.0],
        "n": [1, 2, 3, 4, 5],
    }
    options |= {"edge_columns": payments, "vertices": accounts, "vertex_columns": True}
    return pp.Graph.from_edges([0, 0, 1, 2, 3], [1, 2, 2, 3, 4], **options)


def ring_of(columns):
    """Vertex i, and its edge to the next, both have row i."""
    table = pa.table(columns)
    ids = list(range(len(table)))
    vertices = table.append_column("id", pa.array(ids))
    options = {"edge_columns": columns, "vertices": vertices, "vertex_columns": True}
    return pp.Graph.from_edges(ids, [*ids[1:], 0], **options)


def times(unit, *ticks, cls=np.datetime64):
    return [None if x is None else cls(x, unit) for x in ticks]


# For each column: its Arrow type, what is stored, and what is read if that differs.
ENTRIES = {
    "int8": (pa.int8(), [-128, None, 127]),
    "uint32": (pa.uint32(), [2**32 - 1, 0, 7]),
    "float32": (pa.float32(), [0.5, -2.25, None]),
    "flag": (pa.bool_(), [True, None, False]),
    "text": (pa.string(), ["", "é😀", None]),
    "moment": (pa.timestamp("ms", "Asia/Tokyo"), [-1, None, 5], times("ms", -1, None, 5)),
    "day": (pa.date32(), [0, -3, 9], times("D", 0, -3, 9)),
    "span": (pa.duration("ns"), [1, 2, None], times("ns", 1, 2, None, cls=np.timedelta64)),
    "ints": (pa.list_(pa.int64()), [[1, 2], None, []]),
    "words": (pa.list_(pa.list_(pa.string())), [[["a", None], []], [None], [["ü"]]]),
    "nothing": (pa.null(), [None] * 3),
}
Row = tuple[
    int | None, int, float | None, bool | None, str | None, np.datetime64 | None, np.datetime64,
    np.timedelta64 | None, list[int] | None, list[list[str | None] | None], None,
]  # fmt: skip


def row_of(x):
    numbers = x["int8"], x["uint32"], x["float32"], x["flag"], x["text"]
    return *numbers, x["moment"], x["day"], x["span"], x["ints"], x["words"], x["nothing"]


class Rows(pp.VertexProgram[tuple[Row, Row, Row], None]):
    def compute(self, v, messages):
        v.value = row_of(v), row_of(v.edges[0]), row_of(v.in_edges[0])
        v.vote_to_halt()


@pytest.mark.parametrize(("compile", "partitions"), [(True, 1), (True, 3), (False, 3)])
def test_each_type_reads_as_the_documented_python_type(compile, partitions):
    graph = ring_of({name: pa.array(x[1], x[0]) for name, x in ENTRIES.items()})
    rows = list(zip(*(x[-1] for x in ENTRIES.values()), strict=True))
    found = pp.run(Rows(), graph, pp.Local(partitions=partitions), compile=compile).to_dict()
    assert repr(found) == repr({at: (rows[at], rows[at], rows[at - 1]) for at in range(3)})


class Shown(pp.VertexProgram[str, None]):
    def compute(self, v, messages):
        v.value = repr(v["x"])
        v.vote_to_halt()


@pytest.mark.parametrize(
    "entry",
    [decimal.Decimal("1.50"), b"\0a", {"a": [1]}, uuid.UUID(int=7), datetime.time(3), 2**63],
)
def test_other_types_are_read_by_the_interpreter(entry):
    with pytest.warns(pp.PregelWarning, match=r"a column of .* does not compile|overflowed"):
        result = pp.run(
            Shown(),
            ring_of({"x": pa.array([entry, None], pa.uint64() if entry == 2**63 else None)}),
        )
    assert result.to_dict() == {0: repr(entry), 1: "None"}


class Changes(pp.VertexProgram[list[int], None]):
    def compute(self, v, messages):
        first = v["ints"]
        first[0] += 10
        v["ints"].sort(reverse=True)
        v.value = first + v["ints"]
        v.vote_to_halt()


@both_paths
def test_changing_a_list_leaves_the_column_as_it_was(compile):
    graph = ring_of({"ints": [[1, 2], [3]]})
    assert pp.run(Changes(), graph, compile=compile).to_dict() == {0: [11, 2, 1, 2], 1: [13, 3]}
    assert graph.vertex_table()["ints"].to_pylist() == [[1, 2], [3]]


class Received(pp.VertexProgram[tuple[float, int], None]):
    """Sums a column over the incoming edges, and notes which tests of its country hold."""

    column: str = "amount"
    country: str = "NL"

    def compute(self, v, messages):
        name, own = self.column, v[COUNTRY]
        tests = (own == self.country) + 2 * (own != "DE") + 4 * (own in ("", "NL", "é"))
        v.value = sum(edge[name] for edge in v.in_edges), tests
        v.vote_to_halt()


@given(st.data(), local_engines, st.booleans(), st.booleans())
def test_reads_agree_with_the_tables_that_were_loaded(data, engine, directed, compile):
    texts, ends = st.sampled_from(["NL", "DE", "", "N", "NLD", "é", "éL"]), st.integers(0, 6)
    countries = data.draw(st.dictionaries(ends, texts, min_size=1))
    edges = data.draw(st.lists(st.tuples(ends, ends, st.integers(0, 9).map(float)), min_size=1))
    sources, targets, amounts = zip(*edges, strict=True)
    graph = pp.Graph.from_edges(
        sources, targets, directed=directed, multigraph=True, edge_columns={"amount": amounts},
        vertices=pa.table({"id": list(countries), COUNTRY: list(countries.values())}),
        vertex_columns=True,
    )  # fmt: skip
    totals, wanted = Counter(), data.draw(texts)
    for source, target, amount in edges:
        totals.update(dict.fromkeys([target] if directed else [source, target], amount))
    own = {vertex: countries.get(vertex) for vertex in {*countries, *sources, *targets}}
    assert pp.run(Received(country=wanted), graph, engine, compile=compile).to_dict() == {
        vertex: (totals[vertex], (x == wanted) + 2 * (x != "DE") + 4 * (x in ("", "NL", "é")))
        for vertex, x in own.items()
    }


def test_another_name_of_the_same_type_needs_no_other_code_and_no_other_column(monkeypatch):
    graph = bank()
    pp.run(Received(), graph, compile=True)
    assert list(handle_of(graph).whole()._incoming_columns) == ["amount"]
    monkeypatch.setattr(build, "_compile", None)
    monkeypatch.setattr(graph_columns, "Dictionary", None)
    assert pp.run(Received("fee", "DE"), graph, compile=True).to_dict()[2] == (5.0, 6)


def test_workers_without_nulls_run_the_code_of_those_with_them(monkeypatch):
    expected = pp.run(Received(), bank(), compile=True).to_dict()
    monkeypatch.setattr(build, "_compiled", {})
    assert pp.run(Received(), bank(), pp.Local(partitions=4), compile=True).to_dict() == expected
    assert len(build._compiled) == 1


def test_code_from_the_disk_cache_knows_its_columns_and_texts(monkeypatch):
    expected = pp.run(Received(), bank(), compile=True).to_dict()
    monkeypatch.setattr(build, "_compiled", {})
    monkeypatch.setattr(compiling, "compile_kernel", None)
    assert pp.run(Received(), bank(), compile=True).to_dict() == expected


class Rotates(pp.VertexProgram[float, None]):
    names: tuple[str, ...]
    column = country = ""

    def master_compute(self, master):
        if master.superstep == len(self.names):
            return master.halt()
        self.column, self.country = self.names[master.superstep], ("NL", "DE")[master.superstep % 2]

    def compute(self, v, messages):
        if v["country"] == self.country:
            v.value += sum(edge[self.column] for edge in v.edges)


@both_paths
def test_the_master_may_assign_other_names_and_texts(compile):
    job = Rotates(("amount", "fee", "n", "weight", "fee"))
    totals = pp.run(job, bank(), compile=compile).to_dict()
    assert totals == {0: 30 + 3 + 3, 1: 3 + 1, 2: 80 + 4 + 4, 3: 0, 4: 0}
    with pytest.raises(pp.PregelError, match=r"superstep 2: .* 'fe'; did you mean 'fee'"):
        pp.run(Rotates(("amount", "fee", "fe")), bank(), compile=compile)


class Weighs(pp.VertexProgram[float, None]):
    def compute(self, v, messages):
        v.value = sum(edge["weight"] for edge in v.edges)
        v.vote_to_halt()


@both_paths
def test_the_weight_stands_in_for_a_column_of_its_name(compile):
    for columns, expected in ((None, 2.5), ({"weight": [7.0]}, 7.0)):
        graph = pp.Graph.from_edges([0], [1], [2.5], edge_columns=columns)
        assert pp.run(Weighs(), graph, compile=compile).to_dict()[0] == expected


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            Received("amont"),
            "Received: the graph has no edge column 'amont'; did you mean 'amount'",
        ),
        (Received("age"), r"that is a vertex column: read it as v\['age'\]"),
        (Received("zzz"), "the columns are 'amount', 'fee', 'n'"),
        (PageRank().into("rank") | Shown(), "no vertex column 'x'; the columns are .*'rank'"),
    ],
)
def test_an_unknown_column_is_refused_before_anything_runs(job, message):
    with pytest.raises(pp.ParameterError, match=message):
        pp.run(job, bank(), progress=lambda *_: pytest.fail("it ran"))


def test_a_graph_without_columns_says_how_to_load_them():
    with pytest.raises(pp.ParameterError, match=r"vertices=\.\.\., vertex_columns=\['x'\]"):
        pp.run(Shown(), pp.Graph.from_edges([0], [1]))


def test_a_stage_reads_what_an_earlier_one_added():
    result = pp.run(Weighs().into("x") | Shown(), bank(), compile=False)
    assert result.to_dict() == {0: "2.0", 1: "1.0", 2: "1.0", 3: "1.0", 4: "0.0"}


def test_prepare_may_decide_whether_a_column_is_read():
    class Optional(pp.VertexProgram[int, None]):
        def prepare(self, graph):
            self.has_age = "age" in graph.vertex_columns

        def compute(self, v, messages):
            v.value = v["age"] if self.has_age else -1
            v.vote_to_halt()

    job, graph = Weighs().into("x") | Optional(), pp.Graph.from_edges([0], [1])
    assert pp.run(job, graph, compile=False).to_dict() == {0: -1, 1: -1}


class Computed(pp.VertexProgram[float, None]):
    names: list[str]

    def compute(self, v, messages):
        v.value = sum(edge[name] for edge in v.edges for name in self.names)
        v.vote_to_halt()


def test_a_computed_name_is_left_to_the_interpreter():
    with pytest.warns(pp.PregelWarning, match="the name of a column is computed at run time"):
        assert pp.run(Computed(["fee", "n"]), bank()).to_dict()[0] == 6
    with pytest.raises(pp.PregelError, match=r"(?s)no edge column 'fe'; did you mean 'fee'.*line"):
        pp.run(Computed(["fe"]), bank(), compile=False)


class Misuses(pp.VertexProgram[int, None]):
    how: int

    def compute(self, v, messages):
        if self.how == 0:
            v["age"] = 1
        if self.how == 1:
            v.edges[0]["weight"] = 1
        v.value = v[0] if self.how == 2 else v["age"] + 1
        v.vote_to_halt()


@both_paths
@pytest.mark.parametrize(
    ("how", "message"),
    [
        (0, "vertex 0 .* columns are read only: assign v.value"),
        (1, "columns are read only: assign edge.weight"),
        (2, "the name of a column is a str, not 0"),
        (3, "vertex 4 .*'NoneType' and 'int'"),
    ],
)
def test_misuse_is_the_same_error_on_both_paths(how, message, compile):
    with pytest.raises(pp.PregelError, match=message):
        pp.run(Misuses(how), bank(), compile=compile)


class Grows(pp.VertexProgram[list[float | None], None]):
    def master_compute(self, master):
        if master.superstep == 3:
            master.halt()

    def compute(self, v, messages):
        v.value = [v["age"], *(edge["amount"] for edge in v.edges)]
        if v.superstep == 0 and v.id == 0:
            v.add_vertex(9, None)
            v.add_edge(9)
            v.remove_edge(1)


@both_paths
def test_columns_follow_a_mutation_and_a_checkpoint(compile, tmp_path):
    expected = {0: [5, 20, None], 1: [6, 40], 2: [7, 80], 3: [8, 160], 4: [None], 9: [None]}
    options = {"compile": compile, "checkpoint": tmp_path, "checkpoint_every": 1}
    with pytest.warns(pp.PregelWarning, match="cut short"):
        pp.run(Grows(), bank(), max_supersteps=2, **options)
    assert pp.run(Grows(), bank(), pp.Local(partitions=2), **options).to_dict() == expected


class Thins(pp.VertexProgram[list[float], None]):
    column = ""

    def master_compute(self, master):
        self.column = ("amount", "fee")[master.superstep % 2]
        if master.superstep == 3:
            master.halt()

    def compute(self, v, messages):
        out = sum(edge[self.column] for edge in v.edges)
        v.value = [*(v.value or []), out, sum(edge[self.column] for edge in v.in_edges)]
        if v.id == 0 and v.degree:
            v.remove_edge(v.edges[0].target)


@both_paths
def test_the_master_may_name_another_column_after_edges_were_removed(compile, engine):
    found = pp.run(Thins(), bank(), engine, compile=compile).to_dict()
    assert (found[0], found[2]) == ([30, 0, 2, 0, 0, 0], [80, 60, 4, 5, 80, 40])


class Simple(pp.VertexProgram[float, None]):
    view = "simple"
    column: str

    def compute(self, v, messages):
        v.value = sum(edge[self.column] for edge in v.edges)
        v.vote_to_halt()


@both_paths
def test_merged_edges_must_agree_in_the_column_that_is_read(compile):
    graph = pp.Graph.from_edges(["a", "b"], ["b", "a"], edge_columns={"x": [1, 1], "y": [1, 2]})
    assert pp.run(Simple("x"), graph, compile=compile).to_dict() == {"a": 1, "b": 1}
    with pytest.raises(pp.PregelError, match=r"'y' cannot be read .* between 'a' and 'b'"):
        pp.run(Simple("y"), graph, compile=compile)


class Cheapest(TracingPattern[float]):
    def initial_value(self, v):
        return 0.0 if v["country"] == "DE" else 1e9

    def merge(self, a, b):
        return min(a, b)

    def message(self, v, edge):
        return v.value + edge["fee"]


class Ages(GatherPattern[int]):
    def initial_value(self, v):
        return v["age"] or 0

    def update(self, v, gathered):
        return max(gathered, default=v.value)


class Phases(PhasePattern[int, int]):
    phases = ("only",)

    def only(self, v, messages):
        v.value = v["age"] or 0


class Dutch(DecreasePattern):
    def score(self, rest):
        return -abs(rest.num_vertices - 2)

    def drops_out(self, v, rest):
        id, degree, _ = v
        return v["country"] != "NL" or (v[0], v[-2], v[:1]) != (id, degree, (v.id,))


@both_paths
def test_every_pattern_reads_columns(compile):
    def run(job):
        return list(pp.run(job, bank(), compile=compile).to_dict().values())

    assert run(Cheapest()) == [1e9, 0, 3, 7, 12]
    assert run(Ages()) == [5] * 5
    assert run(Phases()) == [5, 6, 7, 8, 0]
    assert run(Dutch()) == [True, False, True, False, False]


def test_a_member_is_still_a_tuple_and_its_columns_are_checked():
    member = Member(1, 2, 3.0)
    assert (member, member[1], member[1:], len(member)) == ((1, 2, 3.0), 2, (2, 3.0), 3)
    with pytest.raises(pp.PregelError, match="no vertex is running"):
        member["country"]
    with pytest.raises(pp.ParameterError, match="no vertex column 'country'"):
        pp.run(Dutch(), pp.Graph.from_edges([0], [1]))


def test_one_call_is_given_its_columns():
    columns = {"columns": {"country": "DE"}, "edge_columns": {"fee": [4.0, 2.0]}}
    assert call_compute(Cheapest(), id=3, edges=[7, 1], **columns).sent == [(1, 2.0), (7, 4.0)]
    with pytest.raises(pp.PregelError, match="no vertex column 'country'"):
        call_compute(Cheapest())


def test_explain_needs_no_graph_and_uses_the_types_of_one_that_it_is_given():
    class Tries(pp.VertexProgram[int, None]):
        def compute(self, v, messages):
            if v["age"] > 3 and v["country"].startswith("N"):
                v.value = len(bytearray(3).center(5).expandtabs())

    assert str(pp.explain(Cheapest())).endswith(
        "if the types of its columns suit it: country, fee."
    )
    assert "bytearray" in pp.explain(Tries()).reasons[0].text
    assert str(pp.explain(Cheapest(), bank())) == "Cheapest compiles."
    assert "a column of binary" in str(pp.explain(Shown(), ring_of({"x": [b"a"]})))
    with pytest.raises(pp.ParameterError, match="no vertex column 'x'"):
        pp.explain(Shown(), bank())
