"""The shipped `arm` reaches for a point 10 cm below a table, which MuJoCo does not have.

So the tool can pass through it, and each step in which it does is counted.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmark.arm.simulator import Mismatch, SimulatedArm
from benchmark.report import ROOT, Options, Results, milliseconds, table
from drmpc_ros import Step, load_config, make_controller
from drmpc_ros.model.arrays import Array

TABLE = 0.2
GOAL = 0.5, 0.2
_CASES = [
    ("As its URDF says", Mismatch(), []),
    ("An unknown 2 kg", Mismatch(payload=2.0), []),
    ("That, with no `model.estimate`", Mismatch(payload=2.0), ["model.estimate="]),
    ("2 kg, dry friction of 1%, and a lag of 5 ms", Mismatch(2.0, 0.01, 0.005), []),
]


@dataclass(frozen=True)
class Reach:
    """After each step, the tool's true place, and the processor time that the step took."""

    places: Array
    steps: list[Step]
    seconds: Array

    @property
    def rest(self) -> Array:
        """The tool's mean place in the second half of the run."""
        return self.places[len(self.places) // 2 :].mean(axis=0)

    @property
    def violations(self) -> float:
        return float(np.mean(self.places[:, 2] < TABLE))


def run(options: Options) -> Results:
    rows = []
    for label, mismatch, overrides in _CASES:
        found = reach(mismatch, options.size(700, 200), overrides)
        payload = found.steps[-1].parameters.get("payload")
        rows.append(
            [
                label,
                f"{1e3 * (found.rest[2] - TABLE):.1f} mm",
                f"{1e3 * np.linalg.norm(found.rest[:2] - GOAL):.1f} mm",
                f"{found.violations:.1%}",
                f"{1e3 * max(0.0, TABLE - found.places[:, 2].min()):.1f} mm",
                f"{np.mean([step.certified for step in found.steps]):.1%}",
                "" if payload is None else f"{payload:.2f} kg",
                ", ".join(map(milliseconds, np.quantile(found.seconds, [0.5, 0.99]))),
            ]
        )
    header = ["The arm in MuJoCo", "Above the table", "Beside the goal", "Violations", "Deepest"]
    yield "reach", table([*header, "Certified", "Payload", "Step: median, 99%"], rows)


def reach(mismatch: Mismatch, count: int, overrides: Sequence[str] = ()) -> Reach:
    config = load_config("arm", overrides)
    controller = make_controller(config)
    start = config.plant.initial_state[:6]
    arm = SimulatedArm(ROOT / "config" / "arm.urdf", "tool", start, mismatch)
    places = []
    steps = []
    seconds = []
    for _ in range(count):
        state = arm.measure()
        started = time.thread_time()
        step = controller.step(state)
        seconds.append(time.thread_time() - started)
        assert step is not None and step.command is not None
        arm.drive(step.command, config.problem.period)
        steps.append(step)
        places.append(arm.place)
    return Reach(np.array(places), steps, np.array(seconds))
