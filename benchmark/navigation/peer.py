"""Run the peer's trials under the Python that has it."""

import json
import os
import subprocess
import sys
from pathlib import Path

from benchmark.peers.remote import VARIABLE
from benchmark.report import ROOT

NAME = "pytorch-mppi"


def peer_results(trial: str, place: Path, count: int) -> list[dict[str, float]] | None:
    """Return the results of `on_mppi`, or say why there are none."""
    python = os.environ.get(VARIABLE) or sys.executable
    command = [python, "-m", "benchmark.navigation.on_mppi", trial, place.resolve(), str(count)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        cause = (getattr(error, "stderr", "") or str(error)).splitlines()[-1]
        print(f"{NAME} is left out: {cause}. Set {VARIABLE} to a Python that has it.\n")
        return None
    return json.loads(done.stdout)
