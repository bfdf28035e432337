"""Write a closed loop as a CSV file, one row per step."""

import re
from pathlib import Path

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.references.forecast import bound_signs
from drmpc_ros.simulation.run import Run


def write_csv(run: Run, path: Path) -> None:
    """Write each step's state, its command, and the disturbance that followed. Raises OSError.

    The file is a valid log for `drmpc identify`, and a valid samples or noise file.
    """
    system = run.problem.system
    channels = [f"w{index + 1}" for index in range(system.n_disturbances)]
    numbers = {f"back_off_{name}": values for name, values in run.back_offs.items()}
    for kind, names, rows in (
        ("reference", system.state_names, run.references),
        ("measurement", run.problem.measured_names, run.measurements),
        ("estimate", system.state_names, run.estimates),
    ):
        if rows is not None:
            numbers |= {f"{kind}_{name}": x for name, x in zip(names, rows.T, strict=True)}
    after = [
        *channels,
        "mode",
        "certified",
        "samples",
        *numbers,
        "guarded",
        *(further := _further(run)),
    ]
    signals = np.empty((len(run.modes), 0)) if run.signals is None else run.signals
    header = ["time"]
    signal_names = system.signal_names[: signals.shape[1]]
    for name in (*system.state_names, *system.input_names, *signal_names):
        # Readers find our columns by name, so a user's name gives way.
        while name in header or name in after:
            name += "_value"
        header.append(name)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_as_text, header + after)) + "\n")
        for t, mode in enumerate(run.modes):
            values = *run.states[t], *run.commands[t], *signals[t], *run.disturbances[t]
            cells = [
                f"{t * run.problem.period:.12g}",
                *map(_number, values),
                *(mode, str(int(run.certified[t])), str(run.samples[t])),
                *(_number(each[t]) for each in numbers.values()),
                str(int(bool(run.guarded and run.guarded[t]))),
                *(_number(each[t]) for each in further.values()),
            ]
            file.write(",".join(cells) + "\n")


def _further(run: Run) -> dict[str, Array]:
    """Return the columns that only some runs have."""
    signs = bound_signs(run.problem)
    system = run.problem.system
    columns = {f"bound_{name}": signs[name] * b for name, b in run.bounds.items()}
    if run.forecasts is not None:
        pairs = zip(system.signal_names, run.forecasts.T, strict=True)
        columns |= {f"forecast_{name}": values for name, values in pairs}
    if run.problem.drive is not None:
        columns |= {"arrived": np.array(run.arrived, int), "blocked": np.array(run.blocked, int)}
    if run.problem.cost.is_general and run.costs is not None:
        columns["stage_cost"] = run.costs
    for kind, series in ("output", run.outputs), ("target", run.targets), ("estimate", run.learned):
        columns |= {f"{kind}_{name}": values for name, values in series.items()}
    return columns | ({"clearance": run.world.clearances} if run.world else {})


def _number(value: float) -> str:
    if isinstance(value, np.integer):
        return str(value)
    return repr(float(value)) if value == value else ""


def _as_text(name: str) -> str:
    """Return a cell that no spreadsheet runs as a formula, whichever separator it splits at."""
    name = re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""", r"\1'", name)
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', name) else name
