"""NumPy's times in programs. NumPy itself, through the interpreter, is the oracle."""

import datetime
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.patterns import GatherPattern
from pregelpy.vertex.library import gregorian
from tests.graphs import local_engines
from tests.vertex.test_columns import both_paths, ring_of

T, D = np.datetime64, np.timedelta64
NOON = T("2024-02-29T12:00")
ONE_VERTEX = pp.Graph.from_edges([0], [0])
EXPRESSIONS = [
    "t < u", "t <= u", "t == u", "t != u", "t > NOON", "t >= T('2024-03')", "d < e", "d == e",
    "d > 0", "t == None", "t - u", "t + d", "d + t", "t - d", "t + n", "d + e", "d - e", "n - d",
    "-d", "abs(d)", "d * n", "x * d", "d / n", "d // n", "d / x", "d / e", "d // e", "d % e",
    "(t - u) / D(1, 'h')", "min(t, u)", "max(d, e)", "sorted([t, u, NOON])[1]", "sum([d, e])",
    "t.astype('int64')", "d.astype(int)", "t.astype('datetime64[D]')", "t.astype('datetime64[M]')",
    "T(t, 'Y')", "d.astype('timedelta64[m]')", "d.astype(float)", "D(n, 'D')", "T(n, 's')",
    "np.isnat(t)", "bool(t)", "not d", "(t, 1) < (u, 0)", "len({t, u, t.astype('M8[us]')})",
    "t + u", "t < None", "T(self.text)", "t.view('i8')",
]  # fmt: skip


class Operands(pp.VertexProgram[T | D | bool | int | float, None]):
    which: int
    t: T
    u: T
    d: D
    e: D
    n: int
    x: float
    text: str = "2001-02-03T04"


def _evaluator():
    """`t + u` is never valid, and so compiles only as one case of a union."""
    cases = [x.replace("t + u", "t + (u if n else d)") for x in EXPRESSIONS]
    lines = [f"    if self.which == {at}: v.value = {x}" for at, x in enumerate(cases)]
    head = "def compute(self, v, messages):\n    v.vote_to_halt()\n"
    head += "    t, u, d, e, n, x = self.t, self.u, self.d, self.e, self.n, self.x\n"
    exec(head + "\n".join(lines), scope := dict(globals()))
    return type("Evaluates", (Operands,), {"compute": scope["compute"]})


Evaluates = _evaluator()
LINEAR = ["W", "D", "h", "m", "s", "ms", "us", "ns"]
_ticks = st.integers(-3, 3) | st.integers(-200, 200)
moments = st.builds(
    T, _ticks | st.just("NaT"), st.sampled_from([*LINEAR[1:], "M", "Y"])
) | st.builds(lambda unit: NOON.astype(f"M8[{unit}]"), st.sampled_from(LINEAR[1:]))
spans = st.builds(D, _ticks | st.just("NaT"), st.sampled_from(LINEAR))


def outcome(job, compile):
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            value = pp.run(job, ONE_VERTEX, compile=compile).to_dict()[0]
    except pp.PregelError as error:
        return str(error)
    return repr(value if isinstance(value, T | D) else np.asarray(value).item())


