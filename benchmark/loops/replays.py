"""The real records, each replayed once through a plant like the one that it came from."""

from pathlib import Path

import numpy as np

from benchmark.records import BUILDING, FLIGHTS, read
from benchmark.report import Options, Results, on_all_cores, table
from drmpc_ros import Config, load_config, simulate
from drmpc_ros.config.loading import config_from_values


def run(options: Options) -> Results:
    if (data := options.data) is None:
        print("This section needs --data.\n")
        return
    records = {
        "Flights": (flight_config, FLIGHTS, "m/s"),
        "Building": (building_config, BUILDING, "K"),
    }
    cases = {
        (name, f"`{method}`"): (
            build(data / file, method),
            options.size(len(read(data, file)), 100),
            unit,
        )
        for name, (build, file, unit) in records.items()
        for method in ("sdp", "tube")
    }
    rows = zip(cases, on_all_cores(_replay, cases.values()), strict=True)
    header = (
        "Record",
        "Method",
        "Violations",
        "Drift alarms",
        "Guarded",
        "Hard margin",
        "Mean distance",
        "Gained",
    )
    yield "replays", table(header, [(*case, *row) for case, row in rows])


def _replay(config: Config, steps: int, unit: str) -> list[object]:
    run, hard = simulate(config, steps), float(config.problem.radius[0])
    rate = max(crossed.mean() for crossed in run.violations().values())
    distance = -np.mean([each.excess(run.states[1:]) for each in run.problem.constraints])
    counts = f"{rate:.2%}", len(run.drift_steps), f"{np.mean(run.guarded):.1%}"
    return [*counts, f"{hard:.3g} {unit}", f"{distance:.3g} {unit}", f"{1 - distance / hard:.0%}"]


def flight_config(path: Path, method: str) -> Config:
    """A planar velocity at 10 Hz, asked for 1.5 m/s on each axis under a limit of 1 m/s."""
    values: dict[str, object] = {
        "period": 0.1,
        "horizon": 4,
        "model.A": "1 0; 0 1",
        "model.B": "0.1 0; 0 0.1",
        "cost.kind": "expected",
        "cost.Q": 1.0,
        "cost.R": 0.001,
        "disturbance.radius": 0.45,
        "input.min": -8.0,
        "input.max": 8.0,
        "reference.state": 1.5,
        "method": method,
        "plant.noise.file": str(path.absolute()),
    }
    for name, a in (("vx_max", "1 0"), ("vy_max", "0 1")):
        limit = {"a": a, "b": 1.0, "alpha": 0.1}
        values |= {f"constraints.{name}.{key}": value for key, value in limit.items()}
    return config_from_values(values)


def building_config(path: Path, method: str) -> Config:
    """The shipped room with no input limits: its 5 kW could not undo 6 K in every step.

    The input is cheap, so that the back-off alone sets the distance to the bound.
    """
    changes = ["horizon=4", "disturbance.radius=6.1", "input=", "plant.initial_state=26.1"]
    changes += ["cost.Q=1", "cost.R=0.01"]
    return load_config("room", [*changes, f"method={method}", f"plant.noise.file={path}"])
