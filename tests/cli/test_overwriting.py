"""No spelling of the output destroys the input, or somebody else's files."""

import os
import subprocess
import sys

import pytest

from pregelpy.cli.main import main

FILES = {
    "in/part-0.csv": "1,2\n",
    "in/part-1.csv": "2,3\n",
    "g.txt": "1 2\n",
    "m.mtx.ids.csv": "10,20\n",
    "h.v": "1 5\n2 6\n",
    "db.txt": "t # 0\nv 0 a\nv 1 a\ne 0 1 b\n",
    "spark/part-00000-5f3a-c000.snappy.parquet": "theirs",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    os.link("g.txt", "link.txt")
    yield tmp_path
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    "line",
    [
        "run components in/part-* -o in/",
        "run components in -o in/part-1.csv",
        "run components g.txt -o link.txt",
        "run components file://{folder}/g.txt -o g.txt",
        "run components g.txt -o file://{folder}/g.txt",
        "run components g.txt --vertices h.v --report h.v",
        "convert m.mtx.ids.csv m.mtx",
        "convert g.txt h.e --vertices h.v",
        "run gspan db.txt --min-support 1 -p output=db.txt",
        "run gspan d*.txt --min-support 1 -o db.txt",
    ],
)
def test_an_output_that_would_replace_an_input_is_refused(folder, capfd, line):
    with pytest.raises(SystemExit, match="2"):
        main([word.format(folder=folder) for word in line.split()])
    assert "is the input too" in capfd.readouterr().err


def test_so_is_the_file_behind_standard_input(folder):
    with open("g.txt") as source:
        command = [sys.executable, "-m", "pregelpy", "convert", "-", "g.txt"]
        ended = subprocess.run(command, stdin=source, capture_output=True, text=True)
    assert ended.returncode == 2 and "is the input too" in ended.stderr


def test_only_our_own_parts_are_replaced(folder, capfd):
    with pytest.raises(SystemExit, match="1"):
        main(["run", "components", "g.txt", "-o", "spark/"])
    assert "holds other files" in capfd.readouterr().err


def test_an_output_beside_the_inputs_is_written(folder):
    with pytest.raises(SystemExit, match="0"):
        main(["convert", "in/part-*", "in/all.csv"])
    assert (folder / "in/all.csv").read_text() == "source,target\n1,2\n2,3\n"