@settings(max_examples=max(1, settings().max_examples // 10))
@example(T("1969-11"), T(-7, "ms"), D(-7, "h"), D(200, "s"), -3, 2.5)
@example(T("NaT", "s"), NOON, D(5, "D"), D("NaT", "ns"), 2, -0.5)
@given(moments, moments, spans, spans, st.integers(-4, 4), st.floats(-4, 4, width=16))
def test_compiled_code_does_what_numpy_does(t, u, d, e, n, x):
    is_usual = n and x and d and e and not any(map(np.isnat, (t, u, d, e)))
    for which, expression in enumerate(EXPRESSIONS):
        job = Evaluates(which, t, u, d, e, n, x)
        if "would differ from Python" in (compiled := outcome(job, True)):
            assert not is_usual or "overflowed" in compiled or "weeks" in compiled, expression
        else:
            assert compiled == outcome(job, False), expression


def test_the_calendar_is_numpys():
    days = np.arange(-800_000, 800_000, 13)
    months = days.astype("M8[D]").astype("M8[M]")
    assert list(map(gregorian.month_of, days.tolist())) == months.astype(int).tolist()
    firsts = list(map(gregorian.first_day_of, months.astype(int).tolist()))
    assert firsts == months.astype("M8[D]").astype(int).tolist()


class Earliest(pp.VertexProgram[T | None, T]):
    """When money that is at vertex 0 from `since` on can first arrive."""

    since: T
    combiner = pp.Min(T)
    latest = pp.Max(T, persistent=True)

    def compute(self, v, messages):
        arrival = self.since if v.superstep == 0 and v.id == 0 else min(messages, default=None)
        if arrival is not None and (v.value is None or arrival < v.value):
            v.value = arrival
            for edge in v.edges:
                if edge["time"] is not None and edge["time"] >= arrival:
                    self.latest.add(edge["time"])
                    v.send(edge.target, edge["time"])
        v.vote_to_halt()


def payments(rows):
    sources, targets, seconds = zip(*rows, strict=True)
    columns = {"time": pa.array(seconds, pa.timestamp("s"))}
    return pp.Graph.from_edges(sources, targets, edge_columns=columns, vertices=[0])


_ends = st.integers(0, 6)


@given(
    st.lists(st.tuples(_ends, _ends, st.integers(0, 9) | st.none()), min_size=1, max_size=25),
    local_engines,
    st.booleans(),
)
def test_earliest_arrivals_are_those_of_a_search_by_brute_force(rows, engine, compile):
    arrivals = {0: 2}
    for source, target, time in rows * len(rows):
        if time is not None and arrivals.get(source, 99) <= time < arrivals.get(target, 99):
            arrivals[target] = time
    result = pp.run(Earliest(T(2000, "ms")), payments(rows), engine, compile=compile)
    reached = {vertex: x for vertex, x in result.to_dict().items() if x is not None}
    assert reached == {vertex: T(x, "s") for vertex, x in arrivals.items()}
    column = result.to_arrow()["value"]
    assert column.type == pa.timestamp("ms")
    assert column.drop_null().cast("int64").to_pylist() == [
        1000 * x for _, x in sorted(arrivals.items())
    ]


@both_paths
def test_either_path_resumes_a_checkpoint_of_times(compile, tmp_path):
    job, graph = Earliest("1970-01-01"), payments([(0, 1, 5), (1, 2, 7), (2, 3, 6), (2, 4, 8)])
    with pytest.warns(pp.PregelWarning, match="cut short"):
        pp.run(job, graph, None, compile, tmp_path, 1, max_supersteps=2)
    result = pp.run(job, graph, pp.Local(partitions=2), not compile, tmp_path)
    expected = {0: T(0, "D"), 1: T(5, "s"), 2: T(7, "s"), 3: None, 4: T(8, "s")}
    assert repr(result.to_dict()) == repr(expected)
    assert result.aggregators["latest"] == T(8, "s")


class Oldest(GatherPattern[T]):
    def initial_value(self, v):
        return v["time"]

    def update(self, v, gathered):
        return min([v.value, *gathered])


@both_paths
def test_a_pattern_settles_on_times(compile):
    result = pp.run(Oldest(), ring_of({"time": np.array([4, 2, 9], "M8[s]")}), compile=compile)
    assert result.converged and list(result.to_dict().values()) == [T(2, "s")] * 3


def test_workers_on_ray_read_columns_and_agree_on_a_unit(ray_engine):
    graph = payments([(0, 1, 5), (1, 2, 7), (2, 3, 6), (2, 4, 8)])
    result = pp.run(Earliest("1970-01-01"), graph, ray_engine, compile=True)
    assert result.to_arrow()["value"].cast("int64").to_pylist() == [0, 5, 7, None, 8]


class History(NamedTuple):
    day: T
    gaps: list[D]


class Gaps(pp.VertexProgram[History, None]):
    def compute(self, v, messages):
        times = sorted(edge["time"] for edge in v.edges)
        day = times[0].astype("datetime64[D]") if times else T("NaT")
        v.value = History(day, [times[at + 1] - times[at] for at in range(len(times) - 1)])
        v.vote_to_halt()


@both_paths
def test_times_within_values_keep_their_units_in_a_table(compile):
    graph = payments([(0, 1, 86_409), (0, 2, 86_400)])
    result = pp.run(Gaps(), graph, pp.Local(partitions=3), compile=compile)
    assert result.to_arrow()["value"].to_pylist()[:2] == [
        {"day": datetime.date(1970, 1, 2), "gaps": [datetime.timedelta(seconds=9)]},
        {"day": None, "gaps": []},
    ]


@both_paths
def test_tables_that_are_written_worker_by_worker_have_one_unit(compile, tmp_path):
    rows = {"source": [0, 1, 5, 8], "target": [9, 2, 6, 7], "time": np.arange(4).astype("M8[ms]")}
    pq.write_table(pa.table(rows), tmp_path / "in.parquet")
    engine = pp.Local(partitions=3)
    graph = pp.read_graph(tmp_path / "in.parquet", edge_columns=["time"], engine=engine)
    pp.run(Earliest("1969-12-31"), graph, compile=compile).write(tmp_path / "out.parquet")
    column = pq.read_table(tmp_path / "out.parquet")["value"].drop_null()
    assert (column.type, column.cast("int64").to_pylist()) == (pa.timestamp("ms"), [-86_400_000, 0])


class Since(pp.VertexProgram[bool, None]):
    since: T | None = None
    within: tuple[D, D] = (D(0, "s"), D(1, "s"))

    def compute(self, v, messages):
        v.value = v["time"] > self.since
        v.vote_to_halt()


@pytest.mark.parametrize(
    "given",
    [
        "2024-02-29T12:00",
        "2024-02-29 13:00+01:00",
        "20240229T120000Z",
        datetime.datetime(2024, 2, 29, 12),
        pd.Timestamp("2024-02-29 21:00", tz="Asia/Tokyo"),
    ],
)
def test_a_parameter_takes_other_spellings_of_a_time(given):
    since = Since(given).since
    assert (type(since), since) == (T, NOON)


def test_a_parameter_takes_durations_and_refuses_what_is_no_time():
    assert Since(within=("90m", datetime.timedelta(days=1))).within == (D(90, "m"), D(1, "D"))
    for bad in ("", "soon", "2024-13-01", 5):
        with pytest.raises(pp.ParameterError, match="since: expected a time"):
            Since(bad)


def test_what_numpy_would_wrap_round_is_left_to_it():
    graph, since = ring_of({"time": pa.array([5], pa.timestamp("ns"))}), T("9999-12-31")
    with pytest.warns(pp.PregelWarning, match="overflowed"):
        assert pp.run(Since(since), graph).to_dict() == {0: T(5, "ns") > since}
