"""The commands, run in this process. The job is interpreted, so that nothing is compiled."""

import csv
import io
import json
import sys

import pyarrow.parquet as pq
import pytest

import pregelpy as pp
from tests.reading import content_of, rows_of, written

JOBS = '''
import pregelpy as pp

class Degree(pp.VertexProgram):
    """Each vertex's degree, scaled."""
    scale: float = 1.0
    loud: bool = False
    format: str = "mine"
    skip: pp.VertexId | None = None

    def compute(self, v, messages):
        if self.loud:
            print(self.format)
        v.value = 0.0 if v.id == self.skip else v.degree * self.scale
        v.vote_to_halt()

class Endless(pp.VertexProgram):
    def compute(self, v, messages):
        v.value = v.superstep

class Broken(pp.VertexProgram):
    def compute(self, v, messages):
        v.value = 1 / v.degree
'''


@pytest.fixture
def pregelpy(shell, tmp_path):
    """The shell, in a folder with jobs.py and g.txt."""
    written(tmp_path, JOBS, "jobs.py")
    written(tmp_path, "1 2\n1 3\n2 3\n1 2\n", "g.txt")
    return shell


def test_a_run_says_what_it_read_how_long_it_took_and_what_came_out(pregelpy, tmp_path):
    code, out, err = pregelpy("run jobs.py:Degree g.txt --scale 0.5 -o out.csv")
    assert (code, err) == (0, "")
    assert "g.txt: 3 vertices, 3 edges, directed, 1 repeated edges merged" in out
    assert all(word in out for word in ("load", "compile", "run", "top vertices", "wrote out.csv"))
    assert (tmp_path / "out.csv").read_text() == "id,value\n1,1\n2,0.5\n3,0\n"


def test_a_built_in_job_runs_by_its_name(pregelpy, tmp_path):
    assert pregelpy("run bfs g.txt --source 2 --no-compile --partitions 2 -o out.parquet")[0] == 0
    assert pq.read_table(tmp_path / "out.parquet").to_pydict() == {
        "id": [1, 2, 3],
        "value": [None, 0, 1],
    }


def test_json_is_all_that_reaches_standard_output_and_a_jobs_flags_win(pregelpy):
    code, out, err = pregelpy("run jobs.py:Degree g.txt --json --loud --format theirs -p skip=1")
    summary = json.loads(out)
    assert (code, err) == (0, "theirs\n" * 3)
    assert summary["result"] == {"top vertices": {"1": 0, "2": 1, "3": 0}}
    assert (summary["input"]["edges"], summary["supersteps"]) == (3, 1)


def test_standard_input_goes_to_standard_output(pregelpy, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a,b\n")))
    code, out, err = pregelpy("run jobs.py:Degree - -o - --partitions 2")
    assert (code, out) == (0, "id,value\na,1\nb,0\n")
    assert "standard input: 2 vertices" in err


@pytest.mark.filterwarnings("default::pregelpy.PregelWarning")
@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("run pagerank missing.txt", 1, "cannot read missing.txt"),
        ("run pagerank g.txt -o nowhere/out.csv", 1, "there is no folder"),
        ("run jobs.py:Broken g.txt -o out.csv", 1, "jobs.py"),
        ("info jobs.py", 1, "jobs.py"),
        ("run pagerang g.txt", 2, "did you mean pagerank"),
        ("run pagerank g.txt --damping much", 2, "damping"),
        ("run pagerank g.txt --dampng 0.5", 2, "did you mean --damping"),
        ("run bfs g.txt", 2, "needs the parameter source"),
        ("run bfs g.txt --source 9", 2, "no vertex 9"),
        ("run jobs.py:Degre g.txt", 2, "did you mean Degree"),
        ("run pagerank g.txt -o out.xlsx", 2, ".parquet"),
        ("run pagerank g.txt -o g.txt", 2, "the input too"),
        ("run pagerank g.txt -o out.csv --report out.csv", 2, "a file of its own"),
        ("convert g.txt out.dot", 2, ".graphml"),
        ("convert g.txt out.graph", 1, "--undirected"),
        ("convert g.txt", 2, "name one output"),
        ("generate torus -o out.txt", 2, "rmat, gnp, grid"),
        ("run jobs.py:Endless g.txt --max-supersteps 3", 3, "max_supersteps=3"),
    ],
)
def test_a_failure_has_its_exit_code_and_cause_and_leaves_no_file(
    pregelpy, tmp_path, line, code, message
):
    ended, _, err = pregelpy(line)
    assert ended == code
    assert message in err
    assert "Traceback" not in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["g.txt", "jobs.py"]


def test_ids_stay_text_in_the_terminal(pregelpy, tmp_path):
    written(tmp_path, "[red]a,\x1b[2Jb\n", "g.txt")
    out = pregelpy("run jobs.py:Degree g.txt")[1]
    assert "[red]a" in out
    assert "\\x1b[2Jb" in out
    assert "\x1b" not in out


@pytest.mark.filterwarnings("default::pregelpy.PregelWarning")
@pytest.mark.parametrize("command", ["run jobs.py:Degree g.txt -o", "convert g.txt"])
def test_a_formula_is_escaped_and_that_is_said_unless_raw(pregelpy, tmp_path, command):
    def first_column():
        with open(tmp_path / "out.csv") as file:
            return {row[0] for row in csv.reader(file)} - {"id", "source"}

    written(tmp_path, "=1+1,-5\n-5,@a\n@a,=1+1\n", "g.txt")
    assert "escaped" in pregelpy(f"{command} out.csv")[2]
    assert first_column() == {"'=1+1", "-5", "'@a"}
    assert pregelpy(f"{command} out.csv --raw")[2] == ""
    assert first_column() == {"=1+1", "-5", "@a"}


