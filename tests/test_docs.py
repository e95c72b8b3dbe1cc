"""The code in the README and the tutorial runs, and prints what they show."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


@pytest.mark.parametrize(
    "name",
    ["README.md", "docs/tutorial.md", "docs/values.md", "docs/columns.md", "docs/compiler.md"],
)
def test_python_examples_print_what_is_shown(name, checkout):
    (checkout / "page.py").write_text("\n".join(blocks(ROOT / name, "python")))
    command = [sys.executable, "-W", "error::UserWarning", "page.py"]
    printed = subprocess.check_output(command, cwd=checkout, text=True)
    assert printed == "".join(blocks(ROOT / name, "text")) != ""


def test_the_readmes_commands_run_and_ray_gives_the_same_ranks(checkout):
    lines = "".join(blocks(ROOT / "README.md", "sh")).splitlines()
    commands = [shlex.split(x, comments=True)[3:] for x in lines if x.startswith("uv run pregelpy")]
    ranks = []
    for arguments in commands:
        subprocess.run([sys.executable, "-m", "pregelpy", *arguments], cwd=checkout, check=True)
        if (output := checkout / "ranks.csv").exists():
            rows = (line.split(",") for line in output.read_text().splitlines()[1:])
            ranks.append({id: float(rank) for id, rank in rows})
            output.unlink()
    local, on_ray = ranks
    assert len(local) == 9 and on_ray == pytest.approx(local)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
