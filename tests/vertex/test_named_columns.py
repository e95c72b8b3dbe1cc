"""Which columns a job names, told from its bytecode."""

import subprocess
import sys

import pytest

import pregelpy as pp
from pregelpy import algorithms, patterns
from pregelpy.vertex.named_columns import columns_named_by

COLUMN, TABLE = "global", {"key": 1}


def read(thing, name="default"):
    return thing[name]


def either(thing):
    return thing["key"] if isinstance(thing, dict) else thing.id


def heavy(edges):
    for edge in edges:
        if edge.weight > 1:
            yield edge


class Base(pp.VertexProgram[int, int]):
    column: str = "parameter"
    optional: str | None = None
    wanted: bool = False
    CONSTANT = "constant"

    def compute(self, v, messages):
        pass

    def method(self, v):
        return v["inherited"]


def program_of(body, **members):
    scope = dict(globals())
    lines = "".join(f"        {line}\n" for line in body.splitlines())
    exec(f"class Job(Base):\n    def compute(self, v, messages):\n{lines}", scope)
    return type("Job", (scope["Job"],), members)()


def named(body, **members):
    return tuple(" ".join(names) for names in columns_named_by(program_of(body, **members)))


@pytest.mark.parametrize(
    ("body", "vertex", "edge"),
    [
        ("v.value = v['a'] + v['b']", "a b", ""),
        ("v[self.column], v[self.CONSTANT], v[COLUMN]", "constant global parameter", ""),
        ("name, u = self.column, v\nif v.id:\n    u[name]", "parameter", ""),
        ("read(v), read(v.edges[0], 'e'), read(name='k', thing=v)", "default k", "e"),
        ("self.method(v)", "inherited", ""),
        ("super().method(v)", "inherited", ""),
        ("for e in v.edges:\n    e['out']\nfor e in v.in_edges:\n    e['in']", "", "in out"),
        ("sum(e['a'] * v['b'] for e in v.edges)", "b", "a"),
        ("[e['a'] for e in v.edges[1:] if e[self.column]]", "", "a parameter"),
        ("for at, e in enumerate(reversed(v.edges)):\n    e['a']", "", "a"),
        ("for e, m in zip(v.edges, messages):\n    e['a']", "", "a"),
        ("min(v.edges, key=lambda e: e['a'])['b']", "", "a b"),
        ("for e in heavy(v.edges):\n    e['a']", "", "a"),
        ("def inner(name):\n    return v[name]\ninner('a')", "a", ""),
        ("if self.optional is not None:\n    v[self.optional]", "", ""),
    ],
)
def test_sure_reads_are_followed_through_locals_helpers_and_closures(body, vertex, edge):
    assert named(body) == (vertex, edge, "")


@pytest.mark.parametrize(
    "body",
    [
        "for at in range(2):\n    if at:\n        v['key']\n    v = TABLE",
        "(v if v.id else TABLE)['key']\nfor _ in messages:\n    pass",
        "either(v)",
        "rows = list(v.edges)\nrows.append(TABLE)\nrows[-1]['key']",
        "[e for e in v.edges][0]['key']",
        "{0: v}[0]['key']",
        "(0, v)[v.id]['key']",
        "(lambda *things: things[0]['key'])(v)",
        "def inner():\n    return v['key']\nv = TABLE\ninner()",
        "try:\n    v['key'], v.value['other']\nexcept Exception:\n    pass",
    ],
)
def test_what_may_or_may_not_be_a_vertex_or_an_edge_is_never_sure(body):
    assert named(body) == ("", "", "key")


@pytest.mark.parametrize(
    "body",
    [
        "TABLE['key']",
        "read(TABLE, 'key')",
        "v = TABLE\nv['key']",
        "for e in v.edges:\n    e = TABLE\n    e['key']",
        "[v['key'] for v in messages]",
        "v.value = max(m.get(0)['key'] + e.weight for m in messages for e in v.edges)",
        "kept = [e for e in v.edges]\nv.value['key'], v.memo[0]['key'], messages[0]['key']",
        "kept, counts = [v], {}\ncounts['key']",
        "if self.wanted:\n    v['key']",
    ],
)
def test_the_keys_of_other_things_name_no_column(body):
    """Loading one would change the graph, since rows that differ in it are parallel edges."""
    assert named(body) == ("", "", "")


def test_the_weight_needs_no_column():
    assert named("v.edges[0]['weight']") == ("", "", "weight")


def test_a_computed_name_may_be_any_text_that_the_program_holds():
    assert named("for name in self.names:\n    v[name]", names=["a", "b"]) == ("", "", "a b")


@pytest.mark.parametrize("hook", ["master_compute", "prepare"])
def test_a_name_that_a_hook_assigns_is_not_sure(hook):
    def assign(self, _):
        self.column = "later"

    assert named("v[self.column]", **{hook: assign}) == ("", "", "later parameter")


def test_the_hooks_of_patterns_are_followed():
    class Tracing(patterns.TracingPattern[float]):
        def initial_value(self, v):
            return v["start"]

        def merge(self, a, b):
            return min(a, b)

        def message(self, v, edge):
            return v.value + edge["cost"]

    class Phases(patterns.PhasePattern[int, int]):
        phases = ("first", "second")

        def first(self, v, messages):
            v.value = v["a"]

        def second(self, v, messages):
            v.value = v["b"]

    assert columns_named_by(Tracing()) == (("start",), ("cost",), ())
    assert columns_named_by(Phases()) == (("a", "b"), (), ())


def test_a_column_that_an_earlier_stage_adds_is_left_out():
    jobs = algorithms.PageRank().into("rank") | program_of("v['rank'], v['age']")
    assert columns_named_by(jobs) == (("age",), (), ())


def test_a_partition_program_names_what_it_reads_from_its_shard():
    class Total(pp.PartitionProgram):
        def compute(self, worker):
            worker.emit(worker.data.edge_columns["amount"])

    assert columns_named_by(Total()) == ((), (), ("amount",))


def test_shipped_jobs_name_no_columns():
    jobs = algorithms.LargestComponent() | algorithms.PageRank()
    assert columns_named_by(jobs) == ((), (), ())


def test_it_does_not_import_numba():
    code = (
        "import sys, pregelpy as pp\n"
        "from pregelpy.vertex.named_columns import columns_named_by\n"
        "class Job(pp.VertexProgram):\n"
        "    def compute(self, v, messages): v['a']\n"
        "assert columns_named_by(Job()).vertex == ('a',) and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
