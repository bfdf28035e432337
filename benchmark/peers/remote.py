"""Run a nominal loop under another Python, for libraries that cannot share our environment.

The child closes the loop and takes the times itself, so the pipe is in none of them.
"""

import json
import os
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmark.peers.nominal import Nominal, NominalLoop, build

VARIABLE = "DRMPC_PEERS_PYTHON"


class RemoteLoop:
    """As `NominalLoop`, until `close`. Raises ImportError, with the reason, if it cannot start."""

    def __init__(
        self,
        solver: str,
        settings: dict[str, Any],
        problem: Nominal,
        references: np.ndarray,
        disturbances: np.ndarray,
    ) -> None:
        python = os.environ.get(VARIABLE) or sys.executable
        try:
            self._child = subprocess.Popen(
                [python, "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env={**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])},
            )
        except OSError as error:
            raise ImportError(f"{VARIABLE} is {python}, which does not run: {error}") from None
        self.trace = problem.first_trace()
        try:
            self._ask([solver, settings, asdict(problem), references, disturbances])
        except RuntimeError as error:
            self.close()
            raise ImportError(
                f"{error} under {python}. Set {VARIABLE} to a Python that has it"
            ) from None

    def advance(self, count: int) -> None:
        for key, entries in self._ask(count).items():
            getattr(self.trace, key).extend(entries)

    def close(self) -> None:
        self._child.communicate()

    def _ask(self, question: Any) -> Any:
        try:
            _send(question, self._child.stdin)
            answer = json.loads(self._child.stdout.readline())
        except (BrokenPipeError, json.JSONDecodeError):
            answer = "It ended"
        if isinstance(answer, str):
            raise RuntimeError(answer)
        return answer


def _send(value: Any, pipe: Any) -> None:
    print(json.dumps(value, default=np.ndarray.tolist), file=pipe, flush=True)


def _serve() -> None:
    # The libraries print from C, so the answers go through a copy of the pipe.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    solver, settings, fields, *rows = json.loads(sys.stdin.readline())
    problem = Nominal(**{k: np.array(v) if isinstance(v, list) else v for k, v in fields.items()})
    try:
        loop = NominalLoop(build(solver, problem, settings), problem, *map(np.array, rows))
    except ImportError as error:
        _send(str(error), answers)
        return
    _send({}, answers)
    for line in sys.stdin:
        loop.advance(count := int(line))
        _send({key: entries[-count:] for key, entries in vars(loop.trace).items()}, answers)


if __name__ == "__main__":
    _serve()
