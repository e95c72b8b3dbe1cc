import shlex
import sys

import pytest

from pregelpy.cli.main import main


@pytest.fixture
def shell(tmp_path, monkeypatch, capfd):
    """Runs a command line in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(line))
        return ended.value.code, *capfd.readouterr()

    return run
