import json

import pytest

from pregelpy.cli.main import main

JOBS = """
import pregelpy as pp

class Without(pp.VertexProgram):
    vertex: pp.VertexId

    def compute(self, v, messages):
        if v.id == self.vertex:
            v.remove()
        v.vote_to_halt()

class Tag(pp.VertexProgram):
    text: str = ""
    threads: int = 0

    def compute(self, v, messages):
        v.value = f"{self.text}{self.threads}:{v.degree}"
        v.vote_to_halt()
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text("0 1\n1 2\n2 0\n2 3\n7 8\n")
    (tmp_path / "my jobs.py").write_text(JOBS)

    def run(job, *arguments):
        with pytest.raises(SystemExit) as ending:
            main(["run", job, "edges.txt", "--undirected", *arguments])
        return ending.value.code, *capsys.readouterr()

    return run


def rows_of(path):
    return path.read_text().replace('"', "").split()


@pytest.mark.parametrize("partitions", ["1", "3"])
def test_flags_go_to_their_stages_from_inside_and_outside_the_quotes(run, tmp_path, partitions):
    job = "largest-component|'my jobs.py:Without' -p vertex=0 | 'my jobs.py:Tag' --text 'a|b'"
    code, out, _ = run(job, "--threads", "7", "-o", "out.csv", "--partitions", partitions)
    assert code == 0
    assert rows_of(tmp_path / "out.csv") == ["id,value", "1,a|b7:1", "2,a|b7:2", "3,a|b7:1"]
    assert "edges.txt: 6 vertices, 5 edges" in out
    assert "Without on 4 vertices, 4 edges: 1 supersteps" in out


def test_json_tells_each_stage(run):
    code, out, _ = run("walk-order --fraction 0.5 | components", "--json")
    summary = json.loads(out)
    assert (code, summary["job"]) == (0, "WalkOrder | ConnectedComponents")
    assert [stage["input"]["vertices"] for stage in summary["stages"]] == [6, 3]
    assert summary["stages"][0]["result"]["size"] == 3
    assert all(stage["seconds"]["run"] > 0 for stage in summary["stages"])


@pytest.mark.filterwarnings("default::pregelpy.PregelWarning")
def test_a_stopped_pipeline_writes_nothing_and_resumes(run, tmp_path):
    arguments = ("k-core --k 2 | components", "--no-compile", "--checkpoint", "ck", "-o", "out.csv")
    code, out, _ = run(*arguments, "--max-supersteps", "1")
    assert code == 3
    assert "cut short: stage 1 of 2, KCore" in out
    assert not (tmp_path / "out.csv").exists()
    assert run(*arguments)[0] == 0
    assert rows_of(tmp_path / "out.csv") == ["id,value", "0,0", "1,0", "2,0"]


def test_help_lists_the_flags_of_every_stage(run):
    code, out, _ = run("walk-order | pagerank", "--help")
    assert code == 0
    assert "--fraction" in out
    assert "--damping" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pagerank | gorder"], "PageRank yields no graph for Gorder"),
        (["walk-order --fraction 2 | pagerank"], "fraction must be above 0"),
        (["gorder | pagerenk"], "did you mean pagerank"),
        (["gorder |"], "stage 2 of 'gorder |' must start with a job's name"),
        (["gorder | 'pagerank"], "a quote is not closed"),
        (["gorder --windw 3 | pagerank"], "did you mean --window"),
        (["gorder --threads 3 | pagerank"], "outside the quotes"),
        (["gorder | pagerank --damping"], "--damping needs a value"),
        (["walk-order | gorder", "--window", "3"], "several stages have window"),
        (["gorder | pagerank", "-p", "dampng=1"], "no stage has a parameter dampng"),
    ],
)
def test_a_wrong_pipeline_is_refused_before_the_file_is_read(run, tmp_path, arguments, message):
    (tmp_path / "edges.txt").unlink()
    code, _, error = run(*arguments)
    assert code == 2
    assert message in error


def test_a_single_job_takes_its_flags_inside_the_quotes_too(run, tmp_path):
    assert run("k-core --k 2", "-o", "core.csv")[0] == 0
    kept = [row for row in rows_of(tmp_path / "core.csv") if row.endswith("true")]
    assert kept == ["0,true", "1,true", "2,true"]
