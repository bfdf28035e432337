"""What it costs to keep a level: ours, an earlier release's, and a hindsight-tuned nominal MPC's.

The earlier release runs this module too, in a process of its own.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Protocol

import numpy as np
from scipy.signal import lfilter

from benchmark.adaptive.walls import Walk, WallPlant, tuned_in_hindsight
from benchmark.report import ROOT, Options, Results, table

RELEASE = "c00d755"


class Case(Protocol):
    alpha: float
    learned: Callable[[], Walk]
    by_hand: Callable[[float], Walk]


def cart(steps: int, seed: int = 0) -> WallPlant:
    """Return a double integrator whose input has noise of deviation 0.2."""
    A = np.eye(2, k=1)
    B = np.array([[0.0], [1.0]])
    noise = np.random.default_rng(seed).normal(0, 0.2, (steps, 1))
    return WallPlant(A, B, B, np.diag([10.0, 1.0]), np.array([[0.1]]), 4.0, noise)


def carts(steps: int, seed: int = 0) -> dict[str, WallPlant]:
    plain = cart(steps, seed)
    stormy = np.arange(steps)[:, None] // 500 % 2
    return {
        "As modelled": plain,
        **{f"A lag of {lag} s": replace(plain, lag=lag) for lag in (0.07, 0.17, 0.31)},
        "Noise correlated by 0.95": replace(
            plain, noise=lfilter([0.312], [1, -0.95], plain.noise, axis=0)
        ),
        **{f"A gain of {gain}": replace(plain, gain=gain) for gain in (0.7, 1.4)},
        "Storms": replace(plain, noise=plain.noise * np.where(stormy, 2.5, 0.5)),
    }


def cases(steps: int) -> dict[str, Case]:
    found: dict[str, Case] = dict(carts(steps))
    if find_spec("mujoco"):
        from benchmark.flight.fence import flights

        found |= flights(steps)
    return found


def run(options: Options) -> Results:
    steps = options.size(3000, 400)
    earlier = _of_release(steps)
    rows = []
    ratios = []
    for name, case in cases(steps).items():
        ours = case.learned()
        theirs = tuned_in_hindsight(case.by_hand, case.alpha)
        cells = [_cell(ours.cost, ours.violated), _cell(*earlier[name])]
        if theirs is None:
            rows.append([name, *cells, "No margin serves", "-"])
            continue
        ratios.append(ours.cost / theirs.cost)
        rows.append([name, *cells, _cell(theirs.cost, theirs.violated), f"{ratios[-1]:.2f}"])
    header = ["Plant", "This version", RELEASE, "Nominal MPC", "Ours over the nominal"]
    mean = np.exp(np.log(ratios).mean())
    yield "cost", f"{table(header, rows)}\n\nThe geometric mean of the last column is {mean:.2f}."


def _cell(cost: float, violated: float) -> str:
    return f"{cost:.3g} ({violated:.1%})"


def _of_release(steps: int) -> dict[str, list[float]]:
    with TemporaryDirectory() as folder:
        parts = "drmpc_ros", "config", "package.xml"
        archive = subprocess.check_output(["git", "archive", RELEASE, *parts], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(ROOT)])}
        command = [sys.executable, "-m", __name__, str(steps)]
        return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


if __name__ == "__main__":
    walks = {name: case.learned() for name, case in cases(int(sys.argv[1])).items()}
    print(json.dumps({name: [walk.cost, walk.violated] for name, walk in walks.items()}))
