"""Derive two records of real disturbances from clones of their public sources.

    python -m benchmark.records NANOBENCH FIFTYSHADESOFGREY FOLDER

Each record holds the one-step residuals of a linear model fitted by least squares, in time order.
"""

import argparse
import csv
from pathlib import Path

import numpy as np

from drmpc_ros.model.arrays import Array

FLIGHTS, BUILDING = "crazyflie_velocity_residuals.csv", "building_temperature_residuals.csv"
# NanoBench logs at 100 Hz, and the model steps at 10 Hz.
_ROWS_PER_STEP, _AIRBORNE = 10, 0.6


def flight_residuals(clone: Path) -> Array:
    """Fit v⁺ = Av + Bu to the circles and figures of eight, while they are over 0.6 m high.

    `v` is the horizontal velocity by Vicon, and `u` the mean roll and pitch command of a step.
    """
    files = sorted((clone / "datasets" / "dataset").glob("B[23]_*.csv"))
    if not files:
        raise FileNotFoundError(f"{clone} has no datasets/dataset/B2_*.csv: is it NanoBench?")
    regressors, targets = [], []
    for file in files:
        log = np.genfromtxt(file, delimiter=",", names=True)
        velocity = np.column_stack([log["vx"], log["vy"]])
        command = np.column_stack([log["pid_controller_roll"], log["pid_controller_pitch"]])
        for start in range(0, len(log) - _ROWS_PER_STEP, _ROWS_PER_STEP):
            end = start + _ROWS_PER_STEP
            # A row that the log lost makes its step 0.11 s long.
            whole = log["t"][end] - log["t"][start] < 0.105
            if whole and log["pz"][[start, end]].min() > _AIRBORNE:
                regressors.append([*velocity[start], *command[start:end].mean(axis=0)])
                targets.append(velocity[end])
    return _residuals(np.array(regressors), np.array(targets))


def building_residuals(clone: Path) -> Array:
    """Fit building 1's next indoor temperature to that, the sun, the weather and the heating."""
    with (clone / "data" / "in" / "blg_1.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter=";"))
    signals = np.array([[row["yTi"], row["Ps"], row["Ta"], row["Thm"], 1] for row in rows], float)
    return _residuals(signals[:-1], signals[1:, :1])


def read(folder: Path, name: str) -> Array:
    """Return a record, with a row per step."""
    return np.loadtxt(folder / name, delimiter=",", skiprows=1, ndmin=2)


def _residuals(regressors: Array, targets: Array) -> Array:
    return targets - regressors @ np.linalg.lstsq(regressors, targets, rcond=None)[0]


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmark.records", description=__doc__.split("\n")[0]
    )
    parser.add_argument("nanobench", type=Path, help="a clone of syediu/nanobench-iros2026")
    parser.add_argument("buildings", type=Path, help="one of JulienLeprince/fiftyshadesofgrey")
    parser.add_argument("folder", type=Path, help="where the two files go")
    arguments = parser.parse_args(words)
    try:
        records = [
            (FLIGHTS, "wx,wy", flight_residuals(arguments.nanobench)),
            (BUILDING, "w", building_residuals(arguments.buildings)),
        ]
        arguments.folder.mkdir(parents=True, exist_ok=True)
        for name, header, residuals in records:
            path = arguments.folder / name
            np.savetxt(path, residuals, "%.5f", ",", header=header, comments="")
            print(f"{path}: {len(residuals):,} steps")
    except OSError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
