import json
from dataclasses import dataclass

import pytest

from drmpc_ros.cli.main import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def text(self):
        """Standard output, whatever its folding and alignment."""
        return " ".join(self.out.split())


@pytest.fixture
def drmpc(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Each entry of `set` is one --set."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words, set=()):
        status = main([*line.split(), *words, *(f"--set={each}" for each in set)])
        return Outcome(status, *capsys.readouterr())

    return run