def test_info_takes_the_reading_options_and_tells_the_columns(pregelpy, tmp_path):
    written(tmp_path, "x\nkm;b;a;z\n1,5;2;1;7\n".encode("utf-16"), "g.txt")
    options = "--skip-rows 1 --source-column a --target-column b --weight-column km --undirected"
    facts = json.loads(pregelpy(f"info g.txt --json {options}")[1])
    assert [facts[key] for key in ("vertices", "edges", "directed", "weighted")] == [
        2,
        1,
        False,
        True,
    ]
    assert "weights are 'km'; ignored: 'z'" in pregelpy(f"info g.txt {options}")[1]
    assert "debug: g.txt: read as edge-list" in pregelpy(f"info g.txt -v {options}")[2]


def test_convert_goes_through_formats_and_back(pregelpy, tmp_path):
    for line in ("g.txt a.graphml", "a.graphml -o b --to pajek", "b c.mtx.gz", "c.mtx.gz saved/"):
        assert pregelpy(f"convert {line}")[0] == 0
    assert content_of(pp.read_graph(tmp_path / "saved")) == (
        [1, 2, 3],
        [(1, 2), (1, 3), (2, 3)],
        True,
    )
    assert pregelpy("convert saved - --to csv")[1] == "source,target\n1,2\n1,3\n2,3\n"


def test_list_names_each_job_with_its_flags(pregelpy):
    assert "--damping (default 0.85)" in pregelpy("list")[1]
    assert json.loads(pregelpy("list --json")[1])["bfs"]["parameters"]["source"] == {
        "required": True
    }
    assert "--scale (default 1.0)" in pregelpy("run jobs.py:Degree --help")[1]


@pytest.mark.filterwarnings("ignore:.*without an edge")
@pytest.mark.parametrize("suffix", [".txt", ".parquet", ".gml"])
@pytest.mark.parametrize(
    ("line", "graph"),
    [
        ("rmat --scale 5 --edge-factor 2 --seed 3", lambda: pp.Graph.rmat(5, 2, seed=3)),
        ("gnp --n 20 --p 0.2", lambda: pp.Graph.gnp(20, 0.2)),
        ("grid --rows 2 --columns 3", lambda: pp.Graph.grid(2, 3)),
    ],
)
def test_generate_writes_the_librarys_graph(pregelpy, tmp_path, line, graph, suffix):
    assert pregelpy(f"generate {line} -o out{suffix}")[0] == 0
    found, expected = pp.read_graph(tmp_path / f"out{suffix}"), graph()
    assert (rows_of(found), found.directed) == (rows_of(expected), expected.directed)


def test_the_report_flag_writes_the_page(pregelpy, tmp_path):
    assert "wrote run.html" in pregelpy("run jobs.py:Degree g.txt --report run.html")[1]
    assert "<h1>Degree on g.txt</h1>" in (tmp_path / "run.html").read_text()


@pytest.mark.parametrize(
    ("words", "offer"),
    [
        ("conv", "convert"),
        ("run pager", "pagerank"),
        ("run pagerank g --dam", "--damping"),
        ("info g --format matr", "matrix-market"),
    ],
)
def test_the_shell_completes_commands_jobs_flags_and_formats(pregelpy, monkeypatch, words, offer):
    monkeypatch.setenv("_PREGELPY_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"pregelpy {words}")
    monkeypatch.setenv("COMP_CWORD", str(len(words.split())))
    assert pregelpy("")[1].split() == [offer]


def test_katz_fails_where_it_diverges(pregelpy, tmp_path):
    pp.Graph.gnp(12, 1.0).write(tmp_path / "k12.txt")
    code, _, errors = pregelpy("run katz k12.txt")
    assert code != 0
    assert "alpha" in errors


SEEDED = """
import pregelpy as pp

class Draw(pp.VertexProgram):
    def compute(self, v, messages):
        v.value = v.random.random()
        v.vote_to_halt()

class OwnSeed(Draw):
    seed: int = 0

    def compute(self, v, messages):
        super().compute(v, messages)
        v.value += self.seed

class Bare(pp.VertexProgram[list, int]):
    source: pp.VertexId
    rounds: int

    def compute(self, v, messages):
        v.vote_to_halt()
"""


def test_the_seed_flag_sets_a_jobs_own_seed_too(pregelpy, tmp_path):
    written(tmp_path, SEEDED, "seeded.py")

    def first_value(job):
        code, out, _ = pregelpy(f"run seeded.py:{job} g.txt -o -")
        assert code == 0
        return float(out.splitlines()[1].split(",")[1])

    unseeded, seeded = first_value("Draw"), first_value("Draw --seed 7")
    assert unseeded != seeded
    assert first_value("OwnSeed --seed 7") == seeded + 7
    assert first_value("OwnSeed -p seed=7") == unseeded + 7


@pytest.mark.parametrize("flags", ["", "--source ann --rounds 3"])
def test_explain_gives_reasons_and_needs_no_required_flags(pregelpy, tmp_path, flags):
    written(tmp_path, SEEDED, "seeded.py")
    code, out, _ = pregelpy(f"explain seeded.py:Bare {flags}")
    assert code == 1 and "seeded.py, line 16: class Bare" in out and "list[int]" in out
    facts = json.loads(pregelpy(f"explain seeded.py:Bare {flags} --json")[1])
    assert (facts["compiles"], facts["reasons"][0]["line"]) == (False, 16)
    assert pregelpy("explain max-clique")[0] == 0
